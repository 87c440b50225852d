"""How a case's conditions and regions are named in a picture of its specimen."""

from collections.abc import Iterator, Sequence
from textwrap import shorten

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from at1sim.arrays import Indices
from at1sim.case.expression import Expression
from at1sim.case.parameter import parameters
from at1sim.problem.boundaries import Condition
from at1sim.problem.problem import Problem
from at1sim.problem.quantities import Given

TINTS = ["#f4f4f4", "#fdd9a0", "#c7e9c0", "#dadaeb", "#fcc5c0", "#c6dbef", "#d9c6a5"]
_MOST_NAMED = 12  # of each kind


def add(figure: Figure, *kinds: Sequence[Artist]) -> None:
    named = [each for kind in kinds for each in kind[:_MOST_NAMED]]
    labels = [shorten(str(each.get_label()), 110, placeholder=" ...") for each in named]
    figure.legend(named, labels, loc="upper center", bbox_to_anchor=(0.5, 0))


def owners(problem: Problem) -> Indices:
    """The last region to set any key in each base cell, or 0."""
    return np.maximum.reduce([np.zeros(len(problem.specimen.cells), dtype=np.int64), *problem.regions.values()])


def tint_of(region: int) -> str:
    return TINTS[1 + (region - 1) % (len(TINTS) - 1)]


def regions(problem: Problem) -> Iterator[Artist]:
    for number, entry in enumerate(problem.case.regions, start=1):
        given = {
            key: value for key in parameters(entry) if key != "where" and (value := getattr(entry, key)) is not None
        }
        values = ", ".join(f"{key} {_as_typed(value)}" for key, value in given.items())
        yield Patch(color=tint_of(number), label=f"{entry.where}: {values}")


def described(condition: Condition) -> str:
    scalars = {"pressure": condition.pressure, "phase": condition.phase}
    given = {"displacement": condition.displacement, "traction": condition.traction}
    given |= {name: (value,) for name, value in scalars.items() if value}
    return f"{condition.where}: " + ", ".join(f"{name} {_typed(parts)}" for name, parts in given.items() if parts)


def _typed(parts: Sequence[Given | None]) -> str:
    texts = [_as_typed(given.quantity) if given else "free" for given in parts]
    return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"


def _as_typed(value: object) -> str:
    return value.text if isinstance(value, Expression) else str(value).removesuffix(".0").lower()

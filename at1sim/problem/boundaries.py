"""A case's boundary conditions, matched to the base mesh and checked."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from at1sim.arrays import Floats
from at1sim.case.expression import Expression
from at1sim.case.sections import Boundary, Case
from at1sim.mesh.forest import Forest
from at1sim.mesh.specimen import Group, Specimen
from at1sim.problem.geometry import boundary_part, group_name
from at1sim.problem.quantities import Given


@dataclass(frozen=True, eq=False)
class Condition:
    key: str
    where: str
    column: str | None  # of its reaction in history.csv
    part: Group
    displacement: Given | None
    traction: Given | None
    phase: Given | None


def conditions_on(case: Case, specimen: Specimen) -> tuple[Condition, ...]:
    conditions: list[Condition] = []
    for number, entry in enumerate(case.boundaries or _grips(case.loading.rate), start=1):
        key = f"boundaries.{number}"
        part = boundary_part(case, specimen, f"{key}.where", entry.where)
        if entry.traction is not None and not len(part.sides):
            raise case.source.error(f"{key}.where", f"a traction needs edges, and {entry.where!r} has none")
        name = entry.name or group_name(specimen.groups, entry.where) or str(number)
        column = "reaction_" + re.sub(r"[^\w.-]", "_", name)
        while any(column == other.column for other in conditions):
            column += f"_{number}"
        given = (
            None if quantity is None else Given(case, f"{key}.{kind}", quantity)
            for kind in ("displacement", "traction", "phase")
            for quantity in [getattr(entry, kind)]
        )
        has_column = case.boundaries and entry.displacement is not None
        conditions.append(Condition(key, entry.where, column if has_column else None, part, *given))
    if case.boundaries:
        _check_held(case, specimen, conditions)
    return tuple(conditions)


def _grips(rate: float) -> tuple[Boundary, ...]:
    sides = {"top_left": -rate, "top_right": rate}
    return tuple(Boundary(where, Expression.parse(f"{c!r} * t", "t")) for where, c in sides.items())


def _check_held(case: Case, specimen: Specimen, conditions: list[Condition]) -> None:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    start, end = specimen.side_ends.T
    links = coo_array((np.ones(len(start), dtype=bool), (start, end)), shape=(len(specimen.points),) * 2)
    pieces, piece = connected_components(links, directed=False)
    held, forest = np.zeros(pieces, dtype=bool), Forest.of(specimen)
    for condition in conditions:
        if condition.displacement is not None:
            held[piece[forest.nodes_of(condition.part)]] = True
    if not held.any():
        raise case.source.error("boundaries", "nothing holds the body: give some boundary a displacement")
    if not held.all():
        x, y = specimen.points[~held[piece]].mean(axis=0)
        raise case.source.error(
            "boundaries",
            f"the mesh is in {pieces} separate pieces, and nothing holds what lies round ({x:g}, {y:g}). "
            "Give each piece a displacement, or mesh them with shared nodes",
        )


class LoadSurvey:
    """The conditions evaluated along the whole load path, so that a bad value is refused before the run."""

    _MOST_TIMES = 500

    def __init__(self, case: Case, specimen: Specimen, conditions: tuple[Condition, ...]) -> None:
        self._case, path, forest = case, case.loading.path, Forest.of(specimen)
        times = [*path[:: 1 + len(path) // self._MOST_TIMES], path[-1]]
        self._nodes = {condition: forest.nodes_of(condition.part) for condition in conditions}
        self._displacements: dict[Condition, Floats] = {}
        self._has_traction = False
        for condition, nodes in self._nodes.items():
            points = specimen.points[nodes]
            middles = specimen.points[specimen.side_ends[condition.part.sides]].mean(axis=1)
            if condition.displacement:
                self._displacements[condition] = np.array([condition.displacement.at(points, t) for t in times])
            for t in times:
                if condition.traction:
                    self._has_traction |= bool(condition.traction.at(middles, t).any())
                if condition.phase:
                    condition.phase.at(points, t)

    def main_grip(self) -> Condition | None:
        """Whose force is `reaction`: the square's right grip, else the one that moves most, upwards first."""
        if not self._case.boundaries:
            return list(self._displacements)[-1]
        travel = {grip: values.mean(axis=1) for grip, values in self._displacements.items() if values.any()}
        ranks = {grip: (float(f"{abs(mean).max():.6g}"), mean.sum() > 0) for grip, mean in travel.items()}
        return max(ranks, key=ranks.__getitem__, default=None)

    def notes(self) -> Iterator[str]:
        source = self._case.source
        if not self._has_traction and not any(values.any() for values in self._displacements.values()):
            yield source.say("boundaries" if self._case.boundaries else "loading", "nothing loads the body")
        for (first, early), (second, late) in itertools.combinations(self._displacements.items(), 2):
            _, i, j = np.intersect1d(self._nodes[first], self._nodes[second], return_indices=True)
            if len(i) and abs(early[:, i] - late[:, j]).max() > 1e-5 * max(abs(early).max(), abs(late).max()):
                yield source.say(
                    second.key,
                    f"{second.where!r} shares {len(i)} node(s) with {first.where!r} but gives them another "
                    "displacement; the later entry wins",
                )

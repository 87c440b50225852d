"""Sums and extremes over the whole mesh. Each is collective: it combines the results of all the processes.

Any decision that rests on a field must come from one of these, so that all the processes take the same branch.
A sum must not be given ghosts, or it would count them twice. So a nodal field is summed by its `Halo`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from at1sim.arrays import Floats, Mask
from at1sim.runtime.processes import from_each


def added(part: np.ndarray) -> np.ndarray:
    """The sum of every process's part."""
    return _combined(part, np.add.reduce)


def total(values: Floats | Mask) -> float:
    return float(added(values.sum()))


def dot(first: Floats, second: Floats | Mask) -> float:
    return _combined(float(np.vdot(first, second)), sum)


def greatest(values: ArrayLike) -> float:
    """−∞ if there are none."""
    return float(_combined(float(np.max(values)) if np.size(values) else -np.inf, np.max))


def least(values: ArrayLike) -> float:
    """∞ if there are none."""
    return float(_combined(float(np.min(values)) if np.size(values) else np.inf, np.min))


def anywhere(values: Mask | Floats | float) -> bool:
    return any(from_each(bool(values.any() if isinstance(values, np.ndarray) else values)))


def at_greatest(values: np.ndarray, *arrays: np.ndarray) -> tuple[Any, ...]:
    """The greatest value, and each array's entry at the place where that is first reached."""
    place = np.unravel_index(values.argmax(), values.shape)
    return max(from_each((values[place], *(each[place] for each in arrays))), key=lambda found: found[0])


def joined(rows: np.ndarray) -> np.ndarray:
    """Every process's rows, one after another."""
    return _combined(rows, np.concatenate)


def _combined(own: Any, combine: Callable[[list[Any]], Any]) -> Any:
    return own if len(parts := from_each(own)) == 1 else combine(parts)

"""How long a time step may be."""

from collections.abc import Sequence

import numpy as np

from at1sim.arrays import Floats

_SLACK = 1e-9  # so that round-off in an interval never adds a step
_MOST_PUMPING = np.log(10)


def longest_step(stable: float, courant: float, times: Sequence[float]) -> float:
    """A share of the stable step: `courant`, or less if the rows are spaced unevenly.

    Each row takes a whole number of steps. Central differences keep  v² + ω²u² (1 − (ω Δt/2)²)  of a mode, so a step
    that keeps changing can pump energy into it. The share is lowered until even the worst case of that is bounded.
    """
    intervals, longest = np.diff(times, prepend=0.0), courant * stable
    while True:
        kept = np.log1p(-((intervals / step_counts(intervals, longest) / stable) ** 2))
        if np.maximum(np.diff(kept), 0).sum() <= _MOST_PUMPING:
            return longest
        longest *= 0.9


def step_counts(intervals: float | Floats, longest: float) -> Floats:
    return np.ceil(np.divide(intervals, longest) * (1 - _SLACK))

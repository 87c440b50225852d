"""How far t can go in one step, judged by the elastic response alone. It assumes nothing of t's units."""

from dataclasses import replace

import numpy as np

from at1sim.errors import InputError, SolverError
from at1sim.loading.control import Solve
from at1sim.problem.load_shape import Turns

_FIRST_SHARE = 0.5  # of the load at which damage would start
_FIRST_SOFTENING = 0.1  # of a nonlinear law
_LONGEST_CHANGE = 0.5  # of the greatest load so far
_OVERSHOOT = 0.005
_NEAR_ENOUGH = 0.7
_FURTHEST = 1e55
_MOST_TRIALS = 200


def reach(solve: Solve, turns: Turns, guess: float, longest: float) -> float | None:
    """An increment of at most `longest`. None if no increment, however long, would change the load enough."""
    start, short, long = solve.last.t or 0.0, 0.0, np.inf
    step = min(guess, longest)
    for _ in range(_MOST_TRIALS):
        size = np.inf if turns.overshoot(start, start + step) > _OVERSHOOT else _size(solve, start + step)
        if size <= 1 and (size >= _NEAR_ENOUGH or step == longest):
            return step
        short, long = (step, long) if size < 1 else (short, step)
        if long - short <= 1e-12 * (start + short):  # the load jumps, or its formula ends
            return long
        if short > _FURTHEST:
            return None
        if short > _NEAR_ENOUGH * long and np.isinf(size):
            return short
        step = min(step * (np.clip(0.95 / size, 1e-3, 1e3) if 0 < size < np.inf else 0.5 if size else 1e3), longest)
        if short and np.isfinite(long) and not 1.05 * short < step < long / 1.05:
            step = np.sqrt(short * long)
    return step


def _size(solve: Solve, t: float) -> float:
    """Of the step to t, as a share of the longest allowed. It is proportional to the step if the load is to t."""
    try:
        probe = solve.elastic(t)
    except (InputError, SolverError):  # a formula or a law can fail at a load that the run will never reach
        return np.inf
    body, strain = probe.body, probe.strain
    if strain.energy <= body.physics.round_off_energy(strain) and not solve.peak_energy:
        return 0.0
    force = body.physics.driving_force(replace(strain, weight=solve.last.strain.weight))
    nearness = np.sqrt(max(np.max(force * body.damage.pull(probe.crack) / body.least_threshold), 0))
    if not solve.peak_energy:
        softening = 1 - body.space.integral(strain.s * strain.weight) / body.space.integral(strain.s)
        return float(max(nearness / _FIRST_SHARE, np.sqrt(max(softening, 0) / _FIRST_SOFTENING)))
    size = change_of_load(solve, t) / _LONGEST_CHANGE
    has_threshold = body.physics.law.is_linear and body.damage.model.has_threshold
    return float(min(size, max(nearness, size / 100)) if has_threshold else size)


def change_of_load(solve: Solve, t: float) -> float:
    """From the last step to t, as a share of the greatest load so far."""
    last, body = solve.last.strain, solve.last.body
    change = body.physics.strain(solve.elastic(t).strain.displacement - last.displacement, last.degradation)
    return float(np.sqrt(body.physics.frozen_energy(change, last.weight) / solve.peak_energy))

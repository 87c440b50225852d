"""How the boundary values depend on t: proportional loading, reversals, jumps and short pulses."""

from collections.abc import Iterator

import numpy as np

from at1sim.arrays import Floats
from at1sim.case.expression import Expression
from at1sim.case.intervals import enclose
from at1sim.mesh.forest import Forest
from at1sim.problem.main_grip import prescribed
from at1sim.problem.problem import Problem
from at1sim.problem.quantities import Given, coordinates
from at1sim.problem.traces import Trace

_ROUND_OFF = 1e-10
_SUBINTERVALS = 512
_MOST_POINTS = 24
_JUMP_INTERVALS, _HALVINGS, _SUSPECTS = 4096, 36, 32
_JUMP = 1e-3  # of the greatest displacement
_BRIEF_STEPS = 4
_HIDDEN = 0.5  # of a load's range
_MOST_SPANS, _SAMPLES = 20_000, 32
_RAMP = "would take an infinite force. Let it move from 0 without a jump, as `0.1 * min(t / 1e-6, 1)` does"


def not_proportional(problem: Problem) -> Given | None:
    """The first boundary value that is not proportional to t, or None. A rigid translation is ignored."""
    forest, loads = Forest.of(problem.specimen), np.array(problem.loads)
    moves = prescribed(problem.conditions, forest, problem.loads)
    everywhere = np.concatenate(list(moves.values()), axis=1)
    first_fixed = np.isfinite(everywhere[0]).argmax(axis=0)
    shift, size = everywhere[:, first_fixed, np.arange(len(first_fixed))], np.nanmax(abs(everywhere), axis=(1, 2))
    if problem.specimen.is_revolved:  # it cannot move radially as a rigid body
        shift[:, 0] = 0
    suspects, is_relative_proportional = [], True
    for condition in problem.conditions:
        for component in condition.fixed_components:
            path = moves[condition][..., component]
            is_relative_proportional &= _is_proportional(path - shift[:, component, None], loads, size)
            if not _is_proportional(path, loads, size):
                suspects.append(condition.displacement[component])
        if condition.forces:
            trace = Trace(condition, forest)
            forces = np.array([trace.forces(t).ravel() for t in loads])
            if not _is_proportional(forces, loads, 1e7 * abs(forces).max(axis=1)):  # they are integrated adaptively
                return condition.forces[0]
        if condition.phase and condition.phase.varies_with_load:
            return condition.phase
    return suspects[0] if suspects and not is_relative_proportional else None


def _is_proportional(values: Floats, loads: Floats, size: Floats) -> bool:
    expected = loads[:, None] * values[-1] / loads[-1]
    return bool((abs(values - expected).max(axis=1) <= _ROUND_OFF * (size + size[-1] * loads / loads[-1])).all())


class TurningPoints:
    """Finds where a load turns back, which a long step would miss."""

    def __init__(self, problem: Problem) -> None:
        self._formulas = [
            (given.quantity, points)
            for given, points in _sampled_values(problem, with_forces=True)
            if isinstance(given.quantity, Expression) and given.varies_with_load
        ]

    def overshoot(self, start: float, end: float) -> float:
        """Bound how far any boundary value leaves the range of its values at two loads, between those loads.

        The bound comes from interval arithmetic, and is relative to the value's range since t = 0.
        """
        edges, worst = np.linspace(start, end, _SUBINTERVALS + 1)[:, None], 0.0
        for formula, points in self._formulas:
            box = {axis: (at, at) for axis, at in coordinates(points).items()}
            low, high, _ = enclose(formula, box | {"t": (edges[:-1], edges[1:])})
            values = np.broadcast_to(
                formula(coordinates(points) | {"t": np.vstack([edges[[0, -1]], edges - start])}),
                (_SUBINTERVALS + 3, len(points)),
            )
            with np.errstate(all="ignore"):
                beyond = np.maximum(high.max(axis=0) - values[:2].max(axis=0), values[:2].min(axis=0) - low.min(axis=0))
                share = beyond.max() / max(np.ptp(values, axis=0).max(), beyond.max())
            worst = max(worst, float(np.nan_to_num(share)))
        return worst


def require_continuous_grips(problem: Problem) -> None:
    """Raise InputError if a prescribed displacement is not 0 at t = 0, or has a jump, which bisection finds."""
    times = np.linspace(0, problem.loads[-1], _JUMP_INTERVALS + 1)
    for given, points in _sampled_values(problem, with_forces=False):
        values = _at(given, points, times)
        least = _JUMP * abs(values).max()
        if (start := abs(values[0]).max()) > 1e-9 * least:
            cause = f"with inertia the body starts at rest and unstrained, so to be at {start:.4g} at t = 0 {_RAMP}"
            raise given.source.error(given.key, cause)
        # A jump stands out in the second differences, and then outlasts every halving of its interval.
        rises = np.diff(values, axis=0)
        odd = np.argsort(abs(np.diff(rises, axis=0)).max(axis=1))[-_SUSPECTS:]
        early, late = times[np.append(odd, odd + 1)], times[np.append(odd, odd + 1) + 1]
        for _ in range(_HALVINGS if given.varies_with_load else 0):
            middle = (early + late) / 2
            before, between, after = (_at(given, points, each) for each in (early, middle, late))
            is_early = abs(between - before).max(axis=1) > abs(after - between).max(axis=1)
            early, late = np.where(is_early, early, middle), np.where(is_early, middle, late)
        if (jumps := abs(_at(given, points, late) - _at(given, points, early)).max(axis=1) > least).any():
            raise given.source.error(given.key, f"with inertia its jump at t = {early[jumps].min():.4g} {_RAMP}")


def unresolved_pulses(problem: Problem, step: float, count: float) -> Iterator[tuple[Given, float]]:
    """Each boundary value that has a pulse only a few time steps long, and the time of that pulse."""
    end = problem.loads[-1]
    edges = np.linspace(0, end, int(min(count / _BRIEF_STEPS, _MOST_SPANS)) + 2)
    for given, points in _sampled_values(problem, with_forces=True):
        if not (isinstance(given.quantity, Expression) and given.varies_with_load):
            continue
        box, early, late = {axis: (at, at) for axis, at in coordinates(points).items()}, edges[:-1], edges[1:]
        values = _at(given, points, edges)
        # Bounds can be loose, so they only say where to look.
        for _ in range(_HALVINGS):
            low, high, _ = enclose(given.quantity, box | {"t": (early[:, None], late[:, None])})
            ends = np.array([_at(given, points, each) for each in (early, late)])
            beyond = np.nan_to_num(np.maximum(high - ends.max(axis=0), ends.min(axis=0) - low)).max(axis=1)
            worst = np.argsort(-beyond, kind="stable")[:_SUSPECTS]
            worst = worst[beyond[worst] > _HIDDEN * np.ptp(values, axis=0).max() / _SAMPLES]
            if not len(worst):
                break
            middle = (early[worst] + late[worst]) / 2
            around = np.array(
                [_at(given, points, np.clip(middle + side * _BRIEF_STEPS * step / 2, 0, end)) for side in (-1, 1)]
            )
            inside = _at(given, points, middle)
            values = np.vstack([values, inside])
            hidden = np.maximum(inside - around.max(axis=0), around.min(axis=0) - inside).max(axis=1)
            if (is_brief := hidden > _HIDDEN * np.ptp(values, axis=0).max()).any():
                yield given, float(middle[is_brief].min())
                break
            early, late = np.append(early[worst], middle), np.append(middle, late[worst])


def _sampled_values(problem: Problem, with_forces: bool) -> Iterator[tuple[Given, Floats]]:
    """Each prescribed displacement, and optionally each force, with a sample of the nodes that it acts on."""
    forest = Forest.of(problem.specimen)
    for condition in problem.conditions:
        points = forest.points[forest.nodes_of(condition.part)]
        for given in filter(None, (*condition.displacement, *(condition.forces if with_forces else ()))):
            yield given, points[:: 1 + len(points) // _MOST_POINTS if given.varies_in_space else len(points)]


def _at(given: Given, points: Floats, times: Floats) -> Floats:
    """The values, as (times, points). The run refuses one that is not finite, so here it counts as 0."""
    quantity = given.quantity
    values = quantity(coordinates(points) | {"t": times[:, None]}) if isinstance(quantity, Expression) else quantity
    return np.broadcast_to(np.where(np.isfinite(values), values, 0.0), (len(times), len(points)))

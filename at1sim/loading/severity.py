"""How much a trial does to the body, as a multiple of what a step of `auto` aims at."""

import contextlib
from dataclasses import dataclass

import numpy as np

from at1sim.errors import SolverError
from at1sim.loading.control import Solve
from at1sim.loading.open_ended import TooFarError, least_xi
from at1sim.solver.converged import settled
from at1sim.solver.solution import Solution

JUMP = 2.5  # the severity at which a trial is given up

# A severity of 1 meets the first of these.
_BODY_SHARE = 0.025  # growth, as a share of the body's diagonal, unless ξ is longer
_RELEASE = 0.1  # of the greatest strain energy
_OVER_PEAK = 0.02  # by which the force would have passed its peak, had nothing cracked
# A material that softens gradually draws a smooth curve, so the force is judged against its tangent.
_GRADUAL_RELEASE = 0.2
_BEND, _BEND_AT_PEAK = 0.01, 0.004  # of the greatest force

_COLLAPSE = 0.7  # of the force
_STILL_RISING = 0.75  # of the tangent's gain in a step
_HIDDEN_PEAK = 4  # times loading.tol, as a share of the force


class HiddenPeakError(TooFarError):
    """The force may have peaked between the last step and a trial."""


@dataclass(frozen=True)
class Gauge:
    """Judges the iterates at one load against what that load would do to the body as it was."""

    fineness: float
    length: float
    elastic_energy: float
    least_force: float  # under which the law itself has collapsed
    peak_force: float  # 0 if no grip moves
    foreseen_force: float
    force_past_peak: float = 0.0  # under which it has turned within the step

    def severity(self, solution: Solution) -> float:
        if solution.growth <= 0:
            return 0.0
        released = abs(solution.strain.energy - self.elastic_energy) / max(self.elastic_energy, solution.peak_energy)
        return max(solution.growth / self.length / self.fineness, self._of_response(solution, released))

    def watch(self, iterate: Solution) -> None:
        if self.severity(iterate) > JUMP or (iterate.doubt_of_law and abs(iterate.reaction) < self.least_force):
            raise TooFarError
        if self.force_past_peak and abs(iterate.reaction) < self.force_past_peak:
            raise HiddenPeakError

    def _of_response(self, solution: Solution, released: float) -> float:
        over_peak = self.foreseen_force / self.peak_force - 1 if self.peak_force else 0.0
        return max(released / _RELEASE, min(released, over_peak) / _OVER_PEAK) / self.fineness


class _GradualGauge(Gauge):
    def _of_response(self, solution: Solution, released: float) -> float:
        if not self.peak_force:
            return released / _RELEASE / self.fineness
        bend = (self.foreseen_force - abs(solution.reaction)) / max(self.peak_force, self.foreseen_force)
        allowed = _BEND_AT_PEAK if self.foreseen_force > self.peak_force else _BEND
        return max(released / _GRADUAL_RELEASE / self.fineness, bend / allowed / self.fineness**2)


def gauge_for(solve: Solve, t: float, slope: float, fineness: float, tol: float) -> Gauge:
    """`slope` is that of the force's size against t, in the last step."""
    last, elastic, least_force = solve.last, solve.elastic(t), 0.0
    if not elastic.body.physics.law.is_linear:
        least_force = _COLLAPSE * min(abs(elastic.reaction), abs(last.reaction))
        with contextlib.suppress(SolverError):  # a traction past the law's limit, which the trial will find a jump
            elastic = settled(elastic)
    length = max(least_xi(elastic), _BODY_SHARE * solve.problem.specimen.extent)
    peak = solve.peak_force if solve.problem.main_grip else 0.0
    known, force = (fineness, length, elastic.strain.energy, least_force, peak), abs(elastic.reaction) if peak else 0.0
    before = abs(last.reaction) if peak else 0.0
    tangent = min(force, before + slope * (t - last.load.t)) if np.isfinite(slope) else force
    if elastic.body.damage.softens_gradually:
        return _GradualGauge(*known, tangent)
    # A curve that bends down stays under its tangent.
    could_hide_peak = tangent > peak * (1 + _HIDDEN_PEAK * tol) and tangent > before
    return Gauge(*known, force, before + _STILL_RISING * (tangent - before) if could_hide_peak else 0.0)

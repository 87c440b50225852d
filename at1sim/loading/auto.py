"""t only rises, in steps that each grow the crack a little. The load of a jump is closed in on from below.

A trial is given up as soon as its crack has run too far, so only the last step pays for the whole jump.
"""

import numpy as np

from at1sim.errors import EquilibriumLostError, InputError
from at1sim.loading.control import Solve
from at1sim.loading.open_ended import OpenEnded, Plan, TooFarError
from at1sim.loading.reach import change_of_load
from at1sim.loading.severity import JUMP, Gauge, HiddenPeakError, gauge_for
from at1sim.problem.load_shape import not_proportional
from at1sim.results.records import State
from at1sim.solver.solution import Solution

_FIRST_AIM = 0.01
_NEAR_ONSET, _ONSET_STEP = 5e-4, 0.15  # the severity so far, and the longest step then, as a share of t
# A trial just past a jump creeps for long before it runs, so it costs as much as several that hold.
_CAUTION = 0.4  # of the way to a load that is known to jump
_LAST_STEPS = 5  # of loading.tol each, within which no trial is given up
_MOST_TRIALS = 60


class Auto(OpenEnded):
    always_rises = True
    _is_proportional: bool | None = None

    def advance(self, state: State, solve: Solve, plan: Plan) -> Solution:
        finest = self._finest(state, solve)
        for _ in range(_MOST_TRIALS):
            if "ceiling" not in plan:
                t = self.further(state, solve, plan, max(plan.get("longest", np.inf), finest))
            elif plan.get("ceiling_is_peak") and not self._gauge(solve, plan, plan["ceiling"]).force_past_peak:
                t = plan["ceiling"]
            elif (gap := plan["ceiling"] - state.t) > _LAST_STEPS * finest:
                t = state.t + _CAUTION * gap
            else:
                t = min(state.t + finest, plan["ceiling"])
            gauge = self._gauge(solve, plan, t)
            if t <= state.t + finest:
                break
            is_peak = False
            try:
                if not solve.breaks(solution := solve(t, watch=gauge.watch)):
                    return _planned(state, solve, plan, solution, gauge.severity(solution))
            except (TooFarError, EquilibriumLostError) as error:
                is_peak = isinstance(error, HiddenPeakError)
            plan["ceiling"], plan["since_ceiling"], plan["ceiling_is_peak"] = t, 0.0, float(is_peak)
        solution = solve(t)
        return _planned(state, solve, plan, solution, gauge.severity(solution))

    def _gauge(self, solve: Solve, plan: Plan, t: float) -> Gauge:
        return gauge_for(solve, t, plan.get("slope", np.inf), self.fineness, self.settings.tol)

    def _finest(self, state: State, solve: Solve) -> float:
        """`tol` of t, or less if the load changes much faster than t does, as after a delay."""
        tol = self.settings.tol
        if self._is_proportional is None:
            self._is_proportional = not not_proportional(solve.problem)
        step = min(tol * state.t, self.until - state.t)
        if self._is_proportional or not step:
            return step
        try:
            change = change_of_load(solve, state.t + step)
        except InputError:  # the formula ends there
            return step
        return step * 1.5 * tol / max(change, 1.5 * tol)


def _planned(state: State, solve: Solve, plan: Plan, solution: Solution, severity: float) -> Solution:
    t, plan["so_far"] = solution.load.t, plan.get("so_far", 0.0) + severity
    aim = np.clip(3 * plan["so_far"], _FIRST_AIM, 1)
    factor = 4 if severity > JUMP else np.clip(aim / severity, 0.3, 4) if severity > 1e-9 else 1e9
    plan["longest"] = float(factor * (t - state.t))
    if state.milestones.t_onset is None and plan["so_far"] > _NEAR_ONSET:
        plan["longest"] = min(plan["longest"], _ONSET_STEP * t)
    plan["slope"] = float((abs(solution.reaction) - abs(solve.last.reaction)) / (t - state.t))
    if "ceiling" in plan:
        plan["since_ceiling"] += severity
        if t >= plan["ceiling"] or plan["since_ceiling"] > JUMP:  # it has been passed, or was stable growth
            del plan["ceiling"]
    return solution

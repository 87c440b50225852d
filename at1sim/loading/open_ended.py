"""What the controls share that choose their own loads: the first step, and knowing when the body will never break."""

import contextlib
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from at1sim.case import limits
from at1sim.case.sections import Loading
from at1sim.errors import EquilibriumLostError, InputError
from at1sim.loading.control import Control, Solve
from at1sim.loading.reach import reach
from at1sim.problem.load_shape import Turns
from at1sim.results.records import State
from at1sim.solver.load_path import OPEN_PHASE, is_cut
from at1sim.solver.solution import Solution

_FIRST_GROWTH = 0.1  # ξ
_MOST_HALVINGS, _FINEST = 30, 1e-9
_UNLOADED = 0.5  # of the peak force
_IDLE_STEPS = 60
_RUNAWAY = 1e16  # in energy, since the crack last grew
_PAST_CUT = 4.0  # in energy
_NEVER = (
    "no load of this pattern drives a crack",
    "the load rises no further",
    "elastic regions carry the load on their own",
    "its crack has stopped, however far the load rises",
    "it has cracked through, but the crack goes on carrying the load",
    "its law has lost ellipticity, and sheds the load before a crack can",
    f"it is whole after {limits.STEPS:,} steps",
)
# The last two end a run whatever its `until`.
UNDRIVEN, BOUNDED, ELASTIC, ARRESTED, CARRIED, SHED, ENDLESS = range(len(_NEVER))
Plan = dict[str, float]


class TooFarError(Exception):
    """A trial is given up."""


class OpenEnded(Control):
    def __init__(self, settings: Loading) -> None:
        super().__init__(settings)
        self.stops_when_broken = True
        self.until = settings.until or np.inf
        self.fineness = min(settings.tol / Loading().tol, 1.0) ** 0.25  # of its steps, against the usual ones
        self._turns: Turns | None = None

    @abstractmethod
    def advance(self, state: State, solve: Solve, plan: Plan) -> Solution:
        """A step after the first. It may change `plan`."""

    def next_step(self, state: State, solve: Solve) -> Solution:
        plan = dict(state.plan)
        if state.milestones.t_peak is not None:
            solution = self.advance(state, solve, plan)
        elif not state.step and _is_preloaded(solve):
            solution = solve(0.0)
        else:
            solution = self._first(state, solve, plan)
        if solution.doubt_of_law and abs(solution.reaction) < _UNLOADED * solve.peak_force:
            plan["never"] = SHED
        elif state.step + 1 >= limits.STEPS:
            plan["never"] = ENDLESS
        elif self.settings.until is None and "never" not in plan:
            _watch_for_no_end(state, solution, plan)
        return replace(solution, plan=plan)

    def _first(self, state: State, solve: Solve, plan: Plan) -> Solution:
        """Coarse cells understate the stress at a tip, so the load that they suggest may crack the refined body."""
        t = self.further(state, solve, plan, np.inf)
        for _ in range(_MOST_HALVINGS):
            if t - state.t <= _FINEST * t:
                break
            with contextlib.suppress(TooFarError, EquilibriumLostError):
                return solve(t, watch=_give_up_if_cracking)
            t = (state.t + t) / 2
        return solve(t)

    def further(self, state: State, solve: Solve, plan: Plan, longest: float) -> float:
        """The next t, at most `longest` on."""
        self._turns = self._turns or Turns(solve.problem)
        step = reach(solve, self._turns, plan.get("stride", state.t or 1.0), min(longest, self.until - state.t))
        if step is None:
            plan["never"], step = BOUNDED if solve.peak_energy else UNDRIVEN, state.t or 1.0
        plan["stride"] = float(step)
        return self.until if step == self.until - state.t else float(state.t + step)

    def is_done(self, state: State) -> bool:
        return state.t >= self.until or self._has_given_up(state)

    def last_word(self, state: State) -> str | None:
        if not self._has_given_up(state) or state.milestones.t_broken is not None:
            return None
        reason = int(state.plan["never"])
        return f"the body will never break: {_NEVER[reason]}" + ". To load it on, give loading.until" * (reason < SHED)

    def _has_given_up(self, state: State) -> bool:
        return state.plan.get("never", -1) >= (0 if self.settings.until is None else SHED)

    @property
    def expected_loads(self) -> Sequence[float]:
        """Nothing says what size t will have, so these span many."""
        powers = [10 ** (power / 2) for power in range(-18, 13)]
        return sorted({t for t in powers if t < self.until} | {self.until * (k / 16) for k in range(1, 17)} - {np.inf})

    def describe(self) -> str:
        return f"{self.settings.control}, until the body is broken" + (
            f" or t = {self.until:g}" if self.settings.until else ""
        )

    def conflicts(self, solved: Sequence[float]) -> dict[str, str]:
        return {"loading.until": f"the run has already reached t = {max(solved):g}"} if max(solved) > self.until else {}


def _give_up_if_cracking(iterate: Solution) -> None:
    """Initial cracks settle on a refined mesh under any load. That lowers their energy, which cracking raises."""
    if iterate.doubt_of_law or (iterate.growth > _FIRST_GROWTH * least_xi(iterate) and iterate.crack_energy_gain > 0):
        raise TooFarError


def least_xi(solution: Solution) -> float:
    return float(np.min(solution.body.materials.intact_xi))


def _is_preloaded(solve: Solve) -> bool:
    try:
        return solve.last.body.supports.load(0.0).strains
    except InputError:  # such as log(t)
        return False


def _watch_for_no_end(before: State, solution: Solution, plan: Plan) -> None:
    energy, has_grown = solution.strain.energy, solution.growth > 1e-3 * least_xi(solution)
    plan["idle"] = 0 if has_grown or energy > 1.001 * solution.peak_energy else plan.get("idle", 0) + 1
    if has_grown or not plan.get("cracked_at"):
        plan["cracked_at"] = max(energy, solution.peak_energy)
    if "cut_at" not in plan and has_grown and is_cut(solution, solution.least_phase < OPEN_PHASE):
        plan["cut_at"] = max(energy, solution.peak_energy)
    is_first = before.milestones.t_peak is None and np.ndim(solution.body.materials.breakable) and energy > 0
    reasons = {
        ELASTIC: is_first and not is_cut(solution, solution.least_phase < np.inf),
        BOUNDED: plan["idle"] >= _IDLE_STEPS,
        ARRESTED: energy > _RUNAWAY * plan["cracked_at"],
        CARRIED: energy > _PAST_CUT * plan.get("cut_at", np.inf),
    }
    if any(reasons.values()):
        plan["never"] = next(reason for reason, holds in reasons.items() if holds)

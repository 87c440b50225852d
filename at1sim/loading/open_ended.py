"""What the controls share that choose their own loads: the first step, and knowing when the body will never break."""

import contextlib
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from at1sim.case import limits
from at1sim.case.sections import Loading
from at1sim.errors import EquilibriumLostError, InputError
from at1sim.linalg.reductions import least
from at1sim.loading.control import Control, Solve
from at1sim.loading.increment import elastic_increment
from at1sim.problem.load_shape import TurningPoints
from at1sim.results.records import State
from at1sim.solver.load_path import OPEN_PHASE, is_cut
from at1sim.solver.solution import Solution

_FIRST_GROWTH = 0.1  # ξ
_MOST_HALVINGS, _FINEST = 30, 1e-9
_UNLOADED = 0.5  # of the peak force
_IDLE_STEPS = 60
_RUNAWAY = 1e16  # in energy, since the crack last grew
_PAST_CUT = 4.0  # in energy
_NEVER_BREAKS = {
    "undriven": "no load of this pattern drives a crack",
    "bounded": "the load rises no further",
    "elastic": "elastic regions carry the load on their own",
    "arrested": "its crack has stopped, however far the load rises",
    "carried": "it has cracked through, but the crack goes on carrying the load",
    "not elliptic": "its law has lost ellipticity, and sheds the load before a crack can",
    "endless": f"it is whole after {limits.STEPS:,} steps",
}
_FINAL = ("not elliptic", "endless")  # these end a run whatever its `until`


class RejectedError(Exception):
    """A trial step is rejected before it has converged."""


@dataclass
class OpenEndedMemory:
    elastic_increment: float | None = None  # the last one, as a first guess at the next
    never_breaks: str | None = None  # why, once that is known
    idle_steps: int = 0  # in a row, in which neither the crack nor the energy has grown
    energy_at_growth: float = 0.0  # the greatest strain energy when the crack last grew,
    energy_at_cut: float = np.inf  # and when it first ran right through


class OpenEnded(Control):
    def __init__(self, settings: Loading) -> None:
        super().__init__(settings)
        self.stops_when_broken = True
        self.until = settings.until or np.inf
        self.fineness = min(settings.tol / Loading().tol, 1.0) ** 0.25  # of its steps, against the usual ones
        self._turns: TurningPoints | None = None

    @abstractmethod
    def advance(self, state: State, memory: Any, solve: Solve) -> Solution:
        """A step after the first. It may change `memory`."""

    def next_step(self, state: State, memory: OpenEndedMemory, solve: Solve) -> Solution:
        if state.milestones.t_peak is not None:
            solution = self.advance(state, memory, solve)
        elif not state.step and _is_preloaded(solve):
            solution = solve(0.0)
        else:
            solution = self._first(state, memory, solve)
        if solution.has_lost_ellipticity and abs(solution.reaction) < _UNLOADED * solve.peak_force:
            memory.never_breaks = "not elliptic"
        elif state.step + 1 >= limits.STEPS:
            memory.never_breaks = "endless"
        elif self.settings.until is None and not memory.never_breaks:
            _watch_for_no_end(state, solution, memory)
        return solution

    def _first(self, state: State, memory: OpenEndedMemory, solve: Solve) -> Solution:
        """Coarse cells understate the stress at a tip, so the load that they suggest may crack the refined body."""
        t = self.further(state, memory, solve, np.inf)
        for _ in range(_MOST_HALVINGS):
            if t - state.t <= _FINEST * t:
                break
            with contextlib.suppress(RejectedError, EquilibriumLostError):
                return solve(t, watch=_reject_if_cracking)
            t = (state.t + t) / 2
        return solve(t)

    def further(self, state: State, memory: OpenEndedMemory, solve: Solve, longest: float) -> float:
        """The next t, at most `longest` on."""
        self._turns = self._turns or TurningPoints(solve.problem)
        step = elastic_increment(
            solve, self._turns, memory.elastic_increment or state.t or 1.0, min(longest, self.until - state.t)
        )
        if step is None:
            memory.never_breaks, step = "bounded" if solve.peak_energy else "undriven", state.t or 1.0
        memory.elastic_increment = float(step)
        return self.until if step == self.until - state.t else float(state.t + step)

    def is_done(self, state: State) -> bool:
        return state.t >= self.until or self._has_given_up(state)

    def closing_warning(self, state: State) -> str | None:
        if not self._has_given_up(state) or state.milestones.t_broken is not None:
            return None
        reason = self.memory_in(state).never_breaks
        return f"the body will never break: {_NEVER_BREAKS[reason]}" + ". To load it on, give loading.until" * (
            reason not in _FINAL
        )

    def _has_given_up(self, state: State) -> bool:
        return self.memory_in(state).never_breaks in (_NEVER_BREAKS if self.settings.until is None else _FINAL)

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


def _reject_if_cracking(iterate: Solution) -> None:
    """Initial cracks settle on a refined mesh under any load. That lowers their energy, which cracking raises."""
    if iterate.has_lost_ellipticity or (
        iterate.growth > _FIRST_GROWTH * least_xi(iterate) and iterate.crack_energy_gain > 0
    ):
        raise RejectedError


def least_xi(solution: Solution) -> float:
    return least(solution.body.properties.intact_xi)


def _is_preloaded(solve: Solve) -> bool:
    try:
        return solve.last.body.elasticity.is_loaded(solve.last.deformation, solve.last.body.supports.load(0.0))
    except InputError:  # such as log(t)
        return False


def _watch_for_no_end(before: State, solution: Solution, memory: OpenEndedMemory) -> None:
    energy, has_grown = solution.deformation.energy, solution.growth > 1e-3 * least_xi(solution)
    memory.idle_steps = 0 if has_grown or energy > 1.001 * solution.peak_energy else memory.idle_steps + 1
    if has_grown or not memory.energy_at_growth:
        memory.energy_at_growth = max(energy, solution.peak_energy)
    if np.isinf(memory.energy_at_cut) and has_grown and is_cut(solution, solution.least_phase < OPEN_PHASE):
        memory.energy_at_cut = max(energy, solution.peak_energy)
    is_first = before.milestones.t_peak is None and np.ndim(solution.body.properties.breakable) and energy > 0
    reasons = {
        "elastic": is_first and not is_cut(solution, solution.least_phase < np.inf),
        "bounded": memory.idle_steps >= _IDLE_STEPS,
        "arrested": energy > _RUNAWAY * memory.energy_at_growth,
        "carried": energy > _PAST_CUT * memory.energy_at_cut,
    }
    memory.never_breaks = next((reason for reason, holds in reasons.items() if holds), None)

"""The loads that the case lists: `times`, or multiples of `dt`."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from at1sim.case.sections import Loading
from at1sim.linalg.reductions import greatest
from at1sim.loading.control import Control, Solve
from at1sim.results.records import State
from at1sim.solver.solution import Solution

_HIDDEN = 0.1  # of the greatest force, by which the true peak may be higher without a warning
_SMOOTH = 0.5  # the fall of φ in a step with no jump


@dataclass
class PeakBound:
    """How high the force may have been between two steps."""

    slope: float = math.inf  # of the force against t, in the last step
    peak_bound: float = 0.0
    peak_after: float = 0.0  # the loads between which that is
    peak_before: float = 0.0
    peak_was_smooth: bool = False


class FixedSteps(Control):
    Memory = PeakBound

    def __init__(self, settings: Loading) -> None:
        super().__init__(settings)
        self.steps = len(settings.path)
        self.always_rises = all(earlier < later for earlier, later in itertools.pairwise(settings.path))

    def next_step(self, state: State, memory: PeakBound, solve: Solve) -> Solution:
        solution = solve(self.settings.path[state.step])
        if (
            solve.problem.main_load.is_displacement
            and not solve.problem.case.mechanics.inertia
            and solution.t != state.t
        ):
            _bound_the_peak(state, solve, solution, memory)
        return solution

    def closing_warning(self, state: State) -> str | None:
        reached, memory = state.milestones, self.memory_in(state)
        is_past = reached.t_peak_reaction != state.t or (state.totals and state.totals.crack_length)
        if not (self.has_ended(state) and is_past and memory.peak_bound > (1 + _HIDDEN) * reached.peak_reaction):
            return None
        if "first step" in state.warnings or state.step == 1:  # that warning has said it
            return None
        return (
            f"the load steps stride over the peak force, which lies between {reached.peak_reaction:.4g} and "
            f"{memory.peak_bound:.4g}, at a t between {memory.peak_after:g} and {memory.peak_before:g}. "
            "Use shorter steps there, or loading.control: auto"
        )

    def is_done(self, state: State) -> bool:
        return state.step == self.steps

    def conflicts(self, solved: Sequence[float]) -> dict[str, str]:
        path, is_listed = self.settings.path, self.settings.times is not None
        if not all(math.isclose(then, now, rel_tol=1e-13) for then, now in zip(solved, path, strict=False)):
            return {"loading.times" if is_listed else "loading.dt": "the loads differ from those already solved"}
        if len(path) < len(solved):
            return {"loading.times" if is_listed else "loading.steps": f"{len(solved)} steps are already solved"}
        return {}


def _bound_the_peak(state: State, solve: Solve, solution: Solution, memory: PeakBound) -> None:
    """Within a step the force stays under its tangent, and under the force in the body as it was."""
    last, t, thickness = solve.last, solution.load.t, solve.problem.case.mechanics.thickness
    before, slope = last.reaction if state.step else 0.0, memory.slope
    memory.slope = (solution.reaction - before) / (t - state.t)
    tangent, seen = abs(before + slope * (t - state.t)), max(abs(solution.reaction), solve.peak_force)
    if abs(solution.reaction) > solve.peak_force and memory.peak_was_smooth:
        memory.peak_bound, memory.peak_was_smooth = 0.0, False  # a smooth curve that is still rising has hidden nothing
    dissipated = solution.crack.surface_energy - last.crack.surface_energy
    if tangent > (1 + _HIDDEN) * seen and dissipated > _HIDDEN / 2 * solution.deformation.energy:
        bound = thickness * min(tangent, abs(solve.elastic(t).reaction))
        if bound > memory.peak_bound:
            memory.peak_bound, memory.peak_after, memory.peak_before = bound, state.t, t
            memory.peak_was_smooth = greatest(solution.previous_phase - solution.crack.phase) < _SMOOTH

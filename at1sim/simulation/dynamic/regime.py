"""The regime with inertia."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from at1sim.advice import cracks, waves
from at1sim.advice.review import Checks
from at1sim.arrays import Floats
from at1sim.dynamics.motion import Motion
from at1sim.results.records import Ledger, Milestones, State
from at1sim.simulation import ledger
from at1sim.simulation.dynamic import milestones, tips
from at1sim.simulation.dynamic.interval import IntervalSolver
from at1sim.simulation.regime import Extras, Regime
from at1sim.solver.solution import Solution

_HALF_WIDTH = 3.0  # ξ. A fast crack widens before it forks, which is no fault


class Dynamic(Regime):
    """t is time, and the body starts at rest."""

    solver = IntervalSolver

    def taken_up(self, solution: Solution, state: State) -> Motion:
        velocity = state.fields["velocity"] if state.step else np.zeros_like(state.displacement)
        return Motion.of(solution, self.problem.case, velocity)

    def milestones(self, before: Milestones, solution: Solution, reaction: float) -> Milestones:
        return milestones.milestones_after(before, solution, reaction, self.problem.case.mechanics.thickness)

    def ledger(self, so_far: Ledger, before: Solution, after: Solution, lines: Callable[[], list[Floats]]) -> Ledger:
        assert isinstance(after, Motion)
        work, gained = so_far.work + after.work, ledger.stored(after) + after.kinetic_energy - so_far.initial_energy
        return ledger.with_crack_length(replace(so_far, work=work, unaccounted=work - gained), after, lines)

    def extras(self, before: State, solution: Solution, totals: Ledger) -> Extras:
        assert isinstance(solution, Motion)
        thickness = self.problem.case.mechanics.thickness
        columns = {
            "kinetic_energy": thickness * solution.kinetic_energy,
            "unaccounted_energy": thickness * totals.unaccounted,
            "crack_speed": tips.advance(solution) / (solution.load.t - before.t),
        }
        return Extras(columns, {"velocity": solution.body.space.at_nodes(solution.velocity)})

    def checks(self, solution: Solution, before: State, after: State, is_last: bool) -> Checks:
        assert isinstance(solution, Motion)
        return {
            "balance": lambda: waves.on_balance(solution, after, is_last),
            "speed": lambda: waves.on_speed(self.problem, solution, tips.advance(solution), after.t - before.t),
            "patch": lambda: cracks.smeared(solution, _HALF_WIDTH) if is_last else None,
            "unseen break": lambda: milestones.unseen_break(solution, after.milestones) if is_last else None,
        }

"""The regime with inertia."""

from dataclasses import replace

from at1sim.advice import cracks, waves
from at1sim.advice.review import Checks
from at1sim.dynamics.motion import VELOCITY, Motion
from at1sim.results.records import Milestones, State, Totals
from at1sim.simulation import totals
from at1sim.simulation.crack_geometry import CrackGeometry
from at1sim.simulation.dynamic import milestones, tips
from at1sim.simulation.dynamic.interval import IntervalSolver
from at1sim.simulation.regime import Regime
from at1sim.solver.solution import Solution

_HALF_WIDTH = 3.0  # ξ. A fast crack widens before it forks, which is no fault


class Dynamic(Regime):
    """t is time, and the body starts at rest."""

    solver, fields = IntervalSolver, (VELOCITY,)

    def prepared(self, solution: Solution) -> Motion:
        return Motion.of(solution, self.problem.case)

    def milestones(self, before: Milestones, solution: Solution, reaction: float) -> Milestones:
        return milestones.milestones_after(before, solution, reaction, self.problem.case.mechanics.thickness)

    def totals(self, so_far: Totals, before: Solution, after: Solution, geometry: CrackGeometry) -> Totals:
        assert isinstance(after, Motion)
        work, gained = so_far.work + after.work, after.stored_energy + after.kinetic_energy - so_far.initial_energy
        return totals.with_crack_length(replace(so_far, work=work, unaccounted=work - gained), after, geometry)

    def columns(self, before: State, solution: Solution, so_far: Totals) -> dict[str, float]:
        assert isinstance(solution, Motion)
        thickness = self.problem.case.mechanics.thickness
        return {
            "kinetic_energy": thickness * solution.kinetic_energy,
            "unaccounted_energy": thickness * so_far.unaccounted,
            "crack_speed": tips.advance(solution) / (solution.load.t - before.t),
        }

    def checks(self, solution: Solution, before: State, after: State, is_last: bool) -> Checks:
        assert isinstance(solution, Motion)
        return {
            "balance": lambda: waves.on_balance(solution, after, is_last),
            "speed": lambda: waves.on_speed(self.problem, solution, tips.advance(solution), after.t - before.t),
            "patch": lambda: cracks.diffuse_damage(solution, _HALF_WIDTH) if is_last else None,
            "unseen break": lambda: milestones.unseen_break(solution, after.milestones) if is_last else None,
        }

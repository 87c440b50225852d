"""All that the loop does differently with inertia and without."""

from at1sim.advice.review import Checks, on_equilibrium
from at1sim.model.fields import Field
from at1sim.problem.problem import Problem
from at1sim.results.records import Milestones, State, Totals
from at1sim.simulation import milestones, totals
from at1sim.simulation.crack_geometry import CrackGeometry
from at1sim.simulation.load_step import StepSolver
from at1sim.solver.solution import Solution


class Regime:
    """The quasi-static regime: t is a load, and each step is in equilibrium."""

    solver = StepSolver
    fields: tuple[Field, ...] = ()  # that it adds to the state

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def prepared(self, solution: Solution) -> Solution:
        """The first or the restored solution, with all that this regime needs of it."""
        return solution

    def milestones(self, before: Milestones, solution: Solution, reaction: float) -> Milestones:
        return milestones.milestones_after(before, solution, reaction, self.problem.case.mechanics.thickness)

    def totals(self, so_far: Totals, before: Solution, after: Solution, geometry: CrackGeometry) -> Totals:
        return totals.after_step(so_far, before, after, geometry)

    def columns(self, before: State, solution: Solution, so_far: Totals) -> dict[str, float]:
        """The columns that this regime adds to history.csv."""
        return {}

    def checks(self, solution: Solution, before: State, after: State, is_last: bool) -> Checks:
        return on_equilibrium(self.problem, solution, before, after, is_last)

"""All that the loop does differently with inertia and without."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from at1sim.advice.review import Checks, on_equilibrium
from at1sim.arrays import Floats
from at1sim.problem.problem import Problem
from at1sim.results.records import Ledger, Milestones, State
from at1sim.simulation import ledger, milestones
from at1sim.simulation.load_step import StepSolver
from at1sim.solver.solution import Solution


@dataclass(frozen=True, eq=False)
class Extras:
    """What a regime adds to a step."""

    columns: Mapping[str, float] = field(default_factory=dict)
    fields: Mapping[str, Floats] = field(default_factory=dict)  # over the nodes; for the snapshot and the state


class Regime:
    """The quasi-static one: t is a load, and each step is in equilibrium."""

    solver = StepSolver

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def taken_up(self, solution: Solution, state: State) -> Solution:
        """The first or the restored solution, with all that this regime needs of it."""
        return solution

    def milestones(self, before: Milestones, solution: Solution, reaction: float) -> Milestones:
        return milestones.milestones_after(before, solution, reaction, self.problem.case.mechanics.thickness)

    def ledger(self, so_far: Ledger, before: Solution, after: Solution, lines: Callable[[], list[Floats]]) -> Ledger:
        return ledger.after_step(so_far, before, after, lines)

    def extras(self, before: State, solution: Solution, totals: Ledger) -> Extras:
        return Extras()

    def checks(self, solution: Solution, before: State, after: State, is_last: bool) -> Checks:
        return on_equilibrium(self.problem, solution, before, after, is_last)

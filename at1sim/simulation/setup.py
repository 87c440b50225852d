"""Before the loop: the problem, and the solution that it starts from."""

from dataclasses import replace

from at1sim.adapt import remeshing
from at1sim.advice.notes import notes_on
from at1sim.case.sections import Case
from at1sim.loading.control import control_for
from at1sim.mesh.forest import Forest
from at1sim.problem.problem import Problem
from at1sim.results.records import Milestones, State
from at1sim.simulation.ledger import opened
from at1sim.simulation.load_step import converge
from at1sim.solver.body import Body
from at1sim.solver.converged import alternate
from at1sim.solver.solution import Solution


def prepare(case: Case) -> Problem:
    """Solves nothing. Raises InputError for whatever needs the mesh to be found."""
    control = control_for(case.loading)
    problem = Problem.of(case, control.expected_loads, are_certain=control.steps is not None)
    control.require_suited(problem)
    if case.mechanics.inertia:
        from at1sim.advice import waves  # so that a static case loads nothing of dynamics

        waves.require_feasible(problem)
    return replace(problem, notes=tuple(notes_on(problem, case)))


def start(problem: Problem) -> tuple[Solution, State]:
    """The unloaded body. Initial cracks and prescribed φ are given their profiles, under either scheme."""
    solution = remeshing.with_initial_cracks(problem)
    if problem.case.cracks or any(condition.phase for condition in problem.conditions):
        # The optimal ξ of a jump in φ is far from that of a profile, so start from the intact one.
        solution = converge(problem, solution.under(None, solution.body.materials.intact_xi), alternate)
    displacement, phase, _ = solution.nodal
    milestones = Milestones(starts_damaged=bool(solution.crack.phase.min() < 1))
    body = solution.body
    return solution, State(0, body.forest.level, displacement, phase, body.merged, milestones, opened(solution))


def restore(problem: Problem, state: State) -> tuple[Solution, State]:
    body = Body(problem, Forest.rebuilt(problem.specimen, state.level))
    body.merged = state.merged
    return replace(Solution.from_nodes(body, state.displacement, state.phase, state.phase), t=state.t), state

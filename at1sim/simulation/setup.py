"""Before the loop: the problem, and the solution that it starts from."""

from dataclasses import replace

from at1sim.adapt import remeshing
from at1sim.advice.notes import notes_on
from at1sim.case.sections import Case
from at1sim.loading.control import control_for
from at1sim.mesh.forest import Forest
from at1sim.model.fields import Field
from at1sim.physics.uniform import material_of
from at1sim.problem.problem import Problem
from at1sim.results.records import Milestones, State
from at1sim.runtime import launch
from at1sim.simulation.extensions import require_loadable, require_sound_material
from at1sim.simulation.load_step import converge
from at1sim.simulation.measurements import state_of
from at1sim.simulation.regime import Regime
from at1sim.simulation.totals import at_start
from at1sim.solver.body import Body
from at1sim.solver.solution import DISPLACEMENT, PHASE, Solution
from at1sim.solver.staggered import staggered


def prepare(case: Case) -> Problem:
    """Solves nothing. Raises InputError for whatever needs the mesh to be found."""
    require_loadable(case)
    if case.solver.linear == "petsc" and not launch.has_petsc():
        raise case.source.error("solver.linear", f"`petsc` needs mpi4py and petsc4py. {launch.HOW_TO_GET_PETSC}")
    control = control_for(case.loading)
    problem = Problem.of(case, control.expected_loads, are_certain=control.steps is not None)
    require_sound_material(problem)
    control.require_suited(problem)
    if case.mechanics.inertia:
        from at1sim.advice import waves  # so that a static case loads nothing of dynamics

        waves.require_feasible(problem)
    return replace(problem, notes=tuple(notes_on(problem, case)))


def regime_of(problem: Problem) -> Regime:
    if not problem.case.mechanics.inertia:
        return Regime(problem)
    from at1sim.simulation.dynamic.regime import Dynamic

    return Dynamic(problem)


def declared_fields(problem: Problem) -> tuple[Field, ...]:
    """The state besides the displacement and φ. All of it is carried to each new mesh, and saved in checkpoints."""
    return *material_of(problem.case).history, *regime_of(problem).fields


def start(problem: Problem) -> tuple[Solution, State]:
    """The unloaded body. Initial cracks and prescribed φ are given their profiles, under either scheme."""
    solution = remeshing.with_initial_cracks(problem, declared_fields(problem))
    if problem.case.cracks or any(condition.phase for condition in problem.conditions):
        # The optimal ξ of a jump in φ is far from that of a profile, so start from the intact one.
        solution = converge(problem, solution.under(None, solution.body.properties.intact_xi), staggered)
    milestones = Milestones(starts_damaged=solution.lowest_phase < 1)
    return solution, state_of(solution, 0, milestones, at_start(solution))


def restore(problem: Problem, state: State) -> tuple[Solution, State]:
    """The inverse of `state_of`."""
    body = Body(problem, Forest.rebuilt(problem.specimen, state.level))
    body.merged, declared = state.merged, declared_fields(problem)
    if {field.name for field in declared} != set(state.fields):
        cause = "its history has other fields than when the run was begun, so it cannot be resumed"
        raise problem.case.source.error("mechanics.split", f"{cause}; --force starts it again")
    saved = {DISPLACEMENT: state.displacement, PHASE: state.phase} | {
        each: state.fields[each.name] for each in declared
    }
    fields = {field: values.reshape(body.shape_of(field)) for field, values in saved.items()}
    return replace(Solution.from_fields(body, fields), t=state.t), state

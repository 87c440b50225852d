"""What inertia implies for a case, the cases that it rules out, and the signs that a run with it may mislead."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from at1sim.arrays import span
from at1sim.dynamics.cfl import longest_step, step_counts
from at1sim.dynamics.motion import Motion
from at1sim.fem.lumping import critical_time_step
from at1sim.fem.tabulation import tabulate, weights_of
from at1sim.linalg.reductions import greatest
from at1sim.mesh.forest import Forest
from at1sim.physics.uniform import greatest_modulus, wave_speeds
from at1sim.problem.load_shape import require_continuous_grips, unresolved_pulses
from at1sim.problem.problem import Problem
from at1sim.results.records import State

MOST_TIME_STEPS = 10_000_000
MOST_CELL_STEPS = 1e12
_MANY_CROSSINGS = 1000
_FEW_CELLS = 2
_DRIFT = 0.05
_SETTLING = 1e-3  # of the initial cracks' energy, which falls a little as the mesh is refined
_EARLY_STEPS = 50  # a sudden load puts the balance out by about one time step's work, which soon counts for nothing
_OUTRUN = 4.0  # ξ. A front moves by less than that when it only changes shape, as it does at an edge
_UNITS = "Check the units of material.density and of t: in N, mm and s, steel's density is 7.85e-9"


@lru_cache(maxsize=1)
def speeds(problem: Problem) -> dict[str, tuple[float, float]]:
    """The least and the greatest speed of each kind of wave."""
    found = wave_speeds(problem.case, problem.extreme_properties)
    return {name: (float(np.min(values)), float(np.max(values))) for name, values in found.items()}


@lru_cache(maxsize=1)
def time_steps(problem: Problem) -> tuple[float, float]:
    """The time step that the CFL limit allows on the finest cells, and the number of such steps in the run."""
    case, properties, table = problem.case, problem.properties, tabulate(forest := Forest.of(problem.specimen))
    modulus = greatest_modulus(case, properties)
    weights, curvatures = weights_of(forest, table)
    cells = [np.broadcast_to(each, weights.shape) if np.ndim(each) else each for each in (modulus, properties.density)]
    critical = critical_time_step(table.kinds, table.values[None], table.gradients, weights, curvatures, *cells)
    critical /= 2**case.amr.levels
    if not critical > 0:
        return 0.0, np.inf
    intervals = np.diff(case.loading.path, prepend=0.0)
    counts = step_counts(intervals, longest_step(critical, case.solver.courant, case.loading.path))
    return float((intervals / counts).max()), float(counts.sum())


def require_feasible(problem: Problem) -> None:
    (step, count), cells = time_steps(problem), len(problem.specimen.cells)
    if count > (most := min(MOST_TIME_STEPS, MOST_CELL_STEPS / cells)):
        raise problem.case.source.error(
            "material.density",
            f"waves run at up to {_fastest(problem):.4g}, so reaching t = {problem.loads[-1]:g} takes {count:.3g} time "
            f"steps of {step:.3g}, over the limit of {most:.3g} for this mesh. {_UNITS}. For a slow load, leave "
            "inertia out",
        )
    require_continuous_grips(problem)


def implications(problem: Problem) -> Iterator[str]:
    yield "wave speeds: " + ", ".join(f"{name} {span(ends)}" for name, ends in speeds(problem).items())
    (step, count), is_adaptive = time_steps(problem), problem.case.amr.levels > 0
    yield f"time step: {step:.4g}{' on the finest cells' * is_adaptive}, so {count:,.0f} time steps in all"


def on_time_scales(problem: Problem) -> Iterator[str]:
    source, distance = problem.case.source, _fastest(problem) * problem.loads[-1]
    if distance < _FEW_CELLS * problem.finest_size:
        yield source.say("material.density", f"in the whole run a wave travels only {distance:.3g}. {_UNITS}")
    elif distance > _MANY_CROSSINGS * problem.specimen.extent:
        crossings = distance / problem.specimen.extent
        yield source.say("material.density", f"waves cross the body {crossings:,.0f} times in the run. {_UNITS}")
    for given, t in unresolved_pulses(problem, *time_steps(problem)):
        yield given.source.say(
            given.key,
            f"near t = {t:.4g} it turns back within a few time steps of {time_steps(problem)[0]:.3g}, so even the "
            "finest cells cannot carry its wave. Raise amr.levels, or mesh more finely",
        )


def on_balance(solution: Motion, state: State, is_last: bool) -> str | None:
    """Warn if the energy balance drifts. The scale omits kinetic energy, as flying fragments would swamp it."""
    totals, crack = state.totals, solution.crack
    assert totals
    if state.t < _EARLY_STEPS * solution.inertia.longest_step and not is_last:
        return None
    scale = solution.reference_energy + max(crack.surface_energy - totals.initial_energy, 0)
    if not abs(totals.unaccounted) > _DRIFT * scale + 1e-9 * abs(totals.work) + _SETTLING * totals.initial_energy:
        return None
    if not solution.body.elasticity.material.is_variational and totals.unaccounted > 0 and solution.lowest_phase < 1:
        split = solution.inertia.case.mechanics.split
        cause = f"The `{split}` split degrades energy that does not drive the crack, and loses it; the others do not"
    else:
        cause = "A smaller solver.courant or a finer mesh lessens that, and so does a load that rises less abruptly"
    return (
        f"the balance of energy has drifted: the work is {'over' if totals.unaccounted > 0 else 'under'} the kinetic, "
        f"strain and surface energy by {abs(totals.unaccounted) / scale:.0%} of the last two. {cause}"
    )


def on_speed(problem: Problem, solution: Motion, distance: float, duration: float) -> str | None:
    *_, (name, (_, limit)) = speeds(problem).items()
    if distance - limit * duration <= _OUTRUN * greatest(solution.body.properties.intact_xi):
        return None
    return (
        f"a crack has advanced at {distance / duration / limit:.2g} times the speed of the {name} wave. The material "
        "ahead of it has reached its strength, or two cracks have joined; the path then depends on ξ"
    )


def _fastest(problem: Problem) -> float:
    return max(fastest for _, fastest in speeds(problem).values())

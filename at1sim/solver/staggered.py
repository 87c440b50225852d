"""The staggered iteration, also called alternate minimisation (Bourdin, Francfort and Marigo, JMPS 48, 2000).

The energy is not convex in the displacement u and the phase field φ together. In AT1 and AT2 it is convex in each
alone, so each half of an iteration lowers it. PF-CZM, and materials with no single energy, take the same steps.

    solve for u under the new load
    repeat
        minimise over φ between its bounds, with u frozen
        adjust that update of φ: perturb it, damp it or extrapolate it
        unless the length ξ is fixed, minimise over it too, which has a closed form
        solve for u, with φ frozen (and take a Newton step on a nonlinear law, if that converges slowly)
    until the relative changes of φ and of u, and the forces out of balance, are all under `solver.tol`

An iterative linear solver finds each u and φ only roughly, and the last u finely before it is tested.

The caller limits the iterations. In a `Solution`, `crack` holds φ, ξ and the degradation, and `deformation` holds u.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from at1sim.arrays import Floats
from at1sim.case.sections import Solver
from at1sim.linalg.reductions import greatest
from at1sim.linalg.solver import TIGHT
from at1sim.physics.equilibrium import FINE, ROUGH
from at1sim.solver.acceleration import Accelerator, UnderRelaxation
from at1sim.solver.perturbation import perturbed
from at1sim.solver.solution import Solution

_PICARD_ITERATIONS = 10  # after φ has converged, before a nonlinear law gets Newton steps too
# PF-CZM is accelerated down to this share of the tolerance, since tiny changes of φ still move its stiffness.
_COHESIVE_FACTOR = 1e-8
_PHASE_FORCING = 0.01  # the share of an update of φ that an iterative solver may leave to the next
_UNIFORM = 0.8  # a step's mean damage over its greatest


def staggered(start: Solution, settings: Solver) -> Iterator[Solution]:
    """Yield each iterate, and stop after the one that has converged."""
    body, load, bounds, tol = start.body, start.load, start.bounds, settings.tol
    accelerator = Accelerator(settings.acceleration, body.space.halo)
    under_relaxation = UnderRelaxation(body.elasticity.material, body.space.halo)
    accelerate_above = _COHESIVE_FACTOR * tol if body.phase_field.functional.is_cohesive else tol
    now, since_phase_converged = first_iterate(start), 0
    for iteration in count():
        # The phase field.
        forcing = _linear_tolerance(now, now.crack.phase, _PHASE_FORCING) if iteration else 0.0
        phase = body.phase_field.minimise(now.crack, now.driving_force, bounds, forcing)
        phase_change = now.relative_change(phase, now.crack.phase)
        if iteration == 0 and phase_change == 0 and body.elasticity.is_linear and now.crack.xi_is_optimal:
            yield replace(now, change=0.0)  # an elastic step, which the first solve has finished
            return
        since_phase_converged = since_phase_converged + 1 if phase_change < tol else 0

        # The displacement: for an extrapolated φ if that is better, or else for this one.
        new = None
        if phase_change >= accelerate_above:
            # The first update is perturbed, to leave a symmetric saddle. Later ones are damped if they oscillate.
            phase = perturbed(phase, now) if iteration == 0 else under_relaxation.applied(now.crack.phase, phase)
            new = extrapolated(now, phase, accelerator)
        new = new or with_u_solved(now, phase)
        if since_phase_converged > _PICARD_ITERATIONS and not body.elasticity.law.is_linear:
            new = replace(new, deformation=body.equilibrium.newton_step(new.deformation, load))

        # The test of convergence. φ must have been solved with the optimal ξ, and not with a first guess.
        error = max(phase_change, now.relative_change(new.deformation.displacement, now.deformation.displacement))
        error = error if now.crack.xi_is_optimal else np.inf
        now = tested(new, error, tol)
        yield now
        if now.change < tol:
            return


def first_iterate(start: Solution) -> Solution:
    """In equilibrium. When a step starts again, as on a finer mesh, that takes only a correction."""
    return start.in_equilibrium(FINE if start.iterations else TIGHT)


def tested(new: Solution, change: float, tol: float) -> Solution:
    """An iterate with its error: the `change` that made it or, if that is under `tol`, what is left out of balance."""
    if change >= tol:
        return replace(new, change=change)
    equilibrium, rough = new.body.equilibrium, new.deformation
    deformation = equilibrium.polished(rough, new.load)
    moved = new.relative_change(deformation.displacement, rough.displacement)
    # A soft part's large displacement can hide a stiff part's change, so the forces are tested too.
    imbalance = equilibrium.imbalance(deformation, new.load)
    # If they are out of balance, later solves must correct every node, and not only those near the damage.
    equilibrium.correct_residual_everywhere()
    return replace(new, deformation=deformation, change=max(change, moved, imbalance))


def _linear_tolerance(now: Solution, phase: Floats, usual: float) -> float:
    """For an iterative solve at this φ.

    Where a zone softens uniformly, the iteration amplifies any error, which would then choose where the zone cracks.
    That choice belongs to the test of stability, so there the solve is tight.
    """
    damage, total = np.maximum(now.previous_phase - phase, 0), now.body.space.halo.total
    return TIGHT if total(damage) > _UNIFORM * greatest(damage) * total(np.sign(damage)) else usual


def with_u_solved(now: Solution, phase: Floats, usual: float = ROUGH) -> Solution:
    """With this φ, its optimal ξ, and the displacement solved again."""
    crack = now.body.phase_field.crack(phase)
    tolerance = _linear_tolerance(now, phase, usual)
    deformation = now.body.equilibrium.update(now.deformation, crack.degradation, now.load, tolerance)
    return replace(now, crack=crack, deformation=deformation)


def extrapolated(now: Solution, phase: Floats, accelerator: Accelerator, usual: float = ROUGH) -> Solution | None:
    """The iterate for the accelerator's guess beyond `phase`, if it has one and that passes the safeguard."""
    if (guess := accelerator.guess(now.crack.phase, phase)) is None:
        return None
    guess = now.bounds.clip(guess)
    if now.body.elasticity.material.is_variational:
        if (trial := with_u_solved(now, guess, usual)).potential_energy < now.potential_energy:
            return trial
    # With no energy to compare, the guess must at least go the plain update's way, or it may return to a saddle.
    elif now.body.space.halo.dot(guess - now.crack.phase, phase - now.crack.phase) > 0:
        return with_u_solved(now, guess, usual)
    accelerator.restart()
    return None

"""Central differences in leapfrog form, with a lumped mass. After each move, φ and ξ minimise the energy."""

from dataclasses import replace

import numpy as np

from at1sim.arrays import Floats
from at1sim.dynamics.motion import VELOCITY, Motion
from at1sim.linalg.reductions import anywhere, dot
from at1sim.problem.supports import Supports
from at1sim.runtime import interruptions
from at1sim.runtime.compiled import kernel


def advanced(start: Motion, end: float, steps: int) -> Motion:
    """The motion at the time `end`, after so many equal steps."""
    body, inertia, times = start.body, start.inertia, np.linspace(start.t or 0.0, end, steps + 1).tolist()
    supports, tracker, internal, step = body.supports, inertia.tracker, inertia.forces, (end - times[0]) / steps
    displacement, velocity = start.deformation.displacement.copy(), start.velocity.copy()
    mass, fixed, loaded = np.repeat(inertia.mass, velocity.shape[1]), supports.fixed, supports.loaded
    inverse_mass, acted_on = 1 / mass, np.concatenate([loaded, fixed])
    is_own = acted_on < body.space.halo.owned * velocity.shape[1]  # so that no work is counted twice
    support_mass = mass[fixed] * is_own[len(loaded) :]

    def move_on(t: float, kick: float, drift: float) -> tuple[Floats, Floats]:
        """Returns the external forces at t, less the supports' inertia, and the displacements that they work on."""
        resisting, applied, places = internal.total().ravel(), supports.forces(t), displacement.take(acted_on)
        resisting[loaded] -= applied
        _leapfrog(resisting, inverse_mass, kick, drift, velocity.ravel(), displacement.ravel())
        return np.concatenate([applied, resisting[fixed]]), places

    internal.start(tracker.start(start.crack.phase, replace(start, previous_phase=start.crack.phase, t=None).bounds))
    internal.evaluate(displacement)
    work = start.work - dot(support_mass, velocity.take(fixed) ** 2) / 2
    forces, places = move_on(times[0], step / 2, step)
    for t in times[1:]:
        interruptions.poll_together()
        displacement.ravel()[fixed] = supports.displacements(t)
        internal.evaluate(displacement)
        tracker.follow(internal)
        before, were_at = forces, places
        forces, places = move_on(t, step / 2, 0.0) if t == end else move_on(t, step, step)
        work += dot(before + forces, (places - were_at) * is_own) / 2

    velocity.ravel()[fixed], acceleration = _support_rates(supports, end, step / 3)
    support_forces = np.zeros(velocity.shape)
    support_forces.ravel()[fixed] = mass[fixed] * acceleration + forces[len(loaded) :]
    has_changed = anywhere(tracker.phase != start.crack.phase) or not start.crack.xi_is_optimal
    crack = body.phase_field.crack(tracker.phase.copy()) if has_changed else start.crack
    return replace(
        start,
        t=end,
        crack=crack,
        deformation=body.elasticity.deformation(displacement, crack.degradation, start.deformation.history),
        state={**start.state, VELOCITY: velocity},
        work=work + dot(support_mass, velocity.take(fixed) ** 2) / 2,
        dynamic_support_forces=support_forces,
        change=0.0,
    )


def _support_rates(supports: Supports, t: float, instant: float) -> tuple[Floats, Floats]:
    """The velocities and accelerations of the Dirichlet values, by backward differences of second order."""
    now = supports.displacements(t)
    a, b, c = (now - supports.displacements(max(t - count * instant, 0.0)) for count in (1, 2, 3))
    return (4 * a - b) / (2 * instant), (5 * a - 4 * b + c) / instant**2


@kernel
def _leapfrog(
    resisting: Floats, inverse_mass: Floats, kick: float, drift: float, velocity: Floats, displacement: Floats
) -> None:
    """Let the forces act for the time `kick`, and then the velocities for the time `drift`."""
    for i in range(len(velocity)):
        velocity[i] -= kick * inverse_mass[i] * resisting[i]
        displacement[i] += drift * velocity[i]

"""Central differences on one mesh, with φ and ξ minimising the energy after each move."""

from dataclasses import replace

import numpy as np

from at1sim.arrays import Floats
from at1sim.dynamics.motion import Motion
from at1sim.runtime import interruptions
from at1sim.runtime.compiled import kernel


def advanced(start: Motion, end: float, steps: int) -> Motion:
    """The motion at the time `end`, after so many equal steps."""
    body, inertia, times = start.body, start.inertia, np.linspace(start.t or 0.0, end, steps + 1).tolist()
    drive, tracker, mass, shape = inertia.drive, inertia.tracker, inertia.mass, start.velocity.shape
    step, held, loaded = (end - times[0]) / steps, drive.held, drive.loaded
    displacement, velocity = (
        each.reshape(body.space.size, -1).copy() for each in (start.strain.displacement, start.velocity)
    )
    acted_on, held_mass = np.concatenate([loaded, held]), mass[held // velocity.shape[1]]
    internal, lightness = inertia.forces, np.repeat(1 / mass, velocity.shape[1])

    def move_on(t: float, kick: float, drift: float) -> tuple[Floats, Floats]:
        """Returns the forces and the displacements at t: of the loaded places, then of the grips less their inertia."""
        resisting, applied, places = internal.total().ravel(), drive.forces(t), displacement.take(acted_on)
        resisting[loaded] -= applied
        _leap(resisting, lightness, kick, drift, velocity.ravel(), displacement.ravel())
        return np.concatenate([applied, resisting[held]]), places

    internal.start(tracker.start(start.crack.phase))
    internal.evaluate(displacement)
    work = start.work - held_mass @ velocity.take(held) ** 2 / 2
    forces, places = move_on(times[0], step / 2, step)
    for t in times[1:]:
        interruptions.poll()
        displacement.ravel()[held] = drive.displacements(t)
        internal.evaluate(displacement)
        tracker.follow(internal)
        before, were_at = forces, places
        forces, places = move_on(t, step / 2, 0.0) if t == end else move_on(t, step, step)
        work += (before + forces) @ (places - were_at) / 2

    velocity.ravel()[held], acceleration = drive.rates(end, step / 3)
    support_forces = np.zeros(shape)
    support_forces.ravel()[held] = held_mass * acceleration + forces[len(loaded) :]
    is_as_it_was = np.array_equal(tracker.phase, start.crack.phase) and start.crack.xi_is_optimal
    crack = start.crack if is_as_it_was else body.damage.crack(tracker.phase.copy())
    return replace(
        start,
        t=end,
        crack=crack,
        strain=body.physics.strain(displacement.reshape(shape), crack.degradation),
        velocity=velocity.reshape(shape),
        work=float(work + held_mass @ velocity.take(held) ** 2 / 2),
        support_forces=support_forces,
        change=0.0,
    )


@kernel
def _leap(
    resisting: Floats, lightness: Floats, kick: float, drift: float, velocity: Floats, displacement: Floats
) -> None:
    """Let the forces act for the time `kick`, and then the velocities for the time `drift`."""
    for i in range(len(velocity)):
        velocity[i] -= kick * lightness[i] * resisting[i]
        displacement[i] += drift * velocity[i]

"""Central differences on one mesh, with φ and ξ minimising the energy after each move."""

from dataclasses import replace

import numpy as np

from at1sim.arrays import Floats
from at1sim.dynamics.motion import Motion
from at1sim.fem.lumping import Incidence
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
    applied, unbalanced = np.zeros(velocity.shape), np.empty(velocity.shape)
    cell_forces = np.empty((len(tracker.all_cells), 4, velocity.shape[1]))
    driving, degradation = np.empty(body.space.basis.weights.shape), tracker.terms.degradation
    acted_on, held_mass = np.concatenate([loaded, held]), mass[held // velocity.shape[1]]

    def accelerate(t: float, duration: float) -> Floats:
        """Returns the forces on the loaded places, and those of the grips less their own inertia."""
        applied.ravel()[loaded] = forces = drive.forces(t)
        _kick(inertia.around, cell_forces, applied, mass, duration, unbalanced, velocity)
        return np.concatenate([forces, -unbalanced.take(held)])

    tracker.start(start.crack.phase)
    body.physics.fill_forces(tracker.all_cells, displacement, degradation, cell_forces, driving)
    work = start.work - held_mass @ velocity.take(held) ** 2 / 2
    forces, places = accelerate(times[0], step / 2), displacement.take(acted_on)
    for t in times[1:]:
        interruptions.poll()
        _drift(velocity.ravel(), step, displacement.ravel())
        displacement.ravel()[held] = drive.displacements(t)
        body.physics.fill_forces(tracker.all_cells, displacement, degradation, cell_forces, driving)
        body.physics.fill_forces(tracker.follow(driving), displacement, degradation, cell_forces, driving)
        before, were_at = forces, places
        forces, places = accelerate(t, step / 2 if t == end else step), displacement.take(acted_on)
        work += (before + forces) @ (places - were_at) / 2

    velocity.ravel()[held], acceleration = drive.rates(end, step / 3)
    support_forces = np.zeros(shape)
    support_forces.ravel()[held] = held_mass * acceleration - unbalanced.take(held)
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
def _drift(velocity: Floats, duration: float, displacement: Floats) -> None:
    for i in range(len(velocity)):
        displacement[i] += duration * velocity[i]


@kernel
def _kick(
    around: Incidence,
    cell_forces: Floats,
    applied: Floats,
    mass: Floats,
    duration: float,
    unbalanced: Floats,
    velocity: Floats,
) -> None:
    """Sum each node's forces, and let them act for a while. With one component, the first is also the last."""
    (start, uses), last = around, velocity.shape[1] - 1
    forces = cell_forces.reshape(-1, last + 1)
    for i in range(len(mass)):
        x, y = applied[i, 0], applied[i, last]
        for k in range(start[i], start[i + 1]):
            x -= forces[uses[k], 0]
            y -= forces[uses[k], last]
        unbalanced[i, 0], unbalanced[i, last] = x, y
        share = duration / mass[i]
        velocity[i, 0], velocity[i, last] = velocity[i, 0] + share * x, velocity[i, last] + share * y

"""Alternate minimisation, carried on until nothing changes and the forces balance."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from at1sim.arrays import Floats
from at1sim.case.sections import Solver
from at1sim.solver.acceleration import Accelerator
from at1sim.solver.damage import Bounds
from at1sim.solver.damping import Damper
from at1sim.solver.directions import faces
from at1sim.solver.solution import Solution, relative_change

_NUDGE = 0.01
_FLAT = 0.99  # the median update over the greatest, in a zone that softens uniformly
_ROUND_OFF = 1e-8
_PATIENCE = 10  # iterations for which φ may wait on the displacement


def alternate(start: Solution, settings: Solver) -> Iterator[Solution]:
    """Yield after each solve for φ, ξ and the displacement, and stop after the iterate that has converged."""
    physics, damage, load, bounds = start.body.physics, start.body.damage, start.load, start.bounds

    def balanced(phase: Floats, near: Solution) -> Solution:
        crack = damage.crack(phase)
        return replace(near, crack=crack, strain=physics.rebalance(near.strain, crack.degradation, load))

    def if_better(guess: Floats, plain: Floats, now: Solution) -> Solution | None:
        if not physics.has_one_energy:  # mixing can then lead back to a saddle, from which alternation is moving away
            return balanced(guess, now) if (guess - now.crack.phase) @ (plain - now.crack.phase) > 0 else None
        trial = balanced(guess, now)
        return trial if trial.potential_energy < now.potential_energy else None

    now = replace(start, strain=physics.equilibrate(start.strain, load))
    accelerator, is_first, waiting = Accelerator(settings.acceleration), True, 0
    damper = Damper(not physics.has_one_energy)
    # Where the material softens gradually, a change of φ far under the tolerance still moves the stiffness.
    settled_change = _ROUND_OFF * settings.tol if damage.softens_gradually else settings.tol
    while True:
        phase = damage.minimise(now.crack, physics.driving_force(now.strain), bounds)
        change = relative_change(phase, now.crack.phase)
        if is_first and change == 0 and physics.is_linear and now.crack.xi_is_optimal:
            yield replace(now, change=0.0)
            return
        following = None
        if change >= settled_change:
            phase = nudged(phase, faces(now), bounds) if is_first else damper.damped(now.crack.phase, phase)
            if (guess := accelerator.guess(now.crack.phase, phase)) is not None:
                following = if_better(bounds.clip(guess), phase, now)
                if following is None:
                    accelerator.restart()
        waiting = waiting + 1 if change < settings.tol else 0
        following = following or balanced(phase, now)
        if waiting > _PATIENCE and not physics.law.is_linear:
            following = replace(following, strain=physics.settle(following.strain, load))
        change = max(change, relative_change(following.strain.displacement, now.strain.displacement))
        if not now.crack.xi_is_optimal:
            change = np.inf  # φ has yet to be solved with the optimal ξ
        if change < settings.tol:  # a soft part's large displacement can hide a stiff part's change
            change = max(change, physics.imbalance(following.strain, load))
        now, is_first = replace(following, change=change), False
        yield now
        if change < settings.tol:
            return


def settled(start: Solution) -> Solution:
    """From a linear solve to equilibrium under the law, for the φ that it has, to a tenth of a per cent in energy."""
    physics, load, strain = start.body.physics, start.load, start.strain
    for _ in range(_PATIENCE if load.strains else 0):
        before, strain = strain.energy, physics.settle(strain, load)
        if abs(strain.energy - before) <= 1e-3 * before:
            break
    return replace(start, strain=strain)


def nudged(phase: Floats, sides: Floats, bounds: Bounds) -> Floats:
    """Tilt the first update slightly towards one face of the crack.

    A crack centred on a mesh line is a saddle of the energy, which round-off would leave at an arbitrary
    step.
    """
    room = np.minimum(bounds.upper - phase, phase - bounds.lower)
    if not room.any() or np.median(room[room > 0]) > _FLAT * room.max():  # a uniform zone has no faces yet
        return phase
    side = sides - np.average(sides, weights=room)
    spread = np.sqrt(np.average(side**2, weights=room))
    if spread <= _ROUND_OFF * abs(sides).max():  # the moving nodes lie on neither face
        return phase
    return bounds.clip(phase + _NUDGE * room * np.tanh(side / spread))

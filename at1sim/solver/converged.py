"""Alternate minimisation, carried on until nothing changes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from at1sim.arrays import Floats
from at1sim.problem.loads import Load
from at1sim.solver.acceleration import Accelerator
from at1sim.solver.damage import Bounds
from at1sim.solver.staggered import Iterate, System, relative_change

_NUDGE = 0.01
_ROUND_OFF = 1e-8


def alternate(
    system: System, load: Load, bounds: Bounds, displacement: Floats, phase: Floats, xi: Any = None
) -> Iterator[Iterate]:
    """Yield after each solve for φ, ξ and Φ, and stop after the iterate that has converged."""
    mechanics, damage, settings = system.mechanics, system.damage, system.body.case.solver

    def balanced(phase: Floats, near: Iterate) -> Iterate:
        crack = damage.crack(phase)
        return Iterate(mechanics.rebalance(near.strain, crack.degradation, load), crack)

    crack = damage.crack(bounds.clip(phase), xi)
    weight = 1.0 if mechanics.is_linear else mechanics.strain(displacement, crack.degradation).weight
    now = Iterate(mechanics.equilibrate(displacement, crack.degradation, weight, load), crack)
    accelerator, is_first = Accelerator(settings.acceleration), True
    while True:
        phase = damage.minimise(now.crack, mechanics.driving_force(now.strain), bounds)
        change = relative_change(phase, now.crack.phase)
        if is_first and change == 0 and mechanics.is_linear and xi is None:
            yield Iterate(now.strain, now.crack, 0.0)
            return
        following = None
        if change >= settings.tol:
            phase = _nudged(phase, now.strain.displacement, bounds) if is_first else phase
            if (guess := accelerator.guess(now.crack.phase, phase)) is not None:
                following = balanced(bounds.clip(guess), now)
                if _energy(following, load) >= _energy(now, load):
                    following = None
                    accelerator.restart()
        following = following or balanced(phase, now)
        change = max(change, relative_change(following.strain.displacement, now.strain.displacement))
        if is_first and xi is not None:
            change = np.inf  # φ has yet to be solved with the optimal ξ
        now, is_first = Iterate(following.strain, following.crack, change), False
        yield now
        if change < settings.tol:
            return


def _energy(iterate: Iterate, load: Load) -> float:
    strain, crack = iterate.strain, iterate.crack
    return strain.energy + crack.surface_energy + crack.regularisation_excess - float(load.force @ strain.displacement)


def _nudged(phase: Floats, displacement: Floats, bounds: Bounds) -> Floats:
    """Tilt the first update slightly towards one face of the crack.

    A crack centred on a mesh line is a saddle of the energy, which round-off would leave at an arbitrary
    step. Φ tells the two faces apart whatever the units, the axes or the numbering.
    """
    room = np.minimum(bounds.upper - phase, phase - bounds.lower)
    if not room.any():
        return phase
    side = displacement - np.average(displacement, weights=room)
    spread = np.sqrt(np.average(side**2, weights=room))
    if spread <= _ROUND_OFF * abs(displacement).max():  # the moving nodes lie on neither face
        return phase
    return bounds.clip(phase + _NUDGE * room * np.tanh(side / spread))

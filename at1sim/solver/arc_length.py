"""An arc-length method: the staggered iteration with the crack's growth prescribed, and the load t as an unknown.

The constraint is like that of Singh, Verhoosel, de Borst and van Brummelen (Finite Elem. Anal. Des. 113, 2016). If the
loads are proportional to t and the law is linear, so is the displacement, whatever the split. The driving force then
goes as t², and each solve for φ can choose the t that gives the growth.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from at1sim.arrays import Floats
from at1sim.case.sections import Solver
from at1sim.errors import SolverError
from at1sim.physics.equilibrium import FINE
from at1sim.solver.acceleration import Accelerator, UnderRelaxation
from at1sim.solver.perturbation import perturbed
from at1sim.solver.solution import Solution
from at1sim.solver.staggered import extrapolated, first_iterate, tested, with_u_solved

_LINEAR_ENOUGH = 0.02  # a change of t² that φ can follow along its tangent
# Just past a uniform threshold, a tiny change of t² moves many nodes off their bounds.
_NEAR_ENOUGH = 0.3  # of the growth
_GREATEST_FACTOR = 1.5  # on t², in one trial
_MOST_TRIALS = 60
_NO_LOAD = 1e-100  # of the highest. The square of that ratio would soon overflow


def arc_length(growth: float, highest: float, start: Solution, settings: Solver) -> Iterator[Solution]:
    """A scheme, once the growth and the highest t are given. At that t the crack may grow less."""
    now, halo = first_iterate(start), start.body.space.halo
    accelerator = Accelerator(settings.acceleration, halo)
    under_relaxation = UnderRelaxation(now.body.elasticity.material, halo)
    for iteration in count():
        if now.load.t < _NO_LOAD * highest:
            raise SolverError("the load has fallen to nothing, and no load gives the crack the growth of this step")
        most = (highest / now.load.t) ** 2
        phase, factor = _phase_and_factor(now, growth, most)
        phase = perturbed(phase, now) if iteration == 0 else phase
        scale, before = float(np.sqrt(factor)), now.deformation
        scaled = replace(before, displacement=scale * before.displacement, energy=factor * before.energy)
        at_load = replace(now, t=float(highest if factor == most else scale * now.load.t), deformation=scaled)
        relaxed = under_relaxation.applied(now.crack.phase, phase)
        # Every update has the same growth, and so nearly has any guess that is made of them.
        new = extrapolated(at_load, relaxed, accelerator, FINE) if iteration else None
        new = new or with_u_solved(at_load, relaxed, FINE)
        moved = now.relative_change(new.deformation.displacement, before.displacement)
        now = tested(new, max(now.relative_change(phase, now.crack.phase), moved), settings.tol)
        yield now
        if now.change < settings.tol:
            return


def _phase_and_factor(now: Solution, growth: float, most: float) -> tuple[Floats, float]:
    """The φ that has this growth, and the factor on the driving force that gives it: Newton's method in a bracket."""
    phase_field, bounds, force = now.body.phase_field, now.bounds, now.driving_force
    factor, low, high = min(1.0, most), 0.0, np.inf
    for _ in range(_MOST_TRIALS):
        phase = phase_field.minimise(now.crack, factor * force, bounds)
        lacking = growth - phase_field.growth(now.previous_phase, phase)
        if lacking > 0 and factor == most:
            break
        low, high = (factor, high) if lacking > 0 else (low, factor)
        rate = phase_field.sensitivity(factor * force, phase, bounds)
        slope = phase_field.growth(phase, phase + 1e-4 * rate) / 1e-4
        change = lacking / slope if slope > 0 else np.copysign(np.inf, lacking)
        if abs(change) <= _LINEAR_ENOUGH and abs(lacking) <= _NEAR_ENOUGH * growth and factor * (1 + change) < most:
            return bounds.clip(phase + change * rate), factor * (1 + change)
        if high - low <= 1e-9 * low:
            break
        factor = min(factor * np.clip(1 + change, 1 / _GREATEST_FACTOR, _GREATEST_FACTOR), most)
        factor = factor if low < factor < high else (low + high) / 2
    return phase, factor

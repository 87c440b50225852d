"""Alternate minimisation in which the crack's growth is given, and t is the unknown.

If the loads are proportional to t and the law is linear, so is the displacement, whatever the split. The driving
force then goes as t², and each solve for φ can choose the t that gives the growth.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from at1sim.arrays import Floats
from at1sim.case.sections import Solver
from at1sim.solver.converged import nudged
from at1sim.solver.damping import Damper
from at1sim.solver.directions import faces
from at1sim.solver.solution import Solution, relative_change

_LINEAR_ENOUGH = 0.02  # a change of t² that φ can follow along its tangent
# Just past a uniform threshold, a tiny change of t² moves many nodes off their bounds.
_NEAR_ENOUGH = 0.3  # of the growth
_BOLDEST = 1.5  # the greatest factor on t² in one trial
_MOST_TRIALS = 60


def growing_by(growth: float, top: float, start: Solution, settings: Solver) -> Iterator[Solution]:
    """A scheme, once the growth and the greatest t are given. At that t the crack may grow less."""
    physics, damage, bounds = start.body.physics, start.body.damage, start.bounds
    now, is_first = replace(start, strain=physics.equilibrate(start.strain, start.load)), True
    damper = Damper(not physics.has_one_energy)
    while True:
        most = (top / now.load.t) ** 2
        phase, factor = _phase_and_factor(now, growth, most)
        phase = nudged(phase, faces(now), bounds) if is_first else phase
        scale, crack = float(np.sqrt(factor)), damage.crack(damper.damped(now.crack.phase, phase))
        following = replace(now, t=float(top if factor == most else scale * now.load.t), crack=crack)
        scaled = replace(now.strain, displacement=scale * now.strain.displacement, energy=factor * now.strain.energy)
        strain = physics.rebalance(scaled, crack.degradation, following.load)
        change = max(
            relative_change(phase, now.crack.phase), relative_change(strain.displacement, now.strain.displacement)
        )
        if change < settings.tol:
            change = max(change, physics.imbalance(strain, following.load))
        now, is_first = replace(following, strain=strain, change=change), False
        yield now
        if change < settings.tol:
            return


def _phase_and_factor(now: Solution, growth: float, most: float) -> tuple[Floats, float]:
    """Newton's method on the factor of the driving force, kept inside a bracket."""
    damage, bounds, force = now.body.damage, now.bounds, now.driving_force
    factor, low, high = min(1.0, most), 0.0, np.inf
    for _ in range(_MOST_TRIALS):
        phase = damage.minimise(now.crack, factor * force, bounds)
        lacking = growth - damage.growth(now.previous_phase, phase)
        if lacking > 0 and factor == most:
            break
        low, high = (factor, high) if lacking > 0 else (low, factor)
        rate = damage.rate(factor * force, phase, bounds)  # for each unit of log(factor)
        slope = damage.growth(phase, phase + 1e-4 * rate) / 1e-4
        change = lacking / slope if slope > 0 else np.copysign(np.inf, lacking)
        if abs(change) <= _LINEAR_ENOUGH and abs(lacking) <= _NEAR_ENOUGH * growth and factor * (1 + change) < most:
            return bounds.clip(phase + change * rate), factor * (1 + change)
        if high - low <= 1e-9 * low:
            break
        factor = min(factor * np.clip(1 + change, 1 / _BOLDEST, _BOLDEST), most)
        factor = factor if low < factor < high else (low + high) / 2
    return phase, factor

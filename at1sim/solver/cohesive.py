"""The φ problem of PF-CZM:  minimise ∫ ½ H ω(φ) + a ξ |∇φ|² + a (1 − φ²)/ξ  between bounds.

It is neither quadratic nor convex. Each Newton step solves the bounded quadratic problem of AT1, with the true
slope and only the positive part of the curvature, and a line search guards it.
"""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Coefficient, Floats, Mask
from at1sim.case.sections import Material
from at1sim.fem import forms
from at1sim.fem.space import Space
from at1sim.model import cohesive
from at1sim.model.cohesive import SOFTENING, Softening
from at1sim.physics.line_search import step_length
from at1sim.problem.materials import Materials
from at1sim.runtime.compiled import kernel
from at1sim.solver.damage import Bounds, Crack, Damage

_SLACK = 0.1  # of a step's own slope, that may be left to the next alternation
_MOST_STEPS = 40  # the scheme goes on if they are not enough, since φ has then changed

_degradation = kernel(cohesive.degradation)


class _Local(NamedTuple):
    """At the quadrature points: φ, the slope in it of the energy's density, and the positive part of its curvature."""

    phase: Floats
    slope: Floats
    curvature: Floats


class CohesiveDamage(Damage):
    softens_gradually = True

    def __init__(
        self, space: Space, materials: Materials, settings: Material, critical: Coefficient, may_heal: bool
    ) -> None:
        """`critical` is the driving force under a uniform stress that equals the strength: 2ψc."""
        super().__init__(space, materials, settings, "fixed", may_heal)
        self._critical, self._law = critical, SOFTENING[settings.softening]
        self._a1 = space.spread(4 * materials.a / (materials.intact_xi * critical))

    def critical_force(self, xi: Coefficient) -> Coefficient:
        return self._critical

    def pull(self, crack: Crack) -> Floats:
        return self._terms(crack.point_phase)[1] / (self._a1 * np.maximum(crack.point_phase, 1e-30))

    def minimise(self, crack: Crack, driving_force: Floats, bounds: Bounds) -> Floats:
        space, phase = self._space, crack.phase
        self._take_length(crack.xi)
        here = self._at(crack.point_phase, driving_force)
        for _ in range(_MOST_STEPS):
            points, slope, curvature = here
            source = forms.load_vector(space.basis, curvature * points - slope, space.all_rows)
            target = self._minimise_quadratic(phase, points, curvature, source, (points < 1) | (slope > 0), bounds)
            if np.array_equal(target, phase):
                break
            length, here, is_near = self._searched(phase, target - phase, here, driving_force)
            phase = target if length == 1 else bounds.clip(phase + length * (target - phase))
            if is_near:
                break
        return phase

    def gradient(self, crack: Crack, driving_force: Floats, rows: Mask) -> Floats:
        basis = self._space.basis
        local = forms.load_vector(basis, self._at(crack.point_phase, driving_force).slope, rows)
        return local + forms.apply_diffusion(basis, self._diffusion, crack.phase, rows)

    def _searched(self, phase: Floats, step: Floats, start: _Local, force: Floats) -> tuple[float, _Local, bool]:
        """How much of the step to take, the terms there, and whether the quadratic problem foresaw them."""
        space, reached = self._space, start
        moved = forms.value(space.basis, step)
        diffused = forms.apply_diffusion(space.basis, self._diffusion, step, space.all_rows)
        cross, square = float(diffused @ (phase - 1)), float(diffused @ step)

        def slope(length: float) -> float:
            nonlocal reached
            reached = self._at(start.phase + length * moved, force) if length else start
            return space.integral(reached.slope * moved) + cross + length * square

        length = step_length(slope, at_start := slope(0))
        unforeseen = space.integral(abs((reached.slope - start.slope - start.curvature * moved) * moved))
        return length, reached, at_start >= 0 or (length == 1 and unforeseen <= -_SLACK * at_start)

    def _at(self, points: Floats, force: Floats) -> _Local:
        _, slope, curvature = self._terms(points)
        healing = 2 * self._threshold
        return _Local(points, force / 2 * slope - healing * points, np.maximum(force / 2 * curvature - healing, 0))

    def _degradation(self, point_phase: Floats) -> Floats:
        return (1 - self.kappa) * self._terms(point_phase)[0] + self.kappa

    def _half_slope(self, point_phase: Floats) -> Floats:
        return self._terms(point_phase)[1] / 2

    def _terms(self, points: Floats) -> Floats:
        return _tabulated(points, self._a1, self._law)


@kernel
def _tabulated(points: Floats, a1: Floats, law: Softening) -> Floats:
    """ω and its two derivatives, as (3, cells, points)."""
    terms = np.empty((3, *points.shape))
    for cell in range(points.shape[0]):
        for q in range(points.shape[1]):
            phase, a = points[cell, q], a1[cell, q]
            intact = 1.0, a, 2 * a * (a - law.p - law.a2)  # as most points are
            found = intact if phase >= 1 else _degradation(max(phase, 0.0), a, law)
            terms[0, cell, q], terms[1, cell, q], terms[2, cell, q] = found
    return terms

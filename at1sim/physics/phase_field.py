"""The phase field φ and its length ξ: their energies, and the φ problem.

With u and ξ frozen, φ minimises  ∫ ½ H ω(φ) + a w(1 − φ)/ξ + a ξ |∇φ|²  between bounds. a, w and ω are those of
`model/crack.py`. The driving force H is about 2ψ⁺ at the present strain. It is no history field: the upper bound on φ
is what keeps a crack from healing.

In AT1 and AT2 this is one bounded reaction–diffusion problem. Otherwise, as in PF-CZM, each step of Newton's method is
such a problem, with only the positive part of the curvature, and a line search guards it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from at1sim.arrays import Coefficient, Floats, Mask, as_rows
from at1sim.case.sections import Case
from at1sim.errors import SolverError
from at1sim.fem import forms
from at1sim.fem.damage import CrackData, CrackPoints, damage_kernels
from at1sim.fem.scalar_problem import Bounds, Coefficients, ScalarProblem, residual
from at1sim.fem.space import Space
from at1sim.linalg.line_search import step_length
from at1sim.linalg.reductions import anywhere
from at1sim.model.crack import SOFTENING, CrackFunctional, quadratic_degradation
from at1sim.model.length import optimal_length
from at1sim.physics.uniform import unit_driving_force
from at1sim.problem.properties import Properties
from at1sim.registry import CRACK_FUNCTIONALS
from at1sim.runtime import threads

NOT_CONVERGED = "the bounded solve for φ did not converge. Check the mesh for slivers"
_CRACK_PHASE = 0.05  # under which `irreversibility: crack` keeps φ from rising
_FORCING = 0.1  # of a Newton step's own slope, that may be left to the next staggered iteration
_MOST_STEPS = 40  # the staggered iteration goes on if they are not enough, since φ has then changed


@dataclass(frozen=True, eq=False)
class Crack:
    """A phase field, and what follows from it at the quadrature points."""

    phase: Floats
    point_phase: Floats
    degradation: Floats
    xi: Coefficient  # one number, unless it is local
    surface_energy: float
    regularisation_excess: float  # ∫ a η/ξ + δ ξ, less its intact value, whose size would swamp small changes
    xi_is_optimal: bool


class PhaseField:
    """The case's crack functional on one mesh, of unit thickness."""

    def __init__(self, space: Space, properties: Properties, case: Case, kappa: float) -> None:
        self._space, self._properties, self.kappa, self.xi_mode = space, properties, kappa, case.xi.mode
        self._may_heal, self._problem = case.solver.irreversibility == "crack", ScalarProblem(space)
        self.functional: CrackFunctional = CRACK_FUNCTIONALS[case.material.model]
        a, xi, delta = properties.a, properties.intact_xi, properties.delta
        softening = SOFTENING[case.material.softening if self.functional.is_cohesive else "linear"]
        a1: Coefficient = softening.a1
        if self.functional.is_cohesive:
            self.unit_driving_force = unit_driving_force(case, properties)
            a1 = 4 * a / (xi * self.critical_force(xi))
        self.rows = partial(as_rows, points=space.basis.weights.shape[1])
        varying = map(self.rows, (a, delta, properties.breakable, a1))
        self.data = CrackData._make([*varying, softening, *map(float, (self.functional.m, properties.eta, kappa))])
        self.kernels = damage_kernels(self.functional.degradation)
        self.intact_regularisation = space.integral(space.spread(a * properties.eta / xi + delta * xi))

    def crack(self, phase: Floats, xi: Coefficient | None = None) -> Crack:
        """Evaluate φ with the ξ that is optimal for it, or with a first guess: the intact ξ, unless it is global."""
        space, intact, is_optimal = self._space, self._properties.intact_xi, xi is None
        is_local = self.xi_mode == "local" and is_optimal
        points = self.new_points(is_local)
        threads.over(
            self.kernels.evaluate, space.all_cells, space.basis, self.data, phase, self.rows(intact), is_local, points
        )
        local, gradient, excess = map(space.over_cells, points.integrals)
        if self.xi_mode == "global":
            ratio = self.optimal_ratio(local, gradient) if xi is None else float(xi / intact)
            xi, local, gradient = xi or ratio * intact, local / ratio, gradient * ratio
            excess = self.intact_regularisation / 2 * (ratio - 1) ** 2 / ratio
        else:
            xi = points.xi if is_local else space.spread(intact) if self.xi_mode == "local" else intact
        if not np.isfinite(local + gradient + excess):
            raise SolverError("the crack's energy is not finite. Check the units of material.Gc and of ξ")
        return Crack(phase, points.phase, points.degradation, xi, local + gradient, excess, is_optimal)

    def optimal_ratio(self, local: float, gradient: float) -> float:
        """A global ξ over the intact one, given the two terms of the surface energy at the intact one."""
        half = self.intact_regularisation / 2  # its two terms are equal there
        return float(optimal_length(local + half, gradient + half))

    def upper_bound(self, previous: Floats) -> Floats:
        """The greatest φ that irreversibility allows after this one."""
        return np.where(previous < _CRACK_PHASE, previous, 1.0) if self._may_heal else previous

    def minimise(self, crack: Crack, driving_force: Floats, bounds: Bounds, forcing: float = 0.0) -> Floats:
        """The φ of least energy between the bounds, near that of `crack`. `forcing` is that of `bounded.minimise`."""
        phase, (expansion, may_fall) = crack.phase, self._expanded(crack.point_phase, crack.xi, driving_force)
        for _ in range(_MOST_STEPS):
            if (target := self._problem.minimise(expansion, phase, bounds, may_fall, forcing)) is None:
                raise SolverError(NOT_CONVERGED)
            if self.functional.is_quadratic or not anywhere(target != phase):
                return target
            length, expansion, may_fall, is_near = self._line_search(phase, target, expansion, crack.xi, driving_force)
            phase = target if length == 1 else bounds.clip(phase + length * (target - phase))
            if is_near:
                break
        return phase

    def solve_and_clip(self, crack: Crack, driving_force: Floats, bounds: Bounds) -> Floats:
        """The paper's update: the minimiser without irreversibility, cut off at the bounds."""
        expansion, _ = self._expanded(crack.point_phase, crack.xi, driving_force)
        free = (bounds.lower < bounds.upper) | (bounds.upper == 0)
        phase = self._problem.solve(expansion, crack.phase, free) if anywhere(driving_force) else None
        return crack.phase if phase is None else bounds.clip(phase)  # with no load, the minimiser runs off upwards

    def gradient(self, crack: Crack, driving_force: Floats, rows: Mask) -> Floats:
        """Of the energy in φ, in these rows."""
        expansion, _ = self._expanded(crack.point_phase, crack.xi, driving_force)
        return -residual(self._space, expansion, crack.phase, rows)

    def inverse(self, free: Mask) -> Callable[[Floats], Floats] | None:
        """Solves with the matrix of the latest `minimise`, on some of the nodes that it left between their bounds."""
        return self._problem.inverse(free)

    def sensitivity(self, driving_force: Floats, phase: Floats, bounds: Bounds) -> Floats:
        """How the `phase` that `minimise` has just given changes with the logarithm of the driving force."""
        if not (solve := self.inverse((bounds.lower < phase) & (phase < bounds.upper))):
            return np.zeros_like(phase)
        slopes = self._degradation_slopes(forms.value(self._space.basis, phase))
        return -solve(forms.load_vector(self._space, driving_force / 2 * slopes))

    def critical_force(self, xi: Coefficient) -> Coefficient:
        """The driving force at which uniform material starts to damage or, in AT2, has lost much of its stiffness."""
        if self.functional.is_cohesive:
            return self.unit_driving_force * self._properties.strength**2
        return self.functional.critical_force(self._properties.a, xi)

    def effective_share(self, crack: Crack) -> Floats:
        """ω′/w′, over its intact value. Damage goes on where this share of H reaches the critical force."""
        functional, phase = self.functional, crack.point_phase
        if functional.degradation is quadratic_degradation and functional.m in (0, 1):
            return phase
        share = self._degradation_slopes(phase) / self._degradation_slopes(np.ones_like(phase))
        resistance = functional.dissipation_slope(1 - phase) / functional.m if functional.has_threshold else 1
        return share / np.maximum(resistance, 1e-16)

    def growth(self, before: Floats, after: Floats) -> float:
        """The length of a crack through the body's depth that has this much more damage.

        In a crack's profile, a w/ξ is half of the energy.
        """
        dissipation = self.functional.dissipation
        return self._space.halo.dot(self._length_weights, dissipation(1 - after) - dissipation(1 - before))

    def growth_gradient(self, phase: Floats) -> Floats:
        return -self._length_weights * self.functional.dissipation_slope(1 - phase)

    def new_points(self, is_local: bool) -> CrackPoints:
        """Empty arrays for the kernel `evaluate` to fill."""
        shape = self._space.basis.weights.shape
        return CrackPoints(
            np.empty(shape), np.empty(shape), np.empty(shape if is_local else (0, 0)), np.empty((3, shape[0]))
        )

    def new_coefficients(self, xi: Floats) -> Coefficients:
        """Empty arrays for the kernel `expand` to fill."""
        shape = self._space.basis.weights.shape
        return Coefficients(np.empty((max(len(xi), len(self.data.a)), shape[1])), np.empty(shape), np.empty(shape))

    @cached_property
    def _length_weights(self) -> Floats:
        return forms.load_vector(self._space, 2 / (self.functional.cv * self._properties.intact_xi * self._space.depth))

    def _degradation_slopes(self, point_phase: Floats) -> Floats:
        return self.kernels.slopes(self.data, point_phase)

    def _expanded(self, point_phase: Floats, xi: Coefficient, driving_force: Floats) -> tuple[Coefficients, Mask]:
        """The energy to second order about a φ, and the nodes that it may pull down."""
        space, lengths = self._space, self.rows(xi)
        out = self.new_coefficients(lengths), np.zeros(space.size, dtype=bool)
        inputs = space.basis, self.data, point_phase, lengths, driving_force, 0.0
        threads.over(self.kernels.expand, space.all_cells, *inputs, *out)
        return out

    def _line_search(
        self, phase: Floats, target: Floats, start: Coefficients, xi: Coefficient, driving_force: Floats
    ) -> tuple[float, Coefficients, Mask, bool]:
        """How far to go towards the target, the expansion there, and whether the one at the start was accurate."""
        basis, halo, step, moving = self._space.basis, self._space.halo, target - phase, target != phase
        points, expansion, may_fall = phase, start, moving

        def slope(length: float) -> float:
            nonlocal points, expansion, may_fall
            points = forms.value(basis, trial := phase + length * step)
            expansion, may_fall = self._expanded(points, xi, driving_force)
            return -halo.dot(residual(self._space, expansion, trial, moving), step)

        at_start = -halo.dot(residual(self._space, start, phase, moving), step)
        length = step_length(slope, at_start)
        error = (expansion.reaction - start.reaction) * points - (expansion.source - start.source)
        model_error = self._space.integral(abs(error * forms.value(basis, step)))
        return length, expansion, may_fall, at_start >= 0 or (length == 1 and model_error <= -_FORCING * at_start)

"""The phase field and its length: their energies, and the φ problem.

With H and ξ frozen, φ minimises  ∫ ½ H φ² + a ξ |∇φ|² + a (1 − φ)^n / ξ.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from at1sim.arrays import Coefficient, Floats, Mask
from at1sim.case.sections import Material
from at1sim.errors import SolverError
from at1sim.fem import forms
from at1sim.fem.changes import flag_rows
from at1sim.fem.space import Space
from at1sim.linalg import bounded
from at1sim.linalg.pattern import widened
from at1sim.model.crack import CRACK_MODELS, degradation
from at1sim.model.length import optimal_length
from at1sim.problem.materials import Materials

_FIRST_RINGS = 2
_CRACK_PHASE = 0.05  # under which `irreversibility: crack` holds φ down


@dataclass(frozen=True, eq=False)
class Crack:
    """A phase field, and what follows from it at the quadrature points."""

    phase: Floats
    point_phase: Floats
    degradation: Floats
    xi: Coefficient  # one number, unless it is local
    surface_energy: float
    regularisation_excess: float  # over its intact value, whose size would swamp small changes
    xi_is_optimal: bool


@dataclass(frozen=True, eq=False)
class Bounds:
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, ceiling: Floats, prescribed: Floats) -> "Bounds":
        """Irreversibility, and the boundary values of φ, which cannot heal it either."""
        upper = np.fmin(ceiling, prescribed)
        return cls(np.where(np.isnan(prescribed), 0, upper), upper)

    def clip(self, phase: Floats) -> Floats:
        return np.minimum(np.maximum(phase, self.lower), self.upper)


class Damage:
    """AT1 and AT2."""

    softens_gradually = False

    def __init__(self, space: Space, materials: Materials, settings: Material, xi_mode: str, may_heal: bool) -> None:
        self._space, self._materials, self.kappa, self._mode = space, materials, settings.kappa, xi_mode
        self._may_heal = may_heal
        self.model = CRACK_MODELS[settings.model]
        self._factor = space.new_factor()
        self._matrix = np.zeros(len(space.pattern.columns))
        self._intact_density = self._regularisation_density(materials.intact_xi)
        self.intact_regularisation = space.integral(space.spread(self._intact_density))
        self._last_xi: Coefficient | None = None

    def ceiling(self, previous: Floats) -> Floats:
        """The greatest φ that irreversibility allows after this one."""
        return np.where(previous < _CRACK_PHASE, previous, 1.0) if self._may_heal else previous

    def critical_force(self, xi: Coefficient) -> Coefficient:
        """The driving force at which uniform material starts to damage or, in AT2, has lost much of its stiffness."""
        return self._materials.a / xi

    def pull(self, crack: Crack) -> Floats:
        """The share of the driving force that counts against the critical one, where φ has fallen."""
        return crack.point_phase

    def crack(self, phase: Floats, xi: Coefficient | None = None) -> Crack:
        """Evaluate φ with the ξ that is optimal for it, unless one is given."""
        space, materials, mode, is_optimal = self._space, self._materials, self._mode, xi is None
        a, eta, delta = materials.a, materials.eta, materials.delta
        point_phase, slope = forms.value(space.basis, phase), forms.squared_gradient(space.basis, phase)
        dissipation = self.model.dissipation(1 - point_phase)
        if mode == "local":
            xi = optimal_length(a * (dissipation + eta), a * slope + delta) if xi is None else space.spread(xi)
            surface = space.integral(dissipation / xi + xi * slope, a)
            excess = space.integral(space.spread(self._regularisation_density(xi) - self._intact_density))
        else:
            local, gradient = space.integral(dissipation, a), space.integral(slope, a)
            intact, excess = materials.intact_xi, 0.0
            if mode == "global":
                # ξ∞² = ∫aη / ∫δ, and the intact regularisation is 2 ξ∞ ∫δ.
                half = self.intact_regularisation / 2
                xi = xi or optimal_length(local + half * intact, gradient + half / intact)
                excess = float(half * (xi - intact) ** 2 / (xi * intact))
            xi = xi or intact
            surface = float(local / xi + xi * gradient)
        if not np.isfinite(surface + excess):
            raise SolverError("the crack's energy is not finite. Check the units of material.Gc and of ξ")
        g = self._degradation(point_phase)
        g = np.where(materials.breakable, g, 1.0) if np.ndim(materials.breakable) else g
        return Crack(phase, point_phase, g, xi, surface, excess, is_optimal)

    def minimise(self, crack: Crack, driving_force: Floats, bounds: Bounds) -> Floats:
        """The exact minimiser between the bounds."""
        space = self._space
        reaction = self._reaction(crack, driving_force)
        source = self._source
        if driving_force.min() < 0:  # ½ H φ² is concave there, and lies under its tangent
            healing = np.maximum(-driving_force, 0)
            reaction, source = (
                reaction + healing,
                source + forms.load_vector(space.basis, healing * crack.point_phase, space.all_rows),
            )
        is_stirred = (crack.point_phase < 1) | (reaction > self.model.slope * self._threshold)
        return self._minimise_quadratic(crack.phase, crack.point_phase, reaction, source, is_stirred, bounds)

    def _minimise_quadratic(
        self, start: Floats, point_phase: Floats, reaction: Floats, source: Floats, is_stirred: Mask, bounds: Bounds
    ) -> Floats:
        """Only a window is solved. φ stays at 1 wherever no point round a node is damaged or over the threshold."""
        space, stirred, phase = self._space, start < 1, start.copy()
        flag_rows(space.basis.unknowns, is_stirred, stirred)
        sinks = stirred & (self._descent(start, point_phase, reaction, source, stirred) < 0)
        unsettled: Mask = (sinks | (phase < bounds.upper)) & (bounds.lower < bounds.upper)
        window, rings = np.zeros_like(unsettled), _FIRST_RINGS
        while unsettled.any():
            added = widened(space.pattern, unsettled, rings) & ~window
            forms.fill_rows(space.basis, space.pattern.row_start, added, self._diffusion, reaction, self._matrix)
            window |= added
            rows = np.flatnonzero(window).astype(np.uint32)
            problem = bounded.BoxProblem(space.pattern, self._matrix, source, bounds.lower, bounds.upper, rows)
            if not bounded.minimise(problem, phase, self._factor):
                raise SolverError("the bounded solve for φ did not converge. Check the mesh for slivers")
            # Outside the window φ was optimal, and still is unless a neighbour has moved.
            unsettled = widened(space.pattern, phase != start, 1) & ~window
            rings *= 2
        return phase

    def rate(self, driving_force: Floats, phase: Floats, bounds: Bounds) -> Floats:
        """How the `phase` that `minimise` has just given changes with the logarithm of the driving force."""
        space, free = self._space, (bounds.lower < phase) & (phase < bounds.upper)
        if not (solve := self.inverse(free)):
            return np.zeros(space.size)
        pulled = driving_force * self._half_slope(forms.value(space.basis, phase))
        return -solve(forms.load_vector(space.basis, pulled, free))

    def inverse(self, free: Mask) -> Callable[[Floats], Floats] | None:
        """Solves with the matrix of the latest `minimise`, on some of the nodes that it left between their bounds."""
        return self._factor.solve if free.any() and self._factor.factorise(self._matrix, free) else None

    def gradient(self, crack: Crack, driving_force: Floats, rows: Mask) -> Floats:
        """Of the energy in φ, in these rows."""
        reaction = self._reaction(crack, driving_force)
        return -self._descent(crack.phase, crack.point_phase, reaction, self._source, rows)

    def is_spent(self, phase: Floats) -> bool:
        """Whether κ is most of the stiffness that is left, at most of these values of φ."""
        return bool(np.median(phase) ** 2 < self.kappa)

    def growth(self, before: Floats, after: Floats) -> float:
        """The length of crack that has this much more damage. In a profile the local term is half the energy."""
        return float(self._length_weights @ (self.model.dissipation(1 - after) - self.model.dissipation(1 - before)))

    def growth_gradient(self, phase: Floats) -> Floats:
        return self._length_weights * (self.model.curvature * phase - self.model.slope)

    @cached_property
    def _length_weights(self) -> Floats:
        space = self._space
        return forms.load_vector(
            space.basis, space.spread(2 / (self.model.cv * self._materials.intact_xi)), space.all_rows
        )

    def solve_and_clip(self, crack: Crack, driving_force: Floats, bounds: Bounds) -> Floats:
        """The paper's update: the minimiser without irreversibility, cut off at the bounds."""
        space = self._space
        reaction = self._reaction(crack, driving_force)
        free = (bounds.lower < bounds.upper) | (bounds.upper == 0)
        forms.fill_rows(space.basis, space.pattern.row_start, free, self._diffusion, reaction, self._matrix)
        if not driving_force.any() or not self._factor.factorise(self._matrix, free):
            return crack.phase  # with no load to speak of, the minimiser runs off above the bound
        descent = self._descent(crack.phase, crack.point_phase, reaction, self._source, free)
        return bounds.clip(crack.phase + self._factor.solve(descent))

    def _degradation(self, point_phase: Floats) -> Floats:
        return degradation(point_phase, self.kappa)

    def _half_slope(self, point_phase: Floats) -> Floats:
        """Of the degradation, less κ."""
        return point_phase

    def _reaction(self, crack: Crack, driving_force: Floats) -> Floats:
        """The coefficient of ½ φ²."""
        self._take_length(crack.xi)
        return driving_force + self.model.curvature * self._threshold if self.model.curvature else driving_force

    def _take_length(self, xi: Coefficient) -> None:
        """Bring the terms that depend on ξ alone up to date."""
        if xi is not self._last_xi:
            space, a = self._space, self._materials.a
            self._last_xi, self._threshold, self._diffusion = xi, a / xi, space.spread(2 * a * xi)
            self._source = self.model.slope * forms.load_vector(space.basis, space.spread(a / xi), space.all_rows)

    def _descent(self, phase: Floats, point_phase: Floats, reaction: Floats, source: Floats, rows: Mask) -> Floats:
        """Minus the energy's gradient, in these rows."""
        basis = self._space.basis
        descent = source - forms.load_vector(basis, reaction * point_phase, rows)
        return descent - forms.apply_diffusion(basis, self._diffusion, phase, rows)

    def _regularisation_density(self, xi: Coefficient) -> Coefficient:
        materials = self._materials
        return materials.a * materials.eta / xi + materials.delta * xi

"""The phase field and its length: their energies, and the φ problem.

With H and ξ frozen, φ minimises  ∫ ½ H φ² + a ξ |∇φ|² + a (1 − φ)^n / ξ.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from at1sim.arrays import Floats, Mask
from at1sim.errors import SolverError
from at1sim.fem import forms
from at1sim.fem.changes import flag_rows
from at1sim.linalg import bounded
from at1sim.linalg.pattern import widened
from at1sim.model.crack import CRACK_MODELS
from at1sim.model.laws import degradation
from at1sim.model.length import optimal_length
from at1sim.problem.body import Body

_FIRST_RINGS = 2


@dataclass(frozen=True, eq=False)
class Crack:
    """A phase field, and what follows from it at the quadrature points."""

    phase: Floats
    point_phase: Floats
    degradation: Floats
    xi: Any  # one number, unless it is local
    surface_energy: float
    regularisation_excess: float  # over its intact value, whose size would swamp small changes


@dataclass(frozen=True, eq=False)
class Bounds:
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, previous: Floats, prescribed: Floats) -> "Bounds":
        """Irreversibility, and the boundary values of φ, which cannot heal it either."""
        upper = np.fmin(previous, prescribed)
        return cls(np.where(np.isnan(prescribed), 0, upper), upper)

    def clip(self, phase: Floats) -> Floats:
        return np.minimum(np.maximum(phase, self.lower), self.upper)


class Damage:
    def __init__(self, body: Body) -> None:
        self._body, materials = body, body.materials
        self._model = CRACK_MODELS[body.case.material.model]
        self._factor = body.space.new_factor()
        self._matrix = np.zeros(len(body.space.pattern.columns))
        self._intact_density = self._regularisation_density(materials.intact_xi)
        self.intact_regularisation = body.integral(body.spread(self._intact_density))
        self._last_xi: Any = None

    def crack(self, phase: Floats, xi: Any = None) -> Crack:
        """Evaluate φ with the ξ that is optimal for it, unless one is given."""
        body, basis = self._body, self._body.space.basis
        materials, mode = body.materials, body.case.xi.mode
        a, eta, delta = materials.a, materials.eta, materials.delta
        point_phase, slope = forms.value(basis, phase), forms.squared_gradient(basis, phase)
        dissipation = self._model.dissipation(1 - point_phase)
        if mode == "local":
            xi = optimal_length(a * (dissipation + eta), a * slope + delta) if xi is None else body.spread(xi)
            surface = body.integral(dissipation / xi + xi * slope, a)
            excess = body.integral(self._regularisation_density(xi) - self._intact_density)
        else:
            local, gradient = body.integral(dissipation, a), body.integral(slope, a)
            intact, excess = materials.intact_xi, 0.0
            if mode == "global":
                # ξ∞² = ∫aη / ∫δ, and the intact regularisation is 2 ξ∞ ∫δ.
                half = self.intact_regularisation / 2
                xi = xi or optimal_length(local + half * intact, gradient + half / intact)
                excess = half * (xi - intact) ** 2 / (xi * intact)
            xi = xi or intact
            surface = local / xi + xi * gradient
        return Crack(phase, point_phase, degradation(point_phase, body.case.material.kappa), xi, surface, excess)

    def minimise(self, crack: Crack, driving_force: Floats, bounds: Bounds) -> Floats:
        """The exact minimiser between the bounds, sought only in a window where φ can move."""
        space = self._body.space
        reaction = self._reaction(crack, driving_force)
        # φ stays at 1 wherever every cell round a node is intact and under the threshold.
        stirred = crack.phase < 1
        is_stirred = (crack.point_phase < 1) | (reaction > self._model.slope * self._threshold)
        flag_rows(space.basis.unknowns, is_stirred, stirred)
        sinks = stirred & (self._descent(crack, reaction, stirred) < 0)
        phase = crack.phase.copy()
        unsettled: Mask = (sinks | (phase < bounds.upper)) & (bounds.lower < bounds.upper)
        window, rings = np.zeros_like(unsettled), _FIRST_RINGS
        while unsettled.any():
            added = widened(space.pattern, unsettled, rings) & ~window
            forms.fill_rows(space.basis, space.pattern.row_start, added, self._diffusion, reaction, self._matrix)
            window |= added
            rows = np.flatnonzero(window).astype(np.uint32)
            problem = bounded.BoxProblem(space.pattern, self._matrix, self._source, bounds.lower, bounds.upper, rows)
            if not bounded.minimise(problem, phase, self._factor):
                raise SolverError("the bounded solve for φ did not converge. Check the mesh for slivers")
            # Outside the window φ was optimal, and still is unless a neighbour has moved.
            unsettled = widened(space.pattern, phase != crack.phase, 1) & ~window
            rings *= 2
        return phase

    def solve_and_clip(self, crack: Crack, driving_force: Floats, bounds: Bounds) -> Floats:
        """The paper's update: the minimiser without irreversibility, cut off at the bounds."""
        space = self._body.space
        reaction = self._reaction(crack, driving_force)
        free = (bounds.lower < bounds.upper) | (bounds.upper == 0)
        forms.fill_rows(space.basis, space.pattern.row_start, free, self._diffusion, reaction, self._matrix)
        if not driving_force.any() or not self._factor.factorise(self._matrix, free):
            return crack.phase  # with no load to speak of, the minimiser runs off above the bound
        return bounds.clip(crack.phase + self._factor.solve(self._descent(crack, reaction, free)))

    def _reaction(self, crack: Crack, driving_force: Floats) -> Floats:
        """The coefficient of ½ φ². Also brings the terms that depend on ξ alone up to date."""
        body, model = self._body, self._model
        if crack.xi is not self._last_xi:
            a, space = body.materials.a, body.space
            self._last_xi, self._threshold = crack.xi, a / crack.xi
            self._diffusion = body.spread(2 * a * crack.xi)
            self._source = model.slope * forms.load_vector(space.basis, body.spread(self._threshold), space.all_rows)
        return driving_force + model.curvature * self._threshold if model.curvature else driving_force

    def _descent(self, crack: Crack, reaction: Floats, rows: Mask) -> Floats:
        """Minus the energy's gradient, in these rows."""
        basis = self._body.space.basis
        descent = self._source - forms.load_vector(basis, reaction * crack.point_phase, rows)
        return descent - forms.apply_diffusion(basis, self._diffusion, crack.phase, rows)

    def _regularisation_density(self, xi: Any) -> Any:
        materials = self._body.materials
        return materials.a * materials.eta / xi + materials.delta * xi

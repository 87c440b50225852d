"""Anti-plane shear: the degraded operator, the driving force and the strain energy.

This is the only place that knows what the displacement is.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from at1sim.arrays import Floats, Mask
from at1sim.errors import SolverError
from at1sim.fem import forms
from at1sim.fem.changes import adopt_changes
from at1sim.model.laws import Law
from at1sim.problem.body import Body
from at1sim.problem.loads import Load

_DRIFT = 0.05
_NO_REACTION = np.empty((0, 0))


@dataclass(frozen=True, eq=False)
class Strain:
    """A displacement, and what follows from it at the quadrature points for one φ."""

    displacement: Floats
    squared_gradient: Floats
    degradation: Floats
    beta_s: Floats | None  # None in a linear material
    weight: Any  # f′(s)
    f: Floats
    energy: float


class Mechanics:
    def __init__(self, body: Body) -> None:
        self._body, space, material = body, body.space, body.case.material
        self.law = Law.named(material.law, material.alpha)
        self.is_linear = not np.any(body.materials.beta)
        self._free = ~body.supports.held
        self._factor = space.new_factor()
        self._matrix = np.zeros(len(space.pattern.columns))
        self._disturbed = np.zeros(space.size, dtype=bool)
        self._factorised_stiffness = np.zeros(space.basis.weights.shape)

    def strain(self, displacement: Floats, degradation: Floats) -> Strain:
        """Strain energy = ∫ μ/2 f(s), with s = g |∇Φ|²."""
        body = self._body
        squared = forms.squared_gradient(body.space.basis, displacement)
        f, beta_s = degradation * squared, None
        weight: Any = 1.0
        if not self.is_linear:
            with np.errstate(all="ignore"):  # a runaway is reported below, in words
                beta_s = body.materials.beta * f
                weight = self.law.weight(beta_s)
                f *= self.law.mean_weight(beta_s, weight)
        energy = body.integral(f, body.materials.mu) / 2
        if not np.isfinite(energy):
            raise SolverError("the displacement grew without bound")
        return Strain(displacement, squared, degradation, beta_s, weight, f, energy)

    def equilibrate(self, guess: Floats, degradation: Floats, weight: Any, load: Load) -> Strain:
        """Solve ∫ μ g w ∇Φ·∇v = ∫ T v, with w frozen. The result does not depend on earlier calls."""
        guess = np.where(self._free, guess, load.displacement)
        strain = self._corrected(guess, degradation, weight, load, 0.0, self._body.space.all_rows.copy())
        self._disturbed[:] = False
        return strain

    def rebalance(self, near: Strain, degradation: Floats, load: Load) -> Strain:
        """The same from an earlier result under this load, and much faster.

        A cell is factorised again only when its stiffness has drifted by a few per cent. The residual is
        the true one, so the error left is that share of the change. It is zero wherever the stiffness
        is as it was at the last `equilibrate`.
        """
        return self._corrected(near.displacement, degradation, near.weight, load, _DRIFT, self._disturbed)

    def _corrected(
        self, guess: Floats, degradation: Floats, weight: Any, load: Load, drift: float, unbalanced: Mask
    ) -> Strain:
        space = self._body.space
        if not load.loaded:
            return self.strain(np.zeros(space.size), degradation)
        stiffness, kept = _stiffness(self._body, degradation, weight), self._factorised_stiffness
        rows = np.zeros(space.size, dtype=bool)
        adopt_changes(space.basis.unknowns, kept, stiffness, drift, unbalanced, rows)
        if rows.any():
            forms.fill_rows(space.basis, space.pattern.row_start, rows, kept, _NO_REACTION, self._matrix)
            if not self._factor.factorise(self._matrix, self._free, changed=rows):
                raise SolverError(
                    "the stiffness matrix is singular: part of the body has come loose. Try a larger material.kappa"
                )
        residual = load.force - forms.apply_diffusion(space.basis, stiffness, guess, unbalanced)
        return self.strain(guess + self._factor.solve(residual * unbalanced), degradation)

    def driving_force(self, strain: Strain) -> Floats:
        """H = μ (1 − κ) w |∇Φ|², so that the φ problem sees the strain energy as ∫ ½ H φ²."""
        body = self._body
        return (1 - body.case.material.kappa) * body.materials.mu * strain.weight * strain.squared_gradient

    def support_forces(self, strain: Strain, load: Load) -> Floats:
        """The force at each unknown that is held. Other entries mean nothing."""
        stiffness = _stiffness(self._body, strain.degradation, strain.weight)
        supports = self._body.supports.held
        return forms.apply_diffusion(self._body.space.basis, stiffness, strain.displacement, supports) - load.force

    def hangs_by_residual_stiffness(self, strain: Strain, load: Load) -> bool:
        """Whether the tractions work mainly against κ, which is there only to keep the matrix regular."""
        if not load.force.any():
            return False
        body = self._body
        work = _stiffness(self._body, strain.degradation, strain.weight) * strain.squared_gradient
        in_broken = body.integral(work * (strain.degradation < 2 * body.case.material.kappa))
        half = body.integral(work) / 2
        # The second test leaves out a broken body whose pieces are all still gripped.
        return in_broken > half and float(load.force @ self._factor.solve(load.force)) > half


def round_off_energy(body: Body, strain: Strain) -> float:
    """A bound on the strain energy that a rigid motion of this size seems to store."""
    return float(1e-20 * np.max(body.materials.mu) * abs(strain.displacement).max() ** 2)


def stress(body: Body, strain: Strain) -> Floats:
    """μ g w ∇Φ, as (2, cells, points)."""
    gradient = forms.gradient(body.space.basis, strain.displacement)
    gradient *= _stiffness(body, strain.degradation, strain.weight)
    return gradient


def _stiffness(body: Body, degradation: Floats, weight: Any) -> Floats:
    """μ g w."""
    return body.materials.mu * weight * degradation

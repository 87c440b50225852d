"""Anti-plane shear: the displacement is the scalar Φ, and the strain energy is ∫ μ/2 f(s), with s = g |∇Φ|²."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from at1sim.arrays import Coefficient, Floats, Indices, Mask, as_rows, over_columns, span
from at1sim.case.sections import Material, Mechanics
from at1sim.errors import SolverError
from at1sim.fem import forms, vector_forms
from at1sim.fem.changes import adopt_changes
from at1sim.fem.space import Space
from at1sim.physics.interface import ForceKernel, Physics, Strain
from at1sim.physics.nonlinearity import Nonlinearity
from at1sim.problem.materials import Materials
from at1sim.problem.supports import Load, Supports

_DRIFT = 0.05
_NO_REACTION = np.empty((0, 0))


@dataclass(frozen=True, eq=False)
class Shear(Strain):
    squared_gradient: Floats


class Antiplane(Physics[Shear]):
    def __init__(
        self, space: Space, materials: Materials, supports: Supports, material: Material, mechanics: Mechanics
    ) -> None:
        super().__init__(space, materials, supports, material, mechanics)
        self._mu = materials.mu
        self._free = ~supports.held
        self._factor = space.new_factor()
        self._matrix = np.zeros(len(space.pattern.columns))
        self._disturbed = np.zeros(space.size, dtype=bool)
        self._factorised_stiffness = np.zeros(space.basis.weights.shape)

    @classmethod
    def unit_force(cls, materials: Materials, mechanics: Mechanics) -> Coefficient:
        return 1 / materials.mu

    @classmethod
    def implications(cls, materials: Materials, material: Material, mechanics: Mechanics) -> Iterator[str]:
        if material.model == "AT1":
            critical = np.sqrt(materials.a / (materials.mu * materials.intact_xi))
            yield f"damage starts at a uniform strain of {span(materials.where_breakable(critical))} (for β = 0)"
        yield from Nonlinearity(materials.beta, material).implications()

    @classmethod
    def wave_speeds(cls, materials: Materials) -> dict[str, Coefficient]:
        return {"shear": np.sqrt(materials.mu / materials.density)}

    @classmethod
    def greatest_modulus(cls, materials: Materials, mechanics: Mechanics) -> Coefficient:
        return materials.mu

    def force_kernel(self) -> ForceKernel:
        from at1sim.physics.shear_forces import fill_forces

        return partial(fill_forces, as_rows(self._mu, self._space.basis.weights.shape[1]))

    def strain(self, displacement: Floats, degradation: Floats) -> Shear:
        squared = forms.squared_gradient(self._space.basis, displacement)
        s = degradation * squared
        return Shear(displacement, degradation, s, *self._stored(s), squared)

    def equilibrate(self, near: Shear, load: Load, linearised: bool = False) -> Shear:
        """Solve ∫ μ g w ∇Φ·∇v = ∫ T v, with w frozen."""
        guess, weight = np.where(self._free, near.displacement, load.displacement), 1.0 if linearised else near.weight
        strain = self._corrected(guess, near.degradation, weight, load, 0.0, self._space.all_rows.copy())
        self._disturbed[:] = False
        return strain

    def rebalance(self, near: Shear, degradation: Floats, load: Load) -> Shear:
        """A cell is factorised again only when its stiffness has drifted by a few per cent.

        The residual is the true one, so the error left is that share of the change. It is zero wherever the
        stiffness is as it was at the last `equilibrate`.
        """
        return self._corrected(near.displacement, degradation, near.weight, load, _DRIFT, self._disturbed)

    def _corrected(
        self, guess: Floats, degradation: Floats, weight: Coefficient, load: Load, drift: float, unbalanced: Mask
    ) -> Shear:
        space = self._space
        if not load.strains:
            return self.strain(np.zeros(space.size), degradation)
        stiffness, kept = self._mu * weight * degradation, self._factorised_stiffness
        rows = np.zeros(space.size, dtype=bool)
        adopt_changes(space.basis.unknowns, kept, stiffness, drift, unbalanced, rows)
        if rows.any():
            forms.fill_rows(space.basis, space.pattern.row_start, rows, kept, _NO_REACTION, self._matrix)
            self._factorise(rows)
        residual = load.force - forms.apply_diffusion(space.basis, stiffness, guess, unbalanced)
        return self.strain(guess + self._factor.solve(residual * unbalanced), degradation)

    def settle(self, near: Shear, load: Load) -> Shear:
        space, basis = self._space, self._space.basis
        slope = vector_forms.gradient(basis, near.displacement[:, None])
        along = slope / np.sqrt(np.where(near.squared_gradient > 0, near.squared_gradient, 1))[..., None, None]
        lost = np.einsum("cq,cqij,cqkl->cqijkl", self.law.softening(near.s), along, along)
        tangent = np.einsum("cq,cqijkl->cqijkl", self._stiffness(near), np.eye(2)[:, None] - lost)
        vector_forms.fill_rows(basis, space.pattern.row_start, space.all_rows, tangent, self._matrix)
        self._factorised_stiffness[:] = 0
        self._factorise(space.all_rows)
        return self._searched(near, load, self._factor.solve(self._residual(near, load)))

    def _factorise(self, rows: Mask) -> None:
        if not self._factor.factorise(self._matrix, self._free, changed=rows):
            raise SolverError(
                "the stiffness matrix is singular: part of the body has come loose. Try a larger material.kappa"
            )

    def _residual(self, strain: Shear, load: Load, rows: Mask | None = None) -> Floats:
        basis, rows = self._space.basis, self._space.all_rows if rows is None else rows
        return load.force - forms.apply_diffusion(basis, self._stiffness(strain), strain.displacement, rows)

    def driving_force(self, strain: Shear) -> Floats:
        """H = μ (1 − κ) w |∇Φ|²."""
        return (1 - self._kappa) * self._materials.breakable * self._mu * strain.weight * strain.squared_gradient

    def imbalance(self, strain: Shear, load: Load) -> float:
        self._disturbed[:] = True  # if the iteration goes on, it must mend every row
        return self._share_unbalanced(strain, load, self._matrix[self._space.pattern.row_start[:-1]])

    def sides(self, strain: Shear) -> Floats:
        return strain.displacement

    def share_across(self, strain: Shear, layering: Floats) -> Floats:
        stress = self._stress(strain)
        moments = np.einsum("icq,jcq->cij", stress, stress)
        total = moments[:, 0, 0] + moments[:, 1, 1]
        return np.einsum("cij,cij->c", moments, layering) / np.where(total > 0, total, 1)

    def cell_errors(self, strain: Shear) -> Floats:
        """From the distances of the stress and of σ/μ to their smoothed selves.

        In one material that is the estimate of Zienkiewicz and Zhu (Int. J. Numer. Meth. Eng. 24, 1987). Across an
        interface the two jump at right angles, so their product leaves out what is no error.
        """
        space, stress = self._space, self._stress(strain)
        gaps = list(forms.roughness(space, stress))
        others = forms.roughness(space, stress / self._mu) if np.ndim(self._mu) else (gap / self._mu for gap in gaps)
        product = reduce(np.add, map(np.multiply, gaps, others))
        return over_columns(np.add, abs(product) * space.basis.weights) / 2

    def columns(self, strain: Shear, load: Load, grip_forces: Floats, thickness: float) -> dict[str, float]:
        supports = self._supports
        reactions = {grip: thickness * force.item() for grip, force in supports.reactions(grip_forces).items()}
        main = reactions[supports.main_grip.condition] if supports.main_grip else thickness * float(load.force.sum())
        if not reactions:  # a free body's tractions may cancel, so it is the first of them, as in the plane
            main = thickness * supports.main_load(grip_forces, strain.displacement[:, None], load)[0]
        return {"reaction": main} | {grip.column: force for grip, force in reactions.items() if grip.column}

    def stress(self, strain: Shear, cells: Indices) -> Floats:
        return self._stress(strain)[None, :, cells]

    def cell_fields(self, strain: Shear) -> dict[str, Floats]:
        return {"stress": self._space.cell_means(self._stress(strain)).T}

    def _degraded_work(self, strain: Shear) -> Floats:
        return self._stiffness(strain) * strain.squared_gradient

    def _compliance(self, force: Floats) -> float:
        return float(force @ self._factor.solve(force))

    def _stiffness(self, strain: Shear) -> Floats:
        """μ g w."""
        return self._mu * strain.weight * strain.degradation

    def _stress(self, strain: Shear) -> Floats:
        """μ g w ∇Φ, as (2, cells, points)."""
        gradient = forms.gradient(self._space.basis, strain.displacement)
        gradient *= self._stiffness(strain)
        return gradient

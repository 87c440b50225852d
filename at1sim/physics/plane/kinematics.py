"""Elasticity in the plane. The strain energy is ∫ μ/2 f(s), with s = 2 (g ψ⁺ + ψ⁻)/μ."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from at1sim.arrays import Coefficient, Floats, Indices, Mask, as_rows, over_columns, span
from at1sim.case.sections import Material, Mechanics
from at1sim.fem import elasticity, forms, vector_forms
from at1sim.fem.space import Space
from at1sim.model.splits import RANKINE, SPLITS
from at1sim.physics.interface import ForceKernel, Physics, Strain
from at1sim.physics.nonlinearity import Nonlinearity
from at1sim.physics.plane.equilibrium import Equilibrium
from at1sim.physics.plane.material import energies, rankine_energy
from at1sim.problem.materials import Materials
from at1sim.problem.probes import by_component
from at1sim.problem.supports import Load, Supports

_SLACK = 0.3  # of a correction, that may be left to the next, since φ will move again


@dataclass(frozen=True, eq=False)
class Stretch(Strain):
    active: Floats  # the part of 2ψ/μ that g multiplies


class Plane(Physics[Stretch]):
    axes: ClassVar[int]  # among which the split shares a change of volume

    def __init__(
        self, space: Space, materials: Materials, supports: Supports, material: Material, mechanics: Mechanics
    ) -> None:
        super().__init__(space, materials, supports, material, mechanics)
        self._split = SPLITS[mechanics.split](mechanics.gamma, self.axes)
        self.has_one_energy = mechanics.split != RANKINE
        self._ratio = space.spread(self.lame_ratio(materials.nu))
        self._free = ~supports.held
        self.cracks_carry_load = any(self._split)
        normals = materials.crack_normals
        self._normals = normals if normals is not None and self.cracks_carry_load else np.zeros((1, 2))
        self._equilibrium = Equilibrium(space, materials.mu, self._ratio, self._split, self._normals, self._free)
        self.is_linear = self.law.is_linear and not self.cracks_carry_load

    @staticmethod
    @abstractmethod
    def lame_ratio(nu: Coefficient) -> Coefficient:
        """λ/μ, for the strain in the plane."""

    @classmethod
    def unit_force(cls, materials: Materials, mechanics: Mechanics) -> Coefficient:
        """In uniaxial tension the strain across is −λ/(λ + 2μ) of that along."""
        ratio, split = cls.lame_ratio(materials.nu), SPLITS[mechanics.split](mechanics.gamma, cls.axes)
        if mechanics.split == RANKINE:
            return 1 / (materials.mu * (ratio + 2))
        contraction = ratio / (ratio + 2)
        modulus = ratio + 2 - ratio * contraction
        active = modulus - 2 * split.principal * np.maximum(contraction, 0) ** 2
        return active / (materials.mu * modulus**2)

    @classmethod
    def implications(cls, materials: Materials, material: Material, mechanics: Mechanics) -> Iterator[str]:
        young = 2 * materials.mu * (1 + materials.nu)
        yield f"moduli: E = {span(young)}, μ = {span(materials.mu)}, ν = {span(materials.nu)}"
        yield from Nonlinearity(materials.beta, material).implications()

    @classmethod
    def wave_speeds(cls, materials: Materials) -> dict[str, Coefficient]:
        """Rayleigh's, over the shear wave's, is the root x in (0, 1) of (2 − x²)⁴ = 16 (1 − x²)(1 − x² μ/(λ + 2μ))."""
        shear, share = np.sqrt(materials.mu / materials.density), 1 / (cls.lame_ratio(materials.nu) + 2)
        square = 0 * share
        for _ in range(10):  # the cubic in x² is concave and rising there, so Newton's method comes up from below
            value = square**3 - 8 * square**2 + (24 - 16 * share) * square - 16 * (1 - share)
            square = square - value / (3 * square**2 - 16 * square + 24 - 16 * share)
        return {"pressure": shear / np.sqrt(share), "shear": shear, "Rayleigh": shear * np.sqrt(square)}

    @classmethod
    def greatest_modulus(cls, materials: Materials, mechanics: Mechanics) -> Coefficient:
        """Under `star_convex`, a closed crack can be stiffer than the sound material."""
        ratio, split = cls.lame_ratio(materials.nu), SPLITS[mechanics.split](mechanics.gamma, cls.axes)
        closed = split.lame * ratio + split.shear + split.principal
        return 2 * materials.mu * np.maximum(np.maximum(ratio, 0) + 1, closed)

    def force_kernel(self) -> ForceKernel:
        from at1sim.physics.plane.forces import fill_forces

        points, materials = self._ratio.shape[1], self._materials
        moduli = as_rows(materials.mu, points), as_rows(self.lame_ratio(materials.nu), points)
        return partial(fill_forces, *moduli, self._split, self._normals, not self.has_one_energy)

    def strain(self, displacement: Floats, degradation: Floats) -> Stretch:
        active, s = energies(self._space.basis, displacement, degradation, self._ratio, self._split, self._normals)
        return Stretch(displacement, degradation, s, *self._stored(s), active)

    def equilibrate(self, near: Stretch, load: Load, linearised: bool = False) -> Stretch:
        if not load.strains:
            return self.strain(np.zeros(self._free.shape), near.degradation)
        equilibrium, weight = self._equilibrium, 1.0 if linearised else near.weight
        equilibrium.freeze(near.displacement, near.degradation, weight)
        displacement = equilibrium.predict(np.where(self._free, near.displacement, load.displacement), load.force)
        predicted = self.strain(displacement, near.degradation)
        if not any(self._split) or near.degradation.min() == 1:
            return predicted
        equilibrium.freeze(displacement, near.degradation, weight)
        return self.strain(equilibrium.improve(displacement, load.force, predicted.energy, 0.0), near.degradation)

    def rebalance(self, near: Stretch, degradation: Floats, load: Load) -> Stretch:
        if not load.strains:
            return self.strain(np.zeros(self._free.shape), degradation)
        self._equilibrium.freeze(near.displacement, degradation, near.weight)
        return self.strain(self._equilibrium.improve(near.displacement, load.force, near.energy, _SLACK), degradation)

    def settle(self, near: Stretch, load: Load) -> Stretch:
        strains, stresses = self._strains_and_stresses(near)
        work = np.einsum("icq,icq->cq", strains, stresses)
        lost = self.law.softening(near.s) / np.where(work > 0, work, np.inf)
        rows, columns = np.triu_indices(3)
        tangents = self._equilibrium.tangents - np.moveaxis(lost * stresses[rows] * stresses[columns], 0, -1)
        return self._searched(near, load, self._equilibrium.follow(tangents, self._residual(near, load)))

    def driving_force(self, strain: Stretch) -> Floats:
        """H = 2 (1 − κ) w ψ⁺."""
        basis = self._space.basis
        active = strain.active if self.has_one_energy else rankine_energy(basis, strain.displacement, self._ratio)
        return (1 - self._kappa) * self._materials.breakable * self._materials.mu * strain.weight * active

    def imbalance(self, strain: Stretch, load: Load) -> float:
        share = self._share_unbalanced(strain, load, self._equilibrium.diagonal)
        self._equilibrium.distrust()
        return share

    def sides(self, strain: Stretch) -> Floats:
        """The rotation, which is opposite on the two faces of a crack that opens."""
        space, gradient = self._space, vector_forms.gradient(self._space.basis, strain.displacement)
        parts = gradient[..., 1, 0] - gradient[..., 0, 1], space.spread(1.0)
        turning, mass = (forms.load_vector(space.basis, part, space.all_rows) for part in parts)
        return turning / mass * (abs(turning / mass).max() > 1e-8 * abs(gradient).max())

    def hidden_error(self, strain: Strain, ranges: Mapping[str, tuple[Floats, Floats]]) -> Coefficient:
        error = super().hidden_error(strain, ranges)
        if "nu" in ranges:
            low, high = (np.ravel(nu) for nu in ranges["nu"])
            error = (
                error + np.log((self.lame_ratio(high) + 2) / (self.lame_ratio(low) + 2) * (1 + high) / (1 + low)) ** 2
            )
        return error

    def share_across(self, strain: Stretch, layering: Floats) -> Floats:
        xx, yy, xy = self._strains_and_stresses(strain)[1]
        squares = np.array([[xx**2 + xy**2, xy * (xx + yy)], [xy * (xx + yy), yy**2 + xy**2]]).sum(axis=3)
        total = squares[0, 0] + squares[1, 1]
        return np.einsum("ijc,cij->c", squares, layering) / np.where(total > 0, total, 1)

    def cell_errors(self, strain: Stretch) -> Floats:
        """As in anti-plane shear, from the stress and the strain that it would cause in sound material."""
        space, (xx, yy, xy) = self._space, self._strains_and_stresses(strain)[1]
        parts, shear = [(xx + yy) / 2, (xx - yy) / 2, xy], self._materials.mu
        moduli = [shear * (self.lame_ratio(self._materials.nu) + 1), shear, shear]
        product = space.spread(0.0)
        for gap, part, modulus in zip(forms.roughness(space, parts), parts, moduli, strict=True):
            product += gap * (next(forms.roughness(space, [part / modulus])) if np.ndim(modulus) else gap / modulus)
        return over_columns(np.add, abs(product) * space.basis.weights) / 2

    def columns(self, strain: Stretch, load: Load, grip_forces: Floats, thickness: float) -> dict[str, float]:
        forces = thickness * grip_forces
        force, motion = self._supports.main_load(forces, strain.displacement, load)
        columns = {"reaction": force if self._supports.main_grip else thickness * force, "displacement": motion}
        for grip, reaction in self._supports.reactions(forces).items():
            columns |= by_component(grip.column or "", reaction)
        return columns

    def stress(self, strain: Stretch, cells: Indices) -> Floats:
        self._equilibrium.freeze(strain.displacement, strain.degradation, strain.weight)
        basis, tangents = self._space.basis.within(cells), self._equilibrium.tangents[cells]
        xx, yy, xy = elasticity.strains_and_stresses(basis, tangents, strain.displacement)[1]
        return np.array([[xx, xy], [xy, yy]])

    def cell_fields(self, strain: Stretch) -> dict[str, Floats]:
        strains, (xx, yy, xy) = self._strains_and_stresses(strain)
        trace, g, split, ratio = strains[0] + strains[1], strain.degradation, self._split, self._ratio
        compression = np.minimum(trace, 0) * ~self._normals.any(axis=1, keepdims=True)
        across = g * ratio * trace + (1 - g) * (split.lame * ratio + split.shear) * compression
        zz = (self.axes == 3) * self._materials.mu * strain.weight * across
        return {"stress": self._space.cell_means(np.array([xx, yy, zz, xy])).T}

    def _degraded_work(self, strain: Stretch) -> Floats:
        return self._materials.mu * strain.weight * strain.degradation * strain.active

    def _compliance(self, force: Floats) -> float:
        return float(np.vdot(force, self._equilibrium.factor.solve(force)))

    def _residual(self, strain: Stretch, load: Load, rows: Mask | None = None) -> Floats:
        self._equilibrium.freeze(strain.displacement, strain.degradation, strain.weight)
        return self._equilibrium.residual(
            strain.displacement, load.force, self._space.all_rows if rows is None else rows
        )

    def _strains_and_stresses(self, strain: Stretch) -> tuple[Floats, Floats]:
        self._equilibrium.freeze(strain.displacement, strain.degradation, strain.weight)
        return elasticity.strains_and_stresses(self._space.basis, self._equilibrium.tangents, strain.displacement)


class PlaneStrain(Plane):
    axes = 3

    @staticmethod
    def lame_ratio(nu: Coefficient) -> Coefficient:
        return 2 * nu / (1 - 2 * nu)


class PlaneStress(Plane):
    axes = 2

    @staticmethod
    def lame_ratio(nu: Coefficient) -> Coefficient:
        return 2 * nu / (1 - nu)

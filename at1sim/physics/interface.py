"""All that the rest of at1sim may ask of a physics. Only its subclasses and the materials read the moduli."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from at1sim.arrays import Coefficient, Floats, Indices, Mask, over_columns
from at1sim.case.sections import Case, Material, Mechanics
from at1sim.errors import SolverError
from at1sim.fem.space import CellBasis, Space
from at1sim.model.crack import CRACK_MODELS
from at1sim.physics.line_search import step_length
from at1sim.physics.nonlinearity import Nonlinearity
from at1sim.problem.materials import Materials
from at1sim.problem.supports import Load, Supports
from at1sim.registry import PHYSICS

_ROUND_OFF = 1e-15
# Given a basis, some cells, the displacement as (size, components) and g, it fills two arrays in those cells: the
# internal forces, as (cells, 4, components), and 2ψ⁺ at the points.
ForceKernel: TypeAlias = Callable[[CellBasis, Indices, Floats, Floats, Floats, Floats], None]


@dataclass(frozen=True, eq=False)
class Strain:
    """A displacement in a degraded body. Each physics adds what it needs at the quadrature points."""

    displacement: Floats  # (size,) with one component, else (size, components)
    degradation: Floats
    s: Floats  # the argument of the law
    f: Floats
    weight: Coefficient  # w = f′(s)
    energy: float  # ∫ μ/2 f


Own = TypeVar("Own", bound=Strain)


class Physics(ABC, Generic[Own]):
    """Elasticity on one mesh, of unit thickness.

    It may keep a factorisation, but no result depends on an earlier load step's.
    """

    is_linear: bool  # for a given φ
    cracks_carry_load = False
    has_one_energy = True  # of which both the stress and the driving force are derivatives

    def __init__(
        self, space: Space, materials: Materials, supports: Supports, material: Material, mechanics: Mechanics
    ) -> None:
        self._space, self._materials, self._supports, self._kappa = space, materials, supports, material.kappa
        self.law = Nonlinearity(materials.beta, material)
        self.is_linear = self.law.is_linear

    def hidden_error(self, strain: Strain, ranges: Mapping[str, tuple[Floats, Floats]]) -> Coefficient:
        """The share by which each cell's energy may be wrong, if keys besides the stiffness span these in it."""
        return self.law.spread(strain.s, *ranges["beta"]) if "beta" in ranges else 0.0

    def hangs_by_residual_stiffness(self, strain: Own, load: Load) -> bool:
        """Whether the tractions work mainly against κ, which is there only to keep the matrix regular."""
        in_broken = self._space.integral(self._degraded_work(strain) * (strain.degradation < 2 * self._kappa))
        half = self.frozen_energy(strain, strain.weight)
        # The second test leaves out a broken body whose pieces are all still gripped.
        return in_broken > half and self._compliance(load.force) > half

    def grip_forces(self, strain: Own, load: Load) -> Floats:
        """What the supports apply to each node."""
        supports = self._supports
        return np.where(
            supports.held, -self._residual(strain, load, over_columns(np.logical_or, supports.owner >= 0)), 0
        )

    def frozen_energy(self, strain: Strain, weight: Coefficient) -> float:
        """The energy if the law were linear, with this weight."""
        return self._space.integral(weight * strain.s, self._materials.mu) / 2

    def energy_density(self, strain: Strain) -> Floats:
        return self._materials.mu / 2 * strain.f

    def round_off_energy(self, strain: Strain) -> float:
        """A bound on the energy that a rigid motion of this size seems to store."""
        return float(1e-20 * np.max(self._materials.mu) * abs(strain.displacement).max() ** 2)

    @classmethod
    def strength(cls, materials: Materials, material: Material, mechanics: Mechanics) -> Coefficient:
        """The greatest uniform stress that the material can bear, if β = 0."""
        if material.is_cohesive:
            return materials.strength
        critical = materials.a / materials.intact_xi
        return CRACK_MODELS[material.model].peak_stress * np.sqrt(critical / cls.unit_force(materials, mechanics))

    @classmethod
    @abstractmethod
    def unit_force(cls, materials: Materials, mechanics: Mechanics) -> Coefficient:
        """The driving force under a uniform stress of 1: a tension or, in anti-plane shear, a shear."""

    @classmethod
    @abstractmethod
    def implications(cls, materials: Materials, material: Material, mechanics: Mechanics) -> Iterator[str]:
        """Lines for `at1sim check`."""

    @classmethod
    @abstractmethod
    def wave_speeds(cls, materials: Materials) -> dict[str, Coefficient]:
        """By name, from the fastest to the one that limits a crack."""

    @classmethod
    @abstractmethod
    def greatest_modulus(cls, materials: Materials, mechanics: Mechanics) -> Coefficient:
        """M, such that the tangent stiffness is at most M |∇u|² in any state. It sets the time step."""

    @abstractmethod
    def force_kernel(self) -> ForceKernel:
        """For time steps. Where g = 1 its forces must be linear, and ψ⁺ at most the whole energy density."""

    @abstractmethod
    def strain(self, displacement: Floats, degradation: Floats) -> Own:
        """Evaluate a displacement, in equilibrium or not."""

    @abstractmethod
    def equilibrate(self, near: Own, load: Load, linearised: bool = False) -> Own:
        """The first solve under a load, for the φ of `near`. It lowers the energy, and is exact if `is_linear`.

        The law is frozen as it is at `near` or, if `linearised`, at zero strain.
        """

    @abstractmethod
    def rebalance(self, near: Own, degradation: Floats, load: Load) -> Own:
        """A later solve under the same load, after φ has changed. It may be inexact by a share of the change."""

    @abstractmethod
    def settle(self, near: Own, load: Load) -> Own:
        """A Newton step on the law too. It costs more than `rebalance`, which is slow near a limit of the stress."""

    @abstractmethod
    def driving_force(self, strain: Own) -> Floats:
        """H, such that the φ problem sees the strain energy as ∫ ½ H φ², or ∫ ½ H ω(φ) in PF-CZM."""

    @abstractmethod
    def imbalance(self, strain: Own, load: Load) -> float:
        """The forces that are out of balance beyond round-off, as a share of all that act on the body."""

    @abstractmethod
    def sides(self, strain: Own) -> Floats:
        """A field that tells the two faces of a crack apart, whatever the units, the axes or the numbering."""

    @abstractmethod
    def share_across(self, strain: Own, layering: Floats) -> Floats:
        """The share of each cell's stress that acts across its layers. `layering` is n nᵀ for their normal n."""

    @abstractmethod
    def cell_errors(self, strain: Own) -> Floats:
        """The error in energy that each cell's size causes."""

    @abstractmethod
    def columns(self, strain: Own, load: Load, grip_forces: Floats, thickness: float) -> dict[str, float]:
        """Its columns of history.csv: `reaction`, and any others."""

    @abstractmethod
    def stress(self, strain: Own, cells: Indices) -> Floats:
        """The derivative of the energy density in ∇u in these cells, as (components, axes, cells, points)."""

    @abstractmethod
    def cell_fields(self, strain: Own) -> dict[str, Floats]:
        """Its arrays in a snapshot, with a row for each cell."""

    @abstractmethod
    def _residual(self, strain: Own, load: Load, rows: Mask | None = None) -> Floats:
        """The tractions less the internal forces, at all the nodes or at least at these."""

    @abstractmethod
    def _degraded_work(self, strain: Own) -> Floats:
        """The part of stress times strain that g multiplies."""

    @abstractmethod
    def _compliance(self, force: Floats) -> float:
        """The work of these forces on the displacement that they alone would cause, by the latest factorisation."""

    def _stored(self, s: Floats) -> tuple[Floats, Coefficient, float]:
        """f, w and the energy."""
        f, weight = self.law.at(s)
        energy = self._space.integral(f, self._materials.mu) / 2
        if not np.isfinite(energy):
            raise SolverError("the displacement grew without bound")
        return f, weight, energy

    def _searched(self, near: Own, load: Load, step: Floats) -> Own:
        """The strain near the least energy along a step."""
        reached = near

        def slope(length: float) -> float:
            nonlocal reached
            reached = self.strain(near.displacement + length * step, near.degradation) if length else near
            return -float(np.vdot(self._residual(reached, load), step))

        step_length(slope, slope(0))
        return reached

    def _share_unbalanced(self, strain: Own, load: Load, diagonal: Floats) -> float:
        residual, round_off = (
            abs(self._residual(strain, load)),
            _ROUND_OFF * np.vdot(diagonal, abs(strain.displacement)),
        )
        excess = residual[~self._supports.held].sum() - round_off
        return float(excess / (residual.sum() + abs(load.force).sum())) if excess > 0 else 0.0


def physics_of(case: Case) -> type[Physics]:
    physics: type[Physics] = resolve_name(PHYSICS[case.mechanics.kinematics])
    return physics

"""The strain energy, the stress and the internal forces of a displacement. Nothing here solves, or keeps any state."""

from dataclasses import dataclass, replace

import numpy as np

from at1sim.arrays import Coefficient, Floats, Indices, Mask, as_rows, over_columns
from at1sim.case.sections import Case
from at1sim.errors import SolverError
from at1sim.fem.elasticity import ElasticState, MaterialData, elastic_kernels
from at1sim.fem.space import Space
from at1sim.linalg import reductions
from at1sim.model.materials.contact import with_contact
from at1sim.physics.nonlinearity import Nonlinearity
from at1sim.physics.uniform import material_of, resists_closing
from at1sim.problem.properties import Properties
from at1sim.problem.supports import Load
from at1sim.runtime import threads


@dataclass(frozen=True, eq=False)
class Deformation:
    """A displacement in a damaged body, and what follows from it at the quadrature points."""

    displacement: Floats  # (unknowns, components)
    degradation: Floats
    history: Floats  # the material's own fields, as (fields, cells, points)
    s: Floats  # the material's energy density over μ/2, which is the argument of the law
    linear_driving_force: Floats  # if the law were linear
    f: Floats
    weight: Coefficient  # f′(s)
    energy: float  # ∫ μ/2 f

    @property
    def driving_force(self) -> Floats:
        """H = 2 (1 − κ) f′ ψ⁺. The φ problem sees the strain energy as ∫ ½ H ω(φ)."""
        return self.weight * self.linear_driving_force if np.ndim(self.weight) else self.linear_driving_force


class Elasticity:
    """The case's material and law on one mesh, of unit thickness."""

    def __init__(self, space: Space, properties: Properties, case: Case, kappa: float, normals: Floats | None) -> None:
        """`normals` are those of the initial crack in each cell, if the body has any."""
        self._space, self._mu, self._points = space, properties.mu, space.basis.weights.shape[1]
        self.kinematics, self.material = case.mechanics.model, material_of(case)
        self.law = Nonlinearity(properties.beta, case.material)
        self.is_linear = self.law.is_linear and self.material.is_linear  # for a given φ
        self.cracks_carry_load = resists_closing(self.material, case.mechanics.gamma)
        respond, normals_3d = self.material.respond, np.zeros((1, 3))
        if normals is not None and self.cracks_carry_load:
            respond, normals_3d = with_contact(respond), np.pad(normals, ((0, 0), (0, 3 - normals.shape[1])))
        self.kernels = elastic_kernels(self.kinematics, respond, len(self.material.history))
        values = self._mu, self.kinematics.lame(self._mu, properties.nu), 2 * (1 - kappa) * properties.breakable
        self.is_uniform = not (np.ndim(values[0]) or np.ndim(values[1]))
        mu, lame, factor = (as_rows(each, self._points) for each in values)
        self.data = MaterialData(mu, lame, factor, normals_3d, self.kinematics.identity_zz, float(case.mechanics.gamma))

    def deformation(self, displacement: Floats, degradation: Floats, history: Floats) -> Deformation:
        """Evaluate a displacement, in equilibrium or not."""
        state = ElasticState(displacement, degradation, history, as_rows(1.0, self._points))
        space, (s, driving_force) = self._space, (np.empty(degradation.shape) for _ in range(2))
        threads.over(self.kernels.energies, space.all_cells, space.basis, self.data, state, s, driving_force)
        f, weight = self.law.at(s)
        energy = self._space.integral(f, self._mu) / 2
        if not np.isfinite(energy):
            raise SolverError("the displacement grew without bound")
        if self.material.history and not np.isfinite(reductions.total(driving_force.sum() + history.sum())):
            raise SolverError("the material's history, or the energy that drives its crack, is not finite")
        return Deformation(displacement, degradation, history, s, driving_force, f, weight, energy)

    def state_of(self, deformation: Deformation) -> ElasticState:
        """As the kernels take it."""
        weight = as_rows(deformation.weight, self._points)
        return ElasticState(deformation.displacement, deformation.degradation, deformation.history, weight)

    def internal_forces(self, state: ElasticState, rows: Mask) -> Floats:
        """∫ σ : ∇v. It is valid only at the nodes in `rows`."""
        space, add = self._space, self.kernels.add_internal_forces
        return space.summed(add, np.zeros(state.displacement.shape), space.basis, self.data, state, rows)

    def residual(self, state: ElasticState, load: Load, rows: Mask) -> Floats:
        return load.force - self.internal_forces(state, rows)

    def support_forces(self, deformation: Deformation, load: Load, is_fixed: Mask) -> Floats:
        """What the supports apply to each node."""
        rows = over_columns(np.logical_or, is_fixed)
        return np.where(is_fixed, -self.residual(self.state_of(deformation), load, rows), 0)

    def is_loaded(self, near: Deformation, load: Load) -> bool:
        """Whether anything keeps the displacement from being zero: a support, a force, or a stress at zero strain."""
        if load.acts:
            return True
        unmoved = self.state_of(replace(near, displacement=np.zeros_like(near.displacement)))
        return reductions.anywhere(self.residual(unmoved, load, self._space.all_rows))

    def stresses(self, deformation: Deformation, entries: tuple[int, ...], cells: Indices | None = None) -> Floats:
        """These entries of the stress, as (entries, cells, points)."""
        chosen = self._space.all_cells if cells is None else cells.astype(np.uint32)
        state = self.state_of(deformation)
        return self.kernels.stresses(self._space.basis, self.data, state, chosen, np.array(entries))

    def flux(self, deformation: Deformation, cells: Indices | None = None) -> Floats:
        """The stress that is conjugate to ∇u, as (components, axes, cells, points)."""
        strains = self.kinematics.strains
        return self.stresses(deformation, strains, cells)[np.searchsorted(strains, self.kinematics.strain_of)]

    def new_history(self, deformation: Deformation) -> Floats:
        """The material's own fields, if this deformation is accepted."""
        return self.kernels.new_history(self._space.basis, self.data, self.state_of(deformation))

    def energy_density(self, deformation: Deformation) -> Floats:
        return self._mu / 2 * deformation.f

    def secant_energy(self, deformation: Deformation, weight: Coefficient) -> float:
        """The energy if the law were linear, with this weight."""
        return self._space.integral(weight * deformation.s, self._mu) / 2

    def round_off_energy(self, deformation: Deformation) -> float:
        """A bound on the energy that a rigid motion of this size seems to store."""
        stiffness = reductions.greatest(self._mu) * reductions.greatest(self._space.depth)
        return 1e-20 * stiffness * reductions.greatest(abs(deformation.displacement)) ** 2

"""The fields on one mesh at one moment. Schemes yield these, and all that comes after them takes one."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from at1sim.arrays import Coefficient, Floats, over_columns
from at1sim.case.sections import Solver
from at1sim.fem.scalar_problem import Bounds
from at1sim.linalg.reductions import anywhere, least
from at1sim.linalg.solver import TIGHT
from at1sim.model.fields import Field, Transfer
from at1sim.physics.elasticity import Deformation
from at1sim.physics.phase_field import Crack
from at1sim.problem.supports import Load
from at1sim.solver.body import Body

DISPLACEMENT = Field("displacement", Transfer.NODAL, is_vector=True)
PHASE = Field("phase", Transfer.NODAL_NEVER_RAISED, initial=1.0)
PREVIOUS_PHASE = Field("previous_phase", Transfer.NODAL_NEVER_RAISED, initial=1.0)
CAP = Field("cap", Transfer.NODAL_NEVER_RAISED, initial=1.0)
_OWN = (DISPLACEMENT, PHASE, PREVIOUS_PHASE, CAP)
Fields: TypeAlias = Mapping[Field, Floats]


@dataclass(frozen=True, eq=False)
class Solution:
    """It is never changed in place, so a trial step can simply be dropped."""

    body: Body
    deformation: Deformation
    crack: Crack
    previous_phase: Floats  # at the end of the last load step, which irreversibility rests on
    state: Fields  # those that other parts have declared, such as a velocity or a material's history
    cap: Floats | None = None  # a further upper bound on φ, in this step alone
    peak_energy: float = 0.0  # the greatest strain energy of any earlier step
    t: float | None = None  # None before any load is applied
    change: float = np.inf  # how far from converged, to compare with solver.tol
    iterations: int = 0  # in this load step

    @classmethod
    def from_fields(cls, body: Body, fields: Fields) -> "Solution":
        """The inverse of `fields`, once those are gathered."""
        return Solution(**_parts(body, fields))

    @property
    def fields(self) -> dict[Field, Floats]:
        """All that defines it, over the whole forest's nodes or cells. On several processes, indexing gathers them."""
        own = self.deformation.displacement, self.crack.phase, self.previous_phase, self.cap
        return {
            field: self.body.space.by_node(values) if field.is_nodal else self.body.partition.by_cell(values)
            for field, values in (*zip(_OWN, own, strict=True), *self.state.items())
            if values is not None
        }

    def moved_to(self, body: Body, fields: Fields) -> Self:
        return replace(self, change=np.inf, **_parts(body, fields))

    def accepted(self) -> Self:
        """As the next load step starts from it. Only here does a material's history move on."""
        elasticity = self.body.elasticity
        if not elasticity.material.history:
            return self
        history = elasticity.new_history(self.deformation)
        deformation = elasticity.deformation(self.deformation.displacement, self.crack.degradation, history)
        state = {**self.state, **dict(zip(elasticity.material.history, history, strict=True))}
        return replace(self, deformation=deformation, state=state)

    def under(self, t: float | None, xi: Coefficient | None = None) -> "Solution":
        """The start of an iteration at this load, within its bounds, and with a first guess at ξ if there is one."""
        start, phase = replace(self, t=t, change=np.inf), self.crack.phase
        return start.with_phase(phase, xi) if xi is not None or anywhere(start.bounds.clip(phase) != phase) else start

    def with_phase(self, phase: Floats, xi: Coefficient | None = None) -> "Solution":
        """With this φ, cut off at its bounds, and the displacement as it is."""
        crack, before = self.body.phase_field.crack(self.bounds.clip(phase), xi), self.deformation
        deformation = self.body.elasticity.deformation(before.displacement, crack.degradation, before.history)
        return replace(self, crack=crack, deformation=deformation, change=np.inf)

    def in_equilibrium(self, tolerance: float = TIGHT) -> "Solution":
        """After the first solve for the displacement under its load."""
        return replace(self, deformation=self.body.equilibrium.solve(self.deformation, self.load, tolerance=tolerance))

    @property
    def load(self) -> Load:
        return self.body.supports.load(self.t)

    @property
    def bounds(self) -> Bounds:
        """On φ: irreversibility, and its Dirichlet values, which cannot heal it either."""
        upper, prescribed = self.body.phase_field.upper_bound(self.previous_phase), self.load.phase
        upper = np.fmin(upper if self.cap is None else np.minimum(upper, self.cap), prescribed)
        return Bounds(np.where(np.isnan(prescribed), 0, upper), upper)

    @property
    def stored_energy(self) -> float:
        return self.deformation.energy + self.crack.surface_energy + self.crack.regularisation_excess

    @property
    def potential_energy(self) -> float:
        """What a load step minimises."""
        return self.stored_energy - self.body.space.halo.dot(self.load.force, self.deformation.displacement)

    @property
    def round_off_energy(self) -> float:
        return self.body.elasticity.round_off_energy(self.deformation)

    @property
    def reference_energy(self) -> float:
        """What errors in energy are measured against. It stays large after the body has broken or been unloaded."""
        return max(self.peak_energy, self.deformation.energy, self.round_off_energy)

    @property
    def cell_energies(self) -> Floats:
        """The strain energy in each cell."""
        density = self.body.elasticity.energy_density(self.deformation)
        return over_columns(np.add, density * self.body.space.basis.weights)

    @property
    def has_cracked_further(self) -> bool:
        return anywhere(self.crack.phase != self.previous_phase)

    @cached_property
    def growth(self) -> float:
        """The length of crack that this step's damage amounts to."""
        return self.body.phase_field.growth(self.previous_phase, self.crack.phase)

    @property
    def crack_energy_gain(self) -> float:
        """In this step and on this mesh. It includes the regularisation, with which an optimised ξ trades."""
        now, then = self.crack, self.body.phase_field.crack(self.previous_phase)
        return now.surface_energy - then.surface_energy + now.regularisation_excess - then.regularisation_excess

    @cached_property
    def support_forces(self) -> Floats:
        return self.body.elasticity.support_forces(self.deformation, self.load, self.body.supports.is_fixed)

    @cached_property
    def response(self) -> tuple[float, float]:
        """The point of the force–displacement curve, as (force, displacement), for a unit thickness."""
        body = self.body
        return body.main_load.measure(body.supports, self.load, self.support_forces, self.deformation.displacement)

    @property
    def reaction(self) -> float:
        return self.response[0]

    @property
    def has_lost_ellipticity(self) -> bool:
        return self.body.elasticity.law.has_lost_ellipticity(self.deformation.s)

    @cached_property
    def driving_force(self) -> Floats:
        return self.deformation.driving_force

    @property
    def effective_force(self) -> Floats:
        """The driving force, as it counts against the critical one."""
        return self.driving_force * self.body.phase_field.effective_share(self.crack)

    @cached_property
    def lowest_phase(self) -> float:
        """In the whole body."""
        return least(self.crack.phase)

    @cached_property
    def least_phase(self) -> Floats:
        """In each cell."""
        return self.body.least_in_cells(self.crack.phase)

    def relative_change(self, new: Floats, old: Floats) -> float:
        """In the Euclidean norm of the nodal values. An integral norm would overlook the small cells at a tip."""
        dot = self.body.space.halo.dot
        moved = dot(step := new - old, step)
        return (moved / max(dot(new, new), moved)) ** 0.5 if moved else 0.0


def _parts(body: Body, fields: Fields) -> dict[str, Any]:
    nodes, cells = body.partition.nodes, body.partition.cells
    values = {field: each[nodes][body.space.nodes] if field.is_nodal else each[cells] for field, each in fields.items()}
    displacement, phase, previous, cap = (values.pop(field, None) for field in _OWN)
    assert displacement is not None and phase is not None
    crack = body.phase_field.crack(phase)
    history = np.array([values[field] for field in body.elasticity.material.history], dtype=float)
    deformation = body.elasticity.deformation(
        displacement, crack.degradation, history.reshape(-1, *crack.degradation.shape)
    )
    previous = phase if previous is None else previous
    return {
        "body": body,
        "deformation": deformation,
        "crack": crack,
        "previous_phase": previous,
        "state": values,
        "cap": cap,
    }


# Yields after each iteration from a start on one mesh, and stops when it has no more to do.
Scheme: TypeAlias = Callable[[Solution, Solver], Iterator[Solution]]

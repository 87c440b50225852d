"""A solution that moves, and the parts of a body that only inertia needs."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

from at1sim.arrays import Floats
from at1sim.case.sections import Case
from at1sim.dynamics.cfl import longest_step
from at1sim.dynamics.forces import InternalForces
from at1sim.dynamics.phase import PhaseTracker
from at1sim.fem.lumping import critical_time_step, lumped_mass
from at1sim.model.fields import Field, Transfer
from at1sim.physics.uniform import greatest_modulus
from at1sim.solver.body import Body
from at1sim.solver.solution import Fields, Solution

VELOCITY = Field("velocity", Transfer.NODAL, is_vector=True)


class Inertia:
    """Lives as long as its body's mesh."""

    def __init__(self, body: Body, case: Case) -> None:
        space, basis, density = body.space, body.space.basis, body.properties.density
        self.case, self.mass = case, lumped_mass(space, density)
        self.tracker = PhaseTracker(body, case.solver)
        self.forces = InternalForces(space, body.elasticity, self.tracker.points.degradation)
        modulus = greatest_modulus(case, body.properties)
        tables = basis.kinds, basis.values, basis.gradients, basis.weights, basis.curvatures
        critical = critical_time_step(*tables, modulus, density)
        self.longest_step = longest_step(critical, case.solver.courant, case.loading.path)


@dataclass(frozen=True, eq=False, kw_only=True)
class Motion(Solution):
    """t is time, and `previous_phase` is φ at the last row of the history."""

    inertia: Inertia
    work: float = 0.0  # done since the last row
    dynamic_support_forces: Floats | None = None  # known after a time step

    @classmethod
    def of(cls, solution: Solution, case: Case) -> "Motion":
        parts = {each.name: getattr(solution, each.name) for each in fields(Solution)}
        return cls(**parts, inertia=Inertia(solution.body, case))

    def moved_to(self, body: Body, fields: Fields) -> Self:
        moved = super().moved_to(body, fields)
        return replace(moved, inertia=Inertia(body, self.inertia.case), dynamic_support_forces=None)

    @property
    def velocity(self) -> Floats:
        return self.state[VELOCITY]

    @cached_property
    def support_forces(self) -> Floats:
        assert self.dynamic_support_forces is not None
        return self.dynamic_support_forces

    @cached_property
    def kinetic_energy(self) -> float:
        return self.body.space.halo.dot(self.inertia.mass[:, None] * self.velocity, self.velocity) / 2

"""A solution that moves, and the parts of a body that only inertia needs."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from at1sim.arrays import Floats
from at1sim.case.sections import Case
from at1sim.dynamics.drive import Drive
from at1sim.dynamics.forces import InternalForces
from at1sim.dynamics.pace import longest_step
from at1sim.dynamics.phase import PhaseTracker
from at1sim.fem.lumping import Incidence, lumped_mass, stable_step
from at1sim.solver.body import Body
from at1sim.solver.solution import Solution


class Inertia:
    """Lives as long as its body's mesh."""

    def __init__(self, body: Body, case: Case) -> None:
        space, materials, basis = body.space, body.materials, body.space.basis
        self.case = case
        self.mass = lumped_mass(space, materials.density)
        self.drive = Drive(body.supports, space)
        around, fill = Incidence.of(space), body.physics.force_kernel()
        self.tracker = PhaseTracker(body, around, case)
        self.forces = InternalForces(basis, around, fill, self.tracker.terms.degradation, case.mechanics.components)
        modulus = body.physics.greatest_modulus(materials, case.mechanics)
        stable = stable_step(basis.kinds, basis.values, basis.gradients, basis.weights, modulus, materials.density)
        self.longest_step = longest_step(stable, case.solver.courant, case.loading.path)


@dataclass(frozen=True, eq=False, kw_only=True)
class Motion(Solution):
    """t is time, and `previous_phase` is φ at the last row of the history."""

    inertia: Inertia
    velocity: Floats
    work: float = 0.0  # done since the last row
    support_forces: Floats | None = None  # known after a time step

    @classmethod
    def of(cls, solution: Solution, case: Case, velocity: Floats) -> "Motion":
        """`velocity` is over all the forest's nodes."""
        parts, body = {each.name: getattr(solution, each.name) for each in fields(Solution)}, solution.body
        return cls(**parts, inertia=Inertia(body, case), velocity=velocity[body.space.nodes])

    def moved_to(self, body: Body, *nodal: Floats) -> "Motion":
        moved = Motion.of(super().moved_to(body, *nodal[:-1]), self.inertia.case, nodal[-1])
        return replace(moved, work=self.work)

    @property
    def nodal(self) -> list[Floats]:
        return [*super().nodal, self.body.space.at_nodes(self.velocity)]

    @cached_property
    def grip_forces(self) -> Floats:
        assert self.support_forces is not None
        return self.support_forces

    @cached_property
    def kinetic_energy(self) -> float:
        return float(np.sum(self.inertia.mass @ self.velocity**2)) / 2

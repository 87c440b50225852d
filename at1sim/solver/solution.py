"""The fields on one mesh at one moment. Schemes yield these, and all that comes after them takes one."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from at1sim.arrays import Coefficient, Floats
from at1sim.case.sections import Solver
from at1sim.physics.interface import Strain
from at1sim.problem.supports import Load
from at1sim.solver.body import Body
from at1sim.solver.damage import Bounds, Crack


@dataclass(frozen=True, eq=False)
class Solution:
    body: Body
    strain: Strain
    crack: Crack
    previous_phase: Floats  # at the end of the last load step, which irreversibility rests on
    peak_energy: float = 0.0  # the greatest strain energy of any earlier step
    t: float | None = None  # None before any load is applied
    change: float = np.inf  # how far from converged, to compare with solver.tol
    iterations: int = 0  # in this load step
    plan: Mapping[str, float] = field(default_factory=dict)  # the control's notes to itself, for the next step
    cap: Floats | None = None  # a further upper bound on φ, in this step alone

    @classmethod
    def from_nodes(
        cls, body: Body, displacement: Floats, phase: Floats, previous_phase: Floats, cap: Floats | None = None
    ) -> "Solution":
        """From fields over all the forest's nodes, as `nodal` gives them."""
        nodes = body.space.nodes
        crack = body.damage.crack(phase[nodes])
        strain = body.physics.strain(displacement[nodes], crack.degradation)
        return cls(body, strain, crack, previous_phase[nodes], cap=None if cap is None else cap[nodes])

    def moved_to(self, body: Body, *nodal: Floats) -> "Solution":
        moved = Solution.from_nodes(body, *nodal)
        return replace(moved, peak_energy=self.peak_energy, t=self.t, iterations=self.iterations)

    def under(self, t: float | None, xi: Coefficient | None = None) -> "Solution":
        """The start of an iteration at this load, within its bounds, and with a first guess at ξ if there is one."""
        start, phase = replace(self, t=t, change=np.inf), self.crack.phase
        return start if xi is None and np.array_equal(start.bounds.clip(phase), phase) else start.with_phase(phase, xi)

    def with_phase(self, phase: Floats, xi: Coefficient | None = None) -> "Solution":
        """A start with this φ, cut off at its bounds, and the displacement as it is."""
        crack = self.body.damage.crack(self.bounds.clip(phase), xi)
        strain = self.body.physics.strain(self.strain.displacement, crack.degradation)
        return replace(self, crack=crack, strain=strain, change=np.inf)

    @property
    def nodal(self) -> list[Floats]:
        fields = self.strain.displacement, self.crack.phase, self.previous_phase, self.cap
        return [self.body.space.at_nodes(each) for each in fields if each is not None]

    @property
    def load(self) -> Load:
        return self.body.supports.load(self.t)

    @property
    def bounds(self) -> Bounds:
        ceiling = self.body.damage.ceiling(self.previous_phase)
        return Bounds.of(ceiling if self.cap is None else np.minimum(ceiling, self.cap), self.load.phase)

    @property
    def potential_energy(self) -> float:
        """What a load step minimises."""
        stored = self.strain.energy + self.crack.surface_energy + self.crack.regularisation_excess
        return stored - float(np.vdot(self.load.force, self.strain.displacement))

    @property
    def reference_energy(self) -> float:
        """What errors in energy are measured against. It stays large after the body has broken or been unloaded."""
        return max(self.peak_energy, self.strain.energy, self.body.physics.round_off_energy(self.strain))

    @property
    def has_cracked_further(self) -> bool:
        return not np.array_equal(self.crack.phase, self.previous_phase)

    @cached_property
    def growth(self) -> float:
        """The length of crack that this step's damage amounts to."""
        return self.body.damage.growth(self.previous_phase, self.crack.phase)

    @property
    def crack_energy_gain(self) -> float:
        """In this step and on this mesh. It includes the regularisation, with which an optimised ξ trades."""
        now, then = self.crack, self.body.damage.crack(self.previous_phase)
        return now.surface_energy - then.surface_energy + now.regularisation_excess - then.regularisation_excess

    @cached_property
    def grip_forces(self) -> Floats:
        return self.body.physics.grip_forces(self.strain, self.load)

    @property
    def doubt_of_law(self) -> str | None:
        """In words, if the law has lost ellipticity."""
        return self.body.physics.law.doubt(self.strain.s, self.body.space)

    @property
    def reaction(self) -> float:
        """For a unit thickness."""
        return self.body.physics.columns(self.strain, self.load, self.grip_forces, 1.0)["reaction"]

    @cached_property
    def driving_force(self) -> Floats:
        return self.body.physics.driving_force(self.strain)

    @property
    def effective_force(self) -> Floats:
        """The driving force, as it counts against the critical one."""
        return self.driving_force * self.body.damage.pull(self.crack)

    @cached_property
    def least_phase(self) -> Floats:
        """In each cell."""
        return self.body.least_in_cells(self.crack.phase)


# Yields after each iteration from a start on one mesh, and stops when it has no more to do.
Scheme: TypeAlias = Callable[[Solution, Solver], Iterator[Solution]]


def relative_change(new: Floats, old: Floats) -> float:
    step = new - old
    moved = float(np.vdot(step, step))
    return (moved / max(float(np.vdot(new, new)), moved)) ** 0.5 if moved else 0.0

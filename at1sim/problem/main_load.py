"""The main load: the force and the displacement whose curve a run reports, and which the load controls watch.

It is the main grip, if a grip moves, or else an applied force. Each kind of load is one class here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from at1sim.arrays import Floats
from at1sim.case.sections import Case
from at1sim.mesh.forest import Forest
from at1sim.problem.boundaries import Condition
from at1sim.problem.main_grip import MainGrip, main_grip, moving_grip
from at1sim.problem.supports import Load, Supports

_INSTANT = 1e-5  # of t


class MainLoad(Protocol):
    @property
    def condition(self) -> Condition | None:
        """The boundary condition whose force it is, if there is just one."""

    @property
    def is_displacement(self) -> bool:
        """Whether the displacement is prescribed, so that the force can pass a peak and fall."""

    def measure(self, supports: Supports, load: Load, support_forces: Floats, u: Floats) -> tuple[float, float]:
        """The force for a unit thickness, and the displacement. Anti-plane shear reports only the force."""


def main_load(case: Case, conditions: Sequence[Condition], forest: Forest, loads: Sequence[float]) -> MainLoad:
    choose = moving_grip if case.mechanics.inertia else main_grip
    if grip := choose(conditions, forest, loads) if case.boundaries else MainGrip(conditions[-1]):
        return _AntiplaneGrip(grip) if case.mechanics.is_antiplane else _Grip(grip)
    if case.mechanics.is_antiplane and any(each.displacement for each in conditions):
        return _NetForce()
    return _FirstForce(next((each for each in conditions if each.forces), None))


@dataclass(frozen=True)
class _Grip:
    """The force on a grip along its motion, and that motion. Both change sign if it reverses."""

    grip: MainGrip
    is_displacement = True

    @property
    def condition(self) -> Condition:
        return self.grip.condition

    def measure(self, supports: Supports, load: Load, support_forces: Floats, u: Floats) -> tuple[float, float]:
        direction, distance = _motion(self.grip, supports, load.t)
        return float(np.vdot(supports.forces_of(self.condition, support_forces), direction)), distance


class _AntiplaneGrip(_Grip):
    """The sum of the forces on a grip, with their own sign."""

    def measure(self, supports: Supports, load: Load, support_forces: Floats, u: Floats) -> tuple[float, float]:
        return float(supports.forces_of(self.condition, support_forces).sum()), np.nan


class _NetForce:
    """The sum of the applied forces, in anti-plane shear."""

    condition, is_displacement = None, False

    def measure(self, supports: Supports, load: Load, support_forces: Floats, u: Floats) -> tuple[float, float]:
        return supports.space.halo.total(load.force), np.nan


@dataclass(frozen=True)
class _FirstForce:
    """The size of the first traction or pressure, and the motion on which that would do all the loads' work."""

    condition: Condition | None
    is_displacement = False

    def measure(self, supports: Supports, load: Load, support_forces: Floats, u: Floats) -> tuple[float, float]:
        size = self.condition and float(np.linalg.norm(supports.traces[self.condition].forces(load.t), axis=2).sum())
        if not size:
            return 0.0, 0.0
        loaded = {each: trace for each, trace in supports.traces.items() if each.forces}
        traces = [trace for each, trace in loaded.items() if each.has_growing_force] or loaded.values()
        nodal = supports.space.by_node(u)
        return size, sum(float(np.vdot(trace.forces(load.t), nodal[trace.corners])) for trace in traces) / size


@lru_cache(maxsize=1)  # a control asks at each iteration
def _motion(grip: MainGrip, supports: Supports, t: float) -> tuple[Floats, float]:
    """The direction in which each of the grip's nodes moves, and the furthest that one has gone along it."""
    loads = grip.first_load, t, t * (1 - _INSTANT)
    first, now, just_now = (grip.travel(supports.points[grip.condition], each) for each in loads)
    is_moving = abs(now - just_now).max() > _INSTANT**2 * abs(now).max()
    direction = now - just_now if is_moving else now if now.any() else first
    direction = np.where(abs(direction) > _INSTANT * abs(direction).max(), direction, 0)
    direction *= -1 if np.vdot(first, direction) < -_INSTANT * np.linalg.norm(first) * np.linalg.norm(direction) else 1
    direction /= np.linalg.norm(direction, axis=1, keepdims=True) + ~direction.any(axis=1, keepdims=True)
    along = (now * direction).sum(axis=1)
    return direction, float(along[abs(along).argmax()])

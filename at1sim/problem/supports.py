"""The boundary conditions on one mesh."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from at1sim.arrays import Floats, Mask
from at1sim.fem.space import Space
from at1sim.problem.boundaries import Condition
from at1sim.problem.detail.edges import needs_finer_cells
from at1sim.problem.main_grip import MainGrip
from at1sim.problem.traces import Trace

_ROUND_OFF = 4e-16
_INSTANT = 1e-5  # of t


@dataclass(frozen=True, eq=False)
class Load:
    """The conditions at one value of t, as fields.

    Displacements are measured from `datum`, the middle of those prescribed. So a rigid shift of all the grips
    changes nothing but the datum.
    """

    t: float
    datum: Floats  # by component
    displacement: Floats  # meaningful where the body is held
    force: Floats
    phase: Floats  # NaN where φ is free

    @cached_property
    def strains(self) -> bool:
        return bool(self.displacement.any() or self.force.any())


class Supports:
    """Where two conditions hold the same component of a node, the later one owns it."""

    def __init__(
        self, conditions: tuple[Condition, ...], main_grip: MainGrip | None, space: Space, components: int
    ) -> None:
        self.main_grip = main_grip
        self._latest: dict[float | None, Load] = {}
        self._motions: dict[float, tuple[Floats, float]] = {}
        self._space, forest = space, space.forest
        self.traces = {each: Trace(each, forest) for each in conditions}
        self._unknowns = {each: space.unknowns_at(forest.nodes_of(each.part)) for each in conditions}
        self._points = {each: self.traces[each].points(space.nodes[self._unknowns[each]]) for each in conditions}
        self.owner = np.full((space.size, components), -1)  # the number of the condition that holds each
        for number, (condition, unknowns) in enumerate(self._unknowns.items()):
            self.owner[np.ix_(unknowns, condition.holds)] = number
        self._shape = (space.size, components) if components > 1 else (space.size,)
        self.held = (self.owner >= 0).reshape(self._shape)

    def load(self, t: float | None) -> Load:
        """The conditions at t. With None, only those on φ, as they are at t = 0."""
        load = self._latest.pop(t, None) or (self._unloaded(0.0) if t is None else self._loaded(t))
        self._latest = dict(list(self._latest.items())[-1:]) | {t: load}  # the work needs two at a time
        return load

    def _unloaded(self, t: float) -> Load:
        size = self._space.size
        phase = np.full(size, np.nan)
        for condition, unknowns in self._unknowns.items():
            if condition.phase:
                phase[unknowns] = condition.phase.at(self._points[condition], t)
        return Load(t, np.zeros(self._shape[1:]), np.zeros(self._shape), np.zeros(self._shape), phase)

    def _loaded(self, t: float) -> Load:
        load = self._unloaded(t)
        displacement, force = (field.reshape(self.owner.shape) for field in (load.displacement, load.force))
        for condition, trace in self.traces.items():
            if len(holds := condition.holds):
                values = condition.held_at(self._points[condition], t)
                displacement[np.ix_(self._unknowns[condition], holds)] = values[:, holds]
            if condition.forces:
                force += self._space.gather_forces(trace.ends, trace.forces(t))
        self._centre(load)
        return load

    def _centre(self, load: Load) -> None:
        displacement = load.displacement.reshape(self.owner.shape)
        for component, (values, held) in enumerate(zip(displacement.T, self.owner.T >= 0, strict=True)):
            low, high = values[held].min(), values[held].max()
            load.datum.flat[component] = datum = (low + high) / 2
            values[held] = 0 if high - low <= _ROUND_OFF * abs(datum) else values[held] - datum

    def too_coarse(self, t: float) -> Mask:
        """The cells inside which, or inside whose edges, a condition is far from linear."""
        rough = np.zeros(len(self._space.forest.cells), dtype=bool)
        for condition, trace in self.traces.items():
            for given in condition.formulas:
                for cells, patches in trace.patches():
                    rough[cells[needs_finer_cells(given, patches, t)]] = True
        return rough

    def reactions(self, residual: Floats) -> dict[Condition, Floats]:
        """The force that each displacement boundary applies to the body, by component."""
        return {grip: self._owned(grip, residual).sum(axis=0) for grip in self._unknowns if grip.displacement}

    def _motion(self, grip: MainGrip, t: float) -> tuple[Floats, float]:
        """The direction of each of the grip's nodes, and the furthest that one has gone along it."""
        loads = grip.first_load, t, t * (1 - _INSTANT)
        first, now, just_now = (grip.travel(self._points[grip.condition], each) for each in loads)
        is_moving = abs(now - just_now).max() > _INSTANT**2 * abs(now).max()
        heading = now - just_now if is_moving else now if now.any() else first
        heading = np.where(abs(heading) > _INSTANT * abs(heading).max(), heading, 0)
        heading *= -1 if np.vdot(first, heading) < -_INSTANT * np.linalg.norm(first) * np.linalg.norm(heading) else 1
        heading /= np.linalg.norm(heading, axis=1, keepdims=True) + ~heading.any(axis=1, keepdims=True)
        along = (now * heading).sum(axis=1)
        return heading, float(along[abs(along).argmax()])

    def main_load(self, residual: Floats, displacement: Floats, load: Load) -> tuple[float, float]:
        """The force on the main grip along its motion, and that motion. Both change sign if it reverses.

        If no grip moves, they are the size of the first traction, and the motion on which that does all the work.
        """
        if grip := self.main_grip:
            if load.t not in self._motions:  # a control asks at each iteration
                self._motions = {load.t: self._motion(grip, load.t)}
            heading, distance = self._motions[load.t]
            return float(np.vdot(self._owned(grip.condition, residual), heading)), distance
        loaded = [(each, trace) for each, trace in self.traces.items() if each.forces]
        if not loaded or not (size := float(np.linalg.norm(loaded[0][1].forces(load.t), axis=2).sum())):
            return 0.0, 0.0
        growing = [trace for each, trace in loaded if each.has_growing_force]
        nodal = self._space.at_nodes(displacement)
        traces = growing or [trace for _, trace in loaded]
        return size, sum(float(np.vdot(trace.forces(load.t), nodal[trace.ends])) for trace in traces) / size

    def patterns(self, load: Load) -> Iterator[Floats]:
        """The prescribed displacements. In the plane, also their change since t = 0, and the main grip's alone."""
        yield load.displacement.reshape(self.owner.shape)
        if (main := self.main_grip) and self.owner.shape[1] > 1:
            changes = np.zeros(self.owner.shape)
            for number, (condition, unknowns) in enumerate(self._unknowns.items()):
                if condition.displacement:
                    moved = MainGrip(condition).travel(self._points[condition], load.t)
                    changes[unknowns] += moved * (self.owner[unknowns] == number)
            yield changes
            yield changes * (self.owner == list(self._unknowns).index(main.condition))

    def _owned(self, grip: Condition, residual: Floats) -> Floats:
        unknowns, number = self._unknowns[grip], list(self._unknowns).index(grip)
        return residual.reshape(self.owner.shape)[unknowns] * (self.owner[unknowns] == number)


class InertialSupports(Supports):
    """With inertia a shift of all the grips is felt, and there may be no grip at all. So the datum stays at 0."""

    def _centre(self, load: Load) -> None:
        return

"""The boundary conditions on one mesh: Dirichlet values and applied forces, for statics and dynamics alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.case.sections import Mechanics
from at1sim.fem.space import Space
from at1sim.linalg.reductions import anywhere, greatest, least
from at1sim.problem.boundaries import Condition
from at1sim.problem.detail.sides import needs_finer_cells
from at1sim.problem.quantities import InTime
from at1sim.problem.traces import Trace
from at1sim.runtime.distributed import distributed

_ROUND_OFF = 4e-16


@dataclass(frozen=True, eq=False)
class Load:
    """The conditions at one value of t, as fields over (unknowns, components).

    Without inertia, displacements are measured from `datum`, the middle of those prescribed. So a rigid shift of all
    the supports changes nothing but the datum.
    """

    t: float
    datum: Floats  # by component
    displacement: Floats  # zero where it is not prescribed
    force: Floats
    phase: Floats  # NaN where φ is free

    @cached_property
    def acts(self) -> bool:
        """Whether any support has moved or any force is applied. The body may be strained even if not."""
        return anywhere(self.displacement) or anywhere(self.force)


class Supports:
    """Where two conditions prescribe the same degree of freedom, the later one owns it.

    `fixed` and `loaded` list degrees of freedom, as places in a flattened field.

    Each process evaluates the conditions on the whole boundary, so all find the same faults in them, and keeps its own
    part of the result. So `traces`, `nodes` and `points` are those of the whole forest.
    """

    def __init__(self, conditions: tuple[Condition, ...], space: Space, mechanics: Mechanics) -> None:
        self.space, self._has_datum, components = space, not mechanics.inertia, mechanics.components
        whole = space.partition.whole
        self._latest: dict[float | None, Load] = {}
        self.traces = {each: Trace(each, whole) for each in conditions}
        self.nodes = {each: np.setdiff1d(whole.nodes_of(each.part), whole.hanging) for each in conditions}
        self._unknowns = {each: space.unknowns_of(nodes) for each, nodes in self.nodes.items()}
        self.points = {each: self.traces[each].points(nodes) for each, nodes in self.nodes.items()}
        owner = np.full((whole.node_count, components), -1, dtype=np.int32)
        for number, (condition, nodes) in enumerate(self.nodes.items()):
            owner[np.ix_(nodes, condition.fixed_components)] = number
        self._owns = {each: owner[nodes] == number for number, (each, nodes) in enumerate(self.nodes.items())}
        self.owner = owner[space.partition.nodes][space.nodes]  # the number of the condition that prescribes each
        self.is_fixed = self.owner >= 0

        fixed: list[Indices] = []
        self._values: list[InTime] = []
        for condition, unknowns in self._unknowns.items():
            for component, given in enumerate(condition.displacement):
                if given and (is_own := self._owns[condition][:, component]).any():
                    fixed.append(unknowns[is_own] * components + component)
                    self._values.append(given.in_time_at(self.points[condition][is_own]))
        self._fixed_here = np.flatnonzero((places := _joined(fixed, np.intp)) >= 0)
        self.fixed = places[self._fixed_here]
        # A node gives its force in equal shares to the unknowns that support it, which are all one unless it hangs.
        self._loaded = [trace for condition, trace in self.traces.items() if condition.forces]
        supporting = (space.unknowns_of(whole.supports_of(trace.corners)) for trace in self._loaded)
        shared = [each[:, :, None] * components + np.arange(components)[:, None] for each in supporting]
        self._shares = whole.bisects.shape[1]
        places, self._slots = np.unique(_joined(shared, np.intp), return_inverse=True)
        self._loaded_here = slice(np.searchsorted(places, 0), None)
        self.loaded = places[self._loaded_here]

    def displacements(self, t: float) -> Floats:
        """Of the `fixed` degrees of freedom."""
        return _joined([values(t) for values in self._values]).take(self._fixed_here)

    def forces(self, t: float) -> Floats:
        """On the `loaded` degrees of freedom."""
        at_nodes = _joined([trace.forces(t) for trace in self._loaded])
        return np.bincount(self._slots, at_nodes.repeat(self._shares))[self._loaded_here] / self._shares

    def load(self, t: float | None) -> Load:
        """The conditions at t. With None, only those on φ, as they are at t = 0."""
        load = self._latest.pop(t, None) or self._new_load(t)
        self._latest = dict(list(self._latest.items())[-1:]) | {t: load}  # the work needs two at a time
        return load

    def _new_load(self, t: float | None) -> Load:
        phase, (displacement, force) = np.full(self.space.size, np.nan), np.zeros((2, *self.owner.shape))
        for condition, points in self.points.items():
            if condition.phase:
                self.put(phase, condition, condition.phase.at(points, t or 0.0))
        datum = np.zeros(self.owner.shape[1])
        if t is not None:
            displacement.flat[self.fixed], force.flat[self.loaded] = self.displacements(t), self.forces(t)
            for component, (values, is_fixed) in enumerate(zip(displacement.T, self.is_fixed.T, strict=True)):
                is_radial = self.space.forest.specimen.is_revolved and component == 0  # which has no rigid shift
                if self._has_datum and not is_radial:
                    low, high = least(values[is_fixed]), greatest(values[is_fixed])
                    datum[component] = middle = (low + high) / 2
                    values[is_fixed] = 0 if high - low <= _ROUND_OFF * abs(middle) else values[is_fixed] - middle
        return Load(t or 0.0, datum, displacement, force, phase)

    def put(self, field: Floats, condition: Condition, values: Floats) -> None:
        """Set a field to these values at a condition's `nodes`."""
        unknowns = self._unknowns[condition]
        field[unknowns[unknowns >= 0]] = values[unknowns >= 0]

    def forces_of(self, grip: Condition, support_forces: Floats) -> Floats:
        """Those that one condition applies, as (its nodes, components)."""
        unknowns = self._unknowns[grip]
        own = np.flatnonzero((unknowns >= 0) & (unknowns < self.space.halo.owned))
        return distributed(support_forces[unknowns[own]], own, len(unknowns))[:] * self._owns[grip]

    def too_coarse(self, t: float) -> Mask:
        """The whole forest's cells inside which, or inside whose sides, a condition is far from linear."""
        rough = np.zeros(len(self.space.partition.whole.cells), dtype=bool)
        for condition, trace in self.traces.items():
            for given in condition.formulas:
                for cells, patches in trace.patches():
                    rough[cells[needs_finer_cells(given, patches, t)]] = True
        return rough


def _joined(arrays: Sequence[np.ndarray], kind: type = float) -> np.ndarray:
    return np.concatenate([np.empty(0, kind), *(each.ravel() for each in arrays)])

"""Sharing a forest out among the processes.

Every process keeps the whole forest. Recursive coordinate bisection (Berger and Bokhari, IEEE Trans. Comput. 36, 1987)
gives each one an equal share of the nodes. It works on all the cells round those, so it can assemble their rows without
communicating. The other nodes of those cells are its ghosts. Each cell has one owner too, so that an integral counts it
once.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, over_columns
from at1sim.mesh.forest import Forest
from at1sim.mesh.outline import Outline
from at1sim.mesh.specimen import Group
from at1sim.runtime.distributed import distributed


class Partition:
    """One process's part of a forest. This class is that of a process that is alone, whose part is the whole."""

    # The numbers in the whole forest of the part's cells and nodes, and the cells that this process owns.
    cells: Indices | slice = slice(None)
    nodes: Indices | slice = slice(None)
    own_cells: Mask | slice = slice(None)

    def __init__(self, whole: Forest) -> None:
        self.whole = self.forest = whole

    def by_cell(self, values: np.ndarray) -> np.ndarray:
        """An array over the part's cells, as one over the whole forest's. Indexing that gathers the rows."""
        return values

    def by_node(self, values: np.ndarray) -> np.ndarray:
        """The same for an array over the part's nodes."""
        return values

    def local_nodes(self, nodes: Indices) -> Indices:
        """The part's numbers for nodes of the whole forest, or −1."""
        return nodes

    @cached_property
    def is_own_cell(self) -> Mask:
        is_own = np.zeros(len(self.forest.cells), dtype=bool)
        is_own[self.own_cells] = True
        return is_own


class SharedPartition(Partition):
    cells: Indices
    nodes: Indices

    def __init__(self, whole: Forest, count: int, rank: int) -> None:
        self.whole, hanging, is_free = whole, whole.hanging, np.ones(whole.node_count, dtype=bool)
        is_free[hanging] = False
        owner, supports = np.empty(whole.node_count, dtype=np.int32), whole.supports_of(hanging)
        owner[is_free] = bisection(whole.points[is_free], count)
        owner[hanging] = owner[supports[:, 0]]
        is_wanted = owner == rank
        is_wanted[hanging] = over_columns(np.logical_or, is_wanted[supports])
        is_near = over_columns(np.logical_or, is_wanted[whole.cells])
        is_near[0] |= not is_near.any()  # a process that owns nothing still has a ghost cell, so that no array is empty
        self.cells, is_used = np.flatnonzero(is_near), np.zeros(whole.node_count, dtype=bool)
        is_used[whole.cells[self.cells]] = True
        is_used[supports[is_used[hanging]]] = True
        self.nodes = np.flatnonzero(is_used)
        self.node_owners = owner[self.nodes]
        self.own_nodes, self.own_cells = self.node_owners == rank, owner[whole.cells[self.cells, 0]] == rank
        cells, bisects = (self.local_nodes(each) for each in (whole.cells[self.cells], whole.bisects[self.nodes]))
        level, position, outer = (each[self.cells] for each in (whole.level, whole.position, whole.outer))
        points = whole.points[self.nodes]
        self.forest = _Part(
            whole.specimen, points, bisects, cells, level, position, outer, Outline(), whole, self.nodes
        )

    def by_cell(self, values: np.ndarray) -> np.ndarray:
        return distributed(values[self.own_cells], self.cells[self.own_cells], len(self.whole.cells))

    def by_node(self, values: np.ndarray) -> np.ndarray:
        return distributed(values[self.own_nodes], self.nodes[self.own_nodes], self.whole.node_count)

    def local_nodes(self, nodes: Indices) -> Indices:
        return _places(self.nodes, nodes)


@dataclass(frozen=True, eq=False)
class _Part(Forest):
    """Some of a forest's leaves, with their nodes numbered again. It cannot be refined or coarsened."""

    whole: Forest
    nodes: Indices

    @cached_property
    def hanging(self) -> Indices:
        return np.flatnonzero(np.isin(self.nodes, self.whole.hanging))

    def nodes_of(self, group: Group) -> Indices:
        return np.flatnonzero(np.isin(self.nodes, self.whole.nodes_of(group)))


def bisection(points: Floats, count: int) -> Indices:
    """Label the points with `count` parts of equal size, by cutting each set across its longest extent."""
    label, waiting = np.empty(len(points), dtype=np.int32), [(np.arange(len(points)), 0, count)]
    while waiting:
        members, first, parts = waiting.pop()
        if parts == 1 or not len(members):
            label[members] = first
            continue
        places = points.take(members, axis=0)
        # Of nearly equal extents it takes the first, so that round-off does not choose.
        extents = np.array([np.ptp(each) for each in places.T])
        members = members[np.argsort(places[:, (extents >= 0.999 * extents.max()).argmax()], kind="stable")]
        left, right = np.split(members, [len(members) * (parts // 2) // parts])
        waiting += [(left, first, parts // 2), (right, first + parts // 2, parts - parts // 2)]
    return label


def _places(ascending: Indices, wanted: Indices) -> Indices:
    places = np.minimum(np.searchsorted(ascending, wanted), len(ascending) - 1)
    return np.where(ascending[places] == wanted, places, -1)

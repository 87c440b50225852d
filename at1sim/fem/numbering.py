"""The unknowns of a mesh: one for each node that does not hang, in the order of elimination."""

from functools import reduce

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, over_columns
from at1sim.linalg.dissection import dissect
from at1sim.mesh.forest import Forest
from at1sim.runtime.compiled import kernel


class Numbering:
    unknowns: Indices  # (cells, functions): those of each cell's corners, or of the nodes that support a hanging one
    nodes: Indices  # of each unknown

    def __init__(self, forest: Forest, functions: int, is_ghost: Mask | None = None) -> None:
        """The unknowns of ghost nodes come last."""
        self.forest, is_free = forest, np.ones(len(forest.points), dtype=bool)
        is_free[forest.hanging] = False
        self.size = int(is_free.sum())
        # Sorted, so that round-off does not depend on how the forest came about.
        supports = (np.cumsum(is_free) - 1)[forest.supports_of(np.arange(len(is_free)))]
        supports[forest.hanging] = np.sort(supports[forest.hanging], axis=1)
        corners = forest.cells.take(np.arange(functions) % forest.corners, axis=1)
        unknowns = supports[:, 0].astype(np.uint32).take(corners)
        self.hung = np.flatnonzero(~over_columns(np.logical_and, is_free[forest.cells]))  # cells with a hanging corner
        if len(self.hung):
            _list_supports(self.hung, forest.cells, supports, unknowns)
        self.centres = reduce(np.add, (forest.points.take(each, axis=0) for each in forest.cells.T)) / forest.corners
        tree = dissect(unknowns, self.centres, self.size)
        self.tree = tree = tree if is_ghost is None else tree.with_last(is_ghost[is_free])
        self.unknowns, self.nodes = tree.rank.take(unknowns), np.flatnonzero(is_free)[tree.order]
        self._supports = tree.rank[supports].astype(np.intp)

    @property
    def points(self) -> Floats:
        """The coordinates of each unknown."""
        return self.forest.points.take(self.nodes, axis=0)

    def at_nodes(self, field: Floats) -> Floats:
        """The field at every node of the forest, hanging ones too."""
        result, hanging = field.take(self._supports[:, 0], axis=0).astype(float, copy=False), self.forest.hanging
        supports = self._supports[hanging].T
        result[hanging] = reduce(np.add, (field.take(each, axis=0) for each in supports)) / len(supports)
        return result

    def unknowns_at(self, nodes: Indices) -> Indices:
        """The unknowns of those of the nodes that do not hang."""
        first, *_, last = self._supports[nodes].T
        return first[first == last]


@kernel
def _list_supports(hung: Indices, cells: Indices, supports: Indices, unknowns: Indices) -> None:
    """Give each of these cells the unknowns that support its corners, each once. The first fills any spare places."""
    for cell in hung:
        used = 0
        for node in cells[cell]:
            for support in supports[node]:
                place = 0
                while place < used and unknowns[cell, place] != support:
                    place += 1
                unknowns[cell, place] = support
                used = max(used, place + 1)
        for place in range(used, unknowns.shape[1]):
            unknowns[cell, place] = unknowns[cell, 0]

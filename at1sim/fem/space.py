"""The continuous piecewise linear functions on a forest.

A field has a number, or a row of components, for each node that does not hang, in the order of elimination.
The hanging nodes' constraints are folded into each cell's basis, so no later code sees them.
"""

from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from at1sim.arrays import Coefficient, Floats, Indices, Mask, over_columns
from at1sim.fem.basis import CellBasis
from at1sim.fem.tabulation import Tabulation, tabulate, weights_of
from at1sim.linalg import reductions
from at1sim.linalg.cholesky import Cholesky
from at1sim.linalg.dissection import dissect
from at1sim.linalg.fronts import Fronts, analyse
from at1sim.linalg.multigrid import Guide, Multigrid
from at1sim.linalg.pattern import in_blocks, pattern_of
from at1sim.linalg.solver import LinearSolver
from at1sim.mesh.forest import Forest
from at1sim.runtime.compiled import kernel

_MOST_DIRECT = 3000  # nodes of a solid, up to which the direct solver is the faster


def uses_multigrid(linear: str, dimension: int, nodes: int) -> bool:
    """What the key `solver.linear` comes to on a mesh."""
    return linear == "multigrid" or (linear == "auto" and dimension == 3 and nodes > _MOST_DIRECT)


class Space:
    _table: Tabulation

    def __init__(self, forest: Forest, earlier: "Space | None" = None, linear: str = "auto") -> None:
        """`linear` chooses the solvers, as the key `solver.linear` does."""
        self.forest, self._uses_multigrid = forest, uses_multigrid(linear, forest.cell.dimension, len(forest.points))
        table = tabulate(forest, earlier._table if earlier else None)
        is_free = np.ones(len(forest.points), dtype=bool)
        is_free[forest.hanging] = False
        supports = np.repeat(np.cumsum(is_free)[:, None] - 1, forest.bisects.shape[1], axis=1)
        # Sorted, so that round-off does not depend on how the forest came about.
        supports[forest.hanging] = np.sort(supports[forest.bisects[forest.hanging], 0], axis=1)
        self.size = int(is_free.sum())
        self.all_rows, self.all_cells = np.ones(self.size, dtype=bool), np.arange(len(forest.cells), dtype=np.uint32)

        unknowns, kinds, values, gradients = _folded(table, forest, supports, is_free)
        plain = gradients[: len(table.gradients), ..., : forest.cell.corners]
        self._table = replace(table, gradients=plain)  # a view, since on an unstructured mesh they are large
        self.centres = forest.points.take(forest.cells.T, axis=0).mean(axis=0)
        self._tree = tree = dissect(unknowns, self.centres, self.size)
        rank = np.empty_like(tree.order)
        rank[tree.order] = np.arange(self.size)
        unknowns = rank.take(unknowns)
        self.nodes = np.flatnonzero(is_free)[tree.order]
        self._supports = rank[supports].astype(np.intp)
        self.pattern, self.incidence, slots = pattern_of(unknowns, self.size)
        weights, curvatures = weights_of(forest, table)
        sizes = (tuple(range(n)) for n in (forest.cell.functions, len(table.values), forest.cell.dimension))
        self.basis = CellBasis(unknowns, kinds, values, gradients, weights, curvatures, slots, *sizes)

    @cached_property
    def depth(self) -> Coefficient:
        """At the quadrature points: what turns the length of a crack through the body into its area."""
        specimen = self.forest.specimen
        return specimen.depth_at(self.quadrature_points if specimen.is_revolved else self.centres)

    @cached_property
    def quadrature_points(self) -> Floats:
        """(cells, points, axes)."""
        return self._table.values @ self.forest.points[self.forest.cells]

    def new_solver(self, components: int = 1, guide: Guide | None = None) -> LinearSolver:
        """A stiffness matrix comes with a guide, by which multigrid finds the cracks."""
        if self._uses_multigrid:
            return Multigrid(self.pattern, self.forest.points[self.nodes], components, guide)
        if components == 1:
            return Cholesky(self.pattern, self._fronts)
        pattern = in_blocks(self.pattern, components)
        return Cholesky(pattern, analyse(pattern, self._tree.in_blocks(components)))

    def factor_bytes(self, components: int) -> int:
        """The memory that a direct solver's factor takes, or 0 if the solvers are iterative."""
        if self._uses_multigrid:
            return 0
        return 8 * components**2 * int(self._fronts.panel_start[-1] + self._fronts.update_start[-1])

    @cached_property
    def _fronts(self) -> Fronts:
        return analyse(self.pattern, self._tree)

    def integral(self, density: Floats, factor: Coefficient = 1.0) -> float:
        """∫ factor × density."""
        if np.ndim(factor):
            density, factor = density * factor, 1.0
        return float(factor) * reductions.dot(self.basis.weights, density)

    def spread(self, value: Coefficient) -> Floats:
        """At every quadrature point."""
        return value if isinstance(value, np.ndarray) else np.full(self.basis.weights.shape, value)

    def cell_means(self, density: Coefficient) -> Floats:
        weights = self.basis.weights
        return np.einsum("...q,...q", self.spread(density), weights) / (weights @ np.ones(weights.shape[1]))

    def at_nodes(self, field: Floats) -> Floats:
        """The field at every node of the forest, hanging ones too."""
        return reduce(np.add, (field.take(each, axis=0) for each in self._supports.T)) / self._supports.shape[1]

    def supports_of(self, nodes: Indices) -> Indices:
        """The unknowns whose mean is the value at each node, along a last axis."""
        return self._supports[nodes]

    def unknowns_at(self, nodes: Indices) -> Indices:
        """The unknowns of those of the nodes that do not hang."""
        first, *_, last = self._supports[nodes].T
        return first[first == last]


def _folded(
    table: Tabulation, forest: Forest, supports: Indices, is_free: Mask
) -> tuple[Indices, Indices, Floats, Floats]:
    """The unknowns, kinds, values and gradients. Each cell with a hanging corner is of a kind of its own."""
    (plain, points, axes, corners), cells, functions = table.gradients.shape, forest.cells, forest.cell.functions
    hung = np.flatnonzero(~over_columns(np.logical_and, is_free[cells]))
    unknowns = supports[:, 0].astype(np.uint32).take(cells.take(np.arange(functions) % corners, axis=1))
    values = np.zeros((plain + len(hung), points, functions))
    gradients = np.zeros((plain + len(hung), points, axes, functions))
    values[:plain, :, :corners], gradients[:plain, ..., :corners] = table.values, table.gradients
    kinds = table.kinds.copy()
    if len(hung):
        kinds[hung], own = plain + np.arange(len(hung)), np.empty((len(hung), functions), dtype=np.uint32)
        unfolded = table.values, table.gradients[table.kinds[hung]]
        _fold(cells[hung], supports, *unfolded, own, values[plain:], gradients[plain:])
        unknowns[hung] = own
    return unknowns, kinds, values, gradients


@kernel
def _fold(
    cells: Indices,
    supports: Indices,
    plain_values: Floats,
    plain_gradients: Floats,
    unknowns: Indices,
    values: Floats,
    gradients: Floats,
) -> None:
    """Share each hanging corner's function equally among the nodes that support it."""
    for cell in range(len(cells)):
        used = 0
        for corner in range(cells.shape[1]):
            node = cells[cell, corner]
            count = 1 if supports[node, 0] == supports[node, -1] else supports.shape[1]
            for end in range(count):
                place = 0
                while place < used and unknowns[cell, place] != supports[node, end]:
                    place += 1
                unknowns[cell, place] = supports[node, end]
                used = max(used, place + 1)
                for q in range(values.shape[1]):
                    values[cell, q, place] += plain_values[q, corner] / count
                    for j in range(gradients.shape[2]):
                        gradients[cell, q, j, place] += plain_gradients[cell, q, j, corner] / count
        for place in range(used, unknowns.shape[1]):
            unknowns[cell, place] = unknowns[cell, 0]

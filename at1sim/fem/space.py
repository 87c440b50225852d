"""The continuous piecewise linear functions on a forest.

A field has a number, or a row of components, for each node that does not hang, in the order of elimination.
The constraints are folded into each cell's basis, which then has at most four functions, so no later code sees them.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from at1sim.arrays import Coefficient, Floats, Indices, Mask, over_columns
from at1sim.fem.tabulation import Tabulation, tabulate
from at1sim.linalg.blocks import in_blocks
from at1sim.linalg.cholesky import Cholesky
from at1sim.linalg.dissection import dissect
from at1sim.linalg.fronts import analyse
from at1sim.linalg.pattern import pattern_of
from at1sim.mesh.forest import Forest
from at1sim.runtime.compiled import kernel


class CellBasis(NamedTuple):
    """Four functions a cell. Where it needs only three, the last is zero."""

    unknowns: Indices  # (cells, 4)
    kinds: Indices  # each cell's row in the next two, which cells of one shape share
    values: Floats  # (kinds, points, 4)
    gradients: Floats  # (kinds, points, 2, 4)
    weights: Floats  # (cells, points)
    slots: Indices  # (cells, 4, 4): places in the sparsity pattern

    def within(self, cells: Indices) -> "CellBasis":
        """The same functions, in these cells alone."""
        own = {name: getattr(self, name)[cells] for name in ("unknowns", "kinds", "weights", "slots")}
        return self._replace(**own)


class Space:
    _table: Tabulation

    def __init__(self, forest: Forest, earlier: "Space | None" = None) -> None:
        self.forest = forest
        self._table = table = tabulate(forest, earlier._table if earlier else None)
        is_free = np.ones(len(forest.points), dtype=bool)
        is_free[forest.hanging] = False
        supports = np.repeat(np.cumsum(is_free)[:, None] - 1, 2, axis=1)
        # Sorted, so that round-off does not depend on how the forest came about.
        supports[forest.hanging] = np.sort(supports[forest.bisects[forest.hanging], 0], axis=1)
        self.size = int(is_free.sum())
        self.all_rows = np.ones(self.size, dtype=bool)

        unknowns, kinds, values, gradients = _folded(table, forest.cells, supports, is_free)
        self.centres = forest.points.take(forest.cells.T, axis=0).mean(axis=0)
        self._tree = tree = dissect(unknowns, self.centres, self.size)
        rank = np.empty_like(tree.order)
        rank[tree.order] = np.arange(self.size)
        unknowns = rank.take(unknowns)
        self.nodes = np.flatnonzero(is_free)[tree.order]
        self._supports = rank[supports].astype(np.intp)
        self.pattern, slots = pattern_of(unknowns, self.size)
        self._fronts = analyse(self.pattern, tree)
        self.basis = CellBasis(unknowns, kinds, values, gradients, table.weights.take(table.kinds, axis=0), slots)

    @cached_property
    def quadrature_points(self) -> Floats:
        """(cells, points, 2)."""
        return self._table.values @ self.forest.points[self.forest.cells]

    def new_factor(self, components: int = 1) -> Cholesky:
        if components == 1:
            return Cholesky(self.pattern, self._fronts)
        pattern, tree = in_blocks(self.pattern, self._tree, components)
        return Cholesky(pattern, analyse(pattern, tree))

    def integral(self, density: Floats, factor: Coefficient = 1.0) -> float:
        """∫ factor × density."""
        if np.ndim(factor):
            density, factor = density * factor, 1.0
        return float(factor * np.vdot(self.basis.weights, density))

    def spread(self, value: Coefficient) -> Floats:
        """At every quadrature point."""
        return value if isinstance(value, np.ndarray) else np.full(self.basis.weights.shape, value)

    def cell_means(self, density: Coefficient) -> Floats:
        weights = self.basis.weights
        return np.einsum("...q,...q", self.spread(density), weights) / (weights @ np.ones(weights.shape[1]))

    def at_nodes(self, field: Floats) -> Floats:
        """The field at every node of the forest, hanging ones too."""
        return (field.take(self._supports[:, 0], axis=0) + field.take(self._supports[:, 1], axis=0)) / 2

    def supports_of(self, nodes: Indices) -> Indices:
        """The two unknowns whose mean is the value at each node, along a last axis."""
        return self._supports[nodes]

    def unknowns_at(self, nodes: Indices) -> Indices:
        """The unknowns of those of the nodes that do not hang."""
        first, second = self._supports[nodes].T
        return first[first == second]

    def gather_forces(self, nodes: Indices, forces: Floats) -> Floats:
        """Forces at nodes as a field. They are shaped like `nodes`, with one more axis if they have components."""
        if forces.ndim > nodes.ndim:
            return np.column_stack([self.gather_forces(nodes, part) for part in np.moveaxis(forces, -1, 0)])
        shares = np.repeat(forces.ravel() / 2, 2)
        return np.bincount(self._supports[nodes.ravel()].ravel(), shares, minlength=self.size).astype(float)


def _folded(
    table: Tabulation, cells: Indices, supports: Indices, is_free: Mask
) -> tuple[Indices, Indices, Floats, Floats]:
    """The unknowns, kinds, values and gradients. Each cell with a hanging corner is of a kind of its own."""
    (plain, points, _, corners), hung = (
        table.gradients.shape,
        np.flatnonzero(~over_columns(np.logical_and, is_free[cells])),
    )
    unknowns = supports[:, 0].astype(np.uint32).take(cells.take(np.arange(4) % corners, axis=1))
    values, gradients = np.zeros((plain + len(hung), points, 4)), np.zeros((plain + len(hung), points, 2, 4))
    values[:plain, :, :corners], gradients[:plain, ..., :corners] = table.values, table.gradients
    kinds = table.kinds.copy()
    if len(hung):
        kinds[hung], own = plain + np.arange(len(hung)), np.empty((len(hung), 4), dtype=np.uint32)
        _fold(
            cells[hung],
            supports,
            table.values,
            table.gradients[table.kinds[hung]],
            own,
            values[plain:],
            gradients[plain:],
        )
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
    """Give each hanging corner's function, half and half, to the two nodes that support it."""
    for cell in range(len(cells)):
        used = 0
        for corner in range(cells.shape[1]):
            node = cells[cell, corner]
            shares = 1 if supports[node, 0] == supports[node, 1] else 2
            for end in range(shares):
                place = 0
                while place < used and unknowns[cell, place] != supports[node, end]:
                    place += 1
                unknowns[cell, place] = supports[node, end]
                used = max(used, place + 1)
                share = 1.0 if shares == 1 else 0.5
                for q in range(values.shape[1]):
                    values[cell, q, place] += share * plain_values[q, corner]
                    gradients[cell, q, 0, place] += share * plain_gradients[cell, q, 0, corner]
                    gradients[cell, q, 1, place] += share * plain_gradients[cell, q, 1, corner]
        if used == 3:
            unknowns[cell, 3] = unknowns[cell, 0]

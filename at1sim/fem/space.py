"""The continuous piecewise linear functions on a forest.

A field has a number, or a row of components, for each node that does not hang, in the order of elimination.
The hanging nodes' constraints are folded into each cell's basis, so no later code sees them.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from at1sim.arrays import Coefficient, Floats, Indices, Mask, counting, listed, over_columns
from at1sim.fem.basis import CellBasis
from at1sim.fem.tabulation import Tabulation, tabulate, weights_of
from at1sim.linalg import reductions
from at1sim.linalg.cholesky import Cholesky
from at1sim.linalg.dissection import dissect
from at1sim.linalg.fronts import analyse
from at1sim.linalg.multigrid import Guide, Multigrid
from at1sim.linalg.pattern import Incidence, pattern_of, restricted
from at1sim.linalg.solver import LinearSolver
from at1sim.mesh.forest import Forest
from at1sim.runtime import threads
from at1sim.runtime.compiled import in_place, kernel

# The sizes up to which the direct solver is the faster.
_MOST_DIRECT_NODES = 3000  # of a solid
_MOST_DIRECT_SEPARATOR = 1000  # unknowns, in the plane. So a mesh that is fine only along its cracks stays direct


class Space:
    _table: Tabulation

    def __init__(
        self, forest: Forest, earlier: "Space | None" = None, linear: str = "auto", may_adapt: bool = True
    ) -> None:
        """`linear` chooses the solvers, as the key `solver.linear` does.

        If the mesh `may_adapt`, each cell has room for hanging corners, so that the same kernels serve every mesh.
        """
        self.forest, self._linear = forest, linear
        table = tabulate(forest, earlier._table if earlier else None)
        is_free = np.ones(len(forest.points), dtype=bool)
        is_free[forest.hanging] = False
        supports = np.repeat(np.cumsum(is_free)[:, None] - 1, forest.bisects.shape[1], axis=1)
        # Sorted, so that round-off does not depend on how the forest came about.
        supports[forest.hanging] = np.sort(supports[forest.bisects[forest.hanging], 0], axis=1)
        self.size = int(is_free.sum())
        self.all_rows, self.all_cells = np.ones(self.size, dtype=bool), counting(len(forest.cells))

        cell, has_room = forest.cell, may_adapt or len(forest.hanging) or forest.cell.dimension == 2
        functions = cell.functions if has_room else cell.corners
        unknowns, kinds, values, gradients = _folded(table, forest, supports, is_free, functions)
        plain = gradients[len(values) - 1 :, ..., : cell.corners]
        self._table = replace(table, gradients=plain)  # a view, since on an unstructured mesh they are large
        self.centres = reduce(np.add, (forest.points.take(each, axis=0) for each in forest.cells.T)) / cell.corners
        self.tree = tree = dissect(unknowns, self.centres, self.size)
        unknowns = tree.rank.take(unknowns)
        self.nodes = np.flatnonzero(is_free)[tree.order]
        self._supports = tree.rank[supports].astype(np.intp)
        self.pattern, self.incidence, slots = pattern_of(unknowns, self.size)
        self.lower, self.lower_entries = restricted(self.pattern, counting(self.size))
        weights, curvatures = weights_of(forest, table)
        sizes = (tuple(range(n)) for n in (functions, len(table.values), cell.dimension, gradients.shape[1]))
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
        """A stiffness matrix comes with a guide, by which multigrid finds the cracks.

        In the plane any other matrix is factorised, since few of its nodes are free.
        """
        if self._uses_multigrid(components) and (guide or self.forest.cell.dimension == 3):
            return Multigrid(self.pattern, self.tree, self.forest.points[self.nodes], guide)
        return Cholesky(self.lower, self.tree, components)

    def factor_bytes(self, components: int) -> int:
        """The memory that a direct solver's factor takes, or 0 if the solvers are iterative."""
        if self._uses_multigrid(components):
            return 0
        fronts = analyse(self.lower, self.tree)
        return 8 * components**2 * int(fronts.panel_start[-1] + fronts.update_start[-1])

    def _uses_multigrid(self, components: int) -> bool:
        if self._linear != "auto":
            return self._linear == "multigrid"
        if self.forest.cell.dimension == 3:
            return len(self.forest.points) > _MOST_DIRECT_NODES
        return components * int(np.diff(self.tree.start).max()) > _MOST_DIRECT_SEPARATOR

    def summed(self, add: Callable[..., None], sums: Floats, *arguments: object, only: Mask | None = None) -> Floats:
        """The nodal array `sums`, after `add(cells, sums, *arguments)` has added each cell's part to it.

        Each thread takes a run of the nodes and all the cells round them, so each sum has the order of the cells.
        """
        chosen = self.all_cells if only is None else listed(only)
        if not self._runs:
            add(chosen, sums, *arguments)
            return sums

        def fill(run: tuple[slice, Indices, Mask]) -> None:
            (nodes, cells, is_near), own = run, np.empty(sums.shape)  # other nodes' sums are dropped
            own[nodes] = sums[nodes]
            add(cells if only is None else chosen.compress(is_near.take(chosen)), own, *arguments)
            sums[nodes] = own[nodes]

        threads.each(fill, self._runs)
        return sums

    def fill_rows(self, fill: Callable[..., None], rows: Indices, *arguments: object) -> None:
        """Call `fill(part, cells, is_in_part, *arguments)` for parts of these rows of a matrix, side by side.

        The cells are those round the part's nodes, in their order, so each sum has that order.
        """

        def fill_part(part: Indices) -> None:
            is_in_part, is_near = np.zeros(self.size, dtype=bool), np.zeros(len(self.all_cells), dtype=bool)
            _flag(part, self.incidence, len(self.basis.functions), is_in_part, is_near)
            fill(part, listed(is_near), is_in_part, *arguments)

        threads.each(fill_part, threads.parts_of(rows, 2, cost=len(self.basis.functions)))

    @cached_property
    def _runs(self) -> list[tuple[slice, Indices, Mask]]:
        """Runs of the nodes, each with the cells round it as a list and as a mask. Empty if one thread does all."""
        runs = [slice(int(each[0]), int(each[-1]) + 1) for each in threads.parts_of(counting(self.size), 1)]
        if len(runs) == 1:
            return []
        unknowns = self.basis.unknowns
        touching = (over_columns(np.logical_or, (run.start <= unknowns) & (unknowns < run.stop)) for run in runs)
        return [(run, listed(is_near), is_near) for run, is_near in zip(runs, touching, strict=True)]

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
        result, hanging = field.take(self._supports[:, 0], axis=0).astype(float, copy=False), self.forest.hanging
        supports = self._supports[hanging].T
        result[hanging] = reduce(np.add, (field.take(each, axis=0) for each in supports)) / len(supports)
        return result

    def supports_of(self, nodes: Indices) -> Indices:
        """The unknowns whose mean is the value at each node, along a last axis."""
        return self._supports[nodes]

    def unknowns_at(self, nodes: Indices) -> Indices:
        """The unknowns of those of the nodes that do not hang."""
        first, *_, last = self._supports[nodes].T
        return first[first == last]


@in_place
def _flag(nodes: Indices, incidence: Incidence, functions: int, is_listed: Mask, is_near: Mask) -> None:
    for node in nodes:
        is_listed[node] = True
        for use in range(incidence.start[node], incidence.start[node + 1]):
            is_near[incidence.uses[use] // np.uint32(functions)] = True


def _folded(
    table: Tabulation, forest: Forest, supports: Indices, is_free: Mask, functions: int
) -> tuple[Indices, Indices, Floats, Floats]:
    """The unknowns, kinds, values and gradients. Each cell with a hanging corner is of a kind of its own."""
    (plain, strain_points, axes, corners), cells = table.gradients.shape, forest.cells
    hung = np.flatnonzero(~over_columns(np.logical_and, is_free[cells]))
    unknowns = supports[:, 0].astype(np.uint32).take(cells.take(np.arange(functions) % corners, axis=1))
    values = np.zeros((len(hung) + 1, len(table.values), functions))
    gradients = np.zeros((len(hung) + plain, strain_points, axes, functions))
    values[-1, :, :corners], gradients[len(hung) :, ..., :corners] = table.values, table.gradients
    kinds = table.kinds + np.uint32(len(hung))
    if len(hung):
        kinds[hung], own = np.arange(len(hung)), np.empty((len(hung), functions), dtype=np.uint32)
        _fold(cells[hung], supports, table.values, table.gradients[table.kinds[hung]], own, values, gradients)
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
                for q in range(gradients.shape[1]):
                    for j in range(gradients.shape[2]):
                        gradients[cell, q, j, place] += plain_gradients[cell, q, j, corner] / count
        for place in range(used, unknowns.shape[1]):
            unknowns[cell, place] = unknowns[cell, 0]

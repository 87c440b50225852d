"""The continuous piecewise linear functions on a forest.

A field has a number, or a row of components, for each node that does not hang, in the order of elimination.
The hanging nodes' constraints are folded into each cell's basis, so no later code sees them.

On several processes a space is that of one process's part of the forest. Its arrays then include ghost nodes and cells,
whose values are always those that their owners have. Its sums and gathers are collective.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from at1sim.arrays import Coefficient, Floats, Indices, Mask, counting, listed, over_columns
from at1sim.fem.basis import CellBasis
from at1sim.fem.numbering import Numbering
from at1sim.fem.tabulation import Tabulation, tabulate, weights_of
from at1sim.linalg import reductions
from at1sim.linalg.cholesky import Cholesky
from at1sim.linalg.fronts import analyse
from at1sim.linalg.halo import Halo
from at1sim.linalg.multigrid import Guide, Multigrid
from at1sim.linalg.pattern import Incidence, pattern_of, restricted
from at1sim.linalg.solver import LinearSolver
from at1sim.mesh.forest import Forest
from at1sim.mesh.partition import Partition, SharedPartition
from at1sim.mesh.specimen import connected_components
from at1sim.runtime import processes, threads
from at1sim.runtime.compiled import in_place, kernel

# The sizes up to which the direct solver is the faster.
_MOST_DIRECT_NODES = 3000  # of a solid
_MOST_DIRECT_SEPARATOR = 1000  # unknowns, in the plane. So a mesh that is fine only along its cracks stays direct
_MOST_PETSC_DIRECT_NODES = 20_000  # in the plane. PETSc factorises all of a matrix again, however little has changed


class Space(Numbering):
    _table: Tabulation

    def __init__(
        self,
        whole: Forest,
        earlier: "Space | None" = None,
        linear: str = "auto",
        may_adapt: bool = True,
        with_petsc: bool = False,
    ) -> None:
        """`linear` is `auto`, `direct` or `multigrid`. Those are PETSc's on several processes, or `with_petsc`.

        If the mesh `may_adapt`, each cell has room for hanging corners, so that the same kernels serve every mesh.
        """
        cell, self._linear, self._uses_petsc = whole.cell, linear, with_petsc or processes.count() > 1
        functions = cell.functions if may_adapt or len(whole.hanging) or cell.dimension == 2 else cell.corners
        if processes.count() == 1:
            self.partition = Partition(whole)
            super().__init__(whole, functions)
            self.halo = Halo(self.size)
        else:
            self.partition = shared = SharedPartition(whole, processes.count(), processes.rank())
            super().__init__(shared.forest, functions, shared.node_owners != processes.rank())
            self.halo = self._halo(shared)
        forest, table = self.forest, tabulate(self.forest, earlier._table if earlier else None)
        self.all_rows, self.all_cells = np.ones(self.size, dtype=bool), counting(len(forest.cells))
        kinds, values, gradients = self._folded(table)
        plain = gradients[len(values) - 1 :, ..., : cell.corners]
        self._table = replace(table, gradients=plain)  # a view, since on an unstructured mesh they are large
        self.pattern, self.incidence, slots = pattern_of(self.unknowns, self.size)
        self.lower, self.lower_entries = restricted(self.pattern, counting(self.size))
        weights, curvatures = weights_of(forest, table)
        sizes = (tuple(range(n)) for n in (functions, len(table.values), cell.dimension, gradients.shape[1]))
        self.basis = CellBasis(self.unknowns, kinds, values, gradients, weights, curvatures, slots, *sizes)
        is_own = self.partition.is_own_cell
        self.own_weights = weights if is_own.all() else weights * is_own[:, None]  # zero in the ghost cells

    def _halo(self, shared: SharedPartition) -> Halo:
        owners = shared.node_owners[self.nodes]
        ghosts = self.nodes[(owned := int((owners == processes.rank()).sum())) :]
        rows = shared.by_node(self._supports[:, 0].astype(np.int32))[:]
        return Halo(owned, np.column_stack([owners[owned:], rows[shared.nodes[ghosts]]]))

    def _folded(self, table: Tabulation) -> tuple[Indices, Floats, Floats]:
        """The kinds, values and gradients. Each cell with a hanging corner is of a kind of its own."""
        (plain, strain_points, axes, corners), hung = table.gradients.shape, self.hung
        values = np.zeros((len(hung) + 1, len(table.values), self.unknowns.shape[1]))
        gradients = np.zeros((len(hung) + plain, strain_points, axes, self.unknowns.shape[1]))
        values[-1, :, :corners], gradients[len(hung) :, ..., :corners] = table.values, table.gradients
        kinds = table.kinds + np.uint32(len(hung))
        if len(hung):
            kinds[hung], plain_tables = np.arange(len(hung)), (table.values, table.gradients[table.kinds[hung]])
            _fold(self.forest.cells[hung], self._supports, self.unknowns[hung], *plain_tables, values, gradients)
        return kinds, values, gradients

    @cached_property
    def _whole(self) -> Numbering:
        return Numbering(self.partition.whole, self.unknowns.shape[1])

    @property
    def whole(self) -> Numbering:
        """The unknowns that one process alone would have. They serve searches that cannot be made part by part."""
        return self if self.forest is self.partition.whole else self._whole

    def gathered(self, field: Floats) -> Floats:
        """A field over the unknowns of `whole`."""
        return field if self.whole is self else self.by_node(field)[:][self.whole.nodes]

    def by_node(self, field: Floats) -> Floats:
        """A field at every node of the whole forest. Index it to gather the rows that are wanted."""
        return self.partition.by_node(self.at_nodes(field))

    def unknowns_of(self, nodes: Indices) -> Indices:
        """For nodes of the whole forest that do not hang: the unknown of each, or −1 if this process lacks it."""
        local = self.partition.local_nodes(nodes)
        return np.where(local < 0, -1, self._supports[local, 0])

    def components(self, linked: Indices) -> Indices:
        """Label the unknowns by connected component, across all processes. A row of `linked` joins its unknowns."""
        label = connected_components(linked, self.size)
        counts = processes.from_each(int(label.max()) + 1)
        label += sum(counts[: processes.rank()])
        twins = np.column_stack([label, self.halo.updated(label.copy())])[self.halo.owned :]
        return connected_components(reductions.joined(np.unique(twins, axis=0)), sum(counts))[label]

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
        is_iterative = self._uses_multigrid(components) and bool(guide or self.forest.cell.dimension == 3)
        if self._uses_petsc:
            from at1sim.linalg.petsc.solver import PetscSolver

            return PetscSolver(self.pattern, self.halo, self.points, guide, is_iterative)
        if is_iterative:
            return Multigrid(self.pattern, self.tree, self.points, guide)
        return Cholesky(self.lower, self.tree, components)

    def factor_bytes(self, components: int) -> int:
        """The memory that a direct solver's factor takes, or 0 if the solvers are iterative or PETSc's."""
        if self._uses_petsc or self._uses_multigrid(components):
            return 0
        fronts = analyse(self.lower, self.tree)
        return 8 * components**2 * int(fronts.panel_start[-1] + fronts.update_start[-1])

    def _uses_multigrid(self, components: int) -> bool:
        if self._linear != "auto":
            return self._linear == "multigrid"
        if self.forest.cell.dimension == 3:
            return self.partition.whole.node_count > _MOST_DIRECT_NODES
        if self._uses_petsc:
            return self.partition.whole.node_count > _MOST_PETSC_DIRECT_NODES
        return components * int(np.diff(self.tree.start).max()) > _MOST_DIRECT_SEPARATOR

    def summed(self, add: Callable[..., None], sums: Floats, *arguments: object, only: Mask | None = None) -> Floats:
        """The nodal array `sums`, after `add(cells, sums, *arguments)` has added each cell's part to it.

        Each thread takes a run of the nodes and all the cells round them, so each sum has the order of the cells.
        """
        chosen = self.all_cells if only is None else listed(only)
        if not self._runs:
            add(chosen, sums, *arguments)
            return self.halo.updated(sums)

        def fill(run: tuple[slice, Indices, Mask]) -> None:
            (nodes, cells, is_near), own = run, np.empty(sums.shape)  # other nodes' sums are dropped
            own[nodes] = sums[nodes]
            add(cells if only is None else chosen.compress(is_near.take(chosen)), own, *arguments)
            sums[nodes] = own[nodes]

        threads.each(fill, self._runs)
        return self.halo.updated(sums)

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
        return float(factor) * reductions.dot(self.own_weights, density)

    def over_cells(self, values: Floats | Mask) -> float:
        """The sum of a number for each cell."""
        return reductions.total(values[self.partition.own_cells])

    def spread(self, value: Coefficient) -> Floats:
        """At every quadrature point."""
        return value if isinstance(value, np.ndarray) else np.full(self.basis.weights.shape, value)

    def cell_means(self, density: Coefficient) -> Floats:
        weights = self.basis.weights
        return np.einsum("...q,...q", self.spread(density), weights) / (weights @ np.ones(weights.shape[1]))


@in_place
def _flag(nodes: Indices, incidence: Incidence, functions: int, is_listed: Mask, is_near: Mask) -> None:
    for node in nodes:
        is_listed[node] = True
        for use in range(incidence.start[node], incidence.start[node + 1]):
            is_near[incidence.uses[use] // np.uint32(functions)] = True


@kernel
def _fold(
    cells: Indices,
    supports: Indices,
    unknowns: Indices,
    plain_values: Floats,
    plain_gradients: Floats,
    values: Floats,
    gradients: Floats,
) -> None:
    """Share each hanging corner's function equally among the nodes that support it."""
    for cell in range(len(cells)):
        for corner in range(cells.shape[1]):
            node = cells[cell, corner]
            count = 1 if supports[node, 0] == supports[node, -1] else supports.shape[1]
            for end in range(count):
                place = 0
                while unknowns[cell, place] != supports[node, end]:
                    place += 1
                for q in range(values.shape[1]):
                    values[cell, q, place] += plain_values[q, corner] / count
                for q in range(gradients.shape[1]):
                    for j in range(gradients.shape[2]):
                        gradients[cell, q, j, place] += plain_gradients[cell, q, j, corner] / count

"""The stiffness matrix, from the tangents at the quadrature points."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, chunks, counting, listed
from at1sim.fem.basis import CellBasis, add_slopes, shape, slope
from at1sim.fem.space import Space
from at1sim.fem.tangents import Tangents, load_kept, packed
from at1sim.linalg.blocks import BlockMatrix, product
from at1sim.linalg.duplicates import DistinctRows
from at1sim.linalg.lanes import add_rows_product
from at1sim.linalg.pattern import Pattern
from at1sim.model.kinematics import ZZ, Kinematics
from at1sim.runtime.compiled import in_place, inlined, local_array

_CHUNK = 8192  # rows of the intact matrix at a time, so that its duplicates never take up memory
_CLOSED = 0.05  # of the intact material's ratio of its moduli, under which a cell counts as part of a closed crack


class Stiffness:
    """It starts as that of the intact body, in which equal blocks are kept once. A row that changes gets its own.

    It is also the `Guide` for multigrid.
    """

    def __init__(self, space: Space, kinematics: Kinematics, mu: Floats, lame: Floats) -> None:
        self._space, self._assemble, size = space, _assembler(kinematics), kinematics.components
        self.tangents, lower = Tangents.intact(space.basis, kinematics, mu, lame), space.lower
        values, places = np.empty((2 * len(lower.columns), size**2)), np.empty_like(lower.columns)
        self.matrix = BlockMatrix(*lower, places, values, tuple(range(size)))
        self._branches, distinct = space.tree.branches(counting(space.size)), DistinctRows(values)
        for rows in chunks(counting(space.size), _CHUNK):
            first, last = lower.row_start[[rows[0], rows[-1] + 1]]
            places[first:last] = distinct.count + counting(last - first)
            self._fill(rows)
            places[first:last] = distinct.absorb(last - first)
        self._used, self._is_shared = distinct.count, np.ones(space.size, dtype=bool)

    def assemble(self, rows: Mask) -> None:
        """Make these nodes' rows those of the present `tangents`."""
        new, row_start = np.flatnonzero(rows & self._is_shared), self.matrix.row_start
        lengths = (row_start[new + 1] - row_start[new]).astype(np.intp)
        offsets = np.arange(lengths.sum())
        entries = np.repeat(row_start[new] - np.cumsum(lengths) + lengths, lengths) + offsets
        self.matrix.places[entries], self._is_shared[new] = self._used + offsets, False
        self._used += len(offsets)
        self._fill(listed(rows))

    def scale_diagonal(self, factor: float) -> None:
        """Until its rows are next assembled."""
        self.assemble(self._is_shared)
        diagonal = self.matrix.places[self.matrix.row_start[:-1]]
        self.matrix.values[diagonal, :: len(self.matrix.block) + 1] *= factor

    def times(self, displacement: Floats) -> Floats:
        return self._space.halo.updated(product(self.matrix, displacement, self._branches))

    def moduli(self) -> Floats:
        space, damaged = self._space, listed(~self.tangents.is_hookean)
        least, result = self._intact_moduli[0].copy(), np.zeros(len(self.matrix.columns))
        least[damaged] = self.tangents.extreme_moduli(damaged)[0] / self._volumes[damaged]
        space.fill_rows(_greatest_of_cells, counting(space.size), space.basis, space.lower, least, result)
        return result

    def closed_nodes(self) -> Mask:
        damaged, nodes = listed(~self.tangents.is_hookean), np.zeros(self._space.size, dtype=bool)
        (least, greatest), (mu, stiffest) = self.tangents.extreme_moduli(damaged), self._intact_moduli[:, damaged]
        nodes[self._space.basis.unknowns[damaged[least < _CLOSED * mu / stiffest * greatest]]] = True
        return self._space.halo.updated(nodes)

    @cached_property
    def _intact_moduli(self) -> Floats:
        """μ and λ + 2μ in each cell."""
        mu, lame = (np.broadcast_to(each[:, 0], self._volumes.shape) for each in (self.tangents.mu, self.tangents.lame))
        return np.array([mu, lame + 2 * mu])

    @cached_property
    def _volumes(self) -> Floats:
        return self._space.basis.weights.sum(axis=1)

    def _fill(self, rows: Indices) -> None:
        space = self._space
        space.fill_rows(self._assemble, rows, space.basis, self.tangents, self.matrix)


@cache
def _assembler(kinematics: Kinematics) -> Callable[..., None]:
    voigt_of, has_hoop = np.searchsorted(kinematics.strains, kinematics.strain_of), kinematics.has_hoop
    components = tuple(range(kinematics.components))

    @inlined
    def add_row_of(basis: CellBasis, tangents: Tangents, kept: Floats, cell: int, a: int, row: Floats) -> None:
        """The cell's part of function a's row, as (components of v, components of u, functions of u)."""
        kind, size, axes, lanes = basis.kinds[cell], len(components), len(basis.axes), basis.strain_points
        slopes, hoop = local_array(basis.axes, lanes), local_array(lanes)
        for q in range(len(lanes)):
            for j in range(axes):
                slopes[j, q] = slope(basis, kind, q, j, a)
            if has_hoop:
                hoop[q] = basis.curvatures[cell, q] * shape(basis, kind, q, a)
        for i in range(size):
            stress = local_array(tangents.voigt, lanes)  # that the test function would cause
            for n in range(len(stress)):
                for j in range(axes):
                    add_rows_product(stress, n, kept, packed(voigt_of[i, j], n), slopes, j, lanes)
                if has_hoop and i == 0:
                    add_rows_product(stress, n, kept, packed(ZZ, n), hoop, 0, lanes)
            for q in range(len(lanes)):
                for k in range(size):
                    for j in range(axes):
                        add_slopes(basis, kind, q, j, stress[voigt_of[k, j], q], row, size * i + k)
                if has_hoop:
                    for b in range(len(basis.functions)):
                        row[i, 0, b] += stress[ZZ, q] * basis.curvatures[cell, q] * shape(basis, kind, q, b)

    @in_place
    def assemble(
        nodes: Indices,
        cells: Indices,
        is_listed: Mask,
        basis: CellBasis,
        tangents: Tangents,
        matrix: BlockMatrix,
    ) -> None:
        """Refill these nodes' rows of ∫ ∇v : tangent : ∇u."""
        size = len(components)
        for node in nodes:
            for entry in range(matrix.row_start[node], matrix.row_start[node + 1]):
                for n in range(size**2):
                    matrix.values[matrix.places[entry], n] = 0.0
        for cell in cells:
            kept = local_array(tangents.entries, basis.strain_points)
            load_kept(tangents, basis, cell, kept)
            for a in range(len(basis.functions)):
                node, row = basis.unknowns[cell, a], local_array(components, components, basis.functions)
                if is_listed[node]:
                    add_row_of(basis, tangents, kept, cell, a, row)
                    for b in range(len(basis.functions)):
                        if basis.unknowns[cell, b] <= node:
                            place = matrix.places[matrix.row_start[node] + basis.slots[cell, a, b]]
                            for i in range(size):
                                for k in range(size):
                                    matrix.values[place, size * i + k] += row[i, k, b]

    return assemble


@in_place
def _greatest_of_cells(
    _: Indices,
    cells: Indices,
    is_listed: Mask,
    basis: CellBasis,
    lower: Pattern,
    of_cells: Floats,
    result: Floats,
) -> None:
    """For each entry in these rows of the lower triangle, the greatest value among the cells that add to it."""
    for cell in cells:
        for a in range(len(basis.functions)):
            for b in range(len(basis.functions) if is_listed[basis.unknowns[cell, a]] else 0):
                if basis.unknowns[cell, b] <= basis.unknowns[cell, a]:
                    entry = lower.row_start[basis.unknowns[cell, a]] + basis.slots[cell, a, b]
                    result[entry] = max(result[entry], of_cells[cell])

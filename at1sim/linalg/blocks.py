"""Symmetric sparse matrices of small dense blocks, with their product and the block Gauss–Seidel sweeps.

Only the lower triangle is kept, and each kernel reads it once, since memory's speed is what limits them.
A vector is flat. In a kernel, `i` and `j` count nodes, `k` blocks, and `a` and `b` a node's unknowns.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.linalg.lanes import add_row
from at1sim.linalg.pattern import Pattern
from at1sim.runtime.compiled import inlined, kernel, local_array

_SHIFT = 1e-10  # of a diagonal block's own diagonal, since the block may be singular


class BlockMatrix(NamedTuple):
    """Compressed rows. Each starts with its diagonal block, and the others lie to the left of that."""

    row_start: Indices
    columns: Indices
    values: Floats  # (blocks, entries of a block by rows)
    inverses: Floats  # of the diagonal blocks. An unknown whose diagonal is zero takes no part
    block: tuple[int, ...]  # as long as a node has unknowns, so that Numba specialises each kernel for that

    @classmethod
    def empty(cls, row_start: Indices, columns: Indices, size: int) -> "BlockMatrix":
        values, inverses = (np.empty((count, size**2)) for count in (len(columns), len(row_start) - 1))
        return cls(row_start, columns, values, inverses, tuple(range(size)))

    def dense(self) -> Floats:
        """Its lower triangle of blocks."""
        count, size = len(self.inverses), len(self.block)
        result, rows = np.zeros((count, size, count, size)), np.repeat(np.arange(count), np.diff(self.row_start))
        result[rows, :, self.columns] = self.values.reshape(-1, size, size)
        return result.reshape(count * size, -1)


def lower_triangle(pattern: Pattern, nodes: Indices, size: int) -> tuple[BlockMatrix, Indices]:
    """An unfilled matrix on these ascending nodes alone, and the place in `pattern` of each of its blocks."""
    number = np.full(len(pattern.row_start) - 1, len(nodes), dtype=np.uint32)
    number[nodes] = np.arange(len(nodes))
    row_start = np.zeros(len(nodes) + 1, dtype=np.uint32)
    places = np.empty((pattern.row_start[nodes + 1] - pattern.row_start[nodes]).sum(), dtype=np.uint32)
    _list_lower(pattern, nodes, number, row_start, places)
    places = places[: row_start[-1]]
    return BlockMatrix.empty(row_start, number.take(pattern.columns.take(places)), size), places


@kernel
def _list_lower(pattern: Pattern, nodes: Indices, number: Indices, row_start: Indices, places: Indices) -> None:
    filled = 0
    for i in range(len(nodes)):
        for k in range(pattern.row_start[nodes[i]], pattern.row_start[nodes[i] + 1]):
            places[np.uint64(filled)] = k
            filled += number[pattern.columns[k]] <= i
        row_start[i + 1] = filled


@kernel
def fill(
    matrix: BlockMatrix, rows: Indices, nodes: Indices, places: Indices, pattern: Pattern, values: Floats, free: Mask
) -> None:
    """Copy these rows from values in the order of `pattern.in_blocks`, with zeros for unknowns that are not free."""
    size = len(matrix.block)
    for i in rows:
        start = np.int64(pattern.row_start[nodes[i]])
        length = pattern.row_start[nodes[i] + 1] - start
        for k in range(matrix.row_start[i], matrix.row_start[i + 1]):
            for a in range(size):
                first = size * (size * start + a * length + places[k] - start)
                for b in range(size):
                    is_free = free[size * nodes[i] + a] & free[size * pattern.columns[places[k]] + b]
                    matrix.values[k, size * a + b] = values[np.uint64(first + (b - a) % size)] if is_free else 0.0


@kernel
def invert_diagonal(matrix: BlockMatrix, rows: Indices) -> bool:
    """By Gauss–Jordan elimination. Returns whether the blocks are positive semidefinite."""
    size, is_positive = len(matrix.block), True
    for i in rows:
        work = local_array(matrix.block, matrix.block)
        for a in range(size):
            for b in range(size):
                work[a, b] = matrix.values[matrix.row_start[i], size * max(a, b) + min(a, b)]
            work[a, a] *= 1 + _SHIFT
        for pivot in range(size):
            is_positive &= work[pivot, pivot] >= 0
            scale = 1 / work[pivot, pivot] if work[pivot, pivot] > 0 else 0.0
            work[pivot, pivot] = 1.0
            for b in range(size):
                work[pivot, b] *= scale
            for a in range(size):
                if a != pivot:
                    factor, work[a, pivot] = work[a, pivot], 0.0
                    for b in range(size):
                        work[a, b] -= factor * work[pivot, b]
        for a in range(size):
            for b in range(size):
                matrix.inverses[i, size * a + b] = (work[a, b] + work[b, a]) / 2
    return is_positive


@inlined
def load(vector: Floats, i: int, part: Floats) -> None:
    for a in range(len(part)):
        part[a] = vector[np.uint64(len(part) * i + a)]


@inlined
def store(part: Floats, vector: Floats, i: int) -> None:
    for a in range(len(part)):
        vector[np.uint64(len(part) * i + a)] = part[a]


@partial(inlined, fastmath={"contract"})  # if sums may be reordered, the loop over blocks is vectorised, and is slower
def add_product(blocks: Floats, k: int | np.uint64, part: Floats, sign: float, sums: Floats) -> None:
    for a in range(len(sums)):
        term = 0.0
        for b in range(len(part)):
            term += blocks[k, len(part) * a + b] * part[b]
        sums[a] += sign * term


@inlined
def add_transposed(
    blocks: Floats, k: int | np.int64, part: Floats, sign: float, result: Floats, j: int, lanes: tuple[int, ...]
) -> None:
    """Add block k's transpose, times `part`, to node j of `result`."""
    sums = local_array(lanes)
    for a in range(len(part)):
        add_row(sums, 0, part[a], blocks, len(part) * k + a, lanes)
    add_row(result, j, sign, sums, 0, lanes)


@inlined
def _gather(matrix: BlockMatrix, i: int, x: Floats, sign: float, sums: Floats) -> None:
    """Add row i of L x to `sums`. L is the part to the left of the diagonal."""
    other = local_array(matrix.block)
    for k in range(np.uint64(matrix.row_start[i] + 1), np.uint64(matrix.row_start[i + 1])):
        load(x, matrix.columns[k], other)
        add_product(matrix.values, k, other, sign, sums)


@inlined
def _scatter(matrix: BlockMatrix, i: int, own: Floats, sign: float, result: Floats) -> None:
    """Add column i of Lᵀ, times `own`, to `result`."""
    for k in range(np.uint64(matrix.row_start[i] + 1), np.uint64(matrix.row_start[i + 1])):
        add_transposed(matrix.values, np.int64(k), own, sign, result, matrix.columns[k], matrix.block)


@kernel
def product(matrix: BlockMatrix, x: Floats) -> Floats:
    result = np.empty(len(x))
    for i in range(len(matrix.inverses)):
        own, sums = local_array(matrix.block), local_array(matrix.block)
        load(x, i, own)
        add_product(matrix.values, matrix.row_start[i], own, 1.0, sums)
        _gather(matrix, i, x, 1.0, sums)
        store(sums, result, i)
        _scatter(matrix, i, own, 1.0, result)
    return result


@kernel
def sweep_forward(matrix: BlockMatrix, right_side: Floats) -> tuple[Floats, Floats]:
    """One sweep from zero: x = (D + L)⁻¹ b, and its residual, which is −Lᵀ x."""
    x, residual = np.empty(len(right_side)), np.zeros(len(right_side))
    for i in range(len(matrix.inverses)):
        own, sums = local_array(matrix.block), local_array(matrix.block)
        load(right_side, i, sums)
        _gather(matrix, i, x, -1.0, sums)
        add_product(matrix.inverses, i, sums, 1.0, own)
        store(own, x, i)
        _scatter(matrix, i, own, -1.0, residual)
    return x, residual


@kernel
def sweep_backward(matrix: BlockMatrix, right_side: Floats, x: Floats) -> None:
    """Replace x with (D + Lᵀ)⁻¹ (b − L x)."""
    left = right_side.copy()
    for i in range(len(matrix.inverses) - 1, -1, -1):
        own, other, sums = local_array(matrix.block), local_array(matrix.block), local_array(matrix.block)
        load(left, i, sums)
        for k in range(np.int64(matrix.row_start[i + 1]) - 1, matrix.row_start[i], -1):  # one way through memory
            load(x, matrix.columns[np.uint64(k)], other)
            add_product(matrix.values, np.uint64(k), other, -1.0, sums)
        add_product(matrix.inverses, i, sums, 1.0, own)
        store(own, x, i)
        _scatter(matrix, i, own, -1.0, left)

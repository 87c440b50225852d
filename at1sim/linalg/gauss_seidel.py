"""The symmetric block Gauss–Seidel method, which is multigrid's smoother.

The matrix is L + D + Lᵀ. Only L is kept, so each row gathers from the nodes before it and scatters to them.
"""

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, counting
from at1sim.linalg.blocks import BlockMatrix, add_sums, add_terms, add_transposed, load, look_ahead, product, store
from at1sim.linalg.dissection import Branches
from at1sim.runtime import threads
from at1sim.runtime.compiled import in_place, inlined, local_array

_SHIFT = 1e-10  # of a diagonal block's own diagonal, since the block may be singular


class Level:
    """A matrix with its smoother. An unknown that is not free stays zero, and its residual means nothing."""

    def __init__(self, matrix: BlockMatrix, branches: Branches, free: Mask) -> None:
        self.matrix, self.branches, self.free = matrix, branches, free
        self.nodes = counting(len(matrix.row_start) - 1)
        self.inverses = np.empty((len(self.nodes), len(matrix.block) ** 2))  # of D, on the free unknowns

    def invert_diagonal(self, rows: Indices) -> bool:
        """After these rows have changed. Returns whether their diagonal blocks are positive semidefinite."""
        return all(threads.over(_invert_diagonal, rows, self.matrix, self.free, self.inverses))

    def product(self, x: Floats) -> Floats:
        return product(self.matrix, x, self.branches)

    def sweep_forward(self, right_side: Floats) -> tuple[Floats, Floats]:
        """One sweep from zero: x = (D + L)⁻¹ b, and its residual, which is −Lᵀ x."""
        x, residual = np.empty(len(right_side)), np.empty(len(right_side))
        self.branches.upwards(_sweep_forward, self.matrix, self.inverses, right_side, x, residual)
        return x, residual

    def sweep_backward(self, right_side: Floats, x: Floats) -> None:
        """Replace x with (D + Lᵀ)⁻¹ (b − L x)."""
        self.branches.downwards(_sweep_backward, self.matrix, self.inverses, right_side.copy(), x)


@in_place
def _invert_diagonal(rows: Indices, matrix: BlockMatrix, free: Mask, inverses: Floats) -> bool:
    """By Gauss–Jordan elimination."""
    size, is_positive = len(matrix.block), True
    for i in rows:
        work, place = local_array(matrix.block, matrix.block), matrix.places[matrix.row_start[i]]
        for a in range(size):
            for b in range(size):
                if free[size * i + a] & free[size * i + b]:
                    work[a, b] = matrix.values[place, size * max(a, b) + min(a, b)]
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
                inverses[i, size * a + b] = (work[a, b] + work[b, a]) / 2
    return is_positive


@inlined
def _relax(
    matrix: BlockMatrix, inverses: Floats, i: int, direction: int, right_side: Floats, x: Floats, residual: Floats
) -> None:
    """Set node i of x to D⁻¹ (b − L x), and take its column of Lᵀ from `residual`."""
    row_start, columns, places, values, block = matrix
    own, left, terms = local_array(block), local_array(block), local_array(block, block)
    first, last = np.uint64(row_start[i] + 1), np.uint64(row_start[i + 1])
    for k in range(first, last):
        look_ahead(matrix, k, direction)
        add_terms(values, places[k], x, columns[k], terms, block)
    load(right_side, i, left)
    add_sums(terms, -1.0, left)
    add_transposed(inverses, i, left, 1.0, own, 0, block)
    store(own, x, i)
    for k in range(first, last):
        add_transposed(values, places[k], own, -1.0, residual, columns[k], block)


@in_place
def _sweep_forward(
    rows: Indices, matrix: BlockMatrix, inverses: Floats, right_side: Floats, x: Floats, residual: Floats
) -> None:
    for i in rows:
        store(local_array(matrix.block), residual, i)
        _relax(matrix, inverses, i, 1, right_side, x, residual)


@in_place
def _sweep_backward(rows: Indices, matrix: BlockMatrix, inverses: Floats, left: Floats, x: Floats) -> None:
    for n in range(len(rows) - 1, -1, -1):
        _relax(matrix, inverses, rows[np.uint64(n)], -1, left, x, left)

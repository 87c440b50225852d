"""Symmetric sparse matrices of small dense blocks, which is what every linear solver takes.

Only the lower triangle is kept, and equal blocks can share their storage. On a regular mesh the intact material then
has a few hundred blocks in all, and a product reads little but indices from memory.

A vector is flat. In a kernel, `i` and `j` count nodes, `k` entries, and `a` and `b` a node's unknowns.
"""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, counting
from at1sim.linalg.dissection import Branches
from at1sim.linalg.lanes import add_row, add_rows_product, prefetch
from at1sim.linalg.pattern import Pattern, restricted
from at1sim.runtime.compiled import in_place, inlined, local_array

_AHEAD = 64  # entries


class BlockMatrix(NamedTuple):
    """Compressed rows. Each starts with its diagonal block, and the others lie to the left of that."""

    row_start: Indices
    columns: Indices
    places: Indices  # of each entry's block in `values`
    values: Floats  # (blocks, numbers of a block by rows)
    block: tuple[int, ...]  # as long as a node has unknowns, so that Numba specialises each kernel for that

    @classmethod
    def of(cls, lower: Pattern, blocks: Floats) -> "BlockMatrix":
        """From a square block for each entry."""
        size = blocks.shape[1]
        return cls(*lower, counting(len(blocks)), blocks.reshape(-1, size**2), tuple(range(size)))

    @property
    def pattern(self) -> Pattern:
        return Pattern(self.row_start, self.columns)

    def within(self, nodes: Indices) -> "BlockMatrix":
        """The rows and columns of these ascending nodes. It shares its values with this matrix."""
        pattern, entries = restricted(self.pattern, nodes)
        return BlockMatrix(*pattern, self.places.take(entries), self.values, self.block)

    def diagonal(self) -> Floats:
        """As (nodes, components)."""
        return self.values[:, :: len(self.block) + 1][self.places.take(self.row_start[:-1])]

    def dense(self) -> Floats:
        """Its lower triangle of blocks."""
        count, size = len(self.row_start) - 1, len(self.block)
        result = np.zeros((count, size, count, size))
        result[self.pattern.rows(), :, self.columns] = self.values[self.places].reshape(-1, size, size)
        return result.reshape(count * size, -1)


def product(matrix: BlockMatrix, x: Floats, branches: Branches) -> Floats:
    result = np.empty(x.shape)
    branches.upwards(_product, matrix, x.ravel(), result.ravel())
    return result


@inlined
def load(vector: Floats, i: int, part: Floats) -> None:
    for a in range(len(part)):
        part[a] = vector[np.uint64(len(part) * i + a)]


@inlined
def store(part: Floats, vector: Floats, i: int) -> None:
    for a in range(len(part)):
        vector[np.uint64(len(part) * i + a)] = part[a]


@inlined
def add_terms(blocks: Floats, place: int, x: Floats, j: int, terms: Floats, lanes: tuple[int, ...]) -> None:
    """The terms of a block times node j of x. Adding them across a row is slow, so `add_sums` does it once for all."""
    for a in range(len(terms)):
        add_rows_product(terms, a, blocks, len(terms) * place + a, x, j, lanes)


@inlined
def look_ahead(matrix: BlockMatrix, k: int, direction: int) -> None:
    """The blocks of changed rows lie all over the memory, so each is fetched a few rows before it is needed."""
    if len(matrix.block) > 1:
        entry = min(np.uint64(np.int64(k) + direction * _AHEAD), np.uint64(len(matrix.places) - 1))
        prefetch(matrix.values, matrix.places[entry])


@inlined
def add_sums(terms: Floats, sign: float, sums: Floats) -> None:
    for a in range(terms.shape[0]):
        for b in range(terms.shape[1]):
            sums[a] += sign * terms[a, b]


@inlined
def add_transposed(
    blocks: Floats, place: int, part: Floats, sign: float, result: Floats, j: int, lanes: tuple[int, ...]
) -> None:
    """Add a block's transpose, times `part`, to node j of `result`."""
    sums = local_array(lanes)
    for a in range(len(part)):
        add_row(sums, 0, part[a], blocks, len(part) * place + a, lanes)
    add_row(result, j, sign, sums, 0, lanes)


@in_place
def _product(rows: Indices, matrix: BlockMatrix, x: Floats, result: Floats) -> None:
    row_start, columns, places, values, block = matrix
    for i in rows:
        own, sums, terms = local_array(block), local_array(block), local_array(block, block)
        load(x, i, own)
        add_terms(values, places[row_start[i]], x, i, terms, block)
        for k in range(np.uint64(row_start[i] + 1), np.uint64(row_start[i + 1])):
            look_ahead(matrix, k, 1)
            add_terms(values, places[k], x, columns[k], terms, block)
            add_transposed(values, places[k], own, 1.0, result, columns[k], block)
        add_sums(terms, 1.0, sums)
        store(sums, result, i)

"""The prolongation P of smoothed aggregation, and the Galerkin operator Pᵀ A P.

An aggregate's unknowns are its rigid motions: the translations, and then the rotations about its centre. A scalar field
has only the constant. P is one damped Jacobi step on those motions, so it still gives a rigid motion exactly.
"""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.linalg.aggregation import Aggregates, Graph
from at1sim.linalg.blocks import BlockMatrix, add_product, add_transposed, invert_diagonal, load, store
from at1sim.linalg.lanes import add_row
from at1sim.runtime.compiled import inlined, kernel, local_array

_DAMPING = 0.6  # near 4/3 over the greatest eigenvalue of D⁻¹A
_HALF = 0.5 + 1e-14  # of the diagonal. With the excess, round-off cannot make a loose piece's stiffness negative


class Prolongation(NamedTuple):
    """Compressed rows of blocks, with a row for each node and a column for each aggregate."""

    row_start: Indices
    columns: Indices
    values: Floats
    fine: tuple[int, ...]  # as `BlockMatrix.block`, on each of the two levels
    coarse: tuple[int, ...]


def smoothed(matrix: BlockMatrix, graph: Graph, points: Floats, aggregates: Aggregates, axes: int) -> Prolongation:
    """`axes` is the number of translations."""
    row_start, columns = _pattern(graph, aggregates)
    motions = axes * (axes + 1) // 2
    values = np.zeros((len(columns), len(matrix.block) * motions))
    result = Prolongation(row_start, columns.copy(), values, matrix.block, tuple(range(motions)))
    _smooth(matrix, graph, points, aggregates, tuple(range(axes)), result)
    return result


@kernel
def _pattern(graph: Graph, aggregates: Aggregates) -> tuple[Indices, Indices]:
    """Each node's own aggregate, and then those that its short links reach."""
    (start, neighbours, links), (of_node, centres, is_short) = graph, aggregates
    row_start = np.zeros(len(start), dtype=np.uint32)
    columns = np.empty(len(neighbours) + len(of_node), dtype=np.uint32)
    seen, filled = np.zeros(len(centres), dtype=np.uint32), 0
    for i in range(len(of_node)):
        if of_node[i] >= 0:
            columns[filled], seen[of_node[i]] = of_node[i], i + 1
            filled += 1
            for n in range(start[i], start[i + 1]):
                other = of_node[neighbours[n]]
                if other >= 0 and is_short[links[n]] and seen[other] != i + 1:
                    columns[filled], seen[other] = other, i + 1
                    filled += 1
        row_start[i + 1] = filled
    return row_start, columns[:filled]


@inlined
def _add_moved(
    block: Floats, points: Floats, j: int, centres: Floats, axes: tuple[int, ...], out: Prolongation, k: int
) -> None:
    """Add to block k: `block` times the unknowns of node j in each rigid motion of that block's aggregate."""
    offset = local_array(axes)
    for axis in range(len(axes)):
        offset[axis] = points[j, axis] - centres[out.columns[k], axis]
    for a in range(len(block)):
        row = local_array(out.coarse)
        for b in range(len(block)):
            row[b] = block[a, b]
        for p in range(len(axes)):
            for q in range(len(axes)):
                if q < p:
                    row[len(axes) + p + q - 1] += block[a, p] * offset[q] - block[a, q] * offset[p]
        add_row(out.values, len(block) * k + a, 1.0, row, 0, out.coarse)


@kernel
def _smooth(
    matrix: BlockMatrix,
    graph: Graph,
    points: Floats,
    aggregates: Aggregates,
    axes: tuple[int, ...],
    out: Prolongation,
) -> None:
    """A neighbour whose aggregate is not in the row moves with the row's own. So P stays sparse in flat cells."""
    size, (of_node, centres, _) = len(out.fine), aggregates
    place = np.zeros(len(centres) + 1, dtype=np.uint32)  # the last is for nodes in no aggregate
    for i in range(len(of_node)):
        first, last = out.row_start[i], out.row_start[i + 1]
        if first == last:
            continue
        block = local_array(out.fine, out.fine)
        for k in range(first, last):
            place[out.columns[k]] = k
        _load_block(matrix.values, matrix.row_start[i], block, out.fine)
        _add_moved(block, points, i, centres, axes, out, first)
        for n in range(graph.start[i], graph.start[i + 1]):
            j, link = graph.neighbours[n], graph.links[n]
            for a in range(size):
                for b in range(size):
                    block[a, b] = matrix.values[link, size * a + b] if j < i else matrix.values[link, size * b + a]
            _add_moved(block, points, j, centres, axes, out, max(place[of_node[j]], first))
        for k in range(first, last):
            force = local_array(out.fine, out.coarse)
            _load_block(out.values, k, force, out.coarse)
            for entry in range(size * len(out.coarse)):
                out.values[k, entry] = 0.0
            _add_transposed_product(matrix.inverses, i, -_DAMPING, force, out.values, k, out.fine, out.coarse)
        for a in range(size):
            for b in range(size):
                block[a, b] = a == b and matrix.inverses[i, size * a + a] > 0
        _add_moved(block, points, i, centres, axes, out, first)


@kernel
def restrict(prolongation: Prolongation, fine: Floats, coarse: Floats) -> None:
    """Add Pᵀ `fine` to `coarse`."""
    for i in range(len(prolongation.row_start) - 1):
        own = local_array(prolongation.fine)
        load(fine, i, own)
        for k in range(prolongation.row_start[i], prolongation.row_start[i + 1]):
            add_transposed(prolongation.values, k, own, 1.0, coarse, prolongation.columns[k], prolongation.coarse)


@kernel
def prolong(prolongation: Prolongation, coarse: Floats, fine: Floats) -> None:
    """Add P `coarse` to `fine`."""
    for i in range(len(prolongation.row_start) - 1):
        sums, other = local_array(prolongation.fine), local_array(prolongation.coarse)
        load(fine, i, sums)
        for k in range(prolongation.row_start[i], prolongation.row_start[i + 1]):
            load(coarse, prolongation.columns[k], other)
            add_product(prolongation.values, k, other, 1.0, sums)
        store(sums, fine, i)


def galerkin(matrix: BlockMatrix, prolongation: Prolongation, count: int) -> BlockMatrix:
    """Pᵀ A P on `count` aggregates, as C + Cᵀ with C = Pᵀ (L + D/2) P."""
    size, transposed = len(prolongation.coarse), _by_columns(prolongation.row_start, prolongation.columns, count)
    rows, columns = _half_pattern(matrix.row_start, matrix.columns, *prolongation[:2], transposed)
    high, low = np.maximum(rows, columns).astype(np.int64), np.minimum(rows, columns)
    keys, places = np.unique(high * count + (high - low), return_inverse=True)  # so the diagonal comes first
    row_start = np.searchsorted(keys, count * np.arange(count + 1)).astype(np.uint32)
    result = BlockMatrix.empty(row_start, (keys // count - keys % count).astype(np.uint32), size)
    result.values[:] = 0
    _add_halves(matrix, prolongation, transposed, np.searchsorted(rows, np.arange(count + 1)), columns, places, result)
    invert_diagonal(result, np.arange(count))
    return result


@kernel
def _by_columns(row_start: Indices, columns: Indices, count: int) -> Graph:
    """The nodes that each aggregate moves, and the places of those blocks."""
    start, cursor = np.zeros(count + 1, dtype=np.uint32), np.empty(count, dtype=np.uint32)
    nodes, places = np.empty(len(columns), dtype=np.uint32), np.empty(len(columns), dtype=np.uint32)
    for column in columns:
        start[column + 1] += 1
    for column in range(count):
        cursor[column] = start[column]
        start[column + 1] += start[column]
    for i in range(len(row_start) - 1):
        for k in range(row_start[i], row_start[i + 1]):
            nodes[cursor[columns[k]]], places[cursor[columns[k]]] = i, k
            cursor[columns[k]] += 1
    return Graph(start, nodes, places)


@kernel
def _half_pattern(
    row_start: Indices, columns: Indices, moved_start: Indices, moved_by: Indices, transposed: Graph
) -> tuple[Indices, Indices]:
    """The rows and columns of C's blocks, by rows."""
    count = len(transposed.start) - 1
    node_seen, seen = np.zeros(len(row_start), dtype=np.uint32), np.zeros(count, dtype=np.uint32)
    found, filled = np.empty((2, 0), dtype=np.uint32), 0
    for is_listing in (False, True):
        found, filled = np.empty((2, filled), dtype=np.uint32), 0
        for row in range(count):
            mark = 1 + row + count * is_listing
            for i in transposed.neighbours[transposed.start[row] : transposed.start[row + 1]]:
                for k in range(row_start[i], row_start[i + 1]):
                    j = columns[k]
                    if node_seen[j] != mark:
                        node_seen[j] = mark
                        for n in range(moved_start[j], moved_start[j + 1]):
                            if seen[moved_by[n]] != mark:
                                seen[moved_by[n]] = mark
                                if is_listing:
                                    found[0, filled], found[1, filled] = row, moved_by[n]
                                filled += 1
    return found[0], found[1]


@kernel
def _add_halves(
    matrix: BlockMatrix,
    prolongation: Prolongation,
    transposed: Graph,
    half_start: Indices,
    half_columns: Indices,
    places: Indices,
    result: BlockMatrix,
) -> None:
    """Row by row, by Gustavson's method: first the row of Pᵀ (L + D/2), and then its product with P."""
    fine, coarse, count = prolongation.fine, prolongation.coarse, len(matrix.inverses)
    size, motions, moved = len(fine), len(coarse), prolongation.values
    forces, sums = np.empty((count, size * motions)), np.zeros((len(result.inverses), motions**2))
    reached, slot = np.empty(count, dtype=np.uint32), np.zeros(count, dtype=np.uint32)
    for row in range(len(sums)):
        used = 0
        for n in range(transposed.start[row], transposed.start[row + 1]):
            i, own = transposed.neighbours[n], local_array(fine, coarse)
            _load_block(moved, transposed.links[n], own, coarse)
            for k in range(matrix.row_start[i], matrix.row_start[i + 1]):
                j = matrix.columns[k]
                if slot[j] >= used or reached[slot[j]] != j:
                    slot[j], reached[used] = used, j
                    for entry in range(size * motions):
                        forces[np.uint64(used), entry] = 0.0
                    used += 1
                _add_transposed_product(matrix.values, k, _HALF if j == i else 1.0, own, forces, slot[j], fine, coarse)
        for n in range(used):
            for k in range(prolongation.row_start[reached[n]], prolongation.row_start[reached[n] + 1]):
                other = local_array(fine, coarse)
                _load_block(moved, k, other, coarse)
                _add_transposed_product(forces, n, 1.0, other, sums, prolongation.columns[k], coarse, coarse)
        for k in range(half_start[row], half_start[row + 1]):
            column = half_columns[k]
            for a in range(motions):
                for b in range(motions):
                    value, sums[column, motions * a + b] = sums[column, motions * a + b], 0.0
                    result.values[places[k], motions * a + b] += value if column <= row else 0.0
                    result.values[places[k], motions * b + a] += value if column >= row else 0.0


@inlined
def _load_block(blocks: Floats, k: int, zeros: Floats, lanes: tuple[int, ...]) -> None:
    for a in range(len(zeros)):
        add_row(zeros, a, 1.0, blocks, len(zeros) * k + a, lanes)


@inlined
def _add_transposed_product(
    left: Floats,
    n: int,
    factor: float,
    right: Floats,
    result: Floats,
    k: int,
    rows: tuple[int, ...],
    lanes: tuple[int, ...],
) -> None:
    """Add `factor` × (block n of `left`)ᵀ `right` to block k of `result`, which has these rows and lanes."""
    for a in range(len(rows)):
        sums = local_array(lanes)
        for c in range(len(right)):
            add_row(sums, 0, left[np.uint64(n), len(rows) * c + a], right, c, lanes)
        add_row(result, len(rows) * k + a, factor, sums, 0, lanes)

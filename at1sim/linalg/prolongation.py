"""The prolongation P of smoothed aggregation.

An aggregate's unknowns are its rigid motions: the translations, and then the rotations about its centre. A scalar field
has only the constant. P is one damped Jacobi step on those motions, so it still gives a rigid motion. Single
precision is enough for it, since any P makes a valid preconditioner.
"""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.linalg.aggregation import Aggregates, Graph
from at1sim.linalg.blocks import BlockMatrix, add_sums, add_terms, add_transposed, load, store
from at1sim.linalg.gauss_seidel import Level
from at1sim.linalg.lanes import add_row
from at1sim.runtime import threads
from at1sim.runtime.compiled import in_place, inlined, kernel, local_array

_DAMPING = 0.6  # near 4/3 over the greatest eigenvalue of D⁻¹A
_PARTIAL_SUMS = 4  # of a restriction. They are so many on any number of threads, so that round-off is the same


class Prolongation(NamedTuple):
    """Compressed rows of blocks, with a row for each node and a column for each aggregate."""

    row_start: Indices
    columns: Indices
    values: Floats
    fine: tuple[int, ...]  # as `BlockMatrix.block`, on each of the two levels
    coarse: tuple[int, ...]


def smoothed(level: Level, graph: Graph, points: Floats, aggregates: Aggregates, axes: int) -> Prolongation:
    """`axes` is the number of translations."""
    row_start, columns = _pattern(graph, aggregates)
    fine, motions = level.matrix.block, axes * (axes + 1) // 2
    values = np.empty((len(columns), len(fine) * motions), dtype=np.float32)
    result = Prolongation(row_start, columns.copy(), values, fine, tuple(range(motions)))
    inputs = level.matrix, level.inverses, level.free, graph, points, aggregates, tuple(range(axes))
    threads.over(_smooth, level.nodes, *inputs, result)
    return result


def restrict(prolongation: Prolongation, nodes: Indices, fine: Floats, size: int) -> Floats:
    """Pᵀ `fine`."""
    parts = _PARTIAL_SUMS if len(nodes) >= 2 * threads.LEAST_PART else 1
    sums = np.zeros((parts, size))
    threads.each(_restrict, list(zip(np.array_split(nodes, parts), sums, strict=True)), prolongation, fine)
    return sums.sum(axis=0)


def prolong(prolongation: Prolongation, nodes: Indices, coarse: Floats, fine: Floats) -> None:
    """Add P `coarse` to `fine`."""
    threads.over(_prolong, nodes, prolongation, coarse, fine)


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
    block: Floats, point: Floats, centre: Floats, axes: tuple[int, ...], lanes: tuple[int, ...], out: Floats, k: int
) -> None:
    """Add to block k of `out`: `block` times the unknowns at a point in each rigid motion about a centre."""
    offset = local_array(axes)
    for axis in range(len(axes)):
        offset[axis] = point[axis] - centre[axis]
    for a in range(len(block)):
        row = local_array(lanes)
        for b in range(len(block)):
            row[b] = block[a, b]
        for p in range(len(axes)):
            for q in range(len(axes)):
                if q < p:
                    row[len(axes) + p + q - 1] += block[a, p] * offset[q] - block[a, q] * offset[p]
        add_row(out, len(block) * k + a, 1.0, row, 0, lanes)


@kernel
def _smooth(
    nodes: Indices,
    matrix: BlockMatrix,
    inverses: Floats,
    free: Mask,
    graph: Graph,
    points: Floats,
    aggregates: Aggregates,
    axes: tuple[int, ...],
    out: Prolongation,
) -> None:
    """A neighbour whose aggregate is not in the row moves with the row's own. So P stays sparse in flat cells."""
    size, motions, (of_node, centres, _) = len(out.fine), len(out.coarse), aggregates
    place = np.zeros(len(centres) + 1, dtype=np.uint32)  # the last is for nodes in no aggregate
    forces = np.empty((len(centres), size * motions))
    for i in nodes:
        first, last = out.row_start[i], out.row_start[i + 1]
        if first == last:
            continue
        block = local_array(out.fine, out.fine)
        for k in range(first, last):
            place[out.columns[k]] = k
            for entry in range(size * motions):
                forces[np.uint32(k - first), entry] = 0.0
        for n in range(np.int64(graph.start[i]) - 1, np.int64(graph.start[i + 1])):  # first the node itself
            j, link = (i, matrix.row_start[i]) if n < graph.start[i] else (graph.neighbours[n], graph.links[n])
            for a in range(size):
                for b in range(size):
                    value = matrix.values[matrix.places[link], size * a + b if j < i else size * b + a]
                    block[a, b] = value if free[np.uint64(size * j + b)] else 0.0
            k = max(place[of_node[j]], first)
            _add_moved(block, points[j], centres[out.columns[k]], axes, out.coarse, forces, k - first)
        for k in range(first, last):
            moved = local_array(out.fine, out.coarse)
            for a in range(size):
                for b in range(size):
                    block[a, b] = a == b and k == first and inverses[i, size * a + a] > 0
                    add_row(moved, a, -_DAMPING * inverses[i, size * a + b], forces, size * (k - first) + b, out.coarse)
            _add_moved(block, points[i], centres[out.columns[k]], axes, out.coarse, moved, 0)
            for a in range(size):
                for m in range(motions):
                    out.values[k, motions * a + m] = moved[a, m]


@in_place
def _restrict(part: tuple[Indices, Floats], prolongation: Prolongation, fine: Floats) -> None:
    nodes, coarse = part
    for i in nodes:
        own = local_array(prolongation.fine)
        load(fine, i, own)
        for k in range(prolongation.row_start[i], prolongation.row_start[i + 1]):
            add_transposed(prolongation.values, k, own, 1.0, coarse, prolongation.columns[k], prolongation.coarse)


@in_place
def _prolong(nodes: Indices, prolongation: Prolongation, coarse: Floats, fine: Floats) -> None:
    for i in nodes:
        sums, terms = local_array(prolongation.fine), local_array(prolongation.fine, prolongation.coarse)
        for k in range(prolongation.row_start[i], prolongation.row_start[i + 1]):
            add_terms(prolongation.values, k, coarse, prolongation.columns[k], terms, prolongation.coarse)
        load(fine, i, sums)
        add_sums(terms, 1.0, sums)
        store(sums, fine, i)

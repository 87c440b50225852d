"""The coarse matrix Pᵀ A P. With A = L + D + Lᵀ, it is C + Cᵀ, where C = Pᵀ (L + D/2) P."""

import numpy as np

from at1sim.arrays import Floats, Indices, chunks, counting
from at1sim.linalg.aggregation import Aggregates, Graph
from at1sim.linalg.blocks import BlockMatrix
from at1sim.linalg.dissection import dissect_graph
from at1sim.linalg.gauss_seidel import Level
from at1sim.linalg.lanes import add_row
from at1sim.linalg.pattern import Pattern, grouped, lower_pattern
from at1sim.linalg.prolongation import Prolongation
from at1sim.runtime import threads
from at1sim.runtime.compiled import in_place, inlined, kernel, local_array

_HALF = 0.5 + 1e-14  # of the diagonal. With the excess, round-off cannot make a loose piece's stiffness negative
_NODES_AN_AGGREGATE = 20  # about
_BRANCHES, _LEAST_BRANCH = 8, 200  # of the dissection, at which it stops
_BATCH = 2048  # rows of C at a time, since it is twice the size of the result


def coarse_level(matrix: BlockMatrix, prolongation: Prolongation, aggregates: Aggregates) -> tuple[Level, Aggregates]:
    """The aggregates are renumbered by a dissection, so that threads can share a sweep. So are the columns of P."""
    count, size, moved = len(aggregates.centres), len(prolongation.coarse), Pattern(*prolongation[:2])
    start, blocks = grouped(moved.columns, count)
    by_columns = Graph(start, moved.rows().take(blocks), blocks)
    parts = threads.parts_of(counting(count), cost=_NODES_AN_AGGREGATE)
    rows, columns = np.hstack(threads.each(_half_pattern, parts, matrix.pattern, moved, by_columns))
    half = Pattern(grouped(rows, count)[0], columns)

    tree = dissect_graph(rows, columns, aggregates.centres, max(count // _BRANCHES, _LEAST_BRANCH))
    rows, columns = tree.rank.take(rows), tree.rank.take(columns)
    lower, places = lower_pattern(rows, columns, count)
    coarse = BlockMatrix.of(lower, np.zeros((len(lower.columns), size, size)))
    for batch in chunks(counting(count), _BATCH) if count else ():
        own = slice(*half.row_start[[batch[0], batch[-1] + 1]])
        halves, parts = np.zeros((own.stop - own.start, size**2)), threads.parts_of(batch, cost=_NODES_AN_AGGREGATE)
        threads.each(_halves, parts, matrix, prolongation, by_columns, half, own.start, halves)
        _add_with_transposes(halves, rows[own], columns[own], places[own], coarse)
    prolongation.columns[:] = tree.rank.take(moved.columns)
    level = Level(coarse, tree.branches(counting(count), cost=size), np.ones(count * size, dtype=bool))
    level.invert_diagonal(level.nodes)
    of_node = np.append(tree.rank.astype(np.int64), -1)[aggregates.of_node]
    return level, aggregates._replace(of_node=of_node, centres=aggregates.centres[tree.order])


@kernel
def _half_pattern(rows: Indices, lower: Pattern, moved: Pattern, by_columns: Graph) -> Indices:
    """The rows and columns of C's blocks, by rows."""
    node_seen, seen = np.zeros(len(lower.row_start), dtype=np.uint32), np.zeros(len(by_columns.start), dtype=np.uint32)
    found, filled = np.empty((2, 0), dtype=np.uint32), 0
    for row in rows:
        if found.shape[1] < filled + len(seen):  # room for a full row
            earlier, found = found, np.empty((2, 2 * (filled + len(seen))), dtype=np.uint32)
            for n in range(filled):
                found[0, n], found[1, n] = earlier[0, n], earlier[1, n]
        for m in range(by_columns.start[row], by_columns.start[row + 1]):
            i = by_columns.neighbours[m]
            for k in range(lower.row_start[i], lower.row_start[i + 1]):
                j = lower.columns[k]
                if node_seen[j] != row + 1:
                    node_seen[j] = row + 1
                    for n in range(moved.row_start[j], moved.row_start[j + 1]):
                        if seen[moved.columns[n]] != row + 1:
                            seen[moved.columns[n]] = row + 1
                            found[0, filled], found[1, filled] = row, moved.columns[n]
                            filled += 1
    return found[:, :filled]


@kernel
def _halves(
    rows: Indices,
    matrix: BlockMatrix,
    prolongation: Prolongation,
    by_columns: Graph,
    half: Pattern,
    first: int,
    halves: Floats,
) -> None:
    """Row by row, by Gustavson's method: first the row of Pᵀ (L + D/2), and then its product with P.

    `halves` holds C's blocks from number `first` on.
    """
    fine, coarse, count = prolongation.fine, prolongation.coarse, len(matrix.row_start)
    forces, place = np.empty((count, len(fine) * len(coarse))), np.empty(len(half.row_start), dtype=np.uint32)
    reached, slot = np.empty(count, dtype=np.uint32), np.zeros(count, dtype=np.uint32)
    for row in rows:
        used = 0
        for n in range(by_columns.start[row], by_columns.start[row + 1]):
            i, own = by_columns.neighbours[n], local_array(fine, coarse)
            _load_block(prolongation.values, by_columns.links[n], own, coarse)
            for k in range(matrix.row_start[i], matrix.row_start[i + 1]):
                j = matrix.columns[k]
                if slot[j] >= used or reached[slot[j]] != j:
                    slot[j], reached[used] = used, j
                    for entry in range(len(fine) * len(coarse)):
                        forces[np.uint64(used), entry] = 0.0
                    used += 1
                factor = _HALF if j == i else 1.0
                _add_transposed_product(matrix.values, matrix.places[k], factor, own, forces, slot[j], fine, coarse)
        for k in range(half.row_start[row], half.row_start[row + 1]):
            place[half.columns[k]] = k - first
        for n in range(used):
            for k in range(prolongation.row_start[reached[n]], prolongation.row_start[reached[n] + 1]):
                other = local_array(fine, coarse)
                _load_block(prolongation.values, k, other, coarse)
                _add_transposed_product(forces, n, 1.0, other, halves, place[prolongation.columns[k]], coarse, coarse)


@in_place
def _add_with_transposes(halves: Floats, rows: Indices, columns: Indices, places: Indices, result: BlockMatrix) -> None:
    size = len(result.block)
    for k in range(len(rows)):
        for a in range(size):
            for b in range(size):
                own = halves[k, size * a + b] if columns[k] <= rows[k] else 0.0
                mirrored = halves[k, size * b + a] if columns[k] >= rows[k] else 0.0
                result.values[np.uint64(places[k]), size * a + b] += own + mirrored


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

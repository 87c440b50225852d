"""The sparsity pattern of a mesh, fixed once so that only values are refilled."""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Indices, Mask, counting
from at1sim.runtime.compiled import in_place, kernel


class Pattern(NamedTuple):
    """Compressed rows of a symmetric matrix, or of one of its triangles. Each row starts with its diagonal."""

    row_start: Indices
    columns: Indices

    def rows(self) -> Indices:
        """The row of each entry."""
        return np.repeat(counting(len(self.row_start) - 1), np.diff(self.row_start))


class Incidence(NamedTuple):
    """The cells round each unknown, as compressed rows."""

    start: Indices
    uses: Indices  # the cell × its number of functions + the unknown's place in it


def pattern_of(cell_unknowns: Indices, count: int) -> tuple[Pattern, Incidence, Indices]:
    """The pattern, the incidence, and the place in its row of each entry of each cell's matrix.

    A row has its entries in the lower triangle before those in the upper one.
    """
    cells, functions = cell_unknowns.shape
    row_start = np.zeros(count + 1, dtype=np.uint32)
    columns = np.empty(functions * (functions - 1) * cells + count, dtype=np.uint32)
    incidence = Incidence(*grouped(cell_unknowns.ravel(), count))
    longest_row = functions * int(np.diff(incidence.start).max(initial=0))  # at most
    slots = np.empty((cells, functions, functions), dtype=np.uint16 if longest_row < 2**16 else np.uint32)
    _fill(cell_unknowns, incidence, np.full(count, -1), np.empty(count, dtype=np.uint32), row_start, columns, slots)
    return Pattern(row_start, columns[: row_start[-1]]), incidence, slots


@in_place
def _fill(
    unknowns: Indices,
    incidence: Incidence,
    slot: Indices,
    later: Indices,
    row_start: Indices,
    columns: Indices,
    slots: Indices,
) -> None:
    (use_start, uses), functions, filled = incidence, np.uint32(unknowns.shape[1]), 0
    for i in range(len(slot)):
        diagonal, waiting = filled, 0
        columns[filled], slot[i] = i, filled
        filled += 1
        for use in range(use_start[i], use_start[i + 1]):
            for b in range(functions):
                j = unknowns[uses[use] // functions, b]
                if slot[j] < diagonal:
                    slot[j], columns[filled], later[waiting] = filled, j, j
                    filled += j < i
                    waiting += j > i
        for n in range(waiting):
            slot[later[n]], columns[filled] = filled, later[n]
            filled += 1
        for use in range(use_start[i], use_start[i + 1]):
            cell, a = uses[use] // functions, uses[use] % functions
            for b in range(functions):
                slots[cell, a, b] = slot[unknowns[cell, b]] - diagonal
        row_start[i + 1] = filled


def grouped(keys: Indices, count: int) -> tuple[Indices, Indices]:
    """A stable counting sort: where each key's group starts, and the order of the items."""
    start, order = np.zeros(count + 2, dtype=np.uint32), np.empty(len(keys), dtype=np.uint32)
    _group(keys, start, order)
    return start[:-1], order


@in_place
def _group(keys: Indices, start: Indices, order: Indices) -> None:
    for key in keys:
        start[key + 2] += 1
    for key in range(2, len(start)):
        start[key] += start[key - 1]
    for item in range(len(keys)):
        order[start[keys[item] + 1]] = item
        start[keys[item] + 1] += 1


def restricted(pattern: Pattern, nodes: Indices) -> tuple[Pattern, Indices]:
    """The lower triangle on these ascending nodes alone, and which entry of `pattern` each of its own is."""
    number = np.full(len(pattern.row_start) - 1, len(nodes), dtype=np.uint32)
    number[nodes] = counting(len(nodes))
    row_start = np.zeros(len(nodes) + 1, dtype=np.uint32)
    most = (pattern.row_start[1:].take(nodes) - pattern.row_start.take(nodes)).sum()
    columns, entries = np.empty(most, dtype=np.uint32), np.empty(most, dtype=np.uint32)
    _list_lower(pattern, nodes.astype(np.uint32), number, row_start, columns, entries)
    return Pattern(row_start, columns[: row_start[-1]]), entries[: row_start[-1]]


@in_place
def _list_lower(
    pattern: Pattern, nodes: Indices, number: Indices, row_start: Indices, columns: Indices, entries: Indices
) -> None:
    filled = 0
    for i in range(len(nodes)):
        for k in range(pattern.row_start[nodes[i]], pattern.row_start[nodes[i] + 1]):
            j = number[pattern.columns[k]]
            columns[np.uint64(filled)], entries[np.uint64(filled)] = j, k
            filled += j <= i
        row_start[i + 1] = filled


def transposed(lower: Pattern) -> tuple[Pattern, Indices]:
    """The upper triangle, and which entry of the lower one each of its own is."""
    row_start, entries = grouped(lower.columns, len(lower.row_start) - 1)
    return Pattern(row_start, lower.rows().take(entries)), entries


def lower_pattern(first: Indices, second: Indices, count: int) -> tuple[Pattern, Indices]:
    """The lower triangle that couples these pairs of nodes, and each pair's entry. Each node is paired with itself."""
    high, low = np.maximum(first, second).astype(np.int64), np.minimum(first, second)
    keys, entries = np.unique(high * count + (high - low), return_inverse=True)  # so the diagonal comes first
    row_start = np.searchsorted(keys, count * np.arange(count + 1))
    return Pattern(row_start.astype(np.uint32), (keys // count - keys % count).astype(np.uint32)), entries


@kernel
def widened(pattern: Pattern, chosen: Mask, rings: int) -> Mask:
    """`chosen`, and every unknown within so many couplings of it."""
    row_start, columns = pattern
    wide = np.empty(len(chosen), dtype=np.bool_)
    queue = np.empty(len(chosen), dtype=np.uint32)
    done, queued = 0, 0
    for row in range(len(chosen)):
        wide[row] = chosen[row]
        if chosen[row]:
            queue[queued] = row
            queued += 1
    for _ in range(rings):
        ring_end = queued
        for i in queue[done:ring_end]:
            for k in range(row_start[i], row_start[i + 1]):
                if not wide[columns[k]]:
                    wide[columns[k]] = True
                    queue[queued] = columns[k]
                    queued += 1
        done = ring_end
    return wide

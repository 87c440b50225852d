"""The sparsity pattern of a mesh, fixed once so that only values are refilled."""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.runtime.compiled import kernel


class Pattern(NamedTuple):
    """Compressed rows of a symmetric matrix. Each row starts with its diagonal."""

    row_start: Indices
    columns: Indices


class Incidence(NamedTuple):
    """The cells round each unknown, as compressed rows."""

    start: Indices
    uses: Indices  # the cell × its number of functions + the unknown's place in it


def pattern_of(cell_unknowns: Indices, count: int) -> tuple[Pattern, Incidence, Indices]:
    """The pattern, the incidence, and the place in the pattern of each entry of each cell's matrix."""
    cells, functions = cell_unknowns.shape
    row_start = np.zeros(count + 1, dtype=np.uint32)
    columns = np.empty(functions * (functions - 1) * cells + count, dtype=np.uint32)
    slots = np.empty((cells, functions, functions), dtype=np.uint32)
    use_start = np.concatenate([[0], np.cumsum(np.bincount(cell_unknowns.ravel(), minlength=count))])
    incidence = Incidence(use_start.astype(np.uint32), np.empty(cell_unknowns.size, dtype=np.uint32))
    _fill(cell_unknowns, incidence, row_start, columns, slots)
    return Pattern(row_start, columns[: row_start[-1]]), incidence, slots


@kernel
def _fill(unknowns: Indices, incidence: Incidence, row_start: Indices, columns: Indices, slots: Indices) -> None:
    (use_start, uses), count, functions = incidence, len(row_start) - 1, np.uint32(unknowns.shape[1])
    cursor = np.empty(count, dtype=np.int64)
    for i in range(count):
        cursor[i] = use_start[i]
    for cell in range(len(unknowns)):
        for a in range(unknowns.shape[1]):
            uses[cursor[unknowns[cell, a]]] = unknowns.shape[1] * cell + a
            cursor[unknowns[cell, a]] += 1
    for i in range(count):
        cursor[i] = -1
    filled = 0
    for i in range(count):
        diagonal = filled
        columns[filled], cursor[i] = i, filled
        filled += 1
        for use in uses[use_start[i] : use_start[i + 1]]:
            for b in range(functions):
                j = unknowns[use // functions, b]
                if cursor[j] < diagonal:
                    columns[filled], cursor[j] = j, filled
                    filled += 1
                slots[use // functions, use % functions, b] = cursor[j]
        row_start[i + 1] = filled


def in_blocks(nodes: Pattern, components: int) -> Pattern:
    """From one unknown a node to several. Component i of node n is unknown n × components + i.

    A row lists its node's neighbours in the nodes' own order. Each neighbour's components start from the row's own
    and wrap round, so that the row still starts with its diagonal.
    """
    lengths = np.repeat(components * np.diff(nodes.row_start), components)
    row_start = np.concatenate([[0], np.cumsum(lengths)]).astype(np.uint32)
    columns = np.empty(row_start[-1], dtype=np.uint32)
    _list_columns(nodes, components, columns)
    return Pattern(row_start, columns)


@kernel
def _list_columns(nodes: Pattern, components: int, columns: Indices) -> None:
    filled = 0
    for node in range(len(nodes.row_start) - 1):
        for i in range(components):
            for entry in range(nodes.row_start[node], nodes.row_start[node + 1]):
                for k in range(components):
                    columns[filled] = components * nodes.columns[entry] + (i + k) % components
                    filled += 1


def diagonal_places(nodes: Pattern, components: int) -> Indices:
    """Where each row of `in_blocks` starts."""
    start, length = nodes.row_start[:-1, None].astype(np.int64), np.diff(nodes.row_start)[:, None]
    return np.ravel(components * (components * start + length * np.arange(components))).astype(np.int64)


@kernel
def product(nodes: Pattern, values: Floats, x: Floats) -> Floats:
    """A x for a symmetric A in the order of `in_blocks`, at a cost that goes with the nonzeros of x."""
    result, components = np.zeros(x.shape), x.shape[1]
    for node in range(len(x)):
        start, stop = nodes.row_start[node], nodes.row_start[node + 1]
        for i in range(components):
            if x[node, i] != 0:
                first = components * (components * np.int64(start) + i * np.int64(stop - start))
                for k in range(components):
                    component, place = np.uint64((i + k) % components), first + k
                    for entry in range(start, stop):
                        result[nodes.columns[entry], component] += values[np.uint64(place)] * x[node, i]
                        place += components
    return result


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

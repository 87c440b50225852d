"""Multifrontal Cholesky factorisation (Liu, SIAM Review 34, 1992) that redoes only what has changed.

Each front keeps the Schur complement of the part of the body under it. When a crack tip changes a
few rows, only the fronts between those rows and the root are computed again, so the rest of the body
stays condensed. Constrained unknowns take no part, so a solve on a small free set is small.
No permissively licensed library offers either; docs/performance.md compares those that come closest.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, counting, listed, over_columns
from at1sim.linalg.blas import dpotrf, dsyrk, dtrsm
from at1sim.linalg.blocks import BlockMatrix
from at1sim.linalg.dissection import Dissection
from at1sim.linalg.fronts import Fronts, analyse, stages
from at1sim.linalg.pattern import Pattern, transposed
from at1sim.runtime import threads
from at1sim.runtime.compiled import in_place

_LETTERS = np.frombuffer(b"LRTN", dtype=np.uint8).copy()
_SCALARS = np.array([1.0, -1.0])
_BRANCHES = 16
_WORTH_SHARING = 400_000  # entries of the fronts, or about half a millisecond


class _Factor(NamedTuple):
    values: Floats  # the upper triangle's blocks as last factorised, with zeros in constrained rows and columns
    pivots: Indices  # how many of each front's pivots are free
    heights: Indices  # how many of its rows are in use
    rows: Indices
    panels: Floats
    updates: Floats


class _Scratch(NamedTuple):
    """One thread's."""

    dense: Floats
    local: Indices  # a row's place in the front at hand
    is_used: Mask
    target: Indices
    sizes: Indices


class Cholesky:
    """A `LinearSolver`."""

    is_direct = True

    def __init__(self, lower: Pattern, tree: Dissection, components: int) -> None:
        self._fronts = fronts = analyse(lower, tree, components)
        self._upper, entries = transposed(lower)
        self._mirrors = np.empty_like(entries)
        self._mirrors[entries] = counting(len(entries))
        self._front_of = np.repeat(counting(len(tree.parent)), np.diff(tree.start))
        self._block = tuple(range(components))
        count = len(fronts.children)
        self._factor = _Factor(
            np.zeros((len(entries), components**2)),
            np.zeros(count, dtype=np.int64),
            np.zeros(count, dtype=np.int64),
            np.empty_like(fronts.rows),
            np.empty(fronts.panel_start[-1]),
            np.empty(fronts.update_start[-1]),
        )
        self._scratch: dict[int, _Scratch] = {}
        self._free = np.zeros(fronts.start[-1], dtype=bool)
        self._stale = np.zeros(count, dtype=bool)

    def prepare(self, matrix: BlockMatrix, free: Mask, changed: Mask | None = None) -> bool:
        free = free.flatten()
        if changed is None:
            changed = over_columns(np.logical_or, (free | self._free).reshape(-1, len(self._block)))
        self._free, found = free, (self._factor.values, self._stale)
        _find_changes(listed(changed), matrix, free, self._mirrors, self._front_of, self._fronts.children, *found)
        failures = []

        def redo(run: range, thread: int) -> None:
            arguments = self._factor, self._stale, self._scratch_of(thread), _LETTERS, _SCALARS
            if not _factorise(self._upper, self._block, self._fronts, run.start, run.stop, *arguments):
                failures.append(run)

        heights = self._factor.heights if self._factor.heights.any() else np.diff(self._fronts.row_start)
        for stage in self._schedule(self._stale * (heights**2 + 1)):
            threads.share_out(redo, stage)
            if failures:
                return False
        return True

    def solve(self, right_side: Floats, tolerance: float = 0.0, negligible: float = 0.0) -> Floats:
        forward, solution = right_side.flatten(), np.zeros(right_side.shape)
        _forward(self._fronts, self._factor, forward, self._scratch_of(0).dense)

        def substitute(run: range, thread: int) -> None:
            work = self._scratch_of(thread).dense
            _backward(self._fronts, self._factor, run.start, run.stop, forward, solution.ravel(), work)

        for stage in reversed(self._schedule(self._factor.pivots * self._factor.heights)):
            threads.share_out(substitute, stage)
        return solution

    def forget(self) -> None:
        """An updated factor is the same as a fresh one already."""

    def _schedule(self, entries: Indices) -> list[list[range]]:
        """Stages of runs of fronts that can go side by side, given about how many entries each front must handle."""
        if threads.count() == 1 or entries.sum() < _WORTH_SHARING:
            return [[range(len(entries))]]
        before = np.append(0, np.cumsum(entries))
        sized = ([(before[run.stop] - before[run.start], run) for run in stage] for stage in self._stages)
        return [[run for size, run in sorted(stage, key=lambda each: -each[0]) if size] for stage in sized]

    @cached_property
    def _stages(self) -> list[list[range]]:
        return stages(self._fronts, _BRANCHES)

    def _scratch_of(self, thread: int) -> _Scratch:
        if thread not in self._scratch:
            size, tallest = len(self._free), int(np.diff(self._fronts.row_start).max())
            local, target = np.empty(size, dtype=np.uint32), np.empty(tallest, dtype=np.uint32)
            is_used, sizes = np.zeros(size, dtype=bool), np.empty(4, dtype=np.int32)
            self._scratch[thread] = _Scratch(np.empty(tallest**2), local, is_used, target, sizes)
        return self._scratch[thread]


@in_place
def _find_changes(
    rows: Indices,
    matrix: BlockMatrix,
    free: Mask,
    mirrors: Indices,
    front_of: Indices,
    children: Indices,
    seen: Floats,
    stale: Mask,
) -> None:
    """Transpose these rows into `seen`, and flag the fronts that a change reaches."""
    size = len(matrix.block)
    for i in rows:
        for k in range(matrix.row_start[i], matrix.row_start[i + 1]):
            j, has_changed = matrix.columns[k], False
            for a in range(size):
                for b in range(size):
                    row, column = np.uint64(size * i + a), np.uint64(size * j + b)
                    is_kept = free[row] & free[column] & (row >= column)
                    value = matrix.values[matrix.places[k], size * a + b] if is_kept else 0.0
                    has_changed |= value != seen[mirrors[k], size * b + a]
                    seen[mirrors[k], size * b + a] = value
            stale[front_of[j]] |= has_changed
    for front in range(len(stale)):
        stale[front] |= children[front, 0] >= 0 and (stale[children[front, 0]] or stale[children[front, 1]])


@in_place
def _factorise(
    upper: Pattern,
    block: tuple[int, ...],
    fronts: Fronts,
    first: int,
    last: int,
    factor: _Factor,
    stale: Mask,
    scratch: _Scratch,
    letters: Indices,
    scalars: Floats,
) -> bool:
    (row_start, columns), size = upper, np.uint64(len(block))
    start, children, list_start, possible_rows, panel_start, update_start = fronts
    values, pivots, heights, rows, panels, updates = factor
    work, local, is_used, target, sizes = scratch
    for front in range(first, last):
        if not stale[front]:
            continue
        # List the rows in use: free pivots, their neighbours, and what the children hand up.
        p = 0
        for i in range(np.uint64(start[front]), np.uint64(start[front + 1])):
            node, a = i // size, i % size
            if values[row_start[node], size * a + a] != 0:
                p += 1
                for k in range(row_start[node], row_start[node + 1]):
                    for b in range(size):
                        if values[k, size * a + b] != 0:
                            is_used[size * columns[k] + b] = True
        for side in range(2 if children[front, 0] >= 0 else 0):
            child = children[front, side]
            for k in range(list_start[child] + pivots[child], list_start[child] + heights[child]):
                is_used[rows[np.uint64(k)]] = True
        m = 0
        for k in range(list_start[front], list_start[front + 1]):
            row = possible_rows[np.uint64(k)]
            if is_used[row]:
                rows[np.uint64(list_start[front] + m)], local[row], is_used[row] = row, m, False
                m += 1
        pivots[front], heights[front] = p, m

        # Gather the dense lower triangle, by columns.
        for j in range(m):
            for k in range(m - j):
                work[np.uint64(j * m + j + k)] = 0.0
        for j in range(p):
            pivot = np.uint64(rows[np.uint64(list_start[front] + j)])
            node, a = pivot // size, pivot % size
            for k in range(row_start[node], row_start[node + 1]):
                for b in range(size):
                    if values[k, size * a + b] != 0:
                        work[np.uint64(j * m + local[size * columns[k] + b])] = values[k, size * a + b]
        for side in range(2 if children[front, 0] >= 0 else 0):
            child = children[front, side]
            border, source = heights[child] - pivots[child], update_start[child]
            for j in range(border):
                target[j] = local[rows[np.uint64(list_start[child] + pivots[child] + j)]]
            for j in range(border):
                column = target[j] * m
                for k in range(border - j):
                    work[np.uint64(column + target[np.uint64(j + k)])] += updates[np.uint64(source + k)]
                source += border - j

        if p:
            sizes[0], sizes[1], sizes[2] = m, p, m - p
            lower, right, transposed, plain = (
                letters.ctypes.data, letters.ctypes.data + 1, letters.ctypes.data + 2, letters.ctypes.data + 3
            )  # fmt: skip
            stride, width, below, status = (
                sizes.ctypes.data, sizes.ctypes.data + 4, sizes.ctypes.data + 8, sizes.ctypes.data + 12
            )  # fmt: skip
            one, minus_one, top = scalars.ctypes.data, scalars.ctypes.data + 8, work.ctypes.data
            dpotrf(lower, width, top, stride, status)
            if sizes[3] != 0:
                return False
            if m > p:
                panel, corner = top + 8 * p, top + 8 * (p * m + p)
                dtrsm(right, lower, transposed, plain, below, width, one, top, stride, panel, stride)
                dsyrk(lower, plain, below, width, minus_one, panel, stride, one, corner, stride)

        # Keep the factor's columns, and the Schur complement, packed.
        for j in range(m):
            if j == 0 or j == p:
                store, filled = (panels, panel_start[front]) if j < p else (updates, update_start[front])
            for k in range(m - j):
                store[np.uint64(filled + k)] = work[np.uint64(j * m + j + k)]
            filled += m - j
        stale[front] = False
    return True


@in_place
def _forward(fronts: Fronts, factor: _Factor, forward: Floats, work: Floats) -> None:
    list_start, panel_start = fronts.row_start, fronts.panel_start
    _, pivots, heights, rows, panels, _ = factor
    for front in range(len(pivots)):
        p, m, at, listed = pivots[front], heights[front], panel_start[front], list_start[front]
        is_loaded = False
        for k in range(p):
            is_loaded |= forward[rows[np.uint64(listed + k)]] != 0
        if is_loaded:
            for k in range(m):
                work[k] = forward[rows[np.uint64(listed + k)]]
            for j in range(p):
                value = work[j] / panels[np.uint64(at)]
                work[j] = value
                for k in range(m - j - 1):
                    work[np.uint64(j + 1 + k)] -= panels[np.uint64(at + 1 + k)] * value
                at += m - j
            for k in range(m):
                forward[rows[np.uint64(listed + k)]] = work[k]


@in_place
def _backward(
    fronts: Fronts, factor: _Factor, first: int, last: int, forward: Floats, solution: Floats, work: Floats
) -> None:
    list_start, panel_start = fronts.row_start, fronts.panel_start
    _, pivots, heights, rows, panels, _ = factor
    for front in range(last - 1, first - 1, -1):
        p, m, listed = pivots[front], heights[front], list_start[front]
        if p:
            at = panel_start[front] + p * m - p * (p - 1) // 2
            for k in range(p, m):
                work[np.uint64(k)] = solution[rows[np.uint64(listed + k)]]
            for j in range(p - 1, -1, -1):
                at -= m - j
                known = 0.0
                for k in range(m - j - 1):
                    known += panels[np.uint64(at + 1 + k)] * work[np.uint64(j + 1 + k)]
                row = rows[np.uint64(listed + j)]
                value = (forward[row] - known) / panels[np.uint64(at)]
                work[np.uint64(j)], solution[row] = value, value

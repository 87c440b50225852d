"""Geometric nested dissection (George, SIAM J. Numer. Anal. 10, 1973), for any mesh."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, counting
from at1sim.runtime import threads
from at1sim.runtime.compiled import kernel

_LEAF_SIZE = 20
_BINS = 32
_DIAGONAL_CUTS_FROM = 200
_BRANCHES_A_THREAD = 4  # at most


class Branches(NamedTuple):
    """Rows in the order of a dissection: whole branches of its tree, and the separators above those.

    No two branches are coupled. So a sweep can take them side by side, and still add every sum in the serial order.
    """

    apart: list[Indices]
    separators: Indices

    def upwards(self, kernel: Callable[..., None], *arguments: object) -> None:
        """Call a kernel that goes through its rows from the first to the last."""
        threads.each(kernel, self.apart, *arguments)
        if len(self.separators):
            kernel(self.separators, *arguments)

    def downwards(self, kernel: Callable[..., None], *arguments: object) -> None:
        """Call one that goes from the last to the first."""
        if len(self.separators):
            kernel(self.separators, *arguments)
        threads.each(kernel, self.apart, *arguments)

    def renamed(self, names: Indices) -> "Branches":
        return Branches([names.take(each) for each in self.apart], names.take(self.separators))


@dataclass(frozen=True, eq=False)
class Dissection:
    """An ordering and its tree. Front f eliminates unknowns start[f] to start[f+1], after its children."""

    order: Indices
    start: Indices
    parent: Indices

    @cached_property
    def rank(self) -> Indices:
        """Each unknown's place in the order."""
        rank = np.empty_like(self.order)
        rank[self.order] = counting(len(rank))
        return rank

    @cached_property
    def children(self) -> Indices:
        """(fronts, 2), or −1."""
        children = np.full((len(self.parent), 2), -1)
        siblings = np.argsort(self.parent[:-1], kind="stable").reshape(-1, 2)
        children[self.parent[siblings[:, 0]]] = siblings
        return children

    def with_last(self, is_last: Mask) -> "Dissection":
        """With these unknowns moved to the end of the last front, which may be coupled to any other."""
        is_moved = is_last[self.order]
        start = np.append(0, np.cumsum(~is_moved))[self.start]
        start[-1] = len(self.order)
        return Dissection(np.concatenate([self.order[~is_moved], self.order[is_moved]]), start, self.parent)

    def branches(self, nodes: Indices, cost: int = 1) -> Branches:
        """Of these ascending unknowns, by their places in that list. `cost` is as in `threads.parts_of`.

        The longest branch is cut while that saves time.
        """
        count, rows = threads.count(), counting(len(nodes))
        if count == 1 or cost * len(nodes) < 2 * threads.LEAST_PART:
            return Branches([rows], rows[:0])

        def end(front: int) -> int:
            return int(np.searchsorted(nodes, nodes.dtype.type(self.start[front + 1])))

        def duration(spans: list[tuple[int, int, int]]) -> int:
            busy = [0] * count
            for first, last, _ in spans:
                busy[busy.index(min(busy))] += last - first
            return max(busy) + len(nodes) - sum(busy)

        tried = [[(0, len(nodes), len(self.parent) - 1)]]
        while len(spans := tried[-1]) < _BRANCHES_A_THREAD * count and self.children[spans[0][2], 0] >= 0:
            left, right = self.children[spans[0][2]]
            cut = [(spans[0][0], end(left), left), (end(left), end(right), right), *spans[1:]]
            tried.append(sorted(cut, key=lambda span: span[0] - span[1]))
        apart, is_separator = [], np.ones(len(nodes), dtype=bool)
        for first, last, _ in min(tried, key=duration):
            apart.append(rows[first:last])
            is_separator[first:last] = False
        return Branches(apart, rows[is_separator])


def dissect(cell_unknowns: Indices, centres: Floats, count: int, leaf_size: int = _LEAF_SIZE) -> Dissection:
    """Order `count` unknowns, of which those in a row of `cell_unknowns` are coupled."""
    axes = [each - each.min() for each in centres.T]
    diagonals = [x + sign * y for x, y in combinations(axes, 2) for sign in (1, -1)]
    extents = _extents(cell_unknowns, np.column_stack(axes + diagonals), count)
    order = np.arange(count, dtype=np.uint32)
    stop, parent = np.empty(2 * count, dtype=np.int64), np.empty(2 * count, dtype=np.int64)
    fronts = _bisect(extents, len(axes), leaf_size, order, stop, parent)
    # The fronts were found parents first; elimination takes them in reverse.
    stop, parent = stop[:fronts][::-1], parent[:fronts][::-1]
    return Dissection(order, np.concatenate([[0], stop]), np.where(parent < 0, -1, fronts - 1 - parent))


def dissect_graph(first: Indices, second: Indices, points: Floats, leaf_size: int = _LEAF_SIZE) -> Dissection:
    """For nodes at these points, of which these pairs are coupled."""
    if not len(points):
        return Dissection(counting(0), np.zeros(2, dtype=np.int64), np.full(1, -1))
    centres = (points.take(first, axis=0) + points.take(second, axis=0)) / 2
    return dissect(np.column_stack([first, second]), centres, len(points), leaf_size)


@kernel
def _extents(cell_unknowns: Indices, projected: Floats, count: int) -> Floats:
    """For each direction and unknown, the least and greatest position of its cells' centres."""
    extents = np.empty((projected.shape[1], count, 2))
    for direction in range(len(extents)):
        for i in range(count):
            extents[direction, i, 0], extents[direction, i, 1] = np.inf, -np.inf
        for cell in range(len(cell_unknowns)):
            position = projected[cell, direction]
            for corner in range(cell_unknowns.shape[1]):
                i = cell_unknowns[cell, corner]
                extents[direction, i, 0] = min(extents[direction, i, 0], position)
                extents[direction, i, 1] = max(extents[direction, i, 1], position)
    return extents


@kernel
def _bisect(extents: Floats, axes: int, leaf_size: int, order: Indices, stop: Indices, parent: Indices) -> int:
    """Cut each part by the line or plane with the least separator / (left × right)."""
    pending = np.empty((len(order) + 1, 3), dtype=np.int64)
    sorted_part = np.empty(len(order), dtype=np.uint32)
    begun, ended = np.empty(_BINS + 1, dtype=np.int64), np.empty(_BINS + 1, dtype=np.int64)
    pending[0, 0], pending[0, 1], pending[0, 2] = 0, len(order), -1
    waiting, fronts = 1, 0
    while waiting:
        waiting -= 1
        first, last = pending[waiting, 0], pending[waiting, 1]
        stop[fronts], parent[fronts] = last, pending[waiting, 2]
        fronts += 1
        part, size = order[first:last], last - first
        if size <= leaf_size:
            continue
        best, axis, cut, origin, scale, left, right = np.inf, -1, 0, 0.0, 0.0, 0, 0
        for direction in range(len(extents) if size >= _DIAGONAL_CUTS_FROM else axes):
            low, high = np.inf, -np.inf
            for i in part:
                low, high = min(low, extents[direction, i, 0]), max(high, extents[direction, i, 1])
            if high == low:
                continue
            per_length = _BINS / (high - low)
            for b in range(_BINS + 1):
                begun[b], ended[b] = 0, 0
            for i in part:
                begun[np.uint32((extents[direction, i, 0] - low) * per_length)] += 1
                ended[np.uint32((extents[direction, i, 1] - low) * per_length)] += 1
            before, after = 0, size
            for b in range(_BINS):
                before += ended[b]
                after -= begun[b]
                if before and after and (size - before - after + 1) / (before * after) < best:
                    best = (size - before - after + 1) / (before * after)
                    axis, cut, origin, scale, left, right = direction, b, low, per_length, before, after
        if axis < 0:
            continue
        to_left, to_right, to_separator = 0, left, left + right
        for i in part:
            if np.uint32((extents[axis, i, 1] - origin) * scale) <= cut:
                sorted_part[to_left] = i
                to_left += 1
            elif np.uint32((extents[axis, i, 0] - origin) * scale) > cut:
                sorted_part[to_right] = i
                to_right += 1
            else:
                sorted_part[to_separator] = i
                to_separator += 1
        for k in range(size):
            part[k] = sorted_part[k]
        pending[waiting, 0], pending[waiting, 1], pending[waiting, 2] = first, first + left, fronts - 1
        waiting += 1
        pending[waiting, 0], pending[waiting, 1] = first + left, first + left + right
        pending[waiting, 2] = fronts - 1
        waiting += 1
    return fronts

"""Finding pairs of nearby segments with a tree of oriented bounding boxes (OBB tree).

Oriented boxes keep the work nearly linear on graded, stretched and slanted meshes, where a grid or a k-d tree
would not. Gottschalk, Lin and Manocha, "OBBTree", SIGGRAPH 1996.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.mesh.formats.checks.boundary import Points

_BATCH = 1 << 15


@dataclass(frozen=True)
class _Boxes:
    """One level of the tree. The children of box i are 2i and 2i + 1."""

    centre: Points
    axis: Points  # of length 1
    half_length: Floats
    half_width: Floats
    is_used: Mask

    def overlap(self, first: Indices, second: Indices) -> Mask:
        """The separating axis test, for each pair of boxes."""
        rotation = self.axis[first] * self.axis[second].conj()
        cos, sin = abs(rotation.real), abs(rotation.imag)
        overlap = self.is_used[first] & self.is_used[second]
        for own, other in ((first, second), (second, first)):
            offset = (self.centre[other] - self.centre[own]) * self.axis[own].conj()
            length, width = self.half_length[other], self.half_width[other]
            overlap &= abs(offset.real) <= self.half_length[own] + cos * length + sin * width
            overlap &= abs(offset.imag) <= self.half_width[own] + sin * length + cos * width
        return overlap


def near_pairs(start: Points, end: Points, tolerance: Floats) -> Iterator[tuple[Indices, Indices]]:
    """Batches of candidates: once each, all pairs within the sum of their tolerances, and a few others."""
    if len(start) < 2:
        return
    levels, order = _tree(start, end, tolerance)
    for first, second in overlapping_leaves([level.overlap for level in levels]):
        yield order[first], order[second]


def overlapping_leaves(levels: Sequence[Callable[[Indices, Indices], Mask]]) -> Iterator[tuple[Indices, Indices]]:
    """Batches of pairs of leaves of a binary tree, given each level's test of whether two of its boxes overlap."""
    root = np.zeros(1, dtype=np.int64)
    stack: list[tuple[int, Indices, Indices]] = [(0, root, root)]
    while stack:  # depth first, so that a caller can stop early on a mesh in which everything overlaps
        depth, first, second = stack.pop()
        if depth == len(levels) - 1:
            yield first[first != second], second[first != second]
            continue
        first, second = np.add.outer(2 * first, [0, 0, 1, 1]).ravel(), np.add.outer(2 * second, [0, 1, 0, 1]).ravel()
        kept = (first <= second) & levels[depth + 1](first, second)
        first, second = first[kept], second[kept]
        stack += [(depth + 1, first[at:][:_BATCH], second[at:][:_BATCH]) for at in range(0, len(first), _BATCH)]


def _tree(start: Points, end: Points, tolerance: Floats) -> tuple[list[_Boxes], Indices]:
    """The levels from the root down, and the segment in each leaf. Repeats fill the leaves to a power of two."""
    depth = (len(start) - 1).bit_length()
    order = np.arange(1 << depth, dtype=np.int64) * len(start) >> depth
    is_first = np.diff(order, prepend=-1) > 0
    middle, half = (start + end) / 2, (end - start) / 2
    levels = []
    for level in range(depth + 1):
        order, is_first = order.reshape(1 << level, -1), is_first.reshape(1 << level, -1)
        halves, margins = half[order], tolerance[order]
        axis = np.exp(0.5j * np.angle((halves**2).sum(axis=1)))  # squaring makes opposite directions agree
        middles, halves = middle[order] * axis.conj()[:, None], halves * axis.conj()[:, None]
        x, half_length, along = _span(middles.real, abs(halves.real) + margins)
        y, half_width, across = _span(middles.imag, abs(halves.imag) + margins)
        levels.append(_Boxes((x + 1j * y) * axis, axis, half_length, half_width, is_first.max(axis=1)))
        if level < depth:
            position = np.where((along >= across)[:, None], middles.real, middles.imag)
            halved = np.argpartition(position, order.shape[1] // 2, axis=1)
            order, is_first = np.take_along_axis(order, halved, 1), np.take_along_axis(is_first, halved, 1)
    return levels, order.ravel()


def _span(middles: Floats, radii: Floats) -> tuple[Floats, Floats, Floats]:
    """The centre and radius of each row of intervals, and how many of them would fit side by side in it."""
    low, high = (middles - radii).min(axis=1), (middles + radii).max(axis=1)
    return (low + high) / 2, (high - low) / 2, (high - low) / radii.mean(axis=1)

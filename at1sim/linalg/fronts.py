"""The symbolic half of the Cholesky factorisation: which rows each front can touch."""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Indices, counting
from at1sim.linalg.dissection import Dissection
from at1sim.linalg.pattern import Pattern
from at1sim.runtime.compiled import kernel


class Fronts(NamedTuple):
    start: Indices  # of each front's pivots among the unknowns
    children: Indices  # (fronts, 2), or −1
    row_start: Indices
    rows: Indices  # each front's pivots, then the later unknowns that they couple to, ascending
    panel_start: Indices  # room for its columns of the factor
    update_start: Indices  # room for the packed Schur complement that it hands to its parent


def analyse(lower: Pattern, tree: Dissection, components: int = 1) -> Fronts:
    """For a matrix with this lower triangle of blocks. Component a of node i is unknown i × components + a."""
    pivots = np.diff(tree.start)
    front_of = np.repeat(np.arange(len(pivots)), pivots)
    heights = np.zeros(len(pivots), dtype=np.int64)
    _list_rows(lower, front_of, tree.parent, heights, np.empty(0, dtype=np.uint32))
    row_start = _offsets(heights)
    rows = np.empty(row_start[-1], dtype=np.uint32)
    _list_rows(lower, front_of, tree.parent, row_start[:-1].copy(), rows)

    heights, border = components * heights, components * (heights - pivots)
    triangle, update = heights * (heights + 1) // 2, border * (border + 1) // 2
    rows = (components * rows[:, None] + counting(components)).ravel()
    room = _offsets(triangle - update), _offsets(update)
    return Fronts(components * tree.start, tree.children, components * row_start, rows, *room)


def stages(fronts: Fronts, parts: int) -> list[list[range]]:
    """The fronts, as runs that need only those of earlier stages. First come about `parts` whole branches."""
    found: list[list[range]] = [[]]

    def stage_of(first: int, top: int) -> int:
        share = (fronts.start[top + 1] - fronts.start[first]) / fronts.start[-1]
        if fronts.children[top, 0] < 0 or share <= 1.5 / parts:
            found[0].append(range(first, top + 1))
            return 0
        left, right = sorted(fronts.children[top].tolist())
        stage = 1 + max(stage_of(first, left), stage_of(left + 1, right))
        found.extend([] for _ in range(len(found), stage + 1))
        found[stage].append(range(top, top + 1))
        return stage

    stage_of(0, len(fronts.children) - 1)
    return found


def _offsets(sizes: Indices) -> Indices:
    return np.concatenate([[0], np.cumsum(sizes)])


@kernel
def _list_rows(pattern: Pattern, front_of: Indices, parent: Indices, cursor: Indices, rows: Indices) -> None:
    """Row j is in its own front and in all between that and its earlier neighbours'. Empty `rows` counts."""
    row_start, columns = pattern
    latest = np.empty(len(parent), dtype=np.int64)
    for front in range(len(parent)):
        latest[front] = -1
    for j in range(len(front_of)):
        for k in range(row_start[j], row_start[j + 1]):
            front = front_of[columns[k]]
            while latest[front] != j:
                latest[front] = j
                if len(rows):
                    rows[cursor[front]] = j
                cursor[front] += 1
                if front != front_of[j]:
                    front = parent[front]

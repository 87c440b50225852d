"""Cells of one kind, from any mixture of triangles and quadrilaterals."""

import numpy as np
from numpy.typing import NDArray

from at1sim.arrays import Floats, Indices
from at1sim.mesh.specimen import side_ends, signed_areas


def padded(block: Indices) -> Indices:
    """Four columns, with −1 last for a triangle, also for one written as a collapsed quadrilateral."""
    rows = np.full((len(block), 4), -1, dtype=np.int64)
    rows[:, : block.shape[1]] = block
    repeats = rows == np.roll(rows, 1, axis=1)
    collapsed = repeats.sum(axis=1) == 1 if block.shape[1] == 4 else np.zeros(len(block), dtype=bool)
    rows[collapsed, :3] = rows[collapsed][~repeats[collapsed]].reshape(-1, 3)
    rows[collapsed, 3] = -1
    return rows


def midsides_of(nodes: Indices, corners: int) -> Indices:
    """Rows of a side's ends and its own node, from second-order cells that list their corners and then their sides."""
    return np.column_stack([side_ends(nodes[:, :corners]), nodes[:, corners : 2 * corners].ravel()])


def cell_keys(rows: Indices, nodes: int) -> NDArray[np.complex128]:
    """One number for the corners of each padded cell, in whatever order. It is exact up to 9e7 nodes."""
    a, b, c, d = np.sort(rows, axis=1).T.astype(float)
    return np.asarray((a * nodes + b) + 1j * (c * nodes + d))


def of_one_kind(points: Floats, listed: Indices) -> tuple[Indices, Indices]:
    """The cells, and the row of the padded `listed` that each came from."""
    is_quad = listed[:, 3] >= 0
    if is_quad.all():
        return listed.copy(), np.arange(len(listed))
    quads = listed[is_quad]
    corner_areas = np.array([signed_areas(points, np.roll(quads, -turn, axis=1)[:, :3]) for turn in range(4)])
    # Cut along the diagonal whose halves face the same way and are nearest in size.
    other_is_better = corner_areas[1] * corner_areas[3] > corner_areas[0] * corner_areas[2]
    quads = np.where(other_is_better[:, None], np.roll(quads, -1, axis=1), quads)
    cells = np.concatenate([listed[~is_quad, :3], quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])
    return cells, np.concatenate([np.flatnonzero(~is_quad), np.tile(np.flatnonzero(is_quad), 2)])

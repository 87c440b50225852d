"""A conforming mesh from a snapshot of an adaptive run, in which nodes hang at the middles of sides."""

import numpy as np

from at1sim.mesh.formats.raw import RawMesh, require_nodes
from at1sim.mesh.specimen import Specimen, directed_keys


def without_hanging_nodes(raw: RawMesh) -> RawMesh:
    """Each cell with such a node becomes a fan of triangles round its centre. Tags are then left out."""
    require_nodes(raw)
    (cells,), points = raw.blocks, raw.points
    cells = cells[:, :3] if (cells[:, 2] == cells[:, 3]).all() else cells
    mesh = Specimen(points[:, :2], cells)
    sides = np.flatnonzero(mesh.on_boundary)
    ends = mesh.side_ends[sides]

    # The side from a to b has the hanging node m if the finer cells have the sides from b to m and from m to a.
    order = np.argsort(ends[:, 0])
    first, last = (np.searchsorted(ends[order, 0], ends[:, 1], side=side) for side in ("left", "right"))
    middle = np.full(cells.size, -1)
    for turn in range(int((last - first).max())):
        node = ends[order[np.minimum(first + turn, last - 1)], 1]
        closes = np.isin(directed_keys(np.column_stack([node, ends[:, 0]])), directed_keys(ends))
        start, end = points[ends.T]
        hangs = closes & (abs(points[node] - (start + end) / 2).max(axis=1) < 1e-3 * abs(end - start).max(axis=1))
        middle[sides[hangs]] = node[hangs]
    is_cut = (middle.reshape(cells.shape) >= 0).any(axis=1)
    if not is_cut.any():
        return raw

    of_cut = np.repeat(is_cut, cells.shape[1])
    (start, end), middle = mesh.side_ends[of_cut].T, middle[of_cut]
    centre = len(points) + np.arange(len(middle)) // cells.shape[1]
    fans = [
        np.column_stack([start, np.where(middle >= 0, middle, end), centre]),
        np.column_stack([middle, end, centre])[middle >= 0],
    ]
    note = f"it is a snapshot of an adaptive run, so {is_cut.sum()} cell(s) with hanging nodes were cut into triangles"
    points = np.concatenate([points, points[cells[is_cut]].mean(axis=1)])
    return RawMesh(points, [cells[~is_cut], *fans], notes=[*raw.notes, note])

"""Cutting cells into triangles: the quadrilaterals of a mixed mesh, polygons, and cells with hanging nodes."""

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.formats.errors import MeshError, undefined_node
from at1sim.mesh.formats.raw import RawMesh, all_cells, require_nodes
from at1sim.mesh.measures import signed_volumes
from at1sim.mesh.specimen import Specimen, cross, directed_keys


def triangulate_if_mixed(points: Floats, listed: Indices) -> tuple[Indices, Indices]:
    """Cells of one type from the padded rows `listed`, and the row that each came from."""
    is_quad = listed[:, 3] >= 0
    if is_quad.all():
        return listed.copy(), np.arange(len(listed))
    quads = listed[is_quad]
    corner_areas = np.array([signed_volumes(points, np.roll(quads, -turn, axis=1)[:, :3]) for turn in range(4)])
    # Cut along the diagonal whose halves face the same way and are nearest in size.
    other_is_better = corner_areas[1] * corner_areas[3] > corner_areas[0] * corner_areas[2]
    quads = np.where(other_is_better[:, None], np.roll(quads, -1, axis=1), quads)
    cells = np.concatenate([listed[~is_quad, :3], quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])
    return cells, np.concatenate([np.flatnonzero(~is_quad), np.tile(np.flatnonzero(is_quad), 2)])


def clip_ears(points: Floats, polygons: Indices) -> Indices:
    """Triangulate polygons, which may be concave, by ear clipping, best-shaped ear first.

    Meisters, "Polygons have ears", American Mathematical Monthly 82, 1975.
    """
    if polygons.min() < 0 or polygons.max() >= len(points):
        raise undefined_node()
    plane = points[:, np.sort(np.argsort(np.ptp(points, axis=0))[-2:])]
    ears, each = [], np.arange(len(polygons))
    while (size := polygons.shape[1]) > 3:
        here = plane[polygons] - plane[polygons[:, :1]]
        before, after = np.roll(here, 1, axis=1), np.roll(here, -1, axis=1)
        sense = np.sign(cross(here, after).sum(axis=1, keepdims=True))
        scale = ((after - here) ** 2 + (here - before) ** 2 + (before - after) ** 2).sum(axis=2)
        quality = sense * cross(here - before, after - here) / np.where(scale > 0, scale, 1)
        for shift in range(2, size - 1):
            other = np.roll(here, -shift, axis=1)
            depths = [sense * cross(b - a, other - a) for a, b in ((before, here), (here, after), (after, before))]
            quality[np.min(depths, axis=0) >= -1e-9 * scale] = -1
        best = quality.argmax(axis=1)
        ears.append(polygons[each[:, None], (best[:, None] + np.arange(-1, 2)) % size])
        polygons = polygons[np.arange(size) != best[:, None]].reshape(-1, size - 1)
    return np.concatenate([*ears, polygons])


def without_hanging_nodes(raw: RawMesh) -> RawMesh:
    """Make an adaptive run's snapshot conforming: a cell with a hanging node becomes a fan. Tags are then dropped."""
    require_nodes(raw)
    if raw.dimension == 3:
        if sum(name.startswith("level:") for name in raw.named) > 1:
            raise MeshError(
                "it is a snapshot of an adaptive run of a solid, with hanging nodes. Give the run's specimen.h5"
            )
        return raw
    cells, points = all_cells(raw), raw.points
    cells = cells[:, :3] if (cells[:, 2] == cells[:, 3]).all() else cells
    mesh = Specimen(points[:, :2], cells)
    sides = np.flatnonzero(mesh.on_boundary)
    ends = mesh.side_nodes[sides]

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
    (start, end), middle = mesh.side_nodes[of_cut].T, middle[of_cut]
    centre = len(points) + np.arange(len(middle)) // cells.shape[1]
    fans = [
        np.column_stack([start, np.where(middle >= 0, middle, end), centre]),
        np.column_stack([middle, end, centre])[middle >= 0],
    ]
    note = f"it is a snapshot of an adaptive run, so {is_cut.sum()} cell(s) with hanging nodes were cut into triangles"
    points = np.concatenate([points, points[cells[is_cut]].mean(axis=1)])
    return RawMesh(points, [cells[~is_cut], *fans], notes=[*raw.notes, note])

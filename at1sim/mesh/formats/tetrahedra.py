"""Cutting wedges, pyramids and the hexahedra of a mixed mesh into tetrahedra that conform.

Each square face is cut through its first node in one order of all nodes, so neighbours agree, and each cell is the
cone from its own first node. Dompierre, Labbé, Vallet and Camarero, "How to subdivide pyramids, prisms and hexahedra
into tetrahedra", 8th International Meshing Roundtable, 1999.
"""

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.curves import curve_of, off_chord, parabolas
from at1sim.mesh.formats.checks.cells import place_of
from at1sim.mesh.formats.errors import MeshError
from at1sim.mesh.formats.solids import COLLAPSED, distinct_nodes
from at1sim.mesh.measures import signed_volumes
from at1sim.mesh.reference_cells import HEXAHEDRON
from at1sim.mesh.specimen import Curves, side_ends

_TETRAHEDRON = [0, 1, 2, 4]  # its corners among the eight
_LEAST_SHARE = 0.02  # of a cell's volume, in any one of its tetrahedra


def tetrahedra_if_mixed(points: Floats, listed: Indices) -> tuple[Floats, Indices, Indices]:
    """The points, cells of one kind from the rows of eight corners `listed`, and the row that each came from."""
    is_whole = (listed[:, _TETRAHEDRON][:, COLLAPSED[4]] == listed).all(axis=1)
    if not is_whole.any() and (distinct_nodes(listed) == 8).all():
        return points, listed.copy(), np.arange(len(listed))
    whole, cut = np.flatnonzero(is_whole), np.flatnonzero(~is_whole)
    rank, rows = _ranks(points), listed[cut]
    triangles = _squares(rank, rows)[:, :, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 12, 3)
    apex = rows[np.arange(len(rows)), rank[rows].argmin(axis=1)]

    # A warped cell may not be star-shaped about that corner. It gets a node at its centre, if that does better.
    share = _least_shares(points, apex, triangles)
    poor = np.flatnonzero(share < _LEAST_SHARE)
    centres = points[rows[poor]].mean(axis=1)
    central = _least_shares(np.vstack([points, centres]), len(points) + np.arange(len(poor)), triangles[poor])
    is_better = central > share[poor]
    apex[poor[is_better]], share[poor[is_better]] = len(points) + np.arange(is_better.sum()), central[is_better]
    points = np.vstack([points, centres[is_better]])
    cones, owner = _cones(apex, triangles)
    if len(folded := np.flatnonzero(share <= 0)):
        raise MeshError(
            f"a cell is flat, tangled or too warped to be cut into tetrahedra, {place_of(points, rows[folded])}. "
            "Smooth the mesh, or mesh the body with tetrahedra alone or hexahedra alone"
        )
    return points, np.concatenate([listed[whole][:, _TETRAHEDRON], cones]), np.concatenate([whole, cut[owner]])


def curved_diagonals(points: Floats, listed: Indices, curves: Curves) -> Curves:
    """The cuts across faces that have curved edges, each through the centre of the face's Coons patch."""
    squares = _squares(_ranks(points), listed[np.isin(listed, curves.ends).any(axis=1)]).reshape(-1, 4)
    squares = squares[distinct_nodes(squares) == 4]
    curve = curve_of(curves, side_ends(squares)).reshape(-1, 4)
    squares, curve = squares[(curve >= 0).any(axis=1)], curve[(curve >= 0).any(axis=1)]
    bulges = off_chord(curves, 0.5)[curve] * (curve >= 0)[..., None]
    return parabolas(points, squares[:, ::2], points[squares].mean(axis=1) + bulges.sum(axis=1) / 2)


def _ranks(points: Floats) -> Indices:
    """By position, so that the two faces of a slit are cut alike, and the file's numbering does not matter."""
    return np.argsort(np.lexsort(points.T))


def _squares(rank: Indices, rows: Indices) -> Indices:
    """The six faces of each row, each from its first node on."""
    faces = rows[:, HEXAHEDRON.sides]
    return np.take_along_axis(faces, (rank[faces].argmin(axis=2)[..., None] + np.arange(4)) % 4, axis=2)


def _least_shares(points: Floats, apex: Indices, triangles: Indices) -> Floats:
    """The least share that any of a cell's tetrahedra has of its volume. It is 0 if the cell has no volume."""
    cones, owner = _cones(apex, triangles)
    volumes = signed_volumes(points, cones)
    total = np.bincount(owner, volumes, len(apex))
    least = (total != 0).astype(float)
    np.minimum.at(least, owner, volumes / np.where(total != 0, total, np.inf)[owner])
    return least


def _cones(apex: Indices, triangles: Indices) -> tuple[Indices, Indices]:
    """The tetrahedra from each cell's apex to the triangles that do not hold it, and the cell of each."""
    cones = np.column_stack([apex.repeat(12), triangles.reshape(-1, 3)])
    kept = np.flatnonzero(distinct_nodes(cones) == 4)
    return cones[kept], kept // 12

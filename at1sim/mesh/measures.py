"""Lengths, areas and volumes of sides and cells, in the plane and in a solid."""

import numpy as np

from at1sim.arrays import Floats, Indices, chunks
from at1sim.mesh.reference_cells import reference_cell

# The orders of a tetrahedron's corners that put each of its three pairs of opposite edges in places 02 and 13.
_DIAGONALS = np.array([[0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]])
_TIE = 1e-9
_CHUNK = 4096  # cells at a time, which fit in the processor's cache


def unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def side_vectors(corners: Floats) -> Floats:
    """Each side's outward normal times its length or area, from its corners as (..., corners, coordinates)."""
    if corners.shape[-1] == 2:
        return (corners[..., 1, :] - corners[..., 0, :])[..., ::-1] * [1, -1]
    return np.cross(corners[..., 2, :] - corners[..., 0, :], corners[..., -1, :] - corners[..., 1, :]) / 2


def side_measures(corners: Floats) -> Floats:
    """Each side's length or area."""
    return np.linalg.norm(side_vectors(corners), axis=-1)


def signed_volumes(points: Floats, cells: Indices) -> Floats:
    """Each cell's area or volume, by the divergence theorem. It is negative if the cell is inside out."""
    if points.shape[1] == 2:  # half the cross product of the diagonals; for a triangle, of two sides
        first, second = points[cells[:, 2]] - points[cells[:, 0]], points[cells[:, -1]] - points[cells[:, 1]]
        return (first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2
    return np.concatenate([_solid_volumes(points, each) for each in chunks(cells, _CHUNK)])


def _solid_volumes(points: Floats, cells: Indices) -> Floats:
    """By the divergence theorem. The cells are the innermost axis in memory, which NumPy sums over fastest."""
    corners = points.take(cells.T, axis=0).transpose(0, 2, 1).copy()
    faces = ((corners[side] - corners[0]).transpose(2, 0, 1) for side in reference_cell(3, cells.shape[1]).sides)
    return np.sum([np.einsum("cj,cj->c", face.mean(axis=1), side_vectors(face)) for face in faces], axis=0) / 3


def shadow_measure(points: Floats, normal: Floats) -> float:
    """The length or area of the convex hull of the points' shadow, cast along a unit normal."""
    if len(normal) == 2:
        return float(np.ptp(points @ [-normal[1], normal[0]]))
    from scipy.spatial import ConvexHull

    return float(ConvexHull(points @ np.linalg.svd(normal[None])[2][1:].T).volume)


def edge_lengths(points: Floats, cells: Indices) -> Floats:
    """As (cells, edges)."""
    edges = reference_cell(points.shape[1], cells.shape[1]).edges
    return np.column_stack([np.linalg.norm(points[cells[:, b]] - points[cells[:, a]], axis=1) for a, b in edges])


def ordered_tetrahedra(points: Floats, cells: Indices) -> Indices:
    """With a positive volume, and so that refinement cuts each along its shortest diagonal, which keeps its quality."""
    corners = points[cells]
    diagonals = [corners[:, a] + corners[:, c] - corners[:, b] - corners[:, d] for a, b, c, d in _DIAGONALS]
    lengths = np.linalg.norm(diagonals, axis=2)
    shortest = (lengths <= (1 + _TIE) * lengths.min(axis=0)).argmax(axis=0)
    cells = np.take_along_axis(cells, _DIAGONALS[shortest], axis=1)
    return np.where(signed_volumes(points, cells)[:, None] < 0, cells[:, [0, 3, 2, 1]], cells)

"""Whether tetrahedra overlap, and whether points are inside a closed surface."""

import numpy as np

from at1sim.arrays import Floats, Mask
from at1sim.mesh.measures import side_vectors
from at1sim.mesh.reference_cells import TETRAHEDRON


def tetrahedra_overlap(pairs: Floats, margin: float) -> Mask:
    """The separating axis test on (pairs, 2, 4, 3) corners, with each shrunk by this share towards its centre."""
    pairs = pairs - pairs[:, :1, :1]
    pairs += margin * (pairs.mean(axis=2, keepdims=True) - pairs)
    overlap = _overlap_along(pairs, side_vectors(pairs[:, :, TETRAHEDRON.sides]).reshape(-1, 8, 3))
    edges = np.diff(pairs[overlap][:, :, TETRAHEDRON.edges], axis=3)
    across = np.cross(edges[:, 0], edges[:, 1].transpose(0, 2, 1, 3))
    overlap[overlap] = _overlap_along(pairs[overlap], across.reshape(-1, 36, 3))
    return overlap


def _overlap_along(pairs: Floats, axes: Floats) -> Mask:
    shadows = (pairs.reshape(-1, 8, 3) @ axes.transpose(0, 2, 1)).reshape(-1, 2, 4, axes.shape[1])
    return (shadows.min(axis=2).max(axis=1) <= shadows.max(axis=2).min(axis=1)).all(axis=1)


def winding_number(triangles: Floats, point: Floats) -> float:
    """The solid angle that the triangles subtend, over 4π, by Van Oosterom and Strackee's formula."""
    rays = triangles - point
    a, b, c = (rays / np.maximum(np.linalg.norm(rays, axis=2, keepdims=True), np.finfo(float).tiny)).transpose(1, 0, 2)
    return float(
        np.arctan2((a * np.cross(b, c)).sum(axis=1), 1 + (a * b + b * c + c * a).sum(axis=1)).sum() / 2 / np.pi
    )

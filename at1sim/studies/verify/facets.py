"""Sampling and measuring facets, which are segments in the plane and triangles in a solid.

They are arrays of (facets, corners, coordinates).
"""

import numpy as np
from scipy.spatial import KDTree

from at1sim.arrays import Floats, Indices
from at1sim.mesh.cutting import crack_vector
from at1sim.mesh.measures import unit
from at1sim.mesh.specimen import Specimen
from at1sim.studies.verify.paths import points_along

_TRIANGLES_OF_A_SQUARE = [[0, 1, 2], [0, 2, 3]]


def facet_nodes(specimen: Specimen, sides: Indices) -> Indices:
    nodes = specimen.side_nodes[sides]
    return nodes[:, _TRIANGLES_OF_A_SQUARE].reshape(-1, 3) if nodes.shape[1] == 4 else nodes


def facets_of_sides(specimen: Specimen, sides: Indices) -> Floats:
    return specimen.points[facet_nodes(specimen, sides)]


def facets_of_shape(corners: Floats) -> Floats:
    """A segment as it is, or a flat polygon cut into triangles by ear clipping."""
    if len(corners) == 2:
        return corners[None]
    normal, found, misses = unit(crack_vector(corners)), [], 0
    tiny = 1e-12 * np.ptp(corners, axis=0).max() ** 2
    while misses < len(corners) > 2:
        ear = corners[:3]
        turns = np.cross(np.roll(ear, -1, axis=0) - ear, corners[2:, None] - np.roll(ear, -1, axis=0)) @ normal
        if turns[0, 0] > -tiny and not (turns[1:] > -tiny).all(axis=1).any():
            found += [ear] * bool(turns[0, 0] > tiny)
            corners, misses = np.delete(corners, 1, axis=0), -1
        corners, misses = np.roll(corners, -1, axis=0), misses + 1
    return np.array(found)


def points_on(facets: Floats, spacing: float, near: KDTree | None = None, radius: float = np.inf) -> Floats:
    """Points no more than `spacing` apart. Those further than `radius` from the points `near` may be left out."""
    if facets.shape[2] == 2:
        return points_along(facets, spacing)
    found = [np.empty((0, 3))]
    while len(facets):  # by bisection of the longest edge, so that slivers cost no more than their area and length
        lengths, centres = np.linalg.norm(np.roll(facets, -1, axis=1) - facets, axis=2), facets.mean(axis=1)
        longest = lengths.max(axis=1)
        is_wanted = near.query(centres)[0] < radius + longest if near else np.ones(len(facets), dtype=bool)
        found.append(centres[is_wanted & (longest <= spacing)])
        split = np.flatnonzero(is_wanted & (longest > spacing))
        start, end, apex = facets[split, (lengths[split].argmax(axis=1) + np.arange(3)[:, None]) % 3]
        facets = np.concatenate([np.stack([each, (start + end) / 2, apex], axis=1) for each in (start, end)])
    return np.concatenate(found)


def distances(point: Floats, facets: Floats) -> Floats:
    """From a point to each segment or triangle."""
    if facets.shape[1] == 2:
        start, along = facets[:, 0], facets[:, 1] - facets[:, 0]
        share = np.clip(((point - start) * along).sum(axis=1) / (along**2).sum(axis=1), 0, 1)
        return np.linalg.norm(point - start - share[:, None] * along, axis=1)
    along = np.roll(facets, -1, axis=1) - facets
    normals = unit(np.cross(along[:, 0], along[:, 1]))
    is_over = (np.einsum("fcj,fj->fc", np.cross(along, point - facets), normals) >= 0).all(axis=1)
    to_rim = np.min([distances(point, facets[:, [corner - 1, corner]]) for corner in range(3)], axis=0)
    return np.where(is_over, abs(((point - facets[:, 0]) * normals).sum(axis=1)), to_rim)

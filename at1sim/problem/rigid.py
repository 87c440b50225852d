"""Rigid-body motions, and whether the supports prevent them all."""

from itertools import combinations

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, point_text
from at1sim.mesh.selection import TOLERANCE
from at1sim.mesh.specimen import Specimen, connected_components, set_labels

_MOST_HINGED = 300


def rigid_motions(points: Floats, components: int, specimen: Specimen) -> Floats:
    """As (points, components, motions): a shift of each component, and then the rotations, of about the same size.

    Anti-plane shear, whose one component is along none of the mesh's axes, has no rotation. A body of revolution
    can only move along its axis.
    """
    if specimen.is_revolved:
        return np.tile([[0.0], [1.0]], (len(points), 1, 1))
    motions, offsets = [np.tile(unit, (len(points), 1)) for unit in np.eye(components)], points - specimen.points[0]
    for i, j in combinations(range(components), 2):
        motions.append(rotation := np.zeros(points.shape))
        rotation[:, i], rotation[:, j] = -offsets[:, j] / specimen.extent, offsets[:, i] / specimen.extent
    return np.stack(motions, axis=2)


def free_motion(specimen: Specimen, nodes: Mask, is_fixed: Mask) -> str | None:
    """Describe the rigid motion or mechanism that the supports leave to one connected body, if any."""
    slides = [axis for axis, is_axis_fixed in zip("xyz", is_fixed[nodes].T, strict=False) if not is_axis_fixed.any()]
    if specimen.is_revolved:
        return "slide along y" if "y" in slides else None
    cells, dimension = specimen.cells[nodes[specimen.cells[:, 0]]], specimen.cell.dimension
    part = _side_connected_parts(cells[:, specimen.cell.sides])
    node, part = np.divmod(np.unique(cells * (part.max() + 1) + part[:, None]), part.max() + 1)
    motions = rigid_motions(specimen.points[node], dimension, specimen)
    free_modes = null_space(motions[is_fixed[node]])
    words = [f"slide along {' and '.join(slides)}"] if slides else []
    if len(free_modes) > len(slides):
        words.append(f"turn about {_pivot(free_modes[0], specimen)}" if len(free_modes) == 1 else "turn")
    if words or not 0 < part.max() < _MOST_HINGED:
        return " and ".join(words) or None
    hinges = np.flatnonzero(np.diff(node) == 0)
    each = np.eye(part.max() + 1)

    def of_own_part(rows: Indices) -> Floats:
        return np.einsum("np,nck->ncpk", each[part[rows]], motions[rows]).reshape(len(rows), dimension, -1)

    supported = np.flatnonzero(is_fixed[node].any(axis=1))
    joined = (of_own_part(hinges) - of_own_part(hinges + 1)).reshape(dimension * len(hinges), -1)
    if not len(null_space(np.vstack([of_own_part(supported)[is_fixed[node[supported]]], joined]))):
        return None
    joint = "a single node" if dimension == 2 else "a single node or edge"
    return f"fold where its parts meet in {joint}, as at {point_text(specimen.points[node[hinges[0]]])}"


def _pivot(mode: Floats, specimen: Specimen) -> str:
    """The point or the axis about which a combination of the rigid motions turns."""
    dimension = specimen.cell.dimension
    xy, xz, yz = np.pad(mode[dimension:], (0, 3))[:3]
    turn, shift = np.array([yz, -xz, xy]), np.pad(mode[:dimension], (0, 3 - dimension))
    point = specimen.points[0] + specimen.extent * np.cross(turn, shift)[:dimension] / (turn @ turn)
    where = point_text(np.where(abs(point) < TOLERANCE * specimen.extent, 0.0, point))
    direction = point_text((turn / turn[abs(turn).argmax()]).round(3) + 0.0)
    return where if dimension == 2 else f"the line through {where} along {direction}"


def _side_connected_parts(sides: Indices) -> Indices:
    """Label cells, given as (cells, sides, corners), by connected component. Only a shared side connects two."""
    label = set_labels(sides.reshape(-1, sides.shape[2])).reshape(sides.shape[:2])
    return connected_components(label, int(label.max()) + 1)[label[:, 0]]


def null_space(rows: Floats) -> Floats:
    """An orthonormal basis of the null space, as rows, from the singular value decomposition."""
    padded = np.vstack([rows, np.zeros((rows.shape[1],) * 2)])
    _, values, vectors = np.linalg.svd(padded, full_matrices=False)
    return vectors[values <= TOLERANCE * max(values[0], 1)]

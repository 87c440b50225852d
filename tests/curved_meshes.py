"""Meshes between two closed curves, of first or second order."""

import meshio
import numpy as np

from at1sim.mesh.specimen import edge_keys, side_ends

_TYPES = {(3, 1): "triangle", (4, 1): "quad", (3, 2): "triangle6", (4, 2): "quad8"}


def ring(radii, angles=16, corners=4, core=False):
    """Points, cells, and the edges on each circle. With a core, triangles fill the first circle."""
    angles = np.linspace(0, 2 * np.pi, angles, endpoint=False) if np.isscalar(angles) else angles
    places = np.outer(radii, np.exp(1j * angles))
    node = np.arange(places.size).reshape(places.shape)
    circles = np.stack([node, np.roll(node, -1, axis=1)], axis=-1)
    cells = np.stack([circles[:-1, :, 0], circles[1:, :, 0], circles[1:, :, 1], circles[:-1, :, 1]], -1).reshape(-1, 4)
    if corners == 3:
        cells = cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    if core:
        cells = np.vstack([cells, np.column_stack([circles[0], np.full(len(angles), places.size)])])
        places = np.append(places, 0)
    return np.column_stack([places.real.ravel(), places.imag.ravel()]), cells, circles


def with_midsides(points, cells, on_circles):
    """The nodes of these edges lie on circles about the origin, and the others at the middles of their edges."""
    ends = side_ends(cells)
    keys, first, edge = np.unique(edge_keys(ends), return_index=True, return_inverse=True)
    middles, is_curved = points[ends[first]].mean(axis=1), np.isin(keys, edge_keys(on_circles))
    middles[is_curved] *= (np.hypot(*points[ends[first, 0]].T)[is_curved] / np.hypot(*middles[is_curved].T))[:, None]
    return np.vstack([points, middles]), np.hstack([cells, len(points) + edge.reshape(cells.shape)])


def write_ring(path, radii, angles=16, corners=4, order=1, core=False):
    """A Gmsh file with the curves `hole` and `rim`, and the surfaces `ring` and `core`."""
    points, cells, circles = ring(radii, angles, corners, core)
    if order == 2:
        points, cells = with_midsides(points, cells, circles[[0, -1]])
    count = circles.shape[1]
    tags = [np.repeat([1, 2], count), 3 + core * (np.arange(len(cells)) >= len(cells) - count)]
    names = {"hole": [1, 1], "rim": [2, 1], "ring": [3, 2]} | ({"core": [4, 2]} if core else {})
    blocks = [("line", circles[[0, -1]].reshape(-1, 2)), (_TYPES[corners, order], cells)]
    data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
    mesh = meshio.Mesh(np.pad(points, ((0, 0), (0, 1))), blocks, cell_data=data, field_data=names)
    meshio.write(path, mesh, "gmsh22", binary=False)
    return str(path)


def curved_ring(path, radii, order, **options):
    """The `mesh` section of a ring whose two circles are curved, by either means."""
    return {"file": write_ring(path, radii, order=order, **options)} | (
        {"curved": ["hole", "rim"]} if order == 1 else {}
    )

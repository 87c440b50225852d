"""Checks of each cell by itself and against its neighbours, in the plane and in a solid."""

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.formats.errors import MeshError, near, overlap
from at1sim.mesh.formats.lookup import Lookup
from at1sim.mesh.measures import edge_lengths, signed_volumes
from at1sim.mesh.specimen import Specimen, cross, runs_forward


def check_cells(specimen: Specimen, sides: Lookup) -> None:
    """Refuse cells that have no area or volume, are not convex, or overlap along a shared side."""
    points, cells, cell = specimen.points, specimen.cells, specimen.cell
    scale = 1e-12 * (edge_lengths(points, cells) ** 2).sum(axis=1) ** (cell.dimension / 2)
    if len(flat := cells[signed_volumes(points, cells) <= scale]):
        measure = "volume" if cell.dimension == 3 else "area"
        raise MeshError(f"the mesh is tangled: a cell has no {measure} {place_of(points, flat)}")
    if not cell.is_simplex and len(twisted := cells[_least_jacobians(specimen) < -1e4 * scale]):
        where = place_of(points, twisted)
        raise MeshError(f"the mesh is tangled: a {cell.name.lower()} is twisted or not convex {where}")
    # Two cells that lie on either side of a side run along it, or round it, in opposite directions.
    first, second = sides.pairs.T
    is_forward = runs_forward(specimen.side_nodes)
    has_third = np.append(second[:-1] == first[1:], False)[: len(first)]
    if len(folded := np.sort(first[(is_forward[first] == is_forward[second]) | has_third])):
        raise overlap(place_of(points, specimen.side_nodes[folded]), cell.dimension)


def place_of(points: Floats, elements: Indices | list[Indices]) -> str:
    """Where the first of some elements is, for a message."""
    corners = points[elements[0]]
    position = near(corners.mean(axis=0), float(np.ptp(corners, axis=0).max()))
    return position + (", and elsewhere" if len(elements) > 1 else "")


def _least_jacobians(specimen: Specimen) -> Floats:
    """Of each quadrilateral or hexahedron, over its corners."""
    vertices, corners = specimen.cell.vertices, specimen.points[specimen.cells]
    least = np.full(len(corners), np.inf)
    for own, vertex in enumerate(vertices):
        others = (abs(vertices - vertex) == np.eye(len(vertex))[:, None]).all(axis=2).argmax(axis=1)
        a, b, *c = (corners[:, other] - corners[:, own] for other in others)
        jacobian = np.einsum("cj,cj->c", np.cross(a, b), *c) if c else cross(a, b)
        least = np.minimum(least, jacobian * (-1) ** vertex.sum())
    return least

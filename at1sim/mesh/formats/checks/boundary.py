"""The boundary of a mesh: the sides that belong to only one cell. Every overlap and every cut shows on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from at1sim.arrays import Floats, Indices, Mask
from at1sim.mesh.formats.errors import near
from at1sim.mesh.measures import signed_volumes
from at1sim.mesh.specimen import Specimen, connected_components

Points: TypeAlias = NDArray[np.complex128]  # x + iy, so that a rotation is a product
CONTACT_TOLERANCE = 1e-2  # edges are in contact within this fraction of their cells' size
KEPT_APART = "They are kept apart, so the body is cut there"
FEW_CELLS = 8  # so few may be separate bodies by design
_SINGLE_PRECISION = 5e-7  # of the body's extent


def round_off(extent: float, distance: float) -> float:
    """The distance that double-precision rounding can explain, in a body so far from the origin."""
    return 1e-10 * extent + 1e-14 * distance


def rounding_gap(size: Floats, extent: float, distance: float) -> Floats:
    """The widest gap that single precision can explain. The second bound keeps a sharp notch open."""
    return np.minimum(_SINGLE_PRECISION * extent + round_off(extent, distance), CONTACT_TOLERANCE / 10 * size)


@dataclass(frozen=True, eq=False)
class BoundaryEdges:
    """Directed edges with the material on their left. Only the boundary's nodes are numbered."""

    origin: complex  # subtracted from the points, to limit round-off far from (0, 0)
    points: Points
    ends: Indices
    centre: Points  # of each edge's cell
    size: Floats  # the lesser of the edge's length and its cell's depth
    extent: float

    @classmethod
    def of(cls, specimen: Specimen) -> "BoundaryEdges":
        sides, corners = np.flatnonzero(specimen.on_boundary), specimen.cells.shape[1]
        nodes, ends = np.unique(specimen.side_nodes[sides].ravel(), return_inverse=True)
        points, cells = specimen.points[:, 0] + 1j * specimen.points[:, 1], specimen.cells[sides // corners]
        origin = complex(points[nodes].mean())
        points, ends = points - origin, ends.reshape(-1, 2)
        length = abs(points[nodes[ends[:, 1]]] - points[nodes[ends[:, 0]]])
        area = signed_volumes(specimen.points, cells) * (2 if corners == 3 else 1)
        size = np.minimum(length, area / np.where(length > 0, length, 1))
        return cls(origin, points[nodes], ends, points[cells].mean(axis=1), size, specimen.extent)

    @cached_property
    def start(self) -> Points:
        return self.points[self.ends[:, 0]]

    @cached_property
    def end(self) -> Points:
        return self.points[self.ends[:, 1]]

    @cached_property
    def length(self) -> Floats:
        return abs(self.end - self.start)

    @cached_property
    def loop(self) -> Indices:
        """For each node, its connected component of the boundary. Two of these face each other only across a cut."""
        return connected_components(self.ends, len(self.points))

    @cached_property
    def is_pinch(self) -> Mask:
        """For each node, whether the boundary passes through it more than once."""
        return np.bincount(self.ends[:, 0], minlength=len(self.points)) > 1

    @property
    def round_off(self) -> float:
        return round_off(self.extent, abs(self.origin))

    def rounding_gap(self, size: Floats) -> Floats:
        return rounding_gap(size, self.extent, abs(self.origin))

    def near(self, position: complex, edge: int) -> str:
        position += self.origin
        return near((position.real, position.imag), float(self.size[edge]))

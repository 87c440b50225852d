"""A plane cut through a solid's snapshot."""

from dataclasses import dataclass, replace

import numpy as np

from at1sim.arrays import Floats, Indices, over_columns
from at1sim.errors import InputError
from at1sim.mesh.contours import Surface, mean_gradients, negative_part, tetrahedra_of, zero_set
from at1sim.mesh.measures import signed_volumes
from at1sim.mesh.specimen import side_ends
from at1sim.results.records import Snapshot

_INSET = 1e-6  # of the body's width: a cut along one of its faces is moved just inside
_TIE = 1.2  # another axis must be better than z by this factor


@dataclass(frozen=True)
class Cut:
    axis: int
    position: float
    inset: float = 0.0  # by which it has been moved off a face of the body

    def __str__(self) -> str:
        return f"{'xyz'[self.axis]} = {self.position - self.inset:.4g}"

    @classmethod
    def across_the_front(cls, snapshot: Snapshot) -> "Cut":
        """Through the front's centroid, and normal to the axis along which φ changes least there.

        The front is the damage that holds strain energy, which the wake does not. A thin body's own plane is preferred.
        """
        points, phase = snapshot.points, snapshot.point_data["phase"]
        if phase.min() == 1:
            return cls(2, float(points[:, 2].min() + points[:, 2].max()) / 2)
        is_damaged = over_columns(np.minimum, phase[snapshot.cells]) < 1
        cells, energy = snapshot.cells[is_damaged], snapshot.cell_data["energy_density"][is_damaged]
        weights = signed_volumes(points, cells) * (1 - phase[cells].mean(axis=1)) ** 2 * (energy if energy.any() else 1)
        changes = np.ptp(points, axis=0) * (weights @ mean_gradients(points, cells, phase) ** 2)
        axis = 2 if changes[2] <= _TIE * changes.min() + 1e-9 * changes.max() else int(changes.argmin())
        return cls(axis, float(np.average(points[cells, axis].mean(axis=1), weights=weights + np.finfo(float).tiny)))

    @property
    def shown(self) -> list[int]:
        """The axes that run across the page and up it."""
        return [[2, 1], [0, 2], [0, 1]][self.axis]

    def inside(self, points: Floats) -> "Cut":
        low, high = points[:, self.axis].min(), points[:, self.axis].max()
        if not low - (margin := _INSET * (high - low)) <= self.position <= high + margin:
            raise InputError(f"--cut: the body spans {'xyz'[self.axis]} = {low:g} to {high:g}")
        moved = float(np.clip(self.position, low + margin, high - margin))
        return Cut(self.axis, moved, moved - self.position)

    def section(self, snapshot: Snapshot) -> Snapshot:
        """The fields on triangles in this plane. Points keep all three coordinates."""
        heights = snapshot.points[:, self.axis] - self.position
        cells = self.cells_of(snapshot)
        tetrahedra = tetrahedra_of(snapshot.cells[cells])
        contour = zero_set(tetrahedra, heights[tetrahedra])
        owners = cells[contour.parents * len(cells) // len(tetrahedra)]
        return replace(
            snapshot,
            points=contour.at_corners(snapshot.points),
            cells=contour.triangles,
            point_data={name: contour.at_corners(values) for name, values in snapshot.point_data.items()},
            cell_data={name: values[owners] for name, values in snapshot.cell_data.items()},
        )

    def cells_of(self, snapshot: Snapshot) -> Indices:
        is_below = (snapshot.points[:, self.axis] < self.position)[snapshot.cells]
        cells = np.flatnonzero(over_columns(np.logical_or, is_below) & ~over_columns(np.logical_and, is_below))
        if not len(cells):
            raise InputError(f"--cut: the plane {self} passes between the body's pieces; give another")
        return cells

    def trace(self, surface: Surface) -> tuple[Floats, Indices]:
        """Where a surface meets the plane, as points and the ends of segments."""
        part = negative_part(surface.triangles, surface.points[surface.triangles, self.axis] - self.position)
        ends = side_ends(part.triangles)
        return part.at_corners(surface.points), ends[(part.ends[:, 0] != part.ends[:, 1])[ends].all(axis=1)]

    def halves(self, surface: Surface) -> tuple[Surface, Surface]:
        """Below the plane and above it."""
        heights = surface.points[surface.triangles, self.axis] - self.position
        below, above = (negative_part(surface.triangles, way * heights).surface(surface.points) for way in (1, -1))
        return below, above

"""An orthographic view of space on plain axes, with the painter's algorithm."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection, TriMesh
from matplotlib.colors import to_rgb
from matplotlib.path import Path
from matplotlib.tri import Triangulation

from at1sim.arrays import Floats, Indices
from at1sim.mesh.contours import Surface
from at1sim.mesh.measures import side_vectors
from at1sim.plots.edges import draw_edges

_YAW, _PITCH = np.radians([33, 27]).tolist()
_TO_LIGHT = np.array([-0.2, 0.55, 0.81])  # across the page, up it, and towards the eye
_NEARNESS = 0.2  # its weight, against that of the share of the faces' area that shows
_MARGIN = 0.03


@dataclass(frozen=True)
class View:
    """y is up. The body is turned about it by `yaw`, and then tipped towards the eye by `pitch`."""

    yaw: float = -_YAW
    pitch: float = _PITCH

    @classmethod
    def facing(cls, points: Floats, centres: Floats, vectors: Floats) -> "View":
        """From above the body's corner that shows the most of some faces, and then the one that is nearest to them.

        `vectors` are their normals times their areas. Failing both, it is the front right corner.
        """
        low, high, areas = points.min(axis=0), points.max(axis=0), np.linalg.norm(vectors, axis=1)
        offset = (np.average(centres, axis=0, weights=areas).clip(low, high) - (low + high) / 2) / (high - low)

        def merit(view: View) -> float:
            return round(abs(vectors @ view.to_eye).sum() / areas.sum() + _NEARNESS * offset @ view.to_eye, 2)

        return max((cls(yaw) for yaw in (-_YAW, _YAW, _YAW - np.pi, np.pi - _YAW)), key=merit)

    @cached_property
    def _rotation(self) -> Floats:
        (a, c), (b, d) = np.cos([self.yaw, self.pitch]), np.sin([self.yaw, self.pitch])
        return np.array([[1, 0, 0], [0, c, -d], [0, d, c]]) @ np.array([[a, 0, b], [0, 1, 0], [-b, 0, a]])

    @property
    def to_eye(self) -> Floats:
        return self._rotation[2]

    def flat(self, points: Floats) -> Floats:
        """Where points, or vectors, lie on the page."""
        return points @ self._rotation[:2].T

    def aspect_of(self, points: Floats) -> float:
        width, height = np.ptp(self.flat(points), axis=0)
        return float(np.clip(height / width, 0.4, 1.4))

    def brightness(self, normals: Floats) -> Floats:
        """Lambert's law, for faces that are lit on both sides. It runs from 0 to 1."""
        return abs(normals @ (_TO_LIGHT @ self._rotation)) / np.linalg.norm(normals, axis=1).clip(np.finfo(float).tiny)

    def polygons(self, axes: Axes, corners: Floats, colours: Floats, zorder: float, **look: Any) -> None:
        """Opaque faces, as (faces, corners, 3), each with its colour."""
        order = np.argsort(corners.mean(axis=1) @ self.to_eye)
        # Edges in the faces' own colour hide the seams between them.
        look = {"linewidths": 0.3, "edgecolors": "face", "zorder": zorder, "rasterized": True, **look}
        pieces = list(self.flat(corners[order]))
        axes.add_collection(PolyCollection(pieces, facecolors=colours[order], **look), autolim=False)

    def sheet(self, axes: Axes, surface: Surface, colour: str, zorder: float) -> None:
        """An opaque surface, smoothly shaded."""
        if not len(surface.triangles):
            return
        corners, count = surface.points[surface.triangles], len(surface.points)
        areas, lit = surface.areas, self.brightness(side_vectors(corners))
        light, weight = (np.bincount(surface.triangles.ravel(), each.repeat(3), count) for each in (lit * areas, areas))
        shade = (light / np.where(weight > 0, weight, 1))[:, None]
        colours = np.column_stack([to_rgb(colour) * (0.5 + 0.5 * shade) + 0.14 * shade**4, np.ones(count)]).clip(0, 1)
        x, y = self.flat(surface.points).T
        mesh = Triangulation(x, y, surface.triangles[np.argsort(corners.mean(axis=1) @ self.to_eye)])
        axes.add_collection(TriMesh(mesh, facecolors=colours, zorder=zorder, rasterized=True), autolim=False)

    def lines(self, axes: Axes, points: Floats, ends: Indices, width: float, colour: str, zorder: float) -> None:
        draw_edges(axes, self.flat(points), ends, width, colour, zorder=zorder, solid_capstyle="round")

    def frame(self, axes: Axes, points: Floats, margin: float = _MARGIN) -> None:
        """Fit the axes to these points, and put the three directions beside them."""
        low, high = self.flat(points).min(axis=0), self.flat(points).max(axis=0)
        size = (high - low).max()
        (left, bottom), (right, top) = low - size * np.add(margin, (0.15, 0.03)), high + margin * size
        axes.set(aspect="equal", xlim=(left, right), ylim=(bottom, top))
        axes.set_axis_off()
        origin = np.array([left, bottom]) + size * np.array([0.085, 0.06])
        for name, direction in zip("xyz", 0.06 * size * self.flat(np.eye(3)), strict=True):
            axes.plot(*np.transpose([origin, origin + direction]), color="0.35", linewidth=0.6)
            x, y = origin + direction + 0.024 * size * direction / np.linalg.norm(direction)
            axes.text(x, y, name, color="0.35", ha="center", va="center", fontsize=7)


def tint(axes: Axes, corners: Floats, colour: str, alpha: float, zorder: float) -> None:
    """Fill the union of polygons on the page. As one path that winds one way, it has no seams."""
    if len(corners):
        first, second = (corners[:, 2] - corners[:, 0]).T, (corners[:, -1] - corners[:, 1]).T
        corners = np.where((first[0] * second[1] < first[1] * second[0])[:, None, None], corners[:, ::-1], corners)
        look: dict[str, Any] = {"facecolors": colour, "alpha": alpha, "linewidths": 0, "zorder": zorder, "snap": False}
        axes.add_collection(PathCollection([Path.make_compound_path_from_polys(corners)], rasterized=True, **look))

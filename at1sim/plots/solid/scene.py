"""A solid as if it were of glass: its far faces, its feature edges, its slits and its supports, with a crack inside."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes

from at1sim.arrays import Floats, Indices, Mask
from at1sim.mesh.contours import Surface
from at1sim.mesh.curves import sides_around
from at1sim.mesh.cutting import crack_vector
from at1sim.mesh.measures import side_vectors
from at1sim.mesh.selection import TOLERANCE
from at1sim.mesh.specimen import Specimen, boundary_edges_of, edge_keys, side_ends
from at1sim.plots.solid.view import View, tint
from at1sim.plots.style import line_style
from at1sim.problem.boundaries import Condition
from at1sim.problem.problem import Problem

CRACK_COLOUR, FRONT_COLOUR, SLIT_COLOUR = "#d8322c", "#67000d", "#6b7785"
BEHIND, INSIDE, IN_FRONT = 1, 2, 3  # the order of drawing
_FEATURE = np.cos(np.radians(35))  # between the normals of the two faces at an edge


@dataclass(frozen=True, eq=False)
class Patch:
    """The part of the body that one condition acts on."""

    colour: str
    faces: Indices
    edges: Indices
    nodes: Indices  # on neither


@dataclass(frozen=True, eq=False)
class Scene:
    specimen: Specimen
    conditions: Sequence[Condition] = ()
    cracks: Sequence[Floats] = ()

    @classmethod
    def of(cls, problem: Problem) -> "Scene":
        return cls(problem.specimen, problem.conditions, problem.cracks)

    @cached_property
    def faces(self) -> Indices:
        """Of the boundary."""
        return self.specimen.side_nodes[self.specimen.on_boundary]

    @cached_property
    def normals(self) -> Floats:
        vectors = side_vectors(self.specimen.points[self.faces])
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    @cached_property
    def on_slit(self) -> Mask:
        """For each face, whether another lies in the same place."""
        from scipy.spatial import KDTree

        centres = self.specimen.points[self.faces].mean(axis=1)
        return KDTree(centres).query(centres, k=2)[0][:, 1] < TOLERANCE * self.specimen.extent

    @cached_property
    def edges(self) -> tuple[Indices, Indices]:
        """The ends of each edge of the boundary, and the two faces that meet there."""
        order = np.argsort(keys := edge_keys(ends := side_ends(self.faces)))
        pairs = np.column_stack([order[:-1], order[1:]])[np.diff(keys[order]) == 0]
        return ends[pairs[:, 0]], pairs // self.faces.shape[1]

    @cached_property
    def is_feature(self) -> Mask:
        """For each edge, whether the boundary has a crease there."""
        return self.normals[self.edges[1]].prod(axis=1).sum(axis=1) < _FEATURE

    @cached_property
    def patches(self) -> list[Patch]:
        patches = []
        for number, condition in enumerate(self.conditions):
            part, colour = condition.part, line_style(number)["color"]
            faces = self.specimen.side_nodes[np.append(part.sides, sides_around(self.specimen, part.cells))]
            patches.append(Patch(colour, faces, part.edges, np.setdiff1d(condition.lone_nodes, part.edges)))
        return patches

    @cached_property
    def view(self) -> View:
        """Towards the slits and the initial cracks."""
        slits = self.specimen.points[self.faces[self.on_slit]]
        centres = np.vstack([slits.mean(axis=1), *(each.mean(axis=0) for each in self.cracks)])
        vectors = np.vstack([side_vectors(slits), *map(crack_vector, self.cracks)])
        return View.facing(self.specimen.points, centres, vectors) if len(centres) else View()

    def draw(self, axes: Axes, crack: Surface | None = None) -> None:
        view, points = self.view, self.specimen.points
        is_near = self.normals @ view.to_eye > 0
        far = ~is_near & ~self.on_slit
        greys = 0.87 + 0.11 * view.brightness(self.normals[far])[:, None] * np.ones(3)
        view.polygons(axes, points[self.faces[far]], greys, 0)
        for patch in self.patches:
            tint(axes, view.flat(points[patch.faces]), patch.colour, 0.22, BEHIND)
            view.lines(axes, points, patch.edges, 2, patch.colour, IN_FRONT)
            axes.plot(*view.flat(points[patch.nodes]).T, "o", color=patch.colour, markersize=3, zorder=IN_FRONT)
        tint(axes, view.flat(points[self.faces[self.on_slit]]), SLIT_COLOUR, 0.6, BEHIND)
        ends, near_faces = self.edges[0], is_near[self.edges[1]].sum(axis=1)
        is_seen = (near_faces == 1) | ((near_faces == 2) & self.is_feature)  # the first are the silhouette
        is_seen &= ~(self.on_slit[self.edges[1]] | ~is_near[self.edges[1]]).all(axis=1)
        view.lines(axes, points, ends[self.is_feature & ~is_seen], 0.45, "0.5", BEHIND)
        view.lines(axes, points, ends[is_seen], 0.7, "0.1", IN_FRONT)
        if crack:
            self.draw_crack(axes, crack)
        view.frame(axes, points)

    def draw_crack(self, axes: Axes, crack: Surface, zorder: float = INSIDE) -> None:
        self.view.sheet(axes, crack, CRACK_COLOUR, zorder)
        self.view.lines(axes, crack.points, rim_of(crack), 0.5, FRONT_COLOUR, zorder)


def rim_of(surface: Surface) -> Indices:
    return boundary_edges_of(surface.triangles)


def triangles_of(faces: Indices) -> Indices:
    return faces if faces.shape[1] == 3 else faces[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)

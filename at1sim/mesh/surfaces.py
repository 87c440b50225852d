"""The smooth surface through a set of faces, as the curves of their edges.

The faces are first parted into patches, along sharp creases, round flat parts, and where a quadric fits on one side of
an edge far better than any fits across it. A patch's rim is the smooth curve through its own nodes, so a flat rim stays
flat. An edge inside a patch is tangent to the surface at both ends. The normals there come from quadrics fitted round
each face, blended as in a WENO scheme, so that one that spans a joint gets little weight.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.mesh.curves import curved_edges, union
from at1sim.mesh.measures import side_vectors
from at1sim.mesh.quadrics import Quadrics, fitted, unit
from at1sim.mesh.smoothing import smooth_curves
from at1sim.mesh.specimen import Curves, Specimen, connected_components, edge_keys, set_labels, side_ends

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SHARPEST_FOLD = np.radians(70)  # faces that meet at more than this have a crease between them
_FLAT = 1e-3  # radians
_LEAST_FOLD = 0.01  # radians. A gently curved surface has no creases round its flattest spots
_MANY_CORNERS = 8
_LEAST_MISFIT = 1e-3  # about that of a quadric across a fold of 2°
_JUMP_OVER_MISFIT = 10
_ROUNDING = 1e-5
_OWN_WEIGHT = 4  # of a face's quadric at its own corners, against 1 at the other nodes of its stencil


def smooth_surface(specimen: Specimen, sides: Indices) -> Curves:
    points, surface = specimen.points, Surface.of(specimen, sides)
    surface = surface.parted(surface.flat_parts)
    surface = surface.parted(surface.fitting_parts)
    rims, creases = surface.rims, Surface.of(specimen, np.flatnonzero(specimen.on_boundary)).rims
    # A rim has a corner where another crease of the body meets it, as at the corners of a sphere's octant.
    corners = creases[~np.isin(edge_keys(creases), edge_keys(rims))]
    return union(surface.inner_curves, smooth_curves(points, rims, corners) if len(rims) else Curves())


@dataclass(frozen=True, eq=False)
class Surface:
    """Faces of any orientation. If each has k corners, corner j of face f and the edge from it are number f k + j."""

    points: Floats
    faces: Indices
    joints: Indices  # the pairs of edges at which two faces join smoothly

    @classmethod
    def of(cls, specimen: Specimen, sides: Indices) -> "Surface":
        """With creases where the faces fold sharply or branch."""
        faces = specimen.side_nodes[sides]
        faces = faces[np.sort(np.unique(set_labels(faces), return_index=True)[1])]  # an interface may be listed twice
        label = set_labels(side_ends(faces))
        order = np.argsort(label, kind="stable")
        surface = cls(specimen.points, faces, order[np.bincount(label)[label[order]] == 2].reshape(-1, 2))
        return replace(surface, joints=surface.joints[surface.folds < _SHARPEST_FOLD])

    def parted(self, parts: Indices) -> "Surface":
        """With creases between faces of different parts."""
        first, second = parts[self.neighbours.T]
        return replace(self, joints=self.joints[first == second])

    @cached_property
    def ends(self) -> Indices:
        return side_ends(self.faces)

    @cached_property
    def neighbours(self) -> Indices:
        """The two faces of each joint."""
        return self.joints // self.faces.shape[1]

    @cached_property
    def normals(self) -> Floats:
        return unit(side_vectors(self.points[self.faces]))

    @cached_property
    def _is_reversed(self) -> Mask:
        """At each joint, whether the faces are oriented against each other."""
        return self.ends[self.joints[:, 0], 0] == self.ends[self.joints[:, 1], 0]

    @cached_property
    def folds(self) -> Floats:
        """The angle between the faces of each joint."""
        cosines = self.normals[self.neighbours].prod(axis=1).sum(axis=1)
        return np.arccos(np.clip(np.where(self._is_reversed, -cosines, cosines), -1, 1))

    @cached_property
    def _is_rim(self) -> Mask:
        return ~np.isin(np.arange(len(self.ends)), self.joints)

    @property
    def rims(self) -> Indices:
        """The ends of the edges that bound a patch."""
        return self.ends[self._is_rim]

    @cached_property
    def vertices(self) -> Indices:
        """As `faces`, but a node has another number on each side of a crease."""
        first, second = side_ends(np.arange(self.faces.size).reshape(self.faces.shape))[self.joints.T]
        second = np.where(self._is_reversed[:, None], second, second[:, ::-1])
        links = np.column_stack([first.ravel(), second.ravel()])
        return connected_components(links, self.faces.size).reshape(self.faces.shape)

    @cached_property
    def _is_inner(self) -> Mask:
        """For each vertex, whether it is on no rim."""
        return ~np.isin(np.arange(self.vertices.max() + 1), side_ends(self.vertices)[self._is_rim])

    @cached_property
    def _corners(self) -> "csr_array":
        """Which vertices each face has."""
        from scipy.sparse import csr_array

        return csr_array((np.ones(self.faces.size), (np.indices(self.faces.shape)[0].ravel(), self.vertices.ravel())))

    @property
    def flat_parts(self) -> Indices:
        """A number for each plane of faces, and −1 elsewhere.

        A cylinder's strips lie in planes too, so a flat part must surround a node or have many corners.
        """
        planes = connected_components(self.neighbours[self.folds < _FLAT], len(self.faces))
        onward = unit(self.points[np.roll(self.faces, -1, axis=1)] - self.points[self.faces])
        angles = np.arccos(np.clip(-(onward * np.roll(onward, 1, axis=1)).sum(axis=2), -1, 1))
        keys, node = np.unique(planes[:, None] << 32 | self.faces, return_inverse=True)
        half_turns, plane = np.bincount(node.ravel(), angles.ravel()) / np.pi, keys >> 32
        is_flat = np.bincount(plane, abs(half_turns - 1) > _FLAT) >= _MANY_CORNERS
        is_flat[plane[half_turns > 2 - _FLAT]] = True
        is_flat &= np.isin(np.arange(len(is_flat)), planes[self.neighbours[self.folds > _LEAST_FOLD]])
        return np.where(is_flat[planes], planes, -1)

    @property
    def fitting_parts(self) -> Indices:
        """A number for each set of faces that is bounded by joints across which no quadric fits nearly so well."""
        if not self._is_inner.any():
            return np.zeros(len(self.faces), dtype=np.int64)
        # Two rings of faces round a node, since one quadric often fits a narrower stencil by chance.
        touching = self._corners @ self._corners.T
        stencils = (self._corners.T.tocsr()[np.flatnonzero(self._is_inner)] @ touching).astype(bool)
        quality = stencils.T.multiply(self._quality(stencils)).tocsr()
        first, second = (quality[each] for each in self.neighbours.T)
        across, beside = (each.max(axis=1).toarray().ravel() for each in (first.minimum(second), first.maximum(second)))
        is_smooth = (across * _LEAST_MISFIT > 1) | (across * _JUMP_OVER_MISFIT >= beside) | (across == 0)
        parts = connected_components(self.neighbours[is_smooth], len(self.faces))
        cuts = np.flatnonzero(np.diff(parts[self.neighbours]))
        if len(cuts):  # no stencil may reach into a part's corner, so try the faces of both parts near each cut
            pairs = self.neighbours[cuts]
            near = ((touching[pairs[:, 0]] + touching[pairs[:, 1]]) @ touching).tocoo()
            near.data = (parts[near.col, None] == parts[pairs[near.row]]).any(axis=1)
            near.eliminate_zeros()
            is_smooth[cuts] = self._quality(near.tocsr()) * _JUMP_OVER_MISFIT >= beside[cuts]
        return connected_components(self.neighbours[is_smooth], len(self.faces))

    def _quality(self, stencils: "csr_array") -> Floats:
        return 1 / (_ROUNDING + self._fitted(stencils, tapered=True)[2].errors)

    def _fitted(self, stencils: "csr_array", tapered: bool = False) -> tuple[Indices, Indices, Quadrics]:
        """To each row of faces. With them come the stencil and the vertex of each of their normals."""
        members = stencils.astype(float)
        rows, vertices = (members @ self._corners).nonzero()
        nodes = np.empty(len(self._is_inner), dtype=np.int64)
        nodes[self.vertices] = self.faces
        moments = (members @ (self.normals[:, :, None] * self.normals[:, None]).reshape(-1, 9)).reshape(-1, 3, 3)
        normals = np.linalg.eigh(moments)[1][:, :, -1]
        # The rims of a band that is one cell wide lie on a sphere as well as on a cylinder or a cone.
        is_ruled = np.bincount(rows, self._is_inner[vertices]) == 0
        return rows, vertices, fitted(rows, self.points[nodes[vertices]], normals, moments, is_ruled, tapered)

    @cached_property
    def vertex_normals(self) -> Floats:
        """Of either sign."""
        rows, vertices, quadrics = self._fitted((self._corners @ self._corners.T).astype(bool))
        # A stencil that a rim cuts short fits well for want of nodes, so it counts only where there is no other.
        errors = _ROUNDING + np.where(self._is_inner[self.vertices].all(axis=1), quadrics.errors, 1e3)
        weights = np.where((self.vertices[rows] == vertices[:, None]).any(axis=1), _OWN_WEIGHT, 1) / errors[rows] ** 2
        moments = np.zeros((len(self._is_inner), 3, 3))
        np.add.at(moments, vertices, np.einsum("p,pi,pj->pij", weights, quadrics.normals, quadrics.normals))
        return np.linalg.eigh(moments)[1][:, :, -1]

    @property
    def inner_curves(self) -> Curves:
        edges = self.joints[:, 0]
        ends, normals = self.ends[edges], self.vertex_normals[side_ends(self.vertices)[edges]]
        chords = self.points[ends[:, 1]] - self.points[ends[:, 0]]
        tangents = chords[:, None] - normals @ chords[..., None] * normals
        # These handles give the usual approximation to an arc on a sphere, and along the axis of a cylinder.
        cosines = np.sqrt((1 + abs(normals.prod(axis=1).sum(axis=1))) / 2)[:, None, None]
        handles = 2 * tangents / (cosines * (1 + cosines))
        return curved_edges(self.points, ends, (handles - chords[:, None]) / 3 * [[1], [-1]])

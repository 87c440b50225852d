"""The cracks of a solid as one surface, and so their area.

Each node near a crack gets a plane that fits the band there. It passes through the local centroid of the core, and its
normal is the leading eigenvector of the structure tensor ∇φ ⊗ ∇φ. The surface is where the nodes' height above their
planes is zero. A normal has no sign, so each cell orients its own, as in marching ridges (Furst and Pizer, 2001).
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from at1sim.arrays import Floats, Indices, Mask, over_columns
from at1sim.mesh.contours import Surface, mean_gradients, negative_part, tetrahedra_of, zero_set
from at1sim.mesh.forest import Forest
from at1sim.mesh.measures import side_vectors
from at1sim.mesh.selection import TOLERANCE
from at1sim.mesh.specimen import Group, connected_components
from at1sim.simulation.centre_lines import CORE_PHASE

_DECAY = 0.08  # the rise in φ over which a node's weight falls by a factor e
_REACH = 0.35  # in ξ: the standard deviation of the local means, which must span the core
_LEAST_PASSES, _MOST_PASSES = 3, 50  # of averaging. Each adds h²/2 to its variance
_NUDGE = 1e-4  # in h: a crack in a mirror is moved into the body, where cells can find it
_PARALLEL = 0.9  # a cosine
_Mirror = tuple[Indices, Floats]


def mid_surface(forest: Forest, phase: Floats, xi: Floats, is_supported: Mask) -> Surface:
    """The middle of the core, where φ < `CORE_PHASE`. φ is given at all the forest's nodes, and ξ in each cell.

    The specimen's sides where `is_supported` act as mirrors, since a crack along one has only half its band.
    Damage along any other side of the boundary, such as the face of a plain slit, makes no new surface.
    """
    from scipy.spatial import KDTree

    near = np.flatnonzero(over_columns(np.logical_or, (phase < CORE_PHASE)[forest.cells]))
    if not len(near):
        return Surface()
    number, nodes = _welded(forest, forest.cells[near], phase)
    cells, points, phase = number[forest.cells[near]], forest.points[nodes], phase[nodes]
    passes = np.clip(2 * (_REACH * np.median(xi[near] / forest.sizes[near])) ** 2, _LEAST_PASSES, _MOST_PASSES)
    supported, free = (_boundary(forest, chosen, number >= 0) for chosen in (is_supported, ~is_supported))
    mirrors = list(_outward_normals(points, number[supported]))
    normals, heights = _planes(points, cells, phase, forest.sizes[near].min(), mirrors, round(passes))

    def oriented(rows: Indices, like: Indices) -> Floats:
        return np.where(np.einsum("rcj,rj->rc", normals[rows], normals[like]) < 0, -heights[rows], heights[rows])

    # The height must be continuous, or a crack along a face with hanging nodes would count twice or not at all.
    hanging, hosts = number[forest.hanging], number[forest.bisects[forest.hanging]]
    is_near = (hanging >= 0) & (hosts >= 0).all(axis=1)
    heights[hanging[is_near]] = oriented(hosts[is_near], hanging[is_near]).mean(axis=1)

    for on_face, outward in _outward_normals(forest.points, free):
        is_along = abs((normals[number[on_face]] * outward).sum(axis=1)) > _PARALLEL
        phase[number[on_face[is_along & ~np.isin(on_face, supported)]]] = 1

    tetrahedra = tetrahedra_of(cells)
    sheet = zero_set(tetrahedra, oriented(tetrahedra, tetrahedra[:, 0]))
    core = negative_part(sheet.triangles, sheet.at_corners(phase)[sheet.triangles] - CORE_PHASE)
    surface = core.surface(sheet.at_corners(points))
    if not len(rim := surface.points[core.ends[:, 0] != core.ends[:, 1]]):
        return surface
    # φ rises as the distance over ξ, so the core reaches beyond the front as far as it does to either side.
    overhang = np.zeros(len(surface.points))
    owners = near[sheet.parents[core.parents] * len(cells) // len(tetrahedra)]
    np.maximum.at(overhang, surface.triangles, CORE_PHASE * xi[owners, None])
    excess = overhang - KDTree(rim).query(surface.points)[0]
    return negative_part(surface.triangles, excess[surface.triangles]).surface(surface.points)


def _boundary(forest: Forest, is_chosen: Mask, is_near: Mask) -> Indices:
    """The corners of the leaves' sides on a part of the boundary, if all of them are near the crack."""
    sides = forest.sides_of(Group(sides=np.flatnonzero(is_chosen & forest.specimen.on_boundary)))
    return sides[is_near[sides].all(axis=1)]


def _welded(forest: Forest, cells: Indices, phase: Floats) -> tuple[Indices, Indices]:
    """A number for each node of these cells, or −1, and a node for each number. A slit's broken faces are made one."""
    from scipy.spatial import KDTree

    nodes, number = np.unique(cells), np.full(len(phase), -1)
    core = np.flatnonzero(phase[nodes] < CORE_PHASE)
    twins = KDTree(forest.points[nodes[core]]).query_pairs(TOLERANCE * forest.specimen.extent, output_type="ndarray")
    _, first, number[nodes] = np.unique(
        connected_components(core[twins], len(nodes)), return_index=True, return_inverse=True
    )
    return number, nodes[first]


def _planes(
    points: Floats, cells: Indices, phase: Floats, size: float, mirrors: list[_Mirror], passes: int
) -> tuple[Floats, Floats]:
    """The unit normal of each node's plane, and the node's height above it, which is never zero."""
    starts = np.arange(len(cells) + 1) * cells.shape[1]
    to_cells = csr_array((np.full(cells.size, 1 / cells.shape[1]), cells.ravel(), starts))
    to_nodes, shares = to_cells.T.tocsr(), to_cells.sum(axis=0)[:, None]

    def local_means(weights: Floats, tensors: Floats) -> tuple[Floats, Floats]:
        """The centroid and the mean tensor round each node, by repeated averaging over cells."""
        sums = weights[:, None] * np.column_stack([np.ones(len(points)), points, tensors.reshape(-1, 9)])
        for _ in range(passes):
            sums = to_nodes @ (to_cells @ sums) / shares
            for nodes, outward in mirrors:
                offsets = sums[nodes, 1:4] - sums[nodes, :1] * points[nodes]
                sums[nodes, 1:4] -= outward * (offsets * outward).sum(axis=1, keepdims=True)
                own, reflection = sums[nodes, 4:].reshape(-1, 3, 3), np.eye(3) - 2 * _outer(outward)
                sums[nodes, 4:] = (own + reflection @ own @ reflection).reshape(-1, 9) / 2
        return sums[:, 1:4] / sums[:, :1], (sums[:, 4:] / sums[:, :1]).reshape(-1, 3, 3)

    gradients = mean_gradients(points, cells, phase)
    _, tensors = local_means(np.ones(len(points)), to_nodes @ _outer(gradients).reshape(-1, 9) / shares)
    # Ahead of the front ∇φ lies along the crack, so the nodes there take the core's tensor, not their own.
    centroids, tensors = local_means(np.exp(-phase / _DECAY), tensors)
    for nodes, outward in mirrors:
        centroids[nodes] -= _NUDGE * size * outward
    normals = np.linalg.eigh(tensors)[1][..., -1]
    heights = np.einsum("nj,nj->n", points - centroids, normals)
    return normals, np.where(heights == 0, np.finfo(float).eps * size, heights)


def _outward_normals(points: Floats, sides: Indices) -> Iterator[_Mirror]:
    """The sides' nodes with their unit normals, apart for each axis, since two faces may meet along an edge."""
    vectors = side_vectors(points[sides])
    for axis in range(3):
        facing, sums = abs(vectors).argmax(axis=1) == axis, np.zeros((len(points), 4))
        np.add.at(sums, sides[facing], np.column_stack([vectors, np.linalg.norm(vectors, axis=1)])[facing, None])
        lengths = np.linalg.norm(sums[:, :3], axis=1)
        nodes = np.flatnonzero(lengths > sums[:, 3] / 2)  # a slit's faces cancel where they share nodes
        yield nodes, sums[nodes, :3] / lengths[nodes, None]


def _outer(vectors: Floats) -> Floats:
    return vectors[:, None] * vectors[..., None]

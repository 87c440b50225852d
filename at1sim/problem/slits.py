"""The tips of slits, or a sample of points on a solid's fronts, with the nodes that face each other behind them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.measures import side_vectors, unit
from at1sim.mesh.selection import TOLERANCE, slit_faces
from at1sim.mesh.specimen import Specimen, edge_keys, side_ends
from at1sim.problem.symmetry import SymmetryPlane

_FOLDED = -0.99  # the cosine between the two sides that meet at a tip
_MOST_FRONT_POINTS = 12


@dataclass(frozen=True, eq=False)
class SlitTip:
    node: int
    direction: Floats
    faces: Indices  # (pairs, 2): from the tip backwards, a node and the one that it faces. In a half model, the tip
    normals: Floats  # of each pair, from its second node's face to its first
    is_half: bool = False
    front: Floats | None = None  # in a solid, the ends of all the edges of the fronts

    def jumps(self, displacement: Floats) -> tuple[Floats, Floats]:
        """The opening and the sliding displacement of each pair, from the nodal displacements."""
        jump = displacement[self.faces[:, 0]] - displacement[self.faces[:, 1]]
        opening = (jump * self.normals).sum(axis=1)
        return opening, np.linalg.norm(jump - opening[:, None] * self.normals, axis=1) * (not self.is_half)


def slit_tips(specimen: Specimen, planes: Sequence[SymmetryPlane]) -> Iterator[SlitTip]:
    """Find the tips: where the boundary folds back on itself, or a plane of symmetry becomes a free face."""
    return _in_plane(specimen, planes) if specimen.cell.dimension == 2 else _in_solid(specimen, planes)


def _in_plane(specimen: Specimen, planes: Sequence[SymmetryPlane]) -> Iterator[SlitTip]:
    points, (start, end) = specimen.points, specimen.side_nodes[specimen.on_boundary].T
    before, after = np.tile(np.arange(len(points)), (2, 1))
    before[end], after[start] = start, end
    arriving, leaving = unit(points[end] - points[start]), unit(points[after[end]] - points[end])
    for edge in np.flatnonzero((arriving * leaving).sum(axis=1) < _FOLDED):
        pairs = [(start[edge], after[end[edge]])]
        while len(pairs) < len(start):
            left, right = before[pairs[-1][0]], after[pairs[-1][1]]
            if left == right or np.hypot(*(points[left] - points[right])) > 4 * TOLERANCE * specimen.extent:
                break
            pairs.append((left, right))
        faces = np.array(pairs)
        normals = unit(points[after[faces[:, 0]]] - points[faces[:, 0]])[:, ::-1] * [-1, 1]
        yield SlitTip(int(end[edge]), unit(arriving[edge] - leaving[edge]), faces, normals)
    for plane in planes:
        free, fixed = specimen.side_nodes[plane.free_sides], specimen.side_nodes[plane.condition.part.sides]
        for side, corner in np.argwhere(np.isin(free, fixed)):
            tip, behind = free[side, corner], free[side, 1 - corner]
            direction = unit(points[tip] - points[behind])
            yield SlitTip(int(tip), direction, np.array([[behind, tip]]), plane.normal[None], is_half=True)


def _in_solid(specimen: Specimen, planes: Sequence[SymmetryPlane]) -> Iterator[SlitTip]:
    """Each point also has those pairs of coincident nodes to which it is the nearest."""
    from scipy.spatial import KDTree

    points, sides = specimen.points, np.flatnonzero(specimen.on_boundary)
    faces = specimen.side_nodes[sides]
    inward, edges = -unit(side_vectors(points[faces])), side_ends(faces)
    order = np.argsort(keys := edge_keys(edges), kind="stable")
    joined = np.column_stack([order[:-1], order[1:]])[np.diff(keys[order]) == 0]
    joined = np.vstack([joined, joined[:, ::-1]])
    here, there = (joined // faces.shape[1]).T
    is_half = np.zeros(len(joined), dtype=bool)
    for plane in planes:
        is_half |= np.isin(sides[here], plane.free_sides) & np.isin(sides[there], plane.condition.part.sides)
    found = np.flatnonzero(is_half | (((inward[here] * inward[there]).sum(axis=1) < _FOLDED) & (here < there)))
    if not len(found):
        return
    front = edges[joined[found, 0]]
    chosen = np.unique(np.linspace(0, len(found) - 1, _MOST_FRONT_POINTS).round().astype(int))
    on_slit, normals = np.isin(sides, slit_faces(specimen, sides)), np.zeros(points.shape)
    normals[faces[on_slit]], nodes = inward[on_slit, None], np.unique(faces[on_slit])
    twins = nodes[KDTree(points[nodes]).query_pairs(4 * TOLERANCE * specimen.extent, output_type="ndarray")]
    owner = KDTree(points[front[chosen, 0]]).query(points[twins[:, 0]])[1]
    for number, (ends, joint) in enumerate(zip(front[chosen], found[chosen], strict=True)):
        behind = [np.setdiff1d(faces[face], ends) for face in (here[joint], there[joint])]
        first, second = (each[np.linalg.norm(points[each] - points[ends[0]], axis=1).argmin()] for each in behind)
        pairs = np.vstack([[first, ends[0] if is_half[joint] else second], twins[owner == number]])
        across = np.vstack([inward[here[joint]], normals[pairs[1:, 0]]])
        direction = unit(np.cross(across[0], points[ends[1]] - points[ends[0]]))
        direction *= np.sign(direction @ (points[ends[0]] - points[first]))
        yield SlitTip(int(ends[0]), direction, pairs, across, bool(is_half[joint]), points[front])

"""The tips of slits, with the nodes that face each other behind them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.selection import TOLERANCE
from at1sim.mesh.specimen import Specimen
from at1sim.problem.symmetry import SymmetryPlane

_FOLDED = -0.99  # the cosine between the two edges that meet at a tip


@dataclass(frozen=True, eq=False)
class SlitTip:
    node: int
    direction: Floats
    faces: Indices  # (pairs, 2): from the tip backwards, a node and the one that it faces. In a half model, the tip
    normals: Floats  # of each pair, from its second node's face to its first
    is_half: bool = False

    def jumps(self, displacement: Floats) -> tuple[Floats, Floats]:
        """The opening and the sliding displacement of each pair, from the nodal displacements in the plane."""
        jump = displacement[self.faces[:, 0]] - displacement[self.faces[:, 1]]
        opening = (jump * self.normals).sum(axis=1)
        sliding = (jump * self.normals[:, ::-1] * [1, -1]).sum(axis=1)
        return opening, sliding * (not self.is_half)


def slit_tips(specimen: Specimen, planes: Sequence[SymmetryPlane]) -> Iterator[SlitTip]:
    """Find the tips: where the boundary folds back on itself, or a plane of symmetry becomes a free face."""
    points, (start, end) = specimen.points, specimen.side_nodes[specimen.on_boundary].T
    before, after = np.tile(np.arange(len(points)), (2, 1))
    before[end], after[start] = start, end
    arriving, leaving = _unit(points[end] - points[start]), _unit(points[after[end]] - points[end])
    for edge in np.flatnonzero((arriving * leaving).sum(axis=1) < _FOLDED):
        pairs = [(start[edge], after[end[edge]])]
        while len(pairs) < len(start):
            left, right = before[pairs[-1][0]], after[pairs[-1][1]]
            if left == right or np.hypot(*(points[left] - points[right])) > 4 * TOLERANCE * specimen.extent:
                break
            pairs.append((left, right))
        faces = np.array(pairs)
        normals = _unit(points[after[faces[:, 0]]] - points[faces[:, 0]])[:, ::-1] * [-1, 1]
        yield SlitTip(int(end[edge]), _unit(arriving[edge] - leaving[edge]), faces, normals)
    for plane in planes:
        free, fixed = specimen.side_nodes[plane.free_sides], specimen.side_nodes[plane.condition.part.sides]
        for side, corner in np.argwhere(np.isin(free, fixed)):
            tip, behind = free[side, corner], free[side, 1 - corner]
            direction = _unit(points[tip] - points[behind])
            yield SlitTip(int(tip), direction, np.array([[behind, tip]]), plane.normal[None], is_half=True)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)

"""The pre-existing cracks of a specimen: slits in the mesh, entries of `cracks`, and lines with `phase: 0`."""

from dataclasses import dataclass

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.case.sections import InitialCrack
from at1sim.mesh.forest import Forest
from at1sim.mesh.selection import TOLERANCE, depth_in, slit_faces
from at1sim.mesh.specimen import Specimen, connected_components, cross, edge_keys
from at1sim.problem.initial_cracks import broken_sides
from at1sim.problem.problem import Problem
from at1sim.problem.slits import slit_tips

_CORNER = np.cos(np.pi / 4)  # the cosine of the turn at a corner. A lesser turn stands for a curve
_NONE = np.empty(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Precrack:
    segments: Floats  # (segments, 2 ends, 2)
    length: float
    tips: Floats
    sides: Indices  # a slit's faces, or an inner line with `phase: 0`. An entry of `cracks` has none
    is_slit: bool = False

    @property
    def far_end(self) -> Floats:
        """Its furthest point from its first tip."""
        points = self.segments.reshape(-1, 2)
        return points[np.linalg.norm(points - self.tips[0], axis=1).argmax()]

    def __str__(self) -> str:
        start, tip = (f"({x:.6g}, {y:.6g})" for x, y in (self.far_end, self.tips[0]))
        return f"a {'slit' if self.is_slit else 'crack'} of length {self.length:.6g} from {start} to {tip}"


def precracks_of(problem: Problem) -> list[Precrack]:
    specimen, forest = problem.specimen, Forest.of(problem.specimen)
    cracks = cracks_of(specimen, problem.case.cracks, mirror_sides(problem))
    edges = np.concatenate([broken_sides(each, forest) for each in problem.conditions])
    sides = np.flatnonzero(np.isin(edge_keys(specimen.side_nodes), edge_keys(edges)))
    ends = np.setdiff1d(np.flatnonzero(np.bincount(edges.ravel()) == 1), specimen.side_nodes[specimen.on_boundary])
    return slits_of(specimen) + half_slits_of(problem) + cracks + _connected(specimen, sides, ends, 2, is_slit=False)


def slits_of(specimen: Specimen) -> list[Precrack]:
    """Edges of the boundary that face each other and meet at a tip. Two bodies that only touch have no tip."""
    faces = slit_faces(specimen, np.flatnonzero(specimen.on_boundary))
    tips = np.array([tip.node for tip in slit_tips(specimen, ())], dtype=int)
    return _connected(specimen, faces, tips, 2, is_slit=True)


def half_slits_of(problem: Problem) -> list[Precrack]:
    """The free faces in a half model's planes of symmetry."""
    faces = np.unique(np.concatenate([_NONE, *(plane.free_sides for plane in problem.symmetry_planes)]))
    tips = np.array([tip.node for tip in problem.slit_tips if tip.is_half], dtype=int)
    return _connected(problem.specimen, faces, tips, 1, is_slit=True)


def mirror_sides(problem: Problem) -> Indices:
    """The sides on a half model's ligaments. They bound the mesh, but not the whole body."""
    planes = [plane for plane in problem.symmetry_planes if plane.is_ligament]
    return np.concatenate([_NONE, *(plane.condition.part.sides for plane in planes)])


def _connected(specimen: Specimen, sides: Indices, tips: Indices, layers: int, is_slit: bool) -> list[Precrack]:
    """A precrack for each connected set of sides that has a tip. `layers` is how many sides coincide along it."""
    ends = specimen.side_nodes[sides]
    lengths = np.linalg.norm(specimen.points[ends[:, 1]] - specimen.points[ends[:, 0]], axis=1) / layers
    piece, tips = connected_components(ends, len(specimen.points)), np.intersect1d(tips, ends)
    found = []
    for n in np.unique(piece[tips]):
        own, own_tips = piece[ends[:, 0]] == n, specimen.points[tips[piece[tips] == n]]
        found.append(Precrack(specimen.points[ends[own]], lengths[own].sum(), own_tips, sides[own], is_slit))
    return found


def cracks_of(specimen: Specimen, cracks: tuple[InitialCrack, ...], mirrors: Indices = _NONE) -> list[Precrack]:
    """The `cracks` that have a tip: an end inside the body, or on one of the `mirrors`."""
    corners, boundary = specimen.points[specimen.cells], specimen.points[_boundary_edges(specimen, mirrors)]
    near, found = 4 * TOLERANCE * specimen.extent, []
    for crack in cracks:
        ends = np.array([crack.start, crack.end])
        tips = [end for end in ends if depth_in(corners, end).max() > -near and distances(end, boundary).min() > near]
        if tips:
            found.append(Precrack(ends[None], float(np.hypot(*(ends[1] - ends[0]))), np.array(tips), _NONE))
    return found


def smallest_feature(specimen: Specimen, precracks: list[Precrack], mirrors: Indices = _NONE) -> float:
    """The length that ξ must be small beside: the shortest ligament, or the shortest crack length per tip.

    A ligament runs from a tip to the boundary or to another precrack. A tip that lies on another precrack is ignored.
    """
    sizes = []
    for precrack in precracks:
        boundary = specimen.points[_boundary_edges(specimen, np.append(precrack.sides, mirrors))]
        others = np.concatenate([boundary, *(each.segments for each in precracks if each is not precrack)])
        gaps = [float(distances(tip, others).min()) for tip in precrack.tips]
        gaps = [gap for gap in gaps if gap > 4 * TOLERANCE * specimen.extent]
        sizes += [*gaps, precrack.length / len(gaps)] if gaps else []
    return float(min(sizes, default=min(precrack.length for precrack in precracks)))


def reentrant_corners(specimen: Specimen, slit_faces: Indices) -> Floats:
    """Notch roots and other corners with a singular stress, apart from the tips of slits."""
    start, end = _boundary_edges(specimen, slit_faces).T
    along = specimen.points[end] - specimen.points[start]
    arriving, leaving = np.zeros((2, *specimen.points.shape))  # the boundary's unit tangents at each node
    arriving[end] = leaving[start] = along / np.linalg.norm(along, axis=1, keepdims=True)
    return specimen.points[(cross(arriving, leaving) < 0) & ((arriving * leaving).sum(axis=1) < _CORNER)]


def distances(point: Floats, segments: Floats) -> Floats:
    start, along = segments[:, 0], segments[:, 1] - segments[:, 0]
    share = np.clip(((point - start) * along).sum(axis=1) / (along**2).sum(axis=1), 0, 1)
    return np.linalg.norm(point - start - share[:, None] * along, axis=1)


def _boundary_edges(specimen: Specimen, excluded: Indices) -> Indices:
    return specimen.side_nodes[np.setdiff1d(np.flatnonzero(specimen.on_boundary), excluded)]

"""The slits and the initial cracks of a specimen, and how much room their tips have."""

from dataclasses import dataclass

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.case.sections import Segment
from at1sim.mesh.forest import Forest
from at1sim.mesh.pieces import pieces_of
from at1sim.mesh.selection import TOLERANCE, depth_in, slit_faces
from at1sim.mesh.specimen import Specimen, cross, edge_keys
from at1sim.problem.initial_cracks import broken_edges
from at1sim.problem.problem import Problem
from at1sim.problem.slits import slit_tips

_CORNER = np.cos(np.pi / 4)  # the cosine of the turn at a corner. A lesser turn stands for a curve
_NONE = np.empty(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Flaw:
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


def flaws_of(problem: Problem) -> list[Flaw]:
    specimen, forest = problem.specimen, Forest.of(problem.specimen)
    cracks = cracks_of(specimen, problem.case.cracks, mirror_sides(problem))
    edges = np.concatenate([broken_edges(each, forest) for each in problem.conditions])
    sides = np.flatnonzero(np.isin(edge_keys(specimen.side_ends), edge_keys(edges)))
    ends = np.setdiff1d(np.flatnonzero(np.bincount(edges.ravel()) == 1), specimen.side_ends[specimen.on_boundary])
    return slits_of(specimen) + half_slits_of(problem) + cracks + _joined(specimen, sides, ends, 2, is_slit=False)


def slits_of(specimen: Specimen) -> list[Flaw]:
    """Edges of the boundary that face each other and meet at a tip. Two bodies that only touch have no tip."""
    faces = slit_faces(specimen, np.flatnonzero(specimen.on_boundary))
    return _joined(specimen, faces, np.array([tip.node for tip in slit_tips(specimen, ())], dtype=int), 2, is_slit=True)


def half_slits_of(problem: Problem) -> list[Flaw]:
    """The free faces in a half model's planes of symmetry."""
    faces = np.unique(np.concatenate([_NONE, *(plane.free_sides for plane in problem.symmetry_planes)]))
    tips = np.array([tip.node for tip in problem.slit_tips if tip.is_half], dtype=int)
    return _joined(problem.specimen, faces, tips, 1, is_slit=True)


def mirror_sides(problem: Problem) -> Indices:
    """Those of a half model's ligaments, which are no edges of the whole body."""
    planes = [plane for plane in problem.symmetry_planes if plane.is_ligament]
    return np.concatenate([_NONE, *(plane.condition.part.sides for plane in planes)])


def _joined(specimen: Specimen, sides: Indices, tips: Indices, layers: int, is_slit: bool) -> list[Flaw]:
    """A flaw for each connected set of sides that has a tip. So many `layers` of sides lie on one another."""
    ends = specimen.side_ends[sides]
    lengths = np.linalg.norm(specimen.points[ends[:, 1]] - specimen.points[ends[:, 0]], axis=1) / layers
    piece, tips = pieces_of(ends, len(specimen.points)), np.intersect1d(tips, ends)
    return [
        Flaw(
            specimen.points[ends[own]], lengths[own].sum(), specimen.points[tips[piece[tips] == n]], sides[own], is_slit
        )
        for n in np.unique(piece[tips])
        for own in [piece[ends[:, 0]] == n]
    ]


def cracks_of(specimen: Specimen, cracks: tuple[Segment, ...], mirrors: Indices = _NONE) -> list[Flaw]:
    """Those that end inside the body, or on the sides that are `mirrors`."""
    corners, rim = specimen.points[specimen.cells], _rim(specimen, mirrors)
    near, found = 4 * TOLERANCE * specimen.extent, []
    for crack in cracks:
        ends = np.array([crack.start, crack.end])
        tips = [end for end in ends if depth_in(corners, end).max() > -near and distances(end, rim).min() > near]
        if tips:
            found.append(Flaw(ends[None], float(np.hypot(*(ends[1] - ends[0]))), np.array(tips), _NONE))
    return found


def least_room(specimen: Specimen, flaws: list[Flaw], mirrors: Indices = _NONE) -> float:
    """The least of each flaw's length for a tip, and of each tip's distance from an edge or another flaw.

    ξ must be small beside that. A tip that lies on another flaw is no tip.
    """
    rooms = []
    for flaw in flaws:
        rim = _rim(specimen, np.append(flaw.sides, mirrors))
        others = np.concatenate([rim, *(each.segments for each in flaws if each is not flaw)])
        gaps = [float(distances(tip, others).min()) for tip in flaw.tips]
        gaps = [gap for gap in gaps if gap > 4 * TOLERANCE * specimen.extent]
        rooms += [*gaps, flaw.length / len(gaps)] if gaps else []
    return float(min(rooms, default=min(flaw.length for flaw in flaws)))


def reentrant_corners(specimen: Specimen, slit_faces: Indices) -> Floats:
    """The roots of the notches, and the other corners at which the stress is singular, but for the slits' tips."""
    arriving, leaving = _headings(specimen, _rim_sides(specimen, slit_faces))
    return specimen.points[(cross(arriving, leaving) < 0) & ((arriving * leaving).sum(axis=1) < _CORNER)]


def distances(point: Floats, segments: Floats) -> Floats:
    start, along = segments[:, 0], segments[:, 1] - segments[:, 0]
    share = np.clip(((point - start) * along).sum(axis=1) / (along**2).sum(axis=1), 0, 1)
    return np.linalg.norm(point - start - share[:, None] * along, axis=1)


def _rim(specimen: Specimen, but: Indices) -> Floats:
    return specimen.points[specimen.side_ends[_rim_sides(specimen, but)]]


def _rim_sides(specimen: Specimen, but: Indices) -> Indices:
    return np.setdiff1d(np.flatnonzero(specimen.on_boundary), but)


def _headings(specimen: Specimen, sides: Indices) -> Floats:
    """The directions in which these sides arrive at each node, and leave it. They are zero where none does."""
    ends = specimen.side_ends[sides]
    along = specimen.points[ends[:, 1]] - specimen.points[ends[:, 0]]
    headings = np.zeros((2, *specimen.points.shape))
    headings[0, ends[:, 1]] = headings[1, ends[:, 0]] = along / np.linalg.norm(along, axis=1, keepdims=True)
    return headings

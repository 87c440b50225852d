"""The pre-existing cracks of a plane specimen: slits in the mesh, entries of `cracks`, and lines with `phase: 0`.

`fronts.py` finds those of a solid.
"""

from dataclasses import dataclass

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.case.sections import InitialCrack
from at1sim.mesh.forest import Forest
from at1sim.mesh.measures import side_vectors, unit
from at1sim.mesh.selection import TOLERANCE, depth_in, slit_faces
from at1sim.mesh.specimen import Specimen, connected_components, cross, find_sets
from at1sim.problem.initial_cracks import broken_sides
from at1sim.problem.problem import Problem
from at1sim.problem.slits import slit_tips
from at1sim.studies.verify.facets import distances, facets_of_sides

CORNER = np.cos(np.pi / 4)  # the cosine of the turn at a corner. A lesser turn stands for a curve
NO_SIDES = np.empty(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Precrack:
    facets: Floats
    length: float
    tips: Floats
    sides: Indices  # a slit's faces, or an inner line with `phase: 0`. An entry of `cracks` has none
    is_slit: bool = False

    @property
    def far_end(self) -> Floats:
        """Its furthest point from its first tip."""
        points = self.facets.reshape(-1, 2)
        return points[np.linalg.norm(points - self.tips[0], axis=1).argmax()]

    @property
    def axes_at_tips(self) -> tuple[Floats, Floats]:
        """The direction straight ahead of each tip, and the crack's normal there."""
        nearest = self.facets[[distances(tip, self.facets).argmin() for tip in self.tips]]
        return unit(self.tips - nearest.mean(axis=1)), unit(side_vectors(nearest))

    def smallest_feature(self, others: Floats, tolerance: float) -> float:
        """The shortest way from a tip to the other facets, or its length per tip. A tip on one of them is ignored."""
        gaps = [gap for tip in self.tips if (gap := float(distances(tip, others).min())) > tolerance]
        return min(*gaps, self.length / len(gaps)) if gaps else np.inf

    def __str__(self) -> str:
        start, tip = (f"({x:.6g}, {y:.6g})" for x, y in (self.far_end, self.tips[0]))
        return f"a {'slit' if self.is_slit else 'crack'} of length {self.length:.6g} from {start} to {tip}"


def precracks_of(problem: Problem) -> list[Precrack]:
    specimen, sides = problem.specimen, inner_broken_sides(problem)
    cracks = cracks_of(specimen, problem.case.cracks, mirror_sides(problem))
    counts = np.bincount(specimen.side_nodes[sides].ravel())
    ends = np.setdiff1d(np.flatnonzero(counts == 2), specimen.side_nodes[specimen.on_boundary])
    return slits_of(specimen) + half_slits_of(problem) + cracks + _connected(specimen, sides, ends, 2, is_slit=False)


def inner_broken_sides(problem: Problem) -> Indices:
    """The inner sides with `phase: 0`, each as a side of both its cells."""
    forest = Forest.of(problem.specimen)
    broken = np.concatenate([broken_sides(each, forest) for each in problem.conditions])
    return np.flatnonzero(find_sets(broken, problem.specimen.side_nodes) >= 0)


def slits_of(specimen: Specimen) -> list[Precrack]:
    """Edges of the boundary that face each other and meet at a tip. Two bodies that only touch have no tip."""
    faces = slit_faces(specimen, np.flatnonzero(specimen.on_boundary))
    tips = np.array([tip.node for tip in slit_tips(specimen, ())], dtype=int)
    return _connected(specimen, faces, tips, 2, is_slit=True)


def half_slits_of(problem: Problem) -> list[Precrack]:
    """The free faces in a half model's planes of symmetry."""
    faces = np.unique(np.concatenate([NO_SIDES, *(plane.free_sides for plane in problem.symmetry_planes)]))
    tips = np.array([tip.node for tip in problem.slit_tips if tip.is_half], dtype=int)
    return _connected(problem.specimen, faces, tips, 1, is_slit=True)


def mirror_sides(problem: Problem) -> Indices:
    """The sides on a half model's ligaments. They bound the mesh, but not the whole body."""
    planes = [plane for plane in problem.symmetry_planes if plane.is_ligament]
    return np.concatenate([NO_SIDES, *(plane.condition.part.sides for plane in planes)])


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


def cracks_of(specimen: Specimen, cracks: tuple[InitialCrack, ...], mirrors: Indices = NO_SIDES) -> list[Precrack]:
    """The `cracks` that have a tip: an end inside the body, or on one of the `mirrors`."""
    corners, boundary = specimen.points[specimen.cells], facets_of_sides(specimen, outer_sides(specimen, mirrors))
    near, found = 4 * TOLERANCE * specimen.extent, []
    for crack in cracks:
        ends = np.array([crack.start, crack.end])
        tips = [end for end in ends if depth_in(corners, end).max() > -near and distances(end, boundary).min() > near]
        if tips:
            found.append(Precrack(ends[None], float(np.hypot(*(ends[1] - ends[0]))), np.array(tips), NO_SIDES))
    return found


def smallest_feature(specimen: Specimen, precracks: list[Precrack], mirrors: Indices = NO_SIDES) -> float:
    """The length that ξ must be small beside: the shortest ligament, or the shortest crack length per tip.

    A ligament runs from a tip to the boundary or to another precrack.
    """
    least = np.inf
    for precrack in precracks:
        boundary = facets_of_sides(specimen, outer_sides(specimen, np.append(precrack.sides, mirrors)))
        others = np.concatenate([boundary, *(each.facets for each in precracks if each is not precrack)])
        least = min(least, precrack.smallest_feature(others, 4 * TOLERANCE * specimen.extent))
    return float(least if least < np.inf else min(precrack.length for precrack in precracks))


def reentrant_corners(specimen: Specimen, slit_faces: Indices) -> Floats:
    """Notch roots and other corners with a singular stress, apart from the tips of slits."""
    start, end = specimen.side_nodes[outer_sides(specimen, slit_faces)].T
    along = specimen.points[end] - specimen.points[start]
    arriving, leaving = np.zeros((2, *specimen.points.shape))  # the boundary's unit tangents at each node
    arriving[end] = leaving[start] = along / np.linalg.norm(along, axis=1, keepdims=True)
    return specimen.points[(cross(arriving, leaving) < 0) & ((arriving * leaving).sum(axis=1) < CORNER)]


def outer_sides(specimen: Specimen, excluded: Indices) -> Indices:
    return np.setdiff1d(np.flatnonzero(specimen.on_boundary), excluded)

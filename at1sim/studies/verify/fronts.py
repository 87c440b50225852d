"""The pre-existing cracks of a solid. A crack's front is the part of its rim that has material ahead of it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from at1sim.arrays import Floats, Indices, Mask
from at1sim.mesh.cutting import crack_vector, depths_behind_sides
from at1sim.mesh.measures import side_vectors, unit
from at1sim.mesh.selection import TOLERANCE, slit_faces
from at1sim.mesh.specimen import Specimen, connected_components, set_labels, side_ends
from at1sim.problem.problem import Problem
from at1sim.studies.verify.facets import distances, facet_nodes, facets_of_shape, facets_of_sides, points_on
from at1sim.studies.verify.paths import divided, rough_place
from at1sim.studies.verify.precracks import CORNER, NO_SIDES, Precrack, inner_broken_sides, outer_sides

_TIPS, _SAMPLES, _PROBES = 256, 64, 32  # across a crack; and along a front, for its ligament
_STEP = 1e-4  # of the body's extent
_FOLDED = 0.9  # the cosine of half the angle between the faces that meet at a front
_RUNS_INTO = 0.5  # the sine of the angle between a front and a face


@dataclass(frozen=True, eq=False, kw_only=True)
class Front(Precrack):
    """Its `tips` are points along the front, and its `length` is the furthest that any point of it lies from them."""

    ahead: Floats
    normals: Floats
    span: float  # the length of the front

    @property
    def axes_at_tips(self) -> tuple[Floats, Floats]:
        return self.ahead, self.normals

    def smallest_feature(self, others: Floats, tolerance: float) -> float:
        """A face that the front runs into bounds no ligament. The lower quartile passes over a front's oblique end."""
        tangents, facing, gaps = np.cross(self.ahead, self.normals), unit(side_vectors(others)), []
        for tip in range(0, len(self.tips), 1 + len(self.tips) // _PROBES):
            beside = others[abs(facing @ tangents[tip]) < _RUNS_INTO]
            gaps.append(distances(self.tips[tip], beside).min(initial=self.length))
        return float(np.quantile([gap for gap in gaps if gap > tolerance] or self.length, 0.25))

    def __str__(self) -> str:
        middle = self.tips[np.linalg.norm(self.tips - self.tips.mean(axis=0), axis=1).argmin()]
        kind = "slit" if self.is_slit else "crack"
        return f"a {kind} about {self.length:.2g} deep, with a front of length {self.span:.3g} at {rough_place(middle)}"


def fronts_of(problem: Problem) -> list[Precrack]:
    """Slits, the free faces of half models, entries of `cracks`, and inner faces with `phase: 0`."""
    specimen, inner = problem.specimen, inner_broken_sides(problem)
    inner = inner[np.unique(set_labels(specimen.side_nodes[inner]), return_index=True)[1]]
    found = _connected(specimen, slit_faces(specimen, np.flatnonzero(specimen.on_boundary)), 2, is_slit=True)
    for free_sides in {plane.free_sides.tobytes(): plane.free_sides for plane in problem.symmetry_planes}.values():
        found += _connected(specimen, free_sides, 1, is_slit=True)
    for corners in problem.cracks:
        rim = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
        normals = np.tile(unit(crack_vector(corners)), (len(rim), 1))
        found += _with_front(specimen, facets_of_shape(corners), rim, normals, NO_SIDES, is_slit=False)
    return found + _connected(specimen, inner, 1, is_slit=False)


def _connected(specimen: Specimen, sides: Indices, layers: int, is_slit: bool) -> list[Precrack]:
    """A precrack for each connected set of faces. `layers` of them end together at a front."""
    nodes, found = specimen.side_nodes[sides], []
    piece = connected_components(nodes, len(specimen.points))[nodes[:, 0]]
    for own in (sides[piece == number] for number in np.unique(piece)):
        ends, normals, outward = _edges_of(specimen, own)
        label = set_labels(ends)
        together = np.linalg.norm([np.bincount(label, axis) for axis in outward.T], axis=0)
        rim = np.unique(label, return_index=True)[1][(np.bincount(label) == layers) & (together > _FOLDED * layers)]
        facets = facets_of_sides(specimen, own)
        found += _with_front(specimen, facets, specimen.points[ends[rim]], normals[rim], own, is_slit)
    return found


def _edges_of(specimen: Specimen, sides: Indices) -> tuple[Indices, Floats, Floats]:
    """For each edge of each facet: its ends, the facet's normal, and the direction out of the facet in its plane."""
    nodes = facet_nodes(specimen, sides)
    ends, normals = side_ends(nodes), unit(side_vectors(specimen.points[nodes])).repeat(3, axis=0)
    return ends, normals, unit(np.cross(specimen.points[ends[:, 1]] - specimen.points[ends[:, 0]], normals))


def _with_front(
    specimen: Specimen, facets: Floats, rim: Floats, normals: Floats, sides: Indices, is_slit: bool
) -> list[Precrack]:
    """The crack, if it has a front. The edges of the `rim` run counter-clockwise round their `normals`."""
    size = min(float(np.linalg.norm(np.ptp(facets, axis=(0, 1)))), specimen.extent)
    tips, edge, lengths = divided(rim, size / _TIPS)
    ahead = unit(np.cross(rim[:, 1] - rim[:, 0], normals))[edge]
    step = _STEP * specimen.extent * ahead
    is_front = _is_in_body(specimen, tips + step) & _is_in_body(specimen, tips - step)
    if not is_front.any():
        return []
    tips, edge = tips[is_front], edge[is_front]
    points = points_on(facets, size / _SAMPLES, KDTree(specimen.points[:1]), specimen.extent)
    depth = KDTree(tips).query(points[_is_in_body(specimen, points)])[0].max(initial=size / _SAMPLES)
    span = float(lengths[is_front].sum())
    return [Front(facets, float(depth), tips, sides, is_slit, ahead=ahead[is_front], normals=normals[edge], span=span)]


def _is_in_body(specimen: Specimen, points: Floats) -> Mask:
    """Its boundary included."""
    corners, tolerance = specimen.points[specimen.cells], 4 * TOLERANCE * specimen.extent
    centres, is_inside = corners.mean(axis=1), np.zeros(len(points), dtype=bool)
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1) + tolerance
    nearby = KDTree(points).query_ball_point(centres, radii)
    cell, point = np.arange(len(centres)).repeat([len(each) for each in nearby]), np.concatenate(nearby).astype(int)
    depths = depths_behind_sides(corners[cell] - points[point, None], np.zeros(3))
    is_inside[point[depths.min(axis=1) > -tolerance]] = True
    return is_inside


def reentrant_edges(specimen: Specimen, excluded: Indices) -> Floats:
    """The roots of notches and other edges with a singular stress, apart from those of the `excluded` faces."""
    ends, normals, outward = _edges_of(specimen, outer_sides(specimen, excluded))
    order = np.argsort(label := set_labels(ends))
    shared = np.flatnonzero(np.diff(label[order]) == 0)
    one, other = order[shared], order[shared + 1]
    is_concave = (outward[one] * normals[other]).sum(axis=1) < 0
    return specimen.points[ends[one[is_concave & ((normals[one] * normals[other]).sum(axis=1) < CORNER)]]]

"""Finding the part of a specimen that a condition describes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.case.expression import Expression, Variables
from at1sim.mesh.cutting import depths_behind_sides
from at1sim.mesh.measures import side_vectors
from at1sim.mesh.specimen import Group, Specimen, distinct_edges, runs_forward, side_ends

# As a share of the specimen's extent. Mesh files often hold only single-precision coordinates.
TOLERANCE = 5e-7


def holds_on(condition: Expression, samples: Floats, extent: float) -> Mask:
    """Whether the condition holds on each of n points, edges or faces, given as (corners, n, coordinates).

    Each comparison is judged on a whole edge or face. So `x < 0.5` takes an edge that ends at 0.5 but not
    one that lies along it, and `x == 0 or x == 1` does not take an edge that joins the two.
    """
    axes, step = dict(zip("xyz", np.moveaxis(samples, -1, 0), strict=False)), TOLERANCE * extent
    moving = sorted(condition.variables) or ["x"]

    def compare(name: str, left: Callable[[Variables], Any], right: Callable[[Variables], Any]) -> Any:
        def gap(**moved: Floats) -> Floats:
            return np.broadcast_to(left(moved) - right(moved), samples.shape[:-1])

        # The tolerance is a distance, carried to the units of the comparison by its own slope.
        here = gap()
        changes = np.array([[gap(**{name: axes[name] + way}) - here for name in moving] for way in (step, -step)])
        tolerance = np.fmax.reduce(np.fmin.reduce(abs(changes)))
        tolerance = np.where(np.isfinite(tolerance), tolerance, 0)
        if name in ("equal", "not_equal"):
            return (abs(here) <= tolerance).all(axis=0) ^ (name == "not_equal")
        sign = 1 if name.startswith("less") else -1
        excess = sign * here
        # `abs(y - 1) < 1e-9` is a band thinner than the tolerance. No move leads deeper into it.
        is_thin = (tolerance > 0) & (sign * changes > -0.1 * tolerance).all(axis=(0, 1))
        within = (excess <= tolerance).all(axis=0)
        return within if name.endswith("equal") else within & ((excess < -tolerance) | is_thin).any(axis=0)

    return np.broadcast_to(condition(axes, compare), samples.shape[1:-1]) != 0


def part_where(specimen: Specimen, condition: Expression) -> Group:
    """The sides, lines and single nodes of the boundary that satisfy the condition, or inner ones if none does."""
    points, corners, extent = specimen.points, specimen.side_nodes, specimen.extent
    searched = np.flatnonzero(specimen.on_boundary)
    nodes, cells = np.unique(corners[searched]), searched[:0]
    sides = searched[holds_on(condition, points[corners[searched].T], extent)]
    if not len(sides):
        holds, searched = holds_on(condition, points[corners.T], extent), np.arange(len(corners))
        sides, cells = np.flatnonzero(holds), np.flatnonzero(holds.reshape(len(specimen.cells), -1).all(axis=1))
        sides = sides[runs_forward(corners[sides])]
    covered = np.unique(corners[sides])
    lone = np.setdiff1d(nodes[holds_on(condition, points[None, nodes], extent)], covered)
    if not len(sides) and (specimen.cell.dimension == 3 or not len(lone)):
        anywhere = np.flatnonzero(holds_on(condition, points[None], extent))
        # A line through a solid has its ends on the boundary.
        is_line = len(lone) and len(_edges_among(specimen, searched, np.setdiff1d(anywhere, lone), anywhere, condition))
        lone = anywhere if is_line or not len(lone) else lone
    if len(lone) and len(covered):
        from scipy.spatial import KDTree

        # A node that faces a chosen side's corner across a slit belongs to the other face.
        distance, _ = KDTree(points[covered]).query(points[lone])
        lone = lone[distance > 4 * TOLERANCE * extent]
    return Group(lone, sides, cells, _edges_among(specimen, searched, lone, np.append(lone, covered), condition))


def _edges_among(specimen: Specimen, sides: Indices, some: Indices, both: Indices, condition: Expression) -> Indices:
    """The edges of a solid's sides on which the condition holds, with an end in `some` and both ends in `both`."""
    if specimen.cell.dimension == 2 or not len(some):
        return Group().edges
    faces = specimen.side_nodes[sides]
    ends = side_ends(faces[np.isin(faces, some).any(axis=1)])
    ends = ends[np.isin(ends, some).any(axis=1) & np.isin(ends, both).all(axis=1)]
    ends = distinct_edges(ends)
    return ends[holds_on(condition, specimen.points[ends.T], specimen.extent)]


def partly_taken(specimen: Specimen, condition: Expression, part: Group) -> Floats:
    """The middles of the boundary's sides that are left out, although the condition holds near a corner of them."""
    corners = specimen.points[specimen.side_nodes[np.setdiff1d(np.flatnonzero(specimen.on_boundary), part.sides)].T]
    holds = [holds_on(condition, near + (corners - near) / 4, specimen.extent) for near in corners]
    return corners.mean(axis=0)[np.any(holds, axis=0)]


def slit_faces(specimen: Specimen, sides: Indices) -> Indices:
    """Those of the sides whose middle lies on an opposite side of the boundary, as on a slit."""
    from scipy.spatial import KDTree

    boundary, tolerance = np.flatnonzero(specimen.on_boundary), 2 * TOLERANCE * specimen.extent
    sides = np.intersect1d(sides, boundary)
    own, others = (specimen.points[specimen.side_nodes[each]] for each in (sides, boundary))
    middles, count = own.mean(axis=1), min(6 * (specimen.cell.dimension - 1), len(boundary))
    row, near = np.arange(len(sides)).repeat(count), KDTree(others.mean(axis=1)).query(middles, k=count)[1].ravel()
    is_opposite = np.einsum("sj,sj->s", side_vectors(own)[row], side_vectors(others)[near]) < 0
    row, (cell, side) = row[is_opposite], np.divmod(boundary[near[is_opposite]], len(specimen.cell.sides))
    depths = depths_behind_sides(specimen.points[specimen.cells[cell]] - middles[row, None], np.zeros(own.shape[2]))
    touches = (depths.min(axis=1) >= -tolerance) & (depths[np.arange(len(row)), side] <= tolerance)
    return sides[np.unique(row[touches])]


def depth_in(corners: Floats, point: Floats) -> Floats:
    """The signed distance from the point to each cell's nearest side, positive inside the cell."""
    return depths_behind_sides(corners, point).min(axis=1)

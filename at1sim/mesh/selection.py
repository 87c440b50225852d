"""Finding the part of a specimen that a condition or a segment describes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.case.expression import Expression, Variables
from at1sim.mesh.specimen import Group, Specimen, cross

# As a share of the specimen's extent. Mesh files often hold only single-precision coordinates.
TOLERANCE = 5e-7


def holds_on(condition: Expression, samples: Floats, extent: float) -> Mask:
    """Whether the condition holds on each of n points, or edges, given as (1 or 2 ends, n, 2).

    Each comparison is judged on a whole edge. So `x < 0.5` takes an edge that ends at 0.5 but not
    one that lies along it, and `x == 0 or x == 1` does not take an edge that joins the two.
    """
    x, y, step = samples[..., 0], samples[..., 1], TOLERANCE * extent

    def compare(name: str, left: Callable[[Variables], Any], right: Callable[[Variables], Any]) -> Any:
        def gap(**moved: Floats) -> Floats:
            return np.broadcast_to(left(moved) - right(moved), x.shape)

        # The tolerance is a distance, carried to the units of the comparison by its own slope.
        here = gap()
        changes = np.array([[gap(x=x + way) - here, gap(y=y + way) - here] for way in (step, -step)])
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

    return np.broadcast_to(condition({"x": x, "y": y}, compare), x.shape[1:]) != 0


def part_where(specimen: Specimen, condition: Expression) -> Group:
    """The boundary edges and single boundary nodes that satisfy the condition, or inner ones if none does."""
    points, ends = specimen.points, specimen.side_nodes
    sides = np.flatnonzero(specimen.on_boundary)
    nodes = np.unique(ends[sides])
    sides = sides[holds_on(condition, points[ends[sides].T], specimen.extent)]
    cells = sides[:0]
    if not len(sides):
        holds = holds_on(condition, points[ends.T], specimen.extent)
        sides = np.flatnonzero(holds & (ends[:, 0] < ends[:, 1]))  # an inner edge is a side of two cells
        cells = np.flatnonzero(holds.reshape(specimen.cells.shape).all(axis=1))
    covered = np.unique(specimen.side_nodes[sides])
    lone = np.setdiff1d(nodes[holds_on(condition, points[None, nodes], specimen.extent)], covered)
    if not len(lone) and not len(sides):
        lone = np.flatnonzero(holds_on(condition, points[None], specimen.extent))
    if len(lone) and len(covered):
        from scipy.spatial import KDTree

        # A node that faces a chosen edge's end across a slit belongs to the other face.
        distance, _ = KDTree(points[covered]).query(points[lone])
        lone = lone[distance > 4 * TOLERANCE * specimen.extent]
    return Group(lone, sides, cells)


def partly_taken(specimen: Specimen, condition: Expression, part: Group) -> Floats:
    """The middles of the boundary edges that are left out, although the condition holds on a quarter of them."""
    start, end = specimen.points[specimen.side_nodes[np.setdiff1d(np.flatnonzero(specimen.on_boundary), part.sides)].T]
    quarters = [np.array([near, 0.75 * near + 0.25 * far]) for near, far in ((start, end), (end, start))]
    return ((start + end) / 2)[np.logical_or(*(holds_on(condition, each, specimen.extent) for each in quarters))]


def slit_faces(specimen: Specimen, sides: Indices) -> Indices:
    """Those of the sides that coincide with an opposite side of the boundary, as a slit's faces do."""
    from scipy.spatial import KDTree

    boundary = np.flatnonzero(specimen.on_boundary)
    sides = np.intersect1d(sides, boundary)
    start, end = specimen.points[specimen.side_nodes[boundary].T]
    first, last = specimen.points[specimen.side_nodes[sides].T]
    middles = (first + last) / 2
    _, near = KDTree((start + end) / 2).query(middles, k=min(6, len(boundary)))
    along, offset = (end - start)[near], middles[:, None] - start[near]
    share = np.clip((offset * along).sum(axis=2) / (along**2).sum(axis=2), 0, 1)
    touches = np.linalg.norm(offset - share[..., None] * along, axis=2) <= 2 * TOLERANCE * specimen.extent
    return sides[(touches & (np.einsum("sni,si->sn", along, last - first) < 0)).any(axis=1)]


def depth_in(corners: Floats, point: Floats) -> Floats:
    """The signed distance from the point to each cell's nearest side, positive inside the cell."""
    sides = np.roll(corners, -1, axis=1) - corners
    return (cross(sides, point - corners) / np.linalg.norm(sides, axis=2)).min(axis=1)


def cells_cut_by(points: Floats, cells: Indices, start: Floats, end: Floats, extent: float) -> Mask:
    """One row of cells along the segment. Where it runs on mesh lines, the row is on its left."""
    along = (end - start) / np.hypot(*(end - start))
    nudge = 1e-9 * extent
    start = start + nudge * (np.array([-along[1], along[0]]) + 2 * along)
    end = end + nudge * (np.array([-along[1], along[0]]) - 2 * along)
    offsets = cross(along, points - start)[cells]
    cut = (offsets.min(axis=1) < 0) & (offsets.max(axis=1) > 0)
    corners = points[cells[cut]]
    sides = np.roll(corners, -1, axis=1) - corners
    beyond_a_side = (cross(sides, start - corners) < 0) & (cross(sides, end - corners) < 0)
    cut[cut] = ~beyond_a_side.any(axis=1)
    return cut

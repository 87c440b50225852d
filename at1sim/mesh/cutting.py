"""The layer of cells that a straight or flat crack cuts: a segment in the plane, and a polygon in a solid."""

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, over_columns
from at1sim.mesh.measures import side_vectors
from at1sim.mesh.reference_cells import reference_cell
from at1sim.mesh.specimen import cross

_MOST_STRAIGHT_CORNERS = 16  # a polygon with more stands for a curve
_NUDGE = 1e-9  # of the body's extent


def crack_vector(corners: Floats) -> Floats:
    """A segment's left normal times its length, or a polygon's right-handed normal times its area."""
    if corners.shape[1] == 2:
        return -side_vectors(corners)
    return np.cross(corners - corners[0], np.roll(corners, -1, axis=0) - corners[0]).sum(axis=0) / 2


def cells_cut_by(points: Floats, cells: Indices, corners: Floats, extent: float) -> Mask:
    """Where the crack runs between cells, those on the side of its normal. One that only touches its rim is left.

    A curved rim clips many cells by a sliver, so it takes only those whose section has its centre inside, if any has.
    """
    normal, nudge = (vector := crack_vector(corners)) / np.linalg.norm(vector), _NUDGE * extent
    heights = ((points - corners[0]) @ normal - nudge)[cells]
    cut = (over_columns(np.minimum, heights) < 0) & (over_columns(np.maximum, heights) > 0)
    patches, corners = points[cells[cut]], corners + nudge * normal
    if len(corners) == 2:
        along = 2 * nudge * normal[::-1] * [1, -1]
        cut[cut] = meet_segment(patches, corners[0] + along, corners[1] - along)
        return cut
    # The cell's section lies inside the polygon, or else the polygon's rim passes through the cell.
    is_met = _is_inside(_section_centres(patches, heights[cut]), corners, normal)
    if len(corners) > _MOST_STRAIGHT_CORNERS and is_met.any():
        cut[cut] = is_met
        return cut
    low, high = patches.min(axis=1), patches.max(axis=1)
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        along = (end - start) * (2 * nudge / np.linalg.norm(end - start))
        inwards = np.cross(normal, along)
        near = ~is_met & ((low <= np.maximum(start, end) + nudge) & (high >= np.minimum(start, end) - nudge)).all(
            axis=1
        )
        is_met[near] = meet_segment(patches[near], start + inwards + 2 * along, end + inwards - 2 * along)
    cut[cut] = is_met
    return cut


def distances_beyond(points: Floats, corners: Floats) -> Floats:
    """How far each point lies outside the crack's rim, measured in its plane, or 0."""
    normal = (vector := crack_vector(corners)) / np.linalg.norm(vector)
    points, nearest = points - np.outer((points - corners[0]) @ normal, normal), np.full(len(points), np.inf)
    for start, along in zip(corners, np.roll(corners, -1, axis=0) - corners, strict=True):
        share = np.clip((points - start) @ along / (along @ along), 0, 1)
        nearest = np.minimum(nearest, np.linalg.norm(points - start - np.outer(share, along), axis=1))
    return nearest if len(corners) == 2 else nearest * ~_is_inside(points, corners, normal)


def crack_width(corners: Floats) -> float:
    """A segment's length, or a polygon's extent along its shorter principal axis."""
    axes = np.linalg.svd(corners - corners.mean(axis=0), full_matrices=False)[2]
    return float(np.ptp(corners @ axes[corners.shape[1] - 2]))


def depths_behind_sides(patches: Floats, point: Floats) -> Floats:
    """The signed distance from the point to each side of each cell, positive inside, as (cells, sides)."""
    sides = patches[:, reference_cell(len(point), patches.shape[1]).sides]
    outward = side_vectors(sides)
    return np.einsum("csj,csj->cs", sides.mean(axis=2) - point, outward) / np.linalg.norm(outward, axis=2)


def meet_segment(patches: Floats, start: Floats, end: Floats, margin: float = 0.0) -> Mask:
    """Whether a segment passes through each convex cell, grown by a margin, by Cyrus and Beck's clipping."""
    first, last = (depths_behind_sides(patches, each) + margin for each in (start, end))
    crossing = first / np.where((first < 0) != (last < 0), first - last, 1)
    enters, leaves = np.where(first < 0, crossing, 0).max(axis=1), np.where(last < 0, crossing, 1).min(axis=1)
    return (enters <= leaves) & ~((first < 0) & (last < 0)).any(axis=1)


def _section_centres(patches: Floats, heights: Floats) -> Floats:
    """The mean of the points at which each cell's edges cross the plane."""
    start, end = reference_cell(3, patches.shape[1]).edges.T
    crosses = (heights[:, start] < 0) != (heights[:, end] < 0)
    share = heights[:, start] / np.where(crosses, heights[:, start] - heights[:, end], 1)
    places = patches[:, start] + share[..., None] * (patches[:, end] - patches[:, start])
    return np.einsum("ce,cej->cj", crosses, places) / crosses.sum(axis=1, keepdims=True)


def _is_inside(points: Floats, corners: Floats, normal: Floats) -> Mask:
    """Whether points in a polygon's plane are inside it, by their winding number."""
    axes, turned = np.delete(np.arange(3), abs(normal).argmax()), np.zeros(len(points))
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        first, second = (start - points)[:, axes], (end - points)[:, axes]
        turned += np.arctan2(cross(first, second), np.einsum("pj,pj->p", first, second))
    return abs(turned) > np.pi

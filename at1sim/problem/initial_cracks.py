"""The cells that are broken before any load: those on an entry of `cracks`, or on an inner line with `phase: 0`."""

from collections.abc import Iterator, Sequence

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, over_columns
from at1sim.case.sections import Segment
from at1sim.mesh.forest import Forest
from at1sim.mesh.selection import TOLERANCE, cells_cut_by, depth_in
from at1sim.mesh.specimen import Group, connected_components, cross, edge_keys, side_ends
from at1sim.problem.boundaries import Condition

_PARALLEL = 1e-3  # a sine
_NO_CONTACT = 1e-4  # the stiffness goes as the fourth power of the normal's length
_ROUNDING = 5e-5  # of the body's diagonal
_UP = np.array([-0.01, 1.0])  # tilted, so that a vertical line has an upper side too


def crack_normals(cracks: Sequence[Segment], conditions: Sequence[Condition], forest: Forest) -> Floats:
    """The unit normal of the initial crack in each cell, or zero where there is none, as (cells, 2).

    Where cracks meet at an angle, the contact of one would lock the other. There the normal is too short to resist.
    """
    normals, is_shared = np.zeros((len(forest.cells), 2)), np.zeros(len(forest.cells), dtype=bool)
    for cells, tangents in _rows(cracks, conditions, forest):
        own = tangents[..., ::-1] * [-1, 1] / np.linalg.norm(tangents, axis=-1, keepdims=True)
        is_shared[cells] |= abs(cross(normals[cells], own)) > _PARALLEL
        normals[cells] = own
    normals[is_shared] *= _NO_CONTACT
    return normals


def _rows(cracks: Sequence[Segment], conditions: Sequence[Condition], forest: Forest) -> Iterator[tuple[Mask, Floats]]:
    """The cells that each crack breaks, and its direction in them."""
    for condition in conditions:
        if len(edges := broken_edges(condition, forest)):
            tangents = _tangents_beside(edges, forest)
            yield (cells := over_columns(np.logical_or, tangents != 0)), tangents[cells]
    ends, tolerance = np.array([(each.start, each.end) for each in cracks]), 4 * TOLERANCE * forest.specimen.extent
    for own, cells in zip(ends, crack_cells(cracks, forest), strict=True):
        for end in own:
            # Two rows that meet at a node may lie on opposite sides of it, and would leave a hinge.
            if (np.linalg.norm(ends - end, axis=2) < tolerance).sum() > 1:
                cells |= depth_in(forest.points[forest.cells], end) > -tolerance
        yield cells, own[1] - own[0]


def crack_cells(cracks: Sequence[Segment], forest: Forest) -> Iterator[Mask]:
    """The cells that each entry of `cracks` cuts."""
    extent = forest.specimen.extent
    for crack in cracks:
        start, end = np.array(crack.start), np.array(crack.end)
        cut, length = cells_cut_by(forest.points, forest.cells, start, end, extent), np.hypot(*(end - start))
        # Along the boundary the body may lie on the segment's right, and typed digits may miss it.
        for way in (-1, 1) if forest.sizes[cut].sum() < length / 2 else ():
            shift = way * _ROUNDING * extent * (end - start)[::-1] * [-1, 1] / length
            shifted = cells_cut_by(forest.points, forest.cells, start + shift, end + shift, extent)
            cut = shifted if forest.sizes[shifted].sum() > 3 * forest.sizes[cut].sum() else cut
        yield cut


def broken_edges(condition: Condition, forest: Forest) -> Indices:
    """The ends of the inner edges on which a condition gives φ = 0 at t = 0, as (edges, 2)."""
    part = condition.part
    if not condition.phase or len(part.cells):
        return np.empty((0, 2), dtype=np.int64)
    edges = forest.sides_of(Group(sides=part.sides[~forest.specimen.on_boundary[part.sides]]))
    edges = edges[condition.phase.unchecked(forest.points[edges].mean(axis=1)) == 0]
    return np.unique(np.sort(edges, axis=1), axis=0)


def _tangents_beside(edges: Indices, forest: Forest) -> Floats:
    """The tangent of a line of edges in the row of cells on one side of it, and zero in all other cells.

    φ = 0 on a line does not separate the body: a whole row of cells must break.
    """
    specimen, along = forest.specimen, np.zeros(forest.points.shape)
    along[edges] = np.diff(forest.points[edges], axis=1)
    weight = np.minimum(np.bincount(edges.ravel(), minlength=len(along)), 2)  # 1 at a tip, and 2 elsewhere on the line
    weight[specimen.side_nodes[specimen.on_boundary]] *= 2
    cells = np.flatnonzero(weight[forest.cells].sum(axis=1) >= 2)  # one that touches only a tip lies ahead of it
    corners = forest.cells[cells]
    nearest = corners[np.arange(len(cells)), weight[corners].argmax(axis=1)]
    # The cells form a strip on each side of the line, joined by the edges that leave it.
    sides, owner = side_ends(corners), np.repeat(np.arange(len(cells)), forest.corners)
    keys, edge = np.unique(edge_keys(sides), return_inverse=True)
    on_line = np.isin(keys, edge_keys(edges))[edge]
    joins = np.column_stack([owner, len(cells) + edge])[(weight[sides] >= 2).any(axis=1) & ~on_line]
    strip = connected_components(joins, len(cells) + len(keys))[: len(cells)]
    # Of the two at each edge the upper one breaks, as for an entry of `cracks` that runs to the right.
    height = np.bincount(strip, (forest.points[corners].mean(axis=1) - forest.points[nearest]) @ _UP)[strip[owner]]
    highest = np.full(len(keys), -np.inf)
    np.maximum.at(highest, edge, height)
    is_broken = np.isin(strip, strip[owner[on_line & (height == highest[edge])]])
    tangents = np.zeros((len(forest.cells), 2))
    tangents[cells[is_broken]] = along[nearest[is_broken]]
    return tangents

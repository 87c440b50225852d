"""The cells that are broken before any load: those on an entry of `cracks`, or on inner sides with `phase: 0`."""

from collections.abc import Iterator, Sequence

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, over_columns
from at1sim.mesh.cutting import cells_cut_by, crack_vector, meet_segment
from at1sim.mesh.forest import Forest
from at1sim.mesh.measures import side_vectors
from at1sim.mesh.selection import TOLERANCE
from at1sim.mesh.specimen import Group, boundary_edges_of, connected_components, find_sets, set_labels, side_ends
from at1sim.problem.boundaries import Condition

_PARALLEL = 1e-3  # a sine
_NO_CONTACT = 1e-4  # the stiffness goes as the fourth power of the normal's length
_ROUNDING = 5e-5  # of the body's diagonal
_UP = np.array([-0.01, 1.0, 1e-3])  # tilted, so that an upright crack has an upper side too


def crack_normals(shapes: Sequence[Floats], conditions: Sequence[Condition], forest: Forest) -> Floats:
    """The unit normal of the initial crack in each cell, or zero where there is none, as (cells, coordinates).

    Where cracks meet at an angle, the contact of one would lock the other. There the normal is too short to resist.
    """
    normals, is_shared = np.zeros((len(forest.cells), forest.cell.dimension)), np.zeros(len(forest.cells), dtype=bool)
    for cells, vectors in _layers(shapes, conditions, forest):
        own, earlier = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True), normals[cells]
        is_shared[cells] |= earlier.any(axis=1) & ((earlier * own).sum(axis=1) ** 2 < 1 - _PARALLEL**2)
        normals[cells] = own
    normals[is_shared] *= _NO_CONTACT
    return normals


def _layers(shapes: Sequence[Floats], conditions: Sequence[Condition], forest: Forest) -> Iterator[tuple[Mask, Floats]]:
    """The cells that each crack breaks, and a normal to it in them."""
    for condition in conditions:
        if len(sides := broken_sides(condition, forest)):
            normals = _normals_beside(sides, forest)
            yield (cells := over_columns(np.logical_or, normals != 0)), normals[cells]
    tolerance = 4 * TOLERANCE * forest.specimen.extent
    for own, cells in zip(shapes, crack_cells(shapes, forest), strict=True):
        # Two layers that meet at a node or along an edge may lie on opposite sides of it, and would leave a hinge.
        is_joint = (np.linalg.norm(np.vstack(shapes) - own[:, None], axis=2) < tolerance).sum(axis=1) > 1
        following = np.roll(np.arange(len(own)), -1 if len(own) > 2 else 0)
        for corner in np.flatnonzero(is_joint & is_joint[following]):
            cells |= meet_segment(forest.points[forest.cells], own[corner], own[following[corner]], tolerance)
        yield cells, crack_vector(own)


def crack_cells(shapes: Sequence[Floats], forest: Forest) -> Iterator[Mask]:
    """The cells that each entry of `cracks` cuts."""
    extent, sections = forest.specimen.extent, forest.box_volumes / forest.sizes
    for corners in shapes:
        cut, vector = cells_cut_by(forest.points, forest.cells, corners, extent), crack_vector(corners)
        # Along the boundary the body may lie behind the crack, and typed digits may miss it.
        for way in (-1, 1) if sections[cut].sum() < (size := np.linalg.norm(vector)) / 2 else ():
            shifted = cells_cut_by(
                forest.points, forest.cells, corners + way * _ROUNDING * extent * vector / size, extent
            )
            cut = shifted if sections[shifted].sum() > 3 * sections[cut].sum() else cut
        yield cut


def broken_sides(condition: Condition, forest: Forest) -> Indices:
    """The corners of the inner sides on which a condition gives φ = 0 at t = 0."""
    part = condition.part
    if not condition.phase or len(part.cells):
        return forest.cell.sides[:0]
    sides = forest.sides_of(Group(sides=part.sides[~forest.specimen.on_boundary[part.sides]]))
    sides = sides[condition.phase.unchecked(forest.points[sides].mean(axis=1)) == 0]
    return sides[np.unique(set_labels(sides), return_index=True)[1]]


def _normals_beside(broken: Indices, forest: Forest) -> Floats:
    """The normal of these sides in the layer of cells on one side of them, and zero in all other cells.

    φ = 0 on a line or a surface does not separate the body: a whole layer of cells must break.
    """
    at_nodes, weight = np.zeros(forest.points.shape), np.zeros(len(forest.points), dtype=np.int64)
    at_nodes[broken] = side_vectors(forest.points[broken])[:, None]
    weight[broken], weight[_front(broken, forest)] = 2, 1
    on_sides = weight[forest.cells][:, forest.cell.sides]
    # A cell that touches only the front lies ahead of it.
    cells = np.flatnonzero((on_sides == 2).any(axis=(1, 2)) | (on_sides.min(axis=2) > 0).any(axis=1))
    corners = forest.cells[cells]
    nearest = corners[np.arange(len(cells)), weight[corners].argmax(axis=1)]
    # The cells form a layer on each side of the crack, joined by the sides that leave it.
    sides = corners[:, forest.cell.sides].reshape(-1, broken.shape[1])
    owner, label = np.arange(len(cells)).repeat(len(forest.cell.sides)), set_labels(sides)
    on_crack = find_sets(broken, sides) >= 0
    joins = np.column_stack([owner, len(cells) + label])[(weight[sides] == 2).any(axis=1) & ~on_crack]
    layer = connected_components(joins, len(cells) + len(label))[: len(cells)]
    # Of the two at each side the upper one breaks, as for an entry of `cracks` that runs to the right.
    offsets = forest.points[corners].mean(axis=1) - forest.points[nearest]
    height, highest = np.bincount(layer, offsets @ _UP[: offsets.shape[1]])[layer[owner]], np.full(len(label), -np.inf)
    np.maximum.at(highest, label, height)
    is_broken = np.isin(layer, layer[owner[on_crack & (height == highest[label])]])
    normals = np.zeros((len(forest.cells), forest.cell.dimension))
    normals[cells[is_broken]] = at_nodes[nearest[is_broken]]
    return normals


def _front(broken: Indices, forest: Forest) -> Indices:
    """The nodes at which these sides end inside the body."""
    if forest.cell.dimension == 2:
        return np.setdiff1d(np.flatnonzero(np.bincount(broken.ravel()) == 1), forest.boundary_sides)
    rim = boundary_edges_of(broken)
    return np.unique(rim[find_sets(side_ends(forest.boundary_sides), rim) < 0])

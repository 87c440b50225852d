"""How far the fastest tip, or point of a front, has run since the last row.

The gain in crack length would add up the branches.
"""

from functools import lru_cache

import numpy as np

from at1sim.arrays import Floats, Indices, over_columns
from at1sim.linalg.reductions import least
from at1sim.mesh.contours import tetrahedra_of, zero_set
from at1sim.mesh.specimen import connected_components
from at1sim.solver.solution import Solution

_FRONT_PHASE = 0.25
_NEAREST = {2: 6, 3: 24}  # by dimension: pieces of the old outline, among which the nearest point is sought


@lru_cache(maxsize=1)  # a column and a warning both want it
def advance(solution: Solution) -> float:
    """The furthest that the outline of a crack has moved. One that is new since the last row does not count."""
    space, phase, before = solution.body.space, solution.crack.phase, solution.previous_phase
    if least(before) >= _FRONT_PHASE or not solution.has_cracked_further:
        return 0.0
    forest = space.partition.whole
    if forest.cell.dimension == 3:
        return furthest_move(forest.points, forest.cells, space.by_node(before)[:], space.by_node(phase)[:])
    return furthest_move(space.whole.points, space.whole.unknowns, space.gathered(before), space.gathered(phase))


def furthest_move(points: Floats, cells: Indices, before: Floats, phase: Floats) -> float:
    """The one-sided Hausdorff distance from a contour of φ to the same contour of an earlier φ."""
    from scipy.spatial import KDTree

    is_near = over_columns(np.logical_or, (np.minimum(phase, before) < _FRONT_PHASE).take(cells))
    nodes, local = np.unique(cells[is_near], return_inverse=True)
    cells, points, phase, before = local.reshape(-1, cells.shape[1]), points[nodes], phase[nodes], before[nodes]
    piece = connected_components(cells, len(nodes))
    is_old = np.isin(piece, piece[before < _FRONT_PHASE])
    contour = _isosurface if points.shape[1] == 3 else _contour
    old, new = contour(cells, points, before), contour(cells, points, np.where(is_old, phase, 1.0))
    new = np.unique(new[~np.isnan(new[..., 0])], axis=0)
    if not (len(old) and len(new)):
        return 0.0
    _, near = KDTree(np.nanmean(old, axis=1)).query(new, k=list(range(1, min(_NEAREST[points.shape[1]], len(old)) + 1)))
    # The distance to a crossing bounds that to the outline, so most points need no closer look.
    bound = np.nanmin(np.linalg.norm(old[near] - new[:, None, None], axis=3), axis=(1, 2))
    furthest = 0.0
    for chosen in np.array_split(np.argsort(-bound), 1 + len(bound) // 100):
        if bound[chosen[0]] <= furthest:
            break
        furthest = max(furthest, float(_distances(new[chosen], old[near[chosen]]).max()))
    return furthest


def _contour(cells: Indices, points: Floats, phase: Floats) -> Floats:
    """Where a contour of φ crosses the links between the nodes of each cut cell, as (cells, links, axes), or NaN."""
    is_inside = (phase < _FRONT_PHASE)[cells]
    is_cut = over_columns(np.logical_or, is_inside) & ~over_columns(np.logical_and, is_inside)
    ends = cells[is_cut][:, np.transpose(np.triu_indices(cells.shape[1], 1))]
    (first, second), points = np.moveaxis(phase[ends] - _FRONT_PHASE, 2, 0), points.take(ends, axis=0)
    share = first / np.where((first < 0) != (second < 0), first - second, np.nan)
    return points[:, :, 0] + share[..., None] * (points[:, :, 1] - points[:, :, 0])


def _isosurface(cells: Indices, points: Floats, phase: Floats) -> Floats:
    """That contour in a solid, as (triangles, corners, axes)."""
    tetrahedra = tetrahedra_of(cells)
    contour = zero_set(tetrahedra, phase[tetrahedra] - _FRONT_PHASE)
    return contour.at_corners(points)[contour.triangles]


def _distances(points: Floats, crossings: Floats) -> Floats:
    """From each point to the nearest chord between two crossings of one of its cells, or to the nearest triangle."""
    start, end = (crossings[:, :, ends] - points[:, None, None] for ends in np.triu_indices(crossings.shape[2]))
    along = end - start
    squared = (along**2).sum(axis=3)
    share = np.clip(-(start * along).sum(axis=3) / np.where(squared > 0, squared, 1), 0, 1)
    to_chords = np.nanmin(np.linalg.norm(start + share[..., None] * along, axis=3), axis=(1, 2))
    return to_chords if points.shape[1] == 2 else np.minimum(to_chords, _heights(crossings - points[:, None, None]))


def _heights(corners: Floats) -> Floats:
    """The least height of the origin over those triangles of each row that it lies straight above."""
    parts = np.cross(corners, np.roll(corners, -1, axis=2))
    normals = parts.sum(axis=2, keepdims=True)
    is_above = ((parts * normals).sum(axis=3) > 0).all(axis=2)
    volumes, areas = abs((corners[:, :, 0] * normals[:, :, 0]).sum(axis=2)), np.linalg.norm(normals[:, :, 0], axis=2)
    return np.divide(volumes, areas, out=np.full(areas.shape, np.inf), where=is_above).min(axis=1)

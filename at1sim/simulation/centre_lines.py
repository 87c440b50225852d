"""The cracks as lines, and so their length.

The nodes of a crack's core are sorted into slices by their distance along it from one end. Each connected slice
gives a point, and slices that touch are joined. That is a Reeb graph, so forks and loops need no special care.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array

from at1sim.arrays import Floats, Indices, Mask, over_columns
from at1sim.linalg.reductions import anywhere
from at1sim.mesh.specimen import connected_components, cross
from at1sim.solver.solution import Solution

CORE_PHASE = 0.2
_CELLS_A_SLICE = 2.5  # so that a slice spans the steps of a slanted crack, and no link skips one
_LINKS = np.column_stack(np.triu_indices(4, 1))


def centre_lines(solution: Solution) -> list[Floats]:
    """The cracks as polylines of shape (points, 2), each between two tips, forks or boundary points."""
    if solution.lowest_phase >= CORE_PHASE:
        return []
    body, whole = solution.body, solution.body.space.whole
    unknowns, phase = whole.unknowns, body.space.gathered(solution.crack.phase)
    cells = np.flatnonzero(over_columns(np.logical_or, (phase < CORE_PHASE)[unknowns]))
    core, local = np.unique(unknowns[cells], return_inverse=True)
    points, depth = whole.points[core], CORE_PHASE - phase[core]
    links = local.reshape(-1, 4)[:, _LINKS]
    lengths = np.linalg.norm(points[links[..., 0]] - points[links[..., 1]], axis=2)
    intact = np.broadcast_to(body.properties.intact_xi, solution.crack.point_phase.shape)
    xi = body.partition.by_cell(intact[:, :1])[cells]
    steps = lengths / np.maximum(xi, _CELLS_A_SLICE * lengths.max(axis=1, keepdims=True))
    inside = (depth[links] > 0).all(axis=2) & (lengths > 0)
    links, first = np.unique(np.sort(links[inside], axis=1), axis=0, return_index=True)
    if not len(links):
        return []
    used, links = np.unique(links, return_inverse=True)
    links = links.reshape(-1, 2)
    on_boundary, steps = np.isin(whole.nodes[core[used]], whole.forest.boundary_sides), steps[inside][first]
    if anywhere(solution.load.phase < CORE_PHASE):
        across = _across_slits(points[used], on_boundary, float(whole.forest.sizes[cells].min()))
        links, steps = np.vstack([links, across]), np.append(steps, np.full(len(across), 1e-9))
    return list(_lines(points[used], depth[used], on_boundary, links, _slices(links, steps)))


def _across_slits(points: Floats, on_boundary: Mask, size: float) -> Indices:
    """Links that make one crack of a slit whose two faces are both given φ = 0."""
    from scipy.spatial import KDTree

    return np.flatnonzero(on_boundary)[KDTree(points[on_boundary]).query_pairs(0.6 * size, output_type="ndarray")]


def length_of(lines: list[Floats]) -> float:
    return float(sum(np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in lines))


def _slices(links: Indices, steps: Floats) -> Indices:
    """Label the nodes by connected level set of the distance from one end, which Dijkstra's algorithm gives."""
    from scipy.sparse.csgraph import dijkstra

    count = links.max() + 1
    graph = coo_array((steps, links.T.astype(np.int32)), shape=(count, count)).tocsr()
    piece, distance = connected_components(links, count), np.zeros(count)
    for _ in range(2):  # the node furthest from any node is at an end
        order = np.lexsort((distance, piece))
        ends = order[np.diff(piece[order], append=-1) != 0]
        distance = dijkstra(graph, directed=False, indices=ends, min_only=True)
    level = np.floor(distance + 1e-6)
    return connected_components(links[level[links[:, 0]] == level[links[:, 1]]], count)


def _lines(points: Floats, depth: Floats, on_boundary: Mask, links: Indices, member: Indices) -> Iterator[Floats]:
    centres = np.column_stack([np.bincount(member, depth * axis) / np.bincount(member, depth) for axis in points.T])
    neighbours: dict[int, set[int]] = {number: set() for number in range(len(centres))}
    for first, second in np.unique(member[links], axis=0).tolist():
        if first != second:
            neighbours[first].add(second)
            neighbours[second].add(first)
    # The last slice at an end may be a sliver to one side, so it only says how far the line goes on.
    owner = np.arange(len(centres))
    for leaf in [number for number, others in neighbours.items() if len(others) == 1]:
        if neighbours[leaf]:
            owner[leaf] = inner = neighbours.pop(leaf).pop()
            neighbours[inner].remove(leaf)
    slice_of = owner[owner[member]]

    def ending(chain: list[int]) -> list[Floats]:
        """The points that stand for the chain's first slice, from its very end inwards."""
        end, inner = chain[:2]
        if len(neighbours[end]) != 1:
            return [centres[end]]
        direction = (centres[end] - centres[inner]) / np.linalg.norm(centres[end] - centres[inner])
        offsets, exits = points[slice_of == end] - centres[end], on_boundary[slice_of == end]
        ahead = offsets @ direction
        if not exits.any():
            last = ahead.max() * direction
        elif on_boundary[slice_of == inner].any():  # it runs along an edge or a slit
            last = offsets[ahead.argmax()]
        else:  # it stops where it first meets one
            last = offsets[exits][(abs(cross(direction, offsets)) + ahead / 2)[exits].argmin()]
        return [centres[end] + last, centres[end]][: 1 + (last @ direction > 0)]

    for number in (number for number, others in neighbours.items() if not others):
        own = points[slice_of == number]
        along = np.linalg.svd(own - own.mean(axis=0), full_matrices=False)[2][0]
        extent = (own - own.mean(axis=0)) @ along
        yield own.mean(axis=0) + np.outer([extent.min(), extent.max()], along)
    for chain in _chains(neighbours):
        yield np.array([*ending(chain), *centres[chain[1:-1]], *ending(chain[::-1])[::-1]])


def _chains(neighbours: dict[int, set[int]]) -> Iterator[list[int]]:
    """The graph cut at its ends and forks. Plain loops come last."""
    left = {number: set(others) for number, others in neighbours.items()}
    for start in sorted(left, key=lambda number: len(neighbours[number]) == 2):
        while left[start]:
            chain = [start]
            while left[chain[-1]] and (len(chain) == 1 or len(neighbours[chain[-1]]) == 2):
                chain.append(min(left[chain[-1]]))
                for here, there in itertools.permutations(chain[-2:]):
                    left[here].remove(there)
            yield chain

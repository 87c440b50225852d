"""Warnings that a curve is solved as a polygon, or a curved surface as its facets."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, over_columns, place
from at1sim.case.kinds import quoted
from at1sim.linalg.reductions import anywhere, greatest
from at1sim.mesh.curves import curve_of, sides_around
from at1sim.mesh.measures import side_measures
from at1sim.mesh.smoothing import Chains
from at1sim.mesh.specimen import Specimen, connected_components, directed_keys, edge_keys, find_sets, group_name
from at1sim.mesh.surfaces import Surface
from at1sim.problem.curved import edges_of
from at1sim.problem.problem import Problem
from at1sim.solver.solution import Solution

_DAMAGED_PHASE = 0.95  # so early, because a body under a traction has no state after its crack has run
_NEGLIGIBLE_BULGE = 0.05  # ξ. A polygon that lies so near its curve acts as the curve does
_MODULI = ("mu", "E", "nu")
_BAND = 4.0  # ξ. The width of a crack's band, over which the stress is in effect averaged


class _Corners(NamedTuple):
    """Where two straight sides meet."""

    ends: Floats  # of the edge that two faces share. In the plane, the node twice
    lengths: Floats  # of the sides, across the corner
    turns: Floats  # given as 0 at a true corner, and where the boundary is convex and so concentrates no stress


def on_curves(problem: Problem) -> Iterator[str]:
    case, original = problem.case, problem.original
    for name in case.mesh.curved or ():
        if (curve_of(original.curves, edges_of(original, group_name(original.groups, name) or name)) < 0).all():
            yield case.source.say("mesh.curved", f"{quoted(name)} stays as it is: it is straight between its corners")
    if len(original.curves) and not (case.mesh.refine or case.amr.levels):
        yield case.source.say(
            "mesh.curved" if case.mesh.curved else "mesh.file",
            "its curves stay polygons, because no cell is refined. Raise amr.levels or mesh.refine",
        )


def crack_at_a_corner(problem: Problem, solution: Solution) -> str | None:
    """Warn if a crack nucleates at a corner of a polygon that probably stands for a curve.

    The error is estimated from the singularity at a corner of angle π + θ, where the stress goes as r^(−θ/(π + θ)).
    """
    case, body = problem.case, solution.body
    if not (case.mesh.file and (case.mesh.refine or case.amr.levels)):
        return None
    (ends, lengths, turns), xi = _corners(problem), greatest(body.properties.intact_xi)
    is_significant = lengths * turns / 8 > _NEGLIGIBLE_BULGE * xi
    if not is_significant.any() or not len(starts := _nucleation_sites(solution)):
        return None
    from scipy.spatial import KDTree

    sites, along = KDTree(body.space.whole.points[starts]), ends[:, 1] - ends[:, 0]
    offsets = sites.data[sites.query(ends.mean(axis=1))[1]] - ends[:, 0]
    shares = (offsets * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), np.finfo(float).tiny)
    nearest = ends[:, 0] + np.clip(shares, 0, 1)[:, None] * along
    distance, _ = sites.query(nearest)
    suspects = np.flatnonzero(is_significant & (distance < xi))
    if not len(suspects):
        return None
    edge = suspects[distance[suspects].argmin()]
    corner, turn = nearest[edge], turns[edge]
    error = max(1 - (_BAND * xi / lengths[edge]) ** (turn / (np.pi + turn)), 0.01)
    return (
        f"a crack starts at a corner that looks like part of a curve, at {place(corner)}, where the "
        f"outline turns by {np.degrees(turn):.0f}°. That starts it too early: on a free edge by roughly {error:.0%} at "
        "this ξ, and by more at a smaller one. If it is a curve, name its group in mesh.curved, or use a second-order "
        "mesh"
    )


def _nucleation_sites(solution: Solution) -> Indices:
    """In each connected region of new damage, the whole mesh's unknowns where φ was least before this step."""
    space = solution.body.space
    if not anywhere((solution.crack.phase < _DAMAGED_PHASE) & (solution.previous_phase >= _DAMAGED_PHASE)):
        return np.empty(0, dtype=np.int64)
    phase, before = space.gathered(solution.crack.phase), space.gathered(solution.previous_phase)
    is_damaged, was_damaged = phase < _DAMAGED_PHASE, before < _DAMAGED_PHASE
    unknowns = space.whole.unknowns
    patch = connected_components(unknowns[over_columns(np.logical_or, is_damaged[unknowns])], len(phase))
    least = np.ones(len(phase))
    np.minimum.at(least, patch, before)
    return np.flatnonzero(is_damaged & ~was_damaged & (before == least[patch]))


@lru_cache(maxsize=1)
def _corners(problem: Problem) -> _Corners:
    """Those of the boundary and of interfaces in stiffness."""
    original = problem.original
    leaves = 2 ** (original.cell.dimension * problem.case.mesh.refine)
    owners = [owner[::leaves] for key, owner in problem.regions.items() if key in _MODULI]
    regions = [np.flatnonzero(owner == number) for owner in owners for number in np.unique(owner[owner > 0])]
    sides = np.concatenate([np.flatnonzero(original.on_boundary), *(sides_around(original, each) for each in regions)])
    return (_of_polygons if original.cell.dimension == 2 else _of_facets)(original, sides)


def _of_polygons(specimen: Specimen, sides: Indices) -> _Corners:
    ends, boundary = specimen.side_nodes[sides], specimen.side_nodes[specimen.on_boundary]
    chains = Chains.of(specimen.points, ends[curve_of(specimen.curves, ends) < 0])
    # The boundary has the material on its left, so it turns right at a re-entrant corner.
    turns = np.nan_to_num(chains.turns)
    on_boundary = np.isin(edge_keys(chains.ends), edge_keys(boundary))
    is_reentrant = np.isin(directed_keys(chains.ends), directed_keys(boundary)) == (turns < 0)
    turns = np.where(on_boundary & ~is_reentrant, 0, abs(turns))
    return _Corners(specimen.points[chains.ends[:, [1, 1]]], chains.lengths, turns)


def _of_facets(specimen: Specimen, sides: Indices) -> _Corners:
    surface = Surface.of(specimen, sides)
    surface = surface.parted(surface.flat_parts)
    ends, faces = specimen.points[surface.ends[surface.joints[:, 0]]], surface.faces[surface.neighbours]
    is_curved = over_columns(np.logical_or, curve_of(specimen.curves, surface.ends).reshape(surface.faces.shape) >= 0)
    on_boundary = find_sets(specimen.side_nodes[specimen.on_boundary], faces[:, 0]) >= 0
    beyond = specimen.points[faces[:, 1]].mean(axis=1) - ends[:, 0]
    is_reentrant = (beyond * surface.normals[surface.neighbours[:, 0]]).sum(axis=1) > 0
    is_left_out = is_curved[surface.neighbours].any(axis=1) | (on_boundary & ~is_reentrant)
    heights = side_measures(specimen.points[faces]).mean(axis=1) / np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    return _Corners(ends, heights * (1 + specimen.cell.is_simplex), np.where(is_left_out, 0, surface.folds))

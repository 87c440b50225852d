"""What keeps the runs from tending to Griffith's answer at first order in ξ.

They do so only while each crack grows straight on from an existing tip, with its whole band in smooth material that is
free to break. Anything else sets a load with another limit or none, and a few runs cannot tell that from convergence.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from at1sim.arrays import Floats, Indices
from at1sim.mesh.pieces import pieces_of
from at1sim.mesh.specimen import cross
from at1sim.problem.problem import Problem
from at1sim.studies.verify.flaws import Flaw, distances, mirror_sides, reentrant_corners
from at1sim.studies.verify.interfaces import interfaces
from at1sim.studies.verify.paths import points_along

_KINK = np.radians(10)
# The rest are in ξ.
_KINK_RING = 3.0, 5.0  # from the tip, where the angle is measured
_CLEARANCE = 3.0  # AT1's band reaches 2ξ to each side, and further round a tip
_SPACING = 0.25
_ALONG_GRIP = 3.0  # of crack within ξ of a grip. One that only ends on the grip has about 1


@dataclass(frozen=True, eq=False)
class Obstacle:
    key: str  # of the case
    meeting: str  # what the crack does, as a predicate
    place: Floats
    growth: float  # the least length by which the cracks grew before that

    def __str__(self) -> str:
        x, y = self.place
        return f"{self.meeting} at ({x:.4g}, {y:.4g})"


def first_obstacle(problem: Problem, flaws: Sequence[Flaw], lines: Sequence[Floats], xi: float) -> Obstacle | None:
    """The nearest to a tip, for a run whose cracks have these centre lines. With no lines, for the tips alone."""
    tips = np.concatenate([flaw.tips for flaw in flaws])
    cracks = [np.array([crack.start, crack.end]) for crack in problem.case.cracks]  # those without a tip too
    old = KDTree(points_along([*cracks, *(ends for flaw in flaws for ends in flaw.segments)], _SPACING * xi))
    points = points_along(lines, _SPACING * xi)
    is_new = old.query(points)[0] > xi
    path = np.concatenate([tips, points[is_new]])
    growth = KDTree(tips).query(path)[0]
    found = [
        Obstacle(key, meeting, path[nearest], float(growth[nearest]))
        for key, meeting, met in _meetings(problem, flaws, path, xi)
        if len(met)
        for nearest in [met[growth[met].argmin()]]
    ]
    piece = pieces_of(KDTree(points).query_pairs(3 * _SPACING * xi, output_type="ndarray"), len(points))
    if len(apart := points[~np.isin(piece, piece[~is_new])]):  # the runs do not record when it started
        found.append(Obstacle("mesh", "starts anew, away from any tip,", apart[len(apart) // 2], 0.0))
    return min(found, key=lambda each: each.growth, default=None)


def _meetings(problem: Problem, flaws: Sequence[Flaw], path: Floats, xi: float) -> Iterator[tuple[str, str, Indices]]:
    """Each obstacle's key and words, and the points of the path that meet it."""
    specimen, near = problem.specimen, f"comes within {_CLEARANCE * xi:.2g} of"
    faces = np.concatenate([mirror_sides(problem), *(flaw.sides for flaw in flaws)])

    def within(points: Floats, radius: float = _CLEARANCE) -> Indices:
        return np.flatnonzero(KDTree(points).query(path)[0] < radius * xi)

    def points_on(sides: Indices) -> Floats:
        return points_along(specimen.points[specimen.side_ends[np.setdiff1d(sides, faces)]], _SPACING * xi)

    for key, points in interfaces(problem, xi, path, _CLEARANCE * xi):
        name = key.rpartition(".")[2]
        yield key, f"{near} {'an elastic region' if name == 'elastic' else f'an interface in {name}'}", within(points)
    for condition in problem.conditions:
        sides, where = condition.part.sides, condition.where
        if condition.phase:
            yield condition.key, f"{near} the prescribed phase on {where!r}", within(points_on(sides))
        if condition.displacement or condition.forces:
            yield condition.key, f"{near} the grip {where!r}", within(points_on(sides[~specimen.on_boundary[sides]]))
            if len(along := within(points_on(sides), 1.0)) * _SPACING > _ALONG_GRIP:
                yield condition.key, f"runs along the grip {where!r}", along
    yield "mesh", f"{near} a re-entrant corner", within(reentrant_corners(specimen, faces))
    if problem.case.mechanics.is_plane:  # in anti-plane shear a crack only curves
        yield "mesh", "kinks", _kinked(flaws, path, xi)


def _kinked(flaws: Sequence[Flaw], path: Floats, xi: float) -> Indices:
    """The tips, which come first in the path, that it leaves at an angle. Such a crack starts late at any ξ."""
    found, tips = [], [(flaw, tip) for flaw in flaws for tip in flaw.tips]
    for number, (flaw, tip) in enumerate(tips):
        start, end = flaw.segments[distances(tip, flaw.segments).argmin()]
        radii = np.linalg.norm(path - tip, axis=1)
        aside = abs(cross(end - start, path - tip)) / np.linalg.norm(end - start)
        if (aside > np.sin(_KINK) * radii)[(radii > _KINK_RING[0] * xi) & (radii < _KINK_RING[1] * xi)].any():
            found.append(number)
    return np.array(found, dtype=int)

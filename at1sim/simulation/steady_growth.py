"""Extending a crack that runs straight at a nearly constant load, as in a long strip.

Just over Griffith's load, a staggered iteration moves a tip by a hundredth of ξ. So when a tip creeps along a line,
that line is cut further on trial, and the J integral is taken at close intervals. For as long as J neither falls nor
turns, and its domain holds nothing but uniform material, the crack would have crept on. The iteration then starts again
from there.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from at1sim.adapt.transfer import Remeshing
from at1sim.arrays import Floats, Indices, Mask, over_columns
from at1sim.linalg.reductions import greatest, least
from at1sim.mesh.cutting import cells_cut_by
from at1sim.mesh.forest import Forest
from at1sim.mesh.specimen import connected_components, cross
from at1sim.problem.problem import Problem
from at1sim.solver.j_integral import domain_radius, j_integral, transverse_sides
from at1sim.solver.solution import Solution
from at1sim.solver.staggered import staggered

_CHECK_EVERY = 25  # iterations between two checks of the tips
_BROKEN_PHASE, _OTHER_CRACK = 0.05, 0.5
_MOST_TURN, _MOST_RISE = 0.02, 1.5  # of J, in radians and as a factor
_SETTLING = 2  # iterations after each cut
_GRADING = 6  # cells in the distance from the line, so that J is smooth along it
# The rest are in ξ.
_CREEP = (0.5, 3.0)  # the advance that shows a tip to be running, and that between two checks which needs no help
_STRAIGHT = 8.0  # behind the tip
_INTERVAL, _REFINED = 4.0, 64.0  # that is cut at a time, and the most that is refined
# An error in the tip's place matters to a crack that is not long, so that is only ever cut a long way, and late.
_LONG, _SHORTEST, _CHECK_SHORT_EVERY = 150.0, 16.0, 4 * _CHECK_EVERY


class SteadyGrowth:
    """Watches the iterates of one load step."""

    def __init__(self, problem: Problem, report: Callable[[Solution], None]) -> None:
        self._problem, self._report = problem, report
        self._earlier: tuple[Indices, Floats] | None = None  # the keys and centres of the cells that were broken

    def extended(self, solution: Solution) -> Solution | None:
        """The solution with each slowly and steadily advancing tip extended, or None if there is no such tip."""
        if solution.iterations % _CHECK_EVERY or solution.change < self._problem.case.solver.tol:
            return None
        body, now, xi = solution.body, solution, greatest(solution.body.properties.intact_xi)
        is_broken = over_columns(np.maximum, solution.crack.phase[body.space.basis.unknowns]) < _BROKEN_PHASE
        cells, whole = np.flatnonzero(body.partition.by_cell(is_broken)[:]), body.space.whole
        keys, centres = whole.forest.keys[cells], whole.centres[cells]
        is_long = whole.forest.sizes[cells].sum() > _LONG * xi
        if self._earlier:
            if not is_long and solution.iterations % _CHECK_SHORT_EVERY:
                return None
            origins, earlier = centres.copy(), self._earlier[1]
            for new in np.flatnonzero(~np.isin(keys, self._earlier[0])):
                origins[new] = earlier[np.hypot(*(earlier - centres[new]).T).argmin()]
            if np.hypot(*(centres - origins).T).max(initial=0) < _CREEP[0] * xi:
                return None
            for tip, direction in _straight_tips(solution, cells, origins):
                for further, extension in _cut_further(self._problem, now, tip, direction):
                    if is_long or extension >= _SHORTEST * xi:
                        self._report(now := further)
        # A tip settles forwards after a cut, which is no sign that it is running.
        self._earlier = (keys, centres) if now is solution and len(cells) else None
        return None if now is solution else now


def _straight_tips(solution: Solution, cells: Indices, origins: Floats) -> Iterator[tuple[Floats, Floats]]:
    """The slowly advancing tips, each with the direction of the line fitted to the broken `cells` behind it.

    `origins` has, for each of those cells, the nearest point that was broken at the previous check.
    """
    space, xi = solution.body.space, greatest(solution.body.properties.intact_xi)
    whole = space.whole
    centres, size = whole.centres[cells], float(whole.forest.sizes[cells].max())
    # This singles out the row that has parted.
    opening = space.partition.by_cell(space.cell_means(solution.driving_force))[cells]
    advance = np.hypot(*(centres - origins).T)
    is_new = advance > size / 2
    piece = connected_components(whole.unknowns[cells[is_new]], whole.size)[whole.unknowns[cells, 0]]
    for number in np.unique(piece[is_new]):
        last = np.where(is_new & (piece == number), advance, 0).argmax()
        behind = np.linalg.norm(centres - centres[last], axis=1) < _STRAIGHT * xi
        behind &= opening > 0.1 * opening[last]
        if not _CREEP[0] * xi <= advance[last] < _CREEP[1] * xi or behind.sum() < 3:
            continue
        middle = np.average(centres[behind], axis=0, weights=opening[behind])
        direction = np.linalg.eigh(np.cov(centres[behind].T, aweights=opening[behind]))[1][:, -1]
        direction *= np.sign(direction @ (centres[last] - origins[last]))
        if abs(cross(direction, centres[behind] - middle)).max() < 1.5 * size:
            yield middle + direction * (direction @ (centres[last] - middle)), direction


def _cut_further(problem: Problem, now: Solution, tip: Floats, direction: Floats) -> Iterator[tuple[Solution, float]]:
    """Yield the crack and its gain in length while J does not fall or turn, to within `loading.tol` of the load."""
    xi, radius = greatest(now.body.properties.intact_xi), domain_radius(now, tip)
    first, allowed = j_integral(now, tip, radius), 2 * problem.case.loading.tol
    interval, extension, refined, obstacles = _INTERVAL * xi, 0.0, 0.0, _obstacles(problem, now, tip, direction, radius)
    while interval >= xi:
        end = tip + (extension + interval) * direction
        if extension + interval > refined:
            refined = extension + np.clip(extension, 2 * interval, _REFINED * xi)
            now = _refined_along(problem, now, tip + extension * direction, tip + refined * direction)
            values = list(map(np.nan_to_num, problem.values_on(now.body.space, now.body.subcell).values()))
        space, forest = now.body.space, now.body.partition.whole
        is_near = np.linalg.norm(space.centres - end, axis=1) < radius
        nearby = (each[is_near] for each in values if np.ndim(each))
        varies = (greatest(each) - least(each) > allowed * greatest(abs(each)) for each in nearby)
        if (np.linalg.norm(obstacles - end, axis=1) < radius).any() or any(varies):
            return
        cap = np.ones(space.size) if now.cap is None else now.cap.copy()
        cut = cells_cut_by(
            forest.points, forest.cells, np.array([tip + extension * direction, end]), forest.specimen.extent
        )
        cap[space.unknowns[cut[space.partition.cells]]] = 0
        *_, trial = islice(
            staggered(replace(now, cap=space.halo.updated(cap)).under(now.t), problem.case.solver), _SETTLING
        )
        found = j_integral(trial, end, radius)
        ratio, turn = found @ direction / (first @ direction), cross(first, found) / (first @ first)
        if 1 - allowed < ratio < _MOST_RISE and abs(turn) < _MOST_TURN:
            now, extension = trial, extension + interval
            yield now, extension
        else:
            interval /= 2


def _obstacles(problem: Problem, solution: Solution, tip: Floats, direction: Floats, radius: float) -> Floats:
    """Points ahead of the tip that J's domain must not take in: edges, other cracks, and conditions that begin."""
    body = solution.body
    forest, cracks = body.partition.whole, body.space.halo.rows(body.space.points, solution.crack.phase < _OTHER_CRACK)
    points = forest.points
    found = [transverse_sides(solution, direction), points[[each.node for each in problem.slit_tips]]]
    for condition, trace in body.supports.traces.items():
        nodes, uses = np.unique(trace.corners, return_counts=True)
        is_inner = len(condition.part.cells) or not problem.specimen.on_boundary[condition.part.sides].all()
        found += [points[condition.lone_nodes], points[nodes[uses == 1]]]
        found += [points[forest.nodes_of(condition.part)]] if is_inner else []
    others = np.vstack(found)
    return np.vstack([others[(others - tip) @ direction > 0], cracks[(cracks - tip) @ direction > radius / 2]])


def _refined_along(problem: Problem, solution: Solution, start: Floats, end: Floats) -> Solution:
    mesh = Remeshing(problem, solution)
    while (marked := _is_near(mesh.forest, start, end) & (mesh.forest.level < problem.case.amr.levels)).any():
        mesh.split(marked)
    return mesh.solution()


def _is_near(forest: Forest, start: Floats, end: Floats) -> Mask:
    offsets, along = forest.points[forest.cells].mean(axis=1) - start, end - start
    share = np.clip(offsets @ along / (along @ along), 0, 1)
    return np.linalg.norm(offsets - share[:, None] * along, axis=1) < _GRADING * forest.sizes

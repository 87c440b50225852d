"""Checks of the assumptions under which the runs converge to Griffith's solution at first order in ξ.

Each crack must grow straight on from an existing tip, with its whole damage band in smooth material that is free to
break. Otherwise the load has another limit or none, and a few runs cannot tell that from convergence.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from at1sim.arrays import Floats, Indices
from at1sim.mesh.patches import inner_weights, subdivided
from at1sim.mesh.specimen import Specimen, connected_components, cross, set_labels
from at1sim.problem.boundaries import AXIS, Condition
from at1sim.problem.detail.probing import Samples, is_rough
from at1sim.problem.parameters import STIFFNESS, MaterialKey
from at1sim.problem.problem import Problem
from at1sim.problem.quantities import Given
from at1sim.studies.verify.facets import distances, facets_of_shape, facets_of_sides, points_on
from at1sim.studies.verify.fronts import reentrant_edges
from at1sim.studies.verify.paths import Lines, points_along, rough_place
from at1sim.studies.verify.precracks import Precrack, mirror_sides, reentrant_corners

_KINK = np.radians(10)
# These five are in units of ξ.
_KINK_RING = 3.0, 5.0  # from the tip, where the angle is measured
_CLEARANCE = 3.0  # AT1's band reaches 2ξ to each side, and further round a tip
_SPACING = {2: 0.25, 3: 0.5}  # by dimension
_OLD = {2: 1.0, 3: 1.5}  # how far the path of a precrack may lie from it. A solid's cells are coarser
_ALONG_GRIP = 3.0  # of crack within ξ of a grip. One that only ends on the grip has about 1
_KEYS = ("elastic", "Gc", STIFFNESS, "nu")
_NONLINEARITY = 0.02  # of the value: how far a smooth formula may stray from a linear one across ξ
_SAME = 1e-6


@dataclass(frozen=True, eq=False)
class Violation:
    key: str  # of the case
    description: str  # completes "a crack ..."
    place: Floats
    growth: float  # the least length by which the cracks grew before that

    def __str__(self) -> str:
        return f"{self.description} at {rough_place(self.place)}"


def first_violation(problem: Problem, precracks: Sequence[Precrack], lines: Lines, xi: float) -> Violation | None:
    """The violation nearest to a tip, for cracks with these centre lines. With no lines, only the tips are checked."""
    tips = np.concatenate([precrack.tips for precrack in precracks])
    dimension = tips.shape[1]
    spacing = _SPACING[dimension] * xi
    points = points_along(lines, spacing).reshape(-1, dimension)
    known = [*map(facets_of_shape, problem.cracks), *(each.facets for each in precracks)]  # those without a tip too
    old = points_on(np.concatenate(known), spacing, KDTree(points), _OLD[dimension] * xi)
    is_new = KDTree(old).query(points)[0] > _OLD[dimension] * xi
    path = np.concatenate([tips, points[is_new]])
    growth = KDTree(tips).query(path)[0]
    found = [
        Violation(key, description, path[nearest], float(growth[nearest]))
        for key, description, met in _candidates(problem, precracks, path, xi)
        if len(met)
        for nearest in [met[growth[met].argmin()]]
    ]
    piece = connected_components(KDTree(points).query_pairs(3 * spacing, output_type="ndarray"), len(points))
    if len(apart := points[~np.isin(piece, piece[~is_new])]):  # the runs do not record when it started
        found.append(Violation("mesh", "starts anew, away from any tip,", apart[len(apart) // 2], 0.0))
    return min(found, key=lambda each: each.growth, default=None)


def _candidates(
    problem: Problem, precracks: Sequence[Precrack], path: Floats, xi: float
) -> Iterator[tuple[str, str, Indices]]:
    """For each possible violation: its key, its description, and the points of the path at which it occurs."""
    specimen, near = problem.specimen, f"comes within {_CLEARANCE * xi:.2g} of"
    faces = np.concatenate([mirror_sides(problem), *(precrack.sides for precrack in precracks)])
    is_solid, spacing, on_path = path.shape[1] == 3, _SPACING[path.shape[1]] * xi, KDTree(path)

    def within(points: Floats, radius: float = _CLEARANCE) -> Indices:
        return np.flatnonzero(KDTree(points).query(path)[0] < radius * xi)

    def on_sides(sides: Indices) -> Floats:
        return points_on(facets_of_sides(specimen, np.setdiff1d(sides, faces)), spacing, on_path, _CLEARANCE * xi)

    for key, points in _interfaces(problem, xi, on_path, _CLEARANCE * xi):
        name = key.rpartition(".")[2]
        yield key, f"{near} {'an elastic region' if name == 'elastic' else f'an interface in {name}'}", within(points)
    for condition in problem.conditions:
        sides, where = condition.part.sides, condition.where
        if condition.phase:
            yield condition.key, f"{near} the prescribed phase on {where!r}", within(on_sides(sides))
        if (condition.displacement or condition.forces) and condition.key != AXIS:
            yield condition.key, f"{near} the grip {where!r}", within(on_sides(sides[~specimen.on_boundary[sides]]))
            along = within(on_sides(sides), 1.0)
            if is_solid:
                along = _lying_flat(condition, precracks, path, along, xi)
            if len(along) * spacing > _ALONG_GRIP * xi:
                yield condition.key, f"runs along the grip {where!r}", along
    if is_solid:
        yield "mesh", f"{near} a re-entrant edge", within(points_along(reentrant_edges(specimen, faces), spacing))
        return  # a kink would be lost at so coarse a ξ, so `mode_mixity` looks for its cause
    yield "mesh", f"{near} a re-entrant corner", within(reentrant_corners(specimen, faces))
    if problem.case.mechanics.is_vectorial:  # in anti-plane shear a crack only curves
        yield "mesh", "kinks", _kinked(precracks, path, xi)


def _lying_flat(grip: Condition, precracks: Sequence[Precrack], path: Floats, beside: Indices, xi: float) -> Indices:
    """Those of the points beside a solid's grip that are not just the edge of a crack which ends on it."""
    normals = np.concatenate([precrack.axes_at_tips[1] for precrack in precracks])
    if len(grip.fixed_components) == 1 and abs(normals[:, grip.fixed_components]).max() < np.sin(_KINK):
        return beside[:0]  # rollers across the cracks, as on a thin slice
    return beside[KDTree(np.delete(path, beside, axis=0)).query(path[beside])[0] > _ALONG_GRIP * xi]


def _kinked(precracks: Sequence[Precrack], path: Floats, xi: float) -> Indices:
    """The tips from which the path leaves at an angle, as indices into it. Such a crack starts late at any ξ."""
    found, tips = [], [(precrack, tip) for precrack in precracks for tip in precrack.tips]
    for number, (precrack, tip) in enumerate(tips):
        start, end = precrack.facets[distances(tip, precrack.facets).argmin()]
        radii = np.linalg.norm(path - tip, axis=1)
        aside = abs(cross(end - start, path - tip)) / np.linalg.norm(end - start)
        if (aside > np.sin(_KINK) * radii)[(radii > _KINK_RING[0] * xi) & (radii < _KINK_RING[1] * xi)].any():
            found.append(number)
    return np.array(found, dtype=int)


def _interfaces(problem: Problem, xi: float, path: KDTree, radius: float) -> Iterator[tuple[str, Floats]]:
    """Where the material is not smooth on the scale of ξ: the key and points of each interface near the path."""
    specimen, spacing = problem.specimen, _SPACING[problem.specimen.cell.dimension] * xi
    for key in (problem.keys[name] for name in _KEYS if name in problem.keys):
        for given, sides in _between_regions(specimen, key):
            yield given.key, points_on(facets_of_sides(specimen, sides), spacing, path, radius)
        for given, ruled in key.parts(np.arange(len(specimen.cells))):
            if given.varies_in_space:
                yield given.key, _within_formula(given, specimen.points[specimen.cells[ruled]], xi, path, radius)


def _between_regions(specimen: Specimen, key: MaterialKey) -> Iterator[tuple[Given, Indices]]:
    """The sides across which the value jumps, listed under the later of the two regions."""
    if key.owner is None:
        return
    order = np.argsort(label := set_labels(specimen.side_nodes))
    shared = np.flatnonzero(np.diff(label[order]) == 0)
    sides = order[[shared, shared + 1]]
    cells = sides // len(specimen.cell.sides)
    parts = key.owner[cells[0]] != key.owner[cells[1]]
    sides, cells = sides[0, parts], cells[:, parts]
    corners = specimen.points[specimen.side_nodes[sides, :3]]
    points = inner_weights(corners) @ corners
    one, other = (np.nan_to_num(key.at(each, lambda: points)) for each in cells)
    jumps = ~np.isclose(one, other, rtol=_SAME, atol=0).all(axis=1)
    for number, given in key.givens.items():
        yield given, sides[jumps & (key.owner[cells].max(axis=0) == number)]


def _within_formula(given: Given, patches: Floats, xi: float, path: KDTree, radius: float) -> Floats:
    """Find where a formula jumps or bends, by subdividing the cells down to a size of ξ. Returns the centres."""
    found: list[Floats] = [np.empty((0, patches.shape[2]))]
    while len(patches):
        centres = patches.mean(axis=1, keepdims=True)
        sizes = np.ptp(patches, axis=1).max(axis=1)
        # They overlap a little, so that a jump along a side lies inside both neighbours.
        widened = centres + 1.001 * np.maximum(xi / sizes, 1)[:, None, None] * (patches - centres)
        seen = Samples.of(given, widened)
        rough = is_rough(given, widened, seen, _NONLINEARITY * np.maximum(abs(seen.least), abs(seen.greatest)))
        rough &= path.query(centres[:, 0])[0] < radius + sizes
        found.append(centres[rough & (sizes <= xi), 0])
        patches = subdivided(patches[rough & (sizes > xi)])
    return np.concatenate(found)

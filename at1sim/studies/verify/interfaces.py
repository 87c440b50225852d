"""Where the material is not smooth on the scale of ξ: between regions, or inside a formula."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from at1sim.arrays import Floats, Indices
from at1sim.mesh.patches import at_inner_points, pieces
from at1sim.mesh.specimen import Specimen, edge_keys
from at1sim.problem.detail.probing import Samples, is_rough
from at1sim.problem.parameters import STIFFNESS, MaterialKey
from at1sim.problem.problem import Problem
from at1sim.problem.quantities import Given
from at1sim.studies.verify.paths import points_along

_KEYS = ("elastic", "Gc", STIFFNESS, "nu")
_BEND = 0.02  # of the value: how far a smooth formula may stray from a linear one across ξ
_SAME = 1e-6


def interfaces(problem: Problem, xi: float, path: Floats, radius: float) -> Iterator[tuple[str, Floats]]:
    """The entry of the case that makes each interface, and points on it. Only those near the path are sure to be."""
    specimen = problem.specimen
    for key in (problem.keys[name] for name in _KEYS if name in problem.keys):
        for given, sides in _between_regions(specimen, key):
            yield given.key, points_along(specimen.points[specimen.side_ends[sides]], xi / 4)
        for given, ruled in key.parts(np.arange(len(specimen.cells))):
            if given.varies_in_space:
                yield given.key, _inside(given, specimen.points[specimen.cells[ruled]], xi, KDTree(path), radius)


def _between_regions(specimen: Specimen, key: MaterialKey) -> Iterator[tuple[Given, Indices]]:
    """The cells' sides across which the value jumps, by the later of the two entries."""
    if key.owner is None:
        return
    edges = edge_keys(specimen.side_ends)
    order = np.argsort(edges)
    shared = np.flatnonzero(np.diff(edges[order]) == 0)
    sides = order[[shared, shared + 1]]
    cells = sides // specimen.cells.shape[1]
    parts = key.owner[cells[0]] != key.owner[cells[1]]
    sides, cells = sides[0, parts], cells[:, parts]
    points = at_inner_points(specimen.points[specimen.side_ends[sides]])
    one, other = (np.nan_to_num(key.at(each, lambda: points)) for each in cells)
    jumps = ~np.isclose(one, other, rtol=_SAME, atol=0).all(axis=1)
    for number, given in key.givens.items():
        yield given, sides[jumps & (key.owner[cells].max(axis=0) == number)]


def _inside(given: Given, patches: Floats, xi: float, path: KDTree, radius: float) -> Floats:
    """Quarter the patches in which the formula jumps or bends, down to a size of ξ. Returns the centres of the last."""
    found: list[Floats] = [np.empty((0, 2))]
    while len(patches):
        centres = patches.mean(axis=1, keepdims=True)
        sizes = np.ptp(patches, axis=1).max(axis=1)
        # They overlap a little, so that a jump along a side lies inside both neighbours.
        widened = centres + 1.001 * np.maximum(xi / sizes, 1)[:, None, None] * (patches - centres)
        seen = Samples.of(given, widened)
        rough = is_rough(given, widened, seen, _BEND * np.maximum(abs(seen.least), abs(seen.greatest)))
        rough &= path.query(centres[:, 0])[0] < radius + sizes
        found.append(centres[rough & (sizes <= xi), 0])
        patches = pieces(patches[rough & (sizes > xi)])
    return np.concatenate(found)

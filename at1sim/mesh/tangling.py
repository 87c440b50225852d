"""The cells that would turn inside out, if refinement followed their curved sides."""

import numpy as np

from at1sim.arrays import Indices
from at1sim.mesh.forest import DEEPEST, Forest
from at1sim.mesh.specimen import Specimen, cross

# A cell cannot tangle at any depth if it is this many times as thick as its sides bulge.
_SAFE_THICKNESS = 8
_ROUND_OFF = 1e-8  # a quadrilateral may have a straight angle


def tangled_cells(specimen: Specimen, levels: int) -> Indices:
    """Those with a descendant within so many levels that is not convex. Only doubtful cells are split to find out."""
    forest, is_tangled = Forest.of(specimen), np.zeros(len(specimen.cells), dtype=bool)
    for level in range(min(levels, DEEPEST), -1, -1):
        corners = forest.points[forest.cells]
        sides = np.roll(corners, -1, axis=1) - corners
        longest = np.linalg.norm(sides, axis=2).max(axis=1)
        thickness = cross(sides, np.roll(sides, -1, axis=1)).min(axis=1) / longest
        is_tangled[forest.root[thickness < -_ROUND_OFF * longest]] = True
        doubtful = (np.maximum(thickness, 0) < _SAFE_THICKNESS * forest.bulges) & ~is_tangled[forest.root]
        if not (level and doubtful.any()):
            break
        forest, _ = forest.split(doubtful)
    return np.flatnonzero(is_tangled)

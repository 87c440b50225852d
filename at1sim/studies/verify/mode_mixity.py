"""Whether a load opens the cracks' tips or shears them, from the elastic stress just ahead.

Near a tip, the shear and the normal traction on the crack's plane are as √(K_II² + K_III²) is to K_I. A sheared crack
kinks or twists. This tells so where the paths cannot: in a solid, and in a step that has no equilibrium.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from at1sim.arrays import Floats
from at1sim.problem.problem import Problem
from at1sim.simulation.setup import start
from at1sim.studies.verify.precracks import Precrack

_AHEAD, _RADIUS = 2.0, 1.5  # in ξ: the centre and the radius of the ball in which the stress is averaged
_MOST_SHEAR = 0.2  # of the normal traction. It would kink the crack by about 20°
_IDLE = 0.5  # of the greatest traction. A tip with less does not move first
_TENSORS = {2: [[0, 2], [2, 1]], 3: [[0, 3, 5], [3, 1, 4], [5, 4, 2]]}


def sheared_tip(problem: Problem, precracks: Sequence[Precrack], t: float) -> Floats | None:
    """The tip with the greatest shear at this load, if it is enough to turn the crack."""
    tips = np.concatenate([precrack.tips for precrack in precracks])
    ahead, normals = (np.concatenate(each) for each in zip(*(one.axes_at_tips for one in precracks), strict=True))
    is_free = np.ones(len(tips), dtype=bool)
    for plane in problem.symmetry_planes:  # a crack in one can only open
        origin = problem.specimen.points[problem.specimen.side_nodes[plane.condition.part.sides[0], 0]]
        is_free &= (abs((tips - origin) @ plane.normal) > problem.finest_size) | (abs(normals @ plane.normal) < 0.999)
    if not is_free.any():
        return None
    stress = _mean_stresses(problem, t, tips, ahead)
    traction = np.einsum("tij,tj->ti", stress, normals)
    opening, size = (traction * normals).sum(axis=1), np.linalg.norm(traction, axis=1)
    shear = np.linalg.norm(traction - opening[:, None] * normals, axis=1)
    is_sheared = is_free & (size > _IDLE * size.max()) & (shear > _MOST_SHEAR * abs(opening))
    return tips[(shear * is_sheared).argmax()] if is_sheared.any() else None


def _mean_stresses(problem: Problem, t: float, tips: Floats, ahead: Floats) -> Floats:
    solution, xi = start(problem)[0].under(t).in_equilibrium(), float(np.min(problem.properties.intact_xi))
    space, elasticity, dimension = solution.body.space, solution.body.elasticity, tips.shape[1]
    in_cells = space.cell_means(elasticity.stresses(solution.deformation, elasticity.kinematics.stresses)).T
    in_cells = in_cells[:, [0, 1, -1]] if dimension == 2 else in_cells
    balls, volumes = KDTree(tips + _AHEAD * xi * ahead), solution.body.forest.box_volumes
    weights = balls.sparse_distance_matrix(KDTree(space.centres), _RADIUS * xi, output_type="coo_matrix")
    weights.data = (1 - weights.data / (_RADIUS * xi)) * volumes[weights.col]
    return (weights @ in_cells / np.maximum(weights @ np.ones((len(volumes), 1)), 1e-300))[:, _TENSORS[dimension]]

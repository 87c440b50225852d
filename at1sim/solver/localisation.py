"""A way out of the saddle on which a cohesive material softens everywhere at once.

Just past its strength such a material is nearly plastic, so alternation sees no reason to prefer one band to a wide
zone. But the wide zone is unstable, and would use up energy that no crack has. The branch that a real body takes is
the one on which the force falls most steeply.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from at1sim.arrays import Coefficient, Floats, over_columns
from at1sim.fem import vector_forms
from at1sim.mesh.pieces import pieces_of
from at1sim.solver.solution import Solution

_ZONE_SHARE = 0.5  # of the greatest new damage. A band has that much over a width of 2.1 ξ
_WIDE = 5.0  # ξ
_ROUND_OFF = 1e-9


def localised(solution: Solution, solve_from: Callable[[Solution], Solution], tol: float) -> Solution:
    """If this step's damage lies in a wide zone, solve again from one band across it, and keep the softer result."""
    trial = _as_one_band(solution)
    if trial is None:
        return solution
    trial = solve_from(trial)
    return trial if trial.strain.energy < (1 - tol) * solution.strain.energy else solution


def _as_one_band(solution: Solution) -> Solution | None:
    body, space, bounds = solution.body, solution.body.space, solution.bounds
    unknowns, damage = space.basis.unknowns, np.maximum(bounds.clip(solution.previous_phase) - solution.crack.phase, 0)
    if damage.max() <= _ROUND_OFF:
        return None
    in_zone = over_columns(np.logical_and, (damage > _ZONE_SHARE * damage.max())[unknowns])
    if not in_zone.any():
        return None
    areas, xi = body.forest.sizes**2, float(np.max(body.materials.intact_xi))
    piece = pieces_of(unknowns[in_zone], space.size)[unknowns[:, 0]]
    in_zone &= piece == np.bincount(piece[in_zone], areas[in_zone]).argmax()
    normal = _pulled_along(solution, in_zone[:, None])
    points = body.forest.points[space.nodes] - np.average(space.centres[in_zone], axis=0, weights=areas[in_zone])
    across, along = points @ normal, points @ [-normal[1], normal[0]]
    if areas[in_zone].sum() < _WIDE * xi * np.ptp(along[unknowns[in_zone]]):
        return None
    band = damage * np.cos(np.minimum(abs(across) / xi, np.pi / 2))
    wanted, has = (np.vdot(areas, field[unknowns].mean(axis=1)) for field in (damage, band))
    if has <= _ROUND_OFF * wanted:
        return None
    crack = body.damage.crack(bounds.clip(solution.previous_phase - band * min(wanted / has, 0.9 / band.max())))
    return replace(solution, crack=crack, strain=body.physics.strain(solution.strain.displacement, crack.degradation))


def faces(solution: Solution) -> Floats:
    """A field that tells the two faces of a crack apart.

    A cohesive crack can open all along at once, with no rotation to show its faces. They still move apart.
    """
    body, strain = solution.body, solution.strain
    if not body.damage.softens_gradually or strain.displacement.ndim == 1:
        return body.physics.sides(strain)
    softened = 1 - solution.crack.degradation
    return strain.displacement @ _pulled_along(solution, softened if softened.any() else 1.0)


def _pulled_along(solution: Solution, weights: Coefficient) -> Floats:
    """The direction of the greatest strain, on a weighted mean over the quadrature points."""
    space, displacement = solution.body.space, solution.strain.displacement
    slopes = vector_forms.gradient(space.basis, displacement.reshape(space.size, -1))
    mean = np.tensordot(weights * space.basis.weights, slopes)
    return np.linalg.eigh(mean.T @ mean if len(mean) == 1 else mean + mean.T)[1][:, -1]

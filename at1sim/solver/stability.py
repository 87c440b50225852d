"""The second-order test of stability, and the switch to another branch when a solution fails it.

The staggered iteration stops at any stationary point, such as a bar that softens all along. The point is a minimum
only if the reduced Hessian, which is that of the energy in φ with the displacement in equilibrium, is positive on the
nodes that are free to damage (León Baldelli and Maurini, J. Mech. Phys. Solids 152, 2021).
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from at1sim.arrays import Floats, Mask, over_columns
from at1sim.linalg.arnoldi import negative_direction
from at1sim.mesh.pieces import pieces_of
from at1sim.physics.interface import Strain
from at1sim.solver.directions import pulled_along
from at1sim.solver.solution import Solution

_ZONE_SHARE = 0.5  # of the greatest new damage. A band has that much over a width of at most 2.1 ξ
_ROOM = 4.0  # ξ. A smaller zone is one crack's process zone, and cannot localise further
_SOFTENING = 1e-4  # the least fall of g in a step that is worth a test
_DIFFERENCE = 3e-8  # in φ
_MOST_SWITCHES = 4
_NEW_BRANCH = 1e-3  # the change of the strain energy that shows one


def stabilised(solution: Solution, solve_from: Callable[[Solution], Solution]) -> Solution:
    """The solution if it is stable, or else one on a branch that is."""
    for _ in range(_MOST_SWITCHES):
        if (start := _start_of_another_branch(solution)) is None:
            break
        before, solution = solution.strain.energy, solve_from(solution.with_phase(start))
        if abs(solution.strain.energy - before) <= _NEW_BRANCH * before:
            break
    return solution


def _start_of_another_branch(solution: Solution) -> Floats | None:
    body, phase = solution.body, solution.crack.phase
    damage = np.maximum(solution.bounds.clip(solution.previous_phase) - phase, 0)
    if not damage.any():
        return None
    in_zone, xi = damage > _ZONE_SHARE * damage.max(), float(np.max(body.materials.intact_xi))
    zone = body.forest.points[body.space.nodes[in_zone]]
    if np.hypot(*np.ptp(zone, axis=0)) < _ROOM * xi:
        return None
    if (body.damage.crack(phase + damage).degradation - solution.crack.degradation).max() < _SOFTENING:
        return None
    band = _as_one_band(solution, damage, in_zone, xi)
    if band is not None and body.damage.is_spent(phase[in_zone]):  # so it is stable only for want of softening further
        return band
    # The longest wave along the zone is the least stable, and also tells any two cracks apart.
    axis = np.linalg.eigh(np.cov(zone.T))[1][:, -1]
    mode = unstable_mode(solution, damage * ((body.forest.points[body.space.nodes] - zone.mean(axis=0)) @ axis))
    if mode is None:
        return None
    # In a wide zone the mode peaks at an end. That is often a grip, where a crack costs only half of Gc.
    return phase + mode * (damage.max() / abs(mode).max()) if band is None else band


def unstable_mode(solution: Solution, guess: Floats) -> Floats | None:
    """A change of φ along which the energy is concave, if there is one.

    It leaves the crack's growth as it is, so the test also holds where that is prescribed. The Hessian's products are
    finite differences of the gradient, which makes one test serve every model, split, law and mode of ξ.
    """
    damage, phase, bounds = solution.body.damage, solution.crack.phase, solution.bounds
    free = np.minimum(phase - bounds.lower, bounds.upper - phase) > _DIFFERENCE
    if not (solve := damage.inverse(free)):
        return None
    physics, load = solution.body.physics, solution.load
    strain = physics.equilibrate(solution.strain, load)
    for _ in range(0 if physics.law.is_linear else 2):
        strain = physics.settle(strain, load)
    gradient = partial(_reduced_gradient, solution, strain, free)
    here = gradient(phase)

    def hessian(change: Floats) -> Floats:
        step = _DIFFERENCE / abs(change).max()
        return (gradient(phase + step * change) - here) / step

    growing = damage.growth_gradient(phase) * free
    return negative_direction(hessian, solve, growing * guess, growing)


def _reduced_gradient(solution: Solution, near: Strain, free: Mask, phase: Floats) -> Floats:
    """Of the energy in φ, with the displacement and ξ optimal."""
    physics, damage = solution.body.physics, solution.body.damage
    crack = damage.crack(phase)
    if physics.law.is_linear:
        strain = physics.rebalance(near, crack.degradation, solution.load)
    else:
        strain = physics.settle(physics.strain(near.displacement, crack.degradation), solution.load)
    return damage.gradient(crack, physics.driving_force(strain), free) * free


def _as_one_band(solution: Solution, damage: Floats, in_zone: Mask, xi: float) -> Floats | None:
    """φ with this step's damage gathered into one band across the middle of the zone. None if it is no wider."""
    body, space = solution.body, solution.body.space
    unknowns, areas = space.basis.unknowns, body.forest.sizes**2
    cells = over_columns(np.logical_and, in_zone[unknowns])
    if not cells.any():
        return None
    piece = pieces_of(unknowns[cells], space.size)[unknowns[:, 0]]
    cells &= piece == np.bincount(piece[cells], areas[cells]).argmax()
    normal = pulled_along(solution, cells[:, None] * 1.0)
    points = body.forest.points[space.nodes] - np.average(space.centres[cells], axis=0, weights=areas[cells])
    across, along = points @ normal, points @ [-normal[1], normal[0]]
    band = damage * np.cos(np.minimum(abs(across) / xi, np.pi / 2))
    wanted, has = (np.vdot(areas, field[unknowns].mean(axis=1)) for field in (damage, band))
    if areas[cells].sum() < _ROOM * xi * np.ptp(along[unknowns[cells]]) or has <= 1e-9 * wanted:
        return None
    return solution.previous_phase - band * min(wanted / has, 0.9 / band.max())

"""The second-order test of stability, and the switch to another branch when a solution fails it.

The staggered iteration stops at any stationary point, such as a bar that softens all along. The point is a minimum
only if the reduced Hessian, which is that of the energy in φ with the displacement in equilibrium, is positive on the
nodes that are free to damage (León Baldelli and Maurini, J. Mech. Phys. Solids 152, 2021).
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from at1sim.arrays import Floats, Mask, over_columns
from at1sim.fem import forms
from at1sim.linalg.arnoldi import negative_direction
from at1sim.mesh.pieces import pieces_of
from at1sim.physics.interface import Strain
from at1sim.solver.directions import pulled_along
from at1sim.solver.solution import Solution

_ZONE_SHARE = 0.5  # of the greatest new damage. A band has that much over a width of at most 2.1 ξ
_ROOM = 4.0  # ξ. A smaller zone is one crack's process zone, and cannot localise further
_SOFTENING = 1e-4  # the least fall of g in a step that is worth a test
_DIFFERENCE = 3e-8  # in φ
_FULL = 0.9  # the damage that starts a crack
_MOST_SWITCHES = 4
_NEW_BRANCH = 1e-3  # the change of the strain energy that shows one


def stabilised(solution: Solution, solve_from: Callable[[Solution], Solution]) -> Solution:
    """The solution if it is stable, or else one on a branch that is."""
    for _ in range(_MOST_SWITCHES):
        if (switched := _switched(solution, solve_from)) is None:
            break
        before, solution = solution.strain.energy, switched
        if abs(solution.strain.energy - before) <= _NEW_BRANCH * before:
            break
    return solution


def _switched(solution: Solution, solve_from: Callable[[Solution], Solution]) -> Solution | None:
    """The step solved again from a start off its branch. None if it is stable."""
    body, phase, damage = solution.body, solution.crack.phase, _new_damage(solution)
    if not damage.any():
        return None
    in_zone, xi = damage > _ZONE_SHARE * damage.max(), float(np.max(body.materials.intact_xi))
    zone = body.forest.points[body.space.nodes[in_zone]]
    if np.hypot(*np.ptp(zone, axis=0)) < _ROOM * xi:
        return None
    if (body.damage.crack(phase + damage).degradation - solution.crack.degradation).max() < _SOFTENING:
        return None
    band = _band_across(solution, in_zone, xi)
    if band is None or not body.damage.is_spent(phase[in_zone]):  # a spent zone is stable only for want of softening
        # The longest wave along the zone is the least stable, and also tells any two cracks apart.
        axis = np.linalg.eigh(np.cov(zone.T))[1][:, -1]
        mode = unstable_mode(solution, damage * ((body.forest.points[body.space.nodes] - zone.mean(axis=0)) @ axis))
        if mode is None:
            return None
        if band is None:
            return solve_from(solution.with_phase(phase + mode * (damage.max() / abs(mode).max())))
    # In a wide zone the mode peaks at an end. That is often a grip, where a crack costs only half of Gc. So the step's
    # damage is gathered into a band across the middle or, if that drifts away, into a crack there.
    basis, centre, profile = body.space.basis, band[0], band[1] * damage / damage.max()
    gathered = body.space.integral(forms.value(basis, damage)) / body.space.integral(forms.value(basis, profile))
    switched = solve_from(solution.with_phase(solution.previous_phase - min(gathered, _FULL) * profile))
    damage, points = _new_damage(switched), switched.body.forest.points[switched.body.space.nodes]
    if damage[np.linalg.norm(points - centre, axis=1).argmin()] >= _ZONE_SHARE * damage.max():
        return switched
    return solve_from(solution.with_phase(solution.previous_phase - _FULL * profile))


def _new_damage(solution: Solution) -> Floats:
    return np.maximum(solution.bounds.clip(solution.previous_phase) - solution.crack.phase, 0)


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


def _band_across(solution: Solution, in_zone: Mask, xi: float) -> tuple[Floats, Floats] | None:
    """The middle of the zone, and a crack's profile through it at right angles to the pull. None if it is no wider."""
    body, space = solution.body, solution.body.space
    unknowns, areas = space.basis.unknowns, body.forest.sizes**2
    cells = over_columns(np.logical_and, in_zone[unknowns])
    if not cells.any():
        return None
    piece = pieces_of(unknowns[cells], space.size)[unknowns[:, 0]]
    cells &= piece == np.bincount(piece[cells], areas[cells]).argmax()
    middle = np.average(space.centres[cells], axis=0, weights=areas[cells])
    centre = space.centres[cells][np.linalg.norm(space.centres[cells] - middle, axis=1).argmin()]
    normal = pulled_along(solution, (np.linalg.norm(space.centres - centre, axis=1, keepdims=True) < _ROOM * xi) * 1.0)
    points = body.forest.points[space.nodes] - centre
    across, along = points @ normal, points @ [-normal[1], normal[0]]
    if areas[cells].sum() < _ROOM * xi * np.ptp(along[unknowns[cells]]):
        return None
    return centre, 1 - np.sin(np.minimum(abs(across) / xi, np.pi / 2))

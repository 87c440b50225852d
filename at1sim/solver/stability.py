"""The second-order test of stability, and the switch to another branch when a solution fails it.

The staggered iteration stops at any stationary point, such as a bar that softens all along. The point is a minimum
only if the reduced Hessian, which is that of the energy in φ with the displacement in equilibrium, is positive on the
nodes that are free to damage (León Baldelli and Maurini, J. Mech. Phys. Solids 152, 2021).
"""

from collections.abc import Callable

import numpy as np

from at1sim.arrays import Floats, over_columns
from at1sim.fem import forms
from at1sim.linalg.arnoldi import negative_direction
from at1sim.linalg.reductions import anywhere, at_greatest, greatest, joined, least
from at1sim.mesh.measures import shadow_measure
from at1sim.solver.perturbation import opening_direction
from at1sim.solver.solution import Solution

_ZONE_SHARE = 0.5  # of the greatest new damage. A band has that much over a width of at most 2.1 ξ
_LEAST_ZONE = 4.0  # ξ. A smaller zone is one crack's process zone, and cannot localise further
_SOFTENING = 1e-4  # the least fall of g in a step that is worth a test
_DIFFERENCE = 3e-8  # in φ
_CRACK = 0.98  # the damage that starts a crack
_MOST_SWITCHES = 4
_NEW_BRANCH = 1e-3  # the change of the strain energy that shows one


def stabilised(solution: Solution, solve_from: Callable[[Solution], Solution]) -> Solution:
    """The solution if it is stable, or else one on a branch that is."""
    for _ in range(_MOST_SWITCHES):
        if (switched := _switched(solution, solve_from)) is None:
            break
        before, solution = solution.deformation.energy, switched
        if abs(solution.deformation.energy - before) <= _NEW_BRANCH * before:
            break
    return solution


def _switched(solution: Solution, solve_from: Callable[[Solution], Solution]) -> Solution | None:
    """Branch switching: solve the step again from a perturbed start. Returns None if the solution is stable."""
    body, phase, zone = solution.body, solution.crack.phase, _DamageZone(solution)
    if not len(zone.points) or np.linalg.norm(np.ptp(zone.points, axis=0)) < _LEAST_ZONE * zone.xi:
        return None
    if least(phase[zone.nodes]) > body.phase_field.functional.uniform_peak[1]:
        return None
    if greatest(body.phase_field.crack(phase + zone.damage).degradation - solution.crack.degradation) < _SOFTENING:
        return None
    band = zone.band_across()
    # Where κ is most of the stiffness that is left, there is no softening for the Hessian to show.
    if band is None or np.median(body.space.halo.rows(phase, zone.nodes)) ** 2 >= body.phase_field.kappa:
        mode = unstable_mode(solution, zone.longest_wave())
        if mode is None:
            return None
        if band is None:
            return solve_from(solution.with_phase(phase + mode * (greatest(zone.damage) / greatest(abs(mode)))))
    # In a wide zone the mode peaks at an end. That is often a grip, where a crack costs only half of Gc. So the step's
    # damage is gathered into a band across the middle or, if that does not stay, into a crack there.
    (centre, profile), space = band, body.space
    gathered = space.integral(forms.value(space.basis, zone.damage)) / space.integral(forms.value(space.basis, profile))
    if gathered < _CRACK:
        switched = _DamageZone(solve_from(solution.with_phase(solution.previous_phase - gathered * profile)))
        is_there = np.linalg.norm(switched.points - centre, axis=1).min(initial=np.inf) < _LEAST_ZONE / 2 * zone.xi
        if is_there and switched.band_across() is None:
            return switched.solution
    return solve_from(solution.with_phase(solution.previous_phase - _CRACK * profile))


class _DamageZone:
    """Where a step has done most of its damage."""

    def __init__(self, solution: Solution) -> None:
        body, self.solution = solution.body, solution
        self.xi = greatest(body.properties.intact_xi)
        self.damage = np.maximum(solution.bounds.clip(solution.previous_phase) - solution.crack.phase, 0)
        self.nodes = self.damage > _ZONE_SHARE * greatest(self.damage)
        self.points = body.space.halo.rows(body.space.points, self.nodes)

    def longest_wave(self) -> Floats:
        """A first guess at the unstable mode: the new damage, times the coordinate along the zone's long axis."""
        body, axis = self.solution.body, np.linalg.eigh(np.cov(self.points.T))[1][:, -1]
        return self.damage * ((body.space.points - self.points.mean(axis=0)) @ axis)

    def band_across(self) -> tuple[Floats, Floats] | None:
        """The zone's middle, and a crack's profile through it, normal to the opening. None if the zone is no wider."""
        space, forest = self.solution.body.space, self.solution.body.forest
        unknowns, volumes = space.unknowns, forest.box_volumes / forest.cell.per_box
        cells = over_columns(np.logical_and, self.nodes[unknowns]) & space.partition.is_own_cell
        if not anywhere(cells):
            return None
        piece = space.components(unknowns[cells])[unknowns[:, 0]]
        cells &= piece == np.bincount(joined(piece[cells]), joined(volumes[cells])).argmax()
        centres, volumes = joined(space.centres[cells]), joined(volumes[cells])
        centre = centres[np.linalg.norm(centres - np.average(centres, axis=0, weights=volumes), axis=1).argmin()]
        distances = np.linalg.norm(space.centres - centre, axis=1)
        normal = opening_direction(self.solution, np.where(distances[:, None] < _LEAST_ZONE * self.xi, 1.0, 0.0))
        points = space.points - centre
        across, section = abs(points @ normal), shadow_measure(joined(points[np.unique(unknowns[cells])]), normal)
        if volumes.sum() < _LEAST_ZONE * self.xi * section:
            return None
        beside_row = np.maximum(across - at_greatest(-distances, forest.sizes)[1] / 2, 0)
        profile = self.damage * (1 - np.sin(np.minimum(beside_row / self.xi, np.pi / 2)))
        return centre, profile / greatest(profile)


def unstable_mode(solution: Solution, guess: Floats) -> Floats | None:
    """A change of φ along which the energy is concave, if there is one.

    It leaves the crack's growth as it is, so the test also holds where that is prescribed. The Hessian's products are
    finite differences of the gradient, which makes one test serve every model, split, law and mode of ξ.
    """
    phase_field, phase, bounds = solution.body.phase_field, solution.crack.phase, solution.bounds
    free = np.minimum(phase - bounds.lower, bounds.upper - phase) > _DIFFERENCE
    if not (solve := phase_field.inverse(free)):
        return None
    deformation_for = solution.body.equilibrium.linearised(solution.deformation)
    here = phase_field.gradient(solution.crack, solution.driving_force, free) * free

    def hessian(change: Floats) -> Floats:
        step = _DIFFERENCE / greatest(abs(change))
        crack = phase_field.crack(phase + step * change)
        return (
            phase_field.gradient(crack, deformation_for(crack.degradation).driving_force, free) * free - here
        ) / step

    growing = phase_field.growth_gradient(phase) * free
    return negative_direction(hessian, solve, growing * guess, growing, solution.body.space.halo)

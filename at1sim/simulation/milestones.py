"""The loads at which damage starts, the strain energy and the force peak, and the body breaks."""

from dataclasses import replace

import numpy as np

from at1sim.arrays import Mask, over_columns
from at1sim.linalg.reductions import anywhere, at_greatest, joined
from at1sim.results.records import Milestones
from at1sim.solver.load_path import CRACKED_PHASE, OPEN_PHASE, is_cut
from at1sim.solver.solution import Solution

_ONSET_SHARE = 1e-3  # of the strain energy
_ONSET_LENGTH = 0.25  # of ξ
_BROKEN_STIFFNESS, _RESIDUAL_STIFFNESS = 1e-2, 5e-2  # of the first stiffness
_HINGE = 3.0  # ξ
_OPEN_CRACK = 5e-3
_SPENT_FORCE, SPENT_PHASE = 0.003, 0.005  # of the peak; and φ, at which a cohesive crack carries about as little


def milestones_after(now: Milestones, solution: Solution, reaction: float, thickness: float) -> Milestones:
    """Update the milestones with an accepted quasi-static step."""
    energy, t = solution.deformation.energy, solution.t
    if now.t_onset is None:
        now = replace(now, crack_energy_gained=crack_energy_gained(now, solution))
    if energy <= solution.round_off_energy:
        return now
    if thickness * energy > now.peak_strain_energy:
        now = replace(now, t_peak=t, peak_strain_energy=thickness * energy)
    if abs(reaction) > now.peak_reaction:
        now = replace(now, t_peak_reaction=t, peak_reaction=abs(reaction))
    if now.first_stiffness is None:
        now = replace(now, first_stiffness=_secant_stiffness(solution))
    if now.t_broken is None and is_broken(solution, now, now.peak_reaction / thickness):
        now = replace(now, t_broken=t)
    if now.t_onset is None and has_damage_started(solution, now):
        now = replace(now, t_onset=t)
    return now


def has_damage_started(solution: Solution, so_far: Milestones) -> bool:
    gain = so_far.crack_energy_gained
    if gain > _ONSET_SHARE * solution.deformation.energy:
        return True
    return gain > 0 and (so_far.t_broken is not None or gain > _short_crack_energy(solution))


def _secant_stiffness(solution: Solution) -> float:
    """The strain energy over the squared diameter of the set of nodal displacements, which is estimated."""
    values = solution.deformation.displacement
    end = joined(values[:1])[0]
    for _ in range(3):
        square, end = at_greatest(over_columns(np.add, (values - end) ** 2), values)
    return solution.deformation.energy / float(square)


def crack_energy_gained(before: Milestones, solution: Solution) -> float:
    """The energy that the load has put into damage so far.

    An initial crack's surface energy moves with the mesh and, if ξ is optimised, trades with the regularisation
    under any load. So its gain is taken on one mesh at a time, and of the two together.
    """
    if not before.starts_damaged:
        return solution.crack.surface_energy
    return before.crack_energy_gained + solution.crack_energy_gain


def _short_crack_energy(solution: Solution) -> float:
    """The energy of a short crack where φ fell most. It dates the onset if the strain energy dwarfs the crack's."""
    body = solution.body
    drop = solution.previous_phase - solution.crack.phase
    per_length = body.phase_field.functional.cv * body.properties.a * body.properties.intact_xi * body.space.depth
    in_cells = over_columns(np.maximum, body.space.spread(per_length))
    return _ONSET_LENGTH * float(at_greatest(drop[body.space.unknowns[:, 0]], in_cells)[1])


def is_broken(solution: Solution, so_far: Milestones, peak_force: float) -> bool:
    """Whether a crack has cut the load path and carries almost no load. `peak_force` is for a unit thickness."""
    if solution.lowest_phase >= CRACKED_PHASE or not solution.deformation.energy:
        return False
    is_cracked = solution.least_phase < CRACKED_PHASE
    if solution.body.phase_field.functional.is_cohesive:  # it still dissipates energy after its stiffness is gone
        is_spent = solution.growth > 0 and abs(solution.reaction) < _SPENT_FORCE * peak_force
        is_cracked = is_cracked if is_spent else solution.least_phase < SPENT_PHASE
        is_soft = _secant_stiffness(solution) < _BROKEN_STIFFNESS * (so_far.first_stiffness or 0)
        return anywhere(is_cracked) and (is_cut(solution, is_cracked) or (is_soft and _is_hinged(solution, is_cracked)))
    stiffness, first = _secant_stiffness(solution), so_far.first_stiffness or 0
    if stiffness < _BROKEN_STIFFNESS * first:
        return is_cut(solution, is_cracked) or _is_hinged(solution, is_cracked)
    if stiffness < _RESIDUAL_STIFFNESS * first and _has_cracked_through(solution):
        return True
    return (_transmission(solution) < _OPEN_CRACK and is_cut(solution, is_cracked)) or _has_just_parted(solution)


def _has_cracked_through(solution: Solution) -> bool:
    """Whether an open crack cuts the load path, and the stiffness left is due to coarse cells and not to κ."""
    force, space = solution.driving_force, solution.body.space
    rests_on_kappa = solution.body.phase_field.kappa * space.integral(force) > solution.deformation.energy
    return not rests_on_kappa and is_cut(solution, solution.least_phase < OPEN_PHASE)


def _has_just_parted(solution: Solution) -> bool:
    """Whether a crack cut the load path in this step. Under a split it may still carry shear or compression."""
    if not solution.body.elasticity.cracks_carry_load:
        return False
    before = solution.body.least_in_cells(solution.previous_phase)
    return is_cut(solution, solution.least_phase < OPEN_PHASE) and not is_cut(solution, before < OPEN_PHASE)


def _is_hinged(solution: Solution, is_cracked: Mask) -> bool:
    """Whether the crack, widened by a few ξ, cuts the load path. In bending it stops short of the far face."""
    body = solution.body
    if not body.elasticity.kinematics.is_vectorial:
        return False
    from scipy.spatial import KDTree

    radius = _HINGE * body.space.cell_means(body.properties.intact_xi)
    distance, _ = KDTree(joined(body.space.centres[is_cracked])).query(
        body.space.centres, distance_upper_bound=radius.max()
    )
    return is_cut(solution, distance <= radius)


def _transmission(solution: Solution) -> float:
    """The energy in the crack, over what its opening would store if spread across the intact body. κ is left out."""
    body, phase = solution.body, solution.crack.point_phase
    force = solution.driving_force * (phase < CRACKED_PHASE)
    spread_out = body.space.integral(force * body.forest.sizes[:, None]) / body.forest.specimen.extent
    return body.space.integral(force * phase**2) / spread_out if spread_out > 0 else np.inf

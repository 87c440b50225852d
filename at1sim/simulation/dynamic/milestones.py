"""The milestones of a moving body. Its force and its stiffness say nothing of a break, so the crack's shape must."""

from dataclasses import replace

import numpy as np

from at1sim.arrays import Floats
from at1sim.linalg.reductions import anywhere, joined
from at1sim.problem.boundaries import AXIS
from at1sim.results.records import Milestones
from at1sim.simulation.milestones import SPENT_PHASE, crack_energy_gained, has_damage_started
from at1sim.solver.body import Body
from at1sim.solver.load_path import OPEN_PHASE
from at1sim.solver.solution import Solution

_PIECE_SHARE = 0.01  # of the body's volume. Less is a chip, or an island between two branches


def milestones_after(now: Milestones, solution: Solution, reaction: float, thickness: float) -> Milestones:
    t, energy = solution.t, thickness * solution.deformation.energy
    if now.t_onset is None:
        now = replace(now, crack_energy_gained=crack_energy_gained(now, solution))
    if energy > max(now.peak_strain_energy, thickness * solution.round_off_energy):
        now = replace(now, t_peak=t, peak_strain_energy=energy)
    if abs(reaction) > now.peak_reaction:
        now = replace(now, t_peak_reaction=t, peak_reaction=abs(reaction))
    if now.t_broken is None and _has_parted(solution):
        now = now.broken_at(t)
    if now.t_onset is None and now.t_peak is not None and has_damage_started(solution, now):
        now = replace(now, t_onset=t)
    return now


def unseen_break(solution: Solution, now: Milestones) -> str | None:
    body, phase = solution.body, solution.crack.phase
    if now.t_broken is not None or not body.phase_field.functional.is_cohesive or solution.lowest_phase >= OPEN_PHASE:
        return None
    if _fragment_count(body, phase, OPEN_PHASE) <= _fragment_count(body, np.ones_like(phase), OPEN_PHASE):
        return None
    return (
        "the body has cracked through, but the crack still carries load, so t_broken is not set. A cohesive crack does "
        "until it has opened far, so run it for longer"
    )


def _has_parted(solution: Solution) -> bool:
    body, phase = solution.body, solution.crack.phase
    open_phase = SPENT_PHASE if body.phase_field.functional.is_cohesive else OPEN_PHASE
    if not anywhere((phase < open_phase) & (solution.previous_phase >= open_phase)):
        return False
    parts = _fragment_count(body, phase, open_phase)
    return parts > 1 and parts > _fragment_count(body, solution.previous_phase, open_phase)


def _fragment_count(body: Body, phase: Floats, open_phase: float) -> int:
    """Count the fragments that open cracks leave, and the grips or loaded faces that have torn away from all."""
    space, volumes = body.space, body.space.basis.weights.sum(axis=1)
    is_intact = (body.least_in_cells(phase) >= open_phase) | (space.cell_means(body.properties.breakable) == 0)
    piece = space.components(space.unknowns[is_intact])[space.unknowns[:, 0]]
    is_counted = is_intact & space.partition.is_own_cell
    labels, member = np.unique(piece[is_counted], return_inverse=True)
    parts = joined(labels), joined(np.bincount(member, volumes[is_counted]))
    is_large = np.bincount(*parts, minlength=piece.max() + 1) >= _PIECE_SHARE * space.over_cells(volumes)
    is_attached = space.partition.by_cell(is_intact & is_large[piece])
    traces = body.supports.traces.items()
    faces = [trace.cells for each, trace in traces if (each.displacement or each.forces) and each.key != AXIS]
    return int(is_large.sum()) + sum(not is_attached[cells].any() for cells in faces if len(cells))

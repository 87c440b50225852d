"""The running totals of a run: the work done, the energy that accounts for it, and the crack's length or area."""

from dataclasses import replace

from at1sim.linalg.reductions import anywhere
from at1sim.results.records import Totals
from at1sim.simulation.centre_lines import CORE_PHASE
from at1sim.simulation.crack_geometry import CrackGeometry
from at1sim.solver.solution import Solution

_JUMP_SHARE = 0.1  # of the greatest strain energy, put into the crack in one step
_LOST_SHARE = 0.02
_SUDDEN_SHARE = 0.3


def at_start(start: Solution) -> Totals:
    return Totals(initial_length=CrackGeometry(start).size, initial_energy=start.stored_energy)


def after_step(totals: Totals, before: Solution, after: Solution, geometry: CrackGeometry) -> Totals:
    """Update the totals with a quasi-static step. `geometry` is that of `after`."""
    work, gained = work_between(before, after), after.stored_energy - before.stored_energy
    has_jumped = after.has_cracked_further and _is_jump(before, after, work, gained)
    totals = replace(
        totals,
        work=totals.work + work,
        unaccounted=totals.work + work - (after.stored_energy - totals.initial_energy),
        has_jumped=totals.has_jumped or bool(has_jumped),
    )
    return with_crack_length(totals, after, geometry)


def _is_jump(before: Solution, after: Solution, work: float, gained: float) -> bool:
    """Whether the crack grew unstably, by releasing strain energy and not by the work of the load."""
    released, scale = before.deformation.energy - after.deformation.energy, after.reference_energy
    if after.body.phase_field.functional.is_cohesive:  # even stable growth releases strain energy, though slowly
        return released > _SUDDEN_SHARE * scale
    return (released > 0 and gained + released > _JUMP_SHARE * scale) or work - gained > _LOST_SHARE * scale


def with_crack_length(totals: Totals, after: Solution, geometry: CrackGeometry) -> Totals:
    if not anywhere((after.crack.phase < CORE_PHASE) & (after.previous_phase >= CORE_PHASE)):
        return totals
    grown = geometry.size - totals.initial_length
    return replace(totals, crack_length=max(grown, totals.crack_length))


def work_between(before: Solution, after: Solution) -> float:
    """The work of the supports and applied forces, by the trapezoidal rule. Each end uses its own mesh."""
    if not after.body.elasticity.law.is_linear and not after.has_cracked_further:
        return after.deformation.energy - before.deformation.energy  # which the rule would miss on a curved response
    work = 0.0
    for end, sign in ((after, 1), (before, -1)):
        dot = end.body.space.halo.dot
        first, last = (end.body.supports.load(t) for t in (before.t, after.t))
        work += dot(end.support_forces, last.displacement - first.displacement)
        work += sign * dot(first.force + last.force, end.deformation.displacement)
    return work / 2

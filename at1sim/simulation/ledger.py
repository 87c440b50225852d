"""The running totals of a run: the work done, the energy that accounts for it, and the crack's length."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from at1sim.arrays import Floats
from at1sim.results.records import Ledger
from at1sim.simulation.centre_lines import CORE_PHASE, centre_lines, length_of
from at1sim.simulation.work import work_between
from at1sim.solver.solution import Solution

_JUMP_SHARE = 0.1  # of the greatest strain energy, put into the crack in one step
_LOST_SHARE = 0.02
_SUDDEN_SHARE = 0.3


def opened(start: Solution) -> Ledger:
    return Ledger(initial_length=length_of(centre_lines(start)), initial_energy=stored(start))


def after_step(ledger: Ledger, before: Solution, after: Solution, lines: Callable[[], list[Floats]]) -> Ledger:
    """`lines` gives the centre lines of `after`."""
    work, gained = work_between(before, after), stored(after) - stored(before)
    has_jumped = after.has_cracked_further and _is_jump(before, after, work, gained)
    ledger = replace(
        ledger,
        work=ledger.work + work,
        unaccounted=ledger.work + work - (stored(after) - ledger.initial_energy),
        has_jumped=ledger.has_jumped or bool(has_jumped),
    )
    return with_crack_length(ledger, after, lines)


def _is_jump(before: Solution, after: Solution, work: float, gained: float) -> bool:
    """Stable growth is paid for by the load. A jump draws on the strain energy, and loses some on the way."""
    released, scale = before.strain.energy - after.strain.energy, after.reference_energy
    if after.body.damage.softens_gradually:  # the crack's energy can dwarf the strain energy, and draws on it calmly
        return released > _SUDDEN_SHARE * scale
    return (released > 0 and gained + released > _JUMP_SHARE * scale) or work - gained > _LOST_SHARE * scale


def with_crack_length(ledger: Ledger, after: Solution, lines: Callable[[], list[Floats]]) -> Ledger:
    if not _has_new_core(after):
        return ledger
    grown = length_of(lines()) - ledger.initial_length
    return replace(ledger, crack_length=max(grown, ledger.crack_length))


def _has_new_core(solution: Solution) -> bool:
    return bool(np.any((solution.crack.phase < CORE_PHASE) & (solution.previous_phase >= CORE_PHASE)))


def stored(solution: Solution) -> float:
    return solution.strain.energy + solution.crack.surface_energy + solution.crack.regularisation_excess

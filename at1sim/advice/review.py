"""Signs, in a solution, that it should not be trusted."""

from collections.abc import Callable

from at1sim.advice import cracks, data, outlines, resolution
from at1sim.case.sections import Solver
from at1sim.loading.control import Control
from at1sim.problem.problem import Problem
from at1sim.results.records import Milestones, State
from at1sim.solver.load_path import OPEN_PHASE, is_cut
from at1sim.solver.solution import Solution

_WORK_TOLERANCE = 0.05
Checks = dict[str, Callable[[], str | None]]  # by kind


def review(
    problem: Problem, control: Control, solution: Solution, before: State, after: State, others: Checks
) -> tuple[dict[str, str], dict[str, str]]:
    """The earlier warnings that still stand, and the new ones, by kind. `others` are the regime's own."""
    standing = {kind: text for kind, text in before.warnings.items() if kind not in ("unseen break", "end", "work")}
    checks: Checks = {
        "ellipticity": lambda: solution.doubt_of_law,
        "resolution": lambda: resolution.on_crack(problem, solution),
        "stiffness": lambda: data.on_stiffness(solution),
        "grip": lambda: cracks.along_a_grip(solution),
        "point": lambda: cracks.at_a_point_grip(solution),
        "bridge": lambda: cracks.bridged(solution),
        "corner": lambda: outlines.crack_at_a_corner(problem, solution),
        **others,
        "end": lambda: control.last_word(after),
    }
    found = {kind: check() for kind, check in checks.items() if kind not in standing}
    when = f"step {before.step + 1} (t = {solution.t:g})"
    return standing, {kind: f"{when}: {text}" for kind, text in found.items() if text}


def on_equilibrium(problem: Problem, solution: Solution, before: State, after: State, is_last: bool) -> Checks:
    """Those of a run without inertia."""
    now, was_gradual = after.milestones, "first step" not in before.warnings
    is_first = before.milestones.t_peak is None and now.t_peak is not None
    return {
        "elasticity": lambda: resolution.on_elasticity(solution) if is_first else None,
        "patch": lambda: cracks.smeared(solution) if is_last else None,
        "passes": lambda: _out_of_passes(solution, problem.case.solver),
        "first step": lambda: _cracked_at_once(solution, now) if is_first else None,
        "unseen break": lambda: _unseen_break(solution, now) if is_last and was_gradual else None,
        "work": lambda: _unbalanced_work(solution, after, problem.case.solver) if is_last else None,
    }


def _out_of_passes(solution: Solution, settings: Solver) -> str | None:
    if settings.scheme == "paper" and settings.passes > 1 and solution.change >= settings.tol:
        return (
            f"all {settings.passes} passes were used, and the change is still {solution.change:.1e}, over "
            "solver.tol. For equilibrium, use solver.scheme: converged"
        )
    return None


def _unbalanced_work(solution: Solution, state: State, settings: Solver) -> str | None:
    """The paper scheme is not in equilibrium, and `check` says so."""
    ledger, crack = state.ledger, solution.crack
    if ledger is None or ledger.has_jumped or settings.scheme == "paper":
        return None
    scale = max(abs(ledger.work), solution.reference_energy, crack.surface_energy)
    if not abs(ledger.unaccounted) > _WORK_TOLERANCE * scale:
        return None
    cause = "Long load steps, a loose solver.tol, solver.crack_threshold or a `phase` that changes with t can do that"
    if not solution.body.physics.has_one_energy and ledger.unaccounted > 0:
        cause = (
            "Under `rankine` a crack takes more than Gc where it is sheared, or can contract sideways, as near a free "
            "edge. Use a smaller ξ, or mechanics.split: volumetric"
        )
    return (
        f"the work is {abs(ledger.unaccounted) / scale:.0%} {'over' if ledger.unaccounted > 0 else 'under'} the energy "
        f"gained, although the crack has not jumped. {cause}"
    )


def _cracked_at_once(solution: Solution, now: Milestones) -> str | None:
    if now.crack_energy_gained > solution.strain.energy:
        return (
            "the body cracked in its first loaded step, so t_onset, t_peak and t_broken are only upper bounds. "
            "Use smaller load steps, and check the units"
        )
    return None


def _unseen_break(solution: Solution, now: Milestones) -> str | None:
    has_cracked = solution.crack.phase.min() < OPEN_PHASE
    if now.t_broken is None and has_cracked and is_cut(solution, solution.least_phase < OPEN_PHASE):
        cause = (
            "A crack that is closed does, under mechanics.split, and a `spectral` one also carries much of any shear"
            if solution.body.physics.cracks_carry_load
            else "A coarse mesh, a large material.kappa or the paper scheme can cause that"
        )
        if solution.body.damage.softens_gradually:
            cause = "A cohesive crack does until it has opened far, so load it further"
        return f"the body has cracked through, but the crack still carries load, so t_broken is not set. {cause}"
    return None

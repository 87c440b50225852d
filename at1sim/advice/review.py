"""Signs, in a solution, that it should not be trusted."""

from collections.abc import Callable
from dataclasses import replace

from at1sim.advice import cracks, data, outlines, resolution, slits
from at1sim.arrays import place
from at1sim.case.sections import Case, Solver
from at1sim.linalg.reductions import at_greatest
from at1sim.loading.control import Control
from at1sim.problem.problem import Problem
from at1sim.results.records import Milestones, State
from at1sim.solver.load_path import OPEN_PHASE, is_cut
from at1sim.solver.solution import Solution

_WORK_TOLERANCE = 0.05
_STRIDE = 0.1  # of the load
Checks = dict[str, Callable[[], str | None]]  # by kind


def review(
    problem: Problem, control: Control, last: Solution, solution: Solution, before: State, after: State, others: Checks
) -> tuple[dict[str, str], dict[str, str]]:
    """Check an accepted step. Returns the warnings that still stand, and the new ones. `others` adds checks."""
    standing = {kind: text for kind, text in before.warnings.items() if kind not in ("unseen break", "end", "work")}
    peak = _peak(problem, last, solution, before, after, control.has_ended(after))
    checks: Checks = {
        "ellipticity": lambda: on_ellipticity(solution),
        "resolution": lambda: resolution.on_crack(problem, solution),
        "initial cracks": lambda: None if before.step else resolution.on_initial_cracks(problem, solution),
        "stiffness": lambda: data.on_stiffness(solution),
        "grip": lambda: cracks.along_a_grip(problem, solution),
        "point": lambda: cracks.at_a_point_grip(solution),
        "bridge": lambda: cracks.bridged(solution),
        "corner": lambda: outlines.crack_at_a_corner(problem, solution),
        "healing": lambda: cracks.healed(solution),
        "overlap": lambda: slits.overlap(problem, solution, after),
        "late start": lambda: slits.late_start(problem, last, solution),
        **others,
        "end": lambda: control.closing_warning(replace(after, warnings=standing)),
    }
    found = {kind: check() for kind, check in checks.items() if kind not in standing}
    for kind, check in at_peak(problem, peak).items() if peak else ():
        found[kind] = None if kind in standing else found.get(kind) or check()
    when = f"step {before.step + 1} (t = {solution.t:g})"
    return standing, {kind: f"{when}: {text}" for kind, text in found.items() if text}


def at_peak(problem: Problem, peak: Solution) -> Checks:
    """The checks that need the solution at the peak load."""
    return {
        "elasticity": lambda: resolution.on_elasticity(peak),
        "late start": lambda: slits.late_start(problem, peak),
        "layer": lambda: cracks.in_a_thin_layer(problem, peak),
    }


def _peak(
    problem: Problem, last: Solution, solution: Solution, before: State, after: State, is_last: bool
) -> Solution | None:
    """The last step if the force has just fallen from its greatest value, or this one if the run ends on that.

    With inertia the strain energy takes the force's place.
    """
    then, now = (
        each.milestones.t_peak if problem.case.mechanics.inertia else each.milestones.t_peak_reaction
        for each in (before, after)
    )
    if now == after.t:
        return solution if is_last else None
    return last if then == before.t else None


def on_lost_equilibrium(problem: Problem, last: Solution, state: State, t: float) -> list[str]:
    """The warnings for a run that has no equilibrium at t, so that the last step was the peak."""
    found = [check() for kind, check in at_peak(problem, last).items() if kind not in state.warnings]
    if abs(t - state.t) > _STRIDE * abs(t):
        found.append(
            f"the load steps stride over the peak: the body fails at a t between {state.t:g} and {t:g}. "
            "Use shorter steps there, or loading.control: auto"
        )
    return [f"step {state.step + 1} (t = {t:g}): {text}" for text in found if text]


def on_equilibrium(problem: Problem, solution: Solution, before: State, after: State, is_last: bool) -> Checks:
    """The checks that apply only to a quasi-static run."""
    now, was_gradual = after.milestones, "first step" not in before.warnings
    is_first = before.milestones.t_peak is None and now.t_peak is not None
    return {
        "elasticity": lambda: resolution.on_elasticity(solution) if is_first else None,
        "patch": lambda: cracks.diffuse_damage(solution) if is_last else None,
        "passes": lambda: _out_of_passes(solution, problem.case.solver),
        "first step": lambda: _cracked_at_once(solution, now) if is_first else None,
        "unseen break": lambda: _unseen_break(solution, now) if is_last and was_gradual else None,
        "work": lambda: _unbalanced_work(solution, after, problem.case) if is_last else None,
    }


def on_ellipticity(solution: Solution) -> str | None:
    law, space = solution.body.elasticity.law, solution.body.space
    if not solution.has_lost_ellipticity:
        return None
    beta_s, point = at_greatest(law.beta * solution.deformation.s, space.quadrature_points)
    return (
        f"ellipticity is lost at {place(point)}, where βs = {beta_s:.3g} is past the `{law.name}` law's limit of "
        f"{law.elliptic_limit:.3g}. The stress there falls as the strain grows, so results from here on depend on the "
        "mesh. Use material.law: limiting, or a smaller material.beta"
    )


def _out_of_passes(solution: Solution, settings: Solver) -> str | None:
    if settings.scheme == "paper" and settings.passes > 1 and solution.change >= settings.tol:
        return (
            f"all {settings.passes} passes were used, and the change is still {solution.change:.1e}, over "
            "solver.tol. For equilibrium, use solver.scheme: converged"
        )
    return None


def _unbalanced_work(solution: Solution, state: State, case: Case) -> str | None:
    """Warn if the work and the energy differ without a jump. The paper scheme has a warning of its own."""
    totals, crack = state.totals, solution.crack
    if totals is None or totals.has_jumped or case.solver.scheme == "paper":
        return None
    scale = max(abs(totals.work), solution.reference_energy, crack.surface_energy)
    if not abs(totals.unaccounted) > _WORK_TOLERANCE * scale:
        return None
    cause = "Long load steps, a loose solver.tol, solver.crack_threshold or a `phase` that changes with t can do that"
    if not solution.body.elasticity.material.is_variational and totals.unaccounted > 0:
        cause = (
            f"Under `{case.mechanics.split}` a crack takes more than Gc where it is sheared, or can contract "
            "sideways, as near a free edge. Use a smaller ξ, or mechanics.split: volumetric"
        )
    return (
        f"the work is {abs(totals.unaccounted) / scale:.0%} {'over' if totals.unaccounted > 0 else 'under'} the energy "
        f"gained, although the crack has not jumped. {cause}"
    )


def _cracked_at_once(solution: Solution, now: Milestones) -> str | None:
    if now.crack_energy_gained > solution.deformation.energy:
        return (
            "the body cracked in its first loaded step, so t_onset, t_peak and t_broken are only upper bounds. "
            "Use smaller load steps, and check the units"
        )
    return None


def _unseen_break(solution: Solution, now: Milestones) -> str | None:
    has_cracked = solution.lowest_phase < OPEN_PHASE
    if now.t_broken is None and has_cracked and is_cut(solution, solution.least_phase < OPEN_PHASE):
        cause = (
            "A crack that is closed does, under mechanics.split, and a `spectral` one also carries much of any shear"
            if solution.body.elasticity.cracks_carry_load
            else "A coarse mesh, a large material.kappa or the paper scheme can cause that"
        )
        if solution.body.phase_field.functional.is_cohesive:
            cause = "A cohesive crack does until it has opened far, so load it further"
        return f"the body has cracked through, but the crack still carries load, so t_broken is not set. {cause}"
    return None

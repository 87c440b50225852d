"""Warnings that a slit does not act as a crack: it starts late, and its faces never touch."""

import numpy as np

from at1sim.arrays import place
from at1sim.linalg.reductions import anywhere, greatest, least
from at1sim.problem.problem import Problem
from at1sim.problem.slits import SlitTip
from at1sim.results.records import State
from at1sim.solver import j_integral
from at1sim.solver.load_path import OPEN_PHASE
from at1sim.solver.solution import Solution

_LATE = 1.07  # the load, over that at which a crack runs on these cells
_LATE_WITH_INERTIA = 1.15  # a late start then only delays the crack, and sets no failure load
_CLOSED = 0.5  # the overlap of the faces, as a share of their greatest jump
_LEAST_OVERLAP = 0.01  # and of the body's displacement


def late_start(problem: Problem, before: Solution, after: Solution | None = None) -> str | None:
    """Warn if a slit's tip is intact in `before` although G exceeds Gc. With `after`, only if it then breaks."""
    tips = [tip for tip in problem.slit_tips if not _is_cracked(before, tip) and (not after or _is_cracked(after, tip))]
    is_stressed = before.deformation.energy and before.lowest_phase < 1
    found = [(*_overloads(problem, before, tip), tip.node) for tip in tips if is_stressed]
    on_these_cells, overload, node = max(found, default=(0.0, 0.0, 0))
    if on_these_cells < (_LATE_WITH_INERTIA if problem.case.mechanics.inertia else _LATE):
        return None
    force = 0.0 if problem.case.mechanics.inertia else abs(before.reaction) * problem.case.mechanics.thickness
    forces = f" (a force of {force:.3g}, against about {force / overload:.3g})" if force else ""
    point = problem.specimen.points[node]
    return (
        f"the crack starts late from the plain slit at {place(point)}: at t = {before.t:g} the load is "
        f"about {overload - 1:.0%} over that at which a sharp crack starts{forces}. A slit has no damage round it, "
        "so the load must first build that. Give its faces `phase: 0`, or make it an entry of `cracks`"
    )


def _is_cracked(solution: Solution, tip: SlitTip) -> bool:
    """Whether there is a crack within ξ of the tip. One that kinks may miss the tip itself."""
    body, point = solution.body, solution.body.partition.whole.points[tip.node]
    broken = body.forest.points[body.space.nodes[solution.crack.phase < OPEN_PHASE]]
    return anywhere(np.linalg.norm(broken - point, axis=1) < greatest(body.properties.intact_xi))


def _overloads(problem: Problem, solution: Solution, tip: SlitTip) -> tuple[float, float]:
    """√(G/Gc) at the tip from the J integral, with and without the mesh's excess toughness in Gc."""
    body, point = solution.body, problem.specimen.points[tip.node]
    distances, radius = np.linalg.norm(body.space.centres - point, axis=1), j_integral.domain_radius(solution, point)
    others = problem.specimen.points[[each.node for each in problem.slit_tips if each.front is None]]
    gaps = np.linalg.norm(np.vstack([others, j_integral.transverse_sides(solution, tip.direction)]) - point, axis=1)
    radius = max(gaps[gaps > 0].min(initial=radius), radius / 2)
    nodal, model = body.space.by_node(solution.deformation.displacement), body.phase_field.functional
    release = j_integral.j_integral(solution, point, radius, tip.front) @ tip.direction
    kinking = _kinking_factor(*(jump[0] for jump in tip.jumps(nodal))) if problem.case.mechanics.is_vectorial else 1
    release *= (1 + tip.is_half) * (kinking if tip.front is None else min(kinking, 1))  # a front may also be torn
    near = np.flatnonzero(distances <= max(radius / 3, 1.5 * least(distances)))
    if release <= 0 or least(body.space.cell_means(body.properties.breakable)[near]) == 0:
        return 0.0, 0.0
    excess = model.toughness_excess(least(body.forest.sizes[near]), least(body.properties.intact_xi))
    on_cells = model.cv * greatest(body.space.cell_means(body.properties.a)[near]) * (1 + excess)
    given = on_cells if problem.case.material.mesh_correction else on_cells / (1 + excess)
    return float(np.sqrt(release / on_cells)), float(np.sqrt(release / given))


def _kinking_factor(opening: float, sliding: float) -> float:
    """G/J for a kink by the maximum hoop stress criterion (Erdogan and Sih, 1963). It is 0 at a closed tip."""
    if opening < -abs(sliding) or not (size := np.hypot(opening, sliding)):
        return 0.0
    half_angles = np.linspace(0, np.pi / 2, 91)
    hoop = np.cos(half_angles) ** 2 * (opening * np.cos(half_angles) + 3 * abs(sliding) * np.sin(half_angles))
    return float(hoop.max() / size) ** 2


def overlap(problem: Problem, solution: Solution, state: State) -> str | None:
    """Warn if a slit's faces interpenetrate. A half model's plain slit is skipped: it may be a support's end."""
    displacement, phase = state.displacement, state.phase
    for tip in () if problem.case.mechanics.is_antiplane else problem.slit_tips:
        opening, sliding = tip.jumps(displacement)
        depth = -opening.min()
        if (tip.is_half and phase[tip.faces[0, 0]] > OPEN_PHASE) or depth <= _CLOSED * np.hypot(opening, sliding).max():
            continue
        left, right = problem.specimen.points[tip.faces[opening.argmin()]]
        widest = max(greatest(each) - least(each) for each in solution.deformation.displacement.T)
        if depth > np.linalg.norm(left - right) * (not tip.is_half) + _LEAST_OVERLAP * widest:
            return (
                f"the faces of the slit pass through each other, by {depth:.3g} near {place(left)}, so the body is "
                "too soft. That is right only for a notch with a wider gap. "
                "For a crack that closes, use `cracks`, with the `spectral` or `volumetric` split"
            ) + ", and put all of the plane of symmetry on rollers" * tip.is_half
    return None

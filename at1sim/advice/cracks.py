"""Warnings that the model gets a crack wrong because of what lies beside it."""

import numpy as np

from at1sim.arrays import Floats, Mask, over_columns, place
from at1sim.linalg.reductions import anywhere, at_greatest, greatest, joined, least
from at1sim.problem.boundaries import AXIS
from at1sim.problem.problem import Problem
from at1sim.solver.load_path import OPEN_PHASE
from at1sim.solver.solution import Solution

_ALONG_GRIP = 2.0  # ξ. A crack that only meets a grip breaks far less of it
_OVERSTRESS = 10.0  # the square of the stress, over that of the strength
_TOUGHER = 3.0
_PATCH_PHASE, _PATCH_RINGS, _PATCH_AREA = 0.2, 2, 2.0  # the last in ξ² or ξ³
_CORE = 0.8  # ξ. Each model's profile rises to _PATCH_PHASE in about 0.21 ξ, and shear under a split widens that
_BRIDGE_RADIUS = 2.0  # ξ
_HEALED = 0.01  # of all the damage, in one step
_CRUSHED_PHASE, _MOST_POINTS = 0.9, 100
_LAYER_OVERSTRESS = 1.1
_BAND = 4.0  # ξ


def along_a_grip(problem: Problem, solution: Solution) -> str | None:
    """Warn of a crack along a grip. Half of its profile is outside the body, so it costs only Gc/2."""
    body, space = solution.body, solution.body.space
    if solution.lowest_phase >= OPEN_PHASE:
        return None
    phase = space.by_node(np.where(np.isnan(solution.load.phase), solution.crack.phase, 1))
    specimen, xi = body.forest.specimen, greatest(body.properties.intact_xi)
    ligaments = [plane.condition for plane in problem.symmetry_planes if plane.is_ligament]
    for condition, trace in body.supports.traces.items():
        broken = (phase[trace.corners] < OPEN_PHASE).all(axis=1)
        is_grip = (condition.displacement or condition.forces) and condition.key != AXIS
        if not is_grip or condition in ligaments or not broken.any():
            continue
        broken &= body.partition.by_cell(space.cell_means(body.properties.breakable))[trace.cells] > 0
        # In a solid, a crack that only meets the grip breaks a strip across it.
        size, depth = trace.measures[broken].sum(), 1.0 if specimen.is_revolved else space.depth
        is_long = size > 0.9 * trace.measures.sum() or (size > _ALONG_GRIP * xi * depth and broken.sum() > 3)
        if is_long and specimen.on_boundary[condition.part.sides].any():
            return (
                f"the crack runs along the grip {condition.where!r}, where it costs only half of Gc, so the body "
                "breaks too easily. Unless that is a plane of symmetry, give the grip `phase: 1`, or an `elastic` "
                "region beside it"
            )
    return None


def at_a_point_grip(solution: Solution) -> str | None:
    """Warn of damage centred on a point or line support. A crack that only arrives there has damage further out too."""
    body, phase = solution.body, solution.crack.phase
    grips = [each for each in body.supports.traces if each.displacement and each.key != AXIS]
    points = [(each, node) for each in grips for node in each.lone_nodes]
    if not points or solution.lowest_phase >= _CRUSHED_PHASE:
        return None
    radius = max(greatest(body.properties.intact_xi), least(body.forest.sizes))
    damaged = np.flatnonzero(phase < 1)
    places, damage = body.forest.points[body.space.nodes[damaged]], 1 - phase[damaged]
    for condition, node in points[:_MOST_POINTS]:
        distance = np.linalg.norm(places - (point := body.partition.whole.points[node]), axis=1) / radius
        near, beyond = (max(greatest(damage[ring]), 0) for ring in (distance < 1, (distance > 3) & (distance < 6)))
        if near > 1 - _CRUSHED_PHASE and beyond < near / 2:
            kind = "line" if len(condition.part.edges) else "point"
            return (
                f"the material is giving way at the {kind} grip {condition.where!r}, at {place(point)}. "
                "Its stress is infinite, so the force now depends on the mesh. Put an `elastic` region round it"
            )
    return None


def diffuse_damage(solution: Solution, half_width: float = _CORE) -> str | None:
    """Warn of a broken region much wider than a crack's core, which is `half_width` ξ to each side.

    Morphological erosion of the broken cells removes a true crack, and leaves such a region.
    """
    body, crack = solution.body, solution.crack
    if solution.lowest_phase >= OPEN_PHASE:
        return None
    basis, is_own, xi = body.space.basis, body.partition.is_own_cell, body.space.cell_means(body.properties.intact_xi)
    is_broken = over_columns(np.maximum, crack.phase[basis.unknowns]) < _PATCH_PHASE
    if not anywhere(is_broken):
        return None
    is_inner = np.ones(body.space.size, dtype=bool)
    cells_in_xi = float(np.median(joined((xi / body.forest.sizes)[is_broken & is_own])))
    rings = max(_PATCH_RINGS, round(half_width * cells_in_xi))
    for _ in range(rings):  # peel the broken cells from the outside
        is_inner[basis.unknowns[~is_broken]] = False
        is_broken = over_columns(np.logical_and, body.space.halo.updated(is_inner)[basis.unknowns])
    if body.space.over_cells(body.forest.box_volumes / xi**body.forest.cell.dimension * is_broken) < _PATCH_AREA:
        return None
    point = joined(body.space.centres[is_broken & is_own]).mean(axis=0)
    return (
        f"damage has spread over a patch near {place(point)} instead of forming a thin crack, so the crack's "
        "size and t_broken mean little. Compression under a split, or a large material.kappa, can cause that"
    )


def healed(solution: Solution) -> str | None:
    """Warn if damage has decreased in this step. That is allowed while a brittle crack's tip advances."""
    phase_field, phase, before = solution.body.phase_field, solution.crack.phase, solution.previous_phase
    if not anywhere(phase > before):
        return None
    if phase_field.functional.is_cohesive:
        lost = phase_field.growth(np.maximum(phase, before), before)
    else:
        lost = 0.0 if anywhere((phase < OPEN_PHASE) & (before >= OPEN_PHASE)) else -solution.growth
    if lost <= _HEALED * (total := phase_field.growth(np.ones_like(before), before)):
        return None
    _, point = at_greatest(phase - before, solution.body.space.points)
    return (
        f"{lost / total:.0%} of the damage has healed in this step, most of all near {place(point)}, "
        "so the body is too stiff from here on. Where a part is unloaded, use solver.irreversibility: damage"
    )


def bridged(solution: Solution) -> str | None:
    """Warn if a tough neighbour or a prescribed φ keeps the last of a ligament from breaking."""
    body, crack, space = solution.body, solution.crack, solution.body.space
    is_phase_fixed = solution.load.phase > 0.5
    if solution.lowest_phase >= OPEN_PHASE or not (np.ndim(body.properties.a) or anywhere(is_phase_fixed)):
        return None
    a, xi = space.cell_means(body.properties.a), space.cell_means(body.properties.intact_xi)
    critical = body.phase_field.critical_force(body.properties.intact_xi)
    in_cells = over_columns(np.maximum, solution.driving_force * crack.degradation**2 / critical)
    overstress, point, own_a, size = at_greatest(in_cells, space.centres, a, np.maximum(xi, body.forest.sizes))
    if overstress < _OVERSTRESS:
        return None
    near = np.linalg.norm(space.centres - point, axis=1) < _BRIDGE_RADIUS * size
    if least(solution.least_phase[near]) >= OPEN_PHASE:
        return None
    if greatest(a[near]) > _TOUGHER * own_a:
        cause, cure = "a tougher neighbour", "If the neighbour should not break, make it an `elastic` region"
    elif anywhere(is_phase_fixed[space.basis.unknowns[near]]):
        cause, cure = "a boundary's `phase`", "To let a crack reach a grip, put an `elastic` region in its place"
    else:
        return None
    return (
        f"the crack is bridged near {place(point)}: {cause} keeps φ from falling there, so the material "
        f"carries {np.sqrt(overstress):.1f} times its strength, and the force is too high. {cure}"
    )


def in_a_thin_layer(problem: Problem, peak: Solution) -> str | None:
    """Warn if a weak layer is thinner than the crack's band. φ is continuous, so the layer is then too strong."""
    body, crack, space = peak.body, peak.crack, peak.body.space
    is_phase_fixed, critical = peak.load.phase > 0.5, body.phase_field.critical_force(body.properties.intact_xi)
    strength_squared = critical * body.properties.mu  # as the square of the stress across the layer
    if peak.lowest_phase == 1 or not (
        np.ndim(strength_squared) or np.ndim(body.properties.breakable) or anywhere(is_phase_fixed)
    ):
        return None
    strength_squared, nearness = space.cell_means(strength_squared), space.cell_means(peak.effective_force / critical)
    stresses = space.cell_means(peak.driving_force * crack.degradation**2 / critical)
    of_cells = space.centres, stresses, strength_squared, space.cell_means(body.properties.intact_xi)
    _, point, stress, weakest, xi = at_greatest(nearness * (peak.least_phase > 0.1), *of_cells)
    if (overstress := np.sqrt(max(stress, 0)) / body.phase_field.functional.uniform_peak[0]) < _LAYER_OVERSTRESS:
        return None
    is_strong = (strength_squared > _LAYER_OVERSTRESS**2 * weakest) | (space.cell_means(body.properties.breakable) == 0)
    is_strong |= over_columns(np.logical_or, is_phase_fixed[space.basis.unknowns])
    thickness = _thickness(problem, peak, point, is_strong, _BAND * xi)
    if thickness >= _BAND * xi:
        return None
    return (
        f"the layer that cracks near {place(point)} is {thickness:.3g} thick, which is thinner than the "
        f"crack's band of {_BAND * xi:.3g}. Its neighbours hold φ up, so it carries {overstress:.2g} times its "
        f"strength. Use ξ ≤ {thickness / _BAND:.3g}, or make the layer thicker"
    )


def _thickness(problem: Problem, solution: Solution, point: Floats, is_strong: Mask, band: float) -> float:
    """The least thickness of the weak layer round a point, including its mirror image in a half model."""
    forest, whole, centres = solution.body.forest, solution.body.partition.whole, solution.body.space.centres
    offsets, sizes = centres - point, forest.sizes
    is_near = ~is_strong & (np.linalg.norm(offsets, axis=1) < band) & solution.body.partition.is_own_cell
    if len(near := joined(offsets[is_near])) < 2:
        return np.inf
    normal = np.linalg.eigh(np.cov(near.T, aweights=joined(forest.box_volumes[is_near])))[1][:, 0]
    aside = np.linalg.norm(offsets - np.outer(offsets @ normal, normal), axis=1)
    on_line, depths = is_strong & (aside < 0.75 * sizes), []
    for way in (normal, -normal):
        corners = forest.points[forest.cells[on_line & (offsets @ way > 0)]] - point
        depths.append(least(corners @ way))
    for plane in problem.symmetry_planes:
        if abs(cosine := plane.normal @ normal) > 0.9:
            height = (point - whole.points[whole.nodes_of(plane.condition.part)[0]]) @ plane.normal
            depths[int(cosine > 0)] = min(depths[int(cosine > 0)], 2 * height + depths[int(cosine < 0)])
    return float(sum(depths))

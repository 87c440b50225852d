"""What a case implies, in words, for `at1sim check`."""

from collections.abc import Iterator

import numpy as np

from at1sim.arrays import Coefficient, span
from at1sim.loading.control import control_for
from at1sim.mesh.forest import Forest
from at1sim.model.crack import CRACK_MODELS
from at1sim.model.length import greatest_length
from at1sim.physics.interface import physics_of
from at1sim.problem.materials import Materials
from at1sim.problem.probes import by_component
from at1sim.problem.problem import Problem

_ENDS = {"min": np.min, "max": np.max}


def implications(problem: Problem) -> Iterator[str]:
    case, specimen, materials = problem.case, problem.specimen, problem.extreme_materials
    forest, control, xi = Forest.of(specimen), control_for(case.loading), materials.intact_xi
    shape = "quadrilaterals" if forest.corners == 4 else "triangles"
    yield f"mesh: {len(specimen.cells):,} {shape}, {len(specimen.points):,} nodes, h = {span(forest.sizes)}"
    yield f"extent: x = {span(specimen.points[:, 0])}, y = {span(specimen.points[:, 1])}"
    yield f"groups: {', '.join(specimen.groups) or 'none'}"
    first_force = next((each for each in problem.conditions if each.forces and case.mechanics.is_plane), None)
    for condition in problem.conditions:
        ends = specimen.points[specimen.side_ends[condition.part.sides]]
        length = np.hypot(*(ends[:, 1] - ends[:, 0]).T).sum()
        is_main = condition is (problem.main_grip.condition if problem.main_grip else first_force)
        columns = [
            condition.column and ", ".join(by_component(condition.column, np.zeros(case.mechanics.components))),
            "reaction" if is_main else None,
        ]
        reported = f"; its force is {' and '.join(filter(None, columns))}" if any(columns) else ""
        nodes = len(forest.nodes_of(condition.part))
        yield f"boundary {condition.where!r}: {len(ends)} edges, {nodes} nodes, length {length:.6g}{reported}"
    for number, region in enumerate(case.regions, start=1):
        cells = np.any([owner == number for owner in problem.regions.values()], axis=0)
        yield f"region {region.where!r}: {cells.sum()} cells"
    yield f"load: {control.describe()}"
    for name, key in problem.keys.items():
        if problem.survey and name in problem.survey.keys:
            yield f"{key.name}: {span(problem.survey.true_range(name))}"
    if case.material.is_cohesive:
        yield f"ξ: {span(xi)}, so a crack's band is {span(np.pi * xi)} wide. The limit is {problem.widest_xi:.4g}"
    elif case.xi.mode == "fixed":
        yield f"ξ: {span(xi)}"
    else:
        greatest = greatest_length(materials.a, materials.eta, materials.delta)
        yield f"ξ: {span(xi)} when intact, at most {np.max(greatest):.4g}"
    model, least_xi = CRACK_MODELS[case.material.model], float(np.min(xi))
    excess = model.toughness_excess(problem.finest_size, least_xi)
    widest = problem.finest_size * np.sqrt(specimen.aspect[forest.sizes.argmin()])
    if widest < 1.5 * problem.finest_size:
        yield f"finest cells: h = {problem.finest_size:.4g}, which overstates the toughness by about {excess:.1%}"
    else:
        narrowest = problem.finest_size**2 / widest
        least, most = (model.toughness_excess(width, least_xi) for width in (narrowest, widest))
        yield (
            f"finest cells: stretched, {narrowest:.4g} by {widest:.4g}, which overstates the toughness by about "
            f"{least:.1%} for a crack along them and {most:.1%} for one across"
        )
    if case.material.mesh_correction:
        yield "material.mesh_correction takes the least of that off Gc"
    yield f"strength: {span(_strength(problem, materials))}" + " (for β = 0)" * (not case.material.is_cohesive)
    yield from physics_of(case).implications(materials, case.material, case.mechanics)
    if case.mechanics.inertia:
        from at1sim.advice import waves

        yield from waves.implications(problem)
    if case.solver.scheme == "paper":
        yield "the paper scheme lags behind equilibrium, and overstates the failure load"


def figures(problem: Problem) -> dict[str, float]:
    """For the summary: the ranges of the intact ξ and of the strength that it implies, and of the wave speeds."""
    materials = problem.extreme_materials
    ranges = {"intact_xi": materials.intact_xi, "strength": _strength(problem, materials)}
    if problem.case.mechanics.inertia:
        from at1sim.advice import waves

        ranges |= {f"{name.lower()}_speed": np.array(ends) for name, ends in waves.speeds(problem).items()}
    return {f"{name}_{end}": float(pick(each)) for name, each in ranges.items() for end, pick in _ENDS.items()}


def _strength(problem: Problem, materials: Materials) -> Coefficient:
    case = problem.case
    return materials.where_breakable(physics_of(case).strength(materials, case.material, case.mechanics))

"""What a case implies, in words, for `at1sim check`."""

from collections.abc import Iterator

import numpy as np

from at1sim.arrays import Coefficient, span
from at1sim.case.sections import Case
from at1sim.loading.control import control_for
from at1sim.mesh.forest import Forest
from at1sim.mesh.measures import side_measures
from at1sim.model.length import greatest_length
from at1sim.physics import uniform
from at1sim.physics.nonlinearity import Nonlinearity
from at1sim.problem.boundaries import AXIS
from at1sim.problem.probes import by_component
from at1sim.problem.problem import Problem
from at1sim.problem.properties import Properties
from at1sim.problem.quantities import coordinates
from at1sim.registry import CRACK_FUNCTIONALS

_STRETCHED = {2: 2.25, 3: 3.0}  # an aspect ratio, by dimension
_ENDS = {"min": np.min, "max": np.max}


def implications(problem: Problem) -> Iterator[str]:
    case, specimen, properties = problem.case, problem.specimen, problem.extreme_properties
    forest, control, xi = Forest.of(specimen), control_for(case.loading), properties.intact_xi
    counts = f"{len(specimen.cells):,} {forest.cell.plural}, {len(specimen.points):,} nodes"
    yield f"mesh: {counts}, h = {span(forest.sizes)}"
    yield "extent: " + ", ".join(f"{axis} = {span(at)}" for axis, at in coordinates(specimen.points).items())
    yield f"groups: {', '.join(specimen.groups) or 'none'}"
    for condition in problem.conditions:
        if condition.key == AXIS:
            yield "the axis, x = 0, does not move sideways"
            continue
        measures = side_measures(specimen.points[specimen.side_nodes[condition.part.sides]])
        is_main = condition is problem.main_load.condition
        columns = [
            condition.column and ", ".join(by_component(condition.column, np.zeros(case.mechanics.components))),
            "reaction" if is_main else None,
        ]
        reported = f"; its force is {' and '.join(filter(None, columns))}" if any(columns) else ""
        nodes = len(forest.nodes_of(condition.part))
        size = f"{'area' if forest.cell.dimension == 3 else 'length'} {measures.sum():.6g}"
        yield f"boundary {condition.where!r}: {len(measures)} {forest.cell.side_name}s, {nodes} nodes, {size}{reported}"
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
        greatest = greatest_length(properties.a, properties.eta, properties.delta)
        yield f"ξ: {span(xi)} when intact, at most {np.max(greatest):.4g}"
    model, least_xi = CRACK_FUNCTIONALS[case.material.model], float(np.min(xi))
    excess = model.toughness_excess(problem.finest_size, least_xi)
    narrowest, widest = problem.finest_size * specimen.widths[:, forest.sizes.argmin()]
    if widest < _STRETCHED[forest.cell.dimension] * narrowest:
        yield f"finest cells: h = {problem.finest_size:.4g}, which overstates the toughness by about {excess:.1%}"
    else:
        least, most = (model.toughness_excess(width, least_xi) for width in (narrowest, widest))
        yield (
            f"finest cells: stretched, {narrowest:.4g} by {widest:.4g}, which overstates the toughness by about "
            f"{least:.1%} for a crack along them and {most:.1%} for one across"
        )
    if case.material.mesh_correction:
        yield "material.mesh_correction takes the least of that off Gc"
    yield f"strength: {span(_strength(problem, properties))}" + " (for β = 0)" * (not case.material.is_cohesive)
    yield from _elasticity(case, properties)
    if case.mechanics.inertia:
        from at1sim.advice import waves

        yield from waves.implications(problem)
    if case.solver.scheme == "paper":
        yield "the paper scheme lags behind equilibrium, and overstates the failure load"


def _elasticity(case: Case, properties: Properties) -> Iterator[str]:
    mu, nu, law = properties.mu, properties.nu, Nonlinearity(properties.beta, case.material)
    if case.mechanics.is_vectorial:
        yield f"moduli: E = {span(2 * mu * (1 + nu))}, μ = {span(mu)}, ν = {span(nu)}"
    elif case.material.model == "AT1":
        critical = properties.where_breakable(uniform.strength(case, properties) / mu)
        yield f"damage starts at a uniform strain of {span(critical)} (for β = 0)"
    if not law.is_linear and np.isfinite(law.elliptic_limit):
        yield f"the law is elliptic up to a strain of {np.sqrt(law.elliptic_limit / np.max(properties.beta)):.4g}"


def figures(problem: Problem) -> dict[str, float]:
    """For the summary: the ranges of the intact ξ and of the strength that it implies, and of the wave speeds."""
    properties = problem.extreme_properties
    ranges = {"intact_xi": properties.intact_xi, "strength": _strength(problem, properties)}
    if problem.case.mechanics.inertia:
        from at1sim.advice import waves

        ranges |= {f"{name.lower()}_speed": np.array(ends) for name, ends in waves.speeds(problem).items()}
    return {f"{name}_{end}": float(pick(each)) for name, each in ranges.items() for end, pick in _ENDS.items()}


def _strength(problem: Problem, properties: Properties) -> Coefficient:
    case = problem.case
    return properties.where_breakable(uniform.strength(case, properties))

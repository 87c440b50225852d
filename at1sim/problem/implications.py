"""What a case implies, in words, for `at1sim check`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from at1sim.mesh.forest import Forest
from at1sim.model.crack import CRACK_MODELS
from at1sim.model.laws import Law
from at1sim.model.length import greatest_length
from at1sim.problem.problem import Problem


def implications(problem: Problem) -> Iterator[str]:
    case, specimen, materials = problem.case, problem.specimen, problem.materials
    forest, loads, xi = Forest.of(specimen), case.loading.path, materials.intact_xi
    shape = "quadrilaterals" if forest.corners == 4 else "triangles"
    yield f"mesh: {len(specimen.cells):,} {shape}, {len(specimen.points):,} nodes, h = {_span(forest.sizes)}"
    yield f"extent: x = {_span(specimen.points[:, 0])}, y = {_span(specimen.points[:, 1])}"
    yield f"groups: {', '.join(specimen.groups) or 'none'}"
    for condition in problem.conditions:
        ends = specimen.points[specimen.side_ends[condition.part.sides]]
        length = np.hypot(*(ends[:, 1] - ends[:, 0]).T).sum()
        columns = [condition.column, "reaction" if condition is problem.main_grip else None]
        reported = f"; its force is {' and '.join(filter(None, columns))}" if any(columns) else ""
        nodes = len(forest.nodes_of(condition.part))
        yield f"boundary {condition.where!r}: {len(ends)} edges, {nodes} nodes, length {length:.6g}{reported}"
    for number, region in enumerate(case.regions, start=1):
        cells = np.any([owner == number for owner in problem.regions.values()], axis=0)
        yield f"region {region.where!r}: {cells.sum()} cells"
    yield f"load: {len(loads)} steps, t = {_span(loads)}"
    if case.xi.mode == "fixed":
        yield f"ξ: {_span(xi)}"
    else:
        greatest = greatest_length(materials.a, materials.eta, materials.delta)
        yield f"ξ: {_span(xi)} when intact, at most {np.max(greatest):.4g}"
    excess = CRACK_MODELS[case.material.model].toughness_excess(problem.finest_size, np.min(xi))
    yield f"finest cells: h = {problem.finest_size:.4g}, which overstates the toughness by about {excess:.1%}"
    if case.material.model == "AT1":
        yield f"damage starts at a uniform strain of {_span(np.sqrt(materials.a / (materials.mu * xi)))} (for β = 0)"
    limit = Law.named(case.material.law, case.material.alpha).elliptic_limit
    if np.any(materials.beta) and np.isfinite(limit):
        yield f"the law is elliptic up to a strain of {np.sqrt(limit / np.max(materials.beta)):.4g}"
    if case.solver.scheme == "paper":
        yield "the paper scheme lags behind equilibrium, and overstates the failure load"


def _span(values: Any) -> str:
    return " to ".join(dict.fromkeys(f"{value:.4g}" for value in (np.min(values), np.max(values))))

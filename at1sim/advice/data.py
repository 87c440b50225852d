"""Warnings that the mesh does not resolve the case's formulas and regions."""

from collections.abc import Iterator

import numpy as np

from at1sim.arrays import Floats, Indices, place
from at1sim.case.expression import Expression
from at1sim.case.kinds import quoted
from at1sim.linalg.reductions import at_greatest
from at1sim.mesh.forest import Forest
from at1sim.mesh.measures import signed_volumes
from at1sim.mesh.patches import inset, shape_of, subdivided
from at1sim.mesh.reference_cells import ReferenceCell
from at1sim.mesh.selection import TOLERANCE
from at1sim.mesh.specimen import group_name, set_labels
from at1sim.physics.estimates import share_across
from at1sim.problem.boundaries import Condition
from at1sim.problem.detail.probing import extremes, too_narrow
from at1sim.problem.detail.sides import needs_finer_cells
from at1sim.problem.problem import Problem
from at1sim.problem.quantities import Given
from at1sim.problem.traces import Trace
from at1sim.solver.solution import Solution

_TOLERATED_ERROR = 0.02
_TRIED_LOADS = 4
_MOST_SIDES = 100_000
_CURE = "Raise amr.levels, or mesh that part more finely"


def on_materials(problem: Problem) -> Iterator[str]:
    if survey := problem.survey:
        for given, value, point in survey.narrow_features():
            yield _narrow(given, value, point)
        if not survey.is_complete:
            size = survey.forest.sizes[survey.unresolved].max()
            yield problem.case.source.say(
                "material", f"its formulas vary too finely to survey, so detail under h = {size:.3g} may be missed"
            )


def on_stiffness(solution: Solution) -> str | None:
    """Warn if unresolved layers of stiffness change the strain energy under this load by a few per cent."""
    body, deformation = solution.body, solution.deformation
    if body.subcell is None or not solution.reference_energy:
        return None
    across = share_across(body.elasticity, deformation, body.subcell.structure_tensor)
    softer, stiffer = body.subcell.stiffness_errors()
    errors = solution.cell_energies * (across * softer - (1 - across) * stiffer) * (solution.least_phase > 0.5)
    share = abs(body.space.over_cells(errors)) / solution.reference_energy
    if share <= _TOLERATED_ERROR:
        return None
    _, point = at_greatest(abs(errors), body.space.centres)
    return (
        f"even the finest cells do not resolve how the stiffness varies near {place(point)}, so the "
        f"body's stiffness is out by about {share / (1 + share):.0%}. {_CURE}"
    )


def on_boundary_values(problem: Problem) -> Iterator[str]:
    loads = np.unique(np.array(problem.loads)[np.linspace(0, len(problem.loads) - 1, _TRIED_LOADS).astype(int)])
    for condition in problem.conditions:
        for given in condition.formulas if len(condition.part.sides) else ():
            found = (_narrow_on_sides(problem, condition, given, float(t)) for t in loads)
            if warning := next(filter(None, found), None):
                yield warning


def _narrow_on_sides(problem: Problem, condition: Condition, given: Given, t: float) -> str | None:
    """Warn of a peak in a boundary value that is still unresolved when the sides are at the finest level."""
    trace = Trace(condition, Forest.of(problem.specimen))
    sides, corners = trace.sides, trace.corners
    for level in range(problem.case.amr.levels + 1):
        rough = needs_finer_cells(given, sides, t)
        if not rough.any():
            return None
        if level == problem.case.amr.levels or len(sides) > _MOST_SIDES:
            break
        split = np.isin(corners, corners[rough]).any(axis=1)  # with their neighbours, to compare like with like
        pieces, numbers = (
            subdivided(sides[split]),
            _subdivided_corners(corners[split], corners.max() + 1, shape_of(sides)),
        )
        sides, corners = np.concatenate([sides[~split], pieces]), np.concatenate([corners[~split], numbers])
    least, greatest = np.full((2, len(sides)), np.nan)
    least[rough], greatest[rough], *_ = extremes(given, sides[rough], np.arange(rough.sum()), 0.0, t)
    means = given.unchecked(subdivided(inset(sides), 2).mean(axis=1), t).reshape(len(sides), -1).mean(axis=1)
    dips, peaks = too_narrow(corners, means, least, greatest, 0.0)
    if not (dips | peaks).any():
        return None
    side = (dips | peaks).argmax()
    return _narrow(given, (least if dips[side] else greatest)[side], sides[side].mean(axis=0), t)


def _subdivided_corners(corners: Indices, first_new: int, shape: ReferenceCell) -> Indices:
    """The node numbers of the patches that `subdivided` makes of these sides."""
    middles = first_new + set_labels(corners[:, shape.halved].reshape(-1, 2)).reshape(len(corners), -1)
    centres = middles.max() + 1 + np.arange(len(corners))
    return np.column_stack([corners, middles, centres])[:, shape.children].reshape(-1, shape.corners)


def _narrow(given: Given, value: float, point: Floats, t: float | None = None) -> str:
    when = "" if t is None else f" at t = {t:g}"
    return given.source.say(
        given.key,
        f"it reaches {value:.4g} near {place(point)}{when}, in a part so narrow that even "
        f"the finest cells do not resolve it. {_CURE}",
    )


def on_regions(problem: Problem) -> Iterator[str]:
    """Warn if a region's condition cuts through cells, since a region takes whole cells by their centres."""
    original, source = problem.original, problem.case.source
    regions = enumerate(problem.case.regions, start=1)
    by_condition = [(number, each) for number, each in regions if group_name(original.groups, each.where) is None]
    if not by_condition:
        return
    corners, dimension = original.points[original.cells], original.cell.dimension
    centres = corners.mean(axis=1, keepdims=True)
    # Any line across a cell meets a spoke, but an arc through two of its corners, as on a meshed circle, does not.
    radius = np.linalg.norm(corners - centres, axis=2, keepdims=True)
    tips = corners + (centres - corners) * np.minimum(1e-3 + 4 * TOLERANCE * original.extent / radius, 0.5)
    spokes = np.stack([np.broadcast_to(centres, tips.shape), tips], axis=2).reshape(-1, 2, dimension)
    for number, region in by_condition:
        given = Given(source, f"regions.{number}.where", Expression.parse(region.where, "xyz"))
        least, greatest, *_ = extremes(given, spokes, np.repeat(np.arange(len(corners)), corners.shape[1]), 0.0)
        if (cut := least < greatest).any():
            areas, taken = signed_volumes(original.points, original.cells), given.unchecked(centres[:, 0])
            meant, inside = (
                taken.copy(),
                subdivided(corners[cut], (8 if cut.sum() < 5000 else 4) // dimension).mean(axis=1),
            )
            meant[cut] = given.unchecked(inside).reshape(cut.sum(), -1).mean(axis=1)
            near = ", ".join(f"{each:.4g}" for each in centres[cut][0, 0])
            size = "area" if dimension == 2 else "volume"
            yield source.say(
                given.key,
                f"{quoted(region.where)} cuts through {cut.sum()} cell(s) of the mesh, as near ({near}). "
                f"A region takes whole cells by their centres, before any refinement, so its {size} is "
                f"{areas @ taken:.3g} and not {areas @ meant:.3g}. Mesh its outline, or give the material as an "
                f"expression such as `a if {region.where} else b`",
            )

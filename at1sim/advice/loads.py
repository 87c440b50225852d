"""Warnings that the boundary conditions do not do what they seem to."""

import itertools
from collections.abc import Iterator

import numpy as np

from at1sim.mesh.forest import Forest
from at1sim.mesh.selection import TOLERANCE, slit_faces
from at1sim.problem.boundaries import AXIS, fixed_dofs
from at1sim.problem.main_grip import prescribed, spread
from at1sim.problem.problem import Problem
from at1sim.problem.traces import Trace


def on_loads(problem: Problem) -> Iterator[str]:
    case, specimen, source = problem.case, problem.specimen, problem.case.source
    forest = Forest.of(specimen)
    nodes = {condition: forest.nodes_of(condition.part) for condition in problem.conditions}
    displacements = prescribed(problem.conditions, forest, problem.loads)
    loaded = {each: Trace(each, forest) for each in problem.conditions if each.forces}
    has_force = any(trace.forces(t).any() for trace in loaded.values() for t in problem.loads)
    if case.mechanics.inertia:  # any motion of a grip loads the body, and there may be none
        widest = max((np.nanmax(abs(path)) for path in displacements.values()), default=0.0)
    else:
        widest = spread(list(displacements.values()), forest).max()
    if not has_force and not widest and not any(set(each.displacement) & set(each.formulas) for each in displacements):
        yield source.say("boundaries" if case.boundaries else "loading", "nothing loads the body")
    growing = [each for each in loaded if each.has_growing_force]
    reports_first_force = case.mechanics.is_vectorial and not problem.main_load.is_displacement
    if reports_first_force and growing and growing[0] is not (first := next(iter(loaded))):
        yield source.say(
            first.key,
            f"`reaction` and the peak force are those of the first load, and this one is constant. To get those on "
            f"{growing[0].where!r}, list that entry first",
        )
    is_fixed = fixed_dofs(problem.conditions, forest, case.mechanics.components)
    for condition in problem.conditions:
        yield from condition.warnings
        radii = specimen.points[specimen.side_nodes[condition.part.sides], 0]
        has_axis = specimen.is_revolved and (radii.max(axis=1) <= TOLERANCE * specimen.extent).any()
        if has_axis and 1 in condition.fixed_components:
            yield source.say(
                condition.key,
                f"{condition.where!r} holds y along the axis, like a wire of no thickness, so the force depends on "
                "the mesh. The axis needs no entry: leave it out, or make y `free` there",
            )
        if condition.pressure and case.mechanics.split == "none" and len(slit_faces(specimen, condition.part.sides)):
            yield source.say(
                condition.key,
                "with no split, broken cells at the slit's tip cannot bear this pressure, so the run may report a "
                "break when the crack only starts. Use mechanics.split: spectral",
            )
        if (trace := loaded.get(condition)) and is_fixed[trace.corners].any(axis=2).all():
            acts = np.any([trace.forces(t) for t in problem.loads], axis=0)
            if acts.any() and is_fixed[trace.corners][acts].all():
                kind = "traction" if condition.traction else "pressure"
                sides = f"{specimen.cell.side_name}s"
                yield source.say(condition.key, f"the {kind} does nothing, because a displacement holds these {sides}")
    for (first, early), (second, late) in itertools.combinations(displacements.items(), 2):
        _, i, j = np.intersect1d(nodes[first], nodes[second], return_indices=True)
        if (abs(early[:, i] - late[:, j]) > 1e-5 * widest).any():
            if second.key == AXIS:
                yield source.say(first.key, f"{first.where!r} moves {len(i)} node(s) off the axis; they stay on it")
                continue
            yield source.say(
                second.key,
                f"{second.where!r} shares {len(i)} node(s) with {first.where!r} but gives them another "
                "displacement; the later entry wins",
            )

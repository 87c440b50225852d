"""Planes of symmetry: the straight edges or flat faces on which a half model meets its mirror image."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.case.sections import Case
from at1sim.mesh.forest import Forest
from at1sim.mesh.measures import shadow_measure, side_vectors
from at1sim.mesh.selection import TOLERANCE
from at1sim.mesh.specimen import Specimen
from at1sim.problem.boundaries import AXIS, Condition, fixed_dofs
from at1sim.problem.crack_shapes import crack_shapes


@dataclass(frozen=True, eq=False)
class SymmetryPlane:
    """A flat part of the boundary on fixed rollers or, in anti-plane shear, with a constant displacement."""

    condition: Condition
    normal: Floats  # into the body
    free_sides: Indices  # the other sides of the boundary that lie in the plane: the face of a slit, in a half model
    is_ligament: bool  # a crack, a notch or a hole lies in the plane too, so the rollers are not just a grip


def symmetry_planes(case: Case, specimen: Specimen, conditions: Sequence[Condition]) -> Iterator[SymmetryPlane]:
    for condition in conditions:
        values, sides = list(filter(None, condition.displacement)), condition.part.sides
        is_fixed = len(values) == 1 and not (values[0].varies_in_space or values[0].varies_with_load)
        may_mirror = is_fixed and len(sides) and not condition.phase and condition.key != AXIS
        if may_mirror and (plane := _plane(case, specimen, conditions, condition)):
            yield plane


def _plane(case: Case, specimen: Specimen, conditions: Sequence[Condition], own: Condition) -> SymmetryPlane | None:
    sides, tolerance = own.part.sides, 4 * TOLERANCE * specimen.extent
    ends = specimen.points[specimen.side_nodes[sides]]
    inward = -side_vectors(ends).sum(axis=0)
    margin = tolerance * specimen.extent ** (len(inward) - 2)
    if (size := float(np.linalg.norm(inward))) <= margin or (specimen.is_revolved and own.fixed_components[0] == 0):
        return None
    normal = inward / size
    height = (specimen.points - ends[0, 0]) @ normal
    in_plane = (height[specimen.side_nodes] <= tolerance).all(axis=1)
    is_dof_fixed = fixed_dofs(conditions, Forest.of(specimen), case.mechanics.components)[specimen.side_nodes]
    can_slide = abs(normal[own.fixed_components[0]]) > 1 - 1e-6 and not is_dof_fixed[sides].all(axis=(1, 2)).any()
    if height.min() < -tolerance or not in_plane[sides].all() or (case.mechanics.is_vectorial and not can_slide):
        return None
    free_sides = np.flatnonzero(in_plane & ~is_dof_fixed[..., own.fixed_components[0]].all(axis=1))
    has_crack = any(abs((each - ends[0, 0]) @ normal).max() <= tolerance for each in crack_shapes(case, specimen))
    has_crack |= any(each.phase and np.isin(each.part.sides, sides).any() for each in conditions)
    # In anti-plane shear every clamp looks like such a plane, so a narrow one proves nothing.
    is_notched = case.mechanics.is_vectorial and shadow_measure(specimen.points, normal) > size + margin
    return SymmetryPlane(own, normal, free_sides, bool(len(free_sides) or has_crack or is_notched))

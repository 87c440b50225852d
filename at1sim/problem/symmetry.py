"""Planes of symmetry: the straight edges on which a half model meets its mirror image."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.case.sections import Case
from at1sim.mesh.forest import Forest
from at1sim.mesh.selection import TOLERANCE
from at1sim.mesh.specimen import Specimen
from at1sim.problem.boundaries import Condition, fixed_dofs


@dataclass(frozen=True, eq=False)
class SymmetryPlane:
    """A straight edge of the body on fixed rollers or, in anti-plane shear, with a constant displacement."""

    condition: Condition
    normal: Floats  # into the body
    free_sides: Indices  # the other sides of the boundary that lie in the plane: the face of a slit, in a half model
    is_ligament: bool  # a crack, a notch or a hole lies in the plane too, so the rollers are not just a grip


def symmetry_planes(case: Case, specimen: Specimen, conditions: Sequence[Condition]) -> Iterator[SymmetryPlane]:
    for condition in conditions:
        values, sides = list(filter(None, condition.displacement)), condition.part.sides
        is_fixed = len(values) == 1 and not (values[0].varies_in_space or values[0].varies_with_load)
        if is_fixed and len(sides) and not condition.phase and (plane := _plane(case, specimen, conditions, condition)):
            yield plane


def _plane(case: Case, specimen: Specimen, conditions: Sequence[Condition], own: Condition) -> SymmetryPlane | None:
    sides, tolerance = own.part.sides, 4 * TOLERANCE * specimen.extent
    ends = specimen.points[specimen.side_nodes[sides]]
    chord = (ends[:, 1] - ends[:, 0]).sum(axis=0)
    if (length := float(np.hypot(*chord))) <= tolerance:
        return None
    normal = chord[::-1] * [-1, 1] / length
    height = (specimen.points - ends[0, 0]) @ normal
    in_plane = (height[specimen.side_nodes] <= tolerance).all(axis=1)
    is_dof_fixed = fixed_dofs(conditions, Forest.of(specimen), case.mechanics.components)[specimen.side_nodes]
    can_slide = abs(normal[own.fixed_components[0]]) > 1 - 1e-6 and not is_dof_fixed[sides].all(axis=(1, 2)).any()
    if height.min() < -tolerance or not in_plane[sides].all() or (case.mechanics.is_vectorial and not can_slide):
        return None
    free_sides = np.flatnonzero(in_plane & ~is_dof_fixed[..., own.fixed_components[0]].all(axis=1))
    has_crack = any(
        abs((np.array([each.start, each.end]) - ends[0, 0]) @ normal).max() <= tolerance for each in case.cracks
    )
    has_crack |= any(each.phase and np.isin(each.part.sides, sides).any() for each in conditions)
    # In anti-plane shear every clamp looks like such a plane, so a narrow one proves nothing.
    is_notched = case.mechanics.is_vectorial and np.ptp(specimen.points @ chord) / length > length + tolerance
    return SymmetryPlane(own, normal, free_sides, bool(len(free_sides) or has_crack or is_notched))

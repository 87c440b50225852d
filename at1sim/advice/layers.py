"""The warning that a weak layer is too thin to hold a crack's band."""

import numpy as np

from at1sim.arrays import Floats, Mask, over_columns
from at1sim.mesh.specimen import cross
from at1sim.problem.problem import Problem
from at1sim.solver.solution import Solution

_STRONGER = 1.5  # in the driving force that the material can bear
_OVERSTRESS = 1.1
_BAND = 4.0  # ξ


def too_thin(problem: Problem, peak: Solution) -> str | None:
    """φ is continuous, so what lies on both sides of such a layer holds it up, and the layer seems too strong."""
    body, crack, space = peak.body, peak.crack, peak.body.space
    is_pinned, critical = peak.load.phase > 0.5, body.damage.critical_force(body.materials.intact_xi)
    if crack.phase.min() == 1 or not (np.ndim(critical) or np.ndim(body.materials.breakable) or is_pinned.any()):
        return None
    cell = int(np.argmax(space.cell_means(peak.effective_force / critical) * (peak.least_phase > 0.1)))
    stress = np.sqrt(max(space.cell_means(peak.driving_force * crack.degradation**2 / critical)[cell], 0))
    if (overstress := stress / body.damage.model.peak_stress) < _OVERSTRESS:
        return None
    bears = space.cell_means(critical)
    is_strong = (bears > _STRONGER * bears[cell]) | (space.cell_means(body.materials.breakable) == 0)
    is_strong |= over_columns(np.logical_or, is_pinned[space.basis.unknowns])
    xi = space.cell_means(body.materials.intact_xi)[cell]
    thickness = _thickness(problem, peak, cell, is_strong)
    if thickness >= _BAND * xi:
        return None
    x, y = space.centres[cell]
    return (
        f"the layer that cracks near (x, y) = ({x:.4g}, {y:.4g}) is {thickness:.3g} thick, which is thinner than the "
        f"crack's band of {_BAND * xi:.3g}. Its neighbours hold φ up, so it carries {overstress:.2g} times its "
        f"strength. Use ξ ≤ {thickness / _BAND:.3g}, or make the layer thicker"
    )


def _thickness(problem: Problem, solution: Solution, cell: int, is_strong: Mask) -> float:
    """From the nearest strong cell, through this one, to the next strong one or its mirror image."""
    forest, centres = solution.body.forest, solution.body.space.centres
    offsets: Floats = centres - centres[cell]
    is_strong = is_strong & offsets.any(axis=1)
    if not is_strong.any():
        return np.inf
    nearest = np.where(is_strong, np.hypot(*offsets.T) - forest.sizes / 2, np.inf).argmin()
    normal = offsets[nearest] / np.hypot(*offsets[nearest])
    first, behind = offsets[nearest] @ normal - forest.sizes[nearest] / 2, -offsets @ normal
    on_line = is_strong & (behind > 0) & (abs(cross(normal, offsets)) < 0.75 * forest.sizes)
    mirrored = [
        2 * (first + (centres[cell] - forest.points[forest.nodes_of(plane.condition.part)[0]]) @ plane.normal)
        for plane in problem.symmetry_planes
        if plane.normal @ normal > 0.9
    ]
    return float(min([first + (behind - forest.sizes / 2)[on_line].min(initial=np.inf), *mirrored]))

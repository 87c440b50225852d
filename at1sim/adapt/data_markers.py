"""Cells small enough for the case's own formulas, wherever what a cell hides would change the answer.

These markers are always on. They are also asked before each step's first solve for φ, so that no crack starts
on a mesh that has yet to see a weak layer.
"""

import numpy as np

from at1sim.adapt.markers import KEEP, Sizes, band_size
from at1sim.arrays import Coefficient, over_columns
from at1sim.case.sections import Amr
from at1sim.physics.estimates import hidden_error, share_across
from at1sim.solver.solution import Solution

_ERROR_SHARE = (1e-6, 5e-7, 1e-7)  # of the greatest strain energy so far, in one cell
_NEAR_THRESHOLD = (0.8, 0.6, 0.3)
_WITHOUT_THRESHOLD = 0.2  # AT2 damages under any load, so it counts as near sooner
_DAMAGED_PHASE = (0.95, 0.98, 0.99)


def by_material_data(solution: Solution, settings: Amr) -> Sizes:
    """Refine where variation of the material inside a cell would change the energy, or could start a crack."""
    body, deformation = solution.body, solution.deformation
    subcell, sizes = body.subcell, body.forest.sizes
    if subcell is None:
        return lambda margin: np.inf
    energies, across = solution.cell_energies, share_across(body.elasticity, deformation, subcell.structure_tensor)
    softer, stiffer = subcell.contrasts(body.properties.stiffness)
    errors = energies * across * subcell.softening(body.properties.stiffness)
    errors += energies * subcell.is_too_coarse * hidden_error(body.elasticity, deformation, subcell.ranges)
    # Across layers the stress is the same in each, and along them the strain is.
    force = solution.effective_force / body.least_threshold
    share = over_columns(np.maximum, force) * (across * softer + (1 - across) * stiffer)
    share /= 1 if body.phase_field.functional.has_threshold else _WITHOUT_THRESHOLD
    dissipation = body.phase_field.functional.dissipation(1 - solution.least_phase)

    def allowed(margin: int) -> Coefficient:
        may_crack = subcell.varies & ((share > _NEAR_THRESHOLD[margin]) | (dissipation > 1 - _DAMAGED_PHASE[margin]))
        size = np.where(may_crack, np.where(subcell.is_too_coarse, 0, band_size(body)), np.inf)
        size = np.where(errors > _ERROR_SHARE[margin] * solution.reference_energy, 0, size)
        # A cell that has resolved the data shows no error, but its parent would.
        return np.where(subcell.parent_is_too_coarse, np.minimum(size, sizes), size) if margin == KEEP else size

    return allowed


def by_boundary_data(solution: Solution, settings: Amr) -> Sizes:
    """Refine where a boundary value is not resolved, and never coarsen where one varies in space."""
    supports, partition = solution.body.supports, solution.body.partition
    varies = np.zeros(len(partition.whole.cells), dtype=bool)
    for condition, trace in supports.traces.items():
        for cells, _ in trace.patches() if condition.formulas else ():
            varies[cells] = True
    to_keep = np.where(varies[partition.cells], partition.forest.sizes, np.inf)
    needed = np.where(supports.too_coarse(solution.load.t)[partition.cells], 0, np.inf)
    return lambda margin: to_keep if margin == KEEP else needed


def by_fine_parts(solution: Solution, settings: Amr) -> Sizes:
    return lambda margin: np.where(solution.body.kept_fine, 0, np.inf)


DATA_MARKERS = (by_material_data, by_boundary_data, by_fine_parts)

"""Warnings that the cells are too coarse for ξ."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from at1sim.arrays import place
from at1sim.case.sections import Case
from at1sim.linalg.reductions import at_greatest, greatest, joined
from at1sim.mesh.cutting import crack_width, distances_beyond
from at1sim.mesh.forest import Forest
from at1sim.mesh.measures import edge_lengths
from at1sim.mesh.reference_cells import HEXAHEDRON, TETRAHEDRON
from at1sim.mesh.selection import TOLERANCE
from at1sim.physics.estimates import energy_errors
from at1sim.problem.initial_cracks import crack_cells
from at1sim.problem.problem import Problem
from at1sim.problem.properties import correction_widths
from at1sim.registry import CRACK_FUNCTIONALS
from at1sim.solver.load_path import OPEN_PHASE
from at1sim.solver.solution import Solution

_TOLERATED_EXCESS = 0.10
_TOLERATED_ERROR = 0.10
_TOLERATED_OVERSHOOT = 0.06  # which lowers the load by 3% at an edge crack, and by 6% at a disc
_INTACT_PHASE = 0.8  # AT2 is never quite intact
_TYPICAL_SHARE = 0.8
_MUCH_WORSE = 1.5
_USUAL_ASPECT = {2: 1.8, 3: 2.5}  # by dimension. Half a square has 1.73, and a sixth of a cube 2.41


def on_finest_cells(problem: Problem, as_written: Case) -> Iterator[str]:
    size, xi = _best_resolution(problem)
    if verdict := _coarseness(as_written, size, xi, size):
        yield as_written.source.say("amr.levels", f"the finest cells are {verdict}")


def on_crack(problem: Problem, solution: Solution) -> str | None:
    """Warn if even the finest cells on the crack are too coarse for ξ, measured across the crack."""
    case, body, crack = problem.case, solution.body, solution.crack
    if solution.lowest_phase >= OPEN_PHASE:
        return None
    forest, basis = body.forest, body.space.basis
    cells = np.flatnonzero((solution.least_phase < OPEN_PHASE) & body.partition.is_own_cell)
    # The cells that flank the core show which way the crack runs.
    slopes = np.einsum("cqia,ca->ci", basis.gradients[basis.kinds[cells]], crack.phase[basis.unknowns[cells]])
    steepness = np.linalg.norm(slopes, axis=1)
    if not (steepest := greatest(steepness)):
        return None
    normals = slopes / np.maximum(steepness, steepest * 1e-9)[:, None]
    roots = replace(forest.specimen, cells=forest.specimen.cells[forest.root[cells]])
    stretch = np.sqrt(np.einsum("ci,cij,cj->c", normals, roots.stretch, normals))
    stretch = np.where(roots.aspect > _USUAL_ASPECT[forest.cell.dimension], stretch, 1)
    across = stretch * forest.sizes[cells] / 2.0 ** (case.amr.levels - forest.level[cells])
    xi = np.broadcast_to(body.properties.intact_xi, crack.point_phase.shape)[cells, 0]
    # Each cell counts by the size of the crack beside it, so a crack's tip, which faces every way, counts little.
    lengths = steepness * xi * forest.sizes[cells] ** (forest.cell.dimension - 1) / np.maximum(stretch, 1e-9)
    widths = correction_widths(problem.finest_widths(forest.root), body.properties)
    corrected = np.broadcast_to(widths, basis.weights.shape)[cells, 0]
    table = joined(np.column_stack([lengths, across, xi, corrected, stretch, body.space.centres[cells]]))
    table = table[np.argsort(table[:, 1] / table[:, 2])]
    length = np.cumsum(table[:, 0])
    _, width, own_xi, counted, stretched, *point = table[np.searchsorted(length, _TYPICAL_SHARE * length[-1])]
    if not (verdict := _coarseness(case, width, own_xi, counted)):
        return None
    size, least_xi = _best_resolution(problem)
    if _coarseness(case, size, least_xi, size) and width / own_xi < _MUCH_WORSE * size / least_xi:
        return None  # the warning on the case has said it
    measured = ", measured across it," if stretched != 1 else ""
    return f"the finest cells on the crack near {place(np.array(point))} are{measured} {verdict}"


def on_initial_cracks(problem: Problem, solution: Solution) -> str | None:
    """Warn if whole cells make an entry of `cracks` much larger than it was given."""
    forest = solution.body.partition.whole
    for number, (corners, cut) in enumerate(zip(problem.cracks, crack_cells(problem.cracks, forest), strict=True), 1):
        beyond = distances_beyond(forest.points[np.setdiff1d(forest.cells[cut], forest.boundary_sides)], corners)
        beyond = beyond[beyond > TOLERANCE * forest.specimen.extent]
        overshoot = float(np.quantile(beyond, 0.9)) if len(beyond) else 0.0
        if (share := overshoot / crack_width(corners)) > _TOLERATED_OVERSHOOT:
            return (
                f"cracks.{number} breaks whole cells, which take it {overshoot:.3g} further than given, or "
                f"{share:.0%} of its size. So the body is too weak. Raise amr.levels, or end the crack on a mesh line"
            )
    return None


def on_elasticity(solution: Solution) -> str | None:
    """Warn if the Zienkiewicz-Zhu estimate of the error in the intact material's strain energy is large."""
    is_intact = solution.least_phase > _INTACT_PHASE
    errors = energy_errors(solution.body.space, solution.body.elasticity, solution.deformation) * is_intact
    if (error := solution.body.space.over_cells(errors)) <= _TOLERATED_ERROR * solution.reference_energy:
        return None
    share, (_, point) = error / solution.reference_energy, at_greatest(errors, solution.body.space.centres)
    is_tetrahedral = solution.body.forest.cell is TETRAHEDRON
    locking = ". Tetrahedra lock in bending, unless there are about eight across the beam or plate" * is_tetrahedral
    return (
        f"the cells are too coarse for the stress, most of all near {place(point)}, so the body is too "
        f"stiff: about {min(share, 1):.0%} of its energy is in error. Raise amr.levels or mesh.refine{locking}"
    )


@lru_cache(maxsize=1)
def _best_resolution(problem: Problem) -> tuple[float, float]:
    """The smallest of the finest cells that have the least ξ, and that ξ."""
    sizes, intact = Forest.of(problem.specimen).sizes, problem.properties.intact_xi
    if problem.specimen.cell is HEXAHEDRON:  # those of an extruded mesh may be long along the crack's front
        sizes = np.minimum(sizes, edge_lengths(problem.specimen.points, problem.specimen.cells).min(axis=1))
    xi = float(np.min(intact))
    has_least_xi = np.broadcast_to(intact, (len(sizes), 1))[:, 0] <= 1.1 * xi
    return float(sizes[has_least_xi].min()) / 2**problem.case.amr.levels, xi


def _coarseness(case: Case, size: float, xi: float, corrected: float) -> str | None:
    """What cells of this size do to the toughness, and the cure. None if they are fine enough.

    `corrected` is the size that the mesh correction counts. It misses about as much again on a slanted crack.
    """
    left = max(size - corrected, size / 2) if case.material.mesh_correction else size
    excess = CRACK_FUNCTIONALS[case.material.model].toughness_excess(left, xi)
    if excess <= _TOLERATED_EXCESS:
        return None
    levels = case.amr.levels + math.ceil(math.log2(excess / _TOLERATED_EXCESS))
    effect = "can still overstate" if case.material.mesh_correction else "overstates"
    reminder = " (give xi.h too, so that ξ stays as it is)" if case.xi.mode != "fixed" and case.xi.eta is None else ""
    return (
        f"too coarse for ξ = {xi:.4g}: h = {size:.4g} {effect} the toughness by about {excess:.0%}. "
        f"amr.levels: {levels} would bring that under {_TOLERATED_EXCESS:.0%}{reminder}"
    )

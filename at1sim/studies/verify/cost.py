"""What a run costs, and what a study can afford. Work comes from counts, so it is the same on every machine."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from at1sim.case import limits
from at1sim.case.sections import Case
from at1sim.mesh.measures import signed_volumes
from at1sim.mesh.specimen import Specimen
from at1sim.problem.geometry import too_many_nodes
from at1sim.results.reader import Run

WORK_OF_A_ROUND = 60.0  # at an effort of 1
_SECONDS_AN_UNKNOWN = {2: 4e-7, 3: 4e-6}  # in one staggered iteration, by dimension
_ITERATIONS_PER_CELL = {2: 12, 3: 2}  # that a running crack crosses
_BAND_WIDTH, _GRADED_LAYERS = 4, 2  # in ξ; and the layers of nodes that the coarser cells beside it add
_MEMORY_MARGIN = 1.5  # as `too_many_nodes` counts the least that a run may take


class Cost(NamedTuple):
    work: float  # in nominal seconds of one core
    nodes: float  # of the largest mesh

    def after(self, halvings: int, growth: "Cost") -> "Cost":
        return Cost(self.work * growth.work**halvings, self.nodes * growth.nodes**halvings)


def cost_of(run: Run, case: Case, specimen: Specimen, h: float) -> Cost:
    history = run.history
    if not history:
        return Cost(0.0, 0.0)
    own = Cost(_work(case, float(history["nodes"] @ history["iterations"])), float(history["nodes"].max()))
    if not has_lost_equilibrium(run):
        return own
    last = cost_of_breaking(case, specimen, history["nodes"][-1], h, run.summary["intact_xi_min"])  # it has no row
    return Cost(own.work + last.work, last.nodes)


def cost_of_breaking(case: Case, specimen: Specimen, nodes: float, h: float, xi: float) -> Cost:
    """Of a crack that crosses the body cell by cell, from a mesh of so many nodes. In a solid its band dwarfs them."""
    dimension, widths, band = specimen.cell.dimension, np.ptp(specimen.points, axis=0), 0.0
    if dimension == 3 and case.amr.levels:
        section = signed_volumes(specimen.points, specimen.cells).sum() / widths.max()
        band = section / h**2 * (_BAND_WIDTH * xi / h + _GRADED_LAYERS)
    iterations = _ITERATIONS_PER_CELL[dimension] * np.sort(widths)[-2] / h
    return Cost(_work(case, iterations * (nodes + band / 2)), nodes + band)


def growth_between(coarser: Cost | None, finer: Cost, dimension: int) -> Cost:
    """The factors for a halving of h, as two runs show them. The mesh grows as the crack or, at most, as the body."""
    facets = 2.0 ** (dimension - 1)
    if coarser is None:
        return Cost(2 * facets, facets)
    work, nodes = np.divide(finer, np.maximum(coarser, 1e-9))
    return Cost(float(np.clip(work, 1.5 * facets, 4 * facets)), float(np.clip(nodes, facets, 2 * facets)))


def lack_of_memory(case: Case, nodes: float) -> str | None:
    """The end of a message if meshes with so many nodes in all do not fit, else None."""
    nodes = round(_MEMORY_MARGIN * nodes)
    return too_many_nodes(replace(case, amr=replace(case.amr, max_nodes=max(nodes, limits.NODES))), nodes)


def has_lost_equilibrium(run: Run) -> bool:
    return any("no equilibrium is left" in text for text in run.summary["warnings"])


def _work(case: Case, node_iterations: float) -> float:
    return float(node_iterations * case.mechanics.components * _SECONDS_AN_UNKNOWN[case.mechanics.dimension])

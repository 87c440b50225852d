"""Carrying a solution's named fields to a finer or a coarser mesh, each by the rule that it declares."""

from typing import Generic, TypeVar

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.case.sections import Case
from at1sim.errors import SolverError
from at1sim.fem.space import Space
from at1sim.fem.tabulation import shape_values
from at1sim.mesh.forest import Forest
from at1sim.mesh.reference_cells import TETRAHEDRON
from at1sim.model.fields import Transfer
from at1sim.problem.geometry import too_many_nodes
from at1sim.problem.problem import Problem
from at1sim.solver.body import Body
from at1sim.solver.solution import Solution

Moved = TypeVar("Moved", bound=Solution)
_ROUND_OFF = 1e-13


class Remeshing(Generic[Moved]):
    """Starts as a solution's mesh. `split` and `merge` change it, and `solution` moves the solution there.

    Every process changes the whole forest alike, with the nodal fields on it, and then takes its share of the new one.
    """

    def __init__(self, problem: Problem, start: Moved) -> None:
        self._problem, self._start, self.forest = problem, start, start.body.partition.whole
        self._nodal = {field: values[:] for field, values in start.fields.items() if field.is_nodal}

    def split(self, marked: Mask) -> None:
        case, coarse = self._problem.case, self.forest
        if coarse.cell.dimension == 2 or not len(coarse.specimen.curves):
            self._take(*split(coarse, marked, case, *self._nodal.values()))
            return
        forest, (places, *values) = split(coarse, marked, case, coarse.points, *self._nodal.values())
        pairs = zip(self._nodal, values, strict=True)
        self._take(forest, [extrapolated(forest, places, each) if field.is_vector else each for field, each in pairs])

    def merge(self, families: Indices) -> None:
        self._take(*self.forest.merge(families, *self._nodal.values()))

    def solution(self) -> Moved:
        old = self._start.body
        if self.forest is old.partition.whole:
            return self._start
        new = Body(self._problem, self.forest, old)
        at_points = {
            field: moved_points(values, field.transfer, old.space, new.space)
            for field, values in self._start.state.items()
            if not field.is_nodal
        }
        return self._start.moved_to(new, self._nodal | at_points)

    def _take(self, forest: Forest, values: list[Floats]) -> None:
        self.forest, self._nodal = forest, dict(zip(self._nodal, values, strict=True))


def split(forest: Forest, marked: Mask, case: Case, *fields: Floats) -> tuple[Forest, list[Floats]]:
    finer, moved = forest.split(marked, *fields)
    if cause := too_many_nodes(case, len(finer.points), len(finer.cells) * (finer.cell is TETRAHEDRON)):
        raise SolverError(f"refinement needs {len(finer.points):,} nodes, {cause}. Try fewer amr.levels or a smaller ξ")
    return finer, moved


def extrapolated(forest: Forest, places: Floats, values: Floats) -> Floats:
    """A vector field at the nodes, from its values at the `places` from which they moved onto a curved surface.

    Linear fields are kept, so a move strains nothing. Of the gradients in the cells round a node it takes the least,
    as the minmod limiter does, so that a crack's opening does not spread to the cells beside it.
    """
    moves = forest.points - places
    has_moved = np.linalg.norm(moves, axis=1) > _ROUND_OFF * forest.specimen.extent
    cells = forest.cells[has_moved[forest.cells].any(axis=1)]
    offsets = places[cells] - places[cells].mean(axis=1, keepdims=True)
    gradients = np.linalg.solve(offsets.transpose(0, 2, 1) @ offsets, offsets.transpose(0, 2, 1) @ values[cells])
    order = np.argsort(np.linalg.norm(gradients, axis=(1, 2)), kind="stable")
    nodes, first = np.unique(cells[order], return_index=True)
    values = values.copy()
    values[nodes] += np.einsum("nj,nji->ni", moves[nodes], gradients[order[first // forest.corners]])
    return forest.constrained(values)


def moved_points(values: Floats, rule: Transfer, old: Space, new: Space) -> Floats:
    """A field at the quadrature points, by the nearest point. It makes no new extremes, and leaves kept cells alone.

    It takes the field in the old space's cells. The result is over the whole new forest, and set in the new space's.
    """
    before, after, values = old.partition.whole, new.partition.whole, old.partition.by_cell(values)[:]
    cells, result = np.arange(len(after.cells))[new.partition.cells], np.empty((len(after.cells), values.shape[1]))
    parents, hosts = before.leaves_at(new.forest), after.leaves_at(before)
    result[cells] = values[parents[:, None], _nearest_points(after, cells, before, parents)]
    merged = np.flatnonzero((before.level > after.level[hosts]) & np.isin(hosts, cells))
    places = hosts[merged, None], _nearest_points(before, merged, after, hosts[merged])
    result[places] = 0.0 if rule is Transfer.POINT_MEAN else -np.inf
    if rule is Transfer.POINT_MEAN:
        volumes, weights = np.zeros(result.shape), old.partition.by_cell(old.basis.weights)[:][merged]
        np.add.at(volumes, places, weights)
        np.add.at(result, places, values[merged] * weights / volumes[places])
    else:
        np.maximum.at(result, places, values[merged])
    return result


def _nearest_points(forest: Forest, cells: Indices, other: Forest, hosts: Indices) -> Indices:
    """For each quadrature point of these cells, the nearest one of the cell's host in the other forest."""
    shapes = shape_values(forest.cell)
    own, theirs = shapes @ forest.points[forest.cells[cells]], shapes @ other.points[other.cells[hosts]]
    offsets = own[:, :, None] - theirs[:, None]
    return np.einsum("cpqj,cpqj->cpq", offsets, offsets).argmin(axis=2)

"""The displacement at points that the case names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from at1sim.arrays import Floats, point_text
from at1sim.case.sections import Case
from at1sim.fem.tabulation import shape_values_at
from at1sim.mesh.forest import Forest, resolved_curves
from at1sim.mesh.measures import edge_lengths
from at1sim.mesh.selection import TOLERANCE, depth_in
from at1sim.mesh.specimen import Specimen
from at1sim.problem.boundaries import column_name

_BOUNDARY_TOLERANCE = 0.15  # of a cell's size: a point on a curved boundary lies a little outside its chord
_LEAST_SHAPE_VALUE = 1e-3  # a node's share in a value


@dataclass(frozen=True, eq=False)
class Gauge:
    column: str
    points: Floats  # one, or the two whose opening is read
    roots: Sequence[int]  # the base cell of each

    def read(self, forest: Forest, displacement: Floats, datum: float | Floats) -> dict[str, float]:
        """`displacement` is over all the forest's nodes, and measured from `datum`."""
        values = []
        for point, root in zip(self.points, self.roots, strict=True):
            cells = forest.cells[slice(*np.searchsorted(forest.root, [root, root + 1]))]
            nodes = cells[depth_in(forest.points[cells], point).argmax()]
            values.append(shape_values_at(forest.points[nodes], point) @ displacement[nodes])
        if len(values) == 2:
            opening, line = values[1] - values[0], self.points[1] - self.points[0]
            return {self.column: float(opening @ line / np.linalg.norm(line) if opening.ndim else opening)}
        return by_component(self.column, values[0] + datum)


def by_component(column: str, values: Floats) -> dict[str, float]:
    if np.size(values) == 1:
        return {column: np.asarray(values).item()}
    return {f"{column}_{axis}": float(value) for axis, value in zip("xyz", values, strict=False)}


def gauges_on(case: Case, specimen: Specimen) -> Iterator[Gauge]:
    taken: set[str] = set()
    for number, probe in enumerate(case.probes, start=1):
        key = f"probes.{number}.{'at' if probe.at else 'between'}"
        points, column = np.array([probe.at] if probe.at else probe.between), column_name("probe", probe.name)
        columns = set(by_component(column, np.zeros(case.mechanics.components if probe.at else 1)))
        if repeated := columns & taken:
            raise case.source.error(f"probes.{number}.name", f"an earlier probe has the column {min(repeated)} too")
        taken |= columns
        try:
            yield Gauge(column, points, [_cell_at(specimen, point) for point in points])
        except ValueError as error:
            raise case.source.error(key, str(error)) from None


def _cell_at(specimen: Specimen, point: Floats) -> int:
    """The base cell that contains the point, allowing for curved sides."""
    corners, place = specimen.points[specimen.cells], point_text(point)
    curved = resolved_curves(specimen)
    depth, true_depth = depth_in(corners, point), depth_in(curved.points[curved.cells], point)
    cell = int(depth.argmax())
    shortest = edge_lengths(specimen.points, specimen.cells[[cell]]).min()
    if max(depth[cell], true_depth.max()) < -_BOUNDARY_TOLERANCE * shortest:
        nearest = point_text(specimen.points[np.linalg.norm(specimen.points - point, axis=1).argmin()])
        raise ValueError(f"{place} lies outside the body; the nearest node is at {nearest}")
    touching = np.flatnonzero(depth >= depth[cell] - TOLERANCE * specimen.extent).tolist()
    is_inside = depth[cell] >= -TOLERANCE * specimen.extent
    if is_inside and len({_interpolating_nodes(specimen, each, point) for each in touching}) > 1:
        raise ValueError(f"{place} lies on a slit, whose two faces move apart; move it a little to one side")
    return int(curved.root[true_depth.argmax()])


def _interpolating_nodes(specimen: Specimen, cell: int, point: Floats) -> frozenset[int]:
    nodes = specimen.cells[cell]
    return frozenset(nodes[shape_values_at(specimen.points[nodes], point) > _LEAST_SHAPE_VALUE].tolist())

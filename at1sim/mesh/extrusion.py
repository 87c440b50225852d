"""A solid from a plane mesh, by sweeping it along z."""

from dataclasses import replace

import numpy as np

from at1sim.arrays import Indices
from at1sim.mesh.curves import curve_of
from at1sim.mesh.measures import ordered_tetrahedra
from at1sim.mesh.rectangle import FACES
from at1sim.mesh.reference_cells import reference_cell
from at1sim.mesh.specimen import Curves, Group, Specimen, distinct_edges, edge_keys

# A prism whose corners ascend round each end is cut so that its neighbours' diagonals agree with its own.
_TETRAHEDRA_OF_PRISM = np.array([[0, 1, 2, 3], [1, 2, 3, 4], [2, 3, 4, 5]])


def extruded(plane: Specimen, depth: float, layers: int) -> Specimen:
    """Quadrilaterals become hexahedra, and triangles tetrahedra. Each group gains a dimension."""
    count, heights = len(plane.points), np.linspace(0, depth, layers + 1)
    points = np.column_stack([np.tile(plane.points, (layers + 1, 1)), heights.repeat(count)])

    def swept(rows: Indices) -> Indices:
        """In each layer, a row's nodes at its back and then at its front."""
        return np.concatenate([np.hstack([rows, rows + count]) + layer * count for layer in range(layers)])

    cells = swept(plane.cells)
    if plane.cell.is_simplex:
        cells = ordered_tetrahedra(points, swept(np.sort(plane.cells))[:, _TETRAHEDRA_OF_PRISM].reshape(-1, 4))
    origin = np.arange(len(cells)) // (len(cells) // layers // len(plane.cells)) % len(plane.cells)
    layer, shadow = np.divmod(Specimen(points, cells).side_nodes, count)
    # An upright face stands on one edge of the plane mesh, and so on one side of the cell that it came from.
    owner = origin.repeat(len(layer) // len(cells))
    on_edge = edge_keys(np.column_stack([shadow.min(axis=1), shadow.max(axis=1)]))
    matches = edge_keys(plane.side_nodes).reshape(plane.cells.shape)[owner] == on_edge[:, None]
    is_upright = ((shadow == shadow.min(axis=1)[:, None]) | (shadow == shadow.max(axis=1)[:, None])).all(axis=1)
    stands_on = np.where(is_upright, owner * plane.cells.shape[1] + matches.argmax(axis=1), -1)

    def solid(group: Group) -> Group:
        lines = swept(group.nodes[:, None])
        sides, inside = np.isin(stands_on, group.sides), np.isin(origin, group.cells)
        return Group(np.unique(lines), np.flatnonzero(sides), np.flatnonzero(inside), lines)

    ends = {
        name: Group(sides=np.flatnonzero((layer == end).all(axis=1)))
        for name, end in zip(FACES[2], (0, layers), strict=True)
    }
    groups = {name: solid(group) for name, group in plane.groups.items()}
    groups |= {name if name not in groups else f"z_{name}": group for name, group in ends.items()}
    return replace(plane, points=points, cells=cells, groups=groups, curves=_swept_curves(plane, cells))


def _swept_curves(plane: Specimen, cells: Indices) -> Curves:
    """Each edge over a curve of the plane has that curve's offsets, be it level or the diagonal of an upright face."""
    if not len(plane.curves):
        return Curves()
    ends = cells[:, reference_cell(3, cells.shape[1]).edges].reshape(-1, 2)
    ends = distinct_edges(ends)
    rows = curve_of(plane.curves, ends % len(plane.points))
    ends, under = ends[rows >= 0], plane.curves[rows[rows >= 0]]
    is_along = ends[:, :1] % len(plane.points) == under.ends[:, :1]
    return Curves(np.where(is_along, ends, ends[:, ::-1]), np.pad(under.offsets, ((0, 0), (0, 0), (0, 1))))

"""The curves that refinement follows: those of a second-order mesh, and those through the groups of `mesh.curved`."""

from dataclasses import replace

import numpy as np

from at1sim.arrays import Indices
from at1sim.case.kinds import quoted
from at1sim.case.limits import LEVELS
from at1sim.case.sections import Case
from at1sim.mesh.curves import curve_of, union
from at1sim.mesh.forest import Forest
from at1sim.mesh.smoothing import smooth_curves
from at1sim.mesh.specimen import Curves, Specimen, boundary_edges_of, cross

_KEY = "mesh.curved"
# A cell cannot invert at any depth if it is this many times as thick as its sides bulge.
_SAFE_THICKNESS = 8
_ROUND_OFF = 1e-8  # a quadrilateral may have a straight angle


def with_curves(case: Case, specimen: Specimen, groups: list[str]) -> Specimen:
    """`groups` are those of `mesh.curved`, as the mesh spells them. An edge that the file curves keeps its curve."""
    if specimen.cell.dimension == 3:
        return specimen
    curves = union(specimen.curves, *(_spline_through(case, specimen, name) for name in groups))
    specimen, levels = replace(specimen, curves=curves), case.mesh.refine + case.amr.levels
    places = []
    while len(specimen.curves) and len(inverted := _inverted_cells(specimen, levels)):
        x, y = specimen.points[specimen.cells[inverted[0]]].mean(axis=0)
        places.append(
            f"the cell near ({x:.4g}, {y:.4g}) is too thin for its curved side, and would turn inside out if refined"
        )
        if groups:
            raise case.source.error(_KEY, f"{places[0]}. Put more edges on the curve, or thicker cells beside it")
        sides = specimen.side_nodes.reshape(*specimen.cells.shape, 2)[inverted]
        kept = np.setdiff1d(np.arange(len(specimen.curves)), curve_of(specimen.curves, sides))
        specimen = replace(specimen, curves=specimen.curves[kept])
    if not places:
        return specimen
    note = (
        f"{places[0]}. So {len(curves) - len(specimen.curves)} curved edge(s) were made straight, and their corners "
        "will concentrate stress. Put more edges on the curve, or thicker cells beside it"
    )
    return replace(specimen, notes=(*specimen.notes, note))


def edges_of(specimen: Specimen, name: str) -> Indices:
    """The end nodes of a group's edges or, if it has none, of the boundary of its cells."""
    group = specimen.groups[name]
    return specimen.side_nodes[group.sides] if len(group.sides) else boundary_edges_of(specimen.cells[group.cells])


def _spline_through(case: Case, specimen: Specimen, name: str) -> Curves:
    if not len(ends := edges_of(specimen, name)):
        raise case.source.error(_KEY, f"{quoted(name)} has no edges; name a curve, or a surface for its outline")
    return smooth_curves(specimen.points, ends)


def _inverted_cells(specimen: Specimen, levels: int) -> Indices:
    """The cells that refinement onto their curves would make inverted or non-convex within so many levels."""
    forest, is_inverted = Forest.of(specimen), np.zeros(len(specimen.cells), dtype=bool)
    for level in range(min(levels, LEVELS[2]), -1, -1):
        corners = forest.points[forest.cells]
        sides = np.roll(corners, -1, axis=1) - corners
        longest = np.linalg.norm(sides, axis=2).max(axis=1)
        thickness = cross(sides, np.roll(sides, -1, axis=1)).min(axis=1) / longest
        is_inverted[forest.root[thickness < -_ROUND_OFF * longest]] = True
        at_risk = (np.maximum(thickness, 0) < _SAFE_THICKNESS * forest.bulges) & ~is_inverted[forest.root]
        if not (level and at_risk.any()):
            break
        forest, _ = forest.split(at_risk)
    return np.flatnonzero(is_inverted)

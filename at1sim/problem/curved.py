"""The curves that refinement follows: those of a second-order mesh, and those through the groups of `mesh.curved`."""

from dataclasses import replace

import numpy as np

from at1sim.arrays import Indices
from at1sim.case.kinds import quoted
from at1sim.case.limits import LEVELS
from at1sim.case.sections import Case
from at1sim.mesh.curves import curve_of, sides_around, union
from at1sim.mesh.extrusion import extruded
from at1sim.mesh.forest import Forest
from at1sim.mesh.smoothing import smooth_curves
from at1sim.mesh.specimen import Curves, Group, Specimen, side_ends
from at1sim.mesh.surfaces import smooth_surface

_KEY = "mesh.curved"


def with_curves(case: Case, specimen: Specimen, groups: list[str]) -> Specimen:
    """`groups` are those of `mesh.curved`, as the mesh spells them. An edge that the file curves keeps its curve."""
    curves = union(specimen.curves, *(_spline_through(case, specimen, name) for name in groups))
    specimen, places = replace(specimen, curves=curves), []
    while len(specimen.curves) and len(inverted := _inverted_when_solved(case, specimen)):
        centre = ", ".join(f"{each:.4g}" for each in specimen.points[specimen.cells[inverted[0]]].mean(axis=0))
        places.append(f"the cell near ({centre}) is too thin for its curved side, and would turn inside out if refined")
        if groups:
            raise case.source.error(_KEY, f"{places[0]}. Put more edges on the curve, or thicker cells beside it")
        edges = specimen.cells[inverted][:, specimen.cell.edges]
        kept = np.setdiff1d(np.arange(len(specimen.curves)), curve_of(specimen.curves, edges))
        specimen = replace(specimen, curves=specimen.curves[kept])
    if not places:
        return specimen
    note = (
        f"{places[0]}. So {len(curves) - len(specimen.curves)} curved edge(s) were made straight, and their corners "
        "will concentrate stress. Put more edges on the curve, or thicker cells beside it"
    )
    return replace(specimen, notes=(*specimen.notes, note))


def edges_of(specimen: Specimen, name: str) -> Indices:
    """The end nodes of the edges that `mesh.curved` may bend: those of a group's sides, or of its line in a solid."""
    group = specimen.groups[name]
    sides = specimen.side_nodes[_sides_of(specimen, group)]
    return sides if specimen.cell.dimension == 2 else side_ends(sides) if len(sides) else group.edges


def _sides_of(specimen: Specimen, group: Group) -> Indices:
    """Its own or, if it has none, those round its cells."""
    return group.sides if len(group.sides) else sides_around(specimen, group.cells)


def _spline_through(case: Case, specimen: Specimen, name: str) -> Curves:
    if not len(ends := edges_of(specimen, name)):
        cure = "a curve, or a surface" if specimen.cell.dimension == 2 else "a surface, a curve, or a volume"
        raise case.source.error(_KEY, f"{quoted(name)} has no edges; name {cure} for its outline")
    if specimen.cell.dimension == 3 and len(faces := _sides_of(specimen, specimen.groups[name])):
        return smooth_surface(specimen, faces)
    return smooth_curves(specimen.points, ends)


def _inverted_cells(specimen: Specimen, levels: int) -> Indices:
    """The cells that refinement onto their curves would make inverted or non-convex within so many levels."""
    base = Forest.of(specimen)
    return base.outline.inverted_cells(base, min(levels, LEVELS[specimen.cell.dimension]))


def _inverted_when_solved(case: Case, specimen: Specimen) -> Indices:
    """If the mesh is to be extruded, one layer tells, since stretching along z turns no cell inside out."""
    levels, extrude = case.mesh.refine + case.amr.levels, case.mesh.extrude
    if not extrude or specimen.cell.dimension == 3:
        return _inverted_cells(specimen, levels)
    height = extrude.depth / extrude.cells if extrude.cells else float(np.median(Forest.of(specimen).sizes))
    layer = extruded(replace(specimen, groups={}), height, 1)
    return np.unique(_inverted_cells(layer, levels) // (len(layer.cells) // len(specimen.cells)))

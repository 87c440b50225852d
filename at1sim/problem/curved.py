"""The curves that refinement follows: those of a second-order mesh, and those through the groups of `mesh.curved`."""

from dataclasses import replace

import numpy as np

from at1sim.arrays import Indices
from at1sim.case.kinds import quoted
from at1sim.case.sections import Case
from at1sim.mesh.curves import curve_of, union
from at1sim.mesh.smoothing import smooth_curves
from at1sim.mesh.specimen import Curves, Specimen, outline_of
from at1sim.mesh.tangling import tangled_cells

_KEY = "mesh.curved"


def with_curves(case: Case, specimen: Specimen, groups: list[str]) -> Specimen:
    """`groups` are those of `mesh.curved`, as the mesh spells them. An edge that the file curves keeps its curve."""
    curves = union(specimen.curves, *(_through(case, specimen, name) for name in groups))
    specimen, levels = replace(specimen, curves=curves), case.mesh.refine + case.amr.levels
    places = []
    while len(specimen.curves) and len(tangled := tangled_cells(specimen, levels)):
        x, y = specimen.points[specimen.cells[tangled[0]]].mean(axis=0)
        places.append(
            f"the cell near ({x:.4g}, {y:.4g}) is too thin for its curved side, and would turn inside out if refined"
        )
        if groups:
            raise case.source.error(_KEY, f"{places[0]}. Put more edges on the curve, or thicker cells beside it")
        sides = specimen.side_ends.reshape(*specimen.cells.shape, 2)[tangled]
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
    """The ends of a group's edges or, if it has none, of those round its cells."""
    group = specimen.groups[name]
    return specimen.side_ends[group.sides] if len(group.sides) else outline_of(specimen.cells[group.cells])


def _through(case: Case, specimen: Specimen, name: str) -> Curves:
    if not len(ends := edges_of(specimen, name)):
        raise case.source.error(_KEY, f"{quoted(name)} has no edges; name a curve, or a surface for its outline")
    return smooth_curves(specimen.points, ends)

"""Building the mesh that a case asks for, and checking its slits and its size."""

import math
from pathlib import Path

import numpy as np

from at1sim.arrays import Indices
from at1sim.case.parameter import parameters
from at1sim.case.sections import Case, Mesh, Segment
from at1sim.errors import InputError
from at1sim.mesh.forest import Forest
from at1sim.mesh.rectangle import GridSlit, slit_rectangle, slit_square
from at1sim.mesh.selection import TOLERANCE
from at1sim.mesh.specimen import Specimen
from at1sim.problem.curved import with_curves
from at1sim.problem.where import named_group, region_cells

_USUAL_CELLS = 32  # along the longer side
# By the number of components, and by inertia. Under the measured peaks, so that any case that fits is taken.
_BYTES_A_NODE = {(1, False): 2500, (2, False): 7000, (1, True): 1000, (2, True): 1500}
_ALWAYS_FITS = 2**28


def original_mesh(case: Case) -> Specimen:
    """The square, the rectangle, or the user's file with its curves."""
    mesh = case.mesh
    if mesh.rectangle:
        _check_size(case, "mesh.cells", math.prod(count * 2**mesh.refine + 1 for count in cell_counts(mesh)))
        return _rectangle(case)
    if mesh.file is None:
        _check_size(case, "mesh.level", (2 ** (mesh.level + mesh.refine) + 1) ** 2)
        return slit_square(mesh.level, mesh.element, mesh.slit)
    from at1sim.mesh.formats.files import TagFileError, read_mesh

    try:
        specimen = read_mesh(Path(mesh.file), [Path(name) for name in mesh.tags or ()])
    except InputError as error:
        raise case.source.error("mesh.tags" if isinstance(error, TagFileError) else "mesh.file", str(error)) from None
    children = 2**specimen.cell.dimension
    _check_size(
        case,
        "mesh.file",
        max(len(specimen.points), len(specimen.cells) * children**mesh.refine // specimen.cell.per_box),
    )
    return with_curves(case, specimen, [named_group(case, specimen, "mesh.curved", name) for name in mesh.curved or ()])


def refined_mesh(case: Case, specimen: Specimen) -> tuple[Forest, dict[str, Indices]]:
    """The mesh after `mesh.refine` and, by material key, the last region to set it in each cell (or 0)."""
    mesh = case.mesh
    regions: dict[str, Indices] = {}
    for number, entry in enumerate(case.regions, start=1):
        cells = region_cells(case, specimen, f"regions.{number}.where", entry.where)
        for name in parameters(entry):
            if name != "where" and getattr(entry, name) is not None:
                regions.setdefault(name, np.zeros(len(specimen.cells), dtype=np.int64))[cells] = number
    forest = Forest.of(specimen)
    for _ in range(mesh.refine):
        forest, _fields = forest.split(np.ones(len(forest.cells), dtype=bool))
    regions = {name: owner[forest.root] for name, owner in regions.items()}
    return forest, regions


def _check_size(case: Case, key: str, nodes: int) -> None:
    if cause := too_many_nodes(case, nodes):
        key = "mesh.refine" if case.mesh.refine else key
        raise case.source.error(key, f"the mesh would have about {nodes:,} nodes, {cause}")


def cell_counts(mesh: Mesh) -> tuple[int, int]:
    assert mesh.rectangle
    across, up = (max(2 * round(_USUAL_CELLS / 2 * side / max(mesh.rectangle)), 2) for side in mesh.rectangle)
    return mesh.cells or (across, up)


def _rectangle(case: Case) -> Specimen:
    mesh, slits = case.mesh, []
    assert mesh.rectangle
    for number, slit in enumerate(mesh.slits, start=1):
        try:
            slits.append(_on_grid(slit, mesh.rectangle, cell_counts(mesh)))
        except ValueError as error:
            raise case.source.error(f"mesh.slits.{number}", str(error)) from None
    specimen = slit_rectangle(mesh.rectangle, cell_counts(mesh), slits, mesh.element)
    if slits and len(shut := (faces := specimen.groups["slit"].sides)[~specimen.on_boundary[faces]]):
        x, y = specimen.points[specimen.side_nodes[shut[0]]].mean(axis=0)
        raise case.source.error(
            "mesh.slits", f"the slit at ({x:g}, {y:g}) is one cell long, so it has no node to open; use more mesh.cells"
        )
    return specimen


def _on_grid(slit: Segment, size: tuple[float, float], counts: tuple[int, int]) -> GridSlit:
    start, end = (
        (_line("x", x, size[0], counts[0]), _line("y", y, size[1], counts[1])) for x, y in (slit.start, slit.end)
    )
    if start == end:
        raise ValueError("`from` and `to` are the same point")
    if start[0] != end[0] and start[1] != end[1]:
        raise ValueError("a slit runs along x or along y. For a slanted one, use `cracks` or a mesh file")
    if any(first == last and first in (0, count) for first, last, count in zip(start, end, counts, strict=True)):
        raise ValueError("it lies along the body's edge, where there is nothing to cut")
    return start, end


def _line(axis: str, place: float, length: float, count: int) -> int:
    """The index of the mesh line at this coordinate. Raises ValueError if there is none."""
    lines = place / length * count
    if not -TOLERANCE <= place / length <= 1 + TOLERANCE:
        raise ValueError(f"{axis} = {place:.10g} lies outside the rectangle, which spans {axis} = 0 to {length:.10g}")
    if abs(lines - round(lines)) > TOLERANCE * count:
        below, above = (rounded(lines) * length / count for rounded in (math.floor, math.ceil))
        raise ValueError(
            f"{axis} = {place:.10g} is off the mesh lines: the nearest are {axis} = {below:.8g} and {axis} = "
            f"{above:.8g}. Move the slit, or change mesh.cells"
        )
    return round(lines)


def too_many_nodes(case: Case, nodes: int) -> str | None:
    """The end of an error message if so many nodes exceed `amr.max_nodes` or the memory, else None."""
    if nodes > case.amr.max_nodes:
        return f"over the limit of {case.amr.max_nodes:,} (amr.max_nodes)"
    needed = nodes * _BYTES_A_NODE[case.mechanics.components, case.mechanics.inertia]
    if needed <= _ALWAYS_FITS:
        return None
    from at1sim.runtime import resources

    if needed <= (available := resources.memory()):
        return None
    return f"which take at least {needed / 1e9:.1f} GB of memory, and this machine allows {available / 1e9:.1f} GB"

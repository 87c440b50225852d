"""Building the mesh that a case asks for, and checking its slits and its size."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from at1sim.arrays import Indices, point_text
from at1sim.case.parameter import parameters
from at1sim.case.sections import Case, Mesh, Segment
from at1sim.errors import InputError, SolverError
from at1sim.linalg.reductions import least
from at1sim.mesh.extrusion import extruded
from at1sim.mesh.forest import Forest
from at1sim.mesh.rectangle import GridSlit, slit_rectangle, slit_square
from at1sim.mesh.reference_cells import TETRAHEDRON
from at1sim.mesh.selection import TOLERANCE
from at1sim.mesh.specimen import Specimen
from at1sim.problem.curved import with_curves
from at1sim.problem.where import named_group, region_cells
from at1sim.runtime import processes

_USUAL_CELLS = {2: 32, 3: 16}  # along the longest side, by dimension
# By the number of components. Under the measured peaks, so that any case that fits is taken.
_BYTES_A_NODE = (1000, 1200, 2500)
_BYTES_A_TETRAHEDRON = 600  # beyond those, since a node has five or six of them
_SHARED_BYTES_A_NODE = 100  # of the forest, which every process keeps
_ALWAYS_FITS = 2**28


def original_mesh(case: Case) -> Specimen:
    """The square, the rectangle, the box, or the user's file with its curves. A plane one may be extruded."""
    specimen = _read(case) if case.mesh.file else _built(case)
    if case.mesh.extrude:
        specimen = _extruded(case, specimen)
    if (is_solid := specimen.cell.dimension == 3) != (case.mechanics.dimension == 3):
        cure = "`solid`, with three components in each vector" if is_solid else "a plane one, or give mesh.extrude"
        found = f"it is a {'solid' if is_solid else 'plane'} mesh, and mechanics.kinematics is"
        raise case.source.error("mesh.file", f"{found} `{case.mechanics.kinematics}`. Make that {cure}")
    if case.mechanics.model.has_hoop and (leftmost := specimen.points[:, 0].min()) < -TOLERANCE * specimen.extent:
        raise case.source.error(
            "mechanics.kinematics",
            f"with `axisymmetric`, x is the radius and y the axis, but the mesh reaches x = {leftmost:.4g}. "
            "Mesh only the half with x ≥ 0",
        )
    return replace(specimen, is_revolved=True) if case.mechanics.model.has_hoop else specimen


def _built(case: Case) -> Specimen:
    mesh = case.mesh
    element = {"hexahedron": "quad", "tetrahedron": "triangle"}.get(mesh.element, mesh.element)  # to be extruded
    if mesh.size:
        counts = [count * 2**mesh.refine for count in cell_counts(mesh)]
        tetrahedra = TETRAHEDRON.per_box * math.prod(counts) if mesh.box and element == "triangle" else 0
        _check_size(case, "mesh.cells", math.prod(count + 1 for count in counts), tetrahedra)
        return _rectangle(case, mesh.element if mesh.box else element)
    _check_size(case, "mesh.level", (2 ** (mesh.level + mesh.refine) + 1) ** 2)
    return slit_square(mesh.level, element, mesh.slit)


def _read(case: Case) -> Specimen:
    from at1sim.mesh.formats.files import TagFileError, read_mesh

    mesh = case.mesh
    try:
        tags = [Path(name) for name in mesh.tags or ()]
        specimen = read_mesh(Path(str(mesh.file)), tags, case.mechanics.model.has_hoop)
    except InputError as error:
        raise case.source.error("mesh.tags" if isinstance(error, TagFileError) else "mesh.file", str(error)) from None
    boxes = _refined_boxes(case, specimen)
    tetrahedra = TETRAHEDRON.per_box * boxes if specimen.cell is TETRAHEDRON else 0
    _check_size(case, "mesh.file", max(len(specimen.points), boxes), tetrahedra)
    return with_curves(case, specimen, [named_group(case, specimen, "mesh.curved", name) for name in mesh.curved or ()])


def _refined_boxes(case: Case, specimen: Specimen) -> int:
    """About as many as the nodes after `mesh.refine`."""
    return len(specimen.cells) * 2 ** (specimen.cell.dimension * case.mesh.refine) // specimen.cell.per_box


def _extruded(case: Case, plane: Specimen) -> Specimen:
    extrude = case.mesh.extrude
    assert extrude
    if plane.cell.dimension == 3:
        raise case.source.error("mesh.extrude", "it makes a solid of a plane mesh, and mesh.file is a solid already")
    layers = extrude.cells or max(round(extrude.depth / float(np.median(Forest.of(plane).sizes))), 1)
    squares, refined = _refined_boxes(case, plane), layers * 2**case.mesh.refine
    tetrahedra = TETRAHEDRON.per_box * squares * refined if plane.cell.is_simplex else 0
    _check_size(case, "mesh.extrude", squares * (refined + 1), tetrahedra)
    return extruded(plane, extrude.depth, layers)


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


def _check_size(case: Case, key: str, nodes: int, tetrahedra: int = 0) -> None:
    if cause := too_many_nodes(case, nodes, tetrahedra):
        key = "mesh.refine" if case.mesh.refine else key
        raise case.source.error(key, f"the mesh would have about {nodes:,} nodes, {cause}")


def cell_counts(mesh: Mesh) -> tuple[int, ...]:
    assert mesh.size
    usual = _USUAL_CELLS[len(mesh.size)]
    return mesh.cells or tuple(max(2 * round(usual / 2 * side / max(mesh.size)), 2) for side in mesh.size)


def _rectangle(case: Case, element: str) -> Specimen:
    mesh, slits = case.mesh, []
    assert mesh.size
    for number, slit in enumerate(mesh.slits, start=1):
        try:
            slits.append(_on_grid(slit, mesh.size, cell_counts(mesh)))
        except ValueError as error:
            raise case.source.error(f"mesh.slits.{number}", str(error)) from None
    specimen = slit_rectangle(mesh.size, cell_counts(mesh), slits, element)
    if slits and len(shut := _shut_faces(specimen)):
        where = point_text(specimen.points[specimen.side_nodes[shut[0]]].mean(axis=0))
        raise case.source.error(
            "mesh.slits", f"the slit at {where} is one cell long, so it has no node to open; use more mesh.cells"
        )
    return specimen


def _shut_faces(specimen: Specimen) -> Indices:
    """The slits' sides that no doubled node opens. In a corner of the front, one triangle of a square may be shut."""
    faces = specimen.groups["slit"].sides
    corners, is_open = specimen.points[specimen.side_nodes[faces]], specimen.on_boundary[faces]
    square = np.unique(corners.min(axis=1) + corners.max(axis=1), axis=0, return_inverse=True)[1].ravel()
    return faces[np.bincount(square, is_open)[square] == 0]


def _on_grid(slit: Segment, size: Sequence[float], counts: Sequence[int]) -> GridSlit:
    start, end = (tuple(map(_line, "xyz", point, size, counts)) for point in (slit.start, slit.end))
    flat = [axis for axis in range(len(size)) if start[axis] == end[axis]]
    if start == end:
        raise ValueError("`from` and `to` are the same point")
    if len(flat) != 1:
        shape = "runs along x or along y" if len(size) == 2 else "is a rectangle, whose corners share one coordinate"
        raise ValueError(f"a slit {shape}. For a slanted one, use `cracks` or a mesh file")
    if start[flat[0]] in (0, counts[flat[0]]):
        side = "edge" if len(size) == 2 else "face"
        raise ValueError(f"it lies along the body's {side}, where there is nothing to cut")
    return start, end


def _line(axis: str, place: float, length: float, count: int) -> int:
    """The index of the mesh line at this coordinate. Raises ValueError if there is none."""
    lines = place / length * count
    if not -TOLERANCE <= place / length <= 1 + TOLERANCE:
        raise ValueError(f"{axis} = {place:.10g} lies outside the mesh, which spans {axis} = 0 to {length:.10g}")
    if abs(lines - round(lines)) > TOLERANCE * count:
        below, above = (rounded(lines) * length / count for rounded in (math.floor, math.ceil))
        raise ValueError(
            f"{axis} = {place:.10g} is off the mesh lines: the nearest are {axis} = {below:.8g} and {axis} = "
            f"{above:.8g}. Move the slit, or change mesh.cells"
        )
    return round(lines)


def require_room(case: Case, forest: Forest, factor_bytes: int, is_refined: bool) -> None:
    """Stop before a mesh is solved if it cannot fit. Only now is the size of a direct solver's factor known."""
    nodes, tetrahedra = len(forest.points), len(forest.cells) if forest.cell is TETRAHEDRON else 0
    if not (cause := too_many_nodes(case, nodes, tetrahedra, factor_bytes)):
        return
    cure = "`solver.linear: multigrid`" if factor_bytes else "a coarser mesh, or fewer amr.levels"
    message = f"the mesh has {nodes:,} nodes, {cause}. Try {cure}"
    raise (
        SolverError(message) if is_refined else case.source.error("solver.linear" if factor_bytes else "mesh", message)
    )


def too_many_nodes(case: Case, nodes: int, tetrahedra: int = 0, factor_bytes: int = 0) -> str | None:
    """The end of an error message if so many nodes exceed `amr.max_nodes` or the memory, else None."""
    needed = nodes * _BYTES_A_NODE[case.mechanics.components - 1] + tetrahedra * _BYTES_A_TETRAHEDRON + factor_bytes
    if nodes > case.amr.max_nodes:
        memory = f", and would take at least {needed / 1e9:,.1f} GB of memory" * (needed > _ALWAYS_FITS)
        return f"over the limit of {case.amr.max_nodes:,} (amr.max_nodes){memory}"
    if needed <= _ALWAYS_FITS:
        return None
    from at1sim.runtime import resources

    machine, count, whose = "this machine allows", processes.count(), ""
    needed, available = needed // count + nodes * _SHARED_BYTES_A_NODE * (count > 1), resources.memory()
    if count > 1:
        available = int(least(available // processes.on_this_machine()))
        machine, whose = "the machines allow each", f" in each of {count} processes"
    if needed <= available:
        return None
    return f"which take at least {needed / 1e9:.1f} GB of memory{whose}, and {machine} {available / 1e9:.1f} GB"

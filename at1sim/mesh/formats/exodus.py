"""Exodus II files, as MOOSE and Cubit write them, with their blocks, node sets and side sets."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from at1sim.arrays import Indices, Mask
from at1sim.case.text import decode
from at1sim.mesh.formats.elements import MIN_NODES, SOLIDS, Connectivity, Shape, build_mesh
from at1sim.mesh.formats.errors import MeshError, damaged, require_count, require_size, unsupported
from at1sim.mesh.formats.hdf import open_hdf5
from at1sim.mesh.formats.raw import RawMesh
from at1sim.mesh.formats.solids import COLLAPSED, face_table
from at1sim.mesh.formats.tags import add_group

_WANTED = r"coord[xyz]?|(connect|node_ns|elem_ss|side_ss)\d+|(eb|ns|ss)_(prop1|names|status)"
_SHAPES = {
    "SPHERE|CIRCLE|NODE|POINT": Shape.POINTS,
    "BAR|BEAM|TRUSS|EDGE|ROD|LINE|SHELL2": Shape.LINE,
    "TRI|SHELL[36]": Shape.TRIANGLE,
    "QUAD|SHELL": Shape.QUADRILATERAL,
    "TET": Shape.TETRAHEDRON,
    "PYR": Shape.PYRAMID,
    "WED": Shape.WEDGE,
    "HEX": Shape.HEXAHEDRON,
}
_FACES = face_table([[0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [0, 4, 7, 3], [0, 3, 2, 1], [4, 5, 6, 7]])
_TRUNCATED = "the file is cut off or damaged: it holds less than its netCDF header declares. Copy or export it again"


@dataclass(frozen=True)
class _NetCdf:
    dimensions: dict[str, int]
    variables: dict[str, np.ndarray]
    element_types: dict[str, str]  # by variable
    title: str


def read_exodus(path: Path) -> RawMesh:
    file = _read_netcdf(path)
    arrays = file.variables
    if "coord" not in arrays and "coordy" not in arrays:
        raise MeshError("it is a netCDF file, but has no Exodus coordinates in two or three dimensions")
    axes = arrays["coord"] if "coord" in arrays else [arrays[f"coord{a}"] for a in "xyz" if f"coord{a}" in arrays]
    blocks = list(_entries(file, "eb", "connect", "block"))
    types = [file.element_types[f"connect{number}"].upper() for number, _ in blocks]
    rows = [_zero_based(file, f"connect{number}") for number, _ in blocks]
    shaped = [(_shape(kind, each.shape[1]), each) for kind, each in zip(types, rows, strict=True)]
    connectivity = Connectivity.from_blocks(shaped)
    require_count("elements", file.dimensions.get("num_elem", 0), len(connectivity.shapes))
    raw, elements = build_mesh(np.array(axes, dtype=float).T, connectivity)
    raw.kinds = ("nodeset", *["line"] * (raw.dimension == 3), "sideset", "block")

    block_of = np.repeat(np.arange(len(rows)), [len(each) for each in rows])
    for block, (_, names) in enumerate(blocks):
        for name in names:
            add_group(raw, name, elements, np.flatnonzero(block_of == block))
    for number, names in _entries(file, "ns", "node_ns", "nodeset"):
        nodes = _zero_based(file, f"node_ns{number}")
        for name in names:
            raw.add_nodes(name, nodes)
    _add_side_sets(raw, file, connectivity, np.array(["SHELL" in kind for kind in types], dtype=bool)[block_of])
    raw.numbered = {name for name in [*raw.named, *raw.node_sets] if not name.startswith(raw.kinds) or ":" not in name}
    return raw


def _zero_based(file: _NetCdf, variable: str) -> Indices:
    return file.variables[variable].astype(np.int64) - 1


def _shape(kind: str, size: int) -> Shape:
    for pattern, shape in _SHAPES.items():
        if re.match(pattern, f"SHELL{size}" if kind.strip() == "SHELL" else kind):
            return shape
    raise unsupported(f"{kind} elements")


def _entries(file: _NetCdf, prefix: str, variable: str, kind: str) -> Iterator[tuple[int, list[str]]]:
    """The 1-based index and the names of each block or set that is not empty."""
    names, status = file.variables.get(f"{prefix}_names"), file.variables.get(f"{prefix}_status")
    for index, label in enumerate(file.variables.get(f"{prefix}_prop1", np.empty(0)).tolist()):
        if f"{variable}{index + 1}" in file.variables:
            name = "" if names is None else decode(names[index].tobytes().partition(b"\0")[0]).strip()
            yield index + 1, [name or str(label), f"{kind}:{label}"]
        elif status is not None and status[index]:
            raise damaged(f"it declares the {kind} {label}, but does not hold it")


def _add_side_sets(raw: RawMesh, file: _NetCdf, connectivity: Connectivity, is_shell: Mask) -> None:
    sets = [
        (names, _zero_based(file, f"elem_ss{number}"), _zero_based(file, f"side_ss{number}"))
        for number, names in _entries(file, "ss", "elem_ss", "sideset")
    ]
    if any(((cells < 0) | (cells >= len(is_shell))).any() for _, cells, _ in sets):
        raise damaged("a side set uses an element that the file does not define")
    is_triangle = (connectivity.shapes == Shape.TRIANGLE) & ~is_shell
    used = {side for _, cells, sides in sets for side in np.unique(sides[is_triangle[cells]]).tolist()}
    if used and raw.points.shape[1] == 3:
        # By the manual a triangle in space is a shell, as Cubit has it. MOOSE numbers its sides as in the plane.
        if max(used) > 2 or "cubit" in file.title.lower():
            is_shell = is_shell | is_triangle
        elif used == {2}:
            raw.notes.append("its side sets use only side 3 of triangles, taken as the last edge. Check their lengths")
    for names, cells, sides in sets:
        sides = sides - 2 * is_shell[cells]  # a shell's first two sides are its faces
        is_solid = np.isin(connectivity.shapes[cells], list(SOLIDS))
        faces = _faces(connectivity, cells[is_solid], sides[is_solid])
        for block in [*faces, *_sides(connectivity, cells[~is_solid], sides[~is_solid], is_shell[cells[~is_solid]])]:
            for name in names:
                raw.named[name].append(block)


def _faces(connectivity: Connectivity, cells: Indices, sides: Indices) -> Iterator[Indices]:
    corners = MIN_NODES[connectivity.shapes[cells]]
    if ((sides < 0) | (sides > 5)).any() or (_FACES[corners, sides] < 0).any():
        raise damaged("a side set uses a side that its element does not have")
    for count in np.unique(corners).tolist():
        columns = np.array(COLLAPSED[count])[_FACES[count, sides[corners == count]]]
        yield connectivity.nodes[connectivity.starts[cells[corners == count], None] + columns]


def _sides(connectivity: Connectivity, cells: Indices, sides: Indices, is_shell: Mask) -> Iterator[Indices]:
    corners = connectivity.shapes[cells]
    if ((sides >= corners) | (sides < -2 * is_shell)).any():
        raise damaged("a side set uses a side that its element does not have")
    is_edge = (corners > 2) & (sides >= 0)
    columns = (sides[:, None] + np.arange(2)) % corners[:, None]
    yield connectivity.nodes[connectivity.starts[cells, None] + columns][is_edge]
    yield connectivity.nodes[connectivity.starts[cells] + np.maximum(sides, 0)][corners <= 2, None]
    faces = np.minimum(np.arange(4), corners[:, None] - 1)
    yield connectivity.nodes[connectivity.starts[cells, None] + faces][(corners > 2) & (sides < 0)]


def _read_netcdf(path: Path) -> _NetCdf:
    """The variables that describe the mesh. SciPy reads the classic formats, and netCDF4 the others."""
    content = path.read_bytes()
    if content.startswith((b"CDF\x01", b"CDF\x02")):
        return _read_classic(content)
    if content.startswith(b"\x89HDF"):
        with open_hdf5(path):  # it tells a file that is cut off from one that is damaged
            pass
    elif not content.startswith(b"CDF\x05"):
        raise MeshError("this is not a netCDF file, as an Exodus mesh is")
    try:
        import netCDF4
    except ImportError:
        raise MeshError(
            "an Exodus file in this layout needs the netCDF4 package: pip install netCDF4, which is the extra [exodus]"
        ) from None
    try:
        with netCDF4.Dataset("mesh", memory=content) as file:  # from a file, it would make up zeros past the end
            file.set_auto_maskandscale(False)
            file.set_auto_chartostring(False)
            chosen = {name: each for name, each in file.variables.items() if re.fullmatch(_WANTED, name)}
            require_size(sum(8 * int(each.size) for each in chosen.values()))
            return _NetCdf(
                {name: len(dimension) for name, dimension in file.dimensions.items()},
                {name: np.array(each[...]) for name, each in chosen.items()},
                {name: str(getattr(each, "elem_type", "")) for name, each in chosen.items()},
                str(getattr(file, "title", "")),
            )
    except (OSError, RuntimeError):
        raise MeshError(_TRUNCATED) from None


def _read_classic(content: bytes) -> _NetCdf:
    from scipy.io import netcdf_file

    try:
        file = netcdf_file(io.BytesIO(content), mmap=False)
    except (ValueError, IndexError, KeyError, TypeError):
        raise MeshError(_TRUNCATED) from None
    with file:
        chosen = {name: each for name, each in file.variables.items() if re.fullmatch(_WANTED, name)}
        return _NetCdf(
            {name: size or 0 for name, size in file.dimensions.items()},
            {name: each.data for name, each in chosen.items()},
            {name: decode(getattr(each, "elem_type", b"")) for name, each in chosen.items()},
            decode(getattr(file, "title", b"")),
        )

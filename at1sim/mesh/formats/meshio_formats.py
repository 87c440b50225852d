"""The rarer formats, read through meshio, with guards against files that it would silently misread."""

import contextlib
import importlib
import io
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import IO

import meshio
import numpy as np

from at1sim.mesh.formats.elements import Connectivity, Shape, build_mesh
from at1sim.mesh.formats.errors import MeshError, require_count, truncated, unsupported
from at1sim.mesh.formats.numbers import last_line_warnings, read_content
from at1sim.mesh.formats.raw import RawMesh, all_cells
from at1sim.mesh.formats.tags import add_element_tags, add_group, add_node_tags

_SHAPES = {
    "vertex": Shape.POINTS,
    "line": Shape.LINE,
    "triangle": Shape.TRIANGLE,
    "quad": Shape.QUADRILATERAL,
    "polygon": Shape.POLYGON,
    "tetra": Shape.TETRAHEDRON,
    "pyramid": Shape.PYRAMID,
    "wedge": Shape.WEDGE,
    "hexahedron": Shape.HEXAHEDRON,
}
# These readers loop for ever on a truncated file, so they are given a stream that raises at its end.
_TEXT_STREAMS, _BYTE_STREAMS = ("off", "tecplot", "permas"), ("ply", "mdpa", "ansys")
_NODE_NUMBERS = "GLOBAL_ID"  # MOAB's, which are not tags
_NO_NODE_NUMBERS = "its format has no node numbers, so corners in one place were joined. That closes a slit of no width"
_NO_END_MARK = ("obj", "off", "ply", "tecplot", "ugrid")
_MEDIT_WIDTHS = {b"Vertices": 3, b"Edges": 3, b"Triangles": 4, b"Quadrilaterals": 5}  # the fewest numbers in a row
_MEDIT_WIDTHS |= {b"Tetrahedra": 5, b"Pyramids": 6, b"Prisms": 7, b"Hexahedra": 9}


def read_with_meshio(path: Path, kind: str) -> RawMesh:
    """`kind` is meshio's module for the format."""
    content = read_content(path)
    is_text = b"\0" not in content
    if is_text:
        content = re.sub(rb"\r+\n?", b"\n", content)
    content = _GUARDS.get(kind, bytes)(content)
    with tempfile.TemporaryDirectory() as folder, _captured_warnings() as notes:
        copy = Path(folder, path.name.lower().removesuffix(".gz"))
        copy.write_bytes(content)
        mesh = _read(copy, kind)
    raw = _raw_mesh(mesh)
    _require_cells(kind, content, sum(len(block) for block in mesh.cells if block.dim >= 2))
    raw.notes += notes + [_NO_NODE_NUMBERS] * (kind in ("stl", "wkt"))
    raw.notes += _truncation_warnings(kind, content, raw) if is_text else []
    return raw


class _EndOfFileGuard:
    """Raises after many reads at the end of a file."""

    _empty_reads = 0

    def count(self, line: str | bytes) -> None:
        self._empty_reads += not line
        if self._empty_reads > 100:
            raise truncated("it ends before its data does")


class _Bytes(io.BufferedReader, _EndOfFileGuard):
    def readline(self, size: int | None = -1, /) -> bytes:
        self.count(line := super().readline(size))
        return line

    def read(self, size: int | None = -1, /) -> bytes:
        self.count(data := super().read(size))
        return data


class _Text(io.TextIOWrapper, _EndOfFileGuard):
    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        self.count(line := super().readline(size))
        return line


def _read(path: Path, kind: str) -> meshio.Mesh:
    try:
        with _Bytes(io.FileIO(path)) if kind in _BYTE_STREAMS else _Text(path.open("rb"), "latin-1") as stream:
            source: IO | str = stream if kind in _TEXT_STREAMS + _BYTE_STREAMS else str(path)
            read = importlib.import_module(f"meshio.{kind}").read
            if kind == "ansys":  # it takes only a path, so a copy of it gets an `open` that gives our stream
                read = FunctionType(read.__code__, read.__globals__ | {"open": lambda *_: stream})
            return read(source)
    except MeshError:
        raise
    except Exception as error:  # meshio lets out whatever its parsers meet
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise MeshError(
            f"meshio cannot read it as {kind} ({detail}). It is incomplete, or uses a part of the format that meshio "
            "lacks. Export it again, if you can as .msh, .vtu or .xdmf"
        ) from None


@contextlib.contextmanager
def _captured_warnings() -> Iterator[list[str]]:
    """Collect what meshio prints or warns of. The list is filled on exit."""
    notes: list[str] = []
    printed = io.StringIO()
    # The test for a binary STL file overflows on a text one, to no harm.
    with (
        warnings.catch_warnings(record=True) as caught,
        contextlib.redirect_stderr(printed),
        np.errstate(over="ignore"),
    ):
        warnings.simplefilter("always")
        yield notes
    texts = re.split(r"Warning:", re.sub(r"\x1b\[[\d;]*m", "", printed.getvalue()))
    texts += [
        str(each.message) for each in caught if not issubclass(each.category, DeprecationWarning | ResourceWarning)
    ]
    notes += dict.fromkeys(f"meshio says: {' '.join(text.split()).rstrip('.')}" for text in texts if text.strip())


def _raw_mesh(mesh: meshio.Mesh) -> RawMesh:
    blocks = []
    for block in mesh.cells:
        if (shape := _SHAPES.get(block.type.rstrip("0123456789"))) is None:
            raise unsupported(f"{block.type} cells")
        blocks.append((shape, block.data))
    raw, elements = build_mesh(np.asarray(mesh.points, dtype=float)[:, :3], Connectivity.from_blocks(blocks))
    for name, arrays in mesh.cell_data.items():
        if arrays and all(np.ndim(array) == 1 for array in arrays):
            add_element_tags(raw, name, elements, np.concatenate(arrays))
    starts = np.cumsum([0, *map(len, mesh.cells)])
    for name, members in mesh.cell_sets.items():
        indices = [start + np.asarray(own) for start, own in zip(starts, members, strict=False) if own is not None]
        add_group(raw, name, elements, np.concatenate([starts[:0], *indices]))
    for name, values in mesh.point_data.items():
        # Medit numbers its nodes' references apart from its elements', under one name.
        if name != _NODE_NUMBERS:
            add_node_tags(raw, f"point:{name}" if name in mesh.cell_data else name, values)
    return raw


def _has_end(content: bytes, pattern: bytes) -> bool:
    return bool(re.search(rb"(?im)^[ \t]*" + pattern, content))


def _require_end(content: bytes, pattern: bytes, mark: str) -> bytes:
    if not _has_end(content, pattern):
        raise truncated(f"it has no {mark}")
    return content


def _guard_medit(content: bytes) -> bytes:
    if b"\0" in content:
        if not re.search(rb"(\x36\0\0\0|\0\0\0\x36)(.{4}|.{8})?\Z", content[-12:], re.DOTALL):
            raise truncated("it has no end mark")
        return content
    if not _has_end(content, rb"End\b"):  # many writers leave it out, so the last section's count must tell
        *_, (name, numbers) = [(b"", b""), *re.findall(rb"(?m)^[ \t]*([A-Za-z]+)([-+.\deE\s]*)$", content)]
        count, *rest = numbers.split() or [b""]
        if not count.isdigit() or len(rest) < int(count) * _MEDIT_WIDTHS.get(name, 1):
            raise truncated("it ends before its data does")
    # The format lets a count share a line with its keyword, and meshio does not.
    return re.sub(rb"(?m)^[ \t]*(?!Mesh|Dim)([A-Za-z]+)[ \t]+(\d)", rb"\1\n\2", content)


def _guard_tecplot(content: bytes) -> bytes:
    if not (zones := len(re.findall(rb"(?im)^[ \t]*ZONE\b", content))):
        raise MeshError("it has no ZONE, as a Tecplot mesh has, and no GRID cards, as a Nastran mesh has")
    if zones > 1:
        raise MeshError("it has several zones, and meshio reads only the first. Write the mesh as one zone")
    return content


def _guard_mdpa(content: bytes) -> bytes:
    if len(re.findall(rb"(?m)^\s*Begin ", content)) != len(re.findall(rb"(?m)^\s*End [A-Z]", content)):
        raise truncated("one of its blocks has no End")
    blocks = re.findall(rb"(?s)Begin Nodes[^\n]*\n(.*?)End Nodes", content)
    labels = [int(label) for block in blocks for label in re.findall(rb"(?m)^\s*(\d+)", block)]
    if len(blocks) > 1 or labels != list(range(1, len(labels) + 1)):
        raise MeshError("its nodes are not numbered 1, 2, 3... in one block, which meshio needs. Renumber them")
    return content


def _guard_fluent(content: bytes) -> bytes:
    text = re.sub(rb'(?s)\([23]0\d\d ?\([^()]*\)\s*\(.*?End of Binary Section +\d+\)|"[^"\n]*"', b"", content)
    if text.count(b"(") != text.count(b")") or b"\0" in text:
        raise truncated("one of its sections has no end")
    return content


def _guard_stl(content: bytes) -> bytes:
    if b"\0" not in content:
        return _require_end(content, b"endsolid", "endsolid")
    require_count("bytes", 84 + 50 * int.from_bytes(content[80:84], "little"), len(content))
    return content


def _guard_wkt(content: bytes) -> bytes:
    """meshio's pattern takes exponential time to reject a file."""
    if content.count(b"(") > content.count(b")"):
        raise truncated("a bracket is never closed")
    point = rb"\s*[-+]?\d+(\.\d*)?(\s+[-+]?\d+(\.\d*)?){2,3}\s*"
    rest = re.sub(rb"\(\s*\((%s,){3}%s\)\s*\)\s*,?" % (point, point), b"", content)
    if not re.fullmatch(rb"\s*TIN\s*\(\s*\)\s*", rest):
        raise MeshError("meshio reads only a TIN of triangles, with three coordinates written without exponents")
    return content


# Each checks a file's content, and returns what meshio is to be given.
_GUARDS: dict[str, Callable[[bytes], bytes]] = {
    "ansys": _guard_fluent,
    "mdpa": _guard_mdpa,
    "medit": _guard_medit,
    "netgen": lambda content: _require_end(content, b"endmesh", "endmesh"),
    "permas": lambda content: _require_end(content, rb"\$(FIN|END STRUCTURE)", "$END STRUCTURE"),
    "stl": _guard_stl,
    "tecplot": _guard_tecplot,
    "wkt": _guard_wkt,
}


def _require_cells(kind: str, content: bytes, found: int) -> None:
    """Compares the number of cells that meshio read with the file's own."""
    if kind == "ansys" and not found:
        raise MeshError("it is a Fluent mesh that lists faces and not cells. Export it as Nastran or Exodus")
    if kind == "ply" and (declared := re.search(rb"element face (\d+)", content)):
        require_count("faces", int(declared[1]), found)


def _truncation_warnings(kind: str, content: bytes, raw: RawMesh) -> list[str]:
    """Warn of a text file with no end mark that may be truncated although its counts agree."""
    if kind != "medit" or _has_end(content, rb"End\b"):
        return last_line_warnings(content) if kind in _NO_END_MARK else []
    unused = len(raw.points) - len(np.unique(all_cells(raw)))
    lost_cells = f"it has no End, and {unused} of its nodes are in no cell. If the file was cut off, cells are missing"
    return last_line_warnings(content) + [lost_cells] * (unused > 0)

"""Legacy .vtk files up to version 5.1, as text or binary."""

import math
import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.case.text import decode
from at1sim.mesh.formats.errors import MeshError, damaged, require_count, require_size, truncated
from at1sim.mesh.formats.numbers import as_integers, last_line_warnings, parse_numbers, read_content
from at1sim.mesh.formats.raw import RawMesh
from at1sim.mesh.formats.vtk.piece import POLYDATA_TYPES, Piece, mesh_of_pieces
from at1sim.mesh.reference_cells import HEXAHEDRON

_TYPES = (
    {"float": "f4", "double": "f8", "vtkidtype": "i4", "signed_char": "i1", "bit": "u1"}
    | {name: f"i{size}" for name, size in {"char": 1, "short": 2, "int": 4, "long": 8}.items()}
    | {f"unsigned_{name}": f"u{size}" for name, size in {"char": 1, "short": 2, "int": 4, "long": 8}.items()}
    | {f"vtktype{sign}int{8 * size}": f"{sign or 'i'}{size}" for sign in ("", "u") for size in (1, 2, 4, 8)}
)
_POLYDATA = dict(zip(("VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS"), POLYDATA_TYPES, strict=True))
_WIDTHS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6, "GLOBAL_IDS": 1, "PEDIGREE_IDS": 1}
_TEXTS = ("string", "utf8_string", "variant")
_LINE = re.compile(rb"\s*([^\n]*)\n?")


class _Stream:
    def __init__(self, content: bytes) -> None:
        header = re.match(rb"(?i)\s*# *vtk DataFile[^\n]*\n[^\n]*\n\s*(ASCII|BINARY)\s", content)
        if header is None:
            raise MeshError("this is not a legacy VTK file: it lacks the three lines that start one")
        self._content, self._at, self.is_binary = content, header.end(), header[1].upper() == b"BINARY"

    def words(self) -> list[str]:
        """The next line that is not blank, or nothing at the end."""
        line = _LINE.match(self._content, self._at)
        assert line is not None
        self._at = line.end()
        if line[1] and not line[0].endswith(b"\n"):
            raise truncated("it ends inside the heading of an array")
        return decode(line[1]).split()

    def skip(self, pattern: bytes) -> re.Match[bytes] | None:
        if found := re.compile(rb"\s*" + pattern, re.IGNORECASE).match(self._content, self._at):
            self._at = found.end()
        return found

    def array(self, rows: int, kind: str, name: str, width: int = 1) -> np.ndarray:
        """An array's values, flat. Any metadata after it is passed over."""
        count, kind = rows * width, kind.lower()
        if kind in _TEXTS:
            has_lengths = self.is_binary and kind != "variant"
            values = np.array([(self._string if has_lengths else self._line)(name) for _ in range(count)], dtype=object)
        elif kind == "bit" and self.is_binary:
            values = np.unpackbits(self._numbers((count + 7) // 8, np.dtype("u1"), name))[:count]
        elif kind in _TYPES:
            values = self._numbers(count, np.dtype(_TYPES[kind]), name)
        else:
            raise MeshError(f"its array {name} has the type '{kind}', which is not supported. Save it as .vtu")
        if self.skip(rb"METADATA\b"):
            self._skip_metadata(width, name)
        return values

    def _skip_metadata(self, width: int, name: str) -> None:
        """A blank line ends it, but a component with no name has a blank line too."""
        for _ in range(1 + (width if self.skip(rb"COMPONENT_NAMES") else 0)):
            self._line(name)
        while self._at < len(self._content) and self._line(name).strip():
            pass

    def _bytes(self, size: int, name: str) -> bytes:
        if not 0 <= size <= len(self._content) - self._at:
            raise truncated(f"it ends inside {name}")
        self._at += size
        return self._content[self._at - size : self._at]

    def _line(self, name: str) -> bytes:
        return self._bytes(self._content.find(b"\n", self._at) + 1 - self._at, name)

    def _string(self, name: str) -> bytes:
        """In binary, the first two bits say how many bytes hold its length, and are no part of that."""
        (first,) = self._bytes(1, name)
        length = bytes([first & 0x3F]) + self._bytes((7, 3, 1, 0)[first >> 6], name)
        return self._bytes(int.from_bytes(length, "big"), name)

    def _numbers(self, count: int, dtype: np.dtype, name: str) -> np.ndarray:
        if self.is_binary:
            return np.frombuffer(self._bytes(count * dtype.itemsize, name), dtype.newbyteorder(">")).astype(dtype)
        start = self._at
        words = self._content[start:].split(None, min(count, len(self._content)))
        if not 0 <= count <= len(words):
            raise truncated(f"it ends inside {name}")
        self._at = len(self._content) - sum(map(len, words[count:]))
        if word := re.compile(rb"(?m)^[A-Z_]{5,}").search(self._content, start, self._at):
            raise damaged(f"{name} holds less than it declares, and runs into {word[0].decode()}")
        values = parse_numbers(self._content[start : self._at], name, self._content.count(10, 0, start) + 1)
        return values if dtype.kind == "f" else as_integers(values, name)

    def cells(self, name: str, count: int, size: int) -> tuple[Indices, Indices]:
        """The connectivity, and the offset at which each cell ends."""
        if offsets := self.skip(rb"OFFSETS +(\w+)[^\n]*\n"):
            ends = self.array(count, offsets[1].decode(), name)[1:]
            if len(words := self.words()) < 2:
                raise truncated(f"it ends inside {name}")
            return as_integers(self.array(size, words[1], name), name), as_integers(ends, name)
        values = self.array(size, "int", name).astype(np.int64)
        heads, at, counts = [], 0, values.data
        while at < size and counts[at] >= 0:
            heads.append(at)
            at += 1 + counts[at]
        require_count("cells", count, len(heads))
        return np.delete(values, heads), np.cumsum(values[heads])


def read_vtk_legacy(path: Path) -> RawMesh:
    content = read_content(path)
    stream = _Stream(content)
    geometry: dict[str, np.ndarray] = {}
    lists: dict[str, tuple[Indices, Indices]] = {}
    data: dict[str, dict[str, np.ndarray]] = {"": {}, "CELL_DATA": {}, "POINT_DATA": {}}
    arrays, count = data[""], 0
    while words := stream.words():
        key = words[0].upper()
        if key == "POINTS":
            geometry[key] = stream.array(int(words[1]), words[2], key, 3).astype(float).reshape(-1, 3)
        elif key in ("X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES", "CELL_TYPES"):
            geometry[key] = stream.array(int(words[1]), [*words, "int"][2], key)
        elif key in ("DIMENSIONS", "ORIGIN", "SPACING", "ASPECT_RATIO"):
            geometry[key.replace("ASPECT_RATIO", "SPACING")] = np.array(words[1:4], dtype=float)
        elif key == "CELLS" or key in _POLYDATA:
            lists[key] = stream.cells(key, int(words[1]), int(words[2]))
        elif key in data:
            arrays, count = data[key], int(words[1])
        elif key != "DATASET":
            arrays |= _attribute(stream, words, count)
    piece = _piece(geometry, lists)
    piece.cell_data, piece.point_data = data["CELL_DATA"], data["POINT_DATA"]
    raw = mesh_of_pieces([piece])
    raw.notes += [] if stream.is_binary else last_line_warnings(content)
    return raw


def _attribute(stream: _Stream, words: list[str], count: int) -> dict[str, np.ndarray]:
    """Reads one entry of cell or point data, and returns its scalar arrays."""
    key, found = words[0].upper(), {}

    def read(name: str, rows: int, width: int, kind: str) -> None:
        values = stream.array(rows, kind, f"'{name}'", width)
        if width == 1:
            found[unquote(name)] = values

    if key == "FIELD":
        for _ in range(int(words[2])):
            if not (entry := stream.words()):
                raise truncated("it ends inside its field data")
            if entry != ["NULL_ARRAY"]:
                read(entry[0], int(entry[2]), int(entry[1]), entry[3])
    elif key == "SCALARS":
        stream.skip(rb"LOOKUP_TABLE[^\n]*\n")
        read(words[1], count, int([*words, "1"][3]), words[2])
    elif key in _WIDTHS:
        read(words[1], count, _WIDTHS[key], words[2])
    elif key == "TEXTURE_COORDINATES":
        read(words[1], count, int(words[2]), words[3])
    elif key in ("COLOR_SCALARS", "LOOKUP_TABLE"):
        size = int(words[2]) * (4 if key == "LOOKUP_TABLE" else count)
        stream.array(size, "unsigned_char" if stream.is_binary else "float", key)
    else:
        raise damaged(f"{words[0][:30]!r} stands where a keyword belongs, so the array before it is too long or short")
    return found


def _piece(geometry: dict[str, np.ndarray], lists: dict[str, tuple[Indices, Indices]]) -> Piece:
    if "DIMENSIONS" in geometry:
        return _structured(geometry)
    if "POINTS" not in geometry or not lists or ("CELLS" in lists and "CELL_TYPES" not in geometry):
        raise MeshError("it has no cells with their types: it holds only points, or is cut off")
    if "CELLS" in lists:
        return Piece(geometry["POINTS"], *lists["CELLS"], geometry["CELL_TYPES"].astype(np.int64))
    present = [(*lists[key], np.full(len(lists[key][1]), kind)) for key, kind in _POLYDATA.items() if key in lists]
    return Piece.from_lists(geometry["POINTS"], present)


def _structured(geometry: dict[str, np.ndarray]) -> Piece:
    sizes = [int(size) for size in geometry["DIMENSIONS"]]
    require_size(24 * math.prod(sizes))
    points: Floats | None = geometry.get("POINTS")
    if points is None:
        if "SPACING" in geometry:
            axes = [geometry["ORIGIN"][k] + geometry["SPACING"][k] * np.arange(sizes[k]) for k in range(3)]
        else:
            axes = [geometry[f"{axis}_COORDINATES"].astype(float) for axis in "XYZ"]
        points = np.stack(np.meshgrid(*axes[::-1], indexing="ij")[::-1], axis=-1).reshape(-1, 3)
    require_count("points", math.prod(sizes), len(points))
    if min(sizes) > 1:
        lowest = np.arange(len(points)).reshape(sizes[::-1])[:-1, :-1, :-1].reshape(-1, 1)
        cells = lowest + HEXAHEDRON.vertices.astype(np.int64) @ np.cumprod([1, *sizes[:2]])
        return Piece(points, cells.ravel(), 8 * np.arange(1, len(cells) + 1), np.full(len(cells), HEXAHEDRON.vtk_type))
    node = np.arange(len(points)).reshape(-1, next((size for size in sizes if size > 1), 1))
    cells = np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]], axis=-1).reshape(-1, 4)
    return Piece(points, cells.ravel(), 4 * np.arange(1, len(cells) + 1), np.full(len(cells), 9))

"""SU2 files, with their markers. meshio would drop the markers' names."""

import re
from pathlib import Path

import numpy as np

from at1sim.case.text import decode, tidy
from at1sim.mesh.formats.errors import MeshError, require_count, truncated, unsupported
from at1sim.mesh.formats.numbers import as_integers, last_line_warnings, parse_numbers, read_content
from at1sim.mesh.formats.raw import RawMesh
from at1sim.mesh.formats.solids import COLLAPSED

_COLUMNS = {"3": [1, 2], "5": [1, 2, 3, 3], "9": [1, 2, 3, 4]}  # by VTK's type
_SOLIDS = {
    kind: [1 + corner for corner in COLLAPSED[count]] for kind, count in {"10": 4, "12": 8, "13": 6, "14": 5}.items()
}


def read_su2(path: Path) -> RawMesh:
    content = read_content(path)
    parts = re.split(r"(?m)^[ \t]*(\w+)[ \t]*=(.*)", re.sub(r"%.*", "", tidy(decode(content))))
    sections = [
        (key, value.strip(), body) for key, value, body in zip(parts[1::3], parts[2::3], parts[3::3], strict=True)
    ]
    settings = {key: value for key, value, _ in sections}
    if "NDIME" not in settings:
        raise MeshError("this is not an SU2 mesh: it has no NDIME")
    if settings.get("NZONE", "1") != "1":
        raise MeshError("it has several zones. Write one to a file")
    for key in ("NELEM", "NPOIN", "NMARK"):
        if not settings.get(key):
            raise truncated(f"it has no {key}")
    require_count("markers", int(settings["NMARK"]), sum(key == "MARKER_ELEMS" for key, _, _ in sections))
    raw, marker = RawMesh(np.empty((0, 2)), notes=last_line_warnings(content)), ""
    for key, value, body in sections:
        if key == "MARKER_TAG":
            marker = value
        elif key in ("NPOIN", "NELEM", "MARKER_ELEMS"):
            rows = [words for line in body.splitlines() if (words := line.split())]
            require_count(f"lines under {key}", int(value.split()[0]), len(rows))
            if key == "NPOIN":
                raw.points = _table(rows, [list(range(int(settings["NDIME"])))] * len(rows), key)
            elif rows:
                columns = _SOLIDS if rows[0][0] in _SOLIDS else _COLUMNS
                for kind in {row[0] for row in rows} - set(columns):
                    raise unsupported(f"cells of type {kind}")
                block = as_integers(_table(rows, [columns[row[0]] for row in rows], key), key)
                (raw.blocks if key == "NELEM" else raw.named[marker]).append(block)
    return raw


def _table(rows: list[list[str]], columns: list[list[int]], key: str) -> np.ndarray:
    text = " ".join(row[column] for row, wanted in zip(rows, columns, strict=True) for column in wanted)
    return parse_numbers(text.encode(), key).reshape(len(rows), -1)

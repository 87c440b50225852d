"""AVS UCD meshes, which deal.II reads and writes with the same suffix as Abaqus, `.inp`."""

import re
from collections import defaultdict

import numpy as np

from at1sim.arrays import Indices
from at1sim.mesh.formats.errors import MeshError
from at1sim.mesh.formats.lookup import Lookup, set_keys
from at1sim.mesh.formats.numbers import Labels
from at1sim.mesh.formats.raw import EMPTY, RawMesh, all_cells, of_dimension
from at1sim.mesh.formats.solids import COLLAPSED, sides_of

_HEADER = re.compile(r"(?:[ \t]*(?:#[^\n]*)?\n)*+[ \t]*(\d{1,12})[ \t]+(\d{1,12})(?:[ \t]+\d+){3}[ \t]*\n", re.ASCII)
_COLUMNS = {"pt": [0], "line": [0, 1], "tri": [0, 1, 2], "quad": [0, 1, 2, 3]}
_SOLIDS = {"tet": COLLAPSED[4], "pyr": [1, 2, 3, 4, 0, 0, 0, 0], "prism": COLLAPSED[6], "hex": COLLAPSED[8]}


def is_ucd(text: str) -> bool:
    return bool(_HEADER.match(text))


def read_ucd(text: str) -> RawMesh:
    """After the counts come lines of `number x y z`, then of `number id shape nodes`, then any data."""
    header = _HEADER.match(text)
    assert header
    nodes, cells = int(header[1]), int(header[2])
    lines = [line for line in text[header.end() :].split("\n") if line.strip()[:1] not in ("", "#")]
    has_data = any(map(int, header[0].split()[-3:]))
    if len(lines) < nodes + cells or (len(lines) > nodes + cells and not has_data):
        state = "cut off" if len(lines) < nodes + cells else "damaged"
        raise MeshError(
            f"the UCD file is {state}: it declares {nodes:,} nodes and {cells:,} cells, but lists {len(lines):,} in all"
        )
    if not (nodes and cells):
        raise MeshError("the UCD file has no cells")
    try:
        table = np.loadtxt(lines[:nodes], ndmin=2, usecols=(0, 1, 2, 3))
        shapes = _by_shape(lines[nodes : nodes + cells])
    except MeshError:
        raise
    except (ValueError, OverflowError) as error:
        raise MeshError(f"the UCD file is cut off or damaged: {str(error)[:200]}") from None
    if not (abs(table[:, 0]) < 1e15).all() or len(np.unique(table[:, 0])) < nodes:
        raise MeshError("the UCD file does not give each node a number of its own")
    numbering = Labels(table[:, 0].astype(np.int64))

    raw = RawMesh(table[:, 1:])
    if len(lines) == nodes + cells and text.rpartition("\n")[2].strip():
        raw.notes.append("its last line has no line end. If the file was cut off, its last cell is wrong")
    groups = {"pt": "point", "line": "boundary"}
    if shapes.keys() & _SOLIDS:
        groups |= {"line": "line", "tri": "boundary", "quad": "boundary"}
    listed = []
    for shape, rows in shapes.items():
        corners = numbering.rows_of(rows[:, 1:])
        for node in rows[:, 1:][corners < 0][:1]:
            raise MeshError(f"a cell of the UCD file uses node {node}, which is not defined")
        listed.append(corners := corners[:, (_COLUMNS | _SOLIDS)[shape]])
        raw.blocks += [corners] if corners.shape[1] > 2 else []
        for tag in np.unique(rows[:, 0]):
            raw.named[f"{groups.get(shape, 'material')}:{tag}"].append(corners[rows[:, 0] == tag])
    if raw.blocks and len(unlisted := _unlisted_boundary(raw, listed)):
        raw.named["boundary:0"].append(unlisted)  # as deal.II numbers them
    return raw


def _by_shape(lines: list[str]) -> dict[str, Indices]:
    """For each shape, rows of an id and the nodes."""
    rows = defaultdict(list)
    for line in lines:
        _, tag, shape, nodes = [*line.split(None, 3), "", "", ""][:4]
        rows[shape.lower()].append(f"{tag} {nodes}")
    tables: dict[str, Indices] = {}
    for shape, listed in rows.items():
        if not (count := len(set((_COLUMNS | _SOLIDS).get(shape, [])))):
            raise ValueError(f"a cell's shape is {shape[:20]!r}")
        tables[shape] = np.loadtxt(listed, dtype=np.int64, ndmin=2)
        if tables[shape].shape[1] != 1 + count:
            raise ValueError(f"a {shape} does not have {count} nodes")
    return tables


def _unlisted_boundary(raw: RawMesh, listed: list[Indices]) -> Indices:
    sides = sides_of(all_cells(raw))
    keys = set_keys(sides)
    known = np.concatenate([EMPTY, *map(set_keys, of_dimension(listed, raw.dimension - 1))])
    return sides[Lookup(keys).is_alone & ~np.isin(keys, known)]

"""The XML files of legacy FEniCS: a mesh with its domains, and mesh functions in files of their own."""

from itertools import combinations
from pathlib import Path

import numpy as np
from lxml import etree

from at1sim.arrays import Indices
from at1sim.mesh.formats.errors import MeshError, damaged, require_count, unsupported
from at1sim.mesh.formats.lookup import set_keys
from at1sim.mesh.formats.markup import attribute, child, parse_xml
from at1sim.mesh.formats.numbers import as_integers, parse_numbers, read_content
from at1sim.mesh.formats.raw import RawMesh, all_cells
from at1sim.mesh.formats.solids import COLLAPSED
from at1sim.mesh.formats.tags import add_tags

_DOMAINS = {2: ("vertices", "facets", "cells"), 3: ("vertices", "edges", "facets", "cells")}
_CORNERS = {
    "triangle": [0, 1, 2, 2],
    "quadrilateral": [0, 1, 3, 2],
    "tetrahedron": COLLAPSED[4],
    "hexahedron": [0, 1, 3, 2, 4, 5, 7, 6],
}


def read_dolfin(path: Path) -> RawMesh:
    mesh = parse_xml(read_content(path), "dolfin").find("mesh")
    if mesh is None:
        raise MeshError("it has no <mesh>. If it holds only tags, give it as mesh.tags")
    if (kind := attribute(mesh, "celltype")) not in _CORNERS:
        raise unsupported(f"{kind} cells")
    points = _indexed(child(mesh, "vertices"), "vertex", list("xyz"[: int(attribute(mesh, "dim"))]))
    cells = _indexed(child(mesh, "cells"), kind, [f"v{corner}" for corner in range(max(_CORNERS[kind]) + 1)])
    raw = RawMesh(points, [as_integers(cells, "a cell")[:, _CORNERS[kind]]])
    for collection in mesh.findall("domains/mesh_value_collection"):
        _add_values(raw, raw, collection, _DOMAINS[raw.dimension][int(attribute(collection, "dim"))])
    return raw


def read_dolfin_tags(path: Path, mesh: RawMesh) -> RawMesh:
    """A mesh function has no name, so its groups are named after its dimension: vertices, edges, facets or cells."""
    root, tags = parse_xml(read_content(path), "dolfin"), RawMesh(np.empty((0, 3)))
    for element in root.iter("mesh_function", "meshfunction", "mesh_value_collection"):
        if element.find("mesh_value_collection") is None:
            if (dimension := int(attribute(element, "dim"))) > mesh.dimension:
                raise MeshError(f"its tags belong to another mesh: they are on parts of dimension {dimension}")
            add = _add_values if element.tag == "mesh_value_collection" else _add_function
            add(tags, mesh, element, _DOMAINS[mesh.dimension][dimension])
    return tags


def _columns(parent: etree.Element, tag: str, names: list[str]) -> np.ndarray:
    rows = parent.findall(tag)
    require_count(f"<{tag}> entries", int(parent.get("size", len(rows))), len(rows))
    text = " ".join(attribute(row, name) for row in rows for name in names)
    text = text.replace(str(2**64 - 1), "-1")  # the largest integer marks what has no tag
    return parse_numbers(text.encode(), f"a <{tag}>").reshape(len(rows), len(names))


def _indexed(parent: etree.Element, tag: str, names: list[str]) -> np.ndarray:
    table = _columns(parent, tag, ["index", *names])
    table = table[np.argsort(table[:, 0])]
    if (table[:, 0] != np.arange(len(table))).any():
        raise damaged(f"the indices of its <{tag}> entries skip or repeat a number")
    return table[:, 1:]


def _entities(mesh: RawMesh, array: str) -> Indices:
    """The corners of each cell's vertices, edges or facets, or the cell itself, as (cells, entities, corners)."""
    cells = all_cells(mesh)
    if array == "cells":
        return cells[:, None]
    corners = cells[:, [0, 1, 2, 4][: mesh.dimension + 1]]
    if (corners[:, _CORNERS["tetrahedron" if mesh.dimension == 3 else "triangle"]] != cells).any():
        raise MeshError(f"DOLFIN's tags on {array} are read only for triangles and tetrahedra. Write them as XDMF")
    # With the corners in rising order, UFC numbers edges and facets by the corners that they lack.
    local = list(combinations(range(mesh.dimension + 1), _DOMAINS[mesh.dimension].index(array) + 1))
    return np.sort(corners, axis=1)[:, local if array == "vertices" else local[::-1]]


def _add_values(tags: RawMesh, mesh: RawMesh, collection: etree.Element, array: str) -> None:
    table, entities = _columns(collection, "value", ["cell_index", "local_entity", "value"]), _entities(mesh, array)
    indices = as_integers(table[:, :2], "a <value>")
    if ((indices < 0) | (indices >= entities.shape[:2])).any():
        raise MeshError("its tags belong to another mesh: they mark a cell that this one lacks")
    add_tags(tags, array, entities[indices[:, 0], indices[:, 1]], table[:, 2])


def _add_function(tags: RawMesh, mesh: RawMesh, function: etree.Element, array: str) -> None:
    values, entities = _indexed(function, "entity", ["value"]).ravel(), _entities(mesh, array)
    rows = np.arange(len(mesh.points))[:, None] if array == "vertices" else entities.reshape(-1, entities.shape[2])
    is_shared = array in ("edges", "facets")
    count = len(np.unique(set_keys(rows))) if is_shared else len(rows)
    if count != len(values):
        raise MeshError(f"its tags belong to another mesh: they are for {len(values):,} {array}, not {count:,}")
    add_tags(tags, array, _facets_in_order(tags, rows, values) if is_shared else rows, values)


def _facets_in_order(tags: RawMesh, sides: Indices, values: np.ndarray) -> Indices:
    """Guess the facet numbering, sorted or by first use: the one that marks fewer interior facets is taken."""
    _, first, uses = np.unique(set_keys(sides), return_index=True, return_counts=True)
    rising = np.lexsort(sides[first].T[::-1])
    by_nodes, uses = first[rising], uses[rising]
    orders = [np.arange(len(by_nodes)), np.argsort(by_nodes)]
    distinct, counts = np.unique(values, return_counts=True)
    is_marked = values != distinct[counts.argmax()]
    inner = [int((uses[order][is_marked] > 1).sum()) for order in orders]
    if min(inner) > 0 or (inner[0] == inner[1] and (orders[0] != orders[1])[is_marked].any()):
        tags.notes.append(
            "its facet tags depend on how DOLFIN numbered them, which the file does not say. "
            "Compare each boundary's size with your drawing"
        )
    return sides[by_nodes[orders[int(np.argmin(inner))]]]

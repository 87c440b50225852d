"""XDMF files of versions 2 and 3. See "XDMF Model and Format" in its documentation."""

from pathlib import Path

import numpy as np
from lxml import etree

from at1sim.arrays import Floats, Indices
from at1sim.mesh.formats.elements import Connectivity, Elements, Shape, build_mesh
from at1sim.mesh.formats.errors import MeshError, damaged, require_count, unsupported
from at1sim.mesh.formats.markup import parse_xml
from at1sim.mesh.formats.merging import merge_pieces, renumber_tags, with_tags
from at1sim.mesh.formats.numbers import as_integers, read_content
from at1sim.mesh.formats.raw import RawMesh
from at1sim.mesh.formats.tags import add_element_tags, add_group, add_node_tags
from at1sim.mesh.formats.triangulation import without_hanging_nodes
from at1sim.mesh.formats.xdmf.items import children, is_uniform, read_item, setting

_MAX_DEPTH = 8
_SHAPES = {
    "polyvertex": (Shape.POINTS, 1),
    "polyline": (Shape.POLYLINE, 2),
    "polygon": (Shape.POLYGON, 0),
    "edge": (Shape.LINE, 2),
    "tri": (Shape.TRIANGLE, 3),
    "triangle": (Shape.TRIANGLE, 3),
    "quad": (Shape.QUADRILATERAL, 4),
    "quadrilateral": (Shape.QUADRILATERAL, 4),
    "tet": (Shape.TETRAHEDRON, 4),
    "tetrahedron": (Shape.TETRAHEDRON, 4),
    "pyramid": (Shape.PYRAMID, 5),
    "wedge": (Shape.WEDGE, 6),
    "hex": (Shape.HEXAHEDRON, 8),
    "hexahedron": (Shape.HEXAHEDRON, 8),
}
# In a mixed topology, the first three give their number of nodes after their code.
_CODES = {
    1: (Shape.POINTS, 0),
    2: (Shape.POLYLINE, 0),
    3: (Shape.POLYGON, 0),
    4: (Shape.TRIANGLE, 3),
    5: (Shape.QUADRILATERAL, 4),
    6: (Shape.TETRAHEDRON, 4),
    7: (Shape.PYRAMID, 5),
    8: (Shape.WEDGE, 6),
    9: (Shape.HEXAHEDRON, 8),
    34: (Shape.LINE, 3),
    35: (Shape.QUADRILATERAL, 9),
    36: (Shape.TRIANGLE, 6),
    37: (Shape.QUADRILATERAL, 8),
    38: (Shape.TETRAHEDRON, 10),
    39: (Shape.PYRAMID, 13),
    40: (Shape.WEDGE, 15),
    41: (Shape.WEDGE, 18),
    48: (Shape.HEXAHEDRON, 20),
    49: (Shape.HEXAHEDRON, 24),
    50: (Shape.HEXAHEDRON, 27),
}


def read_xdmf(path: Path) -> RawMesh:
    """The first grid with cells of the highest dimension is the mesh, and the others add tags to it."""
    root = parse_xml(read_content(path), "Xdmf")
    tops = [grid for domain in children(root, "Domain") for grid in children(domain, "Grid")]
    if not tops:
        raise MeshError("it has no grid")
    grids = {}
    for number, top in enumerate(tops, start=1):
        name = top.get("Name", "")
        grids[name if name and name not in grids else f"grid{number}"] = _read_grid(top, path.parent, len(tops) > 1)
    bodies = [name for name, grid in grids.items() if len(grid.points) and grid.cell_blocks]
    bodies = [name for name in bodies if grids[name].dimension == 3] or bodies
    main = (bodies or [name for name, grid in grids.items() if len(grid.points)] or list(grids))[0]
    mesh = grids.pop(main)
    if root.xpath("Domain/Grid[@Name='fields']/Grid[@Name='mesh']/Attribute[@Name='phase']") and not grids:
        return without_hanging_nodes(mesh)  # at1sim's own fields.xdmf
    for name, grid in grids.items():
        if name in bodies:
            if not np.array_equal(grid.points, mesh.points):
                raise MeshError(f"its grids '{main}' and '{name}' are different meshes. Write one to a file")
            mesh.blocks, mesh.repeats_cells = [*mesh.blocks, *grid.blocks], True
            mesh.midsides += grid.midsides
    if len(mesh.points):
        grids = {name: renumber_tags(mesh, grid) for name, grid in grids.items()}
    return with_tags(mesh, grids) if grids else mesh


def _read_grid(grid: etree.Element, folder: Path, is_one_of_several: bool, depth: int = 0) -> RawMesh:
    if not (members := children(grid, "Grid")):
        raw, elements = _read_uniform(grid, folder)
        if is_one_of_several and grid.get("Name") and not raw.named and not children(grid, "Time"):
            add_group(raw, grid.get("Name"), elements, np.arange(elements.count))
        return raw
    if depth > _MAX_DEPTH:
        raise MeshError(f"line {grid.sourceline}: its grids are nested in a loop, or too deeply")
    if setting(grid, "CollectionType") != "temporal":
        return merge_pieces([_read_grid(member, folder, True, depth + 1) for member in members])
    raw = _read_grid(members[0], folder, False, depth + 1)
    if any(member.find("Topology") is not None for member in members[1:]):
        raw.notes.append(f"it holds a mesh for each of {len(members)} time steps, and the first was taken")
    return raw


def _read_uniform(grid: etree.Element, folder: Path) -> tuple[RawMesh, Elements]:
    """A grid of tags may have no geometry, and then has no points."""
    topologies, geometries = children(grid, "Topology"), children(grid, "Geometry")
    if not topologies:
        raise MeshError(f"line {grid.sourceline}: the grid has no topology; it may be in another file")
    connectivity = _connectivity(topologies[0], folder)
    raw, elements = build_mesh(_points(geometries[0], folder) if geometries else np.empty((0, 3)), connectivity)
    for field in children(grid, "Attribute"):
        name, centre = field.get("Name", ""), setting(field, "Center", default="node")
        items = children(field, "DataItem")
        if centre not in ("cell", "node") or len(items) != 1 or not is_uniform(items[0]):
            raw.absent[name] = f"the attribute '{name}' is not a plain array on cells or nodes"
        elif centre == "cell":
            add_element_tags(raw, name, elements, read_item(items[0], folder))
        else:
            add_node_tags(raw, name, read_item(items[0], folder))
    for each in children(grid, "Set"):
        name, kind = each.get("Name", ""), setting(each, "SetType", "Type")
        if kind == "node":
            raw.node_sets[name] = _integers(each, folder).ravel()
        elif kind == "cell":
            add_group(raw, name, elements, _integers(each, folder).ravel())
        else:
            raw.absent[name] = "only sets of nodes and of cells are read"
    return raw, elements


def _integers(element: etree.Element, folder: Path) -> Indices:
    if not (items := children(element, "DataItem")):
        raise MeshError(f"line {element.sourceline}: <{element.tag}> has no DataItem")
    return as_integers(read_item(items[0], folder), f"its {element.tag}")


def _points(geometry: etree.Element, folder: Path) -> Floats:
    kind = setting(geometry, "GeometryType", "Type", default="xyz")
    if kind not in ("xy", "xyz", "x_y", "x_y_z"):
        raise MeshError(f"its geometry is of the type {kind.upper()}, which is not supported. Save it as XY or XYZ")
    arrays = [read_item(item, folder).astype(float) for item in children(geometry, "DataItem")]
    if "_" in kind:
        return np.column_stack([array.ravel() for array in arrays])
    return arrays[0] if arrays[0].shape[1:] in ((2,), (3,)) else arrays[0].reshape(-1, len(kind))


def _connectivity(topology: etree.Element, folder: Path) -> Connectivity:
    kind = setting(topology, "TopologyType", "Type")
    name, _, size = kind.partition("_")
    if kind != "mixed" and name not in _SHAPES:
        raise unsupported(f"the topology '{kind}'")
    values = _integers(topology, folder)
    if kind == "mixed":
        connectivity = _mixed(values.ravel(), counts_points=True) or _mixed(values.ravel(), counts_points=False)
        assert connectivity is not None
    else:
        shape, usual = _SHAPES[name]
        width = values.shape[1] if values.ndim == 2 and values.shape[1] > 1 else 0
        rows = values.reshape(-1, width or int(size or topology.get("NodesPerElement", usual)))
        if order := topology.get("Order"):
            rows = rows[:, [int(word) for word in order.split()]]
        connectivity = Connectivity.from_blocks([(shape, rows)])
    if declared := topology.get("NumberOfElements"):
        require_count("elements", int(declared), len(connectivity.shapes))
    connectivity.nodes[:] -= int(topology.get("BaseOffset", 0))
    return connectivity


def _mixed(values: Indices, counts_points: bool) -> Connectivity | None:
    """meshio leaves out a point's number of nodes, against the specification, so both readings are tried."""
    words, at, rows = values.data, 0, []
    while at + 1 < len(values) and words[at] in _CODES:
        shape, size = _CODES[words[at]]
        if shape == Shape.POINTS:
            if counts_points and words[at + 1] != 1:
                break
            at, size = at + counts_points, 1
        elif not size:
            at, size = at + 1, max(words[at + 1], 0)
        rows.append((at + 1, size, shape))
        at += 1 + size
    if at == len(values):
        return Connectivity(values, *np.array(rows, dtype=np.int64).reshape(-1, 3).T)
    if counts_points:
        return None
    if at + 1 < len(values):
        raise unsupported(f"cells of XDMF type {words[at]}")
    raise damaged("its mixed topology ends inside a cell")

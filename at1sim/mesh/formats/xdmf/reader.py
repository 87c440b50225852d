"""An XDMF file as a raw mesh. The first grid with cells is the mesh, and the others add tags to it."""

from pathlib import Path

import numpy as np
from lxml import etree

from at1sim.mesh.formats.hanging import without_hanging_nodes
from at1sim.mesh.formats.joining import joined, on_nodes_of, with_tags
from at1sim.mesh.formats.markup import parse_xml
from at1sim.mesh.formats.numbers import content_of
from at1sim.mesh.formats.raw import MeshFaultError, RawMesh
from at1sim.mesh.formats.tags import add_group
from at1sim.mesh.formats.xdmf.grid import read_grid
from at1sim.mesh.formats.xdmf.items import children, setting

_DEEPEST = 8


def read_xdmf(path: Path) -> RawMesh:
    root = parse_xml(content_of(path), "Xdmf")
    tops = [grid for domain in children(root, "Domain") for grid in children(domain, "Grid")]
    if not tops:
        raise MeshFaultError("it has no grid")
    grids = {}
    for number, top in enumerate(tops, start=1):
        name = top.get("Name", "")
        grids[name if name and name not in grids else f"grid{number}"] = _read(top, path.parent, len(tops) > 1)
    bodies = [name for name, grid in grids.items() if len(grid.points) and len(grid.blocks[0])]
    main = (bodies or [name for name, grid in grids.items() if len(grid.points)] or list(grids))[0]
    mesh = grids.pop(main)
    if root.xpath("Domain/Grid[@Name='fields']/Grid[@Name='mesh']/Attribute[@Name='phase']") and not grids:
        return without_hanging_nodes(mesh)  # at1sim's own fields.xdmf
    for name, grid in grids.items():
        if name in bodies:
            if not np.array_equal(grid.points, mesh.points):
                raise MeshFaultError(f"its grids '{main}' and '{name}' are different meshes. Write one to a file")
            mesh.blocks, mesh.repeats_cells = [*mesh.blocks, *grid.blocks], True
            mesh.midsides += grid.midsides
    if len(mesh.points):
        grids = {name: on_nodes_of(mesh, grid) for name, grid in grids.items()}
    return with_tags(mesh, grids) if grids else mesh


def _read(grid: etree.Element, folder: Path, is_one_of_several: bool, depth: int = 0) -> RawMesh:
    if not (members := children(grid, "Grid")):
        raw, elements = read_grid(grid, folder)
        if is_one_of_several and grid.get("Name") and not raw.named and not children(grid, "Time"):
            add_group(raw, grid.get("Name"), elements, np.arange(elements.count))
        return raw
    if depth > _DEEPEST:
        raise MeshFaultError(f"line {grid.sourceline}: its grids are nested in a loop, or too deeply")
    if setting(grid, "CollectionType") != "temporal":
        return joined([_read(member, folder, True, depth + 1) for member in members])
    raw = _read(members[0], folder, False, depth + 1)
    if any(member.find("Topology") is not None for member in members[1:]):
        raw.notes.append(f"it holds a mesh for each of {len(members)} time steps, and the first was taken")
    return raw

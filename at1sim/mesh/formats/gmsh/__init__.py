"""Gmsh files of formats 2 and 4, as text or binary. See "MSH file format" in the Gmsh manual."""

import re
from pathlib import Path

import numpy as np

from at1sim.arrays import Indices
from at1sim.case.text import decode, tidy
from at1sim.mesh.formats.elements import Elements, build_mesh
from at1sim.mesh.formats.errors import MeshError, truncated
from at1sim.mesh.formats.gmsh.sections import Sections
from at1sim.mesh.formats.gmsh.versions import Contents, read_format2, read_format4
from at1sim.mesh.formats.numbers import Labels, read_content
from at1sim.mesh.formats.raw import RawMesh
from at1sim.mesh.formats.tags import add_element_tags, group_by_value

_SAVED_ALL = (
    "the file lists the name, but gives no element a group. Format 2.2 loses them when Gmsh saves all elements: "
    "save as 4.1, or with Mesh.SaveAll = 0"
)
_NO_VOLUME = (
    'For a solid, mesh with gmsh -3 and add a Physical Volume, as in Physical Volume("body") = {1}: '
    "Gmsh saves only what is in a physical group, if there is one"
)


def read_gmsh(path: Path) -> RawMesh:
    sections = Sections(read_content(path))
    if "Nodes" not in sections and "ParametricNodes" not in sections:
        raise MeshError("it has no nodes: it was saved before meshing (gmsh -2 or -3), or is cut off")
    if "Elements" not in sections:
        raise truncated("it has no $Elements section")
    contents = (read_format2 if sections.version.startswith("2") else read_format4)(sections)
    if not (contents.connectivities and contents.points):
        raise MeshError("it has no elements: it was saved before meshing (gmsh -2 or -3)")

    labels, points = np.concatenate(contents.node_labels), np.concatenate(contents.points)
    nodes = Labels(labels)
    for label in labels[(points[nodes.find(labels)] != points).any(axis=1) & np.isfinite(points).all(axis=1)][:1]:
        raise MeshError(f"it defines node {label} twice, in different places")
    raw, elements = build_mesh(points, contents.connectivity(), nodes.find)
    raw.if_no_solids = _NO_VOLUME
    if not raw.cell_blocks:
        raise MeshError(
            "it has no triangles, quadrilaterals or solid cells. Add a Physical Surface, or a Physical Volume for a "
            "solid: Gmsh saves only what is in a physical group, if there is one"
        )
    if contents.volumes and raw.dimension == 2:
        raw.notes.append(f"its drawing has a volume, but it holds only a plane mesh. {_NO_VOLUME}")
    raw.repeats_cells = contents.groups_of is None
    _add_physical_groups(raw, elements, contents, _names(sections, raw))
    _add_scikit_fem_groups(raw, elements, sections, np.concatenate(contents.element_labels))
    if any(body.split()[:1] != [b"0"] and body[:8].strip(b"\0") for body in sections.bodies("Periodic")):
        raw.notes.append("it pairs periodic nodes, but at1sim does not tie them")
    return raw


def _names(sections: Sections, raw: RawMesh) -> dict[tuple[int, int], str]:
    names: dict[tuple[int, int], str] = {}
    for text in (tidy(decode(body)) for body in sections.bodies("PhysicalNames")):
        found = re.findall(r'(\d)\s+(\d+)\s+"(.*)"', text)
        names |= {(int(dimension), int(group)): name for dimension, group, name in found}
        if (declared := text.split()[:1]) and declared != [str(len(found))]:
            raw.notes.append(f"it declares {declared[0]} physical names, but has {len(found)} in double quotes")
    return names


def _add_physical_groups(
    raw: RawMesh, elements: Elements, contents: Contents, names: dict[tuple[int, int], str]
) -> None:
    owners = np.concatenate(contents.owners)
    for dimension, (corners, source) in enumerate(zip(elements.corners, elements.sources, strict=True)):
        for owner, rows in group_by_value(owners[source]):
            groups = [owner] if contents.groups_of is None else contents.groups_of.get((dimension, owner), [])
            for group in filter(None, groups):
                raw.named[names.get((dimension, group)) or str(group)].append(corners[rows])
                if not names.get((dimension, group)):
                    raw.numbered.add(str(group))
    lost_all = contents.groups_of is None and not raw.named
    for name in names.values():
        if name not in raw.named:
            raw.absent[name] = _SAVED_ALL if lost_all else "the file lists the name, but no element is in that group"


def _add_scikit_fem_groups(raw: RawMesh, elements: Elements, sections: Sections, labels: Indices) -> None:
    """scikit-fem keeps its groups as element data."""
    if not any(b"skfem:" in body[:100] for body in sections.bodies("ElementData")):
        return
    for header, numbers in sections.with_headers("ElementData", _data_header_length):
        if name := re.search(r'"(skfem:.*)"', decode(header)):
            own_labels, values = numbers.rows(len(labels), ("i4", 1), ("f8", 1))
            add_element_tags(raw, name[1], elements, values[Labels(own_labels.ravel()).find(labels, "element")])


def _data_header_length(body: bytes) -> int:
    """The header is three lists (strings, reals, integers), each after its length, with one item a line."""
    lines, at = body.split(b"\n"), 0
    for _ in range(3):
        at += 1 + int(lines[at])
    return sum(len(line) + 1 for line in lines[:at])

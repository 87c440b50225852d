"""MED files, as Salome, Code_Aster and Gmsh write them. Each element has a family, and each family lists groups."""

import re
from pathlib import Path

import h5py
import numpy as np

from at1sim.case.text import decode
from at1sim.mesh.formats.elements import Connectivity, Shape, build_mesh
from at1sim.mesh.formats.errors import MeshError, require_count, unsupported
from at1sim.mesh.formats.hdf import open_hdf5, read_dataset
from at1sim.mesh.formats.raw import RawMesh
from at1sim.mesh.formats.tags import group_by_value

_SHAPES = {"PO": Shape.POINTS, "SE": Shape.LINE, "TR": Shape.TRIANGLE, "QU": Shape.QUADRILATERAL}
_SHAPES |= {"TE": Shape.TETRAHEDRON, "PY": Shape.PYRAMID, "PE": Shape.WEDGE, "HE": Shape.HEXAHEDRON}
# With ten nodes or more, a type has only one letter.
_SHAPES |= {"T1": Shape.TETRAHEDRON, "H2": Shape.HEXAHEDRON, "P13": Shape.PYRAMID, "P1": Shape.WEDGE}


def read_med(path: Path) -> RawMesh:
    with open_hdf5(path) as file:
        names = list(file.get("ENS_MAA", []))
        if len(names) != 1:
            raise MeshError(
                f"it holds {len(names)} MED meshes{': ' * bool(names)}{', '.join(names)}. Export one to a file"
            )
        mesh = file["ENS_MAA"][names[0]]
        step = mesh if "NOE" in mesh else mesh[min(mesh)]  # MED 3 put the mesh under a time step
        if "MAI" not in step:
            raise MeshError("it has no cells, or is a structured grid. Export an unstructured mesh")
        points = _rows(step["NOE/COO"], int(mesh.attrs.get("ESP", mesh.attrs["DIM"])), "nodes").astype(float)
        blocks, families = [], []
        for kind, group in step["MAI"].items():
            shape, size = _SHAPES.get(kind) or _SHAPES.get(kind[:2]), re.search(r"\d+$", kind)
            if shape is None or size is None:
                raise unsupported(f"{kind} cells")
            rows = _rows(group["NOD"], int(size[0]), f"{kind} cells").astype(np.int64) - 1
            blocks.append((shape, rows))
            families.append(_families(group, len(rows)))
        raw, elements = build_mesh(points, Connectivity.from_blocks(blocks))
        raw.kinds = ("nodes", "edges", "faces", "volumes")
        tables = mesh["FAS"] if "FAS" in mesh else file.get(f"FAS/{names[0]}", {})
        groups_of = _groups(tables.get("ELEME", {}))
        for corners, source in zip(elements.corners, elements.sources, strict=True):
            for family, members in group_by_value(np.concatenate(families)[source]):
                for name in groups_of.get(family, [f"family:{family}"] * bool(family)):
                    raw.named[name].append(corners[members])
        groups_of = _groups(tables.get("NOEUD", {}))
        for family, nodes in group_by_value(_families(step["NOE"], len(points))):
            for name in groups_of.get(family, [f"family:{family}"] * bool(family)):
                raw.add_nodes(name, nodes)
    raw.numbered = set(raw.named) & set(raw.node_sets)
    return raw


def _rows(dataset: h5py.Dataset, width: int, what: str) -> np.ndarray:
    values = read_dataset(dataset)
    require_count(f"values for its {what}", int(dataset.attrs.get("NBR", values.size // width)) * width, values.size)
    return values.reshape(width, -1).T  # stored column by column


def _families(group: h5py.Group, count: int) -> np.ndarray:
    families = read_dataset(group["FAM"]) if "FAM" in group else np.zeros(count, dtype=np.int64)
    require_count("family numbers", count, len(families))
    return families


def _groups(table: h5py.Group) -> dict[int, list[str]]:
    groups = {}
    for family in table.values():
        if "GRO" in family:
            text = read_dataset(family["GRO/NOM"]).tobytes()
            names = (text[at : at + 80].partition(b"\0")[0] for at in range(0, len(text), 80))
            groups[int(family.attrs["NUM"])] = [decode(name).strip() for name in names if name.strip()]
    return groups

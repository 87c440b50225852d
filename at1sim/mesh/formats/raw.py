"""What a mesh file holds, before it is checked: the form that every reader hands on."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.case import limits


class MeshFaultError(ValueError):
    """The cause, in the user's terms, for which a file cannot be used."""


@dataclass
class RawMesh:
    """Elements are rows of corner nodes: 1 for a point, 2 for an edge, 3 or 4 for a cell.

    Among quadrilaterals, a triangle repeats its last corner.
    """

    points: Floats
    blocks: list[Indices] = field(default_factory=list)  # of cells
    named: dict[str, list[Indices]] = field(default_factory=lambda: defaultdict(list))  # of any element
    node_sets: dict[str, Indices] = field(default_factory=dict)  # these imply the edges between them
    higher_order: bool = False
    midsides: list[Indices] = field(default_factory=list)  # of second-order cells: a side's ends, then its own node
    notes: list[str] = field(default_factory=list)  # warnings for the user, worded to follow the file's name
    ambiguous: dict[str, str] = field(default_factory=dict)  # a name that `where` refuses: why, and how to say which
    absent: dict[str, str] = field(default_factory=dict)  # a name or array that the file has, and why it is no group
    numbered: set[str] = field(default_factory=set)  # names that parts of different dimensions may share by chance
    repeats_cells: bool = False  # whether the format lists a cell once for each group that it is in
    kinds: tuple[str, str, str] = ("point", "curve", "surface")  # the format's words for parts of each dimension

    def add_nodes(self, name: str, nodes: Indices) -> None:
        self.node_sets[name] = np.union1d(self.node_sets.get(name, nodes), nodes)


def cut_off(sign: str) -> MeshFaultError:
    return MeshFaultError(f"the file is cut off: {sign}. Copy or export it again")


def damaged(sign: str) -> MeshFaultError:
    return MeshFaultError(f"the file is damaged: {sign}")


def undefined_node() -> MeshFaultError:
    return MeshFaultError("a cell or a group uses a node that the file does not define")


def three_dimensional(cells: str) -> MeshFaultError:
    return MeshFaultError(f"the mesh is three-dimensional: it has {cells}. at1sim needs triangles or quadrilaterals")


def unsupported(cells: str) -> MeshFaultError:
    return MeshFaultError(f"the cell type is not supported: it has {cells}. at1sim needs triangles or quadrilaterals")


def require_count(what: str, declared: int, found: int) -> None:
    if declared != found:
        raise damaged(f"it declares {declared:,} {what}, but holds {found:,}")


def require_nodes(raw: RawMesh) -> None:
    named = (block for blocks in raw.named.values() for block in blocks)
    for nodes in (*raw.blocks, *raw.midsides, *named, *raw.node_sets.values()):
        if nodes.size and (nodes.min() < 0 or nodes.max() >= len(raw.points)):
            raise undefined_node()


def require_file(path: Path) -> bytes:
    """Refuses what cannot be a mesh in any format, and returns how the file starts."""
    if path.stat().st_size > limits.MESH_FILE_BYTES:
        raise MeshFaultError(f"the file is over the limit of {limits.MESH_FILE_BYTES:,} bytes")
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise MeshFaultError("the file is empty")
    if start.startswith(b"version https://git-lfs"):
        raise MeshFaultError("it is a Git LFS pointer, not the mesh. Fetch the mesh with git lfs pull")
    if start.lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise MeshFaultError("it is a web page, not the mesh. Download the raw file")
    return start


@contextmanager
def about(path: Path) -> Iterator[None]:
    """For a file that the mesh file refers to, so that a fault in it is given under its own name."""
    try:
        if not path.is_file():
            raise MeshFaultError("it is missing. Keep it with the file that refers to it")
        if not path.stat().st_size:
            raise MeshFaultError("the file is empty")
        if path.suffix.lower() not in (".h5", ".hdf5", ".hdf"):  # of these, only the mesh's arrays are read
            require_file(path)
        yield
    except OSError as error:
        raise MeshFaultError(f"{path}: cannot read the file: {error.strerror}") from None
    except MeshFaultError as error:
        raise MeshFaultError(f"{path}: {error}") from None


def require_size(size: int) -> None:
    """Call it before unpacking anything, as a small file can declare a large array."""
    if size > limits.MESH_FILE_BYTES:
        raise MeshFaultError(f"its data is over the limit of {limits.MESH_FILE_BYTES:,} bytes")

"""The errors that readers and checks share, and the guards that raise them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from at1sim.arrays import Floats
from at1sim.case import limits

NEEDS_CELLS = "at1sim needs triangles or quadrilaterals, or tetrahedra, hexahedra, wedges or pyramids"


class MeshError(ValueError):
    """Why a mesh file cannot be used. The message is worded to follow the file's name."""


def truncated(evidence: str) -> MeshError:
    return MeshError(f"the file is cut off: {evidence}. Copy or export it again")


def damaged(evidence: str) -> MeshError:
    return MeshError(f"the file is damaged: {evidence}")


def undefined_node() -> MeshError:
    return MeshError("a cell or a group uses a node that the file does not define")


def unsupported(cells: str) -> MeshError:
    return MeshError(f"the cell type is not supported: it has {cells}. {NEEDS_CELLS}")


def overlap(where: str, dimension: int = 2) -> MeshError:
    parts, side = ("Volumes", "surface") if dimension == 3 else ("Surfaces", "curve")
    return MeshError(
        f"the mesh is tangled: cells overlap {where}. {parts} that meet must share the {side} between them; "
        "in Gmsh, use BooleanFragments"
    )


def nonconforming(where: str, dimension: int = 2) -> MeshError:
    cause, parts = ("faces do not match", "nodes and faces") if dimension == 3 else ("a node hangs", "nodes")
    return MeshError(
        f"the mesh is not conforming: {cause} {where}, so the interface there would act as a crack. "
        f"Give both sides the same {parts}; in Gmsh, use BooleanFragments. "
        "If it is meant as a slit, give it a width, or nodes that face each other"
    )


def discontinuous() -> MeshError:
    return MeshError(
        "no two cells share a node, as in the output of a discontinuous field. "
        "Export the mesh itself, or a continuous field"
    )


def near(point: Floats | tuple[float, float], size: float = 0) -> str:
    """A point for a message, with enough digits to tell apart neighbouring cells of this size."""
    digits = min(max(6, 2 + math.ceil(math.log10(max(math.hypot(*point) / size, 1)))), 16) if size > 0 else 6
    return f"near ({', '.join(f'{value if abs(value) > 1e-9 * size else 0:.{digits}g}' for value in point)})"


def require_count(what: str, declared: int, found: int) -> None:
    if declared != found:
        raise damaged(f"it declares {declared:,} {what}, but holds {found:,}")


def require_size(size: int) -> None:
    """Call before decompressing, since a small file can declare a large array."""
    if size > limits.MESH_FILE_BYTES:
        raise MeshError(f"its data is over the limit of {limits.MESH_FILE_BYTES:,} bytes")


def require_file(path: Path) -> bytes:
    """Refuse a file that cannot be a mesh in any format. Returns its first bytes."""
    if path.stat().st_size > limits.MESH_FILE_BYTES:
        raise MeshError(f"the file is over the limit of {limits.MESH_FILE_BYTES:,} bytes")
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise MeshError("the file is empty")
    if start.startswith(b"version https://git-lfs"):
        raise MeshError("it is a Git LFS pointer, not the mesh. Fetch the mesh with git lfs pull")
    if start.lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise MeshError("it is a web page, not the mesh. Download the raw file")
    return start


@contextmanager
def referenced_file(path: Path) -> Iterator[None]:
    """Check a file that the mesh file refers to, and put its path before any error raised while reading it."""
    try:
        if not path.is_file():
            raise MeshError("it is missing. Keep it with the file that refers to it")
        if not path.stat().st_size:
            raise MeshError("the file is empty")
        if path.suffix.lower() not in (".h5", ".hdf5", ".hdf"):  # of these, only the mesh's arrays are read
            require_file(path)
        yield
    except OSError as error:
        raise MeshError(f"{path}: cannot read the file: {error.strerror}") from None
    except MeshError as error:
        raise MeshError(f"{path}: {error}") from None

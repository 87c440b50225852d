"""Choosing the reader for a mesh file and its tag files. A reader is imported only when a file needs it."""

import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from at1sim.errors import InputError
from at1sim.mesh.formats.conversion import specimen_from
from at1sim.mesh.formats.errors import MeshError, require_file
from at1sim.mesh.formats.merging import renumber_tags, with_tags
from at1sim.mesh.formats.numbers import read_content
from at1sim.mesh.formats.raw import RawMesh, require_nodes
from at1sim.mesh.formats.stored import read_stored
from at1sim.mesh.specimen import Specimen


def _reader(module: str, function: str, *arguments: str) -> Callable[[Path], RawMesh]:
    return lambda path: getattr(import_module(f"at1sim.mesh.formats.{module}"), function)(path, *arguments)


def _meshio(kind: str) -> Callable[[Path], RawMesh]:
    return _reader("meshio_formats", "read_with_meshio", kind)


_FORMATS = {
    ".msh": _reader("gmsh", "read_gmsh"),
    ".inp .avs .ucd": _reader("abaqus", "read_abaqus"),
    ".vtu .pvtu .vtp .pvtp .pvd": _reader("vtk.xml", "read_vtk_xml"),
    ".vtk": _reader("vtk.legacy", "read_vtk_legacy"),
    ".xdmf .xmf": _reader("xdmf", "read_xdmf"),
    ".e .exo .ex2 .exii .g .gen": _reader("exodus", "read_exodus"),
    ".med .rmed .mmed": _reader("med", "read_med"),
    ".xml .xml.gz": _reader("dolfin", "read_dolfin"),
    ".su2": _reader("su2", "read_su2"),
    ".mesh .meshb": _meshio("medit"),
    ".bdf .nas .fem .bulk .blk": _reader("nastran", "read_nastran"),
    ".vol .vol.gz": _meshio("netgen"),
    ".dat .tec": _meshio("tecplot"),
    ".post .dato .post.gz .dato.gz": _meshio("permas"),
} | {f".{kind}": _meshio(kind) for kind in ("mdpa", "ugrid", "h5m", "hmf", "ply", "obj", "off", "stl", "wkt")}
_READERS = {suffix: reader for suffixes, reader in _FORMATS.items() for suffix in suffixes.split()}
# Other formats that use one of those suffixes, each with a pattern that only its files have.
_SIGNATURES = {
    ".msh": {rb"\A\s*\(\d": _meshio("ansys")},
    ".dat": {
        rb"(?im)^[ \t]*(BEGIN[ \t]+BULK|GRID[ \t*,]+\d)": _READERS[".bdf"],
        rb"(?m)^[ \t]*\$STRUCTURE\b": _READERS[".dato"],
    },
}


class TagFileError(InputError):
    """An error in one of `mesh.tags`, rather than in `mesh.file`."""


def read_mesh(path: Path, tags: Sequence[Path] = (), is_revolved: bool = False) -> Specimen:
    """`is_revolved` says that the case is axisymmetric, so that elements of that kind need no warning."""
    with _errors_in(path, InputError):
        if path.suffix.lower() == ".h5":
            require_file(path)
            if tags:
                raise MeshError("a run's specimen holds its own groups, so leave out mesh.tags")
            return read_stored(path)
        raw = _read(path)
    if raw.is_revolved and not is_revolved:
        raw.notes.append("its elements are axisymmetric, which counts only with `mechanics.kinematics: axisymmetric`")
    sources = {}
    for file in tags if any(map(len, raw.blocks)) and len(raw.points) else ():
        with _errors_in(path, InputError):
            require_nodes(raw)
        with _errors_in(file, TagFileError):
            source = sources[file.stem if file.stem not in sources else str(file)] = _read_tags(file, raw)
            raw.notes += [f"{file.name}: {note}" for note in source.notes]
    with _errors_in(path, InputError):
        return specimen_from(with_tags(raw, sources) if sources else raw)


def _suffix(path: Path) -> str:
    name = re.sub(r"(?<=\.e)-s\d+$", "", path.name.lower())  # MOOSE starts a new file when its mesh changes
    if re.search(r"\.(e|exo|g)\.\d+\.\d+$", name):
        raise MeshError("it is one piece of a partitioned Exodus mesh. Join the pieces with epu")
    if name.endswith(".geo"):
        raise MeshError("it is a Gmsh drawing, not a mesh. Mesh it with gmsh -2, or gmsh -3 for a solid")
    if (suffix := next((suffix for suffix in _READERS if name.endswith(suffix)), None)) is None:
        raise MeshError(f"unknown mesh format; the name must end in {', '.join(_READERS)}")
    return suffix


def _read(path: Path) -> RawMesh:
    start, suffix = require_file(path), _suffix(path)
    with _format_errors(suffix):
        if suffix == ".dat":  # a deck may have pages of comments before its first card
            start = read_content(path)
        others = (reader for signature, reader in _SIGNATURES.get(suffix, {}).items() if re.search(signature, start))
        return next(others, _READERS[suffix])(path)


def _read_tags(path: Path, mesh: RawMesh) -> RawMesh:
    require_file(path)
    if _suffix(path).startswith(".xml"):
        from at1sim.mesh.formats.dolfin import read_dolfin_tags

        with _format_errors(".xml"):
            tags = read_dolfin_tags(path, mesh)
    else:
        tags = _read(path)
    if not (tags.named or tags.node_sets):
        raise MeshError("it holds no tags" + "".join(f"; {reason}" for reason in tags.absent.values()))
    return renumber_tags(mesh, tags)


@contextmanager
def _format_errors(suffix: str) -> Iterator[None]:
    """Turn a low-level exception, from a malformed file that no reader foresaw, into a `MeshError`."""
    try:
        yield
    except (MeshError, UnicodeError, InputError):
        raise
    except (ValueError, LookupError, TypeError, OverflowError, zlib.error) as error:
        detail = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)
        raise MeshError(f"it does not follow the format of a {suffix} file ({detail[:200]})") from None


@contextmanager
def _errors_in(path: Path, kind: type[InputError]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise kind(f"{path}: cannot read the file: {error.strerror}") from None
    except (MeshError, UnicodeError) as error:
        raise kind(f"{path}: {error}") from None

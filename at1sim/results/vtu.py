"""Snapshots as one VTU file each, listed in fields.pvd."""

from base64 import b64encode
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from at1sim.mesh.reference_cells import reference_cell
from at1sim.results import atomic
from at1sim.results.compression import deflated
from at1sim.results.records import Snapshot
from at1sim.runtime.distributed import blocks

HEAD = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n<Collection>\n'
FOOT = "</Collection>\n</VTKFile>\n"
_NUMBERS = {"f": "Float", "i": "Int", "u": "UInt"}
_HEADER = 256  # bytes, which take in the numbers of points and cells


def write(path: Path, snapshot: Snapshot) -> None:
    """meshio would compress each array again, at a level that costs more than the load step."""
    count, corners = snapshot.cells.shape
    cells = {
        "connectivity": snapshot.cells.ravel(),
        "offsets": corners * np.arange(1, count + 1, dtype=np.int32),
        "types": np.full(count, reference_cell(snapshot.dimension, corners).vtk_type, dtype=np.uint8),
    }
    with atomic.replacing(path) as partial, partial.open("wb") as file:
        file.write(
            b'<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="0.1" byte_order="LittleEndian" '
            b'compressor="vtkZLibDataCompressor">\n<UnstructuredGrid>\n'
        )
        file.write(f'<Piece NumberOfPoints="{len(snapshot.points)}" NumberOfCells="{count}">\n'.encode())
        file.writelines(_section("Points", {"Points": snapshot.points}, is_mesh=True))
        file.writelines(_section("Cells", cells, is_mesh=True))
        file.writelines(_section("PointData", snapshot.point_data))
        file.writelines(_section("CellData", snapshot.cell_data))
        file.write(b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")


def _section(tag: str, arrays: Mapping[str, np.ndarray], is_mesh: bool = False) -> Iterable[bytes]:
    yield f"<{tag}>\n".encode()
    for name, array in arrays.items():
        number = f"{_NUMBERS[array.dtype.kind]}{8 * array.dtype.itemsize}"
        components = f' NumberOfComponents="{array.shape[1]}"' if array.ndim == 2 else ""
        sizes, streams = zip(*((block.nbytes, deflated(block, is_mesh)) for _, block in blocks(array)), strict=True)
        header = np.array([len(sizes), sizes[0], sizes[-1], *map(len, streams)], dtype="<u4")
        yield f'<DataArray type="{number}" Name="{name}"{components} format="binary">\n'.encode()
        yield from (b64encode(header.tobytes()), b64encode(b"".join(streams)), b"\n</DataArray>\n")
    yield f"</{tag}>\n".encode()


def read(path: Path, step: int, t: float) -> Snapshot:
    import meshio

    with path.open("rb") as file:
        if b'NumberOfCells="0"' in file.read(_HEADER):  # a surface before any crack, which meshio refuses
            return Snapshot(step, t, np.empty((0, 3)), np.empty((0, 3), dtype=np.int32), {}, {})
    mesh = meshio.vtu.read(str(path))
    cell_data = {name: blocks[0] for name, blocks in mesh.cell_data.items()}
    return Snapshot(step, t, mesh.points, mesh.cells[0].data, mesh.point_data, cell_data, mesh.cells[0].dim)


def entry(name: str, time: float, nodes: int, cells: int, like: Snapshot) -> str:
    return f'<DataSet timestep="{time!r}" part="0" file="{name}"/>\n'

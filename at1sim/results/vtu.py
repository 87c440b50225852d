"""Snapshots as one VTU file each, listed in fields.pvd."""

from pathlib import Path

from at1sim.results import atomic
from at1sim.results.records import Snapshot

HEAD = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n<Collection>\n'
FOOT = "</Collection>\n</VTKFile>\n"


def write(path: Path, snapshot: Snapshot) -> None:
    import meshio

    mesh = meshio.Mesh(
        snapshot.points,
        [("quad" if snapshot.cells.shape[1] == 4 else "triangle", snapshot.cells)],
        point_data=dict(snapshot.point_data),
        cell_data={name: [array] for name, array in snapshot.cell_data.items()},
    )
    with atomic.replacing(path) as partial:
        meshio.vtu.write(partial, mesh, compression=None)  # zlib would cost more than the load step


def read(path: Path, step: int, t: float) -> Snapshot:
    import meshio

    mesh = meshio.vtu.read(str(path))
    cell_data = {name: blocks[0] for name, blocks in mesh.cell_data.items()}
    return Snapshot(step, t, mesh.points, mesh.cells[0].data, mesh.point_data, cell_data)


def entry(name: str, time: float, nodes: int, cells: int, like: Snapshot) -> str:
    return f'<DataSet timestep="{time!r}" part="0" file="{name}"/>\n'

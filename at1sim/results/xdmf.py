"""Snapshots as one HDF5 file each, listed in fields.xdmf."""

import io
import json
from pathlib import Path

import h5py
import numpy as np

from at1sim.mesh.reference_cells import reference_cell
from at1sim.results import atomic
from at1sim.results.compression import deflated
from at1sim.results.migrations import FORMAT_1_FIELDS
from at1sim.results.records import Snapshot
from at1sim.runtime.distributed import blocks

HEAD = (
    '<?xml version="1.0"?>\n<Xdmf Version="3.0">\n<Domain>\n'
    '<Grid Name="fields" GridType="Collection" CollectionType="Temporal">\n'
)
FOOT = "</Grid>\n</Domain>\n</Xdmf>\n"
_KINDS = {(): "Scalar", (3,): "Vector", (9,): "Tensor"}
# ParaView's XDMF readers disagree on the order of a symmetric tensor's six components, so all nine are stored.
_IN_FULL, _IN_SHORT = [0, 3, 5, 3, 1, 4, 5, 4, 2], [0, 4, 8, 1, 5, 2]


def write(path: Path, snapshot: Snapshot) -> None:
    with atomic.hdf5(path) as file:
        file.attrs["step"], file.attrs["t"] = snapshot.step, snapshot.t
        file.attrs["dimension"] = snapshot.dimension  # four corners make a quadrilateral or a tetrahedron
        file.attrs["fields"] = json.dumps({"Node": list(snapshot.point_data), "Cell": list(snapshot.cell_data)})
        mesh = {"points": snapshot.points, "cells": snapshot.cells}
        for name, array in {**mesh, **snapshot.point_data, **snapshot.cell_data}.items():
            for first, block in blocks(array):
                rows = _stored(block)
                if not first:
                    shape = len(array), *rows.shape[1:]
                    dataset = file.create_dataset(name, shape, rows.dtype, chunks=rows.shape, compression="gzip")
                if lacking := dataset.chunks[0] - len(rows):  # HDF5 stores the last chunk whole too
                    rows = np.concatenate([rows, np.zeros((lacking, *rows.shape[1:]), rows.dtype)])
                dataset.id.write_direct_chunk((first, 0)[: rows.ndim], deflated(rows, is_mesh=name in mesh))


def read(path: Path, step: int, t: float) -> Snapshot:
    with h5py.File(io.BytesIO(path.read_bytes()), "r") as file:
        fields = json.loads(file.attrs["fields"]) if "fields" in file.attrs else FORMAT_1_FIELDS
        on_nodes, on_cells = (
            {name: _restored(file[name][()]) for name in fields[centre]} for centre in ("Node", "Cell")
        )
        dimension = int(file.attrs.get("dimension", 2))
        return Snapshot(step, t, file["points"][()], file["cells"][()], on_nodes, on_cells, dimension)


def entry(name: str, time: float, nodes: int, cells: int, like: Snapshot) -> str:
    """`like` is any snapshot of the same run, and shows what fields there are."""

    def data(dataset: str, array: np.ndarray, count: int) -> str:
        kind = 'DataType="Int" Precision="4"' if array.dtype.kind == "i" else 'DataType="Float" Precision="8"'
        shape = " ".join(map(str, (count, *array.shape[1:])))
        return f'<DataItem Format="HDF" {kind} Dimensions="{shape}">{name}:/{dataset}</DataItem>'

    def attribute(field: str, array: np.ndarray, centre: str, count: int) -> str:
        sample = _stored(np.empty((0, *array.shape[1:]), array.dtype))
        kind, values = _KINDS[sample.shape[1:]], data(field, sample, count)
        return f'<Attribute Name="{field}" AttributeType="{kind}" Center="{centre}">{values}</Attribute>'

    shape = reference_cell(like.dimension, like.cells.shape[1]).name
    parts = [
        f'<Time Value="{time!r}"/>',
        f'<Geometry GeometryType="XYZ">{data("points", like.points, nodes)}</Geometry>',
        f'<Topology TopologyType="{shape}" NumberOfElements="{cells}">{data("cells", like.cells, cells)}</Topology>',
        *(attribute(field, array, "Node", nodes) for field, array in like.point_data.items()),
        *(attribute(field, array, "Cell", cells) for field, array in like.cell_data.items()),
    ]
    return '<Grid Name="mesh" GridType="Uniform">\n  ' + "\n  ".join(parts) + "\n</Grid>\n"


def _stored(array: np.ndarray) -> np.ndarray:
    return array[:, _IN_FULL] if array.shape[1:] == (6,) else array


def _restored(array: np.ndarray) -> np.ndarray:
    return array[:, _IN_SHORT] if array.shape[1:] == (9,) else array

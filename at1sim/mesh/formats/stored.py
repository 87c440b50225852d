"""The specimen.h5 of a run folder: a copy of the user's mesh, so that the folder is self-contained."""

import io
import json
from pathlib import Path

import h5py

from at1sim.mesh.formats.errors import MeshError
from at1sim.mesh.specimen import Curves, Group, Specimen

_PARTS = ("nodes", "sides", "cells")


def specimen_bytes(specimen: Specimen) -> bytes:
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file["points"], file["cells"] = specimen.points, specimen.cells
        file["group_names"] = json.dumps(list(specimen.groups))  # HDF5 would read a slash as a path
        for number, group in enumerate(specimen.groups.values()):
            for part in _PARTS:
                file[f"groups/{number}/{part}"] = getattr(group, part)
            if len(group.edges):
                file[f"groups/{number}/edges"] = group.edges
        if len(specimen.curves):
            file["curves/ends"], file["curves/offsets"] = specimen.curves.ends, specimen.curves.offsets
    return buffer.getvalue()


def _group(stored: h5py.Group) -> Group:
    return Group(*(stored[part][()] for part in [*_PARTS, *({"edges"} & set(stored))]))


def read_stored(path: Path) -> Specimen:
    content = io.BytesIO(path.read_bytes())
    try:
        with h5py.File(content, "r") as file:
            groups = {
                name: _group(file[f"groups/{number}"])
                for number, name in enumerate(json.loads(file["group_names"][()]))
            }
            curves = Curves(file["curves/ends"][()], file["curves/offsets"][()]) if "curves" in file else Curves()
            return Specimen(file["points"][()], file["cells"][()], groups, curves=curves)
    except (OSError, KeyError):
        raise MeshError("this is not a run's specimen.h5; for an XDMF mesh, give the .xdmf file") from None

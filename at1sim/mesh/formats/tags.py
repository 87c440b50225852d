"""Groups from integer arrays on elements or nodes. Each value is a group, named `array:value`."""

from collections.abc import Iterator

import numpy as np

from at1sim.arrays import Indices
from at1sim.mesh.formats.elements import Elements
from at1sim.mesh.formats.errors import require_count
from at1sim.mesh.formats.numbers import are_integers
from at1sim.mesh.formats.raw import RawMesh

_MIN_LIMIT, _MAX_LIMIT = 200, 1000  # on the count of distinct values, which is otherwise half the array
# The faces of a tetrahedron and of a hexahedron in scikit-fem's order, among eight corners.
_SCIKIT_FEM_FACES = {
    False: [[0, 1, 2], [0, 1, 4], [0, 2, 4], [1, 2, 4]],
    True: [[0, 4, 7, 3], [0, 3, 2, 1], [0, 1, 5, 4], [3, 7, 6, 2], [4, 5, 6, 7], [1, 2, 6, 5]],
}


def group_by_value(values: Indices) -> Iterator[tuple[int, Indices]]:
    """Each distinct value, with the indices that hold it."""
    order = np.argsort(values, kind="stable")
    distinct, first = np.unique(values[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, first[1:]), strict=False)


def add_group(raw: RawMesh, name: str, elements: Elements, members: Indices) -> None:
    """`members` are indices in the file's list of elements."""
    for corners, source in zip(elements.corners, elements.sources, strict=True):
        if len(rows := corners[np.isin(source, members)]):
            raw.named[name].append(rows)


def add_element_tags(raw: RawMesh, array: str, elements: Elements, values: np.ndarray) -> None:
    if values.size != len(values):
        return
    require_count(f"elements for the array '{array}'", elements.count, len(values))
    for corners, source in zip(elements.corners, elements.sources, strict=True):
        add_tags(raw, array, corners, values.ravel()[source])


def add_tags(raw: RawMesh, array: str, corners: Indices, values: np.ndarray) -> None:
    """One value for each row of corners."""
    if array.startswith(("skfem:b:", "skfem:s:")):
        _add_scikit_fem_group(raw, array, corners, values.astype(np.int64))
        return
    for name, rows in _groups(raw, array, values):
        raw.named[name].append(corners[rows])
        raw.numbered.add(name)


def add_node_tags(raw: RawMesh, array: str, values: np.ndarray) -> None:
    if values.size != len(values):
        return
    if values.dtype.kind not in "iu":
        raw.absent.setdefault(array, f"the array '{array}' is not of integers")
        return
    require_count(f"nodes for the array '{array}'", len(raw.points) or len(values), len(values))
    raw.node_sets.update(_groups(raw, array, values.ravel()))


def _groups(raw: RawMesh, array: str, values: np.ndarray) -> list[tuple[str, Indices]]:
    if values.dtype.kind not in "iu":
        if values.dtype.kind != "f" or not are_integers(values):
            raw.absent[array] = f"the array '{array}' is not of whole numbers"
            return []
        values = values.astype(np.int64)  # several writers store every array as real numbers
    count = len(np.unique(values))
    if count > max(_MIN_LIMIT, min(_MAX_LIMIT, len(values) // 2)):
        raw.absent[array] = f"the array '{array}' has {count:,} different values, too many to be taken as tags"
        return []
    return [(f"{array}:{value}", rows) for value, rows in group_by_value(values)]


def _add_scikit_fem_group(raw: RawMesh, array: str, cells: Indices, values: Indices) -> None:
    """scikit-fem marks a subdomain by 1, and side j of a cell on a boundary by bit j."""
    _, kind, name = array.split(":", 2)
    if cells.shape[1] < 4 or not len(cells):
        return
    if kind == "s":
        raw.named[name].append(cells[values != 0])
        return
    if cells.shape[1] == 8:
        faces = _SCIKIT_FEM_FACES[bool(cells[0, 4] != cells[0, 5])]
        raw.named[name] += [cells[values >> side & 1 == 1][:, face] for side, face in enumerate(faces)]
        return
    for side in range(4):
        marked = cells[values >> side & 1 == 1]
        following = np.where(marked[:, side] == marked[:, (side + 1) % 4], marked[:, 0], marked[:, (side + 1) % 4])
        raw.named[name].append(np.column_stack([marked[:, side], following]))

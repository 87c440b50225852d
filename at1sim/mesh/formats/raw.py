"""A mesh as a reader returns it, before any check, and helpers for its rows of nodes."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.formats.errors import undefined_node
from at1sim.mesh.specimen import side_ends

EMPTY: Indices = np.empty(0, dtype=np.int64)
_DIMENSIONS = {1: 0, 2: 1, 3: 2, 4: 2, 8: 3}  # of an element, by the length of its row


@dataclass
class RawMesh:
    """An element is a row of corner nodes: 1 for a point, 2 for an edge, 3 or 4 for a polygon, 8 for a solid.

    In a block of quadrilaterals, a triangle repeats its last corner. Solids repeat corners as in `solids.COLLAPSED`.
    """

    points: Floats
    blocks: list[Indices] = field(default_factory=list)  # of polygons and solids. Beside solids, polygons are faces
    named: dict[str, list[Indices]] = field(default_factory=lambda: defaultdict(list))  # of any element
    node_sets: dict[str, Indices] = field(default_factory=dict)  # these imply the sides between them
    higher_order: bool = False
    midsides: list[Indices] = field(default_factory=list)  # of second-order cells: an edge's ends, then its own node
    notes: list[str] = field(default_factory=list)  # warnings for the user, worded to follow the file's name
    ambiguous: dict[str, str] = field(default_factory=dict)  # a name that `where` refuses: why, and how to say which
    absent: dict[str, str] = field(default_factory=dict)  # the file's names and arrays that are not groups, and why
    numbered: set[str] = field(default_factory=set)  # names that groups of different dimensions may share by chance
    repeats_cells: bool = False  # whether the format lists a cell once for each group that it is in
    kinds: tuple[str, ...] = ("point", "curve", "surface", "volume")  # the format's words for each dimension
    if_no_solids: str = "Mesh the volume, if this is a solid's surface"  # advice for polygons that lie in no plane
    is_revolved: bool = False  # whether the file calls its elements axisymmetric

    @property
    def dimension(self) -> int:
        return 3 if of_dimension(self.blocks, 3) else 2

    @property
    def cell_blocks(self) -> list[Indices]:
        return of_dimension(self.blocks, self.dimension)

    def add_nodes(self, name: str, nodes: Indices) -> None:
        self.node_sets[name] = np.union1d(self.node_sets.get(name, nodes), nodes)


def of_dimension(blocks: list[Indices], dimension: int) -> list[Indices]:
    return [block for block in blocks if len(block) and _DIMENSIONS[block.shape[1]] == dimension]


def require_nodes(raw: RawMesh) -> None:
    named = (block for blocks in raw.named.values() for block in blocks)
    for nodes in (*raw.blocks, *raw.midsides, *named, *raw.node_sets.values()):
        if nodes.size and (nodes.min() < 0 or nodes.max() >= len(raw.points)):
            raise undefined_node()


def all_cells(mesh: RawMesh) -> Indices:
    """In four columns, or eight."""
    columns = [*range(8)] if mesh.dimension == 3 else [0, 1, 2, -1]
    return np.concatenate([EMPTY.reshape(0, len(columns)), *(block[:, columns] for block in mesh.cell_blocks)])


def padded_cells(block: Indices) -> Indices:
    """Four columns, with −1 last for a triangle, also for one written as a collapsed quadrilateral."""
    rows = np.full((len(block), 4), -1, dtype=np.int64)
    rows[:, : block.shape[1]] = block
    repeats = rows == np.roll(rows, 1, axis=1)
    collapsed = repeats.sum(axis=1) == 1 if block.shape[1] == 4 else np.zeros(len(block), dtype=bool)
    rows[collapsed, :3] = rows[collapsed][~repeats[collapsed]].reshape(-1, 3)
    rows[collapsed, 3] = -1
    return rows


def midside_nodes(nodes: Indices, corners: int) -> Indices:
    """A row (start, end, mid-side node) for each side of second-order cells, which list their corners first."""
    return np.column_stack([side_ends(nodes[:, :corners]), nodes[:, corners : 2 * corners].ravel()])

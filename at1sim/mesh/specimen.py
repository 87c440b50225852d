"""A conforming mesh of one kind of cell, with its named parts, and the topology of its sides.

A side is what two cells share: an edge in the plane, and a face in a solid.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from at1sim.arrays import Coefficient, Floats, Indices, Mask
from at1sim.mesh.measures import signed_volumes
from at1sim.mesh.reference_cells import ReferenceCell, reference_cell


def _nothing() -> Indices:
    return np.empty(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Group:
    """A part of a specimen. If a cell has k sides, side j of cell c is numbered c k + j."""

    nodes: Indices = field(default_factory=_nothing)
    sides: Indices = field(default_factory=_nothing)
    cells: Indices = field(default_factory=_nothing)
    edges: Indices = field(default_factory=lambda: _nothing().reshape(0, 2))  # the ends of a line's edges, in a solid


@dataclass(frozen=True, eq=False)
class Curves:
    """Edges that stand for cubic Bézier curves. Cells are straight-sided, and refinement puts new nodes on these."""

    ends: Indices = field(default_factory=lambda: _nothing().reshape(0, 2))
    # (edges, 2, coordinates): to the two inner control points, from a third and two thirds of the way along the edge
    offsets: Floats = field(default_factory=lambda: np.empty((0, 2, 2)))

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, chosen: Indices | Mask) -> "Curves":
        return Curves(self.ends[chosen], self.offsets[chosen])


@dataclass(frozen=True, eq=False)
class Specimen:
    points: Floats  # (nodes, 2 or 3)
    cells: Indices  # (cells, corners), each with a positive volume. Tetrahedra are as `ordered_tetrahedra` gives them
    groups: Mapping[str, Group] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # conversions that the user should hear of
    ambiguous: Mapping[str, str] = field(default_factory=dict)  # names that `where` refuses, with the reason
    absent: Mapping[str, str] = field(default_factory=dict)  # names and arrays of the file that are no groups, and why
    curves: Curves = field(default_factory=Curves)
    is_revolved: bool = False  # it is the section of a body of revolution about the y axis

    @cached_property
    def cell(self) -> ReferenceCell:
        return reference_cell(self.points.shape[1], self.cells.shape[1])

    @cached_property
    def extent(self) -> float:
        """The diagonal of the bounding box, which scales every geometric tolerance."""
        return float(np.hypot.reduce(np.ptp(self.points, axis=0)))

    def depth_at(self, points: Floats) -> Coefficient:
        """The length of a crack's front across the body: 1 in the plane, the circumference, or a solid's thickness."""
        return 2 * np.pi * points[..., 0] if self.is_revolved else self._thickness if self.cell.dimension == 3 else 1.0

    @cached_property
    def _thickness(self) -> float:
        """The shortest edge of a box with the same second moments of volume."""
        corners, volumes = self.points[self.cells], signed_volumes(self.points, self.cells)
        centres = corners.mean(axis=1)
        offsets = ((corners - centres[:, None]) * np.sqrt(volumes / volumes.sum())[:, None, None]).reshape(-1, 3)
        within = offsets.T @ offsets / (20 if self.cell.is_simplex else 24)
        return float(np.sqrt(12 * np.linalg.eigvalsh(within + np.cov(centres.T, aweights=volumes, ddof=0))[0]))

    @cached_property
    def stretch(self) -> Floats:
        """Each cell's shape tensor M, with determinant 1. Its width in the direction n is h √(nᵀM n)."""
        offsets = self.points[self.cells] - self.points[self.cells].mean(axis=1, keepdims=True)
        moments = offsets.transpose(0, 2, 1) @ offsets
        return moments / np.linalg.det(moments)[:, None, None] ** (1 / self.cell.dimension)

    @cached_property
    def widths(self) -> Floats:
        """Each cell's least and greatest width, over h, as (2, cells)."""
        if self.cell.dimension == 3:
            return np.sqrt(np.linalg.eigvalsh(self.stretch).T[::2])
        half_trace = (self.stretch[:, 0, 0] + self.stretch[:, 1, 1]) / 2
        return (half_trace + np.sqrt(np.maximum(half_trace**2 - 1, 0))) ** np.array([[-0.5], [0.5]])

    @property
    def aspect(self) -> Floats:
        """Each cell's greatest width over its least."""
        return self.widths[1] / self.widths[0]

    @property  # not kept, since it is three times the size of `cells`
    def side_nodes(self) -> Indices:
        """The corners of every side, as (sides, corners), in the order that `side_vectors` takes."""
        return self.cells.take(self.cell.sides, axis=1).reshape(-1, self.cell.sides.shape[1])

    @cached_property
    def on_boundary(self) -> Mask:
        """For each side, whether no other cell shares it."""
        label = set_labels(self.side_nodes)
        return np.bincount(label)[label] == 1


def group_name(names: Iterable[str], where: str) -> str | None:
    """The group that `where` names: exactly, or but for letter case if that is unambiguous."""
    similar = [name for name in names if name.casefold() == where.casefold()]
    return where if where in similar else similar[0] if len(similar) == 1 else None


def side_ends(cells: Indices) -> Indices:
    """The two nodes of every side of polygons, as (sides, 2)."""
    return np.stack([cells, np.roll(cells, -1, axis=1)], axis=-1).reshape(-1, 2)


def edge_keys(ends: Indices) -> Indices:
    """One integer for each pair of nodes, whichever way round. Slit faces differ, as their nodes do."""
    first, second = ends[..., 0].astype(np.int64), ends[..., 1].astype(np.int64)
    return np.minimum(first, second) << 32 | np.maximum(first, second)


def runs_forward(corners: Indices) -> Mask:
    """Which way each side runs: from its lowest node, towards the lower of that node's neighbours or not.

    An inner side is a side of two cells, which run round it in opposite ways. So it is forward in just one of them.
    """
    if corners.shape[1] == 2:
        return corners[:, 0] < corners[:, 1]
    rows, first = np.arange(len(corners)), corners.argmin(axis=1)
    return corners[rows, (first + 1) % corners.shape[1]] < corners[rows, first - 1]


def distinct_edges(ends: Indices) -> Indices:
    """Each pair of nodes once, whichever way round."""
    return ends[np.unique(edge_keys(ends), return_index=True)[1]]


def find_edges(known: Indices, wanted: Indices) -> Indices:
    """The row in `known` of each pair of nodes in `wanted`, whichever way round, or −1."""
    if not len(known):
        return np.full(wanted.shape[:-1], -1)
    keys, sought = edge_keys(known), edge_keys(wanted)
    order = np.argsort(keys)
    match = order[np.minimum(np.searchsorted(keys, sought, sorter=order), len(keys) - 1)]
    return np.where(keys[match] == sought, match, -1)


def set_labels(rows: Indices) -> Indices:
    """Number the distinct sets of nodes from 0. Each row is a set of two to four, in any order."""
    if rows.shape[1] == 2:
        return np.unique(edge_keys(rows), return_inverse=True)[1]
    rows = np.sort(rows, axis=1)
    lower = np.unique(edge_keys(rows[:, :2]), return_inverse=True)[1]
    upper = np.unique(edge_keys(rows[:, -2:]), return_inverse=True)[1]
    return np.unique(lower << 32 | upper, return_inverse=True)[1]


def find_sets(known: Indices, wanted: Indices) -> Indices:
    """The row in `known` that has the same nodes as each row of `wanted`, in any order, or −1."""
    label = set_labels(np.concatenate([known, wanted]))
    row = np.full(len(label), -1)
    row[label[: len(known)]] = np.arange(len(known))
    return row[label[len(known) :]]


def boundary_edges_of(cells: Indices) -> Indices:
    """The end nodes of the edges that belong to only one of these cells."""
    ends = side_ends(cells)
    _, first, count = np.unique(edge_keys(ends), return_index=True, return_counts=True)
    return ends[first[count == 1]]


def directed_keys(ends: Indices) -> Indices:
    """One integer for each ordered pair of nodes."""
    return ends[..., 0].astype(np.int64) << 32 | ends[..., 1].astype(np.int64)


def cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def connected_components(linked: Indices, size: int) -> Indices:
    """Label `size` items by connected component. Each row of `linked` joins the items that it lists."""
    from scipy.sparse import coo_array, csgraph

    first, others = np.repeat(linked[:, 0], linked.shape[1] - 1), linked[:, 1:].ravel()
    links = coo_array((np.ones(len(first), dtype=bool), (first.astype(int), others.astype(int))), shape=(size, size))
    return csgraph.connected_components(links, directed=False)[1].astype(np.int64)

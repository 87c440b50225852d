"""Resolving the file's named elements to the specimen's nodes, sides and cells."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from at1sim.arrays import Indices, Mask
from at1sim.mesh.formats.raw import EMPTY, RawMesh, cell_keys, padded_cells
from at1sim.mesh.specimen import Group, Specimen, edge_keys


class GroupFinder:
    """Sorts the specimen's edges and cells once, so that each group is found by binary search."""

    def __init__(self, specimen: Specimen, number: Indices, keys: NDArray[np.complex128]) -> None:
        """`number` maps the file's nodes to the specimen's, or to −1. `keys` are `cell_keys` before triangulation."""
        self._specimen, self._number, self._cell_keys = specimen, number, keys

    def nodes(self, blocks: list[Indices]) -> Indices:
        nodes = np.unique(self._number[np.concatenate([EMPTY, *(block.ravel() for block in blocks)])])
        return nodes[nodes >= 0]

    def sides(self, blocks: list[Indices]) -> tuple[Indices, int]:
        """One side for each edge, and the count of the edges that are no cell's side."""
        return self._first_sides(self._number[np.concatenate(blocks)]) if blocks else (EMPTY, 0)

    def sides_between(self, nodes: Indices) -> Indices:
        if not len(nodes):
            return EMPTY
        is_in = np.zeros(len(self._specimen.points), dtype=bool)
        is_in[nodes] = True
        ends = self._specimen.side_nodes
        return self._first_sides(ends[is_in[ends[:, 0]] & is_in[ends[:, 1]] & ~self._is_chord])[0]

    def cells(self, blocks: list[Indices]) -> Indices:
        if not blocks:
            return EMPTY
        rows = [padded_cells(block[(block >= 0).all(axis=1)]) for block in (self._number[block] for block in blocks)]
        wanted = np.sort(cell_keys(np.concatenate(rows), len(self._specimen.points)))
        keys, order = self._sorted_cells
        first, last = np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, side="right")
        # A quadrilateral that was cut is two cells.
        return np.union1d(order[first[last > first]], order[last[last > first] - 1])

    def _first_sides(self, ends: Indices) -> tuple[Indices, int]:
        keys, sides = self._sorted_edges
        wanted = edge_keys(ends)
        found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        is_side = keys[found] == wanted
        return np.unique(sides[found[is_side]]), int((~is_side).sum())

    @cached_property
    def _sorted_edges(self) -> tuple[Indices, Indices]:
        return np.unique(edge_keys(self._specimen.side_nodes), return_index=True)

    @cached_property
    def _sorted_cells(self) -> tuple[NDArray[np.complex128], Indices]:
        order = np.argsort(self._cell_keys)
        return self._cell_keys[order], order

    @cached_property
    def _is_chord(self) -> Mask:
        """Interior sides that join two boundary nodes. A node set does not imply these."""
        ends, on_boundary = self._specimen.side_nodes, self._specimen.on_boundary
        return ~on_boundary & np.isin(ends, ends[on_boundary]).all(axis=1)


def with_groups(specimen: Specimen, raw: RawMesh, find: GroupFinder) -> Specimen:
    groups, ambiguous, notes = {}, dict(raw.ambiguous), list(specimen.notes)
    for name in dict.fromkeys([*raw.named, *raw.node_sets]):
        blocks = raw.named.get(name, [])
        points, edges, faces = ([b for b in blocks if min(b.shape[1], 3) == width] for width in (1, 2, 3))
        node_set = find.nodes([raw.node_sets.get(name, EMPTY)])
        nodes, implied = np.union1d(find.nodes(points), node_set), find.sides_between(node_set)
        (sides, lost), cells = find.sides(edges), find.cells(faces)
        if lost and len(sides):
            notes.append(f"{lost} edge(s) of the group '{name}' are not sides of any cell, and were left out of it")
        groups[name] = Group(nodes, np.union1d(sides, implied), cells)
        if name not in raw.numbered:
            continue
        parts = zip(raw.kinds, (Group(nodes, implied), Group(sides=sides), Group(cells=cells)), strict=True)
        named = {f"{kind}:{name}": part for kind, part in parts if any(map(len, vars(part).values()))}
        if len(nodes) and len(sides):
            groups[name] = Group(nodes, sides, cells)
            if not np.isin(nodes, specimen.side_nodes[sides]).all():
                choices = " or ".join(f"'{choice}'" for choice in named)
                ambiguous[name] = f"a {raw.kinds[0]} and a {raw.kinds[1]} both go by it. Write {choices}"
                groups[name] = Group(cells=cells)  # a region can mean only the cells
                if not len(cells):
                    del groups[name]
        if len(named) > 1:
            groups |= named
    return replace(specimen, groups=groups, notes=tuple(notes), ambiguous=ambiguous, absent=dict(raw.absent))

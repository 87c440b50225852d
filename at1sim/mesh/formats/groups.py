"""Resolving the file's named elements to the specimen's nodes, edges, sides and cells."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.mesh.formats.checks.faces import unit_normals
from at1sim.mesh.formats.lookup import Lookup, set_keys
from at1sim.mesh.formats.raw import EMPTY, RawMesh, of_dimension
from at1sim.mesh.specimen import Group, Specimen, distinct_edges, edge_keys, side_ends

_NO_EDGES = Group().edges
_HALVES = [[[0, 1, 2], [0, 2, 3]], [[0, 1, 3], [1, 2, 3]]]  # of a square face, by either diagonal
_SHARP = 0.5  # the cosine between two faces' normals


class GroupFinder:
    """Takes blocks of elements in the file's numbering."""

    def __init__(self, specimen: Specimen, number: Indices, sides: Lookup, keys: Indices) -> None:
        """`number` maps the file's nodes to the specimen's, or to −1. `keys` are of the cells before any were cut."""
        self._specimen, self._number, self._sides, self._cell_keys = specimen, number, sides, keys

    def nodes(self, blocks: list[Indices]) -> Indices:
        nodes = np.unique(self._number[np.concatenate([EMPTY, *(block.ravel() for block in blocks)])])
        return nodes[nodes >= 0]

    def sides(self, blocks: list[Indices]) -> tuple[Indices, list[Indices]]:
        """One side for each element, or two for a face that was cut. Then the elements that are no cell's side."""
        found, lost = [EMPTY], []
        for block in blocks:
            rows = self._number[block]
            sides = self._sides.first(rows)[:, None].repeat(2, axis=1)
            for halves in _HALVES if block.shape[1] == 4 else ():
                missing = (sides < 0).any(axis=1)
                sides[missing] = self._sides.first(rows[missing][:, halves].reshape(-1, 3)).reshape(-1, 2)
            is_found = (sides >= 0).all(axis=1)
            found.append(sides[is_found].ravel())
            lost += list(block[~is_found])
        return np.unique(np.concatenate(found)), lost

    def edges(self, blocks: list[Indices]) -> tuple[Indices, int]:
        """The lines that are edges of a solid's cells, once each, and the count of the others."""
        if not blocks:
            return _NO_EDGES, 0
        ends = self._number[np.concatenate(blocks)]
        is_edge = np.isin(edge_keys(ends), edge_keys(self._edges_among(ends[ends >= 0])))
        return distinct_edges(ends[is_edge]), int((~is_edge).sum())

    def cells(self, blocks: list[Indices]) -> Indices:
        found = [self._cells.every(self._number[block]) for block in blocks]
        return found[0] if len(found) == 1 else np.unique(np.concatenate([EMPTY, *found]))

    def between(self, nodes: Indices) -> Group:
        """What a node set implies: the sides between its nodes and, in a solid, the edges that reach any others.

        An inner side or edge that joins nodes of the boundary is a chord, and is not implied. Nor is an ear.
        """
        if not len(nodes):
            return Group()
        corners, is_in = self._side_nodes, self._marked(nodes)
        sides = np.flatnonzero(is_in[corners[:, 0]])
        sides = sides[is_in[corners[sides]].all(axis=1)]
        sides = sides[self._sides.is_alone[sides] | ~self._is_outer[corners[sides]].all(axis=1)]
        sides = np.unique(self._sides.first(corners[sides]))
        if corners.shape[1] == 3:
            sides = sides[~_is_ear(self._specimen.points, corners[sides]) | ~self._sides.is_alone[sides]]
        if self._specimen.cell.dimension == 2 or not len(others := np.setdiff1d(nodes, corners[sides])):
            return Group(nodes, sides)
        ends = self._edges_among(nodes)
        ends = ends[np.isin(ends, others).any(axis=1)]
        is_chord = self._is_outer[ends].all(axis=1) & (self._outer_edges.first(ends) < 0)
        return Group(nodes, sides, edges=distinct_edges(ends[~is_chord]))

    def _marked(self, nodes: Indices) -> Mask:
        is_in = np.zeros(len(self._specimen.points), dtype=bool)
        is_in[nodes] = True
        return is_in

    def _edges_among(self, nodes: Indices) -> Indices:
        is_in, cells = self._marked(nodes), self._specimen.cells
        ends = cells[is_in[cells].sum(axis=1) > 1][:, self._specimen.cell.edges].reshape(-1, 2)
        return ends[is_in[ends].all(axis=1)]

    @cached_property
    def _side_nodes(self) -> Indices:
        return self._specimen.side_nodes

    @cached_property
    def _cells(self) -> Lookup:
        return Lookup(self._cell_keys)

    @cached_property
    def _is_outer(self) -> Mask:
        return self._marked(self._side_nodes[self._sides.is_alone])

    @cached_property
    def _outer_edges(self) -> Lookup:
        return Lookup(set_keys(side_ends(self._side_nodes[self._sides.is_alone])))


def with_groups(specimen: Specimen, raw: RawMesh, find: GroupFinder) -> Specimen:
    groups, ambiguous, notes = {}, dict(raw.ambiguous), list(specimen.notes)
    dimension, side = specimen.cell.dimension, specimen.cell.side_name
    for name in dict.fromkeys([*raw.named, *raw.node_sets]):
        blocks = raw.named.get(name, [])
        implied = find.between(find.nodes([raw.node_sets.get(name, EMPTY)]))
        nodes = np.union1d(find.nodes(of_dimension(blocks, 0)), implied.nodes)
        edges, strays = find.edges(of_dimension(blocks, 1) if dimension == 3 else [])
        sides, lost = find.sides(of_dimension(blocks, dimension - 1))
        cells = find.cells(of_dimension(blocks, dimension))
        if lost and len(sides):
            notes.append(
                f"{len(lost)} {side}(s) of the group '{name}' are not sides of any cell, and were left out of it"
            )
        if strays:
            notes.append(f"{strays} line(s) of the group '{name}' are not edges of any cell, and were left out")
        groups[name] = Group(
            nodes, np.union1d(sides, implied.sides), cells, distinct_edges(np.vstack([edges, implied.edges]))
        )
        if name in raw.numbered:
            lines = [Group(edges=edges)] * (dimension == 3)
            parts = [replace(implied, nodes=nodes), *lines, Group(sides=sides), Group(cells=cells)]
            _tell_apart(specimen, name, dict(zip(raw.kinds, parts, strict=False)), groups, ambiguous)
    return replace(specimen, groups=groups, notes=tuple(notes), ambiguous=ambiguous, absent=dict(raw.absent))


def _tell_apart(
    specimen: Specimen, name: str, parts: dict[str, Group], groups: dict[str, Group], ambiguous: dict[str, str]
) -> None:
    """Parts of different dimensions may go by one number. A boundary takes the highest, if that holds the others."""
    parts = {kind: part for kind, part in parts.items() if any(map(len, vars(part).values()))}
    if len(parts) < 2:
        return
    whole = groups[name]
    groups |= {f"{kind}:{name}": part for kind, part in parts.items()}
    *lower, (highest, outline) = ((kind, part) for kind, part in parts.items() if not len(part.cells))
    covered = np.append(specimen.side_nodes[outline.sides], outline.edges)
    groups[name] = replace(outline, nodes=whole.nodes, cells=whole.cells)
    for kind in [kind for kind, part in lower if not np.isin(np.append(part.nodes, part.edges), covered).all()][:1]:
        choices = " or ".join(f"'{each}:{name}'" for each in parts)
        ambiguous[name] = f"a {kind} and a {highest} both go by it. Write {choices}"
        groups[name] = Group(cells=whole.cells)  # a region can mean only the cells
        if not len(whole.cells):
            del groups[name]


def _is_ear(points: Floats, triangles: Indices) -> Mask:
    """The triangles that are folded over a corner of the others' rim, as on the end of a bar whose sides are named.

    Two of an ear's edges join it to the others at a sharp angle, and the third is free.
    """
    pairs, normals = Lookup(set_keys(side_ends(triangles))).pairs // 3, unit_normals(points[triangles])
    is_sharp = normals[pairs].prod(axis=1).sum(axis=1) < _SHARP
    joined, folded = (np.bincount(each.ravel(), minlength=len(triangles)) for each in (pairs, pairs[is_sharp]))
    return (joined == 2) & (folded == 2)

"""Adaptive refinement of a conforming mesh, as a forest of quadtrees or octrees (as in p4est).

Only the leaves are kept, in depth-first order. A node is known by the edge or the face whose middle it is, never by
its coordinates, so the faces of a slit stay apart. A cell may be split only when none of its corners
hangs. That gives 2:1 balance, and means that no hanging node depends on another.

Where the nodes of a curved body lie is for its `Outline` to say.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, over_columns
from at1sim.case.limits import LEVELS
from at1sim.mesh.curved_cells import CurvedCells
from at1sim.mesh.curved_sides import CurvedSides
from at1sim.mesh.measures import signed_volumes
from at1sim.mesh.outline import Outline
from at1sim.mesh.reference_cells import ReferenceCell
from at1sim.mesh.specimen import Group, Specimen, find_sets, set_labels


@dataclass(frozen=True, eq=False)
class Forest:
    """Numbering depends only on the set of leaves, so `level` alone rebuilds a forest exactly."""

    specimen: Specimen
    unmapped_points: Floats  # as `points`, but in a curved solid as if its base cells were straight
    bisects: Indices  # the corners of the edge or face whose middle each node is, as in `cell.halved`, or −1
    cells: Indices
    level: Indices
    position: Indices  # the root's number, then one digit for each level, in base 4 or 8
    outer: Indices  # bit j is set where side j lies on the root's side j
    outline: Outline

    @classmethod
    def of(cls, specimen: Specimen) -> "Forest":
        count, cell = len(specimen.cells), specimen.cell
        return cls(
            specimen,
            specimen.points,
            np.full((len(specimen.points), cell.halved.shape[1]), -1),
            specimen.cells,
            np.zeros(count, dtype=np.int64),
            np.arange(count, dtype=np.int64) * _span(cell, 0),
            np.full(count, 2 ** len(cell.sides) - 1),
            _outline_of(specimen),
        )

    @classmethod
    def rebuilt(cls, specimen: Specimen, level: Indices) -> "Forest":
        """The forest whose leaves, in order, have these levels."""
        span = _span(specimen.cell, level.astype(np.int64))
        position = np.cumsum(span) - span
        forest = cls.of(specimen)
        for _ in range(int(level.max())):
            leaf = np.searchsorted(position, forest.position, side="right") - 1
            forest, _fields = forest.split(level[leaf] > forest.level)
        if not np.array_equal(forest.level, level):
            raise ValueError("the levels do not describe a refinement of this mesh")
        return forest

    @cached_property
    def points(self) -> Floats:
        return self.outline.points(self)

    @property
    def cell(self) -> ReferenceCell:
        return self.specimen.cell

    @property
    def node_count(self) -> int:
        return len(self.bisects)

    @property
    def corners(self) -> int:
        return self.cells.shape[1]

    @property
    def children(self) -> int:
        """Of one cell."""
        return 2**self.cell.dimension

    @cached_property
    def root(self) -> Indices:
        return self.position // _span(self.cell, 0)

    @cached_property
    def keys(self) -> Indices:
        """An ascending integer for each cell, the same in every forest that has the cell."""
        return self.position << 4 | self.level

    @cached_property
    def sizes(self) -> Floats:
        """h: the side of the square or cube that a cell would fill, or that two triangles or six tetrahedra would."""
        root = np.sqrt if self.cell.dimension == 2 else np.cbrt
        return root(self.cell.per_box * signed_volumes(self.points, self.cells))

    @property
    def box_volumes(self) -> Floats:
        """h² or h³, which is in proportion to each cell's area or volume."""
        return self.sizes**self.cell.dimension

    @cached_property
    def midpoints(self) -> Indices:
        """The node that hangs in the middle of each edge or face of `cell.halved`, or −1, with a row for each cell."""
        found = np.full((len(self.cells), len(self.cell.halved)), -1)
        finest = np.zeros(self.node_count, dtype=np.int64)
        np.maximum.at(finest, self.cells.ravel(), np.repeat(self.level, self.corners))
        touches_finer = finest[self.cells] > self.level[:, None]
        cell, place = np.nonzero(np.logical_and.reduce(touches_finer[:, self.cell.halved.T], axis=1))
        if len(cell):
            wanted, is_near = self.cells[cell[:, None], self.cell.halved[place]], np.zeros(len(finest) + 1, dtype=bool)
            is_near[wanted] = True
            middles = np.flatnonzero(over_columns(np.logical_and, is_near[self.bisects]))
            found[cell, place] = np.append(middles, -1)[find_sets(self.bisects[middles], wanted)]
        return found

    @cached_property
    def hanging(self) -> Indices:
        """Nodes whose value is the mean of those at the corners of the edge or face that they bisect."""
        return np.unique(self.midpoints[self.midpoints >= 0]) if np.ptp(self.level) else np.empty(0, dtype=np.int64)

    def supports_of(self, nodes: Indices) -> Indices:
        """Along a last axis: the nodes whose mean is the value at each. One that does not hang is its own."""
        supports, hangs = np.repeat(nodes[..., None], self.bisects.shape[1], axis=-1), np.isin(nodes, self.hanging)
        supports[hangs] = self.bisects[nodes[hangs]]
        return supports

    def constrained(self, field: Floats) -> Floats:
        """The nodal field with each hanging node at the mean of its supports."""
        field = field.copy()
        field[self.hanging] = _mean(field, self.bisects[self.hanging])
        return field

    def places_in_roots(self, leaves: Indices, corners: Indices) -> Floats:
        """The reference coordinates of one corner of each leaf, in its base cell. They have no round-off."""
        cell, places = self.cell, self.cell.vertices[corners]
        children = cell.family_vertices[cell.children]
        for level in range(self.level.max(), 0, -1):
            deep = np.flatnonzero(self.level[leaves] >= level)
            digit = self.position[leaves[deep]] // _span(cell, level) % self.children
            places[deep] = np.einsum("pc,pcj->pj", cell.weights_at(places[deep]), children[digit])
        return places

    def along_curves(self, levels: int, tolerance: float) -> "Forest":
        """Refined, up to so many levels, until `Outline.is_coarse` finds no leaf."""
        forest = self
        while (marked := forest.outline.is_coarse(forest, tolerance) & (forest.level < levels)).any():
            forest, _ = forest.split(marked)
        return forest

    @cached_property
    def boundary_sides(self) -> Indices:
        """The corners of the leaves' sides that lie on the body's boundary."""
        return self.sides_of(Group(sides=np.flatnonzero(self.specimen.on_boundary)))

    def sides_of(self, group: Group) -> Indices:
        """The corners of the leaves' sides that lie on the group's sides."""
        cell, side = self.sides_on(group)
        return self.cells[cell[:, None], self.cell.sides[side]]

    def edges_of(self, group: Group) -> Indices:
        """The ends of the shortest edges into which the group's own edges have been cut."""
        edges, middles = group.edges, np.flatnonzero(self.bisects[:, 0] >= 0)
        while len(edges):
            match = find_sets(self.bisects[middles], edges.repeat(self.bisects.shape[1] // 2, axis=1))
            if not (is_cut := match >= 0).any():
                break
            halves = np.column_stack([edges[is_cut].ravel(), middles[match[is_cut]].repeat(2)])
            edges = np.concatenate([edges[~is_cut], halves])
        return edges

    def nodes_of(self, group: Group) -> Indices:
        inside = self.cells[np.isin(self.root, group.cells)] if len(group.cells) else group.cells
        parts = group.nodes, self.edges_of(group), self.sides_of(group), inside
        return np.unique(np.concatenate(parts, axis=None))

    def leaves_at(self, other: "Forest") -> Indices:
        """For each cell of another forest of this specimen, the leaf that contains it, or its first descendant."""
        return np.searchsorted(self.position, other.position, side="right") - 1

    def leaves_in_children(self, other: "Forest", chosen: Mask) -> Indices:
        """For cells of `other` that are split here: the first leaf of each child, then the end."""
        span = _span(self.cell, other.level[chosen] + 1)[:, None]
        return np.searchsorted(self.position, other.position[chosen, None] + span * np.arange(self.children + 1))

    def as_specimen(self) -> Specimen:
        """The leaves of a uniformly refined forest as a mesh of their own, with the same names."""
        groups = {name: self.inherited(group) for name, group in self.specimen.groups.items()}
        curves = self.outline.curves(self)
        return replace(self.specimen, points=self.points, cells=self.cells, groups=groups, curves=curves)

    def inherited(self, group: Group) -> Group:
        """A group of the specimen, in terms of the leaves."""
        cell, side = self.sides_on(group)
        inside = np.flatnonzero(np.isin(self.root, group.cells))
        return Group(group.nodes, cell * len(self.cell.sides) + side, inside, self.edges_of(group))

    def balanced(self, marked: Mask) -> Mask:
        """Extend `marked` by the cells that must also be split to keep the 2:1 balance."""
        marked = marked.copy()
        hosts, place = np.nonzero(self.midpoints >= 0)
        guests, is_corner = self.midpoints[hosts, place], np.zeros(self.node_count, dtype=bool)
        added = np.flatnonzero(marked)
        while len(added):
            is_corner[self.cells[added]] = True
            needed = np.append(hosts[is_corner[guests]], self.outline.tied_to(added))
            added = np.unique(needed[~marked[needed]])
            marked[added] = True
        return marked

    def split(self, marked: Mask, *fields: Floats) -> tuple["Forest", list[Floats]]:
        """Split the marked cells and those that balance or the outline needs. Nodal fields are interpolated."""
        forest, finer = self._split(marked, list(fields))
        while (is_distorted := forest.outline.is_distorted(forest)).any():
            hosts = over_columns(np.logical_or, np.isin(forest.midpoints, forest.cells[is_distorted]))
            forest, finer = forest._split(hosts, finer)
        return forest, finer

    def _split(self, marked: Mask, fields: list[Floats]) -> tuple["Forest", list[Floats]]:
        marked = self.balanced(marked)
        parents, midpoints = self.cells[marked], self.midpoints[marked]
        cell, place = np.nonzero(midpoints < 0)
        ends = parents[cell[:, None], self.cell.halved[place]]
        _, first, label = np.unique(set_labels(ends), return_index=True, return_inverse=True)
        ends = ends[first]
        midpoints[cell, place] = self.node_count + label
        centred = parents[:0] if self.cell.is_simplex else parents
        centres = self.node_count + len(ends) + np.arange(len(parents))

        def extended(field: Floats) -> Floats:
            return np.concatenate([field, _mean(field, ends), _mean(field, centred)])

        source = np.repeat(np.arange(len(marked)), np.where(marked, self.children, 1))
        is_child = marked[source]
        cells, level, position, outer = (a[source] for a in self._per_cell)
        family = np.column_stack([parents, midpoints, centres])
        cells[is_child] = family[:, self.cell.children].reshape(-1, self.corners)
        level[is_child] += 1
        digit = np.tile(np.arange(self.children), len(parents))
        position[is_child] += digit * _span(self.cell, level[is_child])
        outer[is_child] &= self.cell.outer_sides[digit]
        bisects = np.concatenate([self.bisects, ends, np.full((len(centred), ends.shape[1]), -1)])
        points = extended(self.unmapped_points)
        outline = self.outline.split(marked, midpoints, centres, points)
        grown = Forest(self.specimen, points, bisects, cells, level, position, outer, outline)
        return grown._renumbered([extended(field) for field in fields])

    @cached_property
    def families(self) -> Indices:
        """The sets of sibling leaves that can be merged without losing balance, as (families, children)."""
        last = self.children - 1
        first = np.flatnonzero((self.level[:-last] > 0) & (self.level[:-last] == self.level[last:]))
        span = _span(self.cell, self.level[first])
        is_first_child = self.position[first] % (self.children * span) == 0
        are_adjacent = self.position[first + last] - self.position[first] == last * span
        members = first[is_first_child & are_adjacent, None] + np.arange(self.children)
        members = members[~self.outline.is_curved(self)[members].any(axis=1)]
        supports_hanging = np.zeros(self.node_count, dtype=bool)
        supports_hanging[self.bisects[self.hanging]] = True
        return members[~supports_hanging[self._midpoints_of(members)].any(axis=1)]

    def family_keys(self, families: Indices) -> Indices:
        """The keys that the parents would have."""
        return self.keys[families[:, 0]] - 1

    def merging_loss(self, families: Indices, field: Floats) -> Floats:
        """How far merging would lower `field` at each node that it removes or leaves hanging."""
        corners = field[self._parents_of(families)]
        loss = field[self._midpoints_of(families)] - corners[:, self.cell.halved].mean(axis=2)
        if self.cell.is_simplex:
            return loss
        centres = self.cells[families[:, 0], self.cell.children[0].argmax()]
        return np.column_stack([loss, field[centres] - corners.mean(axis=1)])

    def merge(self, families: Indices, *fields: Floats) -> tuple["Forest", list[Floats]]:
        """Replace these rows of `self.families` by their parents."""
        cells, level, position, outer = (array.copy() for array in self._per_cell)
        first = families[:, 0]
        cells[first] = self._parents_of(families)
        level[first] -= 1
        outer[first] = np.bitwise_or.reduce(self.outer[families], axis=1)
        kept = np.ones(len(cells), dtype=bool)
        kept[families[:, 1:]] = False
        coarser = replace(self, cells=cells[kept], level=level[kept], position=position[kept], outer=outer[kept])
        forest, merged = coarser._renumbered(list(fields))
        return forest, [forest.constrained(field) for field in merged]

    @property
    def _per_cell(self) -> tuple[Indices, ...]:
        return self.cells, self.level, self.position, self.outer

    def sides_on(self, group: Group) -> tuple[Indices, Indices]:
        """The leaves that lie on the group's sides, and by which of their own sides."""
        wanted = np.zeros(len(self.specimen.cells), dtype=np.int64)
        sides = len(self.cell.sides)
        np.bitwise_or.at(wanted, group.sides // sides, 1 << group.sides % sides)
        bits = wanted[self.root] & self.outer
        cells = np.flatnonzero(bits)
        row, side = np.nonzero(bits[cells, None] >> np.arange(sides) & 1)
        return cells[row], side

    def _parents_of(self, families: Indices) -> Indices:
        return self.cells[families[:, : self.corners], np.arange(self.corners)]

    def _midpoints_of(self, families: Indices) -> Indices:
        first_uses = np.unique(self.cell.children, return_index=True)[1][self.corners :][: len(self.cell.halved)]
        child, corner = np.divmod(first_uses, self.corners)
        return self.cells[families[:, child], corner]

    def _renumbered(self, fields: list[Floats]) -> tuple["Forest", list[Floats]]:
        """Keep the roots' numbers, number other nodes by first use, and drop the unused."""
        roots, uses = len(self.specimen.points), self.cells.ravel()
        first_use = np.full(self.node_count, len(uses))
        np.minimum.at(first_use, uses, np.arange(len(uses)))
        is_new = (first_use[uses] == np.arange(len(uses))) & (uses >= roots)
        order = np.concatenate([np.arange(roots), uses[is_new]])
        number = np.full(self.node_count + 1, -1)  # the spare entry maps −1 to itself
        number[order] = np.arange(len(order))
        bisects, cells = number[self.bisects[order]], number[self.cells]
        points, outline = self.unmapped_points[order], self.outline.renumbered(number, cells)
        forest = replace(self, unmapped_points=points, bisects=bisects, cells=cells, outline=outline)
        return forest, [field[order] for field in fields]


def resolved_curves(specimen: Specimen) -> Forest:
    """The specimen refined along its curves, finely enough to draw it or to locate a point in it."""
    levels, tolerance = (4, 0.004) if specimen.cell.dimension == 2 else (2, 0.008)
    return Forest.of(specimen).along_curves(levels, tolerance)


def _outline_of(specimen: Specimen) -> Outline:
    if not len(specimen.curves):
        return Outline()
    return CurvedSides(specimen.curves, specimen.cells) if specimen.cell.dimension == 2 else CurvedCells(specimen)


def _span(cell: ReferenceCell, level: Indices | int) -> Indices:
    """How many positions a cell of this level covers."""
    return np.left_shift(1, cell.dimension * (LEVELS[cell.dimension] - level), dtype=np.int64)


def _mean(field: Floats, nodes: Indices) -> Floats:
    """Over each row of nodes. Opposite corners are added first, so that round-off is the same from either cell."""
    values = field[nodes.T]
    while len(values) % 2 == 0:
        values = (values[: len(values) // 2] + values[len(values) // 2 :]) / 2
    return values.mean(axis=0)

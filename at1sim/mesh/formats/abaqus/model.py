"""The nodes and elements of all the instances, in one numbering."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.mesh.formats.abaqus.assembly import Scope, Scopes, read_nodes
from at1sim.mesh.formats.abaqus.cards import Card
from at1sim.mesh.formats.abaqus.element_types import ElementType, is_tool, user_element_type
from at1sim.mesh.formats.abaqus.tables import element_table
from at1sim.mesh.formats.numbers import Labels
from at1sim.mesh.formats.raw import EMPTY, midside_nodes
from at1sim.mesh.formats.solids import midedge_nodes


class Numbering(Labels):
    """The labels of one scope's nodes or elements, with their rows in the model."""

    def __init__(self, labels: Indices, rows: Indices, listed: dict[Card, Indices]) -> None:
        super().__init__(labels, rows)
        self.listed = listed  # the labels that each *Node or *Element defines

    def between(self, first: int, last: int, step: int) -> Indices:
        span = slice(*np.searchsorted(self.labels, [first, last + 1]))
        return self.rows[span][(self.labels[span] - first) % step == 0]


@dataclass(frozen=True)
class Model:
    scopes: Scopes
    points: Floats
    is_used: Mask  # by any element
    corners: Indices  # (elements, 8): the rows of a raw mesh, padded with −1
    corner_counts: Indices
    origin: Indices  # for each element, an id of its *Element card in its instance
    is_user_element: Mask  # for each element
    is_tool: Mask
    nodes: dict[Scope, Numbering]
    elements: dict[Scope, Numbering]
    midsides: list[Indices]  # as in RawMesh
    representative: Indices = field(default_factory=lambda: EMPTY)  # of each node, if layers were merged

    @cached_property
    def is_solid(self) -> Mask:
        return self.corners[:, 7] >= 0

    @cached_property
    def is_cell(self) -> Mask:
        """The solids or, if there are none, the polygons."""
        return self.is_solid if self.is_solid.any() else self.corners[:, 2] >= 0

    def merged_nodes(self, nodes: Indices) -> Indices:
        return np.where(nodes < 0, -1, self.representative[nodes]) if len(self.representative) else nodes

    def blocks(self, elements: Indices) -> list[Indices]:
        """The corners of these elements, in one block for each count."""
        corners = self.merged_nodes(self.corners[elements])
        counts = (corners >= 0).sum(axis=1)
        return [corners[counts == count, :count] for count in (1, 2, 3, 4, 8) if (counts == count).any()]

    def nodes_of_cells(self) -> Mask:
        is_in_cell = np.zeros(len(self.points) + 1, dtype=bool)
        is_in_cell[self.merged_nodes(self.corners[self.is_cell])] = True
        return is_in_cell[:-1]


def build_model(scopes: Scopes, types: dict[Card, ElementType], notes: list[str]) -> Model:
    tables: list[Floats] = []
    nodes, count = {}, 0
    for scope in scopes.all:
        nodes[scope], table = _nodes(scope, count, notes)
        tables.append(table)
        count += len(table)
    points = np.concatenate(tables)

    rows: list[Indices] = []  # of eight corners, their count, the origin, and whether it is a user element or a tool
    elements, midsides, count = {}, [], 0
    is_used = np.zeros(len(points), dtype=bool)
    for scope in scopes.all:
        listed, blocks, origin = {}, [EMPTY.reshape(0, 12)], count
        for card in filter(types.__contains__, scope.cards):
            listed[card], connected = _connectivity(card, types[card], nodes[scope])
            kind, is_used[connected] = types[card], True
            if kind.is_user_element:
                kind = user_element_type(card, kind, points, connected)
            if kind.is_higher_order:
                corners = len(kind.corners)
                midsides.append(
                    midedge_nodes(points, connected, corners) if kind.is_solid else midside_nodes(connected, corners)
                )
            block = np.full((len(connected), 12), -1)
            block[:, : len(kind.columns)] = connected[:, kind.columns]
            block[:, 8:] = len(kind.corners), origin, kind.is_user_element, is_tool(kind)
            origin += len(block)
            blocks.append(block)
        elements[scope], kept = _elements(listed, np.concatenate(blocks), count, notes)
        rows.append(kept)
        count += len(kept)
    joined = np.concatenate(rows)
    counts, origins, is_user, is_rigid = joined[:, 8:].T
    return Model(
        scopes, points, is_used, joined[:, :8], counts, origins, is_user > 0, is_rigid > 0, nodes, elements, midsides
    )


def _nodes(scope: Scope, first_row: int, notes: list[str]) -> tuple[Numbering, Floats]:
    """In the order of their numbers."""
    cards = list(read_nodes(scope))
    listed = {card: numbers for card, numbers, _ in cards}
    points = np.concatenate([np.empty((0, 3)), *(points for _, _, points in cards)])
    numbers, _, last = _first_and_last("node", listed, points, notes)
    return Numbering(numbers, first_row + np.arange(len(numbers)), listed), points[last]


def _elements(
    listed: dict[Card, Indices], rows: Indices, first_row: int, notes: list[str]
) -> tuple[Numbering, Indices]:
    """In the order of the deck."""
    numbers, first, last = _first_and_last("element", listed, rows[:, :8], notes)
    order = np.argsort(first)
    return Numbering(numbers, first_row + np.argsort(order), listed), rows[last[order]]


def _first_and_last(
    what: str, listed: dict[Card, Indices], values: Floats | Indices, notes: list[str]
) -> tuple[Indices, Indices, Indices]:
    """The distinct labels, and the index of each one's first and last definition."""
    every = np.concatenate([EMPTY, *listed.values()])
    numbers, first = np.unique(every, return_index=True)
    if len(numbers) == len(every):
        return numbers, first, first
    last = len(every) - 1 - np.unique(every[::-1], return_index=True)[1]
    if len(changed := numbers[(values[first] != values[last]).any(axis=1)]):
        notes.append(
            f"{len(changed)} {what} number(s), such as {changed[0]}, are defined twice in different ways. "
            "The last definition was taken, as Abaqus does"
        )
    return numbers, first, last


def _connectivity(card: Card, kind: ElementType, nodes: Numbering) -> tuple[Indices, Indices]:
    table = element_table(card, kind.nodes)
    rows = nodes.rows_of(table[:, 1:])
    for element, column in np.argwhere(rows < 0)[:1]:
        number, node = table[element, [0, column + 1]]
        raise card.error(f"element {number} uses node {node}, which is not defined")
    return table[:, 0], rows

"""The nodes and elements of formats 2 and 4.

In format 2 an element carries its physical group. In format 4 it belongs to an entity, which lists the groups.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.formats.elements import Connectivity
from at1sim.mesh.formats.errors import MeshError, damaged, require_count
from at1sim.mesh.formats.gmsh.sections import Sections, element_type
from at1sim.mesh.formats.numbers import NumberReader


@dataclass
class Contents:
    """What a file of either format holds. Elements still refer to nodes by label."""

    node_labels: list[Indices] = field(default_factory=list)
    points: list[Floats] = field(default_factory=list)
    element_labels: list[Indices] = field(default_factory=list)
    connectivities: list[Connectivity] = field(default_factory=list)
    owners: list[Indices] = field(default_factory=list)  # each element's entity, or in format 2 its physical group
    groups_of: dict[tuple[int, int], list[int]] | None = None  # by dimension and entity
    volumes: int = 0  # of the drawing, meshed or not. Only format 4 tells

    def add_nodes(self, labels: Indices, points: Floats) -> None:
        self.node_labels.append(labels.ravel())
        self.points.append(points[:, :3])

    def add_elements(self, labels: Indices, connectivity: Connectivity, owners: Indices) -> None:
        self.element_labels.append(labels)
        self.connectivities.append(connectivity)
        self.owners.append(owners)

    def connectivity(self) -> Connectivity:
        shifts = np.cumsum([0, *(len(each.nodes) for each in self.connectivities)])
        parts = [
            (a.nodes, a.starts + shift, a.sizes, a.shapes)
            for a, shift in zip(self.connectivities, shifts, strict=False)
        ]
        return Connectivity(*map(np.concatenate, zip(*parts, strict=True)))


def read_format2(sections: Sections) -> Contents:
    contents = Contents()
    for header, numbers in sections.with_headers("Nodes", _count_length):
        contents.add_nodes(*numbers.rows(int(header), ("i4", 1), ("f8", 3)))
        numbers.finish()
    for header, numbers in sections.with_headers("ParametricNodes", _count_length):
        for _ in range(int(header)):
            label, point, entity = numbers.rows(1, ("i4", 1), ("f8", 3), ("i4", 2))
            contents.add_nodes(label, point)
            numbers.take("f8", int(entity[0, 0]) % 3)  # a node in a volume has no parameters
        numbers.finish()
    for header, numbers in sections.with_headers("Elements", _count_length):
        _read_elements(numbers, int(header), contents)
    return contents


def _count_length(body: bytes) -> int:
    if (count := re.match(rb"\s*\d+[ \t]*(\r*\n|\r)", body)) is None:
        raise damaged("a section of nodes or elements does not start with their number")
    return count.end()


def _read_elements(numbers: NumberReader, declared: int, contents: Contents) -> None:
    values = numbers.rest("i4")
    words, at, total = values.data, 0, len(values)
    runs: list[tuple[int, ...]] = []  # of like elements: where the first starts, their count, and what they share
    while at + 3 <= total:
        if numbers.is_binary:
            kind, count, tags, at, lead = words[at], words[at + 1], words[at + 2], at + 3, 1
        else:
            kind, count, tags, lead = words[at + 1], 1, words[at + 2], 3
        shape, size = element_type(kind)
        if count < 0 or tags < 0:
            raise damaged(f"{numbers.where} has a negative count")
        runs.append((at, count, lead + tags, tags, shape, size))
        at += count * (lead + tags + size)
    if at != total:
        raise damaged(f"{numbers.where} ends inside an element")
    table: Indices = np.array(runs, dtype=np.int64).reshape(-1, 6)
    counts = table[:, 1]
    require_count("elements", declared, int(counts.sum()))
    first, _, skipped, tag_counts, shapes, sizes = np.repeat(table, counts, axis=0).T
    first = first + (np.arange(declared) - np.repeat(np.cumsum(counts) - counts, counts)) * (skipped + sizes)
    groups = np.where(tag_counts > 0, abs(values[first + skipped - tag_counts]), 0)
    contents.add_elements(values[first], Connectivity(values, first + skipped, sizes, shapes), groups)


def read_format4(sections: Sections) -> Contents:
    reader = _Format4Reader(sections)
    for numbers in sections.numbers("Entities"):
        reader.read_entities(numbers, partitioned=False)
    for numbers in sections.numbers("PartitionedEntities"):
        reader.read_entities(numbers, partitioned=True)
    for numbers in sections.numbers("Nodes"):
        reader.read_nodes(numbers)
    for numbers in sections.numbers("Elements"):
        reader.read_elements(numbers)
    reader.require_all_partitions()
    return reader.contents


class _Format4Reader:
    def __init__(self, sections: Sections) -> None:
        self._is_old, self._size = sections.version != "4.1", sections.size_type
        self._label = "i4" if self._is_old else self._size
        self._groups_of: dict[tuple[int, int], list[int]] = {}
        self._partitions_of: dict[tuple[int, int], list[int]] = {}
        self._meshed: set[tuple[int, int]] = set()
        self.contents = Contents(groups_of=self._groups_of)

    def read_entities(self, numbers: NumberReader, partitioned: bool) -> None:
        def counted() -> list[int]:
            return list(map(abs, numbers.take("i4", numbers.one(self._size)).tolist()))

        if partitioned:
            numbers.one(self._size)
            numbers.take("i4", 2 * numbers.one(self._size))  # ghost entities
        for dimension, count in enumerate(numbers.take(self._size, 4).tolist()):
            for _ in range(count):
                entity = numbers.one("i4")
                parent_dimension = int(numbers.take("i4", 2)[0]) if partitioned else dimension
                partitions = counted() if partitioned else []
                numbers.take("f8", 6 if dimension or self._is_old else 3)
                groups = counted()
                # A curve between two partitions may carry the groups of the surface that it cuts.
                self._groups_of[dimension, entity] = groups if parent_dimension == dimension else []
                self._partitions_of[dimension, entity] = partitions
                self.contents.volumes += dimension == 3
                if dimension:
                    counted()

    def read_nodes(self, numbers: NumberReader) -> None:
        for dimension, _entity, is_parametric, count in self._blocks(numbers, "nodes"):
            coordinates = ("f8", 3 + dimension * bool(is_parametric))
            if self._is_old:
                self.contents.add_nodes(*numbers.rows(count, (self._label, 1), coordinates))
            else:
                self.contents.add_nodes(numbers.take(self._label, count), *numbers.rows(count, coordinates))

    def read_elements(self, numbers: NumberReader) -> None:
        for dimension, entity, kind, count in self._blocks(numbers, "elements"):
            shape, size = element_type(kind)
            labels, nodes = numbers.rows(count, (self._label, 1), (self._label, size))
            connectivity = Connectivity.from_blocks([(shape, nodes)])
            self.contents.add_elements(labels.ravel(), connectivity, np.full(count, entity))
            self._meshed.add((dimension, entity))

    def require_all_partitions(self) -> None:
        highest = 3 if any(dimension == 3 for dimension, _ in self._meshed) else 2
        bodies = [entity for entity in self._partitions_of if entity[0] == highest]
        grouped = [entity for entity in bodies if self._groups_of[entity]]
        expected = {number for entity in grouped or bodies for number in self._partitions_of[entity]}
        held = {number for entity in self._meshed.intersection(bodies) for number in self._partitions_of[entity]}
        if held and expected - held:
            raise MeshError(
                f"it holds only {len(held)} of the mesh's {len(expected | held)} partitions. "
                "Save them in one file, with Mesh.PartitionSplitMeshFiles = 0"
            )

    def _blocks(self, numbers: NumberReader, what: str) -> Iterator[tuple[int, int, int, int]]:
        """Each block's dimension, entity, type and count. The caller reads its rows before asking for the next."""
        blocks, declared = numbers.take(self._size, 2 if self._is_old else 4)[:2].tolist()
        found = 0
        for _ in range(blocks):
            first, second, kind = numbers.take("i4", 3).tolist()
            dimension, entity = (second, first) if self._is_old else (first, second)
            found += (count := numbers.one(self._size))
            yield dimension, entity, kind, count
        numbers.finish()
        require_count(what, declared, found)

"""Nastran bulk data, in small, large or free fields. See "Bulk Data Entries" in its Quick Reference Guide.

meshio takes every field of an element's card for a node, so it cannot read a material angle or a thickness.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from at1sim.case.text import decode, tidy
from at1sim.mesh.formats.elements import Connectivity, Shape, build_mesh
from at1sim.mesh.formats.errors import MeshError, truncated, unsupported
from at1sim.mesh.formats.numbers import Labels, read_content
from at1sim.mesh.formats.raw import RawMesh
from at1sim.mesh.formats.tags import add_element_tags

# The shape, the fields that hold the corners, and those of the other nodes. Fields 0 and 1 are EID and PID.
_ELEMENTS = {
    name: element
    for names, element in {
        "CELAS1": (Shape.POINTS, (2,), ()),
        "CBAR CBEAM CROD CGAP CBUSH CBUSH1D": (Shape.LINE, (2, 3), ()),
        "CTRIA3 CTRIAR CPLSTN3 CPLSTS3": (Shape.TRIANGLE, (2, 3, 4), ()),
        "CTRIA6 CPLSTN6 CPLSTS6": (Shape.TRIANGLE, (2, 3, 4), (5, 6, 7)),
        "CTRIAX6 CTRAX6": (Shape.TRIANGLE, (2, 4, 6), (3, 5, 7)),
        "CQUAD4 CQUADR CSHEAR CPLSTN4 CPLSTS4": (Shape.QUADRILATERAL, (2, 3, 4, 5), ()),
        "CQUAD8 CPLSTN8 CPLSTS8": (Shape.QUADRILATERAL, (2, 3, 4, 5), (6, 7, 8, 9)),
        "CQUAD9": (Shape.QUADRILATERAL, (2, 3, 4, 5), (6, 7, 8, 9, 10)),
        "CTETRA": (Shape.TETRAHEDRON, range(2, 6), range(6, 12)),
        "CPYRAM CPYRA": (Shape.PYRAMID, range(2, 7), range(7, 15)),
        "CPENTA": (Shape.WEDGE, range(2, 8), range(8, 17)),
        "CHEXA": (Shape.HEXAHEDRON, range(2, 10), range(10, 22)),
    }.items()
    for name in names.split()
}
_OTHER_CELLS = ("CTRI", "CQUAD", "CPLST", "CTRAX", "CTETRA", "CPYRA", "CPENTA", "CHEXA")
_NOT_READ = re.compile(r"INCLUDE|RBE\d|RBAR|RROD|RSPLINE|MPC|GRDSET|BGSET|BEGIN|=")
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[-+])|D")  # 1.5-3 and 1.5D-3 both mean 1.5E-3


@dataclass
class _Card:
    name: str
    line: int
    fields: list[str]

    def error(self, cause: str) -> MeshError:
        return MeshError(f"line {self.line}: {self.name}: {cause}")

    def text(self, field: int) -> str:
        return self.fields[field].strip() if field < len(self.fields) else ""

    def integer(self, field: int) -> int:
        """0 if the field is blank."""
        try:
            return int(self.text(field) or 0)
        except ValueError:
            raise self.error(f"{self.text(field)[:30]!r} is not a whole number") from None

    def real(self, field: int) -> float:
        try:
            return float(_BARE_EXPONENT.sub("E", self.text(field)) or 0)
        except ValueError:
            raise self.error(f"{self.text(field)[:30]!r} is not a number") from None


def read_nastran(path: Path) -> RawMesh:
    grids: dict[int, list[float]] = {}
    cards = []
    for card in _cards(tidy(decode(read_content(path))).upper()):
        if card.name == "GRID":
            if card.integer(1):
                raise card.error("the node is in a local coordinate system. Export the nodes in the basic one")
            point = [card.real(field) for field in (2, 3, 4)]
            if grids.setdefault(card.integer(0), point) != point:
                raise card.error(f"it defines node {card.integer(0)} twice, in different places")
        elif card.name in _ELEMENTS:
            cards.append(card)
        else:
            _require_ignorable(card)
    rows = [_nodes_of(card) for card in cards]
    labels = np.array([label for row in rows for label in row], dtype=np.int64)
    sizes = np.array([len(row) for row in rows], dtype=np.int64)
    shapes = np.array([_ELEMENTS[card.name][0] for card in cards], dtype=np.int64)
    nodes = Labels(np.array(list(grids), dtype=np.int64)).find(labels)
    points = np.array(list(grids.values())).reshape(-1, 3)
    raw, elements = build_mesh(points, Connectivity(nodes, np.cumsum(sizes) - sizes, sizes, shapes))
    if any(properties := [card.integer(1) for card in cards]):
        add_element_tags(raw, "nastran:ref", elements, np.array(properties))
    return raw


def _cards(text: str) -> Iterator[_Card]:
    """The cards of the bulk data, each with its continuation lines. Gmsh writes no BEGIN BULK."""
    if not (end := re.search(r"(?m)^[ \t]*ENDDATA", text)):
        raise truncated("it has no ENDDATA")
    start = heading.end() if (heading := re.search(r"(?m)^[ \t]*BEGIN[ \t]+BULK.*", text)) else 0
    card = _Card("", 0, [])
    for number, line in enumerate(text[start : end.start()].split("\n"), start=text.count("\n", 0, start) + 1):
        line = line.partition("$")[0].expandtabs(8)
        if not line.strip() or line.startswith(("#", "//")):
            continue
        name, fields = _fields(line.lstrip() if line.lstrip().startswith("INCLUDE") else line)  # it has no columns
        if name[:1] in ("", "+", "*"):
            card.fields += fields
        else:
            yield card
            card = _Card(name.rstrip("* "), number, fields)
    yield card


def _fields(line: str) -> tuple[str, list[str]]:
    """The name, and the eight fields of data, or four large ones. A last field only marks a continuation."""
    name, *fields = line.split(",") if "," in line else [line[:8]]
    count = 4 if "*" in name else 8
    if not fields:
        fields = [line[at : at + 64 // count] for at in range(8, 72, 64 // count)]
    elif len(fields) <= count + 1:  # a longer line is a whole card
        fields = (fields + [""] * count)[:count]
    return name.strip(), fields


def _nodes_of(card: _Card) -> list[int]:
    _, *fields = _ELEMENTS[card.name]
    corners, others = ([card.integer(field) for field in each] for each in fields)
    if not all(corners):
        raise card.error(f"it needs {len(corners)} corner nodes")
    if any(others) and not all(others):
        raise card.error("it has only some of its mid-side nodes. Export all of them, or none")
    return corners + others if any(others) else corners


def _require_ignorable(card: _Card) -> None:
    """Materials, loads and supports come from the case, but a card that defines the body cannot be skipped."""
    if (first := re.split(r"\W", card.name)[0]) == "GRID" or first in _ELEMENTS:
        raise MeshError(f"line {card.line}: the fields of {first} must be 8 columns wide, or have commas between")
    if card.name.startswith(_OTHER_CELLS):
        raise unsupported(f"{card.name} cards")
    if found := _NOT_READ.match(card.name):
        raise MeshError(f"line {card.line}: {found[0]} cards would change the mesh or tie nodes, and are not read")

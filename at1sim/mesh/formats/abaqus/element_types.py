"""The shape of an element, from the name of its type or, for a user element, from its nodes."""

import re
from dataclasses import dataclass, replace

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.formats.abaqus.assembly import Scopes
from at1sim.mesh.formats.abaqus.cards import Card, name_key
from at1sim.mesh.formats.abaqus.tables import is_integer
from at1sim.mesh.formats.errors import NEEDS_CELLS
from at1sim.mesh.formats.solids import COLLAPSED, SECOND_ORDER

PLANE = re.compile(r"(?:CPS|CPEG?|CG?AX|[AD]CAX|(?:A|D|DC|EM)?C2D|WARP2D|(?:SF)?M3D|R3D|STRI|D?S)([34689])\w*")
_LINE = re.compile(r"(?:T[23]D|B[23]|R2D|RB[23]D|RAX|[SM]AX|DC1D|PIPE[23])\d\w*")
SOLID = re.compile(r"(?:(?:A|D|DC|EM|Q)?C3D|Q3D)(4|5|6|8|10|15|20|27)(?:[A-Z]\w*)?")
_CONTINUUM_SHELL = re.compile(r"SC[68]R\w*|CSS8")
_CONNECTOR = re.compile(r"MASS|RNODE[23]D|ROTARYI|HEATCAP|(?:SPRING|DASHPOT)[12A]|CONN[23]D2|DCOUP[23]D|JOINTC|GAP\w+")
_CORNERS = {1: 1, 2: 2, 3: 3, 4: 4, 6: 3, 8: 4, 9: 4}
_SOLID_CORNERS = {nodes: corners for corners, (least, *_) in SECOND_ORDER.items() for nodes in (corners, least)} | {
    27: 8
}
_FIRST_ROW = re.compile(r"(?:.*,[ \t]*\n){0,2}.*")
_MISNAMED = ((6, 18), (5, 13), (5, 14))  # Gmsh gives second-order cells that Abaqus lacks the first-order type
_FLAT = 1e-6  # thickness, as a fraction of the extent
_MAX_OFFSET = 0.5  # how far a side's node may lie from its middle, as a fraction of its length


@dataclass(frozen=True)
class ElementType:
    name: str
    nodes: int
    corners: tuple[int, ...]  # their indices among the nodes; none if the shape is unknown
    is_user_element: bool = False
    is_solid: bool = False

    @property
    def columns(self) -> list[int]:
        """The nodes that make its row in a raw mesh."""
        return COLLAPSED[len(self.corners)] if self.is_solid else list(self.corners)

    @property
    def is_higher_order(self) -> bool:
        return self.nodes > len(self.corners) > 2


def is_connector(card: Card) -> bool:
    """Springs, masses and connectors are not part of the mesh, but may join its nodes."""
    return card.keyword == "Element" and bool(_CONNECTOR.fullmatch(_name(card)))


def is_tool(kind: ElementType) -> bool:
    """Rigid and surface elements have no stiffness. Beside a solid they are punches and the like."""
    return kind.name.startswith(("R3D", "SFM3D"))


def are_axisymmetric(scopes: Scopes, types: dict[Card, ElementType]) -> bool:
    by_meshio = any("meshio" in card.text for card in scopes.assembly.having("Heading"))  # its quadrilateral is CAX4P
    return not by_meshio and any("AX" in kind.name for kind in types.values())


def element_types(scopes: Scopes) -> dict[Card, ElementType]:
    """The type of every *Element that is not a connector."""
    cards = [card for scope in scopes.all for card in scope.having("Element") if not is_connector(card)]
    users = {_name(card): card for scope in scopes.all for card in scope.having("User Element")}
    return {card: _type_of(card, users) for card in cards}


def _type_of(card: Card, users: dict[str, Card]) -> ElementType:
    name = _name(card)
    if name in users:
        if not is_integer(count := name_key(users[name].required("nodes"))) or not 0 < int(count) < 1000:
            raise users[name].error(f"nodes={count} is not a plain count of nodes")
        return ElementType(name, int(count), tuple(range(_CORNERS.get(int(count), 0))), is_user_element=True)
    if _LINE.fullmatch(name):
        first = card.data[0].text.lstrip().partition("\n")[0] if card.data else ""
        if len(first.replace(",", " ").split()) < 4:
            return ElementType(name, 2, (0, 1))
        # A line's middle node comes second. Two-node types take a third to orient them, and meshio puts it there.
        has_middle = re.match(r"(?:T[23]D3|B[23]2|[SM]AX2|DC1D3|PIPE[23]2)", name)
        return ElementType(name, 3, (0, 2) if has_middle else (0, 1))
    if plane := PLANE.fullmatch(name):
        return ElementType(name, int(plane[1]), tuple(range(_CORNERS[int(plane[1])])))
    if solid := SOLID.fullmatch(name):
        nodes, row = int(solid[1]), _FIRST_ROW.match(card.data[0].text.lstrip() if card.data else "")
        if row and (nodes, listed := len(row[0].replace(",", " ").split()) - 1) in _MISNAMED:
            nodes = listed
        return ElementType(name, nodes, tuple(range(_SOLID_CORNERS[int(solid[1])])), is_solid=True)
    if _CONTINUUM_SHELL.fullmatch(name):
        raise card.error(
            f"it has {name} elements, and at1sim has no shells. To take them as solids, make them C3D types"
        )
    if re.fullmatch(r"V?U\d+", name):
        raise card.error(f"no *User Element defines the type {name}")
    if name.startswith(("COH", "GK")):
        raise card.error(f"it joins the mesh with {name} interface elements, which at1sim does not have")
    raise card.error(f"the element type is not supported: it has {name[:20]} elements. {NEEDS_CELLS}")


def _name(card: Card) -> str:
    return name_key(card.required("type")).upper()


def user_element_type(card: Card, kind: ElementType, points: Floats, nodes: Indices) -> ElementType:
    """A *User Element states only its count of nodes. It is a solid if they lie in no plane, and else a polygon."""
    if kind.nodes < 3 or not len(nodes):
        return kind
    its = f"its {kind.name} user elements"
    is_used = np.zeros(len(points), dtype=bool)
    is_used[nodes] = True
    spans = np.ptp(points[is_used], axis=0)
    if spans.min() > _FLAT * spans.max():
        if kind.nodes in _SOLID_CORNERS:
            return replace(kind, corners=tuple(range(_SOLID_CORNERS[kind.nodes])), is_solid=True)
        raise card.error(f"{its} of {kind.nodes} nodes lie in no plane, and at1sim has no shells. {NEEDS_CELLS}")
    if not (count := len(kind.corners)):
        raise card.error(f"{its} have {kind.nodes} nodes, so their shape is unknown. {NEEDS_CELLS}")
    corners = points[nodes[:1000, :count]]  # all of a type are alike
    following = np.roll(corners, -1, axis=1)
    lengths = np.linalg.norm(following - corners, axis=2)
    areas = np.linalg.norm(np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1]), axis=1)
    if (areas <= _FLAT * lengths.max(axis=1) ** 2).all():
        raise card.error(f"{its} have no area between their first {count} nodes, like cohesive ones. {NEEDS_CELLS}")
    if kind.is_higher_order:
        offsets = np.linalg.norm(points[nodes[:1000, count : 2 * count]] - (corners + following) / 2, axis=2)
        if (offsets > _MAX_OFFSET * lengths).any(axis=1).all():
            raise card.error(f"{its} do not list their corners first and then their sides' nodes, as Abaqus's own do")
    return kind

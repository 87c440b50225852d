"""Keywords that change the mesh or constrain its nodes. at1sim applies none, so each is refused or warned of."""

from collections.abc import Iterator

import numpy as np

from at1sim.arrays import Indices
from at1sim.mesh.formats.abaqus import faces
from at1sim.mesh.formats.abaqus.assembly import Scope
from at1sim.mesh.formats.abaqus.cards import Card, name_key
from at1sim.mesh.formats.abaqus.element_types import PLANE, SOLID, is_connector
from at1sim.mesh.formats.abaqus.keywords import ALTERING, GENERATING, JOINING, is_known
from at1sim.mesh.formats.abaqus.model import Model
from at1sim.mesh.formats.abaqus.sets import Kind, Sets
from at1sim.mesh.formats.abaqus.tables import integer_list
from at1sim.mesh.formats.raw import EMPTY
from at1sim.mesh.reference_cells import HEXAHEDRON
from at1sim.mesh.specimen import edge_keys, side_ends

_JOINS = (
    "it joins parts of the mesh, which at1sim joins only by shared nodes. "
    "Merge the nodes, or delete the keyword if the body is whole without it"
)
_CONSTRAINTS = ("Equation", "MPC", "Coupling", "Kinematic Coupling", "Distributing Coupling", "Rigid Body")
_SKINS = ("shellsection", "shellgeneralsection", "membranesection")
_CONTACT = "is not applied: faces do not feel each other"
_LEFT_OUT = {
    "Contact": _CONTACT,
    "Contact Pair": _CONTACT,
    "Enrichment": "is not applied: give any initial crack under `cracks`",
}


def refuse_unread_keywords(cards: list[Card]) -> None:
    for before, card in zip([cards[0], *cards], cards, strict=False):
        if card.keyword in GENERATING:
            raise card.error("at1sim does not generate meshes. Import the deck into Abaqus/CAE, and write it out again")
        if card.keyword in ALTERING:
            raise card.error("it changes the mesh, which at1sim does not do. Delete it to use the mesh as listed")
        is_tie = card.keyword in ("Contact Pair", "Surface Behavior") and {"tied", "noseparation"} & {*card.parameters}
        if card.keyword in JOINING or is_tie:
            raise card.error(_JOINS)
        if not is_known(card) and _holds_elements(card, before):
            raise card.error("this is no keyword, but elements follow it. A comment begins with **")


def check_constraints(sets: Sets, notes: list[str]) -> None:
    """Refuse a constraint within the body. One to a reference point is a support, which the case gives: warn."""
    model = sets.model
    is_in_body = model.nodes_of_cells()
    left_out: dict[str, str] = {}
    for scope in model.scopes.all:
        for card in scope.cards:
            if card.keyword in _LEFT_OUT:
                left_out.setdefault(card.keyword, f"{card} {_LEFT_OUT[card.keyword]}")
            elif name_key(card.keyword) in _SKINS and model.is_solid.any():
                left_out.setdefault(card.keyword, f"{card} is not applied: elements on a solid's faces only name them")
            elif card.keyword in _CONSTRAINTS or is_connector(card):
                for terms in _constraints(sets, scope, card):
                    constrained = {
                        nodes.tobytes() for nodes in map(model.merged_nodes, terms) if is_in_body[nodes].any()
                    }
                    if len(constrained) > 1:
                        raise card.error(_JOINS)
                    if constrained:
                        left_out.setdefault(card.keyword, f"{card} is not applied: only `boundaries` hold the body")
    notes += left_out.values()
    if count := _lines_off_the_cells(model):
        notes.append(f"{count} line element(s) are not sides of any cell, and were left out")


def _holds_elements(card: Card, before: Card) -> bool:
    if PLANE.fullmatch(kind := name_key(card.parameters.get("type", "")).upper()) or SOLID.fullmatch(kind):
        return card.keyword.casefold().startswith("e")
    if before.keyword != "Element" or any(card.parameters.values()) or integer_list(card) is None:
        return False
    first, earlier = next(card.rows(), None), next(before.rows(), None)
    return bool(first and earlier and len(first.fields) == len(earlier.fields))


def _constraints(sets: Sets, scope: Scope, card: Card) -> Iterator[list[Indices]]:
    """For each constraint of the card, the nodes of each of its terms."""

    def named(words: list[str], kind: Kind = "nset") -> list[Indices]:
        return [sets.resolve(word, kind, scope, card) for word in words if word]

    def given(*parameters: str) -> list[str]:
        return [card.parameters.get(parameter, "") for parameter in parameters]

    rows = list(card.rows())
    if card.keyword == "Equation":
        starts = [number for number, row in enumerate(rows) if len(row.fields) == 1 or not number]
        for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
            yield named([word for row in rows[start:end] if row.fields[1:] for word in row.fields[::3]])
    elif card.keyword in ("MPC", "Element"):
        # A line that begins with 0, or with nothing, goes on from the last.
        starts = [number for number, row in enumerate(rows) if row.fields[0] not in ("0", "") or not number]
        for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
            yield named([word for row in rows[start:end] for word in row.fields[1:]])
    else:
        rigid = named(given("elset"), "elset") if card.keyword == "Rigid Body" else []
        if any(sets.model.is_cell[elements].any() for elements in rigid):
            raise card.error("it makes cells rigid, which at1sim does not do. Delete it, or those cells")
        constrained = named([*given("pinnset", "tienset"), *(row.fields[0] for row in rows)])
        for codes in named(given("surface"), "surface"):
            nodes, sides, _ = faces.split(sets.model, codes)
            constrained += [nodes, *(block.ravel() for block in sides)]
        yield [*named(given("refnode")), *([np.concatenate(constrained)] if constrained else [])]


def _lines_off_the_cells(model: Model) -> int:
    is_line = (model.corners[:, 1] >= 0) & (model.corners[:, 2] < 0)
    if not is_line.any():
        return 0
    lines = model.merged_nodes(model.corners[is_line, :2])
    near = np.flatnonzero(np.isin(model.merged_nodes(model.corners), lines).any(axis=1) & model.is_cell)
    edges = [block[:, HEXAHEDRON.edges] if block.shape[1] == 8 else side_ends(block) for block in model.blocks(near)]
    return int(
        (~np.isin(edge_keys(lines), np.concatenate([EMPTY, *(edge_keys(each).ravel() for each in edges)]))).sum()
    )

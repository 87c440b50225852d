"""Abaqus input files (decks). See "Input Syntax Rules" and "Assembly Definition" in its manual.

meshio refuses plane-strain and user elements, and silently misreads several parts or a moved instance.
"""

from pathlib import Path

import numpy as np

from at1sim.mesh.formats.abaqus.assembly import find_scopes
from at1sim.mesh.formats.abaqus.cards import Card
from at1sim.mesh.formats.abaqus.constraints import check_constraints, refuse_unread_keywords
from at1sim.mesh.formats.abaqus.deck import read_cards, read_deck_text, substitute_parameters
from at1sim.mesh.formats.abaqus.element_types import are_axisymmetric, element_types
from at1sim.mesh.formats.abaqus.groups import add_groups
from at1sim.mesh.formats.abaqus.layers import merge_layers
from at1sim.mesh.formats.abaqus.model import Model, build_model
from at1sim.mesh.formats.abaqus.sets import Sets
from at1sim.mesh.formats.errors import MeshError
from at1sim.mesh.formats.raw import RawMesh
from at1sim.mesh.formats.ucd import is_ucd, read_ucd

_LISTS = ("Node", "Element", "Nset", "Elset", "Surface")


def read_abaqus(path: Path) -> RawMesh:
    text = read_deck_text(path)
    if not text.strip():
        raise MeshError("the file is empty")
    if is_ucd(text):
        return read_ucd(text)
    cards = read_cards(path, text)
    if not cards:
        raise MeshError("it is neither an Abaqus deck nor a UCD mesh: no line begins with a keyword such as *Node")
    substitute_parameters(cards)
    notes: list[str] = []
    scopes = find_scopes(cards, notes)
    types = element_types(scopes)
    refuse_unread_keywords(cards)
    model = build_model(scopes, types, notes)
    _check_truncation(text, cards, model, notes)
    if model.is_user_element.any():
        model = merge_layers(model, notes)
    sets = Sets(model, notes)
    check_constraints(sets, notes)

    if not model.is_cell.any():
        raise MeshError("it has no triangles, quadrilaterals or solid cells: no *Element defines any")
    is_tool = model.is_tool & ~model.is_cell
    is_tool[is_tool] = ~model.nodes_of_cells()[model.merged_nodes(model.corners[is_tool, :3])].all(axis=1)
    if is_tool.any():
        notes.append(f"{is_tool.sum()} rigid or surface element(s) are not on the body, and were left out")
    cells = model.blocks(np.flatnonzero((model.corners[:, 2] >= 0) & ~is_tool))
    midsides = list(map(model.merged_nodes, model.midsides))
    raw = RawMesh(model.points, cells, higher_order=bool(midsides), midsides=midsides, notes=notes)
    raw.is_revolved = are_axisymmetric(scopes, types)
    add_groups(raw, sets)
    return raw


def _check_truncation(text: str, cards: list[Card], model: Model, notes: list[str]) -> None:
    """A deck without parts has no end mark, nor has an included file, so look for indirect signs."""
    last, orphans = cards[-1], int((~model.is_used).sum())
    if last.keyword == "Element" and not last.data:
        raise MeshError(f"the file is cut off: nothing follows {last}")
    if last.keyword == "Element" and orphans > 10 + 0.05 * len(model.points):
        raise MeshError("the file looks cut off: it ends among its elements, and many nodes belong to none")
    is_complete = any(card.keyword in ("End Assembly", "Step") for card in cards)
    stops_in_line = not is_complete and text[text.rfind("\n") + 1 :].strip()[:2] not in ("", "**")
    for card in cards:
        if (card.keyword in _LISTS and card.lacks_line_end) or (card is last and stops_in_line):
            notes.append(f"the last line of {card} has no line end. Check that the file is not cut off")
        elif card.keyword == "Element" and orphans and any(lines.ends_file for lines in card.data):
            notes.append(f"a file ends within {card}, and {orphans} node(s) belong to no element. It may be cut off")

"""Abaqus input files, by the "Input Syntax Rules" and "Assembly Definition" of its manual.

meshio is not used: it refuses plane-strain and user elements, and takes a file with several parts
or a moved instance without a word, giving the wrong body.
"""

from pathlib import Path

from at1sim.mesh.formats.abaqus import ucd
from at1sim.mesh.formats.abaqus.connections import check_connections, refuse_unread_keywords
from at1sim.mesh.formats.abaqus.element_types import element_types
from at1sim.mesh.formats.abaqus.endings import check_endings
from at1sim.mesh.formats.abaqus.includes import read_cards, text_of
from at1sim.mesh.formats.abaqus.layers import as_one_layer
from at1sim.mesh.formats.abaqus.model import model_of
from at1sim.mesh.formats.abaqus.names import add_groups
from at1sim.mesh.formats.abaqus.parameters import fill_in_parameters
from at1sim.mesh.formats.abaqus.scopes import scopes_of
from at1sim.mesh.formats.abaqus.sets import Sets
from at1sim.mesh.formats.raw import MeshFaultError, RawMesh


def read_abaqus(path: Path) -> RawMesh:
    text = text_of(path)
    if not text.strip():
        raise MeshFaultError("the file is empty")
    if ucd.is_ucd(text):
        return ucd.read_ucd(text)
    cards = read_cards(path, text)
    if not cards:
        raise MeshFaultError("it is neither an Abaqus deck nor a UCD mesh: no line begins with a keyword such as *Node")
    fill_in_parameters(cards)
    notes: list[str] = []
    scopes = scopes_of(cards, notes)
    types = element_types(scopes, notes)
    refuse_unread_keywords(cards)
    model = model_of(scopes, types, notes)
    check_endings(text, cards, model, notes)
    if model.is_users.any():
        model = as_one_layer(model, notes)
    sets = Sets(model, notes)
    check_connections(sets, notes)

    cells = [block for block in model.blocks() if block.shape[1] > 2]
    if not cells:
        raise MeshFaultError("it has no triangles or quadrilaterals: no *Element defines any")
    midsides = list(map(model.shared, model.midsides))
    raw = RawMesh(model.points, cells, higher_order=bool(midsides), midsides=midsides, notes=notes)
    add_groups(raw, sets)
    return raw

"""The members of a surface, coded as integers so that set operations apply to surfaces.

A code is 8 × row + part. The part is 0 to 5 for an element's side, 6 for the whole element, and 7 for a node.
"""

import re

import numpy as np

from at1sim.arrays import Indices
from at1sim.mesh.formats.abaqus.cards import Card
from at1sim.mesh.formats.abaqus.model import Model
from at1sim.mesh.formats.lookup import set_keys
from at1sim.mesh.formats.solids import face_table

_WHOLE, _NODE, _PARTS = 6, 7, 8
_FACES = face_table([[0, 1, 2, 3], [4, 7, 6, 5], [0, 4, 5, 1], [1, 5, 6, 2], [2, 6, 7, 3], [3, 7, 4, 0]])


def of_nodes(nodes: Indices) -> Indices:
    return _PARTS * nodes + _NODE


def of_elements(model: Model, elements: Indices, face: str, card: Card) -> Indices:
    counts, is_solid = model.corner_counts[elements], model.is_solid[elements]
    if re.fullmatch("[SE][1-6]", face):
        if (_side_counts(model, elements) < int(face[1])).any():
            raise card.error(f"it names the face {face} of an element that has fewer sides")
        return _PARTS * elements + int(face[1]) - 1
    if face in ("SPOS", "SNEG") and not is_solid.any():
        return _PARTS * elements + _WHOLE
    if face in ("END1", "END2"):
        return of_nodes(model.corners[elements[counts == 2], int(face[3]) - 1])
    if face not in ("", "EDGE"):
        raise card.error(f"a {'solid' if is_solid.any() else 'plane'} element has no face {face[:20]}")
    is_cell = model.is_cell[elements]
    free = np.intersect1d(_sides(model, elements[is_cell]), _free_sides(model))
    return np.union1d(free, _PARTS * elements[~is_cell] + _WHOLE)


def split(model: Model, codes: Indices) -> tuple[Indices, list[Indices], Indices]:
    """A surface's nodes, its edges and faces as blocks of nodes, and its whole elements."""
    rows, parts = np.divmod(codes, _PARTS)
    return model.merged_nodes(rows[parts == _NODE]), _nodes_of(model, codes[parts < _WHOLE]), rows[parts == _WHOLE]


def _side_counts(model: Model, elements: Indices) -> Indices:
    counts = model.corner_counts[elements]
    return np.where(model.is_solid[elements], (_FACES[:, :, 0] >= 0).sum(axis=1)[counts], counts)


def _sides(model: Model, elements: Indices) -> Indices:
    return (_PARTS * elements[:, None] + np.arange(6))[np.arange(6) < _side_counts(model, elements)[:, None]]


def _nodes_of(model: Model, sides: Indices) -> list[Indices]:
    """The edges of those that are plane, and the faces of those that are solid."""
    rows, parts = np.divmod(sides, _PARTS)
    counts, is_solid = model.corner_counts[rows], model.is_solid[rows]
    ends = (parts[~is_solid, None] + np.arange(2)) % counts[~is_solid, None]
    edges = model.corners[rows[~is_solid, None], ends]
    faces = model.corners[rows[is_solid, None], _FACES[counts[is_solid], parts[is_solid]]]
    return [model.merged_nodes(edges), model.merged_nodes(faces)]


def _free_sides(model: Model) -> Indices:
    """The sides on the boundary. Coincident cells of different layers count as one."""
    sides = _sides(model, np.flatnonzero(model.is_cell))
    cell = set_keys(model.merged_nodes(model.corners))[sides // _PARTS]
    keys = np.concatenate(list(map(set_keys, _nodes_of(model, sides))))
    _, first, side = np.unique(keys, return_index=True, return_inverse=True)
    is_between_cells = np.bincount(side, weights=cell != cell[first[side]]) > 0
    return sides[~is_between_cells[side]]

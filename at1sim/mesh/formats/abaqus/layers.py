"""Decks for user subroutines overlay a layer of elements for each field, and one more for plotting.

Layers on the same nodes are duplicate cells, which are dropped later. A layer with nodes of its own is matched
cell by cell, since matching nodes by position would close a slit.
"""

from dataclasses import replace

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.formats.abaqus.model import Model
from at1sim.mesh.formats.errors import MeshError, near
from at1sim.mesh.formats.raw import EMPTY
from at1sim.mesh.specimen import connected_components

_TOLERANCE = 0.01  # of the smallest cell, as the script that adds a layer may round its coordinates


def merge_layers(model: Model, notes: list[str]) -> Model:
    return _without_dummies(replace(model, representative=_match_layer_nodes(model, notes)), notes)


def _without_dummies(model: Model, notes: list[str]) -> Model:
    """Drop unconnected dummy elements. Decks add one since a coupled step needs a built-in coupled element."""
    is_alone_in_card = np.bincount(model.origin)[model.origin] == 1
    lone = np.flatnonzero(is_alone_in_card & ~model.is_user_element & model.is_cell)
    if not len(lone):
        return model
    corners = model.merged_nodes(model.corners)
    nodes = np.sort(corners, axis=1)
    nodes = nodes[np.diff(nodes, axis=1, prepend=-1) > 0]  # a solid may repeat a corner
    uses = np.append(np.bincount(nodes), 1)  # the last is for −1
    dummies = lone[(uses[corners[lone]] == 1).all(axis=1)]
    for point in model.points[corners[dummies[:1], 0], : 2 + model.is_solid.any()]:
        where = ", ".join(f"{value:g}" for value in point)
        notes.append(f"{len(dummies)} lone element(s) are joined to nothing, as at ({where}), and were left out")
    return replace(model, corners=np.where(np.isin(np.arange(len(corners)), dummies)[:, None], -1, model.corners))


def _match_layer_nodes(model: Model, notes: list[str]) -> Indices:
    """The node that each node is merged into. Empty if none is merged."""
    cells = np.flatnonzero(model.is_cell)
    corners = model.corners[cells, : 8 if model.is_solid.any() else 4]
    corners = np.where(corners < 0, corners[:, :1], corners)
    components = _lowest_in_component(corners, len(model.points))[corners[:, 0]]
    if (components == components[:1]).all():
        return EMPTY
    lower, upper, links = _stacked(model.points, corners)
    if not len(links := links[links[:, 0] != links[:, 1]]):
        return EMPTY
    representative = _lowest_in_component(links, len(model.points))

    layer = 2 * model.origin[cells] + np.isin(np.arange(len(cells)), upper)
    stacked = np.union1d(lower, upper)
    members = np.unique(layer[stacked, None] << 32 | corners[stacked])
    merged = np.sort(members >> 32 << 32 | representative[members & 0xFFFFFFFF])
    for node in merged[1:][np.diff(merged) == 0][:1] & 0xFFFFFFFF:
        where = near(model.points[node, : 2 + model.is_solid.any()])
        raise MeshError(f"its stacked layers differ: one is cut {where}, and another is not")
    notes.append("its layers of elements lie on separate nodes at the same places, and were taken once")
    return representative


def _stacked(points: Floats, corners: Indices) -> tuple[Indices, Indices, Indices]:
    """The pairs of coincident cells, and the pairs of their nodes."""
    from scipy.spatial import KDTree

    positions = points[corners]
    low, high = positions.min(axis=1), positions.max(axis=1)
    tolerance = _TOLERANCE * (high - low).max(axis=1).min()
    tree = KDTree((low + high) / 2, balanced_tree=False)
    lower, upper = tree.query_pairs(tolerance, output_type="ndarray").T
    facing = np.empty((len(lower), corners.shape[1]), dtype=np.int64)
    is_stacked = np.ones(len(lower), dtype=bool)
    beneath = positions[lower]
    for corner in range(corners.shape[1]):
        gaps = ((beneath - positions[upper, corner, None]) ** 2).sum(axis=2)
        facing[:, corner] = corners[lower, gaps.argmin(axis=1)]
        is_stacked &= gaps.min(axis=1) <= tolerance**2
    links = np.column_stack([facing[is_stacked].ravel(), corners[upper[is_stacked]].ravel()])
    return lower[is_stacked], upper[is_stacked], links


def _lowest_in_component(linked: Indices, count: int) -> Indices:
    component = connected_components(linked, count)
    return np.unique(component, return_index=True)[1][component]

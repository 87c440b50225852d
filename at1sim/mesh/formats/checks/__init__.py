"""Validity checks for a mesh of any format. Here, the boundary of a plane one: overlaps, hanging and unmerged nodes."""

import numpy as np

from at1sim.arrays import Indices, Mask
from at1sim.mesh.formats.checks.boundary import CONTACT_TOLERANCE, FEW_CELLS, KEPT_APART, BoundaryEdges
from at1sim.mesh.formats.checks.contacts import Contacts, classify_seams, find_contacts
from at1sim.mesh.formats.checks.slivers import check_slivers
from at1sim.mesh.formats.checks.winding import winding_numbers
from at1sim.mesh.formats.errors import MeshError, discontinuous, nonconforming, overlap
from at1sim.mesh.specimen import Specimen, connected_components


def check_boundary(specimen: Specimen) -> list[str]:
    """Refuse overlaps and non-conforming interfaces, and warn of other cuts. `check_cells` must have passed."""
    boundary = BoundaryEdges.of(specimen)
    for edge in np.flatnonzero(boundary.size <= 0)[:1]:
        where = boundary.near(boundary.start[edge], edge)
        raise MeshError(f"the mesh is tangled: two corners of a cell coincide {where}")
    contacts, unpaired = find_contacts(boundary)
    if len(boundary.points) == specimen.cells.size and len(specimen.cells) > FEW_CELLS and contacts.is_facing.any():
        raise discontinuous()
    facing = contacts.where(contacts.is_facing)
    seams = classify_seams(boundary, facing)
    loops = boundary.loop[boundary.ends[contacts.edges, 0]]
    separates_bodies = loops[:, 0] != loops[:, 1]
    is_cut = separates_bodies.copy()
    is_cut[contacts.is_facing] |= seams.is_closed
    cluster = _cluster_nodes(boundary, contacts, is_cut)

    explained = facing.edges[seams.is_slit | (seams.is_closed & facing.is_matched)]
    notes = check_slivers(boundary, np.setdiff1d(unpaired, explained), cluster)
    _check_winding_numbers(boundary, contacts, unpaired, cluster)
    if duplicates := len(cluster) - len(np.unique(cluster)):
        edge = int(np.argmax(np.bincount(cluster)[cluster[boundary.ends[:, 0]]] > 1))
        where = boundary.near(boundary.start[edge], edge)
        notes.append(f"{duplicates} node(s) coincide with others. {KEPT_APART}, {where}")
    for pair in np.flatnonzero(seams.is_closed & ~facing.is_matched)[:1]:
        where = boundary.near(facing.position[pair], facing.edges[pair, 1])
        notes.append(f"the faces of a slit coincide {where}, but are meshed differently. {KEPT_APART}")
    for pair in np.flatnonzero(separates_bodies & ~contacts.are_near.any(axis=(1, 2)))[:1]:
        where = boundary.near(contacts.position[pair], contacts.edges[pair, 1])
        notes.append(f"two bodies touch {where} without sharing a node. {KEPT_APART}")
    return notes


def _cluster_nodes(boundary: BoundaryEdges, contacts: Contacts, is_cut: Mask) -> Indices:
    """Label the nodes so that coincident ones share a label: to round-off, or to the tolerance across a cut."""
    pair, first, second = np.nonzero(contacts.are_near)
    links = boundary.ends[contacts.edges[pair], np.column_stack([first, second])]
    coincide = is_cut[pair] | (abs(boundary.points[links[:, 0]] - boundary.points[links[:, 1]]) <= boundary.round_off)
    return connected_components(links[coincide], len(boundary.points))


def _check_winding_numbers(boundary: BoundaryEdges, contacts: Contacts, unpaired: Indices, cluster: Indices) -> None:
    """Refuse overlaps: the boundary's winding number about a point is the count of cells that cover it.

    No edges cross, so it is enough to test beside one edge of each loop, and wherever edges meet.
    """
    ends = cluster[boundary.ends]
    free = np.setdiff1d(unpaired, contacts.edges[contacts.is_facing])
    loop = connected_components(ends[free], len(cluster))[ends[free, 0]]
    at_junction = (np.bincount(ends[unpaired, 0], minlength=len(cluster))[ends[free]] > 1).any(axis=1)
    edges = np.union1d(free[np.unique(loop, return_index=True)[1]], free[at_junction | np.isin(free, contacts.edges)])
    middle = (boundary.start[edges] + boundary.end[edges]) / 2
    probes = middle + CONTACT_TOLERANCE * (boundary.centre[edges] - middle)
    start, end = boundary.start[unpaired], boundary.end[unpaired]
    for probe in np.flatnonzero(winding_numbers(start, end, probes) > 1)[:1]:
        where = boundary.near(middle[probe], edges[probe])
        is_shallow = winding_numbers(start, end, boundary.centre[edges]).max() == 1
        raise nonconforming(f"{where}, where cells overlap a little") if is_shallow else overlap(where)

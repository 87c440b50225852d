"""Validity checks on the boundary of a solid mesh: overlaps, interfaces that do not conform, and unmerged nodes.

Faces whose nodes coincide in pairs are a slit, and are set aside. No others may cross, or touch face to face.
"""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.mesh.formats.checks.boundary import CONTACT_TOLERANCE, FEW_CELLS, KEPT_APART
from at1sim.mesh.formats.checks.faces import BoundaryFaces, near_triangles, unit_normals
from at1sim.mesh.formats.checks.intersection import tetrahedra_overlap, winding_number
from at1sim.mesh.formats.errors import MeshError, discontinuous, nonconforming, overlap
from at1sim.mesh.formats.lookup import Lookup, set_keys
from at1sim.mesh.measures import side_vectors
from at1sim.mesh.specimen import Specimen, connected_components

_OPPOSED = -0.9  # the greatest cosine between the normals of faces that face each other
_SAGITTA = 0.25  # the most that a curved interface stands off a flat face, as a share of that face's width
_SHALLOW = 0.5  # the share of two cells that may overlap where such an interface does not conform
_TWINS = 8  # enough neighbours to link all the nodes in one place


class _Contacts(NamedTuple):
    """Points of one face that lie over another face, and within its margin."""

    faces: Indices  # (contacts, 2): the face beneath, and the point's own
    node: Indices  # −1 for the middle of a triangle
    position: Floats
    gap: Floats  # negative inside the material
    is_opposed: Mask


def check_surface(specimen: Specimen, sides: Lookup) -> list[str]:
    """Refuse overlaps and non-conforming interfaces, and warn of other cuts. `check_cells` must have passed."""
    boundary = BoundaryFaces.of(specimen, sides)
    for face in np.flatnonzero(~(boundary.size > 0))[:1]:
        where = boundary.near(boundary.corners[face].mean(axis=0), face)
        raise MeshError(f"the mesh is tangled: two corners of a cell coincide {where}")
    cluster, coincident = _cluster_nodes(boundary)
    matched = Lookup(set_keys(cluster[boundary.nodes]))
    if len(boundary.points) == specimen.cells.size and len(specimen.cells) > FEW_CELLS and len(matched.pairs):
        raise discontinuous()
    for face in matched.pairs[boundary.normal[matched.pairs].prod(axis=1).sum(axis=1) > 0, 0][:1]:
        raise overlap(boundary.near(boundary.centre[face], face), 3)

    # The nodes where bodies meet. A face with no others may be a chord of a curved interface.
    least, most = np.full(len(cluster), boundary.body.max()), np.zeros(len(cluster), dtype=np.int64)
    np.minimum.at(least, cluster[boundary.nodes], boundary.body[:, None])
    np.maximum.at(most, cluster[boundary.nodes], boundary.body[:, None])
    is_joint = (least != most)[cluster]
    triangles, face = boundary.triangles(np.flatnonzero(matched.is_alone))
    contacts = _find_contacts(boundary, triangles, face, is_joint)
    notes = _check_bodies_in_contact(boundary, contacts, is_joint) + _check_seams(boundary, contacts, cluster)
    assembly = connected_components(boundary.body[matched.pairs], boundary.body.max() + 1)[boundary.body]
    _check_nesting(boundary, triangles, face, assembly[face])

    if duplicates := len(coincident) - len(np.unique(coincident)):
        first, corner = np.argwhere(np.bincount(coincident)[coincident[boundary.nodes]] > 1)[0]
        where = boundary.near(boundary.corners[first, corner], first)
        notes.insert(0, f"{duplicates} node(s) coincide with others. {KEPT_APART}, {where}")
    return notes


def _cluster_nodes(boundary: BoundaryFaces) -> tuple[Indices, Indices]:
    """Two labels for each node: one shared with those within the tolerance, and one with those across a cut.

    The faces of a sharp notch are within the tolerance, but are no cut: they are of one body, and truly apart.
    """
    from scipy.spatial import KDTree

    count, tree = len(boundary.points), KDTree(boundary.points)
    size, body = np.full(count, np.inf), np.empty(count, dtype=np.int64)
    np.minimum.at(size, boundary.nodes, boundary.size[:, None])
    body[boundary.nodes] = boundary.body[:, None]
    crowded = np.flatnonzero(tree.query(boundary.points, k=2)[0][:, 1] <= CONTACT_TOLERANCE * size)
    distance, other = (each.ravel() for each in tree.query(boundary.points[crowded], k=min(_TWINS, count)))
    links = np.column_stack([crowded.repeat(min(_TWINS, count)), other])
    least = size[links].min(axis=1)
    is_near = distance <= CONTACT_TOLERANCE * least
    is_cut = (distance <= boundary.rounding_gap(least)) | (body[links[:, 0]] != body[links[:, 1]])
    return connected_components(links[is_near], count), connected_components(links[is_near & is_cut], count)


def _find_contacts(boundary: BoundaryFaces, triangles: Floats, face: Indices, is_joint: Mask) -> _Contacts:
    """Refuses triangles that cross: then the tetrahedra between them and their cells' centres overlap."""
    width = np.sqrt(np.linalg.norm(side_vectors(boundary.corners), axis=1))
    margin = np.where(is_joint[boundary.nodes].all(axis=1), _SAGITTA * width, CONTACT_TOLERANCE * boundary.size)[face]
    cones, normal = np.concatenate([triangles, boundary.centre[face, None]], axis=1), unit_normals(triangles)
    # Each triangle of a square's fan answers for one of the square's nodes.
    nodes = boundary.nodes[face] if boundary.nodes.shape[1] == 3 else boundary.nodes[face[::4]].reshape(-1, 1)
    samples = np.concatenate([triangles.mean(axis=1, keepdims=True), boundary.points[nodes]], axis=1)
    nodes = np.column_stack([np.full(len(face), -1), nodes])

    def contacts_of(beneath: Indices, own: Indices) -> _Contacts:
        gap = np.einsum("psj,pj->ps", samples[own] - triangles[beneath, :1], normal[beneath])
        is_close = (gap <= margin[beneath, None]) & (gap >= -CONTACT_TOLERANCE * boundary.size[face[beneath], None])
        is_close[:, 1:] &= (boundary.body[face[beneath]] != boundary.body[face[own]])[:, None]
        pair, sample = np.nonzero(is_close)
        rays = triangles[beneath[pair]] - samples[own[pair], sample, None]
        areas = np.einsum("pcj,pj->pc", np.cross(rays, np.roll(rays, -1, axis=1)), normal[beneath[pair]])
        is_over = areas.min(axis=1) >= -1e-6 * areas.sum(axis=1)
        pair, sample = pair[is_over], sample[is_over]
        beneath, own = beneath[pair], own[pair]
        is_opposed = (normal[beneath] * normal[own]).sum(axis=1) < _OPPOSED
        faces = face[np.column_stack([beneath, own])]
        return _Contacts(faces, nodes[own, sample], samples[own, sample], gap[pair, sample], is_opposed)

    found, shallow = [contacts_of(face[:0], face[:0])], []
    for pairs in near_triangles(triangles, margin, boundary.patch[face]):
        pairs = pairs[_differ(boundary.cell[face[pairs]])]
        crossing = pairs[tetrahedra_overlap(cones[pairs], 2 * CONTACT_TOLERANCE)]
        for first, _ in crossing[tetrahedra_overlap(cones[crossing], _SHALLOW)][:1]:
            raise overlap(boundary.near(samples[first, 0], face[first]), 3)
        shallow += crossing[:1, 0].tolist()
        found += [contacts_of(*pairs.T), contacts_of(*pairs.T[::-1])]
    for first in shallow[:1]:
        raise nonconforming(f"{boundary.near(samples[first, 0], face[first])}, where cells overlap a little", 3)
    return _Contacts(*map(np.concatenate, zip(*found, strict=True)))


def _check_bodies_in_contact(boundary: BoundaryFaces, contacts: _Contacts, is_joint: Mask) -> list[str]:
    """Refuse two bodies that meet face to face, and warn of any that touch otherwise."""
    is_loose = (contacts.node >= 0) & ~is_joint[contacts.node]
    touches = is_loose & (contacts.gap <= CONTACT_TOLERANCE * boundary.size[contacts.faces].min(axis=1))
    is_interface = _differ(boundary.body[contacts.faces]) & contacts.is_opposed & ((contacts.node < 0) | touches)
    for at in np.flatnonzero(is_interface)[:1]:
        raise nonconforming(boundary.near(contacts.position[at], contacts.faces[at, 1]), 3)
    return [
        f"two bodies touch {boundary.near(contacts.position[at], contacts.faces[at, 1])} without sharing a node. "
        + KEPT_APART
        for at in np.flatnonzero(touches)[:1]
    ]


def _check_seams(boundary: BoundaryFaces, contacts: _Contacts, cluster: Indices) -> list[str]:
    """A seam is a connected run of one body's faces that face each other. With any width it is a notch.

    With none, it is a slit if it has doubled nodes, as at a mouth. Otherwise it is an interface that does not conform.
    """
    size = boundary.size[contacts.faces].min(axis=1)
    facing = np.flatnonzero(contacts.is_opposed & (contacts.node < 0) & (contacts.gap <= CONTACT_TOLERANCE * size))
    nodes = boundary.nodes[contacts.faces[facing]].reshape(-1, 2 * boundary.nodes.shape[1])
    seam = connected_components(nodes, len(cluster))[nodes[:, 0]]

    def anywhere(holds: Mask | np.bool_) -> Mask:
        return np.bincount(seam, holds)[seam] > 0

    gap, rounding = contacts.gap[facing], boundary.rounding_gap(size[facing])
    is_closed = anywhere(gap < -rounding) | ~anywhere(gap > rounding)
    has_mouth = anywhere((np.bincount(cluster)[cluster[nodes]] > 1).any(axis=1))
    for at in facing[is_closed & ~has_mouth][:1]:
        raise nonconforming(boundary.near(contacts.position[at], contacts.faces[at, 1]), 3)
    return [
        f"the faces of a slit coincide {boundary.near(contacts.position[at], contacts.faces[at, 1])}, "
        f"but are meshed differently. {KEPT_APART}"
        for at in facing[is_closed][:1]
    ]


def _check_nesting(boundary: BoundaryFaces, triangles: Floats, face: Indices, assembly: Indices) -> None:
    """Refuse a body inside another. No faces cross, so one point of each tells. Bodies that abut count as one."""
    order = np.argsort(assembly, kind="stable")
    starts = np.unique(assembly[order], return_index=True)[1]
    probed = face[order[starts]]
    probes = boundary.centre[probed]
    for own, surface in enumerate(np.split(triangles[order], starts[1:]) if len(starts) > 1 else ()):
        is_near = ((probes > surface.min(axis=(0, 1))) & (probes < surface.max(axis=(0, 1)))).all(axis=1)
        for other in np.flatnonzero(is_near):
            if other != own and winding_number(surface, probes[other]) > 0.5:
                raise overlap(boundary.near(probes[other], probed[other]), 3)


def _differ(pairs: Indices) -> Mask:
    return pairs[:, 0] != pairs[:, 1]

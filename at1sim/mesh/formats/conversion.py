"""From a raw mesh to a specimen: one kind of cell, each with a positive volume, checked, and with its groups.

Coincident nodes are never merged, because a slit may have no width.
"""

from dataclasses import replace

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.curves import parabolas, union
from at1sim.mesh.formats.checks import check_boundary
from at1sim.mesh.formats.checks.cells import check_cells, place_of
from at1sim.mesh.formats.checks.surface import check_surface
from at1sim.mesh.formats.errors import MeshError
from at1sim.mesh.formats.groups import GroupFinder, with_groups
from at1sim.mesh.formats.lookup import set_keys, side_lookup
from at1sim.mesh.formats.raw import RawMesh, all_cells, of_dimension, padded_cells, require_nodes
from at1sim.mesh.formats.tetrahedra import curved_diagonals, tetrahedra_if_mixed
from at1sim.mesh.formats.triangulation import triangulate_if_mixed
from at1sim.mesh.measures import ordered_tetrahedra, signed_volumes
from at1sim.mesh.reference_cells import TETRAHEDRON, reference_cell
from at1sim.mesh.specimen import Curves, Specimen, edge_keys

_FLAT = 1e-6  # out-of-plane spread, as a fraction of the extent


def specimen_from(raw: RawMesh) -> Specimen:
    if not raw.cell_blocks or not len(raw.points):
        raise MeshError(
            "it has no triangles, quadrilaterals or solid cells with their nodes. "
            "If it holds only tags, give it as mesh.tags"
        )
    require_nodes(raw)
    repeated, is_solid = all_cells(raw), raw.dimension == 3
    is_used = np.zeros(len(raw.points), dtype=bool)
    is_used[repeated] = True
    number = np.where(is_used, np.cumsum(is_used, dtype=np.int64) - 1, -1)
    notes = list(raw.notes)
    midsides = np.concatenate([np.empty((0, 3), dtype=np.int64), *raw.midsides])
    places = _coordinates(raw, np.concatenate([raw.points[is_used], raw.points[midsides[:, 2]]]), notes)
    points, middles = np.split(places, [is_used.sum()])

    repeated = number[repeated]
    keys = set_keys(repeated)
    first = np.sort(np.unique(keys, return_index=True)[1])
    listed = repeated[first]
    if len(first) < len(repeated) and not raw.repeats_cells:
        notes.append(f"{len(repeated) - len(first)} cell(s) repeat the nodes of another, and were taken once")
    if is_solid:
        points, cells, origin = tetrahedra_if_mixed(points, listed)
    else:
        cells, origin = triangulate_if_mixed(points, padded_cells(listed))
    curves = _curves(points, cells, number[midsides[:, :2]], middles)
    if raw.higher_order:
        notes.append("its higher-order cells were reduced to their corners" + _note_on_curves(raw, curves))
    if cut := int((np.bincount(origin) > 1).sum()):
        notes.append(_note_on_cutting(cut, is_solid))
        curves = union(curves, curved_diagonals(points, listed, curves)) if is_solid and len(curves) else curves

    bare = Specimen(points, _oriented(points, cells), curves=curves)
    sides = side_lookup(bare)
    check_cells(bare, sides)
    notes += check_surface(bare, sides) if is_solid else check_boundary(bare)
    find = GroupFinder(bare, number, sides, keys[first][origin])
    if is_solid and (shells := find.sides(of_dimension(raw.blocks, 2))[1]):
        raise MeshError(
            f"{len(shells)} triangle(s) or quadrilateral(s) are no face of a solid cell, "
            f"{place_of(raw.points, shells)}. at1sim has no shells, so delete them. In Gmsh, see that every volume "
            "is meshed and in a Physical Volume, and join an inner surface to its volume with BooleanFragments"
        )
    return with_groups(replace(bare, notes=tuple(notes)), raw, find)


def _oriented(points: Floats, cells: Indices) -> Indices:
    if reference_cell(points.shape[1], cells.shape[1]) is TETRAHEDRON:
        return ordered_tetrahedra(points, cells)
    mirrored = np.roll(cells, 4, axis=1) if points.shape[1] == 3 else cells[:, ::-1]
    return np.where(signed_volumes(points, cells)[:, None] < 0, mirrored, cells)


def _curves(points: Floats, cells: Indices, ends: Indices, middles: Floats) -> Curves:
    is_in_body = (ends >= 0).all(axis=1)
    curves = union(parabolas(points, ends[is_in_body], middles[is_in_body]))
    beside = cells[np.isin(cells, curves.ends).any(axis=1)]
    edges = beside[:, reference_cell(points.shape[1], cells.shape[1]).edges]
    return curves[np.isin(edge_keys(curves.ends), edge_keys(edges))]


def _note_on_cutting(count: int, is_solid: bool) -> str:
    if not is_solid:
        return f"it mixes cell types, so its {count} quadrilaterals were cut into triangles"
    return (
        f"its cells are not all hexahedra or all tetrahedra, so {count} were cut into tetrahedra, "
        "which are stiffer in bending"
    )


def _note_on_curves(raw: RawMesh, curves: Curves) -> str:
    if not raw.midsides:
        return ". Only second-order cells keep their curves" + ", so name any in mesh.curved" * (raw.dimension == 2)
    return f", and refinement follows their {len(curves)} curved edge(s)" if len(curves) else ""


def _coordinates(raw: RawMesh, points: Floats, notes: list[str]) -> Floats:
    """Three for a solid, and otherwise those in the plane of the mesh."""
    if not (abs(points) < 1e60).all():
        raise MeshError("a node's coordinate is not a finite number")
    if raw.dimension == 3:
        if points.shape[1] < 3:
            raise MeshError("it has solid cells, but its nodes have no z")
        return np.ascontiguousarray(points, dtype=float)
    spans = np.ptp(points, axis=0)
    if len(spans) == 2 or spans[2] <= _FLAT * spans.max():
        return np.ascontiguousarray(points[:, :2], dtype=float)
    if spans.min() <= _FLAT * spans.max():
        kept = int(spans[0] < spans[1])
        notes.append(f"it lies in the {'xy'[kept]}z plane, so its {'xy'[kept]} is taken as x, and its z as y")
        return np.ascontiguousarray(points[:, [kept, 2]], dtype=float)
    spreads = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    is_flat = spreads[-1] <= _FLAT * spreads[0]
    raise MeshError(
        f"the mesh is {'flat but tilted, and so ' * bool(is_flat)}three-dimensional: z runs from "
        f"{points[:, 2].min():g} to {points[:, 2].max():g}. But it has no solid cells, and at1sim has no shells: "
        f"a plane mesh must lie in the xy, xz or yz plane. {raw.if_no_solids}"
    )

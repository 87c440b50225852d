"""From a raw mesh to a specimen: one cell type, counter-clockwise, checked, and with its groups.

Coincident nodes are never merged, because a slit may have no width.
"""

from dataclasses import replace

import numpy as np

from at1sim.arrays import Floats
from at1sim.mesh.curves import parabolas, union
from at1sim.mesh.formats.checks import check_boundary, check_cells
from at1sim.mesh.formats.errors import MeshError
from at1sim.mesh.formats.groups import GroupFinder, with_groups
from at1sim.mesh.formats.raw import RawMesh, cell_keys, padded_cells, require_nodes
from at1sim.mesh.formats.triangulation import triangulate_if_mixed
from at1sim.mesh.measures import signed_volumes
from at1sim.mesh.specimen import Curves, Specimen, edge_keys, side_ends

_FLAT = 1e-6  # out-of-plane spread, as a fraction of the extent


def specimen_from(raw: RawMesh) -> Specimen:
    blocks = [block for block in raw.blocks if len(block)]
    if not blocks or not len(raw.points):
        raise MeshError(
            "it has no triangles or quadrilaterals with their nodes. If it holds only tags, give it as mesh.tags"
        )
    require_nodes(raw)
    is_used = np.zeros(len(raw.points), dtype=bool)
    for block in blocks:
        is_used[block] = True
    number = np.where(is_used, np.cumsum(is_used, dtype=np.int64) - 1, -1)
    notes = list(raw.notes)
    midsides = np.concatenate([np.empty((0, 3), dtype=np.int64), *raw.midsides])
    in_plane = _project_to_plane(np.concatenate([raw.points[is_used], raw.points[midsides[:, 2]]]), notes)
    points, middles = np.split(in_plane, [is_used.sum()])

    repeated = np.concatenate([padded_cells(number[block]) for block in blocks])
    keys = cell_keys(repeated, len(points))
    first = np.sort(np.unique(keys, return_index=True)[1])
    cells, origin = triangulate_if_mixed(points, repeated[first])
    if len(first) < len(repeated) and not raw.repeats_cells:
        notes.append(f"{len(repeated) - len(first)} cell(s) repeat the nodes of another, and were taken once")
    ends = number[midsides[:, :2]]
    is_side = np.isin(edge_keys(ends), edge_keys(side_ends(cells))) if len(ends) else np.empty(0, dtype=bool)
    curves = union(parabolas(points, ends[is_side], middles[is_side]))
    if raw.higher_order:
        notes.append("its higher-order cells were reduced to their corners" + _note_on_curves(raw, curves))
    if len(cells) > len(first):
        notes.append(f"it mixes cell types, so its {len(cells) - len(first)} quadrilaterals were cut into triangles")
    clockwise = signed_volumes(points, cells) < 0
    cells[clockwise] = cells[clockwise, ::-1]
    bare = Specimen(points, cells, curves=curves)
    check_cells(bare)
    notes += check_boundary(bare)
    return with_groups(replace(bare, notes=tuple(notes)), raw, GroupFinder(bare, number, keys[first][origin]))


def _note_on_curves(raw: RawMesh, curves: Curves) -> str:
    if not raw.midsides:
        return ". Only second-order cells keep their curves, so name any in mesh.curved"
    return f", and refinement follows their {len(curves)} curved edge(s)" if len(curves) else ""


def _project_to_plane(points: Floats, notes: list[str]) -> Floats:
    if not (abs(points) < 1e60).all():
        raise MeshError("a node's coordinate is not a finite number")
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
        f"{points[:, 2].min():g} to {points[:, 2].max():g}. It must lie in the xy, xz or yz plane"
    )

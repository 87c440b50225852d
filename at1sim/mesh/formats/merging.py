"""Merging the pieces of a partitioned mesh, and merging tags from other files or grids into a mesh."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.formats.errors import MeshError, near
from at1sim.mesh.formats.lookup import set_keys
from at1sim.mesh.formats.raw import EMPTY, RawMesh, all_cells, of_dimension, require_nodes
from at1sim.mesh.formats.solids import sides_of

_TOLERANCE = 5e-7  # of the extent, as one of two files may be in single precision


def merge_pieces(pieces: list[RawMesh], labels: list[Indices] | None = None) -> RawMesh:
    """Nodes of different pieces are merged by global label if the file has these, and else by position."""
    if len(pieces) == 1:
        return pieces[0]
    for piece in pieces:
        require_nodes(piece)
    points, sizes = np.concatenate([_xyz(piece.points) for piece in pieces]), [len(p.points) for p in pieces]
    merged = RawMesh(points, repeats_cells=True)
    number: Indices
    if all(np.array_equal(piece.points, pieces[0].points) for piece in pieces):
        merged.points, number = pieces[0].points, np.tile(np.arange(sizes[0]), len(pieces))
    else:
        is_labelled = labels is not None and _are_global(points, np.concatenate(labels))
        keys = np.concatenate(labels)[:, None] if labels and is_labelled else points + 0.0  # + 0.0 makes −0 into 0
        _, first, position = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        number = _merge_across_pieces(points, first[position.ravel()], np.repeat(np.arange(len(pieces)), sizes))
        if not is_labelled and (count := int((number != np.arange(len(number))).sum())):
            merged.notes.append(
                f"its {len(pieces)} pieces were joined at {count} node(s) that coincide. "
                "That closes any slit of no width between two pieces"
            )
    for piece, own in zip(pieces, np.split(number, np.cumsum(sizes)[:-1]), strict=True):
        piece = _renumbered(piece, own)
        merged.blocks += piece.blocks
        merged.midsides += piece.midsides
        merged.higher_order |= piece.higher_order
        merged.notes += [note for note in piece.notes if note not in merged.notes]
        _add_groups(merged, piece)
    return merged


def _are_global(points: Floats, labels: Indices) -> bool:
    """Whether the labels number the whole mesh, and not each piece by itself."""
    _, first, label = np.unique(labels, return_index=True, return_inverse=True)
    is_shared = len(first) < len(labels)
    return is_shared and bool(abs(points - points[first[label]]).max() <= 1e-9 * np.ptp(points, axis=0).max())


def _merge_across_pieces(points: Floats, first: Indices, piece: Indices) -> Indices:
    """`first` is the first node that each coincides with. Nodes of one piece stay apart: they are a slit's."""
    is_shared = np.isin(first, first[piece != piece[first]])
    pairs = np.column_stack([first, piece])[is_shared]
    distinct, count = np.unique(pairs, axis=0, return_counts=True)
    for node in distinct[count > 1, 0][:1]:
        raise MeshError(
            f"its pieces meet on a slit {near(points[node, : 2 + bool(np.ptp(points[:, 2]))])}, and the file does "
            "not say which face joins which. Write the mesh as one piece"
        )
    return np.where(is_shared, first, np.arange(len(first)))


def with_tags(mesh: RawMesh, sources: dict[str, RawMesh]) -> RawMesh:
    """Add the groups of sources that `renumber_tags` has prepared. A name that clashes gets its source as prefix."""
    parts = {"mesh" if "mesh" not in sources else "mesh.file": mesh} | sources
    result = replace(mesh, named=defaultdict(list), node_sets={})
    owners: dict[tuple[str, int], dict[bytes, str]] = defaultdict(dict)
    for label, part in parts.items():
        _add_groups(result, part)
        for name, blocks in part.named.items():
            for dimension in range(4):
                if keys := list(map(set_keys, of_dimension(blocks, dimension))):
                    owners[name, dimension].setdefault(np.unique(np.concatenate(keys)).tobytes(), label)
    for (name, _), labels in owners.items():
        if len(labels) > 1:
            choices = " or ".join(f"'{label}:{name}'" for label in labels.values())
            result.ambiguous[name] = f"more than one file or grid has it. Write {choices}"
            result.named.pop(name, None)
            result.named |= {f"{label}:{name}": parts[label].named[name] for label in labels.values()}
    return result


def renumber_tags(mesh: RawMesh, tags: RawMesh) -> RawMesh:
    """The tags in the mesh's node numbering. Tags with no points of their own are taken to use it already."""
    own, points = _xyz(tags.points), _xyz(mesh.points)
    tolerance = _TOLERANCE * float(np.ptp(points, axis=0).max())
    has_its_points = own.shape == points.shape and bool((abs(own - points) <= tolerance).all())
    if len(own) and not has_its_points:
        require_nodes(tags)
        tags = _renumbered(tags, _match_nodes(mesh, tags, tolerance))
    tags = replace(tags, points=mesh.points)
    require_nodes(tags)
    cells = all_cells(mesh)
    tagged = [block for blocks in tags.named.values() for block in blocks]
    # A file with the mesh's own points may hold lines outside the body, as Gmsh's do.
    known = {mesh.dimension: cells}
    if not has_its_points:
        known[mesh.dimension - 1] = sides_of(cells)
    for dimension, rows in ({3: cells[:0]} | known).items():
        if blocks := of_dimension(tagged, dimension):
            is_known = np.isin(np.concatenate(list(map(set_keys, blocks))), set_keys(rows))
            for unknown in np.flatnonzero(~is_known)[:1]:
                middle = np.concatenate([points[block].mean(axis=1) for block in blocks])[unknown]
                what = "a cell" if dimension >= mesh.dimension else "a face" if dimension == 2 else "an edge"
                raise _mismatch(what, middle[: mesh.dimension])
    return tags


def _match_nodes(mesh: RawMesh, tags: RawMesh, tolerance: float) -> Indices:
    from scipy.spatial import KDTree

    blocks = [*(block for blocks in tags.named.values() for block in blocks), *tags.node_sets.values()]
    wanted = np.unique(np.concatenate([EMPTY, *(block.ravel() for block in blocks)]))
    used, positions = np.unique(all_cells(mesh)), _xyz(tags.points)[wanted]
    distance, found = KDTree(_xyz(mesh.points)[used]).query(positions, k=2)
    for position in positions[distance[:, 0] > tolerance][:1]:
        raise _mismatch("a node", position[: mesh.dimension])
    for position in positions[distance[:, 1] <= 2 * distance[:, 0]][:1]:
        raise MeshError(
            f"it numbers the nodes in its own way, and {near(position[: mesh.dimension])} it could mean "
            "either face of a slit. Write the tags with the mesh's own points"
        )
    number = np.zeros(len(tags.points), dtype=np.int64)
    number[wanted] = used[found[:, 0]]
    return number


def _mismatch(what: str, position: Floats) -> MeshError:
    return MeshError(f"its tags belong to another mesh: they mark {what} {near(position)} that this one lacks")


def _xyz(points: Floats) -> Floats:
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def _renumbered(raw: RawMesh, number: Indices) -> RawMesh:
    return replace(
        raw,
        blocks=[number[block] for block in raw.blocks],
        midsides=[number[block] for block in raw.midsides],
        named={name: [number[block] for block in blocks] for name, blocks in raw.named.items()},
        node_sets={name: number[nodes] for name, nodes in raw.node_sets.items()},
    )


def _add_groups(merged: RawMesh, part: RawMesh) -> None:
    for name, blocks in part.named.items():
        merged.named[name] += blocks
    for name, nodes in part.node_sets.items():
        merged.add_nodes(name, nodes)
    merged.numbered |= part.numbered
    merged.absent |= part.absent
    merged.ambiguous |= part.ambiguous

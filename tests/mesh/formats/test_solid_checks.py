"""In a solid, false cracks and overlaps are found and true slits pass, in any units and however it is bent."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from at1sim.mesh.formats.conversion import specimen_from
from at1sim.mesh.formats.errors import MeshError
from at1sim.mesh.formats.raw import RawMesh
from at1sim.mesh.formats.solids import COLLAPSED
from at1sim.mesh.measures import ordered_tetrahedra, side_measures, signed_volumes
from at1sim.mesh.rectangle import slit_rectangle
from at1sim.mesh.reference_cells import HEXAHEDRON, TETRAHEDRON

ELEMENTS = st.sampled_from(["hexahedron", "tetrahedron"])
PLACE = r"near \([^,]+,[^,]+,[^,]+\)"
few = settings(max_examples=15)


@st.composite
def distortions(draw, bends=(0, 0.3, 1), stretches=(1, 1, 30, 1000)):
    """A map of space that bends, stretches, turns, scales and moves a body of about unit size."""
    bend, stretch, axis = draw(st.sampled_from(bends)), draw(st.sampled_from(stretches)), draw(st.integers(0, 2))
    turn = Rotation.from_rotvec(draw(st.sampled_from([(0, 0, 0), (0, 0, np.pi / 4), (1, 2, 0.3)])))
    scale, offset = draw(st.sampled_from([1, 1e-9, 1e6])), draw(st.sampled_from([0, 1e5]))

    def distort(points):
        x, y, z = points.T
        if bend:
            x, y = (1 / bend + x) * np.cos(bend * y), (1 / bend + x) * np.sin(bend * y)
        points = np.column_stack([x, y, z]) * np.where(np.arange(3) == axis, stretch, 1)
        return (turn.apply(points) + offset * np.array([1, 2, -1])) * scale

    return distort


def blocks(element, *parts, merge=True):
    """Boxes (cells, corner, size), which share the nodes that they have in common if `merge`."""
    points, cells = np.empty((0, 3)), []
    for counts, corner, size in parts:
        box = slit_rectangle(np.broadcast_to(size, 3), counts, [], element)
        points, cells = np.vstack([points, box.points + corner]), [*cells, box.cells + len(points)]
    if not merge:
        return points, np.vstack(cells)
    points, number = np.unique(points.round(12), axis=0, return_inverse=True)
    return points, number.ravel()[np.vstack(cells)]


def checked(points, cells, distort=np.asarray, **more):
    return specimen_from(RawMesh(distort(points), [cells[:, COLLAPSED[cells.shape[1]]]], **more))


def slit_cube(element):
    return slit_rectangle((1, 1, 1), (4, 4, 4), [((0, 2, 0), (2, 2, 4))], element)


@few
@given(distortions(), ELEMENTS, st.integers(2, 4), st.integers(1, 6), st.booleans(), st.booleans())
def test_an_interface_of_any_ratio_is_refused(distort, element, coarse, more, merge, fine_first):
    counts = [(1, coarse, 2), (1, coarse + more, 2)][:: -1 if fine_first else 1]
    with pytest.raises(MeshError, match=f"(not conforming|overlap).* {PLACE}"):
        checked(*blocks(element, (counts[0], 0, 1), (counts[1], (1, 0, 0), 1), merge=merge), distort)


def test_a_square_that_its_two_sides_cut_differently_is_refused():
    """One cube is mirrored in y. It still shares a face with the rest, and all of its nodes."""
    points, cells = blocks("tetrahedron", ((2, 2, 1), 0, 1))
    is_first = points[cells].mean(axis=1)[:, :2].max(axis=1) < 0.5
    mirrored = abs(points[:, None] - (points * [1, -1, 1] + [0, 0.5, 0])).sum(axis=2).argmin(axis=0)
    with pytest.raises(MeshError, match=f"not conforming: faces do not match {PLACE}"):
        checked(points, np.where(is_first[:, None], mirrored[cells], cells))


@few
@given(distortions(), ELEMENTS)
def test_a_sound_mesh_with_a_cavity_passes_in_silence(distort, element):
    points, cells = blocks(element, ((3, 6, 3), 0, 1))
    cells = cells[abs(points[cells].mean(axis=1) - 0.5).max(axis=1) > 1 / 6]
    assert checked(points, cells, distort).notes == ()


@few
@given(distortions(), ELEMENTS, st.sampled_from([0, 1e-12, -1e-12, 1e-9]))
def test_nodes_that_nearly_coincide_are_reported(distort, element, gap):
    mesh = blocks(element, ((2, 4, 2), 0, 1), ((2, 4, 2), (1 + gap, 0, 0), 1), merge=False)
    (note,) = checked(*mesh, distort).notes
    assert note.startswith("15 node(s) coincide")


@few
@given(distortions(), ELEMENTS)
def test_a_slit_of_no_width_is_kept_and_reported(distort, element):
    cube = slit_cube(element)
    specimen = checked(cube.points, cube.cells, distort)
    assert len(specimen.points) == len(cube.points)
    assert [note.split()[:3] for note in specimen.notes] == [["10", "node(s)", "coincide"]]


@pytest.mark.parametrize("element", ["hexahedron", "tetrahedron"])
@pytest.mark.parametrize(("opening", "notes"), [(1e-4, []), (0, ["node(s) coincide", "meshed differently"])])
def test_the_faces_of_a_notch_or_a_slit_need_not_match(element, opening, notes):
    cube = slit_cube(element)
    points, above = cube.points.copy(), np.unique(cube.cells[cube.points[cube.cells].mean(axis=1)[:, 1] > 0.5])
    points[above, 1] += opening * np.maximum(0.5 - points[above, 0], 0)
    points[above[points[above, 0] == 0.25], 0] = 0.3
    found = checked(points, cube.cells).notes
    assert len(found) == len(notes)
    assert all(words in note for words, note in zip(notes, found, strict=True))


@settings(max_examples=30)
@given(distortions(), ELEMENTS, st.sampled_from([((0.55, 0.3, 0.1), 1), (0.31, 0.05), (0, 1), ((0.5, 0, 0), 1)]))
def test_an_overlap_is_refused(distort, element, patch):
    with pytest.raises(MeshError, match=f"(overlap|not conforming).* {PLACE}"):
        checked(*blocks(element, ((2, 4, 2), 0, 1), ((2, 4, 2), *patch), merge=False), distort)


def test_bars_that_cross_between_their_nodes_are_refused():
    bars = [((1, 1, 1), (-1, 0, 0), (10, 0.1, 0.1)), ((1, 1, 1), (0, -1, 0.05), (0.1, 10, 0.1))]
    with pytest.raises(MeshError, match="overlap"):
        checked(*blocks("hexahedron", *bars))


@pytest.mark.parametrize(
    ("element", "centre", "message"),
    [
        ("hexahedron", (0.95, 0.95, 0.95), "a hexahedron is twisted or not convex"),
        ("tetrahedron", (1.2, 0.6, 0.55), "cells overlap"),
        ("tetrahedron", (1, 0.6, 0.55), "a cell has no volume"),
    ],
)
def test_a_tangled_cell_is_refused(element, centre, message):
    points, cells = blocks(element, ((2, 2, 2), 0, 1))
    points[13] = centre
    with pytest.raises(MeshError, match=f"{message} {PLACE}"):
        checked(points, cells)


def test_a_discontinuous_field_and_a_shell_are_refused():
    points, cells = blocks("tetrahedron", ((2, 1, 1), 0, 1))
    with pytest.raises(MeshError, match="no two cells share a node"):
        checked(points[cells.ravel()], np.arange(cells.size).reshape(cells.shape))
    fin = RawMesh(np.vstack([points, [-1, 0, 0]]), [cells[:, COLLAPSED[4]], np.array([[0, 1, len(points)]])])
    with pytest.raises(MeshError, match=f"no face of a solid cell, {PLACE}.*no shells"):
        specimen_from(fin)


@pytest.mark.parametrize("seed", range(6))
def test_a_mixed_mesh_is_cut_conformingly_however_it_is_numbered(seed):
    """Columns of bricks and of wedges, and bricks that are six pyramids, with warped faces."""
    generator, (points, bricks) = np.random.default_rng(seed), blocks("hexahedron", ((3, 3, 3), 0, 1))
    x = points[bricks].mean(axis=1)[:, 0]
    wedges = bricks[x < 0.3][:, [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]].reshape(-1, 6)
    bases = bricks[x > 0.7][:, HEXAHEDRON.sides].reshape(-1, 4)
    pyramids = np.column_stack([bases, len(points) + np.arange(len(bases)) // 6])
    cells = np.vstack([wedges[:, COLLAPSED[6]], pyramids[:, COLLAPSED[5]], bricks[abs(x - 0.5) < 0.1]])
    points += generator.uniform(-0.06, 0.06, points.shape) * (points % 1 > 0)
    points = np.vstack([points, points[bricks[x > 0.7]].mean(axis=1)])
    order = generator.permutation(len(points))
    specimen, renumbered = checked(points, cells), checked(points[order], np.argsort(order)[cells])
    volumes = signed_volumes(specimen.points, specimen.cells)
    assert volumes.sum() == pytest.approx(1)
    assert side_measures(specimen.points[specimen.side_nodes[specimen.on_boundary]]).sum() == pytest.approx(6)
    np.testing.assert_array_equal(specimen.cells, ordered_tetrahedra(specimen.points, specimen.cells))
    np.testing.assert_allclose(np.sort(volumes), np.sort(signed_volumes(renumbered.points, renumbered.cells)))


def test_a_warped_cell_is_cut_from_its_centre_or_refused():
    """A hexahedron, with a tetrahedron far from it."""
    points = np.vstack([HEXAHEDRON.vertices, TETRAHEDRON.vertices + 5])
    cells, outcomes = np.array([range(8), np.add(8, COLLAPSED[4])]), set()
    for shift in np.random.default_rng(0).uniform(-0.45, 0.45, (25, 12, 3)) * (np.arange(12) < 8)[:, None]:
        try:
            outcomes.add(len(checked(points + shift, cells).cells) - 1)
        except MeshError as error:
            outcomes.add(str(error).partition(", near")[0])
    assert outcomes == {6, 12, "a cell is flat, tangled or too warped to be cut into tetrahedra"}


def test_a_node_set_implies_its_faces_or_else_its_edges():
    points, cells = blocks("tetrahedron", ((3, 3, 3), 0, 3))
    x, y, _ = points.T
    sets = {
        "sides": (x % 3 == 0) | (y % 3 == 0),  # some triangles of the ends have all their nodes in it
        "section": x == 1,
        "line": (x == 0) & (y == 1),
        "axis": (x == 1) & (y == 1),
        "corners": (points % 3 == 0).all(axis=1),
    }
    specimen = checked(points, cells, node_sets={name: np.flatnonzero(holds) for name, holds in sets.items()})
    areas = [side_measures(points[specimen.side_nodes[specimen.groups[name].sides]]).sum() for name in sets]
    assert areas == [36, 9, 0, 0, 0]
    assert [len(specimen.groups[name].edges) for name in sets] == [0, 0, 3, 3, 0]

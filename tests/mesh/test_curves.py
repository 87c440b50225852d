"""Curved edges: the curve through a chain of nodes, reading second-order cells, and refinement along them."""

import meshio
import numpy as np
import pytest
from curved_meshes import ring, with_midsides
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from at1sim.fem.space import Space
from at1sim.mesh.curves import off_chord
from at1sim.mesh.forest import Forest
from at1sim.mesh.formats.files import read_mesh
from at1sim.mesh.smoothing import smooth_curves
from at1sim.mesh.specimen import Group, Specimen, cross
from at1sim.problem.curved import _inverted_cells

shapes, seeds = st.sampled_from([3, 4]), st.integers(0, 10**6)


def arc(start, stop, edges):
    return np.exp(1j * np.radians(np.linspace(start, stop, edges + 1)))


def on_curves(points, curves):
    """Places along each curve, as complex numbers."""
    start, end = points[curves.ends.T]
    return np.array([start + s * (end - start) + off_chord(curves, s) for s in np.linspace(0, 1, 9)]) @ [1, 1j]


def through(nodes, is_closed=True):
    """The smooth curve's bent edges. They are listed in any order and direction."""
    points, each = np.column_stack([nodes.real, nodes.imag]), np.arange(len(nodes))
    ends, generator = np.column_stack([each, np.roll(each, -1)])[: None if is_closed else -1], np.random.default_rng(0)
    return on_curves(points, smooth_curves(points, generator.permuted(generator.permutation(ends), axis=1)))


def least_turn(forest):
    sides = np.diff(forest.points[np.column_stack([forest.cells, forest.cells[:, :2]])], axis=1)
    return cross(sides[:, :-1], sides[:, 1:]).min()


@given(seeds, st.booleans())
def test_a_circle_is_kept_at_any_spacing(seed, is_closed):
    angles = np.cumsum(np.random.default_rng(seed).uniform(0.2, 1, 16))
    places = through(np.exp(2j * np.pi * angles / angles[-1]), is_closed)
    assert places.shape[1] == 15 + is_closed
    np.testing.assert_allclose(abs(places), 1, atol=2e-5)


def test_an_ellipse_is_met_to_third_order():
    errors = []
    for edges in (16, 32, 64):
        circle = arc(0, 360, edges)[:-1]
        places = through(2 * circle.real + 1j * circle.imag)
        errors.append(abs(np.hypot(places.real / 2, places.imag) - 1).max())
    assert errors[0] < 3e-3
    assert errors[2] < errors[0] / 4**2.5


@pytest.mark.parametrize("straight_edges", [1, 2, 5])
def test_a_slot_keeps_its_lines_and_arcs(straight_edges):
    half = np.append(2 + arc(-90, 90, 6), np.linspace(2, -2, straight_edges + 1)[1:-1] + 1j)
    places = through(np.append(half, -half))
    assert places.shape[1] == 12
    np.testing.assert_allclose(abs(places - np.clip(places.real, -2, 2)), 1, atol=1e-5)


@pytest.mark.parametrize("corner", [-40, 25, 60, 90, 150])
def test_a_real_corner_is_kept(corner):
    line = 1j + 0.3 * np.arange(1, 4) * np.exp(1j * np.radians(180 + corner))
    places = through(np.append(arc(0, 90, 4), line), is_closed=False)
    assert places.shape[1] == 4
    np.testing.assert_allclose(abs(places), 1, atol=1e-6)


@pytest.mark.parametrize(("sides", "edges"), [(4, 1), (6, 2), (8, 3)])
def test_a_polygon_with_straight_sides_is_kept(sides, edges):
    corners = arc(0, 360, sides)
    assert not through(np.linspace(corners[:-1], corners[1:], edges, endpoint=False).T.ravel()).size


@pytest.mark.parametrize("corners", [3, 4])
@pytest.mark.parametrize("suffix", ["msh", "vtu", "vtk", "xdmf", "med", "inp", "nas", "mdpa", "vol"])
def test_second_order_cells_keep_their_curves(tmp_path, suffix, corners):
    points, cells, circles = ring([1, 2, 3], corners=corners)
    points, cells = with_midsides(points, cells, circles[0])
    points, path = np.pad(points, ((0, 0), (0, 1))), tmp_path / f"ring.{suffix}"
    if suffix == "inp":  # with labels that are not places in a list
        nodes = [f"{2 * number + 5}, {x!r}, {y!r}" for number, (x, y, _) in enumerate(points.tolist())]
        rows = [", ".join(map(str, [number + 1, *row])) for number, row in enumerate(2 * cells + 5)]
        path.write_text("\n".join(["*Node", *nodes, f"*Element, type=CPS{2 * corners}", *rows, ""]))
    else:
        mesh = meshio.Mesh(points.round(9), [("triangle6" if corners == 3 else "quad8", cells)])
        mesh.write(path, "gmsh22" if suffix == "msh" else None)
    specimen = read_mesh(path)
    assert len(specimen.curves) == 16
    np.testing.assert_allclose(abs(on_curves(specimen.points, specimen.curves)), 1, atol=1e-4)


def test_rounded_and_quarter_point_nodes_make_no_curve(tmp_path):
    points, cells, circles = ring([1, 2, 3])
    points, cells = with_midsides(points, cells, circles[0, :0])
    points[cells[0, 4]] = 0.75 * points[cells[0, 0]] + 0.25 * points[cells[0, 1]]
    meshio.Mesh(np.pad(points.round(5), ((0, 0), (0, 1))), [("quad8", cells)]).write(tmp_path / "ring.vtu")
    assert not len(read_mesh(tmp_path / "ring.vtu").curves)


@settings(max_examples=20)
@given(shapes, seeds, st.lists(st.booleans(), min_size=3, max_size=7))
def test_random_refinement_follows_a_hole_and_an_interface(corners, seed, moves):
    points, cells, circles = ring([1, 1.5, 2, 3], 12, corners)
    specimen = Specimen(points, cells, curves=smooth_curves(points, circles[[0, 2]].reshape(-1, 2)))
    generator, forest = np.random.default_rng(seed), Forest.of(specimen)
    space = Space(forest)
    for refine in [True, *moves]:
        if refine:
            forest, _ = forest.split(generator.random(len(forest.cells)) < 0.15)
        else:
            forest, _ = forest.merge(forest.families[generator.random(len(forest.families)) < 0.7])
        space = Space(forest, space)
    assert least_turn(forest) > 0
    rim = Group(sides=np.flatnonzero(specimen.on_boundary))
    on_interface = Group(sides=np.flatnonzero(np.isin(specimen.side_nodes, circles[2]).all(axis=1)))
    radii, on_rim = np.hypot(*forest.points.T), forest.nodes_of(rim)
    np.testing.assert_allclose(radii[on_rim[radii[on_rim] < 2]], 1, atol=1e-5)
    np.testing.assert_allclose(radii[forest.nodes_of(on_interface)], 2, atol=1e-5)

    # The patch test: a linear field has its own gradient everywhere, and leaves no force on an inner node.
    basis, slope = space.basis, np.array([2.0, -5.0])
    gradients, field = basis.gradients[basis.kinds], forest.points[space.nodes] @ slope
    np.testing.assert_allclose(np.einsum("cqik,ck->cqi", gradients, field[basis.unknowns]) - slope, 0, atol=1e-10)
    forces = np.bincount(basis.unknowns.ravel(), np.einsum("cqik,i,cq->ck", gradients, slope, basis.weights).ravel())
    np.testing.assert_allclose(np.delete(forces, space.unknowns_at(on_rim)), 0, atol=1e-12)

    again = Forest.rebuilt(specimen, forest.level)
    np.testing.assert_array_equal(again.points, forest.points)
    np.testing.assert_array_equal(again.cells, forest.cells)


@settings(max_examples=30)
@given(shapes, seeds, st.floats(0.03, 0.5))
def test_tangling_is_foreseen(corners, seed, thickness):
    points, cells, circles = ring([1, 1 + thickness], 8, corners)
    points[8:] += 0.3 * thickness * np.random.default_rng(seed).uniform(-1, 1, (8, 2))
    specimen = Specimen(points, cells, curves=smooth_curves(points, circles[0]))
    forest, turns = Forest.of(specimen), []
    assume(least_turn(forest) > 0)
    for _ in range(6):
        forest, _ = forest.split(forest.outline.is_curved(forest))
        turns.append(least_turn(forest))
    assert bool(len(_inverted_cells(specimen, 6))) == (min(turns) < 0)

"""Refinement onto the curved surfaces of a solid, and the smooth surface through a group's nodes."""

from dataclasses import replace

import numpy as np
import pytest
from curved_solids import octant, second_order, smoothed, tube
from hypothesis import given, settings
from hypothesis import strategies as st

from at1sim.adapt.transfer import extrapolated
from at1sim.fem.space import Space
from at1sim.mesh.curves import curve_of
from at1sim.mesh.forest import Forest
from at1sim.mesh.measures import side_measures, signed_volumes
from at1sim.mesh.rectangle import slit_rectangle
from at1sim.mesh.smoothing import smooth_curves
from at1sim.mesh.specimen import Curves, Group, Specimen, side_ends
from at1sim.problem.curved import _inverted_cells

ELEMENTS = ["hexahedron", "tetrahedron"]
elements, seeds = st.sampled_from(ELEMENTS), st.integers(0, 10**6)
each_element = pytest.mark.parametrize("element", ELEMENTS)


def uniform(specimen, levels):
    forest = Forest.of(specimen)
    for _ in range(levels):
        forest, _ = forest.split(np.ones(len(forest.cells), dtype=bool))
    return forest


def on(forest, name):
    """The places of a group's nodes that do not hang."""
    return forest.points[np.setdiff1d(forest.nodes_of(forest.specimen.groups[name]), forest.hanging)]


def least_jacobian(forest):
    """At the corners, each from the three edges that meet there."""
    cell, corners = forest.cell, forest.points[forest.cells]
    others = [[sum(edge) - corner for edge in cell.edges if corner in edge] for corner in range(cell.corners)]
    return min(
        (
            np.linalg.det(corners[:, ends] - corners[:, [i]]) * np.linalg.det(cell.vertices[ends] - cell.vertices[i])
        ).min()
        for i, ends in enumerate(others)
    )


def revolved(element, profile, angles=16):
    """A solid round a hole of radius 1, whose outer radius and height are the rows of `profile`."""
    (radii, heights), solid = np.transpose(profile), tube(element, angles=angles, layers=len(profile) - 1)
    layer = np.arange(len(solid.points)) // (2 * angles)
    scale = np.where(np.hypot(*solid.points.T[:2]) > 1.5, radii[layer] / 2, 1)
    return replace(solid, points=np.column_stack([solid.points[:, :2] * scale[:, None], heights[layer]]))


@each_element
@pytest.mark.parametrize(
    ("body", "volume", "area"),
    [
        (lambda element: smoothed(octant(element, 3)), 7 * np.pi / 6, np.pi / 2),
        (lambda element: second_order(octant(element, 3)), 7 * np.pi / 6, np.pi / 2),
        (tube, 3 * np.pi, 2 * np.pi),
        (lambda element: smoothed(tube(element)), 3 * np.pi, 2 * np.pi),
    ],
    ids=["smoothed sphere", "second-order sphere", "extruded cylinder", "smoothed cylinder"],
)
def test_volume_and_area_converge_to_second_order(element, body, volume, area):
    specimen, errors = body(element), []
    for level in (0, 2):
        forest = uniform(specimen, level)
        found = side_measures(forest.points[forest.sides_of(specimen.groups["hole"])]).sum()
        errors.append([signed_volumes(forest.points, forest.cells).sum() / volume - 1, found / area - 1])
    np.testing.assert_allclose(np.log2(np.divide(*errors)) / 2, 2, atol=0.1)


@each_element
def test_a_sphere_is_met_to_fourth_order_and_its_rims_stay_in_their_planes(element):
    errors = []
    for count in (2, 4):
        forest = uniform(smoothed(octant(element, count), "hole"), 2)
        errors.append(abs(np.linalg.norm(on(forest, "hole"), axis=1) - 1).max())
        for axis, name in enumerate(("left", "bottom", "back")):
            np.testing.assert_allclose(on(forest, name)[:, axis], 0, atol=1e-15)
    assert errors[1] < min(errors[0] / 2**3.5, 1e-4)


@settings(max_examples=6)
@given(elements, seeds, st.integers(1, 4))
def test_a_turned_cylinder_is_kept_at_any_spacing(element, seed, layers):
    """One layer's nodes lie on a sphere too."""
    generator = np.random.default_rng(seed)
    angles, turn = np.cumsum(generator.uniform(0.5, 1, 16)), np.linalg.qr(generator.normal(size=(3, 3)))[0]
    solid, turn = tube(element, angles=2 * np.pi * angles / angles[-1], layers=layers), turn * np.linalg.det(turn)
    forest = uniform(smoothed(replace(solid, points=solid.points @ turn + 5), "hole", "rim"), 2)
    for name, radius in (("hole", 1), ("rim", 2)):
        np.testing.assert_allclose(np.hypot(*((on(forest, name) - 5) @ turn.T).T[:2]), radius, rtol=2e-4)
    np.testing.assert_allclose((on(forest, "front") - 5) @ turn[2], 1, atol=1e-13)


@each_element
def test_a_shallow_crease_and_a_chamfer_are_kept(element):
    """A cylinder, a cone at 17° to it, and a chamfer one cell wide. Facets or rounded creases err by 0.05."""
    heights = np.append(np.linspace(0, 4, 9), 4.3)
    radii = np.interp(heights, [0, 2, 4, 4.3], [2, 2, 2.6, 2.4])
    x, y, z = on(uniform(smoothed(revolved(element, np.column_stack([radii, heights]))), 2), "rim").T
    np.testing.assert_allclose(np.hypot(x, y), np.interp(z, heights, radii), atol=5e-3)


@each_element
def test_a_fillet_is_kept_between_its_flat_part_and_its_cylinder(element):
    """The facets' error is 0.05."""
    arc = np.linspace(0, np.pi / 2, 4)
    profile = [[2.5, 0], [2.5, 0.5], [2.5, 1], [2.5, 1.5], *np.column_stack([1.5 + np.cos(arc), 2 + np.sin(arc)])]
    solid = revolved(element, profile, angles=24)
    x, y, z = on(uniform(smoothed(solid), 1), "rim").T
    np.testing.assert_allclose(np.hypot(np.hypot(x, y) - 1.5, np.maximum(z - 2, 0)), 1, atol=6e-3)


@each_element
def test_flat_faces_stay_flat_however_shallow_their_creases(element):
    box = slit_rectangle((4, 2, 2), (4, 2, 2), [], element)
    x, y, z = box.points.T
    assert not len(smoothed(replace(box, points=np.column_stack([x, y * (1 - 0.05 * abs(x - 2)), z]))).curves)


@each_element
def test_a_slit_has_a_round_front_and_two_faces_that_coincide(element):
    """A square slit in a box, bent to a quarter of a ring whose outer arc is the front."""
    box = slit_rectangle((2, 2, 4), (2, 2, 4), [((0, 1, 0), (1, 1, 4))], element)
    (x, y, z), turn = box.points.T, np.pi / 8
    bent = replace(box, points=np.column_stack([(1 + x) * np.cos(turn * z), y, (1 + x) * np.sin(turn * z)]))
    places, count = np.unique(on(uniform(smoothed(bent, "slit"), 2), "slit").round(10), axis=0, return_counts=True)
    np.testing.assert_array_equal(places[:, 1], 1)
    assert np.hypot(*places[count == 1].T[::2]) == pytest.approx([2] * 17, abs=1e-6)


@each_element
def test_an_interface_that_is_listed_from_both_sides_is_smoothed(element):
    solid = octant(element, 3, layers=2, outer=4)
    sides = np.flatnonzero(np.isclose(np.linalg.norm(solid.points, axis=1), 2)[solid.side_nodes].all(axis=1))
    solid = replace(solid, groups={"interface": Group(sides=np.random.default_rng(0).permutation(sides))})
    np.testing.assert_allclose(
        np.linalg.norm(on(uniform(smoothed(solid, "interface"), 1), "interface"), axis=1), 2, 3e-4
    )


def test_a_helix_is_met_to_third_order():
    errors = []
    for edges in (12, 24):
        angles, each = np.linspace(0, 2 * np.pi, edges + 1), np.arange(edges)
        points = np.column_stack([np.cos(angles), np.sin(angles), angles / 2])
        curves = smooth_curves(points, np.column_stack([each, each + 1]))
        x, y, z = (points[curves.ends].mean(axis=1) + 3 / 8 * curves.offsets.sum(axis=1)).T
        errors.append(abs(x + 1j * y - np.exp(2j * z)).max())
    assert errors[1] < min(errors[0] / 2**2.7, 1e-3)


@each_element
def test_a_refined_mesh_hands_on_its_curves(element):
    from scipy.spatial import KDTree

    specimen = second_order(octant(element))
    directly, in_turn = uniform(specimen, 2), uniform(uniform(specimen, 1).as_specimen(), 1)
    assert KDTree(directly.points).query(in_turn.points)[0].max() < 1e-14


@each_element
def test_an_extrusion_has_the_curves_of_its_plane_in_either_direction(element):
    solid = tube(element, layers=2)
    skew = solid.curves.offsets * [[1], [0.5]]
    lopsided = replace(solid, curves=Curves(solid.curves.ends, skew))
    turned = replace(solid, curves=Curves(solid.curves.ends[:, ::-1], skew[:, ::-1]))
    np.testing.assert_allclose(uniform(lopsided, 2).points, uniform(turned, 2).points, atol=1e-15)
    ends = side_ends(solid.side_nodes[solid.groups["hole"].sides])
    is_upright = (np.diff(solid.points[ends, :2], axis=1) == 0).all(axis=(1, 2))
    np.testing.assert_array_equal(curve_of(solid.curves, ends) < 0, is_upright)


@settings(max_examples=6)
@given(elements, seeds)
def test_random_refinement_keeps_the_surface_and_passes_the_patch_test(element, seed):
    generator, specimen = np.random.default_rng(seed), smoothed(octant(element, layers=2), "hole")
    forest, gradient = Forest.of(specimen), generator.normal(size=(3, 3))
    space, field = Space(forest), specimen.points @ gradient
    for share in (0.3, 0.1):
        forest, (places, field) = forest.split(generator.random(len(forest.cells)) < share, forest.points, field)
        forest, (field,) = forest.merge(forest.families[::2], extrapolated(forest, places, field))
        space = Space(forest, space)
    assert least_jacobian(forest) > 0
    np.testing.assert_allclose(np.linalg.norm(on(forest, "hole"), axis=1), 1, atol=2e-3)
    np.testing.assert_allclose(field, forest.points @ gradient, atol=1e-12)  # no strain comes of moving a node

    basis, slope = space.basis, gradient[0]
    gradients, linear = basis.gradients[basis.kinds], forest.points[space.nodes] @ slope
    np.testing.assert_allclose(np.einsum("cqik,ck->cqi", gradients, linear[basis.unknowns]) - slope, 0, atol=1e-10)
    forces = np.bincount(basis.unknowns.ravel(), np.einsum("cqik,i,cq->ck", gradients, slope, basis.weights).ravel())
    on_boundary = forest.nodes_of(Group(sides=np.flatnonzero(specimen.on_boundary)))
    np.testing.assert_allclose(np.delete(forces, space.unknowns_at(on_boundary)), 0, atol=1e-12)

    np.testing.assert_array_equal(Forest.rebuilt(specimen, forest.level).points, forest.points)


def test_a_crack_does_not_strain_the_cells_beside_a_node_that_moves():
    coarse = Forest.of(tube("hexahedron", layers=3, depth=3))
    opening = np.outer(coarse.points[:, 2] > 1.5, [0, 0, 1]) * coarse.points[:, :1]
    forest, (places, field) = coarse.split(np.ones(len(coarse.cells), dtype=bool), coarse.points, opening)
    assert not extrapolated(forest, places, field)[forest.points[:, 2] <= 1].any()


@each_element
def test_refinement_of_a_surface_stays_local(element):
    forest = Forest.of(tube(element, angles=24, layers=6, depth=3))
    for _ in range(3):
        forest, _ = forest.split(np.arange(len(forest.cells)) == 0)
    assert np.mean(np.bincount(forest.root) > 1) < 0.1


@each_element
def test_only_the_cells_at_a_surface_are_refined_along_it(element):
    forest = Forest.of(tube(element)).along_curves(5, 0.01)
    assert forest.level.max() == 2
    assert len(np.unique(on(forest, "hole")[:, :2].round(2), axis=0)) >= 48
    assert len(Forest.of(uniform(tube(element), 2).as_specimen()).along_curves(5, 0.01).level.nonzero()[0]) == 0


def test_hanging_nodes_do_not_invert_a_thin_shell():
    """Its edges bulge by more than it is thick."""
    specimen = tube("hexahedron", radii=(1, 1.02), layers=2)
    assert not len(_inverted_cells(specimen, 3))
    forest = Forest.of(specimen)
    for _ in range(3):
        forest, _ = forest.split(np.arange(len(forest.cells)) == 0)
        assert least_jacobian(forest) > 0
    np.testing.assert_array_equal(Forest.rebuilt(specimen, forest.level).points, forest.points)


@settings(max_examples=16)
@given(elements, seeds, st.floats(0.05, 0.25))
def test_tangling_is_foreseen(element, seed, bulge):
    box = slit_rectangle((1, 1, 1), (1, 1, 1), [], element)
    ends = box.cells[0, box.cell.edges]
    offsets = bulge * np.random.default_rng(seed).normal(size=(len(ends), 1, 3)).repeat(2, axis=1)
    specimen = Specimen(box.points, box.cells[:1], curves=Curves(ends, offsets))
    is_tangled = min(least_jacobian(uniform(specimen, level)) for level in (1, 2, 3)) < 0
    assert bool(len(_inverted_cells(specimen, 3))) == is_tangled

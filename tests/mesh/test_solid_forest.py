"""Octrees of hexahedra and tetrahedra, and extrusion, checked by geometry alone."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import random_forest

from at1sim.mesh.extrusion import extruded
from at1sim.mesh.forest import Forest
from at1sim.mesh.measures import edge_lengths, ordered_tetrahedra, side_measures, signed_volumes
from at1sim.mesh.rectangle import slit_rectangle, slit_square
from at1sim.mesh.specimen import Group, Specimen

elements, seeds = st.sampled_from(["hexahedron", "tetrahedron"]), st.integers(0, 10**6)


def linear(points):
    return 0.3 + points @ [2, -5, 3]


def area(points, sides):
    return side_measures(points[sides]).sum()


def length(points, ends):
    return np.linalg.norm(np.diff(points[ends], axis=1), axis=2).sum()


def nodes_in_cells(forest, is_above):
    """Each cell and each node in it or on it, with its corners' shares there. The base cells must be affine."""
    cell, corners = forest.cell, forest.points[forest.cells]
    axes = corners[:, [np.flatnonzero((cell.vertices == each).all(axis=1))[0] for each in np.eye(3)]] - corners[:, :1]
    shares = cell.weights_at(places := ((forest.points - corners[:, :1]) @ np.linalg.inv(axes)).round(9))
    is_in = (places >= 0).all(axis=2) & ((places.sum(axis=2) if cell.is_simplex else places.max(axis=2)) <= 1)
    x, y, _ = forest.points.T
    is_across = (x < 0.5) & (y == 0.5) & (is_above != (corners[..., 1].mean(axis=1) > 0.5)[:, None])
    cells, nodes = np.nonzero(is_in & ~is_across)
    return cells, nodes, shares[cells, nodes]


@settings(max_examples=10)
@given(elements, seeds, st.lists(st.booleans(), min_size=1, max_size=3))
def test_random_refinement_and_coarsening(element, seed, moves):
    specimen = slit_rectangle((1, 1, 1), (2, 2, 1), [((0, 1, 0), (1, 1, 1))], element)
    generator, forest, is_above = np.random.default_rng(seed), Forest.of(specimen), np.zeros(len(specimen.points))
    is_above[specimen.cells[specimen.points[specimen.cells, 1].mean(axis=1) > 0.5]] = 1
    is_above[specimen.cells[specimen.points[specimen.cells, 1].mean(axis=1) < 0.5]] -= 1
    fields = [linear(forest.points), is_above]
    for refine in [True, True, *moves]:
        if refine:
            forest, fields = forest.split(generator.permutation(len(forest.cells)) < 3, *fields)
        else:
            forest, fields = forest.merge(forest.families[generator.random(len(forest.families)) < 0.7], *fields)
    volumes = signed_volumes(forest.points, forest.cells)
    np.testing.assert_allclose(volumes * 8.0**forest.level, 1 / len(specimen.cells))
    assert volumes.sum() == pytest.approx(1, rel=1e-13)
    np.testing.assert_allclose(fields[0], linear(forest.points), atol=1e-13)

    # A node on a cell is its corner, or else hangs in the middle of an edge or a face. That is 2:1 balance.
    cells, nodes, shares = nodes_in_cells(forest, fields[1] > 0)
    hangs = (forest.cells[cells] != nodes[:, None]).all(axis=1)
    assert set(shares[hangs].max(axis=1)) <= {0.5, 0.25}
    np.testing.assert_array_equal(np.unique(nodes[hangs]), forest.hanging)
    for cell, node, share in zip(cells[hangs], nodes[hangs], shares[hangs], strict=True):
        assert set(forest.bisects[node]) == set(forest.cells[cell, share > 0])
    assert not np.isin(forest.bisects[forest.hanging], forest.hanging).any()

    # The slit is open: no cell holds nodes of both faces, and each face is whole.
    signs = np.sign(fields[1])[forest.cells]
    assert (signs.max(axis=1) - signs.min(axis=1)).max() < 2
    assert area(forest.points, forest.boundary_sides) == pytest.approx(7, rel=1e-13)

    again = Forest.rebuilt(specimen, forest.level)
    np.testing.assert_array_equal(again.cells, forest.cells)
    np.testing.assert_array_equal(again.points, forest.points)


@settings(max_examples=6)
@given(elements, seeds)
def test_merging_undoes_splitting(element, seed):
    forest = random_forest(element, seed, rounds=1, level=1)
    finer, _ = forest.split(np.random.default_rng(seed).random(len(forest.cells)) < 0.1)
    while (is_new := np.isin(finer.family_keys(finer.families), forest.keys)).any():
        finer, _ = finer.merge(finer.families[is_new])
    for name in ("points", "cells", "level", "outer", "hanging"):
        np.testing.assert_array_equal(getattr(finer, name), getattr(forest, name))


@settings(max_examples=10)
@given(seeds)
def test_a_tetrahedron_has_descendants_of_three_shapes_at_most(seed):
    points = np.random.default_rng(seed).normal(size=(4, 3))
    forest, shapes = Forest.of(Specimen(points, ordered_tetrahedra(points, np.arange(4)[None]))), set()
    for level in (1, 2, 3):
        forest, _ = forest.split(np.ones(len(forest.cells), dtype=bool))
        shapes |= set(map(tuple, np.sort(2**level * edge_lengths(forest.points, forest.cells)).round(7)))
    assert len(shapes) <= 3
    assert signed_volumes(forest.points, forest.cells).min() > 0


@settings(max_examples=6)
@given(elements, seeds)
def test_names_survive_refinement(element, seed):
    box = slit_rectangle((1, 2, 3), (2, 2, 2), [((0, 1, 0), (1, 1, 1))], element)
    line = Group(edges=np.array([[0, 9], [9, 18]]))
    box = replace(box, groups={**box.groups, "line": line, "half": Group(cells=np.arange(len(box.cells) // 2))})
    generator, forest = np.random.default_rng(seed), Forest.of(box)
    for _ in range(2):
        forest, _ = forest.split(generator.random(len(forest.cells)) < 0.3)
    for name, group in box.groups.items():
        now = forest.inherited(group)
        sides = forest.cells[:, forest.cell.sides].reshape(-1, forest.cell.sides.shape[1])[now.sides]
        assert area(forest.points, sides) == pytest.approx(area(box.points, box.side_nodes[group.sides]))
        assert signed_volumes(forest.points, forest.cells)[now.cells].sum() == pytest.approx(3 * (name == "half"))
        assert length(forest.points, now.edges) == pytest.approx(3 * (name == "line"))
    np.testing.assert_array_equal(forest.nodes_of(line), np.flatnonzero((forest.points[:, :2] == 0).all(axis=1)))
    on_top = np.flatnonzero(forest.points[:, 1] == 2)  # one that hangs may be on none of the top's faces
    assert set(on_top) - set(forest.hanging) <= set(forest.nodes_of(box.groups["top"])) <= set(on_top)


@settings(max_examples=10)
@given(st.sampled_from(["quad", "triangle"]), seeds, st.integers(1, 3))
def test_an_extrusion_is_conforming_and_gives_each_group_a_dimension(element, seed, layers):
    square = slit_square(2, element)
    order = np.random.default_rng(seed).permutation(len(square.points))
    groups = {**square.groups, "pin": Group(nodes=np.array([3])), "first": Group(cells=np.array([0]))}
    plane = Specimen(square.points[order], np.argsort(order)[square.cells], groups)
    solid = extruded(plane, 2.0, layers)
    volumes = signed_volumes(solid.points, solid.cells)
    np.testing.assert_allclose(volumes, 2 / len(volumes))
    assert area(solid.points, solid.side_nodes[solid.on_boundary]) == pytest.approx(2 + 2 * 5)
    for name, group in solid.groups.items():
        expected = 1 if name in ("back", "front") else 2 * area(plane.points, plane.side_nodes[groups[name].sides])
        assert area(solid.points, solid.side_nodes[group.sides]) == pytest.approx(expected)
    assert length(solid.points, solid.groups["pin"].edges) == pytest.approx(2)
    assert volumes[solid.groups["first"].cells].sum() == pytest.approx(2 / len(plane.cells))

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import random_forest

from at1sim.fem.space import Space
from at1sim.mesh.forest import Forest
from at1sim.mesh.measures import signed_volumes
from at1sim.mesh.rectangle import slit_square
from at1sim.mesh.specimen import cross, side_ends

elements, seeds = st.sampled_from(["quad", "triangle"]), st.integers(0, 10**6)


def linear(points):
    return 0.3 + 2 * points[:, 0] - 5 * points[:, 1]


def nodes_inside_sides(forest, half):
    """By geometry alone: each side, a node strictly inside it, and how far along that node lies."""
    ends = side_ends(forest.cells)
    start, along = forest.points[ends[:, 0]], np.diff(forest.points[ends], axis=1)[:, 0]
    offset = forest.points[None] - start[:, None]
    share = np.einsum("snk,sk->sn", offset, along) / (along**2).sum(axis=1)[:, None]
    inside = (abs(cross(along[:, None], offset)) < 1e-12) & (share > 1e-9) & (share < 1 - 1e-9)
    inside &= half[ends].sum(axis=1)[:, None] * half[None] >= 0  # not across the slit
    side, node = np.nonzero(inside)
    return ends[side], node, share[side, node]


@given(elements, seeds, st.lists(st.booleans(), min_size=2, max_size=6))
def test_random_refinement_and_coarsening(element, seed, moves):
    generator, forest = np.random.default_rng(seed), random_forest(element, seed, rounds=1, level=1)
    area = signed_volumes(forest.specimen.points, forest.specimen.cells).sum()
    faces = forest.nodes_of(forest.specimen.groups["slit"])
    face = np.zeros(len(forest.points))  # +1 on one face of the slit and −1 on the other
    for ends in forest.sides_of(forest.specimen.groups["slit"]):
        face[ends] += np.sign(np.diff(forest.points[ends, 1]))
    face[faces] = np.sign(face[faces])
    fields = [linear(forest.points), face]
    for refine in moves:
        if refine:
            forest, fields = forest.split(generator.random(len(forest.cells)) < 0.25, *fields)
        else:
            forest, fields = forest.merge(forest.families[generator.random(len(forest.families)) < 0.7], *fields)

        areas = signed_volumes(forest.points, forest.cells)
        assert areas.min() > 0
        assert areas.sum() == pytest.approx(area, rel=1e-13)
        np.testing.assert_allclose(fields[0], linear(forest.points), atol=1e-13)

        on_slit = np.isin(np.arange(len(forest.points)), forest.nodes_of(forest.specimen.groups["slit"]))
        half = np.sign(fields[1]) * on_slit
        ends, node, share = nodes_inside_sides(forest, half)
        np.testing.assert_allclose(share, 0.5)  # 2:1 balance
        assert sorted(node) == sorted(forest.hanging)
        space = Space(forest)
        field = space.at_nodes(generator.random(space.size))
        np.testing.assert_allclose(field[node], field[ends].mean(axis=1))  # continuity

        # The slit is open: no cell holds nodes of both faces, and no side on it is shared.
        assert not ((half[forest.cells].max(axis=1) > 0) & (half[forest.cells].min(axis=1) < 0)).any()
        uses = Counter(map(frozenset, side_ends(forest.cells).tolist()))
        assert {uses[frozenset(edge)] for edge in forest.sides_of(forest.specimen.groups["slit"]).tolist()} == {1}

    again = Forest.rebuilt(forest.specimen, forest.level)
    np.testing.assert_array_equal(again.cells, forest.cells)
    np.testing.assert_array_equal(again.points, forest.points)


@given(elements, seeds)
def test_names_survive_refinement(element, seed):
    forest = random_forest(element, seed)
    for group in forest.specimen.groups.values():
        before, after = (
            forest.points[ends] for ends in (forest.specimen.side_nodes[group.sides], forest.sides_of(group))
        )
        lengths = [np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum() for ends in (before, after)]
        assert lengths[1] == pytest.approx(lengths[0], rel=1e-13)
    grips = [set(forest.nodes_of(forest.specimen.groups[name])) for name in ("top_left", "top_right")]
    assert not grips[0] & grips[1]


@pytest.mark.parametrize("element", ["quad", "triangle"])
def test_uniform_refinement_gives_the_finer_square(element):
    forest = Forest.of(slit_square(1, element))
    for _ in range(2):
        forest, _ = forest.split(np.ones(len(forest.cells), dtype=bool))
    assert sorted(forest.points.tolist()) == sorted(slit_square(3, element).points.tolist())

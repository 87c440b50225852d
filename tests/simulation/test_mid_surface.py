"""The surface and the speed of a crack in a solid, against shapes whose areas and motions are known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx
from support import fixed, steps

from at1sim.mesh.contours import tetrahedra_of
from at1sim.mesh.forest import Forest
from at1sim.mesh.measures import signed_volumes
from at1sim.mesh.rectangle import slit_rectangle
from at1sim.mesh.specimen import Specimen
from at1sim.simulation.dynamic.tips import furthest_move
from at1sim.simulation.mid_surface import mid_surface

H = 1 / 24
ELEMENTS = ["hexahedron", "tetrahedron"]
# The centre, radius and normal of a disc, and its area within the unit cube.
DISCS = {
    "flat, among hanging nodes": ((0.5, 0.5, 0.5), 9, (0, 1, 0), 1),
    "slanted": ((0.5, 0.5, 0.5), 9, (0.3, 1, 0.2), 1.13**0.5),
    "penny": ((0.5, 0.5, 0.5), 0.4, (1, 1, 0.6), 0.16 * np.pi),
    "quarter penny in a mirror": ((0, 0, 0), 0.6, (0, 1, 0), 0.09 * np.pi),
}


@cache
def cube(element):
    """Distorted, and refined in places."""
    plain = slit_rectangle((1, 1, 1), (24, 24, 24), [], element)
    x = plain.points
    forest = Forest.of(Specimen(x + 0.02 * np.sin([7, 5, 6] * np.roll(x, -1, axis=1)) * np.sin(np.pi * x), plain.cells))
    x, y, _ = x[plain.cells].mean(axis=1).T
    return forest.split((x < 0.4) & (y > 0.5) & (y < 0.5 + H))[0]


def band(forest, centre, radius, normal, xi, broken=H):
    """AT1's profile round a disc, of which a layer is wholly broken."""
    offsets, normal = forest.points - centre, np.divide(normal, np.linalg.norm(normal))
    heights = offsets @ normal
    beyond = np.linalg.norm(offsets - np.outer(heights, normal), axis=1) - radius
    distance = np.hypot(np.maximum(abs(heights) - broken / 2, 0), np.maximum(beyond, 0))
    phase = 1 - (1 - np.minimum(distance / (2 * xi), 1)) ** 2
    phase[forest.hanging] = phase[forest.bisects[forest.hanging]].mean(axis=1)
    return phase


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("disc", DISCS)
def test_the_area_is_that_of_one_surface_however_wide_the_band(disc, element):
    (*shape, area), forest, is_mirrored = DISCS[disc], cube(element), "mirror" in disc
    for xi in (2 * H, 5 * H):
        phase = band(forest, *shape, xi, H * (not is_mirrored))
        surface = mid_surface(forest, phase, np.full(len(forest.cells), xi), forest.specimen.on_boundary & is_mirrored)
        assert surface.area == approx(area, rel=0.025)
        assert abs((surface.points - shape[0]) @ shape[2]).max() < H * np.linalg.norm(shape[2])


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize(("is_given", "area"), [(False, 0.5), (True, 0.75)])
def test_damage_along_a_slit_counts_once_if_it_is_given_and_otherwise_not_at_all(element, is_given, area):
    forest = Forest.of(slit_rectangle((1, 1, 1), (16, 16, 16), [((0, 8, 0), (8, 8, 16))], element))
    phase, is_supported = band(forest, (100.25, 0.5, 0.5), 100, (0, 1, 0), 0.125), forest.specimen.on_boundary & False
    is_supported[forest.specimen.groups["slit"].sides] = is_given
    surface = mid_surface(forest, phase, np.full(len(forest.cells), 0.125), is_supported)
    assert surface.area == approx(area, rel=0.04)


@pytest.mark.parametrize("element", ELEMENTS)
def test_a_front_is_as_fast_as_its_fastest_point(element):
    forest = cube(element)

    def grown(by):
        """φ is linear in the distance near its contour, and the disc grows most on one side."""
        offsets = forest.points - (0.5 + by / 2, 0.5, 0.5)
        return np.linalg.norm(offsets * (1, 1.5, 1), axis=1) - by / 2

    for by in (0.1 * H, 3 * H):
        assert furthest_move(forest.points, forest.cells, grown(0), grown(by)) == approx(by, rel=0.05)
    elsewhere = np.minimum(grown(0), 0.2 + np.linalg.norm(forest.points, axis=1))
    assert furthest_move(forest.points, forest.cells, grown(0), elsewhere) == approx(0, abs=1e-9)


def test_hexahedra_split_into_tetrahedra_that_fit_in_any_numbering():
    box = slit_rectangle((1, 1, 1), (3, 3, 3), [], "hexahedron")
    number = np.random.default_rng(0).permutation(len(box.points))
    split = replace(box, points=box.points[np.argsort(number)], cells=tetrahedra_of(number[box.cells]))
    assert abs(signed_volumes(split.points, split.cells)) == approx(1 / 27 / 6)
    assert split.on_boundary.sum() == 2 * box.on_boundary.sum()


SQUARE = {"rectangle": [1, 1], "cells": [16, 16]}
PULLED = [{"where": "bottom", "displacement": [0, 0]}, {"where": "top", "displacement": [0, "t"]}]
SLICES = {
    "slit with φ = 0": {
        "mesh": SQUARE | {"slits": [{"from": [0, 0.5], "to": [0.5, 0.5]}]},
        "boundaries": [*PULLED, {"where": "slit", "phase": 0}],
    },
    "slanted crack": {"mesh": SQUARE, "boundaries": PULLED, "cracks": [{"from": [0, 0.3], "to": [0.5, 0.55]}]},
    "half model": {
        "mesh": {"rectangle": [1, 0.5], "cells": [16, 8]},
        "boundaries": [
            {"where": "y == 0 and x >= 0.5", "displacement": ["free", 0]},
            {"where": "y == 0 and x <= 0.5", "phase": 0},
            PULLED[1],
        ],
    },
}


@pytest.mark.parametrize("name", SLICES)
def test_the_area_of_a_slice_is_the_length_in_the_plane_times_its_depth(name):
    material = {"E": 210, "nu": 0.3, "Gc": 2.7e-3, "kappa": 1e-6}
    plane = SLICES[name] | {"material": material, "xi": fixed(0.125), "amr": {}, "loading": {"times": [1e-4, 0.009]}}
    sliding = [
        each | {"displacement": [*each["displacement"], "free"]} if "displacement" in each else each
        for each in plane["boundaries"]
    ]
    rollers = [{"where": face, "displacement": ["free", "free", 0]} for face in ("back", "front")]
    solid = plane | {"mesh": plane["mesh"] | {"extrude": {"depth": 0.06, "cells": 1}}, "boundaries": sliding + rollers}
    _, last = steps(**plane, mechanics={"kinematics": "plane_strain", "split": "none"})
    before, after = steps(**solid, mechanics={"split": "none"})
    assert before.crack_surface.area / 0.06 == approx(np.hypot(0.5, 0.25 * ("cracks" in plane)), rel=0.03)
    assert (before.row["crack_area"], "crack_length" in before.row) == (0, False)
    assert after.row["crack_area"] / 0.06 == approx(0.5, rel=0.03)  # the ligament
    assert after.row["crack_area"] / 0.06 == approx(last.row["crack_length"], abs=1 / 16)  # lines end at nodes

"""The test of stability, against the bifurcations of a uniform bar."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import answer, fixed, outcome, strip

import at1sim
from at1sim.linalg.arnoldi import negative_direction
from at1sim.linalg.halo import Halo
from at1sim.simulation.load_step import converge
from at1sim.simulation.setup import prepare, start
from at1sim.solver.stability import unstable_mode
from at1sim.solver.staggered import staggered


@given(st.integers(0, 10_000), st.sampled_from([-0.3, -0.02, 0.02, 0.3]))
def test_the_sign_of_the_least_eigenvalue_under_a_constraint(seed, least):
    generator, size = np.random.default_rng(seed), 12
    modes = generator.normal(size=(size, size)) + 4 * np.eye(size)  # orthonormal in A
    images = np.linalg.inv(modes).T
    values = np.array([-5, least, *np.linspace(0.6, 1, size - 2)])  # the constraint takes out the first
    metric, matrix = images @ images.T, images * values @ images.T
    found = negative_direction(
        matrix.dot, np.linalg.inv(metric).dot, images.sum(axis=1), images[:, 0], Halo(len(matrix))
    )
    assert (found is None) == (least > 0)
    assert found is None or (found @ matrix @ found < 0 and abs(found @ images[:, 0]) < 1e-9)


@pytest.mark.parametrize("length", [4, 10])
@pytest.mark.parametrize("split", ["none", "spectral", "rankine"])
@pytest.mark.parametrize("share", [0.99, 1.01])
def test_an_at2_bar_turns_unstable_where_theory_says(length, split, share):
    """With ξ = E = Gc = 1 and ν = 0, at ε² = (1 + π²/L²)/3 (Pham, Marigo and Maurini, 2011)."""
    mesh, material = {"rectangle": [length, 0.5], "cells": [40, 1]}, {"model": "AT2", "E": 1, "nu": 0}
    case = strip("plane_stress", split, mesh=mesh, material=material, xi=fixed(1), amr={"levels": 0})
    problem = prepare(at1sim.build_case(case))
    t = share * length * np.sqrt((1 + (np.pi / length) ** 2) / 3)
    uniform = converge(problem, start(problem)[0].under(t), staggered)
    assert np.ptp(uniform.crack.phase) < 1e-9
    x = uniform.body.forest.points[uniform.body.space.nodes, 0]
    assert (unstable_mode(uniform, x - x.mean()) is not None) == (share > 1)


@pytest.mark.parametrize(
    "changes",
    [{}, {"mesh__element": "triangle"}, {"xi": {"mode": "local", "h": 0.1}}, {"loading": {"dt": 0.01, "steps": 13}}],
)
def test_a_uniform_bar_snaps_just_past_its_peak(changes):
    history, reached, warnings = answer("uniform-bar-never-localises", **changes)
    assert 0.110 < reached.t_broken <= 0.12
    # The uniform damage at the peak has cost 0.67, and a crack through it costs nearly Gc = 1.2 more.
    assert history["surface_energy"][-1] == approx(1.8, rel=0.08)
    assert (history["crack_length"][-1], warnings) == (approx(4, rel=0.02), [])


@pytest.mark.parametrize("loading", [{"control": "auto"}, {"control": "path"}, {"times": [0.12, 0.125]}])
def test_an_at1_bar_breaks_with_one_whole_crack(loading):
    history, _, warnings = answer("uniform-bar-never-localises", material__model="AT1", loading=loading)
    assert (history["surface_energy"][-1], warnings) == (approx(0.3 * 4, rel=0.03), [])


@pytest.mark.parametrize("model", ["AT1", "AT2"])
def test_in_antiplane_shear_too_the_crack_keeps_off_the_grips(model):
    grips = [{"where": "left", "displacement": 0}, {"where": "right", "displacement": "t"}]
    changes = {"mechanics__kinematics": "antiplane", "material__model": model, "boundaries": grips}
    history, _, warnings = answer("uniform-bar-never-localises", **changes)
    assert (history["crack_length"][-1], warnings) == (approx(4, rel=0.02), [])


def test_only_one_of_two_equal_weak_spots_opens():
    material = {"model": "PF-CZM", "E": 100, "nu": 0, "Gc": 0.1, "mesh_correction": True}
    material["strength"] = "2.8 if abs(abs(x - 0.5) - 0.25) < 0.0625 else 3"
    case = strip("plane_stress", material=material, xi=fixed(0.04), loading={"control": "auto"})
    history, reached, _ = outcome(**case)
    assert reached.t_broken is not None
    assert history["work"][-1] == approx(0.1 * 0.25, rel=0.03)


def test_it_is_repeatable():
    first, second = (answer("uniform-bar-never-localises")[0] for _ in range(2))
    np.testing.assert_array_equal(first["surface_energy"], second["surface_energy"])

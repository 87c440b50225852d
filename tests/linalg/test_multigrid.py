"""Multigrid against dense algebra and the direct solver, and its iterations on bodies that are hard for it."""

from functools import partial

import numpy as np
import pytest
from scipy.sparse import bsr_array
from support import PULLED_STRIP, answer, columns, solve, steps, strip

import at1sim
from at1sim.fem import space
from at1sim.linalg import aggregation, galerkin, hierarchy, multigrid, prolongation
from at1sim.runtime import resources
from at1sim.simulation.setup import prepare, start

CLAMPED = {"where": "bottom", "displacement": [0, 0, 0]}
PULLED, SHEARED = ([CLAMPED, {"where": "top", "displacement": each}] for each in ([0, "t", 0], ["t", 0, 0]))
BENT = [{"where": "left", "displacement": [0, 0, 0]}, {"where": "right", "displacement": ["free", "t", "free"]}]
ON_A_LINE_AND_A_POINT = [
    {"where": "x == 0 and y == 0", "displacement": [0, 0, 0]},
    {"where": "x == 1 and y == 0 and z == 0", "displacement": ["free", "t", "free"]},
    {"where": "x == 0.5 and y == 1", "displacement": ["free", 0, "free"]},
]
SLIT = [{"from": [0, 0.5, 0], "to": [0.5, 0.5, 0.25]}]


def box(size, cells, boundaries, linear="multigrid", split="none", mesh=(), **sections):
    return {
        "mesh": {"box": size, "cells": cells, **dict(mesh)},
        "mechanics": {"split": split},
        "material": {"E": 210, "nu": 0.3, "Gc": 2.7e-3},
        "xi": {"mode": "fixed", "value": 0.2},
        "boundaries": boundaries,
        "loading": {"times": [1e-5]},
        "solver": {"linear": linear},
    } | sections


def loaded(sections, t=1e-5):
    """The first solve under a load, and the linear solver that made it."""
    solution = start(prepare(at1sim.build_case(sections)))[0].under(t).in_equilibrium()
    return solution, solution.body.equilibrium._solver


def cut(*heights):
    return [{"corners": [[-1, y, -1], [2, y, -1], [2, y, 2], [-1, y, 2]]} for y in heights]


def symmetric(matrix):
    return np.tril(matrix.dense()) + np.tril(matrix.dense(), -1).T


def test_the_coarse_level_holds_the_rigid_motions_and_is_galerkins():
    _, solver = loaded(box([1, 1, 0.5], [6, 6, 4], BENT, mesh={"slits": SLIT}))
    level, points, graph = solver._level, solver._points, aggregation.graph_of(solver._level.matrix.pattern)
    aggregates = aggregation.aggregate(level, graph, points, np.ones(len(level.matrix.columns)))
    rows = prolongation.smoothed(level, graph, points, aggregates, 3)
    coarse, aggregates = galerkin.coarse_level(level.matrix, rows, aggregates)
    dense = bsr_array((rows.values.reshape(-1, 3, 6), rows.columns.astype(int), rows.row_start.astype(int))).toarray()
    assert not dense[~level.free].any()
    np.testing.assert_allclose(symmetric(coarse.matrix), dense.T @ symmetric(level.matrix) @ dense, atol=1e-10)

    spin, is_inside = np.array([1.0, -2, 3]), abs(points[:, 0] - 0.5) < 0.2
    motions = np.column_stack(
        [np.cross(spin, aggregates.centres), 0 * aggregates.centres + [3, 2, 1]]
    )  # about z, −y, x
    moved = (dense @ motions.ravel()).reshape(-1, 3)
    np.testing.assert_allclose(moved[is_inside], np.cross(spin, points[is_inside]), atol=1e-6)  # single precision


def test_the_preconditioner_is_symmetric_and_positive_with_three_levels_and_a_closed_crack(monkeypatch):
    monkeypatch.setattr(hierarchy, "_COARSEST", 12)
    _, solver = loaded(box([1, 1, 0.25], [8, 8, 1], PULLED, split="spectral", cracks=cut(0.45)), -1e-5)
    assert solver._subdomain
    level, free = solver._level, solver._level.free
    whole, matrix = partial(hierarchy.cycle, level, solver._coarse), symmetric(level.matrix)
    inverse = np.array([solver._subdomain.around(whole, unit) for unit in np.eye(len(free))[free]])[:, free]
    np.testing.assert_allclose(inverse, inverse.T, atol=1e-6 * inverse.max())
    eigenvalues = np.linalg.eigvals(inverse @ matrix[free][:, free]).real
    assert 0.05 < eigenvalues.min() < eigenvalues.max() < 1.001
    x = np.random.default_rng(0).random(len(free))
    np.testing.assert_allclose(level.product(x), matrix @ x, atol=1e-11)


STIFF = [{"where": "sin(11*x) * sin(9*y) * sin(13*z) > 0.2", "E": 2.1e6}]
THIN = {"mode": "fixed", "value": 0.1}
HARD = {
    "slender beam": (box([100, 1, 1], [200, 2, 2], BENT), 30),
    "thin plate": (box([1, 0.02, 1], [32, 1, 32], BENT), 50),
    "flat cells": (box([1, 0.025, 1], [20, 4, 20], BENT), 60),
    "long cells": (box([10, 1, 1], [10, 10, 10], BENT), 30),
    "stiff inclusions": (box([1, 1, 1], [12, 12, 12], PULLED, regions=STIFF), 30),
    "line and point supports": (box([1, 1, 1], [10, 10, 10], ON_A_LINE_AND_A_POINT), 30),
    "loose piece": (box([1, 1, 1], [8, 16, 8], PULLED, cracks=cut(0.28, 0.72), xi=THIN), 30),
    "hanging tetrahedra": (
        box([1, 1, 1], [4, 4, 4], PULLED, mesh={"element": "tetrahedron"}, cracks=cut(0.4), xi=THIN, amr={"levels": 2}),
        30,
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_few_iterations_give_the_direct_solvers_answer(name):
    sections, most = HARD[name]
    (found, solver), (exact, _) = loaded(sections), loaded(sections | {"solver": {"linear": "direct"}})
    assert 0 < solver.iterations <= most
    assert found.deformation.energy == pytest.approx(exact.deformation.energy, rel=1e-7)
    np.testing.assert_allclose(found.deformation.displacement, exact.deformation.displacement, atol=1e-5 * 1e-5)


def sheared(linear, steps=3):
    loading = {"dt": 5e-3, "steps": steps}
    return box([1, 1, 0.5], [8, 8, 4], SHEARED, linear, "spectral", {"slits": SLIT}, loading=loading)


def test_a_crack_grows_as_with_the_direct_solver_and_resumes_to_the_last_bit(tmp_path):
    found, exact = solve(**sheared("multigrid")), solve(**sheared("direct"))
    assert exact["surface_energy"][-1] > 0.1 * exact["strain_energy"][-1]
    for name in ("reaction", "surface_energy"):
        np.testing.assert_allclose(found[name], exact[name], atol=2e-3 * exact[name].max())
    at1sim.run(at1sim.build_case(sheared("multigrid", 2)), tmp_path / "run")
    resumed = at1sim.run(at1sim.build_case(sheared("multigrid")), tmp_path / "run", resume=True)
    assert resumed.history["reaction"][-1] == found["reaction"][-1]


def test_a_snap_back_is_followed_in_the_plane():
    ends = [PULLED_STRIP[0] | {"phase": 1}, PULLED_STRIP[1], PULLED_STRIP[2] | {"phase": 1}]
    sections = strip(mesh={"rectangle": [1, 0.25], "cells": [40, 10]}, boundaries=ends, amr={"levels": 0})
    sections["loading"] = {"control": "path", "steps": 6}
    found, exact = (columns(steps(**sections, solver={"linear": each})) for each in ("multigrid", "direct"))
    assert (np.diff(exact["t"]) < 0).any()
    np.testing.assert_allclose(found["reaction"], exact["reaction"], rtol=1e-3)


def test_inexact_solves_do_not_send_a_uniform_bars_crack_to_a_grip():
    changes = {"material__model": "AT1", "loading": {"times": [0.12, 0.125]}, "solver__linear": "multigrid"}
    history, _, warnings = answer("uniform-bar-never-localises", **changes)
    assert (history["surface_energy"][-1], warnings) == (pytest.approx(0.3 * 4, rel=0.03), [])


@pytest.mark.parametrize(("cells", "nu", "is_direct"), [(8, 0.3, True), (32, 0.3, False), (32, 0.49, True)])
def test_the_plane_takes_multigrid_if_it_is_wide_and_compressible(monkeypatch, cells, nu, is_direct):
    monkeypatch.setattr(space, "_MOST_DIRECT_SEPARATOR", 50)
    rollers = [{"where": "bottom", "displacement": ["free", 0]}, {"where": "left", "displacement": [0, "free"]}]
    sections = box([1, 1, 1], [1, 1, 1], [*rollers, {"where": "top", "displacement": ["free", "t"]}], "auto")
    sections["mesh"], sections["material"]["nu"] = {"rectangle": [1, 1], "cells": [cells, cells]}, nu
    solution, solver = loaded(sections | {"mechanics": {"kinematics": "plane_strain"}})
    assert solver.is_direct == is_direct
    assert solution.reaction == pytest.approx(210e-5 / (1 - nu**2), rel=1e-6)


def test_the_coarse_matrix_does_not_depend_on_its_batches(monkeypatch):
    sections = box([1, 1, 1], [9, 9, 9], SHEARED)
    whole = loaded(sections)[0].deformation.displacement
    monkeypatch.setattr(galerkin, "_BATCH", 5)
    np.testing.assert_array_equal(loaded(sections)[0].deformation.displacement, whole)


def test_a_solve_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(multigrid, "_MOST_ITERATIONS", 3)
    with pytest.raises(at1sim.SolverError, match=r"step 1 .* did not converge in 3 .*solver.linear: direct"):
        solve(**box([1, 1, 1], [6, 6, 6], PULLED))


@pytest.mark.parametrize(
    ("cells", "element", "linear", "message"),
    [
        (64, "hexahedron", "auto", r"mesh.cells: .*274,625 nodes, .* 0.7 GB"),
        (50, "tetrahedron", "auto", r"mesh.cells: .*132,651 nodes, .* 0.8 GB"),
        (24, "hexahedron", "direct", r"solver.linear: .*15,625 nodes, .* GB .* Try `solver.linear: multigrid`"),
    ],
)
def test_a_solid_that_cannot_fit_is_refused_with_what_it_needs(monkeypatch, cells, element, linear, message):
    monkeypatch.setattr(resources, "memory", lambda: 0.6e9)
    with pytest.raises(at1sim.InputError, match=message):
        solve(**box([1, 1, 1], [cells] * 3, PULLED, linear, mesh={"element": element}))

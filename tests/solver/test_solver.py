import numpy as np
import pytest
from support import GC, SMALL, fixed, solve, steps

import at1sim
from at1sim.fem import forms
from at1sim.fem.scalar_problem import Bounds, Coefficients, residual
from at1sim.mesh.measures import signed_volumes
from at1sim.simulation.setup import prepare, restore


def cracked(**sections):
    case = at1sim.build_case(SMALL | {"loading": {"times": [0.17, 0.2]}} | sections)
    first, second = at1sim.simulate(case)
    return restore(prepare(case), second.state)[0], first, second


@pytest.mark.parametrize("mode", ["global", "local"])
@pytest.mark.parametrize(("model", "cv", "power"), [("AT1", 8 / 3, 1), ("AT2", 2, 2)])
def test_the_computed_xi_minimises_the_energy(mode, model, cv, power):
    xi_keys = {"mode": mode, "eta": 3, "delta": "900 * (1 + x)"}
    solution, _, step = cracked(xi=xi_keys, material={"model": model, "Gc": "2.7 * (0.8 + 0.4 * y)"})
    space, xi = solution.body.space, solution.crack.xi
    x, y = space.quadrature_points.transpose(2, 0, 1)
    a, delta = GC * (0.8 + 0.4 * y) / cv, 900 * (1 + x)
    damage, slope = (
        1 - forms.value(space.basis, solution.crack.phase),
        (forms.gradient(space.basis, solution.crack.phase) ** 2).sum(axis=2),
    )

    def energy(xi):
        parts = space.basis.weights * (a * ((damage**power + 3) / xi + xi * slope) + delta * xi)
        return parts if mode == "local" else parts.sum()

    assert damage.max() > 0.5
    assert np.all(energy(xi) < np.minimum(energy(0.9999 * xi), energy(1.0001 * xi)))
    assert np.sum(energy(xi)) == pytest.approx(
        step.row["surface_energy"] + step.row["regularisation_energy"], rel=1e-12
    )


def test_the_windowed_phase_solve_is_optimal_on_the_whole_body():
    solution, _, _ = cracked(xi=fixed(0.06))
    space, force = solution.body.space, 3 * solution.driving_force
    phase = solution.body.phase_field.minimise(
        solution.crack, force, Bounds(np.zeros(space.size), solution.crack.phase)
    )
    a = GC / (8 / 3)
    slope = -residual(
        space, Coefficients(space.spread(2 * a * 0.06), force, space.spread(a / 0.06)), phase, space.all_rows
    )
    at_top, at_bottom = phase == solution.crack.phase, phase == 0
    assert 50 < (~at_top).sum() < space.size - 50
    assert abs(slope[~at_top & ~at_bottom]).max() < 1e-10
    assert slope[at_top & ~at_bottom].max() < 1e-10
    assert (slope[at_bottom & ~at_top] > -1e-10).all()


@pytest.mark.parametrize("scheme", ["converged", "paper"])
def test_crack_threshold_freezes_nodes_from_the_next_step(scheme):
    solver = {"scheme": scheme, "crack_threshold": 0.3}
    *_, before, after = steps(mesh={"level": 5}, xi=fixed(0.1), solver=solver, loading={"times": [0.2, 0.3, 0.35, 0.1]})
    frozen = before.snapshot.point_data["phase"] < 0.3
    assert frozen.any()
    assert not after.snapshot.point_data["phase"][frozen].any()


def test_the_paper_scheme_leaves_phase_alone_at_zero_load():
    result = solve(mesh={"level": 4}, xi=fixed(0.1), solver={"scheme": "paper"}, loading={"times": [0, 0.35, 0, 1e-12]})
    assert result["surface_energy"][0] == 0 < result["surface_energy"][1]
    np.testing.assert_array_equal(result["surface_energy"][1:], result["surface_energy"][1])


def test_lost_ellipticity_is_reported_once_with_step_place_and_remedy():
    solved = steps(mesh={"level": 4}, xi=fixed(0.3), material={"beta": 1}, loading={"dt": 0.02, "steps": 8})
    (warning,) = [text for step in solved for text in step.warnings]
    for words in ("step ", "ellipticity is lost", "(x, y) = (0.", "material.law: limiting"):
        assert words in warning


@pytest.mark.parametrize("alpha", [0.5, 1, 2])
def test_the_limiting_law_cracks_at_large_beta(tmp_path, alpha):
    material = {"law": "limiting", "beta": 10, "alpha": alpha}
    loading = {"dt": 0.02, "steps": 40, "stop_when_broken": True}
    run = at1sim.run(at1sim.build_case(SMALL | {"material": material, "loading": loading}), tmp_path)
    assert run.summary["t_broken"] == run.history["t"][-1]
    assert run.summary["warnings"] == []
    assert run.history["surface_energy"][-1] > 1.35


def test_snapshot_fields_agree_with_the_history():
    _, _, step = cracked()
    snapshot = step.snapshot
    areas = signed_volumes(snapshot.points, snapshot.cells)
    assert areas @ snapshot.cell_data["energy_density"] == pytest.approx(step.row["strain_energy"])
    assert step.row["reaction"] * 2 * step.t == pytest.approx(2 * step.row["strain_energy"], rel=1e-5)
    # With y as the test function, equilibrium says that ∫σ_y is the sum of the two grips' forces.
    assert areas @ snapshot.cell_data["stress"][:, 1] == pytest.approx(0, abs=1e-4)
    right = snapshot.points[snapshot.cells].mean(axis=1) > [0.5, 0.75]
    assert (areas * snapshot.cell_data["stress"][:, 1])[right.all(axis=1)].sum() == pytest.approx(
        step.row["reaction"] / 4, rel=1e-4
    )

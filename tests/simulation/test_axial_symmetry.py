"""Bodies of revolution against closed forms."""

import numpy as np
import pytest
from support import fixed, outcome, rectangle, saying, solve, steps, write_mesh

import at1sim
from at1sim.simulation.setup import prepare, start
from at1sim.solver.j_integral import j_integral

E, NU = 10.0, 0.3


def rod(**sections):
    """Of radius 2 and length 1."""
    plain = {
        "mesh": {"rectangle": [2, 1], "cells": [4, 2]},
        "mechanics": {"kinematics": "axisymmetric", "split": "none"},
        "material": {"E": E, "nu": NU, "Gc": 1e3},
        "xi": fixed(0.2),
        "boundaries": [{"where": "bottom", "displacement": ["free", 0]}, {"where": "top", "traction": [0, "t"]}],
        "loading": {"times": [0.01]},
    }
    return plain | sections


def test_a_rod_in_tension_and_under_pressure_is_exact_across_hanging_nodes():
    case = rod(amr={"levels": 2, "fine": ["x < 0.1 and y > 0.9"], "markers": ["damage"]})
    case["boundaries"].append({"where": "right", "pressure": "3 * t"})
    (step,) = steps(**case)
    np.testing.assert_allclose(step.snapshot.cell_data["stress"] - [-0.03, 0.01, -0.03, 0], 0, atol=1e-12)
    assert step.row["reaction"] == pytest.approx(0.01 * 4 * np.pi)
    assert step.row["strain_energy"] == pytest.approx(4 * np.pi * 1e-4 * ((1 + NU) * 19 - NU * 25) / (2 * E))


def test_a_rod_starts_to_crack_at_the_strength_of_uniaxial_tension():
    strain = np.sqrt(3 * 1e3 / (8 * 0.2 * E))
    pulled = [{"where": "bottom", "displacement": ["free", 0]}, {"where": "top", "displacement": ["free", "t"]}]
    history = solve(**rod(boundaries=pulled, loading={"times": [0.999 * strain, 1.001 * strain]}))
    assert history["surface_energy"][0] == 0 < history["surface_energy"][1]


def test_lames_thick_cylinder_converges_at_second_order(tmp_path):
    exact, errors = 0.01 * (1 + NU) / (3 * E) * ((1 - 2 * NU) + 4), []  # of the bore, in plane strain
    for cells in (8, 16):
        points, quads = rectangle(cells, 1)
        ends = [{"where": f"y == {y}", "displacement": ["free", 0]} for y in (0, 1)]
        history = solve(
            **rod(
                mesh=write_mesh(tmp_path / f"{cells}.vtu", points + np.array([1, 0]), quads),
                boundaries=[{"where": "x == 1", "pressure": "t"}, *ends],
                probes=[{"name": "bore", "at": [1, 0.5]}],
            )
        )
        errors.append(1 - history["probe_bore_x"][0] / exact)
    assert errors[1] < 2e-3 and errors[0] / errors[1] == pytest.approx(4, rel=0.05)


def test_a_radial_displacement_is_no_rigid_motion():
    boundaries = [{"where": "bottom", "displacement": ["free", 0]}, {"where": "right", "displacement": ["t", "free"]}]
    assert solve(**rod(boundaries=boundaries))["reaction"] == pytest.approx(E / (1 - NU) * 0.01 / 2 * 4 * np.pi)


def test_a_ring_breathes_at_its_own_frequency(tmp_path):
    points, quads = rectangle(2, 2, 0.05, 0.05)
    period = 2 * np.pi * np.sqrt(2 / E)
    history = solve(
        **rod(
            mesh=write_mesh(tmp_path / "ring.vtu", points + np.array([0.975, 0]), quads),
            mechanics={"kinematics": "axisymmetric", "split": "none", "inertia": True},
            material={"E": E, "nu": NU, "Gc": 1e3, "density": 2},
            boundaries=[{"where": "x == 0.975", "pressure": 1e-3}],
            probes=[{"name": "u", "at": [1, 0.025]}],
            loading={"dt": period / 4, "steps": 4},
        )
    )
    np.testing.assert_allclose(history["probe_u_x"] / (1e-3 * 0.975 / (0.05 * E)), [1, 2, 1, 0], atol=0.02)
    assert abs(history["unaccounted_energy"]).max() < 1e-3 * history["work"].max()


def test_the_j_integral_of_a_penny_shaped_crack():
    problem = prepare(
        at1sim.build_case(
            rod(
                mesh={"rectangle": [8, 8], "cells": [16, 16]},
                amr={"levels": 5, "fine": ["hypot(x - 1, y) < 0.3"]},
                boundaries=[
                    {"where": "y == 0 and x >= 1", "displacement": ["free", 0]},
                    {"where": "top", "traction": [0, "t"]},
                ],
            )
        )
    )
    solution = start(problem)[0].under(1.0).in_equilibrium()
    for radius in (0.25, 0.8):
        found = 2 * j_integral(solution, np.array([1.0, 0.0]), radius)[0]
        assert found == pytest.approx(4 * (1 - NU**2) / (np.pi * E), rel=0.03)


@pytest.mark.parametrize(("radius", "count"), [(1, 0), (1.01, 1)])
def test_a_crack_that_whole_cells_make_larger_is_reported(radius, count):
    case = rod(mesh={"rectangle": [2, 1], "cells": [8, 4]}, cracks=[{"from": [0, 0.5], "to": [radius, 0.5]}])
    assert len(saying("0.24 further than given", outcome(**case)[2])) == count

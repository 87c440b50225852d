"""The two options that bring a run nearer to Griffith's crack."""

import numpy as np
import pytest
from support import PINNED_ENDS, bar, fixed, rectangle, solve, steps, write_mesh

ACROSS = [{"from": [0.5, 0], "to": [0.5, 0.25]}]


def graded(tmp_path, element):
    """Cells four times as wide on the right as on the left."""
    points, cells = rectangle(40, 2, 1, 0.05)
    points[:, 0] = np.where(points[:, 0] < 0.8, points[:, 0] / 1.6, 0.5 + 2.5 * (points[:, 0] - 0.8))
    points[:, 1] *= 5
    cells = cells if element == "quad" else np.vstack([cells[:, :3], cells[:, [0, 2, 3]]])
    return write_mesh(tmp_path / "graded.vtu", points, cells)


@pytest.mark.parametrize("material", [{"model": "AT1"}, {"model": "AT2"}, {"model": "PF-CZM", "strength": 1}])
@pytest.mark.parametrize("element", ["quad", "triangle"])
def test_the_correction_leaves_a_crack_its_toughness(material, element):
    def energy(corrected):
        mesh = {"rectangle": [1, 0.25], "cells": [16, 4], "element": element}
        case = bar(mesh=mesh, amr={"levels": 2}, cracks=ACROSS, material=material | {"mesh_correction": corrected})
        return solve(**case | {"xi": fixed(0.05)})["surface_energy"][0] / 0.25

    assert energy(False) > 1.09
    assert energy(True) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("element", ["quad", "triangle"])
@pytest.mark.parametrize("x", [0.26, 0.76])
def test_the_correction_follows_a_graded_mesh(tmp_path, element, x):
    ends = [each | {"where": where} for each, where in zip(PINNED_ENDS, ("x == 0", "x == 1"), strict=True)]
    cracks = [{"from": [x, 0], "to": [x, 0.25]}]
    case = bar(mesh=graded(tmp_path, element), amr={"levels": 2}, boundaries=ends, cracks=cracks, xi=fixed(0.05))
    case["material"]["mesh_correction"] = True
    assert solve(**case)["surface_energy"][0] == pytest.approx(0.25, rel=0.015)


def test_the_correction_leaves_an_optimised_length_alone():
    def length(corrected):
        return solve(**bar(xi={"mode": "local", "h": 0.004}, material={"mesh_correction": corrected}))["xi_max"][0]

    assert length(True) == pytest.approx(length(False), rel=1e-12)


def test_a_tip_takes_its_damage_along_but_unloading_heals_nothing():
    def run(rule):
        loading = {"times": [0.1, 0.2, 0.21, 0, 0.215, 0.22, 0.3, 0.31, 0]}
        return steps(
            mesh={"level": 3}, xi=fixed(0.06), amr={"levels": 3}, loading=loading, solver={"irreversibility": rule}
        )

    kept, healed = ([step.row["surface_energy"] for step in run(rule)] for rule in ("damage", "crack"))
    assert kept[3] == pytest.approx(kept[2])
    assert healed[3] == pytest.approx(healed[2])
    assert 1.35 < healed[-1] < kept[-1]


def test_coarsening_heals_no_crack():
    solver, cracked, has_coarsened = {"irreversibility": "crack"}, {}, False
    solved = steps(
        mesh={"level": 3}, xi=fixed(0.05), amr={"levels": 4}, loading={"dt": 0.02, "steps": 14}, solver=solver
    )
    for step, following in zip(solved, solved[1:] + solved[-1:], strict=True):
        phase = {}
        for point, value in zip(map(tuple, step.snapshot.points), step.snapshot.point_data["phase"], strict=True):
            phase[point] = min(value, phase.get(point, 1))
        assert all(phase[point] <= value + 1e-12 for point, value in cracked.items())
        cracked = {point: value for point, value in phase.items() if value < 0.05}
        has_coarsened |= not set(phase) <= set(map(tuple, following.snapshot.points))
    assert cracked
    assert has_coarsened

"""The run folder of a solid."""

import re

import h5py
import meshio
import numpy as np
import pytest
from pytest import approx
from solid_cases import CRACKED_BOX
from support import assert_same_run, fixed

import at1sim

GRADIENT = np.array([[1, 2, 3], [4, 5, 6], [7, 8, 10]])


@pytest.mark.parametrize(("element", "kind"), [("hexahedron", "hexahedron"), ("tetrahedron", "tetra")])
@pytest.mark.parametrize("form", ["xdmf", "vtu"])
def test_cells_vectors_and_tensors_are_stored_as_viewers_expect_and_read_back(tmp_path, element, kind, form):
    moved = [f"t * ({a} * x + {b} * y + {c} * z)" for a, b, c in GRADIENT]
    case = {
        "mesh": {"box": [1, 2, 3], "cells": [2, 2, 2], "element": element},
        "mechanics": {"split": "none"},
        "material": {"E": 2.5, "nu": 0.25, "Gc": 1},  # λ = μ = 1
        "xi": fixed(1),
        "amr": {},
        "boundaries": [{"where": "x > -1", "displacement": moved}],
        "loading": {"times": [1e-3]},
        "output": {"formats": [form]},
    }
    run = at1sim.run(at1sim.build_case(case), tmp_path)
    snapshot, stress = run.snapshot(), 1e-3 * (GRADIENT + GRADIENT.T + np.trace(GRADIENT) * np.eye(3))
    in_short = np.tile(stress[[0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]], (len(snapshot.cells), 1))
    assert snapshot.point_data["displacement"] == approx(1e-3 * snapshot.points @ GRADIENT.T)
    assert snapshot.cell_data["stress"] == approx(in_short)
    if form == "vtu":
        mesh = meshio.read(tmp_path / "vtu" / "step_0001.vtu")
        assert (mesh.cells[0].type, mesh.cell_data["stress"][0]) == (kind, approx(in_short))
    else:
        assert f'TopologyType="{element.title()}"' in (tmp_path / "fields.xdmf").read_text()
        with h5py.File(tmp_path / "fields" / "step_0001.h5") as file:
            assert file["stress"][0] == approx(stress.ravel())
    assert run.crack_surface().area == 0


def test_the_crack_is_a_series_that_resumes_and_that_force_removes(tmp_path):
    whole = at1sim.run(at1sim.build_case(CRACKED_BOX), tmp_path / "whole")
    areas = [whole.crack_surface(step).area for step in (1, 2, 3)]
    assert whole.history["crack_area"][[0, -1]] == approx([0, areas[-1] - areas[0]], abs=1e-3)
    assert areas[-1] == approx(0.5, rel=0.03)
    stored = meshio.read(whole.path / "crack_surface" / "step_0003.vtu")
    assert stored.cell_data["area"][0].sum() == approx(areas[-1])
    assert not (whole.path / "crack_lines.csv").exists()

    shorter = CRACKED_BOX | {"loading": {"times": CRACKED_BOX["loading"]["times"][:1]}}
    at1sim.run(at1sim.build_case(shorter), tmp_path / "resumed")
    resumed = at1sim.run(at1sim.build_case(CRACKED_BOX), tmp_path / "resumed", resume=True)
    assert_same_run(whole.path, resumed.path)
    listed = re.findall(r'file="(.*?)"', (resumed.path / "crack_surface.pvd").read_text())
    assert listed == [f"crack_surface/step_000{step}.vtu" for step in (1, 2, 3)]

    again = at1sim.run(at1sim.build_case(shorter), whole.path, force=True)
    assert [path.name for path in (again.path / "crack_surface").iterdir()] == ["step_0001.vtu"]
    with pytest.raises(at1sim.InputError, match="step 3 has no crack surface"):
        again.crack_surface(3)

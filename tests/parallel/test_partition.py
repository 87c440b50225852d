"""The parts of a run on several processes that need no MPI."""

import os
import pickle

import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, SMALL, assert_same_run, cli, random_forest, write_case

import at1sim
from at1sim.advice.implications import figures
from at1sim.case.examples import catalogue
from at1sim.fem.space import Space
from at1sim.mesh.partition import SharedPartition, bisection
from at1sim.runtime import distributed, launch
from at1sim.simulation.setup import prepare

ELEMENTS = st.sampled_from(["quad", "triangle", "hexahedron", "tetrahedron"])


@given(ELEMENTS, st.integers(0, 99), st.integers(2, 30))
def test_each_node_and_cell_has_one_owner_who_has_all_the_cells_round_the_node(element, seed, count):
    whole = random_forest(element, seed, rounds=2, level=1)
    parts = [SharedPartition(whole, count, rank) for rank in range(count)]
    assert sorted(np.concatenate([part.nodes[part.own_nodes] for part in parts])) == list(range(whole.node_count))
    assert sorted(np.concatenate([part.cells[part.own_cells] for part in parts])) == list(range(len(whole.cells)))
    supports, rows = whole.supports_of(whole.cells), []
    for part in parts:
        own = np.setdiff1d(part.nodes[part.own_nodes], whole.hanging)
        assert set(np.flatnonzero(np.isin(supports, own).any(axis=(1, 2)))) <= set(part.cells)
        np.testing.assert_array_equal(part.nodes[part.forest.supports_of(part.forest.cells)], supports[part.cells])
        np.testing.assert_array_equal(part.forest.sizes, whole.sizes[part.cells])
        rows.append(len(own))
    assert sum(rows) == Space(whole).size
    assert np.ptp(rows) <= 1


def test_a_cube_is_cut_into_cubes_whatever_the_order_of_its_nodes():
    points = np.random.default_rng(0).permutation(np.argwhere(np.ones((8, 8, 8)))).astype(float)
    label = bisection(points, 64)
    assert all((np.ptp(points[label == part], axis=0) == 1).all() for part in range(64))


@pytest.mark.parametrize("name", catalogue())
def test_the_first_process_can_send_each_example_to_the_others(name):
    problem = prepare(at1sim.load_case(ROOT / "configs" / f"{name}.yaml"))
    assert figures(pickle.loads(pickle.dumps(problem))) == figures(problem)


def test_a_folder_is_the_same_when_its_arrays_are_written_in_blocks(tmp_path, monkeypatch):
    case = at1sim.build_case(SMALL | {"output": {"formats": ["xdmf", "vtu"]}})
    whole = at1sim.run(case, tmp_path / "whole")
    monkeypatch.setattr(distributed, "BLOCK", 100)
    at1sim.run(at1sim.build_case(SMALL | {"loading": {"dt": 0.02, "steps": 7}}), tmp_path / "blocks")
    assert_same_run(at1sim.run(case, tmp_path / "blocks", resume=True).path, whole.path)
    first, second = (meshio.read(tmp_path / name / "vtu" / "step_0015.vtu") for name in ("whole", "blocks"))
    assert len(first.points) > 300
    np.testing.assert_array_equal(first.cells[0].data, second.cells[0].data)
    np.testing.assert_array_equal(first.cell_data["stress"], second.cell_data["stress"])


@pytest.mark.skipif(launch.has_petsc(), reason="it needs an environment without PETSc")
@pytest.mark.parametrize(
    "names",
    [
        ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
        ("PMI_SIZE", "PMI_RANK"),
        ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
    ],
)
def test_without_the_extra_only_the_first_process_says_how_to_get_it(names, tmp_path):
    words = "run", write_case(tmp_path / "case.yaml", SMALL), "--out", tmp_path / "out"
    first, second = (cli(*words, env=os.environ | dict(zip(names, ("2", rank), strict=True))) for rank in "01")
    assert (first.returncode, first.stderr.count("\n"), second.returncode, second.stderr) == (2, 1, 0, "")
    assert "conda install -c conda-forge petsc4py mpi4py" in first.stderr
    assert not (tmp_path / "out").exists()


def test_a_study_is_not_started_several_times_over_unless_that_is_asked_for(tmp_path):
    several, case = os.environ | {"PMI_SIZE": "4", "PMI_RANK": "0"}, write_case(tmp_path / "case.yaml", SMALL)
    refused = cli("verify", case, env=several)
    assert refused.returncode == 2
    assert "only `run` can share its work" in refused.stderr
    assert cli("run", case, "--out", tmp_path / "out", env=several | {"AT1SIM_MPI": "0"}).returncode == 0


def test_petsc_is_refused_where_it_is_not_installed(monkeypatch):
    monkeypatch.setattr(launch, "has_petsc", lambda: False)
    with pytest.raises(at1sim.InputError, match=r"solver\.linear: `petsc` needs mpi4py and petsc4py"):
        at1sim.simulate(at1sim.build_case(SMALL | {"solver": {"linear": "petsc"}}))

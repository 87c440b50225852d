import numpy as np
import pytest
from support import SMALL, solve

from at1sim.linalg import cholesky
from at1sim.runtime import resources, threads
from benchmarks.dynamic_references import dynamic_case
from benchmarks.plane_references import square
from benchmarks.solid_references import block

PLANE = square("shear", 8, 0.1, "spectral") | {"amr": {"levels": 2}, "loading": {"dt": 0.002, "steps": 7}}
SOLID = block("shear", 8, 0.2, 0.5, split="spectral") | {
    "loading": {"times": [0.015]},
    "solver": {"linear": "multigrid"},
}
MOVING = dynamic_case("branching_coarse", 2) | {"amr": {"levels": 1}, "loading": {"times": [3e-5]}}


@pytest.mark.parametrize("case", [SMALL, PLANE, SOLID, MOVING], ids=["antiplane", "plane", "multigrid", "inertia"])
def test_no_number_depends_on_the_count_of_threads(case, monkeypatch):
    monkeypatch.setattr(cholesky, "_WORTH_SHARING", 0)
    monkeypatch.setattr(threads, "LEAST_PART", 20)
    histories = []
    for count in (1, 3):
        monkeypatch.setattr(threads, "count", lambda count=count: count)
        histories.append(solve(**case))
    assert histories[0]["surface_energy"][-1] > 0
    for column in set(histories[0]) - {"seconds"}:
        np.testing.assert_array_equal(histories[0][column], histories[1][column])


@pytest.mark.parametrize(("own", "openmp", "count"), [(None, None, 4), (None, "2,1", 2), ("7", "1", 7), ("99", "", 8)])
def test_the_count_follows_the_environment(own, openmp, count, monkeypatch):
    monkeypatch.setattr(resources, "cores", lambda: 8)
    for name, value in ((threads.SETTING, own), ("OMP_NUM_THREADS", openmp)):
        monkeypatch.delenv(name, raising=False) if value is None else monkeypatch.setenv(name, value)
    assert threads.count.__wrapped__() == count


def test_a_failure_in_any_thread_is_raised(monkeypatch):
    monkeypatch.setattr(threads, "count", lambda: 2)
    with pytest.raises(ZeroDivisionError):
        threads.share_out(lambda item, _: 1 / item, [3, 2, 1, 0])

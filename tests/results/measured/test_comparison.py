from pathlib import Path

import numpy as np
import pytest

from at1sim.errors import InputError
from at1sim.results.measured.comparison import Comparison
from at1sim.results.measured.curve import Measured
from at1sim.results.reader import Run

X = np.linspace(0, 4, 401)


def compared(t, reaction, x=X, low=X, high=None, broken=None):
    run = Run(Path("run"), {"t_broken": broken}, {"t": np.array(t, float), "reaction": np.array(reaction, float)})
    return Comparison.of(run, "t", "Reaction", Measured.of(Path("test.csv"), x, low, low if high is None else high))


def test_the_curve_starts_at_the_origin_and_jumps_across_a_snap_back():
    run = compared([2, 1, 3], [10, 1, 3])
    np.testing.assert_allclose(run.at(np.array([1, 2, 2.001, 3])), [5, 10, 2.001, 3])


def test_a_broken_body_carries_nothing_and_an_unbroken_one_is_unknown():
    broken, whole = compared([2], [2], broken=2), compared([2], [2])
    assert broken.misfit == pytest.approx(np.sqrt((4**3 - 2**3) / 3 / 4) / 4, rel=1e-3)
    assert whole.misfit == pytest.approx(0, abs=1e-12)
    assert "does not reach the last 50% of test.csv" in whole.notes()[0]
    assert "broken" in broken.notes()[0]


def test_the_share_inside_a_band_is_by_length_and_not_by_rows():
    x = 4 * np.linspace(0, 1, 2000) ** 3
    assert compared([1, 4], [1, 10], x, x - 1, x + 1).inside == pytest.approx(1.5 / 4, abs=2e-3)


def test_opposite_signs_are_matched_and_said():
    run = compared([4], [-4], -X, X)
    assert run.misfit == pytest.approx(0, abs=1e-12)
    assert [text.split()[0] for text in run.notes()] == ["`t`", "`Reaction`"]


@pytest.mark.parametrize("factors", [(1000, 1), (0.001, 1), (1, 1000), (1, 0.001), (0.001, 0.001)])
def test_other_units_are_pointed_out(factors):
    (note,) = compared([5], [3], factors[0] * X, factors[1] * X).notes()
    assert f"--scale {1 / factors[0]:g} {1 / factors[1]:g} " in note


def test_x_may_be_a_column_that_falls():
    run = Run(Path("run"), {}, {"t": 5 - X[::-1], "xi_min": X[::-1]})
    assert Comparison.of(run, "xi_min", "t", Measured.of(Path("test.csv"), X, 5 - X, 5 - X)).misfit == 0


def test_an_unknown_column_lists_the_others():
    run = Run(Path("run"), {}, {"t": X, "probe_cmod": X})
    with pytest.raises(InputError, match=r"--x: history.csv has no column 'cmod'; did you mean 'probe_cmod'"):
        Comparison.of(run, "cmod", "t", Measured.of(Path("test.csv"), X, X, X))

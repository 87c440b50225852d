import pytest

from benchmarks.combinations import Choice, outcome


# 68 is a cohesive crack with inertia that is through but not spent, which must warn. 31 has axial symmetry.
@pytest.mark.parametrize("seed", [0, 4, 5, 7, 8, 31, 68])
def test_a_combination_runs_to_a_sane_end_or_is_refused(seed):
    assert outcome(seed) == ("refused" if Choice.drawn(seed).is_refused else "sane")

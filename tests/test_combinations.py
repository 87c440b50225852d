import pytest

from benchmarks.combinations import Choice, outcome


@pytest.mark.parametrize("seed", range(12))
def test_a_combination_runs_to_a_sane_end_or_is_refused(seed):
    assert outcome(seed) == ("refused" if Choice.drawn(seed).is_refused else "sane")

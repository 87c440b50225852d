"""YAML's merge key, against PyYAML's own reading of it."""

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import at1sim

VALUES = st.dictionaries(st.sampled_from(["mu", "Gc", "beta"]), st.integers(1, 9), min_size=1)


@given(VALUES, VALUES, VALUES, st.sampled_from(["*a", "[*a]", "[*a, *b]", "[*b, *a]", "[{Gc: 77}, *b]", "[]"]))
def test_merged_keys(tmp_path_factory, first, second, own, merge):
    first, second, own = (str(values).strip("{}") for values in (first, second, own))
    text = f"""regions:
  - &a {{where: x < 0.2, {first}}}
  - &b {{where: x > 0.8, {second}}}
  - {{where: y > 0.9, <<: {merge}, {own}}}
"""
    (path := tmp_path_factory.mktemp("merge") / "a.yaml").write_text(text)
    assert at1sim.load_case(path) == at1sim.build_case(yaml.safe_load(text))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("<<: 3", "a.yaml:2: `<<` takes a mapping or a list of them"),
        ("<<: [{mu: 1}, b]", "a.yaml:2: `<<` takes a mapping or a list of them"),
        ("<<: {mu: 1}\n  <<: {mu: 2}", "a.yaml:3: material.mu: the key is repeated"),
    ],
)
def test_what_cannot_be_merged(tmp_path, lines, message):
    (tmp_path / "a.yaml").write_text(f"material:\n  {lines}\n")
    with pytest.raises(at1sim.InputError, match=message):
        at1sim.load_case(tmp_path / "a.yaml")

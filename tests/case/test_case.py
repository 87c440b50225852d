import dataclasses
import json
import re

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

import at1sim
from at1sim.case.expression import Expression
from at1sim.case.overrides import from_settings
from at1sim.case.parameter import parameters
from at1sim.case.reader import CaseFile
from at1sim.case.schema import json_schema, key_reference
from at1sim.case.writer import to_yaml
from at1sim.simulation.setup import prepare

CLEAN = """\
# Zähigkeit in N/mm²
mesh:
  level: 3
material:
  mu: 80.8
  Gc: 2.5
  beta: 0.001
  law: limiting
xi:
  mode: fixed
  value: 0.1
"""
CONFIGS = sorted((ROOT / "configs").rglob("*.yaml"))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("cases") / "my.yaml"

    def read(content, *settings):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return CaseFile(path).read(from_settings(settings))

    return read


def test_values_and_defaults(read):
    case = read(CLEAN)
    assert (case.mesh.level, case.material.Gc, case.material.beta, case.material.kappa) == (
        3,
        2.5,
        0.001,
        1e-10,
    )
    assert read("") == read("# nothing\n") == at1sim.build_case({})
    with pytest.raises(dataclasses.FrozenInstanceError):
        case.mesh.level = 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, newline):
    assert read(CLEAN.replace("\n", newline).encode(encoding)) == read(CLEAN)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("0.001", x) for x in ["1e-3", "1E-3", "1.e-3", ".1e-02", "1.0D-3", "+0.001", "1e−3", "10^-3", "1×10⁻³"]),
        *(("0.001", x) for x in ['"0.001"', "' 1e-3 '", "“0.001”", "1/1000", "0.001\t# a tab"]),
        *(("level: 3", x) for x in ["level: 3.0", "Level: '3'", "level:\t3", "level:\u00a03", "level : 3e0"]),
        ("  level", "\u00a0\u00a0level"),
        ("Gc", "GC"),
        ("limiting", "LIMITING"),
        ("material", "Material"),
        ("beta", "β"),
        ("mu:", "µ:"),
        ("mu:", "μ:"),
        ("xi:", "ξ:"),
        ("mesh:", "amr:\nsolver: {}\ncracks:\nmesh:"),
        ("mesh:", "---\nmesh:"),
        ("value: 0.1", "value: 0.1\n---\n"),
        ("  Gc: 2.5", "  <<: {Gc: 2.5, mu: 1}"),
    ],
)
def test_spellings_give_the_clean_case(read, old, new):
    assert read(CLEAN.replace(old, new)) == read(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("beta", "betta", r"my.yaml:7: material: unknown key 'betta'; did you mean 'beta'"),
        ("  level", "level", r":3: unknown key 'level' here; did you mean 'mesh.level'"),
        ("limiting", "limitng", r":8: material.law: .*did you mean 'limiting'"),
        ("  Gc: 2.5", "  Gc: 2.5\n  gc: 3", r":7: material.Gc: the key is repeated.*:6"),
        ("2.5", "-1", r":6: material.Gc: '-1' is out of range: expected a number > 0"),
        ("2.5", "2,5", r":6: .*comma"),
        ("2.5", "", r":6: .*no value"),
        ("2.5", ".nan", r":6: .*not a finite number"),
        ("0.1", "nan", r":11: .*not a finite number"),
        ("0.1", "yes", r":11: .*expected a number"),
        ("2.5", "yes", r":6: .*give a number"),
        ("2.5", "9**9**9", r":6: .*too large"),
        ("2.5", "__import__('os').getcwd()", r":6: .*may hold only"),
        ("2.5", "2.7 * t", r":6: .*unknown name 't'"),
        ("2.5", "!!python/object/apply:os.getcwd []", r":6: .*tag"),
        ("level: 3", "level: 010", r":3: .*octal"),
        ("level: 3", "level: 3.5", r":3: .*whole number"),
        ("level: 3", "level: 16", r":3: .*<= 11"),
        ("level: 3", "level:3", r":3: a space is missing"),
        ("level: 3", "level = 3", r":3: write 'level: value'"),
        ("level: 3", "{level:3}", r":3: .*space"),
        ("level: 3", "{level: 3, slit: 0,5}", r":3: .*decimal comma"),
        ("  level", "\tlevel", r":3: .*tab"),
        ("level: 3", "level: 3\n  slit: 0.3", r":4: mesh.slit: .*nearest depth is 0.25"),
        ("value: 0.1", "value: 0.1\n---\nmesh: {}", r":13: a second YAML document"),
        ("  value: 0.1", "", r":10: xi.mode: `fixed` needs xi.value"),
        ("mode: fixed", "eta: 3", r":10: xi.eta: give both"),
        ("mesh:", "loading: {times: [0,1, 0,2]}\nmesh:", r":2: .*decimal comma"),
        ("mesh:", "boundaries: [{displacement: t}]\nmesh:", r":2: boundaries.1: `where` is missing"),
        ("mesh:", "a: " + "[" * 500 + "\nmesh:", r":2: nested deeper"),
        ("mesh:", "a: &a [*a]\nmesh:", r":2: the alias"),
        ("mesh:", "#" * 1_000_001, r"over the limit of 1,000,000 bytes"),
    ],
    ids=lambda text: text[:30],
)
def test_faults_name_the_line_and_the_cause(read, old, new, message):
    with pytest.raises(at1sim.InputError, match=message):
        read(CLEAN.replace(old, new))


def test_all_faults_are_reported_at_once(read):
    with pytest.raises(at1sim.InputError) as caught:
        read(CLEAN.replace("level", "levle").replace("80.8", "0").replace("limiting", "x").replace("value", "h"))
    assert sorted(map(int, re.findall(r"my.yaml:(\d+)", str(caught.value)))) == [3, 5, 8, 10]


def test_nested_aliases_are_refused_unexpanded(read):
    lines = ["a0: &a0 [x, x]", *(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 30))]
    with pytest.raises(at1sim.InputError, match="counting each alias in full"):
        read("\n".join(lines))


def test_overrides(read):
    case = read(
        CLEAN + "cracks: [{from: [0, 0], to: [1, 1]}]",
        "Material.β=1E-2",
        "output.formats=[]",
        "cracks.1.to=[0, 1]",
    )
    assert (case.material.beta, case.output.formats, case.cracks[0].end) == (0.01, (), (0, 1))
    for setting, message in {
        "material.bta=1": "--set material.bta=1: .*did you mean 'beta'",
        "beta=1": "did you mean 'material.beta'",
        "material.beta=0,1": "--set material.beta=0,1: .*comma",
        "material.beta": "KEY=VALUE",
        "cracks.2.to=[0, 1]": "no entry 2",
    }.items():
        with pytest.raises(at1sim.InputError, match=message):
            read(CLEAN, setting)


@pytest.mark.parametrize(
    ("text", "changes"),
    [("", {}), ("# to do", {"mesh.level": 3}), ("mesh:\nloading:", {}), ("mesh: {level: 4}", {"mesh.level": 3})],
)
def test_a_file_that_sets_no_key_says_so(tmp_path, text, changes):
    (tmp_path / "a.yaml").write_text(text)
    notes = " ".join(prepare(at1sim.load_case(tmp_path / "a.yaml", changes)).notes)
    assert ("a.yaml: it sets no key" in notes) == ("level" not in text)


def test_ignored_keys_are_reported(read):
    notes = prepare(read(CLEAN.replace("level: 3", "level: 6") + "  eta: 3\nsolver: {passes: 4}")).notes
    assert sorted(note.rpartition("my.yaml")[2] for note in notes) == [
        ":12: xi.eta: ignored, because xi.mode is fixed",
        ":13: solver.passes: ignored, because solver.scheme is converged",
    ]


def test_advice_names_the_levels_that_would_do(read):
    (note,) = prepare(read(CLEAN)).notes
    assert "47%" in note
    assert "amr.levels: 3" in note
    assert prepare(read(CLEAN, "amr.levels=2")).notes
    assert not prepare(read(CLEAN, "amr.levels=3")).notes


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
def test_bundled_cases_are_clean_fit_the_schema_and_resolve_to_themselves(read, path):
    problem = prepare(at1sim.load_case(path))
    again = prepare(read(to_yaml(problem.case)))
    for notes in (problem.notes, again.notes):  # the penny's cells are coarse so that it is quick, as its file says
        assert ["too coarse for ξ" in note for note in notes] == [True] * (path.stem == "penny_crack")
    assert to_yaml(again.case) == to_yaml(problem.case)
    for text in (path.read_text("utf-8"), to_yaml(problem.case)):
        jsonschema.validate(yaml.safe_load(text), json_schema())


@pytest.mark.parametrize(
    "case",
    [{"mesh": {"levle": 3}}, {"material": {"mu": -1}}, {"xi": {"mode": "x"}}, {"solver": {"tol": "a"}}],
)
def test_the_schema_refuses(case):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(case, json.loads(json.dumps(json_schema())))


def test_the_key_reference_is_current():
    assert (ROOT / "docs" / "keys.md").read_text("utf-8") == key_reference(), "run `make docs`"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 * x^2 + 1", 19),
        ("-x**2", -9),
        ("max(x, Y) % 3", 1),
        ("where(1 < x < y, PI, 0)", 3.14159265),
        ("(x > 1) - (not y)", 1),
    ],
)
def test_expressions(text, value):
    assert Expression.parse(text, "xy")({"x": 3.0, "y": 4.0}) == pytest.approx(value)


KEYS = sorted({key for outer in parameters(at1sim.Case).values() for key in [outer.key, *parameters(outer.section)]})
WORDS = [
    *"xyte0129.,+-*/^%()[]{}<>=:'\"#&!|\\ \t\n",
    "**",
    "sin(",
    "max(",
    " and ",
    " if ",
    " else ",
    "not ",
    "1e308",
    "²",
]
scraps = st.lists(st.sampled_from(WORDS), max_size=12).map("".join) | st.text(max_size=8)
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | scraps,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=3),
    max_leaves=8,
)


def reads_or_explains(function, *arguments):
    try:
        assert isinstance(function(*arguments), at1sim.Case)
    except at1sim.InputError as error:
        assert str(error).strip()


@settings(max_examples=400)
@given(st.integers(0, len(CLEAN)), st.integers(0, 4), scraps.map(str.encode) | st.binary(max_size=6))
def test_fuzzed_files(read, start, length, inserted):
    clean = CLEAN.encode()
    reads_or_explains(read, clean[:start] + inserted + clean[start + length :])


@settings(max_examples=300)
@given(st.sampled_from(list(parameters(at1sim.Case).values())), st.data())
def test_fuzzed_values(read, outer, data):
    key, value = data.draw(st.sampled_from(list(parameters(outer.section)))), data.draw(values)
    reads_or_explains(at1sim.build_case, {outer.key: {key: value}})
    reads_or_explains(at1sim.build_case, {outer.key: value})
    reads_or_explains(read, CLEAN, f"{outer.key}.{key}={value}")


@settings(max_examples=600)
@given(scraps)
def test_fuzzed_expressions(text):
    case = {"mesh": {"level": 1}, "material": {"mu": f"1 + {text}"}}
    reads_or_explains(lambda: prepare(at1sim.build_case(case)).case)
    case = {"mesh": {"level": 1}, "boundaries": [{"where": f"x < {text}", "displacement": "t"}]}
    reads_or_explains(lambda: prepare(at1sim.build_case(case)).case)

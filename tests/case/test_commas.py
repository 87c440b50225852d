import pytest

import at1sim
from at1sim.studies.variations import variations_of


def is_refused(read):
    try:
        read()
    except at1sim.InputError as error:
        assert "decimal comma" in str(error)
        return True
    return False


@pytest.mark.parametrize(
    ("text", "as_times", "as_alternatives"),
    [
        ("0,1, 0,2", True, True),
        ("0,1,0,2", True, True),
        ("1,5, 2", True, True),
        ("1,5e-3, 2,5e-3", True, True),
        ("1,2,3", False, False),
        ("0, 1, 0, 2", False, False),
        ("1e-3,2e-3, 3e-3", False, False),
        ("0.1,0.2, 0.3", False, False),
        ("0,1,0,2,0", False, True),
        ("0,5e-3, 1e-2", False, True),
        ("0,1, 0.5", True, False),
        ("2,2,2,2", False, False),
        ("1,000.5", True, True),
        ("1,05e-3", True, True),
    ],
)
def test_lists_in_a_file_and_on_the_command_line(tmp_path, text, as_times, as_alternatives):
    (case := tmp_path / "a.yaml").write_text("")
    assert is_refused(lambda: variations_of(case, [f"material.beta={text}"], None, [])) == as_alternatives
    case.write_text(f"loading:\n  times: [{text}]\n")
    assert is_refused(lambda: at1sim.load_case(case)) == as_times


@pytest.mark.parametrize(
    ("text", "pair"),
    [("1,2,1,2", "1,2"), ("0,5,1,5", "0,5"), ("1,500,2,500", "1,500"), ("1, 2, 1, 2", None), ("1,2,1,2.5", None)],
)
def test_repeated_alternatives_all_run_with_a_warning_if_they_may_be_decimals(tmp_path, text, pair):
    (case := tmp_path / "a.yaml").write_text("")
    said = []
    found = variations_of(case, [f"material.beta={text}"], None, [], said.append)
    assert [each.case.material.beta for each in found] == [float(value) for value in text.split(",")]
    assert len({each.name for each in found}) == 4
    assert [f"If '{pair}' is one number" in warning for warning in said] == [True] * bool(pair)


@pytest.mark.parametrize(("text", "refused"), [("0,5;1,5", True), ("x+0,5, x+1,5", True), ("max(1,2), 3", False)])
def test_semicolons_and_expressions(tmp_path, text, refused):
    (case := tmp_path / "a.yaml").write_text("")
    assert is_refused(lambda: variations_of(case, [f"material.beta={text}"], None, [])) == refused


@pytest.mark.parametrize("text", ["0.5;1.5", "0.5 1.5", "1:5", "1..3", "1e-3; 1e-2; 1"])
def test_other_separators_after_vary(tmp_path, text):
    (case := tmp_path / "a.yaml").write_text("")
    with pytest.raises(at1sim.InputError, match="with commas between them"):
        variations_of(case, [f"material.beta={text}"], None, [])


@pytest.mark.parametrize("values", [{"loading": {"times": "0.1,0.2"}}, {"output": {"formats": "xdmf, vtu"}}])
def test_a_list_without_its_brackets(values):
    with pytest.raises(at1sim.InputError, match="square brackets"):
        at1sim.build_case(values)


def test_full_width_characters_are_plain_ones_except_in_names():
    def case(typed):
        return at1sim.build_case(
            {"xi": {"mode": typed("fixed"), "value": typed("0.05")}, "mesh": {"file": typed("a")}}
            | {"boundaries": [{"where": "top", "displacement": typed("2*t")}]}
        )

    plain, wide = case(str), case(lambda text: "".join(chr(ord(letter) + 0xFEE0) for letter in text))
    assert (wide.xi, wide.boundaries) == (plain.xi, plain.boundaries)
    assert wide.mesh.file.endswith("\uff41")

"""Nastran decks as preprocessors write them. Each is the plate [0, 2] × [0, 1]."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

import at1sim
from at1sim.mesh.formats.files import read_mesh
from at1sim.mesh.measures import signed_volumes

FAULTS = ROOT / "tests" / "meshes" / "faults"
# Five nodes in a row and three rows, numbered from 101. Corners are those of the odd columns in the outer rows.
GRIDS = [["GRID", 101 + node, "", f"{node % 5 / 2}", f"{node // 5 / 2}"] for node in range(15)]
LEFT, RIGHT = [101, 103, 113, 111], [103, 105, 115, 113]
CELLS = {
    "a coordinate system, an offset and thicknesses": [
        ["CQUAD4", 1, 7, *LEFT, 101, "0.5", "", 1, ".1", ".1", ".1", ".1"],
        ["CQUADR", 2, 8, *RIGHT, "", "TOP"],
    ],
    "triangles with an angle": [
        ["CTRIA3", 1, 7, 101, 103, 113, "45."],
        ["CTRIA3", 2, 7, 101, 113, 111, 105],
        ["CPLSTN3", 3, 8, 103, 105, 115, "", "-30."],
        ["CTRIA6", 4, 8, 103, 115, 113, "", "", "", "90."],
    ],
    "second order": [
        ["CQUAD8", 1, 7, *LEFT, 102, 108, 112, 106, ".1", ".1", ".1", ".1", "30.", "0."],
        ["CQUAD8", 2, 8, *RIGHT, 104, 110, 114, 108, "", "", "", "", 3],
    ],
}
OTHERS = [["PSHELL", 7, 1, "1."], ["MAT1", 1, "2.1+5", "", ".3", "", "", "", "", "250."], ["SPC1", 1, 123, 101, 111]]


def lines_of(card, layout):
    name, fields, count = card[0], [str(field) for field in card[1:]], 4 if "large" in layout else 8
    mark = "*" if "large" in layout else "+" if "marked" in layout else ""
    for at in range(0, len(fields), count):
        row = [mark if at else name + mark.strip("+"), *fields[at : at + count]]
        row += [mark] * (at + count < len(fields))
        if "free" in layout or "tabs" in layout:
            yield ("," if "free" in layout else "\t").join(row)
        else:
            data = "".join(field.rjust(64 // count) for field in row[1 : count + 1])
            yield row[0].ljust(8) + data + "".join(row[count + 1 :])


def deck(cards, layout="small"):
    lines = [line for card in cards for line in lines_of(card, layout)]
    return "\n".join(["SOL 101", "CEND", "MPC = 1", "BEGIN BULK", *lines, "ENDDATA 8f3a", ""])


def assert_is_the_plate(path):
    specimen = read_mesh(path)
    areas, centres = signed_volumes(specimen.points, specimen.cells), specimen.points[specimen.cells].mean(axis=1)
    for name, x in (("nastran:ref:7", 0.5), ("nastran:ref:8", 1.5)):
        cells = specimen.groups[name].cells
        assert (areas[cells].sum(), *centres[cells].mean(axis=0)) == pytest.approx((1, x, 0.5))
    assert (len(specimen.points), areas.sum()) == (6, pytest.approx(2))


@pytest.mark.parametrize("folder", ["nastran-material-angle", "nastran-dat-suffix", "medit-no-end"])
def test_the_force_in_a_bar(folder):
    step = next(at1sim.simulate(at1sim.load_case(FAULTS / folder / "case.yaml")))
    assert step.row["reaction"] == pytest.approx(1, rel=1e-4)
    assert not [text for text in step.warnings if "mesh.file" in text]


@pytest.mark.parametrize("layout", ["small", "small marked", "large", "free", "free marked", "free large", "tabs"])
@pytest.mark.parametrize("cells", CELLS)
def test_fields_after_the_nodes_are_not_nodes(tmp_path, cells, layout):
    (tmp_path / "a.bdf").write_text(deck(CELLS[cells] + OTHERS + GRIDS, layout))
    assert_is_the_plate(tmp_path / "a.bdf")


@pytest.mark.parametrize(
    "retype",
    [
        lambda text: "$ Femap, with a ZONE of comments\n" * 500 + text,
        lambda text: text.partition("BULK\n")[2],
        lambda text: text.lower().replace("\n", " $ note, é\r\n"),
    ],
    ids=["a long heading", "no heading", "lower case and comments"],
)
def test_a_deck_named_dat(tmp_path, retype):
    (tmp_path / "A.DAT").write_bytes(retype(deck(GRIDS + CELLS["second order"], "free")).encode("cp1252"))
    assert_is_the_plate(tmp_path / "A.DAT")


@given(st.integers(1, 999), st.integers(-9, 9), st.sampled_from(["{}.{:+}", "{}.E{}", "{}.D{:+}", "+{}.e{:+}"]))
def test_the_spellings_of_a_real_number(tmp_path_factory, digits, exponent, form):
    size, path = form.format(digits, exponent), tmp_path_factory.mktemp("reals") / "a.nas"
    grids = [["GRID", 1], ["GRID", 2, 0, size], ["GRID", 3, "", "", size]]
    path.write_text(deck([*grids, ["CTRIA3", 1, "", 1, 2, 3]]))
    np.testing.assert_allclose(read_mesh(path).points, np.array([[0, 0], [1, 0], [0, 1]]) * digits * 10.0**exponent)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("CQUAD4,3,1,101,103,113", "line 20: CQUAD4: it needs 4 corner nodes"),
        ("CQUAD4,3,1,101,103,113,11l", "line 20: CQUAD4: '11L' is not a whole number"),
        ("CQUAD4,3,1,101,103,113,99", "uses node 99, which it does not define"),
        ("CTRIA6,3,1,101,103,113,102", "only some of its mid-side nodes"),
        ("CQUAD4 3 1 101 103 113 111", "line 20: the fields of CQUAD4 must be 8 columns wide"),
        ("GRID,101,,0.,1.x", "line 20: GRID: '1.X' is not a number"),
        ("GRID,101,,9.", "defines node 101 twice"),
        ("CHEXA,3,1,101,102,103,104,105,106", "CHEXA: it needs 8 corner nodes"),
        ("         include 'more.bdf'", "line 20: INCLUDE cards"),
    ],
)
def test_a_faulty_card(tmp_path, line, message):
    (tmp_path / "a.bdf").write_text(deck(GRIDS).replace("ENDDATA", f"{line}\nENDDATA"))
    with pytest.raises(at1sim.InputError, match=message):
        read_mesh(tmp_path / "a.bdf")

import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

from at1sim.errors import InputError
from at1sim.results.measured.reader import read_measured

ROWS = [(0.0, 0.0), (0.01, 712.5), (0.04, 1233.75), (0.1, 950.0), (0.25, 320.25)]
CLEAN = "cmod,load\n" + "".join(f"{x},{y}\n" for x, y in ROWS)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
BODY = CLEAN.partition("\n")[2]


@pytest.fixture
def read(tmp_path):
    def written_and_read(content, *options):
        (tmp_path / "test.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_measured(tmp_path / "test.csv", *options)

    return written_and_read


def each_row(pattern):
    return "".join(pattern.format(n=n, x=x, y=y) + "\n" for n, (x, y) in enumerate(ROWS))


@pytest.mark.parametrize(
    "content",
    [
        BODY,
        GERMAN,
        GERMAN.replace(";", "\t").encode("utf-16"),
        GERMAN.replace(";", "  ").replace("\n", "\r"),
        GERMAN.replace(";", ", "),
        GERMAN.replace("1233", "1.233"),
        GERMAN.replace("1233", "1\u202f233"),
        CLEAN.replace(",", ";").replace("1233", "1'233"),
        CLEAN.replace("1233.75", '"1,233.75"'),
        CLEAN.replace(",", " ,"),
        CLEAN.replace("0.04,", "0.04\t\t").replace(",", "\t"),
        CLEAN.replace("0.04,", "０．０４, "),
        each_row('"{x}","{y}"').replace(".", ","),
        each_row("{x:.3E}|{y:+.6e}").replace("E", "D"),
        "Beam 3, cast 12 May 2024\nWidth,50\n\ncmod,load\nµm,N\n".encode("cp1252") + BODY.encode(),
        "sep=;\n" + GERMAN + ";\n;\nOperator;AB\n",
        "# by the gauge\n" + CLEAN.replace("0.1,", "# paused\ncmod,load\n0.1,") + "End of test, 5 rows\n",
        CLEAN.replace("0.0,0.0", "0,0,start"),
        ",cmod,load\n" + each_row("{n},{x},{y}"),
        each_row(",{x},{y},"),
        "".join(reversed(BODY.splitlines(True))),
        "".join(BODY.splitlines(True)[row] for row in (2, 0, 4, 1, 3)),
        CLEAN.replace("0.1,950.0", "0.1,940\n0.1,960"),
    ],
)
def test_a_file_as_it_is_saved_gives_the_clean_result(read, content):
    data = read(content)
    assert list(zip(data.x, data.low, strict=True)) == ROWS
    assert not data.is_band
    assert not data.notes


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (CLEAN.replace("0.1,", "0.07,\n,5\n0.08,#N/A\n0.1,"), "test.csv:5: the row lacks a number.* 2 more"),
        (CLEAN + "0.3,l20\n", "test.csv:7: the row lacks a number"),
        (each_row("10:0{n}:00,{x},{y}"), "column 1 holds no numbers, so x is read from column 2"),
        (CLEAN.replace("0.25,", "0.07,500\n0.04,50\n0.08,600\n0.25,"), "turns back.* 3 of its 8 rows"),
    ],
)
def test_what_is_left_out_is_said(read, content, note):
    data = read(content)
    assert list(zip(data.x, data.low, strict=True)) == ROWS
    with pytest.raises(InputError, match=note):
        raise InputError(*data.notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("712.5", "7l2.5"), r"test.csv:3: '7l2.5' is not a number"),
        (CLEAN.replace("712.5", "1e999"), r"test.csv:3: '1e999' is over the limit"),
        (CLEAN.replace(".", ","), r"test.csv:2: .* commas both between its numbers and inside them"),
        (BODY.replace(".", ",").replace("0,0,0,0", "0,0"), "commas both between"),
        (CLEAN.replace("1233", "1,233"), r"test.csv:4: "),
        (GERMAN.replace("0,04", "0.04"), r"test.csv:4: .* different decimal marks"),
        ("1;1,250\n2;2,500\n", r"test.csv:1: '1,250' may have a decimal comma or a thousands separator"),
        (each_row("{x} mm,{y} N"), r"test.csv:1: expected rows of two or three plain numbers"),
        (each_row("{x} mm,{y},{y}"), r"test.csv:1: '0.0 mm' is not a plain number"),
        ("s,cmod,load\n" + each_row("{n},{x},{y}"), "should be the edges of a band, but one reaches 0.25.*--columns"),
        ("t (s),u (mm),F (kN)\n0,0,0\n1,2,3\n2,4,5\n", "their units are 'kN' and 'mm'"),
        ("a,b,c,d\n" + each_row("{n},{x},{y},20"), "4 columns of numbers: 1 'a', 2 'b', 3 'c', 4 'd'"),
        ("cmod,load\n", "expected rows"),
        ("1,2\n1,3\n", "rows with different x"),
        ("\n", "no rows of numbers"),
        pytest.param("1,2\n" * 1_000_001, "over the limit of 1,000,000 lines", id="long"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_line_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_two_curves_in_one_pair_of_columns_are_pointed_out(read):
    (note,) = read("".join(f"{x},{x * (1 + x % 2)}\n" for x in range(50))).notes
    assert "several curves" in note


def test_a_workbook_is_named_as_one(tmp_path):
    with zipfile.ZipFile(tmp_path / "test.xlsx", "w") as workbook:
        workbook.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(InputError, match=r"workbook.*save it as CSV"):
        read_measured(tmp_path / "test.xlsx")


def test_columns_are_chosen_and_scaled(read):
    content = "Time,Load (kN),CMOD\ns,,µm\n" + "".join(f"{n},{y / 1000},{x * 1000}\n" for n, (x, y) in enumerate(ROWS))
    for columns in ("3,2", "cmod, load"):
        data = read(content, columns, (1e-3, 1e3))
        np.testing.assert_allclose(np.transpose([data.x, data.low]), ROWS)
    with pytest.raises(InputError, match=r"'force' is not one column.*2 'Load \(kN\)'"):
        read(content, "cmod,force")


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 1000),
    spelling=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    size=st.sampled_from([1e-6, 1, -30, 1e4]),
    header=st.booleans(),
)
def test_a_shuffled_band_reads_back(tmp_path_factory, seed, spelling, size, header):
    generator, x = np.random.default_rng(seed), np.linspace(0.013, 1, 40)
    y = size * x * np.exp(-4 * x)
    rows = generator.permutation(np.transpose([size * x, 1.1 * y, 0.9 * y])).tolist()
    lines = [spelling[0].join(repr(cell).replace(".", spelling[1]) for cell in row) for row in rows]
    path = tmp_path_factory.mktemp("band") / "band.txt"
    path.write_text("\n".join([spelling[0].join("xab")] * header + lines))
    data = read_measured(path)
    np.testing.assert_array_equal(data.sign * data.x, size * x)
    np.testing.assert_array_equal([data.low, data.high], np.sort([1.1 * y, 0.9 * y], axis=0))


def test_the_measured_beam():
    path = ROOT.parent / "shared" / "reference" / "beams" / "gregoire_half_notched.csv"
    if not path.exists():
        pytest.skip("the shared references are absent")
    data = read_measured(path)
    assert (len(data.x), round(data.low.max()), round(data.high.max()), data.notes) == (5708, 933, 1114, ())

"""One small deck for each rule of the Abaqus manual, and for each refusal."""

import meshio
import numpy as np
import pytest
from support import ROOT, columns, rectangle

import at1sim
from at1sim.case import limits
from at1sim.mesh.formats.files import read_mesh

FAULTS = ROOT / "tests" / "meshes" / "faults"
# 11 — 21 — 31
#  | 1  |  2 |
# 10 — 20 — 30
NODES = "*Node\n10, 0, 0\n20, 1, 0\n30, 2, 0\n11, 0, 1\n21, 1, 1\n31, 2, 1\n"
CELLS = "1, 10, 20, 21, 11\n2, 20, 30, 31, 21\n"
FLAT = f"{NODES}*Element, type=CPE4, elset=all\n{CELLS}"
USER = "*User Element, type=U1, nodes={}, coordinates=2\n1, 2\n*Element, type=U1, elset=user\n"
DECK = """\
*Heading
** two cells
*Part, name=P
*NODE
10, 0., 0.
20, 1., 0.
30, 2., 0.
11, 0., 1.
21, 1., 1.
31, 2., 1.
99, 5., 5.
*Element, type=CPE4R, elset=First
1, 10, 20, 21, 11
*element, TYPE=cpe4
2, 20, 30,
31, 21
*Elset, elset=_End_S2, internal
2,
*Surface, type=ELEMENT, name=End
_End_S2, S2
*End Part
*Assembly, name=A
*Instance, name=P-1, part=P
5., 0., 0.
*End Instance
*Node
10, 9., 9., 0.
*Nset, nset=Grip, instance=P-1, generate
10, 11, 1
*End Assembly
"""


def assembled(part="", assembly="", placement=""):
    instance = f"*Instance, name=I, part=P\n{placement}*End Instance\n"
    return f"*Part, name=P\n{FLAT}{part}*End Part\n*Assembly, name=A\n{instance}{assembly}*End Assembly\n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "deck.inp").write_text(text, encoding="utf-8")
        return read_mesh(tmp_path / "deck.inp")

    return read


def places(specimen, name):
    """The points of a group's nodes and sides."""
    group = specimen.groups[name]
    nodes = np.union1d(group.nodes, specimen.side_nodes[group.sides])
    return sorted(map(tuple, specimen.points[nodes].round(9).tolist()))


def reaction(path):
    return columns(list(at1sim.simulate(at1sim.load_case(path))))["reaction"]


@pytest.mark.parametrize("folder", sorted({path.name for path in FAULTS.glob("inp-*")} - {"inp-tie"}))
def test_an_awkward_deck_gives_its_twins_reaction(folder):
    assert reaction(FAULTS / folder / "case.yaml") == pytest.approx(reaction(FAULTS / folder / "twin.yaml"), rel=1e-9)


def test_a_tie_is_refused():
    with pytest.raises(at1sim.InputError, match=r"\*Tie at line 88: it joins"):
        reaction(FAULTS / "inp-tie" / "case.yaml")


def test_a_deck_as_cae_writes_it(read):
    specimen = read(DECK)
    assert list(specimen.groups) == ["First", "End", "Grip", "P-1.First", "P-1.End"]
    assert (len(specimen.points), specimen.groups["First"].cells.tolist(), specimen.notes) == (6, [0], ())
    assert (places(specimen, "Grip"), places(specimen, "End")) == ([(5, 0), (5, 1)], [(7, 0), (7, 1)])


@pytest.mark.parametrize(
    ("part", "assembly"),
    [
        ("*Nset, nset=g, gen\n30, 999999999999\n", ""),
        ("*Nset, nset=g,\n** why\n generate\n30, 31, \n", ""),
        ("*Nset, nset=g,\n30,, 31\n", ""),
        ("*N set, n set = g\n30\n*Nset, nset=G\n31\n", ""),
        ("*Nset, nset=g\nlater\n*Nset, nset=later\n30, 31\n", ""),
        ("*Nset, nset=a\n30, 31\n*Nset, nset=g\na\n*Nset, nset=a\n10\n", ""),
        ("*Element, type=T2D3, elset=e\n9, 30, 20, 31\n*Nset, nset=g, elset=e\n", ""),
        ("*Surface, name=g, type=node\n30, 1.\n31\n", ""),
        ("*Surface, name=a\n2,\n*Surface, name=b\n2, S1\n2, S3\n*Surface, name=g, combine=diff\na, b\n", ""),
        ("*Nset, nset=g\n10, 11\n", "*Nset, nset=g, instance=I\n30, 31\n"),
        ('*Nset, nset="a.b, c"\n30, 31\n', '*Nset, nset=g\nI."a.b, c"\n'),
        ("*Nset, nset=a\n30\n", "*Nset, nset=a, instance=I\n10\n*Nset, nset=g\nA.I.a, i.31\n"),
        ("*Nset, nset=a\n30, 31\n", "*Nset, nset=g\na\n"),
        ("", "*Node\n10, 7, 7\n*Nset, nset=g\n10, I.30, I.31\n"),
        ("*Elset, elset=e\n2\n", "*Elset, elset=e, instance=I\n1\n*Surface, name=g\nI.e, S2\n"),
    ],
)
def test_ways_to_name_the_right_edge(read, part, assembly):
    specimen = read(assembled(part, assembly))
    assert (places(specimen, "g"), len(specimen.groups["g"].sides), specimen.notes) == ([(2, 0), (2, 1)], 1, ())


def test_a_parts_name_gives_way_to_the_assemblys(read):
    specimen = read(assembled("*Nset, nset=all\n10, 11\n", "*Nset, nset=ALL, instance=I\n30\n"))
    assert (places(specimen, "ALL"), places(specimen, "I.all")) == ([(2, 0)], [(0, 0), (0, 1)])
    assert specimen.groups["ALL"].cells.tolist() == [0, 1]  # the only cells of that name
    specimen = read(assembled("", "*Node, nset=all\n1, 5, 5\n"))
    assert "all" not in specimen.groups
    assert "'I.all'" in specimen.ambiguous["all"]


def test_a_set_and_a_surface_of_one_name_are_told_apart(read):
    specimen = read(FLAT + "*Nset, nset=g\n10, 11\n*Surface, name=g\n2, S2\n")
    assert "'set:g' or 'surface:g'" in specimen.ambiguous["g"]
    assert (places(specimen, "set:g"), places(specimen, "surface:g")) == ([(0, 0), (0, 1)], [(2, 0), (2, 1)])


def test_instances_are_moved_and_then_turned(read):
    second = "*Instance, name=J, part=P\n5, , \n5, 0, 0, 5, 0, 1, 90\n*End Instance\n"
    specimen = read(assembled("*Nset, nset=g\n30, 31\n", second))
    assert (places(specimen, "I.g"), places(specimen, "J.g")) == ([(2, 0), (2, 1)], [(4, 2), (5, 2)])
    assert "'I.g' or 'J.g'" in specimen.ambiguous["g"]


@pytest.mark.parametrize(
    ("nodes", "expected"),
    [
        ("*Node, sys=C\n1, 1, 0\n2, 2, 90\n3, 1, 180\n", [[1, 0], [0, 2], [-1, 0]]),
        ("*Node\n1,\n2, 1.D0\n3, , 25.-1, , 0, 0, 1\n", [[0, 0], [1, 0], [0, 2.5]]),
        ("*System\n3, 4\n*Node\n1, 0, 0\n2, 1, 0\n*System\n*Node\n3, 0, 1\n", [[3, 4], [4, 4], [0, 1]]),
        ("*System\n3, 4, 0, 3, 9, 7\n*Node\n1, 0, 0\n2, 1, 0\n3, 0, 1\n", [[3, 4], [3, 5], [2, 4]]),
        ("*System\n0, 0, 0, 2, 0, 0\n5, -5, 0\n*Node\n1, 0, 0\n2, 1, 0\n3, 0, 1\n", [[0, 0], [1, 0], [0, -1]]),
    ],
)
def test_coordinates(read, nodes, expected):
    assert read(nodes + "*Element, type=CPS3\n1, 1, 2, 3\n").points.tolist() == expected


def slit_layers(dummy_cells):
    """Two cells that share only node 20, under a plotting layer with rounded coordinates."""
    points = {10: (0, 0), 20: (1, 0), 30: (2, 0), 11: (0, 1), 21: (1, 1), 22: (1, 1), 31: (2, 1)}
    nodes = "".join(f"{n}, {x}, {y}\n{n + 100}, {x + 1e-6}, {y}\n" for n, (x, y) in points.items())
    user = USER.format(4) + "1, 10, 20, 21, 11\n2, 20, 30, 31, 22\n"
    return f"*Node\n{nodes}{user}*Element, type=CPS4, elset=shown\n{dummy_cells}*Nset, nset=g\n130, 131\n"


def test_a_layer_on_its_own_nodes_is_taken_once_and_keeps_the_slit(read):
    specimen = read(slit_layers("11, 110, 120, 121, 111\n12, 130, 131, 122, 120\n"))
    assert (len(specimen.points), len(specimen.cells), places(specimen, "g")) == (7, 2, [(2, 0), (2, 1)])
    assert specimen.groups["shown"].cells.tolist() == specimen.groups["user"].cells.tolist() == [0, 1]
    with pytest.raises(at1sim.InputError, match=r"layers differ: one is cut near \(1, 1\)"):
        read(slit_layers("11, 110, 120, 121, 111\n12, 120, 130, 131, 121\n"))


def test_the_extra_element_of_a_coupled_user_deck_is_left_out(read):
    extra = "*Node\n96, 0, 0\n97, .01, 0\n98, .01, .01\n99, 0, .01\n*Element, type=CPE4T\n99, 96, 97, 98, 99\n"
    specimen = read("*Parameter\nn = 4 # nodes\nv = 2*n\n" + NODES + USER.format("<n>") + CELLS + extra)
    assert (len(specimen.cells), ["1 lone element" in note for note in specimen.notes]) == (2, [True])


BRICK = "*Node\n" + "".join(f"{n + 1}, {n & 1}, {n >> 1 & 1}, {n >> 2}\n" for n in range(8))
REFUSED = [
    (DECK[: DECK.index("*Elset")], r"cut off: \*Part at line 3 has no \*End Part"),
    (DECK.replace("21, 11", "21, 12"), "element 1 uses node 12"),
    (DECK.replace("21, 11", "21"), "on line 13, element 1 does not have the 4 nodes"),
    (DECK.replace("CPE4R", "SC8R"), "no shells"),
    (DECK.replace("part=P", "part=Q"), "no part named Q"),
    (DECK.replace("instance=P-1", "instance=P-2"), "no instance named P-2"),
    (DECK.replace("generate", "genrate"), "'genrate' is not one of its parameters"),
    (DECK.replace("10, 11, 1", "11, 10"), "line 29, generate needs"),
    (DECK.replace(", S2", ", S5"), "S5 of an element that has fewer sides"),
    (DECK.replace("5., 0., 0.", "0, 0, 0, 0, 0, 1, 90"), "translation of 3"),
    (DECK.replace("5., 0., 0.", "5.\n0, 0, 0, 0, 0, 0, 90"), "do not define an axis"),
    (DECK.replace("*NODE", "*Node, system=S"), "system=S is not supported"),
    (DECK.replace("30, 2., 0.", "30, <width>, 0."), r"line 7.*\*Parameter"),
    ("*Parameter\nw = 1\nw *= 2\n" + FLAT.replace("30, 2,", "30, <w>,"), "'<w>' is not a number"),
    (DECK.replace("30, 2., 0.", "30 2. 0."), "Commas must separate"),
    (DECK.replace("30, 2., 0.", "30, nan, 0."), "'nan' is not a number"),
    (DECK.replace("*element,", "*element"), "a comma must follow"),
    (DECK.replace("*element,", "*elemnt,"), "no keyword"),
    (DECK.replace("*element,", "*el,"), "write it out"),
    (FLAT.replace("2, 20, 30", "* the second\n2, 20, 30"), r"A comment begins with \*\*"),
    (FLAT.replace("CPE4", "U7"), r"no \*User Element defines the type U7"),
    (FLAT + "*Element, type=COH2D4\n3, 20, 21, 21, 20\n", "COH2D4 interface elements"),
    (FLAT + USER.format(4) + "3, 20, 21, 21, 20\n", "like cohesive ones"),
    (NODES + USER.format(6) + "3, 10, 20, 31, 30, 21, 11\n", "corners first"),
    (BRICK + USER.format(3) + "1, 2, 3, 5\n", "U1 user elements of 3 nodes lie in no plane"),
    (FLAT + "*Nset, nset=a\nb\n*Nset, nset=b\na\n", "by way of itself"),
    (FLAT + "*Nset, nset=a\nb\n", "no node set named 'b'"),
    (FLAT + "*MPC\nTIE, 10, 30\n", r"\*MPC at line 11: it joins"),
    (FLAT + "*Equ\n2\n10, 1, 1.\n30, 1, -1.\n", r"\*Equation at line 11: it joins"),
    (FLAT + "*Kinematic Coupling, ref node=10\n30, 1, 2\n", "Coupling at line 11: it joins"),
    (FLAT + "*Contact Pair, interaction=i, tied\na, b\n", "Pair at line 11: it joins"),
    (FLAT + "*Rigid Body, ref node=10, elset=all\n", "makes cells rigid"),
    (assembled("", "*Element, type=SpringA\n1, I.10, I.30\n"), "it joins"),
    *((f"{FLAT}*{word.upper()}\n", rf"\*{word} at line 11") for word in ("Ngen", "Elgen", "Ncopy", "Nmap", "Nfill")),
    (FLAT + "*Step\n*Model Change, remove\nall\n*End Step\n", "Model Change at line 12: it changes the mesh"),
    ("[mesh]\ntype = abaqus\n", "neither an Abaqus deck nor a UCD mesh"),
    ("1 1 0 0 0\n1 0 0 0\n1 0 hex 1 1 1 1 1 1 1 1\n", "a cell has no volume"),
    ("2 1 0 0 0\n1 0 0 0\n", "cut off: it declares 2 nodes and 1 cells"),
]


@pytest.mark.parametrize(("text", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_a_refusal_gives_the_cause(read, text, cause):
    with pytest.raises(at1sim.InputError, match=cause):
        read(text)


POINT = "*Node, nset=rp\n99, 5, 5\n*Nset, nset=g\n30, 31\n"
REPORTED = [
    (FLAT + POINT + "*Equation\n2\ng, 2, 1., rp, 2, -1.\n2\n10, 1, 1., 10, 2, 1.\n", "*Equation at line 15 is not"),
    (FLAT + POINT + "*Surface, name=s\n2, S2\n*Coupling, ref node=rp, surface=s\n*Kinematic\n", "*Coupling at line"),
    (FLAT + POINT + "*MPC\nBEAM, g, 99\n", "*MPC at line 15 is not applied"),
    (FLAT + "*Contact Pair, interaction=i\na, b\n", "faces do not feel each other"),
    (FLAT + "*Element, type=T2D2\n3, 10, 31\n4, 10, 20\n", "1 line element(s) are not sides"),
    (FLAT + "*Nset, nset=g\n30, 32\n", "lists node 32"),
    (FLAT + "*Node\n31, 3, 1\n", "such as 31, are defined twice"),
    (FLAT.replace("CPE4", "CAX4"), "axisymmetric"),
    ("*Part, name=Q\n*End Part\n" + assembled(), "the part Q has no *Instance"),
]


@pytest.mark.parametrize(("text", "warning"), REPORTED, ids=[warning for _, warning in REPORTED])
def test_what_is_left_out_is_reported(read, text, warning):
    specimen = read(text)
    assert (len(specimen.cells), [warning in note for note in specimen.notes]) == (2, [True])


def test_included_files(read, tmp_path, monkeypatch):
    (tmp_path / "Mesh").mkdir()
    (tmp_path / "Mesh" / "body.inc").write_text(NODES + "*Element, type=CPE4, input=cells.txt\n")
    (tmp_path / "Mesh" / "cells.txt").write_text(CELLS)
    (tmp_path / "g 1.txt").write_text("30, 31\n")
    deck = '*Include, input=mesh\\BODY.inc\n*Nset, nset=g\n*Inc, inp="g 1.txt"\n'
    assert places(read(deck), "g") == [(2, 0), (2, 1)]
    for text, cause in {
        "*Include, input=deck.inp\n": "loop: deck.inp → body.inc → cells.txt → deck.inp",
        "*Include, input=lost.inp\n": "line 1 of cells.txt: there is no file lost.inp",
        CELLS + "3, x\n": "on line 3 of cells.txt, 'x' is not a whole number",
        CELLS + "*Include, input=g 1.txt\n" * 1001: "limit of 1,000 files",
    }.items():
        (tmp_path / "Mesh" / "cells.txt").write_text(text)
        with pytest.raises(at1sim.InputError, match=cause):
            read(deck)
    monkeypatch.setattr(limits, "MESH_FILE_BYTES", 1000)
    with pytest.raises(at1sim.InputError, match="its files are over the limit"):
        read(deck)


def test_a_run_does_not_resume_after_an_included_file_changes(tmp_path):
    (tmp_path / "deck.inp").write_text("*Include, input=body.inc\n")
    (tmp_path / "body.inc").write_text(FLAT)
    grips = [{"where": "x == 0", "displacement": 0}, {"where": "y == 0", "displacement": "t*x"}]
    sections = {"mesh": {"file": tmp_path / "deck.inp"}, "boundaries": grips, "xi": {"mode": "fixed", "value": 1}}
    case = at1sim.build_case(sections | {"loading": {"dt": 0.01, "steps": 1}})
    at1sim.run(case, tmp_path / "out")
    at1sim.run(case, tmp_path / "out", resume=True)
    (tmp_path / "body.inc").write_text(FLAT.replace("31, 2, 1", "31, 3, 1"))
    with pytest.raises(at1sim.InputError, match="the mesh or its groups differ"):
        at1sim.run(case, tmp_path / "out", resume=True)


def test_a_deck_as_meshio_writes_it(tmp_path):
    points, quads = rectangle(2, 1, width=2)
    cells = [("line3", [[2, 5, 6]]), ("quad", quads)]
    mesh = meshio.Mesh([*points, [2, 0.5]], cells, point_sets={"a": [0, 3]}, cell_sets={"b": [[0], []], "c": [[], [1]]})
    mesh.write(tmp_path / "deck.inp")
    specimen = read_mesh(tmp_path / "deck.inp")
    assert (places(specimen, "a"), places(specimen, "b")) == ([(0, 0), (0, 1)], [(2, 0), (2, 1)])
    assert (specimen.groups["c"].cells.tolist(), specimen.notes) == ([1], ())


def test_a_deck_as_gmsh_writes_it():
    ours, twin = (read_mesh(path) for path in (FAULTS.parent / "plate.inp", FAULTS.parent / "v41.msh"))
    assert (len(ours.points), len(ours.cells)) == (len(twin.points), len(twin.cells))
    assert [places(ours, name) for name in ("left", "corner")] == [places(twin, name) for name in ("left", "corner")]


def test_ucd_ids_are_groups(read):
    nodes = NODES.removeprefix("*Node\n").replace(",", "").replace("\n", " 0\n")
    specimen = read(f"# a bar\n6 3 0 0 0\n{nodes}1 4 quad 10 20 21 11\n2 5 quad 20 30 31 21\n1 7 line 31 30\n")
    assert (specimen.groups["material:5"].cells.tolist(), places(specimen, "boundary:7")) == ([1], [(2, 0), (2, 1)])
    assert len(specimen.groups["boundary:0"].sides) == 5

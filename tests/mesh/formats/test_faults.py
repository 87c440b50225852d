"""Awkward files give the reaction of a clean twin, or a refusal with the true cause."""

import re
import shutil
import subprocess
import sys

import meshio
import numpy as np
import pytest
from mesh_writers import assert_same_body, random_body, tagged, write_random, xdmf_and_facets
from support import ROOT, rectangle, write_mesh

import at1sim
from at1sim.mesh.formats.files import read_mesh
from at1sim.mesh.measures import signed_volumes

FAULTS, WRITTEN = (ROOT / "tests" / "meshes" / name for name in ("faults", "written"))


def first_step(folder, name="case", **changes):
    return next(at1sim.simulate(at1sim.load_case(FAULTS / folder / f"{name}.yaml", changes)))


def assert_as_twin(folder, **changes):
    assert first_step(folder, **changes).row["reaction"] == pytest.approx(first_step(folder, "twin").row["reaction"])


@pytest.mark.parametrize(
    "folder",
    ["msh-parametric", "msh-partitioned", "xdmf-several-grids", *sorted(path.name for path in FAULTS.glob("vtu-*"))],
)
def test_the_twins_reaction(folder):
    assert_as_twin(folder)


@pytest.mark.parametrize(
    ("folder", "message"),
    [
        ("nonconforming", r"not conforming: a node hangs near \(1, 0\.\d+\)"),
        ("msh-overlap", r"cells overlap near \(\S+, \S+\)"),
        ("msh-same-number", "'1' is ambiguous: a point and a curve.*'point:1' or 'curve:1'"),
        ("msh-saveall-22", "no group named 'left': .*save as 4.1, or with Mesh.SaveAll = 0"),
    ],
)
def test_refusals(folder, message):
    with pytest.raises(at1sim.InputError, match=message):
        first_step(folder)


def test_a_shared_number_can_be_told_apart():
    grips = [{"where": "curve:1", "displacement": 0}, {"where": "2", "displacement": "t"}]
    assert_as_twin("msh-same-number", boundaries=grips, regions=[{"where": "1", "mu": 1}])


def test_nodes_that_nearly_coincide_get_the_slit_warning():
    assert re.search(r"coincide with others.*near \(1, ", " ".join(first_step("near-coincident").warnings))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("gmsh_40.msh", "\n4 16\n", "\n4 17\n", "declares 17 elements, but holds 16"),
        ("gmsh_40.msh", "\n4 16\n", "\n3 16\n", r"\$Elements section holds more than it declares"),
        ("gmsh_partitioned_22.msh", "$Elements\n16", "$Elements\n15", "declares 15 elements, but holds 16"),
        ("gmsh_partitioned_22.msh", "\n7 0.5 0", "\n7 0,5 0", "line 19: '0,5' .* Write decimals with a point"),
        ("gmsh_partitioned_22.msh", "\n7 0.5 0", "\n77 0.5 0", "uses node 7, which it does not define"),
        ("gmsh_partitioned_22.msh", "\n7 0.5 0", "\n6 0.5 0", "defines node 6 twice"),
        ("vtk_ascii.vtu", 'NumberOfCells="9"', 'NumberOfCells="10"', "declares 10 cells, but holds 9"),
        ("vtk_ascii.vtu", "</Points>", "</Point>", r"line \d+: the XML is not well formed"),
        ("vtk_ascii.vtu", "</VTKFile>", "", "cut off"),
        ("vtk_appended_zlib.vtu", "ZLib", "Zstd", "compressor vtkZstdDataCompressor is not supported"),
        ("vtk_51.vtk", "\n70\n", "\n42\n", "not supported: it has cells of VTK type 42"),
        ("vtk_51.vtk", "POINTS 15", "POINTS 16", "holds less than it declares"),
        ("dolfinx_plate.xdmf", "", "", "dolfinx_plate.h5: it is missing"),
        ("dolfinx_field000000.pvtu", "", "", "p0_000000.vtu: it is missing"),
        ("dolfinx_plate.xdmf", '"Quadrilateral"', '"Polyhedron"', "the topology 'polyhedron'"),
        ("gmsh_free.bdf", "ENDDATA", "RBE2,99,1,123,2\nENDDATA", "RBE2 cards"),
        ("gmsh_free.bdf", "GRID,2,0,", "GRID,2,4,", "local coordinate system"),
        ("gmsh_free.bdf", "CQUAD4,16", "CQUADX,16", "not supported: it has CQUADX cards"),
    ],
)
def test_a_refusal_gives_the_true_cause(tmp_path, name, old, new, message):
    (tmp_path / name).write_text((WRITTEN / name).read_text().replace(old, new))
    with pytest.raises(at1sim.InputError, match=message) as refusal:
        read_mesh(tmp_path / name)
    assert ("cut off" in str(refusal.value)) == (message == "cut off")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.vtu", "", "is empty"),
        ("a.e", "version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
        ("a.msh", "\n<!DOCTYPE html><html>", "web page"),
        ("a.geo", "Point(1) = {0, 0, 0};", "Mesh it with gmsh -2"),
        ("a.e.4.0", "CDF", "Join the pieces"),
        ("a.med", "text", "not an HDF5 file"),
        ("a.xml", "<project/>", "starts with <project>"),
    ],
)
def test_files_that_are_no_mesh(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(at1sim.InputError, match=message):
        read_mesh(tmp_path / name)


def test_a_warning_of_meshio_reaches_the_user(tmp_path):
    (tmp_path / "a.mesh").write_text((WRITTEN / "gmsh_plate.mesh").read_text().replace("End", "Ridges\n1\n1\nEnd"))
    assert "know keyword Ridges" in read_mesh(tmp_path / "a.mesh").notes[0]


def test_a_binary_fluent_file_that_would_hang_meshio(tmp_path):
    path = write_random(tmp_path, "fluent_binary.msh", 0)[2]
    content = path.read_bytes()
    data = content.index(b")(\n", content.index(b"(2012")) + 3
    path.write_bytes(content[:data] + content[data + 24 :])
    with pytest.raises(at1sim.InputError, match="ends before its data does"):
        read_mesh(path)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    classic, modern = (write_random(tmp_path, name, 0)[2] for name in ("moose.e", "cubit.g"))
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    assert "left" in read_mesh(classic).groups
    with pytest.raises(at1sim.InputError, match=r"pip install netCDF4.*\[exodus\]"):
        read_mesh(modern)


@pytest.mark.parametrize(("plane", "columns"), [("xz", [0, 2, 1]), ("yz", [2, 0, 1])])
def test_a_mesh_in_another_plane(tmp_path, plane, columns):
    body = random_body(0)
    write_mesh(tmp_path / "a.vtu", (body.in_space + np.array([0, 0, 7]))[:, columns], body.cells)
    specimen = read_mesh(tmp_path / "a.vtu")
    assert_same_body(specimen, body, {})
    assert f"the {plane} plane" in specimen.notes[0]


def test_two_tag_files_with_one_name(tmp_path):
    body = random_body(0)
    _, facets = xdmf_and_facets(tmp_path / "a.xdmf", body, renumbered=False)
    other = tmp_path / "other.vtu"
    meshio.Mesh(body.in_space, [("line", body.sides)], cell_data={"f": [3 - body.side_tags]}).write(other)
    specimen = read_mesh(tmp_path / "a.xdmf", [facets, other])
    assert "'facets:f:1' or 'other:f:1'" in specimen.ambiguous["f:1"]
    assert_same_body(specimen, body, {1: "facets:f:1", 2: "other:f:1"} | tagged("f", (3, 4)))


def test_pieces_keep_a_slit_or_say_that_they_cannot(tmp_path):
    points, cells = rectangle(2, 2)
    points, cells[1, 0] = np.vstack([points, points[1]]), 9
    shutil.copy(WRITTEN / "dolfinx_field000000.pvtu", tmp_path / "a.pvtu")
    first, second = (tmp_path / f"dolfinx_field_p{rank}_000000.vtu" for rank in (0, 1))
    write_mesh(first, points, cells)
    write_mesh(second, rectangle(2, 1)[0] + [0, 1], rectangle(2, 1)[1])
    assert len(read_mesh(tmp_path / "a.pvtu").points) == 13
    write_mesh(second, rectangle(2, 1)[0] - [0, 1], rectangle(2, 1)[1])
    with pytest.raises(at1sim.InputError, match=r"meet on a slit near \(0.5, 0\)"):
        read_mesh(tmp_path / "a.pvtu")


def test_a_concave_polygon_keeps_its_area(tmp_path):
    corners = [[0, 0], [3, 0], [3, 2], [2, 2], [2, 1], [1, 1], [1, 2], [0, 2], [0, 1]]
    meshio.Mesh(np.pad(corners, ((0, 0), (0, 1))) * 1.0, [("polygon", [range(9)])]).write(tmp_path / "a.vtu")
    specimen = read_mesh(tmp_path / "a.vtu")
    assert signed_volumes(specimen.points, specimen.cells).sum() == 5


def test_a_structured_vtk_file(tmp_path):
    head = "# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 3 2 1\nORIGIN 1 0 0\n"
    (tmp_path / "a.vtk").write_text(head + "SPACING 1 2 1\nCELL_DATA 2\nSCALARS m int\nLOOKUP_TABLE default\n5 6\n")
    specimen = read_mesh(tmp_path / "a.vtk")
    assert specimen.points[specimen.cells[specimen.groups["m:6"].cells]].tolist() == [[[2, 0], [3, 0], [3, 2], [2, 2]]]


def test_a_run_with_no_mesh_file_loads_no_reader():
    script = "import sys, at1sim.cli, at1sim.runner; print([m for m in sys.modules if 'formats.' in m or 'lxml' in m])"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True, cwd=ROOT).stdout
    assert set(re.findall(r"\w+(?=')", loaded)) <= {"errors", "stored"}

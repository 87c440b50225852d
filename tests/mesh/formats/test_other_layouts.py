"""Valid files that are laid out in a less usual way: Medit with no End, VTK's own arrays, HDF5 in several files."""

import shutil

import h5py
import meshio
import numpy as np
import pytest
from support import ROOT, rectangle

import at1sim
from at1sim.mesh.formats.files import read_mesh
from at1sim.mesh.measures import signed_volumes

WRITTEN = ROOT / "tests" / "meshes" / "written"
MEDIT = {
    "by Gmsh": (WRITTEN / "gmsh_plate.mesh").read_text().replace("End", "").rstrip() + "\n",
    "mixed, with edges last": "MeshVersionFormatted 1\nDimension\n2\n# a plate\nVertices 6\n0 0 0\n1E0 0 0\n"
    "2 0 0\n0 1 0\n1 1 0\n2 1 0\nQuadrilaterals 1\n1 2 5 4 3\nTriangles 2\n2 3 6 4\n2 6 5 4\nEdges 1\n1 4 1\n",
}


def area_of(specimen, group=None):
    return signed_volumes(specimen.points, specimen.cells)[specimen.groups[group].cells if group else ...].sum()


@pytest.mark.parametrize("name", MEDIT)
def test_medit_with_no_end_is_read_unless_it_is_cut_off(tmp_path, name):
    (path := tmp_path / "a.mesh").write_text(MEDIT[name])
    specimen = read_mesh(path)
    assert (area_of(specimen), area_of(specimen, "medit:ref:4")) == pytest.approx((2, 1))
    assert "cut off" not in " ".join(specimen.notes)
    for size in range(MEDIT[name].index("Quadrilaterals") + 1, len(MEDIT[name])):
        path.write_text(MEDIT[name][:size])
        try:
            specimen = read_mesh(path)
        except at1sim.InputError as error:
            assert "cut off" in str(error) or "incomplete" in str(error) or "no triangles" in str(error)
        else:
            assert area_of(specimen) == pytest.approx(2) or "cut off" in " ".join(specimen.notes)


def test_the_formats_that_go_by_dat(tmp_path):
    points, cells = rectangle(2, 1)
    for kind in ("tecplot", "permas"):
        meshio.write(tmp_path / "a.dat", meshio.Mesh(np.pad(points, ((0, 0), (0, 1))), [("quad", cells)]), kind)
        assert area_of(read_mesh(tmp_path / "a.dat")) == pytest.approx(1)
    (tmp_path / "a.dat").write_text("x y\n0 1\n")
    with pytest.raises(at1sim.InputError, match=r"no ZONE, as a Tecplot mesh has, and no GRID cards"):
        read_mesh(tmp_path / "a.dat")


@pytest.mark.parametrize("name", ["vtk_annotated.vtk", "vtk_annotated_binary.vtk"])
def test_bits_are_tags_and_text_is_not(name):
    specimen = read_mesh(WRITTEN / name)
    assert specimen.groups["is_hard:1"].cells.tolist() == specimen.groups["part:4"].cells.tolist()
    assert "not of whole numbers" in specimen.absent["label"]


@pytest.mark.parametrize("suffix", ["vtu", "vtk"])
def test_the_arrays_that_vtk_adds_are_tags_too(tmp_path, suffix):
    points, cells = rectangle(2, 1)
    on_cells = {"vtkOriginalCellIds": [np.array([40, 41])], "vtkGhostLevels": [np.array([0, 1])]}
    on_nodes = {"vtkOriginalPointIds": np.arange(6) + 10}
    meshio.Mesh(np.pad(points, ((0, 0), (0, 1))), [("quad", cells)], on_nodes, on_cells).write(tmp_path / f"a.{suffix}")
    groups = read_mesh(tmp_path / f"a.{suffix}").groups
    assert groups["vtkOriginalCellIds:41"].cells.tolist() == groups["vtkGhostLevels:1"].cells.tolist() == [1]
    assert groups["vtkOriginalPointIds:12"].nodes.tolist() == [2]


def link(file, name, values, source):
    file[name] = h5py.ExternalLink(source, "data/values")


def link_to_the_group(file, name, values, source):
    file["elsewhere"], file[name] = h5py.ExternalLink(source, "data"), h5py.SoftLink("/elsewhere/values")


def virtual(file, name, values, source):
    layout = h5py.VirtualLayout(values.shape, values.dtype)
    file["first"] = values[:5]
    layout[:5] = h5py.VirtualSource(".", "first", values[:5].shape)
    layout[5:] = h5py.VirtualSource(source, "data/values", values.shape)[5:]
    file.create_virtual_dataset(name, layout)


@pytest.mark.parametrize("source", ["parts/nodes.h5", "/no/longer/here/nodes.h5"])
@pytest.mark.parametrize("refer", [link, link_to_the_group, virtual])
def test_nodes_in_another_hdf5_file(tmp_path, refer, source):
    for suffix in ("xdmf", "h5"):
        shutil.copy(WRITTEN / f"dolfinx_plate.{suffix}", tmp_path)
    other = tmp_path / source.removeprefix("/no/longer/here/")
    other.parent.mkdir(exist_ok=True)
    with h5py.File(tmp_path / "dolfinx_plate.h5", "a") as file, h5py.File(other, "w") as nodes:
        nodes["data/values"] = values = file["Mesh/mesh/geometry"][()]
        del file["Mesh/mesh/geometry"]
        refer(file, "Mesh/mesh/geometry", values, source)
    expected = read_mesh(WRITTEN / "dolfinx_plate.xdmf").points
    np.testing.assert_array_equal(read_mesh(tmp_path / "dolfinx_plate.xdmf").points, expected)
    with h5py.File(tmp_path / "dolfinx_plate.h5"), h5py.File(other):  # as in a notebook
        np.testing.assert_array_equal(read_mesh(tmp_path / "dolfinx_plate.xdmf").points, expected)
    for lose in (lambda: h5py.File(other, "w").close(), other.unlink):
        lose()
        with pytest.raises(at1sim.InputError, match=r"cannot be found|nodes\.h5: it (is missing|has no dataset)"):
            read_mesh(tmp_path / "dolfinx_plate.xdmf")

"""The plate [0, 2] × [0, 1] as Gmsh, VTK, dolfinx and others write it. The scripts lie beside the files."""

import numpy as np
import pytest
from support import ROOT, SMALL

import at1sim
from at1sim.mesh.formats.files import read_mesh
from at1sim.mesh.measures import signed_volumes

WRITTEN = ROOT / "tests" / "meshes" / "written"
NAMED = ["left", "right", "soft", "hard"]


def tagged(array):
    return [f"{array}:{tag}" for tag in (1, 2, 3, 4)]


GROUPS = {
    "gmsh_[4ip]*.msh": NAMED,
    "gmsh_sparse.msh": NAMED,
    "gmsh_*.med": NAMED,
    "gmsh_*.su2": NAMED[:2],
    "gmsh_*.vtk": tagged("CellEntityIds"),
    "gmsh_*.mesh": tagged("medit:ref"),
    "gmsh_*.bdf": tagged("nastran:ref"),
    "vtk_*.vt?": tagged("part"),
    "pyexodus_*": ["left", "sideset:2", "block:1", "block:2"],
    "dolfinx_plate.xdmf": ["facets:1", "facets:2", "cells:3", "cells:4"],
    "dolfinx_*.pv*": [],
}
FILES = {path.name: names for pattern, names in GROUPS.items() for path in sorted(WRITTEN.glob(pattern))}


@pytest.mark.parametrize("name", FILES)
def test_the_plate_and_its_groups(name):
    specimen = read_mesh(WRITTEN / name)
    points, areas = specimen.points, signed_volumes(specimen.points, specimen.cells)
    assert (len(points), specimen.on_boundary.sum(), areas.sum()) == (15, 12, pytest.approx(2))
    for x, group in zip((0, 2), FILES[name], strict=False):
        ends = points[specimen.side_nodes[specimen.groups[group].sides]]
        np.testing.assert_allclose(ends[..., 0], np.full((2, 2), x), atol=1e-12)
    for x, group in zip((0.5, 1.5), FILES[name][2:], strict=False):
        cells = specimen.groups[group].cells
        assert areas[cells].sum() == pytest.approx(1)
        assert abs(points[specimen.cells[cells], 0] - x).max() == pytest.approx(0.5)


def test_one_partition_is_not_taken_for_the_whole():
    with pytest.raises(at1sim.InputError, match="only 1 of the mesh's 2 partitions"):
        read_mesh(WRITTEN / "gmsh_split_1.msh")
    assert "Give the .pvtu file" in " ".join(read_mesh(WRITTEN / "dolfinx_field_p1_000000.vtu").notes)


def test_facet_tags_with_no_geometry_of_their_own(tmp_path):
    text = (WRITTEN / "dolfinx_plate.xdmf").read_text().replace("dolfinx_plate.h5", str(WRITTEN / "dolfinx_plate.h5"))
    (tmp_path / "bare.xdmf").write_text(text[: text.index('<Grid Name="facets"')] + "</Domain></Xdmf>")
    case = {
        "mesh": {"file": tmp_path / "bare.xdmf", "tags": str(WRITTEN / "dolfinx_facets_alone.xdmf")},
        "material": {"mu": 1},
        "boundaries": [{"where": "facets:1", "displacement": 0}, {"where": "facets:2", "displacement": "t"}],
        "loading": {"dt": 1e-4, "steps": 1},
    }
    assert next(at1sim.simulate(at1sim.build_case(case))).row["reaction"] == pytest.approx(0.5e-4, rel=1e-3)
    case["mesh"]["file"] = WRITTEN / "gmsh_40.msh"
    with pytest.raises(at1sim.InputError, match=r"mesh.tags: .*facets_alone.xdmf: its tags belong to another mesh"):
        at1sim.simulate(at1sim.build_case(case))


@pytest.mark.parametrize("element", ["quad", "triangle"])
def test_the_mesh_of_our_own_fields(tmp_path, element):
    """The first snapshot is refined round a crack, so it has hanging nodes, some of them on the slit."""
    changes = {
        "mesh": {"level": 3, "element": element},
        "cracks": [{"from": [0.3, 0.7], "to": [0.6, 0.8]}],
        "loading": {"steps": 2},
    }
    at1sim.run(at1sim.build_case(SMALL | changes), tmp_path)
    for name in ("fields.xdmf", "fields.pvd", "vtu/step_0001.vtu"):
        specimen = read_mesh(tmp_path / name)
        rim = np.diff(specimen.points[specimen.side_nodes[specimen.on_boundary]], axis=1)
        assert signed_volumes(specimen.points, specimen.cells).sum() == pytest.approx(1)
        assert np.linalg.norm(rim, axis=2).sum() == pytest.approx(5)
        assert "hanging nodes were cut into triangles" in " ".join(specimen.notes)

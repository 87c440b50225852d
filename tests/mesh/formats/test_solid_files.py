"""Solid meshes as Gmsh, Abaqus, Cubit and others write them."""

import numpy as np
import pytest
import skfem
from support import ROOT, SHARED_MESHES, fixed, solve

import at1sim
from at1sim.mesh.curves import off_chord
from at1sim.mesh.formats.files import read_mesh
from at1sim.mesh.formats.stored import read_stored, specimen_bytes
from at1sim.mesh.measures import side_measures, signed_volumes

SOLID = ROOT / "tests" / "meshes" / "solid"


def volume(specimen, name=None):
    return signed_volumes(specimen.points, specimen.cells)[specimen.groups[name].cells if name else ...].sum()


def area(specimen, name):
    return side_measures(specimen.points[specimen.side_nodes[specimen.groups[name].sides]]).sum()


@pytest.mark.parametrize("path", sorted(SOLID.glob("ring*")), ids=lambda path: path.name)
def test_second_order_wedges_and_hexahedra_keep_their_curves(path):
    ring = read_mesh(path)
    assert volume(ring) == pytest.approx(3 * np.sin(np.pi / 4))
    radii = np.hypot(*ring.points[ring.curves.ends].T[:2])
    middles = ring.points[ring.curves.ends].mean(axis=1) + off_chord(ring.curves, 0.5)
    on_wall = abs(radii[0] - radii[1]) < 0.1
    assert on_wall.sum() == 8 + 4  # the arcs, and the cuts across the walls
    np.testing.assert_allclose(np.hypot(*middles[on_wall].T[:2]), radii[0, on_wall], rtol=1e-5)
    if "base" in ring.groups:
        assert (area(ring, "base"), volume(ring, "ring")) == pytest.approx((volume(ring), volume(ring)))
        assert sorted(ring.points[ring.groups["spoke"].edges[0]].tolist()) == [[1, 0, 0], [2, 0, 0]]


@pytest.mark.parametrize(
    ("suffix", "inner", "brick"),
    [("msh", "between", "brick"), ("su2", "between", None), ("bdf", "nastran:ref:2", "nastran:ref:1")],
)
def test_a_pyramid_joins_a_hexahedron_to_tetrahedra(suffix, inner, brick):
    specimen = read_mesh(SOLID / f"hybrid.{suffix}")
    assert (volume(specimen), area(specimen, inner)) == pytest.approx((2, 1))
    assert side_measures(specimen.points[specimen.side_nodes[specimen.on_boundary]]).sum() == pytest.approx(10)
    assert not brick or volume(specimen, brick) == pytest.approx(1)
    assert "2 were cut into tetrahedra" in specimen.notes[-1]


def test_a_crack_from_gmshs_plugin_stays_open_and_is_stored(tmp_path):
    specimen = read_mesh(SOLID / "crack_plugin.msh")
    (tmp_path / "specimen.h5").write_bytes(specimen_bytes(specimen))
    for each in (specimen, read_stored(tmp_path / "specimen.h5")):
        assert area(each, "crack") == pytest.approx(2 * 0.5)
        assert each.on_boundary[each.groups["crack"].sides].all()
        assert np.linalg.norm(np.diff(each.points[each.groups["mouth"].edges], axis=1), axis=2).sum() == 2
    assert "4 node(s) coincide" in specimen.notes[0]


def test_a_forgotten_physical_volume_is_pointed_out():
    with pytest.raises(at1sim.InputError, match=r"no shells.* add a Physical Volume"):
        read_mesh(SOLID / "no_volume.msh")
    assert "add a Physical Volume" in read_mesh(SOLID / "one_face.msh").notes[0]


@pytest.mark.parametrize(("name", "size"), [("sector_hex20.msh", 0.75), ("pointwise_tet_wedge.msh", 1136.914355)])
def test_a_uniform_strain_stores_its_energy(name, size):
    result = solve(
        mesh={"file": SOLID / name},
        mechanics={"split": "none"},
        material={"E": 2, "nu": 0, "Gc": 1},
        xi=fixed(1),
        boundaries=[{"where": "x < 100", "displacement": [0, 0, "t * z"]}],
        loading={"steps": 1, "dt": 1e-3},
    )
    assert result["strain_energy"] == pytest.approx(1e-6 * size, rel=1e-5)


@pytest.mark.skipif(not SHARED_MESHES.is_dir(), reason="the public test meshes are not beside the project")
@pytest.mark.parametrize(
    ("name", "size", "faces"),
    [
        ("lshape_tet_v22.msh", 18_750_000, {"bot": 8, "bc": 2, "other": 1608}),
        ("sent_hex_v41.msh", 0.009995, {"bottom": 20, "top": 20}),
        ("notch_cae_c3d8.inp", 0.1999, {"Set-1": 130, "Surf-1": 130, "Surf-4": 130}),
        ("beam_c3d10.inp", 10_000, {"SUPPORT": 2, "LOAD": 2, "TOP": 30}),
        ("notched_cylinder_tet10.g", 2.127159e-5, {"-Z_bottomSS": 17, "-Z_bottom": 17, "+Z_bottomSS": 74}),
        ("hex_tags.xdmf", 1, {"hex_facets:1": 2124}),
        ("block_hex_wedge.vtu", 466.666651, {"MaterialIDs:0": 0, "MaterialIDs:1": 0}),
    ],
)
def test_public_solids(name, size, faces):
    specimen = read_mesh(SHARED_MESHES / "solid" / name)
    assert volume(specimen) == pytest.approx(size)
    assert {name: len(specimen.groups[name].sides) for name in faces} == faces
    assert not any("coincide" in note for note in specimen.notes)


@pytest.mark.parametrize("kind", [skfem.MeshTet, skfem.MeshHex])
def test_the_groups_of_scikit_fem(tmp_path, kind):
    tests = {f"{axis}{at}": lambda x, axis=axis, at=at: x[axis] == at for axis in range(3) for at in (0, 1)}
    kind().refined().with_boundaries(tests).save(tmp_path / "a.vtu")
    specimen = read_mesh(tmp_path / "a.vtu")
    for name, holds in tests.items():
        assert holds(specimen.points[specimen.side_nodes[specimen.groups[name].sides]].T).all()
        assert area(specimen, name) == pytest.approx(1)


def test_a_grid_of_voxels(tmp_path):
    text = "# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 3 2 4\nORIGIN 0 0 0\n"
    (tmp_path / "a.vtk").write_text(text + "SPACING 1 2 3\nCELL_DATA 6\nSCALARS grain int\n0 1 0 0 0 0\n")
    specimen = read_mesh(tmp_path / "a.vtk")
    assert volume(specimen) == 36
    assert specimen.points[specimen.cells[specimen.groups["grain:1"].cells]].mean(axis=1).tolist() == [[1.5, 1, 1.5]]


CUBE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]])
NODES = "*Node\n" + "".join(f"{node}, {x}, {y}, {z}\n" for node, (x, y, z) in enumerate(CUBE, start=1))
BRICK = "*Element, type=C3D8R, elset=all\n1, 1, 2, 3, 4, 5, 6, 7, 8\n"


def deck(folder, text, **options):
    (folder / "a.inp").write_text(text)
    return read_mesh(folder / "a.inp", **options)


@pytest.mark.parametrize(
    ("kind", "nodes", "faces"),  # as the Abaqus manual numbers them, among the element's own nodes
    [
        ("C3D4H", "1245", "123 142 243 341"),
        ("C3D5", "12345", "1234 152 253 354 451"),
        ("DC3D6", "124568", "123 465 1452 2563 3641"),
        ("C3D8I", "12345678", "1234 5876 1562 2673 3784 4851"),
        ("C3D8", "12445688", "1234 5876 1562 2673"),
    ],
)
def test_abaqus_surfaces_by_face_number(tmp_path, kind, nodes, faces):
    text = NODES + f"*Element, type={kind}, elset=all\n1, {', '.join(nodes)}\n*Surface, name=skin\nall\n"
    specimen = deck(tmp_path, text + "".join(f"*Surface, name=f{n}\n1, S{n}\n" for n in range(1, faces.count(" ") + 2)))
    for number, face in enumerate(faces.split(), start=1):
        found = specimen.points[specimen.side_nodes[specimen.groups[f"f{number}"].sides]].reshape(-1, 3)
        assert set(map(tuple, found)) == {tuple(CUBE[int(nodes[int(own) - 1]) - 1]) for own in face}
    assert specimen.groups["skin"].sides.tolist() == np.flatnonzero(specimen.on_boundary).tolist()


def test_an_instance_is_moved_and_then_turned_in_space(tmp_path):
    text = f"*Part, name=P\n{NODES}{BRICK}*Surface, name=lid\nall, S2\n*End Part\n*Assembly, name=A\n"
    text += "*Instance, name=I, part=P\n0, 0, 5\n0, 0, 0, 1, 1, 1, 120\n*End Instance\n*End Assembly\n"
    specimen = deck(tmp_path, text)
    lid = specimen.points[specimen.side_nodes[specimen.groups["I.lid"].sides]]
    np.testing.assert_allclose(lid.mean(axis=1), [[6, 0.5, 0.5]])


def test_stacked_layers_of_solid_user_elements_are_taken_once(tmp_path):
    own = "*Node\n" + "".join(f"{node}, {x}, {y}, {z}\n" for node, (x, y, z) in enumerate(CUBE, start=11))
    user = "*User Element, type=U1, nodes=8\n*Element, type=U1, elset=user\n2, 11, 12, 13, 14, 15, 16, 17, 18\n"
    specimen = deck(tmp_path, NODES + own + BRICK + user)
    assert (len(specimen.points), volume(specimen), volume(specimen, "user")) == (8, 1, 1)


@pytest.mark.parametrize(
    ("more", "note"),
    [
        ("*Element, type=R3D3\n2, 9, 10, 11\n", "1 rigid or surface element(s) are not on the body"),
        ("*Element, type=B31\n2, 1, 7\n", "1 line element(s) are not sides of any cell"),
        ("*Element, type=S4, elset=skin\n2, 1, 2, 3, 4\n*Shell Section, elset=skin\n1\n", "only name them"),
    ],
)
def test_what_is_left_out_of_a_solid_deck_is_reported(tmp_path, more, note):
    (found,) = deck(tmp_path, NODES + "9, 0, 0, 2\n10, 1, 0, 2\n11, 0, 1, 2\n" + BRICK + more + "*Step\n").notes
    assert note in found


def test_axisymmetric_elements_need_that_kinematics(tmp_path):
    text = NODES + "*Element, type=CAX4\n1, 1, 2, 3, 4\n*Step\n"
    assert "mechanics.kinematics: axisymmetric" in deck(tmp_path, text).notes[0]
    assert deck(tmp_path, text, is_revolved=True).notes == ()


def test_a_ucd_solid_names_its_unlisted_faces(tmp_path):
    text = "8 2 0 0 0\n" + NODES.removeprefix("*Node\n").replace(",", "") + "1 7 pyr 5 1 2 3 4\n2 3 quad 1 2 3 4\n"
    specimen = deck(tmp_path, text)
    found = volume(specimen, "material:7"), area(specimen, "boundary:3"), area(specimen, "boundary:0")
    assert found == pytest.approx((1 / 3, 1, 1 + 2**0.5))

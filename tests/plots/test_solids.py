"""Pictures of solids and of bodies of revolution."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.quiver import Quiver
from PIL import Image
from pytest import approx
from solid_cases import CRACKED_BOX
from support import cli, random_forest, strip

import at1sim
from at1sim.mesh.contours import Surface
from at1sim.mesh.rectangle import slit_rectangle
from at1sim.mesh.specimen import boundary_edges_of
from at1sim.plots import fields, gallery, specimen, style
from at1sim.plots.solid.cuts import Cut
from at1sim.plots.solid.scene import Scene, triangles_of
from at1sim.plots.solid.viewer import simplified
from at1sim.simulation.setup import prepare

ELEMENTS = ["hexahedron", "tetrahedron"]


@pytest.fixture(autouse=True)
def small_pictures(monkeypatch):
    monkeypatch.setitem(style._STYLE, "savefig.dpi", 40)


@pytest.mark.parametrize("element", ELEMENTS)
def test_the_outline_has_the_edges_of_the_box_and_of_its_slit(element):
    scene = Scene(slit_rectangle((1, 2, 3), (4, 4, 4), [((0, 2, 0), (2, 2, 2))], element))
    points = scene.specimen.points
    start, end = points[scene.edges[0][scene.is_feature].T]
    assert np.linalg.norm(end - start, axis=1).sum() == approx(24 + 3 * (0.5 + 1.5))  # two lips and a front
    assert Surface(points, triangles_of(scene.faces[scene.on_slit])).area == approx(2 * 0.5 * 1.5)
    assert (np.sign(scene.view.to_eye) == [-1, 1, -1]).all()  # it faces the slit
    skew = np.array([[0, 0, 1], [1, 0, 2], [1, 1, 2], [0, 1, 1]])
    assert abs(replace(scene, cracks=[9 * skew]).view.to_eye @ [1, 0, -1]) > 1  # and never a crack edge on


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("cut", [Cut(0, 0.3), Cut(1, 0), Cut(2, 1)])
def test_a_cut_covers_the_section_and_carries_the_fields(element, cut):
    forest = random_forest(element, 0, rounds=2)
    centres = forest.points[forest.cells].mean(axis=1)
    snapshot = at1sim.Snapshot(1, 0, forest.points, forest.cells, {"u": 2 * forest.points}, {"x": centres}, 3)
    section = cut.inside(forest.points).section(snapshot)
    assert Surface(section.points, section.cells).area == approx(1, rel=0.01)
    assert section.points[:, cut.axis] == approx(cut.position, abs=1e-5)
    assert section.point_data["u"] == approx(2 * section.points)
    assert abs(section.cell_data["x"] - section.points[section.cells].mean(axis=1)).max() < 0.25


@pytest.mark.parametrize("axis", range(3))
def test_the_cut_crosses_the_front(axis):
    box = slit_rectangle((1, 1, 1), (8, 8, 8), [], "hexahedron")
    phase = np.minimum(4 * np.linalg.norm(np.delete(box.points - 0.5, axis, axis=1), axis=1), 1)
    strained = {"energy_density": 1.0 * (box.points[box.cells, axis].mean(axis=1) > 0.5)}
    cut = Cut.across_the_front(at1sim.Snapshot(1, 0, box.points, box.cells, {"phase": phase}, strained, 3))
    assert (cut.axis, cut.position) == (axis, approx(0.75))


def test_a_large_surface_is_made_small_and_keeps_its_outline():
    sheet = slit_rectangle((2, 1), (200, 100), [], "triangle")
    points = np.column_stack([sheet.points, 0.3 * sheet.points[:, 0]])
    small = Surface(*simplified(points, sheet.cells, boundary_edges_of(sheet.cells), 2000))
    assert 1000 < len(small.triangles) <= 2000
    assert small.area == approx(2 * np.hypot(1, 0.3), rel=0.005)


def test_the_setup_has_the_arrows_and_only_that_part_of_a_crack_which_is_in_the_body():
    problem = prepare(at1sim.build_case(CRACKED_BOX))
    figure, view = specimen.figure(problem), Scene.of(problem).view
    (axes,), canvas = figure.axes, FigureCanvasAgg(figure)
    (arrows,) = (each for each in axes.collections if isinstance(each, Quiver))
    assert (arrows.U, (arrows.V > 0).all()) == (approx(0), True)
    canvas.draw()
    red, green, blue, _ = np.asarray(canvas.buffer_rgba()).astype(float).T
    pixel = 1 / np.ptp(axes.transData.transform([[0, 0], [1, 1]]), axis=0).prod()
    area = ((red > 2 * green) & (abs(green - blue) < 20)).sum() * pixel / view.to_eye[1]
    assert area == approx(np.pi * 0.3**2 / 4, rel=0.1)


def test_every_picture_of_a_solid_and_of_several(tmp_path):
    run = at1sim.run(at1sim.build_case(CRACKED_BOX), tmp_path / "run")
    plots = gallery.draw([run.path], None).parent
    names = "energies reaction force setup crack mesh deformed phase displacement stress xi"
    assert {path.stem for path in plots.glob("*.png")} == set(names.split())
    with Image.open(plots / "crack.gif") as animation:
        assert animation.n_frames == 3
    with pytest.raises(at1sim.InputError, match=r"--cut: the body spans z = 0 to 0\.5"):
        gallery.draw([run.path], None, cut=(2, 0.6))

    bare = CRACKED_BOX | {"output": {"formats": []}, "loading": {"times": [1e-4]}, "cracks": []}
    other, warnings = at1sim.run(at1sim.build_case(bare), tmp_path / "other"), []
    gallery.draw([run.path, other.path], tmp_path, warn=warnings.append)
    assert (tmp_path / "crack_surfaces.png").exists()
    assert warnings == [f"{other.path}: no snapshots, so only its curves and its crack are drawn"]
    refused = cli("plot", run.path, "--cut", "w=1")
    assert (refused.returncode, "such as z=0.5" in refused.stderr) == (2, True)


def test_a_body_of_revolution_has_its_axis_and_its_hoop_stress(tmp_path):
    held = [{"where": "bottom", "displacement": ["free", 0]}, {"where": "right", "displacement": ["t", "free"]}]
    case = at1sim.build_case(strip("axisymmetric", "none", boundaries=held, amr={}, output={}))
    setup = specimen.figure(prepare(case))
    assert [text.get_text() for text in setup.legends[0].get_texts()][2:] == ["the axis"]
    snapshot = fields.snapshot_of(at1sim.run(case, tmp_path), None)
    hooped = replace(snapshot, cell_data={"stress": np.tile([1.0, 2, 3, 0], (len(snapshot.cells), 1))})
    whole = fields.field_with_zoom(hooped, "stress", None).axes[0]
    assert whole.collections[0].get_array().max() == 3
    for axes in (whole, *setup.axes):
        assert (axes.get_xlabel(), "the axis" in [line.get_label() for line in axes.lines]) == ("radius r", True)

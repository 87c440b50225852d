import numpy as np
import pytest
from support import MU, ROOT, SHARED_MESHES, SMALL, fixed, rectangle, solve, steps, write_mesh

import at1sim
from at1sim.mesh.formats.files import read_mesh
from at1sim.mesh.measures import signed_volumes
from at1sim.simulation.setup import prepare

GMSH_FILES = sorted((ROOT / "tests" / "meshes").glob("*.msh"))
PULLED = [{"where": "x == 0", "displacement": 0}, {"where": "x == 1", "displacement": "t"}]


def length(specimen, sides):
    return np.linalg.norm(np.diff(specimen.points[specimen.side_nodes[sides]], axis=1), axis=2).sum()


@pytest.mark.parametrize("path", GMSH_FILES, ids=lambda path: path.stem)
def test_gmsh_formats(path):
    """Mixed cells, a clockwise surface, constant z, and groups that overlap, share a name or have none."""
    specimen = read_mesh(path)
    areas, groups = signed_volumes(specimen.points, specimen.cells), specimen.groups
    np.testing.assert_allclose(areas, np.full(16, 1 / 8))
    assert [length(specimen, groups[name].sides) for name in ("left", "right", "77")] == pytest.approx([1, 1, 2])
    assert (len(groups["right"].cells), len(groups["whole plate"].cells)) == (8, 16)
    assert specimen.points[groups["corner"].nodes].tolist() == [[2, 1]]
    assert "cut into triangles" in specimen.notes[-1]
    assert ("higher-order" in specimen.notes[0]) == ("v41" in path.name)
    result = solve(
        mesh={"file": path, "refine": 1},
        boundaries=[{"where": "left", "displacement": 0}, {"where": "Right", "displacement": "t"}],
        regions=[{"where": "right", "mu": 3 * MU}],
        loading={"steps": 1},
    )
    assert result["reaction_right"] == pytest.approx(0.01 * MU * 3 / 4)


@pytest.mark.parametrize("path", GMSH_FILES, ids=lambda path: path.stem)
def test_a_file_cut_off_anywhere_is_refused(path, tmp_path):
    content = path.read_bytes()
    for size in range(0, len(content) - 2, 7):
        (tmp_path / "cut.msh").write_bytes(content[:size])
        with pytest.raises(at1sim.InputError, match=r"cut.msh: .*(cut off|not a Gmsh mesh|is empty)"):
            read_mesh(tmp_path / "cut.msh")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_gmsh_text_saved_by_an_editor(tmp_path, encoding):
    (tmp_path / "a.msh").write_bytes(GMSH_FILES[0].read_text().replace("\n", "\r\n").encode(encoding))
    np.testing.assert_array_equal(read_mesh(tmp_path / "a.msh").cells, read_mesh(GMSH_FILES[0]).cells)


@pytest.mark.parametrize("suffix", ["vtu", "xdmf"])
def test_tags_in_vtu_and_xdmf_are_groups(tmp_path, suffix):
    points, cells = rectangle(2, 1)
    unused = np.vstack([[[7, 7]], points])
    mesh = write_mesh(tmp_path / f"a.{suffix}", unused, cells[:, ::-1] + 1, cell_data={"part": [np.array([1, 2])]})
    result = solve(mesh=mesh, boundaries=PULLED, regions=[{"where": "part:2", "mu": 3 * MU}], loading={"steps": 1})
    assert result["reaction"] == pytest.approx(0.01 * MU * 1.5)


def moved(node, position):
    points, cells = rectangle(2, 2)
    points = np.column_stack([points, np.zeros(9)])
    points[node] = position
    return points, cells


@pytest.mark.parametrize(
    ("mesh", "message"),
    [
        (moved(4, [0.5, 0.5, 0.1]), "three-dimensional"),
        (moved(4, [1.2, 0.5, 0]), "tangled"),
        (moved(4, [np.nan, 0.5, 0]), "not a finite number"),
        (
            (moved(4, [1.2, 0.6, 0])[0], rectangle(2, 2)[1][:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)),
            "cells overlap",
        ),
        ((rectangle(2, 2)[0], np.array([[0, 1, 7, 6], [1, 2, 5, 4], [4, 5, 8, 7]])), "a node hangs"),
    ],
)
def test_unusable_meshes(tmp_path, mesh, message):
    write_mesh(tmp_path / "bad.vtu", *mesh)
    with pytest.raises(at1sim.InputError, match=message):
        read_mesh(tmp_path / "bad.vtu")


@pytest.mark.parametrize(
    ("where", "edges", "nodes"),
    [
        ("y == 0 and x < 0.5", 2, 0),
        ("y == 1 and x <= 0.5", 2, 0),
        ("y == 1 and not x < 0.5", 2, 0),
        ("y > 0 and x == 0", 4, 0),
        ("x < 0.5", 8, 0),
        ("x == 0.1 * 3 + 0.7", 4, 0),
        ("x == 1 and y == 0.25", 0, 1),
        ("y == 0 or x + y == 2", 4, 1),
        ("x == 0.75", 4, 0),
    ],
)
def test_conditions(where, edges, nodes):
    case = at1sim.build_case({"mesh": {"level": 2}, "boundaries": [{"where": where, "displacement": "t"}]})
    (condition,) = prepare(case).conditions
    assert (len(condition.part.sides), len(condition.part.nodes)) == (edges, nodes)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"boundaries": [{"where": "lefft", "displacement": 0}]}, "did you mean 'left'.*top_left"),
        ({"boundaries": [{"where": "x == 2", "displacement": 0}]}, "matches no.*groups are: top_left"),
        ({"boundaries": [{"where": "left", "traction": "t"}]}, "nothing holds the body"),
        ({"boundaries": [{"where": "left", "displacement": "1 / (t - 0.25)"}]}, "is not finite at .* t = 0.25"),
        ({"boundaries": [{"where": "left", "displacement": 0, "phase": "3 * t"}]}, "boundaries.1.phase"),
        ({"regions": [{"where": "left", "mu": 1}]}, "matches no cell"),
        ({"material": {"Gc": "x - 0.5"}}, "material.Gc: .* must be a number > 0"),
        ({"material": {"Gc": "y - 0.02"}}, "material.Gc: .* must be a number > 0"),
        ({"cracks": [{"from": [2, 2], "to": [3, 3]}]}, "outside the body"),
        ({"mesh": {"level": 10, "refine": 6}}, "mesh.refine: .*over the limit"),
    ],
)
def test_faults_that_need_the_mesh(sections, message):
    with pytest.raises(at1sim.InputError, match=message):
        at1sim.simulate(at1sim.build_case({"mesh": {"level": 2}} | sections))


def test_a_loose_piece_is_refused(tmp_path):
    points, cells = rectangle(1, 1)
    mesh = write_mesh(tmp_path / "two.vtu", np.vstack([points, points + 2]), np.vstack([cells, cells + 4]))
    with pytest.raises(at1sim.InputError, match=r"2 separate pieces.*\(2.5, 2.5\)"):
        steps(mesh=mesh, boundaries=PULLED)


def test_grips_that_disagree_at_a_corner_are_reported():
    grips = [{"where": "left", "displacement": 0}, {"where": "bottom", "displacement": "t"}]
    (step,) = steps(**SMALL | {"boundaries": grips, "loading": {"steps": 1}})
    assert "shares 1 node(s) with 'left'" in step.warnings[0]
    assert step.row["reaction_left"] == pytest.approx(-step.row["reaction_bottom"])


shared = pytest.mark.skipif(not SHARED_MESHES.is_dir(), reason="the public test meshes are not beside the project")


@shared
@pytest.mark.parametrize(
    ("name", "nodes", "held", "moved", "xi", "levels"),
    [
        ("sent_tri.msh", 5089, "bottom", "top", 0.02, 0),
        ("slit_quad.msh", 637, "y == 0", "y == 1", 0.04, 2),
        ("lshape_quad.msh", 833, "bottom_edge", "x == 500", 20, 2),
        ("notch_cae.inp", 8386, "Set-1", "Set-2", 0.03, 0),
        ("notch_cae_cpe4.inp", 6601, "Set-3", "Set-2", 0.05, 0),
        ("mixed.msh", 56, "x < -0.4", "x > 0.4", 0.04, 3),
        ("quad9.msh", 261, "x < -0.4", "x > 0.4", 0.04, 3),
        ("square_v22.msh", 109, "left", "right", 0.05, 3),
        ("binary_v41.msh", 171, "bottom", "top", 0.3, 3),
        ("two_regions.msh", 154, "y == 0", "poly_exterior", 0.04, 3),
        ("annulus_hole.msh", 60, "inter", "exter", 0.03, 4),
    ],
)
def test_public_meshes_break(tmp_path, name, nodes, held, moved, xi, levels):
    assert len(read_mesh(SHARED_MESHES / name).points) == nodes
    case = {
        "mesh": {"file": SHARED_MESHES / name},
        "boundaries": [
            {"where": held, "displacement": 0, "phase": 1},
            {"where": moved, "displacement": "t", "phase": 1},
        ],
        "xi": fixed(xi),
        "amr": {"levels": levels},
        "loading": {"dt": 0.3 * xi**0.5, "steps": 40, "stop_when_broken": True},
        "output": {"every": 100},
    }
    run = at1sim.run(at1sim.build_case(case), tmp_path)
    assert run.summary["t_broken"]
    assert 0 < (run.snapshot().point_data["phase"] < 0.05).mean() < 0.4

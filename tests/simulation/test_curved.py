"""Runs on bodies with curved outlines, against closed forms."""

import json

import numpy as np
import pytest
from curved_meshes import curved_ring, write_ring
from support import cli, fixed, steps, write_case

import at1sim

RADII = np.geomspace(1, 4, 5)
PLANE = {"mechanics": {"kinematics": "plane_stress", "split": "none"}, "material": {"E": 1, "nu": 0.3, "Gc": 1e3}}
ELASTIC = {"material": {"mu": 1, "Gc": 1e3}, "xi": fixed(0.2), "loading": {"times": [1]}}
SHEARED = [{"where": "rim", "displacement": "t * x"}]
ON_AXES = [
    {"where": "abs(x) < 1e-6 and abs(y) > 3.9", "displacement": [0, "free"]},
    {"where": "abs(y) < 1e-6 and abs(x) > 3.9", "displacement": ["free", 0]},
]
by_either_means = pytest.mark.parametrize("order", [1, 2])


def warnings_of(**sections):
    return " ".join(text for step in steps(**ELASTIC | {"boundaries": SHEARED} | sections) for text in step.warnings)


@by_either_means
@pytest.mark.parametrize("corners", [3, 4])
def test_kirsch(tmp_path, order, corners):
    """The rim has the traction of an infinite plate. The polygon gives over 4.5."""
    q = 1 / RADII[-1] ** 2
    radial, shear = (1 - 4 * q + 3 * q**2) / 2, (1 + 2 * q - 3 * q**2) / 2  # times cos 2θ, and times −sin 2θ
    normal = f"({(1 - q) / 2} + {radial * q} * (x^2 - y^2))"
    traction = [f"t * x / 4 * ({normal} + {2 * shear * q} * y^2)", f"t * y / 4 * ({normal} - {2 * shear * q} * x^2)"]
    (step,) = steps(
        **ELASTIC | PLANE,
        mesh=curved_ring(tmp_path / "a.msh", RADII, order, corners=corners),
        boundaries=[{"where": "rim", "traction": traction}, *ON_AXES],
        amr={"levels": 6, "fine": ["hole"]},
    )
    assert step.snapshot.cell_data["stress"][:, 0].max() == pytest.approx(3, rel=0.02)


@by_either_means
@pytest.mark.parametrize("refine", [0, 2])
def test_lame_with_a_condition_a_pressure_and_probes_on_the_curves(tmp_path, order, refine):
    between_nodes = np.array([np.cos(0.2), np.sin(0.2)])
    (step,) = steps(
        **ELASTIC | PLANE,
        mesh=curved_ring(tmp_path / "a.msh", RADII, order) | {"refine": refine},
        boundaries=[{"where": "x^2 + y^2 == 1", "pressure": "t"}, *ON_AXES],
        probes=[{"name": f"r{r}", "at": (r * between_nodes).tolist()} for r in (1, 4)],
        amr={"levels": 4 - refine, "scale": 0.5},
    )
    for r in (1, 4):
        exact = (0.7 * r + 1.3 * 16 / r) / 15
        assert step.row[f"probe_r{r}_x"] == pytest.approx(exact * between_nodes[0], rel=3e-3)
    assert [text for text in step.warnings if "boundaries.1" in text] == []


@pytest.mark.parametrize("mesh", [{"curved": ["core", "rim"]}, {}])
def test_a_stiff_inclusion_has_a_uniform_stress(tmp_path, mesh):
    """Φ = x (1 − 1/(2 r²)) outside and x/2 inside, where μ is 3. One probe lies between the chord and the curve."""
    file = write_ring(tmp_path / "a.msh", RADII, corners=3, order=1 if mesh else 2, core=True)
    (step,) = steps(
        **ELASTIC,
        mesh={"file": file} | mesh,
        regions=[{"where": "core", "mu": 3}],
        boundaries=[{"where": "rim", "displacement": "t * x * (1 - 0.5 / (x^2 + y^2))"}],
        probes=[{"name": "in", "at": [0.97, 0.19]}],
        amr={"levels": 4, "scale": 0.4},
    )
    snapshot = step.snapshot
    is_inside = np.hypot(*snapshot.points[snapshot.cells].mean(axis=1).T) < 1
    np.testing.assert_allclose(snapshot.cell_data["stress"][is_inside, 0], 1.5, rtol=0.03)
    assert step.row["probe_in"] == pytest.approx(0.97 / 2, rel=3e-3)


def test_a_free_ring_has_the_mass_of_its_circles(tmp_path):
    """A net force F gives a body of mass m a momentum F t. The polygons' mass is 2.6% less."""
    (step,) = steps(
        mesh=curved_ring(tmp_path / "a.msh", [1, 1.5, 2], 2),
        mechanics={"inertia": True},
        material={"mu": 30, "Gc": 1e6, "density": 1},
        xi=fixed(0.2),
        boundaries=[{"where": "rim", "traction": "t"}],
        amr={"levels": 3},
        loading={"times": [2]},
    )
    assert step.row["kinetic_energy"] == pytest.approx((4 * np.pi * 2) ** 2 / (2 * 3 * np.pi), rel=3e-3)


def test_verify_converges_to_the_circles(tmp_path):
    """Φ = 4 log r / log 2. The polygons' force is 2.5% less."""
    grips = [{"where": "rim", "displacement": "t * (x^2 + y^2)"}, {"where": "hole", "displacement": 0}]
    case = ELASTIC | {"mesh": curved_ring(tmp_path / "a.msh", [1, 1.4, 2], 1), "boundaries": grips}
    assert cli("verify", write_case(tmp_path / "a.yaml", case), "--out", tmp_path / "v").returncode == 0
    force = json.loads((tmp_path / "v" / "verify.json").read_text())["peak_reaction"]
    assert abs(force["value"] - 8 * np.pi / np.log(2)) < force["error"] < 0.005 * force["value"]


def breaking(mesh, count, **sections):
    case = {"material": {"mu": 1, "Gc": 1}, "xi": fixed(0.08), "amr": {"levels": 3}, "boundaries": SHEARED}
    return case | {"mesh": mesh, "loading": {"times": [0.5, 1.6, 0.1, 1.65][:count]}} | sections


@by_either_means
def test_a_run_resumes_exactly_from_its_own_folder(tmp_path, order):
    mesh = curved_ring(tmp_path / "a.msh", [1, 1.4, 2], order)
    whole = at1sim.run(at1sim.build_case(breaking(mesh, 4)), tmp_path / "whole")
    assert whole.history["surface_energy"][1] > 0
    at1sim.run(at1sim.build_case(breaking(mesh, 2)), tmp_path / "run")
    case = at1sim.load_case(tmp_path / "run" / "case.yaml", {"loading.times": whole.history["t"].tolist()})
    resumed = at1sim.run(case, tmp_path / "run", resume=True)
    for name in ("total_energy", "reaction", "nodes"):
        np.testing.assert_array_equal(resumed.history[name], whole.history[name])
    np.testing.assert_array_equal(resumed.snapshot().points, whole.snapshot().points)


def test_a_run_begun_on_the_polygon_resumes_on_it(tmp_path):
    """Earlier releases read a second-order mesh as its first-order twin."""
    polygon, curved = ({"file": write_ring(tmp_path / f"{n}.msh", [1, 1.4, 2], order=n), "refine": 1} for n in (1, 2))
    sections = {"amr": {"levels": 2}}
    whole = at1sim.run(at1sim.build_case(breaking(polygon, 3, **sections)), tmp_path / "whole")
    at1sim.run(at1sim.build_case(breaking(polygon, 1, **sections)), tmp_path / "run")
    resumed = at1sim.run(at1sim.build_case(breaking(curved, 3, **sections)), tmp_path / "run", resume=True)
    np.testing.assert_array_equal(resumed.history["total_energy"], whole.history["total_energy"])
    assert "begun with straight edges" in " ".join(resumed.summary["warnings"])

    at1sim.run(at1sim.build_case(breaking(curved, 1, **sections)), tmp_path / "run", force=True)
    with pytest.raises(at1sim.InputError, match="mesh"):
        at1sim.run(at1sim.build_case(breaking(polygon, 3, **sections)), tmp_path / "run", resume=True)


@pytest.mark.parametrize(
    ("mesh", "cause"),
    [
        ({"curved": ["hoel"]}, "no group named 'hoel'; did you mean 'hole'"),
        ({"curved": ["x < 0"]}, "no group named 'x < 0'"),
        ({"curved": ["hole"], "file": None}, "it needs mesh.file"),
        ({"curved": ["Hole"], "refine": 1}, r"the cell near \(.*\) is too thin"),
    ],
)
def test_refusals(tmp_path, mesh, cause):
    mesh = {"file": write_ring(tmp_path / "a.msh", [1, 1.01, 2])} | mesh
    with pytest.raises(at1sim.InputError, match=f"mesh.curved: .*{cause}"):
        warnings_of(mesh={key: value for key, value in mesh.items() if value})


def test_curves_that_are_not_followed_are_reported(tmp_path):
    thin = write_ring(tmp_path / "a.msh", [1, 1.01, 2], order=2)
    assert "16 curved edge(s) were made straight" in warnings_of(mesh={"file": thin, "refine": 1})
    assert "curves stay polygons" in warnings_of(mesh={"file": thin}, amr={"levels": 0})
    square = write_ring(tmp_path / "b.msh", [1, 2], angles=4)
    assert "'hole' stays as it is" in warnings_of(mesh={"file": square, "curved": ["hole"]})

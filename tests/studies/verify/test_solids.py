"""The fronts of a solid's cracks, what they meet, and what a study of them may cost. The paths are drawn here."""

import numpy as np
import pytest

import at1sim
from at1sim.errors import InputError, SolverError
from at1sim.mesh.cutting import crack_vector
from at1sim.mesh.measures import side_measures, side_vectors
from at1sim.mesh.rectangle import slit_rectangle
from at1sim.results.reader import Run
from at1sim.runtime import resources
from at1sim.simulation.setup import prepare
from at1sim.studies.verify import sharp_case
from at1sim.studies.verify.assumptions import first_violation
from at1sim.studies.verify.facets import facets_of_shape
from at1sim.studies.verify.fronts import fronts_of, reentrant_edges
from at1sim.studies.verify.mode_mixity import sheared_tip
from at1sim.studies.verify.paths import path_deviation
from at1sim.studies.verify.plan import Level, Result
from at1sim.studies.verify.precracks import NO_SIDES, mirror_sides, smallest_feature
from at1sim.studies.verify.study import Aim, run_verify
from at1sim.studies.verify.xi_refinement import XiRefinement
from benchmarks.known_answers import miehe_slice, penny, solid_penny

OCTANT = solid_penny().case
CLAMPS = [{"where": "bottom", "displacement": [0, 0, 0]}, {"where": "top", "displacement": [0, "t", 0]}]
CUBE = OCTANT | {"mesh": {"box": [1, 1, 1], "cells": [4, 4, 4]}, "cracks": [], "boundaries": CLAMPS}
CORNER = {"from": [0, 0.5, 0], "to": [0.5, 0.5, 0.5]}
THROUGH = {"from": [0, 0.5], "to": [0.25, 0.5]}
HALF = [
    {"where": "y == 0 and x >= 0.25", "displacement": ["free", 0, "free"]},
    {"where": "top", "displacement": [0, "t", 0]},
]
XI = 1 / 32


def problem_with(base=CUBE, **sections):
    return prepare(at1sim.build_case(base | sections))


def disc(centre, radius, normal=(0, 1, 0)):
    return [{"centre": centre, "radius": radius, "normal": list(normal)}]


@pytest.mark.parametrize(
    ("sections", "span", "feature"),
    [
        (OCTANT, np.pi / 2, 1),
        ({"cracks": disc([0.5, 0.5, 0.5], 0.1, (1, 2, 3))}, 0.2 * np.pi, 0.1),
        ({"cracks": disc([0.5, 0.5, 0.5], 0.45)}, 0.9 * np.pi, 0.06),
        ({"cracks": [THROUGH]}, 1, 0.25),
        ({"cracks": [{"corners": [[-9, 0.5, -9], [0.75, 0.5, -9], [0.75, 0.5, 9], [-9, 0.5, 9]]}]}, 1, 0.25),
        ({"mesh": CUBE["mesh"] | {"slits": [CORNER]}}, 1, 0.5),
        ({"mesh": {"rectangle": [1, 1], "cells": [4, 4], "slits": [THROUGH], "extrude": {"depth": 0.05}}}, 0.05, 0.25),
        ({"mesh": CUBE["mesh"] | {"slits": [CORNER], "element": "tetrahedron"}}, 1, 0.5),
        ({"boundaries": HALF}, 1, 0.25),
        ({"boundaries": [*CLAMPS, {"where": "y == 0.5 and x <= 0.25", "phase": 0}]}, 1, 0.25),
    ],
)
def test_a_front_is_the_rim_that_has_material_ahead(sections, span, feature):
    problem = problem_with(**sections)
    (front,) = fronts_of(problem)
    assert front.span == pytest.approx(span, rel=0.02 if "element" not in sections.get("mesh", ()) else 0.2)
    assert smallest_feature(problem.specimen, [front], mirror_sides(problem)) == pytest.approx(feature, rel=0.15)


def test_a_crack_right_across_has_no_front(tmp_path):
    with pytest.raises(InputError, match="no slit and no crack"):
        XiRefinement(problem_with(cracks=[{"from": [0, 0.5], "to": [1, 0.5]}]), tmp_path)


def test_a_polygon_with_a_notch_and_a_straight_corner_is_covered_once():
    corners = np.array([[0, 0, 0], [1, 0, 0], [3, 0, 0], [3, 3, 3], [2, 1, 1], [1, 1, 1], [0, 3, 3.0]])
    for turned in (np.roll(corners, shift, axis=0) for shift in range(len(corners))):
        assert side_measures(facets_of_shape(turned)).sum() == pytest.approx(np.linalg.norm(crack_vector(corners)))


def test_the_end_of_a_crack_on_the_axis_is_no_tip():
    (crack,) = sharp_case.find_precracks(problem_with(penny().case))
    assert crack.tips.tolist() == [[1, 0]]


@pytest.mark.parametrize("refine", [0, 1])
def test_the_free_face_of_a_half_model_is_broken_and_no_more(tmp_path, refine):
    plan = XiRefinement(problem_with(mesh=CUBE["mesh"] | {"refine": refine}, boundaries=HALF), tmp_path)
    plan.write_inputs()
    problem = prepare(plan.case(Level(0, 1)))
    faces = problem.specimen.points[problem.specimen.side_nodes[problem.conditions[-1].part.sides]]
    assert side_vectors(faces).sum(axis=0) == pytest.approx([0, -0.25, 0])
    assert faces[..., 0].max() == 0.25


def sheet(*profile):
    """Edges that trace a surface through all z, with this profile in x and y."""
    profile = np.array(profile, dtype=float)
    pieces = np.stack([profile[:-1], profile[1:]], axis=1)
    return np.concatenate([np.insert(pieces, 2, z, axis=2) for z in np.arange(0, 1.001, XI / 2)])


FLAT = sheet([0, 0.5], [1, 0.5])
ROLLERS = [{"where": where, "displacement": ["free", "free", 0]} for where in ("back", "front")]


@pytest.mark.parametrize(
    ("path", "sections", "words"),
    [
        (FLAT, {}, "None"),
        (FLAT, {"boundaries": CLAMPS + ROLLERS}, "None"),
        (sheet([0, 0.5], [0.25, 0.5], [0.6, 0]), {}, "None"),
        (sheet([0, 0.5], [0.25, 0.5], [0.6, 0], [1, 0]), {}, "runs along the grip 'bottom'"),
        (FLAT, {"regions": [{"where": "x > 0.75", "Gc": 1}]}, "an interface in Gc at (0.6"),
        (FLAT, {"regions": [{"where": "y > 0.75", "Gc": 1}]}, "None"),
        (FLAT, {"material": CUBE["material"] | {"E": "where(x + z > 1.7, 300, 210)"}}, "an interface in E"),
        (np.vstack([sheet([0, 0.5], [0.4, 0.5]), sheet([0.7, 0.2], [0.8, 0.2])]), {}, "starts anew"),
    ],
)
def test_what_a_crack_surface_meets_is_found(path, sections, words):
    problem = problem_with(cracks=[THROUGH], **sections)
    assert words in str(first_violation(problem, fronts_of(problem), path, XI))


def test_surfaces_that_part_are_told_from_those_that_only_shift():
    assert path_deviation(FLAT, sheet([0, 0.52], [1, 0.52]), XI, 3**0.5) is None
    assert path_deviation(FLAT, sheet([0, 0.5], [0.5, 0.5], [1, 0.8]), XI, 3**0.5)[0] > 0.9


def test_the_root_of_a_step_is_its_only_reentrant_edge():
    box = slit_rectangle((1, 1, 1), (2, 2, 2), [], "hexahedron")
    x, y, _ = box.points[box.cells].mean(axis=1).T
    step = type(box)(box.points, box.cells[(x < 0.5) | (y < 0.5)])
    assert reentrant_edges(step, NO_SIDES).mean(axis=1).tolist() == [[0.5, 0.5, 0.25], [0.5, 0.5, 0.75]]


@pytest.mark.parametrize(
    ("pull", "is_sheared"), [([0, "t", 0], False), (["t", "t / 4", 0], True), ([0, "t", "2 * t"], True)]
)
def test_a_load_that_would_turn_the_crack_is_found(pull, is_sheared):
    grips, mesh = [CLAMPS[0], {"where": "top", "displacement": pull}], {"box": [1, 1, 0.5], "cells": [8, 8, 4]}
    crack, xi = {"from": [0, 0.5], "to": [0.5, 0.5]}, {"mode": "fixed", "value": 0.08}
    problem = problem_with(mesh=mesh, cracks=[crack], boundaries=grips, xi=xi, amr={"levels": 0})
    assert (sheared_tip(problem, fronts_of(problem), 1e-3) is not None) is is_sheared


def test_the_error_of_a_solid_covers_a_limit_that_its_coarse_runs_overshoot(tmp_path):
    """These are the peak forces of `miehe_slice`, in the order of `levels_used`."""
    known, forces = miehe_slice(), [0.039247, 0.056106, 0.057834, 0.037667, 0.056729, 0.069318]
    plan, run = XiRefinement(problem_with(known.case), tmp_path), Run(tmp_path, {}, {})
    results = {
        level: Result(run, plan.case(level), 1.0, plan.problem.specimen, {"peak_reaction": force})
        for level, force in zip(plan.levels_used({}), forces, strict=True)
    }
    found = plan.estimate(results, "peak_reaction")
    assert abs(found.value - known.exact["peak_reaction"]) < found.error < 0.1 * found.value


class Silent:
    def begin(self, *_):
        pass

    note = warning = advance = begin


@pytest.mark.parametrize(("memory", "words"), [(2**50, r"too long; --effort \S+ --resume"), (2**30, "GB of memory")])
def test_a_solid_that_is_too_much_is_refused_before_any_run(tmp_path, monkeypatch, memory, words):
    monkeypatch.setattr(resources, "memory", lambda: memory)
    case = at1sim.build_case(CUBE | {"cracks": disc([0.5, 0.5, 0.5], 0.02)})
    with pytest.raises(SolverError, match=f"no estimate yet.*{words}"):
        run_verify(case, Aim(is_sharp=True), tmp_path / "out", pytest.fail, Silent(), resume=False, force=False)

"""Cases, meshes and comparisons that the tests share."""

import json
import subprocess

import numpy as np

import at1sim
from at1sim.mesh.forest import Forest
from at1sim.mesh.rectangle import slit_rectangle, slit_square
from at1sim.mesh.specimen import Specimen
from benchmarks.inputs import COMMAND, ROOT, write_case, write_mesh
from benchmarks.references import (
    ADAPTIVE_TOLERANCES,
    GC,
    MU,
    REFERENCES,
    UNIFORM_TOLERANCES,
    deviations,
    fixed,
    misses,
    reference,
)
from benchmarks.resuming import assert_same_run, kill_and_resume, rows_written, wait_until

SHARED_MESHES = ROOT.parent / "shared" / "meshes"
# An adaptive case that breaks in about a second, and both refines and coarsens on the way.
SMALL = {
    "mesh": {"level": 3},
    "xi": {"h": 0.006},
    "amr": {"levels": 3},
    "loading": {"dt": 0.02, "steps": 15},
}


BAR = ROOT / "tests" / "simulation" / "answers" / "bar.msh"  # 1 × 0.25, in 8 × 2 cells
PINNED_ENDS = [{"where": "left", "displacement": 0, "phase": 1}, {"where": "right", "displacement": "t", "phase": 1}]


def bar(**sections):
    """A plain bar of unit modulus and toughness, pulled between its ends."""
    material = {"mu": 1, "Gc": 1} | sections.pop("material", {})
    plain = {"mesh": {"file": str(BAR)}, "xi": fixed(0.04), "amr": {"levels": 4}, "boundaries": PINNED_ENDS}
    return plain | {"material": material, "loading": {"times": [0.01]}, "output": {"formats": []}} | sections


PULLED_STRIP = [
    {"where": "left", "displacement": [0, "free"]},
    {"where": "x == 0 and y == 0", "displacement": ["free", 0]},
    {"where": "right", "displacement": ["t", "free"]},
]


def strip(kinematics="plane_strain", split="spectral", **sections):
    """The same bar in the plane, in uniaxial tension."""
    plain = {"mesh": {"rectangle": [1, 0.25], "cells": [8, 2]}, "xi": fixed(0.05), "boundaries": PULLED_STRIP}
    material = sections.pop("material", {})
    material = ({} if "mu" in material else {"E": 10}) | {"nu": 0.3, "Gc": 1} | material
    return bar(**plain | sections) | {"mechanics": {"kinematics": kinematics, "split": split}, "material": material}


def outcome(**sections):
    """The history, the milestones and the warnings of a case."""
    solved = steps(**sections)
    return columns(solved), solved[-1].state.milestones, [text for step in solved for text in step.warnings]


def steps(**sections):
    return list(at1sim.simulate(at1sim.build_case(sections)))


def columns(solved):
    return {name: np.array([step.row[name] for step in solved]) for name in solved[0].row}


def solve(**sections):
    return columns(steps(**sections))


def rectangle(nx, ny, width=1.0, height=1.0):
    x, y = np.meshgrid(np.linspace(0, width, nx + 1), np.linspace(0, height, ny + 1))
    node = np.arange(x.size).reshape(x.shape)
    cells = np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]], axis=-1).reshape(-1, 4)
    return np.column_stack([x.ravel(), y.ravel()]), cells


def random_forest(element, seed, rounds=3, level=2, is_revolved=False):
    """A distorted slit square or cube, refined at random."""
    generator, n = np.random.default_rng(seed), 2**level
    if element.endswith("hedron"):
        body = slit_rectangle((1, 1, 1), (n, n, n), [((0, n // 2, 0), (n // 2, n // 2, n // 2))], element)
    else:
        body = slit_square(level, element)
    x = body.points
    wobble = 0.04 * np.sin([7, 5, 6][: x.shape[1]] * np.roll(x, -1, axis=1)) * np.sin(np.pi * x)
    forest = Forest.of(Specimen(x + wobble, body.cells, body.groups, is_revolved=is_revolved))
    for _ in range(rounds):
        forest, _ = forest.split(generator.random(len(forest.cells)) < 0.25)
    return forest


def cli(*words, **options):
    return subprocess.run([*COMMAND, *map(str, words)], capture_output=True, encoding="utf-8", timeout=600, **options)


def status(folder):
    return json.loads((folder / "summary.json").read_text())["status"]


def answer(name, **changes):
    """A case from tests/simulation/answers, solved. In a changed key, `__` stands for a dot."""
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    solved = list(at1sim.simulate(at1sim.load_case(BAR.with_name(f"{name}.yaml"), changes)))
    return columns(solved), solved[-1].state.milestones, [text for step in solved for text in step.warnings]


def saying(words, warnings):
    return [text for text in warnings if words in text]

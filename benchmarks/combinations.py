"""Seeded random combinations of the features. Each must run to a sane end, or be refused as docs/choosing.md says.

python -m benchmarks.combinations [COUNT [FIRST SEED]]
"""

import random
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

import at1sim
from at1sim.runtime import resources
from benchmarks.solid_references import extruded

_XI, _GC, _UNTIL = 0.08, 2.7e-3, 0.02
_MODELS = ("AT1", "AT2", "PF-CZM")
_SPLITS = ("none", "volumetric", "spectral", "star_convex", "rankine")
_LAWS = ("linear", "paper", "paper_pde", "limiting")
# The sharp crack's peak force, from its table in the plane, and from K = τ √2 in anti-plane shear.
_GRIFFITH = {"antiplane": 0.467, "plane_strain": 0.6447, "plane_stress": 0.615}
_STRENGTH = {"antiplane": 0.85, "plane_strain": 1.1, "plane_stress": 1.1}  # of PF-CZM


class Choice(NamedTuple):
    kinematics: str
    model: str
    split: str
    law: str
    xi: str
    control: str  # or inertia
    element: str
    levels: int
    softening: str
    has_cures: bool
    slant: float  # of the top's motion, in the plane
    flaw: str
    body: str = "plane"  # or the plane-strain square made solid, with free faces, or revolved about its left edge

    @classmethod
    def drawn(cls, seed: int) -> "Choice":
        """What is often refused is drawn less often."""
        dice = random.Random(seed)
        pick, model = dice.choice, dice.choice(_MODELS)
        rare = 0.1 if model == "PF-CZM" else 1
        choice = cls(
            pick(("antiplane", "plane_strain", "plane_stress")),
            model,
            pick(_SPLITS),
            dice.choices(_LAWS, (4, rare, rare, rare))[0],
            dice.choices(("fixed", "global", "local"), (1, rare, rare))[0],
            pick(("steps", "auto", "path", "inertia")),
            pick(("quad", "triangle")),
            pick((0, 2)),
            pick(("linear", "exponential", "cornelissen")),
            pick((False, True)),
            pick((0.0, 0.3)),
            pick(("slits", "cracks")),
        )
        body = dice.choices(("plane", "solid", "axisymmetric"), (3, 1, 1))[0]
        return choice if body == "plane" else choice._replace(kinematics="plane_strain", body=body)

    @property
    def is_refused(self) -> bool:
        if self.model == "PF-CZM" and self.xi != "fixed":
            return True
        return self.law != "linear" and (self.model == "PF-CZM" or self.control in ("path", "inertia"))

    @property
    def rough_peak(self) -> float:
        """The ligament can bear no more than its strength, which in AT2 is √(27 M Gc / 256 ξ) for a modulus M."""
        modulus = 210 / 2.6 if self.kinematics == "antiplane" else 210
        strengths = {"PF-CZM": _STRENGTH[self.kinematics], "AT2": np.sqrt(27 * modulus * _GC / (256 * _XI))}
        if self.body == "axisymmetric":  # a penny-shaped crack of half the radius, which runs at a stress of about 0.95
            return np.pi * min(0.95, strengths.get(self.model, np.inf) * 3 / 4)
        return self.depth * min(_GRIFFITH[self.kinematics], strengths.get(self.model, np.inf) / 2)

    @property
    def depth(self) -> float:
        """That of two of the finest cells, or of one base cell."""
        return (1 / 8 if self.levels else 1 / 16) if self.body == "solid" else 1.0

    @property
    def case(self) -> dict:
        case = self._square
        if self.body == "axisymmetric":
            case["mechanics"]["kinematics"], case["boundaries"][1]["displacement"][0] = (
                self.body,
                f"{self.slant} * t * x",
            )
        return extruded(case, self.depth, 1 if self.levels else 2, fill=0) if self.body == "solid" else case

    @property
    def _square(self) -> dict:
        """A square with a flaw to its centre, whose top is pulled until it breaks."""
        is_plane, flaw = self.kinematics != "antiplane", [{"from": [0, 0.5], "to": [0.5, 0.5]}]
        mesh = {"rectangle": [1, 1], "cells": [32 // 2**self.levels] * 2, "element": self.element}
        mechanics = {"kinematics": self.kinematics, "inertia": self.control == "inertia"}
        mechanics |= {"split": self.split} | ({"gamma": 1} if self.split == "star_convex" else {}) if is_plane else {}
        material = {"model": self.model, "E": 210, "nu": 0.3, "Gc": _GC, "mesh_correction": self.has_cures}
        material |= (
            {"strength": _STRENGTH[self.kinematics], "softening": self.softening} if self.model == "PF-CZM" else {}
        )
        material |= {} if self.law == "linear" else {"law": self.law, "beta": 2000 if self.law == "limiting" else 10}
        material |= {"density": 1e-3} if self.control == "inertia" else {}
        held, moved = ([0, 0], [f"{self.slant} * t", "t"]) if is_plane else (0, "t")
        is_open_ended = self.control in ("auto", "path")
        return {
            "mesh": mesh | ({"slits": flaw} if self.flaw == "slits" else {}),
            "cracks": flaw if self.flaw == "cracks" else [],
            "mechanics": mechanics,
            "material": material,
            "xi": {"mode": self.xi} | ({"value": _XI} if self.xi == "fixed" else {"h": _XI / 10}),
            "boundaries": [{"where": "bottom", "displacement": held}, {"where": "top", "displacement": moved}],
            "amr": {"levels": self.levels},
            "loading": {"control": self.control, "until": _UNTIL}
            if is_open_ended
            else {"dt": _UNTIL / 30, "steps": 30},
            "solver": {"irreversibility": "crack" if self.has_cures else "damage"},
        }


def faults(choice: Choice, steps: list[at1sim.Step]) -> list[str]:
    history = {name: np.array([step.row[name] for step in steps]) for name in steps[0].row}
    phase, reached = steps[-1].state.phase, steps[-1].state.milestones
    gained = history["total_energy"] + history.get("kinetic_energy", 0) - history["surface_energy"][0]
    has_warned = any(text.startswith("step") for step in steps for text in step.warnings)
    is_cohesive_and_spent = abs(history["reaction"][-1]) < 0.2 * reached.peak_reaction
    length = history["crack_area" if choice.body == "solid" else "crack_length"][-1] / choice.depth
    checks = {
        "a number is not finite": all(np.isfinite(column).all() for column in history.values()),
        "φ is out of its bounds": 0 <= phase.min() <= phase.max() <= 1,
        "an energy is negative": min(history["strain_energy"].min(), history["surface_energy"].min()) >= 0,
        "it gains energy": (gained - history["work"]).max() < 0.1 * history["work"].max(),
        "the peak force is far from Griffith's": 0.5 < reached.peak_reaction / choice.rough_peak < 2,
        "it neither breaks nor warns": reached.t_broken is not None or is_cohesive_and_spent or has_warned,
        "the crack is far from the ligament's length": has_warned or 0.3 < length < 1.2,
    }
    return [fault for fault, is_sane in checks.items() if not is_sane]


def outcome(seed: int) -> str:
    """`sane`, `refused`, or what is wrong."""
    choice = Choice.drawn(seed)
    try:
        simulation = at1sim.simulate(at1sim.build_case(choice.case))
    except at1sim.InputError as error:
        return "refused" if choice.is_refused else f"wrongly refused: {error}"
    if choice.is_refused:
        return "not refused"
    try:
        return "; ".join(faults(choice, list(simulation))) or "sane"
    except at1sim.At1simError as error:
        return f"failed: {error}"


if __name__ == "__main__":
    count, first = [*map(int, sys.argv[1:]), *(300, 0)[len(sys.argv) - 1 :]]
    seeds, tally = range(first, first + count), Counter[str]()
    with ProcessPoolExecutor(resources.cores()) as pool:
        for seed, found in zip(seeds, pool.map(outcome, seeds), strict=True):
            tally[found if found in ("sane", "refused") else "wrong"] += 1
            if found not in ("sane", "refused"):
                print(f"{seed}: {found}\n    {Choice.drawn(seed)}", flush=True)
    print(dict(tally))
    sys.exit(bool(tally["wrong"]))

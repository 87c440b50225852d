"""The cases of the reference tables with inertia, and how a run is compared with one."""

import numpy as np

_GLASS = {"E": 32000, "nu": 0.2, "density": 2.45e-9, "Gc": 3e-3, "kappa": 1e-6}
_ALLOY = {"E": 70000, "nu": 0.3, "density": 2.7e-9, "Gc": 8e-3, "kappa": 1e-6}
# As shares of each curve's peak.
DYNAMIC_TOLERANCES = {"kinetic_energy": 0.02, "strain_energy": 0.05, "surface_energy": 0.05}
MOST_DRIFT = 0.05


def _plate(h, xi, material=_GLASS, traction=1, dt=2e-6, steps=40, **mechanics):
    slits = [{"from": [0, 20], "to": [50, 20]}]
    return {
        "mesh": {"rectangle": [100, 40], "cells": [round(100 / h), round(40 / h)], "slits": slits},
        "mechanics": {"kinematics": "plane_strain", "inertia": True} | mechanics,
        "material": material,
        "xi": {"mode": "fixed", "value": xi},
        "boundaries": [{"where": "top", "traction": [0, traction]}, {"where": "bottom", "traction": [0, -traction]}],
        "loading": {"dt": dt, "steps": steps},
    }


DYNAMIC_REFERENCES = {
    "branching_coarse": _plate(0.5, 1),
    "branching_fine": _plate(0.25, 0.5),
    "branching_other": _plate(0.5, 1.25, _ALLOY, 2.2, 1.5e-6, 36, kinematics="plane_stress", split="volumetric"),
}


def dynamic_case(name, levels=0):
    """With the table's own cells as its finest."""
    case = DYNAMIC_REFERENCES[name]
    cells = [count // 2**levels for count in case["mesh"]["cells"]]
    return case | {"mesh": case["mesh"] | {"cells": cells}, "amr": {"levels": levels}}


def dynamic_deviations(ours, theirs):
    return {name: abs(ours[name] - theirs[name]).max() / theirs[name].max() for name in DYNAMIC_TOLERANCES}


def drift(history):
    """The worst row's work less its energies, as a share of strain + surface. For a body that starts undamaged."""
    return (abs(history["work"] - history["kinetic_energy"] - history["total_energy"]) / history["total_energy"]).max()


def fork(snapshot):
    """The x at which the plate's crack leaves its middle line."""
    x, y = snapshot.points.T
    return x[(y == 20) & (snapshot.point_data["phase"] < 0.1)].max()


def angle(snapshot, tip, reach):
    """In degrees from the x axis: the direction of the crack's core within `reach` of a notch's tip."""
    offsets = snapshot.points[snapshot.point_data["phase"] < 0.1] - tip
    x, y = offsets[np.hypot(*offsets.T) < reach].mean(axis=0)
    return np.degrees(np.arctan2(y, x))

"""A small plate that cracks and forks in about 300 time steps."""

import at1sim

PULLED = [{"where": "top", "traction": [0, 1.5]}, {"where": "bottom", "traction": [0, -1.5]}]
SLIT = [{"from": [0, 8], "to": [16, 8]}]


def plate(**changes):
    """A key that is changed to None is left out."""
    case = {
        "mesh": {"rectangle": [40, 16], "cells": [10, 4], "slits": SLIT},
        "mechanics": {"kinematics": "plane_strain", "inertia": True},
        "material": {"E": 32000, "nu": 0.2, "density": 2.45e-9, "Gc": 3e-3, "mesh_correction": True},
        "xi": {"mode": "fixed", "value": 1},
        "boundaries": PULLED,
        "amr": {"levels": 3},
        "loading": {"dt": 4e-6, "steps": 6},
    }
    for name, given in changes.items():
        is_section = isinstance(given, dict)
        merged = case.get(name, {}) | given if is_section else {}
        case[name] = {key: value for key, value in merged.items() if value is not None} if is_section else given
    return case


def built(**changes):
    return at1sim.build_case(plate(**changes))

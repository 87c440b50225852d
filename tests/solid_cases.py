"""A solid that breaks in three quick steps."""

CRACKED_BOX = {
    "mesh": {"box": [1, 1, 0.5], "cells": [8, 7, 4]},
    "mechanics": {"split": "none"},
    "material": {"E": 210, "nu": 0.3, "Gc": 2.7e-3, "kappa": 1e-6},
    "xi": {"mode": "fixed", "value": 0.2},
    "amr": {},
    "cracks": [{"centre": [0, 0.5, 0], "radius": 0.3, "normal": [0, 1, 0]}],
    "boundaries": [{"where": "bottom", "displacement": [0, 0, 0]}, {"where": "top", "displacement": [0, "t", 0]}],
    "loading": {"times": [1e-4, 3e-3, 1e-2]},
}

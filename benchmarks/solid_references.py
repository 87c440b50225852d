"""The independent answers for the slit block in reference/, and the solid cases that have a closed form or a twin."""

from benchmarks.references import fixed, reference

FREE = "free"


def block(test="tension", cells=16, xi=0.125, depth=1.0, slit=0.5, model="AT1", split="none", dt=4e-4):
    """The slit reaches half way along x, and `slit` of the way along z."""
    top = {"shear": ["t", 0, 0], "tension": [0, "t", 0], "tearing": [0, 0, "t"]}[test]
    slits = [{"from": [0, 0.5, 0], "to": [0.5, 0.5, slit * depth]}]
    return {
        "mesh": {"box": [1, 1, depth], "cells": [cells, cells, round(cells * depth)], "slits": slits},
        "mechanics": {"split": split},
        "material": {"model": model, "E": 210, "nu": 0.3, "Gc": 2.7e-3, "kappa": 1e-6},
        "xi": fixed(xi),
        "boundaries": [{"where": "bottom", "displacement": [0, 0, 0]}, {"where": "top", "displacement": top}],
        "loading": {"dt": dt},
        "output": {"formats": []},
    }


_CASES = {
    "solid_tension_16": block(),
    "solid_tension_32": block(cells=32, xi=0.0625),
    "solid_tearing_16": block("tearing", depth=0.5, slit=1, model="AT2", dt=2e-3),
    "solid_shear_16": block("shear", depth=0.5, split="volumetric", dt=1e-3),
}
SOLID_REFERENCES = list(_CASES)


def solid_case(name):
    case = _CASES[name]
    return case | {"loading": case["loading"] | {"steps": len(reference(name)["t"])}}


def extruded(case, depth, layers=1, fill=FREE):
    """A plane case as a solid. `fill` is the third component of each prescribed displacement."""

    def with_z(entry):
        third = {"displacement": fill, "traction": 0, "at": 0}
        return {key: [*value, third[key]] if key in third else value for key, value in entry.items()}

    return case | {
        "mesh": case["mesh"] | {"extrude": {"depth": depth, "cells": layers}},
        "mechanics": case["mechanics"] | {"kinematics": "solid"},
        "boundaries": list(map(with_z, case["boundaries"])),
        "probes": list(map(with_z, case.get("probes", ()))),
    }


def sliced(case, depth):
    """A plane-strain case as a solid between two faces on rollers."""
    solid = extruded(case, depth)
    solid["boundaries"] += [{"where": face, "displacement": [FREE, FREE, 0]} for face in ("back", "front")]
    return solid


def cantilever(element, layers, nu=0.0):
    """A 4 × 1 × 1 beam in pure bending, whose strain energy is 1/6 at any ν. It is held only against rigid motion."""
    return {
        "mesh": {"box": [4, 1, 1], "cells": [4 * layers, layers, layers], "element": element},
        "mechanics": {"split": "none"},
        "material": {"E": 1, "nu": nu, "Gc": 1e6},
        "xi": fixed(1),
        "boundaries": [
            {"where": "right", "traction": ["t * (y - 0.5)", 0, 0]},
            {"where": "left", "displacement": [0, FREE, FREE]},
            {"where": "x == 0 and y == 0 and z == 0", "displacement": [FREE, 0, 0]},
            {"where": "x == 0 and y == 1 and z == 0", "displacement": [FREE, FREE, 0]},
        ],
        "loading": {"times": [1]},
        "output": {"formats": []},
    }

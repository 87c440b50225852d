"""Bars and beams of PF-CZM, in N and mm, for the study and the tests."""

from benchmarks.studies import config

STRENGTH, GC, MODULUS = 3.0, 0.1, 30000.0
CONCRETE = {"model": "PF-CZM", "E": MODULUS, "nu": 0.3, "strength": STRENGTH, "Gc": GC, "mesh_correction": True}
NO_FIELDS = {"output": {"formats": []}}
_ENDS = [{"where": "left", "displacement": [0, "free"]}, {"where": "right", "displacement": ["t", "free"]}]
SUPPORTS = {
    "antiplane": [{"where": "left", "displacement": 0}, {"where": "right", "displacement": "t"}],
    "rollers": [*_ENDS, *({"where": side, "displacement": ["free", 0]} for side in ("bottom", "top"))],
    "free": [*_ENDS, {"where": "x == 0 and y == 0", "displacement": ["free", 0]}],
}


def bar(kinematics="plane_strain", softening="linear", xi=5.0, width=None, sides="rollers", length=60.0, **sections):
    """In cells of ξ/4, and by default one cell wide. Its strength is STRENGTH in the middle, and 5% more elsewhere."""
    width, material = width or xi / 4, sections.pop("material", {})
    return {
        "mesh": {"rectangle": [length, width], "cells": [round(4 * length / xi), round(4 * width / xi)]},
        "mechanics": {"kinematics": kinematics} | sections.pop("mechanics", {}),
        "material": CONCRETE | {"softening": softening} | material,
        "xi": {"value": xi},
        "regions": [{"where": f"abs(x - {length / 2}) > {2 * xi}", "strength": 1.05 * STRENGTH}],
        "boundaries": SUPPORTS[kinematics if kinematics == "antiplane" else sides],
        "amr": {"levels": 0},
        "loading": {"control": "auto"},
        **NO_FIELDS,
        **sections,
    }


def beam(xi, levels, scale=1.0, notch=0.5, until=0.2, element="quad", cells=32, **material):
    """The example, `scale` times as large in the plane. `notch` is a share of the depth, which has so many `cells`."""
    case = config("concrete_beam", material=material, xi={"value": xi}, amr={"levels": levels})
    left, middle, right, depth = (scale * size for size in (25, 87.5, 150, 50))
    points = f"x == {left} and y == 0", f"x == {right} and y == 0", f"x == {middle} and y == {depth}"
    slit = {"from": [middle, 0], "to": [middle, notch * depth]}
    side = depth / cells
    pads = [
        f"abs(abs(x - {middle}) - {middle - left}) < {side} and y < {side}",
        f"abs(x - {middle}) < {side} and y > {depth - side}",
    ]
    return case | {
        "mesh": {
            "rectangle": [2 * middle, depth],
            "cells": [7 * cells // 2, cells],
            "slits": [slit],
            "element": element,
        },
        "regions": [{"where": pad, "elastic": True} for pad in pads],
        "boundaries": [entry | {"where": point} for entry, point in zip(case["boundaries"], points, strict=True)],
        "probes": [{"name": "cmod", "between": [[middle - 10, 0], [middle + 10, 0]]}],
        "loading": {"control": "auto", "until": until},
        **NO_FIELDS,
    }

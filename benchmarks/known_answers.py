"""Specimens whose sharp-crack answer is known. Each is a case as a user would write it, with the exact results.

The stress intensities are the usual handbook fits, which are themselves out by up to 0.6%.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.spatial import Delaunay
from scipy.special import ellipj, ellipk, ellipkm1

from at1sim.model import griffith
from benchmarks.inputs import ROOT, write_mesh
from benchmarks.studies import config

MU, GC = 80.8, 2.7
STEEL = {"E": 210, "nu": 0.3, "Gc": 2.7e-3}
GRADED = {"mu": 1, "Gc": "exp(2 * x - 1)"}


class Known(NamedTuple):
    case: dict
    exact: dict[str, float]


def edge_crack(depth):
    a = np.linspace(depth, 0.99, 1000)
    t = griffith.critical_displacement(a, MU, GC)
    force = MU * t / griffith.resistance(a)
    exact = {"peak_reaction": force.max(), "t_broken": t.max(), "surface_energy": GC * (1 - depth)}
    return Known(config("fixed", mesh={"slit": depth}), exact)


def edge_crack_from_a_file(file: Path):
    """On irregular triangles, turned by 30°. Nothing names the slit, and no row of edges lies ahead of it."""
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 17)] * 2), axis=-1).reshape(-1, 2)
    x, y = grid.T
    is_free = (x % 1 > 0) & (y % 1 > 0) & ((abs(x - 0.5) > 0.07) | (y < 0.43))
    points = grid + np.random.default_rng(0).uniform(-0.018, 0.018, grid.shape) * is_free[:, None]
    cells = Delaunay(points).simplices
    on_slit = np.flatnonzero((x == 0.5) & (y > 0.5))
    twin = np.arange(len(points))
    twin[on_slit] = len(points) + np.arange(len(on_slit))
    cells = np.where(points[cells].mean(axis=1)[:, :1] > 0.5, twin[cells], cells)
    points, cos, sin = np.vstack([points, points[on_slit]]), 3**0.5 / 2, 0.5
    mesh = write_mesh(file, points @ [[cos, sin], [-sin, cos]], cells)
    top, across = f"abs({cos!r} * y - {sin} * x - 1) < 1e-9", f"{cos!r} * x + {sin} * y"
    grips = [{"where": f"{top} and {across} {side} 0.5", "displacement": u} for side, u in (("<=", "-t"), (">=", "t"))]
    return Known(config("fixed") | {"mesh": mesh, "boundaries": grips}, edge_crack(0.5).exact)


def gripped_square(height=1.0, toughness=np.ones_like, **sections):
    """In anti-plane shear, with a slit half way between the grips, which are `height` apart. μ = 1.

    sn maps half of it onto a half plane, where the stiffness follows from the cross ratio of the ends of the grip
    and of the ligament. `toughness` is Gc along the ligament.
    """
    rest = brentq(lambda rest: ellipk(rest) / ellipkm1(rest) - height, 1e-12, 0.9, xtol=1e-18)  # 1 − k²
    a, corner = np.linspace(0.5, 0.99, 5000), (1 - rest) ** -0.5
    tip = ellipj(ellipkm1(rest) * (2 * a - 1), 1 - rest)[0]
    cross_ratio = 2 * corner * (1 - tip) / ((corner - tip) * (corner + 1))
    stiffness = ellipk(cross_ratio) / ellipkm1(cross_ratio) / 2
    t = np.sqrt(-2 * toughness(a) / np.gradient(stiffness, a, edge_order=2))
    cost = toughness(np.linspace(0.5, 1, 5000)).mean() / 2
    case = {
        "mesh": {"rectangle": [1, 1], "cells": [16, 16], "slits": [{"from": [0, 0.5], "to": [0.5, 0.5]}]},
        "material": {"mu": 1, "Gc": 1},
        "xi": {"mode": "fixed", "value": 0.03},
        "boundaries": [{"where": "bottom", "displacement": 0}, {"where": "top", "displacement": "t"}],
        "amr": {"levels": 3},
        "loading": {"control": "auto"},
        "output": {"formats": []},
    }
    return Known(case | sections, {"peak_reaction": (stiffness * t).max(), "t_broken": t.max(), "surface_energy": cost})


def half_of_the_gripped_square():
    """Its ligament is held, and its slit is a free face."""
    whole = gripped_square()
    boundaries = [{"where": "y == 0 and x >= 0.5", "displacement": 0}, {"where": "top", "displacement": "t / 2"}]
    case = whole.case | {"mesh": {"rectangle": [1, 0.5], "cells": [16, 8]}, "boundaries": boundaries}
    return Known(case, whole.exact | {"surface_energy": whole.exact["surface_energy"] / 2})


def miehe_tension():
    table = np.genfromtxt(ROOT / "benchmarks" / "reference" / "griffith_tension.csv", delimiter=",", names=True)
    exact = {"peak_reaction": table["reaction"].max(), "t_broken": table["t"].max(), "surface_energy": STEEL["Gc"] / 2}
    return Known(config("miehe_tension"), exact)


def miehe_slice(depth=0.125):
    """A solid whose two faces are on rollers is in plane strain."""
    plane = miehe_tension()
    case = plane.case | {"mechanics": {"split": "none"}}
    case["mesh"] = case["mesh"] | {"cells": [8, 8], "extrude": {"depth": depth}}
    case["boundaries"] = [
        {"where": "bottom", "displacement": [0, 0, 0]},
        {"where": "top", "displacement": [0, "t", 0]},
        *({"where": face, "displacement": ["free", "free", 0]} for face in ("back", "front")),
    ]
    return Known(case, {name: value * (1 if name == "t_broken" else depth) for name, value in plane.exact.items()})


def _strip(width, flaws, kinematics, load, as_cracks=False):
    """Four widths long, held at the bottom and loaded on top. The flaws are spans of x at half its height."""
    flaws = [{"from": [start, 2 * width], "to": [end, 2 * width]} for start, end in flaws]
    case = {
        "mesh": {"rectangle": [width, 4 * width], "cells": [20, 80], "slits": [] if as_cracks else flaws},
        "cracks": flaws if as_cracks else [],
        "mechanics": {"kinematics": kinematics},
        "material": STEEL,
        "xi": {"mode": "fixed", "value": width / 20},
        "boundaries": [{"where": "bottom", "displacement": 0}, {"where": "top", "traction": load}],
        "loading": {"control": "auto"},
        "amr": {"levels": 2},
    }
    if kinematics != "antiplane":
        case["boundaries"] = [
            {"where": "bottom", "displacement": ["free", 0]},
            {"where": "x == 0 and y == 0", "displacement": [0, "free"]},
            {"where": "top", "traction": [0, load]},
        ]
    return case


def _toughness(kinematics):
    young, nu = STEEL["E"], STEEL["nu"]
    modulus = {"antiplane": young / (1 + nu), "plane_stress": young, "plane_strain": young / (1 - nu**2)}[kinematics]
    return np.sqrt(modulus * STEEL["Gc"])


def _pulled(case, a, factor):
    """K = σ √(πa) F. The crack runs as soon as it starts."""
    stress = _toughness(case["mechanics"]["kinematics"]) / (factor * np.sqrt(np.pi * a))
    return Known(case, {"peak_reaction": stress * case["mesh"]["rectangle"][0], "t_broken": stress})


def _periodic(share):
    return np.sqrt(np.tan(np.pi * share / 2) / (np.pi * share / 2))


def sheared_edge(share=0.3, width=50):
    case = _strip(width, [(0, share * width)], "antiplane", "t", as_cracks=True)
    return _pulled(case, share * width, _periodic(share))


def sheared_centre(share=0.4):
    return _pulled(_strip(2, [(1 - share, 1 + share)], "antiplane", "t"), share, _periodic(share))


def pulled_edge(share=0.4):
    angle = np.pi * share / 2
    factor = _periodic(share) * (0.752 + 2.02 * share + 0.37 * (1 - np.sin(angle)) ** 3) / np.cos(angle)
    return _pulled(_strip(1, [(0, share)], "plane_strain", "t"), share, factor)


def pulled_centre(share=0.5):
    factor = (1 - 0.025 * share**2 + 0.06 * share**4) / np.sqrt(np.cos(np.pi * share / 2))
    return _pulled(_strip(2, [(1 - share, 1 + share)], "plane_stress", "t"), share, factor)


def pulled_at_both_edges(share=0.5):
    factor = _periodic(share) * (1 + 0.122 * np.cos(np.pi * share / 2) ** 4)
    return _pulled(_strip(2, [(0, share), (2 - share, 2)], "plane_strain", "t", as_cracks=True), share, factor)


def quarter_of_the_pulled_centre(share=0.5):
    whole = pulled_centre(share)
    rollers = [
        {"where": f"y == 0 and x >= {share}", "displacement": ["free", 0]},
        {"where": "left", "displacement": [0, "free"]},
    ]
    case = whole.case | {"mesh": {"rectangle": [1, 4], "cells": [10, 40]}}
    case["boundaries"] = [*rollers, {"where": "top", "traction": [0, "t"]}]
    return Known(case, whole.exact | {"peak_reaction": whole.exact["peak_reaction"] / 2})


def pure_bending(share=0.3):
    """The stress falls from t at the cracked edge to −t at the other."""
    factor = np.polyval([14.0, -13.08, 7.33, -1.40, 1.122], share)
    known = _pulled(_strip(1, [(0, share)], "plane_stress", "t * (1 - 2 * x)"), share, factor)
    return Known(known.case, {"t_broken": known.exact["t_broken"]})


def three_point_bend(share=0.5, depth=2):
    case = config("three_point_bend", mesh={"slits": [{"from": [4, 0], "to": [4, share * depth]}]})
    case |= {"material": STEEL, "loading": {"control": "auto", "until": 0.03}}
    shape = 1.99 - share * (1 - share) * (2.15 - 3.93 * share + 2.7 * share**2)
    factor = 3 * np.sqrt(share) * shape / (2 * (1 + 2 * share) * (1 - share) ** 1.5)
    return Known(case, {"peak_reaction": _toughness("plane_strain") * depth**0.5 / (4 * factor)})


def _penny_stress(share):
    """For a crack of radius 1 in a round bar of radius 1 / share (Benthem and Koiter). For 0 it is Sneddon's."""
    factor = np.polyval([0.421, -0.625, 0.5, 1], share) * np.sqrt(1 - share) / (1 - share**2)
    return _toughness("plane_strain") * np.sqrt(np.pi) / 2 / factor


def _half_of_a_bar(mesh, kinematics, cracks, rollers, traction):
    return {
        "mesh": mesh,
        "cracks": cracks,
        "mechanics": {"kinematics": kinematics, "split": "none"},
        "material": STEEL,
        "xi": {"mode": "fixed", "value": 0.125},
        "boundaries": [
            *({"where": where, "displacement": values} for where, values in rollers.items()),
            {"where": "top", "traction": traction},
        ],
        "loading": {"control": "auto"},
        "amr": {"levels": 3},
    }


def penny(radius=5):
    """With axial symmetry."""
    mesh, cracks = (
        {"rectangle": [radius, 2 * radius], "cells": [2 * radius, 4 * radius]},
        [{"from": [0, 0], "to": [1, 0]}],
    )
    case, stress = (
        _half_of_a_bar(mesh, "axisymmetric", cracks, {"bottom": ["free", 0]}, [0, "t"]),
        _penny_stress(1 / radius),
    )
    return Known(case, {"peak_reaction": stress * np.pi * radius**2, "t_broken": stress})


def notched_round_bar(share=0.5):
    """A ring crack leaves this share of the radius, and runs in to the axis (Benthem and Koiter)."""
    factor = np.polyval([0.731, -0.363, 0.375, 0.5, 1], share) * np.sqrt(1 - share) / 2
    stress = share**2 * _toughness("plane_strain") / (factor * np.sqrt(np.pi * share))
    rollers = {f"y == 0 and x <= {share}": ["free", 0]}
    case = _half_of_a_bar({"rectangle": [1, 2], "cells": [8, 16]}, "axisymmetric", [], rollers, [0, "t"])
    return Known(case, {"peak_reaction": stress * np.pi, "t_broken": stress})


def solid_penny(width=3):
    """An octant of a square bar. A round one of the same section stands for it, and lowers Sneddon's load by 1.5%."""
    mesh = {"box": [width, width + 1, width], "cells": [2 * width, 2 * width + 2, 2 * width]}
    rollers = {"left": [0, "free", "free"], "bottom": ["free", 0, "free"], "back": ["free", "free", 0]}
    cracks, stress = (
        [{"centre": [0, 0, 0], "radius": 1, "normal": [0, 1, 0]}],
        _penny_stress(np.sqrt(np.pi) / 2 / width),
    )
    case = _half_of_a_bar(mesh, "solid", cracks, rollers, [0, "t", 0])
    return Known(case, {"peak_reaction": stress * width**2, "t_broken": stress})


def problems(folder: Path) -> dict[str, Known]:
    return {
        "edge_crack": edge_crack(0.5),
        "edge_crack_0.25": edge_crack(0.25),
        "edge_crack_0.625": edge_crack(0.625),
        "edge_crack_0.8125": edge_crack(0.8125),
        "edge_crack_triangles": edge_crack_from_a_file(folder / "turned.vtu"),
        "gripped_square": gripped_square(),
        "half_of_the_gripped_square": half_of_the_gripped_square(),
        "graded_toughness": gripped_square(toughness=lambda x: np.exp(2 * x - 1), material=GRADED),
        "beside_a_tough_layer": gripped_square(regions=[{"where": "y > 0.625", "Gc": 10}]),
        "between_rigid_layers": gripped_square(0.375, regions=[{"where": "abs(y - 0.5) > 0.1875", "mu": 1e5}]),
        "sheared_edge": sheared_edge(),
        "sheared_centre": sheared_centre(),
        "miehe_tension": miehe_tension(),
        "pulled_edge": pulled_edge(),
        "pulled_centre": pulled_centre(),
        "quarter_of_the_pulled_centre": quarter_of_the_pulled_centre(),
        "pulled_at_both_edges": pulled_at_both_edges(),
        "pure_bending": pure_bending(),
        "three_point_bend": three_point_bend(),
        "penny": penny(),
        "notched_round_bar": notched_round_bar(),
        "miehe_slice": miehe_slice(),
        "solid_penny": solid_penny(),
    }

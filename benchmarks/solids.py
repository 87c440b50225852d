"""Solids: the reference tables, slices against the plane, and the adaptive corner crack against the uniform one.

python -m benchmarks.solids [tables] [slices] [adaptive]
"""

import sys

from benchmarks.plane_references import PLANE_TOLERANCES, plane_deviations, square
from benchmarks.references import misses, reference
from benchmarks.solid_references import SOLID_REFERENCES, block, sliced, solid_case
from benchmarks.studies import RUNS, run_all, table

OUT, DEPTH = RUNS / "solids", 1 / 12
# After this step the table stays on a symmetric branch, which has more energy than the one that at1sim takes.
STEPS = {"solid_tearing_16": 8}
SPLITS = ("none", "volumetric", "star_convex", "spectral", "rankine")
MODELS = {
    "AT1": {},
    "AT2": {"model": "AT2"},
    "PF-CZM": {"model": "PF-CZM", "strength": 1.1},
    "limiting": {"law": "limiting", "beta": 2000},
    "local ξ": {"xi": {"mode": "local", "h": 0.015}},
    "global ξ": {"xi": {"mode": "global", "h": 0.015}},
}


def tables() -> None:
    rows = []
    for name, run in run_all(OUT, {name: solid_case(name) for name in SOLID_REFERENCES}).items():
        ours, theirs = (
            {key: each[: STEPS.get(name)] for key, each in whole.items()} for whole in (run.history, reference(name))
        )
        found, missed = plane_deviations(ours, theirs), misses(ours, theirs, PLANE_TOLERANCES, plane_deviations)
        rows.append([name, f"{found['reaction']:.3%}", found["peak"], f"{found['surface']:.3%}", missed or "none"])
    table(["table", "force before the peak", "peak, in steps", "final surface energy", "misses"], rows)


def strength_ratio(split: str, nu: float = 0.3) -> float:
    """A solid's strength over that in plane strain, for one critical energy. Only the solid can contract along z."""
    if split != "spectral":
        return 1.0 if split == "rankine" else (1 - nu**2) ** 0.5
    lame, mu = nu / (1 + nu) / (1 - 2 * nu), 1 / (2 + 2 * nu)
    in_plane = lame / 2 * ((1 + nu) * (1 - 2 * nu)) ** 2 + mu * (1 - nu**2) ** 2
    return (in_plane / (lame / 2 * (1 - 2 * nu) ** 2 + mu)) ** 0.5


def slices() -> None:
    """Shear makes each split act. A little tension keeps the crack off the saddle that shear has with no split."""
    cases = {}
    for split in SPLITS:
        for number, model in enumerate(MODELS.values()):
            case = square("shear", 12, split=split, gamma=1 if split == "star_convex" else None, **{"xi": 0.12} | model)
            case |= {"loading": {"dt": 2e-3, "steps": 8}, "solver": {"tol": 1e-7}, "output": {"formats": []}}
            case["boundaries"][1]["displacement"] = ["t", "0.1 * t"]
            solid = sliced(case, DEPTH)
            if "strength" in model:
                solid["material"] = case["material"] | {"strength": model["strength"] * strength_ratio(split)}
            cases |= {f"plane_{split}_{number}": case, f"slice_{split}_{number}": solid}
    runs = run_all(OUT, cases)

    def difference(name: str) -> str:
        plane, solid = (runs[f"{kind}_{name}"].history for kind in ("plane", "slice"))
        columns = ("reaction", "strain_energy", "surface_energy")
        return f"{max(abs(solid[each] / DEPTH - plane[each]).max() / plane[each].max() for each in columns):.0e}"

    table(["split", *MODELS], [[each, *(difference(f"{each}_{n}") for n in range(len(MODELS)))] for each in SPLITS])


def adaptive() -> None:
    """ξ = 1/32, so the finest cells are the same in both."""
    steps = {"loading": {"dt": 4e-4, "steps": 20, "stop_when_broken": True}}
    cases = {"adaptive": block(xi=1 / 32) | {"amr": {"levels": 2}}, "uniform": block(cells=64, xi=1 / 32)}
    rows = []
    for name, run in run_all(OUT, {name: case | steps for name, case in cases.items()}).items():
        history = run.history
        sizes = (
            f"{history['nodes'].max():,.0f}",
            f"{history['iterations'].sum():.0f}",
            f"{history['seconds'].sum():.0f}",
        )
        rows.append([name, f"{history['reaction'].max():.5f}", run.summary["t_broken"], *sizes])
    table(["mesh", "peak force", "t_broken", "most nodes", "iterations", "seconds"], rows)


if __name__ == "__main__":
    for study in (tables, slices, adaptive):
        if study.__name__ in (sys.argv[1:] or [study.__name__]):
            study()

"""The independent answers in reference/, their cases, and how a history is compared with one."""

from pathlib import Path

import numpy as np

from at1sim.results import history

MU, GC = 80.8, 2.7


def fixed(xi):
    return {"mode": "fixed", "value": xi}


def _table(level, xi, **sections):
    return {"mesh": {"level": level}, "xi": xi, **sections}


REFERENCES = {
    "fixed_64": _table(6, fixed(0.06927)),
    "global_64": _table(6, {"mode": "global", "eta": 9.36, "delta": 1975}),
    "local_64": _table(6, {"mode": "local", "eta": 9.36, "delta": 1975}),
    "paper_law_64": _table(6, fixed(0.06927), material={"law": "paper", "beta": 0.1}),
    "limiting_law_64": _table(6, fixed(0.06927), material={"law": "limiting", "beta": 1}),
    "paper_scheme_128": _table(7, {"mode": "global", "eta": 9.36, "delta": 493.75}, solver={"scheme": "paper"}),
    "fixed_128": _table(7, fixed(0.03464)),
    "fixed_256": _table(8, fixed(0.03464)),
    "fixed_512": _table(9, fixed(0.03464)),
}


def reference(name):
    return history.parse((Path(__file__).with_name("reference") / f"{name}.csv").read_text())


def deviations(ours, theirs):
    """The four measures by which two histories of a breaking body are compared."""

    def failure(table):
        stiffness = table["strain_energy"] / table["t"] ** 2
        return np.flatnonzero(stiffness < 0.01 * stiffness[0])[0]

    def total(table):
        return table["strain_energy"] + table["surface_energy"]

    before = min(failure(ours), failure(theirs))
    early = theirs["surface_energy"] < 0.04 * theirs["strain_energy"]
    return {
        "early_strain": abs(ours["strain_energy"] / theirs["strain_energy"] - 1)[early].max(),
        "total": abs(total(ours) / total(theirs) - 1)[:before].max(),
        "failure": abs(failure(ours) - failure(theirs)),
        "surface": abs(ours["surface_energy"][-1] / theirs["surface_energy"][-1] - 1),
    }


UNIFORM_TOLERANCES = {"early_strain": 0.001, "total": 0.01, "failure": 1, "surface": 0.02}
ADAPTIVE_TOLERANCES = {"total": 0.01, "failure": 1, "surface": 0.03}


def misses(ours, theirs, tolerances, measure=deviations):
    found = measure(ours, theirs)
    return {name: found[name] for name, allowed in tolerances.items() if not found[name] <= allowed}

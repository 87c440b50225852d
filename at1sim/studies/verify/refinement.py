"""One case at finer and finer numerical settings. The material, ξ included, stays as it is."""

import itertools
from dataclasses import replace

import numpy as np

from at1sim.case import limits
from at1sim.case.defaults import with_scheme_defaults
from at1sim.case.sections import Case, Loading, Solver
from at1sim.case.unused import unused_keys

_FIRST_LOAD_TOL, _LEAST_LOAD_TOL = 1e-3, 1e-4
_LEAST_TOL = 1e-6
_MOST_ITERATIONS = 100_000  # a crack that is about to jump creeps for longer on a finer mesh
_CHOSEN_HERE = ("amr.", "loading.", "solver.", "output.", "xi.")


def refined(case: Case, levels: int, halvings: int) -> Case:
    """The case with these `amr.levels`, and with the errors from the coarse cells, load steps and solver halved."""
    usual = with_scheme_defaults(replace(case, amr=replace(case.amr, markers=None))).amr.markers or ()
    # The error of the cells away from the crack goes as the square of their size.
    scale = max(case.amr.scale * 2 ** (-halvings / 2), 0.01)
    amr = replace(case.amr, levels=levels, scale=scale, markers=tuple(dict.fromkeys(usual + (case.amr.markers or ()))))
    tol = min(case.solver.tol, max(min(case.solver.tol, Solver().tol) / 2**halvings, _LEAST_TOL))
    solver = replace(case.solver, tol=tol, max_iterations=max(case.solver.max_iterations, _MOST_ITERATIONS))
    output = replace(case.output, every=limits.STEPS)  # the last step alone
    finer = replace(case, amr=amr, loading=_loading(case, halvings), solver=solver, output=output)
    unused = {key for key in unused_keys(finer) if key.startswith(_CHOSEN_HERE)}
    places = {key: place for key, place in case.source.places.items() if key not in unused}
    return replace(finer, source=replace(case.source, places=places))


def load_resolution(case: Case) -> float:
    """The relative precision to which a run finds a load."""
    if case.loading.control != "steps":
        return case.loading.tol
    loads = np.append(0, case.loading.path)
    return float(abs(np.diff(loads)).max() / abs(loads).max())


def _loading(case: Case, halvings: int) -> Loading:
    loading, loads = case.loading, [0.0, *case.loading.path]
    tol = min(loading.tol, max(min(loading.tol, _FIRST_LOAD_TOL) / 2**halvings, _LEAST_LOAD_TOL))
    if loading.control != "steps":
        return replace(loading, tol=tol)
    is_quasi_static = not case.mechanics.inertia
    if is_quasi_static and all(earlier < later for earlier, later in itertools.pairwise(loads)):
        return replace(loading, control="auto", until=loads[-1], tol=tol)  # fixed steps would blur the failure load
    parts = max(min(2**halvings, limits.STEPS // len(loading.path)), 1)
    times = np.interp(np.arange(1, parts * len(loading.path) + 1) / parts, np.arange(len(loads)), loads)
    # With inertia the time step shrinks with the finest cells, and cracks run on after the body has parted.
    return replace(loading, times=tuple(times.tolist()), stop_when_broken=is_quasi_static or loading.stop_when_broken)

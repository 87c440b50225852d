"""Each marker gives the largest size that it would allow each cell, or infinity.

A marker is asked at one of three margins. The mesh is rebuilt only when a cell is too large at NEEDED.
All that are too large at AHEAD are then split too, so that the crack can run some way before the next
rebuild. Cells are merged only if that is allowed at KEEP, so the two decisions cannot chase each other.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from at1sim.arrays import Floats
from at1sim.fem import forms
from at1sim.model.crack import CRACK_MODELS
from at1sim.problem.problem import XI_REFINE_SHARE
from at1sim.solver.mechanics import round_off_energy, stress
from at1sim.solver.staggered import Iterate, System

NEEDED, AHEAD, KEEP = range(3)

CORE_PHASE = (0.45, 0.75, 0.85)
_BAND_DISSIPATION = (0.1, 0.01, 0.001)  # 1 − φ, or its square in AT2, which is never quite intact
_BAND_CELLS_PER_XI = 4  # the profile's energy is then right to (h/ξ)²/64 = 0.1%
_NEAR_THRESHOLD = (1.0, 0.7, 0.35)
_ERROR_SHARE = (4e-6, 2e-6, 5e-7)  # of the greatest strain energy so far, in one cell


@dataclass(frozen=True, eq=False)
class View:
    """The solution, as markers see it."""

    system: System
    iterate: Iterate
    peak_strain_energy: float

    @cached_property
    def least_phase(self) -> Floats:
        body = self.system.body
        return _over_columns(np.minimum, body.space.at_nodes(self.iterate.crack.phase)[body.forest.cells])

    @cached_property
    def band_size(self) -> Any:
        xi = self.system.body.materials.intact_xi
        return (_over_columns(np.minimum, xi) if np.ndim(xi) else xi) / _BAND_CELLS_PER_XI

    @cached_property
    def share_of_threshold(self) -> Floats:
        """H φ over a/ξ: uniform AT1 material starts to damage when this reaches 1."""
        crack = self.iterate.crack
        force = self.system.mechanics.driving_force(self.iterate.strain) * crack.point_phase
        return _over_columns(np.maximum, force * (crack.xi / self.system.body.materials.a))

    @cached_property
    def error_share(self) -> Floats:
        """Each cell's error in energy, from the distance of the stress to its smoothed self.

        Zienkiewicz and Zhu, Int. J. Numer. Meth. Eng. 24, 1987.
        """
        body, strain = self.system.body, self.iterate.strain
        basis, rows, mu = body.space.basis, body.space.all_rows, body.materials.mu
        mass = forms.load_vector(basis, body.spread(1.0), rows)
        gap = sum(
            (part - forms.value(basis, forms.load_vector(basis, part, rows) / mass)) ** 2
            for part in stress(body, strain)
        )
        reference = max(self.peak_strain_energy, strain.energy, round_off_energy(body, strain))
        errors = _over_columns(np.add, gap * basis.weights / (2 * mu))
        return errors / reference if reference else errors


def xi(view: View, margin: int) -> Any:
    """The paper's rule: the finest cells wherever the local ξ is under `xi_refine`."""
    body = view.system.body
    if body.case.xi.mode != "local":
        return np.inf
    intact = body.materials.intact_xi
    threshold = body.case.amr.xi_refine or XI_REFINE_SHARE * intact
    if margin == KEEP:
        threshold = np.maximum(threshold, (threshold + intact) / 2)
    return np.where(_over_columns(np.logical_or, view.iterate.crack.xi < threshold), 0, np.inf)


def damage(view: View, margin: int) -> Any:
    """The finest cells in the crack's core, which sets the toughness, and a graded band round it."""
    dissipation = CRACK_MODELS[view.system.body.case.material.model].dissipation(1 - view.least_phase)
    band = np.where(dissipation > _BAND_DISSIPATION[margin], view.band_size, np.inf)
    return np.where(view.least_phase < CORE_PHASE[margin], 0, band)


def driving_force(view: View, margin: int) -> Any:
    """Cells that resolve ξ where damage is about to start."""
    return np.where(view.share_of_threshold > _NEAR_THRESHOLD[margin], view.band_size, np.inf)


def error(view: View, margin: int) -> Any:
    """Tips, corners and ends of grips, whatever the load. In a smooth field the error goes as h⁴."""
    with np.errstate(divide="ignore", over="ignore"):
        return view.system.body.forest.sizes * np.sqrt(np.sqrt(_ERROR_SHARE[margin] / view.error_share))


MARKERS: dict[str, Callable[[View, int], Any]] = {
    "xi": xi,
    "damage": damage,
    "driving_force": driving_force,
    "error": error,
}


def allowed_size(view: View, margin: int) -> Floats:
    body = view.system.body
    sizes = (MARKERS[name](view, margin) for name in body.case.amr.markers or ())
    return reduce(np.minimum, sizes, np.full(len(body.forest.cells), np.inf))


def _over_columns(operation: np.ufunc, array: Any) -> Any:
    """Several times faster than NumPy's own reduction along a short last axis."""
    return reduce(operation, array.T)

"""The crack functional a (w(φ)/ξ + ξ |∇φ|²), with a = Gc/cv, and the degradation of AT1 and AT2."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:  # cases are read without NumPy
    from at1sim.arrays import Coefficient, Floats

Size = TypeVar("Size", float, "Coefficient")
COHESIVE = "PF-CZM"


@dataclass(frozen=True)
class CrackModel:
    """The local term is w = 1 − slope φ + ½ curvature φ²."""

    cv: float
    slope: float
    curvature: float
    peak_stress: float  # of a uniform bar, over the stress at which the driving force is critical

    @property
    def has_threshold(self) -> bool:
        """Whether a small load leaves the material intact."""
        return self.curvature != self.slope

    @property
    def softening_phase(self) -> float:
        """The φ under which a uniform bar's stress falls. Above it the energy is convex."""
        return 1.0 if self.has_threshold else 0.75

    def dissipation(self, damage: Floats) -> Floats:
        """The local term, given the damage 1 − φ."""
        if not self.curvature:
            return damage
        return damage * (self.slope - self.curvature + self.curvature / 2 * damage)

    def toughness_excess(self, h: Size, xi: Size) -> Size:
        """The share by which a mesh overstates Gc: one row of cells must break whole."""
        return h / (self.cv * xi)


BRITTLE_MODELS = {"AT1": CrackModel(8 / 3, 1, 0, 1), "AT2": CrackModel(2, 2, 2, 9 / 16 * (2 / 3) ** 0.5)}
CRACK_MODELS = BRITTLE_MODELS | {COHESIVE: CrackModel(math.pi, 0, -2, 1)}


def degradation(phase: Floats, kappa: float) -> Floats:
    """g = (1 − κ) φ² + κ."""
    return (1 - kappa) * phase**2 + kappa

"""A case's elastic law at the points of a body."""

import numpy as np

from at1sim.arrays import Coefficient, Floats
from at1sim.case.sections import Material
from at1sim.linalg import reductions
from at1sim.model.laws import law_named

_STEP = 1e-3  # in log s
_MOST_SOFTENING = 1 - 1e-8


class Nonlinearity:
    def __init__(self, beta: Coefficient, settings: Material) -> None:
        self.beta, self.name, self._law = beta, settings.law, law_named(settings.law, settings.alpha)
        self.is_linear, self.elliptic_limit = not reductions.anywhere(beta), self._law.elliptic_limit

    def at(self, s: Floats) -> tuple[Floats, Coefficient]:
        """f(s) and f′(s)."""
        if self.is_linear:
            return s, 1.0
        with np.errstate(all="ignore"):  # the caller reports a runaway, in words
            beta_s = self.beta * s
            weight = self._law.weight(beta_s)
            return s * self._law.mean_weight(beta_s, weight), weight

    def softening(self, s: Floats) -> Floats:
        """The share of the stiffness that is lost along the strain itself, −2s f″/f′, or 0 past the elliptic limit."""
        with np.errstate(all="ignore"):
            above, below = (self._law.weight(self.beta * s * np.exp(step)) for step in (_STEP, -_STEP))
            lost = np.log(below / above) / _STEP
        return np.where(lost < 1 + _STEP**2, np.minimum(lost, _MOST_SOFTENING), 0)

    def spread(self, s: Floats, least_beta: Floats, greatest_beta: Floats) -> Floats:
        """In each cell, the share by which the stiffness would differ between two values of β."""
        with np.errstate(all="ignore"):
            return np.nan_to_num(self._law.weight(least_beta * s) / self._law.weight(greatest_beta * s) - 1).max(axis=1)

    def has_lost_ellipticity(self, s: Floats) -> bool:
        """Whether βs is past the law's elliptic limit anywhere."""
        return not self.is_linear and reductions.greatest(self.beta * s) > self.elliptic_limit

"""The elastic laws. The energy density is μ/2 f(s), with s = g(φ) |∇Φ|²."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from at1sim.arrays import Floats

# The exponent p of each law, as a function of α.
EXPONENTS: dict[str, Callable[[float], float]] = {
    "paper": lambda alpha: 1 + 1 / alpha,
    "paper_pde": lambda alpha: 1 / alpha,
    "limiting": lambda alpha: 1 / (2 * alpha),
}


@dataclass(frozen=True)
class Law:
    """One member of the family f′(s) = (1 + x)^(−p), with x = (βs)^α."""

    p: float
    alpha: float

    @classmethod
    def named(cls, name: str, alpha: float) -> "Law":
        return cls(EXPONENTS[name](alpha), alpha)

    def weight(self, beta_s: Floats) -> Floats:
        """w = f′(s), given βs."""
        base = 1 + self._x(beta_s)
        return 1 / np.sqrt(base) if self.p == 0.5 else base**-self.p

    def mean_weight(self, beta_s: Floats, weight: Floats) -> Floats:
        """f(s)/s = ₂F₁(p, 1/α; 1 + 1/α; −x), given βs and w. Closed forms are many times faster."""
        if math.isclose(self.p, 1 + 1 / self.alpha):
            return weight * (1 + self._x(beta_s))
        if (self.p, self.alpha) == (0.5, 1):
            return 2 * weight / (1 + weight)
        if (self.p, self.alpha) == (1, 1):
            return np.divide(np.log1p(beta_s), beta_s, out=np.ones_like(beta_s), where=beta_s > 0)
        from scipy.special import hyp2f1

        return hyp2f1(self.p, 1 / self.alpha, 1 + 1 / self.alpha, -self._x(beta_s))

    @property
    def elliptic_limit(self) -> float:
        """The βs past which the flux w √s falls as the gradient grows: x = 1/(2αp − 1)."""
        excess = 2 * self.alpha * self.p - 1
        return excess ** (-1 / self.alpha) if excess > 1e-12 else math.inf

    def _x(self, beta_s: Floats) -> Floats:
        return beta_s if self.alpha == 1 else beta_s**self.alpha


def degradation(phase: Floats, kappa: float) -> Floats:
    """g = (1 − κ) φ² + κ."""
    return (1 - kappa) * phase**2 + kappa

"""The degradation of Wu's PF-CZM (J. Mech. Phys. Solids 103, 2017), which gives a crack a softening law."""

from typing import NamedTuple

WIDEST = 0.3  # ξ, over E Gc/f². Up to there the degradation is convex


class Softening(NamedTuple):
    p: float
    a2: float
    a3: float


SOFTENING = {
    "linear": Softening(2.0, -0.5, 0.0),
    "exponential": Softening(2.5, 2 ** (5 / 3) - 3, 0.0),
    "cornelissen": Softening(2.0, 1.3868, 0.6567),
}


def degradation(phase: float, a1: float, law: Softening) -> tuple[float, float, float]:
    """ω = φᵖ / (φᵖ + Q) and its two derivatives in φ, where Q = a₁ d (1 + a₂ d + a₂ a₃ d²) and d = 1 − φ."""
    p, a2, a3 = law
    d, root = 1 - phase, phase ** (p - 2)
    power, rise, bend = root * phase**2, p * root * phase, p * (p - 1) * root
    q = a1 * d * (1 + a2 * d * (1 + a3 * d))
    q_rise, q_bend = -a1 * (1 + a2 * d * (2 + 3 * a3 * d)), a1 * a2 * (2 + 6 * a3 * d)
    inverse = 1 / (power + q)
    slope = (rise * q - power * q_rise) * inverse**2
    return power * inverse, slope, ((bend * q - power * q_bend) * inverse - 2 * slope * (rise + q_rise)) * inverse

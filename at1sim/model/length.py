"""The length that minimises  (a (d + η)) / ξ + (a |∇φ|² + δ) ξ,  where d is (1 − φ) or (1 − φ)²."""

from typing import Any


def optimal_length(inverse_term: Any, linear_term: Any) -> Any:
    """The ξ that minimises inverse_term/ξ + linear_term ξ: pointwise, or of their integrals."""
    return (inverse_term / linear_term) ** 0.5


def intact_length(a: Any, eta: float, delta: Any) -> Any:
    """ξ∞ = √(aη/δ)."""
    return optimal_length(a * eta, delta)


def greatest_length(a: Any, eta: float, delta: Any) -> Any:
    """√(a(1 + η)/δ), reached where the material is broken and φ is flat."""
    return optimal_length(a * (1 + eta), delta)

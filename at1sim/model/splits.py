"""The part ψ⁻ of the strain energy in the plane that a crack leaves whole, so that it closes under compression.

All the splits are of one family, with ⟨x⟩ = min(x, 0) and the principal strains εᵢ:

    ψ⁻ = (lame λ + shear μ)/2 ⟨tr ε⟩² + principal μ Σ ⟨εᵢ⟩²

`rankine` leaves nothing whole, but only the greatest principal stress drives its crack: ψ⁺ = max(σ₁, 0)² / 2(λ + 2μ).
"""

from collections.abc import Callable
from typing import NamedTuple

RANKINE = "rankine"


class Split(NamedTuple):
    lame: float
    shear: float
    principal: float


# Given γ, and the number of axes among which a change of volume is shared. The bulk modulus is λ + 2μ/axes.
SPLITS: dict[str, Callable[[float, int], Split]] = {
    "none": lambda gamma, axes: Split(0.0, 0.0, 0.0),
    "volumetric": lambda gamma, axes: Split(1.0, 2 / axes, 0.0),  # Amor
    "spectral": lambda gamma, axes: Split(1.0, 0.0, 1.0),  # Miehe
    "star_convex": lambda gamma, axes: Split(1 + gamma, (1 + gamma) * 2 / axes, 0.0),  # Vicentini
    RANKINE: lambda gamma, axes: Split(0.0, 0.0, 0.0),  # Wu
}

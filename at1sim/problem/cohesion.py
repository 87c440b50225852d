"""The widest band that PF-CZM allows a material."""

import numpy as np

from at1sim.case.sections import Case
from at1sim.model.cohesive import WIDEST
from at1sim.model.crack import COHESIVE, CRACK_MODELS
from at1sim.problem.materials import Materials


def widest_xi(case: Case, materials: Materials) -> float:
    """Where the material is most brittle."""
    modulus = materials.mu * (2 * (1 + materials.nu) if case.mechanics.is_plane else 1)
    length = modulus * CRACK_MODELS[COHESIVE].cv * materials.a / materials.strength**2
    return WIDEST * float(np.min(materials.where_breakable(length)))


def require_narrow_band(case: Case, limit: float) -> None:
    assert case.xi.value
    if case.xi.value > (1 + 1e-9) * limit:
        raise case.source.error(
            "xi.value",
            f"ξ = {case.xi.value:g} is too large for this material: PF-CZM needs ξ ≤ {WIDEST} "
            f"{'E' if case.mechanics.is_plane else 'mu'} Gc/strength² = {limit:.4g}, or its degradation is not convex. "
            "Check the units, or use a smaller ξ. For so brittle a material, AT1 allows the widest",
        )

"""The material's properties at the points of a mesh."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from at1sim.arrays import Coefficient, Floats
from at1sim.case.sections import Case
from at1sim.linalg.reductions import anywhere, greatest, least, total
from at1sim.model.crack import PF_CZM, WIDEST
from at1sim.model.length import calibrate, intact_length
from at1sim.problem.parameters import STIFFNESS
from at1sim.registry import CRACK_FUNCTIONALS


@dataclass(frozen=True, eq=False)
class Properties:
    stiffness: Coefficient  # μ or E, as the case gives it
    mu: Coefficient
    nu: Coefficient  # NaN where it has no effect
    density: Coefficient  # NaN without inertia
    a: Coefficient  # Gc / cv
    strength: Coefficient  # NaN unless the model takes one
    beta: Coefficient
    breakable: Coefficient  # 0 in an elastic region, else 1
    eta: float  # 0, like δ, when ξ is fixed
    delta: Coefficient
    intact_xi: Coefficient

    def where_breakable(self, values: Coefficient) -> Coefficient:
        """Those of the values that lie outside the elastic regions, or all if there are no others."""
        values, breakable = np.broadcast_arrays(values, self.breakable)
        return values[breakable > 0] if breakable.any() else values

    def corrected(self, case: Case, widths: Coefficient, weights: Floats) -> "Properties":
        """Apply `mesh_correction`: lower Gc by the excess toughness of cells of these widths, and keep ξ."""
        if not case.material.mesh_correction:
            return self
        share = 1 / (
            1 + CRACK_FUNCTIONALS[case.material.model].toughness_excess(correction_widths(widths, self), self.intact_xi)
        )
        share = np.broadcast_to(share, weights.shape) if np.ndim(share) else float(share)
        a, delta, xi = share * self.a, share * self.delta if self.eta else 0.0, self.intact_xi
        if case.xi.mode == "global" and np.ndim(share):
            xi = intact_length(total(a * weights), self.eta, total(delta * weights))
        return replace(self, a=a, delta=delta, intact_xi=xi)

    @classmethod
    def of(cls, case: Case, values: Mapping[str, Coefficient], weights: Floats) -> "Properties":
        """Compute the properties from the values of the case's keys, at points with these quadrature weights."""
        xi, a = case.xi, values["Gc"] / CRACK_FUNCTIONALS[case.material.model].cv
        breakable = np.where(values["elastic"] == 1, 0.0, 1.0) if np.ndim(values["elastic"]) else 1.0
        if np.ndim(a) and anywhere(breakable):  # a tougher elastic region would hold φ up, and bridge a crack
            a = np.minimum(a, greatest(a * breakable))
        stiffness, nu = values[STIFFNESS], values.get("nu", np.nan)
        mu = stiffness if case.material.E is None else stiffness / (2 * (1 + nu))
        density, strength = values.get("density", np.nan), values.get("strength", np.nan)
        own = stiffness, mu, nu, density, a, strength, values["beta"], breakable
        if xi.mode == "fixed":
            assert xi.value is not None
            return cls(*own, 0.0, 0.0, xi.value)
        eta, delta = xi.eta, values["delta"]
        if eta is None:
            assert xi.h is not None
            eta, calibrated = calibrate(xi.calibration, xi.h, a)
            delta = np.where(np.isnan(delta), calibrated, delta) if np.ndim(delta) else calibrated
        if xi.mode == "global" and np.ndim(a / delta):
            return cls(*own, eta, delta, intact_length(total(a * weights), eta, total(delta * weights)))
        return cls(*own, eta, delta, intact_length(a, eta, delta))


def correction_widths(widths: Coefficient, properties: Properties) -> Coefficient:
    """The cell widths for the mesh correction, capped so that it does not weaken a graded mesh's coarse parts."""
    return np.minimum(widths, np.maximum(properties.intact_xi, least(widths)))


def widest_xi(case: Case, properties: Properties) -> float:
    """The largest ξ that PF-CZM allows: a fixed fraction of the least Irwin length, E Gc / strength²."""
    modulus = properties.mu * (1 if case.mechanics.is_antiplane else 2 * (1 + properties.nu))
    length = modulus * PF_CZM.cv * properties.a / properties.strength**2
    return WIDEST * float(np.min(properties.where_breakable(length)))


def require_narrow_band(case: Case, limit: float) -> None:
    assert case.xi.value
    if case.xi.value > (1 + 1e-9) * limit:
        raise case.source.error(
            "xi.value",
            f"ξ = {case.xi.value:g} is too large for this material: PF-CZM needs ξ ≤ {WIDEST} "
            f"{'mu' if case.mechanics.is_antiplane else 'E'} Gc/strength² = {limit:.4g}, or its degradation is not "
            "convex. Check the units, or use a smaller ξ. For so brittle a material, AT1 allows the widest",
        )

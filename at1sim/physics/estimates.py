"""Estimates of the error that each cell's size causes, for the markers and the warnings."""

from collections.abc import Iterable, Mapping
from functools import reduce

import numpy as np

from at1sim.arrays import Coefficient, Floats, over_columns
from at1sim.fem import forms
from at1sim.fem.space import Space
from at1sim.physics.elasticity import Deformation, Elasticity


def energy_errors(space: Space, elasticity: Elasticity, deformation: Deformation) -> Floats:
    """The recovery estimate of Zienkiewicz and Zhu (Int. J. Numer. Meth. Eng. 24, 1987), in each cell.

    It multiplies the recovery errors of the stress and of the strain that this would cause in intact material. Across
    an interface those two jump at right angles, so their product leaves out what is no error.
    """
    kinematics, mu, lame = elasticity.kinematics, elasticity.data.mu, elasticity.data.lame
    stresses = list(elasticity.stresses(deformation, kinematics.strains))
    in_stress: Iterable[Floats] = forms.recovery_errors(space, stresses)
    if elasticity.is_uniform:
        for stress, error in zip(stresses, in_stress, strict=True):
            stress[:] = error  # in place, to save memory
        in_stress, in_strain = stresses, kinematics.strains_under(stresses, mu[0, 0], lame[0, 0])
    else:
        in_strain = forms.recovery_errors(space, map(space.spread, kinematics.strains_under(stresses, mu, lame)))
    product = reduce(np.add, map(np.multiply, in_stress, in_strain))
    return over_columns(np.add, abs(product) * space.basis.weights) / 2


def share_across(elasticity: Elasticity, deformation: Deformation, structure_tensor: Floats) -> Floats:
    """The share of each cell's stress that acts across its layers. The tensor is n nᵀ for their normal n."""
    flux = elasticity.flux(deformation)
    moments = np.einsum("ijcq,ikcq->cjk", flux, flux)
    whole = np.einsum("cjj->c", moments)
    return np.einsum("cjk,cjk->c", moments, structure_tensor) / np.where(whole > 0, whole, 1)


def hidden_error(
    elasticity: Elasticity, deformation: Deformation, ranges: Mapping[str, tuple[Floats, Floats]]
) -> Coefficient:
    """The share by which each cell's energy may be wrong, if β and ν span these ranges inside it."""
    error = elasticity.law.spread(deformation.s, *ranges["beta"]) if "beta" in ranges else 0.0
    if "nu" in ranges and elasticity.kinematics.is_vectorial:
        low, high = ((elasticity.kinematics.lame(1.0, nu) + 2) * (1 + nu) for nu in ranges["nu"])
        error = error + np.ravel(np.log(high / low) ** 2)
    return error

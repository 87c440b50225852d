"""What a material does under a uniform strain: its strength, its greatest stiffness, and the speeds of its waves."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np

from at1sim.arrays import Coefficient, Floats
from at1sim.case.sections import Case
from at1sim.fem.elasticity import constants_of
from at1sim.model.kinematics import NORMAL
from at1sim.model.materials.interface import Material, PointState, Respond
from at1sim.model.tensors import Tensor
from at1sim.problem.properties import Properties
from at1sim.registry import CRACK_FUNCTIONALS, MATERIALS
from at1sim.runtime.compiled import inlined, kernel


def material_of(case: Case) -> Material:
    """Anti-plane shear changes no volume and never closes a crack, so it has no split."""
    material: Material = MATERIALS["none" if case.mechanics.is_antiplane else case.mechanics.split]
    return material


@cache
def resists_closing(material: Material, gamma: float) -> bool:
    """Whether broken material stores energy when it is squeezed along one axis, or from all sides."""
    broken = PointState(0.0, _initial_history(material), (0.0, 0.0, 0.0))
    squeezes = Tensor(-1.0, 0.0, 0.0, 0.0, 0.0, 0.0), Tensor(-1.0, -1.0, -1.0, 0.0, 0.0, 0.0)
    return any(material.respond(each, constants_of(1.0, 1.0, 1.0, gamma), broken).energy > 0 for each in squeezes)


def unit_driving_force(case: Case, properties: Properties) -> Coefficient:
    """2ψ⁺ under a uniform stress of 1: a tension or, in anti-plane shear, a shear."""
    kinematics = case.mechanics.model
    stress = [float(entry == kinematics.strains[0]) for entry in kinematics.strains]
    strains = kinematics.strains_under(stress, 1.0, kinematics.lame(1.0, properties.nu))
    return 2 * _response(case, properties, strains, 1.0)[1] / properties.mu


def strength(case: Case, properties: Properties) -> Coefficient:
    """The greatest uniform stress that the material can bear, if β = 0."""
    if case.material.is_cohesive:
        return properties.strength
    functional = CRACK_FUNCTIONALS[case.material.model]
    critical = functional.critical_force(properties.a, properties.intact_xi)
    return functional.uniform_peak[0] * np.sqrt(critical / unit_driving_force(case, properties))


def greatest_modulus(case: Case, properties: Properties) -> Coefficient:
    """M, such that twice the energy density is at most M |∇u|² in any state. It sets the time step."""
    kinematics = case.mechanics.model
    if not kinematics.is_vectorial:
        return properties.mu
    intact = 2 + kinematics.stretches * np.maximum(kinematics.lame(1.0, properties.nu), 0)
    # A closed crack can be stiffer than the intact material, as it is under `star_convex`.
    closed = _response(case, properties, [-float(entry in NORMAL) for entry in kinematics.strains], 0.0)[0]
    return properties.mu * np.maximum(intact, 2 * closed / kinematics.stretches)


def wave_speeds(case: Case, properties: Properties) -> dict[str, Coefficient]:
    """By name, from the fastest to the one that limits a crack.

    Rayleigh's, over the shear wave's, is the root x in (0, 1) of (2 − x²)⁴ = 16 (1 − x²)(1 − x² μ/(λ + 2μ)).
    """
    shear = np.sqrt(properties.mu / properties.density)
    if case.mechanics.is_antiplane:
        return {"shear": shear}
    share = 1 / (case.mechanics.model.lame(1.0, properties.nu) + 2)
    square = 0 * share
    for _ in range(10):  # the cubic in x² is concave and rising there, so Newton's method comes up from below
        value = square**3 - 8 * square**2 + (24 - 16 * share) * square - 16 * (1 - share)
        square = square - value / (3 * square**2 - 16 * square + 24 - 16 * share)
    return {"pressure": shear / np.sqrt(share), "shear": shear, "Rayleigh": shear * np.sqrt(square)}


def _response(case: Case, properties: Properties, strains: Iterable[Coefficient], g: float) -> Floats:
    """The energy and the driving energy for μ = 1, each shaped like ν. `strains` are the kinematics' own."""
    kinematics, material = case.mechanics.model, material_of(case)
    lame = np.asarray(kinematics.lame(1.0, properties.nu))
    voigt = np.zeros((lame.size, 6))
    voigt[:, kinematics.strains] = np.transpose([np.broadcast_to(each, lame.shape).ravel() for each in strains])
    loop = _over_points(material.respond)
    loop = loop if lame.size > 1 else loop.py_func  # one point is not worth compiling for
    own = kinematics.identity_zz, float(case.mechanics.gamma), g, _initial_history(material)
    return loop(voigt, lame.ravel(), *own).reshape(2, *lame.shape)


def _initial_history(material: Material) -> Floats:
    return np.array([field.initial for field in material.history], dtype=float)


@cache
def _over_points(respond: Respond) -> Any:
    inlined(respond)

    @kernel
    def energies(e: Floats, lame: Floats, identity_zz: float, gamma: float, g: float, history: Floats) -> Floats:
        result = np.empty((2, len(e)))
        for n in range(len(e)):
            strain = Tensor(e[n, 0], e[n, 1], e[n, 2], e[n, 3] / 2, e[n, 4] / 2, e[n, 5] / 2)
            constants = constants_of(1.0, lame[n], identity_zz, gamma)
            response = respond(strain, constants, PointState(g, history, (0.0, 0.0, 0.0)))
            result[0, n], result[1, n] = response.energy, response.driving
        return result

    return energies

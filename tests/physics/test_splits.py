"""Each split's energy against its definition, and its stress and tangent against finite differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import rectangle

from at1sim.fem.space import Space
from at1sim.mesh.forest import Forest
from at1sim.mesh.specimen import Specimen
from at1sim.model.splits import SPLITS
from at1sim.physics.plane.kinematics import PlaneStrain, PlaneStress
from at1sim.physics.plane.material import energies, update_tangents

GAMMA = 1.5


def defined(name, physics, nu, strain):
    """ψ and ψ⁻ for μ = 1."""
    lame = 2 * nu / (1 - 2 * nu)
    lame, bulk = (lame, lame + 2 / 3) if physics is PlaneStrain else (stress := 2 * lame / (lame + 2), stress + 1)
    principal = np.linalg.eigvalsh([[strain[0], strain[2] / 2], [strain[2] / 2, strain[1]]])
    shrinking = min(principal.sum(), 0) ** 2
    spared = {
        "none": 0,
        "rankine": 0,
        "volumetric": bulk / 2 * shrinking,
        "star_convex": (1 + GAMMA) * bulk / 2 * shrinking,
        "spectral": lame / 2 * shrinking + (np.minimum(principal, 0) ** 2).sum(),
    }
    return lame / 2 * principal.sum() ** 2 + (principal**2).sum(), spared[name]


def computed(name, physics, nu, strain, g, normal=(0, 0)):
    space = Space(Forest.of(Specimen(*rectangle(1, 1))))
    field = space.forest.points[space.nodes] @ np.array([[strain[0], 0], [strain[2], strain[1]]])
    state = space.basis, field, space.spread(g)
    material = space.spread(physics.lame_ratio(nu)), SPLITS[name](GAMMA, physics.axes), np.array([normal], dtype=float)
    active, s = energies(*state, *material)
    upper, flags = np.zeros((1, 4, 6)), [np.ones(count, dtype=bool) for count in (1, 1, 4)]
    update_tangents(*state, space.spread(1.0), *material, flags[0], upper, *flags[1:])
    return active[0, 0] / 2, s[0, 0] / 2, upper[0, 0].take([[0, 1, 2], [1, 3, 4], [2, 4, 5]])


@pytest.mark.parametrize("physics", [PlaneStrain, PlaneStress])
@pytest.mark.parametrize("name", SPLITS)
@given(st.integers(0, 10_000), st.floats(0, 0.49), st.floats(1e-6, 1))
def test_energy_stress_and_tangent(name, physics, seed, nu, g):
    def energy(strain):
        whole, spared = defined(name, physics, nu, strain)
        return g * whole + (1 - g) * spared

    def stress(strain):
        return computed(name, physics, nu, strain, g)[2] @ strain

    strain, steps = np.random.default_rng(seed).normal(size=3), 1e-6 * np.eye(3)
    active, stored, tangent = computed(name, physics, nu, strain, g)
    whole, spared = defined(name, physics, nu, strain)
    assert (active, stored) == pytest.approx((whole - spared, energy(strain)), abs=1e-11)
    for function, derivative in ((energy, tangent @ strain), (stress, tangent)):
        differences = [(function(strain + step) - function(strain - step)) / 2e-6 for step in steps]
        np.testing.assert_allclose(derivative, differences, atol=1e-6)
    assert np.linalg.eigvalsh(tangent).min() > 0


@pytest.mark.parametrize("physics", [PlaneStrain, PlaneStress])
@given(st.integers(0, 10_000), st.floats(0, 0.49), st.floats(1e-6, 1), st.floats(0, np.pi))
def test_contact_in_an_initial_crack(physics, seed, nu, g, angle):
    x, y = np.cos(angle), np.sin(angle)
    modulus = 2 * (1 + nu) / (1 - nu**2 * (physics is PlaneStrain))  # E′/μ

    def energy(strain):
        return (
            g * defined("none", physics, nu, strain)[0]
            + (1 - g) * modulus / 2 * min(strain @ [x * x, y * y, x * y], 0) ** 2
        )

    strain = np.random.default_rng(seed).normal(size=3)
    active, stored, tangent = computed("spectral", physics, nu, strain, g, (x, y))
    assert (active >= 0, stored) == (True, pytest.approx(energy(strain), abs=1e-11))
    differences = [(energy(strain + step) - energy(strain - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(tangent @ strain, differences, atol=1e-6)

"""Every registered material against finite differences and rotations, and the built-in ones against definitions."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from at1sim.fem.elasticity import constants_of
from at1sim.model.checks import functional_faults, material_faults
from at1sim.model.crack import AT1, AT2, CrackFunctional
from at1sim.model.materials.contact import with_contact
from at1sim.model.materials.interface import Material, PointState
from at1sim.model.tensors import Tensor, principal
from at1sim.registry import CRACK_FUNCTIONALS, MATERIALS

GAMMA = 1.5
ENTRIES, IN_FULL = ([0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]), np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])
SEEDS, RATIOS, DEGRADATIONS = st.integers(0, 10_000), st.floats(0, 0.49), st.floats(1e-6, 1)


def symmetric(generator, size=3):
    matrix = generator.normal(size=(size, size))
    return np.pad(matrix + matrix.T, (0, 3 - size)) / 2


def constants(nu, is_plane_stress=False):
    return constants_of(1.0, 2 * nu / (1 - nu if is_plane_stress else 1 - 2 * nu), float(not is_plane_stress), GAMMA)


def evaluated(respond, strain, elastic, g, normal=(0.0, 0.0, 0.0), history=()):
    """The energy, the stress as 3 × 3, the tangent as 3 × 3 × 3 × 3, and the driving energy."""
    found = respond(Tensor(*strain[ENTRIES]), elastic, PointState(g, np.array(history), tuple(normal)))
    return found.energy, np.array(found.stress)[IN_FULL], np.array(found.tangent)[IN_FULL][..., IN_FULL], found.driving


@pytest.mark.parametrize("in_contact", [False, True])
@pytest.mark.parametrize("name", list(MATERIALS))
@given(SEEDS, RATIOS, DEGRADATIONS, st.sampled_from([2, 3]))
def test_derivatives_and_invariance_under_rotation(name, in_contact, seed, nu, g, size):
    generator, material, elastic = np.random.default_rng(seed), MATERIALS[name], constants(nu)
    respond, history = with_contact(material.respond), [field.initial for field in material.history]
    strain, turn = symmetric(generator, size), Rotation.random(random_state=seed).as_matrix()
    normal, change = in_contact * turn[0], 1e-6 * symmetric(generator, size)
    energy, stress, tangent, driving = evaluated(respond, strain, elastic, g, normal, history)
    above, below = (evaluated(respond, strain + each, elastic, g, normal, history) for each in (change, -change))
    assert (above[0] - below[0]) / 2 == pytest.approx(np.vdot(stress, change), abs=1e-11)
    np.testing.assert_allclose((above[1] - below[1]) / 2, np.tensordot(tangent, change), atol=1e-11)
    assert np.vdot(change, np.tensordot(tangent, change)) > 0

    turned = evaluated(respond, turn @ strain @ turn.T, elastic, g, turn @ normal, history)
    assert (turned[0], turned[3]) == pytest.approx((energy, driving), abs=1e-11)
    np.testing.assert_allclose(turned[1], turn @ stress @ turn.T, atol=1e-11)
    np.testing.assert_allclose(
        np.tensordot(turned[2], turn @ change @ turn.T), turn @ np.tensordot(tangent, change) @ turn.T, atol=1e-13
    )


@pytest.mark.parametrize(("size", "is_plane_stress"), [(3, False), (2, False), (2, True)])
@pytest.mark.parametrize("name", MATERIALS.built_in)
@given(SEEDS, RATIOS, DEGRADATIONS)
def test_the_energies_are_as_defined(name, size, is_plane_stress, seed, nu, g):
    strain, lame = symmetric(np.random.default_rng(seed), size), 2 * nu / (1 - 2 * nu)
    lame, bulk = (condensed := 2 * lame / (lame + 2), condensed + 1) if is_plane_stress else (lame, lame + 2 / 3)
    values = np.linalg.eigvalsh(strain[: 3 - is_plane_stress, : 3 - is_plane_stress])
    whole, shrinking = lame / 2 * values.sum() ** 2 + (values**2).sum(), min(values.sum(), 0) ** 2
    negative = {
        "volumetric": bulk / 2 * shrinking,
        "star_convex": (1 + GAMMA) * bulk / 2 * shrinking,
        "spectral": lame / 2 * shrinking + (np.minimum(values, 0) ** 2).sum(),
    }.get(name, 0)
    tension = max(lame * values.sum() + 2 * values.max(), 0)
    drives = tension**2 / (2 * (lame + 2)) if name == "rankine" else whole - negative
    energy, stress, _, driving = evaluated(MATERIALS[name].respond, strain, constants(nu, is_plane_stress), g)
    assert (energy, driving) == pytest.approx((g * whole + (1 - g) * negative, drives), abs=1e-11)
    assert not is_plane_stress or stress[2, 2] == 0


@pytest.mark.parametrize("is_plane_stress", [False, True])
@given(SEEDS, RATIOS, DEGRADATIONS, st.floats(0, np.pi))
def test_contact_in_an_initial_crack(is_plane_stress, seed, nu, g, angle):
    strain, normal = symmetric(np.random.default_rng(seed), 2), np.array([np.cos(angle), np.sin(angle), 0])
    elastic, modulus = constants(nu, is_plane_stress), 2 * (1 + nu) / (1 - nu**2 * (not is_plane_stress))  # E′/μ
    whole = elastic.lame / 2 * np.trace(strain) ** 2 + np.vdot(strain, strain)
    energy, _, _, driving = evaluated(with_contact(MATERIALS["spectral"].respond), strain, elastic, g, normal)
    assert energy == pytest.approx(g * whole + (1 - g) * modulus / 2 * min(normal @ strain @ normal, 0) ** 2, abs=1e-11)
    assert driving >= 0


@given(
    SEEDS,
    st.sampled_from([(1, 2, 3), (1, 1, 2), (1, 1, 1), (0, 0, 1), (-1, 1e-12, 1), (1, 1 + 1e-9, -5), (0, 0, 0)]),
    st.sampled_from([1, -1, 1e-100, 1e100]),
)
def test_principal_values_and_axes(seed, values, scale):
    turn = Rotation.random(random_state=seed).as_matrix()
    tensor = turn @ np.diag(values) @ turn.T
    found, axes = map(np.array, principal(Tensor(*scale * tensor[ENTRIES])))
    np.testing.assert_allclose(axes @ axes.T, np.eye(3), atol=1e-14)
    np.testing.assert_allclose(axes.T @ np.diag(found / scale) @ axes, tensor, atol=1e-14)


def faults(material):
    return set(material_faults(material, constants(0.25), (0, 1, 3), 2 * (1 + GAMMA) * (1 + 2 / 3)))


def changed(**changes):
    def respond(strain, elastic, state):
        found = MATERIALS["spectral"].respond(strain, elastic, state)
        return found._replace(**{name: change(found, state.degradation) for name, change in changes.items()})

    return Material(respond)


@pytest.mark.parametrize("name", MATERIALS.built_in)
def test_the_built_in_materials_keep_the_promises(name):
    assert not faults(MATERIALS[name])


@pytest.mark.parametrize(
    ("material", "words"),
    [
        (changed(stress=lambda found, g: 1.001 * found.stress), "stress is not the derivative"),
        (changed(tangent=lambda found, g: (1.01 - 0.01 * g) * found.tangent), "tangent is not the derivative"),
        (changed(driving=lambda found, g: 0.9 * found.driving), "is_variational=False"),
        (changed(driving=lambda found, g: g * found.driving), "changes with g"),
        (changed(energy=lambda found, g: found.energy + 1), "square of the strain"),
        (changed(energy=lambda found, g: np.nan), "stress is not the derivative"),
        (changed(history=lambda found, g: (1.0,)), "one float for each field"),
        (replace(MATERIALS["volumetric"], is_linear=True), "is_linear"),
        (changed(driving=lambda found, g: found.driving if found.energy else np.nan), "not finite at zero strain"),
        (Material(lambda strain, _, state: MATERIALS["none"].respond(strain, constants(0.25), state)), "to the moduli"),
    ],
)
def test_a_broken_promise_is_found(material, words):
    assert any(words in fault for fault in faults(material))


def test_the_crack_functionals():
    assert not [fault for name in CRACK_FUNCTIONALS.built_in for fault in functional_faults(CRACK_FUNCTIONALS[name])]
    assert AT1.uniform_peak == (1, 1)
    assert AT2.uniform_peak == pytest.approx((9 / 16 * (2 / 3) ** 0.5, 0.75), rel=1e-14)
    assert "2.66667" in next(functional_faults(CrackFunctional(1, 2)))
    assert "derivatives" in next(functional_faults(CrackFunctional(1, 8 / 3, lambda x, _: (x**3, 3 * x**2, 3 * x))))

import numpy as np
import pytest
from pytest import approx
from support import steps

import at1sim
from at1sim.fem import forms
from at1sim.fem.scalar_problem import Bounds
from at1sim.linalg.halo import Halo
from at1sim.model.crack import SOFTENING
from at1sim.registry import MATERIALS
from at1sim.simulation.setup import prepare, restore
from at1sim.solver.acceleration import UnderRelaxation
from benchmarks.cohesive_cases import bar


def softened(softening):
    case = bar("antiplane", softening, width=2.5, length=30, loading={"times": [0.008, 0.02]})
    return restore(prepare(at1sim.build_case(case)), steps(**case)[-1].state)[0]


@pytest.mark.parametrize("softening", SOFTENING)
@pytest.mark.parametrize("overload", [2, 30])
def test_newton_lowers_the_energy_until_no_allowed_change_can(softening, overload):
    """The slopes are finite differences of the energy, so they share nothing with the solve's own."""
    solution = softened(softening)
    space, damage, crack = solution.body.space, solution.body.phase_field, solution.crack
    force = overload * solution.driving_force * np.random.default_rng(0).uniform(0.2, 1, solution.driving_force.shape)
    bounds = Bounds(np.zeros(space.size), crack.phase)

    def energy(phase):
        trial = damage.crack(phase)
        return space.integral(force * trial.degradation) / 2 + trial.surface_energy

    for _ in range(12):
        before, crack = crack, damage.crack(damage.minimise(crack, force, bounds))
        assert energy(crack.phase) <= energy(before.phase) * (1 + 1e-12)
    phase = crack.phase
    assert np.array_equal(phase, bounds.clip(phase))
    is_free = (phase > 1e-5) & (phase < bounds.upper)
    assert is_free.sum() > 10
    lower = np.array([energy(phase - 1e-8 * unit) - energy(phase) for unit in np.eye(space.size)]) / 1e-8
    scale = forms.load_vector(space, solution.body.properties.a / 5)
    assert abs(lower / scale)[is_free].max() < 0.01
    assert (lower / scale)[phase == bounds.upper].min(initial=0) > -0.01


def test_under_relaxation_ends_an_oscillation_and_leaves_a_steady_approach_alone():
    def iterated(slope, relaxation):
        phase = np.ones(1)
        for _ in range(40):
            phase = relaxation.applied(phase, np.clip(slope * phase, -1, 1))
        return abs(phase[0])

    assert iterated(-5, UnderRelaxation(MATERIALS["spectral"], Halo(1))) == 1
    assert iterated(-5, UnderRelaxation(MATERIALS["rankine"], Halo(1))) < 1e-6
    assert iterated(0.9, UnderRelaxation(MATERIALS["rankine"], Halo(1))) == approx(0.9**40)

import numpy as np
import pytest
from support import strip

import at1sim
from at1sim.model.materials.interface import Material
from at1sim.model.materials.isotropic import no_split
from at1sim.physics import elasticity
from at1sim.runtime.compiled import inlined
from at1sim.simulation.setup import prepare, start

inlined(no_split)


def cooled(strain, constants, state):
    return no_split(strain + 1e-3 * constants.identity, constants, state)


@pytest.mark.long
def test_a_body_is_strained_although_no_support_moves_and_no_force_acts(monkeypatch):
    """A bar that shrinks between fixed ends, in plane stress, carries E times the shrinkage."""
    monkeypatch.setattr(elasticity, "material_of", lambda case: Material(cooled, is_linear=True))
    solution = start(prepare(at1sim.build_case(strip("plane_stress", "none"))))[0].under(0.0).in_equilibrium()
    body, deformation = solution.body, solution.deformation
    np.testing.assert_allclose(body.elasticity.stresses(deformation, (0,)), 10 * 1e-3)
    y = body.forest.points[body.space.nodes, 1]
    np.testing.assert_allclose(deformation.displacement, np.outer(y, [0, -1.3e-3]), atol=1e-15)
    assert body.equilibrium.imbalance(deformation, solution.load) < 1e-12

"""The direction in which a crack opens, and the two faces that it has."""

import numpy as np

from at1sim.arrays import Coefficient, Floats
from at1sim.fem import vector_forms
from at1sim.solver.solution import Solution


def faces(solution: Solution) -> Floats:
    """A field that tells the two faces of a crack apart.

    A cohesive crack can open all along at once, with no rotation to show its faces. They still move apart.
    """
    body, strain = solution.body, solution.strain
    if not body.damage.softens_gradually or strain.displacement.ndim == 1:
        return body.physics.sides(strain)
    softened = 1 - solution.crack.degradation
    return strain.displacement @ pulled_along(solution, softened if softened.any() else 1.0)


def pulled_along(solution: Solution, weights: Coefficient) -> Floats:
    """The direction of the greatest strain, on a weighted mean over the quadrature points."""
    space, displacement = solution.body.space, solution.strain.displacement
    slopes = vector_forms.gradient(space.basis, displacement.reshape(space.size, -1))
    mean = np.tensordot(weights * space.basis.weights, slopes)
    return np.linalg.eigh(mean.T @ mean if len(mean) == 1 else mean + mean.T)[1][:, -1]

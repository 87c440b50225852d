"""The forces and the driving energy of anti-plane shear in one pass, for time steps."""

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.fem.elasticity import rises
from at1sim.fem.space import CellBasis
from at1sim.runtime.compiled import kernel


@kernel
def fill_forces(
    mu: Floats, basis: CellBasis, cells: Indices, field: Floats, degradation: Floats, forces: Floats, driving: Floats
) -> None:
    """Less its first argument, a `ForceKernel` for a linear law."""
    unknowns, kinds, _, gradients, weights, _ = basis
    for cell in cells:
        b, c, d = rises(field, unknowns, cell, 0)
        moduli = np.uint32(min(cell, len(mu) - 1))
        second = third = fourth = 0.0
        kind = kinds[cell]
        for q in range(weights.shape[1]):
            x = gradients[kind, q, 0, 1] * b + gradients[kind, q, 0, 2] * c + gradients[kind, q, 0, 3] * d
            y = gradients[kind, q, 1, 1] * b + gradients[kind, q, 1, 2] * c + gradients[kind, q, 1, 3] * d
            driving[cell, q] = mu[moduli, q] * (x * x + y * y)
            scale = weights[cell, q] * mu[moduli, q] * degradation[cell, q]
            second += scale * (x * gradients[kind, q, 0, 1] + y * gradients[kind, q, 1, 1])
            third += scale * (x * gradients[kind, q, 0, 2] + y * gradients[kind, q, 1, 2])
            fourth += scale * (x * gradients[kind, q, 0, 3] + y * gradients[kind, q, 1, 3])
        forces[cell, 0, 0] = -second - third - fourth
        forces[cell, 1, 0], forces[cell, 2, 0], forces[cell, 3, 0] = second, third, fourth

"""The forces and the driving energy of a displacement in one pass, for time steps, which need no tangent."""

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.fem.elasticity import rises, strain_at
from at1sim.fem.space import CellBasis
from at1sim.model.splits import Split
from at1sim.physics.plane.material import contact, normal_projector
from at1sim.runtime.compiled import kernel


@kernel
def fill_forces(
    mu: Floats,
    ratio: Floats,
    split: Split,
    normals: Floats,
    is_rankine: bool,
    basis: CellBasis,
    cells: Indices,
    field: Floats,
    degradation: Floats,
    forces: Floats,
    driving: Floats,
) -> None:
    """Less its first five arguments, a `ForceKernel` for a linear law. `ratio` is λ/μ."""
    unknowns, kinds, _, gradients, weights, _ = basis
    for cell in cells:
        u, v = rises(field, unknowns, cell, 0), rises(field, unknowns, cell, 1)
        moduli, ratios = np.uint32(min(cell, len(mu) - 1)), np.uint32(min(cell, len(ratio) - 1))
        x1 = x2 = x3 = y1 = y2 = y3 = 0.0
        kind, projector = kinds[cell], normal_projector(normals, cell)
        for q in range(weights.shape[1]):
            xx, yy, xy = strain_at(gradients, kind, q, u, v)
            g, lame, trace, skew = degradation[cell, q], ratio[ratios, q], xx + yy, xx - yy
            distortion = skew**2 + xy**2
            gap = np.sqrt(distortion)  # between the principal strains
            # The stress is μ (mean ± shear × skew, shear × xy).
            mean, shear = (lame + 1) * trace, 1.0
            spared = (split.lame * lame + split.shear) * min(trace, 0.0)
            first, second = split.principal * min(trace + gap, 0.0), split.principal * min(trace - gap, 0.0)
            closing = 0.0
            if projector[0] + projector[1]:  # φ is 0 there, so nothing need drive it
                normal, stiffness = contact((xx, yy, xy), projector, lame)
                spared, first, second, closing = 0.0, 0.0, 0.0, (1 - g) * stiffness * normal
            if is_rankine:
                active = max(mean + gap, 0.0) ** 2 / (lame + 2)
            else:
                active = (mean - spared) * trace + distortion - (first * (trace + gap) + second * (trace - gap)) / 2
            driving[cell, q] = mu[moduli, q] * active
            if g != 1:
                mean = g * mean + (1 - g) * (spared + (first + second) / 2)
                shear = g + (1 - g) * (first - second) / (2 * gap) if gap > 0 else g
            weight = weights[cell, q] * mu[moduli, q]
            xx = weight * (mean + shear * skew + closing * projector[0])
            yy = weight * (mean - shear * skew + closing * projector[1])
            xy = weight * (shear * xy + closing * projector[2])
            x1 += gradients[kind, q, 0, 1] * xx + gradients[kind, q, 1, 1] * xy
            x2 += gradients[kind, q, 0, 2] * xx + gradients[kind, q, 1, 2] * xy
            x3 += gradients[kind, q, 0, 3] * xx + gradients[kind, q, 1, 3] * xy
            y1 += gradients[kind, q, 0, 1] * xy + gradients[kind, q, 1, 1] * yy
            y2 += gradients[kind, q, 0, 2] * xy + gradients[kind, q, 1, 2] * yy
            y3 += gradients[kind, q, 0, 3] * xy + gradients[kind, q, 1, 3] * yy
        forces[cell, 0, 0], forces[cell, 0, 1] = -x1 - x2 - x3, -y1 - y2 - y3
        forces[cell, 1, 0], forces[cell, 1, 1] = x1, y1
        forces[cell, 2, 0], forces[cell, 2, 1] = x2, y2
        forces[cell, 3, 0], forces[cell, 3, 1] = x3, y3

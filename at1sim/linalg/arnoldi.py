"""The sign of an operator's least eigenvalue, by Arnoldi's method.

SciPy's solvers converge to the eigenvalue, which takes many more products than its sign does.
"""

from collections.abc import Callable

import numpy as np

from at1sim.arrays import Floats
from at1sim.linalg.halo import Halo

Operator = Callable[[Floats], Floats]
_NEGATIVE = -1e-4
_SETTLED = 0.05  # of the least Ritz value, by which one more product may lower it
_MOST_PRODUCTS = 25


def negative_direction(
    operator: Operator, inverse: Operator, source: Floats, constraint: Floats, halo: Halo
) -> Floats | None:
    """A Ritz vector v of H v = λ A v with λ < 0 and constraint · v = 0, or None if the least λ is positive.

    `operator` applies H, which need not be symmetric, and `inverse` solves with the positive definite A. The first
    vector is A⁻¹ `source`. The basis is orthonormal in the inner product of A.
    """
    first, dot, dots = inverse(constraint), halo.dot, halo.dots
    basis, images = (np.array([each]) / np.sqrt(dot(first, constraint)) for each in (first, constraint))  # V and A V
    products, least = [], np.inf
    for _ in range(_MOST_PRODUCTS):
        vector = inverse(source)
        size = dot(vector, source)
        for _ in range(2):  # twice, against round-off
            parts = dots(images, vector)
            vector, source = vector - parts @ basis, source - parts @ images
        if not (square := dot(vector, source)) > 1e-12 * size:
            break
        basis, images = np.vstack([basis, vector / square**0.5]), np.vstack([images, source / square**0.5])
        products.append(source := operator(basis[-1]))
        values, vectors = np.linalg.eig(dots(basis[1:], np.array(products)))
        before, least = least, values.real.min()
        if least < _NEGATIVE:
            mix = vectors[:, values.real.argmin()].real
            return np.copysign(1, mix[0]) * mix @ basis[1:]
        if len(products) > 2 and before - least < _SETTLED * least:
            break
    return None

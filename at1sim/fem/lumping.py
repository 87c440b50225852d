"""What an explicit time step needs of a mesh: the cells round each node, a diagonal mass, and the highest frequency."""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Coefficient, Floats, Indices, as_rows
from at1sim.fem import forms
from at1sim.fem.space import Space
from at1sim.runtime.compiled import kernel

_SQUARINGS = 6  # the bound on an eigenvalue is then over it by at most 3^(1/64), or 2%


class Incidence(NamedTuple):
    """Each unknown's uses by cells, as compressed rows. A sum over them has one order, whoever computes it."""

    start: Indices
    uses: Indices  # 4 × the cell + the function's place in it

    @classmethod
    def of(cls, space: Space) -> "Incidence":
        unknowns = space.basis.unknowns.ravel()
        start = np.concatenate([[0], np.cumsum(np.bincount(unknowns, minlength=space.size))])
        return cls(start.astype(np.uint32), np.argsort(unknowns, kind="stable").astype(np.uint32))


def lumped_mass(space: Space, density: Coefficient) -> Floats:
    """∫ ρ v. A hanging node's share goes to the two that support it, so every mass is positive.

    The momentum of a field is then exact on any mesh, and interpolating it to a finer one adds no kinetic energy.
    """
    return forms.load_vector(space.basis, space.spread(density), space.all_rows)


def stable_step(
    kinds: Indices, values: Floats, gradients: Floats, weights: Floats, modulus: Coefficient, density: Coefficient
) -> float:
    """2/ω for a frequency ω that no mode exceeds, if twice the energy's density is at most modulus × |∇u|².

    No mode of a mesh is faster than the fastest of its cells alone. `values` may have one row for all the kinds.
    """
    materials = as_rows(modulus, weights.shape[1]), as_rows(density, weights.shape[1])
    return 2 / _greatest_eigenvalue(kinds, values, gradients, weights, *materials) ** 0.5


@kernel
def _greatest_eigenvalue(
    kinds: Indices, values: Floats, gradients: Floats, weights: Floats, modulus: Floats, density: Floats
) -> float:
    """Of M⁻¹K in any cell, from above: the trace of a high power."""
    functions = gradients.shape[3]
    matrix, square, scale, greatest = np.zeros((4, 4)), np.zeros((4, 4)), np.zeros(4), 0.0
    for cell in range(len(weights)):
        kind = kinds[cell]
        if cell and kind == kinds[cell - 1] and len(modulus) == len(density) == 1:
            continue
        shapes, moduli, densities = (
            kind * (len(values) > 1),
            min(cell, len(modulus) - 1),
            min(cell, len(density) - 1),
        )
        for a in range(functions):
            mass = 0.0
            for q in range(weights.shape[1]):
                mass += weights[cell, q] * density[densities, q] * values[shapes, q, a]
            scale[a] = 1 / np.sqrt(mass) if mass > 0 else 0.0
        trace = 0.0
        for a in range(functions):
            for b in range(a + 1):
                entry = 0.0
                for q in range(weights.shape[1]):
                    product = gradients[kind, q, 0, a] * gradients[kind, q, 0, b]
                    product += gradients[kind, q, 1, a] * gradients[kind, q, 1, b]
                    entry += weights[cell, q] * modulus[moduli, q] * product
                matrix[a, b] = matrix[b, a] = entry * scale[a] * scale[b]
            trace += matrix[a, a]
        if trace <= greatest:
            continue
        factor = 1 / trace**2
        for _ in range(_SQUARINGS):
            for a in range(4):
                for b in range(4):
                    entry = 0.0
                    for c in range(4):
                        entry += matrix[a, c] * matrix[c, b]
                    square[a, b] = factor * entry
            matrix, square, factor = square, matrix, 1.0
        power = matrix[0, 0] + matrix[1, 1] + matrix[2, 2] + matrix[3, 3]
        for _ in range(_SQUARINGS):
            power = np.sqrt(power)
        greatest = max(greatest, trace * power)
    return greatest

"""What an explicit time step needs of a mesh: a diagonal mass, and the CFL limit."""

import numpy as np

from at1sim.arrays import Coefficient, Floats, Indices, as_rows
from at1sim.fem import forms
from at1sim.fem.basis import at
from at1sim.fem.space import Space
from at1sim.linalg import reductions
from at1sim.runtime.compiled import kernel

_SQUARINGS = 6  # the bound on an eigenvalue of an n × n matrix is then over it by at most n^(1/64), or 2%


def lumped_mass(space: Space, density: Coefficient) -> Floats:
    """∫ ρ v. A hanging node's share goes to the nodes that support it, so every mass is positive.

    The momentum of a field is then exact on any mesh, and interpolating it to a finer one adds no kinetic energy.
    """
    return forms.load_vector(space, density)


def critical_time_step(
    kinds: Indices,
    values: Floats,
    gradients: Floats,
    weights: Floats,
    curvatures: Floats,
    modulus: Coefficient,
    density: Coefficient,
) -> float:
    """2/ω for a frequency ω that no mode exceeds, if twice the energy's density is at most modulus × |∇u|².

    In a body of revolution, |∇u|² includes the square of the hoop strain.
    By Irons's theorem, no mode of a mesh is faster than the fastest of its cells alone. The tables are as in a
    `CellBasis`.
    """
    materials = as_rows(modulus, weights.shape[1]), as_rows(density, weights.shape[1])
    return (
        2 / reductions.greatest(_greatest_eigenvalue(kinds, values, gradients, weights, curvatures, *materials)) ** 0.5
    )


@kernel
def _greatest_eigenvalue(
    kinds: Indices,
    values: Floats,
    gradients: Floats,
    weights: Floats,
    curvatures: Floats,
    modulus: Floats,
    density: Floats,
) -> float:
    """Of M⁻¹K in any cell, from above: the trace of a high power."""
    points, (strain_points, axes, functions) = values.shape[1], gradients.shape[1:]
    matrix, square = np.zeros((functions, functions)), np.zeros((functions, functions))
    scale, greatest = np.zeros(functions), 0.0
    for cell in range(len(weights)):
        kind, row = kinds[cell], min(kinds[cell], len(values) - 1)
        if cell and kind == kinds[cell - 1] and len(modulus) == len(density) == len(curvatures) == 1:
            continue
        for a in range(functions):
            mass = 0.0
            for q in range(points):
                mass += weights[cell, q] * at(density, cell, q) * values[row, q, a]
            scale[a] = 1 / np.sqrt(mass) if mass > 0 else 0.0
        trace = 0.0
        for a in range(functions):
            for b in range(a + 1):
                entry = 0.0
                for q in range(points):
                    product = at(curvatures, cell, q) ** 2 * values[row, q, a] * values[row, q, b]
                    for j in range(axes):
                        product += gradients[kind, q % strain_points, j, a] * gradients[kind, q % strain_points, j, b]
                    entry += weights[cell, q] * at(modulus, cell, q) * product
                matrix[a, b] = matrix[b, a] = entry * scale[a] * scale[b]
            trace += matrix[a, a]
        if trace <= greatest:
            continue
        factor = 1 / trace**2
        for _ in range(_SQUARINGS):
            for a in range(functions):
                for b in range(functions):
                    entry = 0.0
                    for c in range(functions):
                        entry += matrix[a, c] * matrix[c, b]
                    square[a, b] = factor * entry
            matrix, square, factor = square, matrix, 1.0
        power = 0.0
        for a in range(functions):
            power += matrix[a, a]
        greatest = max(greatest, trace * power ** (0.5**_SQUARINGS))
    return greatest

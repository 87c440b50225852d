"""The kernels of elasticity against scikit-fem's forms, for every kinematics and kind of cell."""

import numpy as np
import pytest
import skfem
from meshes_of_any_cell import Twins
from scipy.sparse import kron

from at1sim.fem.elasticity import ElasticState, MaterialData, elastic_kernels
from at1sim.fem.stiffness import Stiffness
from at1sim.fem.tabulation import shape_values, shape_values_at
from at1sim.fem.tangents import drifts
from at1sim.mesh.reference_cells import CELLS
from at1sim.model.kinematics import KINEMATICS
from at1sim.registry import MATERIALS
from at1sim.runtime.compiled import kernel

ENTRIES = [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]


def strain(u, axes, radius=None):
    """sym ∇u as 3 × 3, for a displacement whose components lie along these axes."""
    full = np.zeros((3, 3, *u.grad.shape[2:]))
    full[list(axes), : u.grad.shape[1]] = u.grad
    if radius is not None:
        full[2, 2] = u[0] / radius
    return (full + full.swapaxes(0, 1)) / 2


def spectral(e, lame, mu, g):
    """The energy and the stress, by NumPy's eigenvectors."""
    values, vectors = np.linalg.eigh(np.moveaxis(e, (0, 1), (2, 3)))
    trace, (g, lame, mu) = values.sum(axis=2, keepdims=True), (each[..., None] for each in (g, lame, mu))
    stresses = lame * np.where(trace < 0, trace, g * trace) + 2 * mu * np.where(values < 0, values, g * values)
    return (stresses * values).sum(axis=2) / 2, np.einsum("cqin,cqn,cqjn->ijcq", vectors, stresses, vectors)


def unsplit(e, lame, mu, g):
    stress = g * (lame * np.trace(e) * np.eye(3)[..., None, None] + 2 * mu * e)
    return (stress * e).sum(axis=(0, 1)) / 2, stress


@pytest.mark.parametrize(
    ("element", "kinematics", "axes", "split", "defined"),
    [
        ("quad", KINEMATICS["antiplane"], [2], "none", unsplit),
        ("quad", KINEMATICS["plane_strain"], [0, 1], "spectral", spectral),
        ("triangle", KINEMATICS["plane_strain"], [0, 1], "spectral", spectral),
        ("quad", KINEMATICS["axisymmetric"], [0, 1], "none", unsplit),
        ("hexahedron", KINEMATICS["solid"], [0, 1, 2], "spectral", spectral),
        ("tetrahedron", KINEMATICS["solid"], [0, 1, 2], "none", unsplit),
    ],
)
def test_energy_stress_forces_and_matrix(element, kinematics, axes, split, defined):
    twins, generator = Twins(element, kinematics.has_hoop), np.random.default_rng(0)
    space, basis, shape, count = twins.space, twins.space.basis, twins.plain.dx.shape, len(axes)
    plain = twins.plain.with_element(skfem.ElementVector(twins.plain.elem, count))
    constraint = kron(twins.constraint, np.eye(count))
    (lame, mu, weight), g = 1 + generator.random((3, *shape)), np.minimum(1.5 * generator.random(shape), 1)
    data = MaterialData(mu, lame, np.full((1, shape[1]), 2.0), np.zeros((1, 3)), 1.0, 0.0)
    g[::3] = weight[::3] = 1  # whole cells stay intact, and keep the blocks that they share
    state = ElasticState(generator.normal(size=(space.size, count)), g, np.empty((0, *shape)), weight)
    kernels, rows = (
        elastic_kernels(kinematics, MATERIALS[split].respond, 0),
        generator.random(space.size) < 0.5,
    )

    radius = plain.global_coordinates()[0] if kinematics.has_hoop else None
    ring = 2 * np.pi * radius if kinematics.has_hoop else 1

    def expected(u):
        energy, stress = defined(strain(plain.interpolate(constraint @ u.ravel()), axes, radius), lame, mu, g)
        form = skfem.LinearForm(lambda v, _: ring * weight * (stress * strain(v, axes, radius)).sum(axis=(0, 1)))
        return energy, weight * stress[ENTRIES], (constraint.T @ form.assemble(plain)).reshape(u.shape)

    energy, stress, forces = expected(state.displacement)
    kernels.energies(space.all_cells, basis, data, state, s := np.empty(shape), np.empty(shape))
    np.testing.assert_allclose(s, 2 * energy / mu, rtol=1e-10)
    np.testing.assert_allclose(kernels.stresses(basis, data, state, space.all_cells, np.arange(6)), stress, atol=1e-9)
    found = space.summed(kernels.add_internal_forces, np.zeros(forces.shape), basis, data, state, rows)
    np.testing.assert_allclose(found[rows], forces[rows], atol=1e-10)

    stiffness, stale = Stiffness(space, kinematics, mu, lame), np.zeros(space.size, dtype=bool)
    cells = stiffness.tangents.cells_to_evaluate(space.all_cells, g, weight)
    kernels.update_tangents(cells, basis, data, state, (1.0, 1.0), stiffness.tangents, stale.copy(), stale)
    for part in (rows, ~rows):
        stiffness.assemble(stale & part)
    change = 1e-7 * generator.normal(size=forces.shape)
    difference = (expected(state.displacement + change)[2] - expected(state.displacement - change)[2]) / 2
    np.testing.assert_allclose(stiffness.times(change), difference, atol=1e-11)

    solver, free = space.new_solver(count), generator.random(forces.shape) < 0.8
    assert solver.prepare(stiffness.matrix, free)
    matrix = np.tril(lower := stiffness.matrix.dense()) + np.tril(lower, -1).T
    solution = np.linalg.solve(matrix[free.ravel()][:, free.ravel()], forces[free])
    np.testing.assert_allclose(solver.solve(forces)[free], solution, atol=1e-8)


def test_a_tangent_has_drifted_if_it_has_in_any_direction():
    generator, count, lower = np.random.default_rng(1), 400, (..., *np.tril_indices(3))
    first, second = generator.normal(size=(2, count, 1, 3, 3))
    kept = first @ first.swapaxes(2, 3) + 0.1 * np.eye(3)
    current = kept + 0.01 * generator.random((count, 1, 1, 1)) * (second @ second.swapaxes(2, 3) - 3 * np.eye(3))
    ratios = np.linalg.eigvals(np.linalg.solve(kept, current)).real[:, 0]
    expected = (ratios.min(axis=1) < 0.95) | (ratios.max(axis=1) > 1.1)
    compiled = kernel(lambda old, new: drifts(old, new, (0.95, 1.1), (0, 1, 2), (0, 1, 2, 3, 4, 5), (0,)))
    assert 50 < expected.sum() < count - 50
    assert [compiled(old.T.copy(), new.T.copy()) for old, new in zip(kept[lower], current[lower], strict=True)] == list(
        expected
    )


@pytest.mark.parametrize("cell", CELLS)
def test_shape_values_at_a_point(cell):
    corners = 1e3 + cell.vertices + np.random.default_rng(0).uniform(-0.2, 0.2, cell.vertices.shape)
    for values in shape_values(cell):
        np.testing.assert_allclose(shape_values_at(corners, values @ corners), values, atol=1e-12)

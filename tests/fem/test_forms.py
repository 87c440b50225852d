"""Each compiled kernel against its scikit-fem twin, on distorted meshes with hanging nodes."""

import numpy as np
import pytest
import skfem
from meshes_of_any_cell import Twins, dense
from scipy.special import erfc
from skfem.helpers import dot, grad
from support import rectangle

from at1sim.case.expression import Expression
from at1sim.case.sections import Source
from at1sim.fem import forms
from at1sim.fem.relaxation import Relaxation, relax
from at1sim.fem.scalar_problem import Bounds, Coefficients, ScalarProblem, assemble, residual
from at1sim.fem.space import Space
from at1sim.fem.tabulation import plain_basis
from at1sim.mesh.forest import Forest
from at1sim.mesh.specimen import Specimen
from at1sim.problem.detail.sides import nodal_integrals
from at1sim.problem.quantities import Given


@skfem.BilinearForm
def operator(u, v, w):
    return w.diffusion * dot(grad(u), grad(v)) + w.reaction * u * v


@skfem.LinearForm
def load(v, w):
    return w.source * v


@pytest.fixture(params=["quad", "triangle", "hexahedron", "tetrahedron"])
def twins(request):
    twins, generator = Twins(request.param), np.random.default_rng(0)
    twins.coefficients = Coefficients(*1 + generator.random((3, *twins.plain.dx.shape)))
    twins.field, twins.rows = generator.random(twins.space.size), generator.random(twins.space.size) < 0.3
    return twins


def assembled(twins, coefficients):
    matrix, vector = (form.assemble(twins.plain, **coefficients._asdict()) for form in (operator, load))
    return (twins.constraint.T @ matrix @ twins.constraint).toarray(), twins.constraint.T @ vector


def test_interpolation(twins):
    basis, plain = twins.space.basis, twins.plain.interpolate(twins.constraint @ twins.field)
    assert len(twins.space.forest.hanging) > 20 or len(basis.axes) == 3
    np.testing.assert_allclose(forms.value(basis, twins.field), np.asarray(plain), atol=1e-13)
    gradients = forms.gradient(basis, np.column_stack([twins.field, -twins.field]))
    np.testing.assert_allclose(gradients.transpose(2, 3, 0, 1), [plain.grad, -plain.grad], atol=1e-11)
    np.testing.assert_allclose(twins.space.quadrature_points.transpose(2, 0, 1), twins.plain.global_coordinates())


def test_vectors(twins):
    (matrix, vector), rows = assembled(twins, twins.coefficients), twins.rows
    np.testing.assert_allclose(forms.load_vector(twins.space, twins.coefficients.source), vector)
    found = residual(twins.space, twins.coefficients, twins.field, rows)
    np.testing.assert_allclose(found[rows], (vector - matrix @ twins.field)[rows])


def test_refilling_rows_leaves_the_others(twins):
    space, rows, new = twins.space, twins.rows, twins.coefficients
    values, vector, old = np.zeros(len(space.pattern.columns)), np.zeros(space.size), Coefficients(*new[::-1])
    assemble(space, old, space.all_rows, values, vector)
    assemble(space, new, rows, values, vector)
    before, after = assembled(twins, old), assembled(twins, new)
    np.testing.assert_allclose(dense(space.pattern, values), np.where(rows[:, None], after[0], before[0]), atol=1e-12)
    np.testing.assert_allclose(vector, np.where(rows, after[1], before[1]))


def test_the_active_set_and_relaxation_solve_the_same_bounded_problem(twins):
    space, generator = twins.space, np.random.default_rng(1)
    diffusion, reaction, source = twins.coefficients
    coefficients = Coefficients(0.01 * diffusion, reaction, 40 * (source - 1.5) + 1)
    bounds, (matrix, vector) = (
        Bounds(np.zeros(space.size), generator.uniform(0.5, 1, space.size)),
        assembled(twins, coefficients),
    )
    exact = ScalarProblem(space).minimise(coefficients, bounds.upper, bounds, space.all_rows)
    is_free = (exact > 0) & (exact < bounds.upper)
    assert min(is_free.sum(), (exact == 0).sum(), (exact == bounds.upper).sum()) > 3
    np.testing.assert_allclose(bounds.clip(exact + (vector - matrix @ exact) / np.diag(matrix)), exact, atol=1e-11)
    relaxed, work = bounds.upper.copy(), Relaxation.on(space, 1.3, np.full(space.size, 1e-14))
    pull = residual(space, coefficients, relaxed, space.all_rows)
    assert relax(work, coefficients, pull, space.all_cells >= 0, bounds, relaxed, space.halo)[3]
    np.testing.assert_allclose(relaxed, exact, atol=1e-9)


def test_with_no_bounds_it_conducts_heat():
    """Implicit Euler steps, on a half space whose face is set to 1."""
    space = Space(Forest.of(Specimen(*rectangle(100, 1, 1, 0.01))))
    x, problem, step = space.forest.points[space.nodes, 0], ScalarProblem(space), 1e-4
    bounds = Bounds(np.where(x == 0, 1, -np.inf), np.where(x == 0, 1, np.inf))
    temperature = bounds.clip(np.zeros(space.size))
    for _ in range(100):
        coefficients = Coefficients(
            space.spread(2.0), space.spread(1 / step), forms.value(space.basis, temperature) / step
        )
        temperature = problem.minimise(coefficients, temperature, bounds, space.all_rows)
    np.testing.assert_allclose(temperature, erfc(x / (2 * np.sqrt(2 * 100 * step))), atol=3e-3)


def test_edge_forces():
    points, cells = rectangle(3, 2, 1.5, 1)
    plain = plain_basis(points, cells)
    facets = plain.mesh.boundary_facets()
    expected = skfem.LinearForm(lambda v, w: w.x[0] ** 2 * v).assemble(plain.boundary(facets, intorder=4))
    ends, traction = (
        plain.mesh.facets.T[facets],
        Given(Source(), "boundaries.1.traction", Expression.parse("x**2", "xy")),
    )
    ours = np.bincount(ends.ravel(), nodal_integrals(traction, points[ends], False, 0).ravel(), minlength=len(points))
    np.testing.assert_allclose(ours, expected, atol=1e-14)


@pytest.mark.parametrize("element", ["quad", "triangle"])
def test_manufactured_solution_converges_at_second_order_with_hanging_nodes(element):
    def exact(points):
        return np.sin(np.pi * points[..., 0]) * np.sin(2 * np.pi * points[..., 1])

    points, cells = rectangle(4, 4)
    forest = Forest.of(Specimen(points, cells if element == "quad" else cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)))
    for _ in range(2):
        forest, _ = forest.split(np.linalg.norm(forest.points[forest.cells].mean(axis=1) - 0.3, axis=1) < 0.3)
    errors = []
    for _ in range(4):
        forest, _ = forest.split(np.ones(len(forest.cells), dtype=bool))
        space = Space(forest)
        basis, wanted = space.basis, exact(space.quadrature_points)
        coefficients = Coefficients(np.ones_like(wanted), np.zeros_like(wanted), 5 * np.pi**2 * wanted)
        free = (abs(forest.points[space.nodes] - 0.5) < 0.5).all(axis=1)
        field = ScalarProblem(space).solve(coefficients, np.zeros(space.size), free)
        errors.append(np.sqrt(np.sum(basis.weights * (forms.value(basis, field) - wanted) ** 2)))
        assert len(forest.hanging)
    np.testing.assert_allclose(-np.diff(np.log2(errors))[1:], 2, atol=0.05)

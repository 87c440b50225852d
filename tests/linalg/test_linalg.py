import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from meshes_of_any_cell import dense as as_dense
from scipy.optimize import lsq_linear
from support import random_forest

from at1sim.arrays import counting
from at1sim.fem.scalar_problem import Coefficients, assemble
from at1sim.fem.space import Space
from at1sim.linalg import bounded
from at1sim.linalg.blocks import BlockMatrix
from at1sim.linalg.duplicates import DistinctRows

elements, seeds = st.sampled_from(["quad", "triangle"]), st.integers(0, 10**6)


def assembled(space, diffusion, reaction):
    pattern, values = space.pattern, np.zeros(len(space.pattern.columns))
    assemble(space, Coefficients(diffusion, reaction, reaction), space.all_rows, values, np.zeros(space.size))
    return BlockMatrix(*space.lower, space.lower_entries, values.reshape(-1, 1), (0,)), as_dense(pattern, values)


@given(elements, seeds)
def test_updated_factor_equals_a_dense_solve_and_a_fresh_factor(element, seed):
    generator, space = np.random.default_rng(seed), Space(random_forest(element, seed))
    factor, coefficient = space.new_solver(), 1 + generator.random(space.basis.weights.shape)
    free = generator.random(space.size) < generator.choice([0.05, 0.6, 1.0])
    for _ in range(4):
        coefficient[generator.integers(len(coefficient))] *= 0.01
        free[generator.integers(space.size, size=3)] ^= True
        matrix, dense = assembled(space, coefficient, coefficient)
        right_side = generator.random(space.size) * (generator.random(space.size) < 0.1)
        fresh = space.new_solver()
        assert factor.prepare(matrix, free)
        assert fresh.prepare(matrix, free)
        solution = factor.solve(right_side)
        np.testing.assert_allclose(solution[free], np.linalg.solve(dense[free][:, free], right_side[free]), atol=1e-9)
        assert not solution[~free].any()
        np.testing.assert_array_equal(solution, fresh.solve(right_side))


def test_an_indefinite_matrix_is_reported_and_the_factor_recovers():
    space = Space(random_forest("quad", 3))
    ones, factor = np.ones(space.basis.weights.shape), space.new_solver()
    assert not factor.prepare(assembled(space, ones, -50 * ones)[0], space.all_rows)
    matrix, dense = assembled(space, ones, ones)
    assert factor.prepare(matrix, space.all_rows)
    np.testing.assert_allclose(factor.solve(dense.sum(axis=1)), 1)


@given(elements, seeds, st.sampled_from([1.0, 1e2, 1e5]))
def test_bounded_solve_equals_bounded_least_squares(element, seed, mass):
    """A large mass term makes the off-diagonal entries positive, where a plain active set can cycle."""
    generator, space = np.random.default_rng(seed), Space(random_forest(element, seed, rounds=1))
    shape = space.basis.weights.shape
    matrix, dense = assembled(space, np.ones(shape), mass * generator.random(shape) ** 4 + 0.1)
    source = dense @ generator.normal(0.5, 0.8, space.size)
    lower, upper = np.zeros(space.size), generator.uniform(0.2, 1, space.size)
    x = upper.copy()
    problem, rows = bounded.BoxProblem(space.pattern, matrix.values.ravel(), source, lower, upper), counting(space.size)
    assert bounded.minimise(
        problem, bounded.Window(rows, space.tree.branches(rows), space.halo), x, matrix, space.new_solver()
    )
    root = np.linalg.cholesky(dense)
    expected = lsq_linear(root.T, np.linalg.solve(root, source), (lower, upper), method="bvls", tol=1e-14).x
    np.testing.assert_allclose(x, expected, atol=1e-8)
    assert ((lower <= x) & (x <= upper)).all()


@given(seeds)
def test_equal_rows_are_kept_once_and_each_is_found_again(seed):
    generator = np.random.default_rng(seed)
    rows, table = generator.integers(3, size=(200, 2)) * 0.1, np.empty((200, 2))
    distinct, places = DistinctRows(table), []
    for chunk in np.split(rows, np.sort(generator.integers(200, size=3))):
        table[distinct.count :][: len(chunk)] = chunk
        places.extend(distinct.absorb(len(chunk)))
    np.testing.assert_array_equal(table[places], rows)
    assert distinct.count == len(np.unique(rows, axis=0))

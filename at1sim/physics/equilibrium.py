"""The displacement for a given φ, by a modified Newton's method with a line search.

A split leaves the energy convex, and quadratic in every intact cell. So after the first solve under a load, the
residual is evaluated only round the cells whose tangent has changed, and the matrix is updated only where a tangent has
drifted. A nonlinear law's weight is frozen at its last value (Picard iteration), except in `newton_step`.

An iterative linear solver leaves a residual at every node, so with one the residual is always evaluated everywhere.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from at1sim.arrays import Floats, Mask, listed
from at1sim.errors import SolverError
from at1sim.fem.elasticity import ElasticState
from at1sim.fem.space import Space
from at1sim.fem.stiffness import Stiffness
from at1sim.linalg.line_search import step_length
from at1sim.linalg.reductions import anywhere, least
from at1sim.linalg.solver import TIGHT
from at1sim.physics.elasticity import Deformation, Elasticity
from at1sim.problem.supports import Load
from at1sim.runtime import threads

# A cell is assembled again when its new tangent over its old one leaves such a window: usually after a change of 5%.
# Anti-plane shear has a window of its own only so that its released results are reproduced iterate by iterate.
_LAGGING, _LAGGING_ANTIPLANE, _AT_ONCE, _NEVER = (0.95, 1 / 0.95), (0.95, 1.05), (1.0, 1.0), (0.0, np.inf)
_FORCING = 0.3  # of an inexact Newton method: `update` need not finish, since φ will move again
_NEGLIGIBLE = 1e-9  # of the strain energy
_MOST_STEPS = 50  # the staggered iteration goes on if they are not enough, since it tests the balance of forces itself
_SHIFTS = (1e-14, 1e-12, 1e-10, 1e-8)
_ROUND_OFF = 1e-15
# An iterative solve's error, in the energy norm, as a share of the correction that it finds:
ROUGH = 0.3  # when φ will move again
_LINEARISED = 1e-2  # in a product with the reduced Hessian, whose quadratic form then has the square of that error
FINE = 1e-3  # in a step of Newton's method, or the last of a staggered iteration
_PRECISE = 1e-6  # with a nonlinear law's own tangent
_SOLVED = 1e-8  # and as a share of the whole displacement, in the first solve under a load


class Equilibrium:
    """Keeps the stiffness matrix and its solver. No result depends on what they held before the latest `solve`."""

    def __init__(self, space: Space, elasticity: Elasticity, is_fixed: Mask) -> None:
        self._space, self._halo, self._elasticity, self._free = space, space.halo, elasticity, ~is_fixed
        self._stiffness = Stiffness(space, elasticity.kinematics, elasticity.data.mu, elasticity.data.lame)
        self._solver = space.new_solver(is_fixed.shape[1], self._stiffness)
        self._stale = np.zeros(space.size, dtype=bool)  # nodes whose rows of the matrix are behind the tangents
        self._unbalanced = space.all_rows.copy()  # nodes at which the residual may differ from zero
        self._is_prepared = self._is_shifted = self._is_softened = False

    def solve(self, near: Deformation, load: Load, linearised: bool = False, tolerance: float = TIGHT) -> Deformation:
        """The first solve under a load, for the φ of `near`. It is exact, or to `tolerance`, if the law is linear.

        The law is frozen as it is at `near` or, if `linearised`, at zero strain.
        """
        elasticity = self._elasticity
        if not elasticity.is_loaded(near, load):
            return self._at(near, np.zeros(self._free.shape))
        state = elasticity.state_of(replace(near, weight=1.0) if linearised else near)
        self._stale |= self._is_shifted
        self._is_shifted = False
        self._update_tangents(state, _AT_ONCE)
        self._update_matrix()
        self._solver.forget()
        self._unbalanced[:] = self._is_shifted or not self._solver.is_direct
        # The supports' motion acts through the tangent at `near`, so that the cells beside them are not overstrained.
        moved = np.where(self._free, near.displacement, load.displacement)
        pushed = self._stiffness.times(moved - near.displacement)
        residual = elasticity.residual(state, load, self._space.all_rows) - pushed
        predicted = self._at(near, moved + self._increment(near, residual, tolerance))
        if elasticity.material.is_linear or least(near.degradation) == 1:
            return predicted
        state = state._replace(displacement=predicted.displacement)
        return self._at(near, self._corrected(state, load, predicted.energy, 0.0, FINE))

    def update(self, near: Deformation, degradation: Floats, load: Load, tolerance: float = FINE) -> Deformation:
        """A later solve under the same load, after φ has changed. It may be inexact by a share of the change."""
        near = replace(near, degradation=degradation)
        if not self._elasticity.is_loaded(near, load):
            return self._at(near, np.zeros(self._free.shape))
        return self._at(near, self._corrected(self._elasticity.state_of(near), load, near.energy, _FORCING, tolerance))

    def polished(self, rough: Deformation, load: Load) -> Deformation:
        """Without the error that an iterative solver has left in a rough `update`."""
        return rough if self._solver.is_direct else self.update(rough, rough.degradation, load)

    def newton_step(self, near: Deformation, load: Load) -> Deformation:
        """One step with the law's own tangent. It costs more than `update`, which crawls near a stress limit."""
        elasticity, rows, reached = self._elasticity, self._space.all_rows, near
        self._use_exact_tangents(near)
        self._solver.forget()
        residual = elasticity.residual(elasticity.state_of(near), load, rows)
        step = self._solver.solve(residual, _PRECISE)

        def slope(length: float) -> float:
            nonlocal reached
            reached = self._at(near, near.displacement + length * step)
            return -self._halo.dot(elasticity.residual(elasticity.state_of(reached), load, rows), step)

        step_length(slope, -self._halo.dot(residual, step))
        return reached

    def linearised(self, near: Deformation) -> Callable[[Floats], Deformation]:
        """The deformation for a slightly different degradation, to first order. It holds until the next solve."""
        elasticity, rows = self._elasticity, self._space.all_rows
        self._use_exact_tangents(near)
        forces = elasticity.internal_forces(elasticity.state_of(near), rows)

        def deformation(degradation: Floats) -> Deformation:
            changed = replace(near, degradation=degradation)
            changed = changed if elasticity.law.is_linear else self._at(changed, near.displacement)
            residual = forces - elasticity.internal_forces(elasticity.state_of(changed), rows)
            return self._at(changed, near.displacement + self._solver.solve(residual, _LINEARISED))

        return deformation

    def correct_residual_everywhere(self) -> None:
        """Until the next `solve`, correct the residual everywhere, including what round-off has left."""
        self._unbalanced[:] = True

    def imbalance(self, deformation: Deformation, load: Load) -> float:
        """The forces that are out of balance beyond round-off, as a share of all that act on the body."""
        residual = abs(self._elasticity.residual(self._elasticity.state_of(deformation), load, self._space.all_rows))
        round_off = _ROUND_OFF * self._halo.dot(self._stiffness.matrix.diagonal(), abs(deformation.displacement))
        excess = self._halo.dot(residual, self._free) - round_off
        return excess / (self._halo.total(residual) + self._halo.total(abs(load.force))) if excess > 0 else 0.0

    def rests_on_kappa(self, deformation: Deformation, load: Load, kappa: float) -> bool:
        """Whether the forces work mainly against κ, which is there only to keep the matrix regular."""
        if not anywhere(is_broken := deformation.degradation < 2 * kappa):
            return False
        without = replace(deformation, degradation=np.where(is_broken, 0.0, deformation.degradation))
        whole, rest = (
            self._elasticity.secant_energy(each, deformation.weight)
            for each in (deformation, self._at(without, deformation.displacement))
        )
        # The second test leaves out a broken body whose pieces are all still supported.
        return rest < whole / 2 and self._halo.dot(load.force, self._solver.solve(load.force, FINE)) > whole

    def _increment(self, near: Deformation, residual: Floats, tolerance: float) -> Floats:
        """The solution for a residual. An iterative solver starts from the best multiple of the last displacement."""
        if self._solver.is_direct:
            return self._solver.solve(residual)
        last = near.displacement * self._free
        forces = self._stiffness.times(last)
        share = self._halo.dot(last, residual) / work if (work := self._halo.dot(last, forces)) > 0 else 0.0
        negligible = (_SOLVED * (1 + share)) ** 2 * near.energy
        return share * last + self._solver.solve(residual - share * forces, tolerance, negligible)

    def _corrected(self, state: ElasticState, load: Load, energy: float, forcing: float, tolerance: float) -> Floats:
        """Newton steps, until the decrement is negligible beside `energy`, or a step leaves only `forcing` of it."""
        residual = None
        for _ in range(_MOST_STEPS):
            self._update_tangents(state, _LAGGING if self._elasticity.kinematics.is_vectorial else _LAGGING_ANTIPLANE)
            if not anywhere(self._unbalanced):
                break
            self._update_matrix()
            residual = self._residual(state, load) if residual is None else residual
            step = self._solver.solve(residual, tolerance)
            if self._elasticity.material.is_linear:
                return state.displacement + step
            decrement = self._halo.dot(residual, step)
            state, residual, length = self._line_search(state, load, step, decrement)
            if decrement <= _NEGLIGIBLE * energy or (
                length == 1 and abs(self._halo.dot(residual, step)) <= forcing * decrement
            ):
                break
        return state.displacement

    def _line_search(
        self, start: ElasticState, load: Load, step: Floats, decrement: float
    ) -> tuple[ElasticState, Floats, float]:
        """The state and the residual near the least energy along a step, and how far along that is."""
        trial, residual = start, step

        def slope(length: float) -> float:
            nonlocal trial, residual
            trial = start._replace(displacement=start.displacement + length * step)
            if anywhere(~self._unbalanced):
                self._update_tangents(trial, _NEVER)
            residual = self._residual(trial, load)
            return -self._halo.dot(residual, step)

        length = step_length(slope, -decrement)
        return trial, residual, length

    def _residual(self, state: ElasticState, load: Load) -> Floats:
        """It is zero at every node whose cells' tangents are as `solve` had them."""
        return self._elasticity.residual(state, load, self._unbalanced) * (self._free & self._unbalanced[:, None])

    def _update_tangents(self, state: ElasticState, window: tuple[float, float]) -> None:
        space, elasticity, tangents = self._space, self._elasticity, self._stiffness.tangents
        window, self._is_softened = _AT_ONCE if self._is_softened else window, False
        cells = tangents.cells_to_evaluate(space.all_cells, state.degradation, state.weight)
        inputs = space.basis, elasticity.data, state, window, tangents, self._unbalanced, self._stale
        threads.each(elasticity.kernels.update_tangents, threads.parts_of(cells, cost=len(tangents.entries)), *inputs)

    def _use_exact_tangents(self, near: Deformation) -> None:
        self._update_tangents(self._elasticity.state_of(near), _AT_ONCE)
        self._unbalanced[:] = True
        if not self._elasticity.law.is_linear:
            self._soften(near)
            self._stale[:] = True
        self._update_matrix()

    def _soften(self, near: Deformation) -> None:
        """Turn the secants into the law's own tangents, until they are next updated."""
        elasticity, tangents = self._elasticity, self._stiffness.tangents
        cells, work = listed(~tangents.is_hookean), elasticity.data.mu * near.weight * near.s
        softening = self._space.basis.weights * elasticity.law.softening(near.s) / np.where(work > 0, work, np.inf)
        stress = elasticity.stresses(near, elasticity.kinematics.strains, cells)
        m, n = np.tril_indices(len(stress))
        lost = np.moveaxis(softening[cells] * stress[m] * stress[n], 0, 1)
        is_summed = tangents.values.shape[2] == 1
        tangents.values[tangents.rows[cells]] -= lost.sum(axis=2, keepdims=True) if is_summed else lost
        tangents.extremes[:], self._is_softened = 0.0, True

    def _update_matrix(self) -> None:
        if self._is_prepared and not anywhere(self._stale):
            return
        stiffness, changed = self._stiffness, self._stale if self._is_prepared else None
        stiffness.assemble(self._stale)
        self._stale, self._is_prepared = np.zeros_like(self._stale), True
        if self._solver.prepare(stiffness.matrix, self._free, changed):
            return
        # A piece that hangs by κ alone can lose its last pivot to round-off. The residual stays the true one.
        self._is_shifted, self._unbalanced[:] = True, True
        for shift in _SHIFTS:
            stiffness.scale_diagonal(1 + shift)
            if self._solver.prepare(stiffness.matrix, self._free):
                return
        raise SolverError(
            "the stiffness matrix is singular. Check the mesh for slivers, or try a larger material.kappa"
        )

    def _at(self, near: Deformation, displacement: Floats) -> Deformation:
        return self._elasticity.deformation(displacement, near.degradation, near.history)

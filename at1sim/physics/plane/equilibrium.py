"""Newton's method for the displacement in the plane, with φ and the law's weight frozen.

A split makes the energy only piecewise smooth, but leaves it convex, and quadratic in every intact cell. So the
residual and the factorisation are redone only round the damage.
"""

import numpy as np

from at1sim.arrays import Coefficient, Floats, Mask, over_columns
from at1sim.errors import SolverError
from at1sim.fem import elasticity
from at1sim.fem.space import Space
from at1sim.model.splits import Split
from at1sim.physics.line_search import step_length
from at1sim.physics.plane.material import update_tangents

_DRIFT = 0.05  # of a cell's tangent, before it is factorised again
_NEGLIGIBLE = 1e-9  # of the strain energy
_MOST_STEPS = 50  # the scheme goes on if they are not enough, since it tests the balance of forces itself
_SHIFTS = (1e-14, 1e-12, 1e-10, 1e-8)


class Equilibrium:
    def __init__(self, space: Space, mu: Coefficient, ratio: Floats, split: Split, normals: Floats, free: Mask) -> None:
        self._normals = normals
        self._space, self._mu, self._ratio, self._split, self._free = space, space.spread(mu), ratio, split, free
        self.factor = space.new_factor(2)
        self._matrix = np.zeros(len(self.factor.pattern.columns))
        self.tangents = np.zeros((*ratio.shape, 6))
        self._factorised = np.zeros(self.tangents.shape)
        self._differs = np.zeros(len(ratio), dtype=bool)  # cells in which those two do
        self._is_plain = np.zeros(len(ratio), dtype=bool)  # cells whose tangent is the intact, linear one
        self._unbalanced = space.all_rows.copy()
        self._is_shifted = False

    @property
    def diagonal(self) -> Floats:
        return self._matrix[self.factor.pattern.row_start[:-1]].reshape(self._free.shape)

    def freeze(self, displacement: Floats, degradation: Floats, weight: Coefficient) -> None:
        """Take φ and the weight as given from now on, and make `tangents` those of this displacement."""
        is_plain = over_columns(np.logical_and, degradation == 1) & (np.ndim(weight) == 0)
        self._frozen = degradation, self._mu * weight if np.ndim(weight) else self._mu
        self._update(displacement, ~(is_plain & self._is_plain))
        self._is_plain = is_plain

    def residual(self, displacement: Floats, force: Floats, rows: Mask) -> Floats:
        """By the tangents as they are, in these rows."""
        return force - elasticity.internal_forces(self._space.basis, self.tangents, displacement, rows)

    def predict(self, guess: Floats, force: Floats) -> Floats:
        """The exact solution for the tangents as they are. That is the answer if the loads have only been scaled."""
        if self._is_shifted:
            self._differs[:], self._is_shifted = True, False
        self._factorise(0.0)
        self._unbalanced[:] = self._is_shifted
        return guess + self.factor.solve(self.residual(guess, force, self._space.all_rows))

    def improve(self, displacement: Floats, force: Floats, energy: float, slack: float) -> Floats:
        """Newton steps from the displacement that `freeze` was given.

        They end with one that gains a negligible share of `energy`, or leaves at most `slack` of its own slope.
        """
        if not self._unbalanced.any():
            return displacement
        residual = self._unbalance(displacement, force)
        for _ in range(_MOST_STEPS):
            self._factorise(_DRIFT)
            step = self.factor.solve(residual)
            if not any(self._split):
                return displacement + step
            gain = float(np.vdot(residual, step))
            displacement, residual, length = self._searched(displacement, step, gain, force)
            if gain <= _NEGLIGIBLE * energy or (length == 1 and abs(np.vdot(residual, step)) <= slack * gain):
                break
        return displacement

    def follow(self, tangents: Floats, residual: Floats) -> Floats:
        """The step that other tangents give for this residual."""
        self._factorised[:], self._differs[:], self._unbalanced[:] = tangents, True, True
        self._refill(self._space.all_rows)
        return self.factor.solve(residual)

    def distrust(self) -> None:
        """From now on, mend the residual in every row."""
        self._unbalanced[:] = True

    def _searched(self, start: Floats, step: Floats, gain: float, force: Floats) -> tuple[Floats, Floats, float]:
        """The displacement and the residual near the least energy along a step, and how far along that is."""
        trial = residual = start

        def slope(length: float) -> float:
            nonlocal trial, residual
            trial = start + length * step
            self._update(trial, ~self._is_plain)
            residual = self._unbalance(trial, force)
            return -float(np.vdot(residual, step))

        length = step_length(slope, -gain)
        return trial, residual, length

    def _update(self, displacement: Floats, suspects: Mask) -> None:
        state = displacement, *self._frozen, self._ratio, self._split, self._normals
        update_tangents(self._space.basis, *state, suspects, self.tangents, self._differs, self._unbalanced)

    def _unbalance(self, displacement: Floats, force: Floats) -> Floats:
        """The residual is zero in every row whose tangents are as they were at the last `predict`."""
        return self.residual(displacement, force, self._unbalanced) * (self._free & self._unbalanced[:, None])

    def _factorise(self, drift: float) -> None:
        rows = np.zeros(self._space.size, dtype=bool)
        elasticity.adopt_changes(
            self._space.basis.unknowns, self._factorised, self.tangents, drift, self._differs, rows
        )
        if rows.any():
            self._refill(rows)

    def _refill(self, rows: Mask) -> None:
        elasticity.fill_rows(self._space.basis, self._space.pattern.row_start, rows, self._factorised, self._matrix)
        if self.factor.factorise(self._matrix, self._free, changed=np.repeat(rows, 2)):
            return
        # A piece that hangs by κ alone can lose its last pivot to round-off. The residual stays the true one.
        self._is_shifted, self._unbalanced[:] = True, True
        for shift in _SHIFTS:
            self._matrix[self.factor.pattern.row_start[:-1]] *= 1 + shift
            if self.factor.factorise(self._matrix, self._free):
                return
        raise SolverError(
            "the stiffness matrix is singular. Check the mesh for slivers, or try a larger material.kappa"
        )

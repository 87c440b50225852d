"""φ and ξ from one time step to the next. It is the φ problem of statics, evaluated only in the active cells."""

import numpy as np

from at1sim.arrays import Floats, Indices, over_columns
from at1sim.case.sections import Solver
from at1sim.dynamics.forces import InternalForces
from at1sim.errors import SolverError
from at1sim.fem import forms
from at1sim.fem.relaxation import Relaxation, relax
from at1sim.fem.scalar_problem import Bounds, residual
from at1sim.linalg.reductions import anywhere, greatest, least
from at1sim.physics.phase_field import NOT_CONVERGED
from at1sim.runtime import threads
from at1sim.solver.body import Body

# The share of the material's resistance that may be out of balance. The order of the nodes shapes what is left, and
# a running crack magnifies that a hundred million times, so a looser one would bend a symmetric answer.
_TOLERANCE = 1e-10
_ROUND_OFF = 1e-13  # of the gradient term


class PhaseTracker:
    """Changes `phase` in place. All else follows from that alone, so a resumed run takes the same steps."""

    def __init__(self, body: Body, settings: Solver) -> None:
        space, properties, field = body.space, body.properties, body.phase_field
        self._space, self._field, self._settings = space, field, settings
        a, xi, sizes = properties.a, properties.intact_xi, body.forest.sizes
        self._intact_xi, self._is_local = field.rows(xi), field.xi_mode == "local"
        self.phase: Floats = np.full(space.size, np.nan)
        self.points = field.new_points(self._is_local)
        self._coefficients = field.new_coefficients(self.points.xi if self._is_local else self._intact_xi)
        self._unused = np.empty(space.size, dtype=bool)
        negligible = _TOLERANCE * a / xi + _ROUND_OFF * a * xi / sizes[:, None] ** 2
        tolerance = forms.load_vector(space, np.broadcast_to(negligible, space.basis.weights.shape).copy())
        self._relaxation = Relaxation.on(space, max(2 / (1 + least(sizes / space.cell_means(xi))), 1.0), tolerance)
        threshold = field.critical_force(xi) * field.functional.has_threshold / (1 - field.kappa)
        threshold /= np.sqrt(1 + 1 / properties.eta) if field.xi_mode == "global" else 1  # ξ can grow by that much
        self._thresholds = over_columns(np.minimum, np.where(properties.breakable, space.spread(threshold), np.inf))

    def start(self, phase: Floats, bounds: Bounds) -> Floats:
        """Returns the 2ψ⁺ that each cell can bear, or −∞ if it is damaged."""
        self._bounds, phase = bounds, bounds.clip(phase)
        if anywhere(phase != self.phase):
            self.phase = phase
            self._evaluate(self._space.all_cells)
        self._is_intact = ~over_columns(np.logical_or, (phase < 1).take(self._space.basis.unknowns))
        return np.where(self._is_intact, self._thresholds, -np.inf)

    def follow(self, forces: InternalForces) -> None:
        """Minimise the energy over φ and ξ at the displacement that `forces` has evaluated, and update them."""
        field, all_nodes, all_cells = self._field, [], []
        takes_one_solve = field.functional.is_quadratic and field.xi_mode == "fixed"
        for _ in range(most := self._settings.max_iterations):
            before, active = None if takes_one_solve else self.phase.copy(), forces.active
            inputs = self._space.basis, field.data, self.points.phase, self._xi(), forces.driving_force, -np.inf
            threads.over(field.kernels.expand, active, *inputs, self._coefficients, self._unused)
            pull = residual(self._space, self._coefficients, self.phase, self._space.all_rows, forces.is_active)
            found = relax(
                self._relaxation, self._coefficients, pull, forces.is_active, self._bounds, self.phase, self._space.halo
            )
            nodes, cells, wanted, has_converged = found
            if not has_converged:
                raise SolverError(NOT_CONVERGED)
            if len(newly_damaged := cells[self._is_intact[cells]]):
                self._is_intact[newly_damaged] = False
                forces.watch(newly_damaged)
            self._evaluate(cells)
            all_nodes.append(nodes.copy())
            all_cells.append(cells.copy())
            if anywhere(len(wanted)):
                forces.include(wanted)
                forces.watch(wanted)
            elif before is None or greatest(abs(self.phase - before)) < self._settings.tol:
                break
        else:
            raise SolverError(f"φ has not settled in {most} iterations. Try a larger solver.max_iterations")
        forces.update(cells if len(all_cells) == 1 else _union(all_cells, len(self._is_intact)))
        moved = np.concatenate(all_nodes)
        self._bounds.upper[moved] = field.upper_bound(self.phase[moved])

    def _evaluate(self, cells: Indices) -> None:
        inputs = self._space.basis, self._field.data, self.phase, self._intact_xi, self._is_local
        threads.over(self._field.kernels.evaluate, cells, *inputs, self.points)

    def _xi(self) -> Floats:
        if self._field.xi_mode == "global":
            return self._intact_xi * self._field.optimal_ratio(*map(self._space.over_cells, self.points.integrals[:2]))
        return self.points.xi if self._is_local else self._intact_xi


def _union(lists: list[Indices], size: int) -> Indices:
    is_listed = np.zeros(size, dtype=bool)
    is_listed[np.concatenate(lists)] = True
    return np.flatnonzero(is_listed).astype(np.uint32)

"""φ and ξ from one time step to the next, at a cost that goes with the cells in which they move."""

from functools import partial
from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, as_rows
from at1sim.case.sections import Case
from at1sim.dynamics.forces import InternalForces
from at1sim.dynamics.relaxation import Driving, Limits, Scratch, Terms, relax
from at1sim.errors import SolverError
from at1sim.fem import forms
from at1sim.fem.lumping import Incidence
from at1sim.fem.space import CellBasis
from at1sim.model import cohesive
from at1sim.model.cohesive import SOFTENING, Softening
from at1sim.model.length import optimal_length
from at1sim.runtime.compiled import kernel
from at1sim.solver.body import Body
from at1sim.solver.damage import Bounds

# The share of the material's resistance that may be out of balance. The order of the nodes shapes what is left, and
# a running crack magnifies that a hundred million times, so a looser one would bend a symmetric answer.
_SLACK = 1e-10
_ROUND_OFF = 1e-13  # of the gradient term

_softened = kernel(cohesive.degradation)


class _Model(NamedTuple):
    """The arrays are as `as_rows` gives them."""

    a: Floats
    xi: Floats
    delta: Floats
    breakable: Floats
    a1: Floats
    eta: float
    kappa: float
    slope: float
    curvature: float
    law: Softening
    is_cohesive: bool
    is_local: bool


class PhaseTracker:
    """After `start`, all that it holds follows from `phase` alone, so a resumed run takes the same steps."""

    phase: Floats

    def __init__(self, body: Body, around: Incidence, case: Case) -> None:
        space, materials, crack, settings = body.space, body.materials, body.damage.model, case.material
        self._body, self._around, self._mode, self._solver = body, around, case.xi.mode, case.solver
        shape, a, xi = space.basis.weights.shape, materials.a, materials.intact_xi
        rows = partial(as_rows, points=shape[1])
        self._model = _Model(
            rows(a),
            rows(xi),
            rows(materials.delta),
            rows(materials.breakable),
            rows(4 * a / (xi * body.damage.critical_force(xi))),
            float(materials.eta),
            settings.kappa,
            float(crack.slope),
            float(crack.curvature),
            SOFTENING[settings.softening],
            settings.is_cohesive,
            self._mode == "local",
        )
        self._is_quadratic = self._mode == "fixed" and not settings.is_cohesive
        self.terms = Terms._make([*np.empty((6, *shape)), np.empty(shape[0])])
        self._integrals = np.empty((2, shape[0]))
        self._scratch = Scratch.of(space.basis, space.pattern)
        negligible = _SLACK * a / xi + _ROUND_OFF * a * xi / body.forest.sizes[:, None] ** 2
        self._slack = forms.load_vector(space.basis, np.broadcast_to(negligible, shape).copy(), space.all_rows)
        self._boldness = max(2 / (1 + float(np.min(body.forest.sizes / space.cell_means(xi)))) - 1, 0.0)
        self._prescribed = body.supports.load(None).phase
        self.phase = np.full(space.size, np.nan)

    def start(self, phase: Floats) -> Floats:
        """Returns the 2ψ⁺ that each cell can bear whatever a global ξ does, or −∞ if it is damaged."""
        bounds = Bounds.of(self._body.damage.ceiling(phase), self._prescribed)
        self._limits, phase = Limits(bounds.lower, bounds.upper, self._slack), bounds.clip(phase)
        if not np.array_equal(phase, self.phase):
            self.phase = phase
            self._refresh(np.arange(len(self.terms.calm), dtype=np.uint32))
        return self.terms.calm / (np.sqrt(1 + 1 / self._model.eta) if self._mode == "global" else 1)

    def follow(self, forces: InternalForces) -> None:
        """Minimise the energy over φ and ξ at the displacement that `forces` has evaluated, and update them."""
        space, all_nodes, all_cells = self._body.space, [], []
        mesh = space.basis, space.pattern, self._around
        for _ in range(most := self._solver.max_iterations):
            before = None if self._is_quadratic else self.phase.copy()
            energy = self.terms, self._stretch(), Driving(forces.driving, forces.busy, forces.is_busy)
            found = relax(*mesh, *energy, self._limits, self._boldness, self.phase, self._scratch)
            nodes, cells, wanted, has_settled = found
            if not has_settled:
                raise SolverError("the bounded solve for φ did not converge. Check the mesh for slivers")
            if len(newly_damaged := cells[self.terms.calm[cells] >= 0]):
                forces.watch(newly_damaged)
            self._refresh(cells)
            all_nodes.append(nodes.copy())
            all_cells.append(cells.copy())
            if len(wanted):
                forces.include(wanted)
                forces.watch(wanted)
            elif before is None or abs(self.phase - before).max() < self._solver.tol:
                break
        else:
            raise SolverError(f"φ has not settled in {most} iterations. Try a larger solver.max_iterations")
        forces.update(cells if len(all_cells) == 1 else _union(all_cells, len(self.terms.calm)))
        moved = np.concatenate(all_nodes)
        self._limits.upper[moved] = self._body.damage.ceiling(self.phase[moved])

    def _refresh(self, cells: Indices) -> None:
        _fill_terms(self._body.space.basis, self._model, cells, self.phase, self.terms, self._integrals)

    def _stretch(self) -> float:
        """A global ξ, over the intact one."""
        if self._mode != "global":
            return 1.0
        intact, half = float(self._model.xi[0, 0]), self._body.damage.intact_regularisation / 2
        local, gradient = self._integrals.sum(axis=1)
        return float(optimal_length(local + half * intact, gradient + half / intact)) / intact


def _union(lists: list[Indices], size: int) -> Indices:
    is_listed = np.zeros(size, dtype=bool)
    is_listed[np.concatenate(lists)] = True
    return np.flatnonzero(is_listed).astype(np.uint32)


@kernel
def _fill_terms(
    basis: CellBasis, model: _Model, cells: Indices, phase: Floats, terms: Terms, integrals: Floats
) -> None:
    """Also each cell's ∫ a w and ∫ a |∇φ|²."""
    unknowns, kinds, values, gradients, weights, _ = basis
    degradation, rise, bend, resistance, stiffening, diffusion, calm = terms
    toughness, intact_xi, delta, breakable, a1, eta, kappa, slope, curvature, law, is_cohesive, is_local = model
    for cell in cells:
        first = phase[unknowns[cell, 0]]
        b, c, d = phase[unknowns[cell, 1]] - first, phase[unknowns[cell, 2]] - first, phase[unknowns[cell, 3]] - first
        least, local, gradient = np.inf, 0.0, 0.0
        kind = kinds[cell]
        for q in range(weights.shape[1]):
            point = first + (values[kind, q, 1] * b + values[kind, q, 2] * c + values[kind, q, 3] * d)
            x = gradients[kind, q, 0, 1] * b + gradients[kind, q, 0, 2] * c + gradients[kind, q, 0, 3] * d
            y = gradients[kind, q, 1, 1] * b + gradients[kind, q, 1, 2] * c + gradients[kind, q, 1, 3] * d
            a, xi = toughness[min(cell, len(toughness) - 1), q], intact_xi[min(cell, len(intact_xi) - 1), q]
            dissipation, steepness = (1 - point) * (slope - curvature / 2 * (1 + point)), x * x + y * y
            if is_local:
                xi = np.sqrt(a * (dissipation + eta) / (a * steepness + delta[min(cell, len(delta) - 1), q]))
            omega = point * point, 2 * point, 2.0
            if is_cohesive:
                omega = _softened(min(max(point, 0.0), 1.0), a1[min(cell, len(a1) - 1), q], law)
            share = (1 - kappa) * breakable[min(cell, len(breakable) - 1), q]
            degradation[cell, q] = share * omega[0] + kappa if share and point < 1 else 1.0
            rise[cell, q], bend[cell, q] = share * omega[1] / 2, share * omega[2] / 2
            resistance[cell, q], stiffening[cell, q] = a / xi * (slope - curvature * point), a / xi * curvature
            diffusion[cell, q] = 2 * a * xi
            least = min(least, resistance[cell, q] / rise[cell, q]) if share else least
            local += weights[cell, q] * a * dissipation
            gradient += weights[cell, q] * a * steepness
        calm[cell] = least if first == 1 and b == 0 and c == 0 and d == 0 else -np.inf
        integrals[0, cell], integrals[1, cell] = local, gradient

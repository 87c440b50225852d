"""The internal forces of a time step.

Most cells are intact and far from damage. There the force is a small matrix times the displacement, and the cell's
energy proves that φ cannot move. Only the others, the busy ones, are evaluated point by point by the physics.
"""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, over_columns
from at1sim.fem.lumping import Incidence
from at1sim.fem.space import CellBasis
from at1sim.physics.interface import ForceKernel
from at1sim.runtime.compiled import kernel

_ALIKE = 1e-12  # the round-off in a cell's shape
_RINGS = 2  # of busy cells round damage: one that its solve reads, and one for it to spread into


class _Stiffness(NamedTuple):
    """Of intact cells, from the rises over a cell's first node to the forces on the other three."""

    matrices: Floats  # (kinds, 3 × components, 3 × components)
    kinds: Indices  # neighbours in the order of the cells share a matrix if they can


class InternalForces:
    """A time step calls `evaluate`, then `include` and `update` as φ needs, and then `total`."""

    def __init__(
        self, basis: CellBasis, around: Incidence, fill: ForceKernel, degradation: Floats, components: int
    ) -> None:
        self._basis, self._around, self._fill, self._degradation = basis, around, fill, degradation
        cells = len(basis.weights)
        self.driving = np.empty(basis.weights.shape)  # 2ψ⁺, in the busy cells
        self.is_busy = np.empty(cells, dtype=bool)
        self._busy, self._count = np.empty(cells, dtype=np.uint32), 0
        self._of_cells = np.empty((cells, 4, components))
        self._of_nodes = np.empty((len(around.start) - 1, components))
        self._least_weights = over_columns(np.minimum, basis.weights)
        self._stiffness = self._probed(components)

    @property
    def busy(self) -> Indices:
        return self._busy[: self._count]

    def start(self, calm: Floats) -> None:
        """`calm` is the 2ψ⁺ that each cell can bear, or −∞ if it is damaged."""
        # ψ⁺ ≤ ψ, and no point can hold more energy than its whole cell.
        self._limits = calm * self._least_weights
        self.watch(np.flatnonzero(calm < 0).astype(np.uint32))

    def watch(self, cells: Indices) -> None:
        """From the next `evaluate` on, these cells and those round them are busy."""
        _watch(self._basis.unknowns, self._around, cells, self._limits)

    def evaluate(self, displacement: Floats) -> None:
        self._displacement = displacement
        lists = self._busy, self.is_busy
        self._count = _add_calm(
            self._basis.unknowns, *self._stiffness, self._limits, displacement, self._of_nodes, *lists
        )
        self.update(self.busy)

    def include(self, cells: Indices) -> None:
        """Make calm cells busy at once."""
        self.update(cells)
        _add(self._basis.unknowns, cells, self._of_cells, -1.0, self._of_nodes)
        self._busy[self._count : self._count + len(cells)], self.is_busy[cells] = cells, True
        self._count += len(cells)

    def update(self, cells: Indices) -> None:
        """For busy cells whose degradation has changed."""
        self._fill(self._basis, cells, self._displacement, self._degradation, self._of_cells, self.driving)

    def total(self) -> Floats:
        """As (size, components). The caller may overwrite it."""
        _add(self._basis.unknowns, self.busy, self._of_cells, 1.0, self._of_nodes)
        return self._of_nodes

    def _probed(self, components: int) -> _Stiffness:
        """Move one node of every cell at a time, as if the cells were apart."""
        count, size = len(self.driving), 3 * components
        apart = self._basis._replace(unknowns=np.tile(np.arange(4, dtype=np.uint32), (count, 1)))
        cells, intact = np.arange(count, dtype=np.uint32), np.ones(self.driving.shape)
        matrices = np.empty((count, size, size))
        for row, unit in enumerate(np.eye(4 * components)[components:]):
            self._fill(apart, cells, unit.reshape(4, -1), intact, self._of_cells, self.driving)
            matrices[:, row] = self._of_cells[:, 1:].reshape(count, size)
        flat = matrices.reshape(count, -1)
        steps = np.diff(flat, axis=0)
        is_new = np.append(
            True, np.einsum("ck,ck->c", steps, steps) > _ALIKE**2 * np.einsum("ck,ck->c", flat, flat)[1:]
        )
        return _Stiffness(matrices[is_new], (np.cumsum(is_new) - 1).astype(np.uint32))


@kernel
def _add_calm(
    unknowns: Indices,
    matrices: Floats,
    kinds: Indices,
    limits: Floats,
    field: Floats,
    forces: Floats,
    busy: Indices,
    is_busy: Mask,
) -> int:
    """Sum the forces of the cells in which twice the energy is within its limit. List and count the others."""
    u, f = field.reshape(-1), forces.reshape(-1)
    f[:] = 0.0
    count, one, two = 0, np.uint64(1), np.uint64(2)  # unsigned, so that no index is tested for its sign
    for cell in range(len(kinds)):
        limit = limits[cell]
        is_calm = limit >= 0
        if is_calm and field.shape[1] == 1:
            a, b, c, d = unknowns[cell, 0], unknowns[cell, 1], unknowns[cell, 2], unknowns[cell, 3]
            m = matrices[kinds[cell]]
            u0, u1, u2 = u[b] - u[a], u[c] - u[a], u[d] - u[a]
            f0 = m[0, 0] * u0 + m[0, 1] * u1 + m[0, 2] * u2
            f1 = m[0, 1] * u0 + m[1, 1] * u1 + m[1, 2] * u2
            f2 = m[0, 2] * u0 + m[1, 2] * u1 + m[2, 2] * u2
            is_calm = f0 * u0 + f1 * u1 + f2 * u2 <= limit
            if is_calm:
                f[a] -= f0 + f1 + f2
                f[b] += f0
                f[c] += f1
                f[d] += f2
        elif is_calm:
            a, b = two * unknowns[cell, 0], two * unknowns[cell, 1]
            c, d = two * unknowns[cell, 2], two * unknowns[cell, 3]
            m = matrices[kinds[cell]]
            u0, u1, u2 = u[b] - u[a], u[b + one] - u[a + one], u[c] - u[a]
            u3, u4, u5 = u[c + one] - u[a + one], u[d] - u[a], u[d + one] - u[a + one]
            f0 = m[0, 0] * u0 + m[0, 1] * u1 + m[0, 2] * u2 + m[0, 3] * u3 + m[0, 4] * u4 + m[0, 5] * u5
            f1 = m[0, 1] * u0 + m[1, 1] * u1 + m[1, 2] * u2 + m[1, 3] * u3 + m[1, 4] * u4 + m[1, 5] * u5
            f2 = m[0, 2] * u0 + m[1, 2] * u1 + m[2, 2] * u2 + m[2, 3] * u3 + m[2, 4] * u4 + m[2, 5] * u5
            f3 = m[0, 3] * u0 + m[1, 3] * u1 + m[2, 3] * u2 + m[3, 3] * u3 + m[3, 4] * u4 + m[3, 5] * u5
            f4 = m[0, 4] * u0 + m[1, 4] * u1 + m[2, 4] * u2 + m[3, 4] * u3 + m[4, 4] * u4 + m[4, 5] * u5
            f5 = m[0, 5] * u0 + m[1, 5] * u1 + m[2, 5] * u2 + m[3, 5] * u3 + m[4, 5] * u4 + m[5, 5] * u5
            is_calm = f0 * u0 + f1 * u1 + f2 * u2 + f3 * u3 + f4 * u4 + f5 * u5 <= limit
            if is_calm:
                f[a], f[a + one] = f[a] - (f0 + f2 + f4), f[a + one] - (f1 + f3 + f5)
                f[b], f[b + one] = f[b] + f0, f[b + one] + f1
                f[c], f[c + one] = f[c] + f2, f[c + one] + f3
                f[d], f[d + one] = f[d] + f4, f[d + one] + f5
        is_busy[cell] = not is_calm
        if not is_calm:
            busy[count] = cell
            count += 1
    return count


@kernel
def _add(unknowns: Indices, cells: Indices, of_cells: Floats, sign: float, forces: Floats) -> None:
    """With one component, the first is also the last."""
    last = np.uint64(forces.shape[1] - 1)
    for cell in cells:
        for a in range(4):
            i = unknowns[cell, a]
            x, y = forces[i, 0] + sign * of_cells[cell, a, 0], forces[i, last] + sign * of_cells[cell, a, last]
            forces[i, 0], forces[i, last] = x, y


@kernel
def _watch(unknowns: Indices, around: Incidence, cells: Indices, limits: Floats) -> None:
    start, uses = around
    is_met, met, count = np.zeros(len(limits), dtype=np.bool_), np.empty(len(limits), dtype=np.uint32), 0
    for cell in cells:
        is_met[cell], met[count] = True, cell
        count += 1
    first = 0
    for _ in range(_RINGS):
        ring, first = met[first:count], count
        for cell in ring:
            for a in range(4):
                for k in range(start[unknowns[cell, a]], start[unknowns[cell, a] + 1]):
                    other = uses[k] >> 2
                    if not is_met[other]:
                        is_met[other], met[count] = True, other
                        count += 1
    for cell in met[:count]:
        limits[cell] = -np.inf

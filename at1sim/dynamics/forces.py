"""The internal forces of a time step.

Most cells are intact and far from damage. There the force is the cell's stiffness matrix times its displacement, and
the cell's energy proves that φ cannot move. Only the others, the active cells, are evaluated point by point.
"""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, as_rows, over_columns
from at1sim.fem.basis import CellBasis, gather_vector
from at1sim.fem.elasticity import ElasticState
from at1sim.fem.space import Space
from at1sim.linalg.pattern import Incidence
from at1sim.physics.elasticity import Elasticity
from at1sim.runtime.compiled import inlined, kernel, local_array

_ALIKE = 1e-12  # the round-off in a cell's shape
_RINGS = 2  # of active cells round damage: one that its solve reads, and one for it to spread into


class _Stiffness(NamedTuple):
    """Of intact cells: from the displacements that `gather_vector` gives to the forces that `cell_forces` does."""

    matrices: Floats  # each one flattened
    kinds: Indices  # neighbours in the order of the cells share a matrix if they can


class InternalForces:
    """A time step calls `evaluate`, then `include` and `update` as φ needs, and then `total`."""

    def __init__(self, space: Space, elasticity: Elasticity, degradation: Floats) -> None:
        """The caller changes `degradation` in place."""
        self._space, self._elasticity, (cells, points) = space, elasticity, degradation.shape
        self._components = tuple(range(elasticity.kinematics.components))
        # A shift of the whole cell strains it only through the hoop strain. Otherwise that mode is left out.
        self._modes = space.basis.functions[not elasticity.kinematics.has_hoop :]
        self._of_cells = np.empty((cells, len(self._components), len(self._modes)))
        self._of_nodes = np.empty((space.size, len(self._components)))
        self._state = ElasticState(self._of_nodes, degradation, np.empty((0, cells, points)), as_rows(1.0, points))
        self.driving_force = np.empty(degradation.shape)  # in the active cells
        self.is_active = np.empty(cells, dtype=bool)
        self._active, self._count = np.empty(cells, dtype=np.uint32), 0
        self._least_weights = over_columns(np.minimum, space.basis.weights)
        self._stiffness = self._intact_stiffness()

    @property
    def active(self) -> Indices:
        return self._active[: self._count]

    def start(self, elastic_limits: Floats) -> None:
        """`elastic_limits` has the 2ψ⁺ that each cell can bear, or −∞ if it is damaged."""
        # ψ⁺ ≤ ψ, and no point can hold more energy than its whole cell.
        self._limits = elastic_limits * self._least_weights
        self.watch(np.flatnonzero(elastic_limits < 0).astype(np.uint32))

    def watch(self, cells: Indices) -> None:
        """From the next `evaluate` on, these cells and those round them are active."""
        _watch(self._space.basis, self._space.incidence, cells, self._limits)

    def evaluate(self, displacement: Floats) -> None:
        self._state = self._state._replace(displacement=displacement)
        inputs = self._space.basis, self._components, self._modes, self._stiffness, self._limits, displacement
        self._count = _add_inactive(*inputs, self._of_nodes, self._active, self.is_active)
        self.update(self.active)

    def include(self, cells: Indices) -> None:
        """Make inactive cells active at once."""
        self.update(cells)
        _add(self._space.basis, self._components, self._modes, cells, self._of_cells, -1.0, self._of_nodes)
        self._active[self._count : self._count + len(cells)], self.is_active[cells] = cells, True
        self._count += len(cells)

    def update(self, cells: Indices) -> None:
        """For active cells whose degradation has changed."""
        self._fill(self._space.basis, self._state, cells)

    def total(self) -> Floats:
        """As (unknowns, components). The caller may overwrite it."""
        _add(self._space.basis, self._components, self._modes, self.active, self._of_cells, 1.0, self._of_nodes)
        return self._of_nodes

    def _fill(self, basis: CellBasis, state: ElasticState, cells: Indices) -> None:
        elasticity = self._elasticity
        elasticity.kernels.cell_forces(basis, elasticity.data, state, cells, self._of_cells, self.driving_force)

    def _intact_stiffness(self) -> _Stiffness:
        """Move one node of every cell at a time, as if the cells were apart."""
        basis, (count, components, others) = self._space.basis, self._of_cells.shape
        apart = basis._replace(unknowns=np.tile(np.array(basis.functions, dtype=np.uint32), (count, 1)))
        intact, size = self._state._replace(degradation=np.ones(basis.weights.shape)), components * others
        matrices = np.empty((count, size, size))
        for row, unit in enumerate(np.eye(size)):
            displacement = np.zeros((len(basis.functions), components))
            displacement[-others:] = unit.reshape(components, others).T
            displacement[1:] += displacement[0]
            self._fill(apart, intact._replace(displacement=displacement), self._space.all_cells)
            matrices[:, row] = self._of_cells.reshape(count, size)
        flat = matrices.reshape(count, -1)
        steps = np.diff(flat, axis=0)
        is_new = np.append(
            True, np.einsum("ck,ck->c", steps, steps) > _ALIKE**2 * np.einsum("ck,ck->c", flat, flat)[1:]
        )
        return _Stiffness(flat[is_new], (np.cumsum(is_new) - 1).astype(np.uint32))


@inlined
def _scatter(
    basis: CellBasis, modes: tuple[int, ...], cell: int, i: int, own: Floats, sign: float, forces: Floats
) -> None:
    """Add one component of a cell's forces. That on its first node is their sum, less the others."""
    first = len(basis.functions) - len(modes)
    balance = 0.0 if first else -own[0]
    for a in range(1, len(basis.functions)):
        forces[basis.unknowns[cell, a], i] += sign * own[a - first]
        balance += own[a - first]
    forces[basis.unknowns[cell, 0], i] -= sign * balance


@kernel
def _add_inactive(
    basis: CellBasis,
    components: tuple[int, ...],
    modes: tuple[int, ...],
    stiffness: _Stiffness,
    limits: Floats,
    displacement: Floats,
    forces: Floats,
    active: Indices,
    is_active: Mask,
) -> int:
    """Sum the forces of the cells in which twice the energy is within its limit. List and count the others."""
    forces[:] = 0.0
    count, others, first = 0, len(modes), len(basis.functions) - len(modes)
    size = len(components) * others
    for cell in range(len(limits)):
        is_within = limits[cell] >= 0
        if is_within:
            u, f = local_array(components, basis.functions), local_array(components, basis.functions)
            gather_vector(basis, displacement, cell, u)
            matrix, energy = stiffness.matrices[stiffness.kinds[cell]], 0.0
            for m in range(size):
                for n in range(size):
                    entry = matrix[min(m, n) * size + max(m, n)]
                    f[m // others, m % others] += entry * u[n // others, first + n % others]
                energy += f[m // others, m % others] * u[m // others, first + m % others]
            is_within = energy <= limits[cell]
            for i in range(len(components)):
                if is_within:
                    _scatter(basis, modes, cell, i, f[i], 1.0, forces)
        is_active[cell] = not is_within
        if not is_within:
            active[count] = cell
            count += 1
    return count


@kernel
def _add(
    basis: CellBasis,
    components: tuple[int, ...],
    modes: tuple[int, ...],
    cells: Indices,
    of_cells: Floats,
    sign: float,
    forces: Floats,
) -> None:
    for cell in cells:
        for i in range(len(components)):
            _scatter(basis, modes, cell, i, of_cells[cell, i], sign, forces)


@kernel
def _watch(basis: CellBasis, incidence: Incidence, cells: Indices, limits: Floats) -> None:
    """A breadth-first search over the rings of cells."""
    is_met, met, count = np.zeros(len(limits), dtype=np.bool_), np.empty(len(limits), dtype=np.uint32), 0
    for cell in cells:
        is_met[cell], met[count] = True, cell
        count += 1
    first = 0
    for _ in range(_RINGS):
        ring, first = met[first:count], count
        for cell in ring:
            for a in range(len(basis.functions)):
                node = basis.unknowns[cell, a]
                for use in range(incidence.start[node], incidence.start[node + 1]):
                    other = incidence.uses[use] // np.uint32(len(basis.functions))
                    if not is_met[other]:
                        is_met[other], met[count] = True, other
                        count += 1
    for cell in met[:count]:
        limits[cell] = -np.inf

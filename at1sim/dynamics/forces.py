"""The internal forces of a time step.

Most cells are intact and far from damage. There the force is the cell's stiffness matrix times its displacement, and
the cell's energy proves that φ cannot move. Only the others, the active cells, are evaluated point by point.
"""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, as_rows, chunks, listed, over_columns
from at1sim.fem.basis import CellBasis, gather_vector
from at1sim.fem.elasticity import ElasticState
from at1sim.fem.space import Space
from at1sim.linalg.duplicates import DistinctRows
from at1sim.linalg.lanes import add_row
from at1sim.linalg.pattern import Incidence
from at1sim.physics.elasticity import Elasticity
from at1sim.runtime import threads
from at1sim.runtime.compiled import in_place, inlined, kernel, local_array

_CHUNK = 4096  # cells at a time, so that the duplicates of their matrices never take up memory
_RINGS = 2  # of active cells round damage: one that its solve reads, and one for it to spread into


class _Stiffness(NamedTuple):
    """Of intact cells: from the displacements that `gather_vector` gives to the forces that `cell_forces` does."""

    matrices: Floats  # each one flattened
    kinds: Indices  # equal cells share a matrix
    row: tuple[int, ...]  # as long as a matrix's row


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
        self.active = space.all_cells[:0]
        self._least_weights = over_columns(np.minimum, space.basis.weights)
        self._stiffness = self._intact_stiffness()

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
        self._of_nodes[:] = 0.0
        self._space.summed(_add_inactive, self._of_nodes, *inputs, self.is_active)
        self.active = listed(self.is_active)
        self.update(self.active)

    def include(self, cells: Indices) -> None:
        """Make inactive cells active at once."""
        self.update(cells)
        _add(cells, self._of_nodes, self._space.basis, self._components, self._modes, self._of_cells, -1.0)
        self.active, self.is_active[cells] = np.append(self.active, cells), True

    def update(self, cells: Indices) -> None:
        """For active cells whose degradation has changed."""
        self._fill(self._space.basis, self._state, cells)

    def total(self) -> Floats:
        """As (unknowns, components). The caller may overwrite it."""
        inputs = self._space.basis, self._components, self._modes, self._of_cells, 1.0
        return self._space.summed(_add, self._of_nodes, *inputs, only=self.is_active)

    def _fill(self, basis: CellBasis, state: ElasticState, cells: Indices) -> None:
        elasticity = self._elasticity
        inputs = basis, elasticity.data, state, self._of_cells, self.driving_force
        threads.each(elasticity.kernels.cell_forces, threads.parts_of(cells, cost=len(self._modes)), *inputs)

    def _intact_stiffness(self) -> _Stiffness:
        """Move one node of every cell at a time, as if the cells were apart."""
        basis, (count, components, others) = self._space.basis, self._of_cells.shape
        apart = basis._replace(unknowns=np.tile(np.array(basis.functions, dtype=np.uint32), (count, 1)))
        intact, size = self._state._replace(degradation=np.ones(basis.weights.shape)), components * others
        matrices, kinds = np.empty((count, size * size)), []
        distinct = DistinctRows(matrices)
        for cells in chunks(self._space.all_cells, _CHUNK):
            new = matrices[distinct.count :][: len(cells)].reshape(-1, size, size)
            for row, unit in enumerate(np.eye(size)):
                displacement = np.zeros((len(basis.functions), components))
                displacement[-others:] = unit.reshape(components, others).T
                displacement[1:] += displacement[0]
                self._fill(apart, intact._replace(displacement=displacement), cells)
                new[:, row] = self._of_cells[cells].reshape(-1, size)
            kinds.append(distinct.absorb(len(cells)))
        return _Stiffness(matrices[: distinct.count], np.concatenate(kinds), tuple(range(size)))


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


@in_place
def _add_inactive(
    cells: Indices,
    forces: Floats,
    basis: CellBasis,
    components: tuple[int, ...],
    modes: tuple[int, ...],
    stiffness: _Stiffness,
    limits: Floats,
    displacement: Floats,
    is_active: Mask,
) -> None:
    """Sum the forces of the cells in which twice the energy is within its limit. Flag the others."""
    others, first = len(modes), len(basis.functions) - len(modes)
    size = len(components) * others
    for cell in cells:
        is_within = limits[cell] >= 0
        if is_within:
            u, f = local_array(basis.functions, components), local_array(components, modes)
            gather_vector(basis, displacement, cell, u, components)
            matrix, energy = size * stiffness.kinds[cell], 0.0
            for m in range(size):
                add_row(f, 0, u[first + m % others, m // others], stiffness.matrices, matrix + m, stiffness.row)
            for m in range(size):
                energy += f[m // others, m % others] * u[first + m % others, m // others]
            is_within = energy <= limits[cell]
            for i in range(len(components)):
                if is_within:
                    _scatter(basis, modes, cell, i, f[i], 1.0, forces)
        is_active[cell] = not is_within


@in_place
def _add(
    cells: Indices,
    forces: Floats,
    basis: CellBasis,
    components: tuple[int, ...],
    modes: tuple[int, ...],
    of_cells: Floats,
    sign: float,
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

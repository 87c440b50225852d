"""A block matrix as PETSc's distributed matrix, of which each process has the rows of its own nodes."""

from typing import Any

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, chunks, listed, over_columns
from at1sim.linalg.blocks import BlockMatrix
from at1sim.linalg.halo import Halo
from at1sim.linalg.pattern import Pattern
from at1sim.runtime import launch, processes
from at1sim.runtime.compiled import kernel

_CHUNK = 4096  # rows at a time, so that no second copy of the matrix takes up memory


class PetscMatrix:
    """It has the nodes with any free unknown. Their other unknowns keep only their diagonal entries."""

    def __init__(self, pattern: Pattern, halo: Halo, free: Mask) -> None:
        """`pattern` has both triangles, and `free` is (nodes, components)."""
        petsc, size = launch.petsc(), free.shape[1]
        self._pattern, self._halo, self._free = pattern, halo, free
        self.nodes = nodes = listed(over_columns(np.logical_or, free[: halo.owned]))
        counts = processes.from_each(len(nodes))
        self._numbers = numbers = np.full(len(free), -1, dtype=petsc.IntType)
        numbers[nodes] = sum(counts[: processes.rank()]) + np.arange(len(nodes))
        halo.updated(numbers)
        self.is_empty, lengths = not sum(counts), _row_lengths(pattern, nodes, numbers, halo.owned)
        sizes = size * len(nodes), size * sum(counts)
        self.mat = petsc.Mat().createAIJ((sizes, sizes), size, comm=launch.petsc_communicator())
        self.mat.setPreallocationNNZ(tuple(np.repeat(size * each, size).astype(petsc.IntType) for each in lengths))
        for option in ("SPD", "SYMMETRY_ETERNAL", "NO_OFF_PROC_ENTRIES", "NEW_NONZERO_ALLOCATION_ERR"):
            self.mat.setOption(getattr(petsc.Mat.Option, option), True)

    def fill(self, matrix: BlockMatrix, changed: Mask | None = None) -> None:
        """Copy all the rows, or those that have changed."""
        for rows in chunks(self.nodes if changed is None else self.nodes[changed[self.nodes]], _CHUNK):
            *arrays, numbers = _whole_rows(rows, self._pattern, matrix, self._free, self._numbers)
            self.mat.setValuesIJV(*arrays, rowmap=numbers)
        self.mat.assemble()

    def vector(self, field: Floats) -> Any:
        """PETSc's vector of a field's free unknowns."""
        vector, rows = self.mat.createVecRight(), field.reshape(self._free.shape).take(self.nodes, axis=0)
        vector.array[:] = np.where(self._free.take(self.nodes, axis=0), rows, 0.0).ravel()
        return vector

    def field(self, vector: Any) -> Floats:
        """The inverse of `vector`, with its ghosts."""
        field = np.zeros(self._free.shape)
        field[self.nodes] = vector.array_r.reshape(-1, self._free.shape[1]) * self._free.take(self.nodes, axis=0)
        return self._halo.updated(field)

    def index_set(self, chosen: Mask) -> Any:
        """PETSc's numbers for the unknowns of these nodes."""
        numbers = self._numbers[self.nodes[chosen[self.nodes]]]
        return launch.petsc().IS().createBlock(self._free.shape[1], numbers, comm=self.mat.comm)


@kernel
def _row_lengths(pattern: Pattern, nodes: Indices, numbers: Indices, owned: int) -> Indices:
    """How many blocks each row has in this process's columns, and in those of others."""
    lengths = np.zeros((2, len(nodes)), dtype=np.int64)
    for n, i in enumerate(nodes):
        for j in pattern.columns[pattern.row_start[i] : pattern.row_start[i + 1]]:
            lengths[int(j >= owned), n] += numbers[j] >= 0
    return lengths


@kernel
def _whole_rows(
    rows: Indices, pattern: Pattern, matrix: BlockMatrix, free: Mask, numbers: Indices
) -> tuple[Indices, Indices, Floats, Indices]:
    """Both triangles of these nodes' rows: their starts, ascending columns and values, and then their numbers."""
    size, most = len(matrix.block), 0
    for i in rows:
        most += pattern.row_start[i + 1] - pattern.row_start[i]
    starts, names = np.zeros(size * len(rows) + 1, dtype=numbers.dtype), np.empty(size * len(rows), dtype=numbers.dtype)
    columns, values = np.empty(most * size**2, dtype=numbers.dtype), np.empty(most * size**2)
    for n, i in enumerate(rows):
        neighbours = pattern.columns[pattern.row_start[i] : pattern.row_start[i + 1]]
        neighbours = neighbours[numbers[neighbours] >= 0]
        for a in range(size):
            starts[size * n + a + 1] = starts[size * n + a] + size * len(neighbours)
            names[size * n + a] = size * numbers[i] + a
        for j in neighbours:
            k, entry = 0, np.int64(matrix.row_start[max(i, j)])
            for other in neighbours:
                k += numbers[other] < numbers[j]
            while matrix.columns[entry] != min(i, j):
                entry += 1
            for a in range(size):
                for b in range(size):
                    place = starts[size * n + a] + size * k + b
                    is_kept = (free[i, a] and free[j, b]) or (i == j and a == b)
                    value = matrix.values[matrix.places[entry], size * a + b if j <= i else size * b + a]
                    columns[place], values[place] = size * numbers[j] + b, value if is_kept else 0.0
    return starts, columns[: starts[-1]], values[: starts[-1]], names

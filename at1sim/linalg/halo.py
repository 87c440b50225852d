"""The ghost rows of a nodal field: a process's copies of rows that others own."""

from functools import cache
from typing import Any, TypeVar

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.linalg import reductions
from at1sim.runtime import launch

Array = TypeVar("Array", bound=np.ndarray)


class Halo:
    """A field has the rows that this process owns first, and then its ghosts. One process alone has no ghosts.

    Every method is collective.
    """

    def __init__(self, owned: int, sources: Indices | None = None) -> None:
        """`sources` has the owner of each ghost, and its row there. PETSc's star forest does the communication."""
        self.owned, self.is_shared = owned, sources is not None
        if sources is not None:
            petsc = launch.petsc()
            self._graph = petsc.SF().create(launch.petsc_communicator())
            self._graph.setGraph(owned, None, sources.astype(petsc.IntType))

    def updated(self, field: Array) -> Array:
        """The same array, with each ghost set to its owner's value."""
        if self.is_shared:
            from mpi4py import MPI

            arguments = _row_type(field.nbytes // len(field)), field[: self.owned], field[self.owned :], MPI.REPLACE
            self._graph.bcastBegin(*arguments)
            self._graph.bcastEnd(*arguments)
        return field

    def total(self, field: Floats | Mask) -> float:
        return reductions.total(field[: self.owned])

    def dot(self, first: Floats, second: Floats | Mask) -> float:
        return reductions.dot(first[: self.owned], second[: self.owned])

    def dots(self, fields: Floats, others: Floats) -> Floats:
        """The dot product of each of several scalar fields with one other, or with each of several."""
        return reductions.added(fields[..., : self.owned] @ others[..., : self.owned].T)

    def rows(self, field: np.ndarray, chosen: Mask) -> np.ndarray:
        """The chosen rows of all the processes, each once."""
        return reductions.joined(field[: self.owned][chosen[: self.owned]])


@cache
def _row_type(size: int) -> Any:
    from mpi4py import MPI

    return MPI.BYTE.Create_contiguous(size).Commit()

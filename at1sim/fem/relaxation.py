"""The bounded scalar problem by projected successive over-relaxation (Cryer, SIAM J. Control 9, 1971).

A time step moves φ a little, and only near the crack tips. So sweeps over the few nodes that are out of balance beat a
factorisation, and a row of the matrix is assembled only if its node moves.

Processes sweep at the same time, with the ℓ1 smoother of `linalg/bounded.py`, and exchange ghosts after each sweep.
"""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.fem.basis import CellBasis
from at1sim.fem.scalar_problem import Bounds, Coefficients, add_cell_row
from at1sim.fem.space import Space
from at1sim.linalg.bounded import ghost_coupling
from at1sim.linalg.halo import Halo
from at1sim.linalg.pattern import Incidence, Pattern
from at1sim.linalg.reductions import anywhere
from at1sim.runtime.compiled import inlined, kernel

_MOST_SWEEPS, _SWEEPS_A_ROUND = 100_000, 2


class Relaxation(NamedTuple):
    """The method's settings on one mesh, and its work space: fresh memory would cost more than a solve."""

    basis: CellBasis
    pattern: Pattern
    incidence: Incidence
    omega: float  # the factor of over-relaxation
    tolerance: Floats  # the residual that counts as zero, at each node
    matrix: Floats
    step_size: Floats  # ω over the diagonal
    is_queued: Mask
    is_listed: Mask
    queue: Indices  # nodes that may be out of balance
    moving: Indices  # those that are swept
    moved_cells: Indices
    wanted_cells: Indices

    @classmethod
    def on(cls, space: Space, omega: float, tolerance: Floats) -> "Relaxation":
        nodes, cells = space.size, len(space.basis.kinds)
        numbers = (np.empty(size) for size in (len(space.pattern.columns), nodes))
        flags = (np.empty(size, dtype=bool) for size in (nodes, cells))
        lists = (np.empty(size, dtype=np.uint32) for size in (nodes, nodes, cells, cells))
        return cls._make([space.basis, space.pattern, space.incidence, omega, tolerance, *numbers, *flags, *lists])


def relax(
    work: Relaxation,
    coefficients: Coefficients,
    residual: Floats,
    is_known: Mask,
    bounds: Bounds,
    field: Floats,
    halo: Halo,
) -> tuple[Indices, Indices, Indices, bool]:
    """Move `field` to the minimiser. The coefficients are only read in the cells that are known.

    `residual` is those cells' part of it, and is overwritten.
    The caller promises that every other cell only pushes its nodes up against their upper bound. Returns the nodes
    that have moved, their cells, the cells that must be known before it can go on, and whether it has converged
    otherwise. The three lists are views of `work`.
    """
    problem = work, coefficients, residual, is_known, bounds, field
    counts = _begin(work, residual, bounds, field, halo.owned)
    if not halo.is_shared:
        counts = _rounds(*problem, field, halo.owned, counts, _MOST_SWEEPS // _SWEEPS_A_ROUND, _SWEEPS_A_ROUND)
        has_converged = counts.has_converged
    else:
        for _ in range(_MOST_SWEEPS):
            counts = _rounds(*problem, halo.updated(field.copy()), halo.owned, counts, 1, 1)
            if has_converged := not anywhere(counts.has_swept):
                break
    _, moved, listed, wanted, *_ = counts
    return work.moving[:moved], work.moved_cells[:listed], work.wanted_cells[:wanted], has_converged


class _Counts(NamedTuple):
    """How far the work space's four lists are filled, and how the last round has ended."""

    queued: int
    moved: int
    listed: int
    wanted: int
    has_converged: bool
    has_swept: bool


@kernel
def _begin(work: Relaxation, residual: Floats, bounds: Bounds, field: Floats, owned: int) -> _Counts:
    work.is_queued[:], work.is_listed[:], queued = False, False, 0
    for node in range(len(field)):
        if node >= owned or _is_free_to_move(bounds, field, residual, node):
            work.is_queued[node], work.queue[queued] = True, node
            queued += 1
    return _Counts(queued, 0, 0, 0, True, False)


@kernel
def _rounds(
    work: Relaxation,
    coefficients: Coefficients,
    residual: Floats,
    is_known: Mask,
    bounds: Bounds,
    field: Floats,
    received: Floats,
    owned: int,
    counts: _Counts,
    rounds: int,
    sweeps: int,
) -> _Counts:
    """Ghosts move to the values that have been `received`."""
    basis, (row_start, columns), (use_start, uses), omega, tolerance = work[:5]
    matrix, step_size, is_queued, is_listed, queue, moving, moved_cells, wanted_cells = work[5:]
    functions, (queued, moved, listed, wanted, has_converged, _) = np.uint32(len(basis.functions)), counts
    for _ in range(rounds):
        # Each queued node that is out of balance joins the sweeps, and queues its neighbours.
        place = kept = 0
        while place < queued:
            node = queue[place]
            place += 1
            is_pushed = abs(residual[node]) > tolerance[node] and _is_free_to_move(bounds, field, residual, node)
            if not (is_pushed if node < owned else received[node] != field[node]):
                queue[kept] = node
                kept += 1
                continue
            is_ready = True
            for use in range(use_start[node], use_start[node + 1]):
                cell = uses[use] // functions
                is_ready &= is_known[cell]
                if not (is_known[cell] or is_listed[cell]):
                    is_listed[cell], wanted_cells[wanted] = True, cell
                    wanted += 1
            if not is_ready:
                continue
            for entry in range(row_start[node], row_start[node + 1]):
                matrix[entry], neighbour = 0.0, columns[entry]
                if not is_queued[neighbour]:
                    is_queued[neighbour], queue[queued] = True, neighbour
                    queued += 1
            diffusive = 0.0
            for use in range(use_start[node], use_start[node + 1]):
                cell = uses[use] // functions
                diffusive += add_cell_row(basis, coefficients, cell, uses[use] % functions, matrix, row_start[node])[1]
                if not is_listed[cell]:
                    is_listed[cell], moved_cells[listed] = True, cell
                    listed += 1
            # Where the energy is concave, a shorter step still lowers it. Only the diffusion gains by over-relaxing.
            diagonal = max(matrix[row_start[node]], diffusive)
            size = (1 + (omega - 1) * diffusive / diagonal) / diagonal
            size /= 1 + size * ghost_coupling(work.pattern, matrix, node, owned)
            step_size[node] = size if node < owned else 0.0
            moving[moved], has_converged = node, False
            moved += 1
        queued = kept
        for node in moving[: moved if owned < len(field) else 0]:
            if node >= owned:
                step = _move(work, residual, field, node, received[node])
                has_converged &= abs(step * matrix[row_start[node]]) <= tolerance[node]
        if has_converged:
            return _Counts(queued, moved, listed, wanted, True, False)
        for _ in range(sweeps):
            has_converged = True
            for node in moving[:moved]:
                new = min(max(field[node] + step_size[node] * residual[node], bounds.lower[node]), bounds.upper[node])
                has_converged &= abs(_move(work, residual, field, node, new)) <= step_size[node] * tolerance[node]
    return _Counts(queued, moved, listed, wanted, has_converged, True)


@inlined
def _move(work: Relaxation, residual: Floats, field: Floats, node: int, new: float) -> float:
    (row_start, columns), step, field[node] = work.pattern, new - field[node], new
    for entry in range(row_start[node], row_start[node + 1]):
        residual[columns[entry]] -= work.matrix[entry] * step
    return step


@inlined
def _is_free_to_move(bounds: Bounds, field: Floats, residual: Floats, node: int) -> bool:
    return field[node] > bounds.lower[node] if residual[node] < 0 else field[node] < bounds.upper[node]

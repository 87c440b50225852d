"""An exact solve on a few nodes, before and after a preconditioner for the whole (multiplicative Schwarz).

Broken material in a closed crack is stiff in some directions and has almost no stiffness in others. Its soft motions
are neither smooth nor those of one node, so multigrid alone takes hundreds of iterations.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from at1sim.arrays import Floats, Indices, Mask
from at1sim.linalg.cholesky import Cholesky
from at1sim.linalg.dissection import dissect
from at1sim.linalg.fronts import analyse
from at1sim.linalg.pattern import Pattern, in_blocks


class Subdomain:
    def __init__(self, pattern: Pattern, points: Floats, nodes: Indices, chosen: Indices, components: int) -> None:
        """Vectors have these `nodes` of the pattern, and the subdomain is the `chosen` ones among them."""
        self.chosen, size, own = chosen, len(points), np.arange(len(chosen))
        rows = _rows(pattern, chosen)[0]
        ends = np.column_stack([np.repeat(own, np.diff(rows.row_start)), _numbers(chosen, size)[rows.columns]])
        ends = ends[(ends[:, 1] >= 0) & (ends[:, 1] <= ends[:, 0])].astype(np.uint32)
        tree = dissect(ends, points[chosen][ends].mean(axis=1), len(chosen)).in_blocks(components)

        def unknowns(of: Indices) -> Indices:
            return (components * of[:, None] + np.arange(components)).ravel()

        self._unknowns = unknowns(chosen)[tree.order]
        ordered = self._unknowns[::components] // components
        rows, starts = _rows(pattern, ordered)
        self._places = _ranges(components**2 * starts, components**2 * np.diff(rows.row_start))
        row_start, columns = in_blocks(rows, components)
        inner, outer = (_numbers(each, components * size) for each in (self._unknowns, unknowns(nodes)))
        self._within, self._columns, inner, outer = outer[self._unknowns], columns, inner[columns], outer[columns]
        self._rows = csr_array(
            (np.zeros(len(columns)), np.maximum(outer, 0), row_start),
            shape=(len(row_start) - 1, components * len(nodes)),
        )
        self._is_inner = inner >= 0
        kept = np.append(0, np.cumsum(self._is_inner))[row_start]
        square = Pattern(kept.astype(np.uint32), inner[self._is_inner].astype(np.uint32))
        self._solver = Cholesky(square, analyse(square, tree))

    def prepare(self, values: Floats, free: Mask) -> bool:
        """As `LinearSolver.prepare`."""
        self._rows.data[:] = values[self._places] * free[self._columns]
        return self._solver.prepare(self._rows.data[self._is_inner], free[self._unknowns])

    def around(self, preconditioner: Callable[[Floats], Floats], residual: Floats) -> Floats:
        own = residual[self._within]
        first = self._solver.solve(own)
        x = preconditioner(residual - self._rows.T @ first)
        x[self._within] += self._solver.solve(own - self._rows @ x)  # the first solve drops out of this sum
        return x


def _rows(pattern: Pattern, chosen: Indices) -> tuple[Pattern, Indices]:
    """These rows alone, and where each started."""
    starts, lengths = pattern.row_start[chosen].astype(np.int64), np.diff(pattern.row_start)[chosen]
    row_start = np.append(0, np.cumsum(lengths, dtype=np.int64)).astype(np.uint32)
    return Pattern(row_start, pattern.columns[_ranges(starts, lengths)]), starts


def _ranges(starts: Indices, lengths: Indices) -> Indices:
    """One after another."""
    ends = np.cumsum(lengths, dtype=np.int64)
    return np.repeat(starts - ends + lengths, lengths) + np.arange(ends[-1])


def _numbers(listed: Indices, size: int) -> Indices:
    """Each one's place in the list, or −1."""
    numbers = np.full(size, -1, dtype=np.int32)
    numbers[listed] = np.arange(len(listed))
    return numbers

"""An exact solve on a few nodes, before and after a preconditioner for the whole (multiplicative Schwarz).

Broken material in a closed crack is stiff in some directions and has almost no stiffness in others. Its soft motions
are neither smooth nor those of one node, so multigrid alone takes hundreds of iterations.
"""

from collections.abc import Callable

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, counting, listed
from at1sim.linalg.blocks import BlockMatrix, product
from at1sim.linalg.cholesky import Cholesky
from at1sim.linalg.dissection import Dissection, dissect_graph
from at1sim.linalg.pattern import Pattern, lower_pattern, restricted, widened


class Subdomain:
    def __init__(self, pattern: Pattern, whole: Dissection, points: Floats, chosen: Indices, components: int) -> None:
        """The subdomain is the `chosen` nodes, which ascend. Its solves change the residual at those `near` them."""
        is_chosen = np.zeros(len(points), dtype=bool)
        is_chosen[chosen] = True
        self.chosen, self._near = chosen, listed(widened(pattern, is_chosen, 1))
        self._branches = whole.branches(self._near)
        # The whole body's order would put all of a flat crack into one separator.
        inner = restricted(pattern, chosen)[0]
        tree = dissect_graph(inner.rows(), inner.columns, points[chosen])
        rows, columns = tree.rank[inner.rows()], tree.rank[inner.columns]
        self._lower, places = lower_pattern(rows, columns, len(chosen))
        self._entries = np.empty_like(places)
        self._entries[places] = counting(len(places))
        self._is_mirrored = (rows < columns)[self._entries]
        self._solver = Cholesky(self._lower, tree, components)

        def unknowns(nodes: Indices) -> Indices:
            return (components * nodes.astype(np.intp)[:, None] + np.arange(components)).ravel()

        self._own, self._around = unknowns(chosen[tree.order]), unknowns(self._near)
        self._own_around = unknowns(np.searchsorted(self._near, chosen[tree.order]))

    def prepare(self, matrix: BlockMatrix, free: Mask) -> bool:
        """As `LinearSolver.prepare`."""
        self._matrix, size = matrix.within(self._near), len(matrix.block)
        places = matrix.within(self.chosen).places[self._entries]
        blocks = matrix.values.take(places, axis=0).reshape(-1, size, size)
        blocks[self._is_mirrored] = blocks[self._is_mirrored].transpose(0, 2, 1)
        return self._solver.prepare(BlockMatrix.of(self._lower, blocks), free[self._own])

    def around(self, preconditioner: Callable[[Floats], Floats], residual: Floats) -> Floats:
        own, first, left = residual[self._own], np.zeros(len(self._around)), residual.copy()
        first[self._own_around] = self._solver.solve(own)
        left[self._around] -= product(self._matrix, first, self._branches)
        x = preconditioner(left)
        forces = product(self._matrix, x[self._around], self._branches)[self._own_around]
        x[self._own] += self._solver.solve(own - forces)  # the first solve drops out of this sum
        return x

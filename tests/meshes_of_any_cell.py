"""Spaces on every kind of cell, each beside the scikit-fem basis that its kernels must agree with."""

import numpy as np
from scipy.sparse import csr_array
from support import random_forest

from at1sim.fem.space import Space
from at1sim.fem.tabulation import plain_basis


class Twins:
    """A distorted mesh with hanging nodes."""

    def __init__(self, element, is_revolved=False):
        rounds, level = (2, 1) if element.endswith("hedron") else (3, 2)
        earlier, forest = (random_forest(element, 1, each, level, is_revolved) for each in (rounds - 1, rounds))
        assert len(forest.hanging)
        self.space, self.plain = Space(forest, Space(earlier)), plain_basis(forest.points, forest.cells)
        self.constraint = csr_array(np.column_stack([self.space.at_nodes(unit) for unit in np.eye(self.space.size)]))


def dense(pattern, values):
    return csr_array((values.copy(), pattern.columns.astype(int), pattern.row_start.astype(int))).toarray()

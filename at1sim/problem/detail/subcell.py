"""The material's variation inside each cell of one mesh, from the survey's leaves that the cell covers."""

from functools import cached_property

import numpy as np

from at1sim.arrays import Coefficient, Floats, Indices, Mask, over_columns
from at1sim.fem.tabulation import shape_values
from at1sim.mesh.forest import Forest
from at1sim.problem.detail.survey import Survey
from at1sim.problem.parameters import STIFFNESS

_UNIFORM = 1.001


class Subcell:
    """Arrays have a row for each cell. The stiffness appears only in ratios."""

    def __init__(self, survey: Survey, forest: Forest) -> None:
        self._survey, self._forest = survey, forest
        self._first = first = survey.forest.leaves_at(forest)
        self._areas = survey.forest.box_volumes
        finer_by = survey.forest.level[first] - forest.level
        self.is_too_coarse: Mask = finer_by > 0  # the data is rough in the cell, and smaller cells would see more
        self.parent_is_too_coarse: Mask = finer_by >= 0
        self._children = survey.forest.leaves_in_children(forest, self.is_too_coarse)
        self._spans = np.column_stack([first, first + 1])
        self._spans[self.is_too_coarse, 1] = self._children[:, -1]

    def averaged(self, name: str, sampled: Coefficient) -> Coefficient:
        """In a cell that is too coarse, each quadrature point takes the mean over its part of the cell.

        That is exact for layers along the load, which then need no refinement.
        """
        if name not in self._survey.keys or not self.is_too_coarse.any():
            return sampled
        spans = np.stack([self._children[:, :-1], self._children[:, 1:]], axis=-1).reshape(-1, 2)
        means = self._mean(self._survey.values[name].mean(axis=1), spans).reshape(-1, self._forest.children)
        if (cell := self._forest.cell).is_simplex:  # its corners share the inner children equally
            at_corners, inner = means[:, : cell.corners], means[:, cell.corners :]
            means = (cell.corners * at_corners + inner.sum(axis=1, keepdims=True)) / means.shape[1]
        values = np.array(sampled)
        values[self.is_too_coarse] = means[:, shape_values(self._forest.cell).argmax(axis=1)]
        return values

    @cached_property
    def ranges(self) -> dict[str, tuple[Floats, Floats]]:
        """The least and the greatest of each key that has a formula, as columns."""
        return {
            name: (_reduced(np.fmin, low, self._spans)[:, None], _reduced(np.fmax, high, self._spans)[:, None])
            for name, (low, high) in self._survey.ranges.items()
        }

    @cached_property
    def varies(self) -> Mask:
        return np.any([high > _UNIFORM * low for low, high in self.ranges.values()], axis=0).ravel()

    @cached_property
    def structure_tensor(self) -> Floats:
        """The mean of n nᵀ, where n is normal to the layers of stiffness. The identity if that is unknown."""
        identity = np.eye(self._forest.cell.dimension)
        if STIFFNESS not in self._survey.keys:
            return np.broadcast_to(identity, (len(self._first), *identity.shape))
        total = _reduced(np.add, self._survey.structure_tensor, self._spans)
        trace = np.trace(total, axis1=1, axis2=2)[:, None, None]
        return np.where(trace > 0, total / np.where(trace > 0, trace, 1), identity)

    def softening(self, stiffness: Coefficient) -> Coefficient:
        """The relative compliance across the layers that finer cells would add: Voigt over Reuss average, less 1."""
        if STIFFNESS not in self._survey.keys:
            return 0.0
        inverse = (1 / np.asarray(stiffness)).mean(axis=1)
        leaves, spans = (1 / self._survey.values[STIFFNESS]).mean(axis=1), self._spans[self.is_too_coarse]
        inverse[self.is_too_coarse] = self._mean(leaves, spans)
        return np.maximum(np.mean(stiffness, axis=1) * inverse - 1, 0)

    def contrasts(self, stiffness: Coefficient) -> tuple[Coefficient, Coefficient]:
        """In each cell, the mean stiffness over the least, and the greatest over the mean."""
        if STIFFNESS not in self._survey.keys:
            return 1.0, 1.0
        (low, high), values = self.ranges[STIFFNESS], np.asarray(stiffness)
        return over_columns(np.maximum, values / low), over_columns(np.maximum, high / values)

    def stiffness_errors(self) -> tuple[Coefficient, Coefficient]:
        """The finest cells' relative errors in the compliance across the layers and in the stiffness along them."""
        if STIFFNESS not in self._survey.keys:
            return 0.0, 0.0
        seen, (mean, inverse) = self._survey.values[STIFFNESS].mean(axis=1), self._survey.true_stiffness
        across = np.where(self._survey.unresolved, seen * inverse - 1, 0)
        along = self._mean(mean, self._spans) / self._mean(seen, self._spans) - 1
        return self._mean(across, self._spans), along

    def _mean(self, values: Floats, spans: Indices) -> Floats:
        return _reduced(np.add, values * self._areas, spans) / _reduced(np.add, self._areas, spans)


def _reduced(operation: np.ufunc, values: Floats, spans: Indices) -> Floats:
    """Reduce the rows in each (start, stop) span."""
    return operation.reduceat(np.concatenate([values, values[:1]]), spans.ravel())[::2]

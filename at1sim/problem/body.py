"""A problem on one mesh."""

from typing import Any

import numpy as np

from at1sim.arrays import Floats
from at1sim.fem.space import Space
from at1sim.mesh.forest import Forest
from at1sim.problem.loads import Supports
from at1sim.problem.materials import materials_at
from at1sim.problem.problem import Problem


class Body:
    space: Space

    def __init__(self, problem: Problem, forest: Forest, earlier: "Body | None" = None) -> None:
        """`earlier`, a body on a similar mesh, only saves time."""
        self.problem, self.case, self.forest = problem, problem.case, forest
        self.space = space = Space(forest, earlier.space if earlier else None)
        regions = {name: owner[forest.root] for name, owner in problem.regions.items()}
        self.materials = materials_at(self.case, regions, lambda: space.quadrature_points, space.basis.weights)
        self.supports = Supports(problem.conditions, space)

    def integral(self, density: Floats, factor: Any = 1.0) -> float:
        """∫ factor × density, where the factor is a number or varies like the density."""
        if np.ndim(factor):
            density, factor = density * factor, 1.0
        return float(factor * np.vdot(self.space.basis.weights, density))

    def spread(self, value: Any) -> Floats:
        """A number, or an array already, at every quadrature point."""
        return value if np.ndim(value) else np.full(self.space.basis.weights.shape, value)

    def cell_means(self, density: Any) -> Floats:
        weights = self.space.basis.weights
        return np.einsum("...q,...q", self.spread(density), weights) / (weights @ np.ones(weights.shape[1]))

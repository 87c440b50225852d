"""Integrals along straight edges."""

import numpy as np
import skfem
from skfem.quadrature import get_quadrature

from at1sim.arrays import Floats, Indices

_ELEMENT = skfem.ElementLineP1()
_ABSCISSAE, _WEIGHTS = get_quadrature(_ELEMENT.refdom, 3)
_SHAPES = np.array([_ELEMENT.lbasis(_ABSCISSAE, end)[0] for end in range(2)])  # (ends, points)


class EdgeRule:
    """Gauss points on the edges that join these pairs of nodes."""

    def __init__(self, points: Floats, ends: Indices) -> None:
        self.ends = ends
        self.points = _SHAPES.T @ points[ends]  # (edges, points, 2)
        self.weights = np.hypot(*(points[ends[:, 1]] - points[ends[:, 0]]).T)[:, None] * _WEIGHTS

    def interpolate(self, nodal: Floats) -> Floats:
        return nodal[self.ends] @ _SHAPES

    def forces(self, density: Floats) -> Floats:
        """∫ density v, for the two ends of each edge."""
        return (density * self.weights) @ _SHAPES.T

"""The energy release rate at a crack's tip, by the domain form of Rice's J integral.

Li, Shih and Needleman, Eng. Fract. Mech. 21, 1985. It holds for every law and split, and leaves out inertia.
"""

import numpy as np

from at1sim.arrays import Floats
from at1sim.fem import forms, vector_forms
from at1sim.solver.solution import Solution

_RADIUS = 6.0  # ξ, or cells if they are larger. The inner half of the domain holds the damage ahead of the tip
_STRAY = 1e-3  # of the radius


def domain_radius(solution: Solution, tip: Floats) -> float:
    body = solution.body
    cell = np.linalg.norm(body.space.centres - tip, axis=1).argmin()
    return _RADIUS * max(float(np.max(body.materials.intact_xi)), float(body.forest.sizes[cell]))


def j_integral(solution: Solution, tip: Floats, radius: float) -> Floats:
    """The vector J = ∫ (∇uᵀ σ − ψ I) ∇q, where q falls smoothly from 1 at half the radius to 0 at the radius.

    Its component along the crack is the energy release rate, if the faces are straight and free of load.
    """
    body, strain = solution.body, solution.strain
    space, physics = body.space, body.physics
    q = weight(body.forest.points[space.nodes], tip, radius)
    slope = forms.gradient(space.basis, q) * space.basis.weights
    cells = np.flatnonzero(np.ptp(q[space.basis.unknowns], axis=1))
    gradient = vector_forms.gradient(space.basis, strain.displacement.reshape(space.size, -1))[cells]
    stress, energy, slope = physics.stress(strain)[:, :, cells], physics.energy_density(strain)[cells], slope[:, cells]
    return np.einsum("cqik,ijcq,jcq->k", gradient, stress, slope) - np.einsum("cq,kcq->k", energy, slope)


def crosses_an_edge(solution: Solution, tip: Floats, radius: float, heading: Floats) -> bool:
    """Whether the domain meets an edge that does not run along the heading, which would add a term to J."""
    space = solution.body.space
    slope = forms.gradient(space.basis, weight(solution.body.forest.points[space.nodes], tip, radius))
    return abs(space.integral(np.tensordot(heading, slope, 1))) > _STRAY * radius


def weight(points: Floats, tip: Floats, radius: float) -> Floats:
    """q."""
    share = np.clip(2 - 2 * np.linalg.norm(points - tip, axis=-1) / radius, 0, 1)
    return share**2 * (3 - 2 * share)

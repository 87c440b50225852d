"""Quadric surfaces fitted to the nodes of small stencils, by least squares.

Over a tangent plane with the coordinates u and the height w, each is w = c + g·u + (uᵀK u + κ w²)/2, where κ is the
mean of the principal curvatures weighted by their squares. So planes, spheres and circular cylinders are met exactly,
with no more unknowns than a paraboloid has.
"""

from dataclasses import dataclass

import numpy as np

from at1sim.arrays import Floats, Indices, Mask

_ITERATIONS = 12
_RIDGE = 1e-7  # so that a curvature that the nodes leave open is 0


@dataclass(frozen=True, eq=False)
class Quadrics:
    normals: Floats  # at each node of each stencil, of either sign
    errors: Floats  # the root mean square distance from each quadric to its nodes, over the stencil's radius


def fitted(
    stencils: Indices, points: Floats, normals: Floats, bending: Floats, is_ruled: Mask, tapered: bool
) -> Quadrics:
    """`stencils` ascends, and says whose each point is. The other arguments have a row for each stencil.

    The first guesses are `normals`, and `bending`, a tensor that is large in the directions in which the normal turns.
    A ruled quadric is straight across those. A tapered one has terms in u w too, and so fits a cone closely.
    """
    starts, counts = np.unique(stencils, return_index=True, return_counts=True)[1:]

    def mean(values: Floats) -> Floats:
        return (np.add.reduceat(values, starts).T / counts).T

    points = points - mean(points)[stencils]
    points /= np.sqrt(mean((points**2).sum(axis=1)))[stencils, None]
    for _ in range(_ITERATIONS):
        frames = _frames(normals)
        u, v, w = np.einsum("pij,pj->ip", frames[stencils], points)
        bending = frames[:, :2] @ bending @ frames[:, :2].transpose(0, 2, 1) + np.finfo(float).eps ** 2 * np.eye(2)
        shares = bending.reshape(-1, 4)[:, [0, 1, 3]] * [1, 2, 1] / np.trace(bending, axis1=1, axis2=2)[:, None]
        squares = np.column_stack([u * u, 2 * u * v, v * v]) + shares[stencils] * w[:, None] ** 2
        terms = np.column_stack([np.ones(len(u)), u, v, squares / 2, tapered * u * w, tapered * v * w])
        matrices = np.stack([mean(terms * term[:, None]) for term in terms.T], axis=1)
        lesser = ([1, 0, 1] - shares) * is_ruled[:, None]  # gives the lesser principal curvature
        matrices[:, 3:6, 3:6] += lesser[:, :, None] * lesser[:, None]
        matrices += _RIDGE * np.diag([0, 0, 0, 1, 2, 1, 1, 1])
        found = np.linalg.solve(matrices, mean(terms * w[:, None])[..., None])[..., 0]
        curvatures = found[:, [3, 4, 4, 5]].reshape(-1, 2, 2)
        along = curvatures @ frames[:, :2]
        bending = along.transpose(0, 2, 1) @ along
        slopes = frames[:, 2] - np.einsum("si,sij->sj", found[:, 1:3], frames[:, :2])
        normals = unit(slopes)
    kappa = (shares * found[:, 3:6]).sum(axis=1)[stencils]
    gradients = slopes[stencils] - (kappa * w)[:, None] * frames[stencils, 2]
    tapers = np.einsum("si,sij->sj", found[:, 6:], frames[:, :2])[stencils]
    gradients -= w[:, None] * tapers + (tapers * points).sum(axis=1, keepdims=True) * frames[stencils, 2]
    gradients -= u[:, None] * along[stencils, 0] + v[:, None] * along[stencils, 1]
    return Quadrics(unit(gradients), np.sqrt(mean((w - (terms * found[stencils]).sum(axis=1)) ** 2)))


def unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), np.finfo(float).tiny)


def _frames(normals: Floats) -> Floats:
    """Two tangents and the normal, as rows."""
    first = unit(np.cross(normals, np.eye(3)[abs(normals).argmin(axis=1)]))
    return np.stack([first, np.cross(normals, first), normals], axis=1)

"""Breaking the symmetry of a crack that is centred on a mesh line.

Such a crack is a saddle of the energy: the minimum has one row of cells broken, on either side. Round-off would leave
the saddle at an arbitrary step, so each step's first update of φ is tilted slightly towards one face.
"""

import numpy as np

from at1sim.arrays import Coefficient, Floats, listed, over_columns
from at1sim.fem import forms
from at1sim.linalg.reductions import added, anywhere, greatest
from at1sim.solver.solution import Solution

_SIZE = 0.01  # of each node's distance from its nearer bound
_FLAT = 0.99  # the median update over the greatest, in a zone that softens uniformly
_ROUND_OFF = 1e-8


def perturbed(phase: Floats, solution: Solution) -> Floats:
    """`phase` is the update that `solution` has given."""
    bounds, halo = solution.bounds, solution.body.space.halo
    room = np.minimum(bounds.upper - phase, phase - bounds.lower)
    # A uniform zone has no faces yet.
    if not anywhere(room) or np.median(halo.rows(room, room > 0)) > _FLAT * greatest(room):
        return phase
    faces, weights = _faces(solution, room), room / halo.total(room)
    side = faces - halo.dot(faces, weights)
    spread = np.sqrt(halo.dot(side**2, weights))
    if spread <= _ROUND_OFF * greatest(abs(faces)):  # the moving nodes lie on neither face
        return phase
    return bounds.clip(phase + _SIZE * room * np.tanh(side / spread))


def _faces(solution: Solution, room: Floats) -> Floats:
    """At the nodes with `room`, a field that tells a crack's faces apart, whatever the units, axes or numbering."""
    body, displacement = solution.body, solution.deformation.displacement
    if not body.elasticity.kinematics.is_vectorial:
        return displacement[:, 0]
    # A cohesive crack can open all along at once, with no rotation. Along a curved front the rotation's axis turns.
    if body.phase_field.functional.is_cohesive or displacement.shape[1] == 3:
        softened = 1 - solution.crack.degradation
        return displacement @ opening_direction(solution, softened if anywhere(softened) else 1.0)
    # The rotation is opposite on the two faces of a crack that opens.
    space = body.space
    cells = listed(over_columns(np.logical_or, (room > 0).take(space.basis.unknowns)))
    gradient, spin = forms.gradient(space.basis.within(cells), displacement), np.zeros(space.basis.weights.shape)
    spin[cells] = gradient[..., 1, 0] - gradient[..., 0, 1]
    rotation = forms.load_vector(space, spin) / forms.load_vector(space, 1.0)
    return rotation * (greatest(abs(rotation)) > _ROUND_OFF * greatest(abs(gradient)))


def opening_direction(solution: Solution, weights: Coefficient) -> Floats:
    """The direction of the greatest strain, on a weighted mean over the quadrature points."""
    weights = solution.body.space.spread(weights)
    cells = listed(over_columns(np.logical_or, weights != 0) & solution.body.partition.is_own_cell)
    basis = solution.body.space.basis.within(cells)
    gradient = forms.gradient(basis, solution.deformation.displacement)
    mean = added(np.tensordot(weights[cells] * basis.weights, gradient))
    strain = mean + mean.T if solution.body.elasticity.kinematics.is_vectorial else mean.T @ mean
    return np.linalg.eigh(strain)[1][:, -1]

"""The energy release rate at a crack's tip, by the domain form of Rice's J integral.

Li, Shih and Needleman, Eng. Fract. Mech. 21, 1985. It holds for every law and split.
"""

import numpy as np

from at1sim.arrays import Floats, over_columns
from at1sim.fem import forms
from at1sim.linalg.reductions import added, at_greatest, greatest
from at1sim.mesh.measures import side_vectors
from at1sim.model.kinematics import ZZ
from at1sim.solver.solution import Solution

_RADIUS = 6.0  # ξ, or cells if they are larger. The inner half of the domain holds the damage ahead of the tip
_PARALLEL = 0.1  # a sine, which takes in the faces of a thin notch


def domain_radius(solution: Solution, tip: Floats) -> float:
    body = solution.body
    _, size = at_greatest(-np.linalg.norm(body.space.centres - tip, axis=1), body.forest.sizes)
    return _RADIUS * max(greatest(body.properties.intact_xi), float(size))


def j_integral(solution: Solution, tip: Floats, radius: float, front: Floats | None = None) -> Floats:
    """The vector J = ∫ (∇uᵀ σ − ψ I) ∇q − q ∇uᵀ f, where q falls smoothly from 1 at half the radius to 0 at the radius.

    f is the force that the stress balances: the loads on the faces, less any inertia. J's component along the crack is
    the energy release rate, if the faces are straight. In a solid it is the mean, weighted by q, along the `front`,
    which is given by the ends of its edges. With axial symmetry, a ring that widens adds (σθθ εθθ − ψ) q/x.
    """
    body, deformation, space = solution.body, solution.deformation, solution.body.space
    q = _plateau(space.points - tip, radius)
    cells = np.flatnonzero(over_columns(np.logical_or, (q > 0)[space.basis.unknowns]) & space.partition.is_own_cell)
    basis = space.basis.within(cells)
    gradient, stress = forms.gradient(basis, deformation.displacement), body.elasticity.flux(deformation, cells)
    slope, energy = forms.gradient(basis, q) * basis.weights[..., None], body.elasticity.energy_density(deformation)
    release = np.einsum("cqik,ijcq,cqj->k", gradient, stress, slope) - np.einsum("cq,cqk->k", energy[cells], slope)
    areas = forms.load_vector(space, 1.0)
    forces = body.elasticity.internal_forces(body.elasticity.state_of(deformation), q > 0) * ~body.supports.is_fixed
    density = [forms.value(basis, part * q / np.where(q > 0, areas, 1)) for part in forces.T]
    release -= np.einsum("cqik,icq,cq->k", gradient, density, basis.weights)
    if body.forest.specimen.is_revolved:
        hoop = forms.value(basis, np.ascontiguousarray(deformation.displacement[:, 0])) * basis.curvatures
        excess = body.elasticity.stresses(deformation, (ZZ,), cells)[0] * hoop - energy[cells]
        release[0] += np.vdot(excess * forms.value(basis, q) * basis.curvatures, basis.weights)
    release = added(release)
    if front is None:
        return release / body.forest.specimen.depth_at(tip)
    along = front[:, 1] - front[:, 0]
    samples = front[:, :1] + np.linspace(0.05, 0.95, 10)[:, None] * along[:, None]
    return release / (_plateau(samples - tip, radius).mean(axis=1) @ np.linalg.norm(along, axis=1))


def _plateau(offsets: Floats, radius: float) -> Floats:
    ramp = np.clip(2 - 2 * np.linalg.norm(offsets, axis=-1) / radius, 0, 1)
    return ramp**2 * (3 - 2 * ramp)


def transverse_sides(solution: Solution, direction: Floats) -> Floats:
    """The corners of the boundary's sides that the crack does not advance along. In J's domain they add a term."""
    forest = solution.body.partition.whole
    normals = side_vectors(corners := forest.points[forest.boundary_sides])
    return corners[abs(normals @ direction) > _PARALLEL * np.linalg.norm(normals, axis=1)].reshape(-1, len(direction))

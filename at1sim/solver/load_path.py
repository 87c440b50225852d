"""Whether a crack has cut the path that the load takes through the body."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, over_columns
from at1sim.fem.space import Space
from at1sim.problem.main_grip import MainGrip
from at1sim.problem.rigid import rigid_motions
from at1sim.solver.solution import Solution

_DIFFERENT_GRIPS = 0.05  # of the misfit of all prescribed displacements
_STRAINED_GRIP = 0.5
_LOOSE_FORCE = 0.01  # of all the forces
_ROUND_OFF = 1e-12
CRACKED_PHASE = 0.5  # a cell counts as cracked where φ is under this
OPEN_PHASE = 0.1  # and the crack as fully formed


def is_cut(solution: Solution, is_cracked: Mask) -> bool:
    """Whether the body can no longer carry its load once the cracked cells, unless elastic, are removed.

    That is so if each connected component can follow its grips as a rigid body, or if the forces on a component are not
    balanced by its supports.
    """
    body, load, space = solution.body, solution.load, solution.body.space
    kept = space.unknowns[~is_cracked | (space.cell_means(body.properties.breakable) == 0)]
    is_whole = np.zeros(space.size, dtype=bool)
    is_whole[kept] = True
    # From here on, only the nodes that are held or loaded matter.
    chosen = over_columns(np.logical_or, body.supports.is_fixed | (load.force != 0))
    gathered = partial(space.halo.rows, chosen=chosen)
    piece, is_fixed, is_whole = map(gathered, (space.components(kept), body.supports.is_fixed, is_whole))
    motions = rigid_motions(gathered(space.points), is_fixed.shape[1], body.forest.specimen)
    force = gathered(load.force) * ~is_fixed
    if total := abs(force).sum():
        # A crack that starts from a loaded face takes a few of its nodes, and leaves the rest of the load its path.
        counted = force if abs(force[~is_whole]).sum() > total / 2 else force * is_whole[:, None]
        if counted.any() and _unbalanced_force(piece, motions, is_fixed, counted) > _LOOSE_FORCE * total:
            return True
    (node, component), whole = np.nonzero(is_fixed), gathered(space.components(space.unknowns))
    grip = np.column_stack([gathered(_grip_labels(space, column)) for column in body.supports.owner.T])[is_fixed]
    grip = grip * is_fixed.shape[1] + component
    return any(
        _is_rigid_motion(gathered(each)[is_fixed], motions[is_fixed], grip, whole[node], piece[node])
        for each in _displacement_patterns(solution)
    )


def _displacement_patterns(solution: Solution) -> Iterator[Floats]:
    """The prescribed displacements. Unless in anti-plane shear, also their change since t = 0, and the main grip's."""
    body, supports, load = solution.body, solution.body.supports, solution.load
    yield load.displacement
    if body.main_load.is_displacement and body.elasticity.kinematics.is_vectorial:
        changes = np.zeros(supports.owner.shape)
        for number, (condition, points) in enumerate(supports.points.items()):
            if condition.displacement:
                supports.put(moved := np.zeros(changes.shape), condition, MainGrip(condition).travel(points, load.t))
                changes += moved * (supports.owner == number)
        yield changes
        yield changes * (supports.owner == [*supports.points, None].index(body.main_load.condition))


def _is_rigid_motion(values: Floats, motions: Floats, grip: Indices, whole: Indices, piece: Indices) -> bool:
    """Whether Dirichlet values that strained the whole body are a rigid motion of each of its pieces."""

    def segments(label: Indices) -> Indices:
        return np.unique(label * (grip.max() + 1) + grip, return_inverse=True)[1]

    def misfit(label: Indices, values: Floats) -> float:
        weights = 1 / np.bincount(member := segments(label))[member]  # each grip counts alike
        return float(abs(values - _nearest_rigid(label, motions, values, weights)).max())

    def rigid_part(label: Indices) -> Floats:
        return _nearest_rigid(segments(label), motions, values, np.ones(len(values)))

    if (scale := misfit(whole, values)) <= _ROUND_OFF * abs(values).max():
        return False
    if misfit(whole, rigid_part(whole)) > _DIFFERENT_GRIPS * scale:
        return misfit(piece, rigid_part(piece)) <= _DIFFERENT_GRIPS * scale
    return misfit(piece, values) <= _STRAINED_GRIP * scale  # one grip strains the body by its own shape


def _grip_labels(space: Space, owner: Indices) -> Indices:
    """Label each connected segment of each boundary condition."""
    unknowns = space.unknowns
    near = (owner[unknowns] >= 0).any(axis=1)
    pairs = unknowns[near][:, np.column_stack(np.triu_indices(unknowns.shape[1], 1))].reshape(-1, 2)
    return space.components(pairs[owner[pairs[:, 0]] == owner[pairs[:, 1]]])


def _nearest_rigid(label: Indices, motions: Floats, values: Floats, weights: Floats) -> Floats:
    """The least-squares fit of a rigid motion to the values of each label."""
    labels, member = np.unique(label, return_inverse=True)
    moments = np.zeros((len(labels), motions.shape[1]))
    np.add.at(moments, member, (weights * values)[:, None] * motions)
    inverse = np.linalg.pinv(_gram_matrices(member, motions, weights, len(labels)), _ROUND_OFF, hermitian=True)
    return np.einsum("nk,nk->n", motions, np.einsum("pkl,pl->pk", inverse, moments)[member])


def _unbalanced_force(piece: Indices, motions: Floats, is_fixed: Mask, force: Floats) -> float:
    """The net forces and moments on all the pieces that their supports cannot take."""
    node = np.nonzero(is_fixed)[0]
    net = np.column_stack([np.bincount(piece, part) for part in np.einsum("nc,nck->kn", force, motions)])
    constraints = _gram_matrices(piece[node], motions[is_fixed], np.ones(len(node)), len(net))[net.any(axis=1)]
    net = net[net.any(axis=1)]
    taken = np.einsum("pkl,pl->pk", constraints @ np.linalg.pinv(constraints, _ROUND_OFF, hermitian=True), net)
    return float(abs(net - taken).sum())


def _gram_matrices(label: Indices, motions: Floats, weights: Floats, count: int) -> Floats:
    products = np.zeros((count, motions.shape[1], motions.shape[1]))
    np.add.at(products, label, np.einsum("n,nk,nl->nkl", weights, motions, motions))
    return products

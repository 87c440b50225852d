"""Boundary values that vary inside an edge or a face."""

import numpy as np

from at1sim.arrays import Floats, Mask
from at1sim.fem.tabulation import side_rule
from at1sim.mesh.patches import shape_of, subdivided
from at1sim.problem.detail.probing import Samples, is_rough
from at1sim.problem.quantities import Given, place_and_step

_MESH_TOLERANCE = 1e-2
_QUADRATURE_TOLERANCE = 1e-3
_ROUND_OFF = 1e-12
_MAX_BISECTIONS = 24
_MAX_PIECES = 50_000


def needs_finer_cells(given: Given, patches: Floats, t: float) -> Mask:
    """The patches on which a boundary value is rough. The tolerance is relative to its range, not its size."""
    seen = Samples.of(given, patches, t)
    low, high = np.fmin.reduce(seen.least, initial=np.inf), np.fmax.reduce(seen.greatest, initial=-np.inf)
    return is_rough(given, patches, seen, _MESH_TOLERANCE * (high - low) + _ROUND_OFF * max(-low, high), t)


def nodal_integrals(given: Given, sides: Floats, is_revolved: bool, t: float) -> Floats:
    """∫ given v for the corners of each side, by adaptive quadrature: a side is subdivided where it is rough."""
    integrals, side, scale = np.zeros(sides.shape[:2]), np.arange(len(sides)), 0.0
    unit = np.eye(sides.shape[1])
    shares: Floats = np.broadcast_to(unit, (len(sides), *unit.shape))  # of a side's corners, in those of each piece
    for depth in range(_MAX_BISECTIONS + 1):
        patches, rough = shares @ sides[side], np.zeros(len(side), dtype=bool)
        if given.varies_in_space and depth < _MAX_BISECTIONS and len(side) < _MAX_PIECES:
            seen = Samples.of(given, patches, t)
            scale = np.fmax.reduce([scale, *map(np.fmax.reduce, (-seen.least, seen.greatest))])
            rough = is_rough(given, patches, seen, _QUADRATURE_TOLERANCE * scale, t)
        shapes, vectors = weighted_normals(patches[~rough], is_revolved)
        forces = given.at(shapes @ patches[~rough], t) * np.linalg.norm(vectors, axis=2)
        np.add.at(integrals, side[~rough], np.einsum("sq,sqn->sn", forces, shapes @ shares[~rough]))
        if not rough.any():
            break
        shares = subdivided(shares[rough])
        side = np.repeat(side[rough], len(shares) // rough.sum())
    return integrals


def weighted_normals(sides: Floats, is_revolved: bool) -> tuple[Floats, Floats]:
    """The shape functions at the quadrature points, and the outward normals there times the points' areas."""
    (shapes, slopes, weights), places = side_rule(shape_of(sides)), place_and_step(sides)[0]
    tangents = np.einsum("kqn,snj->ksqj", slopes, places - places[:, :1])
    vectors = np.cross(*tangents) if len(tangents) == 2 else tangents[0, ..., ::-1] * [1, -1]
    return shapes, vectors * weights[:, None] * (2 * np.pi * shapes @ places[..., :1] if is_revolved else 1)

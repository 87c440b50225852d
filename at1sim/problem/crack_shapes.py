"""The entries of `cracks`, each as a segment in the plane or as a flat polygon in a solid."""

import numpy as np

from at1sim.arrays import Floats
from at1sim.case.sections import Case, InitialCrack
from at1sim.mesh.cutting import crack_vector
from at1sim.mesh.specimen import Specimen, cross

_DISC_CORNERS = 128  # the polygon then lies within 0.03% of the radius
_FLAT = 1e-3  # of a polygon's size, which allows for typed digits


def crack_shapes(case: Case, specimen: Specimen) -> tuple[Floats, ...]:
    """The corners of each, as (corners, coordinates). Raises InputError if one has no such shape."""
    shapes = []
    for number, crack in enumerate(case.cracks, start=1):
        try:
            shapes.append(_corners(crack, specimen))
        except ValueError as error:
            raise case.source.error(f"cracks.{number}", str(error)) from None
    return tuple(shapes)


def _corners(crack: InitialCrack, specimen: Specimen) -> Floats:
    if crack.corners:
        return _polygon(np.array(crack.corners, dtype=float))
    if crack.radius:
        return _disc(np.array(crack.centre, dtype=float), crack.radius, np.array(crack.normal, dtype=float))
    ends = np.array([crack.start, crack.end], dtype=float)
    if ends.shape[1] == 3:
        return _rectangle(*ends)
    if specimen.cell.dimension == 2:
        return ends
    back, front = specimen.points[:, 2].min(), specimen.points[:, 2].max()
    return np.column_stack([ends[[0, 0, 1, 1]], [back, front, front, back]])


def _rectangle(start: Floats, end: Floats) -> Floats:
    if len(flat := np.flatnonzero(start == end)) != 1:
        raise ValueError(
            "in a solid, `from` and `to` are opposite corners of a rectangle, so they must share just one coordinate. "
            "For a slanted crack, give `corners`"
        )
    low, (first, second) = np.minimum(start, end), np.roll(np.diag(abs(end - start)), -flat[0], axis=0)[1:]
    return np.array([low, low + first, low + first + second, low + second])


def _disc(centre: Floats, radius: float, normal: Floats) -> Floats:
    if not normal.any():
        raise ValueError("the `normal` is zero, so it gives the disc no direction")
    first = np.cross(normal, np.eye(3)[abs(normal).argmin()])
    axes = np.array([each / np.linalg.norm(each) for each in (first, np.cross(normal, first))])
    angles = np.arange(_DISC_CORNERS) * 2 * np.pi / _DISC_CORNERS
    return centre + radius * np.column_stack([np.cos(angles), np.sin(angles)]) @ axes


def _polygon(corners: Floats) -> Floats:
    corners = corners[(corners != np.roll(corners, -1, axis=0)).any(axis=1)]  # the first may be repeated at the end
    if len(corners) < 3:
        raise ValueError("the polygon has no area: it needs three different corners")
    offsets = corners - corners.mean(axis=0)
    _, spreads, axes = np.linalg.svd(offsets)
    if spreads[1] <= 1e-9 * spreads[0]:
        raise ValueError("the polygon has no area: its corners lie on one line")
    heights = offsets @ axes[2]
    if abs(heights).max() > _FLAT * np.linalg.norm(offsets, axis=1).max():
        raise ValueError(
            f"the polygon is not flat: its corners lie up to {abs(heights).max():.3g} off one plane. "
            "Give it as several flat ones, such as triangles"
        )
    if _crosses_itself(offsets @ axes[:2].T) or not crack_vector(corners).any():
        raise ValueError("the polygon crosses itself. List its corners in their order round it")
    return corners - heights[:, None] * axes[2]


def _crosses_itself(start: Floats) -> bool:
    end = np.roll(start, -1, axis=0)
    first, last = (cross((end - start)[:, None], each - start[:, None]) for each in (start, end))
    straddles = first * last < -((1e-9 * abs(first).max()) ** 2)
    return bool((straddles & straddles.T).any())

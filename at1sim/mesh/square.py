"""The edge-crack specimen: a unit square, slit along x = 0.5 from the top."""

import numpy as np

from at1sim.mesh.specimen import Group, Specimen, side_ends


def slit_square(level: int, element: str = "quad", slit: float = 0.5) -> Specimen:
    n = 2**level
    ticks = np.linspace(0, 1, n + 1)
    grid = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    node = np.arange(len(grid)).reshape(n + 1, n + 1)
    cells = np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]], axis=-1).reshape(-1, 4)

    face = node[n + 1 - round(slit * n) :, n // 2]
    twin = np.arange(len(grid))
    twin[face] = len(grid) + np.arange(len(face))
    is_right = np.arange(n * n) % n >= n // 2
    cells[is_right] = twin[cells[is_right]]
    points = np.vstack([grid, grid[face]])
    if element == "triangle":
        # The diagonals mirror about the slit, so that the mesh pushes the crack to neither side.
        halves = np.where(is_right[:, None], cells[:, [0, 1, 2, 0, 2, 3]], cells[:, [0, 1, 3, 1, 2, 3]])
        cells, is_right = halves.reshape(-1, 3), np.repeat(is_right, 2)

    start, end = side_ends(cells).T
    x, y = ((points[start, axis] + points[end, axis]) / 2 for axis in (0, 1))
    is_right = np.repeat(is_right, cells.shape[1])
    named = {
        "top_left": (y == 1) & ~is_right,
        "top_right": (y == 1) & is_right,
        "top": y == 1,
        "bottom": y == 0,
        "left": x == 0,
        "right": x == 1,
        "slit": (x == 0.5) & (y > 1 - slit),
    }
    return Specimen(points, cells, {name: Group(sides=np.flatnonzero(on)) for name, on in named.items()})

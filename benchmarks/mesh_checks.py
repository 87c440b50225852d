"""How the time to check a mesh, and to read it, grows up to a million cells."""

import tempfile
import time
from pathlib import Path

import meshio
import numpy as np

from at1sim.mesh.formats.conversion import specimen_from
from at1sim.mesh.formats.files import read_mesh
from at1sim.mesh.formats.raw import RawMesh
from at1sim.mesh.formats.solids import COLLAPSED
from at1sim.mesh.rectangle import slit_rectangle, slit_square
from benchmarks.studies import table

LEVELS = (8, 9, 10)


def square(level):
    mesh = slit_square(level)
    return mesh.points, mesh.cells


def graded(level):
    points, cells = square(level)
    return (points**2 * [1000, 1]) @ [[0.8, 0.6], [-0.6, 0.8]] + 1e3, cells


def perforated(level):
    """A hole in every fourth place, so that half of the edges are on the boundary."""
    points, cells = square(level)
    column, row = (points[cells].mean(axis=1) * 2**level).astype(int).T
    return points, cells[(column % 2 == 0) | (row % 2 == 0)]


def box(level):
    """With a slit, and with as many tetrahedra as the square has cells."""
    count = 2 * round((4**level / 6) ** (1 / 3) / 2)
    slit = (0, count // 2, 0), (count // 2, count // 2, count)
    mesh = slit_rectangle((1, 1, 1), (count,) * 3, [slit], "tetrahedron")
    return mesh.points, mesh.cells[:, COLLAPSED[4]]


def turned_plate(level):
    points, cells = box(level)
    return (points**2 * [100, 10, 1]) @ np.linalg.qr(np.vander([1, 2, 3]))[0], cells


def seconds(action, *arguments):
    began = time.process_time()
    action(*arguments)
    return time.process_time() - began


def reading(name, make=square, **options):
    def measure(level):
        points, cells = make(level)
        with tempfile.TemporaryDirectory() as folder:
            tags = {f"gmsh:{kind}": [np.ones(len(cells), dtype=int)] for kind in ("physical", "geometrical")}
            block = ("quad", cells) if make is square else ("tetra", cells[:, [0, 1, 2, 4]])
            mesh = meshio.Mesh(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), [block], cell_data=tags)
            mesh.write(Path(folder, name), **options)
            return seconds(read_mesh, Path(folder, name))

    return measure


def checking(make):
    def measure(level):
        points, cells = make(level)
        return seconds(specimen_from, RawMesh(points, [cells]))

    return measure


if __name__ == "__main__":
    measures = {
        "checks: the slit square": checking(square),
        "checks: graded, stretched 1000 times and turned": checking(graded),
        "checks: a hole in every fourth place": checking(perforated),
        "reading and checks: Gmsh 2.2 text": reading("a.msh", file_format="gmsh22", binary=False),
        "reading and checks: VTU": reading("a.vtu"),
        "checks: tetrahedra, a slit cube": checking(box),
        "checks: tetrahedra, graded, stretched 100 times and turned": checking(turned_plate),
        "reading and checks: tetrahedra, Gmsh 2.2 text": reading("a.msh", box, file_format="gmsh22", binary=False),
    }
    rows = []
    for name, measure in measures.items():
        measure(3)  # loads the modules
        times = [measure(level) for level in LEVELS]
        exponent = np.log(times[-1] / times[0]) / np.log(4 ** (LEVELS[-1] - LEVELS[0]))
        rows.append([name, *(f"{each:.2f}" for each in times), f"N^{exponent:.2f}"])
    table(["processor seconds", *(f"{2**level}²" for level in LEVELS), "growth"], rows)

"""The solids that `make bench` times, beyond those that have a reference table."""

import shutil
import subprocess
from itertools import product

import numpy as np

from benchmarks.dynamic_references import dynamic_case
from benchmarks.inputs import write_mesh
from benchmarks.references import fixed
from benchmarks.solid_references import FREE, block, extruded
from benchmarks.studies import RUNS

OUT = RUNS / "bench"
_NOTCHED_CUBE = """
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Box(2) = {0, 0.5 - WIDTH / 2, 0, 0.5, WIDTH, 0.5};
BooleanDifference{ Volume{1}; Delete; }{ Volume{2}; Delete; }
Mesh.MeshSizeMin = SIZE;
Mesh.MeshSizeMax = SIZE;
"""


def corner_crack(cells: int, levels: int = 0, xi: float | None = None) -> dict:
    """ξ is two of the finest cells, unless it is given."""
    case = block(cells=cells, xi=xi or 2 / (cells * 2**levels))
    return case | {"amr": {"levels": levels}, "loading": case["loading"] | {"steps": 18}}


def sheared_block() -> dict:
    """The case of the table `solid_shear_24`."""
    case = block("shear", 24, 1 / 12, split="volumetric", dt=1e-3)
    return case | {"loading": case["loading"] | {"steps": 16}}


def pulled_suddenly(cells: int) -> dict:
    """The corner crack with inertia. Waves cross the cube about eight times."""
    case = corner_crack(cells)
    case["mechanics"]["inertia"], case["material"]["density"] = True, 210
    case["boundaries"][1]["displacement"] = [0, "1.2e-3 * t", 0]
    return case | {"loading": {"dt": 1, "steps": 7}}


def branching_slab() -> dict:
    """The glass plate of `branching_coarse`, 4 mm thick, in 200 × 80 × 8 cells."""
    return extruded(dynamic_case("branching_coarse"), 4, 8) | {"output": {"formats": []}}


def pore(cells: int = 48, steps: int = 150) -> dict:
    """A 100 mm cube of concrete with a spherical pore of 40 mm, pulled until it has parted."""
    case = {
        "mesh": _voxels("pore", cells, 100, lambda centres: np.linalg.norm(centres - 50, axis=1) > 20),
        "mechanics": {"split": "spectral"},
        "material": {"model": "PF-CZM", "E": 30000, "nu": 0.2, "Gc": 0.1, "strength": 3},
        "xi": fixed(300 / cells),
        "loading": {"dt": 0.08 / steps, "steps": steps},
        "output": {"formats": []},
    }
    grips = [
        {"where": "y == 0", "displacement": [FREE, 0, FREE]},
        {"where": "y == 100", "displacement": [FREE, "t", FREE]},
    ]
    rollers = [
        {"where": "x == 0", "displacement": [0, FREE, FREE]},
        {"where": "z == 0", "displacement": [FREE, FREE, 0]},
    ]
    return case | {"boundaries": grips + rollers}


def notched_cubes(cells: int = 32) -> tuple[dict, dict] | None:
    """The corner crack as a notch two cells wide, in hexahedra and in about as many nodes of Gmsh's tetrahedra."""
    if not shutil.which("gmsh"):
        return None
    voxels = _voxels(
        "notched", cells, 1, lambda c: (c[:, 0] > 0.5) | (abs(c[:, 1] - 0.5) > 1 / cells) | (c[:, 2] > 0.5)
    )
    (OUT / "notched.geo").write_text(f"WIDTH = {2 / cells}; SIZE = {0.915 / cells};{_NOTCHED_CUBE}", encoding="utf-8")
    subprocess.run(["gmsh", "-3", "-bin", str(OUT / "notched.geo")], check=True, capture_output=True)
    grips = [{"where": "y == 0", "displacement": [0, 0, 0]}, {"where": "y == 1", "displacement": [0, "t", 0]}]
    case = corner_crack(cells) | {"boundaries": grips}
    return case | {"mesh": voxels}, case | {"mesh": {"file": str(OUT / "notched.msh")}}


def _voxels(name: str, cells: int, side: float, is_solid) -> dict:
    """The cells of a cube's grid whose centres are in the body, as a mesh file."""
    points = np.array(list(product(np.linspace(0, side, cells + 1), repeat=3)))
    number = np.arange(len(points)).reshape([cells + 1] * 3)
    corners = [(i, j, k) for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    hexahedra = np.column_stack([number[i:, j:, k:][:cells, :cells, :cells].ravel() for i, j, k in corners])
    used, hexahedra = np.unique(hexahedra[is_solid(points[hexahedra].mean(axis=1))], return_inverse=True)
    OUT.mkdir(parents=True, exist_ok=True)
    return write_mesh(OUT / f"{name}_{cells}.vtu", points[used], hexahedra.reshape(-1, 8))

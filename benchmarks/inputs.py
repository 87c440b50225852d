"""The command under study, and writing the files that it reads."""

import sys
from pathlib import Path

import meshio
import numpy as np
import yaml

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "at1sim"]


def write_case(path, case):
    path.write_text(yaml.safe_dump(case), encoding="utf-8")
    return path


def write_mesh(path, points, cells, **data):
    points = np.column_stack([points, np.zeros((len(points), 3 - points.shape[1]))])
    kind = {3: "triangle", 4: "quad", 8: "hexahedron"}[cells.shape[1]]
    meshio.write(path, meshio.Mesh(points, [(kind, cells)], **data))
    return {"file": str(path)}

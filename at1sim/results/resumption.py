"""Whether a case may carry on from what a folder holds."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
import yaml

from at1sim.case.reader import build_case
from at1sim.case.sections import Case
from at1sim.case.writer import flatten, to_data
from at1sim.errors import InputError
from at1sim.mesh.formats.stored import read_stored
from at1sim.mesh.specimen import Curves, Group, Specimen, group_name
from at1sim.results import checkpoint, folder, history, tables
from at1sim.results.checkpoint import Checkpoint

# These cannot change a step that is done. The load path and the mesh are compared by their content.
_MAY_CHANGE = (
    "output.", "solver.max_iterations", "solver.linear", "amr.max_nodes", "loading.stop_when_broken",
    "loading.steps", "loading.dt", "loading.times", "loading.until", "mesh.file", "mesh.tags",
)  # fmt: skip


def checkpoint_for(
    path: Path, case: Case, specimen: Specimen, load_conflicts: Callable[[list[float]], dict[str, str]]
) -> Checkpoint | None:
    """The folder's checkpoint, if it has one. Raises InputError if it belongs to other physics or other loads."""
    if not (path / folder.CHECKPOINT).exists():
        if tables.read(path / folder.HISTORY).count("\n") > 1:
            raise InputError(f"{path}: it has results but no {folder.CHECKPOINT}; --force starts the run again")
        return None
    saved = checkpoint.read(path / folder.CHECKPOINT)
    earlier = build_case(yaml.safe_load(saved.case))
    then, now = flatten(to_data(earlier)), flatten(to_data(case))
    faults = {
        key: f"it is {now.get(key, 'not set')}, but the run had {then.get(key, 'none')}"
        for key in {**now, **then}
        if not key.startswith(_MAY_CHANGE) and not _same(then.get(key), now.get(key))
    }
    faults |= load_conflicts(history.parse(saved.history)["t"].tolist())
    if earlier.mesh.file and case.mesh.file:
        stored = read_stored(path / folder.SPECIMEN)
        if not _same_polygon(stored, specimen, case):
            faults["mesh.file"] = "the mesh or its groups differ from the run's"
        elif not faults and not _same_curves(stored.curves, specimen.curves):
            faults["mesh.file"] = "the mesh's curved edges differ from the run's"
    if faults:
        lines = [case.source.say(key, cause) for key, cause in faults.items()]
        raise InputError("\n".join([*lines, f"{path}: cannot resume a different case; use another --out, or --force"]))
    return saved


def began_on_polygon(path: Path, case: Case, specimen: Specimen) -> bool:
    """Whether the folder's run is on this second-order mesh without its curves, as all before format 4 are."""
    has_run = (path / folder.CHECKPOINT).exists() and (path / folder.SPECIMEN).exists()
    if case.mesh.curved or not (len(specimen.curves) and has_run):
        return False
    stored = read_stored(path / folder.SPECIMEN)
    return not len(stored.curves) and _same_polygon(stored, specimen, case)


def _same(first: object, second: object) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=1e-13)
    return bool(first == second)


def _same_curves(first: Curves, second: Curves) -> bool:
    """Compare to within round-off, since another machine may have fitted the curves."""
    tolerance = 1e-9 * abs(first.offsets).max(initial=0)
    return np.array_equal(first.ends, second.ends) and np.allclose(
        first.offsets, second.offsets, rtol=0, atol=tolerance
    )


def _same_polygon(first: Specimen, second: Specimen, case: Case) -> bool:
    """Compare nodes, cells and the groups that the case names. A later release may find other groups too."""
    wheres = [entry.where for entry in case.boundaries] + [entry.where for entry in case.regions]
    wheres += case.amr.fine or ()

    def content(specimen: Specimen) -> list[object]:
        named = [specimen.groups.get(group_name(specimen.groups, where) or "", Group()) for where in wheres]
        groups = [[part.tolist() for part in vars(group).values()] for group in named]
        return [specimen.points.tobytes(), specimen.cells.tobytes(), groups]

    return content(first) == content(second)

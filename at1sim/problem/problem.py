"""A case on its specimen, with every default resolved and every name matched."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.case.rules import unused_keys
from at1sim.case.sections import Case
from at1sim.mesh.forest import Forest
from at1sim.mesh.selection import cells_cut_by
from at1sim.mesh.specimen import Specimen
from at1sim.problem import advice
from at1sim.problem.boundaries import Condition, conditions_on
from at1sim.problem.geometry import original_mesh, refined_mesh
from at1sim.problem.materials import Materials, materials_at
from at1sim.problem.survey import LoadSurvey

XI_REFINE_SHARE = 0.99


@dataclass(frozen=True, eq=False)
class Problem:
    case: Case
    original: Specimen  # before `mesh.refine`
    specimen: Specimen
    regions: Mapping[str, Indices]
    conditions: tuple[Condition, ...]
    main_grip: Condition | None
    materials: Materials  # at the centres of the base cells
    finest_size: float
    is_known_coarse: bool
    notes: tuple[str, ...]

    @classmethod
    def of(cls, case: Case) -> "Problem":
        """Raises InputError for whatever needs the mesh to be found. Solves nothing."""
        original = original_mesh(case)
        refined, regions = refined_mesh(case, original)
        specimen = refined.as_specimen() if case.mesh.refine else original
        forest = Forest.of(specimen)
        conditions = conditions_on(case, refined, specimen)
        survey = LoadSurvey(case, specimen, conditions)
        for number, cut in enumerate(crack_cells(case, forest), start=1):
            if not cut.any():
                raise case.source.error(f"cracks.{number}", "the segment lies outside the body")
        finest = float(forest.sizes.min()) / 2**case.amr.levels
        unused = unused_keys(case).items()
        ignored = [case.source.say(key, f"ignored, because {why}") for key, why in unused if key in case.source.places]
        if case.xi.h is None:
            case = replace(case, xi=replace(case.xi, h=finest))
        materials = materials_at(
            case,
            regions,
            lambda: specimen.points[specimen.cells].mean(axis=1, keepdims=True),
            forest.sizes[:, None] ** 2,
        )
        materials_at(case, regions, lambda: _near_corners(specimen), np.broadcast_to(1.0, specimen.cells.shape))
        too_coarse = advice.on_resolution(case, forest.sizes, materials.intact_xi)
        notes = [
            *ignored,
            *(case.source.say("mesh.file", note) for note in specimen.notes),
            *survey.notes(),
            *too_coarse,
            *advice.on_cracks(case, specimen.points.mean(axis=0), specimen.extent),
            *advice.on_settings(case, float(np.min(materials.intact_xi)), specimen.extent),
        ]
        resolved = _resolved(case, materials)
        return cls(
            resolved,
            original,
            specimen,
            regions,
            conditions,
            survey.main_grip(),
            materials,
            finest,
            bool(too_coarse),
            tuple(notes),
        )


def crack_cells(case: Case, forest: Forest) -> Iterator[Mask]:
    """The cells that each initial crack breaks."""
    for crack in case.cracks:
        ends = np.array(crack.start), np.array(crack.end)
        cut = cells_cut_by(forest.points, forest.cells, *ends, forest.specimen.extent)
        # Along the boundary, the body may lie on the segment's right.
        yield cut if cut.any() else cells_cut_by(forest.points, forest.cells, ends[1], ends[0], forest.specimen.extent)


def _near_corners(specimen: Specimen) -> Floats:
    """Where a material's expression is tried, so that a value out of range is refused before the run."""
    corners = specimen.points[specimen.cells]
    return 0.999 * corners + 0.001 * corners.mean(axis=1, keepdims=True)


def _resolved(case: Case, materials: Materials) -> Case:
    """Write in the defaults that the mesh decides, where they are single numbers."""

    def is_single(value: Any) -> bool:
        return np.ndim(value) == 0

    xi, amr = case.xi, case.amr
    if xi.mode != "fixed" and xi.eta is None and is_single(materials.delta):
        xi = replace(xi, eta=materials.eta, delta=materials.delta)
    if amr.xi_refine is None and is_single(materials.intact_xi):
        amr = replace(amr, xi_refine=float(XI_REFINE_SHARE * materials.intact_xi))
    return replace(case, xi=xi, amr=amr)

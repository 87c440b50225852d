"""A case on its specimen, with every default resolved and every name matched."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from at1sim.arrays import Coefficient, Floats, Indices
from at1sim.case.expression import Expression
from at1sim.case.sections import Case
from at1sim.fem.space import Space
from at1sim.mesh.forest import Forest
from at1sim.mesh.measures import edge_lengths
from at1sim.mesh.specimen import Group, Specimen
from at1sim.problem.boundaries import Condition, conditions_on, usable_loads
from at1sim.problem.crack_shapes import crack_shapes
from at1sim.problem.detail.subcell import Subcell
from at1sim.problem.detail.survey import Survey
from at1sim.problem.geometry import original_mesh, refined_mesh
from at1sim.problem.initial_cracks import crack_cells, crack_normals
from at1sim.problem.main_load import MainLoad, main_load
from at1sim.problem.parameters import MaterialKey, material_keys
from at1sim.problem.probes import Gauge, gauges_on
from at1sim.problem.properties import Properties, require_narrow_band, widest_xi
from at1sim.problem.slits import SlitTip, slit_tips
from at1sim.problem.symmetry import SymmetryPlane, symmetry_planes
from at1sim.problem.where import fine_parts

XI_REFINE_SHARE = 0.99
_MOST_LOADS = 500
_UNIFORM = 1.001


@dataclass(frozen=True, eq=False)
class Problem:
    case: Case
    original: Specimen  # before `mesh.refine`
    specimen: Specimen
    regions: Mapping[str, Indices]
    keys: Mapping[str, MaterialKey]
    survey: Survey | None  # if any of the keys has a formula
    fine: tuple[Group | Expression, ...]
    conditions: tuple[Condition, ...]
    main_load: MainLoad
    gauges: tuple[Gauge, ...]
    cracks: tuple[Floats, ...]  # the corners of each entry of `cracks`
    properties: Properties  # at the centres of the base cells, without the mesh correction
    finest_size: float
    loads: Sequence[float]  # a sample of the values that t will take
    notes: tuple[str, ...] = ()  # warnings on the case

    @classmethod
    def of(cls, case: Case, loads: Sequence[float], are_certain: bool) -> "Problem":
        """Set up a case. `loads` are the values that t will take or, unless `are_certain`, may take."""
        original = original_mesh(case)
        refined, regions = refined_mesh(case, original)
        specimen = refined.as_specimen() if case.mesh.refine else original
        forest = Forest.of(specimen)
        conditions = conditions_on(case, refined, specimen)
        loads = [*loads[:: 1 + len(loads) // _MOST_LOADS], loads[-1]]
        loads = _sample_times(loads[-1]) if case.mechanics.inertia else loads
        loads = usable_loads(conditions, specimen, loads, are_certain)
        main = main_load(case, conditions, forest, loads)
        cracks = crack_shapes(case, specimen)
        for number, cut in enumerate(crack_cells(cracks, forest), start=1):
            if not cut.any():
                raise case.source.error(
                    f"cracks.{number}", f"the {'segment' if len(cracks[0]) == 2 else 'crack'} lies outside the body"
                )
        finest = float(forest.sizes.min()) / 2**case.amr.levels
        if case.xi.h is None:
            case = replace(case, xi=replace(case.xi, h=finest))
        keys, fine = material_keys(case, regions), fine_parts(case, original, forest)
        for key in keys.values():
            key.at(forest.root, lambda: _near_corners(specimen))
        centres = cache(lambda: specimen.points[specimen.cells].mean(axis=1, keepdims=True))
        values = {name: key.at(forest.root, centres) for name, key in keys.items()}
        properties = Properties.of(case, values, forest.box_volumes[:, None])
        survey = Survey.of(keys, forest, case.amr.levels) if any(key.has_formula for key in keys.values()) else None
        if survey:
            survey.require_valid()
        case = _resolved(case, properties)
        keys = material_keys(case, regions)
        watched = conditions, main, tuple(gauges_on(case, specimen)), cracks
        problem = cls(case, original, specimen, regions, keys, survey, fine, *watched, properties, finest, loads)
        is_spectral = case.mechanics.is_vectorial and case.mechanics.split == "spectral"
        if is_spectral and (least := problem.poisson_range[0]) < 0:
            raise case.source.error(
                "mechanics.split",
                f"the `spectral` energy is not convex where ν is negative, and ν falls to {least:.4g}. "
                "Use `volumetric`, `star_convex` or `none`",
            )
        if case.material.is_cohesive:
            require_narrow_band(case, problem.widest_xi)
        return problem

    @cached_property
    def symmetry_planes(self) -> tuple[SymmetryPlane, ...]:
        return tuple(symmetry_planes(self.case, self.specimen, self.conditions))

    @cached_property
    def slit_tips(self) -> tuple[SlitTip, ...]:
        return tuple(slit_tips(self.specimen, self.symmetry_planes))

    @property
    def poisson_range(self) -> tuple[float, float]:
        if self.survey and "nu" in self.survey.keys:
            return self.survey.true_range("nu")
        return float(np.min(self.properties.nu)), float(np.max(self.properties.nu))

    @property
    def widest_xi(self) -> float:
        """The largest ξ that PF-CZM allows for this material."""
        return widest_xi(self.case, self._extremes[0])

    @property
    def extreme_properties(self) -> Properties:
        """The properties at points that include the minimum and maximum of each formula, however thin the layer."""
        properties, roots, areas = self._extremes
        return properties.corrected(self.case, self.finest_widths(roots), areas[:, None])

    @cached_property
    def _extremes(self) -> tuple[Properties, Indices, Floats]:
        """Those properties without the mesh correction, and the base cell and area of each point."""
        if self.survey is None:
            return self.properties, np.arange(len(self.specimen.cells)), Forest.of(self.specimen).box_volumes
        roots, points, areas = self.survey.centres_and_extrema
        values = {name: key.at(roots, lambda: points[:, None]) for name, key in self.keys.items()}
        return Properties.of(self.case, values, areas[:, None]), roots, areas

    @cached_property
    def _finest_widths(self) -> Coefficient:
        shortest = edge_lengths(self.specimen.points, self.specimen.cells).min(axis=1)
        widths = np.minimum(Forest.of(self.specimen).sizes, shortest) / 2**self.case.amr.levels
        return float(widths.min()) if widths.max() < _UNIFORM * widths.min() else widths

    def finest_widths(self, roots: Indices) -> Coefficient:
        """The width of the finest cells in these base cells, as a column. A stretched cell gives its short side."""
        widths = self._finest_widths if self.case.material.mesh_correction else 0.0
        return widths[roots, None] if isinstance(widths, np.ndarray) else widths

    def crack_normals(self, forest: Forest) -> Floats:
        """The unit normal of the initial crack in each cell, or zero."""
        return crack_normals(self.cracks, self.conditions, forest)

    def values_on(self, space: Space, subcell: Subcell | None) -> dict[str, Coefficient]:
        """The values of the material's keys at the quadrature points."""
        values = {name: key.at(space.forest.root, lambda: space.quadrature_points) for name, key in self.keys.items()}
        return {name: subcell.averaged(name, sampled) for name, sampled in values.items()} if subcell else values


def _sample_times(end: float) -> list[float]:
    """The times at which to check a dynamic load. They crowd towards 0, since an impact may be very short."""
    return np.union1d(np.linspace(0, end, 101), end * np.geomspace(1e-6, 0.9, 50)).tolist()


def _near_corners(specimen: Specimen) -> Floats:
    """Where a material's expression is tried, so that a value out of range is refused before the run."""
    corners = specimen.points[specimen.cells]
    return 0.999 * corners + 0.001 * corners.mean(axis=1, keepdims=True)


def _resolved(case: Case, properties: Properties) -> Case:
    """Write in the defaults that the mesh decides, where they are single numbers."""
    xi, amr = case.xi, case.amr
    if xi.mode != "fixed" and xi.eta is None and isinstance(properties.delta, float):
        xi = replace(xi, eta=properties.eta, delta=properties.delta)
    if amr.xi_refine is None and isinstance(properties.intact_xi, float):
        amr = replace(amr, xi_refine=float(XI_REFINE_SHARE * properties.intact_xi))
    return replace(case, xi=xi, amr=amr)

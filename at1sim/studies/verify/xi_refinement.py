"""The plan of --sharp: ξ is halved at a fixed h/ξ, and a few more runs measure the effect of h/ξ."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from at1sim.arrays import Floats
from at1sim.case.limits import LEVELS
from at1sim.case.sections import Case
from at1sim.errors import InputError
from at1sim.mesh.forest import Forest
from at1sim.mesh.measures import side_measures
from at1sim.problem.problem import Problem
from at1sim.results import checkpoint, folder
from at1sim.results.reader import Run
from at1sim.results.records import Totals
from at1sim.simulation.setup import prepare, start
from at1sim.studies.verify import sharp_case
from at1sim.studies.verify.assumptions import Violation, first_violation
from at1sim.studies.verify.cost import has_lost_equilibrium
from at1sim.studies.verify.extrapolation import Estimate, confirmed, from_afar, reconciled, sharp_limit
from at1sim.studies.verify.facets import distances
from at1sim.studies.verify.paths import are_straight, points_along
from at1sim.studies.verify.plan import Conclusion, Level, Plan, Result, Results, values_of
from at1sim.studies.verify.precracks import mirror_sides, smallest_feature
from at1sim.studies.verify.refinement import refined

# By dimension. A solid's runs start coarser, as each halving costs it ten times as much.
_XI_PER_FEATURE = {2: 8, 3: 2}  # at the first level
_CELLS_PER_XI = {2: 4, 3: 2}  # where `Level.h` is 1
_PILOT = Level(0, 1)
_FIRST = (Level(2, 1), Level(1, 2), Level(1, 1), Level(0, 2), Level(1, 0), _PILOT)  # the longest first
_MUCH_COARSER = 1.5
_PAST_PEAK = 0.5  # of the peak force
_NO_LIMIT = ", and from there on the runs do not tend to Griffith's answer"


class XiRefinement(Plan):
    is_sharp = True
    first = _FIRST

    def __init__(self, problem: Problem, out: Path) -> None:
        sharp_case.require_a_limit(problem)
        case, precracks = problem.case, sharp_case.find_precracks(problem)
        if not precracks:
            raise InputError(
                f"{case.source.name}: the body has no slit and no crack, so it has no sharp-crack limit: as ξ falls, "
                "its strength grows without bound. Give it `cracks` or a slit, or leave out --sharp"
            )
        self._feature_size = smallest_feature(problem.specimen, precracks, mirror_sides(problem))
        self._dimension = problem.specimen.cell.dimension
        self.problem = sharp_case.coarsest(problem, 2 * self._feature_size / _XI_PER_FEATURE[self._dimension])
        self._precracks, self._energy_per_length = sharp_case.find_precracks(self.problem), _energy_per_length(case)
        self._slit_sides = sharp_case.slit_sides(self.problem, self._precracks)
        file = (out / folder.SPECIMEN).absolute()
        self._case = sharp_case.sharp_crack_case(self.problem, bool(len(self._slit_sides)), file)
        self._has_slits = any(precrack.is_slit for precrack in precracks)
        self._initial_length = sum(precrack.length for precrack in precracks if not precrack.is_slit)
        self.notes = [f"found {precrack}" for precrack in self._precracks]
        if case.material.model != "AT1":
            self.notes.append(f"the runs use AT1, whose limit is that of {case.material.model}")
        self._sizes = Forest.of(self.problem.specimen).sizes
        self._centres = self.problem.specimen.points[self.problem.specimen.cells].mean(axis=1)
        tips = np.concatenate([precrack.tips for precrack in self._precracks])
        near = [np.linalg.norm(self._centres - tip, axis=1) < self._feature_size / 4 + self._sizes for tip in tips]
        self._size = max(float(np.median(self._sizes[each])) for each in near)
        self._has_seen_pilot = self._accelerates = False
        self._violations: dict[Result, Violation | None] = {}
        sharp_case.require_clear_tips(self.problem, self._precracks, self._xi(_FIRST[0]))

    def write_inputs(self) -> None:
        if self._case.mesh.file and len(self._slit_sides):
            sharp_case.write_specimen(self.problem.original, self._slit_sides, Path(self._case.mesh.file))

    def needed(self, results: Results) -> list[Level]:
        if not self._has_seen_pilot and _PILOT in results:
            self._learn_from(results[_PILOT])
        if not self._has_seen_pilot:
            return [_PILOT]
        return [level for level in _FIRST if level not in results or results[level].run.path.name != self.name(level)]

    def _learn_from(self, pilot: Result) -> None:
        """Use the pilot run's crack path to choose the cell size and the solver's acceleration."""
        self._has_seen_pilot = True
        if self._dimension == 3 or (self._case.mechanics.is_vectorial and has_lost_equilibrium(pilot.run)):
            load = pilot.run.summary["t_peak_reaction"] or 0.0
            sharp_case.require_opening(prepare(self.case(_FIRST[0])), self._precracks, load)
        known = np.concatenate([precrack.facets for precrack in self._precracks])
        grown = [point for point in points_along(pilot.lines, pilot.xi) if distances(point, known).min() > pilot.xi]
        if grown:
            cells = [np.linalg.norm(self._centres - point, axis=1).argmin() for point in grown]
            size = float(np.quantile(self._sizes[cells], 0.75))
            self._size = size if size > _MUCH_COARSER * self._size else self._size
        # Momentum is much faster, and a straight path has no bend for it to overshoot.
        if are_straight(pilot.lines, pilot.xi) and "solver.acceleration" not in self._case.source.places:
            self._accelerates = True

    def further(self, results: Results, halvings: int) -> list[list[Level]]:
        k = self.sequence(results)[-1].xi
        if self._amr_levels(Level(k + 1, 1)) > LEVELS[self._dimension]:
            return []
        return [[Level(k + 1, 1), Level(k, 2), Level(k, 0)]]

    def scales(self, level: Level) -> tuple[float, float]:
        return self._size / 2 ** self._amr_levels(level), self._xi(level)

    def case(self, level: Level) -> Case:
        case = replace(self._case, xi=replace(self._case.xi, value=self._xi(level)))
        if self._accelerates and level != _PILOT:
            case = replace(case, solver=replace(case.solver, acceleration="hybrid"))
        return refined(case, self._amr_levels(level), level.h)

    def name(self, level: Level) -> str:
        return f"xi_{self._xi(level):.4g}_levels_{self._amr_levels(level)}"

    def result(self, level: Level, run: Run) -> Result:
        case, profile = self.case(level), 0.0
        if self._has_slits and (totals := _ledger_of(run)):
            profile = totals.initial_energy
            if case.cracks or self._initial_length:  # their energy stays in, as in any run
                own = self.problem.case.boundaries or case.boundaries[:-1]
                cracks_alone = start(prepare(replace(case, boundaries=own)))[0]
                profile -= cracks_alone.crack.surface_energy
        values = values_of(run, case.mechanics.thickness * profile)
        return Result(run, case, self.scales(level)[0], self.problem.specimen, values)

    def sequence(self, results: Results) -> list[Level]:
        whole = 2
        while all(level in results for level in (Level(whole + 1, 1), Level(whole, 2), Level(whole, 0))):
            whole += 1
        return [Level(k, 1) for k in range(whole + 1)]

    def levels_used(self, results: Results) -> list[Level]:
        *_, finest = in_xi = self.sequence(results)[-3:]
        return [Level(finest.xi - 2, 2), Level(finest.xi - 1, 0), Level(finest.xi - 1, 2), *in_xi]

    def ruled_out(self, results: Results, quantity: str) -> Conclusion | None:
        for halvings, level in enumerate(reversed(self.sequence(results)[-3:])):
            if violation := self._violation(results[level], quantity):
                why = f" at ξ = {results[level].xi:.4g}, so it takes finer runs" if halvings else _NO_LIMIT
                return Conclusion(None, f"a crack {violation}{why}", awaits_finer_runs=bool(halvings))
        return None

    def _violation(self, result: Result, quantity: str) -> Violation | None:
        """The run's first violation. One that occurs long after the peak does not affect the peak force."""
        if result not in self._violations:
            self._violations[result] = first_violation(self.problem, self._precracks, result.lines, result.xi)
        violation, history = self._violations[result], result.run.history
        if not (violation and history and quantity == "peak_reaction"):
            return violation
        if self._dimension == 3:  # the least area that reaches so far is about a quarter of an ellipse
            width = min(violation.growth, *np.ptp(self.problem.specimen.points, axis=0))
            is_before = history["crack_area"] < np.pi / 4 * violation.growth * width
        else:
            is_before = history["crack_length"] < violation.growth
        forces, last_before = abs(history["reaction"]), max(is_before.sum() - 1, 0)
        return None if forces[last_before:].max() < _PAST_PEAK * forces.max() else violation

    def estimate(self, results: Results, quantity: str) -> Estimate:
        *_, coarser, finest = sequence = self.sequence(results)
        found = self._from_the_last_three(results, quantity)
        earlier = {level: result for level, result in results.items() if level != finest}
        is_first = len(sequence) == 3 or any(each.values[quantity] is None for each in earlier.values())
        if is_first or self.ruled_out(earlier, quantity):
            return found
        before = self._from_the_last_three(earlier, quantity)
        if found.is_usable:  # for a crack not aligned with the mesh, the finest run may be an outlier
            return reconciled(found, before)
        last_two = (results[level].values[quantity] or 0.0 for level in (coarser, finest))
        return confirmed(before, *last_two) or found

    def _from_the_last_three(self, results: Results, quantity: str) -> Estimate:
        used = [results[level] for level in self.levels_used(results)]
        # In anti-plane shear the band softens the faces, whose energy density falls as 1/r. That adds ξ log ξ.
        noise, has_log = used[-1].noise(quantity), self._case.mechanics.is_antiplane
        found = _limit_of([each.values[quantity] or 0.0 for each in used], noise, has_log)
        if self._dimension == 3:
            return from_afar(found, used[-1].values[quantity] or 0.0)
        if (
            quantity != "surface_energy"
            or self._energy_per_length is None
            or any(each.values["t_broken"] is None for each in used)
        ):
            return found
        # Gc times the length has the same limit, and scatters less for a crack not aligned with the mesh.
        energies = [self._energy_per_length * self._crack_size(each) for each in used]
        return reconciled(found, _limit_of(energies, noise, has_log))

    def _crack_size(self, result: Result) -> float:
        """The length of the cracks, less the slits. With axial symmetry, the area that they sweep."""
        if not self.problem.specimen.is_revolved:
            return float(result.run.history["crack_length"][-1] + self._initial_length)
        slits = [each for each in self._precracks if each.is_slit]
        radii = [np.average(each.facets[..., 0].mean(axis=1), weights=side_measures(each.facets)) for each in slits]
        return float(sum(map(_swept_area, result.lines)) - 2 * np.pi * np.dot(radii, [each.length for each in slits]))

    def _amr_levels(self, level: Level) -> int:
        cells = _XI_PER_FEATURE[self._dimension] * _CELLS_PER_XI[self._dimension]
        first = max(round(math.log2(self._size * cells / self._feature_size)), 0)
        return first + level.xi + level.h - 1

    def _xi(self, level: Level) -> float:
        return float(f"{_CELLS_PER_XI[self._dimension] * self._size / 2 ** self._amr_levels(Level(level.xi, 1)):.12g}")


def _limit_of(values: list[float], noise: float, has_log: bool) -> Estimate:
    """`values` are in the order of `levels_used`."""
    earlier, coarse_h, fine_h, *in_xi = values
    return sharp_limit(in_xi, [coarse_h, in_xi[1], fine_h], earlier - in_xi[0], noise, has_log)


def _swept_area(line: Floats) -> float:
    return float(np.pi * (line[1:, 0] + line[:-1, 0]) @ np.linalg.norm(np.diff(line, axis=0), axis=1))


def _energy_per_length(case: Case) -> float | None:
    """Gc times the thickness, or None if Gc is not uniform."""
    is_uniform = all(region.Gc is None for region in case.regions)
    return case.mechanics.thickness * case.material.Gc if is_uniform and isinstance(case.material.Gc, float) else None


def _ledger_of(run: Run) -> Totals | None:
    path = run.path / folder.CHECKPOINT
    return checkpoint.read(path).state.totals if path.exists() else None

"""The plan of --sharp. ξ is halved at a fixed h/ξ, and a few more runs show what h/ξ still does."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from at1sim.case.sections import Case
from at1sim.errors import InputError
from at1sim.mesh.forest import Forest
from at1sim.problem.problem import Problem
from at1sim.results import checkpoint, folder
from at1sim.results.reader import Run
from at1sim.results.records import Ledger
from at1sim.simulation.setup import prepare, start
from at1sim.studies.verify import sharp_case
from at1sim.studies.verify.extrapolation import Estimate, confirmed, reconciled, sharp_limit
from at1sim.studies.verify.flaws import distances, flaws_of, least_room, mirror_sides, slits_of
from at1sim.studies.verify.obstacles import Obstacle, first_obstacle
from at1sim.studies.verify.paths import are_straight, points_along
from at1sim.studies.verify.plan import Objection, Result, Results, Rung, growth_of_work, values_of
from at1sim.studies.verify.refinement import MOST_LEVELS, refined

_ROOM = 8  # the first ξ goes so many times into the room that the tips have
_CELLS = 4  # to ξ, at rung 1
_PILOT = Rung(0, 1)
_FIRST = (Rung(2, 1), Rung(1, 2), Rung(1, 1), Rung(0, 2), Rung(1, 0), _PILOT)  # the longest first
_MUCH_COARSER = 1.5
_PAST_PEAK = 0.5  # of the peak force
_NO_LIMIT = ", and from there on the runs do not tend to Griffith's answer"


class VanishingLength:
    is_sharp = True

    def __init__(self, problem: Problem, out: Path) -> None:
        sharp_case.require_a_limit(problem)
        case, flaws = problem.case, flaws_of(problem)
        if not flaws:
            raise InputError(
                f"{case.source.name}: the body has no slit and no crack, so it has no sharp-crack limit: as ξ falls, "
                "its strength grows without bound. Give it `cracks` or a slit, or leave out --sharp"
            )
        self._room = least_room(problem.specimen, flaws, mirror_sides(problem))
        self.problem = sharp_case.coarsest(problem, self._room / 4)
        self._case = sharp_case.with_cures(self.problem, (out / folder.SPECIMEN).absolute())
        self._flaws, self._cost = flaws_of(self.problem), _cost_of_a_length(case)
        self._has_slits = any(flaw.is_slit for flaw in flaws)
        self._initial_length = sum(flaw.length for flaw in flaws if not flaw.is_slit)
        self.notes = [f"found {flaw}" for flaw in self._flaws]
        self.notes += [f"the runs use AT1, whose limit is that of {case.material.model}"] * (
            case.material.model != "AT1"
        )
        self._sizes = Forest.of(self.problem.specimen).sizes
        self._centres = self.problem.specimen.points[self.problem.specimen.cells].mean(axis=1)
        tips = np.concatenate([flaw.tips for flaw in self._flaws])
        near = [np.linalg.norm(self._centres - tip, axis=1) < self._room / 4 + self._sizes for tip in tips]
        self._size = max(float(np.median(self._sizes[each])) for each in near)
        self._has_seen_pilot = self._faster = False
        self._obstacles: dict[Result, Obstacle | None] = {}
        sharp_case.require_clear_tips(self.problem, self._flaws, self._xi(_FIRST[0]))

    def write_inputs(self) -> None:
        if self._case.mesh.file and slits_of(self.problem.specimen):
            sharp_case.write_specimen(self.problem, Path(self._case.mesh.file))

    def needed(self, results: Results) -> list[Rung]:
        if not self._has_seen_pilot and _PILOT in results:
            self._learn_from(results[_PILOT])
        if not self._has_seen_pilot:
            return [_PILOT]
        return [rung for rung in _FIRST if rung not in results or results[rung].run.path.name != self.name(rung)]

    def _learn_from(self, pilot: Result) -> None:
        """The coarsest run shows where the crack goes."""
        self._has_seen_pilot = True
        known = np.concatenate([flaw.segments for flaw in self._flaws])
        grown = [point for point in points_along(pilot.lines, pilot.xi) if distances(point, known).min() > pilot.xi]
        if grown:
            cells = [np.linalg.norm(self._centres - point, axis=1).argmin() for point in grown]
            size = float(np.quantile(self._sizes[cells], 0.75))
            self._size = size if size > _MUCH_COARSER * self._size else self._size
        # Momentum is the faster by far, and has no bend to overshoot.
        if are_straight(pilot.lines, pilot.xi) and "solver.acceleration" not in self._case.source.places:
            self._faster = True

    def further(self, results: Results, halvings: int) -> list[list[tuple[Rung, float]]]:
        *_, coarser, finest = self.sequence(results)
        k, growth = finest.xi, growth_of_work(results[coarser], results[finest])
        if self._levels(Rung(k + 1, 1)) > MOST_LEVELS:
            return []
        sources = {Rung(k + 1, 1): finest, Rung(k, 2): Rung(k - 1, 2), Rung(k, 0): Rung(k - 1, 0)}
        return [[(rung, growth * results[source].work) for rung, source in sources.items()]]

    def case(self, rung: Rung) -> Case:
        case = replace(self._case, xi=replace(self._case.xi, value=self._xi(rung)))
        if self._faster and rung != _PILOT:
            case = replace(case, solver=replace(case.solver, acceleration="hybrid"))
        return refined(case, self._levels(rung), rung.cells)

    def name(self, rung: Rung) -> str:
        return f"xi_{self._xi(rung):.4g}_levels_{self._levels(rung)}"

    def result(self, rung: Rung, run: Run) -> Result:
        case, profile = self.case(rung), 0.0
        if self._has_slits and (ledger := _ledger_of(run)):
            profile = ledger.initial_energy
            if case.cracks or self._initial_length:  # theirs stays in, as it does in any run
                own = self.problem.case.boundaries or case.boundaries[:-1]
                cracks_alone = start(prepare(replace(case, boundaries=own)))[0]
                profile -= cracks_alone.crack.surface_energy
        values = values_of(run, case.mechanics.thickness * profile)
        width = float(np.ptp(self.problem.specimen.points, axis=0).min())
        return Result(run, case, self._size / 2 ** self._levels(rung), width, values)

    def sequence(self, results: Results) -> list[Rung]:
        whole = 2
        while all(rung in results for rung in (Rung(whole + 1, 1), Rung(whole, 2), Rung(whole, 0))):
            whole += 1
        return [Rung(k, 1) for k in range(whole + 1)]

    def rests_on(self, results: Results) -> list[Rung]:
        *_, finest = in_xi = self.sequence(results)[-3:]
        return [Rung(finest.xi - 2, 2), Rung(finest.xi - 1, 0), Rung(finest.xi - 1, 2), *in_xi]

    def objection(self, results: Results, quantity: str) -> Objection | None:
        for halvings, rung in enumerate(reversed(self.sequence(results)[-3:])):
            if obstacle := self._obstacle(results[rung], quantity):
                why = f" at ξ = {results[rung].xi:.4g}, so it takes finer runs" if halvings else _NO_LIMIT
                return Objection(f"a crack {obstacle}{why}", may_pass=bool(halvings))
        return None

    def _obstacle(self, result: Result, quantity: str) -> Obstacle | None:
        """One that the crack meets long after the peak leaves the peak force as it is."""
        if result not in self._obstacles:
            self._obstacles[result] = first_obstacle(self.problem, self._flaws, result.lines, result.xi)
        obstacle, history = self._obstacles[result], result.run.history
        if not (obstacle and history and quantity == "peak_reaction"):
            return obstacle
        forces, last_before = abs(history["reaction"]), max((history["crack_length"] < obstacle.growth).sum() - 1, 0)
        return None if forces[last_before:].max() < _PAST_PEAK * forces.max() else obstacle

    def estimate(self, results: Results, quantity: str) -> Estimate:
        *_, coarser, finest = sequence = self.sequence(results)
        found = self._from_the_last_three(results, quantity)
        earlier = {rung: result for rung, result in results.items() if rung != finest}
        is_first = len(sequence) == 3 or any(each.values[quantity] is None for each in earlier.values())
        if is_first or self.objection(earlier, quantity):
            return found
        before = self._from_the_last_three(earlier, quantity)
        if found.is_usable:  # off the mesh's lines the finest run may be out by chance
            return reconciled(found, before)
        last_two = (results[rung].values[quantity] or 0.0 for rung in (coarser, finest))
        return confirmed(before, *last_two) or found

    def _from_the_last_three(self, results: Results, quantity: str) -> Estimate:
        used = [results[rung] for rung in self.rests_on(results)]
        # In anti-plane shear the band softens the faces, whose energy density falls as 1/r. That adds ξ log ξ.
        noise, has_log = used[-1].noise(quantity), not self._case.mechanics.is_plane
        found = _limit_of([each.values[quantity] or 0.0 for each in used], noise, has_log)
        if quantity != "surface_energy" or self._cost is None or any(each.values["t_broken"] is None for each in used):
            return found
        # Off the mesh's lines a crack's energy scatters more than its length, which gives the same limit.
        lengths = [each.run.history["crack_length"][-1] + self._initial_length for each in used]
        return reconciled(found, _limit_of([self._cost * length for length in lengths], noise, has_log))

    def _levels(self, rung: Rung) -> int:
        first = max(round(math.log2(self._size * _ROOM * _CELLS / self._room)), 0)
        return first + rung.xi + rung.cells - 1

    def _xi(self, rung: Rung) -> float:
        return float(f"{_CELLS * self._size / 2 ** self._levels(Rung(rung.xi, 1)):.12g}")


def _limit_of(values: list[float], noise: float, has_log: bool) -> Estimate:
    """Of the runs that `rests_on` lists."""
    earlier, rough, smooth, *in_xi = values
    return sharp_limit(in_xi, [rough, in_xi[1], smooth], earlier - in_xi[0], noise, has_log)


def _cost_of_a_length(case: Case) -> float | None:
    """None if it varies."""
    is_uniform = all(region.Gc is None for region in case.regions)
    return case.mechanics.thickness * case.material.Gc if is_uniform and isinstance(case.material.Gc, float) else None


def _ledger_of(run: Run) -> Ledger | None:
    path = run.path / folder.CHECKPOINT
    return checkpoint.read(path).state.ledger if path.exists() else None

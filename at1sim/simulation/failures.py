"""Detecting that a load step has failed, and explaining why."""

import contextlib
from collections.abc import Iterator

from at1sim.advice.review import on_ellipticity
from at1sim.arrays import place
from at1sim.case.sections import Solver
from at1sim.errors import EquilibriumLostError, SolverError
from at1sim.linalg.reductions import anywhere, at_greatest, least
from at1sim.solver.load_path import CRACKED_PHASE, is_cut
from at1sim.solver.solution import Solution

_LEAST_WEIGHT, _DIVERGING = 1e-2, 0.5  # the law's weight, and the relative change in an iteration
_LOST = (
    "the body has broken under the traction, and no equilibrium is left. To follow the crack past the peak, "
    "prescribe a displacement; or use loading.control: path, if beta is 0 and the loads are proportional to t"
)


@contextlib.contextmanager
def in_step(number: int, t: float) -> Iterator[None]:
    """Name the step in any failure."""
    try:
        yield
    except SolverError as error:
        error.args = (f"step {number} (t = {t:g}): {error}",)
        raise


def explained(iterates: Iterator[Solution]) -> Iterator[Solution]:
    """If a scheme fails, add what was wrong with its last iterate."""
    latest = None
    try:
        for latest in iterates:
            yield latest
    except SolverError as error:
        raise _with_cause(str(error), latest) from None


def require_equilibrium(solution: Solution, settings: Solver) -> None:
    """Raise an error if a force acts on a part that has broken away, or on broken material."""
    if solution.t is None or not anywhere(solution.load.force):
        return
    body, deformation = solution.body, solution.deformation
    rests_on_kappa = body.equilibrium.rests_on_kappa(deformation, solution.load, body.phase_field.kappa)
    # A nonlinear law can give way in the crack before g has fallen to κ.
    has_given_way = rests_on_kappa or least(deformation.weight) < _LEAST_WEIGHT
    if has_given_way and is_cut(solution, solution.least_phase < CRACKED_PHASE):
        if rests_on_kappa or solution.change > _DIVERGING:
            raise EquilibriumLostError(_LOST, solution.t)
    elif rests_on_kappa and solution.change < settings.tol:
        _, point = at_greatest(abs(deformation.displacement).max(axis=1), body.space.points)
        raise SolverError(
            f"the material under the load has broken near {place(point)}, so the load has nothing to act "
            "on, although the body is whole. Put an `elastic` region under it or, for a pressure, use a split"
        )


class Progress:
    """Counts the iterations against `solver.max_iterations`. A crack that advances by ξ starts the count again."""

    def __init__(self, start: Solution) -> None:
        self._since, self._growth = start.iterations, 0.0

    def require(self, solution: Solution, settings: Solver) -> None:
        if solution.iterations - self._since < settings.max_iterations or solution.change < settings.tol:
            return
        if solution.growth - self._growth < least(solution.body.properties.intact_xi):
            raise _with_cause(
                f"no convergence in {solution.iterations} iterations: the change is {solution.change:.1e}, against "
                f"solver.tol = {settings.tol:g}. Try a larger solver.max_iterations or a smaller load step",
                solution,
            )
        self._since, self._growth = solution.iterations, solution.growth


def _with_cause(message: str, solution: Solution | None) -> SolverError:
    cause = solution and on_ellipticity(solution)
    return SolverError(f"{message}. The likely cause: {cause}" if cause else message)

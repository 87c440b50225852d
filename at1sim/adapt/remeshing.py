"""A solution that can move to a finer or a coarser mesh."""

from dataclasses import dataclass, replace

import numpy as np

from at1sim.adapt import markers
from at1sim.adapt.markers import View
from at1sim.arrays import Floats, Indices, Mask
from at1sim.errors import SolverError
from at1sim.mesh.forest import Forest
from at1sim.problem.body import Body
from at1sim.problem.problem import Problem, crack_cells
from at1sim.solver.staggered import Iterate, System

SURFACE_TOLERANCE = 1e-5  # the share of the surface energy by which one coarsening may change it
_PHASE_TOLERANCE = 1e-4
_ROUND_OFF = 1e-15
_WORTH_MERGING = 0.005  # share of the cells
_SIZE_SLACK = 1 + 1e-6  # so that round-off never decides a tie


@dataclass(frozen=True, eq=False)
class Solution:
    """The fields, over the unknowns of one mesh."""

    system: System
    displacement: Floats
    phase: Floats
    previous_phase: Floats  # the bound of irreversibility

    @classmethod
    def on(cls, body: Body, *nodal: Floats) -> "Solution":
        return cls(System(body), *(field[body.space.nodes] for field in nodal))

    @property
    def body(self) -> Body:
        return self.system.body

    @property
    def nodal(self) -> list[Floats]:
        return [self.body.space.at_nodes(field) for field in (self.displacement, self.phase, self.previous_phase)]

    def at(self, iterate: Iterate) -> "Solution":
        return replace(self, displacement=iterate.strain.displacement, phase=iterate.crack.phase)

    def view(self, peak_strain_energy: float) -> View:
        crack = self.system.damage.crack(self.phase)
        strain = self.system.mechanics.strain(self.displacement, crack.degradation)
        return View(self.system, Iterate(strain, crack), peak_strain_energy)


def with_initial_cracks(problem: Problem) -> Solution:
    """The unloaded body, with φ = 0 in one row of the finest cells along each crack."""
    forest = Forest.of(problem.specimen)
    while True:
        broken = np.zeros(len(forest.points), dtype=bool)
        for cut in crack_cells(problem.case, forest):
            broken[forest.cells[cut]] = True
        marked = broken[forest.cells].any(axis=1) & (forest.level < problem.case.amr.levels)
        if not marked.any():
            phase = np.where(broken, 0.0, 1.0)
            return Solution.on(Body(problem, forest), np.zeros(len(phase)), phase, phase)
        forest, _ = _split(problem, forest, marked)


def watched_unknowns(body: Body) -> Indices:
    """Where the crack's core must not arrive before the mesh is refined. Cheap to check at every iteration."""
    amr = body.case.amr
    is_coarse = (body.forest.level < amr.levels) & ("damage" in (amr.markers or ()))
    watched = np.zeros(body.space.size, dtype=bool)
    watched[body.space.unknowns_at(body.forest.cells[is_coarse].ravel())] = True
    return np.flatnonzero(watched)


def refined(solution: Solution, view: View) -> Solution | None:
    """The solution on a finer mesh, or None if no marker needs one."""
    body = solution.body
    can_split = body.forest.level < body.case.amr.levels

    def too_large(margin: int) -> Mask:
        return can_split & (body.forest.sizes > _SIZE_SLACK * markers.allowed_size(view, margin))

    if not can_split.any() or not too_large(markers.NEEDED).any():
        return None
    forest, fields = _split(body.problem, body.forest, too_large(markers.AHEAD), *solution.nodal)
    return Solution.on(Body(body.problem, forest, body), *fields)


def coarsened(solution: Solution, view: View, merged: Indices) -> tuple[Solution, Indices]:
    """Merge cells that no marker needs, if φ survives. `merged` lists the cells that have had their turn."""
    body, forest, nodal = solution.body, solution.body.forest, solution.nodal
    families = forest.families
    has_room = 2 * forest.sizes <= _SIZE_SLACK * markers.allowed_size(view, markers.KEEP)
    families = families[has_room[families].all(axis=1) & ~np.isin(forest.family_keys(families), merged)]
    losses = np.column_stack([forest.merging_loss(families, phase) for phase in nodal[1:]])
    never_heals = losses.min(axis=1) >= -_ROUND_OFF
    before = view.iterate.crack.surface_energy
    for tolerance in (_PHASE_TOLERANCE, _ROUND_OFF):
        chosen = families[never_heals & (losses.max(axis=1) <= tolerance)]
        if chosen.size < _WORTH_MERGING * len(forest.cells):
            break
        coarser, fields = forest.merge(chosen, *nodal)
        moved = Solution.on(Body(body.problem, coarser, body), *fields)
        if abs(moved.system.damage.crack(moved.phase).surface_energy - before) <= SURFACE_TOLERANCE * before:
            return moved, np.union1d(merged, forest.family_keys(chosen))
    return solution, merged


def _split(problem: Problem, forest: Forest, marked: Mask, *fields: Floats) -> tuple[Forest, list[Floats]]:
    finer, moved = forest.split(marked, *fields)
    if len(finer.points) > problem.case.amr.max_nodes:
        raise SolverError(
            f"refinement needs {len(finer.points):,} nodes, over the limit of {problem.case.amr.max_nodes:,} "
            "(amr.max_nodes). Try fewer amr.levels or a smaller ξ"
        )
    return finer, moved

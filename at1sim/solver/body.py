"""A problem on one mesh."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from at1sim.arrays import Coefficient, Floats, Indices, over_columns
from at1sim.fem.space import Space
from at1sim.mesh.forest import Forest
from at1sim.model.fields import Field
from at1sim.physics.elasticity import Elasticity
from at1sim.physics.equilibrium import Equilibrium
from at1sim.physics.phase_field import PhaseField
from at1sim.problem.detail.subcell import Subcell
from at1sim.problem.geometry import require_room
from at1sim.problem.problem import Problem
from at1sim.problem.properties import Properties
from at1sim.problem.supports import Supports
from at1sim.problem.where import cells_in
from at1sim.runtime import processes

_LEAST_KAPPA_IN_CONTACT = 1e-12  # under it, round-off decides where a piece that can slide freely lies
_SMALL_FACTOR = 100_000  # nodes in the plane, under which a factor's memory is not worth counting
_MOST_NU = 0.45  # above which multigrid is the slower at any size of a plane mesh


class Body:
    """Builds the parts that live as long as a mesh."""

    space: Space
    forest: Forest  # on several processes, this one's part. `partition` has the whole
    least_threshold: Coefficient  # of the driving force, anywhere in each cell
    merged: Indices  # keys of the cells that coarsening has made so far; none is made twice

    def __init__(self, problem: Problem, whole: Forest, earlier: "Body | None" = None) -> None:
        """`earlier` is the body that this one is refined or coarsened from."""
        case, self.main_load = problem.case, problem.main_load
        self.merged = earlier.merged if earlier else np.empty(0, dtype=np.int64)
        choices = _linear_solver(problem), case.amr.levels > 0, case.solver.linear == "petsc"
        self.space = space = Space(whole, earlier.space if earlier else None, *choices)
        self.partition, self.forest = space.partition, space.forest
        if not case.mechanics.inertia and (whole.cell.dimension == 3 or whole.node_count > _SMALL_FACTOR):
            require_room(case, whole, space.factor_bytes(case.mechanics.components), earlier is not None)
        self.kept_fine = cells_in(problem.fine, self.forest)
        self.subcell = Subcell(problem.survey, self.forest) if problem.survey else None
        with processes.failing_together():
            values, widths = problem.values_on(space, self.subcell), problem.finest_widths(self.forest.root)

        def properties_of(values: Mapping[str, Coefficient]) -> Properties:
            return Properties.of(case, values, space.own_weights).corrected(case, widths, space.own_weights)

        self.properties = weakest = properties = properties_of(values)
        if self.subcell:
            weakest = properties_of(values | {name: low for name, (low, _) in self.subcell.ranges.items()})
        normals = problem.crack_normals(whole)
        can_slide = normals.any() and case.mechanics.is_vectorial
        kappa = max(case.material.kappa, _LEAST_KAPPA_IN_CONTACT) if can_slide else case.material.kappa
        self.supports = Supports(problem.conditions, space, case.mechanics)
        self.elasticity = Elasticity(
            space, properties, case, kappa, normals[self.partition.cells] if can_slide else None
        )
        self.phase_field = PhaseField(space, properties, case, kappa)
        if case.material.is_cohesive:
            self.least_threshold = self.phase_field.unit_driving_force * weakest.strength**2
        else:
            xi = (weakest if case.xi.mode == "local" else properties).intact_xi
            self.least_threshold = self.phase_field.functional.critical_force(weakest.a, xi)

    @cached_property
    def equilibrium(self) -> Equilibrium:
        """Made on demand, since time steps need no matrix."""
        return Equilibrium(self.space, self.elasticity, self.supports.is_fixed)

    def shape_of(self, field: Field) -> tuple[int, ...]:
        """As `Solution.fields` has it."""
        if not field.is_nodal:
            return len(self.partition.whole.cells), len(self.space.basis.points)
        return (self.partition.whole.node_count, *[self.elasticity.kinematics.components] * field.is_vector)

    def least_in_cells(self, field: Floats) -> Floats:
        return over_columns(np.minimum, self.space.at_nodes(field)[self.forest.cells])


def _linear_solver(problem: Problem) -> str:
    """`solver.linear`, but `auto` and `petsc` never take multigrid for a plane body that is nearly incompressible."""
    case = problem.case
    is_direct = case.mechanics.dimension == 2 and np.max(problem.properties.nu) > _MOST_NU
    return case.solver.linear if case.solver.linear not in ("auto", "petsc") else "direct" if is_direct else "auto"

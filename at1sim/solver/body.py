"""A problem on one mesh."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from at1sim.arrays import Coefficient, Floats, Indices, over_columns
from at1sim.fem.space import Space
from at1sim.mesh.forest import Forest
from at1sim.physics.interface import Strain, physics_of
from at1sim.problem.detail.subcell import Subcell
from at1sim.problem.fine_parts import cells_in
from at1sim.problem.materials import Materials
from at1sim.problem.problem import Problem
from at1sim.problem.supports import InertialSupports, Supports
from at1sim.solver.cohesive import CohesiveDamage
from at1sim.solver.damage import Damage

_LEAST_KAPPA_IN_CONTACT = 1e-12  # under it, round-off decides where a piece that can slide freely lies


class Body:
    """Builds the parts that live as long as a mesh, and hands each its own settings."""

    space: Space
    damage: Damage
    least_threshold: Coefficient  # of the driving force, anywhere in each cell
    merged: Indices  # keys of the cells that coarsening has made so far; none is made twice

    def __init__(self, problem: Problem, forest: Forest, earlier: "Body | None" = None) -> None:
        """`earlier` is the body that this one is refined or coarsened from."""
        case = problem.case
        self.forest = forest
        self.merged = earlier.merged if earlier else np.empty(0, dtype=np.int64)
        self.space = space = Space(forest, earlier.space if earlier else None)
        self.kept_fine = cells_in(problem.fine, forest)
        self.subcell = Subcell(problem.survey, forest) if problem.survey else None
        values, widths = problem.values_on(space, self.subcell), problem.finest_widths(forest.root)

        def materials_of(values: Mapping[str, Coefficient]) -> Materials:
            return Materials.of(case, values, space.basis.weights).corrected(case, widths, space.basis.weights)

        normals = problem.crack_normals(forest)
        self.materials = weakest = materials = replace(
            materials_of(values), crack_normals=normals if normals.any() else None
        )
        if self.subcell:
            weakest = materials_of(values | {name: low for name, (low, _) in self.subcell.ranges.items()})
        material = case.material
        if normals.any() and case.mechanics.is_plane:
            material = replace(material, kappa=max(material.kappa, _LEAST_KAPPA_IN_CONTACT))
        supports = InertialSupports if case.mechanics.inertia else Supports
        self.supports = supports(problem.conditions, problem.main_grip, space, case.mechanics.components)
        self.physics = physics_of(case)(space, materials, self.supports, material, case.mechanics)
        may_heal = case.solver.irreversibility == "crack"
        if case.material.is_cohesive:
            unit = self.physics.unit_force(materials, case.mechanics)
            self.damage = CohesiveDamage(space, materials, material, unit * materials.strength**2, may_heal)
            self.least_threshold = unit * weakest.strength**2
        else:
            self.damage = Damage(space, materials, material, case.xi.mode, may_heal)
            self.least_threshold = weakest.a / (weakest if case.xi.mode == "local" else materials).intact_xi

    def least_in_cells(self, field: Floats) -> Floats:
        return over_columns(np.minimum, self.space.at_nodes(field)[self.forest.cells])

    def cell_energies(self, strain: Strain) -> Floats:
        return over_columns(np.add, self.physics.energy_density(strain) * self.space.basis.weights)

"""The kernels that evaluate a material over the cells. They are closed over the kinematics and the material.

Each calls the material's one function, and the compiler drops what it does not use, such as the tangent. A cell's
strains are found first, so that the loop over its points holds only the material, and the compiler can vectorise it.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.fem.basis import (
    CellBasis,
    add_slopes,
    at,
    gather_vector,
    shape,
    slope,
    strain_point,
    touches,
    value_at,
)
from at1sim.fem.tangents import Tangents, drifts, keep, load_kept, packed
from at1sim.linalg.lanes import add_row
from at1sim.model.kinematics import ZZ, Kinematics
from at1sim.model.materials.interface import Constants, PointState, Respond, Response
from at1sim.model.tensors import ZERO, Tensor
from at1sim.runtime.compiled import in_place, inlined, kernel, local_array


class MaterialData(NamedTuple):
    """Each array has a row for each cell, or one row for all."""

    mu: Floats
    lame: Floats
    driving_factor: Floats  # 2 (1 − κ), or 0 in an elastic region
    normals: Floats  # of the initial crack in each cell, as three components
    identity_zz: float  # 0 in plane stress, or else 1
    gamma: float


class ElasticState(NamedTuple):
    displacement: Floats  # (unknowns, components)
    degradation: Floats  # (cells, points)
    history: Floats  # (fields, cells, points)
    weight: Floats  # the law's f′, which multiplies the stress. It may have one row for all cells


class ElasticKernels(NamedTuple):
    energies: Callable[..., None]
    stresses: Callable[..., Floats]
    new_history: Callable[..., Floats]
    add_internal_forces: Callable[..., None]
    cell_forces: Callable[..., None]
    update_tangents: Callable[..., None]


@inlined
def constants_of(mu: float, lame: float, identity_zz: float, gamma: float) -> Constants:
    return Constants(mu, lame, lame + 2 * mu / (2 + identity_zz), Tensor(1.0, 1.0, identity_zz, 0.0, 0.0, 0.0), gamma)


@cache
def elastic_kernels(kinematics: Kinematics, respond: Respond, history_fields: int) -> ElasticKernels:
    inlined(respond)
    strain_of, strains, has_hoop = np.array(kinematics.strain_of), np.array(kinematics.strains), kinematics.has_hoop
    components, fields, voigt = (tuple(range(count)) for count in (len(strain_of), history_fields, len(strains)))
    entries = tuple(range(len(voigt) * (len(voigt) + 1) // 2))

    @inlined
    def load_strains(basis: CellBasis, displacement: Floats, cell: int, zeros: Floats) -> None:
        """As (6, strain points), with engineering shears."""
        kind, u = basis.kinds[cell], local_array(basis.functions, components)
        gather_vector(basis, displacement, cell, u, components)
        for q in range(len(basis.strain_points)):
            for j in range(len(basis.axes)):
                derivative = local_array(components)
                for a in range(1, len(basis.functions)):
                    add_row(derivative, 0, slope(basis, kind, q, j, a), u, a, components)
                for i in range(len(components)):
                    zeros[strain_of[i, j], q] += derivative[i]
            if has_hoop:
                zeros[ZZ, q] = basis.curvatures[cell, q] * value_at(basis, kind, q, u[:, 0])

    @inlined
    def response_at(
        basis: CellBasis, data: MaterialData, state: ElasticState, e: Floats, g: float, cell: int, q: int
    ) -> Response:
        history, p = local_array(fields), strain_point(basis, q)
        for field in range(len(fields)):
            history[field] = state.history[field, cell, q]
        normal = at(data.normals, cell, 0), at(data.normals, cell, 1), at(data.normals, cell, 2)
        strain = Tensor(e[0, p], e[1, p], e[2, p], e[3, p] / 2, e[4, p] / 2, e[5, p] / 2)
        constants = constants_of(at(data.mu, cell, q), at(data.lame, cell, q), data.identity_zz, data.gamma)
        return respond(strain, constants, PointState(g, history, normal))

    @inlined
    def load_responses(
        basis: CellBasis, data: MaterialData, state: ElasticState, cell: int, stress: Floats, driving_force: Floats
    ) -> None:
        """The stress times the point's weights, as (6, points), and the driving force."""
        e, is_intact = local_array(ZERO, basis.strain_points), True
        load_strains(basis, state.displacement, cell, e)
        for q in range(len(basis.points)):
            is_intact &= state.degradation[cell, q] == 1
        if is_intact:  # as most cells are. With the constant, the compiler drops all that only damage needs
            for q in range(len(basis.points)):
                store(
                    basis, data, state, response_at(basis, data, state, e, 1.0, cell, q), cell, q, stress, driving_force
                )
        else:
            for q in range(len(basis.points)):
                response = response_at(basis, data, state, e, state.degradation[cell, q], cell, q)
                store(basis, data, state, response, cell, q, stress, driving_force)

    @inlined
    def store(
        basis: CellBasis,
        data: MaterialData,
        state: ElasticState,
        response: Response,
        cell: int,
        q: int,
        stress: Floats,
        driving_force: Floats,
    ) -> None:
        driving_force[q] = at(data.driving_factor, cell, q) * response.driving
        for n in range(len(voigt)):
            stress[strains[n], q] = basis.weights[cell, q] * at(state.weight, cell, q) * response.stress[strains[n]]

    @inlined
    def add_forces(basis: CellBasis, stress: Floats, cell: int, forces: Floats) -> None:
        """∫ σ : ∇v for each v but the first. In its place goes the sum of all, which only a hoop stress adds to."""
        kind, axes = basis.kinds[cell], len(basis.axes)
        for q in range(len(basis.points)):
            for i in range(len(components)):
                for j in range(axes):
                    add_slopes(basis, kind, q, j, stress[strain_of[i, j], q], forces, i)
        for i in range(len(components)):
            forces[i, 0] = 0.0
        for q in range(len(basis.points) if has_hoop else 0):
            forces[0, 0] += stress[ZZ, q] * basis.curvatures[cell, q]
            for a in range(1, len(basis.functions)):
                forces[0, a] += stress[ZZ, q] * basis.curvatures[cell, q] * shape(basis, kind, q, a)

    @in_place
    def energies(
        cells: Indices, basis: CellBasis, data: MaterialData, state: ElasticState, s: Floats, driving_force: Floats
    ) -> None:
        """At the points: s, which is the energy density over μ/2, and the driving force. Neither has the weight."""
        for cell in cells:
            e, found = local_array(ZERO, basis.strain_points), local_array((s, driving_force), basis.points)
            load_strains(basis, state.displacement, cell, e)
            for q in range(len(basis.points)):
                response = response_at(basis, data, state, e, state.degradation[cell, q], cell, q)
                found[0, q] = 2 * response.energy / at(data.mu, cell, q)
                found[1, q] = at(data.driving_factor, cell, q) * response.driving
            for q in range(len(basis.points)):
                s[cell, q], driving_force[cell, q] = found[0, q], found[1, q]

    @kernel
    def stresses(basis: CellBasis, data: MaterialData, state: ElasticState, cells: Indices, wanted: Indices) -> Floats:
        """These entries, as (entries, cells, points)."""
        result = np.empty((len(wanted), len(cells), basis.weights.shape[1]))
        for row, cell in enumerate(cells):
            e = local_array(ZERO, basis.strain_points)
            load_strains(basis, state.displacement, cell, e)
            for q in range(result.shape[2]):
                stress = response_at(basis, data, state, e, state.degradation[cell, q], cell, q).stress
                for n in range(len(wanted)):
                    result[n, row, q] = at(state.weight, cell, q) * stress[wanted[n]]
        return result

    @kernel
    def new_history(basis: CellBasis, data: MaterialData, state: ElasticState) -> Floats:
        result = np.empty_like(state.history)
        for cell in range(result.shape[1]):
            e = local_array(ZERO, basis.strain_points)
            load_strains(basis, state.displacement, cell, e)
            for q in range(len(basis.points)):
                response = response_at(basis, data, state, e, state.degradation[cell, q], cell, q)
                for field, value in enumerate(response.history):
                    result[field, cell, q] = value
        return result

    @in_place
    def add_internal_forces(
        cells: Indices, result: Floats, basis: CellBasis, data: MaterialData, state: ElasticState, rows: Mask
    ) -> None:
        """∫ σ : ∇v, as (unknowns, components), of those of the cells that have a node in `rows`."""
        for cell in cells:
            if touches(basis, cell, rows):
                stress, forces = local_array(ZERO, basis.points), local_array(components, basis.functions)
                load_responses(basis, data, state, cell, stress, local_array(basis.points))
                add_forces(basis, stress, cell, forces)
                for i in range(len(components)):
                    for a in range(1, len(basis.functions)):
                        result[basis.unknowns[cell, a], i] += forces[i, a]
                        forces[i, 0] -= forces[i, a]
                    result[basis.unknowns[cell, 0], i] += forces[i, 0]

    @in_place
    def cell_forces(
        cells: Indices, basis: CellBasis, data: MaterialData, state: ElasticState, result: Floats, driving_force: Floats
    ) -> None:
        """For time steps: the driving force, and each cell's forces from `add_forces`, without a sum that is zero."""
        first = 0 if has_hoop else 1
        for cell in cells:
            stress, driving = local_array(ZERO, basis.points), local_array(basis.points)
            forces = local_array(components, basis.functions)
            load_responses(basis, data, state, cell, stress, driving)
            add_forces(basis, stress, cell, forces)
            for q in range(len(basis.points)):
                driving_force[cell, q] = driving[q]
            for i in range(len(components)):
                for a in range(first, len(basis.functions)):
                    result[cell, i, a - first] = forces[i, a]

    @in_place
    def update_tangents(
        cells: Indices,
        basis: CellBasis,
        data: MaterialData,
        state: ElasticState,
        window: tuple[float, float],
        tangents: Tangents,
        changed_rows: Mask,
        stale_rows: Mask,
    ) -> None:
        """Replace a cell's `tangents` if the current ones have drifted out of the window, and flag its stale rows.

        The cells are those of `cells_to_evaluate`. `changed_rows` flags the nodes of any whose tangent differs at all.
        """
        for cell in cells:
            e, is_intact = local_array(ZERO, basis.strain_points), True
            current, kept = local_array(entries, basis.strain_points), local_array(entries, basis.strain_points)
            load_strains(basis, state.displacement, cell, e)
            for q in range(len(basis.points)):
                g, scale = state.degradation[cell, q], basis.weights[cell, q] * at(state.weight, cell, q)
                is_intact &= (g == 1) & (at(state.weight, cell, q) == 1)
                tangent = scale * response_at(basis, data, state, e, g, cell, q).tangent
                for m in range(len(voigt)):
                    for n in range(len(voigt)):
                        if n <= m:
                            current[packed(m, n), strain_point(basis, q)] += tangent[strains[m]][strains[n]]
            load_kept(tangents, basis, cell, kept)
            has_changed = is_intact or tangents.is_hookean[cell]
            for entry in range(len(entries)):
                for q in range(len(basis.strain_points)):
                    has_changed |= current[entry, q] != kept[entry, q]
            is_replaced = (
                has_changed and window[0] > 0 and drifts(kept, current, window, voigt, entries, basis.strain_points)
            )
            for a in range(len(basis.functions) if has_changed else 0):
                changed_rows[basis.unknowns[cell, a]] = True
                if is_replaced:
                    stale_rows[basis.unknowns[cell, a]] = True
            if is_replaced:
                keep(tangents, cell, current, is_intact)

    return ElasticKernels(energies, stresses, new_history, add_internal_forces, cell_forces, update_tangents)

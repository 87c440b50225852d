"""The kernels that evaluate a material over the cells. They are closed over the kinematics and the material.

Each calls the material's one function, and the compiler drops what it does not use, such as the tangent.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.fem.basis import CellBasis, at, derivative_at, gather_vector, touches, value_at
from at1sim.fem.tangents import Tangents, drifts, keep
from at1sim.model.kinematics import ZZ, Kinematics
from at1sim.model.materials.interface import Constants, PointState, Respond, Response
from at1sim.model.tensors import ZERO, Tensor
from at1sim.runtime.compiled import inlined, kernel, local_array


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
    energies: Callable[..., tuple[Floats, Floats]]
    stresses: Callable[..., Floats]
    new_history: Callable[..., Floats]
    internal_forces: Callable[..., Floats]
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

    @inlined
    def response_at(
        basis: CellBasis, data: MaterialData, state: ElasticState, u: Floats, cell: int, q: int
    ) -> Response:
        """`u` is the cell's displacement, as `gather_vector` gives it."""
        e, history = local_array(ZERO), local_array(fields)
        for i in range(len(components)):
            for j in range(len(basis.axes)):
                e[strain_of[i, j]] += derivative_at(basis, basis.kinds[cell], q, j, u[i])
        if has_hoop:
            e[ZZ] = basis.curvatures[cell, q] * value_at(basis, basis.kinds[cell], q, u[0])
        for field in range(len(fields)):
            history[field] = state.history[field, cell, q]
        normal = at(data.normals, cell, 0), at(data.normals, cell, 1), at(data.normals, cell, 2)
        strain, g = Tensor(e[0], e[1], e[2], e[3] / 2, e[4] / 2, e[5] / 2), state.degradation[cell, q]
        constants = constants_of(at(data.mu, cell, q), at(data.lame, cell, q), data.identity_zz, data.gamma)
        if g == 1:  # as at most points. With the constant, the compiler drops all that only damage needs
            return respond(strain, constants, PointState(1.0, history, normal))
        return respond(strain, constants, PointState(g, history, normal))

    @inlined
    def add_forces(basis: CellBasis, stress: Tensor, cell: int, q: int, forces: Floats) -> None:
        """σ : ∇v for each v but the first. In its place goes the sum of all, which only a hoop stress adds to."""
        kind = basis.kinds[cell]
        if has_hoop:
            forces[0, 0] += stress[ZZ] * basis.curvatures[cell, q]
            for a in range(1, len(basis.functions)):
                forces[0, a] += stress[ZZ] * basis.curvatures[cell, q] * basis.values[kind, q, a]
        for i in range(len(components)):
            for j in range(len(basis.axes)):
                for a in range(1, len(basis.functions)):
                    forces[i, a] += stress[strain_of[i, j]] * basis.gradients[kind, q, j, a]

    @kernel
    def energies(basis: CellBasis, data: MaterialData, state: ElasticState) -> tuple[Floats, Floats]:
        """At the points: s, which is the energy density over μ/2, and the driving force. Neither has the weight."""
        s, driving_force = np.empty_like(basis.weights), np.empty_like(basis.weights)
        for cell in range(len(s)):
            u = local_array(components, basis.functions)
            gather_vector(basis, state.displacement, cell, u)
            for q in range(len(basis.points)):
                response = response_at(basis, data, state, u, cell, q)
                s[cell, q] = 2 * response.energy / at(data.mu, cell, q)
                driving_force[cell, q] = at(data.driving_factor, cell, q) * response.driving
        return s, driving_force

    @kernel
    def stresses(basis: CellBasis, data: MaterialData, state: ElasticState, cells: Indices, entries: Indices) -> Floats:
        """As (entries, cells, points)."""
        result = np.empty((len(entries), len(cells), basis.weights.shape[1]))
        for row, cell in enumerate(cells):
            u = local_array(components, basis.functions)
            gather_vector(basis, state.displacement, cell, u)
            for q in range(len(basis.points)):
                stress = at(state.weight, cell, q) * response_at(basis, data, state, u, cell, q).stress
                for n in range(len(entries)):
                    result[n, row, q] = stress[entries[n]]
        return result

    @kernel
    def new_history(basis: CellBasis, data: MaterialData, state: ElasticState) -> Floats:
        result = np.empty_like(state.history)
        for cell in range(result.shape[1]):
            u = local_array(components, basis.functions)
            gather_vector(basis, state.displacement, cell, u)
            for q in range(len(basis.points)):
                for field, value in enumerate(response_at(basis, data, state, u, cell, q).history):
                    result[field, cell, q] = value
        return result

    @kernel
    def internal_forces(basis: CellBasis, data: MaterialData, state: ElasticState, rows: Mask) -> Floats:
        """∫ σ : ∇v, as (unknowns, components). It is valid only at the nodes in `rows`."""
        result = np.zeros(state.displacement.shape)
        for cell in range(len(basis.kinds)):
            if touches(basis, cell, rows):
                u, forces = local_array(components, basis.functions), local_array(components, basis.functions)
                gather_vector(basis, state.displacement, cell, u)
                for q in range(len(basis.points)):
                    stress = response_at(basis, data, state, u, cell, q).stress
                    scale = basis.weights[cell, q] * at(state.weight, cell, q)
                    add_forces(basis, scale * stress, cell, q, forces)
                for i in range(len(components)):
                    for a in range(1, len(basis.functions)):
                        result[basis.unknowns[cell, a], i] += forces[i, a]
                        forces[i, 0] -= forces[i, a]
                    result[basis.unknowns[cell, 0], i] += forces[i, 0]
        return result

    @kernel
    def cell_forces(
        basis: CellBasis, data: MaterialData, state: ElasticState, cells: Indices, result: Floats, driving_force: Floats
    ) -> None:
        """For time steps: the driving force, and each cell's forces from `add_forces`, without a sum that is zero."""
        first = 0 if has_hoop else 1
        for cell in cells:
            u, forces = local_array(components, basis.functions), local_array(components, basis.functions)
            gather_vector(basis, state.displacement, cell, u)
            for q in range(len(basis.points)):
                response = response_at(basis, data, state, u, cell, q)
                driving_force[cell, q] = at(data.driving_factor, cell, q) * response.driving
                add_forces(basis, basis.weights[cell, q] * response.stress, cell, q, forces)
            for i in range(len(components)):
                for a in range(first, len(basis.functions)):
                    result[cell, i, a - first] = forces[i, a]

    @kernel
    def update_tangents(
        basis: CellBasis,
        data: MaterialData,
        state: ElasticState,
        window: tuple[float, float],
        tangents: Tangents,
        changed_rows: Mask,
        stale_rows: Mask,
    ) -> None:
        """Replace a cell's `tangents` if the current ones have drifted out of the window, and flag its stale rows.

        `changed_rows` flags the cells whose tangent differs at all.
        """
        points, entries = len(basis.points), len(voigt) * (len(voigt) + 1) // 2
        current, kept, is_hookean = np.empty((points, entries)), tangents.values, tangents.is_hookean
        for cell in range(len(is_hookean)):
            is_intact = True
            for q in range(points):
                is_intact &= (state.degradation[cell, q] == 1) & (at(state.weight, cell, q) == 1)
            if is_intact and is_hookean[cell]:
                continue
            u, row, has_changed = local_array(components, basis.functions), tangents.rows[cell], False
            gather_vector(basis, state.displacement, cell, u)
            for q in range(points):
                tangent, entry = at(state.weight, cell, q) * response_at(basis, data, state, u, cell, q).tangent, 0
                for m in range(len(voigt)):
                    for n in range(len(voigt)):
                        if n <= m:
                            current[q, entry] = tangent[strains[m]][strains[n]]
                            has_changed |= current[q, entry] != kept[row, q, entry]
                            entry += 1
            is_replaced = has_changed and window[0] > 0 and drifts(kept, row, current, window, voigt)
            is_hookean[cell] = is_intact and (is_replaced or not has_changed)
            for a in range(len(basis.functions) if has_changed else 0):
                changed_rows[basis.unknowns[cell, a]] = True
                stale_rows[basis.unknowns[cell, a]] |= is_replaced
            if is_replaced:
                keep(tangents, cell, current, is_intact)

    return ElasticKernels(energies, stresses, new_history, internal_forces, cell_forces, update_tangents)

"""The kernels of the phase field, closed over a crack functional's degradation. Statics and dynamics share them."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.fem.basis import CellBasis, at, derivative_at, gather, value_at
from at1sim.fem.scalar_problem import Coefficients
from at1sim.model.crack import Softening
from at1sim.runtime.compiled import in_place, inlined, kernel, local_array


class CrackData(NamedTuple):
    """The constants of `model/crack.py` and `model/length.py`. An array may have one row for all cells."""

    a: Floats
    delta: Floats
    breakable: Floats
    a1: Floats
    softening: Softening
    m: float
    eta: float
    kappa: float


class CrackPoints(NamedTuple):
    """At the quadrature points."""

    phase: Floats
    degradation: Floats
    xi: Floats  # one row, unless ξ is local
    integrals: Floats  # (3, cells): of a w/ξ, of a ξ |∇φ|², and of the regularisation's excess over its intact value


class DamageKernels(NamedTuple):
    evaluate: Callable[..., None]
    expand: Callable[..., None]
    slopes: Callable[..., Floats]


@cache
def damage_kernels(degradation: Callable[[float, Softening], tuple[float, float, float]]) -> DamageKernels:
    inlined(degradation)

    @inlined
    def omega(data: CrackData, phase: float, cell: int, q: int) -> tuple[float, float, float]:
        p, a2, a3, _ = data.softening
        return degradation(min(max(phase, 0.0), 1.0), Softening(p, a2, a3, at(data.a1, cell, q)))

    @in_place
    def evaluate(
        cells: Indices, basis: CellBasis, data: CrackData, field: Floats, xi: Floats, is_local: bool, out: CrackPoints
    ) -> None:
        """Fill `out` in these cells. `xi` is the intact ξ, and is used as it is unless ξ `is_local`."""
        for cell in cells:
            kind, nodal, is_intact = basis.kinds[cell], local_array(basis.functions), True
            gather(basis, field, cell, nodal)
            for b in range(len(nodal)):
                is_intact &= nodal[b] == (b == 0)
            local = gradient = excess = 0.0
            for q in range(len(basis.points)):
                phase, g, length = 1.0, 1.0, at(xi, cell, q)
                if not is_intact:
                    phase, steepness = value_at(basis, kind, q, nodal), 0.0
                    for j in range(len(basis.axes)):
                        steepness += derivative_at(basis, kind, q, j, nodal) ** 2
                    a, weight = at(data.a, cell, q), basis.weights[cell, q]
                    w = (1 - phase) * (data.m + (1 - data.m) * (1 - phase))
                    if is_local:
                        intact, delta = length, at(data.delta, cell, q)
                        length = np.sqrt(a * (w + data.eta) / (a * steepness + delta))
                        excess += weight * delta * (length - intact) ** 2 / length  # since a η = δ ξ∞²
                    local += weight * a * w / length
                    gradient += weight * a * length * steepness
                    if phase < 1 and at(data.breakable, cell, q):
                        g = (1 - data.kappa) * omega(data, phase, cell, q)[0] + data.kappa
                out.phase[cell, q], out.degradation[cell, q] = phase, g
                if is_local:
                    out.xi[cell, q] = length
            out.integrals[0, cell], out.integrals[1, cell], out.integrals[2, cell] = local, gradient, excess

    @in_place
    def expand(
        cells: Indices,
        basis: CellBasis,
        data: CrackData,
        phase: Floats,
        xi: Floats,
        driving_force: Floats,
        least_reaction: float,
        out: Coefficients,
        may_fall: Mask,
    ) -> None:
        """In these cells, expand  ½ H ω(φ) + a w/ξ + a ξ |∇φ|²  to second order about the φ at the points.

        Flags the nodes of the cells that are damaged, or in which the energy falls with φ.
        """
        for cell in cells:
            is_active = False
            for q in range(len(basis.points)):
                here, a, length, force = phase[cell, q], at(data.a, cell, q), at(xi, cell, q), driving_force[cell, q]
                _, first, second = omega(data, here, cell, q)
                slope = force / 2 * first - a / length * (data.m + 2 * (1 - data.m) * (1 - here))
                reaction = max(force / 2 * second + a / length * 2 * (1 - data.m), least_reaction)
                out.reaction[cell, q], out.source[cell, q] = reaction, reaction * here - slope
                if cell < len(out.diffusion) or cell == cells[0]:  # threads would contend for a row that all share
                    out.diffusion[np.uint32(min(cell, len(out.diffusion) - 1)), q] = 2 * a * length
                is_active |= (here < 1) | (slope > 0)
            if is_active:
                for b in range(len(basis.functions)):
                    may_fall[basis.unknowns[cell, b]] = True

    @kernel
    def slopes(data: CrackData, phase: Floats) -> Floats:
        """ω′ at the points."""
        result = np.empty(phase.shape)
        for cell in range(phase.shape[0]):
            for q in range(phase.shape[1]):
                result[cell, q] = omega(data, phase[cell, q], cell, q)[1]
        return result

    return DamageKernels(evaluate, expand, slopes)

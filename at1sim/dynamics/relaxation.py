"""The φ problem of one time step, by projected over-relaxation of only those nodes that are out of balance.

A time step moves φ a little, and only near the tips. So sweeps over a few nodes beat a factorisation, and a row of the
matrix is assembled only if its node moves. `solver.damage` solves the same problem, and the tests compare the two.
"""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.fem.lumping import Incidence
from at1sim.fem.space import CellBasis
from at1sim.linalg.pattern import Pattern
from at1sim.runtime.compiled import kernel

_MOST_ROUNDS, _SWEEPS_A_ROUND = 50_000, 2


class Terms(NamedTuple):
    """Of the energy  ∫ ψ⁺ g(φ) + a w(φ)/ξ + a ξ |∇φ|²  at the quadrature points, as φ now is."""

    degradation: Floats
    rise: Floats  # g′/2
    bend: Floats  # g″/2
    resistance: Floats  # −a w′/ξ
    stiffening: Floats  # a w″/ξ
    diffusion: Floats  # 2aξ
    calm: Floats  # for each cell, the 2ψ⁺ up to which it pulls no node down; −∞ once it is damaged


class Limits(NamedTuple):
    """For each node."""

    lower: Floats
    upper: Floats
    slack: Floats  # the gradient of the energy that counts as none


class Scratch(NamedTuple):
    """Kept between calls, since fresh memory would cost more than the solve."""

    matrix: Floats
    descent: Floats
    gain: Floats
    flags: Mask  # three rows over the nodes, and two over the cells
    lists: Indices

    @classmethod
    def of(cls, basis: CellBasis, pattern: Pattern) -> "Scratch":
        size = len(pattern.row_start) - 1
        most = max(size, len(basis.weights))
        reals = np.empty(len(pattern.columns)), np.empty(size), np.empty(size)
        return cls(*reals, np.empty((5, most), dtype=bool), np.empty((4, most), dtype=np.uint32))


class Driving(NamedTuple):
    values: Floats  # 2ψ⁺ at the points
    cells: Indices  # in which it is known. In the others it is under `Terms.calm`
    is_known: Mask


@kernel
def relax(
    basis: CellBasis,
    pattern: Pattern,
    around: Incidence,
    terms: Terms,
    stretch: float,
    pull: Driving,
    limits: Limits,
    boldness: float,
    phase: Floats,
    scratch: Scratch,
) -> tuple[Indices, Indices, Indices, bool]:
    """Minimise the energy's quadratic model. ξ is `stretch` times that of the terms, and `boldness` is ω − 1.

    Returns the nodes that have moved, their cells, the cells whose 2ψ⁺ it needs before it can go on, and whether it
    has settled otherwise. The three are views of `scratch`.
    """
    unknowns, kinds, values, gradients, weights, slots = basis
    (row_start, columns), (use_start, uses), (lower, upper, slack) = pattern, around, limits
    _, rise, bend, resistance, stiffening, diffusion, calm = terms
    (driving, known, is_known), (matrix, descent, gain, flags, lists) = pull, scratch
    is_met, is_whole, is_stuck, is_counted, is_listed = flags[0], flags[1], flags[2], flags[3], flags[4]
    met, nodes, changed, wanted = lists[0], lists[1], lists[2], lists[3]
    points, shrink = weights.shape[1], 1 / stretch
    descent[:], flags[:] = 0.0, False

    # The gradient from the cells that may move a node. The others only hold theirs at 1, and are added on demand.
    for cell in known:
        greatest = max(max(driving[cell, 0], driving[cell, 1]), max(driving[cell, 2], driving[cell, points - 1]))
        if greatest <= shrink * calm[cell]:
            continue
        is_counted[cell], first = True, phase[unknowns[cell, 0]]
        b, c, d = phase[unknowns[cell, 1]] - first, phase[unknowns[cell, 2]] - first, phase[unknowns[cell, 3]] - first
        whole = second = third = fourth = 0.0
        kind = kinds[cell]
        for q in range(points):
            local = weights[cell, q] * (shrink * resistance[cell, q] - driving[cell, q] * rise[cell, q])
            scale = weights[cell, q] * stretch * diffusion[cell, q]
            x = scale * (gradients[kind, q, 0, 1] * b + gradients[kind, q, 0, 2] * c + gradients[kind, q, 0, 3] * d)
            y = scale * (gradients[kind, q, 1, 1] * b + gradients[kind, q, 1, 2] * c + gradients[kind, q, 1, 3] * d)
            whole += local
            second += local * values[kind, q, 1] - x * gradients[kind, q, 0, 1] - y * gradients[kind, q, 1, 1]
            third += local * values[kind, q, 2] - x * gradients[kind, q, 0, 2] - y * gradients[kind, q, 1, 2]
            fourth += local * values[kind, q, 3] - x * gradients[kind, q, 0, 3] - y * gradients[kind, q, 1, 3]
        descent[unknowns[cell, 0]] += whole - second - third - fourth
        descent[unknowns[cell, 1]] += second
        descent[unknowns[cell, 2]] += third
        descent[unknowns[cell, 3]] += fourth

    meetings = moving = count = wanting = 0
    for cell in known:
        for a in range(4 * is_counted[cell]):
            i = unknowns[cell, a]
            if not is_met[i] and (phase[i] > lower[i] if descent[i] < 0 else phase[i] < upper[i]):
                is_met[i], met[meetings] = True, i
                meetings += 1

    has_settled = True
    for _ in range(_MOST_ROUNDS):
        # Take in the nodes that are out of balance. Each brings its neighbours up for the same test.
        place = kept = 0
        while place < meetings:
            i = met[place]
            place += 1
            if not is_whole[i]:
                is_whole[i] = True
                for k in range(use_start[i], use_start[i + 1]):
                    cell, a = uses[k] >> 2, uses[k] & 3
                    is_stuck[i] |= not is_known[cell]
                    kind = kinds[cell]
                    for q in range(points if is_known[cell] and not is_counted[cell] else 0):
                        local = shrink * resistance[cell, q] - driving[cell, q] * rise[cell, q]
                        descent[i] += weights[cell, q] * local * values[kind, q, a]
            if not (abs(descent[i]) > slack[i] and (phase[i] > lower[i] if descent[i] < 0 else phase[i] < upper[i])):
                met[kept] = i
                kept += 1
                continue
            if is_stuck[i]:  # its unknown cells would only have held it up, so one that stays never needs them
                for k in range(use_start[i], use_start[i + 1]):
                    cell = uses[k] >> 2
                    if not (is_known[cell] or is_listed[cell]):
                        is_listed[cell], wanted[wanting] = True, cell
                        wanting += 1
                continue
            for k in range(row_start[i], row_start[i + 1]):
                matrix[k], j = 0.0, columns[k]
                if not is_met[j]:
                    is_met[j], met[meetings] = True, j
                    meetings += 1
            spread = 0.0
            for k in range(use_start[i], use_start[i + 1]):
                cell, a = uses[k] >> 2, uses[k] & 3
                if not is_listed[cell]:
                    is_listed[cell], changed[count] = True, cell
                    count += 1
                whole = second = third = fourth = 0.0
                kind = kinds[cell]
                for q in range(points):
                    curvature = driving[cell, q] * bend[cell, q] + shrink * stiffening[cell, q]
                    local = weights[cell, q] * curvature * values[kind, q, a]
                    scale = weights[cell, q] * stretch * diffusion[cell, q]
                    x, y = scale * gradients[kind, q, 0, a], scale * gradients[kind, q, 1, a]
                    spread += x * gradients[kind, q, 0, a] + y * gradients[kind, q, 1, a]
                    whole += local
                    second += local * values[kind, q, 1] + x * gradients[kind, q, 0, 1] + y * gradients[kind, q, 1, 1]
                    third += local * values[kind, q, 2] + x * gradients[kind, q, 0, 2] + y * gradients[kind, q, 1, 2]
                    fourth += local * values[kind, q, 3] + x * gradients[kind, q, 0, 3] + y * gradients[kind, q, 1, 3]
                matrix[slots[cell, a, 0]] += whole - second - third - fourth
                matrix[slots[cell, a, 1]] += second
                matrix[slots[cell, a, 2]] += third
                matrix[slots[cell, a, 3]] += fourth
            # Where the energy is concave, a shorter step still lowers it. Only diffusion gains by boldness.
            diagonal = max(matrix[row_start[i]], spread)
            gain[i], nodes[moving], has_settled = (1 + boldness * spread / diagonal) / diagonal, i, False
            moving += 1
        meetings = kept
        if has_settled:
            return nodes[:moving], changed[:count], wanted[:wanting], True
        for _ in range(_SWEEPS_A_ROUND):
            has_settled = True
            for n in range(moving):
                i = nodes[n]
                moved = min(max(phase[i] + gain[i] * descent[i], lower[i]), upper[i])
                step, phase[i] = moved - phase[i], moved
                has_settled &= abs(step) <= gain[i] * slack[i]
                for k in range(row_start[i], row_start[i + 1]):
                    descent[columns[k]] -= matrix[k] * step
    return nodes[:moving], changed[:count], wanted[:wanting], False

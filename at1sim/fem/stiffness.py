"""The stiffness matrix, from the tangents at the quadrature points."""

from collections.abc import Callable
from functools import cache

import numpy as np

from at1sim.arrays import Floats, Mask
from at1sim.fem.basis import CellBasis, touches
from at1sim.fem.tangents import Tangents, packed
from at1sim.linalg.pattern import Pattern
from at1sim.model.kinematics import ZZ, Kinematics
from at1sim.runtime.compiled import inlined, kernel, local_array


@cache
def assembler(kinematics: Kinematics) -> Callable[[CellBasis, Pattern, Tangents, Mask, Floats], None]:
    voigt_of, has_hoop = np.searchsorted(kinematics.strains, kinematics.strain_of), kinematics.has_hoop
    components = tuple(range(kinematics.components))

    @inlined
    def add_hoop(basis: CellBasis, tangent: Floats, cell: int, q: int, a: int, block: Floats) -> None:
        """The terms in which v or u, or both, act through the hoop strain."""
        kind, weight, curvature = basis.kinds[cell], basis.weights[cell, q], basis.curvatures[cell, q]
        for b in range(len(basis.functions)):
            of_v, of_u = weight * curvature * basis.values[kind, q, a], weight * curvature * basis.values[kind, q, b]
            block[0, 0, b] += of_v * tangent[packed(ZZ, ZZ)] * curvature * basis.values[kind, q, b]
            for i in range(len(components)):
                for j in range(len(basis.axes)):
                    block[0, i, b] += of_v * tangent[packed(ZZ, voigt_of[i, j])] * basis.gradients[kind, q, j, b]
                    block[i, 0, b] += of_u * tangent[packed(ZZ, voigt_of[i, j])] * basis.gradients[kind, q, j, a]

    @kernel
    def assemble(basis: CellBasis, nodes: Pattern, tangents: Tangents, rows: Mask, matrix: Floats) -> None:
        """Refill these nodes' rows of ∫ ∇v : tangent : ∇u, laid out as `pattern.in_blocks` describes."""
        size = len(components)
        for node in range(len(rows)):
            if rows[node]:
                for entry in range(size**2 * nodes.row_start[node], size**2 * nodes.row_start[node + 1]):
                    matrix[np.uint64(entry)] = 0.0
        for cell in range(len(tangents.rows)):
            if not touches(basis, cell, rows):
                continue
            kind, row = basis.kinds[cell], tangents.rows[cell]
            for a in range(len(basis.functions)):
                node = basis.unknowns[cell, a]
                if not rows[node]:
                    continue
                block = local_array(components, components, basis.functions)
                for q in range(len(basis.points)):
                    if has_hoop:
                        add_hoop(basis, tangents.values[row, q], cell, q, a, block)
                    for i in range(size):
                        for k in range(size):
                            for m in range(len(basis.axes)):
                                flux = 0.0
                                for j in range(len(basis.axes)):
                                    modulus = tangents.values[row, q, packed(voigt_of[i, j], voigt_of[k, m])]
                                    flux += basis.weights[cell, q] * basis.gradients[kind, q, j, a] * modulus
                                for b in range(len(basis.functions)):
                                    block[i, k, b] += flux * basis.gradients[kind, q, m, b]
                start, length = (
                    np.int64(nodes.row_start[node]),
                    np.int64(nodes.row_start[node + 1] - nodes.row_start[node]),
                )
                for i in range(size):
                    for b in range(len(basis.functions)):
                        first = size * (size * start + i * length + basis.slots[cell, a, b] - start)
                        for k in range(size):
                            matrix[np.uint64(first + (k - i) % size)] += block[i, k, b]

    return assemble

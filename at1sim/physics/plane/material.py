"""The split energy g ψ + (1 − g) ψ⁻ and its tangent, in units of μ. `ratio` is λ/μ.

The energy is homogeneous of degree 2, so the stress is the tangent times the strain.

In the cells of an initial crack the normal n is known, so ψ⁻ is that of frictionless contact in place of the split's:
E′/2 ⟨n·ε n⟩², where E′ is the modulus in uniaxial stress. Such a crack slides freely, and resists only closing.
`normals` has a row for each cell, which is zero off those cracks, or one row of zeros for all.
"""

import numpy as np

from at1sim.arrays import Floats, Mask
from at1sim.fem.elasticity import Triple, rises, strain_at
from at1sim.fem.space import CellBasis
from at1sim.model.splits import Split
from at1sim.runtime.compiled import kernel

_ROUND_OFF = 1e-14
Tangent = tuple[float, float, float, float, float, float]


@kernel
def normal_projector(normals: Floats, cell: int) -> Triple:
    """n ⊗ n, as the weights that give n·ε n from a strain."""
    row = np.uint32(min(cell, len(normals) - 1))
    return normals[row, 0] ** 2, normals[row, 1] ** 2, normals[row, 0] * normals[row, 1]


@kernel
def contact(strain: Triple, projector: Triple, ratio: float) -> tuple[float, float]:
    """The normal strain of an initial crack, and its stiffness: E′/μ if it is closed, or else 0."""
    normal = strain[0] * projector[0] + strain[1] * projector[1] + strain[2] * projector[2]
    return normal, 4 * (ratio + 1) / (ratio + 2) * (normal < 0)


@kernel
def energies(
    basis: CellBasis, field: Floats, degradation: Floats, ratio: Floats, split: Split, normals: Floats
) -> tuple[Floats, Floats]:
    """2ψ⁺/μ, and s = 2 (g ψ⁺ + ψ⁻)/μ."""
    unknowns, kinds, _, gradients, weights, _ = basis
    active, s = np.empty(weights.shape), np.empty(weights.shape)
    for cell in range(len(weights)):
        u, v = rises(field, unknowns, cell, 0), rises(field, unknowns, cell, 1)
        kind, projector = kinds[cell], normal_projector(normals, cell)
        for q in range(weights.shape[1]):
            xx, yy, xy = strain_at(gradients, kind, q, u, v)
            trace, distortion = xx + yy, (xx - yy) ** 2 + xy**2
            whole = (ratio[cell, q] + 1) * trace**2 + distortion
            spared = (split.lame * ratio[cell, q] + split.shear) * min(trace, 0.0) ** 2
            if projector[0] + projector[1]:
                normal, stiffness = contact((xx, yy, xy), projector, ratio[cell, q])
                spared = stiffness * normal**2
            elif split.principal:
                gap = np.sqrt(distortion)  # between the principal strains
                spared += split.principal / 2 * (min(trace - gap, 0.0) ** 2 + min(trace + gap, 0.0) ** 2)
            active[cell, q] = whole - spared if abs(whole - spared) > _ROUND_OFF * whole else 0.0
            s[cell, q] = degradation[cell, q] * whole + (1 - degradation[cell, q]) * spared
    return active, s


@kernel
def rankine_energy(basis: CellBasis, field: Floats, ratio: Floats) -> Floats:
    """max(σ₁, 0)² / μ(λ + 2μ), for the greatest principal stress σ₁ of the sound material."""
    unknowns, kinds, _, gradients, weights, _ = basis
    active = np.empty(weights.shape)
    for cell in range(len(weights)):
        u, v = rises(field, unknowns, cell, 0), rises(field, unknowns, cell, 1)
        kind = kinds[cell]
        for q in range(weights.shape[1]):
            xx, yy, xy = strain_at(gradients, kind, q, u, v)
            greatest = (ratio[cell, q] + 1) * (xx + yy) + np.sqrt((xx - yy) ** 2 + xy**2)
            active[cell, q] = max(greatest, 0.0) ** 2 / (ratio[cell, q] + 2)
    return active


@kernel
def _tangent(strain: Triple, g: float, ratio: float, split: Split) -> Tangent:
    xx, yy, xy = strain
    trace, gap = xx + yy, np.sqrt((xx - yy) ** 2 + xy**2) if split.principal else 0.0
    volume = g * ratio + (1 - g) * (split.lame * ratio + split.shear) * (trace < 0)
    spared = (1 - g) * split.principal
    if not spared or trace - gap >= 0 or trace + gap <= 0:
        shear = g + spared * (trace < 0)
        return volume + 2 * shear, volume, 0.0, volume + 2 * shear, 0.0, shear
    # Only the least principal strain is negative. Its gradient is n/2, and p is the change that turns its axis.
    cos, sin = (xx - yy) / gap, xy / gap
    n, p = (1 - cos, 1 + cos, -sin), (-sin, sin, cos)
    along, turning = spared / 2, spared / 2 * (gap - trace) / gap
    return (
        volume + 2 * g + along * n[0] * n[0] + turning * p[0] * p[0],
        volume + along * n[0] * n[1] + turning * p[0] * p[1],
        along * n[0] * n[2] + turning * p[0] * p[2],
        volume + 2 * g + along * n[1] * n[1] + turning * p[1] * p[1],
        along * n[1] * n[2] + turning * p[1] * p[2],
        g + along * n[2] * n[2] + turning * p[2] * p[2],
    )


@kernel
def _contact_tangent(strain: Triple, g: float, ratio: float, n: Triple) -> Tangent:
    closed, along = (1 - g) * contact(strain, n, ratio)[1], g * (ratio + 2)
    return (
        along + closed * n[0] * n[0],
        g * ratio + closed * n[0] * n[1],
        closed * n[0] * n[2],
        along + closed * n[1] * n[1],
        closed * n[1] * n[2],
        g + closed * n[2] * n[2],
    )


@kernel
def update_tangents(
    basis: CellBasis,
    field: Floats,
    degradation: Floats,
    modulus: Floats,
    ratio: Floats,
    split: Split,
    normals: Floats,
    suspects: Mask,
    tangents: Floats,
    changed_cells: Mask,
    changed_rows: Mask,
) -> None:
    """Bring the tangents of the suspect cells up to date, and flag those that change. `modulus` is μ w."""
    unknowns, kinds, _, gradients, weights, _ = basis
    for cell in range(len(weights)):
        if not suspects[cell]:
            continue
        u, v, has_changed = rises(field, unknowns, cell, 0), rises(field, unknowns, cell, 1), False
        kind, projector = kinds[cell], normal_projector(normals, cell)
        for q in range(weights.shape[1]):
            strain = strain_at(gradients, kind, q, u, v)
            if projector[0] + projector[1]:
                entries = _contact_tangent(strain, degradation[cell, q], ratio[cell, q], projector)
            else:
                entries = _tangent(strain, degradation[cell, q], ratio[cell, q], split)
            for entry in range(6):
                value = modulus[cell, q] * entries[entry]
                has_changed |= value != tangents[cell, q, entry]
                tangents[cell, q, entry] = value
        if has_changed:
            changed_cells[cell] = True
            for a in range(4):
                changed_rows[unknowns[cell, a]] = True

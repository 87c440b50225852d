"""Kinematics: how the gradient of the displacement makes the 3 × 3 strain that a material sees."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # cases are read without NumPy
    from at1sim.arrays import Coefficient

XX, YY, ZZ, XY, YZ, XZ = range(6)  # a symmetric tensor's entries, in VTK's order
NORMAL = (XX, YY, ZZ)


@dataclass(frozen=True)
class Kinematics:
    """Strains are in Voigt's notation, so a shear is twice the tensor's entry. Those that no gradient adds to are 0."""

    strain_of: tuple[tuple[int, ...], ...]  # the strain that ∂uᵢ/∂xⱼ adds to, in row i and column j
    stresses: tuple[int, ...]  # those that snapshots hold
    is_plane_stress: bool = False  # the strain across the plane is condensed out, and a split sees only the plane
    has_hoop: bool = False  # x is a radius, and the strain across the plane is the hoop strain uₓ/x

    @property
    def dimension(self) -> int:
        """Of the mesh."""
        return len(self.strain_of[0])

    @property
    def identity_zz(self) -> float:
        """The entry of the identity tensor across the plane, as a split sees it."""
        return float(not self.is_plane_stress)

    @property
    def components(self) -> int:
        """Of the displacement."""
        return len(self.strain_of)

    @cached_property
    def strains(self) -> tuple[int, ...]:
        """Those that can differ from zero."""
        return tuple(sorted({entry for row in self.strain_of for entry in row} | ({ZZ} if self.has_hoop else set())))

    @cached_property
    def stretches(self) -> int:
        """How many of them are normal strains."""
        return sum(entry in NORMAL for entry in self.strains)

    @property
    def is_vectorial(self) -> bool:
        """Whether the body moves along the mesh's own axes, so that a crack can open. Not so in anti-plane shear."""
        return self.stretches > 0

    def lame(self, mu: Coefficient, nu: Coefficient) -> Coefficient:
        """Lamé's λ. It is 0 where no change of volume is possible, since ν need not be given there."""
        if not self.is_vectorial:
            return 0.0
        return 2 * mu * nu / (1 - nu if self.is_plane_stress else 1 - 2 * nu)

    def strains_under(
        self, stresses: Sequence[Coefficient], mu: Coefficient, lame: Coefficient
    ) -> Iterator[Coefficient]:
        """Hooke's law inverted. Both are in the order of `strains`."""
        pairs = list(zip(self.strains, stresses, strict=True))
        from_volume = sum(each for entry, each in pairs if entry in NORMAL) * (lame / (self.stretches * lame + 2 * mu))
        return ((each - from_volume) / (2 * mu) if entry in NORMAL else each / mu for entry, each in pairs)


KINEMATICS = {
    "antiplane": Kinematics(((XZ, YZ),), (XZ, YZ)),
    "plane_strain": Kinematics(((XX, XY), (XY, YY)), (XX, YY, ZZ, XY)),
    "plane_stress": Kinematics(((XX, XY), (XY, YY)), (XX, YY, ZZ, XY), is_plane_stress=True),
    "axisymmetric": Kinematics(((XX, XY), (XY, YY)), (XX, YY, ZZ, XY), has_hoop=True),
    "solid": Kinematics(((XX, XY, XZ), (XY, YY, YZ), (XZ, YZ, ZZ)), (XX, YY, ZZ, XY, YZ, XZ)),
}

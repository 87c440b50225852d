"""Symmetric 3 × 3 tensors, for functions at a point. They work alike in Python and in a kernel."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

from numba.extending import overload

from at1sim.runtime import compiled

Vector = tuple[float, float, float]
Kind = TypeVar("Kind")

# With "nnan" the compiler may drop a product with zero, such as a strain that the kinematics does not have.
_OPTIONS: Any = compiled.INLINE_OPTIONS | {"fastmath": compiled.INLINE_OPTIONS["fastmath"] | {"nnan"}}
_algebra = partial(compiled.inlined, fastmath=_OPTIONS["fastmath"])
_NEWTON_STEPS = 3  # which take an error of 0.01 to round-off


def vector_space(kind: Kind) -> Kind:
    """Given a named tuple's `a + b` and `number * a`, add `a - b` and `a * number`, and let kernels use all four."""
    cls: Any = kind
    times = _algebra(cls.__rmul__)
    cls.__mul__, cls.__sub__ = times, lambda a, b: a + times(b, -1.0)
    cls.__array_ufunc__ = None  # so that a NumPy number leaves the product to `__rmul__`

    def register(operation: Callable[..., Any], place: int, implementation: Callable[[Any, Any], Any]) -> None:
        @overload(operation, jit_options=_OPTIONS, strict=False)
        def _(first: Any, second: Any) -> Any:
            return implementation if getattr((first, second)[place], "instance_class", None) is kind else None

    register(operator.add, 0, cls.__add__)
    register(operator.sub, 0, cls.__sub__)
    register(operator.mul, 0, times)
    register(operator.mul, 1, lambda number, a: times(a, number))
    return kind


@vector_space
class Tensor(NamedTuple):
    """A tangent, which is of fourth order, is a `Tensor` of `Tensor`s."""

    xx: Any
    yy: Any
    zz: Any
    xy: Any
    yz: Any
    xz: Any

    def __add__(self, other: Any) -> "Tensor":
        return Tensor(
            self.xx + other.xx, self.yy + other.yy, self.zz + other.zz,
            self.xy + other.xy, self.yz + other.yz, self.xz + other.xz,
        )  # fmt: skip

    def __rmul__(self, c: Any) -> "Tensor":
        return Tensor(c * self.xx, c * self.yy, c * self.zz, c * self.xy, c * self.yz, c * self.xz)


ZERO = Tensor(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
# The fourth-order identity, whose product with a symmetric tensor is that tensor.
SYMMETRIC_IDENTITY = Tensor(*(Tensor(*((0.5 + 0.5 * (i < 3)) * (i == j) for j in range(6))) for i in range(6)))


@_algebra
def trace(a: Tensor) -> float:
    return a.xx + a.yy + a.zz


@_algebra
def ddot(a: Tensor, b: Tensor) -> Any:
    """a : b. If b is a tangent, the result is a tensor."""
    return a.xx * b.xx + a.yy * b.yy + a.zz * b.zz + 2 * a.xy * b.xy + 2 * a.yz * b.yz + 2 * a.xz * b.xz


@_algebra
def outer(a: Tensor, b: Tensor) -> Tensor:
    """a ⊗ b, of fourth order."""
    return Tensor(a.xx * b, a.yy * b, a.zz * b, a.xy * b, a.yz * b, a.xz * b)


@_algebra
def dyad(m: Vector, n: Vector) -> Tensor:
    """The symmetric part of m ⊗ n."""
    xy, yz, xz = m[0] * n[1] + m[1] * n[0], m[1] * n[2] + m[2] * n[1], m[0] * n[2] + m[2] * n[0]
    return Tensor(m[0] * n[0], m[1] * n[1], m[2] * n[2], xy / 2, yz / 2, xz / 2)


@_algebra
def principal(a: Tensor) -> tuple[Vector, tuple[Vector, Vector, Vector]]:
    """The principal values and their unit axes, in no particular order.

    The axis whose value lies furthest from the others is found first, since that is well conditioned. Mohr's circle
    gives the other two (Scherzinger and Dohrmann, Comput. Methods Appl. Mech. Eng. 197, 2008).
    """
    m, n, third = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    xx, yy, zz, xy = a.xx, a.yy, a.zz, a.xy
    if a.yz != 0 or a.xz != 0:
        third = _distinct_axis(a)
        m, n = _normals_to(third)
        xx, yy, xy = ddot(a, dyad(m, m)), ddot(a, dyad(n, n)), ddot(a, dyad(m, n))
        zz = ddot(a, dyad(third, third))
    centre, half_gap = (xx + yy) / 2, (xx - yy) / 2
    radius = math.copysign(math.sqrt(half_gap**2 + xy**2), half_gap)
    tan = xy / (half_gap + radius) if radius != 0 else 0.0
    cos = 1 / math.sqrt(1 + tan**2)
    sin = tan * cos
    first = cos * m[0] + sin * n[0], cos * m[1] + sin * n[1], cos * m[2] + sin * n[2]
    second = cos * n[0] - sin * m[0], cos * n[1] - sin * m[1], cos * n[2] - sin * m[2]
    return (centre + radius, centre - radius, zz), (first, second, third)


@_algebra
def _distinct_axis(a: Tensor) -> Vector:
    """The deviator d is scaled so that its characteristic equation is x³ − 3x = det d, with |det d| ≤ 2."""
    first, second = a.xx - a.zz, a.yy - a.zz
    d = Tensor((2 * first - second) / 3, (2 * second - first) / 3, -(first + second) / 3, a.xy, a.yz, a.xz)
    d = (1 / (abs(first) + abs(second) + abs(a.xy) + abs(a.yz) + abs(a.xz) + 1e-300)) * d  # so no square underflows
    d = math.sqrt(6 / ddot(d, d)) * d
    determinant = ddot(d, _adjugate(d)) / 3
    x = math.sqrt(3) + (1 - math.sqrt(3) / 2) * abs(determinant)
    for _ in range(_NEWTON_STEPS):
        x = (2 * x**3 + abs(determinant)) / (3 * x**2 - 3)
    x = math.copysign(x, determinant)
    # This is a multiple of n ⊗ n, and its longest column is the most accurate.
    p = _adjugate(Tensor(d.xx - x, d.yy - x, d.zz - x, d.xy, d.yz, d.xz))
    u, v, w = (p.xx, p.xy, p.xz) if p.xx > p.yy else (p.xy, p.yy, p.yz)
    u, v, w = (p.xz, p.yz, p.zz) if p.zz > max(p.xx, p.yy) else (u, v, w)
    scale = 1 / math.sqrt(u**2 + v**2 + w**2)
    return scale * u, scale * v, scale * w


@_algebra
def _adjugate(a: Tensor) -> Tensor:
    return Tensor(
        a.yy * a.zz - a.yz**2, a.xx * a.zz - a.xz**2, a.xx * a.yy - a.xy**2,
        a.yz * a.xz - a.xy * a.zz, a.xy * a.xz - a.yz * a.xx, a.xy * a.yz - a.xz * a.yy,
    )  # fmt: skip


@_algebra
def _normals_to(axis: Vector) -> tuple[Vector, Vector]:
    """Two columns of the Householder reflection that takes the z axis to ∓`axis`."""
    x, y, z = axis
    scale, sign = 1 / (1 + abs(z)), math.copysign(1.0, z)
    return (1 - scale * x * x, -scale * x * y, -sign * x), (-scale * x * y, 1 - scale * y * y, -sign * y)

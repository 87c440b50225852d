"""Names for the kinds of array that pass between layers, and a few ways to reshape them."""

from functools import reduce
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
# One number where a quantity is uniform, else an array over (cells, quadrature points).
Coefficient: TypeAlias = float | Floats
Item = TypeVar("Item", bound=np.generic)


def counting(count: int) -> Indices:
    """0 to count − 1. Kernels take unsigned indices, since they need not test those for counting from the end."""
    return np.arange(count, dtype=np.uint32)


def listed(chosen: Mask) -> Indices:
    """The indices at which a mask is true, as `counting` gives them."""
    return np.flatnonzero(chosen).astype(np.uint32)


def chunks(items: NDArray[Item], size: int) -> list[NDArray[Item]]:
    """Views of so many rows at a time, and then the rest. An empty array is one chunk."""
    return np.split(items, range(size, len(items), size))


def span(values: ArrayLike) -> str:
    """The least and the greatest, for a message; one number if they print alike."""
    numbers = np.asarray(values)
    return " to ".join(dict.fromkeys(f"{value:.4g}" for value in (numbers.min(), numbers.max())))


def place(point: Floats) -> str:
    """A point, for a message."""
    return f"({', '.join('xyz'[: len(point)])}) = ({', '.join(f'{each:.4g}' for each in point)})"


def point_text(point: Floats) -> str:
    """A point's coordinates alone, to more digits."""
    return f"({', '.join(f'{each:g}' for each in point)})"


def over_columns(operation: np.ufunc, array: NDArray[Item]) -> NDArray[Item]:
    """Several times faster than NumPy's own reduction along a short last axis."""
    return reduce(operation, array.T)


def as_rows(value: Coefficient, points: int) -> Floats:
    """A row for each cell or, if the value is uniform, one row for all, which costs a kernel no memory traffic."""
    return np.ascontiguousarray(value, dtype=float) if np.ndim(value) else np.full((1, points), float(value))


def squeezed(field: Floats) -> Floats:
    """As files and users have it: a vector of one component is a plain number."""
    return field[:, 0] if field.ndim == 2 and field.shape[1] == 1 else field

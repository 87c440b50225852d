"""The one way in which loops are compiled."""

import warnings
from collections.abc import Callable
from types import FunctionType
from typing import TypeVar, cast

import numba

from at1sim.runtime import interruptions
from at1sim.runtime.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., object])

_COMPILING = "Compiling the solver. This happens once, and later runs reuse the result."
_NOT_KEPT = (
    "the compiled solver cannot be kept, as its cache folders are read-only or full, so every run compiles it. "
    "Set NUMBA_CACHE_DIR to a folder that you can write to"
)


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code for later runs."""
    # Sums may be reordered, which lets them vectorise. NaN and infinity keep their meaning.
    dispatcher = numba.njit(fastmath={"reassoc", "contract", "nsz"}, error_model="numpy", nogil=True)(function)
    cache = KernelCache(cast(FunctionType, function), news.compiling, news.not_kept)
    dispatcher._cache = cache  # type: ignore[attr-defined]  # Numba has no public way to choose a cache
    return cast(Function, dispatcher)


class News:
    """Tells of compiling, once. A program sets `note` and `warn` to have it told in its own way."""

    def __init__(self) -> None:
        self.note: Callable[[str], None] = lambda _: None
        self.warn: Callable[[str], None] = warnings.warn
        self._has_noted = self._has_warned = False

    def compiling(self, has_room: bool) -> None:
        interruptions.poll()
        if not has_room:
            self.not_kept()
        elif not (self._has_noted or self._has_warned):
            self._has_noted = True
            self.note(_COMPILING)

    def not_kept(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            self.warn(_NOT_KEPT)


news = News()

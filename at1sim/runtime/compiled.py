"""Compiling with Numba. A `kernel` is a loop that Python calls, and `inlined` functions are its building blocks."""

import warnings
from collections.abc import Callable
from types import FunctionType
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, lower_getattr, models, register_jitable, register_model

from at1sim.arrays import Floats
from at1sim.runtime import interruptions
from at1sim.runtime.kernel_cache import KernelCache, is_ours

Function = TypeVar("Function", bound=Callable[..., object])

_COMPILING = "Compiling the solver. This happens once, and later runs reuse the result."
_NOT_KEPT = (
    "the compiled solver cannot be kept, as its cache folders are read-only or full, so every run compiles it. "
    "Set NUMBA_CACHE_DIR to a folder that you can write to"
)
# Sums may be reordered, which lets them vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
INLINE_OPTIONS: dict[str, Any] = _OPTIONS | {"forceinline": True, "_nrt": False}
_inlined: set[object] = set()


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use, and keep the machine code for later runs."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS | options)(function)
    cache = KernelCache(cast(FunctionType, function), news.compiling, news.not_kept)
    dispatcher._cache = cache  # type: ignore[attr-defined]  # Numba has no public way to choose a cache
    return cast(Function, dispatcher)


def in_place(function: Function) -> Function:
    """A kernel that only fills the arrays it is given. It counts no references, for which threads would contend."""
    return kernel(function, _nrt=False)


def inlined(function: Function, **options: object) -> Function:
    """Let kernels call this plain Python function. Whatever part of its result they ignore is never computed."""
    if function not in _inlined:
        _inlined.add(function)
        may_allocate = not is_ours(cast(FunctionType, function))
        register_jitable(**INLINE_OPTIONS | {"_nrt": may_allocate} | options)(function)
    return function


if TYPE_CHECKING:

    def local_array(*axes: tuple[object, ...]) -> Floats: ...

else:

    class _LocalArray(numba.types.Array):
        """Its shape is part of its type, so an inlined function knows it too when that is optimised on its own."""

        def __init__(self, shape):
            super().__init__(numba.float64, len(shape), "C", name=f"local_array{shape}")
            self.shape = shape

        @property
        def key(self):
            return self.shape

    register_model(_LocalArray)(models.ArrayModel)
    lower_builtin(len, _LocalArray)(lambda _, __, signature, ___: cgutils.intp_t(signature.args[0].shape[0]))
    lower_getattr(_LocalArray, "shape")(
        lambda _, __, kind, ___: ir.Constant.literal_array(list(map(cgutils.intp_t, kind.shape)))
    )

    @intrinsic
    def local_array(_, *axes):
        """In a kernel, a small array of zeros on the stack, with an axis as long as each of these tuples.

        A tuple's length is part of its type. So loops over the array are unrolled, and it is kept in registers.
        """
        zeros = np.zeros([len(each) for each in axes])
        kind = _LocalArray(zeros.shape)

        def build(context, builder, _signature, _arguments):
            memory = cgutils.alloca_once_value(builder, ir.ArrayType(ir.DoubleType(), zeros.size)(None))
            array = context.make_array(kind)(context, builder)
            shape, strides = ([cgutils.intp_t(n) for n in each] for each in (zeros.shape, zeros.strides))
            data = builder.bitcast(memory, array.data.type)
            context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=8, meminfo=None)
            return array._getvalue()

        return kind(numba.types.StarArgTuple(axes)), build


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

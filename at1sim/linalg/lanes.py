"""One vector instruction for the rows of small blocks. Left to itself, the compiler vectorises the wrong loop.

These work only in a kernel. Each array is taken as cut into rows as long as `lanes`, whatever its shape. A source may
be in single precision.
"""

from typing import TYPE_CHECKING, Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from at1sim.arrays import Floats

_FLAGS = ("contract", "nsz")

if TYPE_CHECKING:

    def add_row(target: Floats, row: Any, factor: Any, source: Floats, other: Any, lanes: tuple[int, ...]) -> None: ...

    def add_rows_product(
        target: Floats, row: Any, first: Floats, m: Any, second: Floats, n: Any, lanes: tuple[int, ...]
    ) -> None: ...

    def prefetch(table: Floats, row: Any) -> None: ...

else:

    @intrinsic
    def prefetch(_, table, row):
        """Ask the processor to start loading a row of a table, for a loop whose order it cannot foresee."""

        def build(context, builder, _signature, arguments):
            array = context.make_array(table)(context, builder, arguments[0])
            offset = builder.mul(arguments[1], builder.extract_value(array.strides, 0))
            address, whole = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset]), cgutils.int32_t
            kind = ir.FunctionType(ir.VoidType(), [address.type, whole, whole, whole])
            function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
            builder.call(function, [address, whole(0), whole(3), whole(1)])  # to read, and to keep, as data

        return numba.void(table, numba.intp), build

    @intrinsic
    def add_row(_, target, row, factor, source, other, lanes):
        """`target[row] += factor * source[other]`."""

        def build(*call):
            rows, factor = _Rows(*call), call[-1][2]
            rows.add(0, rows.spread(factor), rows.load(3))

        signature = numba.void(target, numba.intp, numba.float64, source, numba.intp, lanes)
        return (signature, build) if target.is_c_contig and source.is_c_contig else None

    @intrinsic
    def add_rows_product(_, target, row, first, m, second, n, lanes):
        """`target[row] += first[m] * second[n]`, lane by lane."""

        def build(*call):
            rows = _Rows(*call)
            rows.add(0, rows.load(2), rows.load(4))

        signature = numba.void(target, numba.intp, first, numba.intp, second, numba.intp, lanes)
        return (signature, build) if all(each.is_c_contig for each in (target, first, second)) else None


class _Rows:
    """Writes the LLVM code of one call. `at` is the place of an array among its arguments, and its row comes next."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self._context, self._builder, self._types, self._arguments = context, builder, signature.args, arguments
        self._count = len(signature.args[-1])
        self._vector = ir.VectorType(ir.DoubleType(), self._count)

    def spread(self, number: Any) -> Any:
        first = self._builder.insert_element(self._vector(None), number, ir.IntType(32)(0))
        return self._builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), self._count)(None))

    def load(self, at: int) -> Any:
        row = self._builder.load(self._address(at), align=4)
        return row if row.type == self._vector else self._builder.fpext(row, self._vector)

    def add(self, at: int, first: Any, second: Any) -> None:
        product = self._builder.fmul(first, second, flags=_FLAGS)
        self._builder.store(self._builder.fadd(self.load(at), product, flags=_FLAGS), self._address(at), align=8)

    def _address(self, at: int) -> Any:
        builder, kind, (array, row) = self._builder, self._types[at], self._arguments[at : at + 2]
        data = self._context.make_array(kind)(self._context, builder, array).data
        vector = ir.VectorType(self._context.get_data_type(kind.dtype), self._count)
        return builder.bitcast(builder.gep(data, [builder.mul(row, row.type(self._count))]), vector.as_pointer())

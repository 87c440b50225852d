"""One vector instruction for the rows of small blocks. Left to itself, the compiler vectorises the wrong loop."""

from typing import TYPE_CHECKING

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from at1sim.arrays import Floats

if TYPE_CHECKING:

    def add_row(
        target: Floats, row: int, factor: float, source: Floats, other: int | np.int64, lanes: tuple[int, ...]
    ) -> None: ...

else:

    @intrinsic
    def add_row(_, target, row, factor, source, other, lanes):
        """In a kernel, `target[row] += factor * source[other]`, with both arrays cut into rows as long as `lanes`."""
        if not (target.is_c_contig and source.is_c_contig and target.dtype == source.dtype == numba.float64):
            return None
        count, flags = len(lanes), ("contract", "nsz")
        vector, whole = ir.VectorType(ir.DoubleType(), count), ir.IntType(32)

        def build(context, builder, signature, arguments):
            def address(at):
                data = context.make_array(signature.args[at])(context, builder, arguments[at]).data
                start = builder.mul(arguments[at + 1], arguments[at + 1].type(count))
                return builder.bitcast(builder.gep(data, [start]), vector.as_pointer())

            first = builder.insert_element(vector(None), arguments[2], whole(0))
            factors = builder.shuffle_vector(first, first, ir.VectorType(whole, count)(None))
            term = builder.fmul(factors, builder.load(address(3), align=8), flags=flags)
            builder.store(builder.fadd(builder.load(address(0), align=8), term, flags=flags), address(0), align=8)

        return numba.void(target, numba.intp, numba.float64, source, numba.intp, lanes), build

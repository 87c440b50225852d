"""SciPy's BLAS and LAPACK, callable from kernels. Each argument is an address, as in Fortran.

They are bound by name, because Numba cannot cache a kernel that holds a function pointer.
"""

from typing import Any

import llvmlite.binding
from numba import types
from numba.extending import get_cython_function_address


def _bind(library: str, name: str, arguments: int) -> Any:
    llvmlite.binding.add_symbol(f"at1sim_{name}", get_cython_function_address(f"scipy.linalg.{library}", name))
    return types.ExternalFunction(f"at1sim_{name}", types.void(*[types.intp] * arguments))


dpotrf = _bind("cython_lapack", "dpotrf", 5)
dtrsm = _bind("cython_blas", "dtrsm", 11)
dsyrk = _bind("cython_blas", "dsyrk", 10)

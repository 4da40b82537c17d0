"""SciPy's LAPACK and BLAS, callable from compiled code that is cached on disk."""

from typing import Any

from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address


def _routine(module: str, name: str, arguments: int) -> Any:
    """Every argument is an address, passed as a whole number."""
    binding.add_symbol(f"cnls_{name}", get_cython_function_address(f"scipy.linalg.{module}", name))
    return types.ExternalFunction(f"cnls_{name}", types.void(*[types.intp] * arguments))


dpotrf = _routine("cython_lapack", "dpotrf", 5)
dtrsm = _routine("cython_blas", "dtrsm", 11)
dsyrk = _routine("cython_blas", "dsyrk", 10)

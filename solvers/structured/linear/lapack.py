"""SciPy's LAPACK and BLAS, callable in place: from cached compiled code, or from threads."""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

ARGUMENTS = {"dpotrf": 5, "dtrsm": 11, "dsyrk": 10, "dgemm": 13}
SCALARS: dict[type, Any] = {str: "S1", int: np.int32, float: np.float64}


def _address(name: str) -> int:
    module = "cython_lapack" if name == "dpotrf" else "cython_blas"
    return int(get_cython_function_address(f"scipy.linalg.{module}", name))


def _for_compiled_code(name: str) -> Any:
    """Every argument is an address, passed as a whole number."""
    binding.add_symbol(f"cnls_{name}", _address(name))
    return types.ExternalFunction(f"cnls_{name}", types.void(*[types.intp] * ARGUMENTS[name]))


@cache
def _for_python(name: str) -> Any:
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * ARGUMENTS[name])(_address(name))


def call(name: str, *arguments: Any) -> None:
    """Call a routine with the GIL released. An array stands for the address of its first entry."""
    held = [np.array(a, SCALARS[type(a)]) if type(a) in SCALARS else a for a in arguments]
    _for_python(name)(*(each.ctypes.data for each in held))


dpotrf, dtrsm, dsyrk = map(_for_compiled_code, ("dpotrf", "dtrsm", "dsyrk"))

"""Array types, and the decorator that compiles a kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

# Part of each compiled kernel's file name: raise it at every release. An upgrade leaves the old
# files behind, and numba fails on one that names a class which has since been renamed.
KERNEL_RELEASE = 3


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile with numba, cached on disk and free of the GIL, keeping the function's types.

    numba checks only a kernel's own file for changes: after editing a kernel that others
    call, run `make clean`.
    """
    options = {"nogil": True, "error_model": "numpy", **options}

    def compile_lazily(function: Function) -> Function:
        function.__qualname__ += f"_{KERNEL_RELEASE}"
        try:
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # Neither the package's folder nor the home folder can be written.
            return cast(Function, numba.njit(**options)(function))

    return compile_lazily

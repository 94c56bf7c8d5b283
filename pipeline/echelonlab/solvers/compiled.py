"""Compilation of the kernels, and the clock that they read."""

import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from echelonlab.solvers.kernel_cache import cache_for

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """No NaN ever arises in a kernel, which lets `min` be one instruction. Infinity marks a closed setup."""
    compiled = numba.njit(error_model="numpy", fastmath={"nnan", "nsz", "reassoc"})(function)
    compiled._cache = cache_for(function)  # what cache=True does, with numba's own class
    return cast(_Function, compiled)


_MONOTONIC = time.CLOCK_MONOTONIC
_clock_gettime = numba.types.ExternalFunction("clock_gettime", numba.intc(numba.intc, numba.types.voidptr))


@kernel
def now() -> float:
    parts = np.zeros(2, np.int64)
    _clock_gettime(_MONOTONIC, parts.ctypes.data)
    return float(parts[0] + 1e-9 * parts[1])

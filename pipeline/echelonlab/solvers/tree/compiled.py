"""Compilation of the kernels, and the clock that they read."""

import hashlib
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _cache_folder() -> str:
    """Named after all the sources: numba alone misses a change to a kernel that another file calls."""
    here = Path(__file__).parent
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in sorted(here.glob("*.py")))).hexdigest()
    fallback = here / "__pycache__" if os.access(here, os.W_OK) else Path.home() / ".cache" / "echelonlab"
    return str(Path(os.environ.get("NUMBA_CACHE_DIR") or fallback, f"kernels-{digest[:16]}"))


_CACHE_FOLDER = _cache_folder()


def kernel(function: _Function) -> _Function:
    """No NaN ever arises in a kernel, which lets `min` be one instruction. Infinity marks a closed setup."""
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        flags = {"nnan", "nsz", "reassoc"}
        return cast(_Function, numba.njit(cache=True, error_model="numpy", fastmath=flags)(function))
    finally:
        numba.config.CACHE_DIR = previous


_MONOTONIC = time.CLOCK_MONOTONIC
_clock_gettime = numba.types.ExternalFunction("clock_gettime", numba.intc(numba.intc, numba.types.voidptr))


@kernel
def now() -> float:
    parts = np.zeros(2, np.int64)
    _clock_gettime(_MONOTONIC, parts.ctypes.data)
    return float(parts[0] + 1e-9 * parts[1])

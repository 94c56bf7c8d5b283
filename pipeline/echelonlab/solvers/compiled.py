"""Compilation of the kernels, and the clock that they read."""

import hashlib
import os
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])


@cache
def _cache_folder(sources: Path) -> str:
    """Named after a folder's sources: numba alone misses a change to a kernel that another file calls."""
    texts = (file.read_bytes() for file in [Path(__file__), *sorted(sources.glob("*.py"))])
    digest = hashlib.sha256(b"".join(text for text in texts if b"@kernel" in text)).hexdigest()
    writable = os.access(sources, os.W_OK)
    fallback = sources / "__pycache__" if writable else Path.home() / ".cache" / "echelonlab"
    return str(Path(os.environ.get("NUMBA_CACHE_DIR") or fallback, f"kernels-{digest[:16]}"))


def kernel(function: _Function) -> _Function:
    """No NaN ever arises in a kernel, which lets `min` be one instruction. Infinity marks a closed setup."""
    sources = Path(function.__code__.co_filename).parent
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _cache_folder(sources)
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

"""This module is the one place that sets how kernels are compiled."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba

# Reordered sums vectorize. The flags that would let the compiler assume away NaN and infinity are left out.
REORDER_SUMS = {"reassoc", "contract"}

Kernel = Callable[..., Any]


def jit(*, reorder: bool = False, inline: bool = False) -> Callable[[Kernel], Kernel]:
    """Compile on first use, and keep the machine code on disk wherever Numba finds a writable folder."""
    options = {
        "fastmath": REORDER_SUMS if reorder else False,
        "inline": "always" if inline else "never",
        "nogil": True,
        "error_model": "numpy",
    }

    def compile_lazily(function: Kernel) -> Kernel:
        kernel = numba.njit(**options)(function)
        if code_cache := _code_cache_class():
            with suppress(Exception):  # no folder is writable, there is no source to tell a change by, or Numba changed
                kernel._cache = code_cache(function)
        return kernel

    return compile_lazily


@cache
def _code_cache_class() -> type | None:
    """Return the class that keeps machine code on disk, or None if this Numba lacks the private parts that it needs."""
    try:
        from arssn_bench.kernels.code_cache import CodeCache
    except ImportError as error:
        logging.getLogger("arssn_bench").warning(
            "With Numba %s, compiled code can't be kept on disk (%s). Results are the same, but each start is slower.",
            numba.__version__,
            error,
        )
        return None
    return CodeCache

"""The one place that sets how kernels are compiled."""

from collections.abc import Callable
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
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # neither the package's folder nor the user's cache is writable
            return numba.njit(**options)(function)

    return compile_lazily

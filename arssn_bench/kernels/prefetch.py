"""These helpers spare compiled code some of its waits for memory."""

from contextlib import suppress
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

CACHE_LINE = 64  # bytes

_READ, _KEEP_IN_EVERY_CACHE, _DATA = 0, 3, 1
_ADDRESS, _INTEGER = ir.IntType(8).as_pointer(), ir.IntType(32)


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Tell the processor to start loading an element of the array into the cache, since it will be read soon.

    `index` counts elements from the first, and may lie past the last.
    """
    return types.void(array, types.uint64), _write_hint


def _write_hint(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    # Numba has no public way to an array's address here. The hint changes no result, so it can be left out.
    with suppress(AttributeError, TypeError):
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), _ADDRESS)
        kind = ir.FunctionType(ir.VoidType(), [_ADDRESS, *[_INTEGER] * 3])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [_ADDRESS], kind)
        builder.call(hint, [address, *map(_INTEGER, (_READ, _KEEP_IN_EVERY_CACHE, _DATA))])


def aligned_empty(length: int, dtype: np.dtype) -> NDArray:
    """Return an uninitialized array that starts where a cache line does."""
    memory = np.empty(length * dtype.itemsize + CACHE_LINE, np.uint8)
    first = -memory.ctypes.data % CACHE_LINE
    return memory[first : first + length * dtype.itemsize].view(dtype)

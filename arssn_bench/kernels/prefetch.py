"""Sparing compiled code its waits for memory."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

CACHE_LINE = 64  # bytes

_READ, _KEEP_IN_EVERY_CACHE, _DATA = 0, 3, 1


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Tell the processor to start loading an element of the array into the cache, since it will be read soon.

    `index` counts elements from the first, and may lie past the last.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(hint, [address, *map(cgutils.int32_t, (_READ, _KEEP_IN_EVERY_CACHE, _DATA))])
        return context.get_dummy_value()

    return types.void(array, types.uint64), generate


def aligned_empty(length: int, dtype: np.dtype) -> NDArray:
    """Return an uninitialized array that starts where a cache line does."""
    memory = np.empty(length * dtype.itemsize + CACHE_LINE, np.uint8)
    first = -memory.ctypes.data % CACHE_LINE
    return memory[first : first + length * dtype.itemsize].view(dtype)

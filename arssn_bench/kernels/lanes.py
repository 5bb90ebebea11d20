"""Eight numbers that compiled code treats as one, so that one instruction serves eight fits.

An array of lanes is contiguous, in float64, and has the shape (rows, 8). Numba's own loops are vectorized only if they
are long, so the operations here name LLVM's vector type. They take an array by its address, `array.ctypes.data`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.prefetch import aligned_empty

LANES = 8

_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)


def empty_lanes(rows: int) -> NDArray:
    return aligned_empty(rows * LANES, np.dtype(np.float64)).reshape(rows, LANES)


def as_lanes(values: Any, rows: int) -> NDArray:
    lanes = empty_lanes(rows)
    lanes[:] = values
    return lanes


class _Lanes(types.Type):
    pass


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)


_EIGHT = _Lanes("Lanes")


def _pointer(builder: Any, address: Any, row: Any) -> Any:
    return builder.gep(builder.inttoptr(address, _VECTOR.as_pointer()), [row])


@intrinsic
def load(typing_context: Any, address: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(builder, *arguments), align=8)

    return _EIGHT(types.uintp, types.uint64), generate


@intrinsic
def store(typing_context: Any, address: Any, row: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _pointer(builder, *arguments[:2]), align=8)

    return types.void(types.uintp, types.uint64, _EIGHT), generate


@intrinsic
def spread(typing_context: Any, number: Any) -> Any:
    """Return the number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))

    return _EIGHT(types.float64), generate


def _operation(name: str) -> Callable[[Any, Any], Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, name)(*arguments, flags=("contract",))

    return intrinsic(lambda typing_context, left, right: (_EIGHT(_EIGHT, _EIGHT), generate))


plus, times = _operation("fadd"), _operation("fmul")


@jit(inline=True)
def plus_times(total: Any, number: float, lanes: Any) -> Any:
    return plus(total, times(spread(number), lanes))


@jit()
def combine(factors: Vector, x: NDArray, y: NDArray, out: NDArray) -> None:
    """Write factors·x + y into `out`, which may be x or y. There is a factor for each lane."""
    a, X, Y, to = load(factors.ctypes.data, 0), x.ctypes.data, y.ctypes.data, out.ctypes.data
    for j in range(len(x)):
        store(to, j, plus(times(a, load(X, j)), load(Y, j)))


@jit()
def scale_rows(factors: Vector, x: NDArray, out: NDArray) -> None:
    """Write x into `out`, with each row times its factor."""
    X, to = x.ctypes.data, out.ctypes.data
    for j in range(len(x)):
        store(to, j, times(spread(factors[j]), load(X, j)))


@jit()
def dots(x: NDArray, y: NDArray) -> Vector:
    """Return the inner product of x and y in each lane."""
    out, total, X, Y = np.empty(LANES), spread(0.0), x.ctypes.data, y.ctypes.data
    for j in range(len(x)):
        total = plus(total, times(load(X, j), load(Y, j)))
    store(out.ctypes.data, 0, total)
    return out


@jit()
def solve_centred(inverse: Vector, centre: Vector, r: NDArray, out: NDArray) -> None:
    """Write T·diag(inverse)·Tᵀr into `out`, where T takes centre·x off the last entry of x."""
    R, to, last = r.ctypes.data, out.ctypes.data, len(r) - 1
    of_last, total = load(R, last), spread(0.0)
    for j in range(len(r)):
        solved = times(spread(inverse[j]), plus_times(load(R, j), -centre[j], of_last))
        total = plus_times(total, -centre[j], solved)
        store(to, j, solved)
    store(to, last, plus(load(to, last), total))

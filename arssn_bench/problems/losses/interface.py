"""What a loss is. The built-in losses and users' own share this interface."""

import inspect
import math
from abc import ABC, abstractmethod
from functools import cache
from typing import Any, ClassVar, Literal

import numba
import numpy as np
from numba import types
from numba.extending import overload

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.losses.terms import RowTerms

_GAUSS_NODES = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)
_RESOLVED = 1e-8  # of a row's loss: a difference of two values this large has eight good digits


class Loss(ABC):
    """A convex function ℓ(z, b) of a row's prediction z = aᵀx and its label b, in F(x) = (1/n) Σ ℓ + (λ/2)‖x‖².

    Write `value`, `slope` and `curvature` with NumPy's elementwise functions. Numba compiles `slope` for one row, so
    that method can't use `self` or SciPy. Their arguments are read-only.

    Public: those three, `labels`, `largest_curvature` and `label_fault`.
    """

    # "classes" are two, as −1 and +1. "numbers" stay as the file has them. "either" is classes if there are two.
    # "many" classes are numbered from 0, and are for the built-in multinomial loss alone.
    labels: ClassVar[Literal["classes", "numbers", "either", "many"]] = "numbers"
    largest_curvature: ClassVar[float | None] = None  # if there is a bound
    quadratic: ClassVar[bool] = False
    safe_move: ClassVar[float] = 1e-6  # a Newton step that changes no z by more than this needs no line search
    usual_lambda: ClassVar[str] = "1/n"

    @abstractmethod
    def value(self, z: Vector, b: Vector) -> Vector:
        """Return the loss ℓ(z, b) of each row, given vectors of the rows' predictions z and labels b."""

    @abstractmethod
    def slope(self, z: Vector, b: Vector) -> Vector:
        """Return the derivative ∂ℓ/∂z of each row's loss in its prediction."""

    @abstractmethod
    def curvature(self, z: Vector, b: Vector) -> Vector | float:
        """Return ∂²ℓ/∂z² for each row, or one number for all. At a kink of the slope, either side's value will do."""

    def label_fault(self, b: Vector) -> str | None:
        """Say why this loss can't take those labels, or return None if it can."""
        return "they must be −1 or +1" if self.labels == "classes" and not np.all(np.abs(b) == 1) else None

    def count_scores(self, b: Vector) -> int:
        """Return the number of scores that a row has, on data with those labels."""
        return 1

    def row_terms(self, z: Vector, b: Vector, weights: Vector) -> RowTerms:
        return RowTerms(self, z, b, weights)

    def row_weight(self, rows: int) -> float:
        return 1 / rows

    def mu(self, lam: float) -> float:
        return lam

    def rise(self, z: Vector, b: Vector, shift: Vector) -> Vector:
        """Return ℓ(z + shift) − ℓ(z) for each row.

        Where subtracting would lose the digits that count, the slope is integrated instead.
        """
        before = self.value(z, b)
        subtracted = self.value(z + shift, b) - before
        integrated = shift * sum(self.slope(z + node * shift, b) for node in _GAUSS_NODES) / 2
        unresolved = np.abs(subtracted - shift * self.slope(z, b)) <= _RESOLVED * (np.abs(before) + np.abs(z))
        return np.where(unresolved, integrated, subtracted)

    def kernel_slope(self) -> int:
        """Return the number by which the kernels call `slope`: its compiled code's address, or a built-in code."""
        return _compiled(type(self)).address


@cache  # which also keeps the machine code alive
def _compiled(loss_class: Any) -> Any:
    """Compile that class's `slope` as a C function of one row's z and b. It is called with None for `self`."""
    method = numba.njit(error_model="numpy")(loss_class.slope)
    if isinstance(inspect.getattr_static(loss_class, "slope"), staticmethod):
        return numba.cfunc("float64(float64, float64)")(lambda z, b: _number(method(z, b)))
    return numba.cfunc("float64(float64, float64)")(lambda z, b: _number(method(None, z, b)))


def _number(value: Any) -> float:
    """Return the value as a float, since `np.where` gives an array of no dimensions even for numbers."""
    return float(value)


@overload(_number, strict=False)
def _compiled_number(value: Any) -> Any:
    return (lambda value: value.item()) if isinstance(value, types.Array) else (lambda value: value)

"""The loss of logistic regression: F(x) = (1/n) Σ log(1 + exp(−bᵢaᵢᵀx)) + (λ/2)‖x‖²."""

import numpy as np

from arssn_bench.kernels.losses import LOGISTIC, Vector
from arssn_bench.problems.losses.interface import Loss


class Logistic(Loss):
    labels = "classes"
    largest_curvature = 0.25
    safe_move = 1.0  # the curvature changes by at most e^δ over a move of δ

    def value(self, z: Vector, b: Vector) -> Vector:
        return _softplus(-b * z)

    def slope(self, z: Vector, b: Vector) -> Vector:
        return -b / (1 + np.exp(b * z))

    def curvature(self, z: Vector, b: Vector) -> Vector:
        tail = np.exp(-np.abs(z))
        return tail / (1 + tail) ** 2

    def rise(self, z: Vector, b: Vector, shift: Vector) -> Vector:
        margins, change = b * z, b * shift
        rises = np.log1p(np.expm1(-change) / (1 + np.exp(margins)))
        # Far from z that form can overflow, and a plain difference loses nothing that matters.
        far = np.flatnonzero(~(np.abs(change) < 1))
        rises[far] = _softplus(-margins[far] - change[far]) - _softplus(-margins[far])
        return rises

    def kernel_slope(self) -> int:
        return LOGISTIC


def _softplus(t: Vector) -> Vector:
    return np.maximum(t, 0) + np.log1p(np.exp(-np.abs(t)))

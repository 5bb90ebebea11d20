"""The squared hinge loss of a support vector machine: F(x) = (1/n) Σ max(0, 1 − bᵢaᵢᵀx)² + (λ/2)‖x‖²."""

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.losses.interface import Loss


class SquaredHinge(Loss):
    labels = "classes"
    largest_curvature = 2.0

    def value(self, z: Vector, b: Vector) -> Vector:
        return np.maximum(0.0, 1 - b * z) ** 2

    def slope(self, z: Vector, b: Vector) -> Vector:
        return -2 * b * np.maximum(0.0, 1 - b * z)

    def curvature(self, z: Vector, b: Vector) -> Vector:
        return np.where(b * z < 1, 2.0, 0.0)

"""The loss of ridge regression: F(x) = ‖Ax − b‖² + λ‖x‖², which as in the paper has no 1/n and no ½."""

import math

from arssn_bench.kernels.losses import SQUARED, Vector
from arssn_bench.problems.losses.interface import Loss


class SquaredError(Loss):
    labels = "either"
    largest_curvature = 2.0
    quadratic = True
    safe_move = math.inf
    usual_lambda = "1"

    def value(self, z: Vector, b: Vector) -> Vector:
        return (z - b) ** 2

    def slope(self, z: Vector, b: Vector) -> Vector:
        return 2 * (z - b)

    def curvature(self, z: Vector, b: Vector) -> float:
        return 2.0

    def rise(self, z: Vector, b: Vector, shift: Vector) -> Vector:
        return shift * (2 * (z - b) + shift)

    def row_weight(self, rows: int) -> float:
        return 1.0

    def mu(self, lam: float) -> float:
        return 2 * lam

    def kernel_slope(self) -> int:
        return SQUARED

"""The rows as dual coordinate descent reads them. Dense rows have variables u of their own."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.pieces import pieces
from arssn_bench.problems.problem import Point
from arssn_bench.solvers.auto import sweep
from arssn_bench.solvers.auto.sweep import ALONG, CURVATURE, OFFSET, SLOPE, SQUARED_NORM, WEIGHT
from arssn_bench.solvers.auto.units import swept_intercept_size

_ROWS_TO_JUDGE, _POWER_STEPS = 32, 4  # any axis is correct, so a rough one will do
_AXIS_PULL = 12  # in units of a row's mean curvature along the axis, where F has that of all n rows


class SparseRows:
    """Sparse rows, which a sweep reads as they are stored, with no change of variables.

    `size` is the mean ‖Bᵢ‖² at the start. `records` has a line for each row, as sweep.py describes it.
    """

    def __init__(self, start: Point) -> None:
        problem, self._matrix = start.problem, start.problem.matrix
        self.penalty, self.size = np.full(problem.features, problem.penalty), start.factor_row_norms.mean()
        self.to_x = self.from_x = self.from_gradient = lambda vector: vector
        self.sweep = partial(sweep.over_sparse, self._matrix.storage)

    def prepare(self, records: NDArray) -> None:
        records[:, SQUARED_NORM] = self._matrix.squared_row_norms

    def axis_pull(self, records: NDArray) -> float:
        return 0.0


class DenseRows:
    """A copy of dense rows in float32, with each row's part along the data's main axis kept apart.

    The copy is small because a sweep waits for memory. The part along the axis is often most of a row, and F curves so
    much there that a strong pull costs nothing. So u is x across the axis, and then x along it. An intercept takes over
    the rows' mean, and its column is stretched.
    """

    def __init__(self, start: Point, rng: np.random.Generator) -> None:
        problem, self._matrix, (n, d) = start.problem, start.problem.matrix, start.problem.matrix.shape
        self.penalty = np.append(np.full(d, problem.penalty), problem.mu)
        some = self._matrix.take(rng.integers(n, size=_ROWS_TO_JUDGE), np.ones(_ROWS_TO_JUDGE)).as_array()
        self._shift = some.mean(axis=0) * problem.intercept  # is taken off each row
        self._height = some[0, -1] if problem.intercept else 1.0
        some -= self._shift
        self._axis = some[0]
        for _ in range(_POWER_STEPS):  # among the features of one penalty, which a rotation leaves as it is
            self._axis = (some @ self._axis) @ some * (self.penalty[:-1] == problem.mu)
            self._axis /= np.linalg.norm(self._axis) or 1.0
        self.size = start.curvatures.mean() * max(0, np.vdot(some, some) - np.sum((some @ self._axis) ** 2)) / len(some)
        if problem.intercept:
            self._shift[-1] -= math.sqrt(
                swept_intercept_size(n * self.size, problem.mu) / (start.curvatures.sum() or 1)
            )

    def prepare(self, records: NDArray) -> None:
        n, d = self._matrix.shape
        self._copy = np.empty((n, d), np.float32)
        shift, axis = self._shift.astype(np.float32), self._axis.astype(np.float32)
        for own in pieces(n, d, least_rows=1):
            rows = np.arange(own.start, own.stop)
            self._matrix.take_into(rows, np.ones(len(rows)), self._copy[own])
            sweep.part(self._copy[own], shift, axis, records[own])
        self.sweep = partial(sweep.over_dense, self._copy)
        self._sizes_along = records[:, WEIGHT] * records[:, ALONG] ** 2 / n

    def axis_pull(self, records: NDArray) -> float:
        return _AXIS_PULL * float(self._sizes_along @ records[:, CURVATURE])

    def correct(self, records: NDArray, u: Vector) -> Vector:
        """Make the predictions exact at u, and return the exact product of Aᵀ with the dual variables.

        The copy's rounding errors then count only on the way from u.
        """
        rounded = np.einsum("ij,j", self._copy, u[:-1]) + u[-1] * records[:, ALONG]
        records[:, OFFSET] = self._matrix.times(self.to_x(u)) - rounded
        return self.from_gradient(self._matrix.transposed_times(records[:, WEIGHT] * records[:, SLOPE]))

    def to_x(self, u: Vector) -> Vector:
        x = u[:-1] + (u[-1] - self._axis @ u[:-1]) * self._axis
        x[-1] -= self._shift @ x / self._height
        return x

    def from_x(self, x: Vector) -> Vector:
        return self._parted(np.append(x[:-1], x[-1] + self._shift @ x / (self._height - self._shift[-1])))

    def from_gradient(self, g: Vector) -> Vector:
        return self._parted(g - g[-1] / self._height * self._shift)

    def _parted(self, v: Vector) -> Vector:
        return np.append(v - (self._axis @ v) * self._axis, self._axis @ v)

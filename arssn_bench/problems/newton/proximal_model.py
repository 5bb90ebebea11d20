"""The function that a proximal Newton step minimizes: F's quadratic model at x, plus the L1 term.

Coordinate descent finds which coefficients are 0. It is slow where columns are correlated, so it takes turns with
Newton steps on the other coefficients. The intercept is always at its best, which is the same as centring the columns.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels import coordinates
from arssn_bench.kernels.cholesky import Cholesky
from arssn_bench.kernels.krylov import ConjugateGradients
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.problems.penalty import Penalty
from arssn_bench.problems.problem import Point

_MOST_TURNS, _CG_STEPS_IN_A_TURN, _MOST_DROPS_IN_A_TURN = 20, 40, 50
_DAMPING = 1e-11  # of the Hessian's diagonal, so that equal columns don't make a model singular


class Model(ABC):
    """The model at a point. Its variables z leave out the intercept.

    `sums` and `squares` are those of each column's entries, weighted by the rows' curvatures. A subclass keeps
    `_image`, a linear map of z − x from which it can tell the model's slope.
    """

    _sweeps_in_a_turn: int
    _image: Vector

    def __init__(self, point: Point, sums: Vector, squares: Vector) -> None:
        problem, count = point.problem, len(point.x) - point.problem.intercept
        self._x, (l2, l1) = point.x[:count], problem.regularizer.as_vectors(len(point.x))
        self._means, self._constant, self._lift = np.zeros(count), 0.0, 0.0
        if problem.intercept:  # its column is constant, so this is that column's norm
            self._constant = math.sqrt(squares[-1]) or 1.0
            self._means = sums[:count] * (self._constant / (sums[-1] or math.inf))
            self._lift = point.gradient[-1] / self._constant
        self._gradient = point.gradient[:count] - self._lift * self._means
        self._sizes, l2, squares = np.maximum(squares[:count] - self._means**2, 0), l2[:count], squares[:count]
        # A column on which no row curves would get a step of any length.
        self._l2 = l2 + np.where(squares + l2 > 0, _DAMPING * squares, squares.max(initial=0) or 1.0)
        self._l1, self._penalty = l1[:count], Penalty(0.0, l1[:count])
        self._table = np.array([self._x, self._gradient, self._l2, self._sizes, self._l1])
        self._z, self.passes = self._x.copy(), 0

    def minimize(self, rng: np.random.Generator, accuracy: float, most_passes: float = math.inf) -> Vector:
        """Return the step from x to where a sweep gains only that share of what the first did."""
        first = 0.0
        for seeds in rng.integers(2**62, size=(_MOST_TURNS, self._sweeps_in_a_turn)):
            for seed in seeds.tolist():
                gain = self._sweep(seed)
                first = first or gain
                if not gain > accuracy * first or self.passes > most_passes:
                    return self._step()
            self._step_on_support(accuracy * first / 10)
        return self._step()

    @abstractmethod
    def _sweep(self, seed: int) -> float: ...

    @abstractmethod
    def _step_on_support(self, enough: float) -> None:
        """Move z towards the minimum for its present signs. A coefficient that would cross 0 stops there."""

    def _step(self) -> Vector:
        step = self._z - self._x
        return np.append(step, -(self._lift + self._means @ step) / self._constant) if self._constant else step

    def _slope(self, pull: Vector) -> Vector:
        """Return the gradient at z of all but the L1 term, given the Hessian's product with z − x."""
        return self._gradient + pull + self._l2 * (self._z - self._x)

    def _move_if_lower(self, slope: Vector, step: Vector, image: Vector, curvature: float) -> bool:
        """Take the step if the model falls. `curvature` is its squared length by the losses' Hessian."""
        if not slope @ step + (curvature + self._l2 @ step**2) / 2 + self._penalty.l1_rise(self._z, step) < 0:
            return False
        self._z += step
        self._image += image
        return True

    def _clipped(self, step: Vector) -> Vector:
        return np.where((self._z * (self._z + step) < 0) & (self._l1 > 0), -self._z, step)


class ColumnModel(Model):
    """A model that reads `columns`, which is Aᵀ, and steps by conjugate gradients. `_image` is A(z − x)."""

    _sweeps_in_a_turn = 8

    def __init__(self, point: Point, columns: Matrix) -> None:
        self._columns, self._weights, self._image = columns, point.curvatures, np.zeros(columns.shape[1])
        super().__init__(point, *coordinates.moments(columns.storage, columns.shape[0], self._weights))
        columns.count_pass()

    def _sweep(self, seed: int) -> float:
        self.passes += 2
        self._columns.count_pass()
        storage = self._columns.storage
        return coordinates.sweep_columns(storage, self._weights, self._means, self._table, seed, self._z, self._image)

    def _step_on_support(self, enough: float) -> None:
        slope = self._slope(self._pull(self._z - self._x, self._image))
        inverse = self._penalty.is_smooth_at(self._z) / (self._sizes + self._l2)
        solver = ConjugateGradients(
            lambda v: self._pull(v, self._shift(v)) + self._l2 * v,
            -(slope + self._l1 * np.sign(self._z)),
            lambda r: inverse * r,
        )
        while solver.size() > enough and solver.steps < _CG_STEPS_IN_A_TURN and solver.step():
            pass
        for length in (1, 1 / 2, 1 / 4, 1 / 16):
            shift = self._shift(step := self._clipped(length * solver.x))
            if self._move_if_lower(slope, step, shift, self._weights @ shift**2 - (self._means @ step) ** 2):
                return

    def _shift(self, v: Vector) -> Vector:
        self.passes += 1
        return self._columns.transposed_times(np.append(v, 0.0) if self._constant else v)

    def _pull(self, v: Vector, shift: Vector) -> Vector:
        self.passes += 1
        return self._columns.times(self._weights * shift)[: len(v)] - self._means * (self._means @ v)


class GramModel(Model):
    """A model that has the losses' Hessian H as an array, and steps by factoring it. `_image` is H(z − x)."""

    _sweeps_in_a_turn = 12

    def __init__(self, point: Point, gram: NDArray) -> None:
        super().__init__(point, gram[-1], gram.diagonal())  # a constant column's products are the sums, times a number
        count = len(self._x)
        self._gram, self._image = gram[:count, :count] - np.outer(self._means, self._means), np.zeros(count)

    def _sweep(self, seed: int) -> float:
        return coordinates.sweep_gram(self._gram, self._table, seed, self._z, self._image)

    def _step_on_support(self, enough: float) -> None:
        free = np.flatnonzero(self._penalty.is_smooth_at(self._z))
        try:
            factor = Cholesky(self._gram[free][:, free], self._l2[free])
        except np.linalg.LinAlgError:
            return
        slope, step = self._slope(self._image), np.zeros(len(self._z))
        z = self._z[free]
        step[free] = _walk(factor, z, factor.solve(-slope[free] - self._l1[free] * np.sign(z)), self._l1[free] > 0) - z
        pull = self._gram @ step
        self._move_if_lower(slope, step, pull, step @ pull)


def _walk(factor: Cholesky, z: Vector, newton: Vector, is_signed: NDArray) -> Vector:
    """Return where the Newton step from z leads, if each coefficient that reaches 0 stays there and the rest go on.

    Fixing a coefficient changes the inverse Hessian by a matrix of rank one, so the first factor serves throughout.
    """
    taken_off = np.empty((_MOST_DROPS_IN_A_TURN, len(z)))
    for drops in range(_MOST_DROPS_IN_A_TURN):
        crossing = np.flatnonzero((z * (z + newton) < 0) & is_signed)
        if not len(crossing):
            return z + newton
        lengths = -z[crossing] / newton[crossing]
        j, length = crossing[lengths.argmin()], lengths.min()
        z, unit = z + length * newton, np.zeros(len(z))
        z[j], unit[j] = 0, 1
        column = factor.solve(unit) - taken_off[:drops, j] @ taken_off[:drops]
        if not column[j] > 0:
            break
        taken_off[drops] = column / math.sqrt(column[j])
        newton = (1 - length) * (newton - column * (newton[j] / column[j])) * ((z != 0) | ~is_signed)
    return z

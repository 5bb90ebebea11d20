"""F(x) = Σ weights·loss(scores, labels) + ½λ‖x‖², where the scores are A·x.

x has a row for each feature. It has one column, or for the multinomial loss a column for each class.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.losses.interface import Loss
from arssn_bench.solvers.auto.newton_cg.matrices import pieces


@dataclass(frozen=True)
class Objective:
    loss: Loss | int  # a number stands for the multinomial loss on that many classes, labelled 0, 1, …
    matrix: Any  # a NumPy array, a SciPy CSR array, or anything that multiplies as they do
    labels: NDArray
    weights: Vector
    lam: float
    intercept: bool  # whether the last column is one of ones, with no penalty

    @cached_property
    def penalty(self) -> NDArray:
        features = self.matrix.shape[1]
        return self.lam * (np.arange(features) < features - self.intercept)[:, None]

    def origin(self, like: "Point | None") -> "Point":
        """λ has no say at x = 0, so the origin of an earlier fit of the same data may serve again."""
        if like and np.array_equal(like.problem.labels, self.labels):
            (same := copy.copy(like)).problem = self
            return same
        (rows, features), columns = self.matrix.shape, 1 if isinstance(self.loss, Loss) else self.loss
        return self.at_known(np.zeros((features, columns)), np.zeros((columns, rows)).T)

    def scores(self, x: NDArray) -> NDArray:
        """Each class's lie together, since NumPy is slow along a short axis."""
        return np.asfortranarray(self.matrix @ x)

    def at(self, x: NDArray) -> "Point":
        return self.at_known(x, self.scores(x))

    def at_known(self, x: NDArray, scores: NDArray) -> "Point":
        return _OneScore(self, x, scores, self.loss) if isinstance(self.loss, Loss) else _Multinomial(self, x, scores)


class Point(ABC):
    """`slopes` and `curvatures` are the first two derivatives of each row's weighted loss in each of its scores."""

    def __init__(self, problem: Objective, x: NDArray, scores: NDArray, losses: Vector, slopes: NDArray) -> None:
        self.problem, self.x, self.scores, self.slopes = problem, x, scores, slopes
        self.value = float(problem.weights @ losses + np.vdot(x, problem.penalty * x) / 2)

    @cached_property
    def gradient(self) -> NDArray:
        return (self.slopes.T @ self.problem.matrix).T + self.problem.penalty * self.x

    @cached_property
    def curvatures(self) -> NDArray:
        return self.problem.weights[:, None] * self._unweighted_curvatures()

    @abstractmethod
    def loss_hessian(self) -> NDArray:
        """For x flattened, and a dense matrix."""

    @abstractmethod
    def slope_changes(self, rows: NDArray, dtype: type) -> Callable[[NDArray], NDArray]:
        """From small changes in those rows' scores, which it may overwrite, to the changes in their slopes."""

    @abstractmethod
    def _unweighted_curvatures(self) -> NDArray: ...


class _OneScore(Point):
    def __init__(self, problem: Objective, x: NDArray, scores: NDArray, loss: Loss) -> None:
        self._loss, z = loss, scores[:, 0]
        slopes = problem.weights * loss.slope(z, problem.labels)
        super().__init__(problem, x, scores, loss.value(z, problem.labels), slopes[:, None])

    def loss_hessian(self) -> Any:
        A, roots = self.problem.matrix, np.sqrt(self.curvatures)
        return sum((B := roots[own] * A[own]).T @ B for own in pieces(*A.shape))

    def slope_changes(self, rows: NDArray, dtype: type) -> Callable[[NDArray], NDArray]:
        curvatures: NDArray = self.curvatures[rows].astype(dtype)
        return lambda changes: curvatures * changes

    def _unweighted_curvatures(self) -> NDArray:
        return np.reshape(self._loss.curvature(self.scores[:, 0], self.problem.labels), (-1, 1))


class _Multinomial(Point):
    """The loss is log Σ exp(scores), less the score of the row's own class.

    1 − p loses its digits as p nears 1, so for a row's own class it is found as the sum of the other probabilities.
    """

    def __init__(self, problem: Objective, x: NDArray, scores: NDArray) -> None:
        self._own = own = problem.labels * len(scores) + np.arange(len(scores))  # places in a flattened transpose
        odds = np.subtract(scores.T, scores.max(axis=1), order="C")
        behind = -odds.take(own)
        own_odds = np.exp(odds, out=odds).take(own)
        odds.ravel()[own] = 0
        others = odds.sum(axis=0)
        odds /= (total := others + own_odds)
        self._doubt, slopes = others / total, problem.weights * odds
        slopes.ravel()[own], odds.ravel()[own] = -problem.weights * self._doubt, own_odds / total
        self._probabilities = odds.T
        super().__init__(problem, x, scores, behind + np.log1p(others + (own_odds - 1)), slopes.T)

    def loss_hessian(self) -> NDArray:
        A, (features, classes) = self.problem.matrix[:], self.x.shape
        spread = (A[:, :, None] * self._probabilities[:, None]).reshape(len(A), -1)
        hessian = -(self.problem.weights * spread.T) @ spread
        blocks = hessian.reshape(features, classes, features, classes)
        np.einsum("ikjk->kij", blocks)[:] = (A.T * self.curvatures.T[:, None]) @ A
        # The loss is flat where all classes move alike. No step goes there, so any curvature may stand in.
        np.einsum("ikil->ikl", blocks)[:] += np.einsum("ikik->i", blocks)[:, None, None] / classes**2
        return hessian

    def slope_changes(self, rows: NDArray, dtype: type) -> Callable[[NDArray], NDArray]:
        probabilities: NDArray = self._probabilities.T.take(rows, axis=1).astype(dtype)
        probabilities[probabilities < np.sqrt(np.finfo(dtype).tiny)] = 0  # subnormal numbers are slow
        weighted = self.problem.weights[rows].astype(dtype) * probabilities
        own = self.problem.labels[rows] * len(rows) + np.arange(len(rows))

        def in_slopes(changes: NDArray) -> NDArray:
            changes = np.ascontiguousarray(changes.T)
            changes -= np.einsum("ki,ki->i", changes, probabilities)
            changes *= weighted
            changes.ravel()[own] = 0
            changes.ravel()[own] = -changes.sum(axis=0)
            return changes.T

        return in_slopes

    def _unweighted_curvatures(self) -> NDArray:
        complements = 1 - self._probabilities.T
        complements.ravel()[self._own] = self._doubt
        return self._probabilities * complements.T

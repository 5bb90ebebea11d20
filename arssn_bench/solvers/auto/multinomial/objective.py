"""F(x) = Σ weights·(log Σ exp(scores) − the own class's score) + ½λ‖x‖², where the scores are A·x.

x has a row for each feature and a column for each class.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.losses import Vector


@dataclass(frozen=True)
class Multinomial:
    matrix: Any  # a NumPy array or a SciPy CSR array
    labels: NDArray  # 0, 1, …
    weights: Vector
    lam: float
    intercept: bool  # whether the last column is one of ones, with no penalty

    @cached_property
    def penalty(self) -> NDArray:
        features = self.matrix.shape[1]
        return self.lam * (np.arange(features) < features - self.intercept)[:, None]

    def origin(self, classes: int) -> "Point":
        rows, features = self.matrix.shape
        return Point(self, np.zeros((features, classes)), np.zeros((rows, classes)))

    def at(self, x: NDArray) -> "Point":
        return Point(self, x, self.matrix @ x)


class Point:
    """1 − p loses its digits as p nears 1, so in each row it is found as the sum of the other probabilities."""

    def __init__(self, problem: Multinomial, x: NDArray, scores: NDArray) -> None:
        self.problem, self.x, self.scores = problem, x, scores
        starts, ones = np.arange(0, scores.size, scores.shape[1]), np.ones(scores.shape[1])
        own, self.likeliest = starts + problem.labels, starts + scores.argmax(axis=1)
        odds = scores - scores.take(self.likeliest)[:, None]
        behind = -odds.take(own)
        np.exp(odds, out=odds).put(self.likeliest, 0)
        others = odds @ ones
        self.value = float(problem.weights @ (behind + np.log1p(others)) + np.vdot(x, problem.penalty * x) / 2)
        odds.put(self.likeliest, 1)
        self.probabilities, self._doubt = np.divide(odds, 1 + others[:, None], out=odds), others / (1 + others)
        self.slopes = problem.weights[:, None] * self.probabilities
        balance(self.slopes, own)

    @cached_property
    def gradient(self) -> NDArray:
        return self.problem.matrix.T @ self.slopes + self.problem.penalty * self.x

    @cached_property
    def curvatures(self) -> NDArray:
        """The second derivative of each row's loss in each of its scores."""
        complements = 1 - self.probabilities
        complements.put(self.likeliest, self._doubt)
        return self.problem.weights[:, None] * self.probabilities * complements


def balance(block: NDArray, places: NDArray) -> None:
    """Sets one entry of each row, at `places` in the flattened block, so that the row sums to 0."""
    block.put(places, 0)
    block.put(places, -(block @ np.ones(block.shape[1], block.dtype)))

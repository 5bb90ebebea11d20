"""The part of F that does not depend on the data: an L2 term, an L1 term, or both."""

from typing import NamedTuple

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import read_only


class Strengths(NamedTuple):
    """The two numbers that set a problem's penalty: λ for the L2 term, and ρ for the L1 term."""

    lam: float
    l1: float = 0.0


class Penalty(NamedTuple):
    """The function ½Σ l2ⱼ·xⱼ² + Σ l1ⱼ·|xⱼ|. Each strength is one number, or a vector with one for each feature.

    With no L1 term, `l1` is None.
    """

    l2: float | Vector
    l1: float | Vector | None = None

    @classmethod
    def of(cls, mu: float, rho: float, features: int, intercepts: int) -> "Penalty":
        """Return the penalty with those strengths on all but the last `intercepts` features."""

        def spread(strength: float) -> float | Vector:
            if not intercepts:
                return strength
            return read_only(np.append(np.full(features - intercepts, strength), np.zeros(intercepts)))

        return cls(spread(mu), spread(rho) if rho else None)

    def on(self, features: np.ndarray) -> "Penalty":
        """Return the penalty on only those features."""
        l2, l1 = self
        return Penalty(
            l2[features] if isinstance(l2, np.ndarray) else l2, l1[features] if isinstance(l1, np.ndarray) else l1
        )

    def as_vectors(self, features: int) -> tuple[Vector, Vector]:
        return np.full(features, self.l2), np.full(features, 0.0 if self.l1 is None else self.l1)

    def value(self, x: Vector) -> float:
        smooth = float((self.l2 * x) @ x) / 2
        return smooth if self.l1 is None else smooth + float(np.sum(self.l1 * np.abs(x)))

    def is_smooth_at(self, x: Vector) -> np.ndarray:
        """Return a mask of the features in which the L1 term is smooth at x: those that are not 0, or have no ρ."""
        return (x != 0) | (self.l1 == 0)

    def l1_rise(self, x: Vector, step: Vector) -> float:
        """Return how much the L1 term rises from x to x + step, with all of its digits however short the step is."""
        if self.l1 is None:
            return 0.0
        reached = x + step
        rises = np.where(np.sign(reached) == np.sign(x), np.sign(x) * step, np.abs(reached) - np.abs(x))
        return float(np.sum(self.l1 * rises))

    def prox(self, v: Vector, step: float) -> Vector:
        """Return the z that minimizes the L1 term plus ‖z − v‖²/(2·step)."""
        return v if self.l1 is None else v - np.clip(v, -step * self.l1, step * self.l1)

    def least_subgradient(self, x: Vector, gradient: Vector) -> Vector:
        """Return F's shortest subgradient, given the gradient of all but the L1 term. It is 0 just at an optimum."""
        if self.l1 is None:
            return gradient
        return np.where(x == 0, self.prox(gradient, 1.0), gradient + self.l1 * np.sign(x))

"""The damping α, which is the multiple of I that is added to the sketched Hessian."""

import math
from functools import cached_property

import numpy as np

from arssn_bench.kernels.krylov import largest_eigenvalue
from arssn_bench.problems.problem import Point, Problem
from arssn_bench.solvers.interface import Ladder

GAMMA_LADDER = Ladder.geometric(2.0, 2.0, 2.0**-14, 2.0**14, caution=1)
_FIRST_GAMMA: float = GAMMA_LADDER.values[GAMMA_LADDER.start]


class Damping:
    """A function from a point to the damping α: a fixed number, the theory's c‖B‖², or γ‖B‖²_F/|S| with B there."""

    def __init__(self, problem: Problem, sample_size: int, alpha: float | str | None, gamma: float | None) -> None:
        self._problem, self._sample_size = problem, sample_size
        self._gamma = gamma or _FIRST_GAMMA
        self._fixed = None if alpha is None or isinstance(alpha, str) else alpha
        if alpha == "theory":
            norm = squared_norm_at_start(problem)
            stable_rank = squared_frobenius_at_start(problem) / norm if norm else 0.0
            self._fixed = sampling_bound(stable_rank, problem.features, sample_size) * norm
        elif alpha == "tuned":
            self._fixed = self.at_start

    def __call__(self, point: Point) -> float:
        if self._fixed is not None:
            return self._fixed
        return self._gamma * float(point.factor_row_norms.sum()) / self._sample_size

    @cached_property
    def at_start(self) -> float:
        if self._fixed is not None:
            return self._fixed
        return self._gamma * squared_frobenius_at_start(self._problem) / self._sample_size


def sampling_bound(stable_rank: float, features: int, sample_size: int) -> float:
    """Return the c for which E‖B̃ᵀB̃ − BᵀB‖ ≤ c‖B‖² under row-norm sampling."""
    ratio = stable_rank * math.log(2 * features) / sample_size
    return math.sqrt(4 * ratio) + 2 * ratio / 3


def squared_norm_at_start(problem: Problem) -> float:
    """Return ‖B‖² with each row at its bound on the curvature, or at x = 0 if the loss has no bound.

    For the built-in losses this bounds ‖B‖² everywhere. Those with one score a row reach the bound at x = 0.
    """
    curvatures = problem.first_curvatures()
    return largest_eigenvalue(lambda v: problem.matrix.gram_times(v, curvatures), problem.matrix.shape[1])


def squared_frobenius_at_start(problem: Problem) -> float:
    return float(np.sum(problem.first_curvatures() * problem.matrix.squared_row_norms))


def fixed_alpha_ladder(problem: Problem, sample_size: int) -> Ladder:
    start = float(f"{squared_frobenius_at_start(problem) / sample_size + problem.mu:.4g}")
    return Ladder.geometric(start, 2.0, start * 1e-9, start * 1e4, caution=1)

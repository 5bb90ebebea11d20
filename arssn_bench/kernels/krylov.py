"""Conjugate gradients and the Lanczos iteration, on a positive definite operator."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal

from arssn_bench.kernels.losses import Vector

Operator = Callable[[Vector], Vector]

_LANCZOS_TOLERANCE = 1e-3
_MOST_LANCZOS_STEPS = 200


class ConjugateGradients:
    """A solver of operator(x) = rhs from x = 0. It goes a step at a time, so each caller decides when to stop.

    SciPy's `cg` spends longer on set-up than a sub-problem here takes, and does not count its steps.
    """

    def __init__(self, operator: Operator, rhs: Vector, precondition: Operator | None = None) -> None:
        self.x, self.residual, self.steps = np.zeros_like(rhs), rhs.copy(), 0
        self.length = 0.0  # of the latest step, along the vector that the operator was last given
        self.has_overflowed = False
        self._operator, self._precondition = operator, precondition
        self._direction, self._last_size = np.zeros_like(rhs), 1.0
        self._solved: tuple[Vector, float] | None = None

    def size(self) -> float:
        """Return rᵀM⁻¹r for the residual r and the preconditioner M. That is the squared norm of r if there is none."""
        return self._solved_residual()[1]

    def step(self) -> bool:
        """Take a step. Return False, with x as it was, if rounding or overflow has left no way on."""
        solved, size = self._solved_residual()
        self._direction *= size / self._last_size
        self._direction += solved
        product = self._operator(self._direction)
        curvature = float(self._direction @ product)
        self.has_overflowed = not math.isfinite(curvature)
        if self.has_overflowed or not (curvature > 0 and size > 0):
            return False
        self.length = size / curvature  # the paper misprints the numerator as rᵀr
        self.x += self.length * self._direction
        self.residual -= self.length * product
        self.steps, self._last_size, self._solved = self.steps + 1, size, None
        return True

    def _solved_residual(self) -> tuple[Vector, float]:
        if self._solved is None:
            solved = self._precondition(self.residual) if self._precondition else self.residual
            self._solved = solved, float(self.residual @ solved)
        return self._solved


def conjugate_gradients(
    operator: Operator, rhs: Vector, residual_norm: float, most_steps: int, precondition: Operator | None = None
) -> tuple[Vector, int]:
    """Solve operator(x) = rhs down to that residual, and return x and the steps taken. Overflow makes x NaN."""
    solver = ConjugateGradients(operator, rhs, precondition)
    while solver.steps < most_steps:
        squared_norm = float(solver.residual @ solver.residual) if precondition else solver.size()
        if math.sqrt(squared_norm) <= residual_norm < math.inf or not solver.step():
            break
    return np.full_like(rhs, np.nan) if solver.has_overflowed else solver.x, solver.steps


def largest_eigenvalue(operator: Operator, size: int) -> float:
    """Estimate the operator's largest eigenvalue from above, within 0.1%, by the Lanczos iteration.

    `size` is the length of the vectors that the operator takes. The estimate is the same on every call.
    """
    v = np.random.default_rng(0).standard_normal(size)
    v /= np.linalg.norm(v)
    before, beta = np.zeros(size), 0.0
    diagonal: list[float] = []
    beside: list[float] = []
    for step in range(_MOST_LANCZOS_STEPS):
        w = operator(v) - beta * before
        diagonal.append(float(v @ w))
        w -= diagonal[-1] * v
        beta = float(np.linalg.norm(w))
        values, vectors = eigh_tridiagonal(diagonal, beside)
        error = beta * abs(vectors[-1, -1])
        # At the first steps a small error can mean that the start has barely met the top eigenvector.
        if error <= _LANCZOS_TOLERANCE * values[-1] * (1 if step >= 4 else 1e-9):
            break
        beside.append(beta)
        before, v = v, w / beta
    return float(values[-1] + error)

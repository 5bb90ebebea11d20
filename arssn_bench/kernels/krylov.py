"""Conjugate gradients and the Lanczos iteration, on a positive definite operator."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal

from arssn_bench.kernels.losses import Vector

Operator = Callable[[Vector], Vector]

_LANCZOS_TOLERANCE = 1e-3
_MOST_LANCZOS_STEPS = 200


def conjugate_gradients(
    operator: Operator, rhs: Vector, residual_norm: float, most_steps: int, precondition: Operator | None = None
) -> tuple[Vector, int]:
    """Solve operator(x) = rhs from x = 0, down to that residual. Gives x and the steps taken.

    SciPy's `cg` spends longer on set-up than a sub-problem here takes, and does not count its steps.
    """
    x, r = np.zeros_like(rhs), rhs.copy()
    p, ry = np.zeros_like(rhs), 1.0
    for step in range(most_steps):
        rr = float(r @ r)
        if not math.isfinite(rr):
            return np.full_like(rhs, np.nan), step
        if math.sqrt(rr) <= residual_norm:
            return x, step
        y = precondition(r) if precondition else r
        ry, last_ry = (float(r @ y) if precondition else rr), ry
        p *= ry / last_ry
        p += y
        product = operator(p)
        length = ry / (p @ product)  # the paper misprints the numerator as rᵀr
        x += length * p
        r -= length * product
    return x, most_steps


def largest_eigenvalue(operator: Operator, size: int) -> float:
    """An estimate from above, within 0.1%, that is the same on every call."""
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

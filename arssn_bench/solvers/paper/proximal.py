"""ARSSN's step for a problem with an L1 term. It is ours, and not in the paper.

The step goes to the z that minimizes gᵀ(z − y) + ½‖B̃(z − y)‖² + (a/2)‖z − y‖² + ρ‖z‖₁, as in a proximal Newton method
(Lee, Sun and Saunders 2014). The dual of that problem has one unknown for each sampled row:

    z(u) = prox(y − (g + B̃ᵀu)/a, 1/a),    u = B̃(z(u) − y)

Semismooth Newton steps solve it. Their matrix is I + CCᵀ/a, where C is B̃ on the columns where z is not 0. With ρ = 0
one such step is Woodbury's formula.
"""

import numpy as np

from arssn_bench.kernels.gram import shifted_gram_solver
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.problems.problem import Point
from arssn_bench.solvers.paper.subsolvers import cg

_MOST_NEWTON_STEPS, _MOST_TRIALS = 30, 30
_FLAT = 0.1  # the line search ends at this share of its first slope


def proximal_step(B: Matrix, a: float, at_y: Point, residual: float, rng: np.random.Generator) -> Vector:
    """Return p = y − z. z is exact for a gradient that is off by at most `residual` times the subgradient there."""
    if not a > 0:
        raise np.linalg.LinAlgError("α + μ is 0, so the step has no bound")
    problem, y, g = at_y.problem, at_y.x, at_y.gradient

    def move(pull: Vector) -> Vector:
        """Return z(u) − y, given the pull B̃ᵀu."""
        return problem.prox(y - (g + pull) / a, 1 / a) - y

    u, pull = np.zeros(B.shape[0]), np.zeros(len(y))
    step = move(pull)
    for taken in range(_MOST_NEWTON_STEPS):
        miss = u - B.times(step)  # the gradient of the dual, which is minimized
        if taken and not np.linalg.norm(B.transposed_times(miss)) > residual * np.linalg.norm(a * step + pull):
            break
        direction = _newton_direction(B, np.flatnonzero(y + step), a, miss, residual, rng)
        change, first = B.transposed_times(direction), float(miss @ direction)
        if not first < 0:
            break
        # The dual's slope along the direction rises, and costs no product with B̃.
        length, low, high, low_slope, high_slope = 1.0, 0.0, 1.0, first, 0.0
        for _ in range(_MOST_TRIALS):
            step, reached = move(pull + length * change), length
            slope = float((u + length * direction) @ direction - step @ change)
            if not abs(slope) > -_FLAT * first or (slope < 0 and length == 1):
                break
            low, low_slope, high, high_slope = (
                (length, slope, high, high_slope) if slope < 0 else (low, low_slope, length, slope)
            )
            length = low + min(0.9, max(0.1, low_slope / (low_slope - high_slope))) * (high - low)
        u, pull = u + reached * direction, pull + reached * change
    return -step


def _newton_direction(
    B: Matrix, active: np.ndarray, a: float, miss: Vector, residual: float, rng: np.random.Generator
) -> Vector:
    """Solve (CCᵀ + aI)·direction = −a·miss: by a factor on dense data and by CG on sparse, as the paper does."""
    if not len(active):
        return -miss
    rows = B.take_columns(active).transposed()
    direction = cg(rows, a, -a * miss, residual, rng) if B.is_sparse else shifted_gram_solver(rows, a)(-a * miss)
    rows.count_pass()  # for copying it out
    B.count_use_of(rows)
    return direction

"""FISTA with backtracking (Beck and Teboulle 2009) and the gradient restart (O'Donoghue and Candès 2015)."""

import math
from collections.abc import Iterator

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Point, Problem
from arssn_bench.solvers.interface import Solver
from arssn_bench.solvers.line_search import bend

_FALL, _RISE = 0.9, 2.0  # of L: after each iteration, and after each step that was too long
_MOST_BACKTRACKS = 100
_LEAST_SHARE = 1e-12  # of the first L, where there is no μ to bound it from below
_ROUNDING = 1e-14  # of the predictions


class AgdRestart(Solver):
    label = "AGD restart"
    origin = "rival"
    proximal = True

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        at_y = problem.at(np.zeros(problem.features))
        x, Ax, t = at_y.x, at_y.predictions, 1.0
        g = at_y.gradient
        # A little over the curvature along g, at which the first test would be a tie on a quadratic.
        L = 1.01 * float(g @ at_y.hessian_times(g) / (g @ g)) if g.any() else problem.mu or 1.0
        least_L = problem.mu or _LEAST_SHARE * L
        while True:
            for _ in range(_MOST_BACKTRACKS):
                new = problem.prox(at_y.x - at_y.gradient / L, 1 / L)
                restart = (at_y.x - new) @ (new - x) > 0
                next_t = 1.0 if restart else (1 + math.sqrt(1 + 4 * t * t)) / 2
                theta = 0.0 if restart else (t - 1) / next_t
                # The pass for the next gradient also gives A·new, so a step that is accepted is tested for free.
                ahead = problem.at(new + theta * (new - x))
                A_new = (ahead.predictions + theta * Ax) / (1 + theta)
                if _is_below_model(at_y, new - at_y.x, A_new - at_y.predictions, L):
                    break
                L *= _RISE
            at_y, x, Ax, t, L = ahead, new, A_new, next_t, max(_FALL * L, least_L)
            yield x


def _is_below_model(point: Point, step: Vector, shift: Vector, L: float) -> bool:
    """Return whether F(y + step) ≤ F(y) + ∇F(y)ᵀstep + L‖step‖²/2, leaving out the L1 term.

    It is also true if `shift`, which is A·step, is too small to tell.
    """
    z = point.predictions
    return bool(
        bend(point, step, shift) <= L * (step @ step) / 2 or np.vdot(shift, shift) < _ROUNDING**2 * np.vdot(z, z)
    )

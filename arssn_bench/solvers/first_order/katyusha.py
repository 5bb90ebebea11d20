"""Katyusha (Allen-Zhu 2017) for a strongly convex F, with its option I. An iteration is an epoch, as in SVRG."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.katyusha import (
    ANCHOR,
    AVERAGE,
    GRADIENT,
    Y,
    Z,
    dense_katyusha_epoch,
    sparse_katyusha_epoch,
)
from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.first_order.svrg import STEPS_PER_ROW, pick_rows
from arssn_bench.solvers.interface import Solver, tuned


class Katyusha(Solver):
    label = "Katyusha"
    origin = "baseline"
    multinomial = False

    # L, the smoothness of the worst row, is divided by this.
    step: float = tuned(2.0)

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        steps = STEPS_PER_ROW * problem.rows
        mix, M = _linear_step(problem.largest_row_smoothness() / self.step, problem.mu, steps)
        total_weight = np.sum(M[AVERAGE, AVERAGE] ** np.arange(steps))
        epoch = sparse_katyusha_epoch if problem.matrix.is_sparse else dense_katyusha_epoch
        terms = problem.kernel_terms
        state, x = np.zeros((len(M), problem.features)), np.zeros(problem.features)
        while True:
            anchor = problem.at(x)
            state[AVERAGE], state[ANCHOR], state[GRADIENT] = 0, x, anchor.gradient - problem.mu * x
            epoch(problem.matrix.storage, pick_rows(problem, rng), *terms, anchor.predictions, state, mix, M)
            x = state[AVERAGE] / total_weight
            yield x


def _linear_step(L: float, mu: float, steps: int) -> tuple[Vector, NDArray]:
    """Return the weights `mix` of the point that a step reads, and the 5 × 5 matrix M that updates the state.

    With a quadratic penalty, both of Katyusha's proximal steps are linear in the state.
    """
    tau = min(math.sqrt(steps * mu / (3 * L)), 0.5)
    alpha = 1 / (3 * tau * L)
    unit = np.eye(5)
    mix = tau * unit[Z] + 0.5 * unit[ANCHOR] + (0.5 - tau) * unit[Y]
    M = unit.copy()
    M[Z] = (unit[Z] - alpha * unit[GRADIENT]) / (1 + alpha * mu)
    M[Y] = (3 * L * mix - unit[GRADIENT]) / (3 * L + mu)
    M[AVERAGE] = unit[AVERAGE] / (1 + alpha * mu) + M[Y]
    return mix, M

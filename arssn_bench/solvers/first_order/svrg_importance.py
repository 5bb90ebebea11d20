"""SVRG with rows drawn by their smoothness (Xiao and Zhang 2014). An iteration is an epoch, as in SVRG."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.prefetch import prefetch
from arssn_bench.kernels.rows import FACTS_AHEAD, ahead
from arssn_bench.kernels.svrg import svrg_epoch
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.first_order.svrg import STEPS_PER_ROW
from arssn_bench.solvers.interface import Solver, tuned


class SvrgImportance(Solver):
    label = "SVRG importance"
    origin = "rival"
    multinomial = False

    # In units of 1/L, where L is the rows' mean smoothness.
    step: float = tuned(0.25)
    smoothness: Literal["anchor", "bound"] = "anchor"

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        (loss, labels, weights), matrix, n = problem.kernel_terms, problem.matrix, problem.rows
        bounds = problem.first_curvatures() * matrix.squared_row_norms
        x = np.zeros(problem.features)
        while True:
            anchor = problem.at(x)
            smoothness = anchor.factor_row_norms if self.smoothness == "anchor" else bounds
            # A row that is flat at the anchor may bend further on, and must not then come with a huge weight.
            chances = (_shares(smoothness) + _shares(bounds)) / 2
            picks = _places(np.cumsum(chances), rng.random(STEPS_PER_ROW * n))
            matrix.usage.rows += len(picks)
            unbiased = np.divide(weights, n * chances, out=np.zeros(n), where=chances > 0)
            step = self.step / (smoothness.sum() + problem.mu)
            x = x + svrg_epoch(
                matrix.storage, picks, loss, labels, unbiased, anchor.predictions, anchor.gradient, step, problem.mu
            )
            yield x


def _shares(amounts: Vector) -> Vector:
    total = amounts.sum()
    return amounts / total if 0 < total < np.inf else np.full(len(amounts), 1 / len(amounts))


@jit()
def _places(cumulative: Vector, draws: Vector) -> NDArray:
    """Return the row on which each draw from [0, 1) falls, given the rows' cumulative probabilities.

    This is NumPy's `searchsorted` from the right, which would outlast a sparse epoch. Here a table says where to start
    each search.
    """
    n = len(cumulative)
    starts, places, i = np.empty(n, np.int64), np.empty(len(draws), np.int64), 0
    for k in range(n):
        while i < n - 1 and cumulative[i] * n <= k:
            i += 1
        starts[k] = i
    for k, draw in enumerate(draws):
        places[k] = starts[min(int(draw * n), n - 1)]
    for k, draw in enumerate(draws):
        prefetch(cumulative, ahead(places, k, FACTS_AHEAD))
        i = places[k]
        while i < n - 1 and cumulative[i] <= draw:
            i += 1
        places[k] = i
    return places

"""SVRG (Johnson and Zhang 2013). An iteration is an epoch: a full gradient, then 2n steps of one row each."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.prox_svrg import prox_svrg_epoch
from arssn_bench.kernels.softmax_svrg import softmax_svrg_epoch
from arssn_bench.kernels.svrg import svrg_epoch
from arssn_bench.problems.problem import Point, Problem
from arssn_bench.solvers.interface import Solver, tuned

STEPS_PER_ROW = 2


class Svrg(Solver):
    label = "SVRG"
    origin = "baseline"
    proximal = True

    # In units of 1/L, where L is the smoothness of the worst row.
    step: float = tuned(1.0)

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        step = self.step / problem.largest_row_smoothness()
        x = np.zeros(problem.features)
        while True:
            x = _epoch(problem.at(x), pick_rows(problem, rng), step)
            yield x


def _epoch(anchor: Point, picks: NDArray, step: float) -> Vector:
    """Return the iterate after a step on each picked row. With an L1 term, it is Prox-SVRG's."""
    problem, x, z, g = anchor.problem, anchor.x, anchor.predictions, anchor.gradient
    A = problem.matrix.storage
    if problem.scores > 1:
        return x + softmax_svrg_epoch(A, picks, problem.weights, z, problem.as_block(g), step, problem.mu).ravel()
    if problem.l1:
        l2, l1 = problem.regularizer.as_vectors(problem.features)
        return prox_svrg_epoch(A, picks, (*problem.kernel_terms, z), x, g - l2 * x, step, l2, l1)
    return x + svrg_epoch(A, picks, *problem.kernel_terms, z, g, step, problem.mu)


def pick_rows(problem: Problem, rng: np.random.Generator) -> NDArray:
    """Draw the rows of one epoch uniformly, and count them as read."""
    picks = rng.integers(problem.rows, size=STEPS_PER_ROW * problem.rows)
    problem.matrix.usage.rows += len(picks)
    return picks

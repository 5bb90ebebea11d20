"""SVRG (Johnson and Zhang 2013). An iteration is an epoch: a full gradient, then 2n steps of one row each."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.svrg import svrg_epoch
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.interface import Solver, tuned

STEPS_PER_ROW = 2


class Svrg(Solver):
    label = "SVRG"
    origin = "baseline"

    # In units of 1/L, where L is the smoothness of the worst row.
    step: float = tuned(1.0)

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        step = self.step / problem.largest_row_smoothness()
        terms = problem.kernel_terms
        x = np.zeros(problem.features)
        while True:
            anchor, picks = problem.at(x), pick_rows(problem, rng)
            x = x + svrg_epoch(
                problem.matrix.storage, picks, *terms, anchor.predictions, anchor.gradient, step, problem.mu
            )
            yield x


def pick_rows(problem: Problem, rng: np.random.Generator) -> NDArray:
    """The rows of one epoch, counted as read."""
    picks = rng.integers(problem.rows, size=STEPS_PER_ROW * problem.rows)
    problem.matrix.usage.rows += len(picks)
    return picks

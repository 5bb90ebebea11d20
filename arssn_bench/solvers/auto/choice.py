"""Chooses the methods that arssn-auto runs, and their order, by the data's shape and then by each one's progress."""

from collections.abc import Callable, Iterator

import numpy as np

from arssn_bench.problems.problem import Point, Problem
from arssn_bench.solvers.auto import costs, dual, easy, quadratic, search
from arssn_bench.solvers.auto.step import Step, Steps
from arssn_bench.solvers.auto.units import even_units

# About what Newton's method takes to finish.
_NEWTON_ITERATIONS, _NEWTON_FACTORS = 12, 8
_FEWEST_CG_STEPS = 15  # that any problem takes
# What easy.py takes at best. With fewer rows than that, chance alone correlates the columns too much for it.
_EASY_PASSES, _EASY_ROWS_PER_COLUMN = 8, 10


class Descent:
    """arssn-auto's sequence of methods, for one score a row. Its points and steps are in the variables of `units`.

    `runs` is how many sets of labels will share the one factor of a quadratic loss.
    """

    def __init__(self, problem: Problem, runs: int = 1) -> None:
        self.units, self._runs = even_units(problem), runs
        self._factored = quadratic.Factored(self.units.problem) if problem.loss.quadratic else None

    def steps(self, point: Point, rng: np.random.Generator) -> Iterator[Step]:
        """Yield the steps of each opening method and then those of the search, until rounding leaves no way down."""
        for method in self._openings(point, rng):
            x = yield from method(point)
            reached = point if x is point.x else point.problem.at(x)
            point = reached if reached.value <= point.value else point
        yield from search.descend(point, rng, self.units.sizes + point.problem.penalty)

    def _openings(self, start: Point, rng: np.random.Generator) -> Iterator[Callable[[Point], Steps]]:
        """Yield the methods that may be quicker than the search, in the order in which to try them."""
        matrix, factored = start.problem.matrix, self._factored
        if factored:
            by_factors = 0.0 if factored.is_made else factored.cost / self._runs
        else:
            by_factors = _NEWTON_FACTORS * costs.factoring(matrix, matrix.shape[0])
            by_factors += _NEWTON_ITERATIONS * costs.iteration(matrix)
        sweeps, passes = by_factors / costs.sweep(matrix), quadratic.steps_worth(by_factors, matrix)
        is_tall = matrix.shape[0] >= _EASY_ROWS_PER_COLUMN * matrix.shape[1]
        if not matrix.is_sparse and is_tall and by_factors > _EASY_PASSES * costs.one_pass(matrix):
            yield lambda point: easy.descend(point, self.units.shares)
        if matrix.is_sparse or not factored:
            yield lambda point: dual.descend(point, rng, sweeps)
        if factored and _FEWEST_CG_STEPS < passes < np.inf and factored.expected_steps() < passes:
            yield lambda point: quadratic.without_factor(point, passes)
        if factored and factored.cost < np.inf:
            yield factored.descend

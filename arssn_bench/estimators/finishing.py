"""Finishing a fit that the stopping rule does not accept, by the careful Newton's method."""

import math
from collections.abc import Callable
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from arssn_bench.estimators.intercept import column_ranges
from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.newton import careful
from arssn_bench.problems.newton.loop import centred
from arssn_bench.problems.problem import Point, Problem

_HUGE = 1e11  # times its column's median. Beside a larger value, float64 has too few digits left for the others
_LARGE = 1e3  # smaller values are not worth naming as the cause of a slow fit
_NEGLIGIBLE = 1e-9  # of F


class Finished(NamedTuple):
    point: Point
    iterations: int
    is_proven: bool


def finish(
    problem: Problem, x: NDArray, enough: Callable[[Point], float], most_steps: int, on_step: Callable[[], object]
) -> Finished:
    """Go on from x until the bound on the error is as small as `enough` says, or as rounding allows.

    A row with a huge value can force two classes' coefficients to differ by less than their last digit. So if the
    first try fails, such rows are shrunk. If they then have no loss to speak of, their size does not sway the optimum.
    """
    first = _by_newton(problem, x, enough, most_steps, on_step)
    if first.is_proven or first.iterations == most_steps or problem.loss.quadratic:
        return first
    scales = _scales_of_huge_rows(problem.matrix.as_array())
    if not len(huge := np.flatnonzero(scales < 1)):
        return first
    shrunk = problem.on(problem.matrix.take(np.arange(problem.rows), scales), problem.regularizer)
    second = _by_newton(shrunk, np.zeros(problem.features), enough, most_steps - first.iterations, on_step)
    point, predictions = problem.at(second.point.x), second.point.predictions[huge]
    losses = float(problem.weights[huge] @ problem.loss.value(predictions, problem.labels[huge]))
    is_proven = second.is_proven and max(losses, point.value - second.point.value) <= _NEGLIGIBLE * point.value
    best = point if is_proven or point.value < first.point.value else first.point
    return Finished(best, first.iterations + second.iterations, is_proven)


def shortfall(X: Any, tol: float, out_of_iterations: bool) -> str:
    """Return the warning for a fit that could not be finished. It names the likeliest column to blame."""
    sizes = np.abs(column_ranges(X)).max(axis=0)
    cause = f"rounding errors kept the fit from reaching tol={tol}, so the coefficients may be inexact"
    if out_of_iterations:
        cause = f"the fit did not reach tol={tol} in max_iter iterations"
        if sizes.max() < _LARGE:
            return cause
    return (
        f"{cause}. The largest values of X are in column {sizes.argmax()}, and reach {sizes.max():.3g} in size. If "
        "they are codes for missing values, replace them. Otherwise scale the columns, or strengthen the penalty"
    )


def lower(point: Point, x: NDArray, slack: float = 0.0) -> Point:
    """Return the point x if F is lower there, or higher by less than that share, and otherwise `point`."""
    highest = point.value * (1 + slack)
    point.shed(predictions=True)
    other = point.problem.at(centred(x.flatten(), point.problem.scores))
    return other if other.value < highest else point


def _by_newton(
    problem: Problem, x: NDArray, enough: Callable[[Point], float], most_steps: int, on_step: Callable[[], object]
) -> Finished:
    best, least_bound, iterations = lower(problem.origin(), x), math.inf, 0
    for point, step, bound in islice(careful.descend(best, enough, on_step), most_steps):
        iterations += 1
        if bound <= enough(point):
            return Finished(lower(point, point.x + step, careful.NEAR), iterations, True)
        if bound < least_bound or point.value < (1 - careful.NEAR) * best.value:
            best, least_bound = point, bound
    return Finished(best, iterations, least_bound <= careful.NEAR * best.value)


def _scales_of_huge_rows(A: Any) -> Vector:
    """Return the factor for each row that leaves none of its values huge, which for most rows is 1."""
    sizes = abs(csc_array(A))
    sizes.eliminate_zeros()
    counts = np.diff(sizes.indptr)
    columns = np.repeat(np.arange(len(counts)), counts)
    medians = sizes.data[np.lexsort((sizes.data, columns))][(sizes.indptr[:-1] + (counts - 1) // 2)[columns]]
    scales = np.ones(A.shape[0])
    np.minimum.at(scales, sizes.indices, _HUGE * medians / sizes.data)
    return scales

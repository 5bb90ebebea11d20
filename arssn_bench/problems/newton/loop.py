"""The loop of Newton's method, and its line search."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Point

# From a point to the direction in which to search, which is about −∇²F⁻¹∇F.
InnerSolve = Callable[[Point], Vector]

_FLAT = 0.1  # the line search ends at this share of its first slope
_MOST_TRIALS = 60
_ROUNDING = 1e-12


def descend(point: Point, inner_solve: InnerSolve, *, exactly: bool = False) -> Iterator[Point]:
    """Yield the point after each Newton step, until rounding leaves no way down.

    A point's Ax is the last point's plus the step's product. With `exactly`, it is computed anew from x.
    """
    while reached := line_search(point, inner_solve(point)):
        if exactly:
            reached.shed(predictions=True)
        yield (point := point.problem.at(reached.x) if exactly else reached)


def line_search(point: Point, direction: Vector, flat: float = _FLAT, *, persist: bool = False) -> Point | None:
    """Return a point along the direction where F is lower and nearly flat, or None if there is none.

    It goes by the slope, which keeps its digits near the optimum, where the changes in F are lost in rounding. Where F
    turns too sharply for any trial to be flat, `persist` cuts the step fast, and takes the last one before the turn.
    """
    problem = point.problem
    change, penalized = np.asfortranarray(problem.predict(direction)), problem.penalty * direction

    def slope_at(trial: Point) -> float:
        return float(np.vdot(trial.slopes.T, change.T) + trial.x @ penalized)

    def trial_at(step: float) -> Point:
        predictions = step * change
        predictions += start
        return Point(problem, point.x + step * direction, predictions)

    first, start, highest = slope_at(point), point.predictions, point.value + _ROUNDING * abs(point.value)
    if not first < 0:
        return None
    point.shed(predictions=True)
    step, short, long, short_slope, long_slope = 1.0, 0.0, np.inf, first, np.inf
    for _ in range(_MOST_TRIALS):
        slope = slope_at(trial := trial_at(step))
        # F is convex, so where it still slopes down it has fallen.
        if abs(slope) <= -flat * first and (slope <= 0 or trial.value <= highest):
            return trial
        trial.shed(predictions=True)
        if slope < 0:
            short, short_slope = step, slope
        else:
            long, long_slope = step, slope
        secant = min(0.2 if persist and not short else 0.8, max(0.2, short_slope / (short_slope - long_slope)))
        step = 2 * step if long == np.inf else short + secant * (long - short)
    return trial_at(short) if persist and short else None


def centred(x: NDArray, scores: int) -> NDArray:
    """Make each feature's coefficients sum to 0 over the classes, in place, and return x.

    Adding one vector to every class changes no probability, so that holds at the optimum.
    """
    if scores > 1:
        block = x.reshape(-1, scores)
        block -= (block @ np.full(scores, 1 / scores, x.dtype))[:, None]
    return x

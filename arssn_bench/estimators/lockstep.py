"""Cross-validation's folds advanced together, each in one lane of the same products, for two classes and an L2 term.

A fold is the whole data with weights of 0 on the rows that it leaves out, so one read of the data serves all folds. The
method is Newton's, with conjugate gradients (CG) in each lane. The folds' Hessians are much alike, and share one
preconditioner. It is only a quick way: each fit must pass the usual stopping rule, and a path ends where one does not.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from arssn_bench.estimators import compiling
from arssn_bench.estimators.fitting import Fit, FitSettings
from arssn_bench.estimators.lockstep_direction import Directions
from arssn_bench.estimators.offsets import without_offsets
from arssn_bench.estimators.paths import Path, extrapolation
from arssn_bench.estimators.stopping import StoppingRule
from arssn_bench.kernels import lane_matrix, lanes
from arssn_bench.kernels.lane_matrix import LaneMatrix
from arssn_bench.kernels.lanes import LANES, as_lanes
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.row_subset import RowSubset
from arssn_bench.problems.objective import find_objective
from arssn_bench.problems.problem import Point, Problem

_MOST_STEPS, _MOST_HALVINGS = 25, 12
_ARMIJO, _ROUNDING = 1e-4, 1e-13
_SMALL, _ROWS_PER_COLUMN = 2**18, 4
_MARGIN = 0.5  # CG aims at this share of the gradient that would just pass


def suits(X: Any) -> bool:
    """Return whether lockstep is the quicker way. On large, wide, dense data, arssn-auto needs fewer passes."""
    return scipy.sparse.issparse(X) or X.size <= _SMALL or len(X) >= _ROWS_PER_COLUMN * X.shape[1]


def is_put_off(X: Any) -> bool:
    """Return whether a fit should rather not wait for these kernels to be compiled."""
    kernel = lane_matrix.over_sparse if scipy.sparse.issparse(X) else lane_matrix.over_dense
    return compiling.is_put_off(X) and not compiling.is_cached(kernel)


class _Losses(NamedTuple):
    """The folds' weighted losses at x, without the penalty. Each array has a lane for each fold."""

    x: NDArray
    margins: NDArray
    curvatures: NDArray
    values: Vector
    total_curvatures: Vector
    gradient: NDArray


class Lockstep:
    """Up to eight folds of one data set. `weights` has the rows' weights in each fold."""

    def __init__(self, X: Any, signs: Vector, weights: list[Vector], intercept: bool) -> None:
        matrix, self._constant = without_offsets(X, intercept)
        self._width, self._kept = matrix.shape[1], np.arange(matrix.shape[1])
        if matrix.is_sparse:
            matrix, self._kept = matrix.without_empty_columns()
        # With each row times its label, all labels are 1.
        self._matrix = matrix = matrix.take(np.arange(len(signs)), signs)
        self._lanes, self._weights = LaneMatrix(matrix), as_lanes(0, len(signs))
        # A spare lane repeats the first fold, and so needs no care of its own.
        self._weights[:] = np.transpose(weights + weights[:1] * (LANES - len(weights)))
        self._directions = Directions(matrix, len(weights), signs if intercept else None)
        objective, self._folds = find_objective("logistic", intercept=bool(intercept)), []
        for own in weights:
            rows = np.flatnonzero(own)
            problem = Problem(objective, RowSubset(matrix, rows), np.ones(len(rows)), 1.0, own[rows])
            self._folds.append((problem, rows, matrix.gram_diagonal(own) / own.sum()))

    @np.errstate(all="ignore")  # data that overflows passes no test, and is refused by the usual route
    def paths(self, Cs: list[float], settings: FitSettings) -> list[Path]:
        """Return each fold's fits at the first of those rising Cs, which on ordinary data are all of them."""
        paths, found = [Path() for _ in self._folds], dict[float, NDArray]()
        for C in Cs:
            start = as_lanes(0, self._matrix.shape[1])
            for c, share in extrapolation(found, C).items():
                lanes.combine(np.full(LANES, share, float), found[c], start, start)
            if not (solved := self._solve(1 / C, self._at(start) if found else self._origin, settings)):
                break
            found[C], iterations = solved
            whole = np.zeros((len(paths), self._width))
            whole[:, self._kept] = found[C].T[: len(paths)]
            for path, x in zip(paths, whole, strict=True):
                path[C] = Fit(*self._constant.split(x), iterations)
        return paths

    def _solve(self, lam: float, at: _Losses, settings: FitSettings) -> tuple[NDArray, int] | None:
        """Return the folds' coefficients and the count of Newton steps, or None if the stopping rule is not met."""
        problems = [problem.varied(problem.labels, lam) for problem, _, _ in self._folds]
        penalty, rules = np.full(len(at.x), problems[0].penalty), []
        for lane, problem in enumerate(problems):
            origin = self._point(problem, lane, self._origin, self._origin.gradient, self._origin.values)
            rules.append(StoppingRule(origin, self._folds[lane][2], settings.tol))
        values = _values(at, penalty)
        for steps in range(min(_MOST_STEPS, settings.max_iter) + 1):
            settings.stop_if_due()
            gradient, excess = at.gradient + _held(at.x, penalty), 0.0
            for lane, (problem, rule) in enumerate(zip(problems, rules, strict=True)):
                point = self._point(problem, lane, at, gradient, values)
                if not (excess := rule.excess(point)) <= 1:
                    break
                if not rule.accepts(point.x):
                    return None
            if excess <= 1:
                return at.x, steps
            direction = self._directions.towards_minimum(
                at.curvatures, penalty, gradient, values, _MARGIN / np.sqrt(excess)
            )
            if not (lower := self._line_search(at, direction, lanes.dots(gradient, direction), values, penalty)):
                return None
            at, values = lower
        return None

    def _line_search(
        self, start: _Losses, direction: NDArray, slopes: Vector, values: Vector, penalty: Vector
    ) -> tuple[_Losses, Vector] | None:
        lengths = np.ones(LANES)
        for _ in range(_MOST_HALVINGS):
            x = lanes.empty_lanes(len(direction))
            lanes.combine(lengths, direction, start.x, x)
            reached = _values(at := self._at(x), penalty)
            is_lower = reached <= values * (1 + _ROUNDING) + _ARMIJO * lengths * slopes
            if is_lower.all():
                return at, reached
            lengths[~is_lower] /= 2
        return None

    @cached_property
    def _origin(self) -> _Losses:
        return self._at(as_lanes(0, self._matrix.shape[1]))

    def _at(self, x: NDArray) -> _Losses:
        margins = self._lanes.times(x)
        slopes, curvatures, (values, totals) = lane_matrix.logistic_terms(margins, self._weights)
        return _Losses(x, margins, curvatures, values, totals, self._lanes.transposed_times(slopes))

    def _point(self, problem: Problem, lane: int, at: _Losses, gradient: NDArray, values: Vector) -> Point:
        """Return one fold's point, with all that the stopping rule asks of it already filled in."""
        predictions = at.margins[:, lane][self._folds[lane][1]]
        point = Point(problem, at.x[:, lane].copy(), predictions, gradient[:, lane].copy())
        point.value, point.total_curvatures = float(values[lane]), at.total_curvatures[lane]
        return point


def _values(at: _Losses, penalty: Vector) -> Vector:
    return at.values + lanes.dots(at.x, _held(at.x, penalty)) / 2


def _held(x: NDArray, penalty: Vector) -> NDArray:
    """Return the penalty's gradient."""
    lanes.scale_rows(penalty, x, held := lanes.empty_lanes(len(x)))
    return held

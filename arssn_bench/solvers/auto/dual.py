"""Accelerated dual coordinate descent.

A sweep is sure to gain much only if the penalty outweighs a row's curvature. So each sweep is on F plus a pull towards
a centre, which brings every feature's penalty up to one value, and the centre moves with Nesterov's momentum
(Shalev-Shwartz and Zhang's accelerated SDCA). The pull also stands in for the penalty that an intercept lacks.

With fewer rows than columns, the rows may be nearly orthogonal, or two classes be parted so well that no row curves
much. A pull then only holds the rows back. So there it is left off for as long as the error falls fast without it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import read_only
from arssn_bench.kernels.prefetch import CACHE_LINE
from arssn_bench.problems.problem import Point
from arssn_bench.solvers.auto import sweep
from arssn_bench.solvers.auto.step import Step, Steps
from arssn_bench.solvers.auto.swept_rows import DenseRows, SparseRows

_PULL = 1.4  # the penalty with the pull, in units of the mean ‖Bᵢ‖². More would slow the centre, and less the sweeps
_SWEEPS = 18  # that a run takes, times its rate, which is the root of μ over that penalty
_FLATTENING = 9  # a classifier's curvatures fall about this far, once most rows are on the right side
_TRIAL, _FOLDS = 3, 2.3  # sweeps by which a pace is judged. With the pull, each would gain exp(_FOLDS × the rate)
_PATIENCE = 30  # sweeps in which the error must fall tenfold
_SINGLE_ROUNDING, _ROUNDING = 1e-13, 1e-29  # the shares of F that float32 and float64 resolve


def descend(start: Point, rng: np.random.Generator, budget: float) -> Steps:
    """Yield a step after each sweep, and return the x from which the next method should go on.

    It starts only if it may end within `budget` sweeps, and hands over once it expects twice as many.
    """
    problem, n, mu = start.problem, start.problem.rows, start.problem.mu
    if budget <= _SWEEPS:
        return start.x
    rows = SparseRows(start) if problem.matrix.is_sparse else DenseRows(start, rng)
    flattens = problem.loss.labels == "classes"
    is_pulled = n > problem.features or not (flattens or problem.loss.quadratic)  # other losses may overflow
    size = rows.size / (_FLATTENING if flattens else 1)
    if (is_pulled or not flattens) and _SWEEPS * math.sqrt(_PULL * size / mu) > budget:
        return start.x
    records, duals = _first_duals(start)
    rows.prepare(records)
    scales = problem.weights * records[:, sweep.SQUARED_NORM] / n
    credits, order = np.array([rng.random(n), np.zeros(n)]), np.zeros(2 * n + 1, np.uint32)
    x, u, duals = start.x, rows.from_x(start.x), rows.from_gradient(duals)
    centre, resolved, errors = u.copy(), _SINGLE_ROUNDING, list[float]()
    while len(errors) < 2 * budget and not _has_stalled(errors):
        pulled = max(mu, _PULL * float(scales @ records[:, sweep.CURVATURE]))
        rate = math.sqrt(mu / pulled)
        if len(errors) > _TRIAL:
            is_pulled |= errors[-1] > errors[-1 - _TRIAL] * math.exp(-_FOLDS * _TRIAL * rate)
            if is_pulled and 2 * budget * rate < _SWEEPS:
                break
        penalty, rate = (pulled, rate) if is_pulled else (mu, 1.0)
        penalties = penalty, penalty + rows.axis_pull(records)
        least = rate if errors else 1.0  # visits to a row, so that none lags behind the rest
        visits = order[: sweep.plan(records, _PULL / pulled, least, credits, rng.random(len(order)), order)]
        last, u = u, _primal(duals, centre, rows.penalty, penalties)
        error = rows.sweep(visits, problem.loss.kernel_slope(), records, penalties, u)
        problem.matrix.usage.rows += len(visits)
        errors.append(error + _follow(u, last, duals, centre, rows.penalty, penalties, rate))
        errors[0] = max(errors[0], abs(start.value))  # a first visit can't tell how far off a row was
        if not math.isfinite(errors[-1]):
            return start.x
        yield Step(x := rows.to_x(u), errors[-1])
        if isinstance(rows, DenseRows) and errors[-1] < resolved * errors[0]:
            duals, resolved = rows.correct(records, u), resolved * _SINGLE_ROUNDING
    return x


@jit()
def _primal(duals: Vector, centre: Vector, own_penalty: Vector, penalties: sweep.Penalties) -> Vector:
    x = np.empty(len(duals) + CACHE_LINE)
    x = x[(CACHE_LINE - int(x.ctypes.data % CACHE_LINE)) // 8 :][: len(duals)]  # so no load straddles two lines
    for j in range(len(x)):
        penalty = penalties[0] if j < len(x) - 1 else penalties[1]
        x[j] = ((penalty - own_penalty[j]) * centre[j] - duals[j]) / penalty
    return x


@jit(reorder=True)
def _follow(
    x: Vector, last: Vector, duals: Vector, centre: Vector, own_penalty: Vector, penalties: sweep.Penalties, rate: float
) -> float:
    """Bring `duals` and `centre` up to date after a sweep, and return the part of the error that is due to the pull."""
    error = downhill = 0.0
    for j in range(len(x)):
        penalty = penalties[0] if j < len(x) - 1 else penalties[1]
        pull, strain = penalty - own_penalty[j], x[j] - centre[j]
        duals[j] = pull * centre[j] - penalty * x[j]
        error += pull * strain * strain
        downhill += pull * strain * (x[j] - last[j])
    # Momentum that points uphill is dropped (O'Donoghue and Candès), since F may curve far more than μ.
    momentum = (1 - rate) / (1 + rate) if downhill > 0 else 0.0
    for j in range(len(x)):
        centre[j] = x[j] + momentum * (x[j] - last[j])
    return error


def _first_duals(start: Point) -> tuple[NDArray, Vector]:
    """Return the rows' first records, as sweep.py describes them, and Aᵀ times their dual variables.

    The dual variables start as the multiple of the rows' slopes that best accounts for x.
    """
    problem = start.problem
    held = problem.penalty * start.x
    duals = start.gradient - held
    share = min(1.0, max(0.0, -float(held @ duals) / (float(duals @ duals) or 1.0)))
    rows, predictions = np.zeros((problem.rows, sweep.FIELDS)), read_only(start.predictions)
    rows[:, sweep.LABEL], rows[:, sweep.WEIGHT], rows[:, sweep.PREDICTION] = problem.labels, problem.weights, np.nan
    rows[:, sweep.SLOPE] = share * problem.loss.slope(predictions, problem.labels) if share else 0.0
    rows[:, sweep.CURVATURE] = problem.loss.curvature(predictions, problem.labels)
    return rows, share * duals


def _has_stalled(errors: list[float]) -> bool:
    if len(errors) > _PATIENCE and min(errors[-_PATIENCE:]) > min(errors[:-_PATIENCE]) / 10:
        return True
    return bool(errors) and not _ROUNDING * errors[0] < errors[-1] < 100 * errors[0]

"""The inner loop of Prox-SVRG (Xiao and Zhang 2014), which takes the L1 and L2 terms by their proximal step.

On sparse data a step costs the row's non-zeros, not d. A coordinate that no row reads goes through the same map at
every step, so it is brought up to date in closed form just when a row does read it.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.coordinates import shrunk
from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector, slope
from arssn_bench.kernels.rows import Storage, look_ahead
from arssn_bench.kernels.sparse import Csr

# The loss's code, the labels, the rows' weights and the predictions at the anchor.
Rows = tuple[int, Vector, Vector, Vector]

# What is known of a coordinate lies together. _DONE is the number of steps that it has been through.
_X, _PULL, _DONE, _CUT, _KEPT = range(5)


def prox_svrg_epoch(
    A: Storage, picks: NDArray, rows: Rows, x: Vector, g: Vector, step: float, l2: Vector, l1: Vector
) -> Vector:
    """Return the iterate after a step on each picked row, from the anchor x, where the losses' gradient is g.

    On sparse data, every feature must have the first one's penalties, unless it is in every row, as an intercept is.
    """
    if not isinstance(A, Csr):
        return _dense_epoch(A, picks, rows, x.copy(), step * g, step, 1 / (1 + step * l2), step * l1)
    decay = step * l2[0]
    sums = _sum_of_powers(np.arange(len(picks) + 1.0), decay)
    state = np.column_stack([x, step * g, np.zeros(len(x)), step * l1, 1 / (1 + step * l2)])
    _sparse_epoch(A, picks, rows, state, step, decay, sums)
    return state[:, _X].copy()


@jit(reorder=True)
def _dense_epoch(
    A: NDArray, picks: NDArray, rows: Rows, x: Vector, pulls: Vector, step: float, kept: Vector, cuts: Vector
) -> Vector:
    loss, b, w, z = rows
    for t, i in enumerate(picks):
        look_ahead(A, picks, t, z, b, w)
        a, prediction = A[i], 0.0
        for j in range(len(x)):
            prediction += a[j] * x[j]
        factor = step * len(z) * w[i] * (slope(loss, prediction, b[i]) - slope(loss, z[i], b[i]))
        for j in range(len(x)):
            x[j] = kept[j] * shrunk(x[j] - factor * a[j] - pulls[j], cuts[j])
    return x


@jit()
def _sparse_epoch(A: Csr, picks: NDArray, rows: Rows, state: NDArray, step: float, decay: float, sums: Vector) -> None:
    (loss, b, w, z), (starts, columns, values) = rows, A
    for t, i in enumerate(picks):
        look_ahead(A, picks, t, z, b, w)
        prediction = 0.0
        for k in range(starts[i], starts[i + 1]):
            j = columns[k]
            steps = t - int(state[j, _DONE])
            x = _after_idle_steps(state[j, _X], steps, sums[np.uint64(steps)], state[j, _PULL], state[j, _CUT], decay)
            state[j, _X] = x
            prediction += values[k] * x
        factor = step * len(z) * w[i] * (slope(loss, prediction, b[i]) - slope(loss, z[i], b[i]))
        for k in range(starts[i], starts[i + 1]):
            j = columns[k]
            state[j, _X] = state[j, _KEPT] * shrunk(state[j, _X] - factor * values[k] - state[j, _PULL], state[j, _CUT])
            state[j, _DONE] = t + 1
    for m in range(len(state)):
        steps = len(picks) - int(state[m, _DONE])
        state[m, _X] = _after_idle_steps(state[m, _X], steps, sums[steps], state[m, _PULL], state[m, _CUT], decay)


@jit(inline=True)
def _after_idle_steps(x: float, steps: int, total: float, pull: float, cut: float, decay: float) -> float:
    """Return x after that many steps of x ← shrunk(x − pull, cut)/(1 + decay). `total` is `_sum_of_powers` for them.

    While x keeps its sign, the steps take |x| to |x| − (drift + decay·|x|)·total. It changes sign once at most.
    """
    sign = math.copysign(1.0, x if x else -pull)
    left = abs(x) - (sign * pull + cut + decay * abs(x)) * total
    if left < 0 and abs(pull) > cut:
        return _after_crossing_zero(x, steps, pull, cut, decay)
    return 0.0 if left < 0 else sign * left


@jit()
def _after_crossing_zero(x: float, steps: int, pull: float, cut: float, decay: float) -> float:
    """Do as `_after_idle_steps` does, for an x that the pull takes through 0."""
    sign = math.copysign(1.0, x)
    rate = sign * pull + cut + decay * abs(x)
    reach = abs(x) / rate  # the sum of powers at which x would be 0
    before = np.floor(min(steps - 1.0, -math.log1p(-decay * reach) / math.log1p(decay) if decay else reach))
    x = shrunk(sign * (abs(x) - rate * _sum_of_powers(before, decay)) - pull, cut) / (1 + decay)
    return x - (pull - sign * cut + decay * x) * _sum_of_powers(steps - 1 - before, decay)


@jit()
def _sum_of_powers(steps: Any, decay: float) -> Any:
    """Return a + a² + … up to the power `steps`, where a = 1/(1 + decay) is what a step leaves of a coordinate."""
    return -np.expm1(-steps * math.log1p(decay)) / decay if decay else steps

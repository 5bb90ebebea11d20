"""SVRG with its one-row steps in Numba, for any built-in loss with one score a row, on dense or sparse data.

The compiled loop reads `problem.data` itself, so it declares those rows with `problem.count`.

arssn-bench compare a9a --solver examples/compiled_svrg.py:CompiledSvrg --solver svrg
"""

import numba
import numpy as np
import scipy.sparse

from arssn_bench import Solver, tuned

# Each loss's number in `slope`, and the bound on its second derivative.
LOSSES = {"logistic": (0, 0.25), "ridge": (1, 2.0), "squared-hinge": (2, 2.0)}


class CompiledSvrg(Solver):
    label = "Compiled SVRG"
    multinomial = False

    step: float = tuned(1.0)

    def iterate(self, problem, rng):
        A, n, (loss, curvature) = problem.data, problem.rows, LOSSES[problem.kind]
        weight = float(n) if problem.kind == "ridge" else 1.0  # ridge is a sum over the rows, and not a mean
        if scipy.sparse.issparse(A):
            values, starts, columns = A.data, A.indptr, A.indices
        else:
            values, starts, columns = A.ravel(), np.arange(n + 1) * problem.features, None
        step = self.step / (weight * curvature * largest_squared_norm(values, starts) + problem.mu)
        problem.count(n)

        x = np.zeros(problem.features)
        while True:
            g, picks = problem.gradient(x), rng.integers(n, size=2 * n)
            x = x + epoch(values, starts, columns, problem.labels, picks, x, g, loss, weight, step, problem.mu)
            problem.count(len(picks))
            yield x


@numba.njit
def slope(loss, z, b):
    if loss == 0:
        return -b / (1 + np.exp(b * z))
    return 2 * (z - b) if loss == 1 else -2 * b * max(0.0, 1 - b * z)


@numba.njit(fastmath={"reassoc"})
def largest_squared_norm(values, starts):
    largest = 0.0
    for i in range(len(starts) - 1):
        row, total = values[starts[i] : starts[i + 1]], 0.0
        for k in range(len(row)):
            total += row[k] * row[k]
        largest = max(largest, total)
    return largest


@numba.njit(fastmath={"reassoc", "contract"}, error_model="numpy")
def epoch(values, starts, columns, labels, picks, anchor, g, loss, weight, step, mu):
    """Return the move from the anchor. It is held as scale·v + drift·g, so a step touches only the row's entries.

    `columns` is None for dense data, for which Numba compiles a version with no indirection.
    """
    v, scale, drift = np.zeros(len(g)), 1.0, 0.0
    for i in picks:
        first = np.uint64(starts[i])
        row, at_anchor, moved = values[starts[i] : starts[i + 1]], 0.0, 0.0
        for k in range(np.uint64(len(row))):
            j = np.uint64(k) if columns is None else np.uint64(columns[first + np.uint64(k)])
            at_anchor += row[k] * anchor[j]
            moved += row[k] * (scale * v[j] + drift * g[j])
        change = weight * (slope(loss, at_anchor + moved, labels[i]) - slope(loss, at_anchor, labels[i]))
        scale, drift = (1 - step * mu) * scale, (1 - step * mu) * drift - step
        if abs(scale) < 1e-100:
            v *= scale
            scale = 1.0
        factor = step * change / scale
        for k in range(np.uint64(len(row))):
            j = np.uint64(k) if columns is None else np.uint64(columns[first + np.uint64(k)])
            v[j] -= factor * row[k]
    return scale * v + drift * g

"""SVRG with its one-row steps in Numba, for any built-in loss with one score a row, on dense or sparse data.

The compiled loop reads `problem.data` itself, so it declares those rows with `problem.count`.

arssn-bench compare a9a --solver examples/compiled_svrg.py:CompiledSvrg --solver svrg
"""

import numba
import numpy as np
import scipy.sparse
from llvmlite import ir
from numba.extending import intrinsic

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
            anchor, picks = problem.at(x), rng.integers(n, size=2 * n)
            z, g = anchor.predictions, anchor.gradient
            x = x + epoch(values, starts, columns, problem.labels, picks, z, g, loss, weight, step, problem.mu)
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


@intrinsic
def prefetch(typing_context, array, index):
    """Ask the processor to start loading array[index], so that a later step need not wait for it."""

    def generate(context, builder, signature, arguments):
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        hint = builder.module.declare_intrinsic(
            "llvm.prefetch", [byte], ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        )
        builder.call(hint, [builder.bitcast(builder.gep(data, [arguments[1]]), byte), word(0), word(3), word(1)])

    return numba.void(array, numba.int64), generate


@numba.njit(fastmath={"reassoc", "contract"}, error_model="numpy")
def epoch(values, starts, columns, labels, picks, z, g, loss, weight, step, mu):
    """Return the move from the anchor, at which the rows' predictions are z and the gradient is g.

    The move is held as scale·v + drift·g, so that a step touches only the row's entries. `columns` is None for dense
    data, for which Numba compiles a version with no indirection.
    """
    v, scale, drift, last = np.zeros(len(g)), 1.0, 0.0, len(picks) - 1
    for t, i in enumerate(picks):
        # Rows come in random order, so a step would mostly wait for memory. A cache line holds 8 values or 16 columns.
        later, soon = picks[min(t + 12, last)], starts[picks[min(t + 4, last)]]
        prefetch(starts, later), prefetch(labels, later), prefetch(z, later)
        prefetch(values, soon), prefetch(values, soon + 8), prefetch(values, soon + 16)
        if columns is not None:
            prefetch(columns, soon), prefetch(columns, soon + 16)

        # Unsigned indices spare Numba its test for negative ones.
        first, length, along_v, along_g = np.uint64(starts[i]), np.uint64(starts[i + 1] - starts[i]), 0.0, 0.0
        for k in range(length):
            j = k if columns is None else np.uint64(columns[first + k])
            along_v += values[first + k] * v[j]
            along_g += values[first + k] * g[j]
        moved = z[i] + (scale * along_v + drift * along_g)
        change = weight * (slope(loss, moved, labels[i]) - slope(loss, z[i], labels[i]))
        scale, drift = (1 - step * mu) * scale, (1 - step * mu) * drift - step
        if abs(scale) < 1e-100:
            v *= scale
            scale = 1.0
        factor = step * change / scale
        for k in range(length):
            j = k if columns is None else np.uint64(columns[first + k])
            v[j] -= factor * values[first + k]
    return scale * v + drift * g

"""SketchySAGA (Frangella, Rathore, Zhao and Udell, PROMISE, 2024) is SAGA, preconditioned by a sampled Hessian.

One iteration is an epoch of mini-batches, which reads every row once.
"""

import math
from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import PositiveFloat, PositiveInt
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array

from arssn_bench.kernels.krylov import largest_eigenvalue
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.problems.build import as_matrix
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.interface import Ladder, Shape, Solver, too_large
from arssn_bench.solvers.second_order.saga_epoch import saga_epoch


class SketchySaga(Solver):
    label = "SketchySAGA"
    origin = "rival"
    multinomial = False
    version = 2

    # In units of the mean squared row norm, since the authors scale their rows to 1.
    rho: Annotated[PositiveFloat, Ladder.geometric(1e-3, 4.0, 1e-8, 10.0, caution=1)] = 1e-3
    preconditioner: Literal["nystrom", "ssn"] = "nystrom"
    rank: PositiveInt = 10
    batch_size: PositiveInt = 256

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        matrix, n, mu = problem.matrix, problem.rows, problem.mu
        unit = float(problem.weights @ matrix.squared_row_norms) or 1.0
        rho, batches = max(self.rho * unit, mu), math.ceil(n / self.batch_size)
        x, table, mean, X = np.zeros(problem.features), np.zeros(n), np.zeros(problem.features), None
        while True:
            if X is None or not problem.loss.quadratic:
                # The preconditioner is P = XᵀX + ρI, whose inverse is (I − XᵀMX)/ρ.
                X = _sampled_factor(problem, x, rng)
                X = _nystrom_factor(X, self.rank, rng) if self.preconditioner == "nystrom" else X
                identity = np.eye(X.shape[0])
                M = np.ascontiguousarray(cho_solve(cho_factor(X.row_gram() + rho * identity, lower=True), identity))
                L = (_largest_curvature_left(_sampled_factor(problem, x, rng), X, M) + mu) / rho
                step = max(1 / (2 * (n * mu / unit + L)), 1 / (3 * L)) / rho
            data = matrix.storage, *problem.kernel_terms, mu, problem.intercept
            x = saga_epoch(*data, rng.permutation(n), batches, X.storage, M, step, x, table, mean)
            matrix.count_pass()
            X.usage.rows += 2 * batches * X.shape[0]
            yield x

    def obstacle(self, shape: Shape) -> str | None:
        if self.preconditioner == "ssn":
            return None
        obstacle = too_large("its test matrix", shape.features, min(self.rank, math.isqrt(shape.rows)))
        return obstacle and f"{obstacle}. Use a smaller `rank`, or `preconditioner: ssn`"


def _sampled_factor(problem: Problem, x: Vector, rng: np.random.Generator) -> Matrix:
    """Return a matrix S of ⌊√n⌋ random rows, scaled so that SᵀS estimates the loss's Hessian BᵀB at `x`.

    The other rows of the data are not read.
    """
    size = math.isqrt(problem.rows)
    batch = problem.batch(np.sort(rng.choice(problem.rows, size, replace=False, shuffle=False)))
    weights = batch.curvatures(batch.matrix.times(x))
    if not weights.sum() < 1e100:
        raise np.linalg.LinAlgError("the sampled Hessian overflowed")
    return batch.matrix.take(np.arange(size), np.sqrt(weights))


def _nystrom_factor(B: Matrix, rank: int, rng: np.random.Generator) -> Matrix:
    """Return a matrix X, of at most `rank` rows, for which XᵀX is a Nyström approximation of BᵀB.

    For a random test matrix Ω, that approximation is BᵀQQᵀB, where Q is an orthonormal basis of BΩ. So X is QᵀB.
    """
    rows = B.as_array()
    Q = np.linalg.qr(rows @ rng.standard_normal((B.shape[1], min(rank, B.shape[0]))))[0]
    B.usage.rows += 2 * B.shape[0]
    return as_matrix((csr_array(Q.T) if B.is_sparse else Q.T) @ rows, once=True)


def _largest_curvature_left(B: Matrix, X: Matrix, M: NDArray) -> float:
    """Return the largest eigenvalue of B(I − XᵀMX)Bᵀ, which is the largest curvature left after preconditioning."""

    def times(v: Vector) -> Vector:
        u = B.transposed_times(v)
        return B.times(u - X.transposed_times(M @ X.times(u)))

    return max(0.0, largest_eigenvalue(times, B.shape[0]))

"""Ways to draw B̃, with |S| rows and E[B̃ᵀB̃] = BᵀB."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from arssn_bench.kernels import hadamard
from arssn_bench.kernels.dense_matrix import DenseMatrix
from arssn_bench.kernels.gram import PRODUCTS_PER_ENTRY
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.kernels.threads import in_parallel, share
from arssn_bench.problems.build import as_matrix
from arssn_bench.problems.problem import Point
from arssn_bench.solvers.interface import Shape, too_large

SketchName = Literal["row-norm", "uniform", "gaussian", "count-sketch", "srht"]

_COEFFICIENTS_AT_ONCE = 4_000_000


def by_row_norms(point: Point, size: int, rng: np.random.Generator) -> Matrix:
    """Draw `size` rows of B with replacement, each with a probability in proportion to its squared norm."""
    norms = point.factor_row_norms
    cumulative = np.cumsum(norms)
    total = cumulative[-1]
    if not 0 < total < math.inf:
        return uniformly(point, size, rng)
    drawn = np.searchsorted(cumulative, np.sort(rng.random(size)) * total, side="right")
    # A row drawn k times counts once with k times the weight: the same B̃ᵀB̃ from fewer rows.
    rows, times = np.unique(np.minimum(drawn, np.searchsorted(cumulative, total)), return_counts=True)
    return point.factor_rows(rows, times * (total / norms[rows]) / size)


def independently(point: Point, size: int, rng: np.random.Generator) -> Matrix:
    """Keep each row of B on its own, with probability min(1, size·pᵢ), where pᵢ is its share of the squared norms.

    A row that is certain to be kept adds no noise, as it would if it were drawn with replacement. On average, at most
    `size` rows are kept, and there may be none.
    """
    norms = point.factor_row_norms
    total = norms.sum()
    if not 0 < total < math.inf:
        return uniformly(point, size, rng)
    chances = np.minimum(1.0, size * (norms / total))
    rows = np.flatnonzero(rng.random(len(chances)) < chances)
    return point.factor_rows(rows, 1 / chances[rows])


def uniformly(point: Point, size: int, rng: np.random.Generator) -> Matrix:
    """Draw `size` rows of B uniformly and without replacement, so that |S| = n gives the Hessian itself."""
    n = point.problem.rows
    rows = np.sort(rng.choice(n, min(size, n), replace=False, shuffle=False))
    return point.factor_rows(rows, n / len(rows))


def gaussian(point: Point, size: int, rng: np.random.Generator) -> Matrix:
    scales = np.sqrt(point.curvatures / size)
    return _mixed(point, size, lambda rows: rng.standard_normal((size, len(rows))) * scales[rows])


def count_sketch(point: Point, size: int, rng: np.random.Generator) -> Matrix:
    matrix, n = point.problem.matrix, point.problem.rows
    scales = np.sqrt(point.curvatures) * rng.choice([-1.0, 1.0], n)
    buckets = csr_array((scales, (rng.integers(size, size=n), np.arange(n))), shape=(size, n))
    matrix.count_pass()
    return as_matrix(buckets @ matrix.as_array(), once=True)


def srht(point: Point, size: int, rng: np.random.Generator) -> Matrix:
    matrix, (n, d) = point.problem.matrix, point.problem.matrix.shape
    length = hadamard.padded_length(n)
    picks = rng.choice(length, min(size, length), replace=False)
    scales = np.sqrt(point.curvatures / len(picks)) * rng.choice([-1.0, 1.0], n)
    if matrix.is_sparse:  # the fast transform would fill A in
        return _mixed(point, len(picks), lambda rows: hadamard.hadamard_entries(picks, rows) * scales[rows])
    block = np.empty((len(picks), d))
    in_parallel(
        lambda *part: hadamard.transform_columns(matrix.storage, scales, length, picks, *share(d, *part), block),
        matrix.entries * math.log2(2 * length),
    )
    matrix.count_pass()
    return DenseMatrix(block)


def _mixed(point: Point, size: int, coefficients: Callable[[NDArray], NDArray]) -> Matrix:
    """Return S·A for a dense S with `size` rows. `coefficients` returns the columns of S for some rows of A."""
    matrix, (n, d) = point.problem.matrix, point.problem.matrix.shape
    block, stride = np.zeros((size, d)), max(1, _COEFFICIENTS_AT_ONCE // size)

    def add(S: NDArray, rows: NDArray) -> None:
        def add_half(part: int, parts: int) -> None:
            for half in range(part, 2, parts):
                own = slice(*share(size, half, 2))
                block[own] += S[own] @ rows

        in_parallel(add_half, size * matrix.entries / PRODUCTS_PER_ENTRY)

    for start in range(0, n, stride):
        add(coefficients(np.arange(start, min(n, start + stride))), matrix.as_array()[start : start + stride])
    matrix.count_pass()
    return DenseMatrix(block)


SKETCHES: dict[str, Callable[[Point, int, np.random.Generator], Matrix]] = {
    "row-norm": by_row_norms,
    "uniform": uniformly,
    "gaussian": gaussian,
    "count-sketch": count_sketch,
    "srht": srht,
}


def sketch_obstacle(name: str, size: int, shape: Shape) -> str | None:
    if shape.scores > 1 and name not in ("row-norm", "uniform"):
        return f"the {name} sketch needs one score a row. Use row-norm or uniform"
    if name not in ("gaussian", "srht"):
        return None
    obstacle = too_large(f"the {name} sketch", size, shape.features)
    if not obstacle and (name == "gaussian" or shape.sparse):
        obstacle = too_large(f"the random part of the {name} sketch", size, shape.rows)
    return obstacle and f"{obstacle}. Use row-norm, uniform or count-sketch, or a smaller sample_size"

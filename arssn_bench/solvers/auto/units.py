"""A change of variables, x = Tu, after which no column's unit matters. Most data needs none.

One column of timestamps would make up all of every row's norm, and leave nothing of the other columns in a Gram matrix
of rows. So outsize columns are made orthogonal and shrunk, and their penalties shrink to match. The optimum stays.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.kernels.sparse import Csr, renumbered
from arssn_bench.kernels.sparse_matrix import SparseMatrix
from arssn_bench.problems.build import as_matrix
from arssn_bench.problems.problem import Problem

_OUTSIZE = 30  # times the size of all ordinary columns together
_MOST_OUTSIZE = 300
_FREE_ENTRIES = 1_000_000  # that rotating sparse columns may fill in, beyond doubling the matrix
_SHORT = 16  # an intercept's column is stretched if its size is this many times less than it should be


class Units(NamedTuple):
    """`problem` is in u. T leaves out the features that are not `kept`, and is `block` on those that are `changed`."""

    problem: Problem
    sizes: Vector  # of its columns: the diagonal of BᵀB at x = 0
    features: int
    kept: NDArray | slice = slice(None)
    changed: NDArray = np.empty(0, int)
    block: NDArray = np.empty((0, 0))

    def to_x(self, u: Vector) -> Vector:
        x, kept = np.zeros(self.features), u.copy()
        kept[self.changed] = self.block @ u[self.changed]
        x[self.kept] = kept
        return x

    def from_x(self, x: Vector) -> Vector:
        u = x[self.kept].copy()
        u[self.changed] = np.linalg.solve(self.block, u[self.changed])
        return u


def even_units(problem: Problem) -> Units:
    curvatures = problem.first_curvatures()
    units = Units(problem, problem.matrix.gram_diagonal(curvatures), problem.features)
    for column in np.flatnonzero(~np.isfinite(units.sizes))[:1]:
        raise np.linalg.LinAlgError(f"the squares of column {column} of X overflow. Scale it down")
    return _without_outsize_columns(_without_empty_columns(units), curvatures)


def intercept_size(shape: tuple[int, int], sparse: bool, others: float, mu: float) -> float:
    """The methods' models give an intercept the penalty μ. That is harmless once its column is about this large."""
    return swept_intercept_size(others, mu) if sparse else 4 * mu + others / min(shape)


def swept_intercept_size(others: float, mu: float) -> float:
    """A sweep of dual descent then leaves about 1 part in 64 of the intercept's error, and rows grow by a tenth."""
    return 64 * mu + others / 10


def _without_empty_columns(units: Units) -> Units:
    """Work on whole vectors can outweigh the passes over a very wide matrix."""
    problem, matrix = units.problem, units.problem.matrix
    if not matrix.is_sparse or not 0 < 2 * np.count_nonzero(units.sizes > 0) < problem.features:
        return units
    starts, columns, values = matrix.storage
    columns, kept = renumbered(columns, problem.features)
    narrower = SparseMatrix(Csr(starts, columns, values), len(kept))
    penalty = problem.penalty[kept] if isinstance(problem.penalty, np.ndarray) else problem.penalty
    return units._replace(problem=_on(problem, narrower, penalty), sizes=units.sizes[kept], kept=kept)


def _without_outsize_columns(units: Units, curvatures: Vector) -> Units:
    problem, matrix = units.problem, units.problem.matrix
    sizes = units.sizes[: problem.features - problem.intercept]
    outsize = outsize_columns(sizes, problem.rows, matrix.entries, problem.mu)
    ordinary = np.delete(sizes, outsize)
    level = problem.mu + max(ordinary.max(initial=0), ordinary.sum() / max(1, len(outsize)))
    wanted = intercept_size(matrix.shape, matrix.is_sparse, ordinary.sum() + level * len(outsize), problem.mu)
    if not len(outsize) and not (problem.intercept and 0 < _SHORT * units.sizes[-1] < wanted):
        return units

    data, count = matrix.as_array(), len(outsize)
    changed = np.append(outsize, np.arange(len(sizes), problem.features))
    columns = data[:, changed].toarray() if matrix.is_sparse else data[:, changed]
    block = np.eye(len(changed))
    if problem.intercept:  # it has no penalty, so it can take over the columns' means
        block[-1, :count] = -(curvatures * columns[:, -1]) @ columns[:, :count] / units.sizes[-1]
        block[-1, -1] = math.sqrt(wanted / units.sizes[-1])
        columns[:, :count] += columns[:, -1:] * block[-1, :count]
        columns[:, -1] *= block[-1, -1]
    # A rotation leaves the penalty as it is, and parts columns that are nearly equal, such as two dates.
    rotation = np.linalg.svd(np.sqrt(curvatures)[:, None] * columns[:, :count], full_matrices=False)[2].T
    columns[:, :count] = columns[:, :count] @ rotation
    shrinking = np.sqrt(level / np.maximum(level, curvatures @ columns[:, :count] ** 2))
    columns[:, :count] *= shrinking
    block[:, :count] = block[:, :count] @ rotation * shrinking

    penalty, new_sizes = np.full(problem.features, problem.penalty), units.sizes.copy()
    penalty[outsize] *= shrinking**2
    new_sizes[changed] = curvatures @ columns**2
    matrix.count_pass()
    even = _on(problem, as_matrix(with_columns(data, changed, columns), once=True), penalty)
    return units._replace(problem=even, sizes=new_sizes, changed=changed, block=block)


def outsize_columns(sizes: Vector, rows: int, entries: int, mu: float) -> NDArray:
    """The columns that dwarf all that is left when the largest few are set aside."""
    room = (entries + _FREE_ENTRIES) // rows
    few = min(_MOST_OUTSIZE, room, rows // 2, int(np.count_nonzero(sizes > 0)) // 2)
    if not few:
        return np.empty(0, int)
    rest = np.partition(sizes, -few)[:-few].sum() + mu
    return np.flatnonzero(sizes > _OUTSIZE * rest)


def with_columns(data: Any, places: NDArray, columns: NDArray) -> Any:
    data = data.copy()
    if not scipy.sparse.issparse(data):
        data[:, places] = columns
        return data
    data.data[np.isin(data.indices, places)] = 0
    new = scipy.sparse.csr_array(columns)
    return data + scipy.sparse.csr_array((new.data, places[new.indices], new.indptr), data.shape)


def _on(problem: Problem, matrix: Matrix, penalty: float | Vector) -> Problem:
    """Passes over the new matrix count as passes over the old."""
    matrix.usage = problem.matrix.usage
    return Problem(problem.objective, matrix, problem.labels, problem.lam, problem.weights, penalty)

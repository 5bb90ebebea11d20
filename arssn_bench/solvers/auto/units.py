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
from arssn_bench.problems.penalty import Penalty
from arssn_bench.problems.problem import Problem

_OUTSIZE = 30  # times the size of all ordinary columns together
_OUTSIZE_FOR_NEWTON = 1e9  # Newton's method minds no unit, but two such columns can hide their difference in rounding
_MOST_OUTSIZE = 300
_FREE_ENTRIES = 1_000_000  # that rotating sparse columns may fill in, beyond doubling the matrix
_SHORT = 16  # an intercept's column is stretched if its size is this many times less than it should be


class Units(NamedTuple):
    """A change of variables x = Tu, with the `problem` as a function of u.

    T leaves out the columns that are not `kept`, is the matrix `block` on those that are `changed`, and is the identity
    on the rest.
    """

    problem: Problem
    sizes: Vector  # of its columns: the diagonal of BᵀB under the rows' first curvatures
    total_curvature: float  # the sum of those curvatures
    columns: int  # of the data
    kept: NDArray | slice = slice(None)
    changed: NDArray = np.empty(0, int)
    block: NDArray = np.empty((0, 0))

    @property
    def shares(self) -> Vector:
        """Return each column's mean square, with the rows weighted by their first curvatures."""
        return self.sizes / self.total_curvature

    def to_x(self, u: Vector) -> Vector:
        kept = self.problem.as_block(u).copy()
        if len(self.changed):
            kept[self.changed] = self.block @ kept[self.changed]
        x = np.zeros((self.columns, *kept.shape[1:]))
        x[self.kept] = kept
        return x.ravel()

    def from_x(self, x: Vector) -> Vector:
        u = x.reshape(self.columns, -1)[self.kept].copy()
        if len(self.changed):
            u[self.changed] = np.linalg.solve(self.block, u[self.changed])
        return u.ravel()


def even_units(problem: Problem, *, for_newton: bool = False) -> Units:
    """Return the change of variables that shrinks outsize columns and, where that pays, drops the empty ones.

    Passes over the new problem's matrix count as passes over the data.
    """
    curvatures = problem.first_curvatures()
    units = Units(problem, problem.matrix.gram_diagonal(curvatures), curvatures.sum(), problem.matrix.shape[1])
    if not math.isfinite(units.sizes.max()):
        column = np.isfinite(units.sizes).argmin()
        raise np.linalg.LinAlgError(f"the squares of column {column} of X overflow. Scale it down")
    return _without_outsize_columns(_without_empty_columns(units), curvatures, for_newton)


def intercept_size(shape: tuple[int, int], sparse: bool, others: float, mu: float) -> float:
    """Return the size that an intercept's column should have, where `others` is that of all other columns together.

    A size is a sum of squares, weighted by the rows' curvatures. The methods' models give an intercept the penalty μ,
    which is harmless once its column is about this large.
    """
    return swept_intercept_size(others, mu) if sparse else 4 * mu + others / min(shape)


def swept_intercept_size(others: float, mu: float) -> float:
    """Return the size that an intercept's column should have for dual coordinate descent.

    A sweep then leaves about 1 part in 64 of the intercept's error, and the rows' squared norms grow by a tenth.
    """
    return 64 * mu + others / 10


def _without_empty_columns(units: Units) -> Units:
    """Drop the empty columns of a sparse matrix, if there are enough of them to matter.

    Work on whole vectors can outweigh the passes over a very wide matrix, and more so with many classes.
    """
    problem, used = units.problem, int(np.count_nonzero(units.sizes > 0))
    if not (problem.matrix.is_sparse and used and 2 * (units.columns - used) * problem.scores > units.columns):
        return units
    narrower, kept = problem.matrix.without_empty_columns()
    features = kept if problem.scores == 1 else (problem.scores * kept[:, None] + np.arange(problem.scores)).ravel()
    return units._replace(
        problem=problem.on(narrower, problem.regularizer.on(features)), sizes=units.sizes[kept], kept=kept
    )


def _without_outsize_columns(units: Units, curvatures: Vector, for_newton: bool) -> Units:
    problem, matrix = units.problem, units.problem.matrix
    sizes = units.sizes[: matrix.shape[1] - problem.intercept]
    outsize = _outsize_columns(sizes, problem, _OUTSIZE_FOR_NEWTON if for_newton else _OUTSIZE)
    if not len(outsize) and (for_newton or not problem.intercept):
        return units
    ordinary = np.delete(sizes, outsize)
    level = problem.mu + max(ordinary.max(initial=0), ordinary.sum() / max(1, len(outsize)))
    wanted = intercept_size(matrix.shape, matrix.is_sparse, ordinary.sum() + level * len(outsize), problem.mu)
    wanted = units.sizes[-1] if for_newton else wanted  # which takes the intercept's column as it is
    if not len(outsize) and not 0 < _SHORT * units.sizes[-1] < wanted:
        return units

    data, count = matrix.as_array(), len(outsize)
    changed = np.append(outsize, np.arange(len(sizes), matrix.shape[1]))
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
    penalty.reshape(-1, problem.scores)[outsize] *= shrinking[:, None] ** 2
    new_sizes[changed] = curvatures @ columns**2
    matrix.count_pass()
    even = problem.on(matrix.like(_with_columns(data, changed, columns)), Penalty(penalty))
    return units._replace(problem=even, sizes=new_sizes, changed=changed, block=block)


def _outsize_columns(sizes: Vector, problem: Problem, times: float) -> NDArray:
    """Return the columns that are so many times as large as all that is left when the largest few are set aside."""
    if sizes.max(initial=0) <= times * problem.mu:
        return np.empty(0, int)
    room = (problem.matrix.entries + _FREE_ENTRIES) // problem.rows
    few = min(_MOST_OUTSIZE, room, problem.rows // 2, int(np.count_nonzero(sizes > 0)) // 2)
    if not few:
        return np.empty(0, int)
    rest = np.partition(sizes, -few)[:-few].sum() + problem.mu
    return np.flatnonzero(sizes > times * rest)


def _with_columns(data: Any, places: NDArray, columns: NDArray) -> Any:
    data = data.copy()
    if not scipy.sparse.issparse(data):
        data[:, places] = columns
        return data
    data.data[np.isin(data.indices, places)] = 0
    new = scipy.sparse.csr_array(columns)
    return data + scipy.sparse.csr_array((new.data, places[new.indices], new.indptr), data.shape)

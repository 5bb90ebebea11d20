"""NewSamp (Erdogdu and Montanari 2015) takes Newton steps with a simplified sampled Hessian.

It keeps the `rank` largest eigenvalues and their eigenvectors, and uses the next eigenvalue in every other direction.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from pydantic import NonNegativeInt, PositiveInt
from scipy.linalg import eigh
from scipy.sparse.linalg import LinearOperator, eigsh

from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.interface import Ladder, Shape, Solver, too_large, tuned
from arssn_bench.solvers.paper.sketches import uniformly

_RANKS, _FIRST_RANK = (0, 1, 2, 5, 10, 20, 40, 80, 160, 320), 10
_LARGEST_GRAM = 400  # past this, Lanczos's iteration is the quicker way to a few eigenpairs
_LANCZOS_TOLERANCE = 1e-3


class NewSamp(Solver):
    label = "NewSamp"
    origin = "rival"
    multinomial = False
    tuned_by_passes = False

    sample_size: PositiveInt
    rank: NonNegativeInt = _FIRST_RANK
    step: float = tuned(0.5, high=2.0)

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        x, mu = np.zeros(problem.features), problem.mu
        while True:
            point = problem.at(x)
            B, g = uniformly(point, self.sample_size, rng), point.gradient
            values, V = _top_eigenpairs(B, min(self.rank + 1, *B.shape), mu, rng)
            rest = values[0]
            cuts = 1 - rest / values
            if B.shape[0] < B.shape[1]:  # then V belongs to BBᵀ, and the Hessian's vectors are BᵀV over their lengths
                cuts = np.divide(cuts, values - mu, out=np.zeros_like(cuts), where=values > rest)
                top = B.transposed_times(V @ (cuts * (B.times(g) @ V)))
            else:
                top = V @ (cuts * (g @ V))
            x = x - self.step * (g - top) / rest
            yield x

    def search_space(self, problem: Problem) -> dict[str, Ladder]:
        space = super().search_space(problem)
        if "rank" not in self.model_fields_set:
            ranks = tuple(rank for rank in _RANKS if rank < min(self.sample_size, problem.features))
            space["rank"] = Ladder(ranks, min(_RANKS.index(_FIRST_RANK), len(ranks) - 1))
        return space

    def obstacle(self, shape: Shape) -> str | None:
        side = min(self.sample_size, shape.features)
        obstacle = too_large("the room for its eigenvectors", side, min(side, 4 * (self.rank + 1)))
        return obstacle and f"{obstacle}. Use a smaller `rank`"


def _top_eigenpairs(B: Matrix, count: int, mu: float, rng: np.random.Generator) -> tuple[Vector, NDArray]:
    """Return the `count` largest eigenvalues, in rising order, of BBᵀ + μI or BᵀB + μI, whichever matrix is smaller.

    Their eigenvectors are returned too, as the columns of an array with shape (min(B.shape), count).
    """
    side, wide = min(B.shape), B.shape[0] < B.shape[1]

    def times(v: Vector) -> Vector:
        return _finite(B.times(B.transposed_times(v)) if wide else B.gram_times(v)) + mu * v

    if side <= max(_LARGEST_GRAM, 4 * count):
        gram = _finite(B.row_gram() if wide else B.column_gram())
        values, vectors = eigh(gram, subset_by_index=(side - count, side - 1), overwrite_a=True, check_finite=False)
        return np.maximum(values, 0) + mu, vectors
    operator = LinearOperator((side, side), times, dtype=float)
    values, vectors = eigsh(operator, count, v0=rng.standard_normal(side), tol=_LANCZOS_TOLERANCE)
    return np.maximum(values, mu), vectors


def _finite(array: NDArray) -> NDArray:
    if not np.isfinite(array).all():
        raise np.linalg.LinAlgError("the sampled Hessian overflowed")
    return array

"""Products with the Hessian. They only steer the steps, so they can do with fewer digits and fewer rows."""

import numpy as np
from numpy.typing import NDArray

from arssn_bench.solvers.auto.newton_cg.matrices import RoughMatrix
from arssn_bench.solvers.auto.newton_cg.objective import Point

_NEGLIGIBLE = 0.1  # of a class's mean curvature. The rows below it hold less than this share, and mostly far less
_WORTH_A_COPY = 0.6  # the share of the rows below which it pays to copy them out


class Hessian:
    """On the rows that have curvature in some class. Late in a fit, most may have none."""

    def __init__(self, point: Point, rough: RoughMatrix) -> None:
        (count, classes), dtype = point.scores.shape, rough.dtype
        squared_row_norms, leverages = rough.row_measures
        means = leverages @ point.curvatures / count + np.finfo(float).tiny
        beside_others = (point.curvatures * leverages[:, None] / means) @ np.ones(classes)
        # The other rows may not span this one, and then only the penalty stands in for it.
        beside_penalty = point.curvatures @ np.ones(classes) * squared_row_norms / point.problem.lam
        rows = np.flatnonzero((beside_others > _NEGLIGIBLE) | (beside_penalty > 1))
        if len(rows) < _WORTH_A_COPY * count:
            self.matrix = rough.matrix[rows]
        else:
            rows, self.matrix = np.arange(count), rough.matrix
        self.curvatures, self.leverages = point.curvatures[rows], leverages[rows]
        self.problem, self.cost = point.problem, 4 * classes * self.matrix.size
        self._transposed, self._penalty = self.matrix.T, point.problem.penalty.astype(dtype)
        self._slope_changes = point.slope_changes(rows, dtype)

    def times(self, v: NDArray) -> NDArray:
        product = self._transposed @ self._slope_changes(self.matrix @ v)
        product += self._penalty * v
        return product

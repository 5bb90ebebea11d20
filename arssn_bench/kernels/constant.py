"""An intercept as one more column, beside data from which the columns' means have been taken."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.losses import Vector


class Constant(NamedTuple):
    """Stands for the matrix [X − centre, height]. With a height of 0 there is no last column, and no intercept."""

    centre: Vector
    height: float = 0.0

    def split(self, x: NDArray) -> tuple[NDArray, Any]:
        """Turn that matrix's coefficients into those of X and an intercept. x may have a column for each class."""
        own, last = x[: len(self.centre)], x[-1]
        return own, self.height * last - self.centre @ own

    def join(self, own: NDArray, intercept: Any) -> NDArray:
        """Undo `split`."""
        return np.concatenate([own, [(intercept + self.centre @ own) / self.height]]) if self.height else own

"""An intercept as one more column, beside data from which the columns' means have been taken."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.losses import Vector


class Constant(NamedTuple):
    """The centre and the height that turn data X into the matrix [X − centre, height].

    The centre is subtracted from each row, and the height fills one more column, which carries the intercept. With a
    height of 0 there is no last column, and no intercept.
    """

    centre: Vector
    height: float = 0.0

    def split(self, x: NDArray) -> tuple[NDArray, Any]:
        """Turn the coefficients x of [X − centre, height] into those of X and an intercept.

        x is a vector, or has a column for each class.
        """
        own, last = x[: len(self.centre)], x[-1]
        return own, self.height * last - self.centre @ own

    def join(self, own: NDArray, intercept: Any) -> NDArray:
        """Turn the coefficients of X and an intercept into those of [X − centre, height], which undoes `split`."""
        return np.concatenate([own, [(intercept + self.centre @ own) / self.height]]) if self.height else own

"""The handwritten digits that come with scikit-learn, as pixels and their products."""

import numpy as np

from arssn_bench.datasets.preparation.scaling import to_plus_minus_one
from arssn_bench.datasets.readers.reading import Block, Blocks


def read_digits() -> Blocks:
    from sklearn.datasets import load_digits

    pixels, digit = load_digits(return_X_y=True)
    left, right = np.triu_indices(pixels.shape[1])
    columns = np.hstack([pixels, pixels[:, left] * pixels[:, right]])
    columns = columns[:, np.ptp(columns, axis=0) > 0]
    to_plus_minus_one(columns)
    yield Block(columns, digit.astype(np.float64))

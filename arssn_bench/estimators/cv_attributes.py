"""The three sets of shapes in which `LogisticRegressionCV` can give what it found."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Search(NamedTuple):
    """The outcome of cross-validation. Each array's first axes are the folds, the L1 ratios and the Cs."""

    scores: NDArray
    iterations: NDArray
    coefficients: NDArray  # whose other axes are those of `coef_`, with any intercept as one more column
    C: float
    l1_ratio: float


def attributes(search: Search, classes: NDArray, legacy: bool | None, has_ratios: bool) -> dict[str, Any]:
    """Return the fitted attributes by name. `legacy` is `use_legacy_attributes`.

    False gives the shapes of `Search`, which are scikit-learn's new ones. True gives its old ones. None is as False,
    but has an axis for the L1 ratios only if the user gave some.
    """
    arrays = search.scores, search.iterations, search.coefficients
    C: Any = search.C
    l1_ratio: Any = search.l1_ratio
    if has_ratios or legacy is False:
        scores, iterations, paths = (array.swapaxes(1, 2) if legacy else array for array in arrays)
    else:
        scores, iterations, paths = (array[:, 0] for array in arrays)
    if not legacy:
        return {"scores_": scores, "n_iter_": iterations, "coefs_paths_": paths, "C_": C, "l1_ratio_": l1_ratio}
    keys = classes[1:] if len(classes) == 2 else classes
    return {
        "scores_": {key: scores.copy() for key in keys},
        "n_iter_": iterations[None],
        "coefs_paths_": dict(zip(keys, np.moveaxis(paths, -2, 0), strict=True)),
        "C_": np.full(len(keys), C),
        "l1_ratio_": np.full(len(keys), l1_ratio if has_ratios else None),
    }

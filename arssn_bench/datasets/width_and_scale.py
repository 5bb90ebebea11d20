"""Whether a loaded set's width or scale will get in the solvers' way."""

import numpy as np

from arssn_bench.datasets.advice import NeedsOptions, option, some_of
from arssn_bench.datasets.dataset import Dataset
from arssn_bench.datasets.preparation.scaling import column_magnitudes
from arssn_bench.datasets.readers import limits

# Squared, as in the Hessian, this takes half of the digits of a float.
_TROUBLESOME_MAGNITUDE = 1e4
_COLUMNS_NAMED = 5
# A comparison of the default solvers holds about this many vectors as long as a row.
_VECTORS_HELD = 16
_WIDTH_WORTH_A_WARNING = 1_000_000


def _is_mostly_empty(dataset: Dataset) -> bool:
    return not isinstance(dataset.matrix, np.ndarray) and dataset.matrix.shape[1] > 2 * dataset.matrix.nnz


def width_doubts(dataset: Dataset) -> list[str]:
    features = dataset.matrix.shape[1]
    if features <= _WIDTH_WORTH_A_WARNING or not _is_mostly_empty(dataset):
        return []
    return [
        f"most of the {features:,} features are empty, yet each costs the solvers time and memory: "
        f"{option('empty_columns', 'drop')} leaves them out"
    ]


def check_width(dataset: Dataset, where: object) -> None:
    features = dataset.matrix.shape[1]
    needed = 8 * _VECTORS_HELD * features
    if features > _WIDTH_WORTH_A_WARNING and needed > limits.memory_bytes():
        raise NeedsOptions(
            f"{where}: it is {features:,} features wide, so the solvers' vectors alone need about {needed / 1e9:,.1f} "
            f"GB, and there are {limits.memory_bytes() / 1e9:,.1f} GB. Fewer rows would not help.",
            {"empty_columns": "drop"}
            if _is_mostly_empty(dataset)
            else {"features": limits.memory_bytes() // (16 * _VECTORS_HELD)},
        )


def scale_advice(dataset: Dataset) -> str | None:
    """A sentence that names the columns whose size can keep runs from converging, or None if there is none."""
    magnitudes = column_magnitudes(dataset.matrix)
    large = np.flatnonzero(magnitudes >= _TROUBLESOME_MAGNITUDE)
    if not len(large):
        return None
    worst, *others = large[np.argsort(-magnitudes[large], kind="stable")].tolist()
    names = [dataset.reading.origin_of(feature) for feature in others]
    also = f" (also large: {some_of(names, _COLUMNS_NAMED)})" if names else ""
    # Scaled values are large only where a sparse matrix kept a mean that is far above the spread.
    cure = (
        f"{option('storage', 'dense')} lets the columns be centred"
        if dataset.scale
        else f"{option('scale', 'standard')} puts all columns on one scale"
    )
    return (
        f"The values of {dataset.reading.origin_of(worst)} reach {magnitudes[worst]:.2g}{also}, which makes the "
        f"problem ill-conditioned: {cure}."
    )

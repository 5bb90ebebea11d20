"""Missing values. Readers hand them over as NaN; `missing: mean` fills them in once the rows are chosen."""

from typing import Any, NoReturn

import numpy as np

from arssn_bench.datasets.messages import NO_ROWS
from arssn_bench.datasets.readers.blocks import Reading
from arssn_bench.datasets.spec import DatasetSpec
from arssn_bench.errors import InputError

DROPPED_FOR_VALUE, DROPPED_FOR_LABEL = "rows dropped for a missing value", "rows dropped for a missing label"
ADVICE = "`missing: drop` leaves such rows out, and `missing: mean` fills in each column's mean."


def cure(rows_with_gaps: int, rows: int) -> str:
    """Dropping is the plainer one, unless it may take most of the rows."""
    return "drop" if 2 * rows_with_gaps <= rows else "mean"


def refuse_no_rows(where: object, reading: Reading) -> NoReturn:
    if DROPPED_FOR_VALUE in reading.tallies:
        raise InputError(f"{where}: no row is left, since each has a missing value. Try `missing: mean`.")
    if DROPPED_FOR_LABEL in reading.tallies:
        raise InputError(f"{where}: no row is left, since {reading.label_source} holds no label.")
    raise InputError(f"{where}: {NO_ROWS}")


def cells_where(matrix: Any, test: np.ufunc) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns, row by row, at which a dense or CSR matrix passes a test that zero fails."""
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(test(matrix))
        return rows, columns
    found = np.flatnonzero(test(matrix.data))
    return np.searchsorted(matrix.indptr, found, side="right") - 1, matrix.indices[found]


def missing_labels(labels: np.ndarray) -> np.ndarray:
    return np.asarray(labels != labels, bool)  # unlike isnan, this takes text too


def rows_to_keep(
    labels: np.ndarray, with_gaps: np.ndarray, places: np.ndarray, unit: str, spec: DatasetSpec, reading: Reading
) -> np.ndarray:
    """A mask. A label is never filled in, so a row without one goes under either rule."""
    dropped = missing_labels(labels)
    if spec.missing == "drop":
        dropped[with_gaps] = True
    if dropped.any():
        what = DROPPED_FOR_VALUE if spec.missing == "drop" else DROPPED_FOR_LABEL
        reading.tally(what, f"{unit} {places[dropped][0]}", int(dropped.sum()))
    return ~dropped

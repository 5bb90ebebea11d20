"""This module finds missing values, and drops their rows or advises the user.

Readers hand missing values over as NaN. With `missing: mean` they are filled in later, once the rows are chosen.
"""

from typing import Any, NoReturn

import numpy as np

from arssn_bench.datasets.messages import NO_ROWS
from arssn_bench.datasets.readers.blocks import Reading
from arssn_bench.datasets.spec import DatasetSpec
from arssn_bench.errors import InputError

DROPPED_FOR_VALUE, DROPPED_FOR_LABEL = "rows dropped for a missing value", "rows dropped for a missing label"
ADVICE = "`missing: drop` leaves such rows out, and `missing: mean` fills in each column's mean."


def cure(rows_with_gaps: int, rows: int) -> str:
    """Return the value of `missing` to suggest: "drop", which is plainer, or "mean" if most rows might be dropped."""
    return "drop" if 2 * rows_with_gaps <= rows else "mean"


def refuse_no_rows(where: object, reading: Reading) -> NoReturn:
    if DROPPED_FOR_VALUE in reading.tallies:
        raise InputError(f"{where}: no row is left, since each has a missing value. Try `missing: mean`.")
    if DROPPED_FOR_LABEL in reading.tallies:
        raise InputError(f"{where}: no row is left, since {reading.label_source} holds no label.")
    raise InputError(f"{where}: {NO_ROWS}")


def cells_where(matrix: Any, test: np.ufunc) -> tuple[np.ndarray, np.ndarray]:
    """Return the row indices and the column indices, in row order, of the cells for which `test` is true.

    The matrix may be dense or CSR. `test` must be false for zero, since a CSR matrix's zeros are not looked at.
    """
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
    """Return a mask of the rows to keep, and count the dropped ones in `reading`.

    `with_gaps` has the indices of the rows with a missing feature, which `missing: drop` leaves out. A label is never
    filled in, so a row without one is dropped under `missing: mean` too.
    """
    dropped = missing_labels(labels)
    if spec.missing == "drop":
        dropped[with_gaps] = True
    if dropped.any():
        what = DROPPED_FOR_VALUE if spec.missing == "drop" else DROPPED_FOR_LABEL
        reading.tally(what, f"{unit} {places[dropped][0]}", int(dropped.sum()))
    return ~dropped

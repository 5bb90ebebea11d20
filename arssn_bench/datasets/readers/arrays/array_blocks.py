"""From named arrays to blocks of rows."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from arssn_bench.datasets.advice import NeedsOptions, some_of
from arssn_bench.datasets.readers import limits, missing
from arssn_bench.datasets.readers.arrays.choice import choose, is_vector, test_part
from arssn_bench.datasets.readers.labels import quoted, to_label
from arssn_bench.datasets.readers.reading import BLOCK_ENTRIES, ArrayConvention, Block, Blocks, Reading
from arssn_bench.datasets.readers.streams import explaining
from arssn_bench.datasets.readers.tables.roles import index_at
from arssn_bench.datasets.spec import DatasetSpec
from arssn_bench.errors import InputError

_COLUMNS_NAMED = 200


def array_blocks(
    arrays: dict[str, Any], path: Path, spec: DatasetSpec, reading: Reading, training: ArrayConvention | None = None
) -> Blocks:
    """With `training`, these are test rows."""
    if training:
        arrays, spec = test_part(arrays, spec)
    transposed = False
    matrix_name, label_name = choose(arrays, spec, path, reading)
    matrix, where = arrays[matrix_name], f"{path}, array {quoted(matrix_name)}"
    if matrix.ndim != 2:
        raise InputError(f"{where}: its shape is {matrix.shape}, and a matrix has two dimensions.")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{where}: it holds {matrix.dtype.name} values, not real numbers.")
    if isinstance(label_name, str):
        reading.label_source = f"array {quoted(label_name)}"
        labels = _labels(arrays[label_name], matrix.shape, f"{path}, {reading.label_source}", reading)
        transposed = _has_a_column_a_label(matrix.shape, len(labels), training, where, reading)
        matrix = _by_rows(matrix.T if transposed else matrix, path, where)
        columns = None
    else:
        matrix = _by_rows(matrix, path, where)
        index = index_at(label_name, matrix.shape[1], where)
        reading.label_source = f"column {index + 1} of array {quoted(matrix_name)}"
        labels = _labels(matrix[:, [index]], matrix.shape, where, reading)
        columns = np.delete(np.arange(matrix.shape[1]), index)
    _check_labels(labels, f"{path}, {reading.label_source}", spec)

    step = max(1, BLOCK_ENTRIES * len(labels) // max(1, matrix.size))
    for start in range(0, len(labels), step):
        rows, own_labels = matrix[start : start + step].astype(np.float64), labels[start : start + step]
        places = start + 1 + np.arange(len(own_labels))
        for row, column in zip(*missing.cells_where(rows, np.isinf), strict=True):
            raise InputError(f"{where}, row {places[row]}, column {column + 1}: the value is infinite.")
        with_gaps, _ = missing.cells_where(rows, np.isnan)
        if len(with_gaps) and not spec.missing:
            raise _refusal_of_gaps(matrix, where)
        kept = np.flatnonzero(missing.rows_to_keep(own_labels, with_gaps, places, "row", spec, reading))
        rows = rows if len(kept) == len(places) else rows[kept]
        rows = rows if columns is None else rows[:, columns]
        yield Block(rows, own_labels[kept], places[kept], "row", convention=ArrayConvention(transposed))


def _has_a_column_a_label(
    shape: tuple[int, int], count: int, training: ArrayConvention | None, where: str, reading: Reading
) -> bool:
    if count not in shape:
        raise InputError(f"{where}: its shape is {shape}, but there are {count:,} labels.")
    if shape == (count, count):
        if training:
            return training.transposed
        reading.notes.append("the matrix is square, and its rows were taken for the samples")
    if shape[0] != count:
        reading.notes.append("the matrix was transposed, since it has a column for each label")
    return shape[0] != count


def _by_rows(matrix: Any, path: Path, where: str) -> Any:
    limits.check_features(matrix.shape[1], where)
    if sparse.issparse(matrix):
        with explaining(path, "sparse matrix"):
            if matrix.format != "coo":
                matrix.check_format(full_check=True)
            matrix = sparse.csr_array(matrix, dtype=np.float64)
            matrix.sum_duplicates()
    return matrix


def _labels(array: Any, matrix_shape: tuple[int, int], where: str, reading: Reading) -> np.ndarray:
    if sparse.issparse(array):
        limits.check_memory(8 * math.prod(array.shape), where, limits.READ_WHOLE)
        array = array.toarray()
    if array.size > 1 and not is_vector(array):
        array = _from_indicators(array, matrix_shape, where)
        reading.notes.append("the labels are one-hot, and their classes are numbered from 0")
    array = array.ravel()
    if array.dtype.kind in "USO":
        # A MATLAB cell array wraps each text in an array of its own.
        items = (np.ravel(item).tolist() for item in array)
        texts = [
            "".join(x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in item) for item in items
        ]
        return np.array([to_label(text) if text.strip() else math.nan for text in texts], object)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{where}: it holds {array.dtype.name} values, not labels.")
    return array.astype(np.float64) + 0.0


def _from_indicators(array: np.ndarray, matrix_shape: tuple[int, int], where: str) -> np.ndarray:
    if array.ndim == 2 and array.dtype.kind in "biuf":
        for rows in (array, array.T):
            is_one = rows == 1
            if len(rows) in matrix_shape and (is_one.sum(axis=1) == 1).all() and np.isin(rows, (-1, 0, 1)).all():
                return np.asarray(is_one.argmax(axis=1))
    raise InputError(
        f"{where}: its shape is {array.shape}, and labels are a vector or one-hot rows. "
        "Save one column of it, or name another array with `label_column:`."
    )


def _check_labels(labels: np.ndarray, where: str, spec: DatasetSpec) -> None:
    for row in np.flatnonzero((labels == math.inf) | (labels == -math.inf))[:1]:
        raise InputError(f"{where}, row {row + 1}: the value is infinite.")
    if not spec.missing:
        for row in np.flatnonzero(missing.missing_labels(labels))[:1]:
            raise NeedsOptions(
                f"{where}, row {row + 1}: the value is NaN, so the label is missing.", {"missing": "drop"}
            )


def _refusal_of_gaps(matrix: Any, where: str) -> NeedsOptions:
    rows, columns = missing.cells_where(matrix, np.isnan)
    at_fault = some_of([str(column + 1) for column in np.unique(columns)], _COLUMNS_NAMED)
    return NeedsOptions(
        f"{where}, row {rows[0] + 1}, column {columns[0] + 1}: the value is NaN. "
        f"The columns with missing values are: {at_fault}.\n{missing.ADVICE}",
        {"missing": missing.cure(len(np.unique(rows)), matrix.shape[0])},
    )

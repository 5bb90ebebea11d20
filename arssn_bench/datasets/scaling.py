"""These functions fill in missing values and rescale a dense or CSR matrix. They work in place, a block at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from arssn_bench.datasets.limits import BLOCK_ENTRIES

Term = Callable[[np.ndarray, Any], np.ndarray]  # takes a block's values and their columns, as `_blocks` yields them

# A spread this small, as a share of a column's size, is rounding: a spreadsheet keeps 15 digits.
ROUNDING = 1e-14


def fill_with_means(matrix: Any, *others: Any) -> list[int]:
    """Replace each NaN in `matrix` and `others` by its column's mean in `matrix`, or by 0 if that column is all NaN.

    Return how many values were replaced in each of the matrices, starting with `matrix`.
    """
    gaps = [_column_sums(one, lambda values, _: np.isnan(values)) for one in (matrix, *others)]
    if np.any(gaps):
        sums = _column_sums(matrix, lambda values, _: np.nan_to_num(values))
        # Rounding in the sum must not make a constant column vary.
        means = np.clip(sums / np.maximum(1, matrix.shape[0] - gaps[0]), *_column_ranges(matrix))
        for one in (matrix, *others):
            for values, columns in _blocks(one):
                np.copyto(values, means[columns], where=np.isnan(values))
    return [int(one.sum()) for one in gaps]


def rescale(matrix: Any, scale: str, *others: Any, constant_within: float = 0.0) -> None:
    """Rescale `matrix` and `others` in place, by the rule that `scale` names: standard, max-abs or unit-rows.

    The columns' scales are measured on `matrix` alone, and `others`, such as the test rows, get the same ones. The
    standard rule centres only a dense matrix. It does not stretch a constant column, which is one whose standard
    deviation is at most `constant_within` times its largest absolute value.
    """
    every = (matrix, *others)
    if scale == "unit-rows":
        for one in every:
            _normalize_rows(one)
        return
    # Values of at most 1 can be squared without overflow, and those of a constant column sum exactly.
    _divide(every, column_magnitudes(matrix))
    if scale == "standard":
        rows = matrix.shape[0]
        means = _column_sums(matrix, lambda values, _: values) / rows
        squares = _column_sums(matrix, lambda values, columns: (values - means[columns]) ** 2)
        if isinstance(matrix, np.ndarray):
            for one in every:
                one -= means
        else:
            squares += (rows - _column_sums(matrix, lambda values, _: np.ones_like(values))) * means**2
        deviations = np.sqrt(squares / rows)
        _divide(every, np.where(deviations > constant_within, deviations, 1.0))


def column_magnitudes(matrix: Any) -> np.ndarray:
    """Return the largest absolute value in each column, with shape (features,)."""
    return _by_column(np.fmax, matrix, lambda values, _: np.abs(values), initial=0.0)


def _column_ranges(matrix: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's lowest and highest value, ignoring NaN. Both are 0 for a column that is all NaN."""
    has_zeros = _column_sums(matrix, lambda values, _: np.ones_like(values)) < matrix.shape[0]
    initial = np.where(has_zeros, 0.0, np.nan)
    lowest, highest = (_by_column(extreme, matrix, lambda values, _: values, initial) for extreme in (np.fmin, np.fmax))
    return np.nan_to_num(lowest) + 0.0, np.nan_to_num(highest)


def _blocks(matrix: Any) -> Iterator[tuple[np.ndarray, Any]]:
    """Yield the matrix's stored values a block at a time, as pairs of a writable view and an index.

    For a vector with one entry for each column, `vector[index]` lines up with the values in the view.
    """
    if isinstance(matrix, np.ndarray):
        step = max(1, BLOCK_ENTRIES // matrix.shape[1])
        for start in range(0, len(matrix), step):
            yield matrix[start : start + step], slice(None)
    else:
        for start in range(0, len(matrix.data), BLOCK_ENTRIES):
            yield matrix.data[start : start + BLOCK_ENTRIES], matrix.indices[start : start + BLOCK_ENTRIES]


def _column_sums(matrix: Any, term: Term) -> np.ndarray:
    return _by_column(np.add, matrix, term, initial=0.0)


def _by_column(combine: np.ufunc, matrix: Any, term: Term, initial: float | np.ndarray) -> np.ndarray:
    results = np.full(matrix.shape[1], initial)
    for values, columns in _blocks(matrix):
        if values.ndim == 2:
            combine(results, combine.reduce(term(values, columns)), out=results)
        else:
            combine.at(results, columns, term(values, columns).astype(np.float64, copy=False))
    return results


def _divide(matrices: tuple[Any, ...], divisors: np.ndarray) -> None:
    divisors = np.where(divisors > 0, divisors, 1.0)
    for matrix in matrices:
        for values, columns in _blocks(matrix):
            values /= divisors[columns]


def _normalize_rows(matrix: Any) -> None:
    if isinstance(matrix, np.ndarray):
        for values, _ in _blocks(matrix):
            norms = np.hypot.reduce(values, axis=1, keepdims=True, initial=0.0)
            values /= np.where(norms > 0, norms, 1.0)
        return
    step = max(1, BLOCK_ENTRIES * matrix.shape[0] // len(matrix.data))
    for start in range(0, matrix.shape[0], step):
        offsets = matrix.indptr[start : start + step + 1]
        values, rows = matrix.data[offsets[0] : offsets[-1]], np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        norms = np.zeros(len(offsets) - 1)
        np.hypot.at(norms, rows, values)
        values /= np.where(norms > 0, norms, 1.0)[rows]

"""This module decides which of a file's named arrays is the matrix and which holds the labels, and reads them."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from arssn_bench.datasets import limits
from arssn_bench.datasets.labels import to_label
from arssn_bench.datasets.limits import BLOCK_ENTRIES
from arssn_bench.datasets.messages import NeedsOptions, option, quoted, some_of
from arssn_bench.datasets.readers import missing
from arssn_bench.datasets.readers.blocks import ArrayConvention, Block, Blocks, Reading
from arssn_bench.datasets.readers.streams import SourceFile, explaining
from arssn_bench.datasets.readers.tables.roles import index_at, is_position
from arssn_bench.datasets.spec import DatasetSpec
from arssn_bench.errors import InputError

_MATRIX_NAMES = ("x", "data", "features", "fea", "matrix", "a")
_LABEL_NAMES = ("y", "labels", "label", "target", "targets", "gnd", "b")
_PART = re.compile(r"train(ing)?|test(ing)?|val(id(ation)?)?|(?<=^[xy])t[re]$")
_ARRAYS_NAMED, _COLUMNS_NAMED = 12, 200


def array_blocks(arrays: dict[str, Any], source: SourceFile, training: ArrayConvention | None = None) -> Blocks:
    """Yield blocks of rows from the named arrays of an .npz or .mat file.

    For a test file, pass `training`, which says how the training file was read.
    """
    path, spec, reading = source.path, source.spec, source.reading
    if training:
        arrays, spec = _test_part(arrays, spec)
    transposed = False
    matrix_name, label_name = _choose(arrays, spec, path, reading)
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
    """Say whether the matrix has a column, and not a row, for each of the `count` labels, and so must be transposed."""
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
    if array.size > 1 and not _is_vector(array):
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
            cause = f"{where}, row {row + 1}: the value is NaN, so the label is missing."
            raise NeedsOptions(cause, {"missing": "drop"})


def _refusal_of_gaps(matrix: Any, where: str) -> NeedsOptions:
    rows, columns = missing.cells_where(matrix, np.isnan)
    at_fault = some_of([str(column + 1) for column in np.unique(columns)], _COLUMNS_NAMED)
    return NeedsOptions(
        f"{where}, row {rows[0] + 1}, column {columns[0] + 1}: the value is NaN. "
        f"The columns with missing values are: {at_fault}.\n{missing.ADVICE}",
        {"missing": missing.cure(len(np.unique(rows)), matrix.shape[0])},
    )


def _choose(arrays: dict[str, Any], spec: DatasetSpec, path: Path, reading: Reading) -> tuple[str, str | int]:
    """Return the name of the matrix's array, and where the labels are.

    The labels are given as the name of an array, or as the position of a column of the matrix.
    """
    held = some_of([f"{quoted(name)} {array.shape}" for name, array in arrays.items()], _ARRAYS_NAMED) or "nothing"
    labels = spec.label_column
    if isinstance(labels, str) and labels not in arrays and is_position(labels):
        labels = int(labels)
    for name in (spec.matrix, labels):
        if isinstance(name, str) and name not in arrays:
            raise InputError(f"{path}: no array is called {quoted(name)}. It holds {held}.")

    matrices = [spec.matrix] if spec.matrix else _matrices(arrays, labels)
    if not matrices:
        raise InputError(f"{path}: no array is a two-dimensional matrix of numbers. It holds {held}.")
    matrix = _usual(matrices, _MATRIX_NAMES, "train")
    if matrix is None:
        raise NeedsOptions(f"{path}: can't tell which array is the matrix. It holds {held}.", {"matrix": matrices[0]})
    if rivals := [name for name in matrices if name != matrix]:
        same_part = any(_split(name)[1] == _split(matrix)[1] for name in rivals)
        (reading.doubts if same_part else reading.notes).append(_choice("matrix is", matrix, rivals, "matrix"))
    else:
        reading.notes.append(f"the matrix is array {quoted(matrix)}")

    if labels is None:
        candidates = _label_arrays(arrays, matrix)
        labels = _usual(candidates, _LABEL_NAMES, _split(matrix)[1])
        if labels is None:
            raise NeedsOptions(
                f"{path}: can't tell which array is the labels. It holds {held}. "
                "`label_column:` takes an array's name, or the position of a column of the matrix.",
                {"label_column": candidates[0] if candidates else -1},
            )
        fitting = [name for name in candidates if name != labels and arrays[name].size == arrays[labels].size]
        if rivals := [name for name in fitting if _split(name)[1] == _split(labels)[1] and name != "x"]:
            reading.doubts.append(_choice("labels are", labels, rivals, "label_column"))
    if unused := [quoted(name) for name in arrays if name not in (matrix, labels)]:
        reading.notes.append(f"arrays not used: {some_of(unused, _ARRAYS_NAMED)}")
    return matrix, labels


def _test_part(arrays: dict[str, Any], spec: DatasetSpec) -> tuple[dict[str, Any], DatasetSpec]:
    """Return the arrays to read test rows from, and a spec that names them.

    If some arrays have names such as X_test, only those are returned, and the spec's names for the training arrays are
    replaced by theirs. Otherwise both arguments are returned as they are.
    """
    names = {_split(name)[0]: name for name in arrays if _split(name)[1] == "test"}
    if not names:
        return arrays, spec
    given = {"matrix": spec.matrix, "label_column": spec.label_column}
    renamed = {key: names.get(_split(name)[0], name) for key, name in given.items() if isinstance(name, str)}
    return {name: arrays[name] for name in names.values()}, spec.model_copy(update=renamed)


def _is_vector(array: Any) -> bool:
    return sum(length > 1 for length in array.shape) == 1


def _split(name: str) -> tuple[str, str]:
    """Split an array's name into its stem and its part (train, test or valid), so that X_train gives ("x", "train").

    A name that mentions no part belongs to the training part.
    """
    bare = re.sub(r"[_ -]", "", name.rpartition(".")[2].lower())
    part = _PART.search(bare)
    return _PART.sub("", bare), {"tr": "train", "te": "test", "va": "valid"}[part[0][:2]] if part else "train"


def _usual(names: list[str], usual: Iterable[str], part: str) -> str | None:
    """Return the one of `names` whose stem comes first in `usual`, or else the only name, or else None.

    If any of the names belong to `part`, such as "train", only those are considered.
    """
    of_part = [name for name in names if _split(name)[1] == part] or names
    named = (name for wanted in usual for name in of_part if _split(name)[0] == wanted)
    return next(named, of_part[0] if len(of_part) == 1 else None)


def _matrices(arrays: dict[str, Any], labels: str | int | None) -> list[str]:
    """Return the names of the arrays that could be the data matrix.

    An array of a single column counts only if nothing wider fits the labels. In a file with A, b and x, for example, x
    is the solution and not the data.
    """
    named_labels = [name for name in arrays if _split(name)[0] in _LABEL_NAMES]
    # Images called X are refused for their shape, rather than passed over for another array.
    flat = [name for name, array in arrays.items() if array.ndim == 2 or (array.ndim > 2 and _split(name)[0] == "x")]
    flat = [name for name in flat if arrays[name].shape != (1, 1) and name != labels]
    flat = [name for name in flat if arrays[name].dtype.kind in "biufc"]
    flat = [name for name in flat if name not in named_labels] or [
        name for name in flat if not _is_vector(arrays[name])
    ]
    label_names = [labels] if isinstance(labels, str) else [] if labels else named_labels
    lengths = {max(arrays[name].shape, default=0) for name in label_names}
    fitting = [name for name in flat if lengths & set(arrays[name].shape)] or flat
    return [name for name in fitting if not _is_vector(arrays[name])] or fitting


def _label_arrays(arrays: dict[str, Any], matrix: str) -> list[str]:
    """Return the names of the arrays that could hold the labels of the array called `matrix`.

    An array with a usual name for labels counts even if it is not a vector, so that no other is silently taken instead.
    """
    others = {name: array for name, array in arrays.items() if name != matrix and max(array.shape, default=0) > 1}
    candidates = [name for name, array in others.items() if _is_vector(array) or _split(name)[0] in _LABEL_NAMES]
    named = [name for name in candidates if _split(name)[0] in _LABEL_NAMES]
    fitting = [name for name in candidates if max(others[name].shape) in arrays[matrix].shape]
    return fitting if set(named) & set(fitting) else named or fitting or candidates


def _choice(role: str, chosen: str, rivals: list[str], key: str) -> str:
    others = some_of([quoted(name) for name in rivals], _ARRAYS_NAMED)
    return f"the {role} array {quoted(chosen)}, but could be {others}. Choose with {option(key, rivals[0])}"

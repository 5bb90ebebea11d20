"""This module makes the test rows, from a share of the rows or from a second file, in the training rows' columns."""

from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from arssn_bench.datasets.building.selection import MatchingSelection, Selection
from arssn_bench.datasets.building.writer import MatrixWriter
from arssn_bench.datasets.cache import TEST_FOLDER, file_sha256
from arssn_bench.datasets.messages import NeedsOptions, Progress, counted, option
from arssn_bench.datasets.named.pictures import read_fashion
from arssn_bench.datasets.readers.blocks import Blocks, LibsvmConvention, Reading, TableConvention
from arssn_bench.datasets.readers.formats import read_test_file
from arssn_bench.datasets.readers.streams import SourceFile
from arssn_bench.datasets.recipe import Recipe
from arssn_bench.datasets.spec import PUBLISHED, count_held_out
from arssn_bench.errors import InputError

_SEED = 0
# The only cures for a test file that leave the training file as it is read now, and what they are called for it.
_TEST_OPTIONS = {"skip_rows": "test_skip_rows", "missing": "missing"}


def choose_held_out(labels: np.ndarray, share: Fraction, where: object, *, many_classes: bool = False) -> np.ndarray:
    """Return a mask of the test rows, which depends only on the arguments.

    Each class gives its share, and keeps a row to train on.
    """
    count = count_held_out(len(labels), share, where)
    # NumPy promises the same bits in every version, and does not promise the same permutations.
    shuffled = np.argsort(np.random.PCG64(_SEED).random_raw(len(labels)), kind="stable")
    held_out = np.zeros(len(labels), bool)
    if len(np.unique(labels)) == 2:
        is_like_first = labels[shuffled] == labels[0]
        one, other = shuffled[is_like_first], shuffled[~is_like_first]
        from_one = round(Fraction(count * len(one), len(labels)))
        from_one = min(max(from_one, count - len(other) + 1), len(one) - 1)
        held_out[one[:from_one]] = held_out[other[: count - from_one]] = True
    elif many_classes:
        by_class = shuffled[np.argsort(labels[shuffled], kind="stable")]
        spare = by_class[1:][np.diff(labels[by_class]) == 0]
        if count > len(spare):
            raise InputError(
                f"{where}: {count:,} test rows would leave a class with no row to train on. Change `test`."
            )
        held_out[spare[np.arange(count) * len(spare) // count]] = True
    else:
        held_out[shuffled[:count]] = True
    return held_out


def split_off(
    unsplit: MatrixWriter, labels: np.ndarray, selection: Selection, folder: Path, recipe: Recipe
) -> tuple[MatrixWriter, MatrixWriter]:
    """Split the rows that were read into training rows and test rows, each in the order of the file."""
    spec, reading = recipe.spec, unsplit.reading
    assert spec.test_share is not None
    held_out = choose_held_out(labels, spec.test_share, recipe.where, many_classes=bool(selection.numbers))
    reading.notes.append(f"held out {spec.test} of {len(labels):,} rows for testing")
    columns = _without_unseen_categories(unsplit, ~held_out, selection)

    training = MatrixWriter(folder, recipe.where, reading, unsplit.dense, drops_empty=bool(spec.empty_columns))
    for matrix in unsplit.read_back(~held_out):
        training.add(matrix if columns is None else _only_columns(matrix, columns))
    training.close(labels[~held_out])

    columns = training.columns if columns is None else columns[training.columns]
    where = f"{recipe.where}, test rows"
    test = MatrixWriter(folder / TEST_FOLDER, where, Reading(class_names=reading.class_names), training.dense)
    for matrix in unsplit.read_back(held_out):
        test.add(_only_columns(matrix, columns))
    test.close(labels[held_out])
    if (selection.classes or selection.numbers) and np.ptp(labels[held_out]) == 0:
        test.reading.doubts.append("the test rows are all of one class")
    return training, test


def _without_unseen_categories(unsplit: MatrixWriter, training: np.ndarray, selection: Selection) -> np.ndarray | None:
    """Return the columns to keep, or None for all. An indicator of a value that only test rows have is dropped."""
    table = selection.convention
    if not isinstance(table, TableConvention) or not table.categories:
        return None
    kept = np.repeat([index not in table.categories for index in table.features], table.widths())[: unsplit.features]
    for matrix in unsplit.read_back(training):
        kept[matrix.indices] = True
    if kept.all() or not kept.any():
        return None
    unsplit.reading.notes.append(f"left out {counted(int((~kept).sum()), 'indicator')} that no training row sets")
    unsplit.reading.keep_features(np.flatnonzero(kept))
    return np.flatnonzero(kept)


def write_test_file(
    folder: Path, training: MatrixWriter, selection: Selection, recipe: Recipe, progress: Progress
) -> tuple[MatrixWriter, str | None]:
    """Store a test file's rows, and return their writer and, for a publisher's file, what is wrong with its shape."""
    spec, entry, path, reading = recipe.spec, recipe.entry, recipe.test_files[0], Reading()
    if spec.test_classes and not selection.classes:
        cause = (
            "is not for the multinomial loss"
            if selection.numbers
            else "needs classes, and the training labels are numbers"
        )
        raise InputError(f"{path}: `test_classes` {cause}. Leave it out.")
    matching = MatchingSelection(path, selection, spec, reading)
    writer, columns, widest = MatrixWriter(folder, path, reading, training.dense), training.columns, 0
    known_width = max(selection.features_read, int(columns[-1]) + 1)
    past_the_width = 0
    try:
        for block in matching.apply(_read(recipe, selection, reading, progress)):
            widest = max(widest, block.matrix.shape[1])
            if isinstance(block.convention, LibsvmConvention):
                past_the_width += int(np.count_nonzero(block.matrix.data[block.matrix.indices >= known_width]))
            elif widest != selection.features_read:
                raise InputError(
                    f"{path}: it has {counted(widest, 'feature')}, and the training file has "
                    f"{selection.features_read:,}."
                )
            writer.add(_only_columns(block.matrix, columns))
    except NeedsOptions as error:
        cure = error.options if error.options.keys() <= _TEST_OPTIONS.keys() else {}
        raise NeedsOptions(error.cause, {_TEST_OPTIONS[key]: value for key, value in cure.items()}) from None
    if reading.label_source == training.reading.label_source and file_sha256(path) == file_sha256(recipe.files[0]):
        share = option("test", "20%")
        raise InputError(f"{path}: these are the training rows. To test on a share of them, use {share}.")
    labels = matching.matched_labels()
    writer.close(labels)
    if past_the_width and not spec.features:  # those past `features` were asked to go
        reading.doubts.append(
            f"its indices reach {counted(widest, 'feature')}, and the training file's {known_width:,}. "
            f"The rest was left out: {counted(past_the_width, 'value')}"
        )
    if np.ptp(labels) == 0 and len(labels) > 1:
        reading.doubts.append("every row has the same label, as in a file whose true labels are withheld")
    published = entry.test_file if entry and spec.test == PUBLISHED else None
    if entry and published and (matching.rows_read != published.rows or widest > entry.features):
        return writer, (
            f"it holds {matching.rows_read:,} × {widest:,}, "
            f"where the test file of {entry.name} has {published.rows:,} × {entry.features:,}"
        )
    return writer, None


def _read(recipe: Recipe, selection: Selection, reading: Reading, progress: Progress) -> Blocks:
    spec, entry = recipe.spec, recipe.entry
    if entry and entry.reader == "fashion":
        return read_fashion(entry, spec.classes, recipe.files, recipe.test_files)
    assert selection.convention is not None
    skip_rows = spec.skip_rows if spec.test_skip_rows is None else spec.test_skip_rows or None
    own = spec.model_copy(update={"path": recipe.test_files[0], "rows": None, "classes": None, "skip_rows": skip_rows})
    return read_test_file(SourceFile(recipe.test_files[0], own, reading, progress), selection.convention)


def _only_columns(matrix: Any, columns: np.ndarray) -> Any:
    """Return those columns of the matrix. `columns` must be sorted.

    A sparse matrix may be narrower than they reach, or too wide for SciPy's own indexing.
    """
    if isinstance(matrix, np.ndarray):
        return matrix[:, columns]
    positions = np.searchsorted(columns, matrix.indices)
    kept = columns[np.minimum(positions, len(columns) - 1)] == matrix.indices
    offsets = np.concatenate([[0], np.cumsum(kept)])[matrix.indptr]
    selected = csr_array((matrix.data[kept], positions[kept], offsets), shape=(matrix.shape[0], len(columns)))
    selected.sort_indices()
    return selected

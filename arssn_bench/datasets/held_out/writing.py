"""Writing the test rows: a share of the rows that were read, or those of a second file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from arssn_bench.datasets.advice import NeedsOptions, counted, option
from arssn_bench.datasets.held_out.matching import LabelMatching, read_test_file
from arssn_bench.datasets.held_out.share import choose_held_out
from arssn_bench.datasets.named.fashion import read_fashion
from arssn_bench.datasets.preparation.selection import Selection
from arssn_bench.datasets.progress import Progress
from arssn_bench.datasets.readers.reading import Block, Blocks, Reading, TableConvention
from arssn_bench.datasets.spec import PUBLISHED
from arssn_bench.datasets.store.cache import TEST_FOLDER, file_sha256
from arssn_bench.datasets.store.recipe import Recipe
from arssn_bench.datasets.store.writer import MatrixWriter
from arssn_bench.errors import InputError


def split_off(
    unsplit: MatrixWriter, labels: np.ndarray, selection: Selection, folder: Path, recipe: Recipe
) -> tuple[MatrixWriter, MatrixWriter]:
    """The training rows and the test rows, each in the order of the file."""
    spec, reading = recipe.spec, unsplit.reading
    assert spec.test_share is not None
    held_out = choose_held_out(labels, spec.test_share, recipe.where)
    reading.notes.append(f"held out {spec.test} of {len(labels):,} rows for testing")
    columns = _without_unseen_categories(unsplit, ~held_out, selection)

    training = MatrixWriter(folder, recipe.where, reading, unsplit.dense, drops_empty=bool(spec.empty_columns))
    for block in _rows_of(unsplit, ~held_out, labels):
        training.add(block if columns is None else replace(block, matrix=_only_columns(block.matrix, columns)))
    training.close(labels[~held_out])

    columns = training.columns if columns is None else columns[training.columns]
    where = f"{recipe.where}, test rows"
    test = MatrixWriter(folder / TEST_FOLDER, where, Reading(class_names=reading.class_names), training.dense)
    for block in _rows_of(unsplit, held_out, labels):
        test.add(replace(block, matrix=_only_columns(block.matrix, columns)))
    test.close(labels[held_out])
    if selection.classes and np.ptp(labels[held_out]) == 0:
        test.reading.doubts.append("the test rows are all of one class")
    return training, test


def _rows_of(writer: MatrixWriter, mask: np.ndarray, labels: np.ndarray) -> Blocks:
    start = 0
    for matrix in writer.added():
        if len(rows := np.flatnonzero(mask[start : start + matrix.shape[0]])):
            yield Block(matrix[rows], labels[start + rows])
        start += matrix.shape[0]


def _without_unseen_categories(unsplit: MatrixWriter, training: np.ndarray, selection: Selection) -> np.ndarray | None:
    """The columns that are left without the indicators of values that only test rows have. None stands for all."""
    table = selection.convention
    if not isinstance(table, TableConvention) or not table.categories:
        return None
    kept = np.repeat([index not in table.categories for index in table.features], table.widths())[: unsplit.features]
    for block in _rows_of(unsplit, training, training):
        kept[block.matrix.indices] = True
    if kept.all() or not kept.any():
        return None
    unsplit.reading.notes.append(f"left out {counted(int((~kept).sum()), 'indicator')} that no training row sets")
    unsplit.reading.keep_features(np.flatnonzero(kept))
    return np.flatnonzero(kept)


def write_test_file(
    folder: Path, training: MatrixWriter, selection: Selection, recipe: Recipe, progress: Progress
) -> tuple[MatrixWriter, str | None]:
    """The test rows, and what is wrong with their shape if they are a publisher's."""
    spec, entry, path, reading = recipe.spec, recipe.entry, recipe.test_files[0], Reading()
    if spec.test_classes and not selection.classes:
        raise InputError(f"{path}: `test_classes` needs classes, and the training labels are numbers. Leave it out.")
    others = selection.labels_seen if spec.classes else () if spec.test_classes else None
    matching = LabelMatching(path, spec.test_classes or selection.classes, others, reading)
    writer, columns, widest = MatrixWriter(folder, path, reading, training.dense), training.columns, 0
    known_width = max(selection.features_read, int(columns[-1]) + 1)
    past_the_width = 0
    try:
        for block in matching.apply(_read(recipe, selection, reading, progress)):
            widest = max(widest, block.matrix.shape[1])
            if block.open_ended:
                past_the_width += _count_past(block.matrix, known_width, spec.features)
            elif widest != selection.features_read:
                raise InputError(
                    f"{path}: it has {counted(widest, 'feature')}, and the training file has "
                    f"{selection.features_read:,}."
                )
            writer.add(replace(block, matrix=_only_columns(block.matrix, columns), open_ended=False))
    except NeedsOptions as error:
        raise _for_the_test_file(error) from None
    if reading.label_source == training.reading.label_source and _same_content(recipe):
        raise InputError(f"{path}: these are the training rows. To test on a share of them, use {_A_SHARE}.")
    labels = matching.labels()
    writer.close(labels)
    if past_the_width:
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


_A_SHARE = option("test", "20%")


def _read(recipe: Recipe, selection: Selection, reading: Reading, progress: Progress) -> Blocks:
    spec, entry = recipe.spec, recipe.entry
    if entry and entry.reader == "fashion":
        assert spec.classes is not None
        return read_fashion(entry, spec.classes, recipe.files, recipe.test_files)
    assert selection.convention is not None
    skip_rows = spec.skip_rows if spec.test_skip_rows is None else spec.test_skip_rows or None
    own = spec.model_copy(update={"path": recipe.test_files[0], "rows": None, "classes": None, "skip_rows": skip_rows})
    return read_test_file(recipe.test_files[0], own, selection.convention, reading, progress)


def _count_past(matrix: Any, width: int, features: int | None) -> int:
    """Those past `features` were asked to go."""
    return 0 if features else int(np.count_nonzero(matrix.data[matrix.indices >= width]))


def _same_content(recipe: Recipe) -> bool:
    return file_sha256(recipe.files[0]) == file_sha256(recipe.test_files[0])


def _for_the_test_file(error: NeedsOptions) -> NeedsOptions:
    """Only with options that leave the training file as it is read now."""
    renamed = {"skip_rows": "test_skip_rows", "missing": "missing"}
    if error.options.keys() <= renamed.keys():
        return NeedsOptions(error.cause, {renamed[key]: value for key, value in error.options.items()})
    return NeedsOptions(error.cause, {})


def _only_columns(matrix: Any, columns: np.ndarray) -> Any:
    """`columns` are sorted. A sparse matrix may be narrower than they reach, or too wide for SciPy's own indexing."""
    if isinstance(matrix, np.ndarray):
        return matrix[:, columns]
    positions = np.searchsorted(columns, matrix.indices)
    kept = columns[np.minimum(positions, len(columns) - 1)] == matrix.indices
    offsets = np.concatenate([[0], np.cumsum(kept)])[matrix.indptr]
    selected = csr_array((matrix.data[kept], positions[kept], offsets), shape=(matrix.shape[0], len(columns)))
    selected.sort_indices()
    return selected

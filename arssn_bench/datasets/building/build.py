"""This module makes a cache entry: it reads the training and test rows, fills in and scales both, and stores them."""

import shutil
from dataclasses import replace
from pathlib import Path

from arssn_bench.datasets import scaling
from arssn_bench.datasets.building.held_out import split_off, write_test_file
from arssn_bench.datasets.building.selection import Selection
from arssn_bench.datasets.building.writer import MatrixWriter
from arssn_bench.datasets.cache import TEST_FOLDER, Facts
from arssn_bench.datasets.messages import Progress, counted
from arssn_bench.datasets.named import pictures, standins
from arssn_bench.datasets.named.registry import Entry
from arssn_bench.datasets.readers.blocks import Blocks, LibsvmConvention, Reading
from arssn_bench.datasets.readers.formats import read_file
from arssn_bench.datasets.readers.libsvm import IndexZeroFound, read_libsvm
from arssn_bench.datasets.readers.sido import read_sido
from arssn_bench.datasets.readers.streams import SourceFile
from arssn_bench.datasets.recipe import Recipe
from arssn_bench.datasets.spec import DatasetSpec

# LIBSVM text does not state its width, and the last few features may never be used.
_UNUSED_FEATURE_SHARE = 0.01


def build(folder: Path, recipe: Recipe, progress: Progress) -> Facts:
    spec, entry = recipe.spec, recipe.entry
    first_folder = folder / "unsplit" if spec.test_share else folder
    try:
        training, selection = _write_rows(first_folder, recipe, 1, progress)
    except IndexZeroFound:
        shutil.rmtree(first_folder)
        training, selection = _write_rows(first_folder, recipe, 0, progress)
    labels, not_two_classes = selection.labels(recipe.labels)
    wrong_shape = _wrong_shape(entry, spec, selection) if entry and entry.url else None
    if spec.features and (found := selection.features_read) > spec.features:
        training.reading.notes.append(f"kept the first {spec.features:,} of {found:,} features, as asked")
    if isinstance(selection.convention, LibsvmConvention) and not wrong_shape:
        training.features = max(training.features, spec.features or (entry.features if entry else 0))

    test, wrong_test_shape = None, None
    if spec.test_share:
        training, test = split_off(training, labels, selection, folder, recipe)
        shutil.rmtree(first_folder)
    else:
        training.close(labels)
    if recipe.test_files:
        test, wrong_test_shape = write_test_file(folder / TEST_FOLDER, training, selection, recipe, progress)
    _fill_and_scale([training, test] if test else [training], spec)
    test_facts = test.seal(wrong_test_shape) if test else None
    return replace(training.seal(wrong_shape), not_two_classes=not_two_classes, test=test_facts)


def _write_rows(folder: Path, recipe: Recipe, first_index: int, progress: Progress) -> tuple[MatrixWriter, Selection]:
    spec, entry, reading = recipe.spec, recipe.entry, Reading()
    selection = Selection(recipe.where, spec.rows, spec.classes, reading)
    dense = spec.storage == "dense" if spec.storage else entry.dense if entry else None
    writer = MatrixWriter(
        folder, recipe.where, reading, dense, max_features=spec.features, drops_empty=bool(spec.empty_columns)
    )
    for block in selection.apply(_read(recipe, first_index, reading, progress)):
        writer.add(block.matrix, block.convention)
    return writer, selection


def _read(recipe: Recipe, first_index: int, reading: Reading, progress: Progress) -> Blocks:
    spec, entry = recipe.spec, recipe.entry
    if entry and entry.reader == "stand-in":
        return standins.generate(entry, spec.rows or entry.rows, spec.features or entry.features, progress)
    if entry and entry.reader == "digits":
        return pictures.read_digits()
    if entry and entry.reader == "fashion":
        return pictures.read_fashion(entry, spec.classes, recipe.files)
    source = SourceFile(recipe.files[0], spec, reading, progress)
    if entry is None:
        return read_file(source, first_index)
    return read_sido(source) if entry.reader == "sido" else read_libsvm(source, first_index)


def _fill_and_scale(parts: list[MatrixWriter], spec: DatasetSpec) -> None:
    """Fill in missing values and scale the columns, with means and scales from the first part alone."""
    matrices = [part.mapped() for part in parts]
    if spec.missing == "mean":
        mean = "the mean of the column" + " over the training rows" * (len(parts) > 1)
        for part, filled in zip(parts, scaling.fill_with_means(*matrices), strict=True):
            if filled:
                part.reading.notes.append(f"filled in {counted(filled, 'missing value')} with {mean}")
    if spec.scale:
        training, *tests = parts
        # LIBSVM text and the named sets have no choice of labels, and their hashes must stay as they are.
        rounding = scaling.ROUNDING if training.reading.label_source else 0.0
        scaling.rescale(matrices[0], spec.scale, *matrices[1:], constant_within=rounding)
        uncentred = spec.scale == "standard" and not training.dense
        training.reading.notes.append(f"scaled: {spec.scale}" + ", not centred since it is sparse" * uncentred)
        for test in tests:
            test.reading.notes.append("scaled as the training rows were")


def _wrong_shape(entry: Entry, spec: DatasetSpec, selection: Selection) -> str | None:
    file_rows = entry.file_rows or entry.rows
    too_narrow = selection.features_read < (1 - _UNUSED_FEATURE_SHARE) * entry.features
    width_is_known = entry.dense or selection.reached_end or selection.rows_kept >= entry.rows
    if (
        selection.features_read > entry.features
        or (too_narrow and width_is_known)
        or (selection.rows_read != file_rows if selection.reached_end else selection.rows_read > file_rows)
    ):
        found = f"{'' if selection.reached_end else 'at least '}{selection.rows_read:,} × {selection.features_read:,}"
        return f"it holds {found}, where {entry.name} has {file_rows:,} × {entry.features:,}"
    if selection.reached_end and spec.classes == entry.classes and selection.rows_kept != entry.rows:
        return f"it holds {selection.rows_kept:,} rows of the classes used, where {entry.name} has {entry.rows:,}"
    return None

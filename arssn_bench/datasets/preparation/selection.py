"""Choosing rows and classes from a stream of blocks, and turning their labels into ±1."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from arssn_bench.datasets.advice import NeedsOptions
from arssn_bench.datasets.readers.labels import (
    MOST_CLASSES,
    Classes,
    Label,
    among,
    listed,
    sort_key,
    way_to_two_classes,
)
from arssn_bench.datasets.readers.missing import refuse_no_rows
from arssn_bench.datasets.readers.reading import Block, Blocks, Convention, Reading
from arssn_bench.errors import InputError


class Selection:
    """Passes on the first `rows` rows that are of `classes`, and remembers what went by."""

    def __init__(self, where: object, rows: int | None, classes: Classes | None, reading: Reading) -> None:
        self._where, self._rows, self._classes, self._reading = where, rows, classes, reading
        self._kept_labels: list[np.ndarray] = []
        self._first_place: dict[Label, str] = {}
        self.rows_read = 0
        self.rows_kept = 0
        self.features_read = 0
        self.reached_end = False
        self.open_ended = False
        self.convention: Convention | None = None
        self.classes: Classes | None = None  # once `labels` has found them
        self._first_text: tuple[Label, str] | None = None

    @property
    def labels_seen(self) -> list[Label]:
        return list(self._first_place)

    def apply(self, blocks: Blocks) -> Iterator[Block]:
        with closing(blocks):
            for block in blocks:
                kept = self._rows_to_keep(block.labels)
                self._tally_other_classes(block, kept)
                self._note(block, kept if self._classes is None else np.arange(len(block.labels)))
                if 0 < len(kept) < len(block.labels):
                    block = replace(block, matrix=block.matrix[kept], labels=block.labels[kept], places=None)
                if len(kept):
                    self.rows_kept += len(kept)
                    self._kept_labels.append(block.labels)
                    yield block
                if self.rows_kept == self._rows:
                    self._reading.notes.append(f"stopped after {self._rows:,} rows, as asked")
                    return
        self.reached_end = True

    def _rows_to_keep(self, labels: np.ndarray) -> np.ndarray:
        if self._classes is None:
            kept = np.arange(len(labels))
        else:
            kept = np.flatnonzero(among(labels, self._classes[0] + self._classes[1]))
        return kept if self._rows is None else kept[: self._rows - self.rows_kept]

    def _tally_other_classes(self, block: Block, kept: np.ndarray) -> None:
        if self._classes is None:
            return
        is_last = self.rows_kept + len(kept) == self._rows
        others = np.setdiff1d(np.arange(kept[-1] if is_last else len(block.labels)), kept)
        if len(others):
            self._reading.tally("rows of other classes left out", block.place(others[0], self.rows_read), len(others))

    def _note(self, block: Block, rows: np.ndarray) -> None:
        labels = block.labels[rows]
        if labels.dtype != object:
            rows = rows[np.sort(np.unique(labels, return_index=True)[1])]
        elif self._first_text is None:
            texts = (row for row in rows.tolist() if isinstance(block.labels[row], str))
            self._first_text = next(((block.labels[row], block.place(row, self.rows_read)) for row in texts), None)
        for row, label in zip(rows.tolist(), block.labels[rows].tolist(), strict=True):
            if len(self._first_place) > MOST_CLASSES:
                break
            if label not in self._first_place:
                self._first_place[label] = block.place(row, self.rows_read)
        self.open_ended, self.convention = block.open_ended, block.convention
        self.rows_read += len(block.labels)
        self.features_read = max(self.features_read, block.matrix.shape[1])

    def labels(self, *, keeps_numbers: bool) -> tuple[np.ndarray, str | None]:
        """The kept rows' labels as ±1 or as numbers, and why they can't serve as two classes, if they can't."""
        if self.rows_read == 0:
            refuse_no_rows(self._where, self._reading)
        raw = np.concatenate(self._kept_labels) if self._kept_labels else np.empty(0)
        classes = self._classes
        if classes is not None:
            self._check_present(raw, classes)
        elif self._first_text and (keeps_numbers or self._has_many_numbers()):
            label, place = self._first_text
            raise InputError(
                f"{self._where}, {place}: the label {listed([label])} is not a number.{self._source_hint()}"
            )
        elif keeps_numbers:
            return raw.astype(np.float64), None
        elif len(self._first_place) == 1:
            raise InputError(
                f"{self._where}: one class only: {self._extent()} has the label {self._classes_seen()}. "
                f"Two classes are needed.{'' if self.reached_end else ' Raise `rows:`.'}{self._source_hint()}"
            )
        elif len(self._first_place) == 2:
            negative, positive = sorted(self._first_place, key=sort_key)
            classes = (negative,), (positive,)
        elif self._first_text:
            raise NeedsOptions(self._too_many_classes(), self._reading.for_classes)
        else:
            return raw.astype(np.float64), self._too_many_classes()
        self.classes = classes
        self._reading.class_names = [listed(side) for side in classes]
        return np.where(among(raw, classes[1]), 1.0, -1.0), None

    def _has_many_numbers(self) -> bool:
        """Then text among them is a slip, and no class."""
        return sum(not isinstance(label, str) for label in self._first_place) >= MOST_CLASSES

    def _check_present(self, raw: np.ndarray, classes: Classes) -> None:
        for side in classes:
            # A group may lack a member in a few rows, but in a whole file that is a typing mistake.
            missing = [label for label in side if not among(raw, (label,)).any()]
            if len(missing) == len(side) or (missing and self.reached_end):
                rows = "no row" if self.reached_end else f"none of the first {self.rows_kept:,} rows"
                raise InputError(
                    f"{self._where}: {rows} has the class {listed(missing)}. "
                    f"The labels are: {self._classes_seen()}.{self._source_hint()}"
                )

    def _source_hint(self) -> str:
        if self._reading.label_source is None:
            return ""
        doubts = self._reading.doubts_for_a_refusal()
        return f" The labels were read from {self._reading.label_source}; `label_column:` changes that.{doubts}"

    def _extent(self) -> str:
        return "every row" if self.reached_end else f"each of the first {self.rows_kept:,} rows"

    def _classes_seen(self) -> str:
        labels = sorted(self._first_place, key=sort_key)
        return listed(labels[:MOST_CLASSES]) + (" and more" if len(labels) > MOST_CLASSES else "")

    def _too_many_classes(self) -> str:
        third_place = list(self._first_place.values())[2]
        way_on = way_to_two_classes(self._first_place, self.rows_kept)
        self._reading.for_classes = self._reading.for_classes or way_on
        ridge = "ridge regression (`problem: ridge`, --problem ridge)"
        if "regression" in way_on:
            advice = f"They look like real-valued targets, which need {ridge}."
        else:
            advice = f"Choose two, as in `classes: [{listed(way_on['classes'])}]`"
            advice += "." if any(isinstance(label, str) for label in self._first_place) else f", or use {ridge}."
        return (
            f"{self._where}, {third_place}: more than two classes: {self._classes_seen()}. "
            f"{advice}{self._source_hint()}"
        )

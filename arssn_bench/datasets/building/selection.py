"""This module chooses rows and classes from a stream of blocks, and turns their labels into ±1 or class numbers."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from arssn_bench.datasets.labels import (
    MOST_CLASSES,
    Classes,
    Label,
    LabelKind,
    among,
    listed,
    of_classes,
    sort_key,
    to_label,
    way_to_two_classes,
)
from arssn_bench.datasets.messages import NeedsOptions, some_of
from arssn_bench.datasets.readers.blocks import Block, Blocks, Convention, Reading
from arssn_bench.datasets.readers.missing import refuse_no_rows
from arssn_bench.datasets.spec import DatasetSpec
from arssn_bench.errors import InputError

_RIDGE = "ridge regression (`problem: ridge`, --problem ridge)"


class Selection:
    """This filter passes on the first `rows` rows that are of `classes`, and remembers what went by."""

    def __init__(self, where: object, rows: int | None, classes: Classes | None, reading: Reading) -> None:
        self._where, self._rows, self._classes, self._reading = where, rows, classes, reading
        self._kept_labels: list[np.ndarray] = []
        self.first_places: dict[Label, str] = {}
        self.rows_read = 0
        self.rows_kept = 0
        self.features_read = 0
        self.reached_end = False
        self.convention: Convention | None = None
        self.classes: Classes | None = None  # once `labels` has found them
        self.numbers: dict[Label, int] = {}  # of each label's class, once `labels` has numbered many
        self._first_text: tuple[Label, str] | None = None

    def apply(self, blocks: Blocks) -> Iterator[Block]:
        with closing(blocks):
            for block in map(self._respelled, blocks):
                wanted = of_classes(block.labels, self._classes)
                kept = np.flatnonzero(wanted)[: self._rows - self.rows_kept if self._rows else None]
                self.rows_kept += len(kept)
                is_last = self.rows_kept == self._rows
                if len(others := np.flatnonzero(~wanted[: kept[-1] if is_last else None])):
                    place = block.place(others[0], self.rows_read)
                    self._reading.tally("rows of other classes left out", place, len(others))
                self._note(block, kept if self._classes is None else np.arange(len(block.labels)))
                if 0 < len(kept) < len(block.labels):
                    block = replace(block, matrix=block.matrix[kept], labels=block.labels[kept], places=None)
                if len(kept):
                    self._kept_labels.append(block.labels)
                    yield block
                if is_last:
                    self._reading.notes.append(f"stopped after {self._rows:,} rows, as asked")
                    return
        self.reached_end = True

    def _respelled(self, block: Block) -> Block:
        """Return the block as it is. Only a test file's labels are respelled, to match the training file's."""
        return block

    def _note(self, block: Block, rows: np.ndarray) -> None:
        labels = block.labels[rows]
        if labels.dtype != object:
            rows = rows[np.sort(np.unique(labels, return_index=True)[1])]
        elif self._first_text is None:
            texts = (row for row in rows.tolist() if isinstance(block.labels[row], str))
            self._first_text = next(((block.labels[row], block.place(row, self.rows_read)) for row in texts), None)
        for row, label in zip(rows.tolist(), block.labels[rows].tolist(), strict=True):
            if len(self.first_places) > MOST_CLASSES:
                break
            if label not in self.first_places:
                self.first_places[label] = block.place(row, self.rows_read)
        self.convention = block.convention
        self.rows_read += len(block.labels)
        self.features_read = max(self.features_read, block.matrix.shape[1])

    def labels(self, kind: LabelKind) -> tuple[np.ndarray, str | None]:
        """Return the kept rows' labels as the `kind` that `load` describes.

        The second value is None, or the message for a caller who needs two classes where there are more.
        """
        raw, classes, keeps_numbers = self._raw_labels(), self._classes, kind == "numbers"
        # Among so many numbers, text is a slip, and no class.
        has_many_numbers = sum(not isinstance(label, str) for label in self.first_places) >= MOST_CLASSES
        if classes is not None:
            self._check_present(raw, classes)
        elif self._first_text and (keeps_numbers or has_many_numbers):
            label, place = self._first_text
            raise InputError(
                f"{self._where}, {place}: the label {listed([label])} is not a number.{self._source_hint()}"
            )
        elif keeps_numbers:
            return raw.astype(np.float64), None
        elif len(self.first_places) == 1:
            extent = "every row" if self.reached_end else f"each of the first {self.rows_kept:,} rows"
            raise InputError(
                f"{self._where}: one class only: {extent} has the label {self._classes_seen()}. "
                f"Two classes are needed.{'' if self.reached_end else ' Raise `rows:`.'}{self._source_hint()}"
            )
        elif kind == "many":
            return self._numbered(raw, self._each_class(raw)), None
        elif len(self.first_places) == 2:
            negative, positive = sorted(self.first_places, key=sort_key)
            classes = (negative,), (positive,)
        elif self._first_text:
            raise NeedsOptions(self._too_many_classes(), self._reading.for_classes)
        else:
            return raw.astype(np.float64), self._too_many_classes()
        return self._numbered(raw, classes) if kind == "many" else self._as_signs(raw, classes), None

    def _each_class(self, raw: np.ndarray) -> list[tuple[Label, ...]]:
        """List the distinct labels in order, unless they look like measurements or like names of single rows."""
        counts = Counter(raw.tolist())
        found = sorted(counts, key=sort_key)
        has_fractions = any(not isinstance(label, str) and label % 1 for label in found)
        if len(found) > MOST_CLASSES and (has_fractions or 2 * len(found) > len(raw)):
            raise InputError(
                f"{self._where}: {len(raw):,} rows have {len(found):,} different labels, which don't look like "
                f"classes: {self._classes_seen()}. Real-valued targets need {_RIDGE}.{self._source_hint()}"
            )
        spellings = Counter(map(_bare, found))
        if odd := [label for label in found if counts[label] == 1 or spellings[_bare(label)] > 1]:
            self._reading.doubts.append(
                "each label is a class of its own, though these have one row or are spelled nearly alike, and may be "
                f"slips: {some_of([listed([label]) for label in odd], MOST_CLASSES)}"
            )
        return [(label,) for label in found]

    def _numbered(self, raw: np.ndarray, groups: Sequence[tuple[Label, ...]]) -> np.ndarray:
        self.numbers = {label: number for number, group in enumerate(groups) for label in group}
        self._reading.class_names = [listed(group) for group in groups]
        return np.array([self.numbers[label] for label in raw.tolist()], np.float64)

    def _raw_labels(self) -> np.ndarray:
        if self.rows_read == 0:
            refuse_no_rows(self._where, self._reading)
        return np.concatenate(self._kept_labels) if self._kept_labels else np.empty(0)

    def _as_signs(self, raw: np.ndarray, classes: Classes) -> np.ndarray:
        self.classes, self._reading.class_names = classes, [listed(side) for side in classes]
        return np.where(among(raw, classes[1]), 1.0, -1.0)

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

    def _classes_seen(self) -> str:
        labels = sorted(self.first_places, key=sort_key)
        return listed(labels[:MOST_CLASSES]) + (" and more" if len(labels) > MOST_CLASSES else "")

    def _too_many_classes(self) -> str:
        third_place = list(self.first_places.values())[2]
        way_on = way_to_two_classes(self.first_places, self.rows_kept)
        self._reading.for_classes = self._reading.for_classes or way_on
        if "regression" in way_on:
            advice = f"They look like real-valued targets, which need {_RIDGE}."
        else:
            advice = f"Choose two, as in `classes: [{listed(way_on['classes'])}]`"
            advice += "." if any(isinstance(label, str) for label in self.first_places) else f", or use {_RIDGE}."
            advice += " To race on all of them, use `problem: multinomial` (--problem multinomial)."
        return (
            f"{self._where}, {third_place}: more than two classes: {self._classes_seen()}. "
            f"{advice}{self._source_hint()}"
        )


class MatchingSelection(Selection):
    """This filter passes on a test file's rows of the training classes, or every row if the labels are numbers."""

    def __init__(self, where: object, training: Selection, spec: DatasetSpec, reading: Reading) -> None:
        super().__init__(where, None, spec.test_classes or training.classes or spec.classes, reading)
        self._known = self._classes[0] + self._classes[1] if self._classes else tuple(training.numbers)
        self._is_numbered = bool(training.numbers)
        self._expected = (*self._known, *(training.first_places if spec.classes else ()))
        self._classes_were_chosen = bool(spec.classes or spec.test_classes)
        self._spellings: dict[Label, Label] = {}

    def _respelled(self, block: Block) -> Block:
        if block.labels.dtype != object:
            return block
        for label in dict.fromkeys(block.labels.tolist()):
            if isinstance(label, str) and not self._known:
                place = block.place(block.labels.tolist().index(label), self.rows_read)
                cause = f"the label {listed([label])} is not a number, as the training file's are"
                raise InputError(f"{self._where}, {place}: {cause}.")
            alike = [known for known in self._known if _bare(known) == _bare(label)]
            if label not in self._expected and len(alike) == 1:
                self._spellings[label] = alike[0]
        return replace(block, labels=np.array([self._spellings.get(label, label) for label in block.labels], object))

    def matched_labels(self) -> np.ndarray:
        raw, classes = self._raw_labels(), self._classes
        if classes is None:
            return self._numbered_as_in_training(raw) if self._is_numbered else raw.astype(np.float64)
        strange = [label for label in self.first_places if label not in self._expected]
        # Among many classes, one that the training rows lack is only another to leave out.
        if strange and not (self._classes_were_chosen and all(among(raw, side).any() for side in classes)):
            # Which is which is for the user to say: a guess that is wrong would turn each error e into 1 − e.
            raise InputError(
                f"{self._where}, {self.first_places[strange[0]]}: the label {listed(strange[:1])} is neither "
                f"{listed(classes[0])} (−1) nor {listed(classes[1])} (+1). "
                f"This file's labels are: {self._classes_seen()}. "
                "Name those that stand for −1 and +1 with `test_classes: [NEGATIVE, POSITIVE]` (--test-classes)."
            )
        if not len(raw):
            raise InputError(f"{self._where}: no row has the class {listed(self._known)}.")
        for own, known in self._spellings.items():
            self._reading.notes.append(f"the label {listed([own])} was read as {listed([known])}")
        return self._numbered(raw, classes) if self._is_numbered else self._as_signs(raw, classes)

    def _numbered_as_in_training(self, raw: np.ndarray) -> np.ndarray:
        known = set(self._known)
        for row, label in enumerate(raw.tolist()):
            if label not in known:
                place = self.first_places.get(label, f"row {row + 1}")
                raise InputError(f"{self._where}, {place}: no training row has the class {listed([label])}.")
        return self._numbered(raw, [(label,) for label in self._known])


def _bare(label: Label) -> Label:
    """Return a label without its case or a final full stop, such as the labels of UCI's adult.test have."""
    return to_label(label.casefold().removesuffix(".")) if isinstance(label, str) else label

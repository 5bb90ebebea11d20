"""Giving a test file's columns, categories and labels the meaning that they have in the training file."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from arssn_bench.datasets.advice import NeedsOptions, Options, counted, some_of
from arssn_bench.datasets.progress import Progress
from arssn_bench.datasets.readers import formats, missing
from arssn_bench.datasets.readers.arrays.array_blocks import array_blocks
from arssn_bench.datasets.readers.labels import (
    MOST_CLASSES,
    Classes,
    Label,
    among,
    listed,
    quoted,
    sort_key,
    to_label,
    unquoted,
)
from arssn_bench.datasets.readers.libsvm import IndexZeroFound, read_libsvm
from arssn_bench.datasets.readers.missing import refuse_no_rows
from arssn_bench.datasets.readers.reading import (
    ArrayConvention,
    Block,
    Blocks,
    Convention,
    LibsvmConvention,
    Reading,
    TableConvention,
)
from arssn_bench.datasets.readers.tables.cells import is_missing
from arssn_bench.datasets.readers.tables.faults import Faults
from arssn_bench.datasets.readers.tables.parser import Parser, Part
from arssn_bench.datasets.readers.tables.roles import Roles
from arssn_bench.datasets.readers.tables.table import Table
from arssn_bench.datasets.readers.tables.table_blocks import UNUSED, encoded_blocks
from arssn_bench.datasets.spec import DatasetSpec
from arssn_bench.errors import InputError

OpenTable = Callable[[DatasetSpec, Reading], Table]

_NAMED = 12
_NOT_UTF_8 = "The text is not UTF-8. Save it in the training file's encoding."


def read_test_file(path: Path, spec: DatasetSpec, training: Convention, reading: Reading, progress: Progress) -> Blocks:
    """As the training file was read. One kind of table may follow another, and so may one kind of arrays."""
    found = formats.format_of(path, spec)
    formats.note_skipped(spec, reading)
    if isinstance(training, LibsvmConvention) and found is formats.Format.LIBSVM:
        try:
            yield from read_libsvm(path, training.first_index, spec, reading, progress)
        except IndexZeroFound:
            raise InputError(f"{path}: a row uses the index 0, and the training file counts from 1.") from None
    elif isinstance(training, ArrayConvention) and found in formats.ARRAY_LOADERS:
        yield from array_blocks(formats.ARRAY_LOADERS[found](path), path, spec, reading, training)
    elif isinstance(training, TableConvention) and found not in (formats.Format.LIBSVM, *formats.ARRAY_LOADERS):
        yield from _table_blocks(partial(formats.open_table, found, path, progress), training, spec, reading)
    else:
        raise InputError(f"{path}: this is {found.title}, and the training file is {training.kind}. Convert one.")


def _table_blocks(open_table: OpenTable, training: TableConvention, spec: DatasetSpec, reading: Reading) -> Blocks:
    spec = spec.model_copy(update={"label_column": None, "header": any(training.names)})
    if spec.header and _absent_names(open_table(spec, Reading()), training):
        spec = spec.model_copy(update={"header": None})  # it may have none
    table = open_table(spec, reading)
    table = replace(table, usual_decimal=training.decimal or table.usual_decimal)
    own = _match_columns(table, training, reading)
    roles = Roles(own[training.label], [own[index] for index in training.features], frozenset(), [])
    categories = {own[index]: values for index, values in training.categories.items()}
    reading.label_source = table.column(roles.label)
    for index in (table.categorical & set(roles.features)) - categories.keys():
        raise InputError(f"{table.where}: {table.column(index)} holds categories, but numbers in the training file.")
    for index in table.unreadable.keys() & own.values():
        raise InputError(f"{table.where}: {table.column(index)} holds {table.unreadable[index]}, which is not read.")

    words = [value for values in categories.values() for value in values if is_missing(value)]
    spec = spec.model_copy(update={"not_missing": (*(spec.not_missing or ()), *filter(None, words))})
    parser = Parser(table, roles, set(categories), spec, reading)
    if categories:
        parts = list(_sound_parts(parser, table, roles, spec))
        ranks = _ranks(parts, parser, categories, table, reading)
        yield from encoded_blocks(parts, parser, ranks, roles.features, training, table)
    else:
        for part in _sound_parts(parser, table, roles, spec):
            yield parser.block(part)


def _by_name(table: Table, training: TableConvention) -> dict[int, int]:
    """Case counts only where it tells two columns apart."""
    exact = any(len(set(map(str.casefold, names))) < len(set(names)) for names in (table.names, training.names))
    own, wanted = (_keys(names, margins, exact) for names, margins in _both(table, training))
    return {index: own[key] for key, index in wanted.items() if key in own}


def _both(table: Table, training: TableConvention) -> Iterable[tuple[list[str], frozenset[int]]]:
    return (table.names, table.margins), (training.names, training.margins)


def _keys(names: list[str], margins: frozenset[int], exact: bool) -> dict[tuple[str, int], int]:
    """The column for each name and how often that has come before, since names may repeat or be empty."""
    keys: dict[tuple[str, int], int] = {}
    seen: Counter[str] = Counter()
    for index, name in enumerate(unquoted(name if exact else name.casefold()) for name in names):
        if index not in margins:
            keys[name, seen[name]] = index
            seen[name] += 1
    return keys


def _absent_names(table: Table, training: TableConvention) -> list[str]:
    found = _by_name(table, training)
    return [quoted(training.names[index]) for index in (training.label, *training.features) if index not in found]


def _match_columns(table: Table, training: TableConvention, reading: Reading) -> dict[int, int]:
    """For the training file's labels and each of its features, the column of `table`."""
    needed = (training.label, *training.features)
    if any(table.names) and any(training.names):
        if absent := _absent_names(table, training):
            hint = _NOT_UTF_8 if "\ufffd" in "".join(table.names) else "A test file needs the labels and every feature."
            raise InputError(
                f"{table.at(table.names_place)}: the training file's {some_of(absent, _NAMED)} "
                f"{'is' if len(absent) == 1 else 'are'} not among the columns. {hint}"
            )
        found = _by_name(table, training)
        reading.notes.append("the columns were matched with the training file's by name")
        if extra := sorted(set(range(len(table.names))) - table.margins - set(found.values())):
            reading.notes.append(f"not in the training file: {some_of(list(map(table.column, extra)), _NAMED)}")
        return {index: found[index] for index in needed}
    # Where the widths agree, a column that is empty in the first rows of one file is no margin.
    same_width = len(table.names) == len(training.names)
    own, wanted = (
        [index for index in range(len(names)) if same_width or index not in margins]
        for names, margins in _both(table, training)
    )
    if len(own) != len(wanted):
        raise InputError(
            f"{table.at(table.names_place)}: there are {counted(len(own), 'column')}, and the training file has "
            f"{len(wanted):,}. Without names in both, a test file needs the same columns in the same order."
        )
    remarks = reading.doubts if any(table.names) or any(training.names) else reading.notes
    remarks.append("the columns were matched with the training file's by position, for want of names in both")
    found = dict(zip(wanted, own, strict=True))
    return {index: found[index] for index in needed}


def _sound_parts(parser: Parser, table: Table, roles: Roles, spec: DatasetSpec) -> Iterator[Part]:
    """After a fault the rest is still read, so that the refusal is complete."""

    def faults() -> Faults:
        return parser.faults.not_cured_by(spec.model_copy(update={"categories": None}))

    for part in parser.parts():
        if not (parser.faults and faults()):
            yield part
    if not (found := faults()):
        return
    cause, options = found.listed(table, roles.label), Options()
    if text := [*found.text.values(), *found.slips.values()]:
        cause += "\nThe training file has only numbers there."
        if not any(table.names) and all(one.place == table.names_place and one.count == 1 for one in text):
            options["skip_rows"] = table.names_place
    if found.gaps and (options or not (text or found.infinite)):
        cause += f"\n{missing.ADVICE}"
        options["missing"] = missing.cure(sum(one.count for one in found.gaps.values()), parser.rows_read)
    raise NeedsOptions(cause, options)


def _ranks(
    parts: list[Part], parser: Parser, known: dict[int, list[str]], table: Table, reading: Reading
) -> dict[int, np.ndarray]:
    """For each code of each column, its indicator among the training file's."""
    ranks, news = {}, []
    for position, (index, categories) in enumerate(parser.categories.items()):
        both, count = categories.values(known[index]), len(known[index])
        rank_of, values = {value: rank for rank, value in enumerate(both[:count])}, both[count:]
        if any("\ufffd" in value for value in values):
            raise InputError(f"{table.where}, {table.column(index)}: {_NOT_UTF_8}")
        ranks[index] = np.array([rank_of.get(value, UNUSED) for value in values], np.int32)
        codes = np.concatenate([part.codes[:, position] for part in parts])
        if len(unseen := codes[ranks[index][codes] == UNUSED]):
            news.append(f"{table.column(index)} in {counted(len(unseen), 'row')}, such as {quoted(values[unseen[0]])}")
    if news:
        reading.doubts.append(f"values that no training row has get no indicator: {some_of(news, _NAMED)}")
    return ranks


class LabelMatching:
    """Passes on the rows of `classes`, or all rows if the labels are numbers.

    `others` are the classes that were left out of the training rows, and None if no classes were chosen. A label that
    is neither is refused.
    """

    def __init__(
        self, where: object, classes: Classes | None, others: Collection[Label] | None, reading: Reading
    ) -> None:
        self._where, self._classes, self._others, self._reading = where, classes, others, reading
        self._known = classes[0] + classes[1] if classes else ()
        self._kept: list[np.ndarray] = []
        self._respelled: dict[Label, Label] = {}
        self._first_place: dict[Label, str] = {}
        self.rows_read = 0

    def apply(self, blocks: Blocks) -> Iterator[Block]:
        with closing(blocks):
            for block in blocks:
                labels = self._in_known_spelling(block.labels)
                wanted = among(labels, self._known) if self._classes else np.ones(len(labels), bool)
                self._note(block, labels, wanted)
                self.rows_read += len(labels)
                if len(kept := np.flatnonzero(wanted)):
                    self._kept.append(labels[kept])
                    matrix = block.matrix if wanted.all() else block.matrix[kept]
                    yield replace(block, matrix=matrix, labels=labels[kept], places=None)

    def _in_known_spelling(self, labels: np.ndarray) -> np.ndarray:
        if labels.dtype != object or not self._classes:
            return labels
        for label in dict.fromkeys(labels.tolist()):
            alike = [known for known in self._known if _bare(known) == _bare(label)]
            if label not in (*self._known, *(self._others or ())) and len(alike) == 1:
                self._respelled[label] = alike[0]
        return np.array([self._respelled.get(label, label) for label in labels], object)

    def _note(self, block: Block, labels: np.ndarray, wanted: np.ndarray) -> None:
        if not self._classes:
            for row in (row for row, label in enumerate(labels) if labels.dtype == object and isinstance(label, str)):
                raise InputError(
                    f"{self._where}, {block.place(row, self.rows_read)}: the label {listed([labels[row]])} is not a "
                    "number, as the training file's are."
                )
            return
        for label in list(dict.fromkeys(labels.tolist()))[: MOST_CLASSES + 1]:
            if label not in self._first_place and len(self._first_place) <= MOST_CLASSES:
                self._first_place[label] = block.place(int(among(labels, (label,)).argmax()), self.rows_read)
        if len(left_out := np.flatnonzero(~wanted)):
            place = block.place(left_out[0], self.rows_read)
            self._reading.tally("rows of other classes left out", place, len(left_out))

    def labels(self) -> np.ndarray:
        if self.rows_read == 0:
            refuse_no_rows(self._where, self._reading)
        raw = np.concatenate(self._kept) if self._kept else np.empty(0)
        if self._classes is None:
            return raw.astype(np.float64)
        has_both = all(among(raw, side).any() for side in self._classes)
        strange = [label for label in self._first_place if label not in (*self._known, *(self._others or ()))]
        # Among many classes, one that the training rows lack is only another to leave out.
        if strange and (self._others is None or not has_both):
            raise self._refusal(strange[0], self._classes)
        if not len(raw):
            raise InputError(f"{self._where}: no row has the class {listed(self._known)}.")
        self._reading.notes += [
            f"the label {listed([own])} was read as {listed([known])}" for own, known in self._respelled.items()
        ]
        self._reading.class_names = [listed(side) for side in self._classes]
        return np.where(among(raw, self._classes[1]), 1.0, -1.0)

    def _refusal(self, label: Label, classes: Classes) -> NeedsOptions:
        seen = sorted(self._first_place, key=sort_key)
        # Which is which is for the user to say: a guess that is wrong would turn each error e into 1 − e.
        return NeedsOptions(
            f"{self._where}, {self._first_place[label]}: the label {listed([label])} is neither {listed(classes[0])} "
            f"(−1) nor {listed(classes[1])} (+1). This file's labels are: {listed(seen[:MOST_CLASSES])}. "
            "Name those that stand for −1 and +1 with `test_classes: [NEGATIVE, POSITIVE]` (--test-classes).",
            {},
        )


def _bare(label: Label) -> Label:
    """Without its case or a final stop, as UCI's adult.test has."""
    return to_label(label.casefold().removesuffix(".")) if isinstance(label, str) else label

"""This module makes one pass over a table, and turns its cells into numbers, codes of categories and labels."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from arssn_bench.datasets.labels import Label, of_classes, to_label
from arssn_bench.datasets.messages import option, quoted
from arssn_bench.datasets.readers import missing
from arssn_bench.datasets.readers.blocks import Block, Notation, Reading, TableConvention
from arssn_bench.datasets.readers.tables.cells import (
    UNSAVED_FORMULA,
    as_categories,
    as_text,
    find_decimal,
    is_formatted,
    is_value,
    may_be_thousands,
)
from arssn_bench.datasets.readers.tables.faults import Faults, Found
from arssn_bench.datasets.readers.tables.number_columns import NumberColumns
from arssn_bench.datasets.readers.tables.roles import Roles
from arssn_bench.datasets.readers.tables.table import Batch, DataTable
from arssn_bench.datasets.spec import DatasetSpec
from arssn_bench.errors import InputError

_LABELS_REMEMBERED = 100
_TOTAL = re.compile(r"(?i)\W*((grand|sub)\W?)?(totals?|sum|all)\W*")


@dataclass(frozen=True)
class Part:
    """This holds a batch of parsed rows, with each row's line or row number in `places`."""

    places: np.ndarray
    labels: np.ndarray
    numbers: Any  # dense or CSR, with a column for each of `Parser.numeric`
    codes: np.ndarray  # with a column for each of `Parser.categories`


class Categories:
    """This gives each distinct spelling in a column an integer code, in the order in which they first appear."""

    def __init__(self, is_gap: Callable[[str], bool], notation: Notation) -> None:
        self._is_gap, self._notation = is_gap, notation
        self._codes: defaultdict[str, int] = defaultdict(itertools.count().__next__)
        self._missing: list[int] = []

    def encode(self, cells: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """Return each cell's code, and the indices of the rows whose value is missing."""
        known = len(self._codes)
        codes = np.fromiter(map(self._codes.__getitem__, cells), np.int32, len(cells))
        new_rows = np.flatnonzero(codes >= known).tolist()
        self._missing += {codes[row] for row in new_rows if self._is_gap(cells[row])}
        return codes, np.flatnonzero(np.isin(codes, self._missing))

    def values(self, known: Sequence[str] = ()) -> list[str]:
        """Return the category that each of `known` stands for, followed by the category of each code.

        All are respelled together, so that equal categories are equal texts. A missing value is the empty text.
        """
        spellings = list(self._codes)
        for code in self._missing:
            spellings[code] = ""
        return as_categories([*known, *spellings], self._notation.decimal or find_decimal(spellings[:100])[0])

    def spellings(self) -> Iterator[str]:
        return iter(self._codes)

    def has_two_values(self) -> bool:
        return len(self._codes) <= _LABELS_REMEMBERED and len(set(self.values()) - {""}) == 2


class LastRow:
    """This keeps running sums of the columns, to tell whether the last row that was added totals the others."""

    def __init__(self) -> None:
        self._sums = self._terms = self._last = np.zeros(1)

    def add(self, numbers: np.ndarray) -> None:
        with np.errstate(all="ignore"):
            self._sums = self._sums + np.nansum(numbers, axis=0)
        self._terms, self._last = self._terms + np.count_nonzero(np.abs(numbers) > 0, axis=0), numbers[-1]

    def is_total(self, cells: list[str]) -> bool:
        # With fewer terms, a row equals the sum of the others by chance.
        totals = np.isclose(self._sums / 2, self._last, rtol=5e-4, atol=0) & (self._terms > 3) & (self._last != 0)
        is_called_so = any(map(_TOTAL.fullmatch, cells))
        return bool(totals.sum() > (0 if is_called_so else np.isfinite(self._last).sum() / 2))


def _labels_are_names(table: DataTable, index: int, spec: DatasetSpec, training: TableConvention | None) -> bool:
    """Say whether labels such as 5% or 40- are the names of classes, and not amounts.

    They are if the options name a class as text, or if half of the distinct labels in the first rows are text.
    """
    if any(isinstance(label, str) for label in itertools.chain(*(spec.classes or ()), *(spec.test_classes or ()))):
        return True
    if training:
        return training.labels_are_names
    labels = set(table.sampled(index))
    return bool(labels) and 2 * sum(map(is_value, labels)) <= len(labels)


class Parser:
    """This parses a table's rows, and gathers the cells that can't be read in `faults`.

    `text` has the indices of the columns that are known to hold categories. Text in any other feature is a fault.
    For a test file, `training` says how the training file was read, with its units keyed by this table's columns.
    """

    def __init__(
        self,
        table: DataTable,
        roles: Roles,
        text: set[int],
        spec: DatasetSpec,
        reading: Reading,
        training: TableConvention | None = None,
    ) -> None:
        self.table, self.roles, self.spec, self.reading = table, roles, spec, reading
        self._numbers = NumberColumns(table, spec.decimal, reading, training.notation if training else None)
        self._is_gap = partial(table.is_gap, not_missing=spec.not_missing)
        self._labels_are_names = _labels_are_names(table, roles.label, spec, training)
        self.numeric = [index for index in roles.features if index not in text]
        notation = self._numbers.notation
        self.categories = {index: Categories(self._is_gap, notation) for index in roles.features if index in text}
        self.faults = Faults()
        self.first_text: dict[int, Found] = {}  # in each of `categories`
        self.rows_read = 0
        self._last_row = LastRow()
        self.labels_seen: dict[Label, None] = {}
        self._with_fractions: set[int] = set()
        self._few_values: dict[int, set[float]] = {index: set() for index in self.numeric}

    def parts(self) -> Iterator[Part]:
        """Yield the table's rows, parsed, a batch at a time.

        If the spec sets `rows`, parsing stops at the row that completes that count, so that a subset does not depend on
        what follows it in the file.
        """
        most, kept = self.spec.rows or math.inf, 0
        with closing(self.table.batches()) as batches:
            for batch in batches:
                self._numbers.settle_marks(batch, [*self.numeric, self.roles.label])
                while len(batch.places) and kept < most:
                    stop = int(min(len(batch.places), most - kept))
                    last, part, batch = batch[stop - 1 : stop], self._parse(batch[:stop]), batch[stop:]
                    kept += len(places := part.places[of_classes(part.labels, self.spec.classes)])
                    yield part
                if kept == most:
                    break
        has_text_labels = self._labels_are_names or any(isinstance(label, str) for label in self.labels_seen)
        self._numbers.conclude([*self.faults.text, *([self.roles.label] if has_text_labels else [])])
        self.faults.sort_out(self._with_fractions, self.rows_read)
        self._doubt_na()
        if kept and last.places[0] in places:
            self._doubt_total(last, kept)

    def _doubt_na(self) -> None:
        """Decide where NA may be a real value, and warn if `missing: drop` has dropped rows for it there.

        NA is also North America, Namibia and sodium. It is surely a gap only if it stands among numbers, or among
        labels that have two classes without it.
        """
        maybe = self.faults.maybe_values
        if maybe.keys() - self.categories.keys() - ({self.roles.label} if len(self.labels_seen) == 1 else set()):
            maybe.clear()
        for index, found in maybe.items() if self.spec.missing == "drop" else ():
            cure = option("not_missing", [*(self.spec.not_missing or ()), found.cell])
            doubt = f"in {self.table.column(index)}, {quoted(found.cell)} was taken for a gap: {cure} keeps it"
            self.reading.doubts.append(doubt)

    def _doubt_total(self, last: Batch, kept: int) -> None:
        if self._last_row.is_total([as_text(cells)[0] for cells in last.columns.values()]):
            doubt = f"{self.table.unit} {last.places[0]} looks like the total of the rows above it"
            cure = "delete it" if self.spec.path == self.spec.test else f"{option('rows', kept - 1)} leaves it out"
            self.reading.doubts.append(f"{doubt}, but was read as data: {cure}")

    def convention(self, indicators: dict[int, list[str]]) -> TableConvention:
        table, roles, notation = self.table, self.roles, self._numbers.notation
        return TableConvention(
            table.names, table.margins, roles.label, roles.features, notation, self._labels_are_names, indicators
        )

    def block(self, part: Part) -> Block:
        """Return `part` as a block of rows. This is only for a table that has no columns of categories."""
        return Block(part.numbers, part.labels, part.places, self.table.unit, convention=self.convention({}))

    def two_valued(self) -> set[int]:
        columns = {index for index, values in self._few_values.items() if len(values) == 2}
        columns -= self.faults.text.keys() | self.faults.slips.keys()
        columns |= {index for index, categories in self.categories.items() if categories.has_two_values()}
        return columns | ({self.roles.label} if len(self.labels_seen) == 2 else set())

    def _parse(self, batch: Batch) -> Part:
        self.rows_read += len(batch.places)
        for index in (self.roles.label, *self.roles.features):
            if isinstance(cells := batch.columns.get(index), tuple) and UNSAVED_FORMULA in cells:
                cause = "the formula has no saved value. Open the file in a spreadsheet program, and save it again"
                raise self._error(batch.places[cells.index(UNSAVED_FORMULA)], index, cause)
        labels = self._labels(batch)
        if batch.sparse is not None:
            numbers = batch.sparse[:, self.numeric]
        else:
            numbers = np.empty((len(batch.places), len(self.numeric)))
            for position, index in enumerate(self.numeric):
                numbers[:, position], text_rows = self._numbers.read(batch, index, truth_values=True)
                self._record(self.faults.text, batch, index, np.array(text_rows, int))
            self._count_values(numbers)
            targets = np.full(len(labels), np.nan) if labels.dtype == object else labels
            self._last_row.add(np.column_stack([numbers, targets]))
            fractional = (numbers != np.floor(numbers)) & ~np.isnan(numbers)
            self._with_fractions.update(self.numeric[position] for position in np.flatnonzero(fractional.any(axis=0)))
        self._record_cells(self.faults.infinite, batch, *missing.cells_where(numbers, np.isinf))
        with_gaps = [self._record_cells(self.faults.gaps, batch, *missing.cells_where(numbers, np.isnan))]
        codes = np.empty((len(batch.places), len(self.categories)), np.int32)
        for position, (index, categories) in enumerate(self.categories.items()):
            cells = as_text(batch.column(index))
            if index not in self.first_text:
                row = next((row for row, cell in enumerate(cells) if not is_value(cell)), 0)
                self.first_text[index] = Found(int(batch.places[row]), cells[row].strip())
            codes[:, position], rows = categories.encode(cells)
            self._record(self.faults.gaps, batch, index, rows)
            with_gaps.append(rows)
        if not self.spec.missing:
            return Part(batch.places, labels, numbers, codes)
        unit = self.table.unit
        kept = missing.rows_to_keep(labels, np.concatenate(with_gaps), batch.places, unit, self.spec, self.reading)
        return Part(batch.places[kept], labels[kept], numbers[np.flatnonzero(kept)], codes[kept])

    def _count_values(self, numbers: np.ndarray) -> None:
        for position, index in enumerate(self.numeric):
            if len(values := self._few_values[index]) <= 2:
                column = numbers[:, position]
                values.update(np.unique(column[~np.isnan(column)])[:3].tolist())

    def _labels(self, batch: Batch) -> np.ndarray:
        index = self.roles.label
        labels, text_rows = self._numbers.read(batch, index, truth_values=False)
        if not isinstance(cells := batch.column(index), np.ndarray):
            labels = self._with_text_labels(labels, text_rows, cells, batch)
        gaps = missing.missing_labels(labels)
        self._record(self.faults.gaps, batch, index, np.flatnonzero(gaps))
        self._record(self.faults.infinite, batch, index, np.flatnonzero((labels == math.inf) | (labels == -math.inf)))
        if len(self.labels_seen) < _LABELS_REMEMBERED:
            self.labels_seen |= dict.fromkeys(labels[~gaps].tolist())
        return labels if labels.dtype == object else labels + 0.0

    def _with_text_labels(self, numbers: np.ndarray, rows: list[int], cells: Sequence[str], batch: Batch) -> np.ndarray:
        """Return the labels, which are `numbers` except in those `rows` and wherever else a cell names a class."""
        index = self.roles.label
        rows = rows + [row for row in np.flatnonzero(np.isnan(numbers)).tolist() if not self._is_gap(cells[row])]
        if self._labels_are_names:
            has_commas = self._numbers.notation.decimal == ","
            names = {cell for cell in set(cells) if is_formatted(cell) or ("," in cell and not has_commas)}
            rows += [row for row, cell in enumerate(cells) if cell in names]
        if not rows:
            return numbers
        parsed = {cell: to_label(cell) for cell in set(cells)}
        if not self._labels_are_names and (doubtful := set(filter(may_be_thousands, parsed))):
            self._record(self.faults.slips, batch, index, np.array([r for r in rows if cells[r] in doubtful], int))
        texts = [parsed[cells[row]] for row in rows]
        labels = (numbers + 0.0).astype(object if any(isinstance(text, str) for text in texts) else np.float64)
        labels[rows] = texts
        for row in sorted(row for row in rows if "\ufffd" in cells[row]):
            cause = "the label is not UTF-8. Set `encoding:`, for example to cp1252"
            raise self._error(batch.places[row], index, cause)
        return labels

    def _record_cells(self, kind: dict[int, Found], batch: Batch, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        order = np.argsort(columns, kind="stable")
        positions, starts = np.unique(columns[order], return_index=True)
        for position, own_rows in zip(positions, np.split(rows[order], starts[1:]), strict=False):
            self._record(kind, batch, self.numeric[position], own_rows)
        return rows

    def _record(self, kind: dict[int, Found], batch: Batch, index: int, rows: np.ndarray) -> None:
        if len(rows):
            if index not in kind:
                cell = batch.column(index)[rows[0]]
                kind[index] = Found(int(batch.places[rows[0]]), cell.strip() if isinstance(cell, str) else "")
            kind[index].count += len(rows)
            if kind is self.faults.gaps and not isinstance(cells := batch.column(index), np.ndarray):
                worded = [row for row in rows.tolist() if cells[row].strip().upper() == "NA"]
                self._record(self.faults.maybe_values, batch, index, np.array(worded, int))

    def _error(self, place: int, index: int, cause: str) -> InputError:
        return InputError(f"{self.table.at(place)}, {self.table.column(index)}: {cause}.")

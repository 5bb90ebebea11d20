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

from arssn_bench.datasets.labels import Label, of_classes, to_label, unquoted
from arssn_bench.datasets.messages import option, quoted
from arssn_bench.datasets.readers import missing
from arssn_bench.datasets.readers.blocks import Block, Reading, TableConvention
from arssn_bench.datasets.readers.tables.cells import (
    UNSAVED_FORMULA,
    NumberFormat,
    as_categories,
    as_text,
    find_decimal,
    is_missing,
    is_value,
)
from arssn_bench.datasets.readers.tables.faults import Faults, Found
from arssn_bench.datasets.readers.tables.roles import Roles
from arssn_bench.datasets.readers.tables.table import Batch, Table
from arssn_bench.datasets.spec import DatasetSpec
from arssn_bench.errors import InputError

_LABELS_REMEMBERED = 100
_TOTAL = re.compile(r"(?i)\W*((grand|sub)\W?)?(totals?|sum|all)\W*")


@dataclass(frozen=True)
class Part:
    places: np.ndarray
    labels: np.ndarray
    numbers: Any  # dense or CSR, with a column for each of `Parser.numeric`
    codes: np.ndarray  # with a column for each of `Parser.categories`


class Categories:
    """This gives each distinct spelling in a column an integer code, in the order in which they first appear."""

    def __init__(self, is_gap: Callable[[str], bool], numbers: NumberFormat) -> None:
        self._is_gap, self._format = is_gap, numbers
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
        return as_categories([*known, *spellings], self._format.decimal or find_decimal(spellings[:100])[0])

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


class Parser:
    """This parses a table's rows, and gathers the cells that can't be read in `faults`.

    `text` has the indices of the columns that are known to hold categories. Text in any other feature is a fault.
    """

    def __init__(self, table: Table, roles: Roles, text: set[int], spec: DatasetSpec, reading: Reading) -> None:
        self.table, self.roles, self.spec, self.reading = table, roles, spec, reading
        self._format = NumberFormat(spec.decimal)
        self._is_gap = partial(table.is_gap, not_missing=spec.not_missing)
        self.numeric = [index for index in roles.features if index not in text]
        self.categories = {index: Categories(self._is_gap, self._format) for index in roles.features if index in text}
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
                self._settle_format(batch)
                while len(batch.places) and kept < most:
                    stop = int(min(len(batch.places), most - kept))
                    last, part, batch = batch[stop - 1 : stop], self._parse(batch[:stop]), batch[stop:]
                    kept += len(places := part.places[of_classes(part.labels, self.spec.classes)])
                    yield part
                if kept == most:
                    break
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
        table, roles, decimal = self.table, self.roles, self._format.decimal
        return TableConvention(table.names, table.margins, roles.label, roles.features, decimal, indicators)

    def block(self, part: Part) -> Block:
        """Return `part` as a block of rows. This is only for a table that has no columns of categories."""
        return Block(part.numbers, part.labels, part.places, self.table.unit, convention=self.convention({}))

    def two_valued(self) -> set[int]:
        columns = {index for index, values in self._few_values.items() if len(values) == 2}
        columns -= self.faults.text.keys() | self.faults.slips.keys()
        columns |= {index for index, categories in self.categories.items() if categories.has_two_values()}
        return columns | ({self.roles.label} if len(self.labels_seen) == 2 else set())

    def _settle_format(self, batch: Batch) -> None:
        if self._format.decimal and self._format.groups_thousands:
            return
        marked = {}
        for index in (*self.numeric, self.roles.label):
            cells = batch.columns.get(index)
            if cells is not None and not isinstance(cells, np.ndarray):
                joined = "".join(cells)
                if "." in joined and "," in joined:
                    self._format.notice_thousands(cells)
                if not self._format.decimal and ("." in joined or "," in joined):
                    marked[index] = cells
        if not marked:
            return
        decimal, doubtful = find_decimal(cell for row in zip(*marked.values(), strict=True) for cell in row)
        if doubtful and self.table.usual_decimal not in doubtful:
            row, index = min(
                (row, index) for index in marked for row, cell in enumerate(marked[index]) if unquoted(cell) == doubtful
            )
            cause = f"{quoted(doubtful)} could have decimals or thousands. Set `decimal:` to '.' or ','"
            raise self._error(batch.places[row], index, cause)
        self._format.decimal = self.table.usual_decimal if doubtful else decimal
        if self._format.decimal == ",":
            self.reading.notes.append("the comma was taken for the decimal mark")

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
                numbers[:, position] = self._numbers(batch, index)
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

    def _numbers(self, batch: Batch, index: int) -> np.ndarray:
        cells = batch.columns[index]
        if isinstance(cells, np.ndarray):
            return cells
        if (values := self._format.plain(cells)) is not None:
            return values
        parsed = {cell: self._format.feature(cell) for cell in set(cells)}
        text_rows = [row for row, cell in enumerate(cells) if parsed[cell] is None]
        self._record(self.faults.text, batch, index, np.array(text_rows, int))
        return np.array([parsed[cell] or 0.0 for cell in cells])

    def _count_values(self, numbers: np.ndarray) -> None:
        for position, index in enumerate(self.numeric):
            if len(values := self._few_values[index]) <= 2:
                column = numbers[:, position]
                values.update(np.unique(column[~np.isnan(column)])[:3].tolist())

    def _labels(self, batch: Batch) -> np.ndarray:
        index = self.roles.label
        cells = batch.column(index)
        labels = cells if isinstance(cells, np.ndarray) else self._format.plain(cells)
        if labels is None:
            parsed = {cell: self._label(cell) for cell in set(cells)}
            has_text = any(isinstance(label, str) for label in parsed.values())
            labels = np.array([parsed[cell] for cell in cells], object if has_text else np.float64)
            for row in (row for row, cell in enumerate(cells) if has_text and "\ufffd" in cell):
                cause = "the label is not UTF-8. Set `encoding:`, for example to cp1252"
                raise self._error(batch.places[row], index, cause)
        gaps = missing.missing_labels(labels)
        self._record(self.faults.gaps, batch, index, np.flatnonzero(gaps))
        self._record(self.faults.infinite, batch, index, np.flatnonzero((labels == math.inf) | (labels == -math.inf)))
        if len(self.labels_seen) < _LABELS_REMEMBERED:
            self.labels_seen |= dict.fromkeys(labels[~gaps].tolist())
        return labels if labels.dtype == object else labels + 0.0

    def _label(self, cell: str) -> Label:
        number = self._format.number(cell)
        return to_label(cell) if number is None or (is_missing(cell) and not self._is_gap(cell)) else number + 0.0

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

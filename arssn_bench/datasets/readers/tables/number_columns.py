"""This module reads a table's columns of numbers, with one decimal mark for the file and one unit for each column.

A cell such as 1.200 can be read in two ways. The file's other cells usually decide between them. If they don't, the
table is refused, or is read in the likelier way with a warning.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from arssn_bench.datasets.labels import unquoted
from arssn_bench.datasets.messages import option, quoted, some_of
from arssn_bench.datasets.readers.blocks import Notation, Reading
from arssn_bench.datasets.readers.tables.amounts import POWERS_OF_TEN, Amount, split_amount
from arssn_bench.datasets.readers.tables.cells import (
    OTHER_MARK,
    TRUTH_VALUES,
    Cells,
    amount_value,
    find_decimal,
    is_formatted,
    may_be_thousands,
    plain_numbers,
    without_stored_marks,
)
from arssn_bench.datasets.readers.tables.table import Batch, DataTable
from arssn_bench.errors import InputError

_COLUMNS_NAMED = 6


class NumberColumns:
    """This turns the cells of a table's columns into floats, and remembers how each column was written.

    `decimal` is the mark that the user gave, if any. For a test file, `training` is the training file's notation.
    """

    def __init__(
        self, table: DataTable, decimal: str | None, reading: Reading, training: Notation | None = None
    ) -> None:
        self._table, self._reading, self._training = table, reading, training or Notation()
        self.notation = Notation(decimal, groups_thousands=decimal is not None)
        self._grouped: set[int] = set()  # columns that have thousands marks, though the file does not prove it
        self._units: defaultdict[int, dict[str, tuple[int, str]]] = defaultdict(
            dict
        )  # the first place and cell of each
        self._examples: dict[int, str] = {}

    def settle_marks(self, batch: Batch, indices: Sequence[int]) -> None:
        """Learn from a batch's columns of numbers what the point and the comma mean, where that is still open."""
        notation = self.notation
        if notation.decimal and notation.groups_thousands:
            return
        columns = {index: self._cells(batch, index) for index in indices if index in batch.columns}
        texts = {index: cells for index, cells in columns.items() if not isinstance(cells, np.ndarray)}
        joined = {index: "".join(cells) for index, cells in texts.items()}
        if not notation.decimal:
            self._settle_decimal(
                batch, {i: cells for i, cells in texts.items() if "." in joined[i] or "," in joined[i]}
            )
        for index, cells in texts.items():
            if notation.decimal and not notation.groups_thousands and OTHER_MARK[notation.decimal] in joined[index]:
                self._settle_thousands(index, cells, notation.decimal)

    def _settle_decimal(self, batch: Batch, marked: dict[int, Sequence[str]]) -> None:
        decimal, doubtful = find_decimal(cell for row in zip(*marked.values(), strict=True) for cell in row)
        if doubtful:
            row, index = min(
                (row, i) for i in marked for row, cell in enumerate(marked[i]) if unquoted(cell) == doubtful
            )
            decimal = self._guess_decimal(doubtful, int(batch.places[row]), index)
        elif decimal:
            for index, cells in marked.items():
                self._doubt_decimals(index, cells, decimal)
        self.notation.decimal = decimal
        if decimal and decimal == self._training.decimal:
            self.notation.groups_thousands = self._training.groups_thousands
        if decimal == ",":
            self._reading.notes.append("the comma was taken for the decimal mark")

    def _guess_decimal(self, cell: str, place: int, index: int) -> str:
        """Return the decimal mark of a file whose only marks are in cells such as 1.200, or raise InputError."""
        amount, table, training = split_amount(cell), self._table, self._training
        if training.decimal and (training.decimal in amount.digits or training.has_thousands):
            return training.decimal
        usual = training.decimal or table.usual_decimal
        ways = {mark: f"{option('decimal', mark)} reads it as {amount_value(amount, mark):.15g}" for mark in ".,"}
        # Money seldom has three decimals, and other numbers often do. The file's usual mark must agree with that.
        if (usual in amount.digits) == amount.is_money:
            raise InputError(
                f"{table.at(place)}, {table.column(index)}: {quoted(cell)} could have decimals or thousands. "
                f"Say which mark is the decimal one: {ways['.']}, and {ways[',']}."
            )
        self._reading.doubts.append(
            f"no cell shows which mark is the decimal one, and {quoted(cell)} in {table.column(index)} was read as "
            f"{amount_value(amount, usual):.15g}: {ways[OTHER_MARK[usual]]}"
        )
        return usual

    def _doubt_decimals(self, index: int, cells: Sequence[str], decimal: str) -> None:
        """Warn of a column such as 1.200, 54.908 and 950, which may have come from a file with the other decimal mark.

        A program that wrote these as fractions would have written either 1.2 or 950.000.
        """
        if not all(may_be_thousands(cell) for cell in cells if decimal in cell):
            return
        digits = [split_amount(unquoted(cell)).digits for cell in cells]
        padded = next((text for text in digits if decimal in text and text.endswith("0")), None)
        if padded and any(re.fullmatch("-?[1-9][0-9]{0,2}", text) for text in digits):
            self._reading.doubts.append(
                f"in {self._table.column(index)}, {quoted(padded)} was read as "
                f"{amount_value(Amount(padded), decimal):g}, since {quoted(decimal)} is the decimal mark elsewhere. "
                "If it marks thousands here, remove it from this column"
            )

    def _settle_thousands(self, index: int, cells: Sequence[str], decimal: str) -> None:
        """Decide whether the mark that is not the decimal one separates thousands, in the file or in this column.

        Among fractions such as 0.5, a lone 1,234 may be a slip of the decimal mark, so it decides nothing.
        """
        mark = OTHER_MARK[decimal]
        amounts = {cell: split_amount(unquoted(cell)) for cell in cells if "." in cell or "," in cell}
        grouped = [one for one in amounts.values() if mark in one.digits and amount_value(one, decimal) is not None]
        if any(one.is_money or not may_be_thousands(one.digits) for one in grouped):
            self.notation.groups_thousands = self.notation.has_thousands = True
        elif index not in self._grouped and len(grouped) == len(amounts):
            as_in_training = self._training.has_thousands and self._training.decimal == decimal
            if len(grouped) > 1 or as_in_training:
                self._grouped.add(index)
                self.notation.has_thousands = True
                self._reading.doubts.append(
                    f"in {self._table.column(index)}, {quoted(grouped[0].digits)} was read as "
                    f"{grouped[0].digits.replace(mark, '')}, since the decimal mark is {quoted(decimal)} elsewhere. "
                    f"If that is right, {option('decimal', decimal)} says so"
                )

    def read(self, batch: Batch, index: int, *, truth_values: bool) -> tuple[np.ndarray, list[int]]:
        """Return a column's values, with NaN for a gap and 0 for text, and the indices of the rows that hold text."""
        cells = self._cells(batch, index)
        values = cells if isinstance(cells, np.ndarray) else plain_numbers(cells, self.notation.decimal)
        if values is not None:
            if "" not in self._units[index]:
                for row in np.flatnonzero(np.abs(values) > 0)[:1]:
                    self._note_unit("", batch, index, row)
            return values, []
        parsed: dict[str, float | None] = {}
        for row, cell in enumerate(cells):
            if cell not in parsed:
                truth = TRUTH_VALUES.get(cell.strip().lower()) if truth_values else None
                parsed[cell] = self._number(cell, batch, index, row) if truth is None else truth
        text_rows = [row for row, cell in enumerate(cells) if parsed[cell] is None]
        return np.array([parsed[cell] or 0.0 for cell in cells]), text_rows

    def _cells(self, batch: Batch, index: int) -> Cells:
        cells = batch.column(index)
        return (
            without_stored_marks(cells) if self._table.stores_numbers and not isinstance(cells, np.ndarray) else cells
        )

    def _number(self, cell: str, batch: Batch, index: int, row: int) -> float | None:
        amount, decimal = split_amount(text := unquoted(cell)), self.notation.decimal or "."
        is_settled = self.notation.groups_thousands or index in self._grouped
        if not is_settled and OTHER_MARK[decimal] in amount.digits and may_be_thousands(amount.digits):
            return None
        value = amount_value(amount, decimal)
        if value and value == value:  # zero is zero in any unit
            if amount.unit not in self._units[index]:
                self._note_unit(amount.unit, batch, index, row)
            if index not in self._examples and is_formatted(text):
                self._examples[index] = f"{quoted(text)} as {value:.15g} in {self._table.column(index)}"
        return value

    def _note_unit(self, unit: str, batch: Batch, index: int, row: int) -> None:
        self._units[index][unit] = int(batch.places[row]), str(batch.column(index)[row]).strip()
        self.notation.units[index] = self.notation.units.get(index) or unit

    def conclude(self, with_text: Collection[int]) -> None:
        """Say how amounts were read, once all rows are. Raise InputError if a column mixes units.

        The columns in `with_text` turned out not to be numbers, and are passed over.
        """
        table = self._table
        if examples := [text for index, text in sorted(self._examples.items()) if index not in with_text]:
            self._reading.notes.append(f"amounts were read as numbers: {some_of(examples, _COLUMNS_NAMED)}")
        for index in sorted(self.notation.units.keys() - set(with_text)):
            units, unit = self._units[index], self.notation.units[index]
            if rival := [other for other in units if not _agree(unit, other)]:
                (first_place, first), (place, cell) = sorted([units[unit], units[rival[0]]])
                raise InputError(
                    f"{table.at(place)}, {table.column(index)}: {quoted(cell)} is not in the unit of {quoted(first)} "
                    f"({table.unit} {first_place}). Write the whole column in one currency, or all of it with a "
                    "percent sign or all without."
                )
            if not _agree(unit, theirs := self._training.units.get(index, unit)):
                self._reading.doubts.append(
                    f"{table.column(index)} has {_unit_name(unit)}, but {_unit_name(theirs)} in the training file. "
                    "Check that both are on one scale: 5% is read as 0.05, and currencies are not converted"
                )


def _agree(unit: str, other: str) -> bool:
    """Say whether two cells can be on one scale. A ledger shows its currency only on some rows, but 5 may not be 5%."""
    return unit == other or (not (unit and other) and unit + other not in POWERS_OF_TEN)


def _unit_name(unit: str) -> str:
    return f"the unit {quoted(unit)}" if unit else "no unit"

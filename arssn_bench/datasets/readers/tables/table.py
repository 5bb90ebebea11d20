"""This module defines what every format of table is opened as: column names, first rows, and batches of rows."""

import itertools
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from arssn_bench.datasets.labels import unquoted
from arssn_bench.datasets.messages import NO_ROWS, quoted
from arssn_bench.datasets.readers.tables.cells import Cells, as_text, is_missing
from arssn_bench.errors import InputError

Record = tuple[int, list[str]]  # a row's line number, and its cells
Row = TypeVar("Row")

ROWS_SAMPLED = 50
_CELLS_PER_BATCH = 100_000
# Work is done a column at a time, so a wide table gets more cells.
_USUAL_LEAST_ROWS, _MOST_CELLS = 100, 2_000_000


@dataclass(frozen=True)
class Batch:
    """This holds some consecutive rows of a table as columns of cells, keyed by each column's index from 0."""

    places: np.ndarray  # each row's line or row number
    columns: dict[int, Cells]
    sparse: Any = None  # a csr_array of the table's width that holds every column of numbers, if the format is sparse

    def column(self, index: int) -> Cells:
        return self.columns[index] if index in self.columns else self.sparse[:, [index]].toarray().ravel()

    def __getitem__(self, rows: slice) -> "Batch":
        columns = {index: cells[rows] for index, cells in self.columns.items()}
        return Batch(self.places[rows], columns, None if self.sparse is None else self.sparse[rows])


Batches = Generator[Batch, None, None]


@dataclass(frozen=True)
class DataTable:
    """This is an open table of any format. `sample` holds its first rows as text, and `batches` reads all of them."""

    where: str  # the file, and the sheet
    names: list[str]  # one for each column, empty where there is none
    sample: list[list[str]]
    batches: Callable[[], Batches]  # each call starts at the top
    unit: str = "line"
    names_place: int | None = None  # of the header, or else of the first row
    data_place: int = 1  # of the first row
    guessed_no_header: bool = False
    usual_decimal: str = "."
    margins: frozenset[int] = frozenset()  # columns with neither a name nor a value
    row_names: frozenset[int] = frozenset()  # columns that the format marks as an index
    categorical: frozenset[int] = frozenset()  # columns that the format marks as categories
    unreadable: dict[int, str] = field(default_factory=dict)  # columns of lists and the like, with their types
    has_nulls: bool = False  # the format marks its gaps, so a word such as NA is a value
    stores_numbers: bool = False  # a column of text may have cells of the type `StoredFloat`
    splits_at_commas: bool = False  # so a number with a comma in it needs quotes

    def is_gap(self, cell: str, not_missing: Iterable[str] | None) -> bool:
        """Say whether a cell in a column of categories or labels is a missing value.

        The words in `not_missing` are values there. This is not for columns of numbers, where NA can only be a gap.
        """
        text = unquoted(cell)
        return not text or (not self.has_nulls and is_missing(text) and text not in (not_missing or ()))

    def column(self, index: int) -> str:
        return f"column {index + 1}" + (f" ({quoted(self.names[index])})" if self.names[index] else "")

    def handle(self, index: int) -> int | str:
        """Return what a user would type to name the column: its name if that is usable, or else its position from 1."""
        name = self.names[index]
        typeable = 0 < len(name) <= 40 and name.isprintable() and "\ufffd" not in name
        return name if typeable and self.names.count(name) == 1 else index + 1

    def sampled(self, index: int) -> list[str]:
        return [cells[index] for cells in self.sample if not is_missing(cells[index])]

    def at(self, place: int | None) -> str:
        return self.where if place is None else f"{self.where}, {self.unit} {place}"


def first_rows(batch: Batch | None, where: object) -> list[list[str]]:
    """Return the first rows of a table's first batch as text, to guess from. Raise InputError if there is no batch."""
    if batch is None:
        raise InputError(f"{where}: {NO_ROWS}")
    batch = batch[:ROWS_SAMPLED]
    numbers = {} if batch.sparse is None else dict(enumerate(batch.sparse.toarray().T))
    return [list(row) for row in zip(*map(as_text, (numbers | batch.columns).values()), strict=True)]


def rows_per_batch(width: int) -> int:
    return max(1, _CELLS_PER_BATCH // width, min(_USUAL_LEAST_ROWS, _MOST_CELLS // width))


def grouped(rows: Iterable[Row], size: int) -> Iterator[list[Row]]:
    rows = iter(rows)
    while group := list(itertools.islice(rows, size)):
        yield group

"""This module defines what a reader hands over: blocks of rows, and a record of how it read them.

Rows come in blocks so that no file has to fit in memory.
"""

import bisect
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from arssn_bench.datasets.messages import Options


@dataclass(frozen=True)
class LibsvmConvention:
    """This records whether a LIBSVM file counts its features from 0 or from 1."""

    kind = "LIBSVM text"
    first_index: int


@dataclass(frozen=True)
class ArrayConvention:
    """This records whether a file's matrix had a column for each label, and so was transposed."""

    kind = "arrays"
    transposed: bool


@dataclass
class Notation:
    """This records how a table writes its numbers, as far as its rows have shown."""

    decimal: str | None = None
    groups_thousands: bool = False  # the other of "." and "," is known to separate thousands in every column
    has_thousands: bool = False  # that mark was read as separating thousands in some column
    units: dict[int, str] = field(default_factory=dict)  # by column, its currency or percent sign, or "" for none


@dataclass(frozen=True)
class TableConvention:
    """This records how a table was read. Columns are given by their indices in the file, from 0."""

    kind = "a table"
    names: list[str]  # one for each column, empty where there is none
    margins: frozenset[int]
    label: int
    features: list[int]
    notation: Notation
    labels_are_names: bool  # so a label such as 5% is text, and not an amount
    categories: dict[int, list[str]] = field(default_factory=dict)  # by column, the value of each indicator

    def widths(self) -> list[int]:
        """List how many of the matrix's columns each of `features` takes."""
        return [len(self.categories[index]) if index in self.categories else 1 for index in self.features]


# A test file is read by its training file's convention, since guessing twice could give two answers.
Convention = LibsvmConvention | ArrayConvention | TableConvention


@dataclass(frozen=True)
class Block:
    """This holds some consecutive rows of a data set, with shape (rows, features), and their labels."""

    matrix: Any  # a float64 array, or a csr_array with sorted indices and none repeated
    labels: np.ndarray  # float64, or objects if any is text
    places: np.ndarray | None = None  # where each row is in its file
    unit: str = "line"  # what `places` count
    convention: Convention | None = None

    def place(self, row: int, rows_before: int) -> str:
        return f"row {rows_before + row + 1}" if self.places is None else f"{self.unit} {self.places[row]}"


Blocks = Generator[Block, None, None]


@dataclass
class Reading:
    """This records what was found, skipped and guessed in a file. It is cached, so that every load can report it."""

    label_source: str | None = None  # the column or array that the labels came from, where there was a choice
    class_names: list[str] = field(default_factory=list)  # what became −1 and +1, or 0, 1, 2 and so on
    notes: list[str] = field(default_factory=list)  # what was skipped, filled in or guessed
    doubts: list[str] = field(default_factory=list)  # other plausible readings, each with its option
    tallies: dict[str, tuple[int, str]] = field(default_factory=dict)  # how often a thing happened, and first where
    for_classes: Options = field(default_factory=dict)  # the way on, if the labels are not two classes
    columns: list[str] = field(default_factory=list)  # the columns of a table that gave features
    first_features: list[int] = field(default_factory=list)  # where each of those starts in the matrix

    def tally(self, what: str, place: str, count: int = 1) -> None:
        before, first_place = self.tallies.get(what, (0, place))
        self.tallies[what] = before + count, first_place

    def remarks(self) -> list[str]:
        return self.notes + [
            f"{what}: {count:,} ({'' if count == 1 else 'the first is '}{place})"
            for what, (count, place) in self.tallies.items()
        ]

    def doubts_for_a_refusal(self) -> str:
        """Return the doubts as lines to add to an error, since a wrong guess is often the cause of what is refused."""
        return "".join(f"\nNote that {doubt}." for doubt in self.doubts)

    def keep_features(self, kept: np.ndarray) -> None:
        self.first_features = np.searchsorted(kept, self.first_features).tolist()

    def origin_of(self, feature: int) -> str:
        if not self.columns:
            return f"feature {feature + 1:,}"
        return self.columns[bisect.bisect_right(self.first_features, feature) - 1]

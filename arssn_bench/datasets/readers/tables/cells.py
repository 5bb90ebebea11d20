"""This module interprets a table's cells as people and spreadsheets write them.

It knows decimal marks, thousands separators, truth values, missing values (called gaps) and categories.
"""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal

import numpy as np

from arssn_bench.datasets.labels import to_number, unquoted

Cells = Sequence[str] | np.ndarray  # as they are written, or floats with NaN where one is missing
EXACT_BELOW = 2**53  # from here on, different integers can be the same float
UNSAVED_FORMULA = "\0="  # no sheet can hold this text
_MISSING = {"", UNSAVED_FORMULA, "na", "n/a", "#n/a", "<na>", "nan", "null", "?"}
_MISSING |= {"#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}  # formulas that failed
_TRUTH_VALUES = {"true": 1.0, "false": 0.0}
_OTHER_MARK = {".": ",", ",": "."}
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
# A leading zero or an exponent with no sign marks a code or a hash, whose spelling counts.
_QUANTITY = re.compile(r"[-+]?(0|[1-9][0-9]*)([.,][0-9]*)?([eE][-+][0-9]{1,3})?")
_IDLE_ENDING = re.compile(r"(-?[0-9]+)\.0|([0-9]{4}-[0-9]{2}-[0-9]{2})[ T]00:00:00")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(
    r"[-+−]?[1-9][0-9]{0,2}(?P<group>[.,'’ \xa0\u202f])[0-9]{3}((?P=group)[0-9]{3})*(?P<rest>[.,][0-9]*)?"
)


def as_text(cells: Cells) -> Sequence[str]:
    if not isinstance(cells, np.ndarray):
        return cells
    return [repr(number).removesuffix(".0") if number == number else "" for number in cells.tolist()]


def texts_of(values: Iterable[object]) -> list[str]:
    return ["" if value is None else str(value) for value in values]


def is_missing(cell: str) -> bool:
    return unquoted(cell).lower() in _MISSING


def as_categories(cells: Iterable[str], decimal: str | None) -> list[str]:
    """Return a column's cells respelled, so that cells that mean the same category are equal.

    If all the cells are numbers, each gets its shortest spelling. Among text, 1.10 stays distinct from 1.1, but 1.0
    still becomes 1.
    """
    texts = [unquoted(cell) for cell in cells]
    if all(_QUANTITY.fullmatch(text) and (decimal == "," or "," not in text) for text in texts if text):
        return [text and _shortest(text, decimal) for text in texts]
    texts = [found[1] or found[2] if (found := _IDLE_ENDING.fullmatch(text)) else text for text in texts]
    return [text.title() if text.lower() in _TRUTH_VALUES else text for text in texts]


def _shortest(number: str, decimal: str | None) -> str:
    """Return the shortest plain spelling of a number. No digit is lost, as a float would merge long identifiers."""
    number = number.replace(".", "") if decimal == "," and may_be_thousands(number) else number
    digits = f"{Decimal(number.replace(',', '.')) or 0:f}"
    return digits.rstrip("0").rstrip(".") if "." in digits else digits


def loose_number(cell: str) -> float | None:
    """Return the cell's value under some choice of decimal and thousands marks, or None if it is not a number.

    The choice may be wrong, so the value is only good enough for guessing a table's layout.
    """
    if _PLAIN.fullmatch(cell):  # a wide table's sample has millions
        return float(cell)
    cell = unquoted(cell)
    if grouped := _GROUPED.fullmatch(cell):
        cell = cell if may_be_thousands(cell) else cell.replace(grouped["group"], "")
    return to_number(cell.replace(",", "."))


def is_value(cell: str) -> bool:
    return loose_number(cell) is not None or is_missing(cell) or cell.lower() in _TRUTH_VALUES


def is_whole(cell: str) -> bool:
    return re.fullmatch(r"[0-9]{1,30}", cell) is not None


def may_be_thousands(cell: str) -> bool:
    return _MAYBE_THOUSANDS.fullmatch(cell) is not None


def find_decimal(cells: Iterable[str]) -> tuple[str | None, str | None]:
    """Return the decimal mark that the cells use, and a cell that leaves it in doubt. At least one of the two is None.

    The mark is given if any cell shows it. If none does, the doubtful cell is the first one, such as 1,234, that could
    have either decimals or thousands.
    """
    doubtful = None
    for cell in map(unquoted, cells):
        if ("." in cell or "," in cell) and loose_number(cell) is not None:
            if not may_be_thousands(cell):
                mark = cell[max(cell.rfind("."), cell.rfind(","))]
                return mark if cell.count(mark) == 1 else _OTHER_MARK[mark], None
            doubtful = doubtful or cell
    return None, doubtful


class NumberFormat:
    """This reads cells as numbers, with one decimal mark for the whole file: the one given, or the first one met."""

    def __init__(self, decimal: str | None) -> None:
        self.decimal = decimal
        self.groups_thousands = decimal is not None

    def plain(self, cells: Sequence[str]) -> np.ndarray | None:
        """Convert all the cells to floats at once, which is fast. Return None if any cell needs a closer look."""
        joined = "\0".join(cells)
        if "_" in joined or _OTHER_MARK[self.decimal or "."] in joined:
            return None
        with suppress(ValueError):
            texts = joined.replace(",", ".").split("\0") if "," in joined else cells
            values = np.array(list(map(float, texts)))
            if len(values) == len(cells):
                return values
        return None

    def notice_thousands(self, cells: Iterable[str]) -> None:
        self.groups_thousands |= any("." in cell and "," in cell and loose_number(cell) is not None for cell in cells)

    def number(self, cell: str) -> float | None:
        """Return the cell's number, or NaN if the value is missing, or None if it is text."""
        text, decimal = unquoted(cell), self.decimal or "."
        if text.lower() in _MISSING:
            return math.nan
        grouped = _GROUPED.fullmatch(text)
        if grouped and grouped["group"] != decimal:
            # In a file of 0.5s, a lone 1,234 may be thousands or a slip of the decimal mark.
            if may_be_thousands(text) and not self.groups_thousands:
                return None
            text = text.replace(grouped["group"], "")
        return None if _OTHER_MARK[decimal] in text else to_number(text.replace(",", "."))

    def feature(self, cell: str) -> float | None:
        truth = _TRUTH_VALUES.get(cell.strip().lower())
        return self.number(cell) if truth is None else truth

"""This module interprets a table's cells as people and spreadsheets write them.

It knows decimal marks, thousands separators, truth values, missing values (called gaps) and categories.
"""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal

import numpy as np

from arssn_bench.datasets.labels import to_number, unquoted
from arssn_bench.datasets.readers.tables.amounts import GROUP_MARKS, POWERS_OF_TEN, Amount, near_amount, split_amount

Cells = Sequence[str] | np.ndarray  # as they are written, or floats with NaN where one is missing
EXACT_BELOW = 2**53  # from here on, different integers can be the same float
UNSAVED_FORMULA = "\0="  # no sheet can hold this text
_MISSING = {"", UNSAVED_FORMULA, "na", "n/a", "#n/a", "<na>", "nan", "null", "?"}
_MISSING |= {"#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}  # formulas that failed
TRUTH_VALUES = {"true": 1.0, "false": 0.0}
OTHER_MARK = {".": ",", ",": "."}
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
# A leading zero or an exponent with no sign marks a code or a hash, whose spelling counts.
_QUANTITY = re.compile(r"[-+]?(0|[1-9][0-9]*)([.,][0-9]*)?([eE][-+][0-9]{1,3})?")
_IDLE_ENDING = re.compile(r"(-?[0-9]+)\.0|([0-9]{4}-[0-9]{2}-[0-9]{2})[ T]00:00:00")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# The second form is India's, as in 12,34,567.
_GROUPED = re.compile(
    rf"[-+]?(?:[1-9][0-9]{{0,2}}(?P<group>[.,{GROUP_MARKS}])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
    r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3})(?:[.,][0-9]*)?"
)
_VALUES_LOOKED_AT = 1000
_FRACTIONAL = float, Decimal


class StoredFloat(str):
    """This is the text of a cell that its file stores as a number. Its point is a decimal point in every country."""


def without_stored_marks(cells: Iterable[str]) -> list[str]:
    """Return the cells with each `StoredFloat` respelled to need no decimal mark, so that 1.25 becomes 125e-2."""

    def respelled(cell: str) -> str:
        whole, _, rest = cell.partition(".")
        fraction, _, exponent = rest.lower().partition("e")
        return f"{whole}{fraction}e{int(exponent or 0) - len(fraction)}" if rest else cell

    return [respelled(cell) if isinstance(cell, StoredFloat) else cell for cell in cells]


def as_text(cells: Cells) -> Sequence[str]:
    if not isinstance(cells, np.ndarray):
        return cells
    return [repr(number).removesuffix(".0") if number == number else "" for number in cells.tolist()]


def texts_of(values: Iterable[object]) -> list[str]:
    return [StoredFloat(one) if isinstance(one, _FRACTIONAL) else "" if one is None else str(one) for one in values]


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
    return [text.title() if text.lower() in TRUTH_VALUES else text for text in texts]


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
    digits = split_amount(unquoted(cell)).digits
    if (grouped := _GROUPED.fullmatch(digits)) and not may_be_thousands(digits):
        digits = digits.replace(grouped["group"] or ",", "")
    return to_number(digits.replace(",", "."))


def is_value(cell: str) -> bool:
    return loose_number(cell) is not None or is_missing(cell) or cell.lower() in TRUTH_VALUES


def is_whole(cell: str) -> bool:
    return re.fullmatch(r"[0-9]{1,30}", cell) is not None


def may_be_thousands(cell: str) -> bool:
    """Say whether the cell is a number such as 1.200 or $1,200, whose one mark may be for decimals or thousands."""
    return _MAYBE_THOUSANDS.fullmatch(split_amount(unquoted(cell)).digits) is not None


def is_formatted(cell: str) -> bool:
    """Say whether the cell is a number with thousands marks, a unit or an accountant's sign."""
    return loose_number(cell) is not None and to_number(cell.replace(",", ".")) is None


def amount_among(cells: Iterable[str], *, declared: bool) -> str | None:
    """Return one of a text column's cells that looks like an amount, if at least half of its distinct values do.

    Such a column would lose its meaning as categories. If the file has `declared` it to hold categories, plain numbers
    such as 0.5 don't count.
    """

    def is_like_an_amount(text: str) -> bool:
        if is_formatted(text):
            return True
        if (near := near_amount(text)) is None or (declared and _PLAIN.fullmatch(text)):
            return False
        digits, has_unit = near
        return has_unit or (not digits.isdigit() and loose_number(digits) is not None)

    values = dict.fromkeys(map(unquoted, itertools.islice(cells, _VALUES_LOOKED_AT)))
    values = {text: None for text in values if not is_missing(text) and not is_whole(text)}
    amounts = list(filter(is_like_an_amount, values))
    return amounts[0] if amounts and 2 * len(amounts) >= len(values) else None


def find_decimal(cells: Iterable[str]) -> tuple[str | None, str | None]:
    """Return the decimal mark that the cells use, and a cell that leaves it in doubt. At least one of the two is None.

    The mark is given if any cell shows it. If none does, the doubtful cell is the first one, such as 1,234, that could
    have either decimals or thousands.
    """
    doubtful = None
    for cell in map(unquoted, cells):
        digits = split_amount(cell).digits
        if ("." in digits or "," in digits) and loose_number(digits) is not None:
            if not may_be_thousands(digits):
                mark = digits[max(digits.rfind("."), digits.rfind(","))]
                return mark if digits.count(mark) == 1 else OTHER_MARK[mark], None
            doubtful = doubtful or cell
    return None, doubtful


def plain_numbers(cells: Sequence[str], decimal: str | None) -> np.ndarray | None:
    """Convert all the cells to floats at once, which is fast. Return None if any cell needs a closer look."""
    joined = "\0".join(cells)
    if "_" in joined or OTHER_MARK[decimal or "."] in joined:
        return None
    with suppress(ValueError):
        texts = joined.replace(",", ".").split("\0") if "," in joined else cells
        values = np.array(list(map(float, texts)))
        if len(values) == len(cells):
            return values
    return None


def amount_value(amount: Amount, decimal: str) -> float | None:
    """Return the amount's value under that decimal mark, or NaN if it is missing, or None if it is text."""
    digits = amount.digits
    if digits.lower() in _MISSING:
        return math.nan
    if (grouped := _GROUPED.fullmatch(digits)) and (group := grouped["group"] or ",") != decimal:
        digits = digits.replace(group, "")
    value = None if OTHER_MARK[decimal] in digits else to_number(digits := digits.replace(",", "."))
    if value is None or amount.unit not in POWERS_OF_TEN:
        return value
    return float(Decimal(digits).scaleb(POWERS_OF_TEN[amount.unit]))  # 8.57 / 100 is not the float nearest to 0.0857

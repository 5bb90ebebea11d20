"""This module works out from the first rows of a text file or sheet where its table starts, and if it has a header."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from arssn_bench.datasets.messages import NO_ROWS, NeedsOptions, option, quoted
from arssn_bench.datasets.readers.blocks import Reading
from arssn_bench.datasets.readers.tables.cells import is_missing, is_value, is_whole, loose_number
from arssn_bench.datasets.readers.tables.roles import LABEL_NAMES, is_position
from arssn_bench.datasets.readers.tables.table import Batch, Batches, DataTable, Record, grouped, rows_per_batch
from arssn_bench.datasets.spec import DatasetSpec
from arssn_bench.errors import InputError

_NUMBERED_NAME = re.compile(r"\([0-9]+\)|[0-9.]+ ?%")
_SPLIT_NUMBER = re.compile(
    r"(?<![^,])[^,.0-9]{0,4}[1-9][0-9]{0,2}(,[0-9]{2})*(,[0-9]{3})+(\.[0-9]+)?[^,.0-9]{0,4}(?![^,])"
)


def find_table(
    records: list[Record],
    batches: Callable[[], Batches],
    spec: DatasetSpec,
    where: str,
    unit: str,
    reading: Reading,
    *,
    splits_at_commas: bool = False,
) -> DataTable:
    """Return the table that the first `records` of a file begin, without the titles and units around its header.

    `batches` reads all of its rows. `unit` is what the file's places count, "line" or "row".
    """
    rows = [(place, [cell.strip() for cell in cells]) for place, cells in records]
    if not rows:
        raise InputError(f"{where}: {NO_ROWS}")
    width = usual_width(cells for _, cells in rows)
    while len(rows) > 1 and (kind := _preamble(rows[0][1], [cells for _, cells in rows[1:]], width)):
        place, cells = rows.pop(0)
        reading.notes.append(f"skipped {unit} {place} as {kind}: {quoted(' '.join(filter(None, cells)))}")

    first_place, first = rows[0]
    at = f"{where}, {unit} {first_place}"
    # A last column with many gaps is still a column.
    width = max(width, _used_width(first), *(_used_width(cells) for _, cells in rows if len(cells) == len(first)))
    longer = [cells for _, cells in rows[1:] if len(cells) > len(first)]
    split = _split_number(longer[0]) if splits_at_commas and longer and all(map(_split_number, longer)) else ""
    may_have_row_names = spec.header is not False and not (split and len(longer) < len(rows) - 1)
    if may_have_row_names and _lacks_a_name_for_row_names(first, [cells for _, cells in rows[1:]], width):
        first = ["", *first]
        if split:
            reading.doubts.append(
                f"the rows have one value more than the header, which was taken for a row name.{split}"
            )
    padded = [(cells + [""] * width)[:width] for cells in (first, *(cells for _, cells in rows[1:]))]
    used = [index for index in range(width) if any(cells[index] for cells in padded)]
    if len(used) < 2:
        raise InputError(
            f"{at}: there is only one column, and labels and features are needed. "
            "If the columns are separated by something unusual, set `delimiter:`."
        )
    has_header = spec.header
    if has_header is None and isinstance(spec.label_column, str) and not is_position(spec.label_column):
        has_header = True
    if has_header is None:
        trimmed = [[cells[index] for index in used] for cells in padded]
        if (has_header := is_header(trimmed)) is None:
            cause = f"{at}: this could be column numbers or data. If it is data, set {option('header', False)}."
            raise NeedsOptions(cause, {"header": True})
        _report_guess(has_header, trimmed, unit, first_place, reading)
    while has_header and _describes_columns(padded[1:]):
        place, cells = rows.pop(1)
        del padded[1]
        reading.doubts.append(f"{unit} {place} was skipped as a row of units: {quoted(' '.join(filter(None, cells)))}")
    if len(first) < width and len(rows) > 1:
        found = f"the header has {len(first)} names" if has_header else f"there are {len(first)} values"
        cause = f"{at}: {found}, but the rows have {width} values."
        raise InputError(f"{cause}{split}.") if split else NeedsOptions(cause, {"skip_rows": rows[1][0] - 1})
    names = padded[0] if has_header else [""] * width
    data_place = rows[1][0] if has_header and len(rows) > 1 else first_place + has_header
    guessed, margins = spec.header is None and not any(names), frozenset(range(width)).difference(used)
    layout = where, names, padded[has_header:], batches, unit, first_place, data_place, guessed
    return DataTable(*layout, margins=margins, splits_at_commas=splits_at_commas)


def _split_number(cells: list[str]) -> str:
    """Return a sentence of advice, with no full stop, if some cells may be one number that was cut at its commas."""
    found = _SPLIT_NUMBER.search(",".join(cells))
    return (
        f" If {found[0]} is one number, put such numbers in double quotes, or save them without commas" if found else ""
    )


def batches_of(records: Iterable[Record], table: DataTable) -> Iterator[Batch]:
    """Yield the rows in `records` as batches. Raise InputError if a row does not fit the columns of `table`."""
    width = len(table.names)
    for group in grouped(records, rows_per_batch(width)):
        for place, cells in group:
            if len(cells) != width:
                if len(cells) < width or any(cell.strip() for cell in cells[width:]):
                    split = _split_number(cells) if table.splits_at_commas and len(cells) > width else ""
                    cause = f"expected {width} columns, and found {len(cells)}.{split and split + '.'}"
                    raise InputError(f"{table.at(place)}: {cause}")
                del cells[width:]
        for index in table.margins:
            for place in (place for place, cells in group if cells[index].strip()):
                raise InputError(
                    f"{table.at(place)}, column {index + 1}: the column has a value here, but none in the first rows."
                )
        places, rows = zip(*group, strict=True)
        yield Batch(np.array(places), dict(enumerate(zip(*rows, strict=True))))


def usual_width(rows: Iterable[list[str]]) -> int:
    counts = Counter(map(_used_width, rows))
    return max(counts, key=lambda width: (counts[width], width))


def _used_width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell.strip()), default=0)


def numeric_columns(rows: list[list[str]]) -> list[int]:
    columns = itertools.zip_longest(*rows, fillvalue="")
    return [index for index, cells in enumerate(columns) if 2 * sum(map(is_value, cells)) >= len(cells)]


def _preamble(cells: list[str], below: list[list[str]], width: int) -> str | None:
    """Return what a line above the table is, such as "a title", or None if the line belongs to the table."""
    filled = [cell for cell in cells if cell]
    if (2 * len(filled) <= width or len(filled) == 1 < width) and not any(map(is_value, filled)):
        # Text above a column that holds such text again is a row with gaps.
        recurs = any(cell and cell in row[index : index + 1] for row in below for index, cell in enumerate(cells))
        return None if recurs else "a title"
    # scikit-learn's own files start with the counts of rows and features, and the names of the classes.
    counts, names = filled[:2], filled[2:]
    if len(counts) == 2 and all(map(is_whole, counts)) and not any(map(is_value, names)):
        fits = int(counts[0]) >= len(below) and int(counts[1]) == width - 1
        if fits and (len(cells) != width or (len(names) > 1 and len(numeric_columns(below)) == width)):
            return "counts of rows and features"
    return None


def _describes_columns(rows: list[list[str]]) -> bool:
    """Say whether the first of `rows` describes the columns, as a row of units does, and is not data.

    Such a row has text above a column of numbers. None of its cells is a number, or comes again further down.
    """
    filled = [(top, below) for top, *below in zip(*rows, strict=True) if not is_missing(top)]
    if len(rows) < 3 or any(is_value(top) or top in below for top, below in filled):
        return False
    return any(2 * sum(loose_number(cell) is not None for cell in below) > len(below) for _, below in filled)


def _lacks_a_name_for_row_names(first: list[str], below: list[list[str]], width: int) -> bool:
    """Say whether `first` is a header with no cell above a first column of row names, as R's write.table writes it."""
    if len(first) != width - 1 or any(map(is_value, first)):
        return False
    row_names = [cells[0] for cells in below]
    return len(set(row_names)) == len(row_names) and all(is_whole(name) or not is_value(name) for name in row_names)


def is_header(rows: list[list[str]]) -> bool | None:
    """Say whether the first of `rows` holds the names of the columns. Return None if there is no telling."""
    first, below = rows[0], rows[1:]
    columns = [[cells[index] for cells in below] for index in range(len(first))]
    # "target" can be a class too, but then it comes again.
    if any(cell.casefold() in LABEL_NAMES and cell not in column for cell, column in zip(first, columns, strict=True)):
        return True
    # Text on top of a column of numbers is a name, unless it stands alone among numbers, as a slip would.
    numeric = numeric_columns(below) if below else list(range(len(first)))
    named = [index for index in numeric if _is_name(first[index], columns[index])]
    has_row_names = first[0] == "" and 0 in numeric  # pandas and R give their column no name
    if 2 * len(named) > len(numeric) - has_row_names and named:
        return True
    text = set(range(len(first))) - set(numeric)
    categories = [index for index in text if len(set(columns[index])) < len(below)]
    if not numeric:
        recurs = [first[index] in columns[index] for index in categories]
        return len(set(first)) == len(first) and bool(recurs) and not any(recurs)
    if _counts_columns(first):
        return True if first[0] == "" or named or any(map(_all_fractions, columns)) else None
    odd_text = [index for index in text if first[index] not in columns[index] and len(set(columns[index])) > 1]
    return bool(named or odd_text) and _is_axis(first, columns, least_steps=2 if named else 3)


def _is_name(top: str, below: list[str]) -> bool:
    """Say whether the cell above a column of numbers is a name. So is 95% or (1), if no cell below is written so."""
    if _NUMBERED_NAME.fullmatch(top):
        return bool(below) and not any(top[-1] in cell for cell in below)
    return not is_value(top)


def _counts_columns(first: list[str]) -> bool:
    """Say whether the row reads 0, 1, 2, …, as pandas names unnamed columns. The last cell may be the labels' name."""
    filled = [cell for cell in first if cell]
    counted = list(itertools.takewhile(lambda pair: pair[1] == str(pair[0]), enumerate(filled)))
    return len(counted) >= max(3, len(filled) - 1) or (len(counted) == len(filled) == 2 and first[0] == "")


def _all_fractions(column: list[str]) -> bool:
    return bool(column) and all((loose_number(cell) or 0.0) % 1 > 0 for cell in column)


def _is_axis(first: list[str], columns: list[list[str]], least_steps: int = 3) -> bool:
    """Say whether the numbers in the row `first` could be names of columns, such as wavelengths or years.

    They must be in order, and be either evenly spaced or each far from the values in its column.
    """
    tops = {index: top for index, top in enumerate(map(loose_number, first)) if top is not None}
    steps = [after - before for before, after in itertools.pairwise(tops.values())]
    if not steps or not (min(steps) > 0 or max(steps) < 0):
        return False
    evenly_spaced = len(steps) >= least_steps and len(set(steps)) == 1
    return evenly_spaced or all(_is_far_off(top, columns[index]) for index, top in tops.items())


def _is_far_off(number: float, column: list[str]) -> bool:
    values = [value for value in map(loose_number, column) if value is not None]
    return bool(values) and not 2 * min(values) - max(values) <= number <= 2 * max(values) - min(values)


def _report_guess(has_header: bool, rows: list[list[str]], unit: str, place: int, reading: Reading) -> None:
    first, columns = rows[0], [list(column) for column in zip(*rows[1:], strict=True)]
    guess = f"{unit} {place} was read as {'the names of the columns' if has_header else 'data, not as names'}"
    if has_header:
        doubtful = 2 * sum(loose_number(cell) is not None for cell in first) > len(first)
    else:
        numbered = first == ["0", "1"] and any(map(_all_fractions, columns))
        doubtful = len(rows) > 2 and (numbered or _is_axis(first, columns) or not any(map(is_value, first)))
    if doubtful:
        reading.doubts.append(f"{guess}. If that is wrong, set {option('header', not has_header)}")
    else:
        reading.notes.append(guess)

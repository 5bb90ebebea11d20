"""This module opens CSV and other delimited text. It works out the delimiter, and which lines with a # are comments."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from arssn_bench.datasets.messages import option
from arssn_bench.datasets.readers.blocks import Reading
from arssn_bench.datasets.readers.streams import SourceFile
from arssn_bench.datasets.readers.tables.cells import is_value, loose_number
from arssn_bench.datasets.readers.tables.header import batches_of, find_table, is_header, numeric_columns, usual_width
from arssn_bench.datasets.readers.tables.table import ROWS_SAMPLED, Batches, DataTable, Record
from arssn_bench.datasets.spec import DatasetSpec
from arssn_bench.errors import InputError

Line = tuple[int, str]

_MOST_LINES_SAMPLED = 5000
# A comma may be a decimal mark and a space may be padding, so they come after the marks that can only be delimiters.
_DELIMITERS = ("\t", ";", "|", ",", " ")


def open_csv(source: SourceFile) -> DataTable:
    path, spec, reading = source.path, source.spec, source.reading
    with closing(source.quietly().lines()) as lines:
        sample = _sample(lines)
    delimiter = spec.delimiter
    if sample and (hint := re.fullmatch(r'"?sep=(.)"?\s*', sample[0][1], re.IGNORECASE)):  # Excel's
        delimiter, sample = delimiter or hint[1], sample[1:]
    typical = _likely_rows(sample)
    delimiter = delimiter or _find_delimiter(_without_endings(typical, "".join(_DELIMITERS)))
    typical = _without_endings(typical, delimiter)
    comments = _Comments([cells for _, cells in _records(typical, delimiter, path)], delimiter, spec)

    records = list(_records(comments.removed(sample, Reading()), delimiter, path))
    if header := comments.header_among(sample, records):
        records = [header, *(record for record in records if record[0] > header[0])]
        spec = spec.model_copy(update={"header": True})
        reading.notes.append(
            f"line {header[0]} starts with #, and was read as the names of the columns; "
            f"{option('header', False)} makes it a comment"
        )

    def batches() -> Batches:
        with closing(source.lines()) as lines:
            below = itertools.dropwhile(lambda line: line[0] < table.data_place, lines)
            yield from batches_of(_records(comments.removed(below, reading), delimiter, path), table)

    table = find_table(records, batches, spec, str(path), "line", reading, splits_at_commas=delimiter == ",")
    above = [line for line in sample if line[0] < table.data_place and line[0] != table.names_place]
    list(comments.removed(above, reading))  # for the count
    return replace(table, usual_decimal="," if delimiter == ";" else ".")


def _sample(lines: Iterator[Line]) -> list[Line]:
    sample, unmarked = [], 0
    for line in itertools.islice(lines, _MOST_LINES_SAMPLED):
        sample.append(line)
        unmarked += not _is_marked(line[1])
        if unmarked == ROWS_SAMPLED:
            break
    return sample


def _is_marked(text: str) -> bool:
    return text.lstrip().startswith("#")


def _likely_rows(sample: list[Line]) -> list[Line]:
    """Return the sampled lines that are most likely to be rows of the table and not comments.

    Lines that start with # count only if there is little else, since every row may start with one, as ticket numbers
    do.
    """
    unmarked = [line for line in sample if not _is_marked(line[1])]
    if len(unmarked) > 1:
        return unmarked
    return [line for line in sample if line in unmarked or re.search(r"[,;|\t ][-+]?[0-9.]+\s*([,;|]|$)", line[1])]


def _without_endings(lines: list[Line], delimiters: str) -> list[Line]:
    """Return the lines without any # comment that follows a cell with a number. Only those are surely comments."""
    ending = re.compile(rf'([{re.escape(delimiters)}] *[-+]?[0-9.][-+0-9.eE]*) +# [^"]*$')
    return [(number, ending.sub(r"\1", text)) for number, text in lines]


def _find_delimiter(lines: list[Line]) -> str:
    # Quoted text and the padding at a line's ends say nothing about the delimiter.
    texts = [re.sub(r'"[^"]*"', "x", text).strip() for _, text in lines]
    common = [mark for mark in _DELIMITERS if 2 * sum(mark in text for text in texts) > len(texts)]
    if any(re.search(r"[,;]\t|\t[,;]", text) for text in texts) and {",", ";"} & set(common):  # tabs as padding
        common = [mark for mark in common if mark != "\t"]
    # A mark inside a column of text, as in "red|green", does not come equally often in each line.
    steady = [mark for mark in common if mark != " " and len({text.count(mark) for text in texts}) == 1]
    if common and common[0] in "|;" and steady and not any(re.search(rf"\d *[{common[0]}] *[-\d]", t) for t in texts):
        return steady[0]
    return common[0] if common else " "


def _records(lines: Iterable[Line], delimiter: str, path: Path) -> Iterator[Record]:
    """Split the lines into cells, and yield each row that is not blank with the number of its first line."""
    numbers: list[int] = []

    def texts() -> Iterator[str]:
        for number, text in lines:
            numbers.append(number)
            yield (_with_plain_spaces(text) if delimiter == " " else text) + "\n"

    try:
        for cells in csv.reader(texts(), delimiter=delimiter, skipinitialspace=True):
            if any(map(str.strip, cells)):
                yield numbers[0], cells
            numbers.clear()
    except csv.Error as error:
        raise InputError(f"{path}, line {numbers[0]}: a quotation mark may not be closed ({error}).") from None


def _with_plain_spaces(text: str) -> str:
    return text.replace("\t", " ").replace("\xa0", " ").strip()


def _names_numbers(names: list[str], rows: list[list[str]]) -> bool:
    """Say whether `names` is a header for `rows` although some names are numbers. A commented-out row is not."""
    return not is_value(names[0].lstrip("#")) and bool(is_header([names, *rows]))


class _Comments:
    """This tells the comments in a delimited file from its data.

    CSV has no comments of its own, so a # starts one only where it can't be part of a row like the sampled `rows`.
    """

    def __init__(self, rows: list[list[str]], delimiter: str, spec: DatasetSpec) -> None:
        self._delimiter, self._spec = delimiter, spec
        self._width = usual_width(rows) if rows else 0
        below = [[cell.strip() for cell in cells] for cells in rows[len(rows) > 1 :]]
        self._numeric = numeric_columns(below)
        self._last_cells = {cells[-1] for cells in below}

    def _cells(self, text: str) -> list[str]:
        text = _with_plain_spaces(text) if self._delimiter == " " else text
        try:
            cells = next(csv.reader([text], delimiter=self._delimiter, skipinitialspace=True))
        except csv.Error:
            return []
        return [cell.strip() for cell in cells]

    def _is_row(self, cells: list[str]) -> bool:
        if len(cells) < max(1, self._width) or (self._delimiter == " " and cells[:1] == ["#"]):
            return False
        numeric = [index for index in self._numeric if 0 < index < len(cells)]
        if numeric:
            return 2 * sum(is_value(cells[index]) for index in numeric) > len(numeric)
        return len(cells) == self._width and not cells[0].startswith("# ")

    def removed(self, lines: Iterable[Line], reading: Reading) -> Iterator[Line]:
        in_quotes = False
        for line in lines:
            number, text = line
            if "#" in text and not in_quotes:
                text = self._without_ending(text)
                if _is_marked(text) and (kind := self._kind_of_comment(text)):
                    reading.tally(kind, f"line {number}")
                    continue
                if text != line[1]:
                    reading.tally("comments skipped at the end of a line", f"line {number}")
                    line = number, text
            if '"' in text and (in_quotes or re.search(rf'(^|{re.escape(self._delimiter)}) *"', text)):
                in_quotes ^= text.count('"') % 2 == 1
            yield line

    def _kind_of_comment(self, text: str) -> str | None:
        """Return how to report the skipping of a line that starts with #, or None if the line must be read as a row."""
        bare = self._cells(text.lstrip().lstrip("#"))
        if 0 in self._numeric and self._is_row(bare) and loose_number(bare[0]) is not None:
            # In a column that is left out, #102 among plain numbers is a ticket, not a row that was switched off.
            ticket = self._spec.ignore_columns and re.match(r"\s*#[0-9]+\b(?![.])", text)
            return None if ticket else "rows skipped because a # comments them out"
        cells = self._cells(text)
        # A faulty row must be refused like any other, not skipped.
        nearly_a_row = len(cells) >= self._width - 1 and any(loose_number(cell) is not None for cell in cells[1:])
        if nearly_a_row and 0 not in self._numeric and self._delimiter != " " and not cells[0].startswith("# "):
            return None
        return None if self._is_row(cells) else "comment lines skipped"

    def _without_ending(self, text: str) -> str:
        before, mark, _ = text.partition(" # ")
        if not mark or before.count('"') % 2 or len(cells := self._cells(before)) < max(1, self._width):
            return text
        ends_a_row = is_value(cells[-1]) or cells[-1] in self._last_cells or len(self._cells(text)) > len(cells)
        return before if ends_a_row else text

    def header_among(self, sample: list[Line], records: list[Record]) -> Record | None:
        """Return the line number and the names of a header that is written as a comment, or None if there is none.

        numpy.savetxt writes such a comment above the first row.
        """
        if not records or self._spec.header is False:
            return None
        first_line, first = records[0]
        below = records[1:] if _is_marked(first[0]) else records
        rows = [[cell.strip() for cell in cells[: self._width]] for _, cells in below if len(cells) >= self._width]
        if not rows or len(first) < self._width or is_header(rows):
            return None
        for number, text in reversed([line for line in sample if line[0] <= first_line and _is_marked(line[1])]):
            bare = text.lstrip().lstrip("#")
            # "#,a,b" calls its first column #, and "# a,b" does not. The names may have another delimiter.
            for names in (self._cells(bare), self._cells(text), re.split(r"[\s,;]+", bare.strip())):
                fits = len(names) == self._width and all(names)
                if fits and (not any(map(is_value, names)) or _names_numbers(names, rows)):
                    return number, names
        return None

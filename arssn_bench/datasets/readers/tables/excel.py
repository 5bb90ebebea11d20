"""This module reads a sheet of an .xlsx workbook through openpyxl. Formulas give the values saved with them."""

import itertools
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import iterparse

from arssn_bench.datasets.messages import NO_ROWS, option, quoted
from arssn_bench.datasets.readers.blocks import Reading
from arssn_bench.datasets.readers.streams import CHUNK_BYTES, SourceFile, explaining, optional, unpacked
from arssn_bench.datasets.readers.tables.cells import UNSAVED_FORMULA, texts_of
from arssn_bench.datasets.readers.tables.header import batches_of, find_table
from arssn_bench.datasets.readers.tables.table import ROWS_SAMPLED, Batches, DataTable, Record
from arssn_bench.errors import InputError, suggestion

Cell = tuple[int, int]  # a row and a column, from 1
_OPEN_XML = "_get_source"  # a private method of openpyxl's sheets
_FORMULA_OR_MERGE = re.compile(rb"[<:](f[\s>/]|mergeCell)")


def open_excel(source: SourceFile) -> DataTable:
    path, spec, reading, skip = source.path, source.spec, source.reading, source.spec.skip_rows or 0
    with _workbook(path) as book:
        samples = {
            sheet.title: list(itertools.islice(_records(sheet, skip), ROWS_SAMPLED)) for sheet in book.worksheets
        }
        hidden = {sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"}
        title = _choose_sheet(samples, hidden, spec.sheet, path, reading)
        unsaved, merged = _false_gaps(book[title], reading)
        # A title is merged across columns too, and would look like a header if it filled them.
        downward = [cells for cells in merged if cells.min_col == cells.max_col]
        sample = list(itertools.islice(_records(book[title], skip, unsaved, downward), ROWS_SAMPLED))
    width = max((len(cells) for _, cells in sample), default=0)

    def padded(records: Iterable[Record]) -> Iterator[Record]:  # a row ends at its last cell that has a value
        return ((number, cells + [""] * (width - len(cells))) for number, cells in records)

    def batches() -> Batches:
        with _workbook(path) as book:
            for batch in batches_of(padded(_records(book[title], table.data_place - 1, unsaved, merged)), table):
                source.report(batch.places[-1], None)
                yield batch

    table = find_table(list(padded(sample)), batches, spec, f"{path}, sheet {quoted(title)}", "row", reading)
    merged = [cells for cells in merged if cells.min_row >= table.data_place and cells.max_col <= width]
    for cells in merged:
        reading.tally("merged ranges whose value was given to each of their cells", cells.coord)
    return replace(table, stores_numbers=True)


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    openpyxl = optional("openpyxl", "openpyxl", path, ".xlsx")
    with unpacked(path, enter_zip=False) as (stream, _), explaining(path, ".xlsx"):
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which don't touch the values
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        with closing(book):
            yield book


def _false_gaps(sheet: Any, reading: Reading) -> tuple[list[Cell], list[Any]]:
    """Return the cells whose formula has no saved value, and the sheet's merged ranges.

    They are looked up in the sheet's XML, because openpyxl gives both as empty cells while it streams. It has no
    public way to that XML, so a release that lacks the private one gets a warning and two empty lists.
    """
    from openpyxl.worksheet.cell_range import CellRange

    if (open_xml := getattr(sheet, _OPEN_XML, None)) is None:
        reading.doubts.append("with this release of openpyxl, merged cells and formulas with no saved value are gaps")
        return [], []
    with open_xml() as xml:  # most sheets have neither, and a search is much faster than a parse
        chunks = iter(lambda: xml.read(CHUNK_BYTES) + xml.peek(16), b"")
        if not any(map(_FORMULA_OR_MERGE.search, chunks)):
            return [], []
    unsaved, merged = [], []
    with open_xml() as xml:
        for _, element in iterparse(xml):
            if element.tag.endswith("}mergeCell"):
                merged.append(CellRange(element.get("ref")))
            elif element.tag.endswith("}row"):
                for cell in (cell for cell in element if len(cell) and cell[0].tag.endswith("}f")):
                    if not (value := cell.findtext("{*}v")) and (value is None or cell.get("t") != "str"):
                        unsaved += CellRange(cell.get("r")).cells
                element.clear()
    return unsaved, merged


def _records(sheet: Any, skip: int, unsaved: Iterable[Cell] = (), merged: Iterable[Any] = ()) -> Iterator[Record]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut rows off
    starting = {(cells.min_row, cells.min_col): cells for cells in merged}
    filling: defaultdict[int, dict[int, str]] = defaultdict(dict)
    for row, column in unsaved:
        filling[row][column] = UNSAVED_FORMULA
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        texts = dict(enumerate(texts_of(map(_visible, values)), 1)) | filling.pop(number, {})
        for first in [column for column in texts if (number, column) in starting]:
            for row, column in starting[number, first].cells:
                (texts if row == number else filling[row])[column] = texts[first]
        cells = [texts.get(column, "") for column in range(1, max(texts, default=0) + 1)]
        # A row that only continues merged cells is the same record, drawn taller.
        if number > skip and any(map(str.strip, cells)) and (any(texts_of(values)) or UNSAVED_FORMULA in cells):
            yield number, cells


def _visible(value: object) -> object:
    return value.replace("\u200b", "") if isinstance(value, str) else value


def _choose_sheet(
    samples: dict[str, list[Record]], hidden: set[str], wanted: str | None, path: Path, reading: Reading
) -> str:
    if wanted is not None:
        for title in (title for title in samples if title.casefold() == wanted.casefold()):
            return title
        raise InputError(f"{path}: no sheet is called {quoted(wanted)}. {suggestion(wanted, samples)}")

    def is_table(title: str) -> bool:
        return sum(sum(map(bool, cells)) > 1 for _, cells in samples[title]) > 1

    filled = sorted(filter(samples.get, samples), key=lambda title: (not is_table(title), title in hidden))
    if not filled:
        raise InputError(f"{path}: {NO_ROWS}")
    title, *others = filled
    if others:
        remarks = reading.doubts if is_table(others[0]) else reading.notes
        remarks.append(
            f"the sheet {quoted(title)} was read, and not {', '.join(map(quoted, others))}. "
            f"Choose with {option('sheet', others[0])}"
        )
    return title

"""Turns any table of the report into the CSV and the LaTeX that its buttons copy."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace

from arssn_bench.files import slug
from arssn_bench.reporting.pages.escaping import csv_text, render
from arssn_bench.reporting.pages.tables import Table

# What a printed page holds in small print. A table of numbers may shrink to fit, and a table of words wraps.
_NUMBERS_CHARACTERS, _WORDS_CHARACTERS, _WORDS_LINES = 110, 80, 50
_CAPTION_CHARACTERS = 55  # of a caption's larger print, which take as much room as one of those lines
_GAP = 2  # characters between two columns


def copies(table: Table, title: str = "") -> dict[str, str]:
    """Return a table as text in each format. `title` is the caption, if the table's own title won't do."""
    table = replace(table, title=(title or table.title).removesuffix("."))
    rows = [[cell.replace("\N{NO-BREAK SPACE}", " ") for cell in row] for row in table.rows]
    return {"CSV": csv_text([table.full_headers, *rows], "\n"), "LaTeX": _latex(_with_plain_marks(table))}


def _with_plain_marks(table: Table) -> Table:
    """Replace the tick and the cross by signs that LaTeX has without a package."""

    def plain(text: str) -> str:
        return type(text)(text.replace("✓", "√").replace("✗", "×"))

    return replace(table, rows=[list(map(plain, row)) for row in table.rows], notes=list(map(plain, table.notes)))


def _latex(table: Table) -> str:
    label = f"tab:{slug(table.title)}"
    if table.groups:
        # The report's captions are long, and leave room on the page for only one part of a table.
        floats = [[part] for page in table.on_pages(_NUMBERS_CHARACTERS) for part in page]
        return render("table.tex", floats=floats, label=label)
    columns = list(zip(table.headers, *table.rows, strict=True))
    widths = _wrapped_widths(columns)
    wraps = any(len(cell) + _GAP > width for cells, width in zip(columns, widths, strict=True) for cell in cells)
    shares = [math.floor(1000 * width / sum(widths)) / 1000 for width in widths] if wraps else None
    return render("words.tex", table=table, pages=_rows_by_page(table, widths), shares=shares, label=label)


def _rows_by_page(table: Table, widths: Sequence[float]) -> list[list[Sequence[str]]]:
    """Divide the rows among printed pages, by the lines that they take in columns of these widths."""
    squeeze = min(1, _WORDS_CHARACTERS / sum(widths))
    rooms = [max(1, int(squeeze * width) - _GAP) for width in widths]

    def lines(row: Sequence[str]) -> int:
        return max(1, *(len(textwrap.wrap(cell, room)) for cell, room in zip(row, rooms, strict=True)))

    pages: list[list[Sequence[str]]] = [[]]
    used = lines(table.headers) + len(" ".join([table.title, *table.notes])) // _CAPTION_CHARACTERS
    for row in table.rows:
        if pages[-1] and used + lines(row) > _WORDS_LINES:
            pages.append([])
            used = lines(table.headers)
        pages[-1].append(row)
        used += lines(row)
    return pages


def _wrapped_widths(columns: Sequence[Sequence[str]]) -> list[float]:
    """Return each column's width in characters: its longest word, and a share of the room that the page has left."""
    whole = [max(map(len, cells)) + _GAP for cells in columns]
    least = [max(map(len, " ".join(cells).split()), default=0) + _GAP for cells in columns]
    if sum(whole) <= _WORDS_CHARACTERS or whole == least:
        return list(whole)
    stretch = max(0, _WORDS_CHARACTERS - sum(least)) / (sum(whole) - sum(least))
    return [low + stretch * (high - low) for low, high in zip(least, whole, strict=True)]

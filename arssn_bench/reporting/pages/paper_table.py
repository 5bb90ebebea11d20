"""What `arssn-bench table` prints: one table of costs, to put into a paper."""

import logging
from typing import Any

from arssn_bench.errors import InputError
from arssn_bench.reporting.analysis.wording import target_text
from arssn_bench.reporting.pages.escaping import csv_text, render
from arssn_bench.reporting.pages.latex_text import unprintable
from arssn_bench.reporting.pages.tables import cost_table
from arssn_bench.reporting.plots.options import BEST_SIZE, figure_options, selected
from arssn_bench.results.reading import Folders, folder_list, read_results

_logger = logging.getLogger("arssn_bench")

# This many characters fit across a page in small print, once the table has shrunk a little.
_PAGE_CHARACTERS = 110


def cost_table_text(
    folders: Folders, by: str = "seconds", file_format: str = "tex", *, target: float | None = None, **selection: Any
) -> str:
    """Return the table of each solver's cost to reach the target on each problem, as tex, md or csv text.

    `by` is the unit of cost: seconds, passes or iterations. `target` is an error F(x) − F* to use in place of the one
    at which the runs stopped, and may not be smaller.
    """
    measure = "iteration" if by == "iterations" else by
    options = figure_options(selection | {"x": measure})
    if not (found := selected(read_results(*folder_list(folders)), options, target=target)):
        raise InputError("There are no runs to put in a table yet.")
    table = cost_table(found, measure, at_best_sizes=BEST_SIZE in options.sample_sizes)
    if file_format == "md":
        return render("table.md", table=table, titled=True)
    if file_format == "tex":
        if lost := unprintable(" ".join([table.title, *table.full_headers, *(row[0] for row in table.rows)])):
            _logger.warning("pdflatex can't print %s, so the table gives such a character as its code", " ".join(lost))
        label = f"tab:{by}-{target_text(target)}" if target else f"tab:{by}"
        return render("table.tex", floats=table.on_pages(_PAGE_CHARACTERS), label=label)
    _logger.warning("for the caption: %s. %s", table.title, " ".join(table.notes))
    return csv_text([table.full_headers, *table.rows], "\n")

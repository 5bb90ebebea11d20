"""Figures, tables and verdicts, made from results folders and nothing else."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from arssn_bench.reporting.pages.paper_table import cost_table_text
    from arssn_bench.reporting.pages.report import write_report
    from arssn_bench.reporting.pages.terminal_table import closing_table, closing_tally
    from arssn_bench.reporting.plots.figures import draw_figures

__all__ = ["closing_table", "closing_tally", "cost_table_text", "draw_figures", "write_report"]

# Imported on first use, so that the closing table does not load Matplotlib.
_MODULES = {
    "closing_table": "pages.terminal_table",
    "closing_tally": "pages.terminal_table",
    "cost_table_text": "pages.paper_table",
    "draw_figures": "plots.figures",
    "write_report": "pages.report",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

"""What `arssn-bench report` writes, and what `arssn-bench table` prints."""

import base64
import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from markdown_it import MarkdownIt
from matplotlib.figure import Figure

from arssn_bench.errors import InputError
from arssn_bench.files import shipped, write_text
from arssn_bench.reporting.analysis import notes
from arssn_bench.reporting.analysis.curves import curves_of, instances
from arssn_bench.reporting.analysis.ranking import profiles, standings
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.agreement import agreement_rows, agreements
from arssn_bench.reporting.claims.eligibility import main_and_refereed
from arssn_bench.reporting.claims.panels import start_warnings
from arssn_bench.reporting.claims.thresholds import DEFINITIONS
from arssn_bench.reporting.claims.verdicts import claims_rows, judge
from arssn_bench.reporting.pages import answers, interactive, tables
from arssn_bench.reporting.pages.agreement_table import agreement_table
from arssn_bench.reporting.pages.escaping import csv_text, render
from arssn_bench.reporting.plots import style
from arssn_bench.reporting.plots.ablations import ablation_figures
from arssn_bench.reporting.plots.charts import Chart, charts
from arssn_bench.reporting.plots.options import AXES, BEST_SIZE, FigureOptions, figure_options, selected
from arssn_bench.reporting.plots.profile import draw_profile
from arssn_bench.results import layout
from arssn_bench.results.reading import Folders, folder_list, read_results

_logger = logging.getLogger("arssn_bench")

# What a page holds across in small print. The table for a paper may shrink to fit, and the report's may not.
_PAPER_CHARACTERS, _REPORT_CHARACTERS = 110, 90


def cost_table_text(folders: Folders, by: str = "seconds", file_format: str = "tex", **selection: Any) -> str:
    """Return the table of each solver's cost to reach the target on each problem, as tex, md or csv text.

    `by` is the unit of cost: seconds, passes or iterations.
    """
    measure = "iteration" if by == "iterations" else by
    options = figure_options(selection | {"x": measure})
    if not (found := selected(read_results(*folder_list(folders)), options)):
        raise InputError("There are no runs to put in a table yet.")
    table = tables.cost_table(found, measure, at_best_sizes=BEST_SIZE in options.sample_sizes)
    if file_format == "md":
        return render("table.md", table=table, titled=True)
    if file_format == "tex":
        return render("table.tex", floats=table.on_pages(_PAPER_CHARACTERS), label=f"tab:{by}")
    _logger.warning("for the caption: %s. %s", table.title, " ".join(table.notes))
    return csv_text([table.full_headers, *table.rows], "\n")


def write_report(folders: Folders) -> list[Path]:
    """Judge the paper's claims, write the report into the first folder, and return its files."""
    paths = folder_list(folders)
    results = read_results(*paths)
    found = instances(results)
    main, refereed = main_and_refereed(paths, found)
    findings, races = judge(main, refereed), standings(paper.figures_first(found))
    agreed = agreements(main)
    datasets = list(dict.fromkeys(finding.dataset for finding in findings))
    # In the grid's order. A referee's runs would crowd the paper's figures, so they are shown after them.
    shown = sorted(charts(main), key=lambda chart: datasets.index(chart.datasets[0]))
    shown += [replace(chart, refereed=True) for chart in charts(refereed)]
    with style.paper_style():
        ablations = {chart: {name: _data_url(figure) for name, figure in ablation_figures(chart)} for chart in shown}
        ranked = [(tables.profile_table(one), _data_url(draw_profile(one, FigureOptions()))) for one in profiles(found)]
    departures = (
        shipped("docs/departures.md").read_text(encoding="utf-8").split("\n\n", 1)[1].replace("\n## ", "\n### ")
    )
    as_html = MarkdownIt("commonmark", {"html": False}).enable("table").render(departures)
    merged = charts(found)
    printed = [table for chart in merged for table in tables.time_tables(chart)]
    printed += filter(None, map(tables.plateau_table, merged))
    floats = [[part] for table in printed for page in table.on_pages(_REPORT_CHARACTERS) for part in page]

    content = {
        "paper": paper,
        "tables": tables,
        "interactive": interactive,
        "sources": ", ".join(path.resolve().name for path in paths),
        "results": results,
        "timing_notes": " ".join(notes.timing_notes(curves_of(found))),
        "about_the_paper": answers.is_about_the_paper(results, found, findings),
        "start_warnings": list(start_warnings(found)),
        "variant_warning": answers.variant_warning(findings),
        "agreement": agreement_table(agreed),
        "columns": answers.grid_columns(findings),
        "claim_answers": answers.claim_answers(findings),
        "datasets": datasets,
        "verdicts": answers.claims_grid(findings),
        "beside": answers.claims_grid(findings, beside=True),
        "grid_notes": " ".join(answers.grid_notes(findings)),
        "definitions": DEFINITIONS,
        "race_answers": answers.race_answers(races, found) + answers.variant_in_races(races),
        "winners": tables.winners_table(races),
        "charts": shown,
        "ablations": ablations,
    }
    # Everything is made before anything is written, so that a damaged trace leaves the last report whole.
    texts = {
        "report.html": render("report.html", **content, axes=AXES, profiles=ranked, departures=as_html),
        "report.md": render("report.md", **content, departures=departures, figure_link=partial(_figure_link, paths)),
        "claims.csv": csv_text(claims_rows(findings)),
        "table.tex": render("table.tex", floats=floats, label=""),
        "agreement.csv": csv_text(agreement_rows(agreed)),
    }
    for name, text in texts.items():
        write_text(paths[0] / name, text)
    return [paths[0] / name for name in texts]


def _data_url(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(style.render(figure, "svg")).decode()


def _figure_link(folders: Sequence[Path], chart: Chart, name: str) -> str | None:
    """Return the link from report.md to a figure's PNG or SVG file, or None if there is no such file.

    Only the report's own folder and those beside it are searched, so that the relative link survives a move.
    """
    home = folders[0].resolve()
    # Two folders may each have a figure of this name, and the referee's is not the first one's.
    sources = {run.folder for curve in chart.curves for run in curve.runs}
    likeliest = sorted(reversed(folders) if chart.refereed else folders, key=lambda folder: folder not in sources)
    for folder in map(Path.resolve, likeliest):
        for file_name in (f"{name}.png", f"{name}.svg"):
            if folder.parent == home.parent and (folder / layout.FIGURES / file_name).is_file():
                return quote(("" if folder == home else f"../{folder.name}/") + f"{layout.FIGURES}/{file_name}")
    return None

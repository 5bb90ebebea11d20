"""What `arssn-bench report` writes."""

import base64
from dataclasses import replace
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from arssn_bench.files import write_text
from arssn_bench.reporting.analysis import notes
from arssn_bench.reporting.analysis.curves import curves_of, instances
from arssn_bench.reporting.analysis.ranking import profiles, standings
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.agreement import agreement_rows, agreements
from arssn_bench.reporting.claims.eligibility import main_and_refereed
from arssn_bench.reporting.claims.panels import start_warnings
from arssn_bench.reporting.claims.scope import is_about_the_paper, variant_warning
from arssn_bench.reporting.claims.thresholds import DEFINITIONS
from arssn_bench.reporting.claims.verdicts import claims_rows, judge
from arssn_bench.reporting.pages import (
    answers,
    comparisons,
    copying,
    departures,
    glossary,
    interactive,
    links,
    one_seed,
    tables,
)
from arssn_bench.reporting.pages.agreement_table import agreement_table
from arssn_bench.reporting.pages.escaping import csv_text, render
from arssn_bench.reporting.pages.font import embedded_font
from arssn_bench.reporting.plots import style
from arssn_bench.reporting.plots.ablations import ablation_figures
from arssn_bench.reporting.plots.charts import Chart, charts
from arssn_bench.reporting.plots.options import AXES, FigureOptions
from arssn_bench.reporting.plots.profile import draw_profile
from arssn_bench.results.reading import Folders, folder_list, read_results

# What a page holds across in small print. Unlike the table for a paper, those in table.tex may not shrink to fit.
_REPORT_CHARACTERS = 90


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
        ablations = {chart: {name: _picture(figure) for name, figure in ablation_figures(chart)} for chart in shown}
        ranked = [
            (
                one_seed.in_profile(tables.profile_table(one), one.instances),
                _picture(draw_profile(one, FigureOptions())),
            )
            for one in profiles(found)
        ]
    drawn = {chart: interactive.chart_data(chart) for chart in shown}
    about_the_paper = is_about_the_paper(results, found, findings)
    printed = [table for make in (_time_tables, _plateau_tables) for chart in charts(found) for table in make(chart)]
    floats = [[part] for table in printed for page in table.on_pages(_REPORT_CHARACTERS) for part in page]

    content = {
        "paper": paper,
        "tables": tables,
        "answers": answers,
        "sources": ", ".join(path.resolve().name for path in paths),
        "results": results,
        "timing_notes": " ".join(notes.timing_notes(curves_of(found))),
        "about_the_paper": about_the_paper,
        "target": glossary.targets_text(found),
        "methods": glossary.methods(curves_of(found)),
        "terms": glossary.terms(found, refereed=bool(refereed)),
        "start_warnings": list(start_warnings(found)),
        "variant_warning": variant_warning(findings),
        "agreement": agreement_table(agreed),
        "columns": answers.grid_columns(findings),
        "claim_answers": answers.claim_answers(findings),
        "datasets": datasets,
        "verdicts": answers.claims_grid(findings),
        "beside": answers.claims_grid(findings, beside=True),
        "grid_notes": " ".join(answers.grid_notes(findings)),
        "definitions": DEFINITIONS,
        "race_answers": answers.race_answers(races, found) + answers.variant_in_races(races),
        "winners": one_seed.in_winners(tables.winners_table(races), races),
        "charts": shown,
        "ablations": ablations,
        "times": {chart: _time_tables(chart) for chart in shown},
        "plateaus": {chart: _plateau_tables(chart) for chart in shown},
        "data_files": links.data_files(paths, about_the_paper=about_the_paper),
    }
    in_html = {
        "axes": AXES,
        "address": interactive.address,
        "copies": copying.copies,
        "place_of": partial(comparisons.place_of, charts=shown),
        "glossary": glossary,
        "findings": findings,
        "judged": comparisons.judged_tables(findings if about_the_paper else [], shown),
        "drawn": drawn,
        "font": embedded_font(text for data in drawn.values() for text in interactive.texts_of(data)),
        "profiles": ranked,
        "departures": departures.as_blocks(),
        "figure_files": links.figure_files(paths),
    }
    in_markdown = {"departures": departures.as_markdown(), "figure_link": partial(links.figure_link, paths)}
    # Everything is made before anything is written, so that a damaged trace leaves the last report whole.
    texts = {
        "report.html": render("report.html", **content, **in_html),
        "report.md": render("report.md", **content, **in_markdown),
        "claims.csv": csv_text(claims_rows(findings)),
        "table.tex": render("table.tex", floats=floats, label=""),
        "agreement.csv": csv_text(agreement_rows(agreed)),
    }
    for name, text in texts.items():
        write_text(paths[0] / name, text)
    return [paths[0] / name for name in texts]


def _time_tables(chart: Chart) -> list[tables.Table]:
    return [one_seed.in_times(table, chart.instances) for table in tables.time_tables(chart)]


def _plateau_tables(chart: Chart) -> list[tables.Table]:
    return [one_seed.in_times(table, chart.instances)] if (table := tables.plateau_table(chart)) else []


def _picture(figure: Figure) -> dict[str, str]:
    """Return a figure as a data URL in each format in which the page saves it."""
    kinds = {"svg": "image/svg+xml", "pdf": "application/pdf"}
    return {
        ending: f"data:{kind};base64,{base64.b64encode(style.render(figure, ending)).decode()}"
        for ending, kind in kinds.items()
    }

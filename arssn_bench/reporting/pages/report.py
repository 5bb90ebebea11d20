"""Writes the report: report.html, report.md, claims.csv and table.tex."""

import base64
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote

from markdown_it import MarkdownIt
from matplotlib.figure import Figure

from arssn_bench.files import write_text
from arssn_bench.reporting.analysis import notes
from arssn_bench.reporting.analysis.curves import instances
from arssn_bench.reporting.analysis.ranking import profiles, standings
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.thresholds import DEFINITIONS
from arssn_bench.reporting.claims.variations import main_and_refereed
from arssn_bench.reporting.claims.verdicts import claims_csv, judge
from arssn_bench.reporting.pages import answers, tables
from arssn_bench.reporting.pages.escaping import render
from arssn_bench.reporting.pages.grid import claims_grid
from arssn_bench.reporting.pages.interactive import chart_data, heights
from arssn_bench.reporting.plots import style
from arssn_bench.reporting.plots.ablations import ablation_figures
from arssn_bench.reporting.plots.charts import Chart, charts
from arssn_bench.reporting.plots.options import AXES, FigureOptions
from arssn_bench.reporting.plots.profile import draw_profile
from arssn_bench.results import layout
from arssn_bench.results.reading import Folders, folder_list, read_results


def write_report(folders: Folders) -> list[Path]:
    """Judge the paper's claims, write the report into the first folder, and return its files."""
    paths = folder_list(folders)
    results = read_results(*paths)
    found = instances(results)
    main, refereed = main_and_refereed(paths, found)
    findings, races = judge(main, refereed), standings(paper.figures_first(found))
    about_the_paper = answers.is_about_the_paper(results, found, findings)
    all_charts, all_profiles = charts(found), profiles(found)
    # A referee's runs would crowd the paper's figures, so they are shown after them.
    shown = [*charts(main), *(replace(chart, refereed=True) for chart in charts(refereed))]
    with style.paper_style():
        ablations = {chart: {name: _data_url(figure) for name, figure in ablation_figures(chart)} for chart in shown}
        profile_images = [_data_url(draw_profile(profile, FigureOptions())) for profile in all_profiles]
    departures = files(__package__).joinpath("departures.md").read_text(encoding="utf-8")

    content = {
        "sources": [path.resolve().name for path in paths],
        "runs": len(results.summary),
        "role": paper.role,
        "introduction": paper.INTRODUCTION,
        "about_the_paper": about_the_paper,
        "question": "Do the paper’s claims hold?" if about_the_paper else "Which solver is fastest?",
        "claim_answers": answers.claim_answers(findings),
        "race_answers": answers.race_answers(races, found),
        "grid": claims_grid(findings),
        "winners": tables.winners_table(races),
        "definitions": DEFINITIONS,
        "timing_notes": notes.timing_notes([curve for instance in found for curve in instance.curves]),
        "axes": AXES,
        "charts": shown,
        "ablations": ablations,
        "time_tables": [table for chart in all_charts for table in tables.time_tables(chart)],
        "plateau_tables": list(filter(None, map(tables.plateau_table, all_charts))),
        "profiles": list(zip(map(tables.profile_table, all_profiles), profile_images, strict=True)),
        "parameter_tables": [tables.parameter_table(chart) for chart in all_charts],
        "machines": tables.machine_table(results),
        "data": tables.data_table(found),
        "departures": departures,
    }
    # Everything is made before anything is written, so that a damaged trace leaves the last report whole.
    texts = {
        "report.html": render(
            "report.html",
            content,
            chart_data=chart_data,
            heights=heights,
            dataset_title=paper.dataset_title,
            departures_html=MarkdownIt("commonmark", {"html": False}).enable("table").render(departures),
        ),
        "report.md": render("report.md", content, figure_link=partial(_figure_link, paths)),
        "claims.csv": claims_csv(findings),
        "table.tex": render("table.tex", content),
    }
    for name, text in texts.items():
        write_text(paths[0] / name, text)
    return [paths[0] / name for name in texts]


def _data_url(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(style.render(figure, "svg")).decode()


def _figure_link(folders: Sequence[Path], chart: Chart, name: str) -> str | None:
    """Where report.md finds a figure: in its own folder or in one beside it, so that the link survives a move."""
    home = folders[0].resolve()
    # Two folders may each have a figure of this name, and the referee's is not the first one's.
    sources = {run.folder for curve in chart.curves for run in curve.runs}
    likeliest = sorted(reversed(folders) if chart.refereed else folders, key=lambda folder: folder not in sources)
    for folder in map(Path.resolve, likeliest):
        for file_name in (f"{name}.png", f"{name}.svg"):
            if folder.parent == home.parent and (folder / layout.FIGURES / file_name).is_file():
                return quote(("" if folder == home else f"../{folder.name}/") + f"{layout.FIGURES}/{file_name}")
    return None

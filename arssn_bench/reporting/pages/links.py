"""Finds the files that a report can link to.

Only the report's own folder and those beside it are searched, so that the relative links survive a move.
"""

from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from arssn_bench.reporting.plots.charts import Chart
from arssn_bench.results import layout

_ON_THE_PAPER = {
    "agreement.csv": "the authors' ratios beside ours, as plain numbers",
    "claims.csv": "each verdict with its evidence",
}
_WRITTEN = {"table.tex": "the tables of times in LaTeX", "report.md": "the text of this page in Markdown"}
_STORED = {
    layout.SUMMARY: "a row for each run, with its parameters and its result",
    layout.MANIFEST: "the config, the machines and the versions of the software",
}
_FIGURE_FORMATS = ("png", "svg", "pdf")  # a figure is linked in the first of these that it has


def _reachable(folders: Sequence[Path]) -> dict[Path, str]:
    """Return the start of a link into each folder that is the first one or lies beside it."""
    home = folders[0].resolve()
    near = [folder for folder in folders if folder.resolve().parent == home.parent]
    return {folder: "" if folder.resolve() == home else f"../{folder.resolve().name}/" for folder in near}


def data_files(folders: Sequence[Path], *, about_the_paper: bool) -> dict[str, str]:
    """Return what each file of the report and of the results holds, by its path from the report."""
    found = (_ON_THE_PAPER if about_the_paper else {}) | _WRITTEN
    for folder, start in _reachable(folders).items():
        found |= {start + name: content for name, content in _STORED.items() if (folder / name).is_file()}
    return found


def figure_files(folders: Sequence[Path]) -> list[str]:
    """List one file of each figure that has been drawn, by its path from the report."""
    found: dict[str, str] = {}
    for folder, start in _reachable(folders).items():
        for ending in _FIGURE_FORMATS:
            for path in (folder / layout.FIGURES).glob(f"[!.]*.{ending}"):
                found.setdefault(start + path.stem, f"{start}{layout.FIGURES}/{path.name}")
    return sorted(found.values(), key=lambda path: (path.startswith("../"), path))


def figure_link(folders: Sequence[Path], chart: Chart, name: str) -> str | None:
    """Return the link from report.md to a figure's PNG or SVG file, or None if there is no such file."""
    # Two folders may each have a figure of this name, and the referee's is not the first one's.
    sources, starts = {run.folder for curve in chart.curves for run in curve.runs}, _reachable(folders)
    for folder in sorted(reversed(starts) if chart.refereed else starts, key=lambda folder: folder not in sources):
        for file_name in (f"{name}.png", f"{name}.svg"):
            if (folder / layout.FIGURES / file_name).is_file():
                return quote(f"{starts[folder]}{layout.FIGURES}/{file_name}")
    return None

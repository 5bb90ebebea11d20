"""Draws all the figures of some results folders into files, or returns one figure to a Python program."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from arssn_bench.errors import BenchError, InputError, suggestion
from arssn_bench.files import IN_USE, FileInUse, replacing
from arssn_bench.reporting.analysis.bands import SUBOPTIMALITY
from arssn_bench.reporting.analysis.curves import Instance, grouped
from arssn_bench.reporting.analysis.ranking import Profile, profiles
from arssn_bench.reporting.analysis.wording import listed
from arssn_bench.reporting.plots import style
from arssn_bench.reporting.plots.ablations import ablation_figures
from arssn_bench.reporting.plots.authors import is_authors
from arssn_bench.reporting.plots.beside_paper import BesidePaper, beside_paper
from arssn_bench.reporting.plots.charts import Chart, charts, objective_slug
from arssn_bench.reporting.plots.convergence import draw_chart
from arssn_bench.reporting.plots.options import FigureOptions, figure_options, selected
from arssn_bench.reporting.plots.profile import draw_profile
from arssn_bench.reporting.plots.sheet import Sheet
from arssn_bench.results import journal, layout
from arssn_bench.results.outdated import record_figures
from arssn_bench.results.reading import Folder, Folders, Results, folder_list, read_results

_logger = logging.getLogger("arssn_bench")

# Any name but the curves' own, which a folder would then hide.
_JOURNAL_FIGURES = Path("results", f"{journal.NAME}-figures")


def plot(results: Results | Folders, *, sweep: str | Sequence[str] | None = None, **options: Any) -> Figure:
    """Return one Matplotlib figure of a results folder, of several, or of what `read_results` or `run` returned.

    No file is written. `options` are those of `arssn-bench figures`: problems, datasets, lambdas, l1, solvers,
    sample_sizes, labels, colors, x, y, profile, xlim, ylim, xscale, yscale, title, xlabel, ylabel, notes, width,
    height, columns and style. Several data sets share the figure. `sweep` names the swept parameter, or parameters,
    whose curves to show.

    `beside_paper=True` draws the authors' panels above these runs. Where a data set stands for two of the paper's, give
    the name of one. The results "jmlr" are the authors' curves alone: figures 2 to 7, unless ridge is asked for.
    """
    chosen = figure_options(options)
    found = selected(results if isinstance(results, Results) else read_results(*folder_list(results)), chosen)
    if not found:
        raise InputError("There are no runs to draw yet.")
    if all(map(is_authors, found)):
        found = [one for one in found if one.objective == found[-1].objective]  # figure 1 comes first
    if len(problems := dict.fromkeys(one.objective.name for one in found)) > 1:
        raise InputError(f"A figure shows one problem. Choose {listed(problems, 'or')} with `problems`.")
    with style.paper_style(chosen.style):
        if chosen.profile:
            figure = draw_profile(_profiles(found, chosen)[0], chosen)
        elif chosen.beside_paper:
            figure = draw_chart(_only(beside_paper(found, chosen)), chosen)
        else:
            figure = draw_chart(_with_sweep(_charts(found, chosen, combined=True), sweep), chosen)
    _tell_notes("the figure", figure)
    return figure


def draw_figures(
    folders: Folders,
    *,
    formats: Sequence[str] = ("pdf", "png"),
    out: Folder | None = None,
    combined: bool = False,
    strict: bool = False,
    **options: Any,
) -> list[Path]:
    """Draw the figures of results folders into `out`, by default the first's figures/, and return the files written.

    The authors' curves have no results folder, so when drawn alone they go to results/jmlr-figures/. With `strict`,
    asking for a solver, data set or other selection that no run has raises `InputError`.

    A file that another program has open does not keep the others from being written. It is named afterwards, in a
    `BenchError` with `strict`, and otherwise in a warning.
    """
    chosen = figure_options(options)
    formats = list(dict.fromkeys([formats] if isinstance(formats, str) else formats))
    if unknown := [one for one in formats if one not in style.FORMATS]:
        raise InputError(f"Unknown figure format '{unknown[0]}'. {suggestion(unknown[0], style.FORMATS)}")
    if combined and chosen.beside_paper:
        raise InputError("A figure beside the paper's shows one data set, so the sets can't be combined.")
    paths = folder_list(folders)
    home = None if out else next((path for path in paths if not journal.is_meant_by(path)), None)
    place = home / layout.FIGURES if home else out or _JOURNAL_FIGURES
    found = selected(read_results(*paths), chosen, strict)
    written, in_use = [], []
    with style.paper_style(chosen.style):
        for name, shown, figure in _named_figures(found, chosen, combined) if found else ():
            if home:
                ours = {one.dataset.name for one in shown if not is_authors(one)}
                record_figures(home, ours, [f"{name}.{it}" for it in formats])
            for file_format in formats:
                path = Path(place, f"{name}.{file_format}")
                try:
                    with replacing(path) as partial:
                        partial.write_bytes(style.render(figure, file_format))
                    written.append(path)
                except FileInUse:
                    in_use.append(f"{path} {IN_USE}.")
            _tell_notes(name, figure)
    if in_use:
        message = " ".join([*in_use, "Any other figures were drawn. Close it there, and run the same command again."])
        if strict:
            raise BenchError(message)
        _logger.warning("%s", message)
    return written


def _named_figures(
    found: Sequence[Instance], options: FigureOptions, combined: bool
) -> Iterator[tuple[str, Sequence[Instance], Sheet]]:
    """Yield each figure as its file name without a suffix, the instances that it shows, and the figure itself."""
    if options.profile:
        by_axis = "" if options.x in (None, "seconds") else f"-by-{options.x}"
        for objective, group in grouped(_profiles(found, options), lambda one: one.instances[0].objective).items():
            for number, profile in enumerate(group, start=1):
                name = f"profile-{objective_slug(objective)}{f'-{number}' if number > 1 else ''}{by_axis}"
                yield name, profile.instances, draw_profile(profile, options)
        return
    for chart in beside_paper(found, options) if options.beside_paper else _charts(found, options, combined):
        yield chart.file_name(options.x or chart.default_axis, options.y), chart.instances, draw_chart(chart, options)
        if options.y == SUBOPTIMALITY and len(chart.datasets) == 1:
            for name, figure in ablation_figures(chart, options.width, options.x):
                yield name, chart.instances, figure


def _charts(found: Sequence[Instance], options: FigureOptions, combined: bool) -> list[Chart]:
    """Return the charts whose traces have the column `options.y`. Warn of the others, and raise if no chart has it."""
    every = charts(found, combined=combined)
    if options.y == SUBOPTIMALITY:
        return every
    if not (having := [chart for chart in every if options.y in chart.columns]):
        known = {column for chart in every for column in chart.columns} or {SUBOPTIMALITY}
        hint = "" if known - set(layout.TRACE_COLUMNS) else " Metrics are recorded for a data set that has `test:`."
        raise InputError(f"No trace has the column '{options.y}'. {suggestion(options.y, known)}{hint}")
    for chart in every:
        if chart not in having:
            _logger.warning("%s is not drawn: its traces have no column '%s'", chart.name, options.y)
    return having


def _profiles(found: Sequence[Instance], options: FigureOptions) -> list[Profile]:
    if len(set(map(is_authors, found))) > 1:
        raise InputError("A profile would pool the authors' curves with other runs. Draw a profile of each.")
    if not (every := profiles(found, options.x or "seconds")):
        raise InputError("A profile needs two solvers or more that ran on the same two problems or more.")
    return every


def _only(candidates: Sequence[BesidePaper]) -> BesidePaper:
    if len(ours := dict.fromkeys(chart.datasets[0].title for chart in candidates)) > 1:
        raise InputError(
            f"A figure beside the paper's shows one data set. Choose {listed(ours, 'or')} with `datasets`."
        )
    if len(candidates) > 1:
        raise InputError(f"beside_paper: choose {listed((chart.paper_dataset for chart in candidates), 'or')}.")
    return candidates[0]


def _with_sweep(candidates: Sequence[Chart], sweep: str | Sequence[str] | None) -> Chart:
    wanted = {sweep} if isinstance(sweep, str) else set(sweep or ())
    for chart in candidates:
        if set(chart.swept) == wanted or (sweep is None and len(candidates) == 1):
            return chart
    if not (sweeps := [str(list(chart.swept)) for chart in candidates if chart.swept]):
        raise InputError("sweep: these runs sweep no parameter.")
    raise InputError(f"sweep: choose {listed(sweeps, 'or')}.")


def _tell_notes(name: str, figure: Sheet) -> None:
    """Log the notes that were left off a figure, for its caption, since they are still needed to read it fairly."""
    if figure.notes_left_off:
        _logger.warning("for the caption of %s: %s", name, figure.notes_left_off)

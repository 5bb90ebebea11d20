"""Draws a chart: a column of the traces against seconds, iterations or passes."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from arssn_bench.errors import InputError
from arssn_bench.reporting.analysis.bands import Band, Vector
from arssn_bench.reporting.analysis.curves import Curve
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.plots.charts import Chart, Panel
from arssn_bench.reporting.plots.options import AXES, FigureOptions
from arssn_bench.reporting.plots.palette import CROSS, GREY, Key, Line
from arssn_bench.reporting.plots.scales import column_label, wants_log_x
from arssn_bench.reporting.plots.sheet import Sheet, panels_across, sheet
from arssn_bench.reporting.plots.style import plain

_MANY_CURVES = 8  # more than this get taller panels and fainter bands
_VERY_MANY_CURVES = 12  # more than this get the width of a page, unless the user chose one
_MOST_COLUMNS = 3


def draw_chart(chart: Chart, options: FigureOptions) -> Sheet:
    measure, column = options.x or chart.default_axis, options.y
    title = chart.title if options.title is None else options.title
    notes = paper.data_notes(chart.datasets) if title != chart.title or len(chart.datasets) > 1 else []
    notes += chart.notes(measure, column)
    chart = chart.as_drawn()
    rows = chart.rows() if chart.row_titles else _wrapped(chart.rows(), options)
    columns = max(map(len, rows))
    if chart.row_titles and options.width and columns > panels_across(options.width):
        raise InputError(
            f"width: {options.width:.3g} inches leave no room for {columns} panels side by side. Take the width of a "
            "page, or choose one λ or |S|."
        )
    key = Key(chart.drawn_curves, shows_sizes=not chart.swept)
    bands = {panel: panel.bands(measure, column) for row in rows for panel in row}
    log_x = options.xscale == "log" if options.xscale else wants_log_x(found.values() for found in bands.values())
    every_band = [band for found in bands.values() for band in found.values()]
    heights = chart.y_span(every_band, column, options.yscale == "log" if options.yscale else None)
    heights = heights.within(options.ylim, "ylim")
    widths, landmarks = chart.x_spans(bands, log_x), chart.landmarks(bands)

    drawn = [curve for curve in chart.drawn_curves if any(curve in found for found in bands.values())]
    diverged = {"diverged": CROSS | {"color": GREY}} if any(curve.count("diverged") for curve in drawn) else {}
    most = max(map(len, bands.values()))
    crowded = most > _MANY_CURVES
    width, height = options.width, 2.2 if crowded else None
    if most > _VERY_MANY_CURVES and not width:
        width, height = max(7.2, 2.4 * columns), 3.0
    figure, all_axes = sheet(
        title,
        rows=len(rows),
        columns=columns,
        row_titles=chart.row_titles,
        legend=key.legend(drawn) | diverged,
        notes=key.notes + notes,
        shows_notes=options.notes,
        width=width,
        panel_height=options.height or height,
        share_y=True,
    )
    heights.set_on(all_axes[0], "y", through=rows[0][0].target(column) or 1.0)
    for position, axes in enumerate(all_axes):
        row, place = divmod(position, columns)
        if place >= len(rows[row]):
            axes.remove()
            continue
        panel = rows[row][place]
        x_label = _x_label(panel, measure, log_x) if options.xlabel is None else options.xlabel
        axes.set(title=plain(panel.title), xlabel=plain(x_label))
        if place == 0:
            axes.set_ylabel(plain(column_label(column) if options.ylabel is None else options.ylabel))
        widths[panel].within(options.xlim, "xlim").set_on(axes, "x")
        if not log_x:
            axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=measure == "iteration"))
        if target := panel.target(column):
            axes.axhline(target, zorder=1, color="#999999", linewidth=0.6)
        if panel in landmarks:
            axes.axvline(landmarks[panel], zorder=1, color=GREY, linewidth=0.7, linestyle=":")
        if not bands[panel]:
            axes.text(0.5, 0.5, "nothing to draw", transform=axes.transAxes, ha="center", color=GREY)
        for rank, (curve, band) in enumerate(bands[panel].items()):
            _draw_curve(axes, curve, band, key.look(curve).line, rank, 0.09 if crowded else 0.14)
    return figure


def _x_label(panel: Panel, measure: str, logarithmic: bool) -> str:
    machine = f" on {panel.machine}" if panel.machine and measure == "seconds" else ""
    return AXES[measure] + machine + " (log scale)" * logarithmic


def _wrapped(rows: Sequence[list[Panel]], options: FigureOptions) -> list[list[Panel]]:
    most = options.columns or (panels_across(options.width) if options.width else _MOST_COLUMNS)
    wrapped = []
    for row in rows:
        columns = options.columns or math.ceil(len(row) / math.ceil(len(row) / most))
        wrapped += [row[start : start + columns] for start in range(0, len(row), columns)]
    return wrapped


def _draw_curve(axes: Axes, curve: Curve, band: Band, line: Line, rank: int, opacity: float) -> None:
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()

    def drawable(values: Vector) -> Vector:
        """Clip values that are absurdly far above a linear axis, since a renderer drops a line to such a point."""
        return values if axes.get_yscale() == "log" else values.clip(max=top + 1e3 * (top - bottom))

    if len(curve.finished) > 1:
        shown = slice(int(band.x[0] <= 0 and axes.get_xscale() == "log"), band.known)
        low, high = drawable(band.low[shown]), drawable(band.high[shown])
        axes.fill_between(band.x[shown], low, high, color=line["color"], alpha=opacity, linewidth=0)
    marked = _marked_points(axes, band, rank)
    axes.plot(band.median_x, drawable(band.median), markevery=marked, label=curve.name, **line)
    for x, value in band.divergences:
        if x <= right:
            at = max(x, left), max(bottom, min(value, top))
            axes.plot(*at, color=line["color"], clip_on=False, zorder=4, **CROSS)


def _marked_points(axes: Axes, band: Band, rank: int) -> list[int]:
    """Return the indices of the points that get a marker: a few evenly along the visible line, and its end.

    `rank` staggers them, so that the markers of different curves don't coincide.
    """
    points = np.column_stack([band.median_x.clip(*axes.get_xlim()), band.median.clip(*axes.get_ylim())])
    on_panel = (axes.transData - axes.transAxes).transform(points)
    along = np.append(0, np.hypot(*np.diff(on_panel, axis=0).T).cumsum())
    spacing = max(0.3, along[-1] / 5)
    wanted = np.arange(spacing * (0.3 + 0.618 * rank % 1), along[-1] - spacing / 3, spacing)
    return sorted({*np.searchsorted(along, wanted).tolist(), len(along) - 1})

"""Draws the cost of reaching the target against a swept parameter."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle, pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from arssn_bench.reporting.analysis import notes
from arssn_bench.reporting.analysis.curves import Curve
from arssn_bench.reporting.analysis.effort import NEVER, UNKNOWN, effort, run_effort
from arssn_bench.reporting.analysis.grouping import grouped
from arssn_bench.reporting.analysis.sweeps import SYMBOLS, families, swept_value, swept_values
from arssn_bench.reporting.analysis.wording import error_text, value_text
from arssn_bench.reporting.plots import palette, style
from arssn_bench.reporting.plots.charts import Chart
from arssn_bench.reporting.plots.options import AXES
from arssn_bench.reporting.plots.sheet import Sheet, sheet

_BOUND: dict[str, Any] = {"marker": r"$\uparrow$", "markersize": 7, "markeredgewidth": 0.3, "linestyle": "none"}


def draw_sensitivity(chart: Chart, parameter: str, measures: Sequence[str], width: float | None) -> Sheet:
    found = families(chart.curves, parameter)
    looks = style.looks([replace(one.curves[0], label=one.label) for one in found])
    dashes = palette.dashes(curve for family in found for curve in family.curves)
    lines = [
        (replace(group[0], label=family.label), group)
        for family in found
        for _, group in sorted(grouped(family.curves, lambda curve: curve.sample_size or 0).items())
    ]
    # A point with no neighbour has no line to show its |S|, so the marker must.
    sizes = list(dashes)[1:]
    markers = dict(zip(sizes, cycle(palette.MARKERS))) if len(sizes) > 1 else {}
    line_looks = [
        replace(looks[line.label], marker=markers.get(line.size_text, looks[line.label].marker)) for line, _ in lines
    ]
    places = _places(swept_values(chart.curves, parameter), parameter)
    # Side by side, so that no mark hides another.
    gap = min((right - left for left, right in pairwise(places.values())), default=1.0)
    shifts = (np.arange(len(lines)) - (len(lines) - 1) / 2) * gap * min(0.12, 0.6 / len(lines))
    ticks = [style.plain(value_text(value)) for value in places]
    slanted = len(ticks) * max(map(len, ticks)) > 32

    legend: list[tuple[Artist, str]] = [
        (style.handle(look, dashes[line.size_text]), style.plain(line.name))
        for (line, _), look in zip(lines, line_looks, strict=True)
    ]
    for status, mark, meaning in (
        ("budget", _BOUND, "did not arrive: needs more"),
        ("diverged", style.CROSS, "diverged"),
    ):
        if any(curve.count(status) for family in found for curve in family.curves):
            legend.append((Line2D([], [], color=style.GREY, **mark), meaning))
    figure, all_axes = sheet(
        style.plain(chart.title),
        rows=len(chart.instances),
        columns=len(measures),
        legend=legend,
        notes=[style.plain(" ".join(_notes(chart) + notes.undercount_notes(chart.curves, measures[0])))],
        width=width,
        below_panel=0.035 * max(map(len, ticks)) if slanted else 0.0,
    )
    panels = [(instance, measure) for instance in chart.instances for measure in measures]
    for axes, (instance, measure) in zip(all_axes, panels, strict=True):
        tolerance = instance.tolerance()
        axes.set_title(style.plain(f"λ = {instance.lambda_text}: {AXES[measure]} to {error_text(tolerance)}"))
        axes.set_xlabel(style.plain(SYMBOLS.get(parameter, parameter)))
        slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        axes.set_xticks(list(places.values()), ticks, **slant)
        axes.set_xlim(min(places.values()) - gap / 2, max(places.values()) + gap / 2)
        _scale_y(axes, [curve for curve in instance.curves if curve.swept], tolerance, measure)
        for (line, curves), look, shift in zip(lines, line_looks, shifts, strict=True):
            points = [(swept_value(curve, parameter), curve) for curve in curves if curve in instance.curves]
            placed = [(places[value] + shift, isinstance(value, float), curve) for value, curve in points]
            placed.sort(key=lambda point: point[0])
            _draw_line(axes, placed, tolerance, measure, style.line_style(look, dashes[line.size_text]))
    return figure


def _places(values: Sequence[float | str], parameter: str) -> dict[float | str, float]:
    """A scale such as α is spaced by its logarithm. θ, which crowds towards 1, and words are spaced evenly."""
    if parameter != "momentum" and all(isinstance(value, float) and value > 0 for value in values):
        return {value: math.log10(float(value)) for value in values}
    return {value: float(position) for position, value in enumerate(values)}


def _scale_y(axes: Axes, curves: Sequence[Curve], tolerance: float, measure: str) -> None:
    amounts = [run_effort(run, tolerance, measure).low for curve in curves for run in curve.finished]
    amounts = [amount for amount in amounts if 0 < amount < math.inf] or [1.0]
    axes.set_yscale("log")
    axes.set_ylim(min(amounts) / 1.6, max(amounts) * 2)
    style.log_ticks(axes.yaxis)


def _draw_line(
    axes: Axes, points: Sequence[tuple[float, bool, Curve]], tolerance: float, measure: str, look: dict[str, Any]
) -> None:
    colour, top = look["color"], axes.get_ylim()[1]
    joined = []
    for x, numeric, curve in points:
        median = effort(curve, tolerance, measure).median
        y = median.low if median.is_finite else math.nan
        if numeric:
            joined.append((x, y))
        else:
            axes.plot(x, y, **{**look, "linestyle": "none"})
        seeds = [run_effort(run, tolerance, measure) for run in curve.finished]
        amounts = [seed for seed in seeds if seed not in (NEVER, UNKNOWN)]
        if len(seeds) > 1 and any(seed.is_finite for seed in amounts):
            ends = [min(seed.low for seed in amounts), top if NEVER in seeds else max(seed.low for seed in amounts)]
            axes.plot([x, x], ends, color=colour, linewidth=0.7, marker="_", markersize=3)
        if bounds := [seed.low for seed in amounts if not seed.is_finite]:
            bound = max(bounds) if median.is_finite or median == NEVER else median.low
            axes.plot(x, bound, **{**look, "linestyle": "none", "markerfacecolor": "white"})
            above = axes.transData + ScaledTranslation(0, 6 / 72, axes.figure.dpi_scale_trans)
            axes.plot(x, bound, color=colour, transform=above, **_BOUND)
        if NEVER in seeds:
            axes.plot(x, top, color=colour, clip_on=False, **style.CROSS)
    if joined:
        axes.plot(*zip(*joined, strict=True), **look)


def _notes(chart: Chart) -> list[str]:
    found = []
    if any(len(curve.finished) > 1 for curve in chart.curves):
        found.append(f"Points are medians and bars are ranges over {notes.seeds_text(chart.curves)}.")
    found += notes.mishap_note("Failed, and not drawn", "failed", chart.instances)
    return found + notes.timing_notes(chart.curves)

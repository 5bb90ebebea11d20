"""The figures that a sweep gets beside its curves: the cost of reaching the target at each swept value."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import cycle, pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.transforms import ScaledTranslation

from arssn_bench.files import slug
from arssn_bench.reporting.analysis import notes
from arssn_bench.reporting.analysis.curves import Curve, grouped, swept_value
from arssn_bench.reporting.analysis.effort import NEVER, UNKNOWN, effort, interval_text, run_effort
from arssn_bench.reporting.analysis.wording import assignments, error_text, listed, value_text
from arssn_bench.reporting.plots import palette
from arssn_bench.reporting.plots.charts import Chart
from arssn_bench.reporting.plots.options import AXES
from arssn_bench.reporting.plots.palette import CROSS, GREY, Line
from arssn_bench.reporting.plots.scales import Span
from arssn_bench.reporting.plots.sheet import Sheet, sheet
from arssn_bench.reporting.plots.style import plain

_SYMBOLS = {"momentum": "momentum θ", "alpha": "α", "gamma": "γ"}
_DARKEST_RATIO = 10
_KEY = (
    f"The best of each column is boxed, and cells darken up to {_DARKEST_RATIO} times its cost. "
    "Grey cells did not reach the target: > marks a bound."
)
_IN_CELL: dict[str, Any] = {"ha": "center", "va": "center_baseline", "fontsize": 6}
_BOUND: Line = {"marker": r"$\uparrow$", "markersize": 7, "markeredgewidth": 0.3, "linestyle": "none"}


def ablation_figures(chart: Chart, width: float | None = None, x: str | None = None) -> Iterator[tuple[str, Sheet]]:
    """Yield each figure after its file name. Beside the seconds it has iterations, or passes if `x` asks for them."""
    measures, by = (("passes", "seconds"), "-by-passes") if x == "passes" else (("iteration", "seconds"), "")
    if heatmap := _draw_heatmap(chart, measures, width):
        yield f"{chart.name}-heatmap{by}", heatmap
    for parameter in chart.swept:
        which = f"-{slug(parameter)}" if len(chart.swept) > 1 else ""
        yield f"{chart.name}-sensitivity{which}{by}", _draw_sensitivity(chart, parameter, measures, width)


def _families(curves: Iterable[Curve], parameter: str) -> dict[str, list[Curve]]:
    """Group, under a label, the curves that differ only in the swept parameter, in |S| and in λ."""
    found: dict[str, list[Curve]] = {}
    swept = (curve for curve in curves if parameter in curve.swept)
    for label, namesakes in grouped(swept, lambda curve: curve.unswept_label).items():
        by_rest = grouped(namesakes, lambda curve: json.dumps([curve.solver, _rest(curve, parameter)]))
        rests = [_rest(group[0], parameter) for group in by_rest.values()]
        for rest, group in zip(rests, by_rest.values(), strict=True):
            own = {key: value for key, value in rest.items() if any(other.get(key) != value for other in rests)}
            found.setdefault(f"{label} ({assignments(own)})" if own else label, []).extend(group)
    return found


def _swept_values(curves: Iterable[Curve], parameter: str) -> list[float | str]:
    """List the values that the parameter takes: numbers in order, and then words as the config lists them."""
    values = dict.fromkeys(swept_value(curve, parameter) for curve in curves if parameter in curve.swept)
    return [*sorted(v for v in values if isinstance(v, float)), *(v for v in values if isinstance(v, str))]


def _rest(curve: Curve, parameter: str) -> dict[str, object]:
    settings = curve.configured | curve.swept
    return {key: value for key, value in settings.items() if key != parameter}


def _is_counted(curve: Curve, measure: str) -> bool:
    """Return whether `measure` has all of a curve's work. If it does not, the curve would look cheaper than it was."""
    return curve.records(measure) and not curve.is_undercounted(measure)


def _measure_notes(curves: Sequence[Curve], measures: Sequence[str]) -> list[str]:
    found = [
        f"Not drawn by {AXES[measure]}, having no full count of them: {named}."
        for measure in measures
        if (named := listed(curve.unswept_label for curve in curves if not _is_counted(curve, measure)))
    ]
    if "passes" in measures:
        found += notes.passes_notes([curve for curve in curves if _is_counted(curve, "passes")])
    return found + notes.timing_notes(curves)


def _draw_heatmap(chart: Chart, measures: Sequence[str], width: float | None) -> Sheet | None:
    """Draw the cost at each momentum and |S|, or return None unless a solver with an |S| has its momentum swept."""
    found = _families((curve for curve in chart.curves if curve.sample_size), "momentum")
    grids = [
        (instance, label, curves)
        for instance in chart.instances
        for label, family in found.items()
        if (curves := [curve for curve in family if curve in instance.curves])
    ]
    if not grids:
        return None
    shown = [curve for _, _, curves in grids for curve in curves]
    remarks = [notes.median_note(shown), _KEY]
    if any(0 < curve.count("converged") < len(curve.runs) for curve in shown):
        remarks.append("† Only some seeds reached it.")
    figure, all_axes = sheet(
        chart.title,
        rows=len(grids),
        columns=len(measures),
        notes=remarks + _measure_notes(shown, measures),
        panel_height=max(1.75, 0.17 * len(_swept_values(shown, "momentum"))),
        above_panel=0.13,
        width=width,
    )
    panels = [(*grid, measure) for grid in grids for measure in measures]
    for axes, (instance, label, curves, measure) in zip(all_axes, panels, strict=True):
        tolerance = instance.tolerance()
        subject = plain(f"{label}, λ = {instance.strengths_text}")
        axes.set_title(f"{subject}\n{AXES[measure]} to {error_text(tolerance)}")
        _draw_grid(axes, curves, tolerance, measure)
        if measure == measures[0]:
            axes.set_ylabel(_SYMBOLS["momentum"])
        else:
            axes.tick_params(labelleft=False)
    return figure


def _draw_grid(axes: Axes, curves: Sequence[Curve], tolerance: float, measure: str) -> None:
    momenta = _swept_values(curves, "momentum")
    sizes = dict(sorted({curve.sample_size or 0: curve.size_text for curve in curves}.items()))
    axes.set_xticks(range(len(sizes)), [plain(text) for text in sizes.values()])
    axes.set_yticks(range(len(momenta)), [plain(value_text(value)) for value in momenta])
    axes.set(xlim=(-0.5, len(sizes) - 0.5), ylim=(-0.5, len(momenta) - 0.5), xlabel="|S|")
    axes.grid(False)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)

    for column, size in enumerate(sizes):
        efforts = {curve: effort(curve, tolerance, measure) for curve in curves if curve.sample_size == size}
        counted = [spent for curve, spent in efforts.items() if _is_counted(curve, measure)]
        best = min((one.median.high for one in counted), default=math.inf)
        for curve, spent in efforts.items():
            row = momenta.index(swept_value(curve, "momentum"))
            if not _is_counted(curve, measure):
                axes.text(column, row, "not counted", color=GREY, **_IN_CELL)
                continue
            darkness = 0.0
            fill: str | tuple[float, float, float, float] = "#F7F7F7" if spent.median == NEVER else "#DDDDDD"
            if spent.median.is_finite:
                darkness = min(1.0, math.log((spent.median.high or 1) / (best or 1), _DARKEST_RATIO))
                fill = colormaps["viridis_r"](darkness)
            corner = (column - 0.5, row - 0.5)
            axes.add_patch(Rectangle(corner, 1, 1, facecolor=fill, edgecolor="white", linewidth=0.8))
            if spent.median.is_finite and spent.median.high == best:
                axes.add_patch(Rectangle(corner, 1, 1, fill=False, linewidth=1.1, zorder=2, clip_on=False))
            text = interval_text(spent.median) if curve.finished else "failed"
            text += "†" if 0 < curve.count("converged") < len(curve.runs) else ""
            ink = "white" if darkness > 0.45 else "black"
            axes.text(column, row, text, color=ink, **_IN_CELL)


def _draw_sensitivity(chart: Chart, parameter: str, measures: Sequence[str], width: float | None) -> Sheet:
    found = _families(chart.curves, parameter)
    swept = [curve for family in found.values() for curve in family]
    looks = palette.styled_looks([replace(family[0], label=label) for label, family in found.items()])
    dashes = palette.dashes(swept)
    # A point with no neighbour has no line to show its |S|, so the marker must.
    sizes = list(dashes)[1:]
    markers = dict(zip(sizes, cycle(palette.MARKERS))) if len(sizes) > 1 else {}
    lines, legend = [], {}
    for label, family in found.items():
        for _, curves in sorted(grouped(family, lambda curve: curve.sample_size or 0).items()):
            size = curves[0].size_text
            line = replace(looks[label], marker=markers.get(size, looks[label].marker), dashes=dashes[size]).line
            lines.append((line, curves))
            legend[replace(curves[0], label=label).name] = line
    for status, mark, meaning in (("budget", _BOUND, "stopped: needs more"), ("diverged", CROSS, "diverged")):
        if any(curve.count(status) for curve in swept):
            legend[meaning] = mark | {"color": GREY}

    places = _places(_swept_values(chart.curves, parameter), parameter)
    # Side by side, so that no mark hides another.
    gap = min((right - left for left, right in pairwise(places.values())), default=1.0)
    shifts = (np.arange(len(lines)) - (len(lines) - 1) / 2) * gap * min(0.12, 0.6 / len(lines))
    ticks = [plain(value_text(value)) for value in places]
    slanted = len(ticks) * max(map(len, ticks)) > 32

    figure, all_axes = sheet(
        chart.title,
        rows=len(chart.instances),
        columns=len(measures),
        legend=legend,
        notes=notes.scatter_notes(swept, "Points", "bars")
        + notes.mishap_note("Failed, and not drawn", "failed", chart.instances)
        + _measure_notes(swept, measures),
        width=width,
        below_panel=0.035 * max(map(len, ticks)) if slanted else 0.0,
    )
    panels = [(instance, measure) for instance in chart.instances for measure in measures]
    for axes, (instance, measure) in zip(all_axes, panels, strict=True):
        tolerance = instance.tolerance()
        axes.set_title(plain(f"λ = {instance.strengths_text}: {AXES[measure]} to {error_text(tolerance)}"))
        axes.set_xlabel(plain(_SYMBOLS.get(parameter, parameter)))
        slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        axes.set_xticks(list(places.values()), ticks, **slant)
        axes.set_xlim(min(places.values()) - gap / 2, max(places.values()) + gap / 2)
        drawn = [curve for curve in instance.curves if curve.swept and _is_counted(curve, measure)]
        _scale_y(axes, drawn, tolerance, measure)
        if not drawn:
            axes.set_yticks([])
            axes.text(0.5, 0.5, "not counted", transform=axes.transAxes, ha="center", color=GREY)
        for (line, curves), shift in zip(lines, shifts, strict=True):
            points = [(swept_value(curve, parameter), curve) for curve in curves if curve in drawn]
            placed = [(places[value] + shift, isinstance(value, float), curve) for value, curve in points]
            _draw_line(axes, sorted(placed, key=lambda point: point[0]), tolerance, measure, line)
    return figure


def _places(values: Sequence[float | str], parameter: str) -> dict[float | str, float]:
    """Return each value's place on the x axis.

    A scale such as α is spaced by its logarithm. θ, which crowds towards 1, and words are spaced evenly.
    """
    if parameter != "momentum" and all(isinstance(value, float) and value > 0 for value in values):
        return {value: math.log10(float(value)) for value in values}
    return {value: float(position) for position, value in enumerate(values)}


def _scale_y(axes: Axes, curves: Sequence[Curve], tolerance: float, measure: str) -> None:
    amounts = [run_effort(run, tolerance, measure).low for curve in curves for run in curve.finished]
    amounts = [amount for amount in amounts if 0 < amount < math.inf] or [1.0]
    Span(min(amounts) / 1.6, max(amounts) * 2, logarithmic=True).set_on(axes, "y")


def _draw_line(
    axes: Axes, points: Sequence[tuple[float, bool, Curve]], tolerance: float, measure: str, look: Line
) -> None:
    colour, top = look["color"], axes.get_ylim()[1]
    joined = []
    for x, numeric, curve in points:
        spent = effort(curve, tolerance, measure)
        median, scatter = spent.median, spent.scatter
        y = median.low if median.is_finite else math.nan
        if numeric:
            joined.append((x, y))
        else:
            axes.plot(x, y, **{**look, "linestyle": "none"})
        seeds = [run_effort(run, tolerance, measure) for run in curve.finished]
        amounts = [seed for seed in seeds if seed not in (NEVER, UNKNOWN)]
        if len(seeds) > 1 and spent.arrived and scatter != NEVER:
            # An open end runs to the top of the panel, and has no cap.
            ends, capped = [scatter.low, min(scatter.high, top)], [0, 1] if scatter.is_finite else [0]
            axes.plot([x, x], ends, color=colour, linewidth=0.7, marker="_", markersize=3, markevery=capped)
        if bounds := [seed.low for seed in amounts if not seed.is_finite]:
            bound = max(bounds) if median.is_finite or median == NEVER else median.low
            axes.plot(x, bound, **{**look, "linestyle": "none", "markerfacecolor": "white"})
            above = axes.transData + ScaledTranslation(0, 6 / 72, axes.figure.dpi_scale_trans)
            axes.plot(x, bound, color=colour, transform=above, **_BOUND)
        if NEVER in seeds:
            axes.plot(x, top, color=colour, clip_on=False, **CROSS)
    if joined:
        axes.plot(*zip(*joined, strict=True), **look)

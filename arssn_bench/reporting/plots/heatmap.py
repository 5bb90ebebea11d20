"""Draws the cost of reaching the target for each momentum θ and each |S|."""

import math
from collections.abc import Sequence

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from arssn_bench.reporting.analysis import notes
from arssn_bench.reporting.analysis.curves import Curve
from arssn_bench.reporting.analysis.effort import NEVER, effort, interval_text
from arssn_bench.reporting.analysis.sweeps import SYMBOLS, families, swept_value, swept_values
from arssn_bench.reporting.analysis.wording import error_text, value_text
from arssn_bench.reporting.plots import style
from arssn_bench.reporting.plots.charts import Chart
from arssn_bench.reporting.plots.options import AXES
from arssn_bench.reporting.plots.sheet import Sheet, sheet

_DARKEST_RATIO = 10
_KEY = (
    f"The best of each column is boxed, and cells darken up to {_DARKEST_RATIO} times its cost. "
    "Grey cells did not arrive: > marks a bound."
)


def draw_heatmap(chart: Chart, measures: Sequence[str], width: float | None) -> Sheet | None:
    """None unless the chart sweeps the momentum of a solver that has an |S|."""
    found = families((curve for curve in chart.curves if curve.sample_size), "momentum")
    grids = [
        (instance, family.label, curves)
        for instance in chart.instances
        for family in found
        if (curves := [curve for curve in family.curves if curve in instance.curves])
    ]
    if not grids:
        return None
    shown = [curve for _, _, curves in grids for curve in curves]
    remarks = [notes.median_note(shown), _KEY]
    if any(0 < curve.count("converged") < len(curve.runs) for curve in shown):
        remarks.append("† Only some seeds arrived.")
    figure, all_axes = sheet(
        style.plain(chart.title),
        rows=len(grids),
        columns=len(measures),
        notes=[style.plain(" ".join(remarks + notes.undercount_notes(shown, measures[0]) + notes.timing_notes(shown)))],
        panel_height=max(1.75, 0.17 * len(swept_values(shown, "momentum"))),
        above_panel=0.13,
        width=width,
    )
    panels = [(*grid, measure) for grid in grids for measure in measures]
    for axes, (instance, label, curves, measure) in zip(all_axes, panels, strict=True):
        tolerance = instance.tolerance()
        subject = style.plain(f"{label}, λ = {instance.lambda_text}")
        axes.set_title(f"{subject}\n{AXES[measure]} to {error_text(tolerance)}")
        _draw_grid(axes, curves, tolerance, measure)
        if measure == measures[0]:
            axes.set_ylabel(SYMBOLS["momentum"])
        else:
            axes.tick_params(labelleft=False)
    return figure


def _draw_grid(axes: Axes, curves: Sequence[Curve], tolerance: float, measure: str) -> None:
    momenta = swept_values(curves, "momentum")
    sizes = dict(sorted({curve.sample_size or 0: curve.size_text for curve in curves}.items()))
    axes.set_xticks(range(len(sizes)), [style.plain(text) for text in sizes.values()])
    axes.set_yticks(range(len(momenta)), [style.plain(value_text(value)) for value in momenta])
    axes.set(xlim=(-0.5, len(sizes) - 0.5), ylim=(-0.5, len(momenta) - 0.5), xlabel="|S|")
    axes.grid(False)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)

    for column, size in enumerate(sizes):
        efforts = {curve: effort(curve, tolerance, measure) for curve in curves if curve.sample_size == size}
        best = min(one.median.high for one in efforts.values())
        for curve, spent in efforts.items():
            row = momenta.index(swept_value(curve, "momentum"))
            darkness = 0.0
            fill: str | tuple[float, float, float, float] = "#F7F7F7" if spent.median == NEVER else "#DDDDDD"
            if spent.median.is_finite:
                darkness = min(1.0, math.log((spent.median.high or 1) / (best or 1), _DARKEST_RATIO))
                fill = colormaps["viridis_r"](darkness)
            corner = (column - 0.5, row - 0.5)
            axes.add_patch(Rectangle(corner, 1, 1, facecolor=fill, edgecolor="white", linewidth=0.8))
            if spent.median.is_finite and spent.median.high == best and not curve.is_undercounted(measure):
                axes.add_patch(Rectangle(corner, 1, 1, fill=False, linewidth=1.1, zorder=2, clip_on=False))
            text = interval_text(spent.median) if curve.finished else "failed"
            text += "†" if 0 < curve.count("converged") < len(curve.runs) else ""
            ink = "white" if darkness > 0.45 else "black"
            axes.text(column, row, text, ha="center", va="center_baseline", fontsize=6, color=ink)

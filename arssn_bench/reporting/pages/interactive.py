"""Turns a chart into the plain data from which the HTML report draws it in the browser."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from arssn_bench.reporting.analysis.bands import SUBOPTIMALITY, Band, Vector
from arssn_bench.reporting.analysis.curves import Curve
from arssn_bench.reporting.claims.comparing import Check
from arssn_bench.reporting.plots.charts import Chart
from arssn_bench.reporting.plots.options import AXES
from arssn_bench.reporting.plots.palette import Key
from arssn_bench.reporting.plots.scales import column_label, wants_log_x, x_span
from arssn_bench.reporting.plots.style import paper_style
from arssn_bench.results import layout

# A panel is about 300 pixels wide, and the page carries every curve once for each pair of axes.
_MOST_POINTS = 180


def address(chart: Chart) -> str:
    return chart.name + "-refereed" * chart.refereed


def place_of(check: Check, charts: Sequence[Chart]) -> dict[str, Any] | None:
    """Return the address of the chart that shows a comparison, with the indices of the curves that were compared.

    The comparison's measure and error are included. Returns None if no chart has all of those curves.
    """
    for chart in charts:
        if check.curves and set(check.curves) <= set(curves := chart.curves):
            compared = list(map(curves.index, check.curves))
            return {"chart": address(chart), "curves": compared, "measure": check.measure, "error": check.error}
    return None


@paper_style()  # for the figures' colours
def chart_data(chart: Chart) -> dict[str, Any]:
    drawn = chart.as_drawn()
    curves, rows = drawn.curves, drawn.rows()
    key = Key(curves, shows_sizes=not drawn.swept)
    entries = key.entries([curve for curve in curves if curve.finished])

    def line(curve: Curve, band: Band) -> dict[str, Any]:
        return {
            "curve": curves.index(curve),
            "entry": list(entries).index(key.name(curve)),
            "logStart": x_span([band], logarithmic=True).low,
            "end": band.end,
            "x": _rounded(band.x, 5),
            "median": _rounded(band.median, 4),
            "range": [_rounded(band.low, 4), _rounded(band.high, 4)] if len(curve.finished) > 1 else None,
            "divergences": band.divergences,
        }

    def view(measure: str, column: str) -> dict[str, Any]:
        bands = {panel: panel.bands(measure, column, _MOST_POINTS) for row in rows for panel in row}
        return {
            "xLabel": AXES[measure],
            "yLabel": column_label(column),
            "logX": wants_log_x(found.values() for found in bands.values()),
            "y": asdict(drawn.y_span((band for found in bands.values() for band in found.values()), column)),
            "notes": " ".join(key.notes + chart.notes(measure, column)),
            "targets": [panel.target(column) for panel in bands],
            "lines": [[line(curve, band) for curve, band in found.items()] for found in bands.values()],
        }

    metrics = [column for column in chart.columns if column not in layout.TRACE_COLUMNS]
    return {
        "legend": [{"name": name, **asdict(look)} for name, look in entries.items()],
        "titles": [[panel.title for panel in row] for row in rows],
        "views": [{measure: view(measure, column) for measure in AXES} for column in (SUBOPTIMALITY, *metrics)],
    }


def _rounded(values: Vector, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]

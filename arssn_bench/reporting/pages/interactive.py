"""A chart as the data from which the HTML page draws it."""

from dataclasses import asdict
from typing import Any

from arssn_bench.reporting.analysis.bands import SUBOPTIMALITY, Band, Vector
from arssn_bench.reporting.analysis.curves import Curve
from arssn_bench.reporting.plots.charts import Chart
from arssn_bench.reporting.plots.options import AXES
from arssn_bench.reporting.plots.palette import Key
from arssn_bench.reporting.plots.scales import column_label, wants_log_x, x_span
from arssn_bench.reporting.plots.style import paper_style
from arssn_bench.results import layout

# A panel is about 300 pixels wide, and the page carries every curve once for each pair of axes.
_MOST_POINTS = 180


def heights(chart: Chart) -> dict[str, str]:
    """The columns that the page offers, with their labels: the suboptimality, and each metric."""
    metrics = [column for column in chart.columns if column not in layout.TRACE_COLUMNS]
    return {column: column_label(column) for column in (SUBOPTIMALITY, *metrics)}


@paper_style()  # for the figures' colours
def chart_data(chart: Chart) -> dict[str, Any]:
    drawn = chart.as_drawn()
    key = Key(drawn.curves, shows_sizes=not drawn.swept)
    entries = key.entries([curve for curve in drawn.curves if curve.finished])

    def view(measure: str, column: str) -> dict[str, Any]:
        rows = drawn.rows()
        bands = {panel: panel.bands(measure, column, _MOST_POINTS) for row in rows for panel in row}
        span = drawn.y_span((band for found in bands.values() for band in found.values()), column)
        return {
            "xLabel": AXES[measure],
            "yLabel": column_label(column),
            "logX": wants_log_x(found.values() for found in bands.values()),
            "y": {"low": span.low, "high": span.high, "logarithmic": span.logarithmic},
            "notes": " ".join(key.notes + chart.notes(measure, column)),
            "rows": [
                [
                    {
                        "title": panel.title,
                        "target": panel.target(column),
                        "lines": [_line(c, band, list(entries).index(key.name(c))) for c, band in bands[panel].items()],
                    }
                    for panel in row
                ]
                for row in rows
            ],
        }

    return {
        "legend": [{"name": name, **asdict(look)} for name, look in entries.items()],
        # By position, since a column's name is the user's text.
        "views": [{measure: view(measure, column) for measure in AXES} for column in heights(chart)],
    }


def _line(curve: Curve, band: Band, entry: int) -> dict[str, Any]:
    return {
        "entry": entry,
        "logStart": x_span([band], logarithmic=True).low,
        "end": band.end,
        "x": _rounded(band.x, 5),
        "median": _rounded(band.median, 4),
        "range": [_rounded(band.low, 4), _rounded(band.high, 4)] if len(curve.finished) > 1 else None,
        "divergences": band.divergences,
    }


def _rounded(values: Vector, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]

"""Turns a chart into the plain data from which the HTML report draws it in the browser."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from arssn_bench.reporting.analysis.bands import SUBOPTIMALITY, Band, Vector
from arssn_bench.reporting.analysis.curves import Curve, grouped
from arssn_bench.reporting.analysis.doubt import rests_on_one_run
from arssn_bench.reporting.analysis.wording import listed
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
            "rangeName": "95% CI " * curve.has_confidence_interval,
            "divergences": band.divergences,
        }

    def view(measure: str, column: str) -> dict[str, Any]:
        bands = {panel: panel.bands(measure, column, _MOST_POINTS) for row in rows for panel in row}
        return {
            "column": column,
            "xLabel": AXES[measure],
            "yLabel": column_label(column),
            "logX": wants_log_x(found.values() for found in bands.values()),
            "y": asdict(drawn.y_span((band for found in bands.values() for band in found.values()), column)),
            "notes": " ".join(key.notes + chart.notes(measure, column) + _one_seed_notes(chart)),
            "targets": [panel.target(column) for panel in bands],
            "lines": [[line(curve, band) for curve, band in found.items()] for found in bands.values()],
        }

    metrics = [column for column in chart.columns if column not in layout.TRACE_COLUMNS]
    return {
        "heading": chart.heading,
        "legend": [{"name": name, **asdict(look)} for name, look in entries.items()],
        "titles": [[panel.title for panel in row] for row in rows],
        "views": [{measure: view(measure, column) for measure in AXES} for column in (SUBOPTIMALITY, *metrics)],
    }


def _one_seed_notes(chart: Chart) -> list[str]:
    """Name the curves that have one seed, unless that is so of none or of all."""
    lone = [(curve, one) for one in chart.instances for curve in one.curves if rests_on_one_run([curve])]
    if len(lone) in (0, len(chart.curves)):
        return []
    places = {
        name: "" if len(own) == len(chart.instances) else f" at λ = {listed(one.strengths_text for _, one in own)}"
        for name, own in grouped(lone, lambda pair: pair[0].name).items()
    }
    return [f"One seed: {'; '.join(name + place for name, place in places.items())}."]


def texts_of(data: dict[str, Any]) -> Iterator[str]:
    """Yield every text that is drawn from a result of `chart_data`."""
    yield data["heading"]
    yield from (entry["name"] for entry in data["legend"])
    yield from (title for row in data["titles"] for title in row)
    yield from (view[key] for views in data["views"] for view in views.values() for key in ("yLabel", "notes"))


def _rounded(values: Vector, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]

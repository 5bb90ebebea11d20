"""The figures that a sweep gets beside its convergence curves."""

from collections.abc import Iterator

from arssn_bench.files import slug
from arssn_bench.reporting.plots.charts import Chart
from arssn_bench.reporting.plots.heatmap import draw_heatmap
from arssn_bench.reporting.plots.sensitivity import draw_sensitivity
from arssn_bench.reporting.plots.sheet import Sheet


def ablation_figures(chart: Chart, width: float | None = None, x: str | None = None) -> Iterator[tuple[str, Sheet]]:
    """Each figure with its file name. Beside the seconds it has iterations, or passes if `x` asks for them."""
    measures, by = (("passes", "seconds"), "-by-passes") if x == "passes" else (("iteration", "seconds"), "")
    if heatmap := draw_heatmap(chart, measures, width):
        yield f"{chart.name}-heatmap{by}", heatmap
    for parameter in chart.swept:
        which = f"-{slug(parameter)}" if len(chart.swept) > 1 else ""
        yield f"{chart.name}-sensitivity{which}{by}", draw_sensitivity(chart, parameter, measures, width)

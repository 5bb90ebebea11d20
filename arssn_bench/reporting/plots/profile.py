"""Draws a performance profile."""

import math

import numpy as np
from matplotlib.ticker import PercentFormatter

from arssn_bench.reporting.analysis import notes
from arssn_bench.reporting.analysis.curves import curves_of
from arssn_bench.reporting.analysis.ranking import Profile
from arssn_bench.reporting.analysis.wording import error_text, listed
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.plots import style
from arssn_bench.reporting.plots.key import Key
from arssn_bench.reporting.plots.options import AXES, FigureOptions
from arssn_bench.reporting.plots.scales import Span
from arssn_bench.reporting.plots.sheet import Sheet, sheet

_MARKS_ON_A_LINE = 4
_EARLY_STOPS = "Some solvers were stopped before others arrived, and may rank too low."


def profile_title(profile: Profile) -> str:
    instances = profile.instances
    datasets = listed(paper.dataset_title(instance.dataset) for instance in instances)
    tolerances = listed((error_text(instance.tolerance()) for instance in instances), "or")
    return f"{paper.objective_title(instances[0].objective)}: {len(instances)} problems on {datasets}, to {tolerances}"


def profile_notes(profile: Profile) -> list[str]:
    curves = curves_of(profile.instances)
    sizes = ", with each solver at its best |S| on each problem" if any(curve.sample_size for curve in curves) else ""
    return [
        f"By {AXES[profile.measure]}{sizes}.",
        notes.median_note(curves),
        "A solver that did not arrive does not count at any factor.",
        *notes.authorship_notes(curves),
        *[_EARLY_STOPS] * profile.has_early_stops,
        *notes.measure_notes(curves, profile.measure),
        *[f"Not ranked, since the passes are only a lower bound: {listed(profile.unranked)}."] * bool(profile.unranked),
    ]


def draw_profile(profile: Profile, options: FigureOptions) -> Sheet:
    """The legend ranks the solvers, unless the user gave an order."""
    by_label = {curve.label: curve for curve in curves_of(profile.instances)}
    key = Key(list(by_label.values()), shows_sizes=False)
    curves = [by_label[label] for label in (by_label if options.solvers else profile.ratios)]
    datasets = dict.fromkeys(instance.dataset for instance in profile.instances if options.title is not None)
    figure, (axes,) = sheet(
        style.plain(profile_title(profile) if options.title is None else options.title),
        legend=key.legend(curves),
        notes=[style.plain(" ".join(paper.data_notes(datasets) + profile_notes(profile)))],
        shows_notes=options.notes,
        width=options.width or 5.6,
        panel_height=options.height or min(2.6, 0.6 * (options.width or 5.6)),
        above_panel=-0.14,
    )
    finite = {label: sorted({r for r in ratios if r < math.inf}) for label, ratios in profile.ratios.items()}
    furthest = max([2.0, *(ratio for ratios in finite.values() for ratio in ratios)])
    across = Span(0.95, 1.5 * furthest, options.xscale != "linear").within(options.xlim, "xlim")
    heights = Span(-0.04, 1.04, False).within(options.ylim, "ylim")
    for rank, curve in enumerate(curves):
        # Lines coincide wherever two solvers have solved as many, so each has its markers at places of its own.
        along = (np.arange(_MARKS_ON_A_LINE) + (rank + 0.5) / len(curves)) / _MARKS_ON_A_LINE
        left = max(1.0, across.low)
        marks = left * (across.high / left) ** along if across.logarithmic else left + (across.high - left) * along
        factors = sorted({1.0, *finite[curve.label], *marks.tolist(), across.high})
        look = key.look(curve)
        axes.plot(
            factors,
            [profile.share(curve.label, factor) for factor in factors],
            drawstyle="steps-post",
            markevery=np.searchsorted(factors, marks).tolist(),
            label=curve.label,
            **style.line_style(look, look.dashes),
        )
    x_label = f"{AXES[profile.measure]}, as a multiple of the best" if options.xlabel is None else options.xlabel
    y_label = "problems solved" if options.ylabel is None else options.ylabel
    axes.set(xscale="log" if across.logarithmic else "linear", xlabel=style.plain(x_label), ylabel=style.plain(y_label))
    axes.set(xlim=(across.low, across.high), ylim=(heights.low, heights.high))
    if across.logarithmic:
        style.log_ticks(axes.xaxis)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure

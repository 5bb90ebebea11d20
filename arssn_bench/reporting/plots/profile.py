"""Draws a performance profile."""

import math

import numpy as np
from matplotlib.ticker import PercentFormatter

from arssn_bench.reporting.analysis import notes
from arssn_bench.reporting.analysis.curves import curves_of
from arssn_bench.reporting.analysis.ranking import Profile
from arssn_bench.reporting.analysis.wording import error_text, listed
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.eligibility import alpha_notes
from arssn_bench.reporting.plots.authors import credit_notes
from arssn_bench.reporting.plots.options import AXES, FigureOptions
from arssn_bench.reporting.plots.palette import Key
from arssn_bench.reporting.plots.scales import Span
from arssn_bench.reporting.plots.sheet import Sheet, sheet
from arssn_bench.reporting.plots.style import plain

_MARKS_ON_A_LINE = 4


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
        "A solver that did not reach the target does not count at any factor.",
        *credit_notes(profile.instances, profile.measure),
        *notes.authorship_notes(curves),
        *alpha_notes(curves),
        *_early_stop_notes(profile),
        *notes.measure_notes(curves, profile.measure),
        *[f"Not ranked, since the passes are only a lower bound: {listed(profile.unranked)}."] * bool(profile.unranked),
    ]


def _early_stop_notes(profile: Profile) -> list[str]:
    if (factor := profile.earliest_stop) is None:
        return []
    return [
        f"Some solvers were stopped at only {factor:.2g} times the best cost, so beyond that they may rank too low."
    ]


def draw_profile(profile: Profile, options: FigureOptions) -> Sheet:
    """Draw the share of the problems that each solver solved within each multiple of the best solver's cost.

    The legend lists the solvers from best to worst, unless the user gave an order.
    """
    by_label = {curve.label: curve for curve in curves_of(profile.instances)}
    key = Key(list(by_label.values()), shows_sizes=False)
    curves = [by_label[label] for label in (by_label if options.solvers else profile.ratios)]
    datasets = dict.fromkeys(instance.dataset for instance in profile.instances if options.title is not None)
    finite = {label: sorted({r for r in ratios if r < math.inf}) for label, ratios in profile.ratios.items()}
    # Their lines lie on top of each other, at 0%.
    legend = {name + ("" if finite[name] else " (solved none)"): line for name, line in key.legend(curves).items()}
    figure, (axes,) = sheet(
        profile_title(profile) if options.title is None else options.title,
        legend=legend,
        notes=paper.data_notes(datasets) + profile_notes(profile),
        shows_notes=options.notes,
        width=options.width or 5.6,
        panel_height=options.height or min(2.6, 0.6 * (options.width or 5.6)),
        above_panel=-0.14,
    )
    furthest = max([2.0, *(ratio for ratios in finite.values() for ratio in ratios)])
    across = Span(0.95, 1.5 * furthest, options.xscale != "linear").within(options.xlim, "xlim")
    for rank, curve in enumerate(curves):
        # Lines coincide wherever two solvers have solved as many, so each has its markers at places of its own.
        along = (np.arange(_MARKS_ON_A_LINE) + (rank + 0.5) / len(curves)) / _MARKS_ON_A_LINE
        left = max(1.0, across.low)
        marks = left * (across.high / left) ** along if across.logarithmic else left + (across.high - left) * along
        factors = sorted({1.0, *finite[curve.label], *marks.tolist(), across.high})
        shares, marked = [profile.share(curve.label, factor) for factor in factors], np.searchsorted(factors, marks)
        axes.step(factors, shares, where="post", markevery=marked.tolist(), label=curve.label, **key.look(curve).line)
    x_label = f"{AXES[profile.measure]}, as a multiple of the best" if options.xlabel is None else options.xlabel
    y_label = "problems solved" if options.ylabel is None else options.ylabel
    axes.set(xlabel=plain(x_label), ylabel=plain(y_label))
    across.set_on(axes, "x")
    Span(-0.04, 1.04, False).within(options.ylim, "ylim").set_on(axes, "y")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure

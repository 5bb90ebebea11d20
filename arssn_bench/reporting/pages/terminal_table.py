"""The table that ends `arssn-bench run`."""

import statistics
from collections.abc import Sequence

from arssn_bench.reporting.analysis.curves import Curve, Instance, curves_of, instances
from arssn_bench.reporting.analysis.effort import NEVER, UNKNOWN, confidence_text, effort, final_error
from arssn_bench.reporting.analysis.wording import error_text, number_text
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.agreement import agreement_tally, agreements
from arssn_bench.reporting.claims.scope import is_about_the_paper, variant_warning
from arssn_bench.reporting.claims.verdicts import judge, tally
from arssn_bench.results.reading import Folder, read_results
from arssn_bench.results.row import STATUSES


def closing_table(folder: Folder) -> tuple[list[str], list[list[str]]]:
    """Return headers, and a row for each curve that says where its runs stopped, as the median over seeds.

    If a curve has the seeds for one, a last column gives a 95% interval for the median seconds to the target.
    """
    found = paper.figures_first(instances(read_results(folder)))
    several_problems = len({instance.objective for instance in found}) > 1
    has_intervals = any(curve.has_confidence_interval for curve in curves_of(found))
    rows = []
    for instance in found:
        data = instance.dataset.title + (f" {instance.objective.name}" if several_problems else "")
        for curve in instance.curves:
            interval = [_confidence(curve, instance)] if has_intervals else []
            rows.append([data, instance.strengths_text, curve.label, curve.size_text, *_ends(curve), *interval])
    headers = ["data", "λ", "solver", "|S|", "status", "iterations", "seconds", "F − F*"]
    return headers + ["seconds to target, 95% CI"] * has_intervals, rows


def closing_tally(folder: Folder) -> str:
    """Count our agreements with the authors and the verdicts, a sentence to a line. A user's own race has none."""
    results = read_results(folder)
    findings = judge(found := instances(results))
    if not is_about_the_paper(results, found, findings):
        return ""
    return "\n".join(filter(None, [variant_warning(findings), agreement_tally(agreements(found)), tally(findings)]))


def _ends(curve: Curve) -> list[str]:
    counts = {status: count for status in STATUSES if (count := curve.count(status))}
    status = ", ".join(f"{count} {status}" if len(counts) > 1 else status for status, count in counts.items())
    if not curve.finished:
        return [status, "", "", ""]
    # An early divergence must not make the other seeds look quick.
    runs = [run for run in curve.finished if run.status != "diverged"] or curve.finished
    spent = _median_text([run.iterations for run in runs]), _median_text([run.seconds for run in runs])
    return [status, *spent, "≤ " * (final_error(curve) == curve.floor) + error_text(final_error(curve))]


def _confidence(curve: Curve, instance: Instance) -> str:
    if not curve.has_confidence_interval:
        return ""
    scatter = effort(curve, instance.tolerance()).scatter
    return "" if scatter in (NEVER, UNKNOWN) else confidence_text(scatter)


def _median_text(values: Sequence[float | None]) -> str:
    known = [value for value in values if value is not None]
    return number_text(statistics.median(known)) if known else ""

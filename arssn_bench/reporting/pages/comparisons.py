"""Where a verdict's comparison is shown on the page: its curves on a chart, and a table of the costs that it judged."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from arssn_bench.reporting.analysis.curves import Curve
from arssn_bench.reporting.analysis.effort import effort, interval_text
from arssn_bench.reporting.analysis.wording import error_text
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.comparing import Check
from arssn_bench.reporting.claims.verdicts import Finding
from arssn_bench.reporting.pages.interactive import address
from arssn_bench.reporting.pages.tables import Table
from arssn_bench.reporting.plots.charts import Chart
from arssn_bench.reporting.plots.options import AXES

_READING = (
    "The range is that of the seeds, and allows for the steps between a run's recorded points. The ratio divides one "
    "curve's range by the other's."
)


class JudgedComparison(NamedTuple):
    finding: Finding
    number: int  # of the comparison within the finding, from 1
    table: Table


def place_of(check: Check, charts: Sequence[Chart]) -> dict[str, Any] | None:
    """Return the address of the chart that shows a comparison, with the indices of the curves that were compared.

    The comparison's measure and errors are included. Returns None if no chart has all of those curves.
    """
    for chart in charts:
        if check.curves and set(check.curves) <= set(curves := chart.curves):
            return {
                "chart": address(chart),
                "curves": list(map(curves.index, check.curves)),
                "measure": check.measure,
                "errors": list(dict.fromkeys(map(check.error_of, check.curves))),
                "title": f"λ = {check.instance.strengths_text}, the compared curves",
            }
    return None


def judged_tables(findings: Sequence[Finding], charts: Sequence[Chart]) -> dict[str, list[JudgedComparison]]:
    """Return a table for each comparison, listed under the address of the chart that shows it."""
    found: dict[str, list[JudgedComparison]] = {address(chart): [] for chart in charts}
    for finding in (one for main in findings for one in (main, *main.beside.values())):
        for number, check in enumerate(finding.checks, start=1):
            if place := place_of(check, charts):
                found[place["chart"]].append(JudgedComparison(finding, number, _judged_table(finding, check)))
    return found


def _judged_table(finding: Finding, check: Check) -> Table:
    """Tabulate what each compared curve spent to reach the error at which the comparison was judged."""

    def row(curve: Curve) -> list[str]:
        spent = effort(curve, check.error_of(curve), check.measure)
        costs = map(interval_text, (spent.median, spent.spread)) if curve.finished else ("failed", "")
        return [curve.name, error_text(check.error_of(curve)), *costs, str(len(curve.finished))]

    place = " ".join(filter(None, [f"λ = {check.instance.lambda_text}", check.case]))
    subject = ", ".join(filter(None, [finding.subject.name, finding.variation, place]))
    rows = list(map(row, check.curves))
    outcome = check.outcome or check.account.removesuffix(".")
    remarks = [_READING] * bool(check.outcome)
    remarks += ["> marks a run that stopped short of that error."] * any(row[3].startswith(">") for row in rows)
    return Table(
        f"Claim {finding.claim.number} on {subject}: {check.verdict}. {outcome[0].upper()}{outcome[1:]}",
        ["solver", "error", f"median {AXES[check.measure]}", "range", "seeds"],
        rows,
        [*remarks, *filter(None, [check.remark]), *paper.data_notes([finding.dataset])],
    )

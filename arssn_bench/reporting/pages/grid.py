"""The grid of claims by data sets, and the evidence behind each of its cells."""

from collections.abc import Sequence
from dataclasses import dataclass

from arssn_bench.reporting.analysis.curves import Dataset, grouped
from arssn_bench.reporting.analysis.wording import listed
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.checks import Claim
from arssn_bench.reporting.claims.comparing import Check, Measured
from arssn_bench.reporting.claims.thresholds import Verdict
from arssn_bench.reporting.claims.verdicts import DECIDED, VARIATIONS, Finding
from arssn_bench.reporting.pages.tables import Table


@dataclass(frozen=True)
class Cell:
    finding: Finding

    @property
    def headline(self) -> str:
        return self.finding.text + (" (short of the target)" if self.finding.loosened else "")

    @property
    def detail(self) -> str:
        """Where the verdict comes from."""
        checks, verdict = self.finding.checks, self.finding.verdict
        if not checks:
            return self.finding.why_untested[:1].lower() + self.finding.why_untested[1:].removesuffix(".")
        if len(checks) == 1:
            found = checks[0].measured
            return f"ratio {found.ratio}, needs {found.needed}" if found and verdict in DECIDED else ""
        causes = [c for c in checks if c.verdict == verdict] or [c for c in checks if c.verdict == Verdict.NOT_TESTED]
        if self.finding.loosened and verdict == Verdict.HOLDS:
            return f"{sum(not check.loosened for check in checks)} of {len(checks)} at the target"
        if verdict == Verdict.FAILS:
            causes = [check for check in causes if check.loosened == self.finding.loosened]
        return f"all {len(checks)} comparisons" if len(causes) == len(checks) else _where(causes, checks)

    @property
    def text(self) -> str:
        return ", ".join(filter(None, [self.headline, self.detail]))

    @property
    def evidence(self) -> Table:
        return _evidence_table("", [self.finding])


@dataclass(frozen=True)
class Line:
    claim: Claim
    variation: str  # empty for the verdicts themselves
    cells: Sequence[Cell | None]  # one for each of the grid's data sets

    @property
    def title(self) -> str:
        return ", ".join(filter(None, [f"Claim {self.claim.number}", self.variation]))

    @property
    def anchor(self) -> str:
        return f"claim-{self.claim.number}" + (f"-beside{VARIATIONS.index(self.variation)}" if self.variation else "")

    @property
    def evidence(self) -> Table:
        return _evidence_table(f"{self.title}. {self.claim.text}", [cell.finding for cell in self.cells if cell])


@dataclass(frozen=True)
class Grid:
    datasets: Sequence[Dataset]
    lines: Sequence[Line]
    beside: Sequence[Line]

    @property
    def findings(self) -> list[Finding]:
        return [cell.finding for line in self.lines for cell in line.cells if cell]

    @property
    def notes(self) -> list[str]:
        found = ["One comparison that fails makes the verdict “fails”."]
        if any(one.loosened for finding in self.findings for one in (finding, *finding.beside.values())):
            found.append("A verdict short of the target is weaker: the methods may rank differently at the target.")
        fixed = [one for one in self.findings if one.alpha == "fixed" and paper.RIDGE not in one.claim.experiments]
        if only_fixed := listed(one.dataset.title for one in fixed if one.checks):
            found.append(f"On {only_fixed} the verdicts are for a fixed α, since the scaled one was not run.")
        return found + paper.data_notes(self.datasets)


def claims_grid(findings: Sequence[Finding]) -> Grid:
    by_claim = grouped(findings, lambda finding: finding.claim)
    beside = [
        Line(claim, name, [Cell(one.beside[name]) if name in one.beside else None for one in group])
        for claim, group in by_claim.items()
        for name in VARIATIONS
        if any(name in one.beside for one in group)
    ]
    lines = [Line(claim, "", list(map(Cell, group))) for claim, group in by_claim.items()]
    return Grid(list(dict.fromkeys(finding.dataset for finding in findings)), lines, beside)


def _where(misses: Sequence[Check], checks: Sequence[Check]) -> str:
    """Names a λ or a case only if every comparison there missed, so that it never says more than is so."""
    several_problems = len({check.instance.objective for check in checks}) > 1

    def place(check: Check) -> str:
        problem = f" ({check.instance.objective.name})" if several_problems else ""
        return check.instance.lambda_text + problem

    places, cases = dict.fromkeys(map(place, misses)), dict.fromkeys(check.case for check in misses)
    at_lambdas = f"at λ = {', '.join(places)}"
    if sum(place(check) in places for check in checks) == len(misses):
        return at_lambdas
    if all(cases) and sum(check.case in cases for check in checks) == len(misses):
        return listed(cases)
    if len(misses) == 1:
        return f"{at_lambdas} {misses[0].case}"
    return f"{len(misses)} of {len(checks)} comparisons"


def _evidence_table(title: str, findings: Sequence[Finding]) -> Table:
    """A row for each comparison, without the columns that have nothing to say."""
    headers = ["verdict", "data", "problem", "λ", "to", "ARSSN", "against", "ratio", "needs", "remarks"]
    several_problems = len({check.instance.objective for finding in findings for check in finding.checks}) > 1
    rows = []
    for finding in findings:
        for check in finding.checks:
            measured = check.measured or Measured("", "", "", "", "")
            rows.append(
                [
                    check.verdict.value,
                    finding.dataset.title if title else "",
                    check.instance.objective.name if several_problems else "",
                    check.instance.lambda_text,
                    *(measured.error, measured.leader, measured.rival, measured.ratio, measured.needed),
                    check.remark,
                ]
            )
    used = [column for column in range(len(headers)) if any(row[column] for row in rows)]
    return Table(title, [headers[column] for column in used], [[row[column] for column in used] for row in rows])

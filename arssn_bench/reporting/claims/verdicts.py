"""One verdict for each claim and data set, and what stands beside it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from arssn_bench.files import slug
from arssn_bench.reporting.analysis.curves import Dataset, Instance
from arssn_bench.reporting.analysis.wording import error_text, listed
from arssn_bench.reporting.claims import eligibility, paper
from arssn_bench.reporting.claims.checks import CLAIMS, Checks, Claim, Race
from arssn_bench.reporting.claims.comparing import Check
from arssn_bench.reporting.claims.thresholds import Verdict

FIXED_ALPHA = "with fixed α"
SMALL_SIZES = "with |S| under 1% too"
STRONGER = "against stronger baselines"
FIXED_AND_STRONGER = f"{FIXED_ALPHA}, {STRONGER}"
# Each with its ending of an address in the report.
VARIATIONS = {FIXED_ALPHA: "~fixed", SMALL_SIZES: "~small", STRONGER: "~strong", FIXED_AND_STRONGER: "~fixed-strong"}

DECIDED = (Verdict.HOLDS, Verdict.FAILS, Verdict.TOO_CLOSE)


@dataclass(frozen=True, eq=False)
class Finding:
    """One claim on one data set."""

    claim: Claim
    dataset: Dataset
    alpha: str
    checks: Sequence[Check] = ()
    why_untested: str = ""
    beside: Mapping[str, "Finding"] = field(default_factory=dict)  # by variation
    variation: str = ""  # if it stands beside a verdict

    @property
    def verdict(self) -> Verdict:
        found = {check.verdict for check in self.checks} or {Verdict.NOT_TESTED}
        if Verdict.FAILS in found:
            return Verdict.FAILS
        if found == {Verdict.HOLDS, Verdict.TOO_CLOSE}:
            return Verdict.TOO_CLOSE
        return found.pop() if len(found) == 1 else Verdict.INCONCLUSIVE

    @property
    def _deciding(self) -> Check | None:
        """One failure is enough, so the strictest counts. Any other verdict is as weak as its loosest comparison."""
        if self.verdict not in DECIDED:
            return None
        ranked = sorted(self.checks, key=lambda check: (check.loosened, check.error or 0.0))
        return next((check for check in ranked if check.verdict == Verdict.FAILS), ranked[-1])

    @property
    def loosened(self) -> bool:
        """Whether the verdict rests on a larger error than the target."""
        return bool(self._deciding and self._deciding.loosened)

    @property
    def text(self) -> str:
        """The verdict, with the error at which it was judged."""
        error = self._deciding and self._deciding.error
        return f"{self.verdict} at {error_text(error)}" if error else self.verdict

    @property
    def evidence(self) -> str:
        return " ".join(f"[{check.verdict}] {check.evidence}" for check in self.checks) or self.why_untested

    @property
    def anchor(self) -> str:
        return f"claim-{self.claim.number}-{slug(self.dataset.title)}{VARIATIONS.get(self.variation, '')}"

    @property
    def headline(self) -> str:
        return self.text + (" (short of the target)" if self.loosened else "")

    @property
    def detail(self) -> str:
        """Where the verdict comes from."""
        checks, verdict = self.checks, self.verdict
        if not checks:
            return self.why_untested[:1].lower() + self.why_untested[1:].removesuffix(".")
        if len(checks) == 1:
            return checks[0].outcome if verdict in DECIDED else ""
        causes = [c for c in checks if c.verdict == verdict] or [c for c in checks if c.verdict == Verdict.NOT_TESTED]
        if self.loosened and verdict == Verdict.HOLDS:
            return f"{sum(not check.loosened for check in checks)} of {len(checks)} at the target"
        if verdict == Verdict.FAILS:
            causes = [check for check in causes if check.loosened == self.loosened]
        return f"all {len(checks)} comparisons" if len(causes) == len(checks) else _cause(causes, checks)


def _cause(misses: Sequence[Check], checks: Sequence[Check]) -> str:
    """Names a λ or a case only if every comparison there missed, so that it never says more than is so."""
    several_problems = len({check.instance.objective for check in checks}) > 1

    def place(check: Check) -> str:
        return check.instance.lambda_text + (f" ({check.instance.objective.name})" if several_problems else "")

    places, cases = dict.fromkeys(map(place, misses)), dict.fromkeys(check.case for check in misses)
    at_lambdas = f"at λ = {', '.join(places)}"
    if sum(place(check) in places for check in checks) == len(misses):
        return at_lambdas
    if all(cases) and sum(check.case in cases for check in checks) == len(misses):
        return listed(cases)
    return f"{at_lambdas} {misses[0].case}" if len(misses) == 1 else f"{len(misses)} of {len(checks)} comparisons"


def judge(instances: Sequence[Instance], refereed: Sequence[Instance] = ()) -> list[Finding]:
    """Every claim on every data set, with the paper's data first. `refereed` changes no verdict."""

    def place(dataset: Dataset) -> tuple[bool, int]:
        return not dataset.paper_data, min(map(paper.DATASETS.index, paper.stands_for(dataset)), default=99)

    datasets = sorted(dict.fromkeys(one.dataset for one in paper.figures_first(instances)), key=place)
    return [_finding(claim, dataset, instances, refereed) for claim in CLAIMS for dataset in datasets]


def _in_scope(claim: Claim, dataset: Dataset, instances: Sequence[Instance]) -> list[Instance]:
    own = (it for it in instances if it.dataset == dataset and paper.experiment_on(it.objective) in claim.experiments)
    return paper.figures_first(one for one in own if eligibility.has_papers_lambda(one) or not dataset.paper_data)


def _finding(claim: Claim, dataset: Dataset, instances: Sequence[Instance], refereed: Sequence[Instance]) -> Finding:
    in_scope = _in_scope(claim, dataset, instances)
    open_choice = [one for one in in_scope if eligibility.has_choice_of_alpha(one)]
    ran = {eligibility.alpha_of(curve) for one in open_choice for curve in one.curves}
    only_fixed = "scaled" not in ran and ("fixed" in ran or in_scope != open_choice)
    alpha = "fixed" if only_fixed else _usual_alpha(claim)
    if reason := _why_not_about(claim, dataset):
        return Finding(claim, dataset, alpha, why_untested=reason)

    def judged(checks_on: Checks | None, form: str, problems: Iterable[Instance], small: bool = False) -> Finding:
        chosen = [eligibility.with_alpha(form, one) for one in problems]
        chosen = chosen if small else [eligibility.without_small_sizes(one) for one in chosen]
        return Finding(claim, dataset, form, [check for one in chosen if checks_on for check in checks_on(one)])

    main, varied = judged(claim.checks, alpha, in_scope), _in_scope(claim, dataset, refereed) or in_scope
    stronger = claim.checks.against_stronger() if isinstance(claim.checks, Race) else None
    beside = {STRONGER: judged(stronger, alpha, varied)}
    if any(len(eligibility.without_small_sizes(one).curves) < len(one.curves) for one in varied):
        beside[SMALL_SIZES] = judged(claim.checks, alpha, varied, small=True)
    if alpha == "scaled":
        varied = list(filter(eligibility.has_choice_of_alpha, varied))
        beside[FIXED_ALPHA] = judged(claim.checks, "fixed", varied)
        beside[FIXED_AND_STRONGER] = judged(stronger, "fixed", varied)
    at_lambdas = ", at the paper's λ" if dataset.paper_data and "λ" not in claim.needs else ""
    tested = {name: replace(one, variation=name) for name, one in beside.items() if one.checks}
    return replace(main, why_untested="" if main.checks else f"Needs {claim.needs}{at_lambdas}.", beside=tested)


def _usual_alpha(claim: Claim) -> str:
    return "scaled" if paper.LOGISTIC in claim.experiments else "fixed"


def _why_not_about(claim: Claim, dataset: Dataset) -> str:
    """Empty if the claim is about this data."""
    like = paper.stands_for(dataset)
    if not claim.carries_over and not dataset.paper_data:
        return f"Claimed of {listed(claim.datasets)} itself."
    if like and set(like).isdisjoint(claim.datasets):
        return f"Claimed only on {listed(claim.datasets)}."
    if claim.names_data and not like:
        return "Needs stands_for, to say which of the paper's sets this is like."
    return ""


def tally(findings: Iterable[Finding]) -> str:
    """A sentence that counts the verdicts, or nothing if there are none."""
    tested = [one for one in findings if one.verdict != Verdict.NOT_TESTED]
    counts = Counter((one.verdict, one.loosened) for one in tested)

    def decided(loosened: bool) -> str:
        return listed(with_verb(str(n), n, verdict) for verdict in DECIDED if (n := counts[verdict, loosened]))

    parts = [f"at the target, {decided(False) or 'none is decided'}"]
    if decided(True):
        parts.append(f"only at a looser error, {decided(True)}")
    if still_open := counts[Verdict.INCONCLUSIVE, False]:
        parts.append(with_verb(str(still_open), still_open, Verdict.INCONCLUSIVE))
    return f"Verdicts, one for a claim and a data set: {'; '.join(parts)}." if counts else ""


def with_verb(subject: str, count: int, verdict: Verdict) -> str:
    """As in "2 hold" or "claim 5 is too close"."""
    if verdict in (Verdict.HOLDS, Verdict.FAILS):
        return f"{subject} {verdict if count == 1 else verdict.removesuffix('s')}"
    return f"{subject} {'is' if count == 1 else 'are'} {verdict}"


def claims_rows(findings: Sequence[Finding]) -> Iterator[list[str]]:
    """Those of claims.csv."""
    yield ["claim", "dataset", "paper_data", "verdict", "evidence", "alpha", "against_stronger", "stronger_evidence"]
    for claim in CLAIMS:
        own = [finding for finding in findings if finding.claim is claim]
        if not any(finding.dataset.paper_data and finding.checks for finding in own):
            needs = f"Needs {claim.needs}, with {listed(claim.datasets, 'or')} at full size."
            yield [str(claim.number), "", "false", Verdict.NOT_TESTED, needs, _usual_alpha(claim), "", ""]
        for finding in own:
            subject = [str(claim.number), finding.dataset.title, str(finding.dataset.paper_data).lower()]
            for one, stronger in ((finding, STRONGER), (finding.beside.get(FIXED_ALPHA), FIXED_AND_STRONGER)):
                if one:
                    yield [*subject, *_cells(one), one.alpha, *_cells(finding.beside.get(stronger))]


def _cells(finding: Finding | None) -> list[str]:
    """A bare "holds" is one at the target, so that no count of the column can mix the two."""
    if not finding:
        return ["", ""]
    opening = f"{paper.role(finding.dataset).capitalize()}. " * bool(finding.checks and not finding.dataset.paper_data)
    return [finding.text if finding.loosened else finding.verdict, opening + finding.evidence]

"""Gives one verdict for each claim and data set, with side verdicts for variations such as stronger baselines."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from arssn_bench.reporting.analysis.curves import Instance, StoredDataset
from arssn_bench.reporting.analysis.doubt import rests_on_one_run
from arssn_bench.reporting.analysis.wording import error_text, listed
from arssn_bench.reporting.claims import eligibility, paper
from arssn_bench.reporting.claims.checks import CLAIMS, Checks, Claim, SpeedClaim
from arssn_bench.reporting.claims.comparing import Check
from arssn_bench.reporting.claims.panels import Subject, at_plotted_sizes, panel_of, subjects
from arssn_bench.reporting.claims.thresholds import Verdict

SCALED_ALPHA = "with our scaled α"
EVERY_SIZE = "with other |S| added"
STRONGER = "against stronger baselines"
SCALED_AND_STRONGER = f"{SCALED_ALPHA}, {STRONGER}"
# Each with its ending of an address in the report.
VARIATIONS = {SCALED_ALPHA: "~scaled", EVERY_SIZE: "~sizes", STRONGER: "~strong", SCALED_AND_STRONGER: "~scaled-strong"}

MISSED = (Verdict.FAILS, Verdict.OVERSTATED)
DECIDED = (Verdict.HOLDS, *MISSED, Verdict.TOO_CLOSE)


@dataclass(frozen=True, eq=False)
class Finding:
    """The comparisons that test one of the paper's claims on one data set, and the verdict that they give."""

    claim: Claim
    subject: Subject
    alpha: str
    checks: Sequence[Check] = ()
    why_untested: str = ""
    beside: Mapping[str, "Finding"] = field(default_factory=dict)  # by variation
    variation: str = ""  # if it stands beside a verdict

    @property
    def dataset(self) -> StoredDataset:
        return self.subject.dataset

    @property
    def is_on_the_paper(self) -> bool:
        """Whether the authors' own method was judged on their own data."""
        return bool(self.checks) and self.dataset.paper_data and self.alpha == "fixed"

    @property
    def is_on_our_variant(self) -> bool:
        """Whether the claim was judged with our scaled α, because there are no runs with the authors' fixed α."""
        return self.alpha == "scaled" and bool(self.checks or self.beside)

    @property
    def theirs(self) -> "Finding | None":
        """The finding that the same comparisons give on the authors' curves, if their figures show any of them."""
        checks = [check.theirs for check in self.checks if check.theirs]
        return Finding(self.claim, self.subject, "fixed", checks) if checks else None

    @property
    def their_verdict(self) -> str:
        """The verdict on the authors' curves as text. It is empty where there is nothing to compare with them."""
        if self.theirs:
            return self.theirs.brief
        return "not shown" if self.checks and self.subject.paper_dataset and STRONGER not in self.variation else ""

    @property
    def verdict(self) -> Verdict:
        found = {check.verdict for check in self.checks} or {Verdict.NOT_TESTED}
        if missed := next((verdict for verdict in MISSED if verdict in found), None):
            return missed
        if found == {Verdict.HOLDS, Verdict.TOO_CLOSE}:
            return Verdict.TOO_CLOSE
        return found.pop() if len(found) == 1 else Verdict.INCONCLUSIVE

    @property
    def _deciding(self) -> Check | None:
        """The comparison whose error is quoted with the verdict, or None if the verdict is inconclusive or untested.

        One failure is enough to fail a claim, so the failure at the smallest error counts. Any other verdict is only as
        strong as its comparison at the largest error.
        """
        if self.verdict not in DECIDED:
            return None
        ranked = sorted(self.checks, key=lambda check: (check.loosened, check.error or 0.0))
        return next((check for check in ranked if check.verdict == self.verdict in MISSED), ranked[-1])

    @property
    def loosened(self) -> bool:
        """Whether the verdict rests on a larger error than the target."""
        return bool(self._deciding and self._deciding.loosened)

    @property
    def rests_on_one_seed(self) -> bool:
        """Whether a side of any of its comparisons has a single run."""
        return any(rests_on_one_run(check.curves) for check in self.checks)

    @property
    def text(self) -> str:
        """The verdict, with the error at which it was judged."""
        error = self._deciding and self._deciding.error
        return f"{self.verdict} at {error_text(error)}" if error else self.verdict

    @property
    def brief(self) -> str:
        """The verdict as text, with its error only if that is larger than the target.

        A count of these texts then can't mix verdicts at the target with those at a larger error.
        """
        return self.text if self.loosened else self.verdict

    @property
    def evidence(self) -> str:
        return " ".join(f"[{check.verdict}] {check.evidence}" for check in self.checks) or self.why_untested

    @property
    def anchor(self) -> str:
        return f"claim-{self.claim.number}-{self.subject.address}{VARIATIONS.get(self.variation, '')}"

    @property
    def headline(self) -> str:
        return self.text + (" (short of the target)" if self.loosened else "")

    @property
    def detail(self) -> str:
        """A short phrase that says which comparisons led to the verdict, or why the claim was not tested."""
        checks, verdict = self.checks, self.verdict
        if not checks:
            return self.why_untested[:1].lower() + self.why_untested[1:].removesuffix(".")
        if len(checks) == 1:
            return checks[0].outcome if verdict in DECIDED else ""
        causes = [c for c in checks if c.verdict == verdict] or [c for c in checks if c.verdict == Verdict.NOT_TESTED]
        if self.loosened and verdict == Verdict.HOLDS:
            return f"{sum(not check.loosened for check in checks)} of {len(checks)} at the target"
        if verdict in MISSED:
            causes = [check for check in causes if check.loosened == self.loosened]
        return f"all {len(checks)} comparisons" if len(causes) == len(checks) else _cause(causes, checks)


def _cause(misses: Sequence[Check], checks: Sequence[Check]) -> str:
    """Return a phrase that says which of `checks` are the `misses`, such as "at λ = 1/n" or "2 of 6 comparisons".

    It names a λ or a case only if every comparison there is among the misses, so that it never says more than is so.
    """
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
    """Return a finding for every claim on every data set, with the paper's data first.

    The instances in `refereed` are used only for the variations that stand beside a verdict, and change no verdict.
    """
    return [_finding(claim, subject, instances, refereed) for claim in CLAIMS for subject in subjects(instances)]


def _in_scope(claim: Claim, subject: Subject, instances: Sequence[Instance]) -> list[Instance]:
    own = (one for one in subject.among(instances) if paper.experiment_on(one.objective) in claim.experiments)
    return paper.figures_first(one for one in own if eligibility.has_papers_lambda(one) or not one.dataset.paper_data)


def _finding(claim: Claim, subject: Subject, instances: Sequence[Instance], refereed: Sequence[Instance]) -> Finding:
    in_scope = _in_scope(claim, subject, instances)
    alpha = eligibility.alpha_to_judge(in_scope)
    if reason := _why_not_about(claim, subject):
        return Finding(claim, subject, alpha, why_untested=reason)

    def judged(checks_on: Checks | None, form: str, problems: Iterable[Instance], every_size: bool = False) -> Finding:
        chosen = [eligibility.with_alpha(form, one if every_size else at_plotted_sizes(one)) for one in problems]
        return Finding(
            claim, subject, form, [check for one in chosen if checks_on for check in _paired(checks_on, one)]
        )

    main, varied = judged(claim.checks, alpha, in_scope), _in_scope(claim, subject, refereed) or in_scope
    stronger = claim.checks.against_stronger() if isinstance(claim.checks, SpeedClaim) else None
    beside = {STRONGER: judged(stronger, alpha, varied)}
    # A set that stands for two has the sizes of both, and each of those is judged in its own column.
    if any(map(_has_unplotted_sizes, (one for one in instances if one.dataset == subject.dataset))):
        at_every_size = judged(claim.checks, alpha, in_scope, every_size=True)
        beside |= {EVERY_SIZE: at_every_size} if at_every_size.evidence != main.evidence else {}
    if alpha == "fixed":
        varied = list(filter(eligibility.has_choice_of_alpha, varied))
        beside[SCALED_ALPHA] = judged(claim.checks, "scaled", varied)
        beside[SCALED_AND_STRONGER] = judged(stronger, "scaled", varied)
    at_lambdas = ", at the paper's λ" if subject.dataset.paper_data and "λ" not in claim.needs else ""
    at_sizes = ", at the authors' |S|" if any(map(panel_of, in_scope)) else ""
    tested = {name: replace(one, variation=name) for name, one in beside.items() if one.checks}
    return replace(
        main, why_untested="" if main.checks else f"Needs {claim.needs}{at_lambdas}{at_sizes}.", beside=tested
    )


def _has_unplotted_sizes(instance: Instance) -> bool:
    narrowed = [one for subject in subjects([instance]) for one in subject.among([instance])]
    return {curve for one in narrowed for curve in at_plotted_sizes(one).curves} != set(instance.curves)


def _paired(checks_on: Checks, instance: Instance) -> Iterator[Check]:
    """Yield our checks on an instance, each with the same check on the authors' panel."""
    if not (ours := list(checks_on(instance))):
        return
    panel = panel_of(instance)
    by_case = {check.case: check for check in checks_on(panel)} if panel else {}
    for check in ours:
        theirs = by_case.get(check.case)
        both_fail = theirs and check.verdict == theirs.verdict == Verdict.FAILS
        yield replace(check, theirs=theirs, verdict=Verdict.OVERSTATED if both_fail else check.verdict)


def _why_not_about(claim: Claim, subject: Subject) -> str:
    """Return why the claim is not about this data, or nothing if it is."""
    like = subject.paper_dataset
    if not claim.carries_over and not subject.dataset.paper_data:
        return f"Claimed of {listed(claim.datasets)} itself."
    if like and like not in claim.datasets:
        return f"Claimed only on {listed(claim.datasets)}."
    if claim.names_data and not like:
        return "Needs stands_for, to say which of the paper's sets this is like."
    return ""


def tally(findings: Iterable[Finding]) -> str:
    """Return a sentence that counts the verdicts, or an empty text if no claim was tested."""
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
    """Join a subject and a verdict with a verb that agrees with `count`, as in "2 hold" or "claim 5 is too close"."""
    if verdict in (Verdict.HOLDS, Verdict.FAILS):
        return f"{subject} {verdict if count == 1 else verdict.removesuffix('s')}"
    return f"{subject} {'is' if count == 1 else 'are'} {verdict}"


def claims_rows(findings: Sequence[Finding]) -> Iterator[list[str]]:
    """Yield the header and the rows of claims.csv."""
    header = ["claim", "dataset", "paper_data", "verdict", "evidence", "alpha", "against_stronger", "stronger_evidence"]
    header += ["paper_dataset", "paper_verdict", "paper_evidence"]
    yield header
    for claim in CLAIMS:
        own = [finding for finding in findings if finding.claim is claim]
        if not any(finding.is_on_the_paper for finding in own):
            needs = f"Needs {claim.needs}, with a fixed α, and {listed(claim.datasets, 'or')} at full size."
            row = [str(claim.number), "", "false", Verdict.NOT_TESTED, needs, "fixed"]
            yield row + [""] * (len(header) - len(row))
        for finding in own:
            names = [str(claim.number), finding.dataset.title, str(finding.dataset.paper_data).lower()]
            for one, stronger in ((finding, STRONGER), (finding.beside.get(SCALED_ALPHA), SCALED_AND_STRONGER)):
                if one:
                    theirs = [one.subject.paper_dataset, one.their_verdict, _their_evidence(one)]
                    yield [*names, *_cells(one), one.alpha, *_cells(finding.beside.get(stronger)), *theirs]


def _cells(finding: Finding | None) -> list[str]:
    if not finding:
        return ["", ""]
    caveats = f"{finding.subject.role.capitalize()}. " * (not finding.dataset.paper_data)
    caveats += "With our scaled α, which is not the authors' method. " * (finding.alpha == "scaled")
    return [finding.brief, caveats * bool(finding.checks) + finding.evidence]


def _their_evidence(finding: Finding) -> str:
    if not (theirs := finding.theirs):
        return ""
    return "The sentence overstates the authors' own figure. " * (theirs.verdict == Verdict.FAILS) + theirs.evidence

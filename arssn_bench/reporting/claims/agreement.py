"""Whether we find what the authors found, for each logistic panel and each of RSSN, AGD and SVRG."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from arssn_bench.reporting.analysis.curves import Instance
from arssn_bench.reporting.analysis.effort import UNKNOWN, Interval
from arssn_bench.reporting.analysis.wording import counted, error_text, listed
from arssn_bench.reporting.claims import eligibility, paper
from arssn_bench.reporting.claims.comparing import Comparison, Contest, first_deciding
from arssn_bench.reporting.claims.panels import Subject, at_plotted_sizes, panel_of, plotted_sizes, subjects
from arssn_bench.reporting.claims.thresholds import LEVEL, errors_to_judge_at
from arssn_bench.results import journal

BASELINES = ("rssn", "agd", "svrg")


class Lead(StrEnum):
    """Whether ARSSN is ahead of another method, level with it or behind it."""

    AHEAD = "ahead"
    LEVEL = "level"
    BEHIND = "behind"
    TOO_CLOSE = "too close"
    UNKNOWN = "unknown"


class Outcome(StrEnum):
    AGREE = "agree"
    DISAGREE = "disagree"
    TOO_CLOSE = "too close to call"
    INCONCLUSIVE = "inconclusive"
    NOT_RUN = "not run"


def lead_in(comparison: Comparison) -> Lead:
    ratio = comparison.plausible
    if ratio.low > LEVEL:
        return Lead.AHEAD
    if ratio.high < 1 / LEVEL:
        return Lead.BEHIND
    if ratio.low >= 1 / LEVEL and ratio.high <= LEVEL:
        return Lead.LEVEL
    return Lead.TOO_CLOSE if comparison.is_measured else Lead.UNKNOWN


@dataclass(frozen=True, eq=False)
class Agreement:
    """The ratio of a baseline's seconds to ARSSN's in one panel, on the authors' curves and on ours.

    Both ratios are taken at the same error.
    """

    subject: Subject
    lambda_text: str  # as the authors' panel has it
    solver: str
    alpha: str
    theirs: Comparison
    ours: Comparison | None = None
    lead: Lead = Lead.UNKNOWN  # in our runs
    remark: str = ""
    lacks_a_size: bool = False  # ARSSN's better |S| was chosen from fewer than the authors'

    @property
    def error(self) -> float:
        return self.theirs.error

    @property
    def outcome(self) -> Outcome:
        if not self.ours:
            return Outcome.NOT_RUN
        if Lead.UNKNOWN in (self.lead, paper_lead := lead_in(self.theirs)):
            return Outcome.INCONCLUSIVE
        if self.lead == Lead.TOO_CLOSE:
            return Outcome.TOO_CLOSE
        return Outcome.AGREE if self.lead == paper_lead else Outcome.DISAGREE

    @property
    def differs_either_way(self) -> bool:
        """Whether our result is too close to call, but would disagree with the authors' whichever way it went."""
        if not self.ours or self.outcome != Outcome.TOO_CLOSE:
            return False
        ratio, paper_lead = self.ours.plausible, lead_in(self.theirs)
        return ratio.high <= LEVEL if paper_lead == Lead.AHEAD else paper_lead == Lead.BEHIND and ratio.low >= 1 / LEVEL


def agreements(instances: Sequence[Instance]) -> list[Agreement]:
    """Compare every logistic panel that we ran with the authors', in the order of their figures."""
    found = []
    for subject in subjects(instances):
        own = [one for one in subject.among(instances) if paper.experiment_on(one.objective) is paper.LOGISTIC]
        alpha = eligibility.alpha_to_judge(own)
        for instance in own:
            if panel := panel_of(instance):
                ours = at_plotted_sizes(eligibility.with_alpha(alpha, instance))
                found += [_agreement(subject, ours, panel, solver, alpha) for solver in BASELINES]
    return found


def _contest(instance: Instance, solver: str) -> Contest | None:
    """Pair ARSSN's curves with those of `solver` for a comparison of seconds, or return None if either has none.

    Against RSSN, ARSSN is taken only at RSSN's sample size |S|. Against the others, its better size counts.
    """
    arssn, rival = (eligibility.contestants(instance, name) for name in ("arssn", solver))
    if solver == "rssn":
        arssn = [curve for curve in arssn if curve.sample_size in {other.sample_size for other in rival}]
    return Contest(instance, arssn, rival, "seconds") if arssn and rival else None


def _agreement(subject: Subject, instance: Instance, panel: Instance, solver: str, alpha: str) -> Agreement:
    ours, theirs = _contest(instance, solver), _contest(panel, solver)
    assert theirs
    found = Agreement(subject, panel.lambda_text, solver, alpha, theirs.at(journal.TARGET))
    sizes = plotted_sizes(instance, "rssn" if solver == "rssn" else "arssn")
    if not ours:
        return replace(found, remark=f"Needs {solver.upper()}, and ARSSN, at |S| = {listed(sizes, 'or')}.")

    errors = errors_to_judge_at(max(journal.TARGET, ours.tolerance), min(ours.loosest, theirs.loosest))
    decided, series = first_deciding(
        map(ours.at, errors), lambda one: Lead.UNKNOWN not in (lead_in(one), lead_in(theirs.at(one.error)))
    )
    judged = decided or series[0]
    obstacles = ours.obstacles(judged) or ["No error decides it."] * (not decided)
    lead = lead_in(judged) if ours.is_fair and not obstacles else Lead.UNKNOWN
    lacking = len({curve.sample_size for curve in ours.leader}) < len(sizes)
    remarks = [*ours.remarks(judged), *obstacles, *["ARSSN ran at only one of the authors' two sizes."] * lacking]
    return replace(
        found, theirs=theirs.at(judged.error), ours=judged, lead=lead, remark=" ".join(remarks), lacks_a_size=lacking
    )


def agreement_tally(found: Sequence[Agreement]) -> str:
    """Return a sentence that counts the outcomes, or nothing if no ratio was measured."""
    counts = Counter(one.outcome for one in found if one.ours)
    if not counts:
        return ""
    agree, disagree = counts[Outcome.AGREE], counts[Outcome.DISAGREE]
    parts = [f"{agree} agree{'s' * (agree == 1)} with the authors'", f"{disagree} disagree{'s' * (disagree == 1)}"]
    for outcome in (Outcome.TOO_CLOSE, Outcome.INCONCLUSIVE):
        if count := counts[outcome]:
            parts.append(f"{count} {'is' if count == 1 else 'are'} {outcome}")
    text = f"Of our {counted(counts.total(), 'ratio')}, {listed(parts)}."
    if differing := sum(one.differs_either_way for one in found):
        text += f" Of those too close to call, {differing} would disagree either way."
    return text


def number_and_bound(ratio: Interval) -> tuple[float | None, str]:
    """Return a ratio as one number, with "lower" or "upper" if that is only a bound. None means that it is unknown."""
    if ratio == UNKNOWN or ratio.low == math.inf:
        return None, ""
    if ratio.low == ratio.high:
        return ratio.low, ""
    return (ratio.low, "lower") if ratio.low > 0 else (ratio.high, "upper")


def agreement_rows(found: Sequence[Agreement]) -> Iterator[list[str]]:
    """Yield the header and the rows of agreement.csv."""
    yield [
        *("dataset", "paper_dataset", "lambda_text", "solver", "error", "ratio", "paper_ratio", "agreement"),
        *("ratio_bound", "paper_ratio_bound", "lead", "paper_lead", "ratio_low", "ratio_high"),
        *("sample_size", "paper_sample_size", "alpha", "paper_data", "remark"),
    ]
    for one in found:
        ours, dataset = one.ours, one.subject.dataset
        ratio, bound = number_and_bound(ours.typical if ours else UNKNOWN)
        paper_ratio, paper_bound = number_and_bound(one.theirs.typical)
        spread = ours.ratio if ours else UNKNOWN
        yield [
            *(dataset.title, one.subject.paper_dataset, one.lambda_text, one.solver, error_text(one.error)),
            *(_cell(ratio), _cell(paper_ratio), one.outcome, bound, paper_bound),
            *(one.lead if ours else "", lead_in(one.theirs), _cell(spread.low), _cell(spread.high)),
            *(ours.leader.best.size_text if ours else "", one.theirs.leader.best.size_text),
            *(one.alpha, str(dataset.paper_data).lower()),
            ("It would disagree either way. " * one.differs_either_way + one.remark).rstrip(),
        ]


def _cell(ratio: float | None) -> str:
    return f"{ratio:.4g}" if ratio and math.isfinite(ratio) else ""

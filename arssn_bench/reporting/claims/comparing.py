"""Comparing two methods against what a claim requires."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from arssn_bench.reporting.analysis import doubt, notes
from arssn_bench.reporting.analysis.curves import Curve, Instance
from arssn_bench.reporting.analysis.effort import NEVER, Interval, effort, final_error, interval_text, ratio_text
from arssn_bench.reporting.analysis.wording import error_text, number_text
from arssn_bench.reporting.claims.thresholds import Requirement, Verdict, errors_to_judge_at, loosest_error

_UNITS = {"seconds": "s", "iteration": "iterations"}


@dataclass(frozen=True, eq=False)
class Check:
    """One comparison on one problem."""

    verdict: Verdict
    instance: Instance
    account: str  # the costs, or why there are none
    case: str = ""  # tells it from the claim's other checks on the instance, as in "at |S| = 1%"
    curves: Sequence[Curve] = ()  # those that decided it
    measure: str = "iteration"
    error: float | None = None  # at which it was judged
    loosened: bool = False  # judged at a larger error than the target
    ratio: str = ""
    requirement: Requirement | None = None
    remark: str = ""
    theirs: "Check | None" = None  # the same comparison on the authors' curves
    rival: "Side | None" = None  # which some claims take to another error than ARSSN

    def error_of(self, curve: Curve) -> float:
        """Return the error to which one of the compared curves was timed."""
        assert self.error
        return self.rival.error if self.rival and curve in self.rival.deciding else self.error

    @property
    def outcome(self) -> str:
        return f"ratio {self.ratio}, needs {self.requirement.wording}" if self.requirement else ""

    @property
    def evidence(self) -> str:
        place = f"{self.instance.objective.problem.capitalize()}, λ = {self.instance.lambda_text}"
        if not self.outcome:
            return f"{place}: {self.account}"
        return f"{place}, {self.account} {self.outcome.capitalize()}. {self.remark}".rstrip()


class Side:
    """One method's side of a comparison: the cost for the best of its curves to reach one error."""

    def __init__(self, curves: Sequence[Curve], error: float, measure: str) -> None:
        self.error, self.measure = error, measure
        efforts = {curve: effort(curve, error, measure) for curve in curves}
        self.spreads = {curve: spent.spread for curve, spent in efforts.items()}
        quickest = min(curves, key=lambda curve: (self.spreads[curve].high, final_error(curve)))
        could_be_quickest = min([quickest, *curves], key=lambda curve: self.spreads[curve].low)
        self.deciding = list(dict.fromkeys([quickest, could_be_quickest]))
        self.cost = Interval(self.spreads[could_be_quickest].low, self.spreads[quickest].high)
        # Whether the cost's range is that of runs that arrived, and owes nothing to one that stopped short.
        self.is_measured = all(self.spreads[curve].is_finite for curve in self.deciding)
        self.best = min(curves, key=lambda curve: (efforts[curve].median.high, final_error(curve)))
        median = efforts[self.best].median
        self.median = Interval(self.spreads[self.best].low, math.inf) if median == NEVER else median

    @property
    def text(self) -> str:
        return " or ".join(self._text_of(curve) for curve in self.deciding)

    def _text_of(self, curve: Curve) -> str:
        if not curve.finished:
            return f"{curve.name}: failed"
        spent = effort(curve, self.error, self.measure)
        details = ["as drawn" if curve.is_authors else notes.seeds_text([curve])]
        if spent.spread.is_finite and spent.spread != spent.median:
            details[0] += f", {interval_text(spent.spread)}"
        elif not spent.spread.is_finite and (spent.runs > 1 or spent.median == NEVER) and not curve.count("failed"):
            details[0] += f", no sooner than {number_text(spent.spread.low)} {_UNITS[self.measure]}"
        if 0 < spent.arrived < spent.runs:
            details.append(f"{spent.arrived} got there")
        if spent.median != NEVER or curve.count("diverged") < spent.runs:
            details += [f"{count} {status}" for status in ("diverged", "failed") if (count := curve.count(status))]
        if not spent.median.is_finite and final_error(curve) < math.inf:
            details.append(f"ended at {error_text(final_error(curve))}")
        unit = "" if spent.median == NEVER else f" {_UNITS[self.measure]}"
        return f"{curve.name}: {interval_text(spent.median)}{unit} ({', '.join(details)})"


class Comparison:
    """The ratio of the rival's cost to the leader's at one error. Above 1, the leader is the cheaper."""

    def __init__(self, leader: Side, rival: Side) -> None:
        self.error, self.leader, self.rival = leader.error, leader, rival
        self.curves = [*leader.deciding, *rival.deciding]
        self.typical = rival.median / leader.median
        self.ratio = rival.cost / leader.cost  # over all pairs of runs
        self.plausible = doubt.plausible(self.ratio, self.curves)
        self.is_measured = leader.is_measured and rival.is_measured
        self.was_reached = leader.cost.is_finite or rival.cost.is_finite


class Contest:
    """Two methods on one problem, each with its curves, to be compared at any error."""

    def __init__(self, instance: Instance, leader: Sequence[Curve], rival: Sequence[Curve], measure: str) -> None:
        strictest = [min(side, key=lambda curve: curve.target or 0.0) for side in (leader, rival)]
        self.tolerance = instance.tolerance(strictest)
        self.target = min(curve.target or self.tolerance for curve in strictest)
        # A curve that was stopped on purpose at a looser target has nothing to say about this one.
        self.leader, self.rival = ([c for c in side if (c.target or 0.0) <= self.tolerance] for side in (leader, rival))
        self.curves, self.measure = [*self.leader, *self.rival], measure
        self.loosest = loosest_error(self.curves)
        self.is_fair = doubt.are_comparable(self.curves, measure)

    def at(self, error: float, rivals_error: float | None = None) -> Comparison:
        return Comparison(Side(self.leader, error, self.measure), Side(self.rival, rivals_error or error, self.measure))

    def obstacles(self, judged: Comparison) -> list[str]:
        """List the reasons, other than the timing, for which a comparison decides nothing."""
        if any(curve.count("failed") for curve in self.curves):
            return ["Some runs failed."]
        return ["That error is too large to judge by."] if judged.error > self.loosest else []

    def remarks(self, judged: Comparison) -> list[str]:
        """List what a reader must know beside the ratio."""
        found = notes.timing_notes(self.curves) + notes.svrg_notes(self.rival) if self.measure == "seconds" else []
        if doubt.rests_on_one_run(judged.curves):
            found.append(f"A side has one run, so the ratio must clear a border by a factor of {doubt.MARGIN}.")
        return found


def first_deciding(
    comparisons: Iterable[Comparison], decides: Callable[[Comparison], bool]
) -> tuple[Comparison | None, list[Comparison]]:
    """Return the first comparison that `decides` accepts, or None, and a list of all that were looked at.

    The comparisons must come in order of rising error. The result is None if the ratio of that first one contradicts
    the bounds at a smaller error, since a method that starts slowly may be ahead there. It is also None if one of its
    curves diverged, unless it is at the smallest error.
    """
    tighter: list[Comparison] = []
    for comparison in comparisons:
        if decides(comparison):
            agrees = all(comparison.ratio.overlaps(one.ratio) for one in tighter)
            # Even an early divergence is late for a large enough error, so it would decide what it must not.
            by_divergence = tighter and any(curve.count("diverged") for curve in comparison.curves)
            return comparison if agrees and not by_divergence else None, [*tighter, comparison]
        tighter.append(comparison)
    return None, tighter


def measured_verdict(requirement: Requirement, plausible: Interval, is_measured: bool) -> Verdict:
    verdict = requirement.judge(plausible)
    return Verdict.INCONCLUSIVE if verdict == Verdict.TOO_CLOSE and not is_measured else verdict


def compare(
    instance: Instance,
    leader: Sequence[Curve],
    rival: Sequence[Curve],
    requirement: Requirement,
    measure: str = "seconds",
    *,
    case: str = "",
) -> Check:
    """Judge whether the best of `rival` costs what `requirement` asks, as a multiple of the best of `leader`."""

    def verdict(comparison: Comparison) -> Verdict:
        return measured_verdict(requirement, comparison.plausible, comparison.is_measured)

    contest = Contest(instance, leader, rival, measure)
    at_each_error = map(contest.at, errors_to_judge_at(contest.tolerance, contest.loosest))
    comparisons = [contest.at(*requirement.errors)] if requirement.errors else at_each_error
    decided, series = first_deciding(comparisons, lambda one: verdict(one) != Verdict.INCONCLUSIVE)
    judged = decided or next((one for one in series if one.was_reached), series[0])

    obstacles = contest.obstacles(judged)
    if requirement.errors and instance.floor > judged.error:
        obstacles.append(f"That error is below the floor, {error_text(instance.floor)}.")
    if not (obstacles or decided) and verdict(judged) != Verdict.INCONCLUSIVE:
        obstacles.append("A divergence, or a smaller error, puts this ratio in doubt.")
    loosened = not requirement.errors and judged.error > contest.target
    goal = error_text(judged.error) + (f" in place of {error_text(contest.target)}" if loosened else "")
    if requirement.errors:
        goal += f" for ARSSN and {error_text(judged.rival.error)} for the other"
    return Check(
        verdict(judged) if contest.is_fair and not obstacles else Verdict.INCONCLUSIVE,
        instance,
        f"to {goal}: {judged.leader.text} against {judged.rival.text}.",
        case,
        judged.curves,
        measure,
        judged.error,
        loosened=loosened,
        ratio=ratio_text(judged.ratio),
        requirement=requirement,
        remark=" ".join(contest.remarks(judged) + obstacles),
        rival=judged.rival,
    )

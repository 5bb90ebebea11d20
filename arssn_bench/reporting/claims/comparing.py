"""Comparing two methods against what a claim requires."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from arssn_bench.reporting.analysis import notes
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
    """One side of a comparison: the best of some curves, at one error."""

    def __init__(self, curves: Sequence[Curve], error: float, measure: str) -> None:
        self.error, self.measure = error, measure
        self.spreads = {curve: effort(curve, error, measure).spread for curve in curves}
        quickest = min(curves, key=lambda curve: (self.spreads[curve].high, final_error(curve)))
        could_be_quickest = min([quickest, *curves], key=lambda curve: self.spreads[curve].low)
        self.deciding = list(dict.fromkeys([quickest, could_be_quickest]))
        self.cost = Interval(self.spreads[could_be_quickest].low, self.spreads[quickest].high)
        # Whether the cost's range is that of runs that arrived, and owes nothing to one that stopped short.
        self.is_measured = all(self.spreads[curve].is_finite for curve in self.deciding)

    @property
    def text(self) -> str:
        return " or ".join(self._text_of(curve) for curve in self.deciding)

    def _text_of(self, curve: Curve) -> str:
        if not curve.finished:
            return f"{curve.name}: failed"
        spent = effort(curve, self.error, self.measure)
        details = [notes.seeds_text([curve])]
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


class _Comparison:
    """At one error."""

    def __init__(self, leader: Side, rival: Side, requirement: Requirement) -> None:
        self.error, self.leader, self.rival = leader.error, leader, rival
        self.curves = [*leader.deciding, *rival.deciding]
        self.ratio = rival.cost / leader.cost
        self.verdict = measured_verdict(requirement, self.ratio, leader, rival)
        self.was_reached = leader.cost.is_finite or rival.cost.is_finite


def measured_verdict(requirement: Requirement, ratio: Interval, *sides: Side) -> Verdict:
    verdict = requirement.judge(ratio)
    lacking = verdict == Verdict.TOO_CLOSE and not all(side.is_measured for side in sides)
    return Verdict.INCONCLUSIVE if lacking else verdict


def compare(
    instance: Instance,
    leader: Sequence[Curve],
    rival: Sequence[Curve],
    requirement: Requirement,
    measure: str = "seconds",
    *,
    case: str = "",
) -> Check:
    """Whether the best of `rival` costs what `requirement` asks, as a multiple of the best of `leader`."""
    strictest = [min(side, key=lambda curve: curve.target or 0.0) for side in (leader, rival)]
    common = instance.tolerance(strictest)
    target = min(curve.target or common for curve in strictest)
    # A curve that was stopped on purpose at a looser target has nothing to say about this one.
    leader, rival = ([curve for curve in side if (curve.target or 0.0) <= common] for side in (leader, rival))
    curves = [*leader, *rival]
    loosest = loosest_error(curves)
    comparisons = [
        _Comparison(Side(leader, error, measure), Side(rival, error, measure), requirement)
        for error in errors_to_judge_at(common, loosest)
    ]
    decided = _first_decided(comparisons)
    judged = decided or next((one for one in comparisons if one.was_reached), comparisons[0])

    timed = curves if measure == "seconds" else []
    obstacles = []
    if any(curve.count("failed") for curve in curves):
        obstacles.append("Some runs failed.")
    elif judged.error > loosest:
        obstacles.append("That error is too large to judge by.")
    elif judged.verdict != Verdict.INCONCLUSIVE and not decided:
        obstacles.append("A divergence, or a smaller error, puts this ratio in doubt.")
    sound = not (obstacles or notes.mixes_hardware(timed) or notes.count_contended(timed))
    in_place = f" in place of {error_text(target)}" if judged.error > target else ""
    return Check(
        judged.verdict if sound else Verdict.INCONCLUSIVE,
        instance,
        f"to {error_text(judged.error)}{in_place}: {judged.leader.text} against {judged.rival.text}.",
        case,
        judged.curves,
        measure,
        judged.error,
        loosened=judged.error > target,
        ratio=ratio_text(judged.ratio),
        requirement=requirement,
        remark=" ".join(notes.timing_notes(timed) + obstacles),
    )


def _first_decided(comparisons: Sequence[_Comparison]) -> _Comparison | None:
    """One that a smaller error's bound contradicts does not count: a method that starts slowly may be ahead there."""
    for position, comparison in enumerate(comparisons):
        if comparison.verdict != Verdict.INCONCLUSIVE:
            agrees = all(comparison.ratio.overlaps(tighter.ratio) for tighter in comparisons[:position])
            # Even an early divergence is late for a large enough error, so it would decide what it must not.
            by_divergence = position and any(curve.count("diverged") for curve in comparison.curves)
            return comparison if agrees and not by_divergence else None
    return None

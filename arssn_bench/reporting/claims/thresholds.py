"""What "much faster" and "comparable" mean, and at which errors two methods may be compared.

These rules do not depend on who wins. Do not adjust them to a result.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from arssn_bench.reporting.analysis.effort import Interval
from arssn_bench.reporting.analysis.wording import error_text


class Verdict(StrEnum):
    HOLDS = "holds"
    FAILS = "fails"
    TOO_CLOSE = "too close"
    INCONCLUSIVE = "inconclusive"
    NOT_TESTED = "not tested"


@dataclass(frozen=True)
class Requirement:
    """The ratios, from `least` to `most`, that bear a claim out."""

    least: float
    most: float
    wording: str

    def judge(self, ratio: Interval) -> Verdict:
        if self.least <= ratio.low and ratio.high <= self.most:
            return Verdict.HOLDS
        if ratio.high < self.least or ratio.low > self.most:
            return Verdict.FAILS
        return Verdict.TOO_CLOSE


@dataclass(frozen=True)
class Ahead(Requirement):
    """Any lead will do, and a tie decides nothing."""

    def judge(self, ratio: Interval) -> Verdict:
        return Verdict.TOO_CLOSE if ratio.low == self.least else super().judge(ratio)


MUCH_FASTER = Requirement(2, math.inf, "at least 2")
ABOUT = Requirement(0.5, 2, "0.5 to 2")
COMPARABLE = Requirement(0.5, math.inf, "at least 0.5")
FAR_BEHIND = Requirement(10, math.inf, "at least 10")
BEATS = Ahead(1, math.inf, "above 1")

# Above either, the methods are still finding their way, and their order says nothing of their convergence.
_LARGEST_ERROR = 1e-3
_LEAST_FALL = 1000

DEFINITIONS = (
    "Methods are compared by the seconds to the first trace row at or below the runs' target. A ratio is the cost of "
    "the second curve named over that of the first, which is ARSSN.",
    f"Much faster: a ratio of {MUCH_FASTER.wording}. Comparable: {COMPARABLE.wording}, so that a faster ARSSN "
    f"does not fail. Beats: {BEATS.wording}. Very poorly: {FAR_BEHIND.wording}. About so many iterations: "
    f"{ABOUT.wording} times as many.",
    "A claim has one verdict on a data set. It fails if any of its comparisons fails, and holds if all of them hold. "
    "Where a claim names no |S|, each method is taken at its best |S|.",
    "Where the runs do not decide a comparison at the target, it is judged at the smallest power of ten at which they "
    "do, if its ratio there agrees with whatever bounds the smaller errors give. A verdict that rests on it names that "
    "error, and is counted apart from those at the target.",
    f"Nothing is judged at an error above {error_text(_LARGEST_ERROR)}, or at one less than {_LEAST_FALL} times below "
    "the error at the start.",
    "A ratio is a range, from the least to the most favourable pair of seeds. Too close: both sides were measured, and "
    "the range covers the threshold. Inconclusive: a measurement is lacking.",
    "A run that ran out of budget or diverged is a bound (>): it needs more than it had spent. A comparison with a "
    "failed run is inconclusive. So is one of seconds that were timed under contention, or on different CPUs or "
    "thread counts.",
    "A claim is judged on the data sets on which the paper makes it, and on their substitutes. Data that stands for "
    "none of them gets the claims that name no data set. Only the paper's own data gives a verdict on the paper.",
    "The verdicts are for α scaled to the Hessian at each step; on ridge the Hessian is constant, and so is α. The "
    "same comparisons with a fixed α, with |S| under 1% or against stronger baselines stand beside them, and change "
    "none.",
)


def loosest_error(start: float) -> float:
    """The largest error at which anything is judged, for runs that began at the error `start`."""
    return min(_LARGEST_ERROR, start / _LEAST_FALL)


def errors_to_judge_at(target: float, loosest: float) -> list[float]:
    """The target, and then each looser power of ten that may stand in for it."""
    first = math.floor(round(math.log10(target), 6)) + 1
    last = math.floor(round(math.log10(loosest), 6)) if loosest > 0 else first - 1
    return [target, *(float(f"1e{exponent}") for exponent in range(first, last + 1))]


def overall(verdicts: Iterable[Verdict]) -> Verdict:
    found = set(verdicts)
    if Verdict.FAILS in found:
        return Verdict.FAILS
    if found == {Verdict.HOLDS, Verdict.TOO_CLOSE}:
        return Verdict.TOO_CLOSE
    if len(found) > 1:
        return Verdict.INCONCLUSIVE
    return found.pop() if found else Verdict.NOT_TESTED

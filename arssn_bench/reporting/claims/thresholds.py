"""What "much faster" and "comparable" mean, and at which errors two methods may be compared.

These rules do not depend on who wins. Do not adjust them to a result.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from arssn_bench.reporting.analysis import doubt
from arssn_bench.reporting.analysis.curves import Curve
from arssn_bench.reporting.analysis.effort import Interval
from arssn_bench.reporting.analysis.wording import error_text


class Verdict(StrEnum):
    HOLDS = "holds"
    FAILS = "fails"
    OVERSTATED = "overstated"  # it fails in our runs, and in the authors' own figure too
    TOO_CLOSE = "too close"
    INCONCLUSIVE = "inconclusive"
    NOT_TESTED = "not tested"


@dataclass(frozen=True)
class Requirement:
    """The range of cost ratios, from `least` to `most`, that bears out a phrase of the paper such as "much faster"."""

    least: float
    most: float
    wording: str
    why: str
    errors: tuple[float, float] | None = None  # ARSSN's and the rival's, where they differ

    def judge(self, ratio: Interval) -> Verdict:
        if ratio.low == self.least == 1:  # a tie is no lead
            return Verdict.TOO_CLOSE
        if self.least <= ratio.low and ratio.high <= self.most:
            return Verdict.HOLDS
        return Verdict.FAILS if ratio.high < self.least or ratio.low > self.most else Verdict.TOO_CLOSE


MUCH_FASTER = Requirement(
    2, math.inf, "at least 2", "“Much faster” means 2 times, since timing noise and tuning can explain a smaller lead."
)
COMPARABLE = Requirement(
    0.5, math.inf, "at least 0.5", "“Comparable” means that the rival is not much faster. A faster ARSSN does not fail."
)
BEATS = Requirement(1, math.inf, "above 1", "“Beats” and “fewer” name no margin, so any lead will do.")
FAR_BEHIND = Requirement(
    1,
    math.inf,
    "above 1",
    "“Poorly” means what the authors' three panels show: when ARSSN reaches 1e-10, the other is still above 1e-8.",
    errors=(1e-10, 1e-8),
)
ABOUT = Requirement(0.5, 2, "0.5 to 2", "“About” allows a factor of 2, since the paper does not give its α and θ.")

# ARSSN is level with a method that takes within this factor of its time.
LEVEL = 1.5

# Above this error, or before the error has fallen by this factor, the methods' order says nothing of their convergence.
_LARGEST_ERROR = 1e-3
_LEAST_FALL = 1000

DEFINITIONS = (
    "A run's cost is its seconds, or iterations, to the first recorded point at or below the target. A ratio is the "
    "other curve's cost over ARSSN's. Where a claim names no |S|, each method is taken at its best |S|.",
    "The paper gives no thresholds, so these are our conventions. "
    + " ".join(one.why for one in (MUCH_FASTER, COMPARABLE, BEATS, FAR_BEHIND, ABOUT)),
    f"{doubt.RULE} A verdict in doubt is too close if both sides were measured, and inconclusive if a measurement is "
    "lacking.",
    "Each comparison is also made on the authors' curves, by the same rule, with their one curve taken as it is drawn. "
    "Where it fails on both, the verdict is “overstated”: the sentence says more than their own figure shows.",
    "Where the runs do not decide a comparison at the target, it is judged at the smallest power of ten at which they "
    "do, if its ratio there agrees with the bounds at smaller errors. That error is at most "
    f"{error_text(_LARGEST_ERROR)}, and {_LEAST_FALL} times below the start: until then, the order of the methods "
    "says little about how they converge.",
    "A run that ran out of budget or diverged is a bound (>): it needs more than it had spent. A comparison with a "
    "failed run is inconclusive, as is one of seconds timed under contention or on different CPUs or thread counts.",
    "A claim is judged on the data sets on which the paper makes it, and on their substitutes, at the sizes |S| that "
    "the authors plotted in each panel. Other data gets the claims that name no data set. A claim holds if all of its "
    "comparisons hold.",
    "The authors keep one α for a whole run, and verdicts on the paper rest on such runs. The α that is scaled to the "
    "Hessian at each step is our own variant. On ridge the Hessian is constant, and so is α.",
)


def loosest_error(curves: Sequence[Curve]) -> float:
    """Return the largest error F(x) − F* at which a comparison of these curves may be judged."""
    starts = [float(run.trace["suboptimality"].iloc[0]) for curve in curves for run in curve.finished]
    return min(_LARGEST_ERROR, min(starts, default=0.0) / _LEAST_FALL)


def errors_to_judge_at(target: float, loosest: float) -> list[float]:
    """List the target error, and then each larger power of ten up to `loosest`, which may stand in for it."""
    first = math.floor(round(math.log10(target), 6)) + 1
    last = math.floor(round(math.log10(loosest), 6)) if loosest > 0 else first - 1
    return [target, *(float(f"1e{exponent}") for exponent in range(first, last + 1))]

"""How much a solver spent to reach a tolerance. A run that never got there gives a bound, not a number."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from arssn_bench.reporting.analysis.confidence import end_rank
from arssn_bench.reporting.analysis.curves import Curve, Instance, grouped
from arssn_bench.reporting.analysis.wording import number_text
from arssn_bench.results.reading import Run


@dataclass(frozen=True)
class Interval:
    """A quantity known to lie between `low` and `high`. Both are infinite for a run that never arrives."""

    low: float
    high: float

    def __truediv__(self, other: "Interval") -> "Interval":
        return Interval(_quotient(self.low, other.high, 0.0), _quotient(self.high, other.low, math.inf))

    def overlaps(self, other: "Interval") -> bool:
        return self.low <= other.high and other.low <= self.high

    @property
    def is_finite(self) -> bool:
        return self.high < math.inf


UNKNOWN = Interval(0.0, math.inf)
NEVER = Interval(math.inf, math.inf)


def _quotient(numerator: float, denominator: float, undefined: float) -> float:
    if numerator == denominator and numerator in (0.0, math.inf):
        return undefined
    return numerator / denominator if denominator else math.inf


@dataclass(frozen=True)
class Effort:
    """A curve's seconds, iterations or passes to one tolerance."""

    median: Interval
    # From the best seed to the worst. Verdicts rest on this, so here a diverged run is only a bound: it shows that
    # its parameters were wrong, and must not hand the win to the other method.
    spread: Interval
    # What is shown around the median: its 95% interval if the curve has the seeds for one, and otherwise their range.
    # The upper end is infinite if it falls on a run that did not arrive.
    scatter: Interval
    arrived: int
    runs: int


def effort(curve: Curve, tolerance: float, measure: str = "seconds") -> Effort:
    """Return what a curve's runs spent to reach the error `tolerance`, as a median and a spread over its seeds.

    `measure` is the trace column that gives the cost: seconds, iteration or passes. A failed run is left out of the
    median and its scatter, and leaves the spread unknown.
    """
    each = [run_effort(run, tolerance, measure) for run in curve.finished]
    sure = [_surely_spent(run, tolerance, measure) for run in curve.finished]
    every = sure + [UNKNOWN] * curve.count("failed")
    spread = Interval(min(one.low for one in every), max(one.high for one in every))
    # As in the median, a run that diverged short of the tolerance would never have arrived.
    paired = zip(each, sure, strict=True)
    scatter = scatter_of([NEVER if one == NEVER else Interval(bounds.low, one.high) for one, bounds in paired])
    return Effort(median_of(each), spread, scatter, sum(one.is_finite for one in each), len(every))


def run_effort(run: Run, tolerance: float, measure: str) -> Interval:
    spent = _spent(run, tolerance, measure)
    return NEVER if run.status == "diverged" and not spent.is_finite else spent


def _spent(run: Run, tolerance: float, measure: str) -> Interval:
    """Return a run's cost at the first row of its trace whose error is at or below `tolerance`.

    If there is no such row, the cost at the last row is a lower bound. Only the authors' lines are interpolated.
    """
    row = _first_row_at(run, tolerance)
    amount = float(run.trace[measure].to_numpy()[-1 if row is None else row])
    if math.isnan(amount):
        return UNKNOWN
    if row and run.is_authors:
        # Their points were thinned, so the next one may lie well past the place where the drawn line crosses.
        errors, amounts = (run.trace[column].to_numpy()[[row, row - 1]] for column in ("suboptimality", measure))
        amount = float(np.interp(math.log(tolerance), np.log(errors), amounts))
    return Interval(amount, math.inf if row is None else amount)


def _surely_spent(run: Run, tolerance: float, measure: str) -> Interval:
    """Return bounds on a run's cost to reach `tolerance` that allow for the iterates that its trace skips.

    A trace has a row for the first iterate at the run's own target, but passes a larger error somewhere between two
    rows. A run that diverged gives only a lower bound.
    """
    spent, row = _spent(run, tolerance, measure), _first_row_at(run, tolerance)
    if row and spent.is_finite and not run.is_authors and is_passed_on_the_way(run, tolerance):
        before, there = run.trace["iteration"].iloc[row - 1 : row + 1]
        earlier = float(run.trace[measure].iloc[row - 1])
        spent = Interval(earlier + (spent.low - earlier) / max(there - before, 1), spent.high)
    return Interval(spent.low, math.inf) if run.status == "diverged" else spent


def is_passed_on_the_way(run: Run, tolerance: float) -> bool:
    """Return whether `tolerance` is larger than the error at which the run was to stop."""
    return run.target is not None and tolerance > run.target


def _first_row_at(run: Run, tolerance: float) -> int | None:
    errors = run.trace["suboptimality"].to_numpy()
    there = np.flatnonzero(np.isfinite(errors) & (errors <= tolerance))
    return int(there[0]) if len(there) else None


def mostly_bounds(instances: Iterable[Instance], measure: str = "seconds") -> bool:
    """Return whether fewer than half of the curves reached the tolerance, so that their costs to it say little."""
    medians = [effort(curve, one.tolerance(), measure).median for one in instances for curve in one.curves]
    return sum(median.is_finite for median in medians) < len(medians) / 2


def median_of(intervals: Sequence[Interval]) -> Interval:
    if not intervals:
        return UNKNOWN
    return Interval(statistics.median(one.low for one in intervals), statistics.median(one.high for one in intervals))


def scatter_of(costs: Sequence[Interval]) -> Interval:
    """Return a 95% interval for the median of the costs or, if there are too few for one, their range.

    A cost that is known only by its bounds counts at its lowest for the lower end, and at its highest for the upper.
    So the result holds the interval that the exact costs would have given.
    """
    if not costs:
        return UNKNOWN
    rank = end_rank(len(costs))
    return Interval(sorted(one.low for one in costs)[rank - 1], sorted(one.high for one in costs)[-rank])


def final_error(curve: Curve) -> float:
    """Return the median over a curve's seeds of the last error F(x) − F*.

    A diverged run counts as infinite. The result is never below the floor, the least error that can be measured.
    """
    errors = [math.inf if run.status == "diverged" else run.suboptimality for run in curve.finished]
    return max(curve.floor, statistics.median([math.inf if error is None else error for error in errors] or [math.inf]))


def at_best_sizes(instance: Instance, measure: str = "seconds") -> Instance:
    """Return the instance with one curve for each label, the one at that solver's best sample size |S|.

    The best is the cheapest to reach the tolerance or, if none reached it, the one with the lowest final error.
    """
    tolerance = instance.tolerance()
    best = {
        min(sizes, key=lambda curve: (effort(curve, tolerance, measure).median.high, final_error(curve)))
        for sizes in grouped(instance.curves, lambda curve: curve.label).values()
    }
    return instance.keeping(lambda curve: curve in best).timed_to(tolerance)


def interval_text(interval: Interval) -> str:
    if interval == NEVER:
        return "diverged"
    if interval == UNKNOWN:
        return "unknown"
    low, high = number_text(interval.low), number_text(interval.high)
    if not interval.is_finite:
        return f"> {low}"
    return low if low == high else f"{low}–{high}"


def confidence_text(interval: Interval) -> str:
    """Format both ends of a confidence interval, even if they are equal. An open end is ∞."""
    return f"{number_text(interval.low)}–{number_text(interval.high)}"


def ratio_text(ratio: Interval) -> str:
    if ratio == NEVER:
        return "∞"
    if ratio.low == 0 < ratio.high < math.inf:
        return f"< {number_text(ratio.high)}"
    return interval_text(ratio)

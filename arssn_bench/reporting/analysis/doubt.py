"""The one rule that says when a lead is in doubt. Verdicts, the agreement, winners and bold cells all follow it."""

from collections.abc import Iterable, Sequence

from arssn_bench.reporting.analysis import notes
from arssn_bench.reporting.analysis.curves import Curve
from arssn_bench.reporting.analysis.effort import Interval, effort, run_effort

# A second run of the same solver seldom differs from the first by more than this factor.
MARGIN = 1.25

RULE = (
    "A ratio is clear of a border only if every pair of runs, one from each side, lies on the same side of it, and by "
    f"a factor of {MARGIN} if a side has only one run. Otherwise it is in doubt."
)


def rests_on_one_run(curves: Iterable[Curve]) -> bool:
    """Return whether a curve has no second run to show its spread. The authors' curves are taken as they are drawn."""
    return any(len(curve.finished) == 1 and not curve.is_authors for curve in curves)


def plausible(ratio: Interval, curves: Iterable[Curve]) -> Interval:
    """Return the ratios that another run might give, from the range over all pairs of the runs of `curves`."""
    return Interval(ratio.low / MARGIN, ratio.high * MARGIN) if rests_on_one_run(curves) else ratio


def are_comparable(curves: Sequence[Curve], measure: str) -> bool:
    """Return whether the curves' costs can be compared. Seconds can't, across hardware or under contention."""
    return measure != "seconds" or not (notes.mixes_hardware(curves) or notes.count_contended(curves))


def leads_clearly(leader: Curve, others: Sequence[Curve], tolerance: float, measure: str = "seconds") -> bool:
    """Return whether `leader` reaches `tolerance` for less than each of `others`, beyond doubt."""
    cost = effort(leader, tolerance, measure).spread

    def lead_over(other: Curve) -> Interval:
        # A race is between these very runs, so here one that diverged has lost.
        least = min(run_effort(run, tolerance, measure).low for run in other.finished)
        return plausible(Interval(least, least) / cost, [leader, other])

    return are_comparable([leader, *others], measure) and all(lead_over(other).low > 1 for other in others)

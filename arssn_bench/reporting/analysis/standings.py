"""Who won on one problem, and by how much."""

from collections.abc import Sequence
from dataclasses import dataclass

from arssn_bench.reporting.analysis import notes
from arssn_bench.reporting.analysis.curves import Curve, Instance
from arssn_bench.reporting.analysis.effort import NEVER, Effort, Interval, at_best_sizes, effort, run_effort

# One seed leaves doubt about a ratio that is within this factor of what it must exceed.
_DOUBT = 1.25


@dataclass(frozen=True, eq=False)
class Standing:
    """Each solver at its best |S|, by its median seconds."""

    instance: Instance
    times: dict[Curve, Effort]
    entered: Sequence[Curve]  # at every |S|

    @property
    def first(self) -> Curve | None:
        """The quickest to arrive, if any did."""
        return next(iter(self._arrivals), None)

    @property
    def winner(self) -> Curve | None:
        """The first, unless another solver was stopped before it arrived."""
        if not (first := self.first):
            return None
        stopped = [curve for curve in self.entered if curve.count("budget") and curve.label != first.label]
        medians = [effort(curve, self.instance.tolerance()).median for curve in stopped]
        return None if any(median.low < self.times[first].median.low for median in medians) else first

    @property
    def second(self) -> Curve | None:
        """The next to arrive, if any did."""
        return next(iter(self._arrivals[1:]), None)

    @property
    def _arrivals(self) -> list[Curve]:
        arrived = [curve for curve, spent in self.times.items() if spent.median.is_finite]
        return sorted(arrived, key=lambda curve: self.times[curve].median.high)

    @property
    def lead(self) -> Interval | None:
        """Over the second or, with none, over the solver that was stopped first. None if all others broke down."""
        if self.second:
            return self.behind(self.second)
        bounds = [self.behind(curve) for curve in self.times if curve is not self.first and curve.finished]
        return min((bound for bound in bounds if bound != NEVER), key=lambda bound: bound.low, default=None)

    def behind(self, curve: Curve) -> Interval:
        """Its time as a multiple of the first's."""
        assert self.first
        return self.times[curve].median / self.times[self.first].median

    @property
    def is_clear(self) -> bool:
        """Whether the winner's worst seed beat the best seed of every other solver, on timings that compare."""
        curves = list(self.times)
        if not (winner := self.winner) or notes.mixes_hardware(curves) or notes.count_contended(curves):
            return False
        slowest = self.times[winner].spread.high
        others = [curve for curve in curves if curve is not winner and curve.finished]
        return bool(others) and all(
            min(self._seeds_times(curve)) > slowest * (_DOUBT if min(len(curve.runs), len(winner.runs)) < 2 else 1)
            for curve in others
        )

    def _seeds_times(self, curve: Curve) -> list[float]:
        return [run_effort(run, self.instance.tolerance(), "seconds").low for run in curve.finished]


def standings(instances: Sequence[Instance]) -> list[Standing]:
    """One for each problem with two solvers or more. Where none arrived, they are timed to half of the digits."""
    found = []
    for instance in instances:
        # A sweep would give its solver many tries against the others' one.
        unswept = instance.keeping(lambda curve: not curve.swept)
        entered = unswept if unswept.curves else instance
        if len({curve.label for curve in entered.curves}) > 1:
            candidates = (_standing(one) for one in (entered, entered.halfway()))
            found.append(next((one for one in candidates if one.first), None) or _standing(entered))
    return found


def _standing(instance: Instance) -> Standing:
    best = at_best_sizes(instance)
    return Standing(best, {curve: effort(curve, best.tolerance()) for curve in best.curves}, instance.curves)

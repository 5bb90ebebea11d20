"""Who won on one problem, and by how much."""

from collections.abc import Sequence
from dataclasses import dataclass

from arssn_bench.reporting.analysis import notes
from arssn_bench.reporting.analysis.curves import Curve, Instance
from arssn_bench.reporting.analysis.effort import Effort, Interval, at_best_sizes, effort, run_effort

# One seed leaves doubt about a ratio that is within this factor of what it must exceed.
_DOUBT = 1.25


@dataclass(frozen=True, eq=False)
class Standing:
    """Each solver at its best |S|, by its median seconds."""

    instance: Instance
    times: dict[Curve, Effort]

    @property
    def winner(self) -> Curve | None:
        """The quickest to arrive, if any did."""
        quickest = min(self.times, key=lambda curve: self.times[curve].median.high)
        return quickest if self.times[quickest].median.is_finite else None

    @property
    def runner_up(self) -> Curve:
        """The solver that could be nearest to the winner, which may be one that was stopped early."""
        others = [curve for curve in self.times if curve is not self.winner]
        return min(others, key=lambda curve: (not curve.finished, self.times[curve].median.low))

    @property
    def has_no_second(self) -> bool:
        """Whether several others ran and none arrived. Then `runner_up` is only the one that was stopped first."""
        others = [spent for curve, spent in self.times.items() if curve is not self.winner]
        return len(others) > 1 and not any(spent.median.is_finite for spent in others)

    def behind(self, curve: Curve) -> Interval:
        """Its time as a multiple of the winner's."""
        assert self.winner
        return self.times[curve].median / self.times[self.winner].median

    @property
    def is_undecided(self) -> bool:
        """Whether another solver was stopped before the winner arrived."""
        needed = self.times[self.winner].median.low if self.winner else 0.0
        return any(curve.count("budget") and spent.median.low < needed for curve, spent in self.times.items())

    @property
    def is_clear(self) -> bool:
        """Whether the winner's worst seed beat the best seed of every other solver, on timings that compare."""
        curves = list(self.times)
        if not (winner := self.winner) or notes.mixes_hardware(curves) or notes.count_contended(curves):
            return False
        slowest = self.times[winner].spread.high
        return self.runner_up.finished != [] and all(
            min(self._seeds_times(curve)) > slowest * (_DOUBT if min(len(curve.runs), len(winner.runs)) < 2 else 1)
            for curve in curves
            if curve is not winner and curve.finished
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
            found.append(next((one for one in candidates if one.winner), None) or _standing(entered))
    return found


def _standing(instance: Instance) -> Standing:
    best = at_best_sizes(instance)
    return Standing(best, {curve: effort(curve, best.tolerance()) for curve in best.curves})

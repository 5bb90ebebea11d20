"""Who won: on one problem, and over many by Dolan and Moré's performance profiles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from arssn_bench.reporting.analysis import doubt
from arssn_bench.reporting.analysis.curves import Curve, Instance, grouped
from arssn_bench.reporting.analysis.effort import NEVER, Effort, Interval, at_best_sizes, effort, mostly_bounds


@dataclass(frozen=True, eq=False)
class Standing:
    """The result of the race on one problem, by median seconds, with each solver at its best sample size |S|."""

    instance: Instance
    times: dict[Curve, Effort]
    entered: Sequence[Curve]  # at every |S|

    @property
    def first(self) -> Curve | None:
        """The curve that was quickest to reach the target, or None if none reached it."""
        return next(iter(self._arrivals), None)

    @property
    def winner(self) -> Curve | None:
        """The quickest curve, or None if there is none or if another solver was stopped too early to rule it out."""
        if not (first := self.first):
            return None
        stopped = [curve for curve in self.entered if curve.count("budget") and curve.label != first.label]
        medians = [effort(curve, self.instance.tolerance()).median for curve in stopped]
        return None if any(median.low < self.times[first].median.low for median in medians) else first

    @property
    def second(self) -> Curve | None:
        """The curve that was second quickest to reach the target, or None if fewer than two reached it."""
        return next(iter(self._arrivals[1:]), None)

    @property
    def _arrivals(self) -> list[Curve]:
        arrived = [curve for curve, spent in self.times.items() if spent.median.is_finite]
        return sorted(arrived, key=lambda curve: self.times[curve].median.high)

    @property
    def lead(self) -> Interval | None:
        """The runner-up's time as a multiple of the quickest curve's, or None if all the others diverged or failed.

        If no other curve reached the target, it is a lower bound, from the solver that was stopped first.
        """
        if self.second:
            return self.behind(self.second)
        bounds = [self.behind(curve) for curve in self.times if curve is not self.first and curve.finished]
        return min((bound for bound in bounds if bound != NEVER), key=lambda bound: bound.low, default=None)

    def behind(self, curve: Curve) -> Interval:
        """Return a curve's median time as a multiple of the quickest curve's."""
        assert self.first
        return self.times[curve].median / self.times[self.first].median

    @property
    def is_clear(self) -> bool:
        """Whether the winner's lead over every other solver, at each of its sizes, is beyond doubt."""
        if not (winner := self.winner):
            return False
        others = [curve for curve in self.entered if curve.label != winner.label and curve.finished]
        return bool(others) and doubt.leads_clearly(winner, others, self.instance.tolerance())


def standings(instances: Sequence[Instance]) -> list[Standing]:
    """Return the result of the race on each problem that has two solvers or more.

    Where no solver reached the target, they are timed to half of its digits, such as 1e-5 in place of 1e-10.
    """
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


@dataclass(frozen=True, eq=False)
class Profile:
    instances: Sequence[Instance]
    measure: str
    # By label, one for each instance, and infinite where it did not arrive. The best solver comes first.
    ratios: dict[str, list[float]]
    unranked: Sequence[str] = ()  # labels left out, since the measure misses some of their work

    @property
    def earliest_stop(self) -> float | None:
        """The least multiple of a problem's best cost at which a solver was stopped, beyond which shares are bounds.

        It is None if every solver that was stopped had gone past the largest ratio in the profile.
        """
        stops = []
        for one in self.instances:
            costs = [effort(curve, one.tolerance(), self.measure).median for curve in one.curves if curve.finished]
            best = min((cost.high for cost in costs), default=math.inf)
            stops += [cost.low / best for cost in costs if not cost.is_finite and 0 < best < math.inf]
        largest = max((ratio for ratios in self.ratios.values() for ratio in ratios if ratio < math.inf), default=0.0)
        return min((stop for stop in stops if stop < largest), default=None)

    def share(self, label: str, factor: float) -> float:
        return sum(ratio <= factor and ratio < math.inf for ratio in self.ratios[label]) / len(self.instances)


def profiles(instances: Sequence[Instance], measure: str = "seconds") -> list[Profile]:
    """Return performance profiles, which show on what share of the problems a solver is within a factor of the best.

    Each solver is taken at its best sample size |S|, and is never marked down for a problem that it was not run on.
    """
    undercounted = {curve.label for one in instances for curve in one.curves if curve.is_undercounted(measure)}
    entered = [
        one.keeping(lambda curve: not curve.swept and curve.label not in undercounted and curve.records(measure))
        for one in instances
    ]
    kinds = grouped((one for one in entered if one.curves), lambda one: (one.objective, one.dataset.stand_in))
    found = []
    for alike in kinds.values():
        for group in _complete_groups(alike):
            found.append(_profile(group, measure))
            if mostly_bounds(found[-1].instances, measure):
                found.append(_profile([instance.halfway() for instance in group], measure))
    return [replace(profile, unranked=sorted(undercounted)) for profile in found]


def _complete_groups(instances: Sequence[Instance]) -> list[list[Instance]]:
    """Return groups of two or more problems, each cut down to a set of solvers that ran on every problem in it.

    One group is for the solvers that ran on all of the problems. Each larger set of solvers that some problem has gets
    a group of the problems where all of that set ran. The group with the most problems comes first.
    """
    fields = {one: frozenset(curve.label for curve in one.curves) for one in instances}
    common = frozenset.intersection(*fields.values())

    def with_all_of(field: frozenset[str]) -> list[Instance]:
        return [one.keeping(lambda curve: curve.label in field) for one in instances if fields[one] >= field]

    groups = [with_all_of(field) for field in dict.fromkeys([common, *fields.values()]) if len(field) > 1]
    return sorted((group for group in groups if len(group) > 1), key=len, reverse=True)


def _profile(instances: Sequence[Instance], measure: str) -> Profile:
    instances = [at_best_sizes(instance, measure) for instance in instances]
    ratios: dict[str, list[float]] = {}
    for instance in instances:
        costs = {curve.label: effort(curve, instance.tolerance(), measure).median.high for curve in instance.curves}
        best = min(costs.values())
        for label, cost in costs.items():
            tied = cost == best < math.inf
            ratios.setdefault(label, []).append(1.0 if tied else (Interval(cost, cost) / Interval(best, best)).high)

    def standing(label: str) -> tuple[int, float]:
        return ratios[label].count(math.inf), sum(math.log(ratio) for ratio in ratios[label] if ratio < math.inf)

    return Profile(instances, measure, {label: ratios[label] for label in sorted(ratios, key=standing)})

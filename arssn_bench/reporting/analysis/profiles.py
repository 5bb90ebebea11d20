"""Dolan and Moré's performance profiles: how often each solver is within a factor of the best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from arssn_bench.reporting.analysis.curves import Curve, Instance
from arssn_bench.reporting.analysis.effort import Interval, at_best_sizes, effort, mostly_bounds
from arssn_bench.reporting.analysis.grouping import grouped


@dataclass(frozen=True, eq=False)
class Profile:
    instances: Sequence[Instance]
    measure: str
    # By label, one for each instance, and infinite where it did not arrive. The best solver comes first.
    ratios: dict[str, list[float]]
    unranked: Sequence[str] = ()  # labels left out, since the measure misses some of their work

    @property
    def has_early_stops(self) -> bool:
        """Whether a solver was stopped at a cost at which another had yet to arrive."""
        for one in self.instances:
            costs = [effort(curve, one.tolerance(), self.measure).median for curve in one.curves if curve.finished]
            last_arrival = max((cost.high for cost in costs if cost.is_finite), default=0.0)
            if any(not cost.is_finite and cost.low < last_arrival for cost in costs):
                return True
        return False

    def share(self, label: str, factor: float) -> float:
        return sum(ratio <= factor and ratio < math.inf for ratio in self.ratios[label]) / len(self.instances)


def profiles(instances: Sequence[Instance], measure: str = "seconds") -> list[Profile]:
    """Each solver is taken at its best |S|, and is never marked down for a problem that it was not run on."""
    undercounted = {curve.label for one in instances for curve in one.curves if curve.is_undercounted(measure)}
    entered = [
        one.keeping(lambda curve: not curve.swept and curve.label not in undercounted and _is_recorded(curve, measure))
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


def _is_recorded(curve: Curve, measure: str) -> bool:
    return all(run.trace[measure].notna().iloc[-1] for run in curve.finished)


def _complete_groups(instances: Sequence[Instance]) -> list[list[Instance]]:
    """The solvers that ran on every problem, and then each larger field on the problems where all of it ran."""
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

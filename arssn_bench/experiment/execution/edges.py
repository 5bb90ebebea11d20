"""Where a panel ends under an adaptive plan. All of its curves run until they reach the target, or that edge."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from arssn_bench.experiment.config.settings import DEFAULT_EDGE, MEASURES, Stop
from arssn_bench.experiment.timing.trace import Work
from arssn_bench.results.records import Record
from arssn_bench.results.row import SummaryRow

DEFAULT_HOURS = 2.0

_SLACK = 1.1  # a stored edge may fall this much short, since an arrival moves a little when it is timed again
_FIRST_EDGE = {"seconds": 0.01, "iterations": 4.0, "passes": 4.0}
# A round plans to spend this part of the share that is left, since tuning makes its cost uncertain.
_CAUTION = 0.6
_LEAST_GROWTH, _MOST_GROWTH = 1.03, 2.0


@dataclass(frozen=True)
class EdgeRule:
    """The curves advance together, in rounds, so that they have a common edge whenever the time runs out."""

    ceiling: Stop
    least: float = 0.0  # as far as the panel's stored runs go
    arrival: float = math.inf  # the first among them
    share: float = math.inf  # seconds, for all that the panel does
    multiple: float = DEFAULT_EDGE  # of the first arrival

    def wanted(self, arrival: float) -> float:
        """If time were no object."""
        far_enough = max(self.least, self.multiple * min(arrival, self.arrival), self._first)
        return min(self.ceiling.limit(self.ceiling.measure), far_enough)

    def after(self, edge: float, arrival: float, spent: float) -> float:
        """The next round's edge, or this one if there is to be none.

        `spent` is the time that all rounds took, and that the further seeds will take to come as far.
        """
        growth = min(_MOST_GROWTH, 1 + _CAUTION * (self.share - spent) / max(spent, 1e-9))
        affordable = edge * growth if growth >= _LEAST_GROWTH else edge
        farther = max(self._first, affordable, min(self.least, _MOST_GROWTH * edge))
        return max(edge, min(self.wanted(arrival), farther))

    def stop(self, edge: float) -> Stop:
        return self.ceiling.within(self.ceiling.measure, edge)

    @property
    def _first(self) -> float:
        return _FIRST_EDGE[self.ceiling.measure]


class Review(NamedTuple):
    due: list[int]  # places among the records
    rule: EdgeRule


def review(
    ceiling: Stop, multiple: float, records: Sequence[Record | None], selected: Sequence[bool], hours: float
) -> Review:
    """Which of a panel's curves to run, given each one's stored run, and how far."""
    measure = ceiling.measure
    stored = [record.row for record in records if record]
    edge = max((stop_of(row, ceiling).limit(measure) for row in stored), default=0.0)
    arrival = min((_work(row).of(measure) or math.inf for row in stored if row.status == "converged"), default=math.inf)
    unfinished = {place: one for place, one in enumerate(records) if one and one.row.status != "converged"}
    has_more_time = all(hours > (one.cut_at_hours or 0) for one in unfinished.values())
    needed = max(edge, multiple / _SLACK * arrival) if has_more_time else edge

    def held_by(kept: Iterable[int]) -> Stop:
        """No curve goes past one that is not run again."""
        edges = (stop_of(unfinished[place].row, ceiling).limit(measure) for place in kept)
        return ceiling.within(measure, min(edges, default=math.inf))

    enough = held_by(place for place in unfinished if not selected[place]).within(measure, needed)
    due = [place for place, one in enumerate(records) if selected[place] and not (one and has_had(one.row, enough))]
    return Review(due, EdgeRule(held_by(unfinished.keys() - due), edge, arrival, multiple=multiple))


def stop_of(row: SummaryRow, ceiling: Stop) -> Stop:
    """Under which a stored run was made."""
    limits = {measure: getattr(row, f"budget_{measure}") for measure in MEASURES}
    return ceiling.model_copy(update={name: limit for name, limit in limits.items() if limit})


def has_had(row: SummaryRow, stop: Stop) -> bool:
    """Whether a stored run shows all that a run under `stop` would."""
    return row.status == "converged" or stop_of(row, stop).allows(stop)


def _work(row: SummaryRow) -> Work:
    return Work(row.iterations or 0, row.passes, row.seconds or 0.0)

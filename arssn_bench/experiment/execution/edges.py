"""Decides how long the solvers of a panel run under an adaptive plan.

A panel is one problem on one data set at one λ, with a curve for each solver. Its edge is the budget that those curves
share, in seconds, iterations or passes. Each curve runs until it reaches either the target error, which is called its
arrival, or the edge.
"""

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
    """The rule by which a panel's edge, the budget that its curves share, grows from one round to the next.

    The curves advance together, in rounds, so that they have a common edge whenever the time runs out. Edges and
    arrivals are in the unit `ceiling.measure`, and no edge goes past `ceiling`.
    """

    ceiling: Stop
    least: float = 0.0  # as far as the panel's stored runs go
    arrival: float = math.inf  # the least cost at which a stored run reached the target
    share: float = math.inf  # seconds, for all that the panel does
    multiple: float = DEFAULT_EDGE  # the edge that is wanted, as a multiple of the first arrival

    def wanted(self, arrival: float) -> float:
        """Return the edge that the panel would get with unlimited time, given the cost of the first arrival."""
        far_enough = max(self.least, self.multiple * min(arrival, self.arrival), self._first)
        return min(self.ceiling.limit(self.ceiling.measure), far_enough)

    def after(self, edge: float, arrival: float, spent: float) -> float:
        """Return the next round's edge, or `edge` itself if there is to be no further round.

        `arrival` is the least cost at which a curve has reached the target, or infinity. `spent` is the seconds that
        all rounds took, plus those that the further seeds will take to come as far.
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
    due: list[int]  # the indices, among the records, of the curves to run
    rule: EdgeRule


def review(
    ceiling: Stop, multiple: float, records: Sequence[Record | None], selected: Sequence[bool], hours: float
) -> Review:
    """Return which of a panel's curves must be run, and the rule that says how far.

    `records` has each curve's stored run or None, and `selected` says whether that curve may be run now. The edge aims
    at `multiple` times the cost of the first arrival. `hours` is the time allowed for the whole command.
    """
    measure = ceiling.measure
    stored = [record.row for record in records if record]
    edge = max((stop_of(row, ceiling).limit(measure) for row in stored), default=0.0)
    arrival = min((_work(row).of(measure) or math.inf for row in stored if row.status == "converged"), default=math.inf)
    unfinished = {place: one for place, one in enumerate(records) if one and one.row.status != "converged"}
    has_more_time = all(hours > (one.cut_at_hours or 0) for one in unfinished.values())
    needed = max(edge, multiple / _SLACK * arrival) if has_more_time else edge

    def held_by(kept: Iterable[int]) -> Stop:
        """Return the ceiling lowered to the least edge of the `kept` runs, which no rerun curve may pass."""
        edges = (stop_of(unfinished[place].row, ceiling).limit(measure) for place in kept)
        return ceiling.within(measure, min(edges, default=math.inf))

    enough = held_by(place for place in unfinished if not selected[place]).within(measure, needed)
    due = [place for place, one in enumerate(records) if selected[place] and not (one and has_had(one.row, enough))]
    return Review(due, EdgeRule(held_by(unfinished.keys() - due), edge, arrival, multiple=multiple))


def stop_of(row: SummaryRow, ceiling: Stop) -> Stop:
    """Return the stopping rule under which a stored run was made: `ceiling`, with the budgets that its row states."""
    limits = {measure: getattr(row, f"budget_{measure}") for measure in MEASURES}
    return ceiling.model_copy(update={name: limit for name, limit in limits.items() if limit})


def has_had(row: SummaryRow, stop: Stop) -> bool:
    """Return whether a stored run shows all that a run under `stop` would: it converged, or had as large a budget."""
    return row.status == "converged" or stop_of(row, stop).allows(stop)


def _work(row: SummaryRow) -> Work:
    return Work(row.iterations or 0, row.passes, row.seconds or 0.0)

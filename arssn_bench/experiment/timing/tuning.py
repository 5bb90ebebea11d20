"""Chooses the parameters that a config leaves open, while the run goes on. docs/method.md tells it in words.

Each open parameter has a ladder, an ordered list of the values to try, and a candidate is one rung of each ladder. The
best candidate so far is the leader, and its run is the one that is drawn. Its neighbours on the ladders get shorter
runs, and may take over. They are compared with it whenever its cost reaches the horizon, which then grows.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from arssn_bench.experiment.config.settings import MEASURES, Measure, Stop
from arssn_bench.experiment.timing.choice import Choice, Values
from arssn_bench.experiment.timing.timed_loop import TimedRun
from arssn_bench.solvers.interface import Ladder

# Part of every tuned run's identity. Raise it when a change here may lead to other choices.
TUNER_VERSION = 4

_FIRST_HORIZON = 24  # passes
_GROWTH = 1.5  # of the horizon
_TRAIL = 1 / 3  # of the horizon
_LATE = 0.75  # errors are judged from this part of a run on, so that one lucky iterate wins nothing
_LEAST_RUN = 100  # passes. The budget is never a multiple of fewer, since finding a stable value takes some
_ESCAPES = 1, -1, 2, -2, 4, -4, 8, -8, 16, -16  # from a lost leader, in rungs towards safety
_MOST_FALLBACKS = 4  # safer values that are kept with a choice, in case it fails on another seed

Rungs = tuple[int, ...]  # a place on each parameter's ladder


class Scale(NamedTuple):
    """The unit of cost, passes or seconds, in which candidates are compared, and the cost of one pass in that unit."""

    measure: Measure = "passes"
    one_pass: float = 1.0


class Tuner:
    """Searches the ladders for the best parameter values, by racing candidates against the best run so far.

    `settle` turns values from the ladders into the solver's parameters, and `start` begins a run with those parameters,
    up to `stop`. `budget` is the work allowed for the other candidates, as a multiple of the leader's.

    Each paused run holds its solver's memory. So only as many are alive at once as the leader and its neighbours, or
    just one with `one_at_a_time`. The others are released, and start again if they are needed, which changes no choice.
    """

    def __init__(
        self,
        ladders: dict[str, Ladder],
        settle: Callable[[Values], Values],
        start: Callable[[Values], TimedRun],
        stop: Stop,
        budget: float,
        scale: Scale,
        *,
        one_at_a_time: bool = False,
    ) -> None:
        self._ladders, self._start, self._stop, self._budget, self._scale = ladders, start, stop, budget, scale
        self._settle, self._most_alive = settle, 1 if one_at_a_time else 1 + 2 * len(ladders)
        self._runs: dict[Rungs, TimedRun] = {}
        self._values: dict[TimedRun, Values] = {}  # also of those that were dropped
        self._rungs: dict[TimedRun, Rungs] = {}
        self._leader = tuple(ladder.start for ladder in ladders.values())
        self._deposed: set[Rungs] = set()  # at this horizon
        self._reserve: set[Rungs] = set()  # candidates that were dropped although they had lowered the error
        self._horizon = _FIRST_HORIZON * scale.one_pass if ladders and budget else math.inf

    def advance(self, edge: Stop, *, is_last: bool) -> TimedRun:
        """Go on tuning until the leader's run ends or has spent the budget `edge`, and return that run.

        Pausing at an edge changes no choice, unless `is_last` says that no larger edge will follow.
        """
        while True:
            run = self._lead_to(edge)
            is_at_horizon = self._reached(run) >= self._horizon
            is_over = run.has_ended or (is_last and run.work.has_spent(edge))
            if (is_at_horizon or is_over) and self._horizon < math.inf and (successor := self._successor(is_over)):
                self._deposed.add(self._leader)
                self._leader = successor
            elif is_at_horizon and not run.has_ended:
                self._horizon *= _GROWTH
                self._deposed.clear()
                self._drop_the_distant()
            elif self._reserve and (is_last or run.has_ended) and not _has_fallen(run):
                # Values that fall and then diverge can use up the budget, so that no new one gets a trial.
                self._leader = max(sorted(self._reserve), key=self._safety)
                self._reserve.remove(self._leader)
            else:
                return run

    def choice(self, run: TimedRun) -> Choice:
        pilots = [
            {"values": values, **one.work._asdict(), "suboptimality": _finite(one.trace.rows[-1].suboptimality)}
            for one, values in self._values.items()
            if one.work.iterations
        ]
        safer = islice(self._ever_safer(self._rungs[run]), _MOST_FALLBACKS if self._budget else 0)
        return Choice(self._values[run], pilots, list(map(self._values_at, safer)))

    def release_all_but(self, kept: TimedRun) -> None:
        for run in self._runs.values():
            if run is not kept:
                run.release()

    def close(self) -> None:
        for run in self._runs.values():
            run.abandon()

    def _lead_to(self, edge: Stop) -> TimedRun:
        run = self._run(self._leader)
        self._advance(run, lambda: run.work.has_spent(edge) or self._reached(run) >= self._horizon)
        return run

    def _advance(self, run: TimedRun, is_far_enough: Callable[[], bool]) -> None:
        """Advance a run. If too many would then be alive, first release those furthest from the leader."""
        if not (run.is_alive or run.has_ended or is_far_enough()):
            alive = sorted((rungs for rungs, other in self._runs.items() if other.is_alive), key=self._distance)
            for rungs in alive[self._most_alive - 1 :]:
                self._runs[rungs].release()
        run.advance(is_far_enough)

    def _successor(self, is_over: bool) -> Rungs | None:
        leader, run = self._leader, self._runs[self._leader]
        horizon = min(self._horizon, self._reached(run))
        if not _has_fallen(run):
            early = _TRAIL * max(horizon, _FIRST_HORIZON * self._scale.one_pass)
            known = sorted(self._runs.keys() - self._deposed - {leader}, key=lambda one: (self._distance(one), one))
            escapes = (*self._around(_ESCAPES, late=False), *self._around(_ESCAPES, late=True))
            trailed = ((other, self._trail(other, early)) for other in [*known, *escapes])
            return next((other for other, its_run in trailed if _has_fallen(its_run)), None)

        # A bold value leads at first, and then stalls at the level of its sampling noise.
        has_stalled = self._rank(leader, horizon) >= self._rank(leader, _LATE * horizon)
        safer = list(self._around((1,), late=False))
        for other in [*self._around((-1, 1), late=False), *(self._around((-1, 1), late=True) if is_over else ())]:
            early = max(_TRAIL * horizon, min(horizon, self._reached(self._run(other))))
            is_promising = (
                self._beats(other, early)
                or (has_stalled and other in safer)
                # A long step overshoots at first, and so falls faster from further behind.
                or self._forecast(other, early, horizon) < self._rank(leader, horizon)
            )
            if is_promising and self._beats(other, horizon):
                return other
        return None

    def _beats(self, other: Rungs, cost: float) -> bool:
        self._trail(other, cost)
        return self._rank(other, cost) < self._rank(self._leader, cost)

    def _forecast(self, rungs: Rungs, cost: float, horizon: float) -> tuple[int, float]:
        """Predict a candidate's rank at the horizon, if every doubling of `cost` gains as many digits as the last."""
        (earlier_kind, earlier), (kind, error) = self._rank(rungs, cost / 2), self._rank(rungs, cost)
        return kind, error + (error - earlier) * math.log2(horizon / cost) if kind == earlier_kind == 1 else error

    def _rank(self, rungs: Rungs, cost: float) -> tuple[int, float]:
        """Return a key that ranks a candidate by its run up to `cost`, where lower is better.

        Runs that reached the target come first, as (0, the cost of doing so). Next is (1, the log of the worst error
        over the last part of `cost`). A run that diverged, or is paused short of `cost`, is last, as (2, 0).
        """
        run = self._runs[rungs]
        if run.trace.status == "converged" and self._reached(run) <= cost:
            return 0, self._reached(run)
        if run.trace.status == "diverged" or (self._reached(run) < cost and not run.has_ended):
            return 2, 0.0
        costs = [row.work.of(self._scale.measure) for row in run.trace.rows]
        errors = np.log([max(row.suboptimality, 1e-300) for row in run.trace.rows])
        late = [_LATE * cost, cost, *(one for one in costs if _LATE * cost < one < cost)]
        return 1, float(np.interp(late, costs, errors).max())

    def _trail(self, rungs: Rungs, cost: float) -> TimedRun:
        """Advance a candidate's run to `cost`, or as far as the tuning budget allows, and return the run."""
        run, measure = self._run(rungs), self._scale.measure
        others = [one.work for one in self._values if one not in (run, self._runs[self._leader])]
        lengths = {one: self._stop.limit(one) for one in MEASURES}
        lengths[measure] = min(lengths[measure], max(self._horizon, _LEAST_RUN * self._scale.one_pass))
        left = {one: self._budget * lengths[one] - sum(work.of(one) for work in others) for one in MEASURES}
        self._advance(run, lambda: self._reached(run) >= cost or any(run.work.of(one) >= left[one] for one in left))
        return run

    def _reached(self, run: TimedRun) -> float:
        return run.trace.rows[-1].work.of(self._scale.measure)

    def _around(self, steps: Iterable[int], *, late: bool) -> Iterator[Rungs]:
        for step in steps:
            for axis, ladder in enumerate(self._ladders.values()):
                rungs = _moved(self._leader, axis, step * ladder.caution)
                if ladder.acts_late == late and 0 <= rungs[axis] < len(ladder.values) and rungs not in self._deposed:
                    yield rungs

    def _distance(self, rungs: Rungs) -> int:
        return sum(abs(one - other) for one, other in zip(rungs, self._leader, strict=True))

    def _safety(self, rungs: Rungs) -> int:
        return sum(rung * ladder.caution for rung, ladder in zip(rungs, self._ladders.values(), strict=True))

    def _drop_the_distant(self) -> None:
        """Drop the unfinished candidates that are more than one rung from the leader.

        Those that had lowered their error are remembered, in case the leader diverges later.
        """
        for rungs in [rungs for rungs, run in self._runs.items() if self._distance(rungs) > 1 and not run.has_ended]:
            if _has_fallen(self._runs[rungs]):
                self._reserve.add(rungs)
            self._runs.pop(rungs).abandon()

    def _run(self, rungs: Rungs) -> TimedRun:
        if rungs not in self._runs:
            run = self._start(values := self._values_at(rungs))
            self._runs[rungs], self._values[run], self._rungs[run] = run, values, rungs
        return self._runs[rungs]

    def _values_at(self, rungs: Rungs) -> Values:
        places = zip(self._ladders.items(), rungs, strict=True)
        return self._settle({name: ladder.values[rung] for (name, ladder), rung in places})

    def _ever_safer(self, rungs: Rungs) -> Iterator[Rungs]:
        """Yield ever safer candidates, going rung by rung to the safe end of the first ladder, and then of the next."""
        for axis, ladder in enumerate(self._ladders.values()):
            while 0 <= rungs[axis] + ladder.caution < len(ladder.values):
                yield (rungs := _moved(rungs, axis, ladder.caution))


def _moved(rungs: Rungs, axis: int, by: int) -> Rungs:
    return (*rungs[:axis], rungs[axis] + by, *rungs[axis + 1 :])


def _has_fallen(run: TimedRun) -> bool:
    """Return whether a run has converged, or has got below its first error without diverging. Any other is "lost"."""
    rows, status = run.trace.rows, run.trace.status
    return status == "converged" or (status != "diverged" and rows[-1].suboptimality < rows[0].suboptimality)


def _finite(error: float) -> float | None:
    """Return `error`, or None if it is infinite or NaN, which JSON can't hold."""
    return error if math.isfinite(error) else None

"""Timing one solver on one problem, with the same threads and warm-up whoever asks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from arssn_bench.experiment.config.settings import DEFAULT_SECONDS, Stop
from arssn_bench.experiment.timing.choice import Choice, Values
from arssn_bench.experiment.timing.clock import Stopwatch
from arssn_bench.experiment.timing.machine import ContentionWatch
from arssn_bench.experiment.timing.timed_loop import TimedRun, trace_iterates
from arssn_bench.experiment.timing.trace import Trace
from arssn_bench.experiment.timing.tuning import Scale, Tuner
from arssn_bench.experiment.timing.whole_solves import trace_restarts
from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.problem import Problem
from arssn_bench.problems.reference import Reference
from arssn_bench.solvers.interface import Solver
from arssn_bench.solvers.outside.restarted import RestartedSolver

_WARM_UP_SECONDS = 0.05
_WARM_UP_ITERATIONS = 50
# One pause of the system can triple a run this short, so it is timed several times.
_BRIEF_SECONDS = 0.05
_TIMINGS_OF_A_BRIEF_RUN = 5
_GROWTH_WORTH_A_RESTART = 4


@dataclass(frozen=True)
class Conditions:
    """The problem, reference optimum, stopping rule and thread count that all the solvers of one race share."""

    problem: Problem
    reference: Reference
    stop: Stop  # the furthest that any of them may go
    threads: int
    on_step: Callable[[], None] = lambda: None


@dataclass(frozen=True)
class MeasuredRun:
    trace: Trace
    stop: Stop  # under which it ran
    choice: Choice | None = None  # if anything was tuned


class Measuring(Protocol):
    """A timed run that can be resumed with a larger budget. Each budget that it is taken to is called an edge."""

    trace: Trace  # as far as the last edge
    has_ended: bool
    owes_a_repeat: bool  # whether it must still be run again alone, since other runs came between its steps

    def advance(self, edge: Stop, *, is_last: bool) -> None: ...

    def result(self, edge: Stop) -> MeasuredRun:
        """Return the run as far as `edge`, which it must already have reached."""

    def close(self) -> None:
        """Free the runs that are paused."""


def start_measuring(solver: Solver, conditions: Conditions, seed: int, tuning_budget: float | None) -> Measuring:
    """Prepare a timed run of `solver`, which the caller then advances and closes.

    `tuning_budget` is the extra work that tuning may do, as a multiple of the run's own. With None, nothing is tuned,
    and the solver's parameter values are final.
    """
    if isinstance(solver, RestartedSolver):
        return _WholeSolves(solver, conditions, seed)
    return _Iterations(solver, conditions, seed, tuning_budget)


def measure(solver: Solver, conditions: Conditions, seed: int, tuning_budget: float | None = None) -> MeasuredRun:
    curve = start_measuring(solver, conditions, seed, tuning_budget)
    try:
        curve.advance(conditions.stop, is_last=True)
        return curve.result(conditions.stop)
    finally:
        curve.close()


class _Iterations:
    def __init__(self, solver: Solver, conditions: Conditions, seed: int, tuning_budget: float | None) -> None:
        self._solver, self._conditions, self._seed = solver, conditions, seed
        self.trace, self.has_ended, self.owes_a_repeat = Trace("budget"), False, False
        self._shown: TimedRun
        self._choice: Callable[[], Choice]
        with use_threads(conditions.threads, in_libraries=solver.threaded_blas):
            # These iterations count for nothing, so that imports and first touches of memory are not timed.
            brief = conditions.stop.within("seconds", _WARM_UP_SECONDS).within("iterations", _WARM_UP_ITERATIONS)
            warm_up = self._whole_run(solver, brief)
            ladders = {} if tuning_budget is None else solver.search_space(conditions.problem.fresh())
        if warm_up.passes_counted and (solver.tuned_by_passes or conditions.stop.passes):
            scale = Scale()
        else:
            last = warm_up.rows[-1]
            scale = Scale("seconds", max(last.seconds, 1e-6) / max(1, last.iteration, last.passes or 0))
        self._new_tuner = partial(
            Tuner, ladders, self._settled, self._start, conditions.stop, tuning_budget or 0, scale
        )
        self._tuner, self._may_have_been_misled = self._new_tuner(), bool(ladders and tuning_budget)

    def advance(self, edge: Stop, *, is_last: bool) -> None:
        if self.has_ended:
            return
        stop = self._conditions.stop
        with use_threads(self._conditions.threads, in_libraries=self._solver.threaded_blas):
            self._tune_to(edge, is_last=is_last)
            if self._shown.has_ended or is_last:
                self._undo_interleaving(edge, is_last=is_last)
            run = self._shown
            self.trace, self.has_ended, self.owes_a_repeat = run.trace, run.has_ended, run.was_interleaved
            if run.has_ended:
                self.close()
                chosen = self._solver.with_values(self._choice().values)
                self.trace = _median_timing(run.trace, lambda: self._whole_run(chosen, stop), stop)

    def result(self, edge: Stop) -> MeasuredRun:
        with use_threads(self._conditions.threads, in_libraries=self._solver.threaded_blas):
            if not self.has_ended:
                self._undo_interleaving(edge, is_last=True)
                self._tuner.release_all_but(self._shown)
                self._shown.advance(lambda: self._shown.work.has_spent(edge))  # if time ran out while it was repeated
                self.trace = self._shown.end()
            choice = self._choice()
        return MeasuredRun(self.trace.up_to(edge), edge, choice if choice.values else None)

    def close(self) -> None:
        self._tuner.close()

    def _tune_to(self, edge: Stop, *, is_last: bool) -> None:
        self._shown = self._tuner.advance(edge, is_last=is_last)
        self._choice = partial(self._tuner.choice, self._shown)

    def _undo_interleaving(self, edge: Stop, *, is_last: bool) -> None:
        """Make the shown run what its solver gives alone, by repeating it if another run came between its steps.

        If it then comes out otherwise, the solver keeps state between calls, and the candidates' runs can't be trusted
        either. So tuning starts again, with one candidate alive at a time.
        """
        while (run := self._shown).was_interleaved:
            interleaved = run.trace
            self._tuner.release_all_but(run)
            run.repeat(lambda: run.work.has_spent(edge))
            if self._may_have_been_misled and not _have_the_same_errors(interleaved, run.trace):
                self._tuner.close()
                self._tuner, self._may_have_been_misled = self._new_tuner(one_at_a_time=True), False
                self._tune_to(edge, is_last=is_last)

    def _whole_run(self, solver: Solver, stop: Stop) -> Trace:
        given = self._conditions
        return trace_iterates(solver, given.problem, given.reference, stop, self._seed, given.on_step)

    def _settled(self, values: Values) -> Values:
        return self._solver.settled(values, self._conditions.problem.fresh()) if values else {}

    def _start(self, values: Values) -> TimedRun:
        given, solver = self._conditions, self._solver.with_values(values)
        return TimedRun(solver, given.problem, given.reference, given.stop, self._seed, given.on_step)


class _WholeSolves:
    """A resumable run of a library's solver, which can't be paused and so must start again for each larger budget.

    To save time, it does so only for the first budget, the last, and a few between.
    """

    def __init__(self, solver: RestartedSolver, conditions: Conditions, seed: int) -> None:
        self._conditions, self._attempt = conditions, solver.prepare(conditions.problem, seed, conditions.threads)
        self.trace, self.has_ended, self.owes_a_repeat = Trace("budget"), False, False
        self._edge: Stop | None = None
        self._next_seconds = 0.0

    def advance(self, edge: Stop, *, is_last: bool) -> None:
        is_worth_it = edge.measure == "seconds" and edge.limit("seconds") >= self._next_seconds
        if self.has_ended or edge == self._edge or not (is_last or is_worth_it or self._edge is None):
            return
        given, spent, watch = self._conditions, Stopwatch(), ContentionWatch(self._conditions.threads)
        stop = edge if edge.seconds else edge.within("seconds", DEFAULT_SECONDS)

        def solve() -> Trace:
            return trace_restarts(self._attempt, given.problem.features, given.reference, stop, given.on_step)

        with use_threads(given.threads, in_libraries=True), watch:
            spent.start()
            trace = _median_timing(solve(), solve, stop)
            spent.stop()
        trace.contended = watch.saw_any()
        self.trace, self._edge, self.has_ended = trace, edge, trace.status == "converged"
        self._next_seconds = max(_GROWTH_WORTH_A_RESTART * stop.limit("seconds"), spent.seconds)

    def result(self, edge: Stop) -> MeasuredRun:
        return MeasuredRun(self.trace, edge if self.has_ended else self._edge or edge)

    def close(self) -> None:
        pass


def _have_the_same_errors(one: Trace, other: Trace) -> bool:
    errors = {row.iteration: row.suboptimality for row in one.rows}
    pairs = ((errors[row.iteration], row.suboptimality) for row in other.rows if row.iteration in errors)
    return all(math.isclose(first, second, rel_tol=1e-3) for first, second in pairs if math.isfinite(first))


def _median_timing(first: Trace, again: Callable[[], Trace], stop: Stop) -> Trace:
    """Time a brief run several times, and return the trace with the median time. A longer run is returned as it is.

    Timings made while the machine was busy are left out, unless all were. Every timing has the same seed, and so the
    same iterates. A run that its limit on seconds ended is not repeated, since it would not end at the same iterate.
    """
    traces = [first]
    if first.rows[-1].seconds < min(_BRIEF_SECONDS, stop.limit("seconds")):
        traces += [again() for _ in range(_TIMINGS_OF_A_BRIEF_RUN - 1)]
    traces = [trace for trace in traces if not trace.contended] or traces
    return sorted(traces, key=lambda trace: trace.rows[-1].seconds)[len(traces) // 2]

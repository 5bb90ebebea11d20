"""The one loop that drives every iterating solver: it owns the clock, the logging and the stopping rule."""

import bisect
import math
import weakref
from collections.abc import Callable, Generator
from contextvars import Context, copy_context
from typing import Any, ClassVar, NamedTuple

import numpy as np

from arssn_bench.experiment.config.settings import DEFAULT_SECONDS, Stop
from arssn_bench.experiment.timing.clock import Stopwatch
from arssn_bench.experiment.timing.machine import ContentionWatch
from arssn_bench.experiment.timing.trace import Row, Status, Trace, Work
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import checked_vector
from arssn_bench.kernels.threads import thread_count
from arssn_bench.problems.problem import Problem
from arssn_bench.problems.reference import Reference
from arssn_bench.solvers.interface import Solver
from arssn_bench.solvers.stepping import iterates_of
from arssn_bench.user_code import own_imports

# Which iterates are logged never depends on the clock, since tuning and the test for divergence read the rows.
_PASSES_PER_ROW = 16  # logging a row costs two passes over the data, so it adds an eighth to the work
_FREE_ENTRIES = 5e7  # on small data, the rows that read this much in all are logged whatever they add
_WIDEST_GAP = 1.2  # the ratio of two rows' iterations that a curve needs, whatever logging costs
_MOST_SNAPSHOTS = 16
_EXPLOSION = 1e8
# A long step can overshoot to tens of times its start, for hundreds of iterations, and then converge.
_FAR_ABOVE_START = 50
_ITERATIONS_FAR_ABOVE = 100


class _Snapshot(NamedTuple):
    iteration: int
    passes: float
    seconds: float
    x: Vector


class TimedRun:
    """A timed run of one solver from x = 0 until `stop`. Pausing it changes neither its trace nor its clock.

    Measuring an iterate's error is costly, so an ever smaller share of the iterates is measured. Copies of some of
    those between are kept, to search for the first that reached the target. `on_step` is called at each iterate, off
    the clock. A run that has been advanced must be ended, to free its memory.

    A user's solver may keep state outside its call, such as a global buffer. `was_interleaved` says that such a
    solver's code ran for another run while this one was paused, so that this one's iterates may not be its own.
    """

    _last_of_a_user: ClassVar[Callable[[], "TimedRun | None"]] = staticmethod(lambda: None)

    def __init__(
        self,
        solver: Solver,
        problem: Problem,
        reference: Reference,
        stop: Stop,
        seed: int,
        on_step: Callable[[], None] = lambda: None,
    ) -> None:
        self._solver, self._problem, self._reference, self._stop = solver, problem, reference, stop
        self._seed, self._on_step = seed, on_step
        self._iterates: Generator[Vector, None, None] | None = None  # while the solver's call is alive
        self._context = Context()
        self._unmeasured: list[_Snapshot] = []
        self._rewind()

    @property
    def work(self) -> Work:
        return Work(*(self.trace.rows[-1] if self.has_ended else self._latest)[:3])

    @property
    def is_alive(self) -> bool:
        """Return whether the solver's call has begun and still holds its memory."""
        return self._iterates is not None

    @classmethod
    def passes_since_an_iterate(cls) -> float:
        """Return the passes that the user's solver that is running has made since it last gave an iterate."""
        run = cls._last_of_a_user()
        return run._problem.matrix.passes - run._latest.passes if run else 0.0

    def advance(self, is_far_enough: Callable[[], bool] = lambda: False) -> None:
        """Run the solver until the run ends, or pause it once `is_far_enough()` is true after an iteration.

        A run that was released starts again from x = 0, and goes at least as far as it had come.
        """
        if not (self.has_ended or is_far_enough()):
            reached = self._latest.iteration
            self._step_until(lambda: self._latest.iteration >= reached and is_far_enough())

    def repeat(self, is_far_enough: Callable[[], bool]) -> None:
        """Forget the run so far, and run the solver from x = 0 with no pause, until it ends or is far enough."""
        self.release()
        self._step_until(is_far_enough)

    def end(self) -> Trace:
        """End the run at its latest iterate, unless it has ended already, and return its trace."""
        if not (self.has_ended or self.is_alive) and (reached := self._latest.iteration):
            self._step_until(lambda: self._latest.iteration >= reached)  # for the iterates that `release` dropped
        if not self.has_ended:
            self._conclude_at_latest("budget", "")
        self.trace.logging_seconds, self.trace.contended = self._logging.seconds, self._contention.saw_any()
        self.abandon()
        return self.trace

    def abandon(self) -> None:
        """Free the solver's memory, and measure nothing more."""
        self.has_ended = True
        self.release()

    def release(self) -> None:
        """Free the solver's memory. The trace stays, and the run can still be advanced."""
        iterates, self._iterates, self._unmeasured = self._iterates, None, []
        self._problem = self._problem.fresh()
        if iterates:
            self._take_the_turn()
            with own_imports(type(self._solver)):
                self._context.run(iterates.close)

    def _rewind(self) -> None:
        self._problem = self._problem.fresh()
        self._latest = _Snapshot(0, 0.0, 0.0, np.zeros(self._problem.features))
        self._unmeasured = []
        self._stride, self._next_due, self._seconds_at_last_pass = 1, 1, 0.0
        self._clock, self._logging, self._contention = Stopwatch(), Stopwatch(), ContentionWatch(thread_count())
        self.trace, self.has_ended, self.was_interleaved = Trace("budget"), False, False
        self._log(self._latest)

    def _step_until(self, is_far_enough: Callable[[], bool]) -> None:
        had_the_turn = self._take_the_turn()
        if self._iterates is None:
            self._rewind()
            # In a context of its own, so that a paused solver's `np.errstate` does not apply to other code.
            self._iterates, self._context = iterates_of(self._solver, self._problem, self._seed), copy_context()
            self._context.run(np.seterr, all="ignore")  # overflow is how divergence looks, and the trace reports it
        elif not had_the_turn:
            self.was_interleaved = True
        with own_imports(type(self._solver)), self._contention:
            self._context.run(self._loop, self._iterates, is_far_enough)
        if self.has_ended:
            self.end()

    def _take_the_turn(self) -> bool:
        """Note that this run's solver is about to be called, and return whether no other can have disturbed it."""
        if type(self._solver).__module__.startswith("arssn_bench."):
            return True  # our own solvers keep no state outside a call
        last, TimedRun._last_of_a_user = TimedRun._last_of_a_user(), weakref.ref(self)
        return last is self

    def _loop(self, iterates: Generator[Vector, None, None], is_far_enough: Callable[[], bool]) -> None:
        while not (self.has_ended or is_far_enough()):
            self._clock.start()
            try:
                x = next(iterates)
            except StopIteration:
                self._conclude_at_latest("budget", "the solver stopped by itself")
            except np.linalg.LinAlgError as error:
                self._conclude_at_latest("diverged", str(error))
            else:
                self._clock.stop()
                self._take(x)

    def _conclude_at_latest(self, status: Status, message: str) -> None:
        """Log the latest iterate if it is not logged yet, and end the run with this status and message.

        Logging that iterate may itself end the run, at the target or as diverged, and then that status stands.
        """
        if self._latest.iteration > self.trace.rows[-1].iteration:
            self._log(self._latest)
        if not self.has_ended:
            self._conclude(status, message)

    def _take(self, iterate: Any) -> None:
        matrix, before = self._problem.matrix, self._latest
        x = checked_vector(np.array(iterate, dtype=np.float64), self._problem.features)
        latest = self._latest = _Snapshot(before.iteration + 1, matrix.passes, self._clock.seconds, x)
        self.trace.passes_counted = latest.passes > 0 and (matrix.usage.declared or not matrix.usage.escaped)
        self.trace.passes_declared = matrix.usage.declared
        if self.trace.passes_counted and latest.passes > before.passes:
            self._seconds_at_last_pass = latest.seconds
        # A limit on passes alone would never end work that is not counted.
        uncounted = self._stop.seconds is None and latest.seconds - self._seconds_at_last_pass >= DEFAULT_SECONDS
        is_spent = uncounted or self.work.has_spent(self._stop)
        if is_spent or self._is_due(latest) or not math.isfinite(x @ x):
            self._log(latest)
        else:
            self._keep(latest)
        if is_spent and not self.has_ended:
            self._conclude("budget", "the clock ended it, since its passes are not counted" if uncounted else "")
        self._on_step()

    def _is_due(self, snapshot: _Snapshot) -> bool:
        rows, passes = self.trace.rows, snapshot.passes if self.trace.passes_counted else snapshot.iteration
        affordable = len(rows) <= _FREE_ENTRIES / max(1, self._problem.matrix.entries) + passes / _PASSES_PER_ROW
        return snapshot.iteration >= min(_WIDEST_GAP * rows[-1].iteration, self._next_due if affordable else math.inf)

    def _keep(self, snapshot: _Snapshot) -> None:
        if (snapshot.iteration - self.trace.rows[-1].iteration) % self._stride == 0:
            self._unmeasured.append(snapshot)
        if len(self._unmeasured) == _MOST_SNAPSHOTS:
            self._unmeasured, self._stride = self._unmeasured[1::2], 2 * self._stride

    def _log(self, snapshot: _Snapshot) -> None:
        self._logging.start()
        with np.errstate(all="ignore"):
            row = self._measured(snapshot)
            arrived = self._reference.reaches(row.suboptimality, self._stop.suboptimality)
            if arrived and self._unmeasured:
                first = bisect.bisect_left(self._unmeasured, True, key=self._at_target)
                snapshot = [*self._unmeasured, snapshot][first]
                row = self._measured(snapshot)
        self._logging.stop()
        self.trace.rows.append(row)
        self.trace.x = snapshot.x
        if arrived:
            self._conclude("converged")
        elif cause := _divergence(self.trace.rows):
            self._conclude("diverged", cause)
        self._unmeasured, self._stride = [], 1
        done = snapshot.iteration
        self._next_due = done + min(max(1, done // 10), max(8, done // 40))

    def _measured(self, snapshot: _Snapshot) -> Row:
        measured = self._reference.measure(snapshot.x) if snapshot.iteration else self._reference.at_start
        return Row(snapshot.iteration, snapshot.passes, snapshot.seconds, *measured)

    def _at_target(self, snapshot: _Snapshot) -> bool:
        return self._reference.reaches(self._reference.suboptimality(snapshot.x), self._stop.suboptimality)

    def _conclude(self, status: Status, message: str = "") -> None:
        rows = self.trace.rows
        if status == "budget" and rows[-1].suboptimality > max(rows[0].suboptimality, self._reference.floor):
            status, message = "diverged", "it ended above its start"
        self.trace.status, self.trace.message, self.has_ended = status, message, True


def trace_iterates(
    solver: Solver,
    problem: Problem,
    reference: Reference,
    stop: Stop,
    seed: int,
    on_step: Callable[[], None] = lambda: None,
) -> Trace:
    """Run a solver from x = 0 until `stop` without a pause, and return its trace."""
    run = TimedRun(solver, problem, reference, stop, seed, on_step)
    try:
        run.advance()
        return run.end()
    finally:
        run.abandon()


def _divergence(rows: list[Row]) -> str | None:
    first, last = rows[0], rows[-1]

    def is_within(multiple: float, row: Row) -> bool:
        """Return whether a row's objective is at most `multiple` times the first row's.

        A user's loss may be negative, so it is the rise that is tested. Its scale is the first objective's magnitude or
        the first error, whichever is larger.
        """
        return row.objective - first.objective <= (multiple - 1) * max(abs(first.objective), first.suboptimality)

    if not is_within(_EXPLOSION, last):
        return "the objective exploded"
    # Where the loss has a bounded slope, a run that has lost its way swings about without overflowing.
    left = next(row.iteration for row in reversed(rows) if is_within(_FAR_ABOVE_START, row))
    if last.iteration - left < _ITERATIONS_FAR_ABOVE:
        return None
    middle = (left + last.iteration) / 2
    earlier = [row.objective for row in rows if left < row.iteration <= middle]
    later = [row.objective for row in rows if row.iteration > middle]
    return "it stayed far above its start" if earlier and min(later) >= min(earlier) else None

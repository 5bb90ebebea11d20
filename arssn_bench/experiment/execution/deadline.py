"""Ending work that takes too long: a call past its `--hours`, and a user's solver that hands back no iterate."""

import ctypes
import math
import signal
import threading
import time
from dataclasses import dataclass
from typing import Any

from arssn_bench.errors import InputError
from arssn_bench.experiment.timing import clock

_GRACE, _LEAST_GRACE_SECONDS = 0.02, 1.0
_PATIENCE_SECONDS = 10.0  # past a solver's budget, for imports and for one long iteration
_POLL_SECONDS = 0.5


class OutOfTime(BaseException):
    """Raised when the time allowed by `--hours` has run out.

    It is not an `Exception`, so that no solver's or download's own handler swallows it.
    """


@dataclass(frozen=True)
class Deadline:
    moment: float = math.inf  # a `time.time()` value, which a worker on another machine can read too
    hours: float = math.inf  # the whole time allowed, from the start to `moment`

    @classmethod
    def after(cls, hours: float | None) -> "Deadline":
        if hours is not None and not hours > 0:
            raise InputError(f"hours must be a number above 0, not {hours!r}")
        return cls() if hours is None else cls(time.time() + 3600 * hours, hours)

    @property
    def seconds_left(self) -> float:
        return self.moment - time.time()

    @property
    def with_grace(self) -> "Deadline":
        """A slightly later deadline, which lets a worker that stopped in time hand in its results."""
        return Deadline(self.moment + max(_LEAST_GRACE_SECONDS, _GRACE * 3600 * self.hours), self.hours)

    def check(self) -> None:
        if self.seconds_left <= 0:
            raise OutOfTime


def duration_text(seconds: float) -> str:
    hours, rest = divmod(round(max(seconds, 0)), 3600)
    return f"{hours} h {rest // 60} min" if hours else f"{rest // 60} min {rest % 60} s"


class Hung(BaseException):
    """Raised inside a solver that has yielded no iterate for longer than its whole time budget.

    It is not an `Exception`, so that the solver's own handlers don't swallow it.
    """

    def __str__(self) -> str:
        return "it gave no iterate for longer than its whole budget. Is the `yield` inside the loop?"


class Watchdog:
    """A context manager that interrupts a solver that hangs or overruns the deadline.

    Call `feed` at each iterate. If no call comes for `budget_seconds` and a further allowance, or if the deadline and
    its grace pass, `Hung` or `OutOfTime` is raised in the thread that entered the block, at the line that is running.
    """

    def __init__(self, budget_seconds: float, deadline: Deadline) -> None:
        self._budget, self._deadline = budget_seconds, deadline.with_grace
        self._fed = 0.0

    def feed(self) -> None:
        self._fed = clock.time_awake()

    def __enter__(self) -> None:
        clock.suspensions.__enter__()
        self.feed()
        # Only a signal ends a sleep, and only the main thread can take one.
        self._by_signal = hasattr(signal, "SIGALRM") and threading.current_thread() is threading.main_thread()
        self._handler: Any = signal.signal(signal.SIGALRM, self._raise) if self._by_signal else None
        self._left = threading.Event()
        self._watcher = threading.Thread(target=self._watch, args=[threading.get_ident()], daemon=True)
        self._watcher.start()

    def __exit__(self, *_: object) -> None:
        self._left.set()
        self._watcher.join()
        clock.suspensions.__exit__()
        if self._by_signal:
            signal.signal(signal.SIGALRM, self._handler or signal.SIG_DFL)

    def _watch(self, thread: int) -> None:
        while not self._left.wait(_POLL_SECONDS):
            if clock.is_compiling():
                self.feed()
            elif self._deadline.seconds_left <= 0 or self._seconds_unfed > self._budget + _PATIENCE_SECONDS:
                if self._by_signal:
                    signal.pthread_kill(thread, signal.SIGALRM)
                else:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(self._cause()))
                return

    @property
    def _seconds_unfed(self) -> float:
        return clock.time_awake() - self._fed

    def _cause(self) -> type[BaseException]:
        return Hung if self._seconds_unfed > self._budget else OutOfTime

    def _raise(self, *_: object) -> None:
        if not self._left.is_set():
            raise self._cause()

"""Ending work that takes too long: a call past its `--hours`, and a user's solver that hands back no iterate."""

import ctypes
import math
import signal
import threading
import time
from dataclasses import dataclass
from typing import Any

from arssn_bench.errors import InputError
from arssn_bench.experiment.config.settings import Stop
from arssn_bench.experiment.timing import clock
from arssn_bench.experiment.timing.timed_loop import TimedRun

_GRACE, _LEAST_GRACE_SECONDS = 0.02, 1.0
_PATIENCE_SECONDS = 10.0  # past a solver's budget, for imports and for one long iteration
_LONGEST_SILENCE = 600.0  # seconds, where the budget is in passes alone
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


class NoIterate(BaseException):
    """Raised inside a solver that has spent its whole budget without yielding an iterate.

    It is not an `Exception`, so that the solver's own handlers don't swallow it.
    """


class Watchdog:
    """A context manager that interrupts a solver that gives no iterate, or overruns the deadline.

    Call `feed` at each iterate. If a whole budget of `stop` and a further allowance go by without a call, or if the
    deadline and its grace pass, `NoIterate` or `OutOfTime` is raised in the thread that entered the block, at the line
    that is running. `share` is the seconds that the solver's whole panel has under an adaptive plan.
    """

    def __init__(self, stop: Stop, share: float, deadline: Deadline) -> None:
        self._stop, self._share, self._deadline = stop, share, deadline.with_grace
        self._fed, self._complaint = 0.0, ""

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

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._left.set()
        self._watcher.join()
        clock.suspensions.__exit__()
        if self._by_signal:
            signal.signal(signal.SIGALRM, self._handler or signal.SIG_DFL)
        if isinstance(error, NoIterate):  # one thread can raise only a bare class in another
            error.args = (self._complaint,)

    def _watch(self, thread: int) -> None:
        while not self._left.wait(_POLL_SECONDS):
            if clock.is_compiling():
                self.feed()
            self._complaint = self._overspending()
            if self._complaint or (self._deadline.seconds_left <= 0 and not clock.is_compiling()):
                if self._by_signal:
                    signal.pthread_kill(thread, signal.SIGALRM)
                else:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(self._cause()))
                return

    def _overspending(self) -> str:
        """Say which limit the solver has passed since its last iterate, and how to raise it, or return "" if none."""
        silence, stop = clock.time_awake() - self._fed, self._stop
        seconds = silence - _PATIENCE_SECONDS
        if seconds > 0 and (passes := TimedRun.passes_since_an_iterate()) > stop.limit("passes"):
            spent, remedy = f"{passes:,.0f} passes, which is over its whole budget", "raise `stop.passes`"
        elif seconds > stop.limit("seconds"):
            spent, remedy = f"{silence:,.0f} s, which is over its whole budget", "raise `stop.seconds`"
        elif seconds > self._share:
            spent, remedy = f"{silence:,.0f} s, which is all the time that its panel has", "raise --hours"
        elif stop.seconds is None and seconds > _LONGEST_SILENCE:
            spent, remedy = f"{silence:,.0f} s, which is the limit under a budget in passes", "set `stop.seconds` too"
        else:
            return ""
        return (
            f"it gave no iterate in {spent}. If its set-up or one iteration needs that much, {remedy}. "
            "If not, is the `yield` inside the loop?"
        )

    def _cause(self) -> type[BaseException]:
        return NoIterate if self._complaint else OutOfTime

    def _raise(self, *_: object) -> None:
        if not self._left.is_set():
            raise self._cause()

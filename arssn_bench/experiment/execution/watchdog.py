"""Ending a user's solver that never hands back an iterate."""

import ctypes
import signal
import threading
import time
from typing import Any

from arssn_bench.experiment.execution.deadline import Deadline, OutOfTime
from arssn_bench.experiment.timing import clock

_GRACE_SECONDS = 10.0  # past the budget, for imports and for one long iteration
_POLL_SECONDS = 0.5


class Hung(BaseException):
    """Not an `Exception`, so that the solver's own handlers don't swallow it."""

    def __str__(self) -> str:
        return "it gave no iterate for longer than its whole budget. Is the `yield` inside the loop?"


class Watchdog:
    """Raises in the thread that entered it, at the line that is running, unless it is fed in time."""

    def __init__(self, budget_seconds: float, deadline: Deadline) -> None:
        self._budget, self._deadline = budget_seconds, deadline.with_grace
        self._fed = 0.0

    def feed(self) -> None:
        self._fed = time.monotonic()

    def __enter__(self) -> None:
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
        if self._by_signal:
            signal.signal(signal.SIGALRM, self._handler or signal.SIG_DFL)

    def _watch(self, thread: int) -> None:
        while not self._left.wait(_POLL_SECONDS):
            if clock.is_compiling():
                self.feed()
            elif self._deadline.seconds_left <= 0 or time.monotonic() - self._fed > self._budget + _GRACE_SECONDS:
                if self._by_signal:
                    signal.pthread_kill(thread, signal.SIGALRM)
                else:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(self._cause()))
                return

    def _cause(self) -> type[BaseException]:
        return Hung if time.monotonic() - self._fed > self._budget else OutOfTime

    def _raise(self, *_: object) -> None:
        if not self._left.is_set():
            raise self._cause()

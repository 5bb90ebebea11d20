"""The solver's clock. It stands still while the harness measures, while Numba compiles or loads a kernel, and while
the process is suspended.
"""

import os
import threading
import time
from typing import Any

from numba.core import event

_BEAT_SECONDS = 0.05
_SHORTEST_SUSPENSION = 0.3  # seconds


class _Suspensions:
    """Adds up the time for which the whole process stood still, as it does after Ctrl-Z or under a closed lid.

    Inside a `with` block, a thread looks at the clock many times a second. A late look shows a suspension, unless the
    process was computing meanwhile, since native code can hold that thread up. A solver that sleeps does not.
    """

    def __init__(self) -> None:
        self._seconds = 0.0
        self._set_up()

    def _set_up(self) -> None:
        self._depth, self._looked, self._computed = 0, 0.0, 0.0
        self._lock, self._is_wanted = threading.Lock(), threading.Event()
        self._thread: threading.Thread | None = None

    @property
    def seconds(self) -> float:
        # The caller may wake before the thread does.
        if self._depth and time.perf_counter() - self._looked > _SHORTEST_SUSPENSION:
            self._look()
        return self._seconds

    def __enter__(self) -> None:
        self._look(1)
        if self._thread is None:
            self._thread = threading.Thread(target=self._beat, name="arssn-clock", daemon=True)
            self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._look(-1)

    def _beat(self) -> None:
        while self._is_wanted.wait():
            time.sleep(_BEAT_SECONDS)
            self._look()

    def _look(self, more_blocks: int = 0) -> None:
        with self._lock:
            looked, computed = time.perf_counter(), time.process_time()
            idle = (looked - self._looked) - (computed - self._computed)
            if self._depth and idle > max(_SHORTEST_SUSPENSION, (looked - self._looked) / 2):
                self._seconds += idle
            self._looked, self._computed, self._depth = looked, computed, max(0, self._depth + more_blocks)
            (self._is_wanted.set if self._depth else self._is_wanted.clear)()


suspensions = _Suspensions()
if hasattr(os, "register_at_fork"):  # a forked child has none of its parent's threads
    os.register_at_fork(after_in_child=suspensions._set_up)


def time_awake() -> float:
    """Return the seconds since some fixed moment, less the suspensions that were seen."""
    return time.perf_counter() - suspensions.seconds


class _Compiling(event.Listener):
    """Adds up the time during which any thread holds the compiler or waits for it."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.depth = 0
        self._since = 0.0
        self._lock = threading.Lock()

    def on_start(self, _: Any) -> None:
        with self._lock:
            self.depth += 1
            if self.depth == 1:
                self._since = time_awake()

    def on_end(self, _: Any) -> None:
        with self._lock:
            self.depth -= 1
            if self.depth == 0:
                self.seconds += time_awake() - self._since


_compiling = _Compiling()
event.register("numba:compiler_lock", _compiling)


def now() -> float:
    """Return the seconds since some fixed moment, less all compiling and suspensions since."""
    return time_awake() - _compiling.seconds


def is_compiling() -> bool:
    return _compiling.depth > 0


class Stopwatch:
    def __init__(self) -> None:
        self.seconds = self._since = 0.0

    def start(self) -> None:
        self._since = now()

    def stop(self) -> None:
        self.seconds += now() - self._since

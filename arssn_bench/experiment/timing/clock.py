"""The solver's clock. It stands still while the harness measures, and while Numba compiles or loads a kernel."""

import threading
import time
from typing import Any

from numba.core import event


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
                self._since = time.perf_counter()

    def on_end(self, _: Any) -> None:
        with self._lock:
            self.depth -= 1
            if self.depth == 0:
                self.seconds += time.perf_counter() - self._since


_compiling = _Compiling()
event.register("numba:compiler_lock", _compiling)


def now() -> float:
    """Seconds from some fixed moment, less all compiling since."""
    return time.perf_counter() - _compiling.seconds


def is_compiling() -> bool:
    return _compiling.depth > 0


class Stopwatch:
    def __init__(self) -> None:
        self.seconds = self._since = 0.0

    def start(self) -> None:
        self._since = now()

    def stop(self) -> None:
        self.seconds += now() - self._since

"""What the benchmarks share: timing rivals in turn, and the rows of the table."""

import statistics
import time
from collections.abc import Callable
from typing import Any

from arssn_bench.kernels.threads import use_threads

THREADS = (1, 2)

# BLAS's threads spin for a moment after a call, and would slow whoever is timed next.
_SETTLING_SECONDS = 0.15

Row = dict[str, Any]


def in_turn(ours: Callable[[], object], peer: Callable[[], object], threads: int, calls: int) -> tuple[float, float]:
    """The median seconds of a call to each, over five alternating rounds."""
    times: tuple[list[float], list[float]] = [], []
    for _ in range(5):
        for work, taken in zip((ours, peer), times, strict=True):
            with use_threads(threads, in_libraries=work is peer):
                work()
                for _ in range(calls):
                    started = time.perf_counter()
                    work()
                    taken.append(time.perf_counter() - started)
            settle()
    return statistics.median(times[0]), statistics.median(times[1])


def settle() -> None:
    time.sleep(_SETTLING_SECONDS)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def row(what: str, ours: str, peer: str, ratio: float | None, target: str, met: bool | None) -> Row:
    return {"what": what, "ours": ours, "peer": peer, "ratio": ratio, "target": target, "met": met}


def speed_row(what: str, threads: int, ours: float, peer: float, rival: str, speedup: float | None) -> Row:
    """`speedup` is the least by which we must be faster, if there is a target."""
    target = "" if speedup is None else f"≤ {1 / speedup:.2f}"
    met = None if speedup is None else ours * speedup <= peer
    where = f"{what}, {threads} thread{'s' * (threads > 1)}"
    return row(where, duration(ours), f"{duration(peer)} ({rival})", ours / peer, target, met)

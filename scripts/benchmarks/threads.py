"""AGD on two threads beside AGD on one, alone and next to other work. Run it with nothing else on the machine."""

import multiprocessing
import os
import random
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from side_by_side import THREADS, Row, speed_row

from arssn_bench import Problem, load_dataset, make_problem
from arssn_bench.kernels.threads import use_threads
from arssn_bench.solvers.first_order.agd import Agd

# The share of the time for which each other process is busy, and the least speed-up that two threads must then give.
_LOADS = {
    "idle": ((), 1.0),
    "a core a third busy": ((1 / 3,), 1 / 1.2),
    "a core busy": ((1.0,), 1 / 1.2),
    "both cores busy": ((1.0, 1.0), 1 / 1.2),
}
_ROUNDS = 8
_ROUND_SECONDS = 0.1
_MEAN_CYCLE_SECONDS = 0.01


def measure() -> Iterator[Row]:
    for name in ("digits", "rcv1-standin"):
        dataset = load_dataset(name)
        problem = make_problem("logistic", dataset.matrix, dataset.labels, "1/n")
        for load, (shares, speedup) in _LOADS.items():
            with _two_cores_shared_with(shares):
                one, two = _mean_iteration_seconds(problem)
            yield speed_row(f"AGD iteration, {name}, {load}", 2, two, one, "1 thread", speedup)


def _mean_iteration_seconds(problem: Problem) -> list[float]:
    """The mean, since a median would hide the rare long waits that are the point here."""
    seconds, iterations = dict.fromkeys(THREADS, 0.0), dict.fromkeys(THREADS, 0)
    for threads in THREADS * _ROUNDS:
        with use_threads(threads):
            iterates = Agd().iterate(problem.fresh(), np.random.default_rng(0))
            next(iterates)
            started = time.perf_counter()
            while (taken := time.perf_counter() - started) < _ROUND_SECONDS:
                next(iterates)
                iterations[threads] += 1
            seconds[threads] += taken
    return [seconds[threads] / iterations[threads] for threads in THREADS]


@contextmanager
def _two_cores_shared_with(shares: tuple[float, ...]) -> Iterator[None]:
    allowed = os.sched_getaffinity(0)
    _confine_every_thread(set(sorted(allowed)[:2]))
    others = [multiprocessing.get_context("fork").Process(target=_keep_busy, args=(s,), daemon=True) for s in shares]
    for other in others:
        other.start()
    try:
        yield
    finally:
        for other in others:
            other.terminate()
            other.join()
        _confine_every_thread(allowed)


def _confine_every_thread(cores: set[int]) -> None:
    for thread in threading.enumerate():
        os.sched_setaffinity(thread.native_id or 0, cores)


def _keep_busy(share: float) -> None:
    parent = os.getppid()
    while os.getppid() == parent:
        cycle = random.uniform(0, 2 * _MEAN_CYCLE_SECONDS)
        until = time.perf_counter() + share * cycle
        while time.perf_counter() < until:
            pass
        if share < 1:
            time.sleep((1 - share) * cycle)

import multiprocessing
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from itertools import permutations

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from arssn_bench.kernels import pool
from arssn_bench.kernels.threads import for_each, in_parallel, permitted_threads, thread_count, use_threads

PLENTY = 1e9  # of entries
PATIENCE = 60  # seconds, which only a failing test waits for


def on_all_at_once(threads, work=lambda: None):
    """Parts that wait for each other, so that each must be on a thread of its own."""
    barrier = threading.Barrier(threads, timeout=PATIENCE)
    pool.run_parts(lambda *_: (barrier.wait(), work()), threads, threads - 1)


@pytest.fixture
def sleeping_helpers(monkeypatch):
    """A pool whose threads are not scheduled until the test is over."""
    wake = threading.Event()
    monkeypatch.setattr(pool, "_pools", {})
    monkeypatch.setattr(pool._Pool, "_serve", lambda _: wake.wait())
    yield
    wake.set()


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_every_part_is_done_once_by_no_more_threads_than_allowed(threads):
    on_all_at_once(8)
    for _ in range(50):
        done = []
        with use_threads(threads):
            in_parallel(lambda part, parts, done=done: done.append((part, parts, threading.get_ident())), PLENTY)
        parts, counts, workers = zip(*done, strict=True)
        assert sorted(parts) == list(range(*set(counts)))
        assert len(set(workers)) <= threads


def test_whole_jobs_come_back_in_order_and_split_no_further():
    with use_threads(3):
        assert for_each(lambda k: (k, thread_count()), 7, PLENTY) == [(k, 1) for k in range(7)]
        assert thread_count() == 3


def test_small_work_is_not_split():
    done = []
    with use_threads(4):
        in_parallel(lambda *part: done.append(part), 1000)
    assert done == [(0, 1)]


def test_the_caller_does_the_parts_of_helpers_that_do_not_wake(sleeping_helpers):
    workers = []
    pool.run_parts(lambda *_: workers.append(threading.get_ident()), 4, 3)
    assert workers == [threading.get_ident()] * 4


def test_a_late_helper_keeps_no_array_alive(sleeping_helpers):
    array = np.zeros(2)
    watch = weakref.ref(array)
    pool.run_parts(array.put, 2, 1)
    del array
    assert watch() is None


@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_reaches_the_caller_and_the_pool_goes_on(in_caller):
    caller, workers = threading.get_ident(), set()

    def fail():
        if (threading.get_ident() == caller) == in_caller:
            raise MemoryError("no room")

    with pytest.raises(MemoryError, match="no room"):
        on_all_at_once(2, fail)
    on_all_at_once(3, lambda: workers.add(threading.get_ident()))
    assert len(workers) == 3


def test_callers_on_several_threads_each_get_their_helpers(monkeypatch):
    monkeypatch.setattr(pool, "_pools", {})
    everyone, arrivals = threading.Barrier(6, timeout=PATIENCE), []
    with ThreadPoolExecutor(3) as callers:
        list(callers.map(lambda _: on_all_at_once(2, lambda: arrivals.append(everyone.wait())), range(3)))
    assert sorted(arrivals) == list(range(6))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_gets_helpers_of_its_own():
    on_all_at_once(2)
    child = multiprocessing.get_context("fork").Process(target=on_all_at_once, args=(2,))
    child.start()
    child.join()
    assert child.exitcode == 0


class SharedLimit:
    """A library with one limit for the process, and the part of threadpoolctl that sets it, as before its 3.8."""

    num_threads = 4

    @property
    def lib_controllers(self):
        return [self]

    def set_num_threads(self, count):
        self.num_threads = count


@pytest.mark.parametrize("leaving", list(permutations(range(3))))
def test_a_shared_limit_comes_back_in_whatever_order_callers_leave(leaving, monkeypatch):
    blas = SharedLimit()
    monkeypatch.setattr("arssn_bench.kernels.threads._find_libraries", lambda: blas)
    callers = [(copy_context(), use_threads(2)) for _ in leaving]
    for context, scope in callers:
        context.run(scope.__enter__)
    assert blas.num_threads == 1
    for context, scope in map(callers.__getitem__, leaving):
        context.run(scope.__exit__, None, None, None)
    assert blas.num_threads == 4


def test_the_libraries_are_limited_and_then_as_they_were():
    with threadpool_limits(2):
        before = threadpool_info()
        with use_threads(2):
            assert {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"} <= {1}
        assert threadpool_info() == before


@pytest.mark.parametrize(
    ("in_blas", "setting", "expected"),
    [(4, "", 4), (2, "3", 2), (4, "3,1", 3), (4, "many", 4), (4, "0", 4), (9, "", 8)],
)
def test_the_least_of_the_users_limits_is_permitted(in_blas, setting, expected, monkeypatch):
    blas = SharedLimit()
    blas.num_threads = in_blas
    monkeypatch.setattr("arssn_bench.kernels.threads._find_libraries", lambda: blas)
    monkeypatch.setattr("arssn_bench.kernels.threads.available_cores", lambda: 8)
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    assert permitted_threads() == expected

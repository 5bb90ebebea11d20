import itertools
import math

import numba
import numpy as np
import pytest
from threadpoolctl import threadpool_info

from arssn_bench import Solver
from arssn_bench.experiment.config.settings import Stop
from arssn_bench.experiment.timing import clock, timed_loop
from arssn_bench.experiment.timing.measuring import Conditions, measure
from arssn_bench.experiment.timing.timed_loop import TimedRun, trace_iterates
from arssn_bench.solvers.first_order.agd import Agd
from arssn_bench.solvers.registry import BUILT_IN


@pytest.fixture
def follow(problem, reference, x_star, fake_time):
    """Traces a solver whose kth error is error(k)·x*, at one second an iteration. It reuses its array."""

    def trace(error, count=None, **stop):
        class Scripted(Solver):
            def iterate(self, problem, rng):
                x = np.zeros(problem.features)
                for k in itertools.islice(itertools.count(1), count):
                    fake_time.seconds += 1
                    x[:] = x_star * (1 - error(k))
                    yield x

        return trace_iterates(Scripted(), problem, reference, Stop(**{"seconds": 1e6} | stop), 0)

    return trace


@pytest.mark.parametrize("rate", [0.5, 0.9, 0.97])
def test_a_run_ends_at_its_first_iterate_at_the_target(follow, reference, rate):
    trace = follow(lambda k: rate**k)
    first = math.ceil(math.log(1e-10 / trace.rows[0].suboptimality) / (2 * math.log(rate)))
    assert (trace.status, trace.rows[-1].iteration, trace.rows[-1].seconds) == ("converged", first, first)
    assert trace.rows[0][:3] == (0, 0, 0)
    assert reference.suboptimality(trace.x) == trace.rows[-1].suboptimality


def test_logging_is_off_the_clock_and_thinned_on_large_data(follow, reference, fake_time, monkeypatch):
    def slowed(quick):
        def slow(x):
            fake_time.seconds += 30
            return quick(x)

        return slow

    for name in ("measure", "suboptimality"):
        monkeypatch.setattr(reference, name, slowed(getattr(reference, name)))
    monkeypatch.setattr(timed_loop, "_FREE_ENTRIES", 0)
    curve = follow(lambda k: 1 / k**0.1, iterations=3000)
    assert [row.seconds for row in curve.rows] == [row.iteration for row in curve.rows]
    assert curve.logging_seconds >= 30 * (len(curve.rows) - 1)
    assert all(b.iteration <= 1.2 * a.iteration + 1 for a, b in itertools.pairwise(curve.rows))
    assert len(curve.rows) <= 3000 / 16


@pytest.mark.parametrize(("stop", "last"), [({"iterations": 137}, 137), ({"seconds": 54.5}, 55)])
def test_the_first_limit_ends_the_run(follow, stop, last):
    trace = follow(lambda k: 1 / k, **stop)
    assert (trace.status, trace.rows[-1].iteration) == ("budget", last)


@pytest.mark.parametrize(
    ("error", "latest"),
    [(lambda k: 2.0**k, 20), (lambda k: np.nan if k == 77 else 0.5, 77), (lambda k: 50 + k % 2, 120)],
    ids=["explodes", "nan", "swings"],
)
def test_a_diverging_run_stops_early(follow, error, latest):
    trace = follow(error)
    assert trace.status == "diverged"
    assert trace.rows[-1].iteration <= latest


def test_a_run_that_rises_and_recovers_has_not_diverged(follow):
    assert follow(lambda k: 100 * 0.98**k).status == "converged"


def test_a_long_overshoot_is_not_cut_short(follow):
    assert follow(lambda k: 3 + k / 400 if k < 400 else 0.9 ** (k - 400)).status == "converged"


def test_a_solver_that_stops_has_its_last_iterate_logged(follow):
    trace = follow(lambda k: 1 / k, count=205)
    assert (trace.status, trace.rows[-1].iteration) == ("budget", 205)
    assert "stopped by itself" in trace.message


def test_a_target_below_the_floor_is_never_called_reached(follow):
    assert follow(lambda k: 0, suboptimality=0, iterations=5).status == "budget"


def test_passes_leave_out_logging_and_earlier_runs(problem, reference):
    stop = Stop(iterations=30, suboptimality=0)
    first, second = (trace_iterates(Agd(), problem, reference, stop, 0).rows for _ in range(2))
    assert first[-1].passes == second[-1].passes == first[1].passes + 29


@pytest.mark.parametrize("name", ["arssn", "svrg", "lbfgs"])
def test_pauses_change_neither_the_iterates_nor_the_clock(name, problem, reference, fake_time):
    solver, stop = BUILT_IN[name](**({"sample_size": 10} if name == "arssn" else {})), Stop(iterations=12)
    whole = trace_iterates(solver, problem, reference, stop, 3)
    runs = [TimedRun(solver, problem, reference, stop, seed) for seed in (3, 4)]
    for iteration in range(1, 13):
        for run in runs:
            run.advance(lambda run=run, iteration=iteration: run.work.iterations >= iteration)
            fake_time.seconds += 100
    assert runs[0].end().rows == whole.rows
    assert whole.rows[-1].seconds == 0 and len(whole.rows) > 3


@pytest.mark.parametrize("name", ["svrg", "lbfgs"])
def test_a_released_run_starts_again_and_gives_the_same_trace(name, problem, reference, fake_time):
    solver, stop = BUILT_IN[name](), Stop(iterations=12)
    run = TimedRun(solver, problem, reference, stop, 3)
    for iteration in (2, 7):
        run.advance(lambda iteration=iteration: run.work.iterations >= iteration)
        run.release()
        assert not run.is_alive and run.work.iterations == iteration
    assert run.end().rows == trace_iterates(solver, problem, reference, Stop(iterations=7), 3).rows


def test_a_paused_solvers_error_state_stays_its_own(problem, reference):
    class Strict(Solver):
        def iterate(self, problem, rng):
            with np.errstate(under="raise"):
                while True:
                    yield np.zeros(problem.features)

    before, run = np.geterr(), TimedRun(Strict(), problem, reference, Stop(), 0)
    run.advance(lambda: run.work.iterations >= 2)
    assert np.geterr() == before
    run.abandon()


def test_an_abandoned_run_lets_its_solver_clean_up(problem, reference):
    closed = []

    class Tidy(Solver):
        def iterate(self, problem, rng):
            try:
                while True:
                    yield np.zeros(problem.features)
            finally:
                closed.append(True)

    run = TimedRun(Tidy(), problem, reference, Stop(), 0)
    run.advance(lambda: run.work.iterations >= 2)
    assert not closed
    run.abandon()
    assert closed


def test_passes_end_a_counted_run_however_long_it_takes(problem, reference, fake_time):
    class Slow(Agd):
        def iterate(self, problem, rng):
            for x in super().iterate(problem, rng):
                fake_time.seconds += 1000
                yield x

    trace = trace_iterates(Slow(), problem, reference, Stop(passes=60, suboptimality=0), 0)
    assert trace.passes_counted and 60 <= trace.rows[-1].passes < 61


def test_the_clock_ends_a_run_whose_passes_are_not_counted(follow):
    trace = follow(lambda k: 1 / k, passes=5, seconds=None)
    assert (trace.rows[-1].seconds, trace.passes_counted) == (30, False)
    assert "not counted" in trace.message


def test_compiling_is_off_the_clock(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(clock, "time_awake", lambda: float(next(ticks)))
    monkeypatch.setattr(clock._compiling, "seconds", 0.0)
    before = clock.now()
    assert numba.njit(lambda value: value + 1)(1) == 2
    assert clock._compiling.seconds > 0
    assert clock.now() - before == next(ticks) - 1 - clock._compiling.seconds


@pytest.mark.parametrize("wanted", [False, True])
def test_a_solver_may_ask_for_its_threads_in_blas(problem, reference, wanted):
    seen = set()

    class Curious(Solver):
        threaded_blas = wanted

        def iterate(self, problem, rng):
            seen.update(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")
            yield np.zeros(problem.features)

    measure(Curious(), Conditions(problem, reference, Stop(), threads=2), 0)
    assert max(seen) == (2 if wanted else 1)

import math

import numpy as np
import pytest

from arssn_bench.experiment.config.settings import Stop
from arssn_bench.experiment.timing.whole_solves import trace_restarts


@pytest.fixture
def follow(problem, reference, x_star, fake_time):
    """Traces a library that shrinks the error by a tenth each second, until it is within the tolerance."""

    def trace(counts=True, obeys=True, finest=0.0, **stop):
        def attempt(tolerance, most_iterations):
            needed = max(1, math.ceil(math.log(max(tolerance, finest), 0.9)))
            done = min(needed, most_iterations) if counts and obeys else needed
            fake_time.seconds += done
            return x_star * (1 - 0.9**done), done if counts else None

        return trace_restarts(attempt, problem.features, reference, Stop(**{"seconds": 1e6} | stop), lambda: None)

    return trace


@pytest.mark.parametrize("counts", [True, False])
def test_the_last_point_is_one_solve_at_nearly_the_loosest_tolerance(follow, counts):
    trace = follow(counts)
    fewest = math.log(1e-10 / trace.rows[0].suboptimality, 0.9) / 2
    assert trace.status == "converged"
    assert fewest <= trace.rows[-1].seconds <= fewest + 4
    iterations, _, seconds, _, errors, *_ = zip(*trace.rows, strict=True)
    assert min(np.diff(iterations)) > 0
    assert min(np.diff(seconds)) > 0
    assert max(np.diff(errors)) < 0


@pytest.mark.parametrize(("stop", "most"), [({"seconds": 50}, 56), ({"iterations": 30}, 30)])
def test_the_budget_binds_each_solve(follow, stop, most):
    trace = follow(**stop)
    assert trace.status == "budget"
    assert 0.85 * most <= trace.rows[-1].seconds <= most


def test_a_library_that_stalls_says_so(follow):
    trace = follow(finest=1e-2)
    assert trace.status == "budget"
    assert "stopped by itself" in trace.message


def test_a_library_that_takes_no_limit_ends_at_a_solve_just_within_it(follow):
    trace = follow(obeys=False, iterations=30)
    assert trace.status == "budget"
    assert 27 <= trace.rows[-1].iteration == trace.rows[-1].seconds <= 30


def test_a_library_whose_every_solve_is_past_the_limit_says_so(problem, reference, x_star):
    trace = trace_restarts(lambda *_: (x_star, 5), problem.features, reference, Stop(iterations=4), lambda: None)
    assert (trace.status, len(trace.rows)) == ("budget", 1)
    assert "no solve of 4 or fewer" in trace.message

"""The 95% interval for the median over seeds, in costs and in bands."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from arssn_bench.reporting.analysis.bands import OFF_SCALE, band
from arssn_bench.reporting.analysis.confidence import FEWEST_SEEDS, end_rank
from arssn_bench.reporting.analysis.effort import Interval, effort, median_of, scatter_of
from arssn_bench.reporting.plots.charts import charts


def exact(costs):
    return [Interval(cost, cost) for cost in costs]


def stopped_at(budgets, costs):
    pairs = zip(budgets, costs, strict=True)
    return [Interval(cost, cost) if cost <= budget else Interval(budget, math.inf) for budget, cost in pairs]


def test_the_interval_is_the_narrowest_that_the_binomial_law_allows():
    runs = np.arange(1, 300)
    ranks = np.array([end_rank(int(count)) for count in runs])
    coverage, one_narrower = (1 - 2 * stats.binom.cdf(rank - 1, runs, 0.5) for rank in (ranks, ranks + 1))
    assert ((coverage >= 0.95) == (runs >= FEWEST_SEEDS)).all() and (one_narrower < 0.95).all()


@pytest.mark.parametrize("runs", [6, 8, 9, 12, 17, 100])
def test_the_interval_is_scipys(runs):
    costs = np.random.default_rng(runs).lognormal(size=runs)
    assert scatter_of(exact(costs)) == Interval(*stats.quantile_test(costs).confidence_interval(0.95))


@pytest.mark.parametrize("runs", [6, 17])  # at 17, the binomial law leaves the least to spare
@pytest.mark.parametrize("budget", [math.inf, 2.0, 0.8])
def test_the_interval_covers_the_true_median_though_runs_are_stopped(runs, budget):
    random, trials = np.random.default_rng(0), 2000
    costs = random.lognormal(size=(trials, runs))  # their median is 1
    budgets = budget * random.uniform(0.5, 1.5, size=costs.shape)
    found = [scatter_of(stopped_at(*trial)) for trial in zip(budgets.tolist(), costs.tolist(), strict=True)]
    assert np.mean([one.low <= 1 <= one.high for one in found]) >= 0.95 - 2 * math.sqrt(0.05 * 0.95 / trials)


@given(st.lists(st.tuples(st.floats(0.1, 10), st.floats(0.1, 10)), min_size=1, max_size=25))
def test_stopping_runs_only_widens_the_interval(pairs):
    budgets, costs = zip(*pairs, strict=True)
    seen = stopped_at(budgets, costs)
    whole, found, median = scatter_of(exact(costs)), scatter_of(seen), median_of(seen)
    assert found.low <= whole.low <= whole.high <= found.high and found.low <= median.low <= median.high <= found.high


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        (["converged", "converged"], Interval(2, 8)),
        (["converged", "budget"], Interval(2, 8)),
        (["budget", "diverged"], Interval(2, math.inf)),
        (["converged", "failed"], Interval(1, 8)),
    ],
)
def test_an_end_is_open_only_if_it_falls_on_a_run_that_did_not_arrive(folder, last, expected):
    curve = folder.add("agd", range(1, 10), status=["converged"] * 7 + last).curve()
    assert effort(curve, 1e-10).scatter == expected


@pytest.mark.parametrize("target", [1e-10, 0])
def test_at_a_larger_error_the_interval_allows_for_iterations_that_were_not_recorded(folder, target):
    curve = folder.add("agd", [1] * 6, errors=[1, 1e-3, 1e-7, 1e-11], iterations=30, target=target).curve()
    assert effort(curve, 1e-6, "iteration").scatter == Interval(11, 20)


def test_a_band_is_the_interval_at_each_point(folder):
    errors = np.sort(10 ** np.random.default_rng(0).uniform(-9, 0, size=(12, 5)))[:, ::-1]
    for seed, trace in enumerate(errors.tolist()):
        folder.add("agd", seed=seed, errors=trace, status="budget")
    found = band(folder.curve(), "iteration")
    expected = np.array([stats.quantile_test(column).confidence_interval(0.95) for column in errors.T])
    np.testing.assert_allclose(np.column_stack([found.low, found.high]), expected, rtol=1e-9)


@pytest.mark.parametrize(("diverged", "is_open"), [(1, False), (2, True)])
def test_a_band_is_open_only_if_its_end_falls_on_a_diverged_run(folder, diverged, is_open):
    statuses = ["diverged"] * diverged + ["converged"] * (9 - diverged)
    found = band(folder.add("agd", range(1, 10), status=statuses).curve(), "seconds")
    assert (found.high[-1] > OFF_SCALE / 2) == is_open and found.x[-1] == 8


def test_a_band_is_shaded_only_while_runs_that_were_cut_off_cannot_move_it(folder):
    for seed, iterations in enumerate([10, 20] + [40] * 7):
        errors = (seed + 1) * 0.1 ** np.arange(iterations // 10 + 1)
        folder.add("agd", seed=seed, iterations=iterations, errors=errors.tolist(), status="budget")
    found = band(folder.curve(), "iteration")
    assert found.x[: found.known].tolist() == [0, 10, 20] and found.median_x[-1] == 40
    assert "A band ends early" in " ".join(charts(folder.instances())[0].notes("iteration"))
    # At 20 the first seed is unknown, so the band must hold all of the other eight.
    assert (found.low[2], found.high[2]) == pytest.approx((0.02, 0.09))

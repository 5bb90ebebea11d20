"""The median, the range and the cost of a curve over its seeds."""

import math
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reporting.builder import START, Folder

from arssn_bench.reporting.analysis.bands import OFF_SCALE, band
from arssn_bench.reporting.analysis.effort import NEVER, UNKNOWN, Interval, effort
from arssn_bench.reporting.claims.thresholds import BEATS, COMPARABLE, MUCH_FASTER, Verdict


def test_the_median_is_the_middle_seed_and_ends_with_it(folder):
    curve = folder.add("agd", [1, 2, 8]).curve()
    found, middle = band(curve, "seconds"), curve.runs[1].trace
    assert (found.median_x[-1], found.x[-1]) == (2, 8)
    assert found.median[np.isin(found.median_x, middle["seconds"])] == pytest.approx(
        middle["suboptimality"], rel=1e-9, abs=0
    )


def test_one_survivor_does_not_speak_for_the_diverged(folder):
    curve = folder.add("agd", [0.1, 0.2, 5], status=["diverged", "diverged", "converged"]).curve()
    found = band(curve, "seconds")
    assert found.median.min() == pytest.approx(START)
    assert [x for x, _ in found.divergences] == [0.1, 0.2]
    assert effort(curve, 1e-10).median == NEVER


def test_one_diverged_seed_shifts_the_median_and_opens_the_range(folder):
    curve = folder.add("agd", [0.1, 1, 2], status=["diverged", "converged", "converged"]).curve()
    found = band(curve, "seconds")
    assert (found.median_x[-1], found.high[-1]) == pytest.approx((2, OFF_SCALE))
    assert (effort(curve, 1e-10).median, effort(curve, 1e-10).spread) == (Interval(2, 2), Interval(0.1, math.inf))


@pytest.mark.parametrize("ends", [[1, 3], [1, 2, 3]])
def test_runs_that_were_cut_off_draw_no_plateau(folder, ends):
    found = band(folder.add("agd", ends, status="budget").curve(), "seconds")
    assert (np.diff(found.median) < 0).all()
    assert found.median_x[-1] == found.x[-1] == ends[-2]


def test_a_long_trace_is_thinned_to_points_of_its_own(folder):
    curve = folder.add("agd", iterations=5000, points=5001).curve()
    found = band(curve, "iteration")
    assert len(found.x) <= 601 and (found.x[1], found.x[-1]) == (1, 5000)
    assert found.median == pytest.approx(curve.runs[0].trace["suboptimality"][found.x.astype(int)], rel=1e-9, abs=0)


def test_a_column_that_is_empty_gives_no_curve_and_no_cost(folder):
    curve = folder.add("lbfgs", origin="outside").curve()
    assert band(curve, "passes") is None
    assert effort(curve, 1e-10, "passes").median == UNKNOWN


def test_cost_is_read_off_the_first_row_that_arrives(folder):
    curve = folder.add("agd", 4, errors=[1, 1e-3, 1e-7, 1e-2, 1e-9], status="budget").curve()
    assert effort(curve, 1e-6).median == Interval(2, 2)
    assert effort(curve, 1e-10).median == Interval(4, math.inf)


errors = st.lists(st.floats(-1e-15, 1e3) | st.sampled_from([0.0, 1e-20, 1e300]), min_size=1, max_size=6)
runs = st.tuples(st.floats(1e-3, 1e3), errors, st.sampled_from(["converged", "budget", "diverged"]))


@given(st.lists(runs, min_size=1, max_size=4))
def test_the_band_holds_its_median_and_stays_above_the_floor(tmp_path_factory, seeds):
    folder = Folder(tmp_path_factory.mktemp("band"))
    for seed, (seconds, trace, status) in enumerate(seeds):
        folder.add("agd", seconds, errors=trace + [math.nan] * (status == "diverged"), status=status, seed=seed)
    found = band(folder.curve(), "seconds")
    length = len(found.median)
    assert length and (np.diff(found.x) > 0).all() and found.low.min() >= 1e-16
    assert (found.low[:length] <= found.median).all() and (found.median <= found.high[:length]).all()


times = st.floats(1e-3, 1e3)


@given(times, times, st.floats(0, 1), st.floats(0, 1), st.sampled_from([MUCH_FASTER, COMPARABLE, BEATS]))
def test_a_verdict_from_a_bound_is_the_one_that_the_full_run_gives(ours, theirs, our_share, their_share, requirement):
    exact_ours, exact_theirs = Interval(ours, ours), Interval(theirs, theirs)
    allowed = {requirement.judge(exact_theirs / exact_ours), Verdict.TOO_CLOSE}
    assert requirement.judge(Interval(their_share * theirs, math.inf) / exact_ours) in allowed
    assert requirement.judge(exact_theirs / Interval(our_share * ours, math.inf)) in allowed


@pytest.mark.parametrize("last_errors", list(permutations([5e-11, 7e-11, 9e-11])))
def test_the_median_of_seeds_that_all_arrived_ends_at_the_target(folder, last_errors):
    for seed, last in enumerate(last_errors):
        folder.add("agd", 1 + seed / 10, seed=seed, errors=[0.5, 1e-3, 1e-6, 1e-9, last])
    found = band(folder.curve(), "seconds")
    assert found.median_x[-1] == pytest.approx(1.1) and found.median[-1] <= 1e-10

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems.plain import Plain

from arssn_bench import Solver, tuned
from arssn_bench.experiment.config.settings import Stop
from arssn_bench.experiment.timing.measuring import Conditions, measure, start_measuring
from arssn_bench.experiment.timing.timed_loop import trace_iterates
from arssn_bench.experiment.timing.tuning import Tuner
from arssn_bench.problems.optimum import find_optimum
from arssn_bench.problems.reference import Reference
from arssn_bench.solvers.interface import Ladder
from arssn_bench.solvers.registry import BUILT_IN


def scripted(error, x_star, tick=lambda step: None, **given):
    """A solver whose kth error is error(step, k)·x*, at one pass an iteration."""

    class Scripted(Solver):
        step: float = tuned(1.0)

        def iterate(self, problem, rng):
            for k in itertools.count(1):
                problem.gradient(x_star)
                tick(self.step)
                yield x_star * (1 - error(self.step, k))

    return Scripted(**given)


@pytest.fixture
def choose(problem, reference, x_star, fake_time):
    def measured(error, *, passes=400, budget=3, tick=lambda step: None, **given):
        conditions = Conditions(problem, reference, Stop(passes=passes), 1)
        return measure(scripted(error, x_star, tick, **given), conditions, 0, budget)

    return measured


def best_at(best, speed):
    return lambda step, k: math.exp(-speed * k / (1 + 0.2 * abs(math.log2(step / best))))


def extra_passes(measured):
    return sum(pilot["passes"] for pilot in measured.choice.pilots) - measured.trace.rows[-1].passes


@pytest.mark.parametrize("best", [1 / 64, 1, 256])
@pytest.mark.parametrize("speed", [0.001, 1], ids=["never converges", "converges"])
def test_the_best_value_is_found_within_the_budget(choose, best, speed):
    measured = choose(best_at(best, speed))
    assert measured.choice.values["step"] == pytest.approx(best, rel=1e-3)
    assert extra_passes(measured) <= 3 * 400
    tried = {pilot["values"]["step"] for pilot in measured.choice.pilots}
    assert min(tried) < measured.choice.values["step"] < max(tried)


def test_the_leaders_pilot_is_the_drawn_run_and_most_of_the_work(choose, fake_time):
    steps = []

    def tick(step):
        steps.append(step)
        fake_time.seconds += 1

    measured = choose(best_at(1, 0.001), tick=tick)
    assert steps.count(1) == 1 + 400 + 400  # the warm-up, the run, and its repeat alone, as it is a user's solver
    assert len(steps) - 400 < 1.75 * 400
    assert measured.trace.rows[-1].seconds == 400


@pytest.mark.parametrize("budget", [0.1, 0.5, 1])
def test_a_small_budget_bounds_the_extra_work(choose, budget):
    assert 0 < extra_passes(choose(best_at(2**15, 0.001), budget=budget)) <= budget * 400 + 1


def test_a_budget_of_zero_tunes_nothing(choose):
    measured = choose(best_at(256, 1), budget=0)
    assert (measured.choice.values, extra_passes(measured)) == ({"step": 1}, 0)


def test_a_given_value_is_not_tuned(choose):
    assert choose(best_at(256, 1), step=3.0).choice is None


def test_a_value_that_leads_and_then_diverges_is_not_chosen(choose):
    def error(step, k):
        return math.inf if step > 4 or (step == 4 and k > 300) else math.exp(-0.001 * step * k)

    measured = choose(error)
    assert (measured.choice.values, measured.trace.status) == ({"step": 2}, "budget")
    assert measured.trace.rows[-1].passes == 400


@pytest.mark.parametrize("blown_up", [math.inf, 3.0], ids=["diverges", "stays above its start"])
@pytest.mark.parametrize("budget", [1, 2, 3])
def test_values_that_diverge_late_and_use_up_the_budget_give_way_to_an_earlier_leader(choose, budget, blown_up):
    def error(step, k):
        return blown_up if step > 1 and k > 250 else math.exp(-0.001 * min(step, 16) * k)

    measured = choose(error, budget=budget)
    assert measured.choice.values["step"] <= 1
    assert (measured.trace.status, measured.trace.rows[-1].passes) == ("budget", 400)


def test_a_leader_that_stalls_does_not_wait_for_its_safer_neighbour_to_catch_up(choose):
    def error(step, k):  # at a third of the run, the safer one is still far behind
        return math.inf if step > 4 else max(math.exp(-0.004 * step * k), 0.1 * (step == 4))

    assert choose(error).choice.values == {"step": 2}


def test_a_value_that_starts_slowly_takes_over_once_it_leads(choose):
    def error(step, k):
        return math.inf if step > 2 else math.exp(-0.002 * step * k * k / (k + 15 * step**2))

    assert choose(error, passes=60).choice.values["step"] <= 1
    assert choose(error, passes=400).choice.values["step"] == 2


def test_a_long_step_that_overshoots_is_followed_while_it_falls_faster(choose):
    def error(step, k):  # at a third of the run, step 2 is still behind step 1. It leads from 256 on
        return math.inf if step > 2 else min(0.9, 256 ** math.log2(step) * k ** -(1 + math.log2(step)))

    assert choose(lambda step, k: error(step, k) ** 0.5 if step >= 1 else 0.95).choice.values == {"step": 2}


@pytest.mark.parametrize(("late_gain", "chosen"), [(0.2, "usual"), (1.5, "other")])
def test_a_parameter_that_acts_late_is_judged_by_the_whole_run(problem, reference, x_star, late_gain, chosen):
    class Scheduled(Solver):
        schedule: str = "usual"

        def search_space(self, problem):
            return {"schedule": Ladder(("other", "usual"), 1, caution=1, acts_late=True)}

        def iterate(self, problem, rng):
            digits = 0.0
            for k in itertools.count(1):
                problem.gradient(x_star)
                digits += 0.05 * (1 if self.schedule == "usual" else 2 if k < 30 else late_gain)
                yield x_star * (1 - 10**-digits)

    measured = measure(Scheduled(), Conditions(problem, reference, Stop(passes=400), 1), 0, 3)
    assert (measured.choice.values, measured.trace.status) == ({"schedule": chosen}, "converged")
    assert chosen == "other" or extra_passes(measured) <= 1.1 * measured.trace.rows[-1].passes


def test_a_choice_keeps_the_next_safer_values(choose):
    assert choose(best_at(4, 0.01)).choice.safer == [{"step": step} for step in (2, 1, 0.5, 0.25)]
    assert choose(best_at(4, 0.01), budget=0).choice.safer == []


def test_a_start_that_diverges_is_left_for_stable_values(choose):
    def error(step, k):
        return min(abs(1 - 150 * step) + 0.5, 50) ** k

    assert choose(error).choice.values["step"] < 0.01


@pytest.mark.parametrize("stable", [lambda step: step < 1e-3, lambda step: step > 20], ids=["below", "above"])
def test_stable_values_are_found_on_either_side_of_a_start_that_diverges(choose, stable):
    def error(step, k):  # the further from the stable values, the later it diverges
        return 0.99**k if stable(step) else math.inf if k > abs(math.log(step)) / 3 else 1

    assert stable(choose(error).choice.values["step"])


def test_where_every_value_diverges_the_run_says_so(choose):
    assert choose(lambda step, k: 2.0**k).trace.status == "diverged"


def test_the_clock_changes_no_choice(choose, fake_time):
    def tick(step):
        fake_time.seconds += 1000 if step == 4 else 1

    assert choose(best_at(4, 0.01), tick=tick).choice.values == {"step": 4}


def test_uncounted_work_is_compared_by_seconds(problem, reference, x_star, fake_time):
    class Uncounted(Solver):
        step: float = tuned(1.0)

        def iterate(self, problem, rng):
            for k in itertools.count(1):
                fake_time.seconds += 10 if self.step > 2 else 1
                yield x_star * (1 - math.exp(-0.002 * self.step * k))

    assert measure(Uncounted(), Conditions(problem, reference, Stop(seconds=400), 1), 0, 3).choice.values == {"step": 2}


@given(st.integers(0, 2**32), st.lists(st.integers(1, 149), max_size=6))
def test_however_the_errors_fall_and_wherever_it_pauses_the_drawn_run_is_that_of_its_values(seed, pauses):
    problem = Plain.random("ridge").product()
    reference = Reference(problem, x_star := find_optimum(problem))

    def error(step, k):
        speed, floor, life = np.random.default_rng([seed, round(math.log2(step)) + 99]).random(3)
        return math.inf if k > 500 * life else max(math.exp(-0.1 * speed * k), floor**8)

    solver, conditions = scripted(error, x_star), Conditions(problem, reference, Stop(passes=150), 1)
    whole, paused = measure(solver, conditions, 0, 3), start_measuring(solver, conditions, 0, 3)
    for passes in [*sorted(pauses), 150]:
        paused.advance(Stop(passes=passes), is_last=passes == 150)
    assert paused.result(conditions.stop).choice.values == whole.choice.values
    paused.close()
    alone = trace_iterates(solver.with_values(whole.choice.values), problem, reference, conditions.stop, 0)
    np.testing.assert_equal([row.suboptimality for row in whole.trace.rows], [row.suboptimality for row in alone.rows])
    untuned = measure(solver, conditions, 0, 0)
    assert whole.trace.status != "diverged" or untuned.trace.status == "diverged"


def descent(problem, step, buffer, alive):
    """Heavy ball, with its velocity in `buffer`. `alive` gets the number of calls in progress after each change."""
    alive.append(alive[-1] + 1)
    try:
        x, buffer[:] = np.zeros(problem.features), 0
        while True:
            buffer[:] = 0.5 * buffer - step * problem.gradient(x)
            yield (x := x + buffer)
    finally:
        alive.append(alive[-1] - 1)


@pytest.mark.parametrize("start", [1e-6, 1e-3, 10])
@pytest.mark.parametrize("parameters", [1, 2])
def test_few_candidates_are_alive_at_once_and_that_changes_no_choice(
    problem, reference, monkeypatch, start, parameters
):
    alive = [0]

    class Ball(Solver):
        step: float = tuned(start)
        brake: float = tuned(0.01)

        def iterate(self, problem, rng):
            return descent(problem, self.step / (1 + self.brake), np.empty(problem.features), alive)

    solver, conditions = (
        Ball(**{"brake": 1} if parameters == 1 else {}),
        Conditions(problem, reference, Stop(passes=200), 1),
    )
    bounded = measure(solver, conditions, 0, 3)
    assert max(alive) <= 1 + 2 * parameters and alive[-1] == 0
    monkeypatch.setattr(Tuner, "_advance", lambda self, run, is_far_enough: run.advance(is_far_enough))
    unbounded = measure(solver, conditions, 0, 3)
    assert bounded.choice.values == unbounded.choice.values
    assert errors_of(bounded.trace) == errors_of(unbounded.trace)


def errors_of(trace):
    return [(row.iteration, row.suboptimality) for row in trace.rows]


@pytest.mark.parametrize("step", [tuned(1e-3), 1e-3], ids=["tuned", "fixed"])
def test_curves_that_share_a_buffer_come_out_as_if_they_did_not(problem, reference, step):
    shared, start = np.empty(problem.features), step

    class Ball(Solver):
        step: float = start
        shares: bool
        gain: float = 1.0

        def iterate(self, problem, rng):
            return descent(problem, self.gain * self.step, shared if self.shares else np.empty(problem.features), [0])

    def panel(shares):
        conditions = Conditions(problem, reference, Stop(passes=120, suboptimality=0), 1)
        curves = [start_measuring(Ball(shares=shares, gain=gain), conditions, 0, 3) for gain in (1, 0.01)]
        for passes, curve in itertools.product((10, 40, 80), curves):
            curve.advance(conditions.stop.within("passes", passes), is_last=passes == 80)
        results = [curve.result(Stop(passes=80)) for curve in curves]
        for curve in curves:
            curve.close()
        return [(one.choice and one.choice.values, errors_of(one.trace)) for one in results]

    assert panel(shares=True) == panel(shares=False)


def test_a_brief_run_has_the_median_of_five_timings(problem, reference, x_star, fake_time):
    delays = iter([0.001, 0.027, 0.004, 0.005, 0.003, 0.006])  # the first is the warm-up's

    class Jittery(Solver):
        def iterate(self, problem, rng):
            fake_time.seconds += next(delays)
            yield x_star

    assert measure(Jittery(), Conditions(problem, reference, Stop(), 1), 0).trace.rows[-1].seconds == pytest.approx(
        0.005
    )


def test_on_ridge_the_momentum_follows_the_damping(problem):
    solver = BUILT_IN["arssn"](sample_size=10)
    thetas = [solver.settled({"gamma": gamma, "momentum": 1.0}, problem)["momentum"] for gamma in (1, 4)]
    for gamma, theta in zip((1, 4), thetas, strict=True):
        root = math.sqrt(problem.mu / (problem.mu + 2 * gamma * 2 * np.sum(problem.data**2) / 10))
        assert theta == pytest.approx((1 - root) / (1 + root), abs=1e-5)


@pytest.mark.parametrize("name", ["arssn", "rssn", "agd", "svrg", "katyusha"])
def test_each_solver_converges_with_nothing_set(name, problem, reference, fake_time):
    solver, stop = BUILT_IN[name](**({"sample_size": 10} if "ssn" in name else {})), Stop(iterations=1000)
    assert measure(solver, Conditions(problem, reference, stop, 1), 0, 3).trace.status == "converged"

"""A tuned value must hold on the other seeds, or give way to a safer one."""

import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from arssn_bench.experiment.execution.deadline import OutOfTime
from arssn_bench.experiment.execution.race import Race
from arssn_bench.experiment.timing import clock

# Longer steps are faster, up to 8. On one seed, those above `limit` do as `fault` says. An iteration takes a second.
FRAGILE = """
import itertools, math
from arssn_bench import Solver, tuned
from arssn_bench.experiment.timing import clock
from arssn_bench.problems.optimum import find_optimum

class Fragile(Solver):
    step: float = tuned(8.0, low={low}, high=8.0)

    def iterate(self, problem, rng):
        x_star = find_optimum(problem.fresh())
        is_unlucky = rng.bit_generator.seed_seq.entropy == 2 and self.step > {limit}
        for k in itertools.count(1):
            problem.gradient(x_star)
            clock.now.time.now += 1
            yield x_star * (1 - math.exp(-0.1 * self.step * k * ({fault} if is_unlucky else 1)))
"""
ADAPTIVE = {"plan": "adaptive", "edge": 5, "stop": {"suboptimality": 1e-10, "seconds": 1e4}}
FLAT = {"seeds": [0, 1, 2], "stop": {"suboptimality": 1e-10, "seconds": 200}}
DIVERGES, CRAWLS, DAWDLES = -3, 0.3, 0.7


@pytest.fixture
def fragile(bench, monkeypatch):
    def now():
        return now.time.now

    now.time = SimpleNamespace(now=0.0)
    monkeypatch.setattr(clock, "now", now)

    def write(fault, limit=4, low=0.01):
        Path("fragile.py").write_text(FRAGILE.format(fault=fault, limit=limit, low=low))
        return {"solvers": ["fragile.py:Fragile"]}

    return write


def outcomes(rows):
    return [(row["seed"], row["status"], json.loads(row["tuned"]), json.loads(row["given_up"] or "{}")) for row in rows]


@pytest.mark.parametrize("plan", [ADAPTIVE, FLAT], ids=["adaptive", "flat"])
@pytest.mark.parametrize(("fault", "cause"), [(DIVERGES, "seed 2 diverged"), (CRAWLS, "seed 2 needed over twice")])
def test_a_value_that_fails_on_another_seed_gives_way_on_every_seed(bench, fragile, plan, fault, cause):
    config = plan | fragile(fault, limit=2)
    errors = bench.run(**config).stderr
    rows = bench.rows()
    assert outcomes(rows) == [(seed, "converged", {"step": 2}, {"step": [8, 4]}) for seed in "012"]
    assert errors.count(cause) == 2 and "Warning" not in errors
    given_up = json.loads(Path("results/c", rows[0]["tuning"]).read_text())["choice"]["given_up"]
    assert [(one["values"], cause in one["cause"]) for one in given_up] == [({"step": 8}, True), ({"step": 4}, True)]
    assert "0 run now, 3 reused" in bench.run(**config).stdout
    assert "3 run now" in bench.run("--force", **config).stdout
    assert outcomes(bench.rows()) == outcomes(rows)


def test_a_value_that_is_a_little_slower_on_another_seed_stays(bench, fragile):
    bench.run(**ADAPTIVE | fragile(DAWDLES))
    assert outcomes(bench.rows()) == [(seed, "converged", {"step": 8}, {}) for seed in "012"]


def test_a_seed_that_is_added_later_can_object_too(bench, fragile):
    config = FLAT | fragile(DIVERGES)
    bench.run(**config | {"seeds": [0, 1]})
    assert "3 run now" in bench.run(**config).stdout
    assert outcomes(bench.rows()) == [(seed, "converged", {"step": 4}, {"step": [8]}) for seed in "012"]


def test_the_edge_follows_the_later_arrival_of_the_safer_value(bench, fragile):
    config = ADAPTIVE | fragile(DIVERGES)
    slow = bench.write_solver(step="1e-6", before="from arssn_bench.experiment.timing import clock")
    Path("descent.py").write_text(Path("descent.py").read_text().replace("yield", "clock.now.time.now += 1; yield"))
    config["solvers"].append(slow)
    bench.run(**config)
    first, *_, descent = bench.rows()
    assert json.loads(first["tuned"]) == {"step": 4}
    assert float(descent["seconds"]) == 5 * float(first["seconds"])
    assert "0 run now" in bench.run(**config).stdout


def test_with_no_safer_value_left_the_failure_is_kept_and_the_user_is_warned(bench, fragile):
    config = FLAT | fragile(DIVERGES, limit=1, low=4)
    errors = bench.run(**config).stderr
    assert [status for _, status, _, _ in outcomes(bench.rows())] == ["converged", "converged", "diverged"]
    assert '{"step": 4.0}: seed 2 diverged, and tuning has no safer value' in errors
    assert "Warning" not in bench.run(**config).stderr


def test_a_value_that_had_no_time_to_give_way_does_so_in_the_next_call(bench, fragile, monkeypatch):
    def no_time(race):
        raise OutOfTime

    config = FLAT | fragile(DIVERGES)
    with monkeypatch.context() as patched:
        patched.setattr(Race, "_safer_jobs", no_time)
        assert "no safer value" not in bench.run(status=None, **config).stderr
    bench.run(**config)
    assert outcomes(bench.rows()) == [(seed, "converged", {"step": 4}, {"step": [8]}) for seed in "012"]

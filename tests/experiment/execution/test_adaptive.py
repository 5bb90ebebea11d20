"""The adaptive plan and --hours, on a clock that only the solvers move."""

import itertools
import math
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from arssn_bench import read_results
from arssn_bench.experiment.execution import adaptive, deadline
from arssn_bench.experiment.execution.adaptive import _next_seconds, first_seconds
from arssn_bench.experiment.timing import clock
from arssn_bench.problems.reference import find_optimum
from arssn_bench.reporting.analysis.sorting import instances
from arssn_bench.reporting.claims.verdicts import judge
from arssn_bench.solvers.first_order.agd import Agd
from arssn_bench.solvers.paper.arssn import Arssn

CONFIG = {
    "plan": "adaptive",
    "sample_size": "1%",
    "solvers": [{"name": "arssn", "gamma": 2, "momentum": "paper"}, {"name": "agd", "step": 1}],
    "stop": {"suboptimality": 1e-10, "seconds": 1000},
}


@pytest.fixture
def arriving(bench, monkeypatch):
    """Scripts ARSSN and AGD to reach the target after about so many seconds."""
    time = SimpleNamespace(now=0.0)
    monkeypatch.setattr(clock, "now", lambda: time.now)
    monkeypatch.setattr(deadline, "time", SimpleNamespace(time=lambda: time.now))
    bench.write_data(rows=200)

    def script(solver, seconds):
        def iterate(self, problem, rng):
            x_star, started = find_optimum(problem), time.now
            for step in itertools.count(1):
                time.now += 0.002 * step
                yield x_star * (1 - math.exp(-10.8 * (time.now - started) / seconds))

        monkeypatch.setattr(solver, "iterate", iterate)

    def set_up(arssn, agd):
        script(Arssn, arssn)
        script(Agd, agd)
        return time

    monkeypatch.setattr(adaptive, "_SECONDS_PER_ROOT_OF_WORK", 0)  # so that the first runs are the shortest
    return set_up


def claim_6():
    ((check,),) = [one.checks for one in judge(instances(read_results("results/c"))) if one.claim.number == 6]
    return check


def test_a_rival_runs_only_until_it_has_had_the_multiple(bench, arriving):
    arriving(arssn=3, agd=500)
    assert "1 hold, 0 fail, 0 too close, 0 inconclusive" in bench.run(**CONFIG).stdout
    arssn, agd = bench.rows()
    assert (arssn["status"], agd["status"]) == ("converged", "budget")
    assert 2 < float(agd["seconds"]) / float(arssn["seconds"]) < 4
    assert not claim_6().loosened
    assert len(list(Path("results/c/traces").iterdir())) == 2
    assert "0 run now, 2 reused" in bench.run(**CONFIG).stdout


def test_doubt_brings_three_seeds(bench, arriving):
    arriving(arssn=1, agd=1.8)
    bench.run(**CONFIG)
    assert [(row["solver"], row["seed"]) for row in bench.rows()] == list(itertools.product(["arssn", "agd"], "012"))
    assert claim_6().verdict == "fails"


def test_hours_bound_a_call_and_the_next_goes_on(bench, arriving):
    time = arriving(arssn=20, agd=500)
    assert "The same command goes on" in bench.run("--hours", 60 / 3600, **CONFIG).stderr
    assert time.now < 61
    assert (claim_6().verdict, claim_6().loosened) == ("holds", True)
    assert "goes on" not in bench.run(**CONFIG).stderr
    assert (claim_6().verdict, claim_6().loosened) == ("holds", False)


def test_every_config_has_its_first_runs_before_any_gets_more(bench, arriving):
    arriving(arssn=3, agd=500)
    bench.write_config(**CONFIG)
    Path("d.yaml").write_text(Path("c.yaml").read_text().replace("1/n", "0.5/n"))
    lines = [line for line in bench.cli("run", "c.yaml", "d.yaml").stderr.splitlines() if "seed 0" in line]
    assert ["0.5/n" in line for line in lines[:5]] == [False, False, True, True, False]
    assert "left in all" in lines[0]
    assert "can't share the folder x" in bench.cli("run", "c.yaml", "d.yaml", "--out", "x", status=2).stderr


def test_a_flat_run_that_the_deadline_cuts_is_not_stored(bench, arriving):
    time = arriving(arssn=1, agd=500)
    bench.run("--hours", 10 / 3600, **CONFIG | {"plan": "flat"})
    assert time.now < 12
    assert [row["solver"] for row in bench.rows()] == ["arssn"]


def test_no_run_passes_the_configs_seconds_and_seconds_makes_the_plan_flat(bench, arriving):
    arriving(arssn=300, agd=500)
    bench.run(**CONFIG | {"stop": {"seconds": 2}})
    assert {row["budget_seconds"] for row in bench.rows()} == {"2.0"}
    bench.run("--seconds", 0.01, **CONFIG)
    assert {row["budget_seconds"] for row in bench.rows()} == {"0.01"}


def test_a_longer_run_is_tuned_again(bench, arriving):
    arriving(arssn=1, agd=500)
    result = bench.run(**CONFIG | {"solvers": [CONFIG["solvers"][0], "agd"]})
    assert result.stderr.count("AGD: tuning") == result.stderr.count("AGD, seed 0") > 1


@pytest.mark.parametrize("hours", ["0", "-1", "nan"])
def test_hours_must_be_positive(bench, hours):
    assert "above 0" in bench.run("--hours", hours, status=2).stderr


def test_first_budgets_follow_the_size():
    digits, gisette, avazu = (
        first_seconds(1797, 1816, None, 42),
        first_seconds(6000, 5000, None, 42),
        first_seconds(2 * 10**6, 10**6, 3 * 10**7, 42),
    )
    assert digits < gisette < avazu < 20 * digits


@given(st.floats(0.1, 100), st.floats(0, 1e4))
def test_a_budget_grows_by_a_bounded_step(present, needed):
    assert 1.49 * present < _next_seconds(present, needed) < 6.7 * present

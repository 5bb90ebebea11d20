"""`tuning.seed` chooses the seed that is tuned on, and keeps it out of the results unless it is one of `seeds`."""

import json
from pathlib import Path

import pytest

# The best step depends on the seed: it is 2 on seed 7, and 1/2 on any other.
BY_SEED = """
import numpy as np
from arssn_bench import Solver, tuned

class Lucky(Solver):
    step: float = tuned(1.0)

    def iterate(self, problem, rng):
        best = 2 if rng.random() == np.random.default_rng(7).random() else 0.5
        x = np.zeros(problem.features)
        while True:
            x = x - 4 / (8 + abs(np.log2(self.step / best))) * problem.gradient(x)
            yield x
"""
AGD = {"name": "agd", "step": 1}


@pytest.fixture
def race(bench):
    def run(**changes):
        Path("lucky.py").write_text(BY_SEED)
        stop = {"passes": 400, "suboptimality": 1e-6}
        output = bench.run(solvers=["lucky.py:Lucky", AGD], stop=stop, **changes).stdout
        lucky = [row for row in bench.rows() if row["label"] == "Lucky"]
        assert sorted(row["seed"] for row in bench.rows() if row not in lucky) == sorted(row["seed"] for row in lucky)
        return output, [int(row["seed"]) for row in lucky], {json.loads(row["tuned"])["step"] for row in lucky}

    return run


@pytest.mark.parametrize(("plan", "reported"), [("flat", [0, 1]), ("adaptive", [0, 1, 2])])
def test_a_seed_that_is_only_tuned_on_is_not_reported_and_is_not_run_twice(race, plan, reported):
    assert race(seeds=[0, 1], tuning={"seed": 7}, plan=plan)[1:] == (reported, {2})
    assert "0 run now" in race(seeds=[0, 1], tuning={"seed": 7}, plan=plan)[0]


def test_the_first_seed_is_the_default_and_a_change_of_seed_tunes_again(race):
    assert race(seeds=[0, 7])[1:] == ([0, 7], {0.5})
    output, seeds, steps = race(seeds=[0, 7], tuning={"seed": 7})
    assert (sorted(seeds), steps) == ([0, 7], {2}) and "2 run now, 2 reused" in output


def test_the_seeds_that_an_adaptive_plan_adds_avoid_it(race):
    assert race(seeds=0, tuning={"seed": 1}, plan="adaptive")[1] == [0, 2, 3]

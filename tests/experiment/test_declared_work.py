"""A solver whose own code reads the data, and says how much."""

import numpy as np
import pytest
from experiment.harness import ROOT
from problems.generic import Case
from problems.plain import assert_close, each_layout

import arssn_bench

EXAMPLE = f"{ROOT / 'examples/compiled_svrg.py'}:CompiledSvrg"


@each_layout
@pytest.mark.parametrize("loss", ["logistic", "ridge", "squared-hinge"])
def test_a_users_compiled_svrg_has_our_iterates_and_is_charged_as_ours_is(loss, sparse):
    problem = Case.random(loss, True).problem(sparse)
    ours, theirs = (arssn_bench.solve(problem, it, parameters={"step": 0.2}, iterations=4) for it in ("svrg", EXAMPLE))
    assert_close(theirs.x, ours.x, 1e-10)
    assert theirs.trace["passes"].tolist() == ours.trace["passes"].tolist()


def test_declared_passes_are_ranked_and_said_to_be_declared(bench):
    silent = bench.write_solver("silent.py", before="problem.data")
    declaring = bench.write_solver("declaring.py", before="problem.data; problem.count(30)")
    bench.run(solvers=[{"name": silent, "label": "Silent"}, {"name": declaring, "label": "Declaring"}, "agd"])
    found = {row["label"]: (row["passes_counted"], row["passes_declared"], row["passes"]) for row in bench.rows()}
    assert [found[label][:2] for label in found] == [("false", "false"), ("true", "true"), ("true", "false")]
    assert float(found["Declaring"][2]) == 8.5
    table = bench.cli("table", "results/c", "--by", "passes", "--format", "md").stdout
    assert "lower bound for Silent" in table and "The passes of Declaring were declared by its own code" in table


@pytest.mark.parametrize("rows", [-1, np.nan, np.inf, [1, 2], "3", True])
def test_a_count_is_a_number_of_rows(rows):
    with pytest.raises(ValueError, match="number of rows"):
        Case.random("logistic", False).problem().count(rows)

"""`sample_size: paper`, and the shipped configs of the authors' experiment."""

import pytest

from arssn_bench import read_results
from arssn_bench.errors import InputError
from arssn_bench.experiment.config.loading import load_config
from arssn_bench.experiment.execution.plan import plan_cells


def curves(config):
    return {
        (cell.dataset, cell.lambda_text, cell.variant.method.name, cell.sample_size_text): cell.variant.configured
        for spec in config.datasets
        for cell in plan_cells(config, config.objectives[0], spec.name, 10_000, "")
    }


def sizes(dataset, lam, solver, given="paper"):
    config = {"problem": "logistic", "datasets": [dataset], "lambda": lam, "solvers": solver, "sample_size": given}
    return [size for *_, size in curves(load_config(config))]


@pytest.mark.parametrize(("name", "problem", "count"), [("logreg", "logistic", 90), ("ridge", "ridge", 6)])
def test_the_shipped_configs_have_the_authors_curves_with_one_fixed_alpha(name, problem, count):
    theirs = read_results("jmlr").summary.query("problem == @problem")
    ours = curves(load_config(name))
    assert set(ours) == set(theirs[["dataset", "lambda_text", "solver", "sample_size_text"]].itertuples(False, None))
    assert len(ours) == count
    assert {given.get("alpha") for (_, _, solver, _), given in ours.items() if "ssn" in solver} == {"tuned"}


@pytest.mark.parametrize(
    ("dataset", "lam", "solver", "expected"),
    [
        ({"name": "digits", "stands_for": "avazu"}, "1/n", "arssn", ["1%", "5%"]),
        ({"name": "digits", "stands_for": "avazu"}, "1/(10n)", "arssn", ["5%", "10%"]),
        ({"name": "digits", "stands_for": ["rcv1", "real-sim"]}, "1/n", "arssn", ["1%", "5%", "10%"]),
        ({"name": "digits", "stands_for": ["rcv1", "real-sim"]}, "1/n", "rssn", ["1%", "10%"]),
        ({"name": "part", "source": "gisette", "rows": 500}, "0.01/n", "rssn", ["10%"]),
        ("sido0-standin", "1/n", "ssn-cg", ["1%", "5%"]),
    ],
)
def test_a_set_gets_the_sizes_of_the_authors_panel_that_it_stands_for(dataset, lam, solver, expected):
    assert sizes(dataset, lam, solver) == expected


def test_other_sizes_can_stand_beside_the_authors():
    assert sizes("gisette", "1/n", "arssn", ["0.5%", " Paper", "5%"]) == ["0.5%", "5%", "10%"]


@pytest.mark.parametrize(
    ("dataset", "lam", "cause"),
    [("a9a", "1/n", "stands_for: gisette"), ("rcv1", "10/n", "no panel of logistic on rcv1 at λ = 10/n")],
)
def test_a_panel_that_the_authors_lack_is_refused_before_anything_runs(dataset, lam, cause):
    with pytest.raises(InputError, match=cause):
        load_config({"problem": "logistic", "datasets": dataset, "lambda": lam, "sample_size": "paper"})

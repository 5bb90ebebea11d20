import json

import numpy as np
import pandas as pd
import pytest
from problems.plain import assert_close

from arssn_bench.errors import InputError
from arssn_bench.problems.optimum import find_optimum
from arssn_bench.problems.reference import Reference
from arssn_bench.solvers.paper.arssn import Rssn
from arssn_bench.theory import folder, iterations
from arssn_bench.theory.folder import TheoryFolder
from arssn_bench.theory.quadratic import ROWS, Quadratic, above_noise, fitted_rate


@pytest.mark.parametrize("kappa", [10, 1e5])
def test_a_quadratic_is_the_problem_that_the_solvers_see(kappa):
    quadratic = Quadratic(kappa, np.random.default_rng(0))
    problem, x = quadratic.problem, np.random.default_rng(1).standard_normal(32)
    assert_close(find_optimum(problem), quadratic.optimum, 1e-9)
    assert_close(problem.gradient(x), quadratic.gradients(x), 1e-10)
    assert Reference(problem, quadratic.optimum).suboptimality(x) == pytest.approx(quadratic.suboptimality(x))
    assert quadratic.suboptimality(0 * x) == pytest.approx(1)
    assert np.linalg.cond(quadratic.hessian) == pytest.approx(kappa + 1, rel=0.011)


def test_pi_is_known_exactly_when_every_row_is_taken():
    quadratic = Quadratic(100, np.random.default_rng(0))
    inverse = quadratic.mean_inverse(Rssn(sample_size=ROWS, alpha=0.5), 2, np.random.default_rng(1))
    curvatures = np.linalg.eigvalsh(quadratic.hessian)
    assert inverse.contraction == pytest.approx(0.5 / (curvatures[0] + 0.5))
    assert inverse.largest == pytest.approx(curvatures[-1] / (curvatures[-1] + 0.5))


def test_the_premise_fails_with_no_damping():
    """By Jensen's inequality, E[H⁻¹] ⪰ (E[H])⁻¹."""
    quadratic = Quadratic(100, np.random.default_rng(0))
    assert quadratic.mean_inverse(Rssn(sample_size=16, alpha=0.0), 100, np.random.default_rng(1)).largest > 1.2


def test_a_rate_is_fitted_above_the_noise_floor():
    steps = np.arange(200)
    curve = pd.DataFrame({"iteration": steps, "mean_gradient": np.maximum(0.8**steps, 1e-6), "noise_floor": 1e-6})
    curve.loc[150, "mean_gradient"] = 1e-4  # noise may stray above the threshold again
    assert fitted_rate(above_noise(curve), "mean_gradient") == pytest.approx(0.8)
    assert np.isnan(fitted_rate(above_noise(curve.assign(noise_floor=0.3)), "mean_gradient"))


def test_a_run_that_did_not_converge_is_named_and_not_fitted():
    kappas = np.logspace(1, 4, 4)
    table = pd.DataFrame(
        {"damping": "γ = 2", "method": "RSSN", "kappa": kappas, "iterations": [20, 200, 2000, np.nan], "predicted": 1}
    )
    slope, count = iterations.findings(table.assign(largest_eigenvalue=0.5))
    assert slope.measured == pytest.approx(1)
    assert "1 of 4 runs did not converge" in slope.note
    assert np.isnan(count.measured)


def test_a_file_stays_ours_when_its_replacement_is_cut_short(tmp_path, monkeypatch):
    TheoryFolder(tmp_path).store("a.csv", b"old", {})

    def full_disk(path):
        raise OSError("no space")

    with monkeypatch.context() as patch:
        patch.setattr(folder, "replacing", full_disk)
        with pytest.raises(OSError, match="no space"):
            TheoryFolder(tmp_path).store("a.csv", b"new", {})
    TheoryFolder(tmp_path).store("a.csv", b"newer", {})
    assert (tmp_path / "a.csv").read_bytes() == b"newer"


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ({"format_version": 2}, "needs a newer arssn-bench"),
        ([1], "--force"),
        ({"format_version": 1, "files": {"a.csv": 3}}, "--force"),
    ],
)
def test_a_record_that_cannot_be_read_is_refused(tmp_path, record, cause):
    (tmp_path / "theory.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=cause):
        TheoryFolder(tmp_path)

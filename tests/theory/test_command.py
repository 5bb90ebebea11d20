"""One quick run of the command, and what it must have measured."""

import json
import shutil

import pandas as pd
import pytest
from click.testing import CliRunner

from arssn_bench.cli import main
from arssn_bench.theory import pcg_steps, runner
from arssn_bench.theory.quadratic import above_noise


def theory(*arguments):
    return CliRunner().invoke(main, ["theory", "--quick", *map(str, arguments)])


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("theory")
    result = theory("--out", out)
    assert result.exit_code == 0, result.output
    return out, result


@pytest.fixture
def read(finished):
    return lambda name: pd.read_csv(finished[0] / f"{name}.csv", keep_default_na=False)


@pytest.fixture
def findings(read):
    table = read("findings").assign(ratio=lambda found: found["measured"] / found["predicted"])
    return lambda study, quantity: table[(table["study"] == study) & (table["quantity"] == quantity)].set_index("case")


@pytest.fixture
def one_study(monkeypatch):
    monkeypatch.setattr(runner, "STUDIES", [pcg_steps])


def test_each_study_leaves_a_table_and_figures(finished, read):
    out, result = finished
    for name in ("expected_gradient", "single_run", "iterations", "sampling_error", "pcg_steps"):
        assert (out / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (out / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert name in result.stdout
    assert all(case in result.stdout for case in read("findings")["case"])
    assert "Study 1 of" in result.stderr
    assert "Study 1 of" not in result.stdout
    record = json.loads((out / "theory.json").read_text())
    assert record["format_version"] == 1
    assert {*record["files"], "theory.json"} == {path.name for path in out.iterdir()}


def test_the_expected_gradient_shrinks_at_the_predicted_rates(findings):
    rates = findings("expected_gradient", "1 − rate")
    assert len(rates) == 6
    assert rates["note"].str.startswith("premise holds").all()
    assert rates["ratio"].between(0.9, 1.15).all()
    accelerated, plain = (rates.loc[f"{name}, measured π, row-norm, κ = 20", "measured"] for name in ("ARSSN", "RSSN"))
    assert accelerated == pytest.approx(plain**0.5, rel=0.1)


def test_the_mean_of_real_runs_follows_the_recursion(read):
    for _, curve in read("expected_gradient").groupby(["sketch", "method"]):
        assert len(above_noise(curve)) == len(curve)
        assert (curve["mean_gradient"] / curve["recursion"]).between(0.9, 1.1).all()


def test_runs_can_diverge_while_the_expected_gradient_converges(findings):
    runs, expected = (findings("single_run", f"1 − rate, {what}") for what in ("median run", "recursion"))
    assert runs.loc["α from the theory", "note"].startswith("premise holds")
    assert runs.loc["α from the theory", "ratio"] == pytest.approx(1, abs=0.1)
    assert "premise fails" in runs.loc["γ = 0.4", "note"]
    assert "runs diverge" in runs.loc["γ = 0.4", "note"]
    assert runs.loc["γ = 0.4", "measured"] < 0 < expected.loc["γ = 0.4", "measured"]


def test_iterations_grow_as_the_root_of_kappa_only_with_momentum(findings):
    slopes = findings("iterations", "slope against κ")
    assert slopes["measured"].tolist() == pytest.approx([0.5, 1, 0.5, 1], abs=0.07)


def test_row_norm_sampling_keeps_to_its_bound_where_uniform_sampling_does_not(read):
    errors = read("sampling_error").assign(ratio=lambda table: table["error"] / table["bound"])
    assert errors[errors["sketch"] == "row-norm"]["ratio"].between(0.05, 1).all()
    assert errors[(errors["sketch"] == "uniform") & (errors["matrix"] == "8 heavy rows")]["ratio"].max() > 1


def test_pcg_steps_grow_with_the_logarithm_of_kappa(read):
    steps = read("pcg_steps")
    assert (steps["pcg_steps"] <= steps["bound"]).all()
    assert steps["pcg_steps"].min() > 2  # an exact preconditioner would show nothing
    assert steps["cg_steps"].iloc[-1] > 5 * steps["pcg_steps"].iloc[-1]
    assert (steps[steps["kappa"] <= 1e6]["pcg_residual"] <= 1e-6).all()


@pytest.mark.usefixtures("one_study")
def test_the_seed_decides_the_output_and_earlier_output_is_replaced(finished, tmp_path, monkeypatch):
    out = shutil.copytree(finished[0], tmp_path / "results" / "theory")
    first = (out / "pcg_steps.csv").read_text()
    monkeypatch.chdir(tmp_path)
    for seed in (1, 0):
        assert theory("--seed", seed).exit_code == 0
        assert ((out / "pcg_steps.csv").read_text() == first) == (seed == 0)


@pytest.mark.usefixtures("one_study")
@pytest.mark.parametrize("name", ["pcg_steps.png", "theory.json"])
def test_a_users_file_is_overwritten_only_by_force(finished, tmp_path, name):
    out = shutil.copytree(finished[0], tmp_path / "copy")
    for file in (name, "notes.txt"):
        (out / file).write_text("mine")
    refused = theory("--out", out)
    assert refused.exit_code == 2
    assert name in refused.stderr
    assert "--force" in refused.stderr
    assert "Study" not in refused.stderr
    assert (out / name).read_text() == "mine"
    assert theory("--out", out, "--force").exit_code == 0
    assert (out / name).read_bytes() != b"mine"
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(("out", "cause"), [("file", "is a file"), ("file/below", "can't write to")])
def test_an_unusable_folder_is_refused_before_the_work(tmp_path, out, cause):
    (tmp_path / "file").write_text("mine")
    result = theory("--out", tmp_path / out)
    assert result.exit_code == 2
    assert cause in result.stderr
    assert len(result.stderr.splitlines()) == 1


@pytest.mark.usefixtures("one_study")
def test_an_interrupt_promises_no_resuming(tmp_path, monkeypatch):
    def interrupted(effort):
        raise KeyboardInterrupt

    monkeypatch.setattr(pcg_steps, "measure", interrupted)
    result = theory("--out", tmp_path)
    assert result.exit_code == 130
    assert "studies that had finished" in result.stderr

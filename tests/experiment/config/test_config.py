import csv
import json
import math
from contextlib import suppress
from pathlib import Path

import pytest
import yaml
from experiment.harness import FIXED
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from arssn_bench import InputError, read_results
from arssn_bench.experiment.config.loading import load_config
from arssn_bench.experiment.config.quantities import lambda_text, lambda_value, sample_size_text, sample_size_value
from arssn_bench.experiment.execution.plan import plan_cells
from arssn_bench.solvers.outside.restarted import RestartedSolver

BASE = "problem: logistic\ndatasets: digits\nlambda: 1/n\n"
CLEAN = """\
# λ and |S|
problem: logistic
datasets: [real-sim]
lambda: [0.1/n, 0.0001]
sample_size: 5%
solvers:
  - {name: arssn, sketch: count-sketch, momentum: t/(t+16)}
  - agd
stop: {suboptimality: 1.0e-8, iterations: 1000}
"""
in_one_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "c.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_config(tmp_path / "c.yaml")

    return load


def runs(config):
    return [cell.identity for cell in plan_cells(config, config.objectives[0], config.datasets[0].name, 1000, "")]


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        ("0.0001", "1e-4"),
        ("0.0001", "'1E-04'"),
        ("0.0001", "10^−4"),
        ("0.1/n", "0.1 / N"),
        ("0.1/n", "1/(10n)"),
        ("5%", "5 %"),
        ("5%", "[50]"),
        ("arssn", "ARSSN"),
        ("agd", "{name: AGD}"),
        ("real-sim", "real_sim"),
        ("[real-sim]", "{source: Real Sim, name: real-sim}"),
        ("count-sketch", "Count_Sketch"),
        ("t/(t+16)", "t / (T + 16)"),
        ("logistic", "[Logistic]"),
        ("1.0e-8", "1e-8"),
        ("1000", "1e3"),
        ("1000", "1_000"),
        ("\n", "\r\n"),
        ("\n", " \t\n"),
        (": ", ":\u00a0"),
        ("# λ and |S|", "---"),
        ("# λ and |S|", "description:\ntuning:"),
        ("name: arssn,", "<<: {name: arssn},"),
    ],
)
def test_other_spellings_mean_the_same_runs(load, usual, other):
    assert runs(load(CLEAN.replace(usual, other))) == runs(load(CLEAN))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_other_encodings_mean_the_same(load, encoding):
    assert load(CLEAN.encode(encoding)).resolved() == load(CLEAN).resolved()


OWN_PARAMETERS = """
from typing import Any, Literal
from arssn_bench import Solver
class Mine(Solver):
    order: Literal[1, 2] = 1
    anything: Any = None
    either: float | str = "auto"
    code: str = ""
    version_name: Literal["1", 2] = 2
    def iterate(self, problem, rng):
        yield
"""
EVERY_NUMBER = """
format_version: <1>
problem: logistic
datasets: {path: x.csv, rows: <1e3>, features: <1_000>, skip_rows: <2.0>, test: y.csv, test_skip_rows: <+1>}
lambda: [<0.5>]
l1: <0.25>
sample_size: [<1e2>]
seeds: [<1e1>, <010>]
stop: {suboptimality: <1e-8>, seconds: <.5>, iterations: <1e3>, passes: <5>}
tuning: {budget: <2>}
edge: <3>
solvers:
  - {name: arssn, momentum: [<0.9>, <0>], alpha: <1e-3>, sample_size: <50>}
  - {name: sketchy-saga, batch_size: <1e3>, rho: <0.5>}
  - {name: mine.py:Mine, order: <2>, anything: <3>, either: <0.5>, code: '007', version_name: '1'}
"""


def test_a_quoted_number_is_a_number_wherever_one_is_allowed(load, tmp_path):
    (tmp_path / "mine.py").write_text(OWN_PARAMETERS)
    bare, quoted = (load(EVERY_NUMBER.replace("<", mark).replace(">", mark)).resolved() for mark in ("", '"'))
    assert json.dumps(quoted) == json.dumps(bare)
    assert {"anything": 3, "either": 0.5, "code": "007", "version_name": "1"}.items() <= quoted["solvers"][-1].items()


def test_a_quoted_number_still_names_a_column_or_a_class(load):
    (spec,) = load(BASE.replace("digits", "{path: x.csv, label_column: '2020', classes: ['1_0', '2']}")).datasets
    assert (spec.label_column, spec.classes) == ("2020", (("1_0",), (2,)))


def test_paths_start_at_the_config_or_at_home(load, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", "/home/me")
    config = load(BASE.replace("digits", "[~/x.svm, data/y.csv, {name: '010', path: z}]"))
    assert [spec.path for spec in config.datasets] == [Path("/home/me/x.svm"), tmp_path / "data/y.csv", tmp_path / "z"]
    assert [spec.name for spec in config.datasets] == ["x.svm", "y.csv", "010"]


def test_the_resolved_config_is_a_config_for_the_same_runs(load):
    config = load(CLEAN)
    assert runs(load(json.dumps(config.resolved()))) == runs(config)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solver: agd", "unknown key 'solver'. Did you mean 'solvers'?"),
        ("solvers: [arsn]", "Did you mean 'arssn'?"),
        ("solvers: {name: arssn, gama: 1}", "Did you mean 'gamma'?"),
        ("solvers: {name: arssn, sketch: unifrom}", "Did you mean 'uniform'?"),
        ("solvers: {name: arssn, momentum: 1}", "below 1"),
        ("solvers: {name: arssn, alpha: 1, gamma: 1}", "give one of them"),
        ("solvers: {name: agd, step: true}", "give a number"),
        ("solvers: {name: agd, step: []}", "at least one value"),
        ("solvers: {name: agd, sample_size: 5%}", "takes no sample_size"),
        ("solvers: {name: agd, datasets: digit}", "Did you mean 'digits'?"),
        ("solvers: {arssn: {gamma: 2}}", "needs a name"),
        ("solvers: [[agd]]", "a solver is a name"),
        ("solvers: [agd, AGD]", "repeated with the same parameters"),
        ("solvers: [{name: agd, label: A}, {name: svrg, label: A}]", "two solvers have the label"),
        ('solvers: {name: agd, label: "a\\nb"}', "one line"),
        ('solvers: {name: agd, label: "\\ud800"}', "this escape"),
        ("solvers:", "at least one value"),
        ("lambda: 1", "the key 'lambda' is repeated (first on line 3)"),
        ("sample_size: 0", "greater than 0"),
        ("sample_size: 0%", "greater than 0"),
        ("sample_size: 0.05", "ambiguous. Write a share, as in 5%"),
        ("sample_size: 1.0", "ambiguous"),
        ("sample_size: 101%", "at most 100%"),
        ("seeds: [-1]", "greater than or equal to 0"),
        ("seeds: 1.5", "integer"),
        ("stop: {second: 1}", "Did you mean 'seconds'?"),
        ("stop: {seconds: 30s}", "number"),
        ("stop: {seconds: 1e999}", "finite"),
        ("stop: 30", "give keys with values"),
        ("format_version: 2", "needs a newer arssn-bench"),
        ("format_version: '2'", "needs a newer arssn-bench"),
        ("sample_size: '1.0'", "ambiguous"),
        ("\tseeds: 0", "Use spaces, not tabs"),
        ('description: "C:\\Users\\me"', "single quotes"),
        ("description: !!python/object/apply:os.getcwd []", "no tags"),
        ("seeds: &loop [*loop]", "nested too deeply"),
    ],
)
def test_a_fault_gets_its_file_line_and_cause(load, line, cause):
    with pytest.raises(InputError, match=r"c\.yaml, line 4: ") as error:
        load(BASE + line)
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((BASE.replace("1/n", lam), "line 3: lambda: λ must be greater") for lam in ("0", "-1/n", "1e-999")),
        *((BASE.replace("1/n", lam), "line 3: lambda: can't read") for lam in ("1/0", "9^9^9", "1 0", "1/m", "true")),
        (BASE.replace("1/n", "1e-300"), "from 1e-30 to 1e+30"),
        (BASE.replace("1/n", "1/10n"), "two ways"),
        (BASE.replace("digits", "gisete"), "line 2: unknown data set 'gisete'. Did you mean 'gisette'?"),
        (BASE.replace("digits", "[digits, Digits]"), "two data sets are named"),
        (BASE.replace("digits", "{name: gisette, source: digits}"), "the name of another data set"),
        (BASE.replace("digits", "{name: digits, row: 5}"), "Did you mean 'rows'?"),
        (BASE.replace("logistic", "logisitc"), "Did you mean 'logistic'?"),
        (BASE.replace("lambda", "lamda"), "line 3: unknown key 'lamda'"),
        ("problem: ridge\n", "the key 'datasets' is required"),
        ("# nothing\n", "is empty"),
        ("+1 1:0.5\n", "is not a list of `key: value` lines"),
        (BASE.encode() + b"# caf\xe9", "line 4: this is not UTF-8"),
        (BASE + f"seeds: {list(range(2000))}", "the limit is 10,000"),
        (BASE + f"solvers: {{name: arssn, gamma: {[1] * 200}, residual: {[0.1] * 200}}}", "the limit is 10,000"),
        (BASE + "#" * 1_000_001, "larger than the 1 MB"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "bytes",
)
def test_bad_configs_are_refused(load, text, cause):
    with pytest.raises(InputError) as error:
        load(text)
    assert cause in str(error.value)


def test_an_expression_is_never_run(load, tmp_path):
    with pytest.raises(InputError, match="can't read"):
        load(BASE.replace("1/n", """open('ran','w')"""))
    assert not Path("ran").exists()


def test_lists_of_parameters_become_curves_with_their_own_labels(load):
    config = load(BASE + "solvers: [{name: agd, step: [1, 2]}, {name: svrg, step: 1}, {name: svrg, step: 2}, rssn]")
    labels = ["AGD (step=1)", "AGD (step=2)", "SVRG (step=1)", "SVRG (step=2)", "RSSN"]
    assert [one.label for one in config.variants] == labels
    assert [one.swept for one in config.variants] == [{"step": 1}, {"step": 2}, {}, {}, {}]


@given(st.floats(1e-20, 1e20), st.integers(2, 10**7))
def test_lambda_keeps_every_digit(value, rows):
    assert lambda_value(lambda_text(value), rows) == value
    assert lambda_value(lambda_text(f"{value!r} / N"), rows) == value / rows


@given(st.floats(1e-6, 100), st.integers(1, 10**7))
def test_a_share_is_the_nearest_number_of_rows(share, rows):
    size = sample_size_value(sample_size_text(f"{share} %"), rows)
    assert 1 <= size <= rows and (size == 1 or math.isclose(size, share * rows / 100, abs_tol=0.501))


_WORDS = st.sampled_from(["name", "path", "label", "step", "agd", "arssn", "digits", "seconds", "5%", "x.py:A", "~x/y"])
_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | _WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_WORDS, inner, max_size=3),
    max_leaves=5,
)


@in_one_folder
@given(st.sampled_from([*FIXED, "seeds", "tuning", "format_version"]), _VALUES)
@example("datasets", "a\0b")
@example("solvers", "a\0.py:B")
@example("solvers", "~nobody-at-all/x.py:B")
@example("datasets", "x" * 5000)
def test_any_value_is_accepted_or_refused_with_the_file_name(load, key, value):
    try:
        assert load(yaml.safe_dump(FIXED | {key: value})).variants
    except InputError as error:
        assert "c.yaml" in str(error)


@in_one_folder
@given(st.integers(0, len(CLEAN)), st.integers(0, 5), st.text("[]{}:,-&*!|>'\"%#\\\n\t 0eU\0", max_size=4))
def test_any_slip_of_the_keyboard_is_accepted_or_refused(load, at, removed, typed):
    with suppress(InputError):
        assert load(CLEAN[:at] + typed + CLEAN[at + removed :]).variants


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"solvers": "newton-cholesky"}, "newton-cholesky (scikit-learn) can't run on avazu"),
        ({"solvers": {"name": "arssn", "sketch": "gaussian"}}, "Use row-norm"),
        ({"sample_size": 3_000_000}, "more than the 2,085,163 rows"),
    ],
)
def test_what_cannot_fit_is_refused_before_any_work(bench, changes, cause):
    errors = bench.run(datasets=["mine.svm", "avazu"], status=2, **changes).stderr
    assert cause in errors and "c.yaml, line" in errors
    assert not Path("results").exists()


def test_a_solver_can_be_kept_to_some_data_sets(bench):
    solvers = ["agd", {"name": "newton-cholesky", "datasets": "mine.svm"}]
    assert "3 runs" in bench.run("--dry-run", datasets=["mine.svm", "avazu"], solvers=solvers).stdout
    selection = "--dataset", "avazu", "--solver", "newton-cholesky"
    assert "none of those solvers" in bench.cli("run", "c.yaml", *selection, status=2).stderr


def test_a_missing_extra_gives_the_command_that_installs_it(load, monkeypatch):
    monkeypatch.setattr(RestartedSolver, "installed_release", lambda: None)
    with pytest.raises(InputError, match=r"line 4: .*`pip install liblinear-official`"):
        load(BASE + "solvers: liblinear")


def test_hostile_names_stay_text(bench):
    names, label = ["../a/b $x_1$ <i>", "=1+1"], '@[bold]$\\frac$ <script>, "é" %_'
    bench.draw_for_real()
    datasets = [{"name": name, "path": "mine.svm"} for name in names]
    output = bench.run(datasets=datasets, solvers={"name": "agd", "step": 1, "label": label}).stdout
    assert label in output and all(name in output for name in names)
    bench.cli("report", "results/c")

    out = Path("results/c")
    assert {path.name for path in Path().iterdir()} == {"c.yaml", "mine.svm", "results"}
    assert list(Path("results").iterdir()) == [out]
    assert not [path for path in out.rglob("*") if set(path.name) & set('$<>=@ \\"')]
    assert len(list(out.glob("figures/*.png"))) == 2
    summary = read_results(out).summary
    assert summary["dataset"].tolist() == names and set(summary["label"]) == {label}
    for name in ("summary.csv", "claims.csv"):
        cells = [cell for row in csv.reader((out / name).read_text(encoding="utf-8").splitlines()) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "@"))]
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "$x_1$ &lt;i&gt;" in page and "$ <i>" not in page and "<script>," not in page
    assert "$x_1$" not in (out / "table.tex").read_text(encoding="utf-8")

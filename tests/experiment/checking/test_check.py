import re
from pathlib import Path

import pytest
from experiment.harness import ROOT

from arssn_bench.problems.losses import LOSSES
from arssn_bench.solvers.outside.restarted import RestartedSolver
from arssn_bench.solvers.registry import BUILT_IN

pytestmark = pytest.mark.filterwarnings("ignore")  # the libraries warn when a tolerance is out of reach

EXAMPLES = [
    f"{path}:{name}"
    for path in sorted(ROOT.glob("examples/*.py"))
    for name in re.findall(r"^class (\w+)", path.read_text(encoding="utf-8"), re.MULTILINE)
]
SOLVER = """import functools, random
import numpy as np
from arssn_bench import Solver, tuned
SEEN = []
@functools.cache
def remembered(n): return n
class Mine(Solver):
    step: float = {step}
    def iterate(self, problem, rng):
        x = np.zeros(problem.features)
        {before}
        while True:
            x = x - self.step * ({gradient})
            {after}
"""
LOSS = """import numpy as np
from arssn_bench import Loss
class Mine(Loss):
    {extra}
    def value(self, z, b): return {value}
    def slope(self, z, b): return {slope}
    def curvature(self, z, b): return {curvature}
"""


def check_solver(bench, *options, status=1, **parts):
    usual = {"step": "1.0", "before": "pass", "gradient": "problem.gradient(x)", "after": "yield x"}
    Path("mine.py").write_text(f"{SOLVER.format(**usual | parts)}# {Path.cwd()}\n")  # a class is loaded once a text
    return bench.cli("check", "mine.py:Mine", *options, status=status)


@pytest.mark.parametrize(
    "name", [*(name for name in BUILT_IN if name != "skglm"), *LOSSES, *EXAMPLES], ids=lambda name: Path(name).name
)
def test_our_own_pass(bench, name):
    """skglm would compile for minutes. tests/solvers/test_classes_and_l1.py tries it."""
    solver = BUILT_IN.get(name)
    if solver and issubclass(solver, RestartedSolver) and solver.installed_release() is None:
        pytest.skip(f"{name} is in the extra 'peers'")
    output = bench.cli("check", name).stdout
    assert "passes" in output
    assert "does not solve" not in output or name == "saga"  # on sparse data, scikit-learn slows the intercept's steps


NOISY = "problem.gradient(x) * (0.5 + {}.random())"


@pytest.mark.parametrize(
    ("parts", "fault"),
    [
        ({"gradient": "0"}, "it makes no progress"),
        ({"gradient": "-problem.gradient(x)", "step": "tuned(1.0, low=0.5)"}, "it diverges with any value"),
        ({"gradient": "problem.gradient(x) - problem.penalty * x"}, "without an intercept: it settles at a point that"),
        ({"gradient": "problem.gradient(x) + (problem.mu - problem.penalty) * x"}, "with an intercept: it penalizes"),
        ({"before": "problem.data.flat"}, "on sparse data: it fails: mine.py, line 11: "),
        ({"before": "problem.data.nnz"}, "on dense data: it fails: mine.py, line 11: AttributeError"),
        ({"before": "raise SystemExit(0)"}, "it fails: mine.py, line 11: SystemExit"),
        ({"before": "SEEN.append(1)"}, "it keeps state in `SEEN`"),
        ({"before": "remembered(object())"}, "it keeps state in `remembered`"),
        ({"before": "self.__dict__['L'] = 1"}, "it keeps state in `self.L`"),
        ({"gradient": NOISY.format("np.random")}, "it uses `np.random`"),
        ({"gradient": NOISY.format("random")}, "it uses `random`"),
        ({"gradient": NOISY.format("np.random.default_rng()")}, "two calls with one seed differ"),
        ({"gradient": NOISY.format("own"), "before": "own = np.random.default_rng(7)"}, "`own` is a random generator"),
        ({"before": "problem.labels[0] *= -1; problem.labels[1:] = 1"}, "it fails: mine.py, line 11: ValueError"),
        ({"before": "A = problem.data; A *= 2"}, "it fails: mine.py, line 11: ValueError"),
        ({"after": "yield x[:, None]"}, "it must yield x as a vector"),
        ({"after": "yield x, 1.0"}, "it must yield x as a vector"),
        ({"after": "return x"}, "it must yield x as a vector"),
        ({"before": "return"}, "it ends without yielding"),
    ],
)
def test_a_solvers_fault_is_named(bench, parts, fault):
    assert f"Fault: {fault}" in check_solver(bench, "--problem", "logistic", **parts).stdout


def test_a_loop_that_never_yields_is_ended(bench):
    assert "yields no x" in check_solver(bench, "--problem", "logistic", after="pass").stdout


@pytest.mark.parametrize(
    "parts",
    [
        {"step": "tuned(100.0)"},
        {"step": "tuned(1.0)", "gradient": NOISY.format("own"), "before": "(own,) = rng.spawn(1)"},
    ],
)
def test_a_sound_solver_passes_with_a_value_that_tuning_would_find(bench, parts):
    assert check_solver(bench, status=0, **parts).stdout == "mine.py:Mine passes, on 12 small problems.\n"


def test_a_method_that_only_nears_the_optimum_passes_with_a_note(bench):
    noisy = "problem.gradient(x) + 1e-3 * rng.standard_normal(len(x))"
    assert "Note: it gains, but" in check_solver(bench, "--problem", "logistic", gradient=noisy, status=0).stdout


def test_a_fault_is_confined_to_its_problems_and_a_parameter_can_be_set(bench):
    assert "Fault: for ridge: it diverges" in check_solver(bench, step="0.3").stdout
    assert check_solver(bench, "--problem", "ridge", "--set", "step=2e-3", status=0)


@pytest.mark.parametrize(
    ("parts", "fault"),
    [
        ({"slope": "2 * np.sinh(z - b)"}, "`slope` is not the derivative of `value`"),
        ({"extra": "quadratic = True"}, "`quadratic` does not agree with `value`"),
        ({"value": "np.abs(z - b)", "slope": "np.sign(z - b)", "curvature": "0.0"}, "finds no optimum"),
    ],
)
def test_a_losss_fault_is_named(bench, parts, fault):
    usual = {"extra": "", "value": "np.cosh(z - b)", "slope": "np.sinh(z - b)", "curvature": "np.cosh(z - b)"}
    Path("mine.py").write_text(LOSS.format(**usual | parts))
    assert fault in bench.cli("check", "mine.py:Mine", status=1).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lisa"], "Did you mean 'lissa'?"),
        (["absent.py:Mine"], "can't read the file"),
        (["mine.py"], "name the class too"),
        (["mine.py:Min"], "has no class 'Min'"),
        (["mine.py:Other"], "not a subclass of arssn_bench.Solver or of arssn_bench.Loss"),
        (["mine.py:Mine"], "--set step=VALUE"),
        (["svrg", "--set", "step"], "NAME=VALUE"),
        (["svrg", "--set", "stpe=1"], "step"),
        (["svrg", "--set", "step=[1"], "step"),
        (["svrn", "--set", "sample_size=999"], "more than the 80 rows"),
        (["svrg", "--problem", "hinge"], "unknown problem"),
        (["ridge", "--set", "step=1"], "is a loss"),
    ],
)
def test_bad_usage(bench, arguments, message):
    solver = "class Mine(Solver):\n    step: float\n    def iterate(self, problem, rng): ...\n"
    Path("mine.py").write_text(f"from arssn_bench import Solver\nclass Other: ...\n{solver}")
    assert message in bench.cli("check", *arguments, status=2).stderr

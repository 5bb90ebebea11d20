"""A user's working folder with a small data file, and the command line run there."""

import csv
import signal
import subprocess
import sys
import textwrap
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml
from click.testing import CliRunner
from loopback import libsvm_text

from arssn_bench import read_results, reporting
from arssn_bench.cli import main

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "arssn_bench"]
# Only so that a broken test ends. The first call of a kernel compiles it.
PATIENCE = 600

# Nothing is left to tuning, and iterations end each run, so its iterates do not depend on the clock.
FIXED = {
    "problem": "logistic",
    "datasets": "mine.svm",
    "lambda": "1/n",
    "sample_size": "20%",
    "solvers": [{"name": "agd", "step": 1}, {"name": "arssn", "gamma": 2, "momentum": 0.3}],
    "stop": {"suboptimality": 0, "seconds": 600, "iterations": 8},
}
DESCENT = """
import numpy as np
from arssn_bench import Solver, tuned

class Descent(Solver):
    step: float = {step}

    def iterate(self, problem, rng):
        x = np.zeros(problem.features)
        {before}
        while True:
            x = x - self.step * problem.gradient(x)
            yield x
"""
SQUARES = """
import numpy as np
from arssn_bench import Loss

class Squares(Loss):
    def value(self, z, b):
        {before}
        return (z - b) ** 2 / 2

    def slope(self, z, b):
        return z - b

    def curvature(self, z, b):
        return np.ones_like(z)
"""


def small_data(seed=0, rows=60, features=6):
    random = np.random.default_rng(seed)
    matrix = random.standard_normal((rows, features)).round(3)
    return matrix, np.where(matrix.sum(axis=1) + 2 * random.standard_normal(rows) > 0, 1, -1)


def wait_until(condition, process=None):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline
        assert process is None or process.poll() is None or condition(), process.communicate()
        time.sleep(0.005)
    return value


@contextmanager
def started(command, **options):
    """A process with a session of its own, as a terminal gives it. It and its children end with the block."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    with subprocess.Popen(command, text=True, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
                process.kill()


class Bench:
    def __init__(self, monkeypatch):
        self._monkeypatch, self._draw = monkeypatch, reporting.draw_figures
        monkeypatch.setattr(reporting, "draw_figures", lambda *_, **__: [])  # drawing takes most of a small run
        self.write_data()

    def draw_for_real(self):
        self._monkeypatch.setattr(reporting, "draw_figures", self._draw)

    def write_data(self, name="mine.svm", **options):
        Path(name).write_bytes(libsvm_text(*small_data(**options)))

    def write_solver(self, name="descent.py", step="0.5", before="pass"):
        Path(name).write_text(DESCENT.format(step=step, before=textwrap.indent(before, " " * 8).strip()))
        return f"{name}:Descent"

    def write_loss(self, before="pass"):
        Path("loss.py").write_text(SQUARES.format(before=textwrap.indent(before, " " * 8).strip()))
        return "loss.py:Squares"

    def write_config(self, **changes):
        values = FIXED | {key.rstrip("_"): value for key, value in changes.items()}
        Path("c.yaml").write_text(yaml.safe_dump(values, allow_unicode=True, sort_keys=False), encoding="utf-8")

    def cli(self, *arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert status in (None, result.exit_code), result.output
        return result

    def run(self, *arguments, status=0, **changes):
        self.write_config(**changes)
        return self.cli("run", "c.yaml", *arguments, status=status)

    def rows(self, out="results/c"):
        with Path(out, "summary.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def objectives(self, out="results/c"):
        """Each run's objective by iteration."""
        results = read_results(out)
        return {
            row["run_id"]: results.trace(row).set_index("iteration")["objective"].to_dict()
            for _, row in results.summary.iterrows()
        }

    def assert_same_iterates(self, out, other):
        first, second = self.objectives(out), self.objectives(other)
        assert first and list(first) == list(second)
        assert first == second


def files_of(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def bench(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    # A shell starts a background job with Ctrl-C ignored, and our child processes would inherit that.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield Bench(monkeypatch)
    signal.signal(signal.SIGINT, handler)

"""Reproduce "Nesterov's Acceleration For Approximate Newton", and race solvers on your own data.

The names in `__all__` are the public interface. Every submodule is private, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from arssn_bench.api import Solution, load_dataset, make_problem, run, solve
    from arssn_bench.datasets import Dataset
    from arssn_bench.errors import BenchError, InputError
    from arssn_bench.estimators import LogisticRegression, LogisticRegressionCV, Ridge
    from arssn_bench.problems.losses.interface import Loss
    from arssn_bench.problems.problem import Point, Problem
    from arssn_bench.reporting.plots.figures import plot
    from arssn_bench.results.reading import Results, read_results
    from arssn_bench.solvers.interface import Solver, tuned

__version__ = "0.3.0"

__all__ = [
    "BenchError",
    "Dataset",
    "InputError",
    "LogisticRegression",
    "LogisticRegressionCV",
    "Loss",
    "Point",
    "Problem",
    "Results",
    "Ridge",
    "Solution",
    "Solver",
    "load_dataset",
    "make_problem",
    "plot",
    "read_results",
    "run",
    "solve",
    "tuned",
]

# Each name is imported when first used, so that importing the package loads nothing heavy.
_HOMES = {
    "api": ("Solution", "load_dataset", "make_problem", "run", "solve"),
    "datasets": ("Dataset",),
    "errors": ("BenchError", "InputError"),
    "estimators": ("LogisticRegression", "LogisticRegressionCV", "Ridge"),
    "problems.losses.interface": ("Loss",),
    "problems.problem": ("Point", "Problem"),
    "reporting.plots.figures": ("plot",),
    "results.reading": ("Results", "read_results"),
    "solvers.interface": ("Solver", "tuned"),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""A solver with no callback. The harness traces it by solving again from x = 0 at ever tighter tolerances."""

import importlib.metadata
from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np
from scipy.sparse import csr_matrix

from arssn_bench.errors import InputError
from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Problem
from arssn_bench.shell import install_command
from arssn_bench.solvers.interface import Shape, Solver

# Takes a tolerance and a limit on iterations. Gives x, and the library's count of iterations if it has one.
# A library that takes no such limit may count more.
Attempt = Callable[[float, int], tuple[Vector, int | None]]

_LARGEST_C_INT = 2**31 - 1


class RestartedSolver(Solver):
    origin = "outside"

    distribution: ClassVar[str] = "scikit-learn"
    # What the library calls each loss that it has. It is refused any other.
    losses: ClassVar[dict[str, Any]]
    penalizes_intercept: ClassVar[bool] = False

    def obstacle(self, shape: Shape) -> str | None:
        if shape.problem and shape.problem not in self.losses:
            return f"it has no loss {shape.problem}, only {' and '.join(self.losses)}"
        if shape.intercept and self.penalizes_intercept:
            return "it would penalize the intercept. Use liblinear-primal"
        return None

    @abstractmethod
    def prepare(self, problem: Problem, seed: int, threads: int) -> Attempt:
        """Put the data into the library's format, and return a function that solves the problem from x = 0.

        This method is off the clock, and each call of its result is on it.
        """

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        raise TypeError(f"{self.label} gives no iterates")

    @classmethod
    def installed_release(cls) -> str | None:
        try:
            return importlib.metadata.version(cls.distribution)
        except importlib.metadata.PackageNotFoundError:
            return None

    @classmethod
    def how_to_install(cls) -> str:
        alone, all_peers = install_command(cls.distribution), install_command(".[peers]")
        return f"Install it with `{alone}`, or in a checkout with `{all_peers}`"


def c_seed(seed: int) -> int:
    """Return the seed as a C int, which the libraries take. Ours may be a NumPy integer, and of any size."""
    return int(seed) % _LARGEST_C_INT


def cost(problem: Problem) -> float:
    """Return the C for which C·Σ loss + r‖x‖₁ + ½(1 − r)‖x‖² is a multiple of F, where r is `l1_ratio`."""
    return problem.loss.row_weight(problem.rows) / (problem.mu + problem.l1)


def l1_ratio(problem: Problem) -> float:
    return problem.l1 / (problem.mu + problem.l1)


def without_intercept(problem: Problem) -> Any:
    data = problem.matrix.as_array()
    return data[:, :-1] if problem.intercept else data


def library_data(problem: Problem, *, by_columns: bool = False) -> Any:
    """Return a writable copy of A without the intercept's column, in the form that a library takes unconverted."""
    data = without_intercept(problem)
    if not problem.matrix.is_sparse:
        return np.array(data, order="F" if by_columns else "C")
    if data.nnz > _LARGEST_C_INT:
        raise InputError(f"the data has {data.nnz:,} non-zeros, and this library takes {_LARGEST_C_INT:,} at most")
    rows = csr_matrix((data.data.copy(), data.indices.astype(np.int32), data.indptr.astype(np.int32)), data.shape)
    return rows.tocsc() if by_columns else rows


def fitted_x(model: Any, problem: Problem) -> Vector:
    """Return x from an estimator in scikit-learn's style, which for two classes has the second one's lead alone."""
    x = np.append(model.coef_.T, model.intercept_) if problem.intercept else model.coef_.T.ravel()
    return np.outer(x, [-0.5, 0.5]).ravel() if problem.scores == 2 else x

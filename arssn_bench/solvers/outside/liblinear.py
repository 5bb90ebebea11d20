"""LIBLINEAR. Ridge is its L2-loss support vector regression with a tube of width zero."""

import ctypes
import sys
from typing import ClassVar

import numpy as np
from scipy.sparse import csr_matrix

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.outside.restarted import Attempt, RestartedSolver


class _Liblinear(RestartedSolver):
    distribution = "liblinear-official"
    solver_types: ClassVar[dict[str, int]]

    def prepare(self, problem: Problem, seed: int, threads: int) -> Attempt:
        from liblinear import liblinear, liblinearutil

        data = liblinear.problem(np.array(problem.labels), csr_matrix(problem.data, copy=True))
        cost = 1 / (problem.lam * problem.rows) if problem.kind == "logistic" else 1 / (2 * problem.lam)
        c_library = ctypes.cdll.msvcrt if sys.platform == "win32" else ctypes.CDLL(None)

        def attempt(tolerance: float, most_iterations: int) -> tuple[Vector, int | None]:
            c_library.srand(seed + 1)  # the dual solvers shuffle with C's generator, which takes 0 for 1
            options = f"-q -s {self.solver_types[problem.kind]} -c {cost!r} -e {tolerance!r} -p 0"
            model = liblinearutil.train(data, liblinear.parameter(options))
            x = np.zeros(problem.features)
            x[: model.nr_feature] = np.ctypeslib.as_array(model.w, (model.nr_feature,))
            return (-x if problem.kind == "logistic" and model.label[0] < 0 else x), None

        return attempt


class LiblinearPrimal(_Liblinear):
    label = "LIBLINEAR primal"
    solver_types: ClassVar[dict[str, int]] = {"logistic": 0, "ridge": 11}


class LiblinearDual(_Liblinear):
    label = "LIBLINEAR dual"
    solver_types: ClassVar[dict[str, int]] = {"logistic": 7, "ridge": 12}

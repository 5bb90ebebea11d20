"""LIBLINEAR. Ridge is its L2-loss support vector regression with a tube of width zero."""

import ctypes
import re
import sys
import threading
from typing import ClassVar

import numpy as np
from scipy.sparse import csr_matrix

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.interface import Shape
from arssn_bench.solvers.outside.restarted import Attempt, RestartedSolver, c_seed, cost, without_intercept

_WITH_L1 = {"logistic": 6, "squared-hinge": 5}  # newGLMNET, and coordinate descent
_NEWTON_ITERATION = re.compile(rb"^iter +\d+ f ", re.MULTILINE)
_DUAL_ITERATIONS = re.compile(rb"#iter = (\d+)")

# LIBLINEAR tells its iterations only in its log. It has one printer for the whole process, so ours lives as long.
_log = threading.local()


@ctypes.CFUNCTYPE(None, ctypes.c_char_p)
def _print_to_log(text: bytes) -> None:
    vars(_log).setdefault("texts", []).append(text)


def _iterations_logged() -> int:
    """Count the logged passes of the dual solver, plus the Newton iterations of the primal, which may take over."""
    log = b"".join(vars(_log).get("texts", []))
    return sum(map(int, _DUAL_ITERATIONS.findall(log))) + len(_NEWTON_ITERATION.findall(log))


class _Liblinear(RestartedSolver):
    version = 2
    distribution = "liblinear-official"

    def prepare(self, problem: Problem, seed: int, threads: int) -> Attempt:
        from liblinear import liblinear, liblinearutil

        data = liblinear.problem(np.array(problem.labels), csr_matrix(without_intercept(problem), copy=True))
        data.set_bias(1 if problem.intercept else -1)
        flags = (
            f"-s {(_WITH_L1 if problem.l1 else self.losses)[problem.kind]} -c {cost(problem)} -p 0"
            + " -B 1 -R" * problem.intercept
        )
        c_library = ctypes.cdll.msvcrt if sys.platform == "win32" else ctypes.CDLL(None)

        def attempt(tolerance: float, most_iterations: int) -> tuple[Vector, int | None]:
            c_library.srand(c_seed(seed) + 1)  # the dual solvers shuffle with C's generator, which takes 0 for 1
            options = liblinear.parameter(f"{flags} -e {tolerance}")
            options.print_func = _print_to_log
            vars(_log).clear()
            model = liblinearutil.train(data, options)
            x = np.zeros(problem.features)
            x[: model.nr_feature] = np.ctypeslib.as_array(model.w, (model.nr_feature,))
            if problem.intercept:
                x[-1] = model.w[model.nr_feature]
            return (-x if not model.is_regression_model() and model.label[0] < 0 else x), _iterations_logged()

        return attempt


class LiblinearPrimal(_Liblinear):
    label = "LIBLINEAR primal"
    losses: ClassVar = {"logistic": 0, "ridge": 11, "squared-hinge": 2}
    proximal = True

    def obstacle(self, shape: Shape) -> str | None:
        if shape.l1 and (shape.l2 or shape.problem not in _WITH_L1):
            return f"it takes an L1 term only at λ = 0, and only for {' and '.join(_WITH_L1)}"
        return super().obstacle(shape)


class LiblinearDual(_Liblinear):
    label = "LIBLINEAR dual"
    losses: ClassVar = {"logistic": 7, "ridge": 12, "squared-hinge": 1}
    penalizes_intercept = True

"""IBM's Snap ML, which is coordinate descent. It rounds the data to float32, so its error has a floor of its own."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Any, ClassVar

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.outside.restarted import Attempt, RestartedSolver, c_seed, cost, library_data

_MODE_BYTES = 128  # more than any C library's fenv_t
_its_float_mode = ctypes.create_string_buffer(_MODE_BYTES)


@contextmanager
def snap_ml() -> Iterator[Any]:
    """Yield the library. Loading it makes the processor flush tiny numbers to zero, which holds only in the block."""
    if os.name != "posix":
        yield import_module("snapml")
        return
    libm, ours = ctypes.CDLL(None), ctypes.create_string_buffer(_MODE_BYTES)
    libm.fegetenv(ours)
    try:
        if any(_its_float_mode.raw):
            libm.fesetenv(_its_float_mode)
        yield import_module("snapml")
    finally:
        libm.fegetenv(_its_float_mode)
        libm.fesetenv(ours)


class _SnapMl(RestartedSolver):
    distribution = "snapml"
    # Each with its multiple of ours.
    losses: ClassVar = {"logistic": ("LogisticRegression", 1), "ridge": ("LinearRegression", 0.5)}
    penalizes_intercept = True
    dual: ClassVar[bool]

    @classmethod
    def how_to_install(cls) -> str:
        return f"{super().how_to_install()}. That needs Python 3.12 or earlier, and the extra has it on x86-64 Linux"

    def prepare(self, problem: Problem, seed: int, threads: int) -> Attempt:
        data, labels = library_data(problem).astype(np.float32), problem.labels.astype(np.float32)
        if not self.dual:
            data = data.tocsc() if problem.matrix.is_sparse else np.asfortranarray(data)
        estimator, multiple = self.losses[problem.kind]
        with snap_ml() as library:
            make = partial(getattr(library, estimator), regularizer=multiple / cost(problem), dual=self.dual)

        def attempt(tolerance: float, most_iterations: int) -> tuple[Vector, int | None]:
            with snap_ml():
                model = make(
                    tol=float(tolerance), max_iter=int(most_iterations), random_state=c_seed(seed), n_jobs=int(threads)
                )
                model.fit(data, labels)
            return model.coef_.ravel(), int(np.max(model.n_iter_))

        return attempt


class SnapMlPrimal(_SnapMl):
    label = "Snap ML primal"
    dual = False


class SnapMlDual(_SnapMl):
    label = "Snap ML dual"
    dual = True

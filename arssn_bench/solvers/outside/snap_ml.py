"""IBM's Snap ML, which is coordinate descent. It rounds the data to float32, so its error has a floor of its own."""

from typing import ClassVar

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.outside.restarted import Attempt, RestartedSolver, c_seed, cost, library_data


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
        import snapml

        data, labels = library_data(problem).astype(np.float32), problem.labels.astype(np.float32)
        if not self.dual:
            data = data.tocsc() if problem.matrix.is_sparse else np.asfortranarray(data)
        estimator, multiple = self.losses[problem.kind]

        def attempt(tolerance: float, most_iterations: int) -> tuple[Vector, int | None]:
            model = getattr(snapml, estimator)(
                regularizer=multiple / cost(problem),
                dual=self.dual,
                tol=float(tolerance),
                max_iter=int(most_iterations),
                random_state=c_seed(seed),
                n_jobs=int(threads),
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

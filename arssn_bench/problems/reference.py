"""Measuring the error of an iterate against the reference optimum."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.certificate import FLOOR_OVER_CERTIFICATE, certificate
from arssn_bench.problems.metrics import HeldOut
from arssn_bench.problems.problem import Problem

_EPSILON = float(np.finfo(float).eps)


class Measurement(NamedTuple):
    objective: float
    suboptimality: float
    grad_norm: float
    metrics: Mapping[str, float]


class Reference:
    """The optimum x*, against which iterates are measured. Errors below `floor` can't be certified.

    It works on its own copy of the problem, so that no solver is charged the passes.
    """

    def __init__(self, problem: Problem, x_star: Vector, held_out: HeldOut | None = None) -> None:
        self._problem, self._held_out = problem.fresh(), held_out
        self.optimum = self._problem.at(x_star)
        self.f_star = self.optimum.value
        self.certificate = certificate(self.optimum)
        self.floor = max(FLOOR_OVER_CERTIFICATE * self.certificate, self._rounding())

    def reaches(self, suboptimality: float, target: float) -> bool:
        """Return whether that error meets the target. A target below the floor can't be shown to be met."""
        return self.floor <= target and suboptimality <= target

    def doubt(self, target: float) -> str | None:
        """Return a warning if x* is certified too loosely for any run to be shown to reach the target."""
        if not 0 < target < self.floor:
            return None
        return f"errors below {self.floor:.1e} can't be certified, so no run can reach the target."

    def suboptimality(self, x: Vector) -> float:
        error = x - self.optimum.x
        return self._problem.excess(self.optimum, error, self._problem.predict(error))

    @cached_property
    def at_start(self) -> Measurement:
        return self.measure(np.zeros(self._problem.features))

    def measure(self, x: Vector) -> Measurement:
        problem, error = self._problem, x - self.optimum.x
        shift = problem.predict(error)
        gap = problem.excess(self.optimum, error, shift)
        residual = problem.at_known(x, self.optimum.predictions + shift).least_subgradient
        metrics = self._held_out.measure(problem.loss, problem.as_block(x)) if self._held_out else {}
        if problem.l1:
            metrics["nonzeros"] = int(np.count_nonzero(x[: problem.features - problem.intercept]))
        return Measurement(self.f_star + gap, gap, float(np.linalg.norm(residual)), metrics)

    def _rounding(self) -> float:
        """Estimate the error in F − F* from rounding x* to float64, or from the terms that must cancel in `excess`."""
        size = float(self.optimum.x @ self.optimum.x)
        trace = float(self.optimum.factor_row_norms.sum()) + self._problem.mu
        return max(100 * _EPSILON**2 * size * trace, _EPSILON**1.5 * abs(self.f_star))

"""This module builds ridge problems whose spectrum and optimum are known exactly, and averages many runs on one.

Throughout, ∇²F = BᵀB + μI is the true Hessian, and H = B̃ᵀB̃ + (α + μ)I is the sampled one that a solver steps with.
"""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.build import make_problem
from arssn_bench.solvers.paper.arssn import Arssn
from arssn_bench.solvers.paper.damping import Damping
from arssn_bench.solvers.paper.sketches import SKETCHES
from arssn_bench.theory.study import slope

ROWS, FEATURES = 1024, 32
# Far below every μ in use, so that ‖B‖²/μ is the Hessian's condition number and the slowest direction is really there.
_SMALLEST_CURVATURE = 1e-7
_SPREAD_OF_ROW_LENGTHS = 0.5
# A mean counts as measured where it is this many standard errors long.
CLEAR_OF_NOISE = 3
_MOST_POINTS = 100


class MeanInverse(NamedTuple):
    """This holds an estimate of E[H⁻¹], the mean inverse of the sampled Hessian, with shape (features, features).

    `smallest` and `largest` are the extreme eigenvalues of E[H⁻¹]∇²F. Both would be 1 if H were the true Hessian.
    """

    matrix: NDArray
    smallest: float
    largest: float

    @property
    def contraction(self) -> float:
        """Return the least π for which (1−π)∇²F⁻¹ ⪯ E[H⁻¹]. The theorem's rates are stated in terms of this π."""
        return 1 - self.smallest


class Quadratic:
    """This is a random ridge problem whose Hessian, BᵀB + μI, has ‖B‖² = 1 and μ = 1/κ.

    At the starting point x = 0 the error F − F* is 1, and each eigenvector of the Hessian carries the same share of it.
    """

    def __init__(self, kappa: float, rng: np.random.Generator) -> None:
        curvatures, mu = np.geomspace(1, _SMALLEST_CURVATURE, FEATURES), 1 / kappa
        lengths = rng.lognormal(0, _SPREAD_OF_ROW_LENGTHS, (ROWS, 1))
        U = np.linalg.qr(lengths * rng.standard_normal((ROWS, FEATURES)))[0]
        V = np.linalg.qr(rng.standard_normal((FEATURES, FEATURES)))[0]
        B = (U * np.sqrt(curvatures)) @ V.T
        coordinates = np.sqrt(2 / FEATURES / (curvatures + mu))
        # ∇F(0) = −√2·Bᵀb must be −∇²F·x*.
        targets = U @ ((curvatures + mu) * coordinates / np.sqrt(2 * curvatures))
        self.problem = make_problem("ridge", B / math.sqrt(2), targets, mu / 2)
        self.hessian = B.T @ B + mu * np.eye(FEATURES)
        self.optimum = V @ coordinates

    def gradients(self, iterates: NDArray) -> NDArray:
        return (iterates - self.optimum) @ self.hessian

    def suboptimality(self, x: Vector) -> float:
        error = x - self.optimum
        return float(error @ self.hessian @ error) / 2

    def alpha(self, solver: Arssn) -> float:
        """Return the α that `solver` adds to its sampled Hessian's diagonal. On a quadratic it never changes."""
        return Damping(self.problem, solver.sample_size, solver.alpha, solver.gamma).at_start

    def mean_inverse(self, solver: Arssn, draws: int, rng: np.random.Generator) -> MeanInverse:
        point, shift = self.problem.at(self.optimum), (self.alpha(solver) + self.problem.mu) * np.eye(FEATURES)
        sketches = (SKETCHES[solver.sketch](point, solver.sample_size, rng).as_array() for _ in range(draws))
        mean = np.mean([np.linalg.inv(B.T @ B + shift) for B in sketches], axis=0)
        root = np.linalg.cholesky(self.hessian)
        spectrum = np.linalg.eigvalsh(root.T @ mean @ root)
        return MeanInverse(mean, float(spectrum[0]), float(spectrum[-1]))


def follow_runs(
    quadratic: Quadratic, solver: Arssn, inverse: MeanInverse, steps: int, runs: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Run `solver` `runs` times for `steps` iterations, and return a table of gradient norms by iteration.

    `mean_gradient` is the norm of the runs' mean gradient, and `noise_floor` is its standard error. `recursion` is the
    norm of the expected gradient, computed from `inverse`. `one_run` is the first run's norm, and `median_run` is the
    median of the runs' norms. Each is divided by ‖∇F(0)‖.

    Long runs are thinned to about 100 rows at most. The solver's momentum must be a number.
    """
    stride, start = math.ceil(steps / _MOST_POINTS), np.zeros(quadratic.problem.features)
    theta, first_norm = float(solver.momentum), np.linalg.norm(quadratic.gradients(start))

    def one_run(stream: np.random.Generator) -> list[NDArray]:
        return [start, *islice(solver.iterate(quadratic.problem, stream), stride - 1, steps, stride)]

    def norms(vectors: NDArray) -> NDArray:
        return np.linalg.norm(vectors, axis=-1) / first_norm

    gradients = quadratic.gradients(np.array([one_run(stream) for stream in rng.spawn(runs)]))
    return pd.DataFrame(
        {
            "runs": runs,
            "theta": theta,
            "alpha": quadratic.alpha(solver),
            "pi": inverse.contraction,
            "largest_eigenvalue": inverse.largest,
            "iteration": np.arange(0, steps + 1, stride),
            "mean_gradient": norms(gradients.mean(axis=0)),
            "noise_floor": norms(gradients.std(axis=0, ddof=1)) / math.sqrt(runs),
            "recursion": norms(quadratic.gradients(_expected_iterates(quadratic, inverse, theta, steps)[::stride])),
            "one_run": norms(gradients[0]),
            "median_run": np.median(norms(gradients), axis=0),
        }
    )


def _expected_iterates(quadratic: Quadratic, inverse: MeanInverse, theta: float, steps: int) -> NDArray:
    """Return the expected iterates E[x], starting from x = 0, with shape (steps + 1, features).

    H is drawn independently of the extrapolated point y, so E[x] follows the method's own recursion with E[H⁻¹] in
    place of H⁻¹.
    """
    iterates = [np.zeros(quadratic.problem.features)] * 2
    for _ in range(steps):
        y = iterates[-1] + theta * (iterates[-1] - iterates[-2])
        iterates.append(y - inverse.matrix @ quadratic.gradients(y))
    return np.array(iterates[1:])


def is_clear(curve: pd.DataFrame) -> pd.Series:
    return curve["mean_gradient"] >= CLEAR_OF_NOISE * curve["noise_floor"]


def above_noise(curve: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `curve` before the mean gradient first falls below `CLEAR_OF_NOISE` standard errors."""
    return curve[is_clear(curve).cummin()]


def fitted_rate(curve: pd.DataFrame, column: str) -> float:
    """Return the factor by which `column` shrinks in one iteration.

    It is fitted to the later half of the curve only, since the theorem's rate is an asymptotic one.
    """
    later = curve.iloc[len(curve) // 2 :]
    return math.exp(slope(later["iteration"], np.log(later[column])))


def premise_note(curve: pd.DataFrame) -> str:
    """Return a note that says whether the theorem's premise, (1−π)∇²F⁻¹ ⪯ E[H⁻¹] ⪯ ∇²F⁻¹, holds for `curve`.

    Only the right-hand inequality is checked, since the measured π is chosen so that the left-hand one holds.
    """
    largest = curve["largest_eigenvalue"].max()
    return f"premise holds ({largest:.2f} ≤ 1)" if largest <= 1 else f"premise fails ({largest:.2f} > 1)"

"""This study counts the steps of preconditioned conjugate gradients (PCG) as the condition number κ grows.

PCG is the paper's fast solver for the linear system in each iteration. The theory says that it needs O(log κ) steps.
"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from arssn_bench.kernels.krylov import conjugate_gradients
from arssn_bench.problems.build import as_matrix
from arssn_bench.reporting.plots.sheet import Sheet, sheet
from arssn_bench.solvers.paper.subsolvers import pcg_with_steps
from arssn_bench.theory.study import ARSSN, PREDICTED, RSSN, StudyOptions, StudyResult, slope

RESIDUAL = 1e-6
_SMALLEST_CURVATURE = 1e-9
_MOST_CG_STEPS = 100_000
# Lengths distorted by 1 ± 1/3 leave a condition number of 4, at which CG gains (√4 − 1)/(√4 + 1) a step.
_GAIN_PER_STEP = 1 / 3


def measure(effort: StudyOptions) -> pd.DataFrame:
    # d is twice the width of the embedding. Were it less than that width, the preconditioner would be exact.
    size, d, draws = (30, 540, 1) if effort.quick else (100, 1800, 5)
    curvatures, rows = np.geomspace(1, _SMALLEST_CURVATURE, size), []
    for draw, _ in effort.counted(range(draws)):
        rng = effort.generator(draw)
        U, V = (np.linalg.qr(rng.standard_normal((length, size)))[0] for length in (size, d))
        B, g = (U * np.sqrt(curvatures)) @ V.T, V @ rng.standard_normal(size)
        for kappa in np.logspace(1, 8, 8):
            rows.append((kappa, draw, *_solve(B, 1 / kappa, g, rng), _bound(curvatures, 1 / kappa)))
    return pd.DataFrame(rows, columns=["kappa", "draw", "pcg_steps", "pcg_residual", "cg_steps", "bound"])


def _solve(B: NDArray, a: float, g: NDArray, rng: np.random.Generator) -> tuple[int, float, int]:
    """Solve (BᵀB + aI)p = g in two ways. Return PCG's steps, its true relative residual, and plain CG's steps."""
    matrix, length = as_matrix(B, once=True), float(np.linalg.norm(g))
    p, steps = pcg_with_steps(matrix, a, g, RESIDUAL, rng)
    _, plain_steps = conjugate_gradients(lambda v: matrix.gram_times(v) + a * v, g, RESIDUAL * length, _MOST_CG_STEPS)
    return steps, float(np.linalg.norm(B.T @ (B @ p) + a * p - g)) / length, plain_steps


def _bound(curvatures: NDArray, a: float) -> float:
    """Return the theory's bound on the steps that PCG takes to solve (B̃ᵀB̃ + aI)p = g.

    `curvatures` are the squared singular values of B̃. After k steps the residual is at most 2·gainᵏ·√(‖B̃‖² + a)·‖g‖,
    and PCG stops when it is down to RESIDUAL·a‖g‖/√(‖B̃‖²_F + a). The bound is the k at which the two are equal.
    """
    needed = RESIDUAL * a / (2 * math.sqrt((curvatures.max() + a) * (curvatures.sum() + a)))
    return math.log(needed, _GAIN_PER_STEP)


def findings(table: pd.DataFrame) -> Iterator[StudyResult]:
    decades, hardest = np.log10(table["kappa"]), table[table["kappa"] == table["kappa"].max()]
    over = int((table["pcg_steps"] > np.ceil(table["bound"])).sum())
    note = f"{over} of {len(table)} solves above the bound"
    yield StudyResult("PCG", "steps a decade of κ", slope(decades, table["pcg_steps"]), slope(decades, table["bound"]))
    yield StudyResult("PCG", "steps at largest κ", hardest["pcg_steps"].mean(), hardest["bound"].mean(), note)
    yield StudyResult("PCG", "worst true residual", table["pcg_residual"].max(), RESIDUAL)
    note = f"{hardest['cg_steps'].mean():.0f} steps at κ = {table['kappa'].max():g}"
    yield StudyResult("plain CG", "slope against κ", slope(decades, np.log10(table["cg_steps"])), 0.5, note)


def draw(table: pd.DataFrame) -> Sheet:
    figure, (both, close_up) = sheet(
        "Steps of the sub-problem solver against the condition number",
        columns=2,
        legend={"PCG": ARSSN, "plain CG": RSSN, "bound for PCG": PREDICTED},
        notes=[
            f"Steps to a relative residual of {RESIDUAL:g}: the mean and range of {table['draw'].nunique()} "
            "draws. The bound is for an embedding that distorts lengths by at most ⅓."
        ],
    )
    by_kappa = table.groupby("kappa")
    for panel, column, line in (both, "cg_steps", RSSN), (both, "pcg_steps", ARSSN), (close_up, "pcg_steps", ARSSN):
        steps = by_kappa[column].agg(["min", "mean", "max"])
        panel.plot(steps["mean"], **line)
        panel.fill_between(steps.index, steps["min"], steps["max"], color=line["color"], alpha=0.2, linewidth=0)
    close_up.plot(by_kappa["bound"].mean(), **PREDICTED)
    both.set(title="PCG and plain CG", xlabel="κ", ylabel="steps", xscale="log", yscale="log")
    close_up.set(title="PCG and its bound", xlabel="κ", xscale="log", ylim=(0, None))
    return figure

"""This study measures the error of a sketched Hessian, E‖B̃ᵀB̃ − BᵀB‖, where B̃ is a random sketch of the matrix B.

It compares the error with the paper's bound, which is stated only for sampling rows by their norms.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.datasets import load_digits

from arssn_bench.problems.build import make_problem
from arssn_bench.reporting.plots.scales import log_ticks
from arssn_bench.reporting.plots.sheet import Sheet, sheet
from arssn_bench.solvers.paper.damping import sampling_bound
from arssn_bench.solvers.paper.sketches import SKETCHES
from arssn_bench.theory.study import LINES, PREDICTED, StudyOptions, StudyResult, slope

BOUNDED_SKETCH = "row-norm"
_HEAVY_ROWS, _HEAVY_LENGTH = 8, 30


def _matrices(rng: np.random.Generator) -> dict[str, NDArray]:
    digits = load_digits().data
    even = rng.standard_normal(digits.shape)
    uneven = even.copy()
    uneven[:_HEAVY_ROWS] *= _HEAVY_LENGTH
    return {"digits": digits, "Gaussian rows": even, f"{_HEAVY_ROWS} heavy rows": uneven}


def measure(effort: StudyOptions) -> pd.DataFrame:
    sizes, draws = ((16, 48, 144), 5) if effort.quick else ((8, 16, 32, 64, 128, 256, 512), 100)
    cases, rows = list(product(_matrices(effort.generator()).items(), SKETCHES)), []
    for case, ((name, B), sketch) in effort.counted(cases):
        (n, d), gram, rng = B.shape, B.T @ B, effort.generator(case)
        point = make_problem("ridge", B / math.sqrt(2), np.zeros(n), 1.0).at(np.zeros(d))
        norm = _spectral_norm(gram)
        stable_rank = np.trace(gram) / norm
        for size in sizes:
            sketches = (SKETCHES[sketch](point, size, rng).as_array() for _ in range(draws))
            errors = np.array([_spectral_norm(S.T @ S - gram) for S in sketches]) / norm
            bound, standard_error = sampling_bound(stable_rank, d, size), errors.std(ddof=1) / math.sqrt(draws)
            rows.append((name, stable_rank, sketch, size, draws, errors.mean(), standard_error, bound))
    columns = ["matrix", "stable_rank", "sketch", "sample_size", "draws", "error", "standard_error", "bound"]
    return pd.DataFrame(rows, columns=columns)


def _spectral_norm(symmetric: NDArray) -> float:
    return float(np.max(np.abs(np.linalg.eigvalsh(symmetric))))


def findings(table: pd.DataFrame) -> Iterator[StudyResult]:
    """Yield each matrix's findings for row-norm sampling, and for any other sketch whose error exceeds the bound."""
    for (matrix, sketch), sizes in table.groupby(["matrix", "sketch"], sort=False):
        case, ratios = f"{matrix}, {sketch}", sizes["error"] / sizes["bound"]
        worst = sizes.iloc[int(ratios.argmax())]
        if sketch == BOUNDED_SKETCH or ratios.max() > 1:
            verdict = "within the bound" if ratios.max() <= 1 else "above the bound"
            scope = "" if sketch == BOUNDED_SKETCH else ", which is not for this sketch"
            note = f"{verdict}{scope}; worst at |S| = {worst['sample_size']}"
            yield StudyResult(case, "error / ‖B‖²", worst["error"], worst["bound"], note)
        if sketch == BOUNDED_SKETCH:
            measured, predicted = (slope(np.log(sizes["sample_size"]), np.log(sizes[y])) for y in ("error", "bound"))
            yield StudyResult(case, "slope against |S|", measured, predicted)


def draw(table: pd.DataFrame) -> Sheet:
    lines = dict(zip(table["sketch"].unique(), LINES, strict=False))
    lines[BOUNDED_SKETCH] = lines[BOUNDED_SKETCH] | {"zorder": 3}
    figure, axes = sheet(
        "The sampling error against its bound",
        columns=table["matrix"].nunique(),
        legend=lines | {"bound": PREDICTED},
        notes=[
            f"Mean of {table['draws'].iloc[0]} draws, with a band of two standard errors. The bound is for "
            f"{BOUNDED_SKETCH} sampling alone. sr is the stable rank."
        ],
    )
    for panel, (matrix, sketches) in zip(axes, table.groupby("matrix", sort=False), strict=True):
        for sketch, rows in sketches.groupby("sketch", sort=False):
            sizes, error, margin = rows["sample_size"], rows["error"], 2 * rows["standard_error"]
            panel.plot(sizes, error, **lines[sketch])
            low = np.maximum(error - margin, error / 10)  # a logarithmic axis has no zero
            panel.fill_between(sizes, low, error + margin, color=lines[sketch]["color"], alpha=0.15, linewidth=0)
        panel.plot(sketches.groupby("sample_size")["bound"].first(), **PREDICTED)
        title = f"{matrix}, sr = {sketches['stable_rank'].iloc[0]:.1f}"
        panel.set(title=title, xlabel="|S|", xscale="log", yscale="log")
        log_ticks(panel.xaxis)
        log_ticks(panel.yaxis)
    axes[0].set_ylabel(r"$\mathrm{E}\,\Vert\tilde{B}^\top\tilde{B} - B^\top B\Vert\ /\ \Vert B\Vert^2$")
    return figure

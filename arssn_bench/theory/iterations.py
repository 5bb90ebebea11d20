"""This study counts the iterations that are needed as the condition number κ grows.

The theory says that the count grows as √κ with momentum, and as κ without.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from arssn_bench.reporting.plots.sheet import Sheet, sheet
from arssn_bench.solvers.paper.arssn import Arssn, Rssn
from arssn_bench.solvers.paper.momentum import theory_contraction
from arssn_bench.theory.quadratic import Quadratic, premise_note
from arssn_bench.theory.study import ARSSN, PREDICTED, RSSN, StudyOptions, StudyResult, slope

SAMPLE_SIZE, TOLERANCE = 64, 1e-6
PREDICTED_SLOPES = {"ARSSN": 0.5, "RSSN": 1.0}
# Each choice of α has its own smallest κ: the predicted slopes need α ≫ μ, which a smaller α meets only at a larger κ.
_DAMPINGS: dict[str, tuple[dict[str, Any], float]] = {
    "α from the theory": ({"alpha": "theory"}, 10),
    "γ = 2": ({"gamma": 2.0}, 100),
}
_PATIENCE = 5  # times the predicted count


def measure(effort: StudyOptions) -> pd.DataFrame:
    factors, draws = (np.logspace(0, 2, 3), 50) if effort.quick else (np.logspace(0, 3, 7), 500)
    cases = [(name, damping, least * factor) for name, (damping, least) in _DAMPINGS.items() for factor in factors]
    rows = []
    for case, (name, damping, kappa) in effort.counted(cases):
        quadratic = Quadratic(kappa, effort.generator())
        # Both sample by row norms, so that momentum is the only difference.
        plain = Rssn(sample_size=SAMPLE_SIZE, sketch="row-norm", **damping)
        accelerated = Arssn(sample_size=SAMPLE_SIZE, momentum="theory", **damping)
        inverse = quadratic.mean_inverse(plain, draws, effort.generator(case, 0))
        pi = theory_contraction(quadratic.alpha(plain), quadratic.problem.mu)
        for solver, rate in ((accelerated, 1 - math.sqrt(1 - pi)), (plain, pi)):
            predicted = math.log(TOLERANCE) / math.log(rate**2)  # F − F* is quadratic in the gradient
            # One run is enough: the count is set by the flattest directions, which a sample barely touches.
            count = _count(quadratic, solver, math.ceil(_PATIENCE * predicted), effort.generator(case))
            rows.append((name, solver.label, kappa, count, predicted, inverse.largest))
    return pd.DataFrame(rows, columns=["damping", "method", "kappa", "iterations", "predicted", "largest_eigenvalue"])


def _count(quadratic: Quadratic, solver: Arssn, most: int, rng: np.random.Generator) -> float:
    """Return the iterations that one run takes to bring F − F* down to `TOLERANCE`, or NaN if `most` are too few."""
    iterates = enumerate(islice(solver.iterate(quadratic.problem, rng), most), start=1)
    return next((t for t, x in iterates if quadratic.suboptimality(x) <= TOLERANCE), math.nan)


def fitted_slope(runs: pd.DataFrame) -> float:
    return slope(np.log(runs["kappa"]), np.log(runs["iterations"]))


def findings(table: pd.DataFrame) -> Iterator[StudyResult]:
    for (damping, method), runs in table.groupby(["damping", "method"], sort=False):
        case, hardest = f"{method}, {damping}", runs.iloc[int(runs["kappa"].argmax())]
        note = f"{premise_note(runs)}; κ from {runs['kappa'].min():g} to {runs['kappa'].max():g}"
        if missed := runs["iterations"].isna().sum():
            note += f"; {missed} of {len(runs)} runs did not converge and are left out"
        yield StudyResult(case, "slope against κ", fitted_slope(runs), PREDICTED_SLOPES[str(method)], note)
        yield StudyResult(case, "count at largest κ", hardest["iterations"], hardest["predicted"])


def draw(table: pd.DataFrame) -> Sheet:
    lines = {"ARSSN": ARSSN, "RSSN": RSSN}
    figure, axes = sheet(
        "Iterations against the condition number",
        columns=table["damping"].nunique(),
        legend=lines | {"predicted": PREDICTED},
        notes=[
            f"Iterations of one run until F − F* is {TOLERANCE:g} of its first value. Both methods "
            f"draw |S| = {SAMPLE_SIZE} rows by their norms.",
            "θ and the predictions come from π = 2α/(μ + 2α). The theory's slopes are ½ and 1.",
        ],
    )
    for panel, (damping, both) in zip(axes, table.groupby("damping", sort=False), strict=True):
        for place, (method, runs) in enumerate(both.groupby("method")):
            line = lines[str(method)]
            panel.plot(runs["kappa"], runs["iterations"], **line)
            panel.plot(runs["kappa"], runs["predicted"], **PREDICTED | {"color": line["color"]})
            text = f"{method}: slope {fitted_slope(runs):.2f}"
            panel.text(0.04, 0.78 + 0.08 * place, text, color=line["color"], transform=panel.transAxes)
        panel.set(title=str(damping), xlabel="κ", xscale="log", yscale="log")
        panel.set_ylim(table["iterations"].min() / 1.5, table["predicted"].max() * 1.5)
    axes[0].set_ylabel("iterations")
    return figure

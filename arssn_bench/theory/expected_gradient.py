"""This study measures how fast the expected gradient shrinks on a quadratic problem.

The theorem predicts a factor of 1 − √(1−π) a step with momentum, and of π without. The number π, between 0 and 1, says
how far the mean inverse of the sampled Hessian H falls short of the true inverse: (1−π)∇²F⁻¹ ⪯ E[H⁻¹].
"""

import math
from collections.abc import Iterator
from itertools import product

import pandas as pd

from arssn_bench.reporting.plots.sheet import Sheet, sheet
from arssn_bench.solvers.paper.arssn import Arssn, Rssn
from arssn_bench.solvers.paper.momentum import theory_contraction, theory_momentum
from arssn_bench.solvers.paper.sketches import SketchName
from arssn_bench.theory.quadratic import CLEAR_OF_NOISE, Quadratic, above_noise, fitted_rate, follow_runs, premise_note
from arssn_bench.theory.study import ARSSN, NOISE, PREDICTED, RSSN, THIRD, StudyOptions, StudyResult

SAMPLE_SIZE = 64
MEASURED_PI, FORMULA_PI, NO_MOMENTUM = "ARSSN, measured π", "ARSSN, π by formula", "RSSN, measured π"
_SKETCHES: tuple[SketchName, ...] = ("row-norm", "uniform")
# Each run lasts until the predicted rate has shrunk the gradient by e to this power.
_E_FOLDS_WITH_MOMENTUM, _E_FOLDS_WITHOUT = 20, 6


def measure(effort: StudyOptions) -> pd.DataFrame:
    kappas, runs, draws = ((20,), 8, 200) if effort.quick else ((10, 50, 250), 16, 2000)
    cases, curves = list(product(_SKETCHES, kappas)), []
    for case, (sketch, kappa) in effort.counted(cases):
        quadratic, rng = Quadratic(kappa, effort.generator()), effort.generator(case)
        plain = Rssn(sample_size=SAMPLE_SIZE, alpha="theory", sketch=sketch)
        inverse = quadratic.mean_inverse(plain, draws, rng)
        by_formula = theory_contraction(quadratic.alpha(plain), quadratic.problem.mu)
        variants: list[tuple[str, Arssn, float, float]] = [(NO_MOMENTUM, plain, inverse.contraction, _E_FOLDS_WITHOUT)]
        for name, pi in ((MEASURED_PI, inverse.contraction), (FORMULA_PI, by_formula)):
            solver = Arssn(sample_size=SAMPLE_SIZE, alpha="theory", sketch=sketch, momentum=theory_momentum(pi))
            variants.append((name, solver, 1 - math.sqrt(1 - pi), _E_FOLDS_WITH_MOMENTUM))
        for name, solver, rate, e_folds in variants:
            curve = follow_runs(quadratic, solver, inverse, math.ceil(-e_folds / math.log(rate)), runs, rng)
            labels = {"sketch": sketch, "kappa": kappa, "method": name, "predicted_rate": rate}
            curves.append(pd.DataFrame(labels | dict(curve.drop(columns=["one_run", "median_run"]))))
    return pd.concat(curves)


def findings(table: pd.DataFrame) -> Iterator[StudyResult]:
    for (method, sketch, kappa), curve in table.groupby(["method", "sketch", "kappa"]):
        measured, predicted = fitted_rate(above_noise(curve), "mean_gradient"), curve["predicted_rate"].iloc[0]
        yield StudyResult(
            f"{method}, {sketch}, κ = {kappa}", "1 − rate", 1 - measured, 1 - predicted, premise_note(curve)
        )


def draw(table: pd.DataFrame) -> Sheet:
    lines = {MEASURED_PI: ARSSN, FORMULA_PI: THIRD, NO_MOMENTUM: RSSN}
    sketches, columns = table["sketch"].nunique(), table["kappa"].nunique()
    figure, axes = sheet(
        "The expected gradient on a quadratic",
        rows=sketches,
        columns=columns,
        legend=lines | {"predicted rate": PREDICTED, "noise floor": NOISE},
        notes=[
            f"Mean of {table['runs'].iloc[0]} runs, drawn while it is {CLEAR_OF_NOISE} times its noise floor or more; "
            f"|S| = {SAMPLE_SIZE}, α from the theory. The predicted rate is 1 − √(1−π) for ARSSN and π for "
            "RSSN. The theorem leaves a constant open, so compare slopes. The formula is π = 2cκ/(1 + 2cκ)."
        ],
    )
    for panel, ((sketch, kappa), curves) in zip(axes, table.groupby(["sketch", "kappa"]), strict=True):
        for method, curve in curves.groupby("method"):
            line, clear, steps = lines[str(method)], above_noise(curve), curve["iteration"]
            every = max(1, len(clear) // 6)
            panel.plot(clear["iteration"], clear["mean_gradient"], **line, markevery=every)
            panel.plot(steps, curve["predicted_rate"] ** steps, **PREDICTED | {"color": line["color"]})
            panel.plot(steps[1:], curve["noise_floor"][1:], **NOISE | {"color": line["color"]}, alpha=0.6)
        panel.set(title=f"{sketch}, κ = {kappa}", xlabel="iteration", yscale="log", ylim=(1e-11, 3))
    for panel in axes[::columns]:
        panel.set_ylabel("‖mean gradient‖ / ‖∇F(0)‖")
    return figure

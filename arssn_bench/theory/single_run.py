"""This study compares single runs of ARSSN with the expected gradient, as the damping α is made smaller.

The theorem bounds only the expected gradient, so a single run need not follow it.
"""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from arssn_bench.reporting.plots.palette import Line
from arssn_bench.reporting.plots.sheet import Sheet, sheet
from arssn_bench.solvers.paper.arssn import Arssn
from arssn_bench.solvers.paper.momentum import theory_momentum
from arssn_bench.theory.quadratic import Quadratic, fitted_rate, follow_runs, is_clear, premise_note
from arssn_bench.theory.study import ARSSN, NOISE, PREDICTED, RSSN, THIRD, StudyOptions, StudyResult

KAPPA, SAMPLE_SIZE = 1000, 8
_DAMPINGS: dict[str, dict[str, Any]] = {
    "α from the theory": {"alpha": "theory"},
    **{f"γ = {gamma:g}": {"gamma": gamma} for gamma in (1.0, 0.7, 0.5, 0.4, 0.25)},
}
_E_FOLDS = 16


def measure(effort: StudyOptions) -> pd.DataFrame:
    runs, draws = (4, 500) if effort.quick else (32, 8000)
    quadratic, curves = Quadratic(KAPPA, effort.generator()), []
    for case, (name, damping) in effort.counted(_DAMPINGS.items()):
        rng = effort.generator(case)
        inverse = quadratic.mean_inverse(Arssn(sample_size=SAMPLE_SIZE, **damping), draws, rng)
        solver = Arssn(sample_size=SAMPLE_SIZE, momentum=theory_momentum(inverse.contraction), **damping)
        rate = 1 - math.sqrt(inverse.smallest)
        curve = follow_runs(quadratic, solver, inverse, math.ceil(-_E_FOLDS / math.log(rate)), runs, rng)
        curves.append(pd.DataFrame({"damping": name, "predicted_rate": rate} | dict(curve)))
    return pd.concat(curves)


def findings(table: pd.DataFrame) -> Iterator[StudyResult]:
    for damping, curve in table.groupby("damping", sort=False):
        predicted, measured = 1 - curve["predicted_rate"].iloc[0], 1 - fitted_rate(curve, "median_run")
        notes = [premise_note(curve)]
        if curve["median_run"].iloc[-1] > 1:
            notes.append("runs diverge")
        if lost := (~is_clear(curve)).sum():
            notes.append(f"mean lost in noise at {lost} of {len(curve)} points")
        yield StudyResult(str(damping), "1 − rate, median run", measured, predicted, "; ".join(notes))
        yield StudyResult(str(damping), "1 − rate, recursion", 1 - fitted_rate(curve, "recursion"), predicted)


def draw(table: pd.DataFrame) -> Sheet:
    lines: dict[str, tuple[Line, str]] = {
        "one_run": ({"color": ARSSN["color"], "linewidth": 0.9, "zorder": 3}, "one run"),
        "mean_gradient": (
            RSSN | {"linewidth": 0.6, "markersize": 3, "markevery": 10},
            f"mean of {table['runs'].iloc[0]} runs",
        ),
        "noise_floor": (NOISE, "noise floor of the mean"),
        "recursion": ({"color": THIRD["color"], "linewidth": 3, "alpha": 0.4, "zorder": 1.9}, "expected gradient"),
    }
    figure, axes = sheet(
        "One run of ARSSN beside the expected gradient",
        rows=2,
        columns=3,
        above_panel=0.12,
        legend={label: line for line, label in lines.values()} | {"rate 1 − √(1−π)": PREDICTED},
        notes=[
            f"κ = {KAPPA}, |S| = {SAMPLE_SIZE} by row norms, θ from the measured π, and "
            "α = γ·tr(BᵀB)/|S|. The expected gradient is the method's recursion with the measured E[H⁻¹]. The "
            "premise holds when the largest eigenvalue of E[H⁻¹]∇²F, in brackets, is at most 1."
        ],
    )
    for panel, (damping, curve) in zip(axes, table.groupby("damping", sort=False), strict=True):
        steps = curve["iteration"]
        for column, (line, _) in lines.items():
            panel.plot(steps, curve[column].where(curve[column] > 1e-15), **line)
        panel.plot(steps, curve["predicted_rate"] ** steps, **PREDICTED)
        panel.set(title=f"{damping}\n{premise_note(curve)}", xlabel="iteration", yscale="log")
        panel.set_ylim(1e-10, 1e6)
    for panel in axes[::3]:
        panel.set_ylabel("gradient norm / ‖∇F(0)‖")
    return figure

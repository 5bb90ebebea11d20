"""A figure for each study, from its table alone. Call these within `style.paper_style()`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from arssn_bench.reporting.plots import style
from arssn_bench.reporting.plots.palette import METHODS, SPARE, Look
from arssn_bench.reporting.plots.sheet import sheet
from arssn_bench.theory import expected_gradient as rate_study
from arssn_bench.theory import iterations as iteration_study
from arssn_bench.theory import pcg_steps as pcg_study
from arssn_bench.theory import single_run as run_study
from arssn_bench.theory.ensemble import CLEAR_OF_NOISE, above_noise, premise_note
from arssn_bench.theory.sampling_error import BOUNDED_SKETCH

_ARSSN, _RSSN = METHODS["arssn"], METHODS["rssn"]
_LOOKS = (_ARSSN, _RSSN, METHODS["agd"], METHODS["svrg"], METHODS["katyusha"])
_PREDICTED: dict[str, Any] = {"color": "black", "linestyle": (0, (4, 2)), "linewidth": 0.8}
_NOISE: dict[str, Any] = {"color": style.GREY, "linestyle": (0, (1, 1.3)), "linewidth": 0.9}
_MEAN: dict[str, Any] = {**style.line_style(_RSSN), "linewidth": 0.6, "markersize": 3, "markevery": 10}
_RELATIVE_GRADIENT = "gradient norm / ‖∇F(0)‖"
_HIGHEST_SHOWN = 1e6


def _coloured(line: dict[str, Any], look: Look) -> dict[str, Any]:
    return line | {"color": look.colour}


def _key(line: dict[str, Any], label: str) -> tuple[Artist, str]:
    return Line2D([], [], **line), label


def expected_gradient(table: pd.DataFrame) -> Figure:
    looks = {rate_study.MEASURED_PI: _ARSSN, rate_study.FORMULA_PI: _LOOKS[2], rate_study.NO_MOMENTUM: _RSSN}
    sketches, columns = table["sketch"].nunique(), table["kappa"].nunique()
    figure, axes = sheet(
        "The expected gradient on a quadratic",
        rows=sketches,
        columns=columns,
        legend=[
            *((style.handle(look), method) for method, look in looks.items()),
            _key(_PREDICTED, "predicted rate"),
            _key(_NOISE, "noise floor"),
        ],
        notes=[
            f"Mean of {table['runs'].iloc[0]} runs, drawn while it is {CLEAR_OF_NOISE} times its noise floor or more; "
            f"|S| = {rate_study.SAMPLE_SIZE}, α from the theory. The predicted rate is 1 − √(1−π) for ARSSN and π for "
            "RSSN. The theorem leaves a constant open, so compare slopes. The formula is π = 2cκ/(1 + 2cκ)."
        ],
    )
    for panel, ((sketch, kappa), curves) in zip(axes, table.groupby(["sketch", "kappa"]), strict=True):
        for method, curve in curves.groupby("method"):
            look, clear, steps = looks[str(method)], above_noise(curve), curve["iteration"]
            every = max(1, len(clear) // 6)
            panel.plot(clear["iteration"], clear["mean_gradient"], **style.line_style(look), markevery=every)
            panel.plot(steps, curve["predicted_rate"] ** steps, **_coloured(_PREDICTED, look))
            panel.plot(steps[1:], curve["noise_floor"][1:], **_coloured(_NOISE, look), alpha=0.6)
        panel.set(title=f"{sketch}, κ = {kappa}", xlabel="iteration", yscale="log", ylim=(1e-11, 3))
    for panel in axes[::columns]:
        panel.set_ylabel("‖mean gradient‖ / ‖∇F(0)‖")
    return figure


def single_run(table: pd.DataFrame) -> Figure:
    lines: dict[str, tuple[dict[str, Any], str]] = {
        "one_run": ({"color": _ARSSN.colour, "linewidth": 0.9, "zorder": 3}, "one run"),
        "mean_gradient": (_MEAN, f"mean of {table['runs'].iloc[0]} runs"),
        "noise_floor": (_NOISE, "noise floor of the mean"),
        "recursion": ({"color": _LOOKS[2].colour, "linewidth": 3, "alpha": 0.4, "zorder": 1.9}, "expected gradient"),
    }
    figure, axes = sheet(
        "One run of ARSSN beside the expected gradient",
        rows=2,
        columns=3,
        above_panel=0.12,
        legend=[*(_key(*line) for line in lines.values()), _key(_PREDICTED, "rate 1 − √(1−π)")],
        notes=[
            f"κ = {run_study.KAPPA}, |S| = {run_study.SAMPLE_SIZE} by row norms, θ from the measured π, and "
            "α = γ·tr(BᵀB)/|S|. The expected gradient is the method's recursion with the measured E[H⁻¹]. The "
            "premise holds when the largest eigenvalue of E[H⁻¹]∇²F, in brackets, is at most 1."
        ],
    )
    for panel, (damping, curve) in zip(axes, table.groupby("damping", sort=False), strict=True):
        steps = curve["iteration"]
        for column, (line, _) in lines.items():
            panel.plot(steps, curve[column].where(curve[column] > 1e-15), **line)
        panel.plot(steps, curve["predicted_rate"] ** steps, **_PREDICTED)
        panel.set(title=f"{damping}\n{premise_note(curve)}", xlabel="iteration", yscale="log")
        panel.set_ylim(1e-10, _HIGHEST_SHOWN)
    for panel in axes[::3]:
        panel.set_ylabel(_RELATIVE_GRADIENT)
    return figure


def iterations(table: pd.DataFrame) -> Figure:
    looks = {"ARSSN": _ARSSN, "RSSN": _RSSN}
    figure, axes = sheet(
        "Iterations against the condition number",
        columns=table["damping"].nunique(),
        legend=[*((style.handle(look), method) for method, look in looks.items()), _key(_PREDICTED, "predicted")],
        notes=[
            f"Iterations of one run until F − F* is {iteration_study.TOLERANCE:g} of its first value. Both methods "
            f"draw |S| = {iteration_study.SAMPLE_SIZE} rows by their norms.",
            "θ and the predictions come from π = 2α/(μ + 2α). The theory's slopes are ½ and 1.",
        ],
    )
    for panel, (damping, both) in zip(axes, table.groupby("damping", sort=False), strict=True):
        for place, (method, runs) in enumerate(both.groupby("method")):
            look = looks[str(method)]
            panel.plot(runs["kappa"], runs["iterations"], **style.line_style(look))
            panel.plot(runs["kappa"], runs["predicted"], **_coloured(_PREDICTED, look))
            text = f"{method}: slope {iteration_study.fitted_slope(runs):.2f}"
            panel.text(0.04, 0.78 + 0.08 * place, text, color=look.colour, transform=panel.transAxes)
        panel.set(title=str(damping), xlabel="κ", xscale="log", yscale="log")
        panel.set_ylim(table["iterations"].min() / 1.5, table["predicted"].max() * 1.5)
    axes[0].set_ylabel("iterations")
    return figure


def sampling_error(table: pd.DataFrame) -> Figure:
    looks = dict(zip(table["sketch"].unique(), (*_LOOKS, *SPARE), strict=False))
    figure, axes = sheet(
        "The sampling error against its bound",
        columns=table["matrix"].nunique(),
        legend=[*((style.handle(look), sketch) for sketch, look in looks.items()), _key(_PREDICTED, "bound")],
        notes=[
            f"Mean of {table['draws'].iloc[0]} draws, with a band of two standard errors. The bound is for "
            f"{BOUNDED_SKETCH} sampling alone. sr is the stable rank."
        ],
    )
    for panel, (matrix, sketches) in zip(axes, table.groupby("matrix", sort=False), strict=True):
        for sketch, rows in sketches.groupby("sketch", sort=False):
            sizes, error, margin = rows["sample_size"], rows["error"], 2 * rows["standard_error"]
            panel.plot(sizes, error, **style.line_style(looks[sketch]), zorder=3 if sketch == BOUNDED_SKETCH else 2)
            low = np.maximum(error - margin, error / 10)  # a logarithmic axis has no zero
            panel.fill_between(sizes, low, error + margin, color=looks[sketch].colour, alpha=0.15, linewidth=0)
        panel.plot(sketches.groupby("sample_size")["bound"].first(), **_PREDICTED)
        title = f"{matrix}, sr = {sketches['stable_rank'].iloc[0]:.1f}"
        panel.set(title=title, xlabel="|S|", xscale="log", yscale="log")
        style.log_ticks(panel.xaxis)
        style.log_ticks(panel.yaxis)
    axes[0].set_ylabel(r"$\mathrm{E}\,\Vert\tilde{B}^\top\tilde{B} - B^\top B\Vert\ /\ \Vert B\Vert^2$")
    return figure


def pcg_steps(table: pd.DataFrame) -> Figure:
    figure, (both, close_up) = sheet(
        "Steps of the sub-problem solver against the condition number",
        columns=2,
        legend=[(style.handle(_ARSSN), "PCG"), (style.handle(_RSSN), "plain CG"), _key(_PREDICTED, "bound for PCG")],
        notes=[
            f"Steps to a relative residual of {pcg_study.RESIDUAL:g}: the mean and range of {table['draw'].nunique()} "
            "draws. The bound is for an embedding that distorts lengths by at most ⅓."
        ],
    )
    by_kappa = table.groupby("kappa")
    for panel, column, look in (
        (both, "cg_steps", _RSSN),
        (both, "pcg_steps", _ARSSN),
        (close_up, "pcg_steps", _ARSSN),
    ):
        steps = by_kappa[column].agg(["min", "mean", "max"])
        panel.plot(steps["mean"], **style.line_style(look))
        panel.fill_between(steps.index, steps["min"], steps["max"], color=look.colour, alpha=0.2, linewidth=0)
    close_up.plot(by_kappa["bound"].mean(), **_PREDICTED)
    both.set(title="PCG and plain CG", xlabel="κ", ylabel="steps", xscale="log", yscale="log")
    close_up.set(title="PCG and its bound", xlabel="κ", xscale="log", ylim=(0, None))
    return figure

"""Which runs can speak to the paper's claims: its four methods, as it describes them, at its values of λ."""

import math
from collections.abc import Collection

from arssn_bench.reporting.analysis.curves import Curve, Instance, grouped
from arssn_bench.reporting.analysis.wording import is_number
from arssn_bench.reporting.claims import paper
from arssn_bench.results.row import parameters_text

# The paper chose these by hand too, so a number here does not make another method.
_FREE_NUMBERS = ("alpha", "gamma", "step")


def contestants(instance: Instance, solver: str, swept: Collection[str] = ()) -> list[Curve]:
    """The curves of a method that sweep just the parameters in `swept`, and change nothing that makes it another."""
    curves = [
        curve
        for curve in instance.curves
        if curve.solver == solver
        and set(curve.swept) == set(swept)
        and all(key in swept or _is_papers(instance, solver, key, value) for key, value in curve.configured.items())
    ]
    # A rerun with more time replaces the shorter run, whose bound would only cloud the comparison.
    reruns = grouped(
        curves, lambda c: (c.sample_size, parameters_text(c.configured), parameters_text(c.swept), c.target)
    )
    longest = {curve: max(map(_budget, group)) for group in reruns.values() for curve in group}
    return [curve for curve in curves if _budget(curve) == longest[curve]]


def _budget(curve: Curve) -> list[float]:
    run = curve.runs[0]
    return [limit or math.inf for limit in (run.budget_seconds, run.budget_passes, run.budget_iterations)]


def _is_papers(instance: Instance, solver: str, key: str, value: object) -> bool:
    if value is None:
        return True
    if key in _FREE_NUMBERS:
        return is_number(value) or value == "tuned"
    if key == "momentum":
        return _is_papers_momentum(instance, solver, value)
    as_in_paper = {
        "sketch": paper.SKETCHES.get(solver),
        "subsolver": "auto",
        "residual": paper.CG_RESIDUAL,
        "restart": False,
    }
    return as_in_paper.get(key) == value


def _is_papers_momentum(instance: Instance, solver: str, momentum: object) -> bool:
    if solver != "arssn":
        return solver == "rssn" and momentum == 0
    if paper.treatment(instance.objective.problem).constant_hessian:
        return is_number(momentum) and momentum != 0
    own = paper.MOMENTUM_SCHEDULES.get(instance.dataset.name)
    return str(momentum).replace(" ", "") in ["paper", *([own] if own else paper.MOMENTUM_SCHEDULES.values())]


def has_lambda(instance: Instance, times_rows: float) -> bool:
    """Whether λ is `times_rows`/n."""
    if instance.dataset.rows:
        return math.isclose(instance.regularization * instance.dataset.rows, times_rows, rel_tol=1e-3)
    return instance.lambda_text.replace(" ", "").lower() == f"{times_rows:g}/n"


def has_papers_lambda(instance: Instance) -> bool:
    treatment = paper.treatment(instance.objective.problem)
    return any(math.isclose(instance.regularization, lam) for lam in treatment.lambdas) or any(
        has_lambda(instance, times_rows) for times_rows in treatment.lambdas_times_rows
    )


def is_about(curve: Curve, instance: Instance, fraction: float) -> bool:
    """Whether |S| is `fraction` of the rows, however that was rounded."""
    rows = instance.dataset.rows
    return bool(rows and curve.sample_size and abs(curve.sample_size - fraction * rows) < 1)


def is_at_most(curve: Curve, instance: Instance, fraction: float) -> bool:
    rows = instance.dataset.rows
    return bool(rows and curve.sample_size and curve.sample_size < fraction * rows + 1)

"""Picks the runs that bear on the paper's claims: its four methods, as it describes them, at its values of λ.

What we add to them is told apart: the scaled α and the stronger baselines.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from arssn_bench.reporting.analysis.curves import Curve, Instance, curves_of, grouped, instances
from arssn_bench.reporting.analysis.notes import labels
from arssn_bench.reporting.analysis.wording import is_number
from arssn_bench.reporting.claims import paper
from arssn_bench.results.reading import read_results
from arssn_bench.results.row import parameters_text

ALPHAS = {
    "fixed": "one value for the whole run",
    "scaled": "our variant, not the authors', in which α follows the trace of the Hessian",
}

# The paper chose these by hand too, so a number here does not make another method.
_FREE_NUMBERS = ("alpha", "gamma", "step")


def contestants(instance: Instance, solver: str, swept: Collection[str] = ()) -> list[Curve]:
    """List the curves of a method that sweep just the parameters in `swept`, and set none that makes it another."""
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
    if key != "momentum":
        return (paper.SETTINGS | {"sketch": paper.SKETCHES.get(solver)}).get(key) == value
    if solver != "arssn":
        return solver == "rssn" and value == 0
    if paper.treatment(instance.objective.problem).constant_hessian:
        return is_number(value) and value != 0
    own = paper.MOMENTUM_SCHEDULES.get(instance.dataset.name)
    return str(value).replace(" ", "") in ["paper", *([own] if own else paper.MOMENTUM_SCHEDULES.values())]


def has_lambda(instance: Instance, times_rows: float) -> bool:
    """Return whether the instance's λ is `times_rows`/n."""
    if instance.dataset.rows:
        return math.isclose(instance.regularization * instance.dataset.rows, times_rows, rel_tol=1e-3)
    return instance.lambda_text.replace(" ", "").lower() == f"{times_rows:g}/n"


def has_papers_lambda(instance: Instance) -> bool:
    treatment = paper.treatment(instance.objective.problem)
    return any(math.isclose(instance.regularization, lam) for lam in treatment.lambdas) or any(
        has_lambda(instance, times_rows) for times_rows in treatment.lambdas_times_rows
    )


def rows_over(curve: Curve, instance: Instance, share: float) -> float:
    """Return by how many rows |S| exceeds `share` of n. Less than one, either way, is rounding."""
    rows = instance.dataset.rows
    return curve.sample_size - share * rows if rows and curve.sample_size else math.inf


def alpha_of(curve: Curve) -> str | None:
    """Return the curve's form of α, "fixed" or "scaled", or None for a solver with no α."""
    if curve.solver not in paper.NEWTON_METHODS:
        return None
    given = curve.configured.get("alpha") is not None
    return "fixed" if given or paper.treatment(curve.runs[0].problem).constant_hessian else "scaled"


def has_choice_of_alpha(instance: Instance) -> bool:
    return not paper.treatment(instance.objective.problem).constant_hessian


def with_alpha(alpha: str, instance: Instance) -> Instance:
    """Return the instance without the curves that have the other form of α."""
    return instance.keeping(lambda curve: alpha_of(curve) in (None, alpha) or not has_choice_of_alpha(instance))


def alpha_notes(curves: Sequence[Curve]) -> list[str]:
    return [
        f"{alpha.capitalize()} α ({named}): {meaning}."
        for alpha, meaning in ALPHAS.items()
        if (named := labels(curve for curve in curves if alpha_of(curve) == alpha))
    ]


def alpha_to_judge(instances: Sequence[Instance]) -> str:
    """Return "fixed", the authors' form of α, unless ARSSN ran on these instances only with our scaled one."""
    ran = {alpha_of(curve) for one in filter(has_choice_of_alpha, instances) for curve in _arssn_curves(one)}
    return "scaled" if ran == {"scaled"} else "fixed"


def _arssn_curves(instance: Instance) -> list[Curve]:
    return contestants(instance, "arssn") + contestants(instance, "arssn", swept=["momentum"])


def main_and_refereed(folders: Sequence[Path], merged: Sequence[Instance]) -> tuple[list[Instance], list[Instance]]:
    """Return every instance as the main folders have it, and those that a referee's folders add to, as these do.

    Each kind of folder is read by itself: the runs that both hold may differ in their budgets and seeds.
    """
    controls = [c for c in curves_of(merged) if alpha_of(c) == "scaled" or c.solver in paper.STRONGER.values()]
    adding = {run.folder for curve in controls for run in curve.runs}
    racing = {run.folder for c in curves_of(merged) if c.solver not in paper.WITH_STRONGER for run in c.runs}
    referees = [folder for folder in folders if folder in adding - racing]
    others = [folder for folder in folders if folder not in referees]
    if not (referees and others):
        return list(merged), []
    main, refereed = (_as_held_by(some, merged) for some in (others, referees))
    added_to = [
        theirs or whole
        for whole, own, theirs in zip(merged, main, refereed, strict=True)
        if own and any(run.folder in referees for curve in whole.curves for run in curve.runs)
    ]
    return [own or whole for own, whole in zip(main, merged, strict=True)], added_to


def _as_held_by(folders: Sequence[Path], merged: Sequence[Instance]) -> list[Instance | None]:
    """Return each of the merged instances with only the curves that those folders hold.

    An entry is None where they hold none, or lack one of the paper's methods that was run in the authors' form.
    """

    def methods(curves: Sequence[Curve]) -> set[str]:
        return {c.solver for c in curves if c.solver in paper.METHODS and alpha_of(c) != "scaled"}

    def function(one: Instance) -> tuple[object, ...]:
        return one.dataset.name, one.dataset.data_hash, one.objective, f"{one.regularization:.11e}", one.l1

    held = {function(one): one.curves for one in instances(read_results(*folders))}
    found = []
    for one in merged:
        curves = held.get(function(one), [])
        lacking = methods(one.curves) - methods(curves)
        found.append(replace(one, curves=curves) if curves and not lacking else None)
    return found

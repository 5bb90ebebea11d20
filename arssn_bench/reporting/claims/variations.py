"""Tells the paper's own race from what a referee adds to it: a fixed α, a smaller |S| and stronger baselines."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from arssn_bench.reporting.analysis.curves import Curve, Instance, curves_of, instances
from arssn_bench.reporting.analysis.notes import labels
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.eligibility import contestants, is_about
from arssn_bench.results.reading import read_results

ALPHAS = {"fixed": "one value for the whole run", "scaled": "α follows the trace of the Hessian at each step"}

_SMALLEST_SHARE = 0.01  # of the rows, in the paper's figures


def alpha_of(curve: Curve) -> str | None:
    """None for a solver with no α."""
    if curve.solver not in paper.NEWTON_METHODS:
        return None
    given = curve.configured.get("alpha") is not None
    return "fixed" if given or paper.treatment(curve.runs[0].problem).constant_hessian else "scaled"


def has_choice_of_alpha(instance: Instance) -> bool:
    return not paper.treatment(instance.objective.problem).constant_hessian


def with_alpha(alpha: str, instance: Instance) -> Instance:
    """Without the curves that have the other form of α."""
    return instance.keeping(lambda curve: alpha_of(curve) in (None, alpha) or not has_choice_of_alpha(instance))


def alpha_notes(curves: Sequence[Curve]) -> list[str]:
    return [
        f"{alpha.capitalize()} α ({named}): {meaning}."
        for alpha, meaning in ALPHAS.items()
        if (named := labels(curve for curve in curves if alpha_of(curve) == alpha))
    ]


def without_small_sizes(instance: Instance) -> Instance:
    """Without an |S| under 1%, if ARSSN also ran at 1%."""
    sizes = [c.sample_size or 0 for c in contestants(instance, "arssn") if is_about(c, instance, _SMALLEST_SHARE)]
    return instance.keeping(lambda curve: not curve.sample_size or curve.sample_size >= min(sizes, default=0))


def main_and_refereed(folders: Sequence[Path], merged: Sequence[Instance]) -> tuple[list[Instance], list[Instance]]:
    """Every instance as the main folders have it, and those that a referee's folders add to, as these have them.

    Each kind is read by itself: the runs that both hold may differ in their budgets and seeds.
    """
    curves = curves_of(merged)
    adding = {run.folder for curve in curves if _is_addition(curve) for run in curve.runs}
    racing = {run.folder for curve in curves if curve.solver not in paper.WITH_STRONGER for run in curve.runs}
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


def _is_addition(curve: Curve) -> bool:
    by_choice = not paper.treatment(curve.runs[0].problem).constant_hessian
    return curve.solver in paper.STRONGER.values() or (by_choice and alpha_of(curve) == "fixed")


def _as_held_by(folders: Sequence[Path], merged: Sequence[Instance]) -> list[Instance | None]:
    """None where the folders lack one of the paper's methods that was run."""

    def function(one: Instance) -> tuple[object, ...]:
        return one.dataset.name, one.dataset.data_hash, one.objective, f"{one.regularization:.11e}"

    def methods(curves: Sequence[Curve]) -> set[str]:
        return {curve.solver for curve in curves if curve.solver in paper.METHODS}

    held = {function(one): one.curves for one in instances(read_results(*folders))}
    return [
        replace(one, curves=curves)
        if (curves := held.get(function(one))) and methods(curves) == methods(one.curves)
        else None
        for one in merged
    ]

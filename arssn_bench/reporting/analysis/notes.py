"""What a reader must be told beside a plot or a table, for it to be a fair one."""

import statistics
from collections.abc import Iterable, Sequence

from arssn_bench.reporting.analysis.confidence import FEWEST_SEEDS
from arssn_bench.reporting.analysis.curves import Curve, Instance, grouped, place_among
from arssn_bench.reporting.analysis.wording import counted, listed
from arssn_bench.results.reading import Run

COARSE_TRACES = "Outside solvers are recorded at few points, and may have reached the target between two of them."

SVRG_THREAD = "SVRG's inner loop has one thread, while the other solvers' passes use all."

SKIPPED_STEPS = (
    "Not every iteration is recorded, so a run may have reached this error a little sooner than its cost says. Ranges "
    "and intervals allow for that."
)

_MOST_NAMED = 6
_FACTORING = ("arssn", "rssn", "arssn-auto", "newton-sketch", "newsamp", "hessian-averaging", "svrn", "sketchy-saga")
_SAMPLING = (None, "row-norm", "uniform")


def timing_notes(curves: Sequence[Curve]) -> list[str]:
    """List the reasons to doubt that the curves' seconds can be compared."""
    runs = [run for curve in curves for run in curve.finished]
    notes = []
    if (machines := max(len(_stated(run.host for run in runs)), len(_stated(run.cpu for run in runs)))) > 1:
        notes.append(f"Times come from {machines} different machines.")
    if len(threads := _stated(run.threads for run in runs)) > 1:
        notes.append(f"Times mix different thread counts ({', '.join(map(str, threads))}).")
    if 0 < (unplaced := sum(not (run.host or run.cpu) for run in runs)) < len(runs):
        notes.append(f"The machine of {unplaced} of {len(runs)} runs is not recorded.")
    if contended := count_contended(curves):
        notes.append(f"{contended} of {len(runs)} runs were timed under contention with other work.")
    return notes


def svrg_notes(curves: Iterable[Curve]) -> list[str]:
    """Return a note on SVRG's single thread, if it was timed on a machine that gave the others more."""
    runs = [run for curve in curves if curve.solver in ("svrg", "svrg-importance") for run in curve.finished]
    return [SVRG_THREAD] if any((run.threads or 1) > 1 for run in runs) else []


def count_contended(curves: Iterable[Curve]) -> int:
    return sum(bool(run.contended) for curve in curves for run in curve.finished)


def authorship_notes(curves: Iterable[Curve]) -> list[str]:
    """Return notes that say which methods or extensions are ours, so that none passes for the paper's by its label."""
    found, curves = [], list(curves)
    extended = [c for c in curves if c.origin == "paper" and (c.runs[0].l1 or c.runs[0].problem == "multinomial")]
    if extended:
        found.append(
            f"The paper does not treat this problem: the extension of {labels(extended)} to it is arssn-bench's."
        )
    for solver, group in grouped((curve for curve in curves if curve.origin == "ours"), lambda c: c.solver).items():
        subject = solver if all(solver in curve.label for curve in group) else f"{labels(group)} ({solver})"
        found.append(f"{subject} is a method of arssn-bench, not of Ye and Zhang's paper.")
    return found


def budget_notes(instances: Sequence[Instance]) -> list[str]:
    if any(map(budgets_differ, instances)):
        return ["Budgets differ: a curve that ends above the target was stopped there."]
    stopped = [run for one in instances for curve in one.curves for run in curve.runs if run.status == "budget"]
    limits = listed((_limit_met(run)[0] for run in stopped), "or")
    return [f"A curve that ends above the target was stopped at its panel's limit on {limits}."] if stopped else []


def budgets_differ(instance: Instance) -> bool:
    """Return whether one run was stopped sooner than another. The budget of a run that arrived does not count."""
    return len({_limit_met(run) for curve in instance.curves for run in curve.runs if run.status == "budget"}) > 1


def _limit_met(run: Run) -> tuple[str, float | None]:
    if run.budget_iterations and (run.iterations or 0) >= run.budget_iterations:
        return "iterations", run.budget_iterations
    if run.budget_passes and (run.passes or 0) >= run.budget_passes:
        return "passes", run.budget_passes
    return "seconds", run.budget_seconds or run.seconds


def mixes_hardware(curves: Iterable[Curve]) -> bool:
    """Return whether the runs differ in processor or thread count. Like nodes of one cluster count as the same."""
    runs = [run for curve in curves for run in curve.finished]
    return (
        len(_stated(run.cpu for run in runs) or _stated(run.host for run in runs)) > 1
        or len(_stated(run.threads for run in runs)) > 1
    )


def _stated(values: Iterable[str | int | None]) -> list[str | int]:
    return sorted({value for value in values if value})


def optimum_notes(instances: Sequence[Instance]) -> list[str]:
    """Return a note for each instance whose runs disagree on F*.

    Runs from elsewhere may have measured their error against another F*, or minimized another F.
    """
    found = []
    for instance in instances:
        optima = [run.f_star for curve in instance.curves for run in curve.finished if run.f_star is not None]
        if optima and (gap := max(optima) - min(optima)) > max(instance.tolerance(), 1e-12 * abs(optima[0])):
            found.append(f"At {place_among(instance, instances)} the runs disagree on F* by {gap:.2g}.")
    return found


def passes_notes(curves: Sequence[Curve]) -> list[str]:
    """Return notes that name the solvers whose passes miss some work, and those whose passes are their own account."""
    found = []
    if named := _solvers(curve for curve in curves if curve.is_undercounted("passes")):
        found.append(f"Passes are only a lower bound for {named}: work on problem.data was not declared.")
    if named := _solvers(curve for curve in curves if any(run.passes_declared for run in curve.runs)):
        found.append(f"The passes of {named} were declared by its own code, and not counted by arssn-bench.")
    if named := _solvers(curve for curve in curves if curve.finished and _may_factor(curve)):
        found.append(
            "Forming and factoring a Gram matrix or a sketch is work that passes don't count, so they may flatter "
            f"{named}."
        )
    return found


def _solvers(curves: Iterable[Curve]) -> str:
    return listed(curve.unswept_label for curve in curves)


def _may_factor(curve: Curve) -> bool:
    """Return whether the solver may form a Gram matrix or a sketch. A summary does not say what `auto` chose."""
    settings = curve.parameters | curve.configured
    if settings.get("subsolver") == "cg":
        return settings.get("sketch") not in _SAMPLING
    return "subsolver" in settings or curve.solver in _FACTORING


def measure_notes(curves: Sequence[Curve], measure: str) -> list[str]:
    """List the reasons to doubt a comparison by `measure`."""
    if measure == "seconds":
        return timing_notes(curves)
    return iteration_notes(curves) if measure == "iteration" else passes_notes(curves)


def iteration_notes(curves: Sequence[Curve]) -> list[str]:
    """Return notes on what an iteration is for each solver, since it is not the same work for all."""
    found = []
    # Older folders do not say whether a user's solver worked outside our kernels, where passes are not counted.
    known = (c for c in curves if not c.is_undercounted("passes") and (c.origin != "user" or c.runs[0].passes_counted))
    counting = grouped(known, lambda curve: curve.label)
    costs = {label: _passes_in_an_iteration(group) for label, group in counting.items()}
    by_cost = grouped(filter(costs.get, costs), lambda label: f"{costs[label]:.{1 if costs[label] < 10 else 2}g}")
    if len(by_cost) > 1:
        named = "; ".join(f"{float(cost):g} for {', '.join(group)}" for cost, group in by_cost.items())
        found.append(f"Passes over the data in an iteration, roughly: {named}.")
    if outside := labels(curve for curve in curves if curve.origin == "outside"):
        found.append(f"Iterations are the library's own count for {outside}.")
    return found


def _passes_in_an_iteration(curves: Iterable[Curve]) -> float:
    """Return the median number of passes in an iteration of these curves, or 0 if passes were not counted."""
    costs = [run.passes / run.iterations for curve in curves for run in curve.finished if run.passes and run.iterations]
    return statistics.median(costs or [0.0])


def labels(curves: Iterable[Curve]) -> str:
    return ", ".join(dict.fromkeys(curve.label for curve in curves))


def seeds_text(curves: Iterable[Curve]) -> str:
    counts = sorted({len(curve.finished) for curve in curves} - {0}) or [0]
    if len(counts) > 1:
        return f"{counts[0]} to {counts[-1]} seeds"
    return counted(counts[0], "seed")


def median_note(curves: Sequence[Curve]) -> str:
    return f"Medians over {seeds_text(curves)}." if any(len(curve.runs) > 1 for curve in curves) else "One seed."


def spread_note(curves: Sequence[Curve]) -> str:
    """Return the sentences that say what the cells of a table of costs hold."""
    several = [curve for curve in curves if len(curve.runs) > 1 and curve.finished]
    found = [median_note(curves), *confidence_notes(curves)]
    if not all(curve.has_confidence_interval for curve in several):
        subject = "Other parentheses" if found[1:] else "Parentheses"
        found.append(f"{subject} hold the range, or how many seeds reached the target.")
    elif any(curve.count("converged") < len(curve.runs) for curve in several):
        found.append("Where only some seeds reached the target, the cell says how many.")
    return " ".join(found)


def confidence_notes(curves: Iterable[Curve]) -> list[str]:
    """Return a note that explains the confidence intervals in a table's cells, if the curves have any."""
    if not (having := [curve for curve in curves if curve.has_confidence_interval]):
        return []
    open_end = " It ends at ∞ if its upper end falls on a run that did not reach the target."
    some_short = any(run.status != "converged" for curve in having for run in curve.finished)
    return ["CI is a 95% confidence interval for the median, from order statistics." + open_end * some_short]


def scatter_notes(curves: Sequence[Curve], centres: str, surrounds: str, *, pointwise: bool = False) -> list[str]:
    """Return a note on what a figure draws for several seeds, if it has any.

    `centres` and `surrounds` name the marks, such as "Lines" and "bands".
    """
    kinds = {curve.has_confidence_interval for curve in curves if len(curve.finished) > 1}
    if True not in kinds:
        return [f"{centres} are medians and {surrounds} are ranges over {seeds_text(curves)}."] if kinds else []
    intervals = "pointwise " * pointwise + "95% confidence intervals for the median"
    ranges = f", or ranges where a curve has fewer than {FEWEST_SEEDS} seeds" * (False in kinds)
    return [f"{centres} are medians over {seeds_text(curves)}, and {surrounds} are {intervals}{ranges}."]


def mishap_note(heading: str, status: str, instances: Sequence[Instance]) -> list[str]:
    """Return a list of one sentence that names the curves with runs of this status, or an empty list."""
    cases = [(instance, curve) for instance in instances for curve in instance.curves if curve.count(status)]
    if not cases:
        return []
    named = []
    for name, group in grouped(cases, lambda case: case[1].name).items():
        places = [
            f"at {' and '.join(place_among(instance, instances) for instance, _ in alike)}"
            + (f" ({count} of {runs} seeds)" if runs > 1 else "")
            for (count, runs), alike in grouped(group, lambda case: (case[1].count(status), len(case[1].runs))).items()
        ]
        named.append(f"{name} {' and '.join(places)}")
    if len(named) > _MOST_NAMED:
        named[_MOST_NAMED - 1 :] = [f"and {len(named) - _MOST_NAMED + 1} more"]
    return [f"{heading}: {'; '.join(named)}."]

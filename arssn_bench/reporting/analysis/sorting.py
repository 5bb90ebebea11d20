"""Sorts runs into instances and curves, and gives each curve a label of its own."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from arssn_bench.reporting.analysis.curves import Curve, Dataset, Instance, Objective
from arssn_bench.reporting.analysis.grouping import grouped
from arssn_bench.reporting.analysis.wording import assignments
from arssn_bench.results.reading import Results, Run, runs_of
from arssn_bench.results.row import Parameters, parameters_text

# The order of legends and tables. Solvers of one origin come as the summary lists them.
_ORIGINS = ("paper", "baseline", "rival", "ours", "outside", "user")

# Only for rows written by hand, which state no origin.
_UNSTATED_ORIGINS = {"arssn": "paper", "rssn": "paper", "agd": "baseline", "svrg": "baseline", "arssn-auto": "ours"}

Value = TypeVar("Value")


def instances(results: Results) -> list[Instance]:
    """Every run in its place: by objective and data set, with λ falling."""
    runs = _with_one_label_for_scaled_alpha(runs_of(results))
    origins = _origins(runs)
    found = []
    for dataset, its_runs in _datasets(runs):
        # Twelve digits, so that 0.1/n written out by a spreadsheet is still 0.1/n.
        by_function = grouped(its_runs, lambda run: (run.problem, run.intercept, f"{run.lam:.11e}"))
        found += [_instance(dataset, group, origins) for group in by_function.values()]
    return sorted(found, key=lambda one: (one.objective, one.dataset.title, -one.regularization))


def _first(values: Iterable[Value]) -> Value | None:
    return next(filter(None, values), None)


def _with_one_label_for_scaled_alpha(runs: Sequence[Run]) -> list[Run]:
    """A config that runs both forms of α names the default, which another config leaves unsaid."""
    labels = {(run.solver, run.label) for run in runs}
    return [
        replace(run, label=plain) if (run.solver, plain := run.label.removesuffix(" scaled α")) in labels else run
        for run in runs
    ]


def _origins(runs: Sequence[Run]) -> dict[str, str]:
    """Each solver's origin, in the order of legends."""
    origins = {
        solver: _first(run.origin for run in group) or _UNSTATED_ORIGINS.get(solver, "user")
        for solver, group in grouped(runs, lambda run: run.solver).items()
    }
    return dict(sorted(origins.items(), key=lambda item: (*_ORIGINS, item[1]).index(item[1])))


def _datasets(runs: Sequence[Run]) -> Iterable[tuple[Dataset, list[Run]]]:
    for name, named in grouped(runs, lambda run: run.dataset).items():
        versions: dict[str, list[Run]] = {}
        for in_folder in grouped(named, lambda run: run.folder).values():
            # A row added by hand has no hash. It joins the data of that name, if there is no doubt which.
            hashes = {run.data_hash for run in in_folder} - {""} or {run.data_hash for run in named} - {""}
            implied = hashes.pop() if len(hashes) == 1 else ""
            for run in in_folder:
                versions.setdefault(run.data_hash or implied, []).append(run)
        for data_hash, group in versions.items():
            stand_in = name.endswith("-standin") or any(run.data_kind == "stand-in" for run in group)
            paper_data = not stand_in and {run.paper_data for run in group} - {None} == {True}
            version = (data_hash[:8] or "no hash") if len(versions) > 1 else ""
            rows, features = _first(run.rows for run in group), _first(run.features for run in group)
            stands_for = tuple((_first(run.stands_for for run in group) or "").split())
            yield Dataset(name, version, data_hash, rows, features, stand_in, paper_data, stands_for), group


def _instance(dataset: Dataset, runs: Sequence[Run], origins: Mapping[str, str]) -> Instance:
    floors = [run.floor for run in runs if run.floor is not None]
    # With no stated floor, assume that F − F* came from a subtraction.
    floor = (
        max(floors) if floors else sys.float_info.epsilon * next((abs(run.f_star) for run in runs if run.f_star), 1.0)
    )
    floor = max(floor, 1e-300)
    size_texts = {
        size: _first(run.sample_size_text for run in group) or str(size)
        for size, group in grouped(runs, lambda run: run.sample_size).items()
        if size is not None
    }
    curves = []
    for seeds in _seed_groups(runs):
        first, origin = seeds[0], origins[seeds[0].solver]
        # Stored labels may say "(ours)", which misleads in anyone else's paper. A note says whose method it is.
        label = first.label.replace(" (ours)", "") if origin == "ours" else first.label
        size_text = "" if first.sample_size is None else size_texts[first.sample_size]
        curves.append(Curve(seeds, label, origin, list(origins).index(first.solver), size_text, floor))
    first_seen = list(grouped(curves, lambda curve: curve.label))
    curves.sort(key=lambda curve: (curve.rank, first_seen.index(curve.label), curve.sample_size or 0))
    objective, lam = Objective(runs[0].problem, runs[0].intercept), runs[0].lam
    lambda_text = _first(run.lambda_text for run in runs) or f"{lam:.6g}"
    return Instance(dataset, objective, lam, lambda_text, floor, told_apart(curves))


def _alike_but_for_seeds(runs: Sequence[Run]) -> Iterable[list[Run]]:
    """The seeds of an adaptive plan may have had different budgets. Only a seed that was run twice tells of a rerun."""
    by_settings = grouped(runs, lambda r: (r.solver, r.label, r.sample_size, parameters_text(r.configured), r.target))
    for alike in by_settings.values():
        if len({run.seed for run in alike}) == len(alike):
            yield alike
        else:
            yield from grouped(alike, lambda r: (r.budget_seconds, r.budget_iterations, r.budget_passes)).values()


def _seed_groups(runs: Sequence[Run]) -> Iterable[list[Run]]:
    for alike in _alike_but_for_seeds(runs):
        # Two folders may have tuned to different values. A failed run may not know its own.
        by_tuning = grouped((run for run in alike if run.status != "failed"), lambda run: parameters_text(run.tuned))
        for run in alike:
            if run.status == "failed":
                own = parameters_text(run.tuned)
                by_tuning.setdefault(own if own in by_tuning else next(iter(by_tuning), own), []).append(run)
        yield from by_tuning.values()


def told_apart(curves: Sequence[Curve]) -> list[Curve]:
    """Where two solvers share a label, or two curves a name, add to each label what sets it apart."""
    shared = {
        one.label for one in curves for other in curves if one.label == other.label and one.solver != other.solver
    }
    curves = [replace(c, label=f"{c.label} [solver={c.solver}]") if c.label in shared else c for c in curves]
    renamed = {}
    for twins in grouped(curves, lambda curve: (curve.label, curve.sample_size)).values():
        if len(twins) == 1:
            continue
        for facts in ([_stated(curve) for curve in twins], [curve.tuned for curve in twins]):
            keys = [
                key for key in dict.fromkeys(k for f in facts for k in f) if len({str(f.get(key)) for f in facts}) > 1
            ]
            details = [assignments({key: fact[key] for key in keys if fact.get(key) is not None}) for fact in facts]
            if len(set(details)) == len(twins):
                break
        else:
            details = [f"variant {number}" for number in range(1, len(twins) + 1)]
        for curve, detail in zip(twins, details, strict=True):
            renamed[curve] = replace(curve, label=f"{curve.label} [{detail}]" if detail else curve.label)
    return [renamed.get(curve, curve) for curve in curves]


def _stated(curve: Curve) -> Parameters:
    run = curve.runs[0]
    budget = {"seconds": run.budget_seconds, "iterations": run.budget_iterations or None, "passes": run.budget_passes}
    return curve.configured | {"target": run.target} | budget

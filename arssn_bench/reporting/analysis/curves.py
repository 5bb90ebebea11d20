"""Sorts runs into instances, each one function to minimize, and its curves, each one solver over its seeds."""

import math
import re
import sys
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from arssn_bench.reporting.analysis.confidence import FEWEST_SEEDS
from arssn_bench.reporting.analysis.wording import assignments, is_number, value_text
from arssn_bench.results.reading import Results, Run, runs_of
from arssn_bench.results.row import Parameters, parameters_text, strengths_text

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """Group the items by their keys, with both the keys and the items in the order first met."""
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


DEFAULT_TOLERANCE = 1e-10


@dataclass(frozen=True)
class StoredDataset:
    """One matrix with its labels. `version` is set only where several go by the same name."""

    name: str
    version: str
    data_hash: str
    rows: int | None
    features: int | None
    stand_in: bool
    paper_data: bool
    stands_for: tuple[str, ...] = ()  # as its config states

    @property
    def title(self) -> str:
        return f"{self.name} [{self.version}]" if self.version else self.name

    @property
    def shape(self) -> str:
        return f"{self.rows:,} × {self.features:,}" if self.rows and self.features else ""


@dataclass(frozen=True, order=True)
class StoredObjective:
    """F without its data and its λ. An intercept or an L1 term makes it another function, with another optimum."""

    problem: str
    intercept: bool
    has_l1: bool = False

    @property
    def name(self) -> str:
        return self.problem + "+l1" * self.has_l1 + "+intercept" * self.intercept


@dataclass(frozen=True, eq=False)
class Curve:
    """One solver with one set of parameters on one problem. Its runs differ in nothing but their seed."""

    runs: Sequence[Run]
    label: str
    origin: str
    rank: int  # its place in legends and tables
    size_text: str
    floor: float
    colour: str | None = None  # where the user chose one

    @property
    def solver(self) -> str:
        return self.runs[0].solver

    @property
    def sample_size(self) -> int | None:
        return self.runs[0].sample_size

    @property
    def is_authors(self) -> bool:
        return self.runs[0].is_authors

    @property
    def name(self) -> str:
        return f"{self.label}, |S| = {self.size_text}" if self.size_text else self.label

    @property
    def unswept_label(self) -> str:
        """The label without the swept values, which all the curves of one sweep share."""
        keys = "|".join(map(re.escape, self.swept))
        return re.sub(rf" \((?:{keys})=.*?\)(?=$| \[)", "", self.label)

    @property
    def target(self) -> float | None:
        return self.runs[0].target or None

    @property
    def finished(self) -> list[Run]:
        """List the runs that did not fail, which includes those that diverged."""
        return [run for run in self.runs if run.status != "failed"]

    @property
    def has_confidence_interval(self) -> bool:
        """Whether enough seeds finished to give a 95% interval for their median. Otherwise their range is shown."""
        return len(self.finished) >= FEWEST_SEEDS

    @property
    def configured(self) -> Parameters:
        return self.runs[0].configured

    @property
    def swept(self) -> Parameters:
        return self._best_informed.swept

    @property
    def tuned(self) -> Parameters:
        return self._best_informed.tuned

    @property
    def given_up(self) -> Parameters:
        """Return the values, by tuned parameter, that were given up because another seed diverged or was slow."""
        return max((run.given_up for run in self.runs), key=lambda given_up: len(parameters_text(given_up)))

    @property
    def parameters(self) -> Parameters:
        return self._best_informed.parameters

    @property
    def _best_informed(self) -> Run:
        return (self.finished or self.runs)[0]

    def is_undercounted(self, measure: str) -> bool:
        """Return whether `measure` misses some work, as passes do where a solver reads `problem.data` itself."""
        return measure == "passes" and any(run.passes_counted is False for run in self.runs)

    def records(self, measure: str) -> bool:
        """Return whether every trace has `measure`. The authors' curves have only seconds, or only iterations."""
        return all(run.trace[measure].notna().iloc[-1] for run in self.finished)

    def count(self, status: str) -> int:
        return sum(run.status == status for run in self.runs)


@dataclass(frozen=True, eq=False)
class Instance:
    """One function to minimize, which is a data set, an objective and a penalty, with every curve on it."""

    dataset: StoredDataset
    objective: StoredObjective
    regularization: float
    lambda_text: str
    floor: float
    curves: Sequence[Curve]
    fixed_tolerance: float | None = None  # the error to give costs to, in place of the runs' own target
    l1: float = 0.0
    l1_text: str = ""

    @property
    def strengths_text(self) -> str:
        return strengths_text(self.lambda_text, self.l1_text)

    def tolerance(self, curves: Iterable[Curve] | None = None) -> float:
        """Return the tightest suboptimality that all of `curves` were asked for, and that can be measured."""
        if self.fixed_tolerance:
            return self.fixed_tolerance
        curves = list(self.curves if curves is None else curves)
        targets = [curve.target for curve in curves if curve.target]
        # Rows that state no target: every run that calls itself converged got this far.
        reached = [run.suboptimality or 0.0 for c in curves for run in c.runs if run.status == "converged"]
        return max(self.floor, *(targets or reached or [DEFAULT_TOLERANCE]))

    def keeping(self, wanted: Callable[[Curve], object]) -> "Instance":
        return replace(self, curves=[curve for curve in self.curves if wanted(curve)])

    def timed_to(self, error: float) -> "Instance":
        """Return the same runs, with their costs to be read at that error."""
        return replace(self, fixed_tolerance=error)

    def halfway(self) -> "Instance":
        """Return the same runs, to be timed to half of the tolerance's digits."""
        return self.timed_to(max(self.tolerance(), 10.0 ** math.ceil(round(math.log10(self.tolerance()), 6) / 2)))


def curves_of(instances: Iterable[Instance]) -> list[Curve]:
    return sorted((curve for instance in instances for curve in instance.curves), key=lambda curve: curve.rank)


def swept_value(curve: Curve, parameter: str) -> float | str:
    value = curve.swept[parameter]
    return float(value) if is_number(value) else value_text(value)


def place_among(instance: Instance, instances: Sequence[Instance]) -> str:
    """Name an instance by its penalty, after its data set and its objective where the others differ in those."""
    parts = [f"λ = {instance.strengths_text}"]
    if any(other.objective != instance.objective for other in instances):
        parts.insert(0, instance.objective.name)
    if any(other.dataset != instance.dataset for other in instances):
        parts.insert(0, instance.dataset.title)
    return ", ".join(parts)


# The order of legends and tables. Solvers of one origin come as the summary lists them.
_ORIGINS = ("paper", "baseline", "rival", "ours", "outside", "user")

# Only for rows written by hand, which state no origin.
_UNSTATED_ORIGINS = {"arssn": "paper", "rssn": "paper", "agd": "baseline", "svrg": "baseline", "arssn-auto": "ours"}

Value = TypeVar("Value")


def instances(results: Results) -> list[Instance]:
    """Sort the runs into instances, ordered by objective and data set, and then with the penalty falling."""
    runs = _with_one_label_for_scaled_alpha(runs_of(results))
    origins = _origins(runs)
    found = []
    for dataset, its_runs in _datasets(runs):
        # Twelve digits, so that 0.1/n written out by a spreadsheet is still 0.1/n.
        by_function = grouped(its_runs, lambda run: (run.problem, run.intercept, f"{run.lam:.11e} {run.l1:.9e}"))
        found += [_instance(dataset, group, origins) for group in by_function.values()]
    return sorted(found, key=lambda one: (one.objective, one.dataset.title, -one.regularization, -one.l1))


def _first(values: Iterable[Value]) -> Value | None:
    return next(filter(None, values), None)


def _with_one_label_for_scaled_alpha(runs: Sequence[Run]) -> list[Run]:
    """Drop " scaled α" from a label where the same solver also ran under the shorter one.

    One config may name the scaled α, which another leaves unsaid. A label that a fixed α has is not taken.
    """
    fixed = {(run.solver, run.label) for run in runs if run.configured.get("alpha") is not None}
    labels = {(run.solver, run.label) for run in runs} - fixed
    return [
        replace(run, label=plain) if (run.solver, plain := run.label.removesuffix(" scaled α")) in labels else run
        for run in runs
    ]


def _origins(runs: Sequence[Run]) -> dict[str, str]:
    """Return each solver's origin, with the solvers in the order of legends."""
    origins = {
        solver: _first(run.origin for run in group) or _UNSTATED_ORIGINS.get(solver, "user")
        for solver, group in grouped(runs, lambda run: run.solver).items()
    }
    return dict(sorted(origins.items(), key=lambda item: (*_ORIGINS, item[1]).index(item[1])))


def _datasets(runs: Sequence[Run]) -> Iterable[tuple[StoredDataset, list[Run]]]:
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
            yield StoredDataset(name, version, data_hash, rows, features, stand_in, paper_data, stands_for), group


def _instance(dataset: StoredDataset, runs: Sequence[Run], origins: Mapping[str, str]) -> Instance:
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
    lam, l1 = runs[0].lam, runs[0].l1
    objective = StoredObjective(runs[0].problem, runs[0].intercept, bool(l1))
    lambda_text = _first(run.lambda_text for run in runs) or f"{lam:.6g}"
    l1_text = (_first(run.l1_text for run in runs) or f"{l1:.6g}") if l1 else ""
    return Instance(dataset, objective, lam, lambda_text, floor, told_apart(curves), l1=l1, l1_text=l1_text)


def _alike_but_for_seeds(runs: Sequence[Run]) -> Iterable[list[Run]]:
    """Yield groups of runs that differ only in their seeds.

    The seeds of an adaptive plan may have had different budgets. So runs are parted by budget only if a seed was run
    twice, which tells of a rerun.
    """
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

"""This module reads the entries under `solvers:`. One with lists of values becomes a variant for each combination."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from arssn_bench.errors import InputError, suggestion
from arssn_bench.experiment.config.document import Document, Place, validated, words_of
from arssn_bench.experiment.config.settings import Name, SampleSizes, Section, Settings, Several, as_list
from arssn_bench.solvers.interface import Solver
from arssn_bench.solvers.registry import Method, find_method, solver_name
from arssn_bench.user_code import describe_failure, plain_name

MOST_RUNS = 10_000
_TRIAL_SAMPLE_SIZE = 1000  # stands for |S| until the data's rows are known


@dataclass(frozen=True)
class SolverVariant:
    """This is a method with the parameters that the config gives it. `swept` has those that were given as lists."""

    method: Method
    label: str
    configured: dict[str, Any]
    swept: dict[str, Any]
    sample_sizes: tuple[str, ...]  # empty for a method that takes none
    datasets: tuple[str, ...]
    place: Place

    def solver(self, sample_size: int | None) -> Solver:
        size = {} if sample_size is None else {"sample_size": sample_size}
        return self.method.solver_class(**self.configured, **size)

    def answers_to(self, text: str) -> bool:
        names = self.method.name, self.method.name.rpartition(":")[2], self.label
        return solver_name(text) in map(solver_name, names) or solver_name(Path(text).name) == solver_name(names[0])


class _SharedKeys(Section):
    name: Any
    label: Name | None = None
    sample_size: SampleSizes | None = None
    datasets: Several[str] | None = None


def read_variants(settings: Settings, datasets: list[str], document: Document, folder: Path) -> list[SolverVariant]:
    variants: list[SolverVariant] = []
    for index, entry in enumerate(settings.solvers):
        variants += _spread(entry, document.at("solvers", index), settings, datasets, folder)
        if len(variants) > MOST_RUNS:
            raise too_many_runs(document.at("solvers", index), len(variants))
    return _with_distinct_labels(variants, document)


def too_many_runs(document: Document, count: int) -> InputError:
    return document.error((), f"the grid has at least {count:,} runs, and the limit is {MOST_RUNS:,}. Split it")


def _spread(raw: Any, here: Document, settings: Settings, datasets: list[str], folder: Path) -> list[SolverVariant]:
    given = dict(raw) if isinstance(raw, dict) else {"name": raw}
    shared = {key: given.pop(key) for key in _SharedKeys.model_fields if key in given}
    if "name" not in shared:
        raise here.error((), "a solver needs a name, as in {name: arssn, gamma: 2}")
    entry = validated(_SharedKeys, shared, here)
    with here.blaming("name"):
        method = find_method(entry.name, folder)
    if entry.sample_size and not method.takes_sample_size:
        raise here.error(("sample_size",), f"{method.label} takes no sample_size")
    sizes = tuple(entry.sample_size or settings.sample_size) if method.takes_sample_size else ()
    with here.blaming("datasets"):
        chosen = tuple(match_dataset(text, datasets) for text in entry.datasets or datasets)

    grid = {key: as_list(value) for key, value in given.items() if value is not None}
    if empty := [key for key, values in grid.items() if not values]:
        raise here.error((empty[0],), f"{empty[0]}: give at least one value")
    if (count := math.prod(map(len, grid.values()))) > MOST_RUNS:
        raise too_many_runs(here, count)
    variants, trial_size = [], {"sample_size": _TRIAL_SAMPLE_SIZE} if sizes else {}
    for indices in itertools.product(*(range(len(values)) for values in grid.values())):
        picked = dict(zip(grid, indices, strict=True))
        values = {key: grid[key][index] for key, index in picked.items()} | trial_size
        solver = configured_solver(
            method, values, replace(here, picked=picked), other_keys=tuple(_SharedKeys.model_fields)
        )
        configured = solver.model_dump(mode="json", include=set(grid))
        swept = {key: configured[key] for key in grid if len(grid[key]) > 1}
        label = _labelled(entry.label or method.label, swept)
        variants.append(SolverVariant(method, label, configured, swept, sizes, chosen, here.root))
    return variants


def configured_solver(
    method: Method, given: dict[str, Any], document: Document, other_keys: tuple[str, ...] = ()
) -> Solver:
    """Build a solver from the parameters that a user wrote, or raise an `InputError` that points to the fault.

    The solver's validators may be the user's own code, so any exception from them is reported in the same way.
    """
    values = dict(given)
    for key, field in method.solver_class.model_fields.items():
        if isinstance(value := values.get(key), str):  # so that Count_Sketch is read as count-sketch
            values[key] = {plain_name(word): word for word in words_of(field.annotation)}.get(plain_name(value), value)
    try:
        solver = validated(method.solver_class, values, document, other_keys)
    except InputError:
        raise
    except Exception as error:
        raise document.error((), f"{method.label} can't be set up: {describe_failure(error)}") from error
    for key, value in values.items():
        if isinstance(value, bool) and not isinstance(getattr(solver, key, value), bool):  # Pydantic takes true for 1
            raise document.error((key,), f"{key}: give a number, not {str(value).lower()}")
    return solver


def match_dataset(text: str, datasets: list[str]) -> str:
    matches = [name for name in datasets if name == text] or [
        name
        for name in datasets
        if solver_name(text) in (solver_name(name), solver_name(name).removesuffix("-standin"))
    ]
    if not matches:
        raise InputError(f"the config has no data set '{text}'. {suggestion(text, datasets)}")
    return matches[0]


def _labelled(label: str, parameters: dict[str, Any]) -> str:
    shown = (
        f"{key}={repr(value).removesuffix('.0') if isinstance(value, float) else value}"
        for key, value in parameters.items()
    )
    return f"{label} ({', '.join(shown)})" if parameters else label


def _with_distinct_labels(variants: list[SolverVariant], document: Document) -> list[SolverVariant]:
    """Return the variants, with their parameters added to any label that two would share on a data set.

    One label is then always one curve. Raises `InputError` if a variant is repeated, or if two labels still clash.
    """
    uses = Counter((one.label, name) for one in variants for name in one.datasets)
    distinct = [
        replace(one, label=_labelled(one.label, {k: v for k, v in one.configured.items() if k not in one.swept}))
        if any(uses[one.label, name] > 1 for name in one.datasets)
        else one
        for one in variants
    ]
    seen = set()
    for one in distinct:
        settings = one.method.name, one.method.fingerprint, repr(sorted(one.configured.items()))
        for where in itertools.product(one.datasets, set(one.sample_sizes or [""])):
            if (settings, where) in seen:
                raise document.error(one.place, f"{one.label} is repeated with the same parameters")
            if (one.label, where) in seen:
                raise document.error(one.place, f"two solvers have the label '{one.label}'")
            seen |= {(settings, where), (one.label, where)}
    return distinct

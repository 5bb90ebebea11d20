"""A validated config: every name resolved, and every fault reported with its line before any work starts."""

import itertools
import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from arssn_bench import datasets
from arssn_bench.datasets import DatasetSpec
from arssn_bench.errors import InputError, suggestion
from arssn_bench.experiment.config.document import Document, as_number, read_document, validated
from arssn_bench.experiment.config.paper_sizes import paper_sizes
from arssn_bench.experiment.config.quantities import TYPICAL_ROWS, l1_value, lambda_value
from arssn_bench.experiment.config.settings import CONFIG_VERSION, PAPER_SIZES, Settings, Stop, as_list, checked_name
from arssn_bench.experiment.config.shipped import find_config
from arssn_bench.experiment.config.solver_entries import MOST_RUNS, SolverVariant, read_variants, too_many_runs
from arssn_bench.problems.objective import Objective, find_objective
from arssn_bench.user_code import ClassFile

_MAY_BE_BLANK = ("description", "stop", "tuning")


@dataclass(frozen=True)
class Config:
    name: str
    folder: Path  # what its paths are relative to
    document: Document
    settings: Settings
    objectives: list[Objective]
    datasets: list[DatasetSpec]
    variants: list[SolverVariant]

    def sample_sizes(self, variant: SolverVariant, objective: Objective, dataset: str, lambda_text: str) -> list[str]:
        """List a solver's sizes in one panel, with the authors' own in place of `paper`."""
        sizes = list(variant.sample_sizes)
        if PAPER_SIZES in sizes:
            spec, place = next(one for one in self.datasets if one.name == dataset), sizes.index(PAPER_SIZES)
            try:
                sizes[place:place] = paper_sizes(objective.name, spec, lambda_text, variant.method.name)
            except ValueError as error:
                raise self.sample_size_error(variant, str(error)) from error
        return [size for size in sizes if size != PAPER_SIZES]

    def sample_size_error(self, variant: SolverVariant, cause: str) -> InputError:
        """Return an error that points at the solver's own `sample_size`, or at the config's if it has none."""
        own = (*variant.place, "sample_size")
        return self.document.error(own if own in self.document.lines else ("sample_size",), cause)

    def resolved(self) -> dict[str, Any]:
        """Return the config's keys and values with the defaults filled in, in a form that is itself a config."""
        problems = [objective.name for objective in self.objectives]
        left_out = {"problems", "datasets", "solvers", *([] if self.settings.l1 else ["l1"])}
        return self.settings.model_dump(by_alias=True, exclude=left_out) | {
            "tuning": self.settings.tuning.model_dump(exclude_none=True),
            "problem": problems if len(problems) > 1 else problems[0],
            "datasets": [self._resolved_dataset(spec) for spec in self.datasets],
            "solvers": [
                {"name": one.method.name, "label": one.label, **one.configured}
                | ({"sample_size": list(one.sample_sizes)} if one.sample_sizes else {})
                | ({"datasets": list(one.datasets)} if len(one.datasets) < len(self.datasets) else {})
                for one in self.variants
            ],
        }

    def with_code(self, objective: Objective, spec: DatasetSpec) -> tuple[dict[str, Any], dict[str, bytes]]:
        """Return the part of the config for one problem on one data set, and the user's code that it needs.

        The code is a dictionary of each file's content, under the path by which that part names it.
        """
        whole, code = self.resolved(), {}

        def kept(name: str, source: object) -> str:
            if not isinstance(source, ClassFile):
                return name
            code.update({f"{source.fingerprint}/{path}": text for path, text in source.as_tree().items()})
            return f"{source.fingerprint}/{source.place_of(source.path.name)}:{source.class_name}"

        solvers = [
            {key: value for key, value in entry.items() if key != "datasets"}
            | {"name": kept(variant.method.name, variant.method.source)}
            for entry, variant in zip(whole["solvers"], self.variants, strict=True)
            if spec.name in variant.datasets
        ]
        problem = kept(objective.name, objective.source)
        return whole | {"problem": problem, "datasets": [self._resolved_dataset(spec)], "solvers": solvers}, code

    def _resolved_dataset(self, spec: DatasetSpec) -> dict[str, Any]:
        values = spec.model_dump(mode="json", exclude_defaults=True)
        for key, path in (("path", spec.path), ("test", spec.test)):
            if isinstance(path, Path) and path.is_relative_to(self.folder):
                values[key] = path.relative_to(self.folder).as_posix()
        return values


def load_config(
    source: str | os.PathLike[str] | Mapping[str, Any],
    *,
    name: str = "config",
    stand_in: bool = False,
    seconds: float | None = None,
    passes: float | None = None,
) -> Config:
    """Read and validate a config.

    `source` is a file, a shipped config's name, or the config's keys and values, which then go by `name`.
    """
    if isinstance(source, Mapping):
        folder, document = Path.cwd(), Document(name, dict(source))
    else:
        path = find_config(source)
        name, folder, document = path.stem.strip(".") or name, path.absolute().parent, read_document(path)
    settings = _settings(document)
    # A limit on passes takes the place of the config's clock, so that the runs repeat.
    for flag, limits in (("passes", {"passes": passes, "seconds": None}), ("seconds", {"seconds": seconds})):
        if limits[flag] is not None:
            stop = validated(Stop, settings.stop.model_dump() | limits, Document(f"--{flag}"))
            settings = settings.model_copy(update={"stop": stop, "plan": "flat"})
    objectives = _objectives(settings, document, folder)
    specs: dict[str, DatasetSpec] = {}
    for index, entry in enumerate(settings.datasets):
        here = document.at("datasets", index)
        spec = _dataset(entry, here, folder)
        spec = datasets.stand_in_for(spec) if stand_in else spec
        if spec.name in specs:
            raise here.error((), f"two data sets are named '{spec.name}'. Give each its own `name`")
        specs[spec.name] = spec
    variants = read_variants(settings, list(specs), document, folder)
    cells = sum(len(one.datasets) * max(1, len(one.sample_sizes)) for one in variants)
    if (runs := cells * len(objectives) * len(settings.penalties) * len(settings.seeds)) > MOST_RUNS:
        raise too_many_runs(document, runs)
    config = Config(name, folder, document, settings, objectives, list(specs.values()), variants)
    for variant in variants:
        for panel in itertools.product(objectives, variant.datasets, settings.lambdas):
            config.sample_sizes(variant, *panel)  # which refuses `paper` where the authors have no such panel
    return config


def dataset_entry(name_or_file: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entry that a config would have for a data set that was named outside one, with those options."""
    given = {key: value for key, value in options.items() if as_list(value)}
    return datasets.spec_for(name_or_file).model_dump(exclude_defaults=True) | given


def _settings(document: Document) -> Settings:
    if not isinstance(document.values, dict):
        found = "is empty" if document.values is None else "is not a list of `key: value` lines"
        raise document.error((), f"the config {found}. It needs `problem`, `datasets` and `lambda`")
    version = as_number(document.values.get("format_version"))
    if isinstance(version, int) and version > CONFIG_VERSION:
        raise document.error(("format_version",), f"format {version} needs a newer arssn-bench")
    given = {key: value for key, value in document.values.items() if value is not None or key not in _MAY_BE_BLANK}
    return validated(Settings, given, document)


def _objectives(settings: Settings, document: Document, folder: Path) -> list[Objective]:
    found: dict[str, Objective] = {}
    for index, wanted in enumerate(settings.problems):
        with document.blaming("problem", index):
            objective = find_objective(wanted, folder, intercept=settings.intercept)
            if found.setdefault(objective.name, objective).identity != objective.identity:
                raise InputError(f"two losses are named {objective.name}. Rename one")
        for lambda_text, l1_text in settings.penalties:
            lam, l1 = lambda_value(lambda_text, TYPICAL_ROWS), l1_value(l1_text, TYPICAL_ROWS, None)
            if fault := objective.penalty_fault(lam, l1):
                place = ("l1",) if lam else ("lambda", settings.lambdas.index(lambda_text))
                raise document.error(place, f"{place[0]}: {fault}")
    return list(found.values())


def _dataset(entry: Any, here: Document, folder: Path) -> DatasetSpec:
    if entry is None or isinstance(entry, list):
        raise here.error((), "a data set is a name, a path, or keys such as {name: mine, path: my.svm}")
    values = dict(entry) if isinstance(entry, dict) else _bare_dataset(str(entry), folder)
    if isinstance(values.get("path"), str | os.PathLike):
        values["path"] = folder / os.path.expanduser(values["path"])  # noqa: PTH111  Path's raises on ~nobody
        values.setdefault("name", values["path"].name)
    elif "source" in values:
        values.setdefault("name", values["source"])
    spec = validated(DatasetSpec, values, here)
    with here.blaming("name"):
        checked_name(spec.name)
    if isinstance(spec.test, Path):
        spec = spec.model_copy(update={"test": folder / spec.test})
    if spec.path:
        return spec
    key = "source" if spec.source else "name"
    wanted = spec.source or spec.name
    registered = datasets.registered_name(wanted)
    if registered is None:
        hint = suggestion(wanted, datasets.names())
        raise here.error((key,), f"unknown data set '{wanted}'. {hint} For a file of your own, give its path.")
    if spec.source and datasets.registered_name(spec.name) not in (None, registered):
        raise here.error(("name",), f"'{spec.name}' is the name of another data set than {registered}")
    with here.blaming("test"):
        datasets.entry_for(spec)
    return spec.model_copy(update={key: registered})


def _bare_dataset(text: str, folder: Path) -> dict[str, Any]:
    is_file = os.path.isfile(folder / text)  # noqa: PTH113
    if not datasets.registered_name(text):
        return {"path": text} if is_file or any(mark in text for mark in "./\\~") else {"name": text}
    if is_file:  # a config means the same wherever it is copied to
        logging.getLogger("arssn_bench").warning(
            "%s is the named set, not the file %s. For the file, write ./%s in the config.", text, folder / text, text
        )
    return {"name": text}


def select_variants(config: Config, wanted: list[str]) -> list[SolverVariant]:
    for text in wanted:
        if not any(one.answers_to(text) for one in config.variants):
            names = {one.method.name for one in config.variants}
            raise InputError(f"the config has no solver '{text}'. {suggestion(text, names)}")
    return [one for one in config.variants if not wanted or any(map(one.answers_to, wanted))]

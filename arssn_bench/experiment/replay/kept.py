"""Reads what a results folder keeps for replay: its runs, their configs and their code. None of that code runs here."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

from arssn_bench import datasets
from arssn_bench.datasets import Dataset, DatasetSpec, LabelKind, Progress
from arssn_bench.datasets.cache import file_sha256
from arssn_bench.errors import BenchError, InputError, suggestion
from arssn_bench.experiment.config.document import Document, read_document, validated
from arssn_bench.experiment.config.settings import as_list
from arssn_bench.results import layout
from arssn_bench.results.reading import Run, read_results, runs_of
from arssn_bench.solvers.registry import registered_solvers, solver_name
from arssn_bench.user_code import ClassFile, describe_failure
from arssn_bench.user_code.finding import normal_path

Code = str | ClassFile[Any]  # the name of something that is installed, or a user's files


@dataclass
class KeptRace:
    """The stored runs of one problem on one data set, with all that is needed to repeat them."""

    runs: list[Run] = field(default_factory=list)
    refused: list[tuple[Run, str]] = field(default_factory=list)  # runs that can't be repeated, each with the cause
    loss: Code = ""
    solvers: dict[str, Code] = field(default_factory=dict)  # by the id of each run
    data_entry: dict[str, Any] = field(default_factory=dict)
    file_hashes: dict[str, str] = field(default_factory=dict)  # by file name

    @property
    def foreign_code(self) -> list[str]:
        """List all the code, other than that of arssn-bench and its libraries, that repeating these runs will load."""
        needed = [self.loss, *self.solvers.values()] if self.runs else []
        files = [str(path) for code in needed if isinstance(code, ClassFile) for path in code.files]
        installed = registered_solvers()
        points = (installed.get(solver_name(code)) for code in needed if isinstance(code, str))
        return list(dict.fromkeys([*files, *(f"the installed solver {point.value}" for point in points if point)]))

    def load_data(self, labels: LabelKind, progress: Progress) -> Dataset:
        run = self.runs[0]
        spec = validated(DatasetSpec, self.data_entry, Document(str(run.folder)))
        files = {key: path for key, path in (("path", spec.path), ("test", spec.test)) if isinstance(path, Path)}
        found = {key: _find_file(path, self.file_hashes.get(path.name), run.folder) for key, path in files.items()}
        dataset = datasets.load(spec.model_copy(update=found), labels=labels, progress=progress)
        if dataset.data_hash != run.data_hash:
            raise BenchError(f"{run.dataset} now reads as another matrix than the one that was run")
        return dataset


def kept_races(folder: Path, only_datasets: Sequence[str] = (), only_solvers: Sequence[str] = ()) -> list[KeptRace]:
    results = read_results(folder)
    runs = [run for run in runs_of(results) if run.run_id and run.trace_file]
    if not runs:
        raise InputError(f"{folder} holds no finished run of arssn-bench")
    runs = _picked(runs, "data set", only_datasets, lambda run: [run.dataset])
    runs = _picked(runs, "solver", only_solvers, lambda run: [run.solver, run.solver.rpartition(":")[2], run.label])
    races = []
    for group in (list(group) for _, group in groupby(runs, lambda run: (run.problem, run.dataset))):
        try:
            races.append(_kept_race(group, results.manifests.get(folder, {})))
        except Exception as error:
            races.append(KeptRace(refused=[(run, cause_of(error)) for run in group]))
    return races


def cause_of(error: BaseException) -> str:
    return str(error) if isinstance(error, BenchError) else describe_failure(error)


def _picked(runs: list[Run], kind: str, wanted: Sequence[str], names_of: Callable[[Run], list[str]]) -> list[Run]:
    """Return the runs that have one of the wanted names, or all of them if none is wanted."""
    known = {solver_name(name) for run in runs for name in names_of(run)}
    for name in wanted:
        if solver_name(name) not in known:
            raise InputError(f"no run has the {kind} '{name}'. {suggestion(name, known)}")
    chosen = set(map(solver_name, wanted)) or known
    return [run for run in runs if chosen & set(map(solver_name, names_of(run)))]


def _kept_race(runs: list[Run], manifest: dict[str, Any]) -> KeptRace:
    first = runs[0]
    path = first.folder / layout.replay_config(first.problem, first.dataset)
    # A folder of an earlier release has only its latest config, and no code.
    config = read_document(path).values if path.exists() else manifest.get("config", {}) | {"problem": first.problem}
    entries = (entry for entry in as_list(config.get("datasets")) if entry["name"] == first.dataset)
    race = KeptRace(
        loss=_code(config["problem"], path.parent),
        data_entry=next(entries, {"name": first.dataset}),
        file_hashes=manifest.get("datasets", {}).get(first.dataset, {}).get("files", {}),
    )
    names, codes = {entry["label"]: entry["name"] for entry in config.get("solvers", [])}, dict[str, Code]()
    for run in runs:
        name = names.get(run.label, run.solver)
        try:
            race.solvers[run.run_id] = codes[name] = codes.get(name) or _code(name, path.parent)
            race.runs.append(run)
        except BenchError as error:
            race.refused.append((run, str(error)))
    return race


def _code(name: str, replay_folder: Path) -> Code:
    """Return the files that a kept config's `file.py:Class` stands for, or any other name as it is."""
    if not (parts := ClassFile.parts_of(name)):
        return name
    folder, path = normal_path(replay_folder), normal_path(replay_folder / parts[0])
    if not path.is_relative_to(folder):
        raise InputError(f"its config names {path}, and only code in {replay_folder} is run")
    if folder.is_symlink():
        raise InputError(f"{folder} is a link, so the code behind it is not run. Put the files in its place")
    within = path.relative_to(folder).parts
    return ClassFile.kept(folder / within[0] if len(within) > 1 else folder, path, parts[1])


def _find_file(recorded: Path, sha256: str | None, folder: Path) -> Path:
    """Find the data file that a run recorded, or raise `BenchError`.

    It may be under its own name near the folder, or under any name in the folder's data/ or the data folder.
    """
    places = folder / "data", datasets.data_folder()
    named = (place / recorded.name for place in (*places, folder, folder.parent, Path()))
    others = (path for place in places if sha256 for path in sorted(place.glob("*")))
    for path in (recorded, *named, *others):
        with suppress(OSError):
            if sha256 in (None, file_sha256(path)):
                return path
    content = f" with the SHA-256 {sha256}" if sha256 else ""
    raise BenchError(f"it needs the file {recorded.name}{content}. Put it in {places[0]}, or in {places[1]}")

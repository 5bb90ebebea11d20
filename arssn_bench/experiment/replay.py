"""Running a results folder's runs again from what it keeps, to see whether they come out the same."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, Literal

import numpy as np

from arssn_bench import datasets
from arssn_bench.datasets import Dataset, DatasetSpec, Progress
from arssn_bench.datasets.cache import file_sha256
from arssn_bench.errors import BenchError, InputError, suggestion
from arssn_bench.experiment.config.document import Document, read_document, validated
from arssn_bench.experiment.config.settings import Stop, as_list
from arssn_bench.experiment.config.solver_entries import configured_solver
from arssn_bench.experiment.execution.edges import stop_of
from arssn_bench.experiment.execution.optima import cached_optimum
from arssn_bench.experiment.timing.measuring import Conditions, measure
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.build import as_matrix, make_problem
from arssn_bench.problems.objective import find_objective
from arssn_bench.problems.problem import Problem
from arssn_bench.problems.reference import Reference
from arssn_bench.results import layout
from arssn_bench.results.reading import Run, read_results, runs_of
from arssn_bench.solvers.interface import Solver
from arssn_bench.solvers.outside.restarted import RestartedSolver
from arssn_bench.solvers.registry import find_method, solver_name
from arssn_bench.user_code import describe_failure

_TOLERANCE = 1e-3  # relative. Another processor rounds otherwise
_PASSES_TOLERANCE = 0.02  # since an inner solve may then take a step more or fewer
_PATIENCE_FOR_A_LIBRARY = 10  # times its budget


@dataclass(frozen=True)
class Finding:
    run: Run
    outcome: Literal["same", "differs", "not replayed", "not comparable"]
    detail: str = ""


class _Done(BaseException):
    pass


def stored_code(folder: Path) -> list[Path]:
    return sorted((folder / layout.REPLAY).rglob("*.py"))


def replay(
    folder: Path, threads: int, progress: Progress, only_datasets: Sequence[str] = (), only_solvers: Sequence[str] = ()
) -> Iterator[Finding]:
    results = read_results(folder)
    manifest = results.manifests.get(folder, {})
    runs = [run for run in runs_of(results) if run.run_id and run.trace_file]
    if not runs:
        raise InputError(f"{folder} holds no finished run of arssn-bench")
    runs = _picked(runs, "data set", only_datasets, lambda run: [run.dataset])
    runs = _picked(runs, "solver", only_solvers, lambda run: [run.solver, run.solver.rpartition(":")[2], run.label])
    for _, group in groupby(runs, lambda run: (run.problem, run.dataset)):
        waiting = list(group)
        try:
            for finding in _replay_race(list(waiting), manifest, threads, progress):
                waiting.remove(finding.run)
                yield finding
        except Exception as error:
            cause = str(error) if isinstance(error, BenchError) else describe_failure(error)
            yield from (Finding(run, "not replayed", cause) for run in waiting)


def _picked(runs: list[Run], kind: str, wanted: Sequence[str], names_of: Callable[[Run], list[str]]) -> list[Run]:
    """Return the runs that have one of the wanted names, or all of them if none is wanted."""
    known = {solver_name(name) for run in runs for name in names_of(run)}
    for name in wanted:
        if solver_name(name) not in known:
            raise InputError(f"no run has the {kind} '{name}'. {suggestion(name, known)}")
    chosen = set(map(solver_name, wanted)) or known
    return [run for run in runs if chosen & set(map(solver_name, names_of(run)))]


def _replay_race(runs: list[Run], manifest: dict[str, Any], threads: int, progress: Progress) -> Iterator[Finding]:
    first = runs[0]
    path = first.folder / layout.replay_config(first.problem, first.dataset)
    # A folder of an earlier release has only its latest config, and no code.
    config = read_document(path).values if path.exists() else manifest.get("config", {}) | {"problem": first.problem}
    objective = find_objective(config["problem"], path.parent, intercept=first.intercept)
    dataset = _find_data(first, config, manifest, objective.loss.labels, progress)
    matrix = as_matrix(dataset.matrix, intercept=objective.intercept)
    names = {entry["label"]: entry["name"] for entry in config.get("solvers", [])}
    for strengths, panel in groupby(runs, lambda run: (run.lam, run.l1)):
        problem = make_problem(objective, matrix, dataset.labels.copy(), *strengths)
        with use_threads(threads):
            reference = Reference(problem, cached_optimum(problem, dataset.data_hash, target=first.target or 0.0))
        for run in panel:
            progress(f"{run.dataset}, λ = {run.strengths_text}, {run.label}, seed {run.seed}", 0, None)
            try:
                method = find_method(names.get(run.label, run.solver), path.parent)
                solver = configured_solver(method, run.parameters, Document(run.label))
                finding = _compare(run, solver, problem, reference, threads)
            except BenchError as error:
                finding = Finding(run, "not replayed", str(error))
            except (Exception, SystemExit) as error:
                finding = Finding(run, "differs", describe_failure(error))
            yield finding


def _find_data(
    run: Run, config: dict[str, Any], manifest: dict[str, Any], labels: datasets.LabelKind, progress: Progress
) -> Dataset:
    entries = (entry for entry in as_list(config.get("datasets")) if entry["name"] == run.dataset)
    spec = validated(DatasetSpec, next(entries, {"name": run.dataset}), Document(str(run.folder)))
    hashes = manifest.get("datasets", {}).get(run.dataset, {}).get("files", {})
    files = {key: path for key, path in (("path", spec.path), ("test", spec.test)) if isinstance(path, Path)}
    found = {key: _find_file(path, hashes.get(path.name), run.folder) for key, path in files.items()}
    dataset = datasets.load(spec.model_copy(update=found), labels=labels, progress=progress)
    if dataset.data_hash != run.data_hash:
        raise BenchError(f"{run.dataset} now reads as another matrix than the one that was run")
    return dataset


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


def _compare(run: Run, solver: Solver, problem: Problem, reference: Reference, threads: int) -> Finding:
    for column in ("passes", "seconds", "suboptimality"):
        listed, traced = getattr(run, column), run.trace[column].iloc[-1]
        if not np.isclose(np.nan if listed is None else listed, traced, rtol=_TOLERANCE, atol=0, equal_nan=True):
            return Finding(
                run, "differs", f"{layout.SUMMARY} has {listed} for its {column}, and its trace {traced:.4g}"
            )
    if isinstance(solver, RestartedSolver):
        return _compare_whole_solves(run, solver, problem, reference, threads)
    with use_threads(threads, in_libraries=solver.threaded_blas):
        found = _errors_and_passes(set(run.trace["iteration"]), solver, problem, reference, run.seed or 0)
    noise = max(reference.floor, run.floor or 0.0)
    for iteration, error, passes in run.trace[["iteration", "suboptimality", "passes"]].itertuples(index=False):
        if iteration not in found:
            return Finding(run, "differs", f"it ends before iteration {iteration}")
        again, made = found[iteration]
        if not np.isclose(again, error, rtol=_TOLERANCE, atol=noise, equal_nan=True):
            return Finding(run, "differs", f"at iteration {iteration}, F − F* is {again:.3e}, and was {error:.3e}")
        if not np.isclose(made, passes, rtol=_PASSES_TOLERANCE):
            return Finding(
                run, "differs", f"at iteration {iteration}, it has made {made:.4g} passes, and had made {passes:.4g}"
            )
    return Finding(run, "same")


def _errors_and_passes(
    wanted: set[int], solver: Solver, problem: Problem, reference: Reference, seed: int
) -> dict[int, tuple[float, float]]:
    """Run the solver, and return F − F* and the passes so far at each of the wanted iterations that it reaches."""
    found, iteration, last = {0: (reference.at_start.suboptimality, 0.0)}, 0, max(wanted)
    problem = problem.fresh()

    def take(x: Vector) -> None:
        nonlocal iteration
        iteration += 1
        if iteration in wanted:
            found[iteration] = reference.suboptimality(np.array(x, dtype=np.float64)), problem.matrix.passes
        if iteration >= last:
            raise _Done

    with suppress(_Done, np.linalg.LinAlgError), np.errstate(all="ignore"):
        solver.drive(problem, np.random.default_rng(seed), take)
    return found


def _compare_whole_solves(run: Run, solver: Solver, problem: Problem, reference: Reference, threads: int) -> Finding:
    """Check that a library's solver still reaches the target.

    The clock chose which solves its trace holds, so only its arrival can be repeated.
    """
    if run.status != "converged":
        return Finding(run, "not comparable", "a library's solves that the clock ended")
    stop = stop_of(run, Stop(suboptimality=run.target or 0.0))
    stop = stop.model_copy(update={"seconds": _PATIENCE_FOR_A_LIBRARY * stop.limit("seconds")})
    if measure(solver, Conditions(problem, reference, stop, threads), run.seed or 0).trace.status == "converged":
        return Finding(run, "same")
    return Finding(run, "differs", "it no longer reaches the target")

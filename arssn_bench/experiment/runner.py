"""Doing what is missing of a request, one data set at a time."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from arssn_bench import datasets, reporting
from arssn_bench.datasets import Dataset, DatasetSpec
from arssn_bench.errors import BenchError
from arssn_bench.experiment.executors import Executor, open_executor
from arssn_bench.experiment.jobs import Failure, Finished, Job, RunJob, TuningJob, Workload
from arssn_bench.experiment.optima import cached_optimum
from arssn_bench.experiment.plan import Cell, plan_cells, refuse_obstacles
from arssn_bench.experiment.request import Request
from arssn_bench.experiment.trace import Row
from arssn_bench.experiment.tuning import Choice
from arssn_bench.kernels.threads import available_cores, use_threads
from arssn_bench.problems.reference import Reference
from arssn_bench.solvers.interface import Shape

Progress = Callable[[str, float, float | None], None]

_logger = logging.getLogger("arssn_bench")


@dataclass
class Outcome:
    ran: int = 0
    reused: int = 0
    failed: int = 0
    figures: set[Path] = field(default_factory=set)
    skipped: dict[str, BenchError] = field(default_factory=dict)  # the data sets that could not be run

    @property
    def exit_status(self) -> int:
        return max([int(self.failed > 0), *(error.exit_status for error in self.skipped.values())])


def run_request(
    request: Request, *, threads: int | None, jobs: int, scheduler: str | None, progress: Progress
) -> Outcome:
    runner = _Runner(request, threads or available_cores(), progress)
    with open_executor(threads, jobs, scheduler, runner.show_row) as executor:
        for problem, spec in request.parts:
            runner.run_dataset(problem, spec, executor)
    return runner.outcome


class _Runner:
    def __init__(self, request: Request, threads: int, progress: Progress) -> None:
        self.outcome = Outcome()
        self._request, self._folder, self._threads, self._progress = request, request.folder, threads, progress
        self._activity = ""

    def run_dataset(self, kind: str, spec: DatasetSpec, executor: Executor) -> None:
        request = self._request
        try:
            dataset = datasets.load(spec, regression=kind == "ridge", progress=self._progress)
            cells = self._begin(kind, dataset)
        except BenchError as error:
            self.outcome.skipped[spec.name] = error
            _logger.error("%s", error)
            return
        missing = [(cell, seed) for cell in request.selected(cells) for seed in request.missing_seeds(cell)]
        self.outcome.reused += len(request.selected(cells)) * len(request.seeds) - len(missing)
        if missing:
            workload = Workload(kind, dataset.matrix, dataset.labels)
            unfinished = list({cell.identity: cell for cell, _ in missing}.values())
            self._find_optima(workload, unfinished)
            self._run(workload, missing, self._tune(workload, cells, unfinished, executor), executor)
        self._progress(f"{spec.name}: drawing", 0, None)
        self.outcome.figures.update(reporting.draw_figures([self._folder.path], datasets=[spec.name]))

    def show_row(self, row: Row) -> None:
        self._progress(self._activity, row.seconds, self._request.config.settings.stop.seconds)

    def _begin(self, kind: str, dataset: Dataset) -> list[Cell]:
        request, config = self._request, self._request.config
        shape = Shape.of(dataset.matrix)
        cells = plan_cells(config, kind, dataset.name, shape.rows, dataset.data_hash)
        refuse_obstacles(config, request.selected(cells), shape)
        facts = {
            "rows": shape.rows,
            "features": shape.features,
            "nonzeros": int(dataset.matrix.count_nonzero() if shape.sparse else np.count_nonzero(dataset.matrix)),
            "data_kind": dataset.kind,
            "paper_data": dataset.paper_data,
            "data_hash": dataset.data_hash,
            "description": dataset.description,
            "files": dict(dataset.files),
        }
        plan = [cell.columns(seed) for cell in cells for seed in request.seeds]
        self._folder.begin(config.name, config.resolved(), kind, dataset.name, facts, plan)
        return cells

    def _find_optima(self, workload: Workload, cells: list[Cell]) -> None:
        for lam, cell in {cell.lam: cell for cell in cells}.items():
            where = f"{cell.dataset}, λ = {cell.lambda_text}"
            self._progress(f"{where}: reference optimum", 0, None)
            with use_threads(self._threads):
                problem = workload.problem(lam)
                workload.optima[lam] = cached_optimum(problem, cell.data_hash)
                floor = Reference(problem, workload.optima[lam]).floor
            if 0 < cell.stop.suboptimality < floor:
                _logger.warning(
                    "%s: errors below %.1e can't be certified, so no run can reach the target", where, floor
                )

    def _tune(
        self, workload: Workload, cells: list[Cell], unfinished: list[Cell], executor: Executor
    ) -> dict[str, Choice | Failure]:
        choices: dict[str, Choice | Failure] = {}
        if not self._request.force:
            choices |= {cell.identity: choice for cell in cells if (choice := self._folder.choice(cell))}
        open_cells = [cell for cell in unfinished if cell.identity not in choices and self._is_open(cell, workload)]
        jobs = (TuningJob(cell, _nearest_rungs(cell, cells, choices)) for cell in open_cells)
        for job, result in executor.run(workload, self._announced(jobs, len(open_cells))):
            assert isinstance(result, Choice | Failure)
            stored = self._folder.store_choice(job.cell, result) if isinstance(result, Choice) else result
            choices[job.cell.identity] = stored
        return choices

    def _is_open(self, cell: Cell, workload: Workload) -> bool:
        try:
            return bool(cell.solver().search_space(workload.problem(cell.lam)))
        except Exception:
            return True  # the tuning job meets the same error, and reports it as that cell's failure

    def _run(
        self,
        workload: Workload,
        missing: list[tuple[Cell, int]],
        choices: dict[str, Choice | Failure],
        executor: Executor,
    ) -> None:
        jobs = []
        for cell, seed in missing:
            choice = choices.get(cell.identity)
            if isinstance(choice, Failure):
                self._store(RunJob(cell, seed, {}), choice)
            else:
                jobs.append(RunJob(cell, seed, choice.values if choice else {}))
        for job, result in executor.run(workload, self._announced(jobs, len(jobs))):
            assert isinstance(job, RunJob) and not isinstance(result, Choice)
            self._store(job, result)

    def _store(self, job: RunJob, result: Finished | Failure) -> None:
        self._folder.store_run(job.cell, job.seed, result)
        self.outcome.ran += 1
        if isinstance(result, Failure):
            self.outcome.failed += 1
            _logger.error("%s failed: %s", job, result.message)

    def _announced(self, jobs: Iterable[Job], count: int) -> Iterator[Job]:
        for number, job in enumerate(jobs, 1):
            self._activity = f"[{number}/{count}] {job}"
            self._progress(self._activity, 0, None)
            yield job


def _nearest_rungs(cell: Cell, cells: list[Cell], choices: dict[str, Choice | Failure]) -> dict[str, int] | None:
    """Where tuning ended for the same solver at the nearest λ and |S|."""

    def distance(other: Cell) -> float:
        return abs(math.log(other.lam / cell.lam)) + abs(math.log((other.sample_size or 1) / (cell.sample_size or 1)))

    tuned = [
        (distance(other), choice)
        for other in cells
        if other.contender is cell.contender and isinstance(choice := choices.get(other.identity), Choice)
    ]
    return min(tuned, key=lambda pair: pair[0])[1].rungs if tuned else None

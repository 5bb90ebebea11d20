"""One problem on one data set: loading it, and tuning and running its cells."""

import logging
import math
from collections import Counter

import numpy as np

from arssn_bench import datasets
from arssn_bench.datasets import Dataset, DatasetSpec
from arssn_bench.errors import BenchError, InputError
from arssn_bench.experiment.execution.activity import Activity
from arssn_bench.experiment.execution.adaptive import Extension, extensions, first_seconds
from arssn_bench.experiment.execution.deadline import OutOfTime
from arssn_bench.experiment.execution.executors import Executor, Serial
from arssn_bench.experiment.execution.interrupts import honouring_interrupts
from arssn_bench.experiment.execution.jobs import Failure, Finished, Postponed, RunJob, TuningJob, Workload
from arssn_bench.experiment.execution.memory import out_of_memory
from arssn_bench.experiment.execution.optima import cached_optimum
from arssn_bench.experiment.execution.plan import Cell, plan_cells, refuse_obstacles, test_hash
from arssn_bench.experiment.execution.request import Request
from arssn_bench.experiment.timing.tuning import Choice, Start
from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.objective import Objective
from arssn_bench.problems.reference import Reference
from arssn_bench.results.writing import DataFacts
from arssn_bench.solvers.interface import Shape

_MOST_TIMINGS = 3  # of one contended run in one call

_logger = logging.getLogger("arssn_bench")

Runs = list[tuple[Cell, int]]  # each with its seed


class Race:
    def __init__(
        self,
        request: Request,
        objective: Objective,
        spec: DatasetSpec,
        executor: Executor,
        activity: Activity,
        threads: int,
    ) -> None:
        self.request, self.spec, self.has_begun = request, spec, False
        self.ran: set[str] = set()
        self.reused: set[str] = set()
        self.failed: set[str] = set()
        self.extensions: list[Extension] = []
        self._objective, self._stored = objective, request.stored
        self._executor, self._activity, self._threads = executor, activity, threads
        self._cells: list[Cell] = []
        self._timings: Counter[tuple[str, float]] = Counter()
        self._extended: set[tuple[str, float, int]] = set()

    def run_missing(self) -> None:
        request = self.request
        dataset = self._load()
        self._begin(dataset)
        runs = [(cell, seed) for cell in request.selected(self._cells) for seed in request.seeds_of(cell)]
        self.reused = {cell.run_id(seed) for cell, seed in runs if self._stored.is_finished(cell, seed)}
        unfinished = {cell.identity for cell, seed in runs if request.force or self._is_due(cell, seed)}
        runs = [(cell, seed) for cell, seed in runs if cell.identity in unfinished]
        self._complete(self._workload(dataset, [cell for cell, _ in runs]), runs, force=request.force)

    @property
    def lowest_price(self) -> float:
        return min((extension.price for extension in self._affordable(math.inf)), default=math.inf)

    def extend(self, most_price: float) -> None:
        """Judge again after each cell, since one run often settles several comparisons."""
        workload = self._workload(self._load(), self.request.selected(self._cells))
        while affordable := self._affordable(most_price):
            identity = affordable[0].cell.identity
            same_cell = (one for one in affordable if one.cell.identity == identity)
            extension = max(same_cell, key=lambda one: one.seconds)
            self._extended.add(_key(extension))
            cell = extension.cell
            seeds = dict.fromkeys([*self.request.seeds_of(cell), *cell.possible_seeds[: extension.seeds]])
            self._complete(workload, [(cell, seed) for seed in seeds])

    def count_contended(self) -> int:
        cells = self.request.selected(self._cells)
        return sum(self._stored.was_contended(cell, seed) for cell in cells for seed in cell.possible_seeds)

    def _affordable(self, most_price: float) -> list[Extension]:
        left = self._activity.deadline.seconds_left
        return [one for one in self.extensions if one.price <= most_price and one.seconds <= left]

    def _load(self) -> Dataset:
        self._activity.deadline.check()
        try:
            with honouring_interrupts():
                return datasets.load(
                    self.spec, labels=self._objective.loss.labels, progress=self._activity.show_loading
                )
        except MemoryError:
            raise BenchError(f"{self.spec.name}: {out_of_memory(None)}") from None

    def _begin(self, dataset: Dataset) -> None:
        request, config, shape = self.request, self.request.config, Shape.of(dataset.matrix)
        for part in filter(None, (dataset, dataset.test)):
            if fault := self._objective.loss.label_fault(part.labels):
                raise InputError(f"{dataset.name}: the loss {self._objective.name} can't take its labels: {fault}")
        facts = _facts(dataset, shape, self.spec)
        cells = plan_cells(config, self._objective, dataset.name, shape.rows, dataset.data_hash, test_hash(dataset))
        refuse_obstacles(config, request.selected(cells), shape)
        plan = [cell.row(seed) for cell in cells for seed in cell.possible_seeds]
        if unlisted := request.folder.begin(
            config.name, config.resolved(), self._objective.name, dataset.name, facts, plan
        ):
            _logger.warning(
                "%s: finished runs with other settings, data or code leave the summary (%d). They stay on disk, and "
                "return with the config and code that made them. To have both, use another --out",
                dataset.name,
                unlisted,
            )
        first = first_seconds(shape.rows, shape.features, facts.nonzeros if shape.sparse else None, len(cells))
        self._cells, self.has_begun = [request.resumed(cell, first) for cell in cells], True

    def _workload(self, dataset: Dataset, cells: list[Cell]) -> Workload:
        """Each optimum is sought from that of the next larger λ."""
        test = (dataset.test.matrix, dataset.test.labels) if dataset.test else None
        workload, start = Workload(self._objective, dataset.matrix, dataset.labels, test), None
        for lam, cell in sorted({cell.lam: cell for cell in cells}.items(), reverse=True):
            where, target = f"{cell.dataset}, λ = {cell.lambda_text}", cell.stop.suboptimality
            self._activity.show(f"{where}: reference optimum")
            try:
                with honouring_interrupts(), use_threads(self._threads):
                    problem, check = workload.problem(lam), self._activity.deadline.check
                    start = cached_optimum(problem, cell.data_hash, target=target, start=start, on_step=check)
                    workload.optima[lam], floor = start, Reference(problem, start).floor
            except MemoryError:
                raise BenchError(f"{cell.dataset}: {out_of_memory(Shape.of(dataset.matrix))}") from None
            if 0 < target < floor and not self._extended:
                cause = f"errors below {floor:.1e} can't be certified, so no run can reach the target."
                _logger.warning("%s: %s %s", where, cause, datasets.scale_advice(dataset) or "")
        return workload

    def _complete(self, workload: Workload, runs: Runs, *, force: bool = False) -> None:
        failures = self._tune(workload, runs, force)
        # Only now is it known which seeds are missing: a new choice makes runs with other values stale.
        self._run(workload, [run for run in runs if force or self._is_due(*run)], failures)
        self._cells = [self.request.resumed(cell, cell.stop.seconds) for cell in self._cells]
        selected = self.request.selected(self._cells)
        stored = [(cell, seed) for cell in selected for seed in cell.possible_seeds if cell.lam in workload.optima]
        self._run(workload, [run for run in stored if self._stored.is_finished(*run) and self._is_due(*run)], {})
        if self.request.is_adaptive:
            found = extensions(self.request.folder.path, selected, self.request.config.settings.stop.seconds)
            self.extensions = [extension for extension in found if _key(extension) not in self._extended]

    def _is_due(self, cell: Cell, seed: int) -> bool:
        if not self._stored.is_finished(cell, seed):
            return True
        # Workers that share a machine would only time it under the same contention again.
        in_vain = self._stored.was_shared(cell, seed) and not isinstance(self._executor, Serial)
        tries_left = self._timings[cell.run_id(seed), cell.stop.seconds] < _MOST_TIMINGS
        return self._stored.was_contended(cell, seed) and tries_left and not in_vain

    def _tune(self, workload: Workload, runs: Runs, force: bool) -> dict[str, Failure]:
        """Stores each choice, and gives the cells whose tuning failed."""
        untuned = {cell.identity: cell for cell, _ in runs if force or not self._stored.is_tuned(cell)}
        cells = [cell for cell in untuned.values() if cell.needs_tuning(workload.problem(cell.lam))]
        pending, failures = {cell.identity for cell in cells if force}, {}
        jobs = (TuningJob(cell, self._activity.deadline, self._start(cell, pending)) for cell in cells)
        worst = sum(cell.worst_tuning_seconds for cell in cells) + sum(cell.worst_run_seconds for cell, _ in runs)
        done = 0
        for job, result in self._executor.run(workload, self._activity.announced(jobs, len(cells), worst)):
            done += not isinstance(result, Postponed)
            if isinstance(result, Choice):
                self._stored.store_choice(job.cell, result)
                pending.discard(job.cell.identity)
            elif isinstance(result, Failure):
                failures[job.cell.identity] = result
        if done < len(cells):
            raise OutOfTime
        return failures

    def _start(self, cell: Cell, ignored: set[str]) -> Start | None:
        """Where tuning last ended for the same solver at the nearest λ and |S|, which may be the cell's own."""

        def distance(other: Cell) -> float:
            sizes = (other.sample_size or 1) / (cell.sample_size or 1)
            return abs(math.log(other.lam / cell.lam)) + abs(math.log(sizes))

        alike = (one for one in self._cells if one.variant is cell.variant and one.identity not in ignored)
        for other in sorted(alike, key=distance):
            if choice := self._stored.choice(other):
                return Start(choice.rungs, diverged=other.identity == cell.identity and self._stored.diverged(other))
        return None

    def _run(self, workload: Workload, runs: Runs, failed_tunings: dict[str, Failure]) -> None:
        jobs = []
        for cell, seed in runs:
            choice = self._stored.choice(cell)
            job = RunJob(cell, self._activity.deadline, seed, choice.values if choice else {})
            if failure := failed_tunings.get(cell.identity):
                self._store(job, failure)
            else:
                jobs.append(job)
        announced, done = self._activity.announced(jobs, len(jobs), sum(job.worst_seconds for job in jobs)), 0
        for ended, result in self._executor.run(workload, announced):
            if isinstance(ended, RunJob) and isinstance(result, Finished | Failure):
                self._store(ended, result)
                done += 1
        if done < len(jobs):
            raise OutOfTime

    def _store(self, job: RunJob, result: Finished | Failure) -> None:
        run_id = job.cell.run_id(job.seed)
        self._stored.store_run(job.cell, job.seed, result)
        self._timings[run_id, job.cell.stop.seconds] += 1
        self.ran.add(run_id)
        if isinstance(result, Failure):
            self.failed.add(run_id)
            _logger.error("%s failed: %s", job, result.message)


def _key(extension: Extension) -> tuple[str, float, int]:
    return extension.cell.identity, extension.cell.stop.seconds, extension.seeds


def _facts(dataset: Dataset, shape: Shape, spec: DatasetSpec) -> DataFacts:
    return DataFacts(
        rows=shape.rows,
        features=shape.features,
        nonzeros=int(dataset.matrix.count_nonzero() if shape.sparse else np.count_nonzero(dataset.matrix)),
        data_kind=dataset.kind,
        paper_data=dataset.paper_data,
        data_hash=dataset.data_hash,
        description=dataset.description,
        files=dict(dataset.files),
        stands_for=" ".join(spec.stands_for or ()),
    )

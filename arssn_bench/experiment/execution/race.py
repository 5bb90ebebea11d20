"""One problem on one data set: loading it, and running what is missing of its cells."""

import logging
import math
import time
from collections import Counter
from collections.abc import Iterable, Iterator, KeysView
from dataclasses import replace

import numpy as np

from arssn_bench import datasets
from arssn_bench.datasets import Dataset, DatasetSpec, Progress
from arssn_bench.errors import BenchError, InputError
from arssn_bench.experiment.execution.deadline import Deadline, OutOfTime, duration_text
from arssn_bench.experiment.execution.edges import EdgeRule
from arssn_bench.experiment.execution.executors import Executor, Serial
from arssn_bench.experiment.execution.interrupts import honouring_interrupts
from arssn_bench.experiment.execution.jobs import Curve, Failure, Finished, Job, Workload, out_of_memory
from arssn_bench.experiment.execution.optima import cached_optimum
from arssn_bench.experiment.execution.plan import Cell, panels_of, plan_cells, refuse_obstacles, test_hash
from arssn_bench.experiment.execution.request import Lead, Request
from arssn_bench.kernels.matrix import read_only
from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.objective import Objective
from arssn_bench.problems.reference import Reference
from arssn_bench.results.row import parameters_text
from arssn_bench.results.writing import DataFacts
from arssn_bench.solvers.interface import Shape
from arssn_bench.user_code import describe_failure

_MOST_TIMINGS = 3  # of one contended run in one call

_logger = logging.getLogger("arssn_bench")

Runs = list[tuple[Cell, int]]  # each with its seed


class Activity:
    """What the user is told while a call works: the job in hand, and the time that is left."""

    def __init__(self, progress: Progress, deadline: Deadline) -> None:
        self.deadline = deadline
        self._progress, self._text, self._since, self._seconds = progress, "", 0.0, math.inf

    def show(self, text: str, worst_seconds: float = math.inf) -> None:
        self._text, self._since, self._seconds = text, time.monotonic(), worst_seconds
        self.show_step()

    def show_step(self) -> None:
        self._progress(self._text, time.monotonic() - self._since, self._seconds if self._seconds < math.inf else None)

    def show_loading(self, text: str, done: float, total: float | None) -> None:
        self.deadline.check()
        self._progress(text, done, total)

    def announced(self, jobs: Iterable[Job], count: int) -> Iterator[Job]:
        """No more jobs once the time is up."""
        for number, job in enumerate(jobs, 1):
            if (left := self.deadline.seconds_left) <= 0:
                return
            limits = ((job.worst_seconds, "at most {}"), (left, "{} left in all"))
            times = "; ".join(text.format(duration_text(seconds)) for seconds, text in limits if seconds < math.inf)
            self.show(f"[{number}/{count}] {job}" + (f" ({times})" if times else ""), job.worst_seconds)
            yield job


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
        self.request, self.objective, self.spec, self.has_begun = request, objective, spec, False
        self.reused: set[str] = set()
        self.failed: dict[str, Failure] = {}
        self._stored, self._executor, self._activity, self._threads = request.stored, executor, activity, threads
        self._cells: list[Cell] = []  # those selected
        self._timings: Counter[str] = Counter()
        self._warned_of: set[float] = set()

    def run_missing(self, part_of_time: float) -> None:
        """First the runs that settle a curve's values and edge, within that part of the time. Then the other seeds."""
        dataset = self._load()
        cells = self._begin(dataset)
        stored = ((cell, seed) for cell in self._cells for seed in cell.possible_seeds)
        self.reused = {cell.run_id(seed) for cell, seed in stored if self._stored.run(cell, seed)}
        runs = [(cell, seed) for cell in self._cells for seed in cell.seeds]
        leads = self.request.leads(cells, self._activity.deadline.hours)
        workload = self._workload(dataset, [cell for cell, _ in self._missing(runs)] + [one.cells[0] for one in leads])
        self._perform(workload, self._lead_jobs(leads, part_of_time), len(leads))
        for panel in panels_of(cells):
            self._stored.share_edge(panel)
        # Asked again, since a new choice or edge makes the other seeds' runs stale.
        self._run(workload, self._missing(runs))

    def use_spare_time(self) -> None:
        """To time contended runs again, and for an adaptive plan's further seeds, where a panel can have them all."""
        wanted = [runs for cells in panels_of(self._cells) if self._fits(runs := self._further_seeds(cells))]
        if not (cells := [cell for runs in (self._contended(), *wanted) for cell, _ in runs]):
            return
        workload = self._workload(self._load(), cells)
        for runs in ([], *wanted):
            if self._fits(runs):
                self._run(workload, runs)
            while contended := self._contended():
                self._run(workload, contended)

    @property
    def ran(self) -> KeysView[str]:
        return self._timings.keys()

    @property
    def timings(self) -> int:
        return self._timings.total()

    def count_contended(self) -> int:
        return sum(self._stored.needs_retiming(cell, seed) for cell in self._cells for seed in cell.possible_seeds)

    def too_bold(self) -> Iterator[str]:
        """The runs of this call that had twice the work that the tuned seed needed, or diverged, with its values."""
        for cell in self._cells:
            first, *others = (self._stored.run(cell, seed) for seed in cell.possible_seeds)
            if first and first.row.tuned and first.row.status == "converged":
                for row in (one.row for one in others if one and one.row.run_id in self.ran):
                    is_late = (row.iterations or 0) >= 2 * (first.row.iterations or 0)
                    if row.status == "diverged" or (row.status == "budget" and is_late):
                        yield f"{cell}, seed {row.seed}, with {parameters_text(row.tuned)}"

    def _load(self) -> Dataset:
        self._activity.deadline.check()
        try:
            with honouring_interrupts():
                return datasets.load(self.spec, labels=self.objective.loss.labels, progress=self._activity.show_loading)
        except MemoryError:
            raise BenchError(f"{self.spec.name}: {out_of_memory(None)}") from None

    def _begin(self, dataset: Dataset) -> list[Cell]:
        """Gives all of the config's cells, selected or not."""
        request, config, shape = self.request, self.request.config, Shape.of(dataset.matrix)
        for part in filter(None, (dataset, dataset.test)):
            if fault := self.objective.loss.label_fault(read_only(part.labels)):
                raise InputError(f"{dataset.name}: the loss {self.objective.name} can't take its labels: {fault}")
        facts = _facts(dataset, shape, self.spec)
        cells = plan_cells(config, self.objective, dataset.name, shape.rows, dataset.data_hash, test_hash(dataset))
        refuse_obstacles(config, request.selected(cells), shape)
        plan = [cell.row(seed) for cell in cells for seed in cell.possible_seeds]
        if unlisted := request.folder.begin(
            config.name, config.resolved(), self.objective.name, dataset.name, facts, plan
        ):
            _logger.warning(
                "%s: finished runs with other settings, data or code leave the summary (%d). They stay on disk, and "
                "return with the config and code that made them. To have both, use another --out",
                dataset.name,
                unlisted,
            )
        request.folder.keep_for_replay(self.objective.name, dataset.name, *config.with_code(self.objective, self.spec))
        self._cells, self.has_begun = request.selected(cells), True
        for source in request.sources:
            for cell in self._cells:
                self._stored.copy_from(source, cell)
        return cells

    def _workload(self, dataset: Dataset, cells: list[Cell]) -> Workload:
        """Each optimum is sought from that of the next larger λ."""
        test = (dataset.test.matrix, dataset.test.labels) if dataset.test else None
        workload, start = Workload(self.objective, dataset.matrix, dataset.labels, test), None
        for lam, cell in sorted({cell.lam: cell for cell in cells}.items(), reverse=True):
            target = cell.stop.suboptimality
            self._activity.show(f"{cell.panel_text}: reference optimum")
            try:
                with honouring_interrupts(), use_threads(self._threads):
                    problem, check = workload.problem(lam), self._activity.deadline.check
                    start = cached_optimum(problem, cell.data_hash, target=target, start=start, on_step=check)
                    workload.optima[lam], floor = start, Reference(problem, start).floor
                    doubt = workload.held_out and workload.held_out.doubt(problem, start)
            except MemoryError:
                raise BenchError(f"{cell.dataset}: {out_of_memory(Shape.of(dataset.matrix))}") from None
            except BenchError:
                raise
            except Exception as error:
                raise BenchError(
                    f"{cell.panel_text}: {self.objective.name} failed: {describe_failure(error)}"
                ) from error
            if lam not in self._warned_of and doubt:
                _logger.warning("%s: %s", cell.panel_text, doubt)
            if lam not in self._warned_of and 0 < target < floor:
                cause = f"errors below {floor:.1e} can't be certified, so no run can reach the target."
                _logger.warning("%s: %s %s", cell.panel_text, cause, datasets.scale_advice(dataset) or "")
            self._warned_of.add(lam)
        return workload

    def _lead_jobs(self, leads: list[Lead], part_of_time: float) -> Iterator[Job]:
        """A panel's share is set as it starts, so that it has what the earlier ones left."""
        deadline, seeds = self._activity.deadline, len(self.request.config.settings.seeds)
        kept = deadline.seconds_left * (1 - part_of_time / seeds)
        for done, (cells, end) in enumerate(leads):
            if isinstance(end, EdgeRule):
                turns = math.ceil((len(leads) - done) / self._executor.seats)
                end = replace(end, share=max(0.0, deadline.seconds_left - kept) / turns)
            yield Job(tuple(Curve(cell, cell.seeds[0]) for cell in cells), end, deadline)

    def _missing(self, runs: Runs) -> Runs:
        untried = ((cell, seed) for cell, seed in runs if cell.run_id(seed) not in self.ran)
        return [run for run in untried if self.request.force or not self._stored.is_finished(*run)]

    def _further_seeds(self, cells: list[Cell]) -> Runs:
        """Seed by seed, of the curves that have their first."""
        begun = [cell for cell in cells if self._stored.run(cell, cell.seeds[0])]
        return self._missing([(cell, seed) for seed in cells[0].possible_seeds for cell in begun])

    def _fits(self, runs: Runs) -> bool:
        firsts = filter(None, (self._stored.run(cell, cell.seeds[0]) for cell, _ in runs))
        seconds = sum((first.row.seconds or 0) + (first.row.logging_seconds or 0) for first in firsts)
        return bool(runs) and 1.1 * seconds / self._executor.seats < self._activity.deadline.seconds_left

    def _contended(self) -> Runs:
        def is_worth_it(cell: Cell, seed: int) -> bool:
            # Workers that share a machine would only time it under the same contention again.
            record = self._stored.run(cell, seed)
            in_vain = record and record.shared_machine and not isinstance(self._executor, Serial)
            return not in_vain and self._timings[cell.run_id(seed)] < _MOST_TIMINGS

        runs = ((cell, seed) for cell in self._cells for seed in cell.possible_seeds)
        return [run for run in runs if self._stored.needs_retiming(*run) and is_worth_it(*run)]

    def _run(self, workload: Workload, runs: Runs) -> None:
        """With the values chosen, and as far as the first seed ran. Where that failed, these fail with it."""
        jobs = []
        for cell, seed in runs:
            curve, failure = self._stored.curve(cell, seed), self.failed.get(cell.run_id(cell.seeds[0]))
            if failure and (curve.values is None or cell.adaptive):
                self._store(curve, failure)
            else:
                jobs.append(Job((curve,), self._stored.stop(cell), self._activity.deadline))
        self._perform(workload, jobs, len(jobs))

    def _perform(self, workload: Workload, jobs: Iterable[Job], count: int) -> None:
        if not count:
            return
        done = 0
        for job, results in self._executor.run(workload, self._activity.announced(jobs, count)):
            done += all(results)
            for curve, result in zip(job.curves, results, strict=True):
                if result:
                    self._store(curve, result)
        if done < count:
            raise OutOfTime

    def _store(self, curve: Curve, result: Finished | Failure) -> None:
        run_id = curve.run_id
        self._stored.store(curve, result)
        self._timings[run_id] += 1
        if isinstance(result, Failure):
            self.failed[run_id] = result
            _logger.error("%s failed: %s", curve, result.message)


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

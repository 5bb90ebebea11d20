"""One problem on one data set: loading it, and running what is missing of its cells."""

import logging
import math
import time
from collections import Counter
from collections.abc import Iterable, Iterator, KeysView
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from arssn_bench import datasets
from arssn_bench.datasets import Dataset, DatasetSpec, Progress
from arssn_bench.errors import BenchError, InputError
from arssn_bench.experiment.config.paper_sizes import paper_lambda
from arssn_bench.experiment.execution.deadline import Deadline, OutOfTime, duration_text
from arssn_bench.experiment.execution.edges import EdgeRule
from arssn_bench.experiment.execution.executors import Executor, Serial
from arssn_bench.experiment.execution.interrupts import honouring_interrupts
from arssn_bench.experiment.execution.jobs import Failure, FinishedRun, Job, PlannedRun, Workload, out_of_memory
from arssn_bench.experiment.execution.optima import cached_optimum
from arssn_bench.experiment.execution.plan import Cell, panels_of, plan_cells, refuse_obstacles, test_hash
from arssn_bench.experiment.execution.request import FirstRuns, Request
from arssn_bench.kernels.matrix import read_only
from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.build import as_matrix, make_problem
from arssn_bench.problems.objective import Objective
from arssn_bench.problems.optimum import largest_l1
from arssn_bench.problems.penalty import Strengths
from arssn_bench.problems.reference import Reference
from arssn_bench.results import journal
from arssn_bench.results.row import parameters_text
from arssn_bench.results.writing import DataFacts
from arssn_bench.solvers.interface import Shape
from arssn_bench.user_code import describe_failure

_MOST_TIMINGS = 3  # of one contended run in one call
_COST_OF_LENGTHENING = 4  # a panel, with its tuning, as a multiple of the seconds of the curves that are run again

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
        """Yield the jobs, and show each one in the progress line as it starts. Stop once the time is up."""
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
        self._all_cells: list[Cell] = []  # of the config
        self._cells: list[Cell] = []  # those selected
        self._tried: set[str] = set()  # the runs that this call has made with their cell's present values and edge
        self._panels_made_safer: set[Strengths] = set()
        self._timings: Counter[str] = Counter()
        self._warned_of: set[Strengths] = set()

    def run_missing(self, part_of_time: float) -> None:
        """Make the runs that are not stored yet.

        Those that settle a curve's values and edge come first, within that part of the time, and then the other seeds.
        """
        dataset = self._load()
        self._all_cells = self._begin(dataset)
        stored = ((cell, seed) for cell in self._cells for seed in cell.possible_seeds)
        self.reused = {cell.run_id(seed) for cell, seed in stored if self._stored.run(cell, seed)}
        self._complete(dataset, self.request.first_runs(self._all_cells, self._activity.deadline.hours), part_of_time)

    def use_spare_time(self) -> None:
        """Time contended runs again, and lengthen the panels whose first arrival came later with safer values."""
        self._retime()
        panels = [cell for cell in self._all_cells if cell.strengths in self._panels_made_safer]
        first_runs = self.request.first_runs(panels, self._activity.deadline.hours, has_run=True)
        firsts = [(cell, cell.first_seed) for group in first_runs for cell in group.cells]
        can_run = not any(cell.run_id(seed) in self.failed for cell, seed in firsts)
        if firsts and can_run and _COST_OF_LENGTHENING * self._seconds(firsts) < self._activity.deadline.seconds_left:
            self._complete(self._load(), first_runs, 1.0)
            self._retime()

    @property
    def ran(self) -> KeysView[str]:
        return self._timings.keys()

    @property
    def timings(self) -> int:
        return self._timings.total()

    def count_contended(self) -> int:
        return sum(self._stored.needs_retiming(cell, seed) for cell in self._cells for seed in cell.possible_seeds)

    def too_bold(self) -> Iterator[str]:
        """Describe the curves of this call whose tuned values failed on another seed, and had none to give way to."""
        for cell in self._cells:
            has_run = any(cell.run_id(seed) in self.ran for seed in cell.possible_seeds)
            can_give_way = (choice := self._stored.choice(cell)) and choice.safer  # in a later call, if time ran out
            if has_run and not can_give_way and (objection := self._stored.objection(cell)):
                yield f"{cell}, with {parameters_text(self._stored.values(cell) or {})}: {objection}"

    def _load(self) -> Dataset:
        self._activity.deadline.check()
        try:
            with honouring_interrupts():
                return datasets.load(self.spec, labels=self.objective.loss.labels, progress=self._activity.show_loading)
        except MemoryError:
            raise BenchError(f"{self.spec.name}: {out_of_memory(None)}") from None

    def _begin(self, dataset: Dataset) -> list[Cell]:
        """Plan the race, record the plan in the results folder, and return all of its cells, selected or not."""
        request, config = self.request, self.request.config
        shape = Shape.of(dataset.matrix, self.objective.loss.count_scores(dataset.labels))
        for part in filter(None, (dataset, dataset.test)):
            if fault := self.objective.loss.label_fault(read_only(part.labels)):
                raise InputError(f"{dataset.name}: the loss {self.objective.name} can't take its labels: {fault}")
        facts = _facts(dataset, shape, self.spec)
        hashes, largest = (dataset.data_hash, test_hash(dataset)), self._largest_l1(dataset)
        cells = plan_cells(config, self.objective, dataset.name, shape.rows, *hashes, largest)
        refuse_obstacles(config, request.selected(cells), shape)
        plan = [cell.row(seed) for cell in cells for seed in cell.possible_seeds if seed in cell.reported_seeds]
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

    def _largest_l1(self, dataset: Dataset) -> float | None:
        if not self.request.config.settings.l1 or self.objective.loss.labels == "many":
            return None
        with self._working_on(dataset, dataset.name):
            matrix = as_matrix(dataset.matrix, once=True, intercept=self.objective.intercept)
            return largest_l1(make_problem(self.objective, matrix, dataset.labels, 0.0))

    @contextmanager
    def _working_on(self, dataset: Dataset, place: str) -> Iterator[None]:
        """Set the threads, and turn a lack of memory or a fault of a user's loss into a clear error."""
        try:
            with honouring_interrupts(), use_threads(self._threads):
                yield
        except MemoryError:
            raise BenchError(f"{dataset.name}: {out_of_memory(Shape.of(dataset.matrix))}") from None
        except BenchError:
            raise
        except Exception as error:
            raise BenchError(f"{place}: {self.objective.name} failed: {describe_failure(error)}") from error

    def _workload(self, dataset: Dataset, cells: list[Cell]) -> Workload:
        """Return the data with the reference optimum of each penalty, each sought from that of the next larger one."""
        test = (dataset.test.matrix, dataset.test.labels) if dataset.test else None
        workload, start = Workload(self.objective, dataset.matrix, dataset.labels, test), None
        for strengths, cell in sorted({cell.strengths: cell for cell in cells}.items(), reverse=True):
            target = cell.stop.suboptimality
            self._activity.show(f"{cell.panel_text}: reference optimum")
            with self._working_on(dataset, cell.panel_text):
                problem, check = workload.problem(strengths), self._activity.deadline.check
                start = cached_optimum(problem, cell.data_hash, target=target, start=start, on_step=check)
                workload.optima[strengths], reference = start, Reference(problem, start)
                doubt = workload.held_out and workload.held_out.doubt(problem, start)
            if strengths not in self._warned_of and doubt:
                _logger.warning("%s: %s", cell.panel_text, doubt)
            if strengths not in self._warned_of and (mismatch := self._mismatch(dataset, cell, reference)):
                _logger.warning("%s", mismatch)
            if strengths not in self._warned_of and (cause := reference.doubt(target)):
                _logger.warning("%s: %s %s", cell.panel_text, cause, datasets.scale_advice(dataset) or "")
            self._warned_of.add(strengths)
        return workload

    def _mismatch(self, dataset: Dataset, cell: Cell, reference: Reference) -> str | None:
        """Return a warning if one of the paper's sets does not start at the error at which the authors' curves do."""
        if not dataset.paper_data or self.objective.intercept or cell.l1:
            return None
        panel = self.objective.name, datasets.entry_for(self.spec).name, paper_lambda(cell.lambda_text)
        return journal.start_mismatch(*panel, reference.at_start.suboptimality)

    def _complete(self, dataset: Dataset, first_runs: list[FirstRuns], part_of_time: float) -> None:
        """Make the first runs, and then the other seeds, until no seed objects to a tuned value that can give way."""
        starting = [cell for group in first_runs for cell in group.cells]
        unfinished = [cell for cell, _ in self._missing(self._wanted())]
        workload = self._workload(dataset, [*starting, *unfinished, *filter(self._stored.objection, self._cells)])
        self._forget(starting)
        self._perform(workload, self._first_jobs(first_runs, part_of_time), len(first_runs))
        for panel in panels_of(self._all_cells):
            self._stored.share_edge(panel)
        while True:
            # Asked again, since a new choice or edge makes the other seeds' runs stale.
            self._run(workload, self._missing(self._wanted()))
            if not (jobs := list(self._safer_jobs())):
                return
            self._perform(workload, jobs, len(jobs))

    def _first_jobs(self, first_runs: list[FirstRuns], part_of_time: float) -> Iterator[Job]:
        """Yield a job for each group of first runs.

        A panel's share of the time is set as it starts, so that it has what the earlier ones and their other seeds
        leave.
        """
        deadline = self._activity.deadline
        kept = deadline.seconds_left * (1 - part_of_time)
        for done, (cells, end) in enumerate(first_runs):
            if isinstance(end, EdgeRule):
                further = [(cell, seed) for cell, seed in self._missing(self._wanted()) if seed != cell.first_seed]
                left = deadline.seconds_left - kept - self._seconds(further)
                end = replace(end, share=max(0.0, left) * _part_of_next(first_runs[done:], self._executor.seats))
            yield Job(tuple(map(self._stored.first_planned, cells)), end, deadline)

    def _safer_jobs(self) -> Iterator[Job]:
        """Give up the tuned values that another seed objects to, and yield a job for the first seed of each curve."""
        for cell in filter(self._stored.objection, self._cells):
            planned, stop = self._stored.planned(cell, cell.first_seed), self._stored.stop(cell)
            objection = self._stored.objection(cell)
            if values := self._stored.give_way(cell):
                _logger.info("%s: %s, so all seeds run again with %s", cell, objection, parameters_text(values))
                self._forget([cell])
                self._panels_made_safer.add(cell.strengths)
                yield Job((replace(planned, values=values),), stop, self._activity.deadline)

    def _forget(self, cells: list[Cell]) -> None:
        self._tried -= {cell.run_id(seed) for cell in cells for seed in cell.possible_seeds}

    def _wanted(self) -> Runs:
        """List the runs that the curves are to have. A panel's solvers take turns, so that drift favours none."""
        runs: Runs = []
        for panel in panels_of(self._cells):
            seeds = {cell.identity: self._stored.wanted_seeds(cell) for cell in panel}
            turns = dict.fromkeys([*(cell.first_seed for cell in panel), *panel[0].reported_seeds])
            runs += [(cell, seed) for seed in turns for cell in panel if seed in seeds[cell.identity]]
        return runs

    def _missing(self, runs: Runs) -> Runs:
        untried = ((cell, seed) for cell, seed in runs if cell.run_id(seed) not in self._tried)
        return [run for run in untried if self.request.force or not self._stored.is_finished(*run)]

    def _seconds(self, runs: Runs) -> float:
        """Estimate how long the runs will take, from their curves' first seeds."""
        firsts = filter(None, (self._stored.first_run(cell) for cell, _ in runs))
        return sum((one.row.seconds or 0) + (one.row.logging_seconds or 0) for one in firsts) / self._executor.seats

    def _retime(self) -> None:
        if contended := self._contended():
            workload = self._workload(self._load(), [cell for cell, _ in contended])
            while contended := self._contended():
                self._run(workload, contended)

    def _contended(self) -> Runs:
        def is_worth_it(cell: Cell, seed: int) -> bool:
            # Workers that share a machine would only time it under the same contention again.
            record = self._stored.run(cell, seed)
            in_vain = record and record.shared_machine and not isinstance(self._executor, Serial)
            return not in_vain and self._timings[cell.run_id(seed)] < _MOST_TIMINGS

        runs = ((cell, seed) for cell in self._cells for seed in cell.possible_seeds)
        return [run for run in runs if self._stored.needs_retiming(*run) and is_worth_it(*run)]

    def _run(self, workload: Workload, runs: Runs) -> None:
        """Make those runs with the values that were tuned, and as far as their first seeds ran.

        Where a first seed failed and left no values or edge to follow, the others fail with it.
        """
        jobs = []
        for cell, seed in runs:
            planned, failure = self._stored.planned(cell, seed), self.failed.get(cell.run_id(cell.first_seed))
            if failure and (planned.values is None or cell.adaptive):
                self._store(planned, failure)
            else:
                jobs.append(Job((planned,), self._stored.stop(cell), self._activity.deadline))
        self._perform(workload, jobs, len(jobs))

    def _perform(self, workload: Workload, jobs: Iterable[Job], count: int) -> None:
        if not count:
            return
        done = 0
        for job, results in self._executor.run(workload, self._activity.announced(jobs, count)):
            done += all(results)
            for planned, result in zip(job.runs, results, strict=True):
                if result:
                    self._store(planned, result)
        if done < count:
            raise OutOfTime

    def _store(self, planned: PlannedRun, result: FinishedRun | Failure) -> None:
        run_id = planned.run_id
        self._stored.store(planned, result)
        self._timings[run_id] += 1
        self._tried.add(run_id)
        if isinstance(result, Failure):
            self.failed[run_id] = result
            _logger.error("%s failed: %s", planned, result.message)


def _part_of_next(waiting: list[FirstRuns], seats: int) -> float:
    """Return the part of the time that the first of these panels gets.

    A smaller penalty makes a harder problem, so the panels weigh 1, 2, 3 and so on, from the largest penalty down.
    """
    turns = math.ceil(len(waiting) / seats)
    weight = sum(one.cells[0].strengths >= waiting[0].cells[0].strengths for one in waiting)
    return 1.0 if turns == 1 else min(1.0, weight / ((len(waiting) + 1) / 2) / turns)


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

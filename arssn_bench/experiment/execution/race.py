"""One problem on one data set: loading it, and running what is missing of its cells."""

import logging
import math
from collections import Counter
from collections.abc import Iterable, Iterator, KeysView
from dataclasses import replace

import numpy as np

from arssn_bench import datasets
from arssn_bench.datasets import Dataset, DatasetSpec
from arssn_bench.errors import BenchError, InputError
from arssn_bench.experiment.execution.activity import Activity
from arssn_bench.experiment.execution.deadline import OutOfTime
from arssn_bench.experiment.execution.edges import EdgeRule
from arssn_bench.experiment.execution.executors import Executor, Serial
from arssn_bench.experiment.execution.interrupts import honouring_interrupts
from arssn_bench.experiment.execution.jobs import Curve, Failure, Finished, Job, Workload, out_of_memory
from arssn_bench.experiment.execution.optima import cached_optimum
from arssn_bench.experiment.execution.plan import Cell, panels_of, plan_cells, refuse_obstacles, test_hash
from arssn_bench.experiment.execution.request import Panel, Request
from arssn_bench.kernels.matrix import read_only
from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.objective import Objective
from arssn_bench.problems.reference import Reference
from arssn_bench.results.writing import DataFacts
from arssn_bench.solvers.interface import Shape
from arssn_bench.user_code import describe_failure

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
        self.request, self.objective, self.spec, self.has_begun = request, objective, spec, False
        self.reused: set[str] = set()
        self.failed: dict[str, Failure] = {}
        self._stored, self._executor, self._activity, self._threads = request.stored, executor, activity, threads
        self._cells: list[Cell] = []  # those selected
        self._timings: Counter[str] = Counter()
        self._warned_of: set[float] = set()

    def run_missing(self, part_of_time: float) -> None:
        """An adaptive plan's panels share that part of the time that is left."""
        request, dataset = self.request, self._load()
        cells = self._begin(dataset)
        runs = [(cell, seed) for cell in self._cells for seed in cell.seeds]
        stored = ((cell, seed) for cell in self._cells for seed in cell.possible_seeds)
        self.reused = {cell.run_id(seed) for cell, seed in stored if self._stored.run(cell, seed)}
        panels = request.due_panels(cells, self._activity.deadline.hours) if request.is_adaptive else []
        due = [run for run in runs if request.force or not self._stored.is_finished(*run)]
        workload = self._workload(dataset, [cell for cell, _ in due] + [panel.cells[0] for panel in panels])
        if request.is_adaptive:
            self._perform(workload, self._panel_jobs(panels, part_of_time), len(panels))
            for panel in panels_of(cells):
                self._stored.share_edge(panel)
        else:
            untuned = (cell for cell, _ in due if request.force or self._stored.values(cell) is None)
            curves = {cell.identity: Curve(cell, cell.seeds[0]) for cell in untuned if cell.has_open_parameters}
            jobs = [Job((curve,), curve.cell.stop, self._activity.deadline) for curve in curves.values()]
            self._perform(workload, jobs, len(jobs))
        # Only now is it known which seeds are missing: a new choice or edge makes the others' runs stale.
        missing = [run for run in runs if request.force or not self._stored.is_finished(*run)]
        self._run(workload, [(cell, seed) for cell, seed in missing if cell.run_id(seed) not in self.ran])
        if not request.is_adaptive:
            self._retime(dataset)

    def use_spare_time(self) -> None:
        """To time contended runs again, and for two more seeds in each panel that can have them all."""
        wanted = [self._missing_seeds(cells) for cells in panels_of(self._cells)]
        if not (self._contended() or any(map(self._fits, wanted))):
            return
        dataset = self._load()
        self._retime(dataset)
        workload = self._workload(dataset, [cell for runs in wanted for cell, _ in runs])
        for runs in wanted:
            if self._fits(runs):
                self._run(workload, runs)
        self._retime(dataset)

    @property
    def ran(self) -> KeysView[str]:
        return self._timings.keys()

    @property
    def timings(self) -> int:
        return self._timings.total()

    def count_contended(self) -> int:
        return sum(self._stored.needs_retiming(cell, seed) for cell in self._cells for seed in cell.possible_seeds)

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

    def _panel_jobs(self, panels: list[Panel], part_of_time: float) -> Iterator[Job]:
        """Each share is set as its panel starts, so that it has what the earlier ones left."""
        deadline, seeds = self._activity.deadline, len(self.request.config.settings.seeds)
        kept = deadline.seconds_left * (1 - part_of_time / seeds)
        for done, (cells, rule) in enumerate(panels):
            share = max(0.0, deadline.seconds_left - kept) / math.ceil((len(panels) - done) / self._executor.seats)
            yield Job(tuple(Curve(cell, cell.seeds[0]) for cell in cells), replace(rule, share=share), deadline)

    def _missing_seeds(self, cells: list[Cell]) -> Runs:
        """Seed by seed, of the curves that have their first."""
        begun = [cell for cell in cells if self._stored.run(cell, cell.seeds[0])]
        runs = [(cell, seed) for seed in cells[0].possible_seeds for cell in begun]
        untried = ((cell, seed) for cell, seed in runs if cell.run_id(seed) not in self.ran)
        return [run for run in untried if self.request.force or not self._stored.is_finished(*run)]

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

    def _retime(self, dataset: Dataset) -> None:
        while runs := self._contended():
            self._run(self._workload(dataset, [cell for cell, _ in runs]), runs)

    def _run(self, workload: Workload, runs: Runs) -> None:
        """With the values chosen, and as far as the first seed ran. Where that failed, these fail with it."""
        jobs = []
        for cell, seed in runs:
            curve, failure = Curve(cell, seed, self._stored.values(cell)), self.failed.get(cell.run_id(cell.seeds[0]))
            if failure and (curve.values is None or cell.adaptive):
                self._store(curve, failure, is_of_a_panel=False)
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
                    self._store(curve, result, is_of_a_panel=isinstance(job.end, EdgeRule))
        if done < count:
            raise OutOfTime

    def _store(self, curve: Curve, result: Finished | Failure, *, is_of_a_panel: bool) -> None:
        run_id = curve.run_id
        self._stored.store(curve, result, is_of_a_panel=is_of_a_panel)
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

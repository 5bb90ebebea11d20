"""The work that an executor hands out. A job needs only its workload, and touches no file."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from arssn_bench.experiment.config.settings import Stop
from arssn_bench.experiment.execution.deadline import Deadline, NoIterate, OutOfTime, Watchdog
from arssn_bench.experiment.execution.edges import EdgeRule
from arssn_bench.experiment.execution.plan import Cell
from arssn_bench.experiment.timing import clock
from arssn_bench.experiment.timing.accelerate import threads_in_effect
from arssn_bench.experiment.timing.allocator import keeping_freed_memory
from arssn_bench.experiment.timing.choice import Choice, Values
from arssn_bench.experiment.timing.machine import describe_machine, host_name
from arssn_bench.experiment.timing.measuring import Conditions, MeasuredRun, Measuring, start_measuring
from arssn_bench.experiment.timing.trace import Row, is_below_optimum
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.build import as_matrix, make_problem
from arssn_bench.problems.metrics import HeldOut
from arssn_bench.problems.objective import Objective
from arssn_bench.problems.penalty import Strengths
from arssn_bench.problems.problem import Problem
from arssn_bench.problems.reference import Reference
from arssn_bench.results.records import Record
from arssn_bench.solvers.interface import Shape
from arssn_bench.user_code import describe_failure


@dataclass
class Workload:
    """One data set, with the optimum at each penalty that has work left."""

    objective: Objective
    data: Any
    labels: Vector
    test: tuple[Any, Vector] | None = None  # its rows and labels
    optima: dict[Strengths, Vector] = field(default_factory=dict)

    @cached_property
    def matrix(self) -> Matrix:
        return as_matrix(self.data, intercept=self.objective.intercept)

    @cached_property
    def held_out(self) -> HeldOut | None:
        if self.test is None:
            return None
        data, labels = self.test
        return HeldOut(as_matrix(data, intercept=self.objective.intercept), labels)

    def problem(self, strengths: Strengths) -> Problem:
        return make_problem(self.objective, self.matrix, self.labels.copy(), *strengths)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("matrix", "held_out")}


@dataclass(frozen=True)
class Seat:
    """The place where a job runs: its threads, whether it shares the machine, and the hooks that the job calls."""

    threads: int
    shared: bool = False  # with other workers, which compete for memory even on cores of their own
    on_step: Callable[[], None] = lambda: None
    around_users_solver: Callable[[str], AbstractContextManager[None]] = lambda run_id: nullcontext()


@dataclass(frozen=True, eq=False)
class PlannedRun:
    """One run that is to be made: a cell at one seed."""

    cell: Cell
    seed: int
    values: Values | None = None  # of the parameters that the config leaves open. None: tune them on this run
    cut_at_hours: float | None = None  # of the stored run that it times again

    @property
    def run_id(self) -> str:
        return self.cell.run_id(self.seed)

    def __str__(self) -> str:
        return f"{self.cell}, seed {self.seed}"


@dataclass(frozen=True)
class Job:
    """One curve under a given `stop`, or a panel's curves up to the edge that a rule finds."""

    runs: tuple[PlannedRun, ...]
    end: Stop | EdgeRule
    deadline: Deadline

    @property
    def stop(self) -> Stop:
        return self.end.ceiling if isinstance(self.end, EdgeRule) else self.end

    @property
    def worst_seconds(self) -> float:
        if isinstance(self.end, EdgeRule):
            return self.end.share
        return sum(planned.cell.worst_seconds(self.end, tuning=planned.values is None) for planned in self.runs)

    def __str__(self) -> str:
        first = self.runs[0]
        return str(first) if len(self.runs) == 1 else f"{first.cell.panel_text}, {len(self.runs)} curves"


@dataclass(frozen=True)
class Failure:
    message: str


@dataclass(frozen=True)
class FinishedRun:
    record: Record
    trace: list[Row]
    machine: dict[str, Any]
    choice: Choice | None = None


# For each curve, with None where the call's time ran out: a run cut short is not the run asked for.
Results = list[FinishedRun | Failure | None]


def perform(job: Job, workload: Workload, seat: Seat) -> Results:
    """Run a job's curves, and return their results. A solver's error is a result, so it does not stop the others."""
    in_progress = _JobInProgress(job, workload, seat)
    with keeping_freed_memory(), ExitStack() as paused_runs, use_threads(seat.threads):
        with suppress(OutOfTime):
            in_progress.start(paused_runs)
            if isinstance(job.end, EdgeRule):
                in_progress.advance_by(job.end)
            else:
                in_progress.advance_to(job.end, is_last=True)
        return in_progress.results()


class _JobInProgress:
    def __init__(self, job: Job, workload: Workload, seat: Seat) -> None:
        self._job, self._workload, self._seat, self._started = job, workload, seat, clock.now()
        self._going: dict[PlannedRun, Measuring] = {}
        self._results: dict[PlannedRun, FinishedRun | Failure] = {}
        self._reference: Reference | None = None
        self._edge: Stop | None = None  # that every curve has come to
        self._was_cut = isinstance(job.end, EdgeRule)
        self._watchdog = Watchdog(job.stop, job.end.share if isinstance(job.end, EdgeRule) else math.inf, job.deadline)

    def start(self, paused_runs: ExitStack) -> None:
        job, workload = self._job, self._workload
        for planned in job.runs:
            with self._blaming(planned):
                cell, problem = planned.cell, workload.problem(planned.cell.strengths)
                optimum = workload.optima[cell.strengths]
                self._reference = self._reference or Reference(problem, optimum, workload.held_out)
                conditions = Conditions(problem, self._reference, job.stop, self._seat.threads, self._on_step)
                solver = cell.solver().with_values(planned.values or {})
                budget = cell.tuning_budget if planned.values is None else None
                self._going[planned] = start_measuring(solver, conditions, planned.seed, budget)
                paused_runs.callback(_close, self._going[planned])

    def advance_by(self, rule: EdgeRule) -> None:
        edge, arrival, measure = 0.0, math.inf, rule.ceiling.measure
        while (farther := rule.after(edge, arrival, clock.now() - self._started + self._seconds_owed())) > edge:
            edge = farther
            self.advance_to(rule.stop(edge), is_last=False)
            traces = (one.trace for one in self._going.values() if one.trace.status == "converged")
            # A library counts no passes, and so sets no edge in them.
            arrival = min((trace.rows[-1].work.of(measure) or math.inf for trace in traces), default=math.inf)
            if all(one.has_ended for one in self._going.values()):
                edge = rule.wanted(arrival) if min(arrival, rule.arrival) < math.inf else max(edge, rule.least)
                break
        self.advance_to(rule.stop(edge), is_last=True)
        self._was_cut = edge < rule.wanted(arrival) or rule.ceiling != self._job.runs[0].cell.stop

    def _seconds_owed(self) -> float:
        """Estimate the time that the curves' further seeds will take to come as far as these have.

        A run of a user's solver may also have to be repeated alone.
        """
        return sum(
            (len(planned.cell.wanted_seeds(one.trace.status)) - 1 + one.owes_a_repeat)
            * (one.trace.rows[-1].seconds + one.trace.logging_seconds)
            for planned, one in self._going.items()
            if one.trace.rows
        )

    def advance_to(self, edge: Stop, *, is_last: bool) -> None:
        for planned, measuring in list(self._going.items()):
            with self._blaming(planned):
                measuring.advance(edge, is_last=is_last)
        self._edge = edge

    def results(self) -> Results:
        for planned, measuring in list(self._going.items()):
            with suppress(OutOfTime), self._blaming(planned):
                if self._edge:
                    self._results[planned] = self._finished(planned, measuring.result(self._edge))
        return [self._results.get(planned) for planned in self._job.runs]

    def _on_step(self) -> None:
        self._watchdog.feed()
        self._job.deadline.check()
        self._seat.on_step()

    @contextmanager
    def _blaming(self, planned: PlannedRun) -> Iterator[None]:
        try:
            with ExitStack() as guards:
                if planned.cell.variant.method.origin == "user":
                    guards.enter_context(self._seat.around_users_solver(planned.run_id))
                    guards.enter_context(self._watchdog)
                yield
        except (Exception, SystemExit, NoIterate) as error:
            advice = f": {out_of_memory(Shape.of(self._workload.data))}" if isinstance(error, MemoryError) else ""
            self._results[planned] = Failure(describe_failure(error) + advice)
            if planned in self._going:
                _close(self._going.pop(planned))

    def _finished(self, planned: PlannedRun, measured: MeasuredRun) -> FinishedRun | Failure:
        assert self._reference
        trace, seat = measured.trace, self._seat
        lowest = min(row.suboptimality for row in trace.rows)
        if is_below_optimum(lowest, self._reference.f_star, self._reference.floor):
            return Failure(
                f"F − F* fell to {lowest:.1e}. The data was changed during the run, or the loss is not convex"
            )
        values = measured.choice.values if measured.choice else planned.values or {}
        last, machine = trace.rows[-1], describe_machine() | {"threads": threads_in_effect(seat.threads)}
        row = replace(
            planned.cell.row(planned.seed, measured.stop),
            status=trace.status,
            iterations=last.iteration,
            passes=last.passes,
            passes_counted=trace.passes_counted if last.passes is not None and last.iteration else None,
            passes_declared=trace.passes_declared,
            seconds=last.seconds,
            objective=last.objective,
            f_star=self._reference.f_star,
            suboptimality=last.suboptimality,
            floor=self._reference.floor,
            parameters=planned.cell.solver().with_values(values).model_dump(mode="json", exclude_none=True),
            tuned=values,
            host=host_name(),
            cpu=str(machine["cpu"]),
            threads=machine["threads"],
            contended=seat.shared or trace.contended,
            logging_seconds=trace.logging_seconds,
            message=trace.message,
        )
        record = Record(row, seat.shared, self._job.deadline.hours if self._was_cut else planned.cut_at_hours)
        return FinishedRun(record, trace.rows, machine, measured.choice)


def _close(measuring: Measuring) -> None:
    with suppress(Exception):  # a solver's own clean-up may fail, after its curve is known
        measuring.close()


def out_of_memory(shape: Shape | None) -> str:
    """Return a message that says what to cut when memory runs out. `shape` is None while the data is being read."""
    if shape is None:
        return "out of memory. Take a part of the data, with `rows:` or `features:`"
    if shape.sparse and shape.features > shape.rows:
        return (
            f"out of memory. With {shape.features:,} features, each vector takes {8e-6 * shape.features:,.1f} MB, "
            "even if most columns are empty. Use `empty_columns: drop`, or take fewer with `features:`"
        )
    return f"out of memory on {shape.rows:,} × {shape.features:,}. Take a part of the data, with `rows:`"

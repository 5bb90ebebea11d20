"""Repeats the runs of a race. Code from the folder runs in a process of its own, so a hang or a crash fails one run."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from arssn_bench.datasets import Progress
from arssn_bench.errors import BenchError
from arssn_bench.experiment.config.document import Document
from arssn_bench.experiment.config.solver_entries import configured_solver
from arssn_bench.experiment.execution.apart import ProcessLost, messages_from
from arssn_bench.experiment.execution.optima import cached_optimum
from arssn_bench.experiment.replay.comparing import ReplayedRun, compare
from arssn_bench.experiment.replay.kept import KeptRace, cause_of
from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.build import as_matrix, make_problem
from arssn_bench.problems.objective import find_objective
from arssn_bench.problems.reference import Reference
from arssn_bench.results.reading import Run
from arssn_bench.solvers.registry import find_method
from arssn_bench.user_code import ClassFile, describe_failure

_SLOWDOWN = 10  # that a run is allowed, against its stored seconds
_SECONDS_TO_COMPILE = 60.0
_SECONDS_FOR_A_STEP_OF_THE_OPTIMUM = 600.0


class _Starting(NamedTuple):
    """A message that the next piece of work has begun, and how long it may take."""

    text: str
    seconds: float = math.inf
    done: float = 0
    total: float | None = None
    is_a_run: bool = False  # then its stored seconds say how long it may take


def replay(race: KeptRace, threads: int, progress: Progress) -> Iterator[ReplayedRun]:
    """Repeat each run of a race, and yield what was found."""
    yield from (ReplayedRun(run, "not replayed", cause) for run, cause in race.refused)
    waiting, findings, latest = list(race.runs), list[ReplayedRun](), _Starting("")

    def hear(message: _Starting | ReplayedRun) -> None:
        nonlocal latest
        if isinstance(message, ReplayedRun):
            findings.append(replace(message, run=waiting.pop(0)))
        else:
            latest = message._replace(seconds=_time_for(waiting[0], race)) if message.is_a_run else message
            progress(message.text, message.done, message.total)

    while waiting:
        work, latest = partial(_repeat, replace(race, runs=list(waiting)), threads), _Starting("")
        try:
            if race.foreign_code:
                for message in messages_from(work, lambda: latest.seconds):  # noqa: B023  it is to see the latest
                    hear(message)
            else:
                work(hear)
        except ProcessLost as lost:
            cause = f"it did not end within {latest.seconds:,.0f} s" if lost.was_silent else "it killed its process"
            if latest.is_a_run and waiting:
                findings.append(ReplayedRun(waiting.pop(0), "differs", cause))
                continue
            cause = f"{latest.text or 'starting'}: {cause}"
            findings += [ReplayedRun(waiting.pop(0), "not replayed", cause) for _ in range(len(waiting))]
        except Exception as error:
            findings += [ReplayedRun(waiting.pop(0), "not replayed", cause_of(error)) for _ in range(len(waiting))]
    yield from findings


def _repeat(race: KeptRace, threads: int, tell: Callable[[_Starting | ReplayedRun], None]) -> None:
    first = race.runs[0]
    if isinstance(race.loss, ClassFile):
        tell(_Starting(f"loading {race.loss.name}", _SECONDS_FOR_A_STEP_OF_THE_OPTIMUM))
    objective = find_objective(race.loss, intercept=first.intercept)
    tell(_Starting(f"{first.dataset}: loading"))
    dataset = race.load_data(objective.loss.labels, lambda text, *count: tell(_Starting(text, math.inf, *count)))
    matrix = as_matrix(dataset.matrix, intercept=objective.intercept)
    for strengths, runs in groupby(race.runs, lambda run: (run.lam, run.l1)):
        panel = list(runs)
        place = f"{first.dataset}, λ = {panel[0].strengths_text}"
        seconds = _SECONDS_FOR_A_STEP_OF_THE_OPTIMUM if objective.fingerprint else math.inf
        (on_step := partial(tell, _Starting(f"{place}: reference optimum", seconds)))()
        problem = make_problem(objective, matrix, dataset.labels.copy(), *strengths)
        with use_threads(threads):
            optimum = cached_optimum(problem, dataset.data_hash, target=first.target or 0.0, on_step=on_step)
            reference = Reference(problem, optimum)
        for run in panel:
            tell(_Starting(f"{place}, {run.label}, seed {run.seed}", is_a_run=True))
            try:
                method = find_method(race.solvers[run.run_id], Path())
                solver = configured_solver(method, run.parameters, Document(run.label))
                tell(compare(run, solver, problem, reference, threads))
            except BenchError as error:
                tell(ReplayedRun(run, "not replayed", str(error)))
            except (Exception, SystemExit) as error:
                tell(ReplayedRun(run, "differs", describe_failure(error)))


def _time_for(run: Run, race: KeptRace) -> float:
    if run.origin != "user" and isinstance(race.solvers[run.run_id], str) and isinstance(race.loss, str):
        return math.inf  # it is all our own code
    return _SECONDS_TO_COMPILE + _SLOWDOWN * ((run.seconds or 0.0) + (run.logging_seconds or 0.0))

"""Doing what is missing of some requests: data set by data set, drawing each figure as its set ends."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from arssn_bench import reporting
from arssn_bench.datasets import Progress
from arssn_bench.errors import BenchError
from arssn_bench.experiment.execution.deadline import Deadline, OutOfTime
from arssn_bench.experiment.execution.edges import DEFAULT_HOURS
from arssn_bench.experiment.execution.executors import open_executor
from arssn_bench.experiment.execution.forecast import survey
from arssn_bench.experiment.execution.interrupts import honouring_interrupts
from arssn_bench.experiment.execution.race import Activity, Race
from arssn_bench.experiment.execution.request import Request
from arssn_bench.kernels.threads import available_cores
from arssn_bench.results.layout import OUTDATED
from arssn_bench.results.outdated import drop_redrawn, not_made_again

_logger = logging.getLogger("arssn_bench")


@dataclass
class FolderOutcome:
    """What came of the requests that write to one results folder."""

    folder: Path
    outdated_before: set[str]
    races: list[Race] = field(default_factory=list)
    figures: set[Path] = field(default_factory=set)
    skipped: dict[str, BenchError] = field(default_factory=dict)  # the data sets that could not be run or drawn
    ran_out_of_time: bool = False

    @property
    def ran(self) -> int:
        return sum(len(race.ran) for race in self.races)

    @property
    def reused(self) -> int:
        return sum(len(race.reused.difference(race.ran)) for race in self.races)

    @property
    def failed(self) -> int:
        return sum(len(race.failed) for race in self.races)

    @property
    def exit_status(self) -> int:
        return max([int(self.failed > 0), *(error.exit_status for error in self.skipped.values())])


def deadline_for(requests: Sequence[Request], hours: float | None) -> Deadline:
    return Deadline.after(DEFAULT_HOURS if hours is None and any(one.is_adaptive for one in requests) else hours)


def run_requests(
    requests: Sequence[Request],
    *,
    threads: int | None,
    jobs: int,
    scheduler: str | None,
    hours: float | None,
    progress: Progress,
) -> list[FolderOutcome]:
    activity = Activity(progress, deadline_for(requests, hours))
    folders = dict.fromkeys(request.folder.path for request in requests)
    outcomes = {folder: FolderOutcome(folder, not_made_again(folder)) for folder in folders}
    with open_executor(threads, jobs, scheduler, activity.deadline, activity.show_step) as executor:
        for request in requests:
            for objective, spec in request.parts:
                race = Race(request, objective, spec, executor, activity, threads or available_cores())
                outcomes[request.folder.path].races.append(race)
        try:
            _Runner(outcomes.values(), activity).run()
        except OutOfTime:
            for outcome in outcomes.values():
                outcome.ran_out_of_time = True
            _logger.info("The time allowed holds no more of the work that is left. The same command goes on from here.")
        finally:
            for request in requests:
                request.folder.update_summary()
    for outcome in outcomes.values():
        _warn_of_what_is_left(outcome)
    return list(outcomes.values())


class _Size(NamedTuple):
    pass_cost: float
    weight: int  # in sharing out the hours: the panels that have work left


class _Runner:
    def __init__(self, outcomes: Iterable[FolderOutcome], activity: Activity) -> None:
        self._outcomes = {race: outcome for outcome in outcomes for race in outcome.races}
        self._activity = activity
        self._reported: set[str] = set()

    def run(self) -> None:
        """Run each race in its share of the time, and then spend what is left on retiming and longer panels.

        Adaptive plans take their cheapest data sets first, so that what those don't use goes to the rest.
        """
        sizes = {race: self._size(race) for race in self._outcomes}
        waiting, going = sorted(sizes, key=lambda race: sizes[race].pass_cost), []
        for place, race in enumerate(waiting):
            part = sizes[race].weight / max(1, sum(sizes[other].weight for other in waiting[place:]))
            if self._advance(race, partial(race.run_missing, part)):
                going.append(race)
        with suppress(OutOfTime):
            for race in going:
                self._advance(race, race.use_spare_time)

    def _size(self, race: Race) -> _Size:
        request = race.request
        if not request.is_adaptive:
            return _Size(0, 0)
        try:
            with honouring_interrupts():
                cells, pass_cost = survey(request, race.objective, race.spec, self._activity.show_loading)
        except (BenchError, MemoryError):
            return _Size(0, len(request.config.settings.penalties))  # loading says so in its turn
        panels = request.first_runs(cells, self._activity.deadline.hours)
        # A figure by iterations has a panel for each |S|. Each runs for thousands, and so weighs as three others.
        if request.config.settings.stop.measure == "iterations":
            return _Size(pass_cost, sum(3 * len({cell.sample_size for cell in panel.cells}) for panel in panels))
        return _Size(pass_cost, len(panels))

    def _advance(self, race: Race, work: Callable[[], None]) -> bool:
        """Do some of a race's work and draw its figure, even if time ran out. Return whether the race can go on."""
        outcome, before = self._outcomes[race], (race.has_begun, race.timings)
        try:
            try:
                work()
            except OutOfTime:
                self._draw(race, before)
                raise
            self._draw(race, before)
        except BenchError as error:
            if str(error) not in self._reported:
                _logger.error("%s", error)
            self._reported.add(str(error))
            outcome.skipped[race.spec.name] = error
            return False
        return True

    def _draw(self, race: Race, drawn_state: tuple[bool, int]) -> None:
        if (race.has_begun, race.timings) != drawn_state:
            self._activity.show(f"{race.spec.name}: drawing")
            folder = race.request.folder
            # Under the lock, so that no other process changes the runs while they are drawn.
            with honouring_interrupts(), folder.lock:
                folder.update_summary()
                figures = reporting.draw_figures(folder.path, datasets=[race.spec.name])
                drop_redrawn(folder.path, figures)
            self._outcomes[race].figures.update(figures)


def _warn_of_what_is_left(outcome: FolderOutcome) -> None:
    folder = outcome.folder
    if contended := sum(race.count_contended() for race in outcome.races):
        _logger.warning(
            "%d runs in %s were timed while other work used the machine, so no verdict rests on their seconds. Run "
            "the same command on an idle machine and without --jobs to time them again. --threads can spare a core",
            contended,
            folder,
        )
    for run in (run for race in outcome.races for run in race.too_bold()):
        _logger.warning(
            "%s, and tuning has no safer value to fall back on. The curve may show the tuning, and not the method: "
            "set the value in the config",
            run,
        )
    if names := sorted(not_made_again(folder) - outcome.outdated_before):
        _logger.warning(
            "%s holds what showed earlier results: %s. `arssn-bench figures`, with the same flags, and `report` make "
            "them anew",
            folder / OUTDATED,
            ", ".join(names),
        )

"""Finds which runs a results folder already holds, and decides whether new results may replace them.

A cell is one solver at one λ and sample size |S|. It is tuned on its first seed, and run once for each seed.
"""

from dataclasses import asdict, fields, replace

from arssn_bench.experiment.config.settings import Stop
from arssn_bench.experiment.execution.edges import has_had, stop_of
from arssn_bench.experiment.execution.jobs import Failure, FinishedRun, PlannedRun
from arssn_bench.experiment.execution.plan import Cell, budget_columns
from arssn_bench.experiment.timing.choice import Choice, SeedOutcome, Values, objection
from arssn_bench.experiment.timing.trace import is_below_optimum
from arssn_bench.results.records import Record
from arssn_bench.results.row import SummaryRow
from arssn_bench.results.writing import ResultsFolder, tuning_file


class StoredWork:
    def __init__(self, folder: ResultsFolder, *, force: bool) -> None:
        self._folder, self._force = folder, force

    def run(self, cell: Cell, seed: int) -> Record | None:
        """Return the stored run of a cell with this seed, or None if there is no usable one.

        A run is unusable if it failed, if its trace is gone or damaged, or if the cell now has other tuned values.
        """
        record = self._folder.records.record(cell.row(seed))
        if record is None or not self._folder.records.is_intact(record.row.run_id) or _shows_damage(record.row):
            return None
        return record if self.values(cell) in (None, record.row.tuned) else None

    def first_run(self, cell: Cell) -> Record | None:
        return self.run(cell, cell.first_seed)

    def stop(self, cell: Cell) -> Stop:
        """Return the stopping rule that a cell's seeds must follow.

        Under an adaptive plan it is that of the first seed's stored run, if there is one. Otherwise it is the cell's.
        """
        first = self.first_run(cell) if cell.adaptive else None
        return stop_of(first.row, cell.stop) if first else cell.stop

    def is_finished(self, cell: Cell, seed: int) -> bool:
        record = self.run(cell, seed)
        return record is not None and has_had(record.row, self.stop(cell))

    def needs_retiming(self, cell: Cell, seed: int) -> bool:
        """Return whether a stored run was timed while the machine was busy, and so should be run again.

        Under a limit on passes it need not be, since load then changes neither the errors nor the tuned values.
        """
        record = self.run(cell, seed)
        return bool(record and record.row.contended and not cell.stop.passes)

    def values(self, cell: Cell) -> Values | None:
        """Return the parameter values that tuning chose, {} if there are none to tune, or None if it is yet to run."""
        if not cell.has_open_parameters:
            return {}
        if choice := self.choice(cell):
            return choice.values
        first = self._folder.records.record(cell.row(cell.first_seed))  # a cloned folder may have no tuning/
        return (first.row.tuned or None) if first else None

    def choice(self, cell: Cell) -> Choice | None:
        stored = self._folder.choice(cell.identity)
        if not (isinstance(stored, dict) and "values" in stored):
            return None
        known = {one.name: stored[one.name] for one in fields(Choice) if one.name in stored}
        known.setdefault("pilots", [])
        return Choice(**known)

    def wanted_seeds(self, cell: Cell) -> list[int]:
        first = self.first_run(cell)
        return cell.wanted_seeds(first.row.status if first else "")

    def objection(self, cell: Cell) -> str | None:
        """Say how the tuned values failed on another seed than the one that they were tuned on, if they did."""
        first, *others = (self.run(cell, seed) for seed in cell.possible_seeds)
        if not first or not first.row.tuned:
            return None
        return objection(_outcome(first.row), [_outcome(one.row) for one in others if one])

    def give_way(self, cell: Cell) -> Values | None:
        """Switch a cell to its next safer values and return them, if its tuned values failed on another seed.

        The cell's stored runs then go stale. Returns None if no seed failed, or if there are no safer values.
        """
        with self._folder.lock:
            choice, cause = self.choice(cell), self.objection(cell)
            if not (cause and choice and choice.safer):
                return None
            self._folder.store_choice(cell.identity, str(cell), asdict(choice.giving_way(cause)))
            return choice.safer[0]

    def first_planned(self, cell: Cell) -> PlannedRun:
        """Return the run to make for a cell's first seed, which normally tunes the parameters as it goes.

        If tuning would only find values that were already given up, the run gets the safer values that replaced them.
        """
        choice = None if self._force else self.choice(cell)
        return PlannedRun(cell, cell.first_seed, choice.values if choice and choice.given_up else None)

    def planned(self, cell: Cell, seed: int) -> PlannedRun:
        """Return the run to make for one seed of a cell, with the parameter values that tuning chose."""
        earlier = self.run(cell, seed)
        return PlannedRun(cell, seed, self.values(cell), earlier.cut_at_hours if earlier else None)

    def store(self, planned: PlannedRun, result: FinishedRun | Failure) -> None:
        cell = planned.cell
        with self._folder.lock:
            if isinstance(result, Failure):
                self._folder.store_failure(cell.row(planned.seed), result.message)
                return
            record, earlier = result.record, self.run(cell, planned.seed)
            if earlier and not self._force and _stands(earlier, record, cell.stop):
                return
            if result.choice:
                self._folder.store_choice(cell.identity, str(cell), asdict(result.choice))
            row = replace(record.row, tuning_file=tuning_file(cell.identity) if record.row.tuned else "")
            if choice := self.choice(cell):
                row = replace(row, given_up=choice.values_given_up)
            self._folder.store_run(replace(record, row=row), [point.cells() for point in result.trace], result.machine)

    def share_edge(self, panel: list[Cell]) -> None:
        """Raise the recorded budget of each first seed that converged to the largest budget in its panel.

        Such a run would have reached the target under the larger budget too. Its other seeds follow its recorded
        budget, and may need the larger one.
        """
        with self._folder.lock:
            firsts = list(filter(None, map(self.first_run, panel)))
            stops = [stop_of(first.row, panel[0].stop) for first in firsts]
            edge = max(stops, key=lambda one: one.limit(one.measure), default=panel[0].stop)
            for first, stop in zip(firsts, stops, strict=True):
                if first.row.status == "converged" and not stop.allows(edge):
                    self._folder.store_record(replace(first, row=replace(first.row, **budget_columns(edge))))

    def copy_from(self, source: ResultsFolder, cell: Cell) -> None:
        """Copy a cell's runs and tuned values from `source`, unless this folder already has its first seed's run."""
        theirs = StoredWork(source, force=False)
        with self._folder.lock:
            if self.first_run(cell) or not theirs.first_run(cell):
                return
            if choice := source.choice(cell.identity):
                self._folder.store_choice(cell.identity, str(cell), choice)
            for seed in cell.possible_seeds:
                if record := theirs.run(cell, seed):
                    self._folder.copy_run(source, record)


def _stands(earlier: Record, new: Record, ceiling: Stop) -> bool:
    """Return whether a stored run should be kept in place of a new run of the same cell and seed.

    It is kept if it went further, as when the time ran out before the new run came as far. It is also kept if it went
    equally far, as when another process was first, unless it was timed under load or its `cut_at_hours` differs.
    """
    is_as_far = has_had(earlier.row, stop_of(new.row, ceiling))
    is_farther = not has_had(new.row, stop_of(earlier.row, ceiling))
    return is_as_far and (is_farther or not (earlier.row.contended or earlier.cut_at_hours != new.cut_at_hours))


def _outcome(row: SummaryRow) -> SeedOutcome:
    return SeedOutcome(row.seed or 0, row.status, row.iterations or 0)


def _shows_damage(row: SummaryRow) -> bool:
    """Return whether a stored run's error is impossibly far below zero, which suggests that its data was altered.

    In rows from before `passes_counted` was stored, a solver could change the data, and with it the floor of the later
    runs. Such a row's floor is therefore ignored.
    """
    floor = 0.0 if row.passes_counted is None else row.floor or 0.0
    return is_below_optimum(row.suboptimality or 0.0, row.f_star or 0.0, floor)

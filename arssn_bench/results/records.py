"""The JSON files from which summary.csv is built.

A plan lists the runs that are wanted for one problem on one data set, and a record holds the outcome of one run.
"""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from arssn_bench.errors import InputError
from arssn_bench.files import slug
from arssn_bench.results.layout import PLANS, RUNS, SUMMARY, StoredFiles
from arssn_bench.results.parsing import read_summary
from arssn_bench.results.row import Source, SummaryRow, row_fields


@dataclass(frozen=True)
class Record:
    row: SummaryRow
    shared_machine: bool = False  # whether other workers ran on the same machine
    cut_at_hours: float | None = None  # the command's `--hours`, if lack of time cut the run's panel short


class Records:
    def __init__(self, folder: Path) -> None:
        self._folder, self._files = folder, StoredFiles(folder)

    def has_any_plan(self) -> bool:
        return bool(self._plans())

    def planned_ids(self, problem: str, dataset: str) -> set[str]:
        return {run["run_id"] for run in self._files.read(_plan_name(problem, dataset)).get("runs", [])}

    def write_plan(self, problem: str, dataset: str, rows: Sequence[SummaryRow]) -> None:
        """Store the list of the runs that are planned for a problem on a data set.

        A plan that replaces another keeps its place in the order of the summary.
        """
        name = _plan_name(problem, dataset)
        position = self._files.read(name).get("position", len(self._plans()))
        shared = rows[0].columns(Source.DATA) if rows else {}
        runs = [row.columns(Source.PLAN) for row in rows]
        self._files.write(name, {"position": position, "shared": shared, "runs": runs})

    def record(self, planned: SummaryRow) -> Record | None:
        """Return the stored outcome of a planned run, joined with its planned columns, or None if there is none."""
        if not (columns := self._columns(planned.run_id)):
            return None
        return Record(_joined(planned.columns(), columns), bool(columns.get("shared")), columns.get("cut_at_hours"))

    def write_record(self, record: Record) -> None:
        """Store a run's outcome with the checksum of its trace. The trace file, if it has one, must already exist."""
        row = record.row
        columns = {name: value for name, value in row.columns(Source.RUN).items() if value is not None}
        checksum = {"trace_sha256": self._checksum(row.trace_file)} if row.trace_file else {}
        columns |= {"shared": record.shared_machine, "cut_at_hours": record.cut_at_hours}
        self._files.write(_record_name(row.run_id), {"columns": columns} | checksum)

    def is_intact(self, run_id: str) -> bool:
        """Return whether a run has a trace file, and that file still matches the checksum in its record."""
        stored = self._files.read(_record_name(run_id))
        with suppress(OSError, KeyError):
            return self._checksum(stored["columns"]["trace"]) == stored["trace_sha256"]
        return False

    def rows(self) -> list[SummaryRow]:
        """Return a row for every stored run that the summary is to list, in the order of the plans."""
        rows = [
            _joined(planned | plan["shared"], columns)
            for plan in self._plans()
            for planned in plan["runs"]
            if (columns := self._columns(planned["run_id"]))
        ]
        return _like_their_first_seed([row for row in rows if self._has(row.trace_file)])

    def adopt_listed_runs(self, *, force: bool) -> None:
        """Rebuild any missing records and plans from the rows of summary.csv.

        This restores a folder that was copied without runs/ and plans/, as one in a git clone is.
        """
        plans: dict[tuple[str, str], list[SummaryRow]] = {}
        for row in self._listed_runs(force):
            if not self._has(_record_name(row.run_id)) and self._has(row.trace_file):
                self.write_record(Record(row))
            plans.setdefault((row.problem, row.dataset), []).append(row)
        for (problem, dataset), rows in plans.items():
            if not self._has(_plan_name(problem, dataset)):
                self.write_plan(problem, dataset, rows)

    def refuse_lost_traces(self) -> None:
        """Raise `InputError` if summary.csv lists runs that have lost both their trace and their record.

        Their rows are all that is left of such runs, and a new summary would drop them.
        """
        listed = self._listed_runs(force=False)
        if lost := [row for row in listed if not (self._has(_record_name(row.run_id)) or self._has(row.trace_file))]:
            raise InputError(
                f"{self._folder / SUMMARY} lists {len(lost)} runs whose traces and records are gone, such as "
                f"{lost[0].trace_file}. Restore traces/, choose another --out, or drop those rows with --force"
            )

    def _listed_runs(self, force: bool) -> list[SummaryRow]:
        """Return the rows of summary.csv that have a run id, which leaves out those that the user added.

        A damaged summary raises `InputError`, unless `force` is set or there are records to rebuild it from. It then
        counts as empty.
        """
        try:
            return [row for row in read_summary(self._folder / SUMMARY) if row.run_id] if self._has(SUMMARY) else []
        except InputError:
            if force or (self.has_any_plan() and any((self._folder / RUNS).glob("*"))):
                return []
            raise

    def _has(self, name: str) -> bool:
        return (self._folder / name).exists()

    def _plans(self) -> list[dict[str, Any]]:
        plans = [self._files.read(f"{PLANS}/{path.name}") for path in sorted((self._folder / PLANS).glob("*.json"))]
        whole = (plan for plan in plans if {"position", "shared", "runs"} <= plan.keys())
        return sorted(whole, key=lambda plan: plan["position"])

    def _columns(self, run_id: str) -> dict[str, Any]:
        return self._files.read(_record_name(run_id)).get("columns", {})

    def _checksum(self, trace_file: str) -> str:
        return self._files.made_of(trace_file, lambda content: hashlib.sha256(content).hexdigest())


def _plan_name(problem: str, dataset: str) -> str:
    return f"{PLANS}/{slug(problem)}-{slug(dataset)}.json"


def _record_name(run_id: str) -> str:
    return f"{RUNS}/{slug(run_id)}.json"


def _joined(planned: dict[str, Any], recorded: dict[str, Any]) -> SummaryRow:
    return SummaryRow(**row_fields(planned) | row_fields(recorded))


def _like_their_first_seed(rows: list[SummaryRow]) -> list[SummaryRow]:
    """Return the rows without the seeds whose tuned values or budget differ from those of their curve's first seed.

    Such seeds have yet to be rerun after the curve got a larger budget or other values. A failed run is always kept,
    and one that converged may have another budget.
    """
    firsts: dict[tuple[object, ...], SummaryRow] = {}

    def is_alike(row: SummaryRow) -> bool:
        first = firsts.setdefault((row.problem, row.dataset, row.lam, row.l1, row.label, row.sample_size), row)
        budgets = {(one.budget_seconds, one.budget_iterations, one.budget_passes) for one in (row, first)}
        return row.tuned == first.tuned and (len(budgets) == 1 or row.status == "converged")

    return [row for row in rows if row.status == "failed" or is_alike(row)]

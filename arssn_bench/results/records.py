"""What a summary is joined from: a plan for each problem on each data set, and a record of each run."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from arssn_bench.files import slug
from arssn_bench.results.json_files import JsonFiles
from arssn_bench.results.layout import PLANS, RUNS
from arssn_bench.results.row import Source, SummaryRow, row_fields


@dataclass(frozen=True)
class Record:
    row: SummaryRow
    shared_machine: bool = False  # with other workers
    cut_at_hours: float | None = None  # the hours of the call, if their share ended the run's panel


class Records:
    def __init__(self, folder: Path) -> None:
        self._folder, self._files = folder, JsonFiles(folder)

    def has_plan(self, problem: str, dataset: str) -> bool:
        return (self._folder / _plan_name(problem, dataset)).exists()

    def has_any_plan(self) -> bool:
        return bool(self._plans())

    def planned_ids(self, problem: str, dataset: str) -> set[str]:
        return {run["run_id"] for run in self._files.read(_plan_name(problem, dataset)).get("runs", [])}

    def write_plan(self, problem: str, dataset: str, rows: Sequence[SummaryRow]) -> None:
        """A plan that replaces another keeps its place in the summary."""
        name = _plan_name(problem, dataset)
        position = self._files.read(name).get("position", len(self._plans()))
        shared = rows[0].columns(Source.DATA) if rows else {}
        runs = [row.columns(Source.PLAN) for row in rows]
        self._files.write(name, {"position": position, "shared": shared, "runs": runs})

    def has_record(self, run_id: str) -> bool:
        return (self._folder / _record_name(run_id)).exists()

    def record(self, planned: SummaryRow) -> Record | None:
        """The planned run as it was stored."""
        if not (columns := self._columns(planned.run_id)):
            return None
        return Record(_joined(planned.columns(), columns), bool(columns.get("shared")), columns.get("cut_at_hours"))

    def write_record(self, record: Record) -> None:
        """Its trace must be in place."""
        row = record.row
        columns = {name: value for name, value in row.columns(Source.RUN).items() if value is not None}
        checksum = {"trace_sha256": self._checksum(row.trace_file)} if row.trace_file else {}
        columns |= {"shared": record.shared_machine, "cut_at_hours": record.cut_at_hours}
        self._files.write(_record_name(row.run_id), {"columns": columns} | checksum)

    def is_intact(self, run_id: str) -> bool:
        """Whether the run has a trace, and it is as it was written."""
        stored = self._files.read(_record_name(run_id))
        with suppress(OSError, KeyError):
            return self._checksum(stored["columns"]["trace"]) == stored["trace_sha256"]
        return False

    def rows(self) -> list[SummaryRow]:
        """Every run that a summary is to list, in order."""
        rows = [
            _joined(planned | plan["shared"], columns)
            for plan in self._plans()
            for planned in plan["runs"]
            if (columns := self._columns(planned["run_id"]))
        ]
        return _like_their_first_seed([row for row in rows if (self._folder / row.trace_file).exists()])

    def _plans(self) -> list[dict[str, Any]]:
        plans = [self._files.read(f"{PLANS}/{path.name}") for path in sorted((self._folder / PLANS).glob("*.json"))]
        whole = (plan for plan in plans if {"position", "shared", "runs"} <= plan.keys())
        return sorted(whole, key=lambda plan: plan["position"])

    def _columns(self, run_id: str) -> dict[str, Any]:
        return self._files.read(_record_name(run_id)).get("columns", {})

    def _checksum(self, trace_file: str) -> str:
        return hashlib.sha256((self._folder / trace_file).read_bytes()).hexdigest()


def _plan_name(problem: str, dataset: str) -> str:
    return f"{PLANS}/{slug(problem)}-{slug(dataset)}.json"


def _record_name(run_id: str) -> str:
    return f"{RUNS}/{slug(run_id)}.json"


def _joined(planned: dict[str, Any], recorded: dict[str, Any]) -> SummaryRow:
    return SummaryRow(**row_fields(planned) | row_fields(recorded))


def _like_their_first_seed(rows: list[SummaryRow]) -> list[SummaryRow]:
    """When a curve gets a farther edge or other values, the seeds that have not followed yet are left out."""
    firsts: dict[tuple[object, ...], SummaryRow] = {}

    def is_alike(row: SummaryRow) -> bool:
        first = firsts.setdefault((row.problem, row.dataset, row.lam, row.label, row.sample_size), row)
        budgets = {(one.budget_seconds, one.budget_iterations, one.budget_passes) for one in (row, first)}
        return row.tuned == first.tuned and (len(budgets) == 1 or row.status == "converged")

    return [row for row in rows if row.status == "failed" or is_alike(row)]

"""The two kinds of CSV in a results folder, as text."""

import csv
import io
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from arssn_bench.experiment.trace import Row
from arssn_bench.files import to_cell
from arssn_bench.layout import SUMMARY_COLUMNS, TRACE_COLUMNS


def trace_text(rows: list[Row]) -> str:
    return _csv(TRACE_COLUMNS, ([_cell(value) for value in row] for row in rows))


def summary_text(runs: list[dict[str, Any]], added_by_user: list[dict[str, str]]) -> str:
    columns = list(dict.fromkeys([*SUMMARY_COLUMNS, *(name for row in added_by_user for name in row if name)]))
    ours = ([_cell(run.get(name)) for name in columns] for run in runs)
    return _csv(columns, [*ours, *([row.get(name) or "" for name in columns] for row in added_by_user)])


def rows_added_by_user(summary: Path) -> list[dict[str, str]]:
    """Rows with a trace and no run_id are another program's results, put there to be drawn beside ours."""
    with suppress(FileNotFoundError, UnicodeError, csv.Error), summary.open(encoding="utf-8-sig", newline="") as file:
        return [row for row in csv.DictReader(file) if row.get("trace") and not row.get("run_id")]
    return []


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return to_cell(value)
    if isinstance(value, bool | dict):
        return json.dumps(value, ensure_ascii=False)
    return repr(float(value)) if isinstance(value, float) else str(value)


def _csv(columns: Iterable[str], rows: Iterable[list[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([list(columns), *rows])
    return text.getvalue()

"""Writes the two kinds of CSV in a results folder: the trace of each run, and summary.csv."""

import csv
import io
import json
import logging
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from arssn_bench.files import from_cell, to_cell, write_text
from arssn_bench.results.layout import PENDING_SUMMARY, SUMMARY
from arssn_bench.results.outdated import FigureSubject, set_aside
from arssn_bench.results.parsing import encoding_of
from arssn_bench.results.row import COLUMNS, SummaryRow

Cells = dict[str, str]

_logger = logging.getLogger("arssn_bench")


def trace_text(rows: Sequence[Mapping[str, float | None]]) -> str:
    columns = list(rows[0])
    return _csv(columns, ([_cell(row[name]) for name in columns] for row in rows))


def write_summary(folder: Path, runs: Sequence[SummaryRow]) -> None:
    """Write summary.csv with a row for each of `runs`, keeping the rows and columns that the user added.

    If any run has changed, the report and the figures that showed it are moved to outdated/. If another program has
    locked summary.csv, the rows go into summary.pending.csv. If that can't be replaced or deleted either, this raises
    `PermissionError`.
    """
    path, pending = folder / SUMMARY, folder / PENDING_SUMMARY
    earlier = _read_cells(path)
    ours = _by_run(earlier)
    theirs = [row for row in earlier if row.get("trace") and not row.get("run_id")]
    rows = [ours.get(run.run_id, {}) | {name: _cell(value) for name, value in run.columns().items()} for run in runs]
    if changed := _changed(_by_run(_read_cells(pending)) if pending.exists() else ours, _by_run(rows)):
        set_aside(
            folder,
            [FigureSubject(*(from_cell(row.get(name) or "") for name in FigureSubject._fields)) for row in changed],
        )
    rows += theirs
    if rows != earlier or not rows:
        columns = list(dict.fromkeys([*COLUMNS, *(name for row in rows for name in row if name)]))
        text = _csv(columns, ([row.get(name) or "" for name in columns] for row in rows))
        try:
            write_text(path, text)
        except PermissionError:  # on Windows, a file that is open in Excel can't be replaced
            is_news = not pending.exists()
            write_text(pending, text)
            if is_news:
                _logger.warning("%s is locked. Until a run finds it closed, %s has the results", path, pending.name)
            return
    pending.unlink(missing_ok=True)


def _by_run(rows: Iterable[Cells]) -> dict[str, Cells]:
    return {row["run_id"]: row for row in rows if row.get("run_id")}


def _changed(before: dict[str, Cells], after: dict[str, Cells]) -> list[Cells]:
    """Return the rows that were added, removed or changed between two summaries, each given by run id.

    A column that only `after` has, because an earlier release lacked it, is no change.
    """
    gone = [row for run_id, row in before.items() if run_id not in after]
    return gone + [row for run_id, row in after.items() if not before.get(run_id, {"": ""}).items() <= row.items()]


def _read_cells(path: Path) -> list[Cells]:
    """Return a CSV file's rows as text by column, or no rows if the file is missing or can't be parsed.

    It reads whichever encoding a spreadsheet saved it in, so that the user's own cells are not lost.
    """
    with suppress(FileNotFoundError, csv.Error):
        content = path.read_bytes()
        return list(csv.DictReader(io.StringIO(content.decode(encoding_of(content), "replace"), newline="")))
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

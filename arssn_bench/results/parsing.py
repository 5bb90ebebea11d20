"""The files of a results folder, parsed. Every fault is reported with its file, line and column."""

import csv
import io
import json
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

import pandas as pd

from arssn_bench.errors import InputError
from arssn_bench.files import from_cell
from arssn_bench.results import layout
from arssn_bench.results.row import COLUMNS, REQUIRED_COLUMNS, STATUSES, Parameters, SummaryRow, row_fields

Parser = Callable[[str], Any]


def read_summary(path: Path) -> list[SummaryRow]:
    rows = []
    for line, values in _read_csv(path, _SUMMARY_PARSERS, REQUIRED_COLUMNS):
        needed = ["dataset", "problem", "lambda", "solver", *(["trace"] if values["status"] != "failed" else [])]
        for column in needed:
            if values[column] in ("", None):
                raise InputError(f"{path}, line {line}, column '{column}': the cell is empty.")
        users_cells = {name: cell for name, cell in values.items() if name not in COLUMNS}
        rows.append(SummaryRow(**row_fields(values), users_cells=users_cells))
    return rows


def read_trace(path: Path) -> pd.DataFrame:
    if not path.is_file():
        raise InputError(f"{path}: {layout.SUMMARY} lists this trace, but there is no such file.")
    rows = [row for _, row in _read_csv(path, _TRACE_PARSERS, ("iteration", "seconds", "suboptimality"))]
    if not rows:
        raise InputError(f"{path}, line 2: the trace has no rows.")
    trace = trace_frame(rows)
    for name in rows[0]:
        if name and name not in trace:
            with suppress(ValueError):  # a column of text is the user's notes, and no metric
                trace[name] = pd.Series([_number(row[name]) for row in rows], dtype=float)
    return trace


def trace_frame(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Return rows as a trace. Iterations are whole numbers unless they are unknown, as most of the authors' are."""
    frame = pd.DataFrame(rows, columns=list(layout.TRACE_COLUMNS), dtype=float)
    return frame if frame["iteration"].isna().any() else frame.astype({"iteration": "int64"})


def read_manifest(path: Path) -> dict[str, Any]:
    try:
        manifest = json.loads(_read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}).") from None
    if not isinstance(manifest, dict):
        raise InputError(f"{path}, line 1: expected a JSON object.")
    version = manifest.get("format_version", layout.FORMAT_VERSION)
    if not isinstance(version, int):
        raise InputError(f"{path}, key 'format_version': expected a whole number, found {version!r}.")
    if version > layout.FORMAT_VERSION:
        raise InputError(
            f"{path}, key 'format_version': the folder has format {version}, and this arssn-bench reads up to "
            f"{layout.FORMAT_VERSION}. Upgrade arssn-bench."
        )
    for key in ("machines", "datasets"):
        entries = manifest.get(key, {})
        if not isinstance(entries, dict) or not all(isinstance(entry, dict) for entry in entries.values()):
            raise InputError(f"{path}, key '{key}': expected an object for each name.")
    return manifest


def encoding_of(content: bytes) -> str:
    return "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"


def _read_text(path: Path) -> str:
    content = path.read_bytes()
    try:
        return content.decode(encoding_of(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8.") from None


def _read_csv(path: Path, parsers: Mapping[str, Parser], required: Sequence[str]) -> list[tuple[int, dict[str, Any]]]:
    # pandas would pad a cut-off row with NaN, and does not say where a bad cell is.
    reader = csv.reader(io.StringIO(_read_text(path), newline=""), strict=True)
    try:
        lines = [(reader.line_num, cells) for cells in reader if any(cell.strip() for cell in cells)]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: damaged CSV ({error}).") from None
    if not lines:
        raise InputError(f"{path}, line 1: the file is empty.")
    header_line, header = lines[0][0], [name.strip() for name in lines[0][1]]
    if missing := [name for name in required if name not in header]:
        raise InputError(f"{path}, line {header_line}: the header lacks {', '.join(missing)}.")
    if repeated := [name for name in parsers if header.count(name) > 1]:
        raise InputError(f"{path}, line {header_line}: the header repeats {', '.join(repeated)}.")

    rows = []
    for line, cells in lines[1:]:
        if len(cells) != len(header):
            raise InputError(f"{path}, line {line}: {len(cells)} cells, but the header has {len(header)}.")
        row = {}
        for name, cell in zip(header, cells, strict=True):
            try:
                row[name] = parsers.get(name, from_cell)(cell)
            except ValueError as error:
                raise InputError(f"{path}, line {line}, column '{name}': {error}, found {cell[:60]!r}.") from None
        rows.append((line, row))
    return rows


def _number(cell: str) -> float | None:
    try:
        return float(cell) if cell.strip() else None
    except ValueError:
        raise ValueError("expected a number") from None


def _amount(cell: str) -> float | None:
    value = _number(cell)
    if value is not None and not 0 <= value < math.inf:
        raise ValueError("expected a finite number, 0 or more")
    return value


def _whole_number(cell: str) -> int | None:
    value = _number(cell)
    if value is None:
        return None
    if not value.is_integer() or abs(value) >= 2**63:
        raise ValueError("expected a whole number")
    return int(cell) if cell.isdecimal() else int(value)


def _filled_amount(cell: str) -> float:
    value = _amount(cell)
    if value is None:
        raise ValueError("expected a number")
    return value


def _iteration(cell: str) -> int | None:
    _filled_amount(cell)
    return _whole_number(cell)


def _flag(cell: str) -> bool | None:
    try:
        return {"true": True, "1": True, "false": False, "0": False, "": None}[cell.strip().lower()]
    except KeyError:
        raise ValueError("expected true or false") from None


def _status(cell: str) -> str:
    status = cell.strip().lower()
    if status not in STATUSES:
        raise ValueError(f"expected one of {', '.join(STATUSES)}")
    return status


def _json_object(cell: str) -> Parameters:
    try:
        value = json.loads(cell.strip() or "{}")
    except json.JSONDecodeError:
        value = None
    if not isinstance(value, dict):
        raise ValueError("expected a JSON object")
    return value


def _inner_path(cell: str) -> str:
    text = from_cell(cell)
    path = PureWindowsPath(text)  # reads both kinds of slash
    if path.anchor or ".." in path.parts or "\0" in text:
        raise ValueError("expected a path within the results folder")
    return path.as_posix() if text else ""


_BY_TYPE: dict[type, Parser] = {str: from_cell, float: _number, int: _whole_number, bool: _flag, dict: _json_object}
_SUMMARY_PARSERS: dict[str, Parser] = {
    **{name: _BY_TYPE[column.type] for name, column in COLUMNS.items()},
    "lambda": _amount,
    "l1": _amount,
    "status": _status,
    "trace": _inner_path,
}
_TRACE_PARSERS: dict[str, Parser] = {
    **dict.fromkeys(layout.TRACE_COLUMNS, _number),
    "iteration": _iteration,
    "seconds": _filled_amount,
}

"""One or more results folders, as pandas frames for users and as typed records for `reporting`."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from arssn_bench.errors import InputError
from arssn_bench.results import journal, layout, parsing
from arssn_bench.results.records import Records
from arssn_bench.results.row import COLUMNS, SummaryRow, parameters_text, row_fields

Folder = str | os.PathLike[str]
Folders = Folder | Iterable[Folder]

_DTYPES = {str: "str", float: "float64", int: "Int64", bool: "boolean", dict: "str"}
_RUN_COLUMNS = ("dataset", "problem", "lambda", "l1", "solver", "label", "sample_size", "seed", "status")


@dataclass(frozen=True, eq=False)
class Results:
    """The runs of one or more results folders.

    `summary` has a row for each run: every column of summary.csv, and the run's `folder`.
    `manifests` maps each folder that has a manifest.json to its content.
    """

    summary: pd.DataFrame = field(repr=False)
    manifests: dict[Path, dict[str, Any]] = field(repr=False)

    def trace(self, row: int | pd.Series | Mapping[str, Any]) -> pd.DataFrame:
        """Return the trace of a row of `summary`, given as the row or as its index. A failed run's is empty.

        After the columns that every trace has come its metrics, if any.
        """
        run = self.summary.loc[row] if pd.api.types.is_integer(row) else row
        assert not isinstance(run, int)
        return _run(run).trace

    def traces(self) -> pd.DataFrame:
        """Return every trace in one long frame, with what names each run. `run` is the run's index in `summary`."""
        frames = [self.trace(row).assign(run=index) for index, row in self.summary.iterrows() if row["trace"]]
        points = pd.concat(frames or [parsing.trace_frame([]).assign(run=0)], ignore_index=True)
        names = ["run", *_RUN_COLUMNS]
        points = points.drop(columns=list(_RUN_COLUMNS), errors="ignore")
        return points.join(self.summary[list(_RUN_COLUMNS)], on="run")[list(dict.fromkeys([*names, *points]))]


@dataclass(frozen=True, eq=False, kw_only=True)
class Run(SummaryRow):
    """A row of a summary, with the folder that holds its trace."""

    folder: Path

    @property
    def is_authors(self) -> bool:
        """Return whether the run is a curve of the journal paper's figures, which arssn-bench did not measure."""
        return self.folder == journal.FOLDER

    @cached_property
    def trace(self) -> pd.DataFrame:
        if not self.trace_file:
            return parsing.trace_frame([])
        if self.is_authors:
            return parsing.trace_frame(journal.trace_rows(self.trace_file))
        path = self.folder / self.trace_file
        trace = parsing.read_trace(path)
        last = trace["iteration"].iloc[-1]
        if self.run_id and self.iterations is not None and last < self.iterations:
            raise InputError(
                f"{path}, line {len(trace) + 1}: the trace is cut off at iteration {last}, "
                f"and {layout.SUMMARY} says that the run took {self.iterations}."
            )
        return trace


def runs_of(results: Results) -> list[Run]:
    """Return a `Run` for each row of `results.summary`. The keys of its parameters are sorted."""
    return [_run(row) for row in results.summary.to_dict("records")]


def _run(row: pd.Series | Mapping[Any, Any]) -> Run:
    """Turn a row of a summary into a `Run`. A row that a user passes may have only some of the columns."""
    values = {name: row[name] for name in COLUMNS if name in row and not pd.isna(row[name])}
    values |= {name: json.loads(text) for name, text in values.items() if COLUMNS[name].type is dict}
    unnamed = {"dataset": "", "problem": "", "lambda": math.nan, "solver": ""}
    return Run(**row_fields(unnamed | values), folder=Path(row["folder"]))


def read_results(*folders: Folder) -> Results:
    """Read results folders. A run that is in several counts once. Traces are read when they are asked for.

    The name "jmlr" gives the curves of the journal paper's figures, unless there is a local folder of that name.
    """
    runs: dict[object, tuple[SummaryRow, Path]] = {}
    manifests = {}
    for folder in folder_list(folders):
        if journal.is_meant_by(folder):
            runs |= {(journal.FOLDER, row.trace_file): (row, journal.FOLDER) for row in journal.rows()}
            continue
        if not (folder / layout.SUMMARY).is_file():
            cause = f"it has no {layout.SUMMARY}" if folder.is_dir() else "there is no such folder"
            cause += ", and its name hides the authors' curves" * (folder == Path(journal.NAME))
            raise InputError(f"{folder}: not a results folder: {cause}. `arssn-bench run` writes one.")
        # The manifest comes first, since a newer format explains any fault in the summary.
        if (folder / layout.MANIFEST).is_file():
            manifests[folder] = parsing.read_manifest(folder / layout.MANIFEST)
        for position, row in enumerate(_current_rows(folder)):
            identity = row.run_id or (folder, position)
            if identity not in runs or runs[identity][0].status == "failed":
                runs[identity] = (row if row.label else replace(row, label=row.solver)), folder
    return Results(_summary_frame(list(runs.values())), manifests)


def read_journal() -> Results:
    """Read the authors' curves that ship with the package, whatever folders there are."""
    return read_results(journal.FOLDER)


def _current_rows(folder: Path) -> list[SummaryRow]:
    name = layout.PENDING_SUMMARY if (folder / layout.PENDING_SUMMARY).is_file() else layout.SUMMARY
    listed = parsing.read_summary(folder / name)
    if not (folder / layout.SUMMARY_IS_BEHIND).exists():
        return listed
    users_cells = {row.run_id: row.users_cells for row in listed}
    recorded = [replace(row, users_cells=users_cells.get(row.run_id, {})) for row in Records(folder).rows()]
    return recorded + [row for row in listed if not row.run_id]


def folder_list(folders: Folders) -> list[Path]:
    """List the folders as paths, each once, in the order given."""
    distinct: dict[Path, Path] = {}
    for folder in [folders] if isinstance(folders, str | os.PathLike) else folders:
        distinct.setdefault(Path(folder).resolve(), Path(folder))
    if not distinct:
        raise InputError("Name at least one results folder.")
    return list(distinct.values())


def _summary_frame(runs: list[tuple[SummaryRow, Path]]) -> pd.DataFrame:
    columns = {}
    for name, column in COLUMNS.items():
        values = [getattr(row, column.field) for row, _ in runs]
        cells = list(map(parameters_text, values)) if column.type is dict else values
        columns[name] = pd.Series(cells, dtype=_DTYPES[column.type])
    columns["folder"] = pd.Series([str(folder) for _, folder in runs], dtype="str")
    for name in dict.fromkeys(name for row, _ in runs for name in row.users_cells if name not in columns):
        columns[name] = pd.Series([row.users_cells.get(name, "") for row, _ in runs], dtype="str")
    return pd.DataFrame(columns)

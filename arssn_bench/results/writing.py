"""Writing a results folder so that it survives kills, a full disk and a second process.

Every file is replaced whole, under one lock. A run counts as finished once its record exists, and the record is
written after its trace. summary.csv holds nothing of its own, and is rebuilt from the plans and the records. That
takes longer as it grows, so it is done less often as it grows. In between, `reading` joins the records itself.
"""

import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock

from arssn_bench.errors import InputError
from arssn_bench.files import IN_USE, digest, replacing, slug, write_text
from arssn_bench.results import layout
from arssn_bench.results.csv_files import trace_text, write_summary
from arssn_bench.results.outdated import FigureSubject, set_aside, set_aside_leftovers
from arssn_bench.results.records import Record, Records
from arssn_bench.results.row import COLUMNS, Source, SummaryRow

_logger = logging.getLogger("arssn_bench")

_ABANDONED_SECONDS = 60
# Each stored run pays for writing this many rows of the summary.
_ROWS_PER_STORED_RUN = 16


@dataclass(frozen=True)
class DataFacts:
    """A data set's entry in the manifest."""

    rows: int
    features: int
    nonzeros: int
    data_kind: str
    paper_data: bool
    data_hash: str
    description: str
    files: dict[str, str]  # each one's SHA-256
    stands_for: str = ""


class ResultsFolder:
    """A results folder that is open for storing runs, which other processes may be doing too.

    Hold `lock` to keep other processes from storing anything between two calls.
    """

    def __init__(self, path: Path, *, force: bool = False) -> None:
        self.path, self.lock, self.records = path, FileLock(path / ".lock"), Records(path)
        self._force, self._files = force, layout.StoredFiles(path)
        self._listed = self._stored_since = 0
        self._replaced_traces: set[str] = set()  # that summary.csv may still name
        self._in_use: set[str] = set()  # the files that a warning has named

    def refuse_if_not_ours(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file. --out must name a folder")
        # The manifest is written first and read last, so a folder that another process is starting passes.
        names = layout.SUMMARY, layout.MANIFEST, layout.FIGURES, layout.OUTDATED, *layout.REPORTS, *layout.STORES
        taken = [name for name in names if (self.path / name).exists()]
        version = self._files.read(layout.MANIFEST).get("format_version")
        if isinstance(version, int) and version > layout.FORMAT_VERSION:
            raise InputError(f"{self.path / layout.MANIFEST}: format {version} needs a newer arssn-bench")
        if taken and not isinstance(version, int) and not self._force and not self.records.has_any_plan():
            raise InputError(
                f"{self.path} holds '{taken[0]}', which arssn-bench did not write. Choose another --out, or "
                "overwrite it with --force"
            )
        if not self._force:
            self.records.refuse_lost_traces()

    def begin(
        self, name: str, config: dict[str, Any], problem: str, dataset: str, facts: DataFacts, plan: list[SummaryRow]
    ) -> int:
        """Record the runs that are now planned for a problem on a data set, and rebuild the summary.

        Returns the number of finished runs that the new plan drops. They stay on disk, but are no longer listed.
        """
        shared = {one.field: getattr(facts, one.field) for one in COLUMNS.values() if Source.DATA in one.sources}
        self.path.mkdir(parents=True, exist_ok=True)
        with self.lock:
            self._update_manifest({"name": name, "config": config}, "datasets", {dataset: asdict(facts)})
            self._remove_abandoned_files()
            set_aside_leftovers(self.path)
            self.records.adopt_listed_runs(force=self._force)
            dropped = self.records.planned_ids(problem, dataset) - {row.run_id for row in plan}
            self.records.write_plan(problem, dataset, [replace(row, **shared) for row in plan])
            self._rebuild_summary()
            return sum(map(self.records.is_intact, dropped))

    def keep_for_replay(self, problem: str, dataset: str, config: dict[str, Any], code: dict[str, bytes]) -> None:
        """Store in replay/ the config and the user's code that are needed to repeat a problem's runs on a data set.

        `code` maps each file's path, as the config gives it, to its content.
        """
        text = yaml.safe_dump(config, allow_unicode=True, sort_keys=False)
        files = {f"{layout.REPLAY}/{name}": source for name, source in code.items()}
        for name, content in (files | {layout.replay_config(problem, dataset): text.encode()}).items():
            path = self.path / name
            if not (path.is_file() and path.read_bytes() == content):
                with replacing(path) as partial:
                    partial.write_bytes(content)

    def has_planned(self, dataset: str) -> bool:
        return dataset in self._files.read(layout.MANIFEST).get("datasets", {})

    def store_run(self, record: Record, trace: Sequence[Mapping[str, float | None]], machine: dict[str, Any]) -> None:
        row = record.row
        text = trace_text(trace)
        size = f"-s{row.sample_size}" if row.sample_size else ""
        name = f"{slug(row.dataset)}-{slug(row.solver)}-lambda{row.lam:.3g}{size}-seed{row.seed}"
        # Named by its content too, so that a run done again never overwrites the trace that its record points to.
        trace_file = f"{layout.TRACES}/{name}-{digest([row.run_id, text])[:10]}.csv"
        self._store_with_trace(replace(record, row=replace(row, trace_file=trace_file)), text, machine)

    def copy_run(self, source: "ResultsFolder", record: Record) -> None:
        machine = source._files.read(layout.MANIFEST).get("machines", {}).get(record.row.host, {})
        self._store_with_trace(record, (source.path / record.row.trace_file).read_text(encoding="utf-8"), machine)

    def store_failure(self, planned: SummaryRow, message: str) -> None:
        """Record that a planned run failed, unless a finished run is already stored for it.

        A failure with the same message as the stored one is not written again, so that it outdates no figure.
        """
        with self.lock:
            earlier = self.records.record(planned)
            is_known = earlier and (earlier.row.status, earlier.row.message) == ("failed", message)
            if not is_known and not self.records.is_intact(planned.run_id):
                self.store_record(Record(replace(planned, status="failed", message=message)))

    def choice(self, identity: str) -> Any:
        """Return what tuning chose for the cell with this identity, as it was stored, or None if nothing was."""
        return self._files.read(tuning_file(identity)).get("choice")

    def store_choice(self, identity: str, description: str, choice: dict[str, Any]) -> None:
        with self.lock:
            self._files.write(tuning_file(identity), {"cell": description, "choice": choice})

    def update_summary(self) -> None:
        """Bring summary.csv up to date with the runs that this process has stored."""
        if self._stored_since:
            with self.lock:
                self._rebuild_summary()

    def store_record(self, record: Record) -> None:
        """Store a run's record, move aside the figures that it outdates, and rebuild the summary if that is due.

        The caller must hold `lock`, and must already have written the run's trace.
        """
        row = record.row
        earlier = self.records.record(row) if self.records.is_intact(row.run_id) else None
        set_aside(self.path, [FigureSubject(row.problem, row.dataset, row.data_hash)])
        (self.path / layout.SUMMARY_IS_BEHIND).touch()
        self._stored_since += 1
        self.records.write_record(record)
        if earlier:
            self._replaced_traces.add(earlier.row.trace_file)
        self._replaced_traces.discard(row.trace_file)
        if self._stored_since * _ROWS_PER_STORED_RUN >= self._listed:
            self._rebuild_summary()

    def _store_with_trace(self, record: Record, trace: str, machine: dict[str, Any]) -> None:
        with self.lock:
            write_text(self.path / record.row.trace_file, trace)
            with self._unless_in_use(layout.MANIFEST):
                self._update_manifest({}, "machines", {record.row.host: machine})
            self.store_record(record)

    def _rebuild_summary(self) -> None:
        rows = self.records.rows()
        with self._unless_in_use(layout.PENDING_SUMMARY):
            (self.path / layout.SUMMARY_IS_BEHIND).touch()
            write_summary(self.path, rows)
            (self.path / layout.SUMMARY_IS_BEHIND).unlink()
            self._listed, self._stored_since = len(rows), 0
            while self._replaced_traces:
                with suppress(PermissionError):  # no row names it any longer, so it does no harm
                    (self.path / self._replaced_traces.pop()).unlink(missing_ok=True)

    @contextmanager
    def _unless_in_use(self, name: str) -> Iterator[None]:
        """Skip the rest of the block, with one warning, if another program keeps that file from being changed."""
        try:
            yield
        except PermissionError as error:
            path = self.path / name
            if error.filename != str(path) or not path.is_file():
                raise
            if name not in self._in_use:
                _logger.warning("%s %s, so it is out of date. The runs are stored all the same", path, IN_USE)
            self._in_use.add(name)

    def _remove_abandoned_files(self) -> None:
        """Delete the half-written files that a killed process left behind.

        A recent one is spared, since it may belong to the `figures` or `report` command, which take no lock.
        """
        for place in (".", layout.FIGURES, layout.REPLAY, *layout.STORES):
            for partial in (self.path / place).glob(".*.partial"):
                with suppress(FileNotFoundError, PermissionError):
                    if time.time() - partial.stat().st_mtime > _ABANDONED_SECONDS:
                        partial.unlink()

    def _update_manifest(self, replaced: dict[str, Any], section: str, entries: dict[str, Any]) -> None:
        stored = self._files.read(layout.MANIFEST)
        stored = stored if isinstance(stored.get("format_version"), int) else {}
        manifest: dict[str, Any] = {"name": "", "config": {}, "machines": {}, "datasets": {}} | stored | replaced
        manifest[section] = manifest[section] | entries
        if manifest != stored:
            self._files.write(layout.MANIFEST, manifest)


def tuning_file(identity: str) -> str:
    return f"{layout.TUNING}/{identity}.json"

"""The CPU time of checking for a run and storing it, in a folder of 10,000 runs against a new one."""

import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from side_by_side import Row, duration, row

from arssn_bench.experiment.config.loading import load_config
from arssn_bench.experiment.execution.jobs import FinishedRun, PlannedRun
from arssn_bench.experiment.execution.plan import Cell, plan_cells
from arssn_bench.experiment.execution.stored_work import StoredWork
from arssn_bench.experiment.timing import trace
from arssn_bench.results.layout import SUMMARY_IS_BEHIND
from arssn_bench.results.records import Record
from arssn_bench.results.writing import DataFacts, ResultsFolder

_RUNS, _FIRST, _LAST = 10_000, 100, 600
_MOST_RATIO = 1.5
_CONFIG = {
    "problem": "logistic",
    "datasets": "gisette-standin",  # only its name is used
    "lambda": "1/n",
    "solvers": [{"name": "agd", "step": 1}],
    "seeds": list(range(_RUNS)),
}
_FACTS = DataFacts(1000, 10, 10_000, "stand-in", False, "0" * 64, "", {})
_TRACE = [trace.Row(step, step, step / 7, 1 + 0.7**step, 0.7**step, 0.8**step, {}) for step in range(50)]


def measure() -> Iterator[Row]:
    config = load_config(_CONFIG)
    (cell,) = plan_cells(config, config.objectives[0], config.datasets[0].name, _FACTS.rows, _FACTS.data_hash)
    plan = [cell.row(seed) for seed in cell.seeds]
    with tempfile.TemporaryDirectory() as path:
        folder = ResultsFolder(Path(path))
        beginning = config.name, config.resolved(), cell.objective.name, cell.dataset, _FACTS, plan
        folder.begin(*beginning)
        first = _seconds_per_run(folder, cell, range(_FIRST), least=_FIRST)
        # To save time, the runs in between get records only, which share a trace.
        model = folder.records.rows()[0]
        for planned in plan[_FIRST:-_LAST]:
            folder.records.write_record(Record(replace(model, run_id=planned.run_id)))
        folder.begin(*beginning)
        last = _seconds_per_run(folder, cell, range(_RUNS - _LAST, _RUNS), least=1)
    what, ratio = f"storing a run among {_RUNS:,}, CPU time", last / first
    peer = f"{duration(first)} (the first {_FIRST})"
    yield row(what, duration(last), peer, ratio, f"≤ {_MOST_RATIO:.2f}", ratio <= _MOST_RATIO)


def _seconds_per_run(folder: ResultsFolder, cell: Cell, seeds: range, least: int) -> float:
    """It ends with the summary up to date, so that the runs bear their full share of writing it."""
    stored, started = StoredWork(folder, force=False), time.process_time()
    for count, seed in enumerate(seeds, 1):
        if not stored.is_finished(cell, seed):
            result = replace(cell.row(seed), status="budget", iterations=_TRACE[-1].iteration, host="here")
            stored.store(PlannedRun(cell, seed), FinishedRun(Record(result), _TRACE, {}))
        if count >= least and not (folder.path / SUMMARY_IS_BEHIND).exists():
            break
    folder.update_summary()
    return (time.process_time() - started) / count

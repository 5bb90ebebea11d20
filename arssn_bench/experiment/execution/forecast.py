"""What a request would do: for --dry-run, and to share out the hours. Nothing is downloaded or written."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from arssn_bench import datasets
from arssn_bench.datasets import DatasetSpec, Progress
from arssn_bench.experiment.execution.plan import Cell, plan_cells, refuse_obstacles, test_hash
from arssn_bench.experiment.execution.request import Request
from arssn_bench.problems.objective import Objective
from arssn_bench.solvers.interface import Shape

_UNKNOWN_ROWS = 10**6  # for a choice of classes from a set that is not here yet
# What a pass costs, in entries of a dense matrix. Each row and column also has its place in several vectors.
_NONZERO, _ROW_OR_COLUMN = 12, 40


class Survey(NamedTuple):
    cells: list[Cell]  # all of the config's
    pass_cost: float


@dataclass
class Forecast:
    runs: list[tuple[Cell, int, bool]] = field(default_factory=list)  # with the seed, and whether it is still to do
    downloads: list[str] = field(default_factory=list)
    worst_seconds: float = 0.0  # infinite under a limit on passes alone


def forecast(request: Request, hours: float) -> Forecast:
    result, stored = Forecast(), request.stored
    for objective, spec in request.parts:
        result.downloads += [url for url in datasets.preview(spec).downloads if url not in result.downloads]
        cells = survey(request, objective, spec).cells
        starting = {cell.identity for group in request.first_runs(cells, hours) for cell in group.cells}
        for cell in request.selected(cells):
            is_new = request.force or cell.identity in starting
            wanted = stored.wanted_seeds(cell)
            for seed in (seed for seed in cell.possible_seeds if seed in wanted or stored.run(cell, seed)):
                is_unfinished = seed in wanted and (is_new or not stored.is_finished(cell, seed))
                is_due = is_unfinished or stored.needs_retiming(cell, seed)
                result.runs.append((cell, seed, is_due))
                tuning = is_new and seed == cell.first_seed
                result.worst_seconds += cell.worst_seconds(cell.stop, tuning=tuning) if is_due else 0.0
    result.worst_seconds = min(result.worst_seconds, 3600 * hours)
    return result


def survey(request: Request, objective: Objective, spec: DatasetSpec, progress: Progress = lambda *_: None) -> Survey:
    """Return the cells of one problem on one data set, with an estimate of what a pass over the data costs.

    Which runs are done depends on the data's hash, so data that is at hand and has been run before is loaded.
    """
    config, preview = request.config, datasets.preview(spec, objective.loss.labels)
    if not preview.downloads and (spec.path or not preview.rows or request.folder.has_planned(spec.name)):
        dataset = datasets.load(spec, labels=objective.loss.labels, progress=progress)
        shape = Shape.of(dataset.matrix, objective.loss.count_scores(dataset.labels))
        cells = plan_cells(config, objective, spec.name, shape.rows, dataset.data_hash, test_hash(dataset))
        refuse_obstacles(config, request.selected(cells), shape)
        return Survey(cells, _pass_cost(shape.rows, shape.features, dataset.matrix.nnz if shape.sparse else None))
    rows = preview.rows or _UNKNOWN_ROWS
    cost = _pass_cost(rows, preview.features or 1, None if preview.dense else preview.nonzeros or rows)
    return Survey(plan_cells(config, objective, spec.name, rows, ""), cost if preview.rows else math.inf)


def _pass_cost(rows: int, features: int, nonzeros: int | None) -> float:
    """Estimate the cost of a pass over the data, in dense entries read. `nonzeros` is None for dense data."""
    return (rows * features if nonzeros is None else _NONZERO * nonzeros) + _ROW_OR_COLUMN * (rows + features)

"""What one call of `run` is to do: a config, the part of it that was selected, and where the results go."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from arssn_bench import datasets
from arssn_bench.datasets import DatasetSpec
from arssn_bench.errors import BenchError, InputError
from arssn_bench.experiment.config.loading import Config, select_variants
from arssn_bench.experiment.config.settings import Stop
from arssn_bench.experiment.config.solver_entries import SolverVariant, match_dataset
from arssn_bench.experiment.execution.edges import EdgeRule, review
from arssn_bench.experiment.execution.plan import Cell, panels_of, plan_cells, refuse_obstacles
from arssn_bench.experiment.execution.stored_work import StoredWork
from arssn_bench.problems.objective import Objective
from arssn_bench.results.writing import ResultsFolder
from arssn_bench.solvers.interface import Shape


class FirstRuns(NamedTuple):
    """Curves whose first seeds run together, and so settle the values and the edge that their other seeds follow."""

    cells: list[Cell]
    end: Stop | EdgeRule


@dataclass(frozen=True)
class Request:
    config: Config
    datasets: list[DatasetSpec]
    variants: list[SolverVariant]
    folder: ResultsFolder
    force: bool

    @property
    def stored(self) -> StoredWork:
        return StoredWork(self.folder, force=self.force)

    @property
    def is_adaptive(self) -> bool:
        return self.config.settings.plan == "adaptive"

    @property
    def parts(self) -> list[tuple[Objective, DatasetSpec]]:
        """List each problem with each selected data set."""
        return [(objective, spec) for spec in self.datasets for objective in self.config.objectives]

    def selected(self, cells: list[Cell]) -> list[Cell]:
        chosen = set(map(id, self.variants))
        return [cell for cell in cells if id(cell.variant) in chosen]

    @property
    def sources(self) -> list[ResultsFolder]:
        """List the folders beside this one whose runs the config reuses."""
        names = [] if self.force else self.config.settings.reuse
        return [ResultsFolder(self.folder.path.absolute().parent / name) for name in names]

    def first_runs(self, cells: list[Cell], hours: float, *, has_run: bool = False) -> list[FirstRuns]:
        """List those still to run. `cells` are all of the config's on one data set, since they all bear on an edge.

        Once this call `has_run` them, --force asks for nothing more.
        """
        force, settings = self.force and not has_run, self.config.settings
        if not self.is_adaptive:
            tuned = (cell for cell in self.selected(cells) if cell.has_open_parameters)
            return [FirstRuns([cell], cell.stop) for cell in tuned if force or self.stored.values(cell) is None]
        first_runs = []
        for panel in panels_of(cells):
            selected = [bool(self.selected([cell])) for cell in panel]
            records = [
                None if force and is_selected else self.stored.first_run(cell)
                for cell, is_selected in zip(panel, selected, strict=True)
            ]
            due, rule = review(settings.stop, settings.edge, records, selected, hours)
            if due:
                first_runs.append(FirstRuns([panel[place] for place in due], rule))
        return first_runs


def make_request(
    config: Config, out: Path | None, only_datasets: list[str], only_solvers: list[str], force: bool
) -> Request:
    """Select the part of a config to run, and refuse whatever can be seen to be wrong without the data."""
    names = {match_dataset(text, [spec.name for spec in config.datasets]) for text in only_datasets}
    variants = select_variants(config, only_solvers)
    used = {name for variant in variants for name in variant.datasets}
    specs = [spec for spec in config.datasets if spec.name in used and (spec.name in names or not names)]
    if not specs:
        raise InputError("the config runs none of those solvers on any of those data sets")
    folder = ResultsFolder(out or Path("results", config.name), force=force)
    folder.refuse_if_not_ours()
    request = Request(config, specs, variants, folder, force)
    for objective, spec in request.parts:
        if shape := _expected_shape(objective, spec):
            refuse_obstacles(config, request.selected(plan_cells(config, objective, spec.name, shape.rows, "")), shape)
    return request


def _expected_shape(objective: Objective, spec: DatasetSpec) -> Shape | None:
    try:
        preview = datasets.preview(spec, objective.loss.labels)
    except BenchError:
        return None  # loading says so in its turn, and the other data sets still run
    return Shape(preview.rows, preview.features, not preview.dense) if preview.rows and preview.features else None

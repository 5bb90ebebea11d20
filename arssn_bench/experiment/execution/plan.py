"""The runs that a config asks for on one data set, and the identity of each."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from arssn_bench.datasets import Dataset
from arssn_bench.experiment.config.loading import Config
from arssn_bench.experiment.config.quantities import l1_value, lambda_value, sample_size_value
from arssn_bench.experiment.config.settings import MEASURES, Stop
from arssn_bench.experiment.config.solver_entries import SolverVariant
from arssn_bench.experiment.timing.tuning import TUNER_VERSION
from arssn_bench.experiment.timing.whole_solves import MOST_ATTEMPTS
from arssn_bench.files import digest
from arssn_bench.problems.build import make_problem
from arssn_bench.problems.metrics import METRICS
from arssn_bench.problems.objective import Objective
from arssn_bench.problems.penalty import Strengths
from arssn_bench.results.row import SummaryRow, strengths_text
from arssn_bench.solvers.interface import Shape, Solver, refusal
from arssn_bench.solvers.outside.restarted import RestartedSolver
from arssn_bench.user_code import describe_failure

_WITH_LOGGING = 1.2
_LEAST_SEEDS = 3


@dataclass(frozen=True)
class Cell:
    """One solver at one penalty and |S|. It is tuned once, and run once for each seed."""

    dataset: str
    data_hash: str
    test_hash: str  # empty if there is no test set
    objective: Objective
    lam: float
    lambda_text: str
    l1: float  # a share of ρ_max has its true value only once the data has been read
    l1_text: str
    variant: SolverVariant
    sample_size: int | None
    sample_size_text: str
    stop: Stop  # under an adaptive plan, the most that it can get
    tuning_budget: float  # extra work, as a multiple of a run's
    seeds: tuple[int, ...]  # that the config names
    tuning_seed: int | None  # if the config names one
    adaptive: bool  # then a longer run replaces a shorter one

    @property
    def strengths(self) -> Strengths:
        return Strengths(self.lam, self.l1)

    def worst_seconds(self, stop: Stop, *, tuning: bool) -> float:
        restarted = issubclass(self.variant.method.solver_class, RestartedSolver)
        runs = 1 + self.tuning_budget * (tuning and self.has_open_parameters)
        return (MOST_ATTEMPTS if restarted else _WITH_LOGGING * runs) * stop.limit("seconds")

    @property
    def first_seed(self) -> int:
        """Return the seed that runs first. It is tuned on, and settles the edge that the other seeds follow."""
        return self.tuning_seed if self.tuning_seed is not None and self.has_open_parameters else self.seeds[0]

    @property
    def reported_seeds(self) -> list[int]:
        """List the config's seeds, and those that an adaptive plan adds for a curve that reaches the target."""
        spare = (seed for seed in itertools.count() if seed not in (*self.seeds, self.tuning_seed))
        return [*self.seeds, *itertools.islice(spare, max(0, _LEAST_SEEDS - len(self.seeds)) * self.adaptive)]

    @property
    def possible_seeds(self) -> list[int]:
        """List every seed that the cell may be run with, starting with the first."""
        return list(dict.fromkeys([self.first_seed, *self.reported_seeds]))

    def wanted_seeds(self, first_status: str) -> list[int]:
        """List the seeds that the cell is to be run with, given how its first seed ended."""
        needed = self.first_seed, *self.seeds
        return [seed for seed in self.possible_seeds if first_status == "converged" or seed in needed]

    def solver(self) -> Solver:
        return self.variant.solver(self.sample_size)

    @cached_property
    def has_open_parameters(self) -> bool:
        """Return whether any parameter is to be tuned. That does not depend on the data, so two rows will do."""
        problem = make_problem(self.objective, np.array([[1.0], [2.0]]), [1.0, -1.0], *self.strengths)
        try:
            return bool(self.solver().search_space(problem))
        except Exception:
            return True  # its run meets the same error, and reports it as this cell's failure

    @cached_property
    def identity(self) -> str:
        """Return a hash of all that can change a trace. It leaves out the label, so renaming a curve costs no run."""
        method = self.variant.method
        data = self.dataset, self.data_hash, self.objective.identity, self.lam
        solver = method.name, method.fingerprint, self.variant.configured, self.sample_size
        # Without `passes` where there are none, so that the runs of every release keep their names.
        limits = self.stop.model_dump(exclude=None if self.stop.passes else {"passes"})
        if self.adaptive:
            del limits["seconds"]
        budget = limits, self.tuning_budget * (limits.get("seconds") or 1)
        tuned_on = [] if self.tuning_seed is None else [{"tuning seed": self.tuning_seed}]
        tuner = [TUNER_VERSION, *tuned_on] if self.has_open_parameters else []
        test = [self.test_hash, [metric.__name__ for metric in METRICS]] if self.test_hash else []
        l1 = [{"l1": self.l1_text if self.l1_text.endswith("%") else self.l1}] if self.l1 else []
        return digest([data, solver, *budget, *tuner, *test, *l1])

    def run_id(self, seed: int) -> str:
        return digest([self.identity, seed])

    def row(self, seed: int, stop: Stop | None = None) -> SummaryRow:
        """Return the summary's row for that seed, with only what is known before the run."""
        return SummaryRow(
            dataset=self.dataset,
            problem=self.objective.name,
            intercept=self.objective.intercept,
            lam=self.lam,
            lambda_text=self.lambda_text,
            l1=self.l1,
            l1_text=self.l1_text,
            solver=self.variant.method.name,
            label=self.variant.label,
            origin=self.variant.method.origin,
            sample_size=self.sample_size,
            sample_size_text=self.sample_size_text,
            seed=seed,
            configured=self.variant.configured,
            swept=self.variant.swept,
            target=self.stop.suboptimality,
            **budget_columns(stop or self.stop),
            data_hash=self.data_hash,
            run_id=self.run_id(seed),
        )

    @property
    def panel_text(self) -> str:
        return f"{self.dataset}, λ = {strengths_text(self.lambda_text, self.l1_text)}"

    def __str__(self) -> str:
        size = f" |S| = {self.sample_size_text}" if self.sample_size else ""
        return f"{self.panel_text}, {self.variant.label}{size}"


def budget_columns(stop: Stop) -> dict[str, Any]:
    return {f"budget_{measure}": getattr(stop, measure) for measure in MEASURES}


def panels_of(cells: list[Cell]) -> list[list[Cell]]:
    """Group the cells of one problem on one data set by their penalty."""
    return [[cell for cell in cells if cell.strengths == own] for own in dict.fromkeys(it.strengths for it in cells)]


def test_hash(dataset: Dataset) -> str:
    return dataset.test.data_hash if dataset.test else ""


def plan_cells(
    config: Config,
    objective: Objective,
    dataset: str,
    rows: int,
    data_hash: str,
    test_hash: str = "",
    largest_l1: float | None = None,
) -> list[Cell]:
    """List the config's cells for one problem on one data set.

    Two spellings that come to the same λ or |S| on this data set make one cell.
    """
    settings = config.settings
    cells: dict[str, Cell] = {}
    seeds = tuple(dict.fromkeys(settings.seeds))
    budget = settings.stop, settings.tuning.budget, seeds, settings.tuning.seed, settings.plan == "adaptive"
    for lambda_text, l1_text in settings.penalties:
        place = "lambda", settings.lambdas.index(lambda_text)
        try:
            lam = lambda_value(lambda_text, rows)
            place = ("l1", settings.l1.index(l1_text)) if settings.l1 else place
            l1 = l1_value(l1_text, rows, largest_l1)
            if fault := objective.penalty_fault(lam, l1):
                raise ValueError(fault)
        except ValueError as error:
            raise config.document.error(place, f"on {dataset}, {error}") from error
        for variant in (one for one in config.variants if dataset in one.datasets):
            texts = config.sample_sizes(variant, objective, dataset, lambda_text)
            for size, text in _sample_sizes(config, variant, texts, dataset, rows):
                where = dataset, data_hash, test_hash, objective, lam, lambda_text, l1, l1_text if l1 else ""
                cell = Cell(*where, variant, size, text, *budget)
                cells.setdefault(cell.identity, cell)
    return list(cells.values())


def refuse_obstacles(config: Config, cells: list[Cell], shape: Shape) -> None:
    for cell in cells:
        try:
            obstacle = refusal(cell.solver(), shape.under(cell.objective, cell.strengths))
        except Exception as error:
            obstacle = describe_failure(error)
        if obstacle:
            cause = (
                f"{cell.variant.label} can't run on {cell.dataset} ({shape.rows:,} × {shape.features:,}): "
                f"{obstacle}. To keep a solver to some of the data sets, give its entry `datasets:`."
            )
            raise config.document.error(cell.variant.place, cause)


def _sample_sizes(
    config: Config, variant: SolverVariant, texts: list[str], dataset: str, rows: int
) -> list[tuple[int | None, str]]:
    try:
        return [(sample_size_value(text, rows), text) for text in texts] or [(None, "")]
    except ValueError as error:
        raise config.sample_size_error(variant, f"on {dataset}, {error}") from error

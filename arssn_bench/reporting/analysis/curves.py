"""What runs are sorted into: an instance is one function, and each of its curves is one solver over its seeds."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from arssn_bench.results.reading import Run
from arssn_bench.results.row import Parameters

DEFAULT_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Dataset:
    """One matrix with its labels. `version` is set only where several go by the same name."""

    name: str
    version: str
    data_hash: str
    rows: int | None
    features: int | None
    stand_in: bool
    paper_data: bool
    stands_for: tuple[str, ...] = ()  # as its config states

    @property
    def title(self) -> str:
        return f"{self.name} [{self.version}]" if self.version else self.name

    @property
    def shape(self) -> str:
        return f"{self.rows:,} × {self.features:,}" if self.rows and self.features else ""


@dataclass(frozen=True, order=True)
class Objective:
    """F without its data and its λ. An intercept makes it another function, with another optimum."""

    problem: str
    intercept: bool

    @property
    def name(self) -> str:
        return f"{self.problem}+intercept" if self.intercept else self.problem


@dataclass(frozen=True, eq=False)
class Curve:
    """One solver with one set of parameters on one problem. Its runs differ in nothing but their seed."""

    runs: Sequence[Run]
    label: str
    origin: str
    rank: int  # its place in legends and tables
    size_text: str
    floor: float
    colour: str | None = None  # where the user chose one

    @property
    def solver(self) -> str:
        return self.runs[0].solver

    @property
    def sample_size(self) -> int | None:
        return self.runs[0].sample_size

    @property
    def name(self) -> str:
        return f"{self.label}, |S| = {self.size_text}" if self.size_text else self.label

    @property
    def target(self) -> float | None:
        return self.runs[0].target or None

    @property
    def finished(self) -> list[Run]:
        """The runs that have a result, be it divergence."""
        return [run for run in self.runs if run.status != "failed"]

    @property
    def configured(self) -> Parameters:
        return self.runs[0].configured

    @property
    def swept(self) -> Parameters:
        return self._best_informed.swept

    @property
    def tuned(self) -> Parameters:
        return self._best_informed.tuned

    @property
    def parameters(self) -> Parameters:
        return self._best_informed.parameters

    @property
    def _best_informed(self) -> Run:
        return (self.finished or self.runs)[0]

    def is_undercounted(self, measure: str) -> bool:
        """Whether `measure` misses some of its work, as passes do where a solver reads `problem.data` itself."""
        return measure == "passes" and any(run.passes_counted is False for run in self.runs)

    def count(self, status: str) -> int:
        return sum(run.status == status for run in self.runs)


@dataclass(frozen=True, eq=False)
class Instance:
    """One function to minimize, which is a data set, an objective and a λ, with every curve on it."""

    dataset: Dataset
    objective: Objective
    regularization: float
    lambda_text: str
    floor: float
    curves: Sequence[Curve]
    least_tolerance: float = 0.0

    def tolerance(self, curves: Iterable[Curve] | None = None) -> float:
        """The tightest suboptimality that all of `curves` were asked for, and that can be measured."""
        curves = list(self.curves if curves is None else curves)
        targets = [curve.target for curve in curves if curve.target]
        # Rows that state no target: every run that calls itself converged got this far.
        reached = [run.suboptimality or 0.0 for c in curves for run in c.runs if run.status == "converged"]
        return max(self.floor, self.least_tolerance, *(targets or reached or [DEFAULT_TOLERANCE]))

    def keeping(self, wanted: Callable[[Curve], object]) -> "Instance":
        return replace(self, curves=[curve for curve in self.curves if wanted(curve)])

    def halfway(self) -> "Instance":
        """The same runs, to be timed to half of the tolerance's digits."""
        return replace(self, least_tolerance=10.0 ** math.ceil(round(math.log10(self.tolerance()), 6) / 2))


def curves_of(instances: Iterable[Instance]) -> list[Curve]:
    return sorted((curve for instance in instances for curve in instance.curves), key=lambda curve: curve.rank)


def place_among(instance: Instance, instances: Sequence[Instance]) -> str:
    """Its λ, after whatever else tells it from the others."""
    parts = [f"λ = {instance.lambda_text}"]
    if any(other.objective != instance.objective for other in instances):
        parts.insert(0, instance.objective.name)
    if any(other.dataset != instance.dataset for other in instances):
        parts.insert(0, instance.dataset.title)
    return ", ".join(parts)

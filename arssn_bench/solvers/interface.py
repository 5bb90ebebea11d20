"""What a solver is. The built-in solvers and users' own share this interface."""

import math
import os
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.objective import Objective
from arssn_bench.problems.penalty import Strengths
from arssn_bench.problems.problem import Problem

# No solver may hold a dense working matrix of more numbers than this, which is 4 GB.
MOST_DENSE_ENTRIES = 500_000_000


@dataclass(frozen=True)
class Ladder:
    """The values that tuning may try for one parameter, in order, and the place of the first that it tries."""

    values: tuple[Any, ...]
    start: int
    caution: int = -1  # the direction in which a run gets slower and safer
    acts_late: bool = False  # the start of a run misleads about it, so it is moved only at the end

    @classmethod
    def geometric(cls, start: float, factor: float, low: float, high: float, caution: int = -1) -> "Ladder":
        if not (0 < low <= start <= high and factor > 1):
            raise ValueError("a tuned parameter needs 0 < low ≤ start ≤ high, and factor > 1")
        below, above = (math.floor(math.log(ratio, factor) + 1e-9) for ratio in (start / low, high / start))
        values = (float(f"{start * factor**rung:.4g}") if rung else start for rung in range(-below, above + 1))
        return cls(tuple(values), below, caution)


def tuned(start: float, *, factor: float = 2.0, low: float | None = None, high: float | None = None) -> Any:
    """Declare a positive parameter that is tuned unless a config sets it.

    Tuning tries `start`, then multiplies and divides it by `factor` while that helps, from `low` to `high`.
    Those default to a millionth of `start` and a million times it.
    """
    field: Any = Field(default=start, gt=0)
    field.metadata.append(Ladder.geometric(start, factor, low or start / 1e6, high or start * 1e6))
    return field


class Shape(NamedTuple):
    rows: int
    features: int
    sparse: bool
    problem: str | None = None  # its kind, for a library that has another method for each
    intercept: bool = False
    scores: int = 1  # of a row: one, or one for each class
    l1: bool = False  # whether the penalty has that term
    l2: bool = True

    @classmethod
    def of(cls, data: Any, scores: int = 1) -> "Shape":
        return cls(data.shape[0], data.shape[1], not isinstance(data, np.ndarray), scores=scores)

    @classmethod
    def of_problem(cls, problem: Problem) -> "Shape":
        data = cls(*problem.matrix.shape, problem.matrix.is_sparse, scores=problem.scores)
        return data.under(problem.objective, Strengths(problem.lam, problem.l1))

    def under(self, objective: Objective, strengths: Strengths) -> "Shape":
        """Return this data's shape with the facts about that loss and penalty filled in.

        Until the classes have been counted, the multinomial loss is taken to have two.
        """
        scores = max(2, self.scores) if objective.loss.labels == "many" else 1
        penalty = bool(strengths.l1), bool(strengths.lam)
        return Shape(self.rows, self.features, self.sparse, objective.name, objective.intercept, scores, *penalty)


class Solver(BaseModel):
    """A method and its parameters. Declare each parameter as a typed field, and write `iterate`.

    A solver with a `sample_size` field is run at each |S| of the config.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    label: ClassVar[str] = ""  # the name in legends; by default the class's name
    version: ClassVar[int] = 1  # raising it makes stored runs stale
    origin: ClassVar[str] = "user"
    tuned_by_passes: ClassVar[bool] = True  # false if a tuned parameter changes work that passes don't count
    threaded_blas: ClassVar[bool] = False  # for a solver whose time goes to NumPy or SciPy, not to our kernels
    proximal: ClassVar[bool] = False  # whether it handles an L1 term
    multinomial: ClassVar[bool] = True  # false if it relies on a row having one score
    depends_on: ClassVar[Sequence[str | os.PathLike[str]]] = ()  # further files, whose edits make its runs stale

    @abstractmethod
    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        """Start at x = 0 and yield x after each iteration, for as long as asked. All of it is timed."""

    def drive(self, problem: Problem, rng: np.random.Generator, emit: Callable[[Vector], None]) -> None:
        """Hand each iterate to `emit`, which raises when the run is over.

        A method that is built around a callback overrides this, and `iterate` is then not used.
        """
        for x in self.iterate(problem, rng):
            emit(x)

    def search_space(self, problem: Problem) -> dict[str, Ladder]:
        """Return the ladder of each parameter that is to be tuned: those declared with `tuned` and not given."""
        return {
            name: note
            for name, field in type(self).model_fields.items()
            for note in field.metadata
            if isinstance(note, Ladder) and name not in self.model_fields_set
        }

    def settled(self, values: dict[str, Any], problem: Problem) -> dict[str, Any]:
        """Turn values from the ladders into parameters. They differ only where one is relative to another."""
        return values

    def obstacle(self, shape: Shape) -> str | None:
        """Say why this solver can't run on data of that shape, or on that problem, or return None if it can."""
        return None

    def with_values(self, values: dict[str, Any]) -> "Solver":
        return type(self)(**{name: getattr(self, name) for name in self.model_fields_set} | values)


def refusal(solver: Solver, shape: Shape) -> str | None:
    """Say why the solver can't take that problem, if it can't."""
    # A solver that was written before these two flags may have a parameter of the same name.
    if shape.l1 and not getattr(type(solver), "proximal", False):
        hint = ". A solver that does says so with `proximal = True`" if solver.origin == "user" else ""
        return f"it takes no L1 term{hint}"
    if shape.scores > 1 and not getattr(type(solver), "multinomial", True):
        return f"it needs a loss with one score a row, and {shape.problem} has one for each class"
    return solver.obstacle(shape)


def too_large(what: str, rows: int, columns: int) -> str | None:
    if rows * columns <= MOST_DENSE_ENTRIES:
        return None
    return (
        f"{what} is a dense {rows:,} × {columns:,} matrix of {8e-9 * rows * columns:,.1f} GB, "
        f"and the limit is {8e-9 * MOST_DENSE_ENTRIES:.0f} GB"
    )

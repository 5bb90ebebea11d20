"""The trace of a run: its cost and its error at each logged iterate, and how it ended."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from arssn_bench.experiment.config.settings import MEASURES, Measure, Stop
from arssn_bench.kernels.losses import Vector

Status = Literal["converged", "budget", "diverged", "failed"]


class Work(NamedTuple):
    """What a run has spent, in each measure that a stopping rule can limit."""

    iterations: float
    passes: float | None
    seconds: float

    def of(self, measure: Measure) -> float:
        return getattr(self, measure) or 0.0

    def has_spent(self, stop: Stop) -> bool:
        return any(self.of(measure) >= stop.limit(measure) for measure in MEASURES)


class Row(NamedTuple):
    iteration: int
    passes: float | None
    seconds: float
    objective: float
    suboptimality: float
    grad_norm: float
    metrics: Mapping[str, float]  # on the test set, if there is one

    @property
    def work(self) -> Work:
        return Work(self.iteration, self.passes, self.seconds)

    def cells(self) -> dict[str, float | None]:
        """Return the row's values by the names of a trace's columns, with a column for each test metric."""
        return {name: value for name, value in self._asdict().items() if name != "metrics"} | dict(self.metrics)


@dataclass
class Trace:
    status: Status
    rows: list[Row] = field(default_factory=list)
    x: Vector | None = None  # at the last row
    message: str = ""
    logging_seconds: float = 0.0
    passes_counted: bool = False  # whether the passes are all of its work on the data
    passes_declared: bool = False  # whether some of them are by the solver's own account
    contended: bool = False

    def up_to(self, edge: Stop) -> "Trace":
        """Return the trace cut off after the first row that has spent the budget `edge`, or all of it if none has."""
        end = next((index for index, row in enumerate(self.rows[:-1], 1) if row.work.has_spent(edge)), None)
        return self if end is None else replace(self, status="budget", rows=self.rows[:end], x=None, message="")


def is_below_optimum(error: float, f_star: float, floor: float) -> bool:
    """Return whether `error`, which is F(x) − F*, is so far below zero that the measurement can't be right.

    It allows for rounding, and for `floor`, the least error that can be measured given the certificate of F*.
    """
    return -math.inf < error < -max(2 * floor, 1e-9 * max(1.0, abs(f_star)))

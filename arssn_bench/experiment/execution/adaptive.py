"""An adaptive plan's budgets: a short one for every curve, and then more where a comparison is still open."""

import math
from dataclasses import dataclass
from pathlib import Path

from arssn_bench.experiment.execution.plan import Cell

DEFAULT_HOURS = 4.0

# What a pass costs, in entries of a dense matrix. Each row and column also has its place in several vectors.
_NONZERO, _ROW_OR_COLUMN = 12, 40
_SECONDS_PER_ROOT_OF_WORK = 6.6e-3  # for all of a data set's curves together
_FEWEST_SHARES = 6
_SHORTEST_SECONDS = 0.1
_LEAST_GROWTH, _MOST_GROWTH = 1.5, 6
# A comparison that has no verdict comes before one that has, unless it costs this many times as much.
_URGENCY = 16


def first_seconds(rows: int, features: int, nonzeros: int | None, curves: int) -> float:
    """`nonzeros` is None for dense data. By the root, so that the largest set does not take the others' time."""
    entries = rows * features if nonzeros is None else _NONZERO * nonzeros
    work = entries + _ROW_OR_COLUMN * (rows + features)
    return _rounded_up(
        max(_SHORTEST_SECONDS, _SECONDS_PER_ROOT_OF_WORK * math.sqrt(work) / max(curves, _FEWEST_SHARES))
    )


@dataclass(frozen=True)
class Extension:
    """More work on one cell."""

    cell: Cell  # with its new budget
    seeds: int
    seconds: float  # that it may take
    urgent: bool

    @property
    def price(self) -> float:
        return self.seconds * (1 if self.urgent else _URGENCY)


def extensions(folder: Path, cells: list[Cell], most_seconds: float) -> list[Extension]:
    """What the comparisons among `cells` still need, the cheapest first. The cells are of one problem and data set."""
    return []


def _rounded_up(seconds: float) -> float:
    """To two digits."""
    places = 1 - math.floor(math.log10(seconds))
    return round(math.ceil(round(seconds * 10.0**places, 6)) / 10.0**places, places)

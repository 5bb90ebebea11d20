"""What the studies share: how much they sample, and the form of a result."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

# Takes the cases done and the cases in all.
Tick = Callable[[int, int], None]


@dataclass(frozen=True)
class Effort:
    seed: int = 0
    quick: bool = False

    def generator(self, *place: int) -> np.random.Generator:
        """An independent stream for each `place`."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=place))


class Finding(NamedTuple):
    case: str
    quantity: str
    measured: float
    predicted: float
    note: str = ""


def slope(x: ArrayLike, y: ArrayLike) -> float:
    """Of the least-squares line through the finite points, or NaN if they are too few to test a line."""
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    finite = np.isfinite(ys)
    return float(np.polyfit(xs[finite], ys[finite], 1)[0]) if finite.sum() >= 3 else np.nan

"""The studies share these parts: how much they sample, the form of a result, and the line styles of their figures."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from arssn_bench.reporting.plots.palette import GREY, METHODS, SPARE, Line
from arssn_bench.reporting.plots.style import paper_style

Case = TypeVar("Case")

with paper_style():  # which sets the widths of lines and markers
    _LOOKS = [*(METHODS[name] for name in ("arssn", "rssn", "agd", "svrg", "katyusha")), *SPARE]
    LINES = [replace(look, dashes=()).line for look in _LOOKS]
ARSSN, RSSN, THIRD = LINES[:3]
PREDICTED: Line = {"color": "black", "linestyle": (0, (4, 2)), "linewidth": 0.8}
NOISE: Line = {"color": GREY, "linestyle": (0, (1, 1.3)), "linewidth": 0.9}


@dataclass(frozen=True)
class StudyOptions:
    seed: int
    quick: bool
    progress: Callable[[int, int], None]  # takes the cases done and the cases in all

    def counted(self, cases: Collection[Case]) -> Iterator[tuple[int, Case]]:
        for done, case in enumerate(cases):
            self.progress(done, len(cases))
            yield done, case

    def generator(self, *place: int) -> np.random.Generator:
        """Return a random generator for `place`, such as a case's number. Different places get independent streams."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=place))


class StudyResult(NamedTuple):
    case: str
    quantity: str
    measured: float
    predicted: float
    note: str = ""


def slope(x: ArrayLike, y: ArrayLike) -> float:
    """Return the slope of the least-squares line through the points whose y is finite.

    Return NaN if there are fewer than three such points, since two can't show whether a line fits.
    """
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    finite = np.isfinite(ys)
    return float(np.polyfit(xs[finite], ys[finite], 1)[0]) if finite.sum() >= 3 else np.nan

"""How soon a run stopped improving on the test set. The rule does not depend on any result: do not adjust it to one."""

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from arssn_bench.reporting.analysis.curves import Curve
from arssn_bench.reporting.analysis.effort import NEVER, Interval, median_of
from arssn_bench.results.reading import Run

_SHARE_OF_THE_FALL = 0.99
_COLUMNS = ("test_error", "test_loss")  # the first that the traces have is used

RULE = (
    f"A run has stopped improving at the first recorded point that has made {_SHARE_OF_THE_FALL:.0%} of the fall "
    "from the value at the start to the lowest of the whole run. A run that was cut off might have gone lower, so its "
    "time is a bound (>)."
)


@dataclass(frozen=True)
class Plateau:
    seconds: Interval
    value: float  # at that time
    last_value: float


def watched_column(curves: Iterable[Curve]) -> str | None:
    runs = [run for curve in curves for run in curve.finished]
    return next((column for column in _COLUMNS if any(_has(run, column) for run in runs)), None)


def plateau(curve: Curve, column: str) -> Plateau | None:
    """Return when a curve stopped improving in the test metric `column`, and its values, as medians over the seeds.

    Returns None unless the curve has finished runs, and all of them recorded that column.
    """
    if not curve.finished or not all(_has(run, column) for run in curve.finished):
        return None
    each = [_plateau(run, column) for run in curve.finished]
    return Plateau(
        median_of([one.seconds for one in each]),
        statistics.median(one.value for one in each),
        statistics.median(one.last_value for one in each),
    )


def _has(run: Run, column: str) -> bool:
    return column in run.trace and bool(np.isfinite(run.trace[column]).any())


def _plateau(run: Run, column: str) -> Plateau:
    if run.status == "diverged":
        return Plateau(NEVER, math.inf, math.inf)
    known = run.trace[np.isfinite(run.trace[column])]
    values = known[column].to_numpy()
    row = int(np.argmax(values[0] - values >= _SHARE_OF_THE_FALL * (values[0] - values.min())))
    seconds = float(known["seconds"].iloc[row])
    settled = run.status == "converged"
    return Plateau(Interval(seconds, seconds if settled else math.inf), float(values[row]), float(values[-1]))

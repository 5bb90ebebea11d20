"""A curve's median over seeds and the band around it, on a common axis.

Every run counts at every point, so the survivors never speak for the rest: a run that has stopped keeps its last
value, and one that has diverged counts as infinite.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from arssn_bench.reporting.analysis.confidence import end_rank
from arssn_bench.reporting.analysis.curves import Curve
from arssn_bench.results.reading import Run

Vector = NDArray[np.float64]

SUBOPTIMALITY = "suboptimality"
# These fall by factors, so it is their logarithms that are interpolated and averaged.
_GEOMETRIC = (SUBOPTIMALITY, "grad_norm")

# Stands for infinity: above any axis, yet safe to average and to draw towards.
OFF_SCALE = 1e200


@dataclass(frozen=True, eq=False)
class Band:
    """A curve as it is drawn: the median over its seeds at each position `x`, and a band from `low` to `high`.

    The band is a 95% interval for the median at each position or, with too few seeds for one, their range. `median`
    stops when the middle run does, so it may be shorter than `x`. `low` and `high` have the length of `x`.
    """

    x: Vector
    median: Vector
    low: Vector
    high: Vector
    start: float
    divergences: list[tuple[float, float]]  # the last point of each diverged run
    known: int  # how many points of the band to shade: past them, its ends could fall on runs that were cut off

    @property
    def end(self) -> float:
        return max([float(self.x[-1]), *(x for x, _ in self.divergences)])

    @property
    def is_shaded_short(self) -> bool:
        """Whether the shading visibly ends before the median line does."""
        return bool(self.x[self.known - 1] < 0.95 * self.median_x[-1])

    @property
    def median_x(self) -> Vector:
        return self.x[: len(self.median)]


def band(curve: Curve, measure: str, column: str = SUBOPTIMALITY, most_points: int = 600) -> Band | None:
    """Return the median and the band over a curve's seeds of the trace column `column`, against the cost `measure`.

    Returns None if the curve has no finished run, or if one of them did not record both columns. Passes that miss
    some of the work count as not recorded, since they would draw the curve too far to the left.
    """
    geometric = column in _GEOMETRIC
    floor = curve.floor if column == SUBOPTIMALITY else 1 / OFF_SCALE if geometric else -OFF_SCALE
    forward, back = (np.log, np.exp) if geometric else (np.positive, np.positive)
    paths = [(run, *_path(run, measure, column, floor)) for run in curve.finished]
    if not paths or curve.is_undercounted(measure) or any(len(x) == 0 for _, x, _ in paths):
        return None
    ends = np.array([x[-1] for _, x, _ in paths])
    grid = np.union1d(_thinned(np.unique(np.concatenate([x for _, x, _ in paths])), most_points), ends)
    after_end = {"diverged": forward(OFF_SCALE)}
    heights = np.array([np.interp(grid, x, forward(y), right=after_end.get(run.status)) for run, x, y in paths])

    ordered = np.sort(heights, axis=0)
    lower_middle, upper_middle = ordered[(len(paths) - 1) // 2], ordered[len(paths) // 2]
    running, in_middle = grid <= ends[:, None], (heights >= lower_middle) & (heights <= upper_middle)
    length = np.flatnonzero((running & in_middle).any(axis=0)).max(initial=0) + 1
    if curve.target and column == SUBOPTIMALITY:
        # Runs that have arrived tie at the target: which of them is in the middle says nothing of where the line ends.
        arrived = np.flatnonzero((upper_middle <= np.log(max(curve.target, floor))) & (grid >= np.median(ends)))
        length = arrived[0] + 1 if len(arrived) else length
    # A run that was cut off would have gone on falling, so its last value must not draw a plateau.
    cut_off = ~running & np.array([[run.status == "budget"] for run, _, _ in paths])
    middle_runs = 1 if len(paths) % 2 else 2
    length = np.flatnonzero((in_middle & ~cut_off).sum(axis=0) < middle_runs).min(initial=length)

    rank = end_rank(len(paths))
    # A few slow seeds that lie outside the band must not stretch it along the axis.
    wanted = max(length, np.count_nonzero(running.sum(axis=0) >= rank))
    known = min(wanted, np.count_nonzero(cut_off.sum(axis=0) < rank))
    shown = max(length, known)
    # A run that was cut off might be anywhere, so it counts against both ends for as long as that leaves them closed.
    unknown = cut_off & (np.arange(len(grid)) < known)
    low = np.sort(np.where(unknown, -np.inf, heights), axis=0)[rank - 1]
    high = np.sort(np.where(unknown, np.inf, heights), axis=0)[-rank]

    def values(line: Vector) -> Vector:
        return np.clip(back(line), floor, OFF_SCALE)

    return Band(
        x=grid[:shown],
        median=values((lower_middle + upper_middle)[:length] / 2),
        low=values(low[:shown]),
        high=values(high[:shown]),
        start=max(float(y[0]) for _, _, y in paths),
        divergences=[(float(x[-1]), float(y[-1])) for run, x, y in paths if run.status == "diverged"],
        known=int(known),
    )


def _path(run: Run, measure: str, column: str, floor: float) -> tuple[Vector, Vector]:
    x, y = run.trace.reindex(columns=[measure, column]).to_numpy(dtype=float).T
    if run.status == "diverged" and not np.isnan(y).all():
        y = np.where(np.isfinite(y), y, OFF_SCALE)
    known = np.isfinite(x) & ~np.isnan(y)
    if known.sum() < min(2, len(x)):  # a lone 0 at the start of an empty column
        known[:] = False
    # A solver traced by restarts can finish a longer run sooner, by noise. Time must not run backwards.
    return np.maximum.accumulate(x[known]), np.clip(y[known], floor, OFF_SCALE)


def _thinned(x: Vector, most: int) -> Vector:
    """Return at most `most` of the sorted positions `x`, spread to suit both a linear axis and a logarithmic one."""
    if len(x) <= most:
        return x
    wanted = np.concatenate([np.linspace(x[0], x[-1], 2 * most // 3), np.geomspace(x[1], x[-1], most // 3)])
    return x[np.unique(np.searchsorted(x, wanted).clip(max=len(x) - 1))]

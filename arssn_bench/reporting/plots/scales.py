"""The scale, the limits and the ticks of a figure's axes. The files and the HTML page both draw from this."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator

from arssn_bench.errors import InputError
from arssn_bench.reporting.analysis.bands import OFF_SCALE, SUBOPTIMALITY, Band

# Past this ratio between the largest value and the smallest, a linear axis hides the small one.
_LOG_AXIS_RATIO = 15
_LAST_OF_THE_FALL = 0.1

_SYMBOLS = {SUBOPTIMALITY: "F(x) − F*", "objective": "F(x)", "grad_norm": "‖∇F(x)‖"}


@dataclass(frozen=True)
class Span:
    low: float
    high: float
    logarithmic: bool

    def within(self, limits: tuple[float | None, float | None], option: str) -> "Span":
        """Return this range with the limits that a user gave, where None keeps our own.

        Raises an `InputError` that names `option` if the range would be empty, or not above 0 on a log scale.
        """
        low, high = (own if given is None else given for own, given in zip((self.low, self.high), limits, strict=True))
        if self.logarithmic and min(low, high) <= 0:
            raise InputError(
                f"{option}: the limits of a log scale must be above 0. Or choose a linear {option[0]}scale."
            )
        if low >= high:
            raise InputError(f"{option}: nothing lies between {low:g} and {high:g}. Give both limits.")
        return replace(self, low=low, high=high)

    def set_on(self, axes: Axes, name: Literal["x", "y"], through: float = 1.0) -> None:
        """Apply this scale and range to the x or y axis. On a log scale, the ticks are in step with `through`."""
        if self.logarithmic:
            # A curve starts at x = 0, and that point is left out.
            getattr(axes, f"set_{name}scale")("log", nonpositive="mask" if name == "x" else "clip")
            log_ticks(getattr(axes, f"{name}axis"), through)
        getattr(axes, f"set_{name}lim")(self.low, self.high)


def column_label(column: str) -> str:
    return _SYMBOLS.get(column, column.replace("_", " "))


def wants_log_x(panels: Iterable[Iterable[Band]]) -> bool:
    """Return whether the curves of any panel end at such different costs that the x axis should be logarithmic.

    There is one answer for a whole figure, so that its panels read alike.
    """
    for bands in panels:
        ends = [one.median_x[-1] for one in bands if one.median_x[-1] > 0 and not one.divergences]
        if ends and max(ends) > _LOG_AXIS_RATIO * min(ends):
            return True
    return False


def x_span(bands: Sequence[Band], logarithmic: bool) -> Span:
    positive = [x for one in bands if len(x := one.x[one.x > 0])]
    if not positive:
        return Span(0.1 if logarithmic else 0.0, 1.0, logarithmic)
    right = max(one.end for one in bands)
    if not logarithmic:
        return Span(0.0, 1.04 * right, False)
    shortest = min(x[-1] for x in positive)
    return Span(float(min(max(min(x[0] for x in positive), shortest / 30), shortest / 2)), 1.3 * right, True)


def y_span(
    bands: Sequence[Band], target: float | None, logarithmic: bool | None = None, ends_only: bool = False
) -> Span:
    """Return the y range and scale that all of a figure's panels share.

    `target` is where the values are meant to end, if they have such a place. With `logarithmic` of None, the values
    decide the scale. `ends_only` zooms in on values that fall at once, and differ only near their lowest.
    """
    values = np.concatenate([np.empty(0), *(side for one in bands for side in (one.low, one.high))])
    values = values[values < OFF_SCALE / 2]
    if not len(values):
        return Span(0.01, 4.0, logarithmic is not False)
    starts = [one.start for one in bands if one.start < OFF_SCALE / 2]
    lowest, start = float(values.min()), max(starts, default=float(values.min()))
    # An overshoot that comes back is part of the story. A divergence would flatten everything else.
    sound = [one for one in bands if not one.divergences]
    peak = max([start, *(float(one.high.max()) for one in sound)])
    ordinary = max([start, *(float(one.median[-1]) for one in sound)])
    if ends_only and sound and lowest < start:
        highest_end = max(float(one.high[-1]) for one in sound)
        near_ends = lowest + max(2 * (highest_end - lowest), _LAST_OF_THE_FALL * (start - lowest))
        near_ends = min(near_ends, max(float(one.high[min(1, len(one.high) - 1) :].max()) for one in sound))
        peak, ordinary = min(peak, near_ends), min(ordinary, near_ends)
    if logarithmic is None:
        logarithmic = lowest > 0 and ordinary > _LOG_AXIS_RATIO * lowest
    if not logarithmic:
        top = min(peak, 2 * ordinary - lowest)
        margin = 0.05 * (top - lowest or abs(top) or 1.0)
        return Span(lowest - margin, top + margin, False)

    if not (values > 0).any():
        raise InputError("yscale: a log scale can't show these values, since none is above 0.")
    lowest = float(values[values > 0].min())
    top = max(lowest, min(peak, 1e6 * ordinary)) * (10 if len(sound) < len(bands) else 1)
    # One long last step, as Newton's method takes, must not stretch the axis far below the target.
    bottom = min(max(lowest, (target or 0.0) / 30), top)
    margin = max(1.3, (top / bottom) ** 0.045)
    return Span(bottom / margin, top * margin, True)


class _LogTicks(LogLocator):
    """Places a log axis's ticks at evenly spaced powers of ten, in step with the one nearest to `through`.

    A short axis gets round numbers between the powers too, so that it has at least two ticks.
    """

    def __init__(self, through: float) -> None:
        super().__init__()
        self._anchor = round(math.log10(through))

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        low, high = sorted(self.axis.get_view_interval())
        exponents = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        stride = math.ceil(math.log10(high / low) / max(3, self.axis.get_tick_space()))
        for multiples in ((1,), (1, 3), (1, 2, 5)):
            ticks = [float(f"{m}e{e}") for e in exponents if (e - self._anchor) % stride == 0 for m in multiples]
            if len(inside := [tick for tick in ticks if low <= tick <= high]) >= (2 if stride > 1 else 3):
                return inside
        return [tick for tick in MaxNLocator(4, min_n_ticks=3).tick_values(low, high) if low <= tick <= high]


def log_ticks(axis: Axis, through: float = 1.0) -> None:
    """Label a logarithmic axis: with plain numbers, unless they would be long."""

    def label(tick: float, _position: float) -> str:
        ticks = axis.get_majorticklocs()
        if (min(ticks) >= 1e-3 and max(ticks) <= 1e4) or max(ticks) < 2 * min(ticks):
            return f"{tick:.10g}"
        mantissa, exponent = f"{tick:.1e}".split("e")
        factor = "" if mantissa == "1.0" else rf"{float(mantissa):g}\times"
        return rf"$\mathdefault{{{factor}10^{{{int(exponent)}}}}}$"

    axis.set_major_locator(_LogTicks(through))
    axis.set_major_formatter(label)
    axis.set_minor_formatter(NullFormatter())
    if axis.axis_name == "y":  # type: ignore[attr-defined]
        axis.set_minor_locator(NullLocator())

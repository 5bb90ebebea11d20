"""How every figure looks and is saved."""

import io
import logging
import math
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib import RcParams, rc_params_from_file, rcParams
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator

from arssn_bench.errors import InputError, suggestion
from arssn_bench.files import replacing
from arssn_bench.reporting.analysis.curves import Curve
from arssn_bench.reporting.plots import palette
from arssn_bench.reporting.plots.palette import METHODS, Look

_logger = logging.getLogger("arssn_bench")

FORMATS = ("pdf", "png", "svg")
GREY = "#555555"
CROSS: dict[str, Any] = {"marker": "x", "markersize": 5.5, "markeredgewidth": 1.3, "linestyle": "none"}

SETTINGS: dict[str, Any] = {
    "font.family": "DejaVu Sans",  # ships with Matplotlib, so every machine draws the same
    "font.size": 7.5,
    "axes.titlesize": 8,
    "axes.titlepad": 6,
    "axes.labelpad": 2.5,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=[look.colour for look in METHODS.values()]),
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.6,
    "lines.markeredgewidth": 0.6,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.handlelength": 3.2,
    "legend.columnspacing": 1.4,
    "legend.labelspacing": 0.35,
    **{f"{axis}tick.labelsize": 7 for axis in "xy"},
    **{f"{axis}tick.major.{key}": value for axis in "xy" for key, value in (("width", 0.6), ("size", 2.5), ("pad", 2))},
    **{f"{axis}tick.minor.{key}": value for axis in "xy" for key, value in (("width", 0.4), ("size", 1.4))},
    "savefig.dpi": 200,
    "svg.hashsalt": "arssn-bench",
}
_MISSING_GLYPH = r"Glyph (\d+) .*missing from"
_TRUETYPE = {"pdf.fonttype": 42}  # publishers refuse the Type 3 fonts that many styles ask for
_FONT_SIZES = ("axes.titlesize", "legend.fontsize", "xtick.labelsize", "ytick.labelsize")
_UNDATED: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


@contextmanager
def paper_style(users_settings: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Draw within this. The user's matplotlibrc has no effect inside, and is back afterwards."""
    given = dict(users_settings or {})
    growth = given.get("font.size", SETTINGS["font.size"]) / SETTINGS["font.size"]
    sizes = {name: growth * SETTINGS[name] for name in _FONT_SIZES}
    with matplotlib.style.context(["default", SETTINGS | sizes | given | _TRUETYPE]), _one_warning_of_glyphs():
        yield


@contextmanager
def _one_warning_of_glyphs() -> Iterator[None]:
    """Matplotlib warns of each missing glyph whenever it measures or draws it."""
    missing: dict[str, None] = {}
    show_others = warnings.showwarning

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if found := re.match(_MISSING_GLYPH, str(message)):
            missing[chr(int(found[1]))] = None
        else:
            show_others(message, *details, **more)

    with warnings.catch_warnings():
        warnings.filterwarnings("always", message=_MISSING_GLYPH)
        warnings.showwarning = show
        yield
    if missing:
        _logger.warning(
            "the font lacks the glyphs %s, and draws boxes. Change the text, or set font.family in a --style file",
            " ".join(missing),
        )


def settings_of(styles: Iterable[Any]) -> dict[str, Any]:
    """Of Matplotlib styles, each a name, a file or a dictionary. A later one overrides an earlier."""
    settings: dict[Any, Any] = {}
    library: dict[str, Any] = {"default": {}, **matplotlib.style.library}
    for one in styles:
        try:
            if isinstance(one, Mapping):
                settings |= RcParams(one)
            elif isinstance(one, str) and one in library:
                settings |= library[one]
            elif isinstance(one, str | os.PathLike) and Path(one).is_file():
                settings |= rc_params_from_file(Path(one), fail_on_error=True, use_default_template=False)
            else:
                raise InputError(f"style: '{one}' is no file and no Matplotlib style. {suggestion(str(one), library)}")
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, OSError) as error:
            raise InputError(f"style: {one}: {error}") from None
    return settings


def looks(curves: Sequence[Curve]) -> dict[str, Look]:
    """By label. Where the user's style has colours of its own, they go round in the order of the legend."""
    own, given = palette.looks(curves), {curve.label: curve.colour for curve in curves}
    colours = rcParams["axes.prop_cycle"].by_key().get("color")
    if not colours or rcParams["axes.prop_cycle"] == SETTINGS["axes.prop_cycle"]:
        return own
    return {label: replace(own[label], colour=given[label] or to_hex(one)) for label, one in zip(own, cycle(colours))}


def plain(text: str) -> str:
    """`text` as Matplotlib must be given it to draw it as it is, with no mathematics."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]", " ", text).replace("$", r"\$")


def line_style(look: Look, dashes: Sequence[float] = ()) -> dict[str, Any]:
    """Keyword arguments for `Axes.plot`."""
    return {
        "color": look.colour,
        "marker": look.marker,
        "markerfacecolor": "white" if look.hollow else look.colour,
        "markersize": rcParams["lines.markersize"] * (1.5 if look.marker == "*" else 1) * math.sqrt(look.weight),
        "linewidth": rcParams["lines.linewidth"] * look.weight,
        **({"zorder": 3} if look.weight > 1 else {}),
        "linestyle": (0, tuple(dashes)) if dashes else "-",
    }


def handle(look: Look, dashes: Sequence[float] = ()) -> Line2D:
    """A line to show in a legend."""
    return Line2D([], [], **line_style(look, dashes))


class _LogTicks(LogLocator):
    """Powers of ten, in step with `through`. A short axis gets round numbers between them, and two at least."""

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


def check_formats(formats: Iterable[str]) -> None:
    for file_format in formats:
        if file_format not in FORMATS:
            raise InputError(f"Unknown figure format '{file_format}'. {suggestion(file_format, FORMATS)}")


def render(figure: Figure, file_format: str) -> bytes:
    """The figure as a file's content, which is the same every time."""
    content = io.BytesIO()
    figure.savefig(content, format=file_format, metadata=_UNDATED[file_format])
    return content.getvalue()


def save(figure: Figure, folder: Path, name: str, formats: Sequence[str] = ("pdf", "png")) -> list[Path]:
    """Write `folder/name.<format>` for each format, whole or not at all."""
    check_formats(formats)
    paths = [folder / f"{name}.{file_format}" for file_format in formats]
    for path, file_format in zip(paths, formats, strict=True):
        with replacing(path) as partial:
            partial.write_bytes(render(figure, file_format))
    return paths

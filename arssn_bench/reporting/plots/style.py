"""The Matplotlib settings under which every figure is drawn and saved."""

import io
import logging
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib import RcParams, rc_params_from_file
from matplotlib.figure import Figure

from arssn_bench.errors import InputError, suggestion
from arssn_bench.reporting.plots.palette import COLOUR_CYCLE

_logger = logging.getLogger("arssn_bench")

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
    "axes.prop_cycle": COLOUR_CYCLE,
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
# Each with the metadata that leaves the date out.
FORMATS: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


@contextmanager
def paper_style(users_styles: Iterable[Any] = ()) -> Iterator[None]:
    """Apply our Matplotlib settings during the block, with `users_styles` on top. Draw every figure inside it.

    The user's matplotlibrc has no effect inside, and is back afterwards.
    """
    given = _settings_of(users_styles)
    growth = given.get("font.size", SETTINGS["font.size"]) / SETTINGS["font.size"]
    sizes = {name: growth * SETTINGS[name] for name in _FONT_SIZES}
    with matplotlib.style.context(["default", SETTINGS | sizes | given | _TRUETYPE]), _one_warning_of_glyphs():
        yield


@contextmanager
def _one_warning_of_glyphs() -> Iterator[None]:
    """Collect the block's warnings of glyphs that the font lacks, and log them as one warning at its end.

    Matplotlib warns of each missing glyph whenever it measures or draws it.
    """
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


def _settings_of(styles: Iterable[Any]) -> dict[str, Any]:
    """Return the merged settings of some Matplotlib styles, each a name, a file or a dictionary.

    A later style overrides an earlier one.
    """
    settings: dict[Any, Any] = {}
    library: dict[str, Any] = {"default": {}, **matplotlib.style.library}
    for one in styles:
        given = library.get(one, one) if isinstance(one, str) else one
        if not (isinstance(given, Mapping) or (isinstance(given, str | os.PathLike) and os.path.isfile(given))):  # noqa: PTH113
            raise InputError(f"style: '{one}' is no file and no Matplotlib style. {suggestion(str(one), library)}")
        try:
            if isinstance(given, Mapping):
                settings |= RcParams(given)
            else:
                settings |= rc_params_from_file(given, fail_on_error=True, use_default_template=False)
        except (ValueError, KeyError, TypeError, OSError) as error:
            raise InputError(f"style: {one}: {error}") from None
    return settings


def plain(text: str) -> str:
    """Escape `text` so that Matplotlib draws it literally, with no mathematics. Control characters become spaces."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]", " ", text).replace("$", r"\$")


def render(figure: Figure, file_format: str) -> bytes:
    """Return the bytes of a figure as a pdf, svg or png file. They hold no date, and so are the same every time."""
    content = io.BytesIO()
    figure.savefig(content, format=file_format, metadata=FORMATS[file_format])
    return content.getvalue()

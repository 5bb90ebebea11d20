"""A figure's layout: the title, panels of one size, and under them the legend and the notes."""

import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib import rc_context, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text

from arssn_bench.errors import InputError
from arssn_bench.reporting.plots.palette import GREY, Line
from arssn_bench.reporting.plots.style import SETTINGS, plain

# In inches, at our own font size. Three panels fill the width of a two-column page.
_WIDTHS = {1: 4.2, 2: 5.6, 3: 7.2}
_PANEL_HEIGHT, _ROOM_FOR_A_PANEL, _NARROWEST_PANEL = 1.75, 2.2, 0.6
_ABOVE_PANEL, _BELOW_PANEL = 0.24, 0.42
_LEFT, _BETWEEN, _BETWEEN_SHARED, _RIGHT, _PAD = 0.6, 0.48, 0.22, 0.14, 0.06
_MOST_LEGEND_COLUMNS = 7


class Sheet(Figure):
    """A figure that is drawn and saved in the style in which it was made, even after `paper_style` has ended."""

    notes_left_off = ""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._settings: Any = {name: rcParams[name] for name in rcParams if name != "backend"}

    def draw(self, renderer: Any) -> None:
        with rc_context(self._settings):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context(self._settings):
            super().savefig(*arguments, **options)


def panels_across(width: float) -> int:
    return max(1, int(width / _ROOM_FOR_A_PANEL))


def sheet(
    title: str,
    *,
    rows: int = 1,
    columns: int = 1,
    row_titles: Sequence[str] = (),
    legend: Mapping[str, Line] | None = None,
    notes: Sequence[str] = (),
    shows_notes: bool = True,
    width: float | None = None,
    panel_height: float | None = None,
    above_panel: float = 0.0,
    below_panel: float = 0.0,
    share_y: bool = False,
) -> tuple[Sheet, list[Axes]]:
    """Lay out a figure, and return it with its empty panels, row by row.

    The title, the legend and the notes may hold users' text, and are drawn literally. The panels have one size whatever
    surrounds them: the figure grows instead. Lengths are in inches. `above_panel` and `below_panel` are extra room, for
    a long title or slanted tick labels.
    """
    width, panel_height = width or _WIDTHS.get(columns, 2.4 * columns), panel_height or _PANEL_HEIGHT
    growth = FontProperties(size=rcParams["axes.labelsize"]).get_size_in_points() / SETTINGS["font.size"]
    left, between = growth * _LEFT, growth * (_BETWEEN_SHARED if share_y else _BETWEEN)
    above, below = growth * _ABOVE_PANEL + above_panel, growth * _BELOW_PANEL + below_panel
    panel_width = (width - left - _RIGHT - (columns - 1) * between) / columns
    if panel_width < _NARROWEST_PANEL:
        raise InputError(f"width: {width:.3g} inches leave no room for {columns} across.")

    figure = Sheet(figsize=(width, 3))
    FigureCanvasAgg(figure)
    figure.notes_left_off = "" if shows_notes else " ".join(notes)
    heading = _wrapped(figure, title, fontsize=1.2 * rcParams["font.size"], ha="center")
    small_print = {"fontsize": 0.8 * rcParams["font.size"], "color": GREY, "linespacing": 1.3}
    footnotes = _wrapped(figure, " ".join(notes) if shows_notes else "", **small_print)
    key = _fitted_legend(figure, legend) if legend else None
    heading_height, notes_height, key_height = (_height(figure, artist) for artist in (heading, footnotes, key))

    subheadings = [_wrapped(figure, words, fontsize=rcParams["font.size"], weight="bold") for words in row_titles]
    above += max((_height(figure, text) + _PAD for text in subheadings), default=0.0)
    row_height = above + panel_height + below
    height = _PAD + heading_height + rows * row_height + key_height + notes_height
    figure.set_size_inches(width, height)
    heading.set_position((0.5, 1 - _PAD / height))
    footnotes.set_position((_RIGHT / width, notes_height / height))
    for row, text in enumerate(subheadings):
        text.set_position((_RIGHT / width, 1 - (2 * _PAD + heading_height + row * row_height) / height))
    if key:
        key.set_bbox_to_anchor((0.5, (notes_height + key_height) / height))

    axes: list[Axes] = []
    for row in range(rows):
        bottom = height - _PAD - heading_height - row * row_height - above - panel_height
        for column in range(columns):
            start = left + column * (panel_width + between)
            place = start / width, bottom / height, panel_width / width, panel_height / height
            axes.append(figure.add_axes(place, sharey=axes[0] if share_y and axes else None))
            if share_y and column:
                axes[-1].tick_params(axis="y", which="both", labelleft=False)
    return figure, axes


def _height(figure: Figure, artist: Artist | None) -> float:
    inches = artist.get_window_extent().height / figure.dpi if artist else 0.0
    return inches + _PAD if inches else 0.0


def _fits(figure: Figure, artist: Artist) -> bool:
    # Hinting makes text a few percent wider at some resolutions than at the one that it is measured at.
    return 1.05 * artist.get_window_extent().width / figure.dpi <= figure.get_figwidth() - 2 * _RIGHT


def _wrapped(figure: Figure, words: str, **properties: Any) -> Text:
    text = figure.text(0, 0, "", va="top", **properties)
    characters = int(figure.get_figwidth() * 72 / properties["fontsize"] / 0.5)
    while True:
        text.set_text(textwrap.fill(plain(words), characters))
        if characters < 20 or _fits(figure, text):
            return text
        characters = int(0.93 * characters)


def _fitted_legend(figure: Figure, entries: Mapping[str, Line]) -> Legend:
    handles = [Line2D([], [], **line) for line in entries.values()]
    characters = min(60, int(13 * figure.get_figwidth()))
    # Matplotlib may drop a label that starts with an underscore, but not one that starts with a zero-width space.
    labels = [textwrap.fill(re.sub("^_", "\u200b_", plain(label)), characters) for label in entries]
    # In a narrow figure a long legend is packed closer, or it would be one column that is taller than a panel.
    close: Any = {"handlelength": 2.6, "columnspacing": 0.6} if figure.get_figwidth() < 4 and len(entries) > 10 else {}
    fewest_rows = math.ceil(len(entries) / _MOST_LEGEND_COLUMNS)
    for columns in dict.fromkeys(math.ceil(len(entries) / rows) for rows in range(fewest_rows, len(entries) + 1)):
        legend = figure.legend(
            handles, labels, ncols=columns, loc="upper center", borderaxespad=0, borderpad=0.1, **close
        )
        if columns == 1 or _fits(figure, legend):
            break
        legend.remove()
    return legend

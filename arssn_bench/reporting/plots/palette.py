"""How curves are told apart: a look for each method, a line style for each |S|, and the legend of both."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

from matplotlib import rcParams
from matplotlib.colors import to_hex
from matplotlib.rcsetup import cycler

from arssn_bench.files import digest
from arssn_bench.reporting.analysis import notes
from arssn_bench.reporting.analysis.curves import Curve, grouped
from arssn_bench.reporting.claims import paper

Dashes = tuple[float, ...]  # on and off lengths, in line widths
Line = dict[str, Any]  # keyword arguments for `Axes.plot`

GREY = "#555555"
CROSS: Line = {"marker": "x", "markersize": 5.5, "markeredgewidth": 1.3, "linestyle": "none"}

_SOLID, _DASHED, _DOTTED, _DASH_DOT, _LONG = (), (4, 1.6), (1, 1.3), (5, 1.3, 1, 1.3), (9, 2)
_DASHES: list[Dashes] = [_SOLID, _DASHED, _DOTTED, _DASH_DOT, _LONG, (4, 1.2, 1, 1.2, 1, 1.2), (1, 3), (2.5, 3.5)]
_OF_THE_PAPERS_SIZES = {"5%": _SOLID, "1%": _DASHED, "0.5%": _DOTTED, "10%": _DASH_DOT}


@dataclass(frozen=True)
class Look:
    colour: str
    marker: str
    dashes: Dashes = _SOLID  # unless the figure needs its line styles for |S|
    hollow: bool = False
    weight: float = 1.0  # times the usual line width

    @property
    def in_grey(self) -> tuple[str, bool]:
        """The marker's shape and whether it is hollow, which tell curves apart without colour or line style."""
        return self.marker, self.hollow

    @property
    def line(self) -> Line:
        return {
            "color": self.colour,
            "marker": self.marker,
            "markerfacecolor": "white" if self.hollow else self.colour,
            "markersize": rcParams["lines.markersize"] * (1.5 if self.marker == "*" else 1) * math.sqrt(self.weight),
            "linewidth": rcParams["lines.linewidth"] * self.weight,
            "zorder": 3 if self.weight > 1 else 2,
            "linestyle": (0, self.dashes) if self.dashes else "-",
        }


# Colours are from Okabe and Ito's and Paul Tol's colour-blind safe schemes. A cross is kept for divergence.
# A method that is listed here looks the same in every figure, unless one above it or the user's has taken its colour.
# Any other gets a look that its figure has free.
METHODS = {
    "arssn": Look("#D55E00", "o"),
    "rssn": Look("#0072B2", "s"),
    "agd": Look("#009E73", "^"),
    "svrg": Look("#CC79A7", "D"),
    "katyusha": Look("#E69F00", "v", _LONG),
    "arssn-auto": Look("#000000", "*"),
    "agd-restart": Look("#225522", "^", _SOLID, hollow=True),
    "svrg-importance": Look("#882255", "D", _SOLID, hollow=True),
    "ssn-cg": Look("#56B4E9", "s", _SOLID, hollow=True),
    "newton-sketch": Look("#332288", "o", _DASH_DOT, hollow=True),
    "newsamp": Look("#999933", "v", _DOTTED, hollow=True),
    "lissa": Look("#777777", "<", _DASH_DOT),
    "hessian-averaging": Look("#E69F00", ">", _DASHED, hollow=True),
    "svrn": Look("#44AA99", "P", _LONG),
    "sketchy-saga": Look("#8C510A", "H", _DOTTED),
    "lbfgs": Look("#56B4E9", "<", _SOLID, hollow=True),
    "newton-cg": Look("#332288", ">", _DASHED),
    "newton-cholesky": Look("#882255", "p", _DASH_DOT, hollow=True),
    "saga": Look("#999933", "p", _DOTTED),
    "liblinear-primal": Look("#777777", "P", _LONG, hollow=True),
    "liblinear-dual": Look("#225522", "d", _DOTTED, hollow=True),
    "cyanure": Look("#44AA99", "*", _DASHED, hollow=True),
}
SPARE = (
    Look("#332288", "v", _DASHED),
    Look("#56B4E9", "D", _SOLID, hollow=True),
    Look("#117733", "P", _DASH_DOT),
    Look("#E69F00", "<", _SOLID),
    Look("#AA4499", "o", _DOTTED, hollow=True),
    Look("#777777", "s", _LONG, hollow=True),
    Look("#663333", ">", _SOLID),
    Look("#999933", "d", _DASHED),
    Look("#EE3377", "^", _SOLID, hollow=True),
    Look("#44AA99", "v", _DASH_DOT, hollow=True),
    Look("#6699CC", "p", _DOTTED),
    Look("#882255", "<", _LONG, hollow=True),
    Look("#222255", "*", _SOLID, hollow=True),
)
MARKERS = ("o", "s", "^", "D", "v", "P", "<", ">", "d", "*", "p", "H")
COLOUR_CYCLE = cycler(color=[look.colour for look in METHODS.values()])

_USERS_COLOURS = ("#000000", "#EE1177", "#5500EE")  # with more solvers than these, none stands out
_USERS_WEIGHT = 1.8
# For a method whose own colour is taken, with the strong ones first.
_RESERVE = ("#5500EE", "#EE1177", "#AA4499", "#55CC22", "#BB0011", "#AA99FF", "#DDCC44", "#FF9988", "#AAAAAA")
_LEAST_DISTANCE = 55  # between two colours of a figure, in RGB
# With more curves than this, the legend explains methods and line styles apart.
_MOST_ENTRIES = 12
# Past this many methods at one and the same |S|, a note gives it once.
_MOST_REPEATS = 2


def looks(curves: Iterable[Curve]) -> dict[str, Look]:
    """Return a look, which is a colour, a marker and a line style, for each label among the curves.

    A built-in method keeps its usual look, its variants take spare ones, and a user's own solver is drawn bold.
    """
    by_label = {label: group[0] for label, group in grouped(curves, lambda curve: curve.label).items()}
    by_solver = grouped(by_label.values(), lambda curve: curve.solver)
    chosen: dict[str, Look] = {}
    for solver, look in METHODS.items():
        if solver in by_solver:
            # The authors' ARSSN sets more keys than our variant of it does, so the plain label comes first.
            plainest = min(by_solver[solver], key=lambda c: (c.label.casefold() != c.solver, len(c.configured)))
            chosen[plainest.label] = look
    for label, curve in by_label.items():
        if label not in chosen:
            # Another solver starts from its name, so that it too tends to keep its look from figure to figure.
            start = 0 if curve.solver in METHODS else int(digest(curve.solver), 16) % len(SPARE)
            chosen[label] = _unused(SPARE[start:] + SPARE[:start], list(chosen.values()))

    users = [label for label, curve in by_label.items() if curve.origin == "user" and curve.solver not in METHODS]
    bold = dict(zip(users, _USERS_COLOURS, strict=False)) if len(users) <= len(_USERS_COLOURS) else {}
    colours = bold | {label: curve.colour for label, curve in by_label.items() if curve.colour}
    for label, look in chosen.items():
        if label not in colours:
            colours[label] = _distinct(look.colour, list(colours.values()))
        emphasized = replace(look, dashes=_SOLID, weight=_USERS_WEIGHT) if label in bold else look
        chosen[label] = replace(emphasized, colour=colours[label])
    return {label: chosen[label] for label in by_label}


def styled_looks(curves: Sequence[Curve]) -> dict[str, Look]:
    """Return a look for each label, in the colours of the user's Matplotlib style if it has a cycle of its own.

    Those colours go round in the order of the legend. A colour that the user chose for a curve is kept.
    """
    own, given = looks(curves), {curve.label: curve.colour for curve in curves}
    colours = rcParams["axes.prop_cycle"].by_key().get("color")
    if not colours or rcParams["axes.prop_cycle"] == COLOUR_CYCLE:
        return own
    return {label: replace(own[label], colour=given[label] or to_hex(one)) for label, one in zip(own, cycle(colours))}


def _distinct(wanted: str, taken: Sequence[str]) -> str:
    """Return the hex colour `wanted` if it is unlike all of `taken`, and otherwise a substitute.

    The substitute is the first of our colours that is well clear of them or, failing that, the furthest from them.
    """

    def room(colour: str) -> float:
        return min((math.dist(bytes.fromhex(colour[1:]), bytes.fromhex(one[1:])) for one in taken), default=math.inf)

    if room(wanted) >= _LEAST_DISTANCE:
        return wanted
    others = [*_RESERVE, *(look.colour for look in (*METHODS.values(), *SPARE))]
    return max(others, key=lambda colour: min(room(colour), 2 * _LEAST_DISTANCE))


def _unused(candidates: tuple[Look, ...], taken: list[Look]) -> Look:
    colours, greys = [look.colour for look in taken], [look.in_grey for look in taken]
    rarest = min(candidates, key=lambda look: colours.count(look.colour))
    options = [rarest, *(replace(rarest, marker=shape, hollow=hollow) for shape in MARKERS for hollow in (False, True))]
    return min(options, key=lambda look: (greys.count(look.in_grey), look in taken))


def dashes(curves: Iterable[Curve]) -> dict[str, Dashes]:
    """Return a line style for each sample size |S|, keyed by its text, with the largest size first.

    The paper's sizes have the same style in every figure. The empty text, for a method without |S|, is solid.
    """
    shares = {c.size_text: _share(c) for c in curves if c.sample_size is not None}
    sizes = sorted(shares, key=shares.__getitem__, reverse=True)
    extra = [(3.0, 1.2, *(1.0, 1.2) * dots) for dots in range(3, len(sizes))]
    taken = [_OF_THE_PAPERS_SIZES.get(size) for size in sizes]
    free = (one for one in _DASHES + extra if one not in taken)
    return {"": _SOLID} | {size: next(free) if own is None else own for size, own in zip(sizes, taken, strict=True)}


def _share(curve: Curve) -> float:
    """Return |S| over n, by which sizes on different data sets are put in order."""
    return (curve.sample_size or 0) / (curve.runs[0].rows or 1)


class Key:
    """Gives each curve of a figure its look and its name in the legend.

    The line style shows the sample size |S| for ARSSN and RSSN, and for all methods if any is drawn at several sizes.
    Otherwise it helps to tell the methods apart.
    """

    def __init__(self, curves: Sequence[Curve], *, shows_sizes: bool = True) -> None:
        self._looks = styled_looks(curves)
        sized = [curve for curve in curves if curve.sample_size and shows_sizes]
        by_label = grouped(sized, lambda curve: curve.label)
        self._several = any(len({curve.size_text for curve in group}) > 1 for group in by_label.values())
        self._dashes = dashes(sized) if sized else {}
        said_once = len({curve.size_text for curve in sized}) == 1 and len(by_label) > _MOST_REPEATS
        self._names_sizes = shows_sizes and not said_once
        self.notes = [f"|S| = {sized[0].size_text} for {notes.labels(sized)}."] if said_once else []

    def look(self, curve: Curve) -> Look:
        look = self._looks[curve.label]
        by_size = self._several or (self._dashes and curve.solver in paper.NEWTON_METHODS)
        return replace(look, dashes=self._dashes[curve.size_text]) if by_size else look

    def name(self, curve: Curve) -> str:
        return curve.name if self._names_sizes else curve.label

    def entries(self, curves: Sequence[Curve]) -> dict[str, Look]:
        """Return the look of each name in the legend, with each label's sample sizes in rising order."""
        groups = grouped(curves, lambda curve: curve.label).values()
        return {self.name(c): self.look(c) for group in groups for c in sorted(group, key=_share)}

    def legend(self, curves: Sequence[Curve]) -> dict[str, Line]:
        entries = self.entries(curves)
        if self._several and len(entries) > _MOST_ENTRIES:
            # Without the daggers, the solid line of a method that has no |S| would be read as one.
            entries = {c.label + " †" * bool(c.sample_size): replace(self._looks[c.label], dashes=()) for c in curves}
            sizes = reversed(self._dashes.items())
            entries |= {f"† at |S| = {size}": Look(GREY, "", on_off) for size, on_off in sizes if size}
        return {name: look.line for name, look in entries.items()}

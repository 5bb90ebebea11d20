"""What a user may choose about a figure, from `figures` and from Python."""

import math
import os
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from matplotlib.colors import is_color_like, to_hex
from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, field_validator

from arssn_bench.errors import InputError, suggestion
from arssn_bench.reporting.analysis.bands import SUBOPTIMALITY
from arssn_bench.reporting.analysis.curves import Instance
from arssn_bench.reporting.analysis.selection import Selection
from arssn_bench.reporting.analysis.sorting import instances
from arssn_bench.reporting.claims import paper
from arssn_bench.results.reading import Results

AXES = {"seconds": "seconds", "iteration": "iterations", "passes": "passes over the data"}

_NAMED_WIDTHS = {"column": 3.25, "page": 6.75}
_IN_AN_INCH = {"in": 1.0, "cm": 2.54, "mm": 25.4, "pt": 72.27}  # TeX's points, as \the\columnwidth prints them
_LONGEST = 40


def _inches(length: object) -> object:
    if not isinstance(length, str):
        return length
    text = length.strip().lower()
    if text in _NAMED_WIDTHS:
        return _NAMED_WIDTHS[text]
    if not (found := re.fullmatch(r"(\d+\.?\d*|\.\d+) *(in|cm|mm|pt)?", text)):
        raise ValueError(f"'{length}' is no length. Write 3.25in, 85mm, 8.5cm or 240pt, or else column or page")
    return float(found[1]) / _IN_AN_INCH[found[2] or "in"]


def _at_least(least: float) -> AfterValidator:
    def check(inches: float) -> float:
        if not least <= inches <= _LONGEST:
            raise ValueError(f"{inches:.3g} inches is not between {least:g} and {_LONGEST}")
        return inches

    return AfterValidator(check)


def _rising(limits: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    low, high = limits
    if not all(limit is None or math.isfinite(limit) for limit in limits):
        raise ValueError("the limits must be finite")
    if low is not None and high is not None and low >= high:
        raise ValueError(f"the lower limit, {low:g}, must be below the upper, {high:g}")
    return limits


Limit = Annotated[float | None, BeforeValidator(lambda limit: None if limit == "auto" else limit)]
Limits = Annotated[tuple[Limit, Limit], AfterValidator(_rising)]
Scale = Literal["linear", "log"]


class FigureOptions(Selection):
    """None leaves the choice to us. docs/report.md says what each means."""

    x: str | None = None
    y: str = SUBOPTIMALITY
    profile: bool = False
    xlim: Limits = (None, None)
    ylim: Limits = (None, None)
    xscale: Scale | None = None
    yscale: Scale | None = None
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    notes: bool = True
    width: Annotated[float, BeforeValidator(_inches), _at_least(2)] | None = None
    height: Annotated[float, BeforeValidator(_inches), _at_least(0.5)] | None = None  # of a panel
    columns: Annotated[int, Field(ge=1)] | None = None
    style: list[Any] = Field(default_factory=list)

    @field_validator("problems", "datasets", "lambdas", "solvers", "sample_sizes", "style", mode="before")
    @classmethod
    def _as_list(cls, value: object) -> object:
        return [value] if isinstance(value, str | int | float | Mapping | os.PathLike) else value

    @field_validator("colors", mode="before")
    @classmethod
    def _as_hex(cls, colours: object) -> object:
        if not isinstance(colours, Mapping):
            return colours
        for colour in colours.values():
            if not is_color_like(colour) or str(colour).lower() == "none":
                raise ValueError(f"'{colour}' is no colour. Write a name such as crimson, or a code such as '#DC143C'")
        return {name: to_hex(colour) for name, colour in colours.items()}

    @field_validator("x")
    @classmethod
    def _known_axis(cls, x: str | None) -> str | None:
        if x is not None and x not in AXES:
            raise ValueError(f"unknown axis '{x}'. {suggestion(x, AXES)}")
        return x


def figure_options(given: Mapping[str, object]) -> FigureOptions:
    for name in given.keys() - FigureOptions.model_fields.keys():
        raise InputError(f"A figure has no option '{name}'. {suggestion(name, FigureOptions.model_fields)}")
    try:
        options = FigureOptions.model_validate({name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{fault['loc'][0]}: {fault['msg'].removeprefix('Value error, ')}") from None
    if options.profile and (idle := options.model_fields_set & {"y", "yscale", "columns"}):
        raise InputError(f"{min(idle)}: a performance profile has no such option.")
    return options


def selected(results: Results, options: FigureOptions, strict: bool = True) -> list[Instance]:
    """With `strict`, it is an error to ask for what no run has."""
    every = paper.figures_first(instances(results))
    found = options.applied_to(every, options.x or "seconds")
    if strict and every:
        options.check(every)
        if not found:
            raise InputError("No run has all that was asked for at once. Ask for less.")
    return found

"""What a user may choose about a figure or a table: which runs, under which labels, and how they are drawn."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, TypeVar

from matplotlib.colors import is_color_like, to_hex
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator

from arssn_bench.errors import InputError, suggestion
from arssn_bench.reporting.analysis.bands import SUBOPTIMALITY
from arssn_bench.reporting.analysis.curves import Curve, Instance, curves_of, instances, place_among, told_apart
from arssn_bench.reporting.analysis.effort import at_best_sizes
from arssn_bench.reporting.analysis.wording import error_text, is_number, target_text
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.plots.authors import is_authors
from arssn_bench.results import journal
from arssn_bench.results.reading import Results

AXES = {"seconds": "seconds", "iteration": "iterations", "passes": "passes over the data"}
BEST_SIZE = "best"

Item = TypeVar("Item", Instance, Curve)
_Has = Callable[[Item, str], bool]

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


class FigureOptions(BaseModel):
    """An empty list asks for everything, and None leaves the choice to us. docs/figures.md says what each means."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    problems: list[str] = []
    datasets: list[str] = []
    lambdas: list[str] = []
    l1: list[str] = []
    solvers: list[str] = []  # by name or by label
    sample_sizes: list[str] = []
    labels: dict[str, str] = {}
    colors: dict[str, str] = {}  # by name, by label or by new label
    x: str | None = None
    y: str = SUBOPTIMALITY
    profile: bool = False
    beside_paper: bool | str = False  # a name chooses among the paper's sets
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

    @property
    def named_sizes(self) -> list[str]:
        return [size for size in self.sample_sizes if size != BEST_SIZE]

    @field_validator("problems", "datasets", "lambdas", "l1", "solvers", "sample_sizes", "style", mode="before")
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
    if options.beside_paper:
        unfit = {"profile": options.profile, "y": options.y != SUBOPTIMALITY, "columns": options.columns}
        for name in filter(unfit.get, unfit):
            raise InputError(f"{name}: a figure beside the paper's has no such option. It has the authors' panels.")
        if BEST_SIZE in options.sample_sizes:
            raise InputError(
                f"sample_sizes: a figure beside the paper's has the authors' sizes, and not `{BEST_SIZE}`."
            )
    return options


def selected(
    results: Results, options: FigureOptions, strict: bool = True, target: float | None = None
) -> list[Instance]:
    """Return the instances and curves that the options ask for, with the labels and colours that they give.

    With `strict`, asking for something that no run has raises `InputError`. With `target`, costs are to be read at
    that error, and it is there that each solver's best |S| is chosen.
    """
    every = paper.figures_first(_with_authors_apart(results))
    found = _chosen(options.l1, _chosen(options.problems, every, _has_problem), _has_l1)
    found = _chosen(options.datasets, _chosen(options.lambdas, found, _has_lambda), _has_dataset)
    found = [replace(one, curves=curves) for one in found if (curves := chosen_curves(one, options))]
    if strict and every:
        _check_names(every, options)
        if not found:
            raise InputError("No run has all that was asked for at once. Ask for less.")
    if options.x:
        found = _on_axis(found, options.x)
    if target is not None:
        _check_target(found, target)
        found = [one.timed_to(target) for one in found]
    return [at_best_sizes(one, options.x or "seconds") for one in found] if BEST_SIZE in options.sample_sizes else found


def _with_authors_apart(results: Results) -> list[Instance]:
    """Group the runs into instances, with the authors' curves first and in instances of their own.

    They are grouped separately so that no other run joins them, not even a row that has no hash of its data.
    """
    theirs = results.summary["folder"] == str(journal.FOLDER)
    own, authors = (instances(replace(results, summary=results.summary[rows])) for rows in (~theirs, theirs))
    return [replace(one, dataset=replace(one.dataset, version=journal.NAME)) for one in authors] + own


def _on_axis(found: Sequence[Instance], measure: str) -> list[Instance]:
    """Return the instances without those of the authors' that are drawn against another cost than `measure`.

    Raises `InputError` if that leaves none.
    """
    kept = [one for one in found if not is_authors(one) or paper.treatment(one.objective.problem).x_axis == measure]
    if found and not kept:
        raise InputError(
            f"These curves of the authors' have no record of {AXES[measure]}. Their figure 1, on ridge regression, has "
            "only iterations, and figures 2 to 7 have only seconds."
        )
    return kept


def _check_target(found: Sequence[Instance], target: float) -> None:
    """Raise `InputError` unless the cost of reaching the error `target` can be read off every one of the runs."""
    if not (is_number(target) and target > 0):
        raise InputError(f"target: {target!r} is no error to reach. Give a number above 0, such as 1e-6.")
    for one in found:
        fault, place = f"target: {target_text(target)} is", f"at {place_among(one, found)}"
        if target < one.floor:
            raise InputError(f"{fault} below {error_text(one.floor)}, the least error that can be measured {place}.")
        # The authors ran to no target.
        stop = max((curve.target or 0.0 for curve in one.curves if not curve.is_authors), default=0.0)
        if target < stop:
            raise InputError(
                f"{fault} below {target_text(stop)}, the error at which the runs {place} were stopped. Give that or a "
                "larger one, or run them again with a smaller `stop.suboptimality`."
            )
        starts = [run.trace["suboptimality"].iloc[0] for curve in one.curves for run in curve.finished]
        if starts and target >= max(starts):
            raise InputError(
                f"{fault} met before the first step: the runs {place} start at an error of {max(starts):.3g}."
            )


def _check_names(every: Sequence[Instance], options: FigureOptions) -> None:
    def check(kind: str, wanted: list[str], items: Sequence[Item], has: _Has[Item], known: Iterable[str]) -> None:
        for name in wanted:
            if not _chosen([name], items, has):
                raise InputError(f"No run has the {kind} '{name}'. {suggestion(name, set(known) - {''})}")

    curves = curves_of(every)
    names = [name for curve in curves for name in (curve.solver, curve.label)]
    coloured = [name for name in options.colors if name.casefold() not in map(str.casefold, options.labels.values())]
    check("problem", options.problems, every, _has_problem, (one.objective.name for one in every))
    check("data set", options.datasets, every, _has_dataset, (one.dataset.title for one in every))
    check("λ", options.lambdas, every, _has_lambda, (one.lambda_text for one in every))
    check("ρ", options.l1, every, _has_l1, (one.l1_text or "0" for one in every))
    check("solver", [*options.solvers, *options.labels, *coloured], curves, _has_name, names)
    check("|S|", options.named_sizes, curves, _has_size, [BEST_SIZE, *(curve.size_text for curve in curves)])


def chosen_curves(instance: Instance, options: FigureOptions) -> list[Curve]:
    """Return the curves that the options ask for, with the labels, colours and order that they give."""
    colours = {name.casefold(): colour for name, colour in options.colors.items()}
    found = []
    for curve in _chosen(options.solvers, instance.curves, _has_name):
        if not curve.sample_size or _chosen(options.named_sizes, [curve], _has_size):
            label = _new_label(curve, options.labels)
            names = map(str.casefold, (label, curve.label, curve.solver))
            colour = next((colours[name] for name in names if name in colours), None)
            rank = next((place for place, name in enumerate(options.solvers) if _has_name(curve, name)), curve.rank)
            found.append(replace(curve, label=label, colour=colour, rank=rank))
    return told_apart(found)


def _chosen(wanted: Sequence[str], items: Sequence[Item], has: _Has[Item]) -> list[Item]:
    """Return the items that match a name in `wanted`, in the order of the names, or all items if it is empty."""
    return list(dict.fromkeys(item for name in wanted for item in items if has(item, name)) if wanted else items)


def _has_problem(instance: Instance, name: str) -> bool:
    return name.casefold() == instance.objective.name.casefold()


def _has_dataset(instance: Instance, name: str) -> bool:
    return name in (instance.dataset.name, instance.dataset.title)


def _has_lambda(instance: Instance, text: str) -> bool:
    return _is_strength(text, instance.lambda_text, instance.regularization, instance.dataset.rows)


def _has_l1(instance: Instance, text: str) -> bool:
    return _is_strength(text, instance.l1_text, instance.l1, instance.dataset.rows)


def _is_strength(text: str, written: str, value: float, rows: int | None) -> bool:
    """Return whether `text` names a penalty's strength: as its config wrote it, as a number, or as a number over n."""
    text, written = (one.replace(" ", "").lower() for one in (text, written))
    if text == written:
        return True
    try:
        if text.endswith("%") and written.endswith("%"):
            return float(text[:-1]) == float(written[:-1])
        number = float(text.removesuffix("/n")) / ((rows or math.nan) if text.endswith("/n") else 1)
    except ValueError:
        return False
    return math.isclose(number, value, rel_tol=1e-5)


def _has_name(curve: Curve, name: str) -> bool:
    return name.casefold() in (curve.solver.casefold(), curve.label.casefold())


def _has_size(curve: Curve, text: str) -> bool:
    return bool(curve.sample_size) and text in (curve.size_text, str(curve.sample_size))


def _new_label(curve: Curve, labels: Mapping[str, str]) -> str:
    """Return a curve's label after the user's renaming, which may name either the label or the solver.

    Renaming a solver keeps the text after its old name in the label, since that tells its variants apart.
    """
    new = {old.casefold(): text for old, text in labels.items()}
    label, solver = curve.label.casefold(), curve.solver.casefold()
    if label in new or solver not in new:
        return new.get(label, curve.label)
    return new[solver] + (curve.label[len(solver) :] if label.startswith(f"{solver} ") else "")

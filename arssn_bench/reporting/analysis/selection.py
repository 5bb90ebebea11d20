"""The runs that a user asks to see, in their order and under their labels."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from pydantic import BaseModel, ConfigDict

from arssn_bench.errors import InputError, suggestion
from arssn_bench.reporting.analysis.curves import Curve, Instance, curves_of
from arssn_bench.reporting.analysis.effort import at_best_sizes
from arssn_bench.reporting.analysis.sorting import told_apart

BEST_SIZE = "best"

Item = TypeVar("Item")


class Selection(BaseModel):
    """An empty list asks for everything."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    problems: list[str] = []
    datasets: list[str] = []
    lambdas: list[str] = []
    solvers: list[str] = []  # by name or by label
    sample_sizes: list[str] = []
    labels: dict[str, str] = {}
    colors: dict[str, str] = {}  # by name, by label or by new label

    def check(self, instances: Sequence[Instance]) -> None:
        """Refuse a name that no run has."""
        curves = curves_of(instances)
        names = [name for curve in curves for name in (curve.solver, curve.label)]
        sizes = [size for size in self.sample_sizes if size != BEST_SIZE]
        _check("problem", self.problems, instances, _has_problem, (one.objective.name for one in instances))
        _check("data set", self.datasets, instances, _has_dataset, (one.dataset.title for one in instances))
        _check("λ", self.lambdas, instances, _has_lambda, (one.lambda_text for one in instances))
        coloured = [name for name in self.colors if name.casefold() not in map(str.casefold, self.labels.values())]
        _check("solver", [*self.solvers, *self.labels, *coloured], curves, _has_name, names)
        _check("|S|", sizes, curves, _has_size, [BEST_SIZE, *(curve.size_text for curve in curves)])

    def applied_to(self, instances: Sequence[Instance], measure: str = "seconds") -> list[Instance]:
        """`measure` is that by which the best |S| is chosen."""
        found = _chosen(self.problems, instances, _has_problem)
        found = _chosen(self.datasets, _chosen(self.lambdas, found, _has_lambda), _has_dataset)
        found = [one for instance in found if (one := replace(instance, curves=self._curves(instance))).curves]
        return [at_best_sizes(one, measure) for one in found] if BEST_SIZE in self.sample_sizes else found

    def _curves(self, instance: Instance) -> list[Curve]:
        sizes = [size for size in self.sample_sizes if size != BEST_SIZE]
        sized = [c for c in instance.curves if not c.sample_size or _position(sizes, c, _has_size) is not None]
        curves = [
            replace(
                curve,
                label=_new_label(curve, self.labels),
                colour=self._colour(curve),
                rank=(_position(self.solvers, curve, _has_name) or 0) if self.solvers else curve.rank,
            )
            for curve in _chosen(self.solvers, sized, _has_name)
        ]
        return told_apart(curves)

    def _colour(self, curve: Curve) -> str | None:
        given = {name.casefold(): colour for name, colour in self.colors.items()}
        names = (_new_label(curve, self.labels), curve.label, curve.solver)
        return next((given[name] for name in map(str.casefold, names) if name in given), None)


def _check(
    kind: str, wanted: Iterable[str], items: Sequence[Item], has: Callable[[Item, str], bool], known: Iterable[str]
) -> None:
    for name in wanted:
        if not any(has(item, name) for item in items):
            raise InputError(f"No run has the {kind} '{name}'. {suggestion(name, set(known) - {''})}")


def _position(wanted: Sequence[str], item: Item, has: Callable[[Item, str], bool]) -> int | None:
    return next((place for place, name in enumerate(wanted) if has(item, name)), None) if wanted else 0


def _chosen(wanted: Sequence[str], items: Iterable[Item], has: Callable[[Item, str], bool]) -> list[Item]:
    placed = [(place, item) for item in items if (place := _position(wanted, item, has)) is not None]
    return [item for _, item in sorted(placed, key=lambda pair: pair[0])]


def _has_problem(instance: Instance, name: str) -> bool:
    return name.casefold() == instance.objective.name.casefold()


def _has_dataset(instance: Instance, name: str) -> bool:
    return name in (instance.dataset.name, instance.dataset.title)


def _has_lambda(instance: Instance, text: str) -> bool:
    text = text.replace(" ", "").lower()
    if text == instance.lambda_text.replace(" ", "").lower():
        return True
    try:
        value = float(text.removesuffix("/n")) / ((instance.dataset.rows or math.nan) if text.endswith("/n") else 1)
    except ValueError:
        return False
    return math.isclose(value, instance.regularization, rel_tol=1e-5)


def _has_name(curve: Curve, name: str) -> bool:
    return name.casefold() in (curve.solver.casefold(), curve.label.casefold())


def _has_size(curve: Curve, text: str) -> bool:
    return bool(curve.sample_size) and text in (curve.size_text, str(curve.sample_size))


def _new_label(curve: Curve, labels: Mapping[str, str]) -> str:
    """A solver's new name leaves what follows the old one, which tells its variants apart."""
    new = {old.casefold(): text for old, text in labels.items()}
    label, solver = curve.label.casefold(), curve.solver.casefold()
    if label in new or solver not in new:
        return new.get(label, curve.label)
    return new[solver] + (curve.label[len(solver) :] if label.startswith(f"{solver} ") else "")

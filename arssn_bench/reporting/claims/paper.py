"""What the paper ran: its problems, data sets, figures and methods. No other code tells one problem from another."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from arssn_bench.reporting.analysis.curves import Instance, StoredDataset, StoredObjective
from arssn_bench.reporting.analysis.wording import listed

TITLE = "Nesterov's Acceleration For Approximate Newton"
ARXIV = "https://arxiv.org/abs/1710.08496"
JOURNAL = "https://jmlr.org/papers/v21/19-265.html"

DENSE_SETS = ("gisette", "sido0", "svhn")
SPARSE_SETS = ("rcv1", "real-sim", "avazu")
DATASETS = DENSE_SETS + SPARSE_SETS

NEWTON_METHODS = ("arssn", "rssn")
METHODS = (*NEWTON_METHODS, "agd", "svrg")
# Today's better forms of the paper's baselines.
STRONGER = {"agd": "agd-restart", "svrg": "svrg-importance"}
WITH_STRONGER = (*METHODS, *STRONGER.values())

# Both are dense, ill-conditioned, and made of pixels and their products, as gisette is.
_NAMED_SUBSTITUTES = {"digits": "gisette", "fashion-gisette": "gisette"}
# For folders from before `stands_for`. The shape tells these from a user's file of the same name.
_PUBLISHED_SUBSTITUTES: dict[tuple[str, int | None, int | None], tuple[str, ...]] = {
    ("molecules", 12_678, 4_932): ("sido0",),
    ("reuters", 19_043, 45_014): ("rcv1", "real-sim"),
    ("flights", 327_346, 95_111): ("avazu",),
}

SETTINGS: dict[str, object] = {"subsolver": "auto", "residual": 0.1, "restart": False}
SKETCHES = {"arssn": "row-norm", "rssn": "uniform"}
MOMENTUM_SCHEDULES = dict.fromkeys(DENSE_SETS, "t/(t+16)") | dict.fromkeys(SPARSE_SETS, "t/(t+30)")


@dataclass(frozen=True, eq=False)
class Treatment:
    """How a problem is run and drawn. The defaults are for one that the paper does not have."""

    title: str
    figures: Mapping[str, int] = field(default_factory=dict)  # by data set
    lambdas: Sequence[float] = ()
    lambdas_times_rows: Sequence[float] = ()
    x_axis: str = "seconds"
    panel_per_size: bool = False
    constant_hessian: bool = False  # then α and θ are constant too


RIDGE = Treatment(
    "Ridge regression", {"gisette": 1}, lambdas=(1.0,), x_axis="iteration", panel_per_size=True, constant_hessian=True
)
LOGISTIC = Treatment(
    "Logistic regression",
    {name: number for number, name in enumerate(DATASETS, start=2)},
    lambdas_times_rows=(1.0, 0.1, 0.01),
)
_TREATMENTS = {"ridge": RIDGE, "logistic": LOGISTIC}


def treatment(problem: str) -> Treatment:
    if problem in _TREATMENTS:
        return _TREATMENTS[problem]
    file, _, name = problem.rpartition(":")
    title = name[:1].upper() + name[1:] + ("" if name.lower().endswith("loss") else " loss")
    return Treatment(f"{title} ({file})" if file else title)


def experiment_on(objective: StoredObjective) -> Treatment | None:
    """Return how the paper treats this objective, or None unless it minimized this very function.

    The paper's functions have no intercept and no L1 term.
    """
    return None if objective.intercept or objective.has_l1 else _TREATMENTS.get(objective.problem)


def figure_number(instance: Instance) -> int | None:
    experiment = experiment_on(instance.objective)
    return experiment.figures.get(instance.dataset.name) if experiment and not instance.dataset.stand_in else None


def figures_first(instances: Iterable[Instance]) -> list[Instance]:
    return sorted(instances, key=lambda instance: figure_number(instance) or math.inf)


def objective_title(objective: StoredObjective) -> str:
    extras = " and ".join(["an L1 term"] * objective.has_l1 + ["an intercept"] * objective.intercept)
    return treatment(objective.problem).title + (extras and f" with {extras}")


def stands_for(dataset: StoredDataset) -> tuple[str, ...]:
    """Return the names of those of the paper's data sets that this one is, or is like."""
    if dataset.stands_for and not dataset.paper_data:
        return dataset.stands_for
    name = _NAMED_SUBSTITUTES.get(dataset.name, dataset.name.removesuffix("-standin"))
    return (name,) if name in DATASETS else _PUBLISHED_SUBSTITUTES.get((name, dataset.rows, dataset.features), ())


def role(dataset: StoredDataset) -> str:
    if dataset.paper_data:
        return "the paper's data"
    return f"in place of {listed(stands_for(dataset))}" if stands_for(dataset) else "other data"


def caveat(dataset: StoredDataset) -> str:
    """Return what a reader must know so as not to take this data set for the paper's, or an empty string."""
    if dataset.stand_in:
        return "generated data, not the paper's"
    if dataset.name in DATASETS and not dataset.paper_data:
        return "a subset or another shape, not the paper's data"
    return ""


def data_notes(datasets: Iterable[StoredDataset]) -> list[str]:
    """Return a sentence on each data set that has a caveat, for a place where no title says what the data is."""
    return [f"{dataset.title} is {caveat(dataset)}." for dataset in datasets if caveat(dataset)]


def dataset_title(dataset: StoredDataset) -> str:
    return f"{dataset.title} ({caveat(dataset)})" if caveat(dataset) else dataset.title

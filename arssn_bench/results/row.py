"""A row of summary.csv. The fields of `SummaryRow` define the columns, and docs/results.md says what they mean."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from types import UnionType
from typing import Annotated, Any, TypeVar, get_args, get_origin, get_type_hints

STATUSES = ("converged", "budget", "diverged", "failed")


class Source(Enum):
    """The kind of file in which a column is stored. The summary holds nothing of its own, and is joined from these."""

    PLAN = auto()  # known before the run, and stored in its plan
    DATA = auto()  # stored once in a plan, for all of its runs
    RUN = auto()  # stored in the run's record


_REQUIRED = object()

T = TypeVar("T")
Planned = Annotated[T, Source.PLAN]
OfData = Annotated[T, Source.DATA]
Recorded = Annotated[T, Source.RUN]
Required = Annotated[T, _REQUIRED]  # in the header of any summary, even of one that a user wrote

Parameters = dict[str, Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class SummaryRow:
    """The facts about one run, with a field for each column of summary.csv.

    A cell that is left empty has the field's default. A string among a field's annotations is the column's name.
    """

    dataset: Required[Planned[str]]
    problem: Required[Planned[str]]
    lam: Annotated[Required[Planned[float]], "lambda"]
    solver: Required[Planned[str]]
    label: Required[Planned[str]] = ""
    sample_size: Required[Planned[int | None]] = None
    seed: Required[Planned[int | None]] = None
    status: Required[Recorded[str]] = ""  # one of STATUSES, once it has been run
    iterations: Required[Recorded[int | None]] = None
    passes: Required[Recorded[float | None]] = None
    seconds: Required[Recorded[float | None]] = None
    objective: Required[Recorded[float | None]] = None
    f_star: Required[Recorded[float | None]] = None
    suboptimality: Required[Recorded[float | None]] = None
    trace_file: Annotated[Required[Recorded[str]], "trace"] = ""
    lambda_text: Planned[str] = ""
    sample_size_text: Planned[str] = ""
    origin: Planned[str] = ""
    parameters: Recorded[Parameters] = field(default_factory=dict)
    configured: Planned[Parameters] = field(default_factory=dict)
    swept: Planned[Parameters] = field(default_factory=dict)
    tuned: Recorded[Parameters] = field(default_factory=dict)
    tuning_file: Annotated[Recorded[str], "tuning"] = ""
    target: Planned[float | None] = None
    budget_seconds: Planned[Recorded[float | None]] = None  # an adaptive plan has the most, and a record what it got
    budget_iterations: Planned[Recorded[int | None]] = None
    floor: Recorded[float | None] = None
    rows: OfData[int | None] = None
    features: OfData[int | None] = None
    data_kind: OfData[str] = ""
    paper_data: OfData[bool | None] = None
    data_hash: Planned[str] = ""
    host: Recorded[str] = ""
    cpu: Recorded[str] = ""
    threads: Recorded[int | None] = None
    contended: Recorded[bool | None] = None
    logging_seconds: Recorded[float | None] = None
    run_id: Planned[str] = ""
    message: Recorded[str] = ""
    intercept: Planned[bool] = False
    budget_passes: Planned[Recorded[float | None]] = None
    passes_counted: Recorded[bool | None] = None  # if false, `passes` is only a lower bound
    stands_for: OfData[str] = ""  # those of the paper's sets that this one is like, with spaces between
    given_up: Recorded[Parameters] = field(default_factory=dict)  # by parameter, the values that another seed failed
    l1: Planned[float] = 0.0
    l1_text: Planned[str] = ""
    passes_declared: Recorded[bool] = False  # by the solver's own code, with `problem.count`

    users_cells: Mapping[str, str] = field(default_factory=dict)  # in the columns that the user added

    @property
    def strengths_text(self) -> str:
        return strengths_text(self.lambda_text, self.l1_text)

    def columns(self, source: Source | None = None) -> dict[str, Any]:
        """Return the row's values by column: all of them, or those that `source` stores."""
        return {name: getattr(self, one.field) for name, one in COLUMNS.items() if not source or source in one.sources}


@dataclass(frozen=True)
class Column:
    field: str
    type: type  # str, int, float, bool or dict
    sources: frozenset[Source]
    required: bool


def _columns() -> dict[str, Column]:
    columns = {}
    for name, hint in get_type_hints(SummaryRow, include_extras=True).items():
        if get_origin(hint) is Annotated:
            kind, *marks = get_args(hint)
            kind = get_args(kind)[0] if isinstance(kind, UnionType) else kind
            sources = frozenset(mark for mark in marks if isinstance(mark, Source))
            heading = next((mark for mark in marks if isinstance(mark, str)), name)
            columns[heading] = Column(name, get_origin(kind) or kind, sources, _REQUIRED in marks)
    return columns


COLUMNS = _columns()
REQUIRED_COLUMNS = tuple(name for name, column in COLUMNS.items() if column.required)


def row_fields(columns: Mapping[str, Any]) -> dict[str, Any]:
    """Turn values by column into the arguments of a `SummaryRow`. A value of None stands for the default."""
    return {COLUMNS[name].field: value for name, value in columns.items() if name in COLUMNS and value is not None}


def strengths_text(lambda_text: str, l1_text: str) -> str:
    """Return what follows "λ = " in the name of a panel: λ, and then ρ if there is an L1 term."""
    share = " of ρmax" if l1_text.endswith("%") else ""
    return f"{lambda_text}, ρ = {l1_text}{share}" if l1_text else lambda_text


def parameters_text(parameters: Parameters) -> str:
    """Return the parameters as JSON in one spelling, so that equal ones compare equal and can be a key to group by."""
    return json.dumps(parameters, sort_keys=True, ensure_ascii=False)

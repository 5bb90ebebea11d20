"""The keys of a config, and their defaults."""

import math
import unicodedata
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from arssn_bench.errors import InputError
from arssn_bench.experiment.config.quantities import l1_text, lambda_text, sample_size_text

CONFIG_VERSION = 1
DEFAULT_SECONDS = 30.0
DEFAULT_EDGE = 11.0  # so that a panel can show a ratio of 10
PAPER_SIZES = "paper"  # as a sample size: those that the authors plotted in each panel
_LONGEST_NAME = 200

Measure = Literal["passes", "iterations", "seconds"]
MEASURES: tuple[Measure, ...] = get_args(Measure)

Item = TypeVar("Item")


def as_list(value: Any) -> list[Any]:
    value = value.tolist() if hasattr(value, "tolist") else value  # NumPy's arrays, in a config made in Python
    return list(value) if isinstance(value, list | tuple | range) else [] if value is None else [value]


def checked_name(text: str) -> str:
    """Return the name of a data set or a curve, or raise unless it is one short line of text."""
    if not text.strip() or len(text) > _LONGEST_NAME or any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        raise InputError(f"a name must be one line of 1 to {_LONGEST_NAME} characters, with no control character")
    return text


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number")
    return value


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _sample_size(value: Any) -> str:
    return PAPER_SIZES if _word(value) == PAPER_SIZES else sample_size_text(value)


Several = Annotated[list[Item], BeforeValidator(as_list), Field(min_length=1)]
Number = Annotated[float, BeforeValidator(_not_boolean)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Seed = Annotated[Whole, Field(ge=0, lt=2**31 - 1)]
Name = Annotated[str, AfterValidator(checked_name)]
SampleSizes = Several[Annotated[str, BeforeValidator(_sample_size)]]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Stop(Section):
    """A run ends at whichever of these comes first."""

    suboptimality: Annotated[Number, Field(ge=0, description="F − F*, absolute")] = 1e-10
    seconds: Annotated[Number, Field(gt=0, le=1e7, description="of the solver's own work")] | None = None
    iterations: Annotated[Whole, Field(gt=0)] | None = None
    passes: Annotated[Number, Field(gt=0, description="over the data")] | None = None

    @model_validator(mode="before")
    @classmethod
    def _ends_somehow(cls, given: Any) -> Any:
        is_open = isinstance(given, dict) and given.get("seconds") is None and given.get("passes") is None
        return given | {"seconds": DEFAULT_SECONDS} if is_open else given

    @property
    def measure(self) -> Measure:
        """Return the unit in which a panel's edge is set: a count if there is a limit on one, and otherwise seconds."""
        return next(measure for measure in MEASURES if getattr(self, measure) is not None)

    def limit(self, measure: Measure) -> float:
        return getattr(self, measure) or math.inf

    def allows(self, other: "Stop") -> bool:
        """Return whether these limits allow at least as much work as the other's do, by every measure."""
        return all(self.limit(measure) >= other.limit(measure) for measure in MEASURES)

    def within(self, measure: Measure, most: float) -> "Stop":
        if most >= self.limit(measure):
            return self
        return self.model_copy(update={measure: math.ceil(most) if measure == "iterations" else most})


class Tuning(Section):
    """How whatever a solver's entry leaves open is chosen."""

    budget: Annotated[Number, Field(ge=0, le=1000, description="extra work, as a multiple of a run's")] = 3.0
    seed: Annotated[Seed | None, Field(description="to tune on. By default, the first of `seeds`")] = None


class Settings(Section):
    format_version: Annotated[Whole, Field(ge=1)] = CONFIG_VERSION
    description: str = ""
    problems: Annotated[Several[Any], Field(alias="problem")]
    intercept: Annotated[bool, Field(description="fit one, with no penalty on it")] = False
    datasets: Several[Any]
    lambdas: Annotated[Several[Annotated[str, BeforeValidator(lambda_text)]], Field(alias="lambda")]
    l1: Annotated[list[Annotated[str, BeforeValidator(l1_text)]], BeforeValidator(as_list)] = []
    sample_size: SampleSizes = ["1%", "5%"]
    solvers: Several[Any] = ["arssn", "rssn", "agd", "svrg"]
    seeds: Several[Seed] = [0]
    stop: Stop = Stop()
    tuning: Tuning = Tuning()
    plan: Annotated[
        Literal["flat", "adaptive"],
        BeforeValidator(_word),
        Field(description="adaptive: a panel's edge follows from its first curve at the target, and the hours"),
    ] = "flat"
    edge: Annotated[
        Number, Field(ge=1, description="under an adaptive plan, a panel ends at this many times its first arrival")
    ] = DEFAULT_EDGE
    reuse: Annotated[list[Name], BeforeValidator(as_list)] = []

    @property
    def penalties(self) -> list[tuple[str, str]]:
        """List each λ with each ρ, as they are written. With no L1 term, ρ is "0"."""
        return [(lam, l1) for lam in self.lambdas for l1 in self.l1 or ["0"]]

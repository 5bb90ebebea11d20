"""The keys of a config, and their defaults."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from arssn_bench.errors import suggestion
from arssn_bench.experiment.document import Document, Place
from arssn_bench.experiment.quantities import lambda_text, sample_size_text

CONFIG_VERSION = 1

Item = TypeVar("Item")
Model = TypeVar("Model", bound=BaseModel)


def as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range) else [] if value is None else [value]


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number")
    return value


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Several = Annotated[list[Item], BeforeValidator(as_list), Field(min_length=1)]
Number = Annotated[float, BeforeValidator(_not_boolean)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
SampleSizes = Several[Annotated[str, BeforeValidator(sample_size_text)]]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Stop(Section):
    """A run ends at whichever of these comes first."""

    suboptimality: Annotated[Number, Field(ge=0, description="F − F*, absolute")] = 1e-10
    seconds: Annotated[Number, Field(gt=0, description="of the solver's own work")] = 30.0
    iterations: Annotated[Whole, Field(gt=0)] | None = None


class Tuning(Section):
    """How whatever a solver's entry leaves open is chosen."""

    budget: Annotated[Number, Field(ge=0, description="time for each choice, as a multiple of stop.seconds")] = 2.0


class Settings(Section):
    format_version: Annotated[Whole, Field(ge=1)] = CONFIG_VERSION
    description: str = ""
    problems: Annotated[
        Several[Annotated[Literal["logistic", "ridge"], BeforeValidator(_word)]], Field(alias="problem")
    ]
    datasets: Several[Any]
    lambdas: Annotated[Several[Annotated[str, BeforeValidator(lambda_text)]], Field(alias="lambda")]
    sample_size: SampleSizes = ["1%", "5%"]
    solvers: Several[Any] = ["arssn", "rssn", "agd", "svrg"]
    seeds: Several[Annotated[Whole, Field(ge=0, lt=2**31 - 1)]] = [0]
    stop: Stop = Stop()
    tuning: Tuning = Tuning()


def validated(
    model: type[Model],
    values: Any,
    document: Document,
    locate: Callable[[Place], Place] = lambda place: place,
    other_keys: tuple[str, ...] = (),
) -> Model:
    """`values` as a `model`, or an error with the line of the first fault. A misspelt key outranks a missing one."""
    try:
        return model.model_validate(values)
    except ValidationError as failure:
        faults = sorted(failure.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    fault = faults[0]
    place, keys, known = _follow(model, fault["loc"])
    if fault["type"] == "extra_forbidden":
        cause = f"unknown key '{place[-1]}'. {suggestion(str(place[-1]), [*known, *other_keys])}"
    elif fault["type"] == "missing":
        cause = f"the key '{place[-1]}' is required"
    else:
        alternatives = [other for other in faults if _follow(model, other["loc"])[0] == place]
        cause = f"{'.'.join(keys)}: " * bool(keys) + _reason(alternatives)
    raise document.error(locate(place), cause)


def _follow(model: type[BaseModel], location: Place) -> tuple[Place, list[str], list[str]]:
    """Pydantic's location without its names for members of unions, the keys in it, and the keys known there."""
    place: list[str | int] = []
    section: Any = model
    known: list[str] = []
    for step in location:
        if isinstance(step, int):
            place.append(step)
        elif isinstance(section, type) and issubclass(section, BaseModel):
            fields = {field.alias or name: field.annotation for name, field in section.model_fields.items()}
            place.append(step)
            known, section = list(fields), fields.get(step)
    return tuple(place), [step for step in place if isinstance(step, str)], known


def _reason(faults: list[Any]) -> str:
    fault = faults[0]
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    if fault["type"] == "too_short":
        return "give at least one value"
    if fault["type"] == "model_type":
        return "give keys with values, as in {key: value}"
    wanted = " or ".join(
        dict.fromkeys(other["msg"].removeprefix("Input should be ").split(", unable")[0] for other in faults)
    )
    reason = f"should be {wanted}, not {fault['input']!r}"
    if fault["type"] == "literal_error":
        hint = suggestion(str(fault["input"]), [word.strip("'") for word in wanted.replace(" or ", ", ").split(", ")])
        return f"{reason}. {hint}" if hint.startswith("Did") else reason
    return reason

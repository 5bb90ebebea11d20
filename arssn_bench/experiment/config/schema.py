"""The JSON Schema of a config, for editors. It knows each name in its usual spelling; `run` is more lenient."""

from typing import Any

from pydantic import BaseModel

from arssn_bench import datasets
from arssn_bench.experiment.config.settings import CONFIG_VERSION, PAPER_SIZES, Settings, Stop, Tuning
from arssn_bench.problems.losses import LOSSES
from arssn_bench.solvers.registry import BUILT_IN, registered_solvers

Schema = dict[str, Any]

_NUMBER = r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_TEXT = {"type": "string"}
_USERS_CLASS = {"type": "string", "pattern": r"\.py:\w+$"}
_LAMBDA = {"type": ["number", "string"], "minimum": 0, "pattern": r"^([-+*/^(). \deEnN]|sqrt)+$"}
_L1 = {"anyOf": [_LAMBDA, {"type": "string", "pattern": rf"^{_NUMBER} ?%$"}]}
_SAMPLE_SIZE = {"type": ["integer", "string"], "minimum": 1, "pattern": rf"^({_NUMBER} ?%|{PAPER_SIZES})$"}


def config_schema() -> Schema:
    own = _fields(Settings)
    keys: dict[str, Schema] = {
        "format_version": {"const": CONFIG_VERSION},
        "description": _TEXT,
        "problem": _several({"anyOf": [{"enum": list(LOSSES)}, _USERS_CLASS]}),
        "intercept": own["intercept"],
        "datasets": _several(_dataset()),
        "lambda": _several(_LAMBDA) | {"description": "λ, as a number or a form such as 0.1/n"},
        "l1": _several(_L1) | {"description": "ρ, the strength of an L1 term: as λ is written, or a share such as 10%"},
        "sample_size": _several(_SAMPLE_SIZE) | {"description": "|S|, as a share such as 5%, rows, or paper"},
        "solvers": _several(_solver()),
        "seeds": _several({"type": "integer", "minimum": 0}),
        "stop": _mapping(_fields(Stop)) | {"description": Stop.__doc__},
        "tuning": _mapping(_fields(Tuning)) | {"description": Tuning.__doc__},
        "plan": own["plan"],
        "edge": own["edge"],
        "reuse": {"anyOf": [_TEXT, {"type": "array", "items": _TEXT}]}
        | {"description": "results folders beside this one's, whose runs need not be repeated"},
    }
    for key, schema in keys.items():
        if isinstance(default := own[key].get("default"), list) and default:
            schema["default"] = default
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "arssn-bench config"}
    positive = {"properties": {"lambda": {"exclusiveMinimum": 0, "items": {"exclusiveMinimum": 0}}}}
    rules = {"required": ["problem", "datasets", "lambda"], "if": {"required": ["l1"]}, "else": positive}
    return header | _mapping(keys) | rules


def _dataset() -> Schema:
    registered = {"enum": datasets.names()}
    label = {"type": ["number", "string"]}
    classes = {"type": "array", "items": _several(label), "minItems": 2, "maxItems": 2}
    looser: dict[str, Schema] = {"source": registered, "classes": classes, "test_classes": classes}
    looser["test"] = {"type": ["string", "boolean"], "description": "a share such as 20%, a file, or published"}
    looser |= dict.fromkeys(("ignore_columns", "category_columns", "not_missing"), _several(label))
    looser["stands_for"] = _several(_fields(datasets.DatasetSpec)["stands_for"]["anyOf"][0]["items"])
    entry = _mapping(_fields(datasets.DatasetSpec) | looser)
    entry["anyOf"] = [{"required": ["path"]}, {"required": ["source"]}, _named(registered)]
    return {"anyOf": [registered, {"type": "string", "pattern": r"[./\\~]"}, entry]}


def _solver() -> Schema:
    shared = {"label": _TEXT, "datasets": _several(_TEXT)}
    users: list[Schema] = [_USERS_CLASS]
    users += [{"const": name} for name in registered_solvers()]
    entries = [{"type": "object", **_named({"anyOf": users})}]
    for name, solver in BUILT_IN.items():
        parameters = {
            key: _several(_SAMPLE_SIZE if key == "sample_size" else schema) for key, schema in _fields(solver).items()
        }
        entries.append(_mapping({"name": {"const": name}} | shared | parameters) | {"required": ["name"]})
    return {"anyOf": [{"enum": list(BUILT_IN)}, *users, *entries]}


def _named(name: Schema) -> Schema:
    return {"properties": {"name": name}, "required": ["name"]}


def _mapping(keys: dict[str, Schema]) -> Schema:
    return {"type": "object", "properties": keys, "additionalProperties": False}


def _several(item: Schema) -> Schema:
    return {"anyOf": [item, {"type": "array", "items": item, "minItems": 1}]}


def _fields(model: type[BaseModel]) -> dict[str, Schema]:
    return {key: _tidied(schema) for key, schema in model.model_json_schema()["properties"].items()}


def _tidied(schema: Schema) -> Schema:
    """Return pydantic's schema of a field with no title, with standard names for bounds, and taking numbers as text.

    Pydantic leaves a bound that follows a validator under its own name, and YAML 1.1 reads 1e-4 as text.
    """
    bounds = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
    tidy = {bounds.get(key, key): value for key, value in schema.items() if key != "title"}
    if "anyOf" in tidy:
        tidy["anyOf"] = [_tidied(member) for member in tidy["anyOf"]]
    if tidy.get("type") == "number":
        tidy |= {"type": ["number", "string"], "pattern": f"^{_NUMBER}$"}
    return tidy

"""This module reads a YAML file into plain values, and keeps the line of each so that errors can name it."""

import json
import re
import reprlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

import yaml
from pydantic import BaseModel, ValidationError

from arssn_bench.errors import InputError, suggestion

Place = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)

_MOST_BYTES = 1_000_000
_MOST_VALUES = 100_000
_MOST_DEPTH = 12
_TEXT_KEYS = {"name", "label", "path", "source", "description", "delimiter", "decimal", "encoding"}
# Quotes matter here: "2020" is a column's name and 2020 its position, and a class is spelled as in its file.
_NAMING_KEYS = {"label_column", "ignore_columns", "category_columns", "classes", "test_classes"}
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
# YAML 1.2's numbers. PyYAML follows 1.1, where 1e-4 is text, 010 is 8 and 1:30 is 90.
_INTEGER = re.compile(r"[-+]?\d{1,30}(_\d{1,30}){0,9}", re.ASCII)
_FLOAT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_UNWRITABLE = re.compile(r"[\x00\ud800-\udfff]")


@dataclass
class Document:
    """This holds a config's values and the line of each, and words errors about them. `origin` names the file."""

    origin: str
    values: Any = None
    lines: dict[Place, int] = field(default_factory=dict)
    root: Place = ()  # where the places of errors start from
    picked: Mapping[Any, int] = field(default_factory=dict)  # for a key with a list of values, the one in use

    def at(self, *place: str | int) -> "Document":
        return replace(self, root=(*self.root, *place))

    def error(self, place: Place, cause: str) -> InputError:
        place = self.root + ((place[0], self.picked[place[0]]) if place and place[0] in self.picked else place)
        known = next((place[:size] for size in range(len(place), 0, -1) if place[:size] in self.lines), None)
        line = f", line {self.lines[known]}" if known else ""
        return InputError(f"{self.origin}{line}: {cause}")

    @contextmanager
    def blaming(self, *place: str | int) -> Iterator[None]:
        """Add the file's name and the line of `place`, a path of keys, to any `InputError` that the block raises."""
        try:
            yield
        except InputError as error:
            raise self.error(place, str(error)) from error


def read_document(path: Path) -> Document:
    document = Document(str(path))
    text = _read_text(path)
    try:
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(path, text, error)) from error
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{path}, line {line}: a control character is not allowed in YAML") from error
    except (ValueError, OverflowError) as error:  # from an escape past the end of Unicode
        raise InputError(f"{path}: not valid YAML: {error}. Put a path with backslashes in single quotes") from error
    except RecursionError as error:
        raise InputError(f"{path}: nested too deeply") from error
    document.values = None if root is None else _convert(root, (), document)
    return document


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if len(raw) > _MOST_BYTES:
        raise InputError(f"{path}: larger than the 1 MB that a config may have. For a data file, use `compare`")
    try:
        text = raw.decode(json.detect_encoding(raw))  # YAML tells UTF-8, 16 and 32 apart as JSON does
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 text. Save the file as UTF-8") from error
    # Text pasted from a page brings no-break spaces, and tabs trail unseen.
    return re.sub(r"[ \t]+(?=[\r\n]|\Z)", "", text.replace("\u00a0", " "))


def _syntax_message(path: Path, text: str, error: yaml.MarkedYAMLError) -> str:
    mark = error.problem_mark or error.context_mark
    message = f"{path}, line {mark.line + 1 if mark else 1}: not valid YAML: {error.problem}"
    if mark and text[mark.index : mark.index + 1] == "\t":
        return f"{message}. Use spaces, not tabs"
    if "escape" in (error.problem or "") or "hexadecimal" in (error.problem or ""):
        return f"{message}. Put a path with backslashes in single quotes"
    if error.context and error.context_mark and error.context_mark.line != (mark and mark.line):
        return f"{message} ({error.context} from line {error.context_mark.line + 1})"
    return message


def _convert(node: yaml.Node, place: Place, document: Document) -> Any:
    document.lines.setdefault(place, node.start_mark.line + 1)
    if len(document.lines) > _MOST_VALUES or len(place) > _MOST_DEPTH:
        raise document.error(place, "the config is nested too deeply, or its aliases make it too large")
    if not node.tag.startswith("tag:yaml.org,2002:") or "python/" in node.tag:
        raise document.error(place, f"a config takes no tags such as '{node.tag}'")
    if isinstance(node, yaml.SequenceNode):
        return [_convert(item, (*place, index), document) for index, item in enumerate(node.value)]
    if isinstance(node, yaml.MappingNode):
        return _mapping(node, place, document)
    text = node.value
    if _UNWRITABLE.search(text):
        raise document.error(place, "this escape gives no character that a name can hold. Use single quotes")
    if getattr(node, "style", None) or (text and place and place[-1] in _TEXT_KEYS):
        return text
    return _WORDS.get(text.lower(), as_number(text))


def as_number(value: Any) -> Any:
    """Return the number that a text spells, as it would be read without its quotes, and any other value unchanged."""
    if not isinstance(value, str):
        return value
    if _INTEGER.fullmatch(text := value.strip()):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else value


def _with_numbers(value: Any, annotation: Any) -> Any:
    """Return the value with its quoted numbers turned into numbers, wherever its type `annotation` allows one."""
    if isinstance(value, dict) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        kinds = {field.alias or name: field.annotation for name, field in annotation.model_fields.items()}
        return {key: one if key in _NAMING_KEYS else _with_numbers(one, kinds.get(key)) for key, one in value.items()}
    if not _takes_numbers(annotation) or (isinstance(value, str) and value in words_of(annotation)):
        return value
    return [as_number(one) for one in value] if isinstance(value, list) else as_number(value)


def _takes_numbers(annotation: Any) -> bool:
    origin, members = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return any(type(member) in (int, float) for member in members)
    if origin is Annotated:
        return _takes_numbers(members[0])
    if origin in (list, tuple, dict) and any(member in (str, Any) for member in members):  # these may be names
        return False
    return annotation in (int, float, Any, object) or any(map(_takes_numbers, members))


def words_of(annotation: Any) -> list[str]:
    """List the fixed words that a type accepts, such as the names of the sketches."""
    if get_origin(annotation) is Literal:
        return [word for word in get_args(annotation) if isinstance(word, str)]
    return [word for member in get_args(annotation) for word in words_of(member)]


def _mapping(node: yaml.MappingNode, place: Place, document: Document) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key_node, value_node in node.value:
        line = key_node.start_mark.line + 1
        if not isinstance(key_node, yaml.ScalarNode):
            raise InputError(f"{document.origin}, line {line}: a key must be a word")
        key = key_node.value.strip()
        if key in values:
            first = document.lines[(*place, key)]
            raise InputError(f"{document.origin}, line {line}: the key '{key}' is repeated (first on line {first})")
        document.lines[(*place, key)] = line
        values[key] = _convert(value_node, (*place, key), document)
    merged = values.pop("<<", [])
    for defaults in merged if isinstance(merged, list) else [merged]:
        if not isinstance(defaults, dict):
            raise document.error((*place, "<<"), "only a mapping can be merged with <<")
        values = defaults | values
    return values


def validated(model: type[Model], values: Any, document: Document, other_keys: tuple[str, ...] = ()) -> Model:
    """Return `values` as an instance of `model`, or raise `InputError` with the line of the first fault.

    A quoted number counts as a number wherever one is allowed. An unknown key is reported before any other fault, since
    a misspelt key also makes the right one go missing.
    """
    try:
        return model.model_validate(_with_numbers(values, model))
    except ValidationError as failure:
        faults = sorted(failure.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    fault = faults[0]
    place, known = _follow(model, fault["loc"])
    if fault["type"] == "extra_forbidden":
        cause = f"unknown key '{place[-1]}'. {suggestion(str(place[-1]), [*known, *other_keys])}"
    elif fault["type"] == "missing":
        cause = f"the key '{place[-1]}' is required"
    else:
        alternatives = [other for other in faults if _follow(model, other["loc"])[0] == place]
        keys = [step for step in place if isinstance(step, str)]
        cause = f"{'.'.join(keys)}: " * bool(keys) + _reason(alternatives)
    raise document.error(place, cause)


def _follow(model: type[BaseModel], location: Place) -> tuple[Place, list[str]]:
    """Translate the location of a Pydantic error into a path of keys in the config.

    The names that Pydantic adds for the members of a union are dropped. The second value lists the keys that are
    allowed where the last key of the path stands.
    """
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
    return tuple(place), known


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
    reason = f"should be {wanted}, not {reprlib.repr(fault['input'])}"
    if fault["type"] == "literal_error":
        hint = suggestion(str(fault["input"]), [word.strip("'") for word in wanted.replace(" or ", ", ").split(", ")])
        return f"{reason}. {hint}" if hint.startswith("Did") else reason
    return reason

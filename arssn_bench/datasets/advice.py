"""Telling users which options to set, in the spelling of a config and of the command line."""

import json
import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from arssn_bench.errors import InputError

Options = dict[str, Any]  # keys of a data set; also `regression`, for labels that are real-valued targets

_REPEATED_FLAGS = {
    "ignore_columns": "--ignore-column",
    "category_columns": "--category-column",
    "not_missing": "--not-missing",
}


class NeedsOptions(InputError):
    """A refusal that `options` would lift. Labels of more than two values also need `for_classes`."""

    def __init__(self, cause: str, options: Options, for_classes: Options | None = None) -> None:
        super().__init__(cause, options, for_classes)
        self.cause, self.options, self.for_classes = cause, options, for_classes or {}

    def __str__(self) -> str:
        keys = [f"`{_as_key(key, value)}`" for key, value in self.options.items() if key != "regression"]
        return self.cause + (f"\nTo read it, give the data set {', '.join(keys)}." if keys else "")


def option(key: str, value: object) -> str:
    return f"`{_as_key(key, value)}` ({shlex.join(as_flags({key: value}))})"


def as_flags(options: Mapping[str, Any]) -> list[str]:
    words = []
    for key, value in options.items():
        flag = f"--{key.replace('_', '-')}"
        if key in _REPEATED_FLAGS:
            words += [word for column in value for word in (_REPEATED_FLAGS[key], str(column))]
        elif isinstance(value, bool):
            words.append(flag if value else f"--no-{key}")
        else:
            words += [flag, *map(str, value if isinstance(value, list | tuple) else [value])]
    return words


def _as_key(key: str, value: object) -> str:
    def as_yaml(value: object) -> str:
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(as_yaml, value))}]"
        is_word = isinstance(value, str) and re.fullmatch(r"(?i)(?!(yes|no|on|off|true|false|null)$)[a-z][\w-]*", value)
        return str(value) if is_word else json.dumps(value, ensure_ascii=False)

    return f"{key}: {as_yaml(value)}"


def some_of(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

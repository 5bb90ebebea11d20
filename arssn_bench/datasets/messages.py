"""These helpers word what the user is told while data loads: the progress, and advice about options.

Advice spells an option both as a config's key and as a command's flag.
"""

import json
import re
from collections.abc import Callable, Sequence
from typing import Any

from arssn_bench.errors import InputError
from arssn_bench.shell import command_line

Progress = Callable[[str, float, float | None], None]  # what is being done, how much is done, and of how much
Options = dict[str, Any]  # keys of a data set; also `regression`, for labels that are real-valued targets

NO_ROWS = "the file is empty: it has no rows of data."
_REPEATED_FLAGS = {
    "ignore_columns": "--ignore-column",
    "category_columns": "--category-column",
    "not_missing": "--not-missing",
}


def silent(text: str, done: float, total: float | None) -> None:
    """Ignore a report of progress. This is the callback for a caller who gave none."""


class NeedsOptions(InputError):
    """The data was refused, but could be read if the data set were given `options`.

    If the labels have more than two values, classification also needs the options in `for_classes`.
    """

    def __init__(self, cause: str, options: Options, for_classes: Options | None = None) -> None:
        super().__init__(cause, options, for_classes)
        self.cause, self.options, self.for_classes = cause, options, for_classes or {}

    def __str__(self) -> str:
        keys = [f"`{key}: {_as_yaml(value)}`" for key, value in self.options.items() if key != "regression"]
        return self.cause + (f"\nTo read it, give the data set {', '.join(keys)}." if keys else "")


def option(key: str, value: Any) -> str:
    """Return an option spelled for a config and for a command, as in "`scale: standard` (--scale standard)"."""
    flag = f"--{key.replace('_', '-')}"
    if key in _REPEATED_FLAGS:
        words = [word for column in value for word in (_REPEATED_FLAGS[key], str(column))]
    elif isinstance(value, bool):
        words = [flag if value else f"--no-{key}"]
    else:
        words = [flag, str(value)]
    return f"`{key}: {_as_yaml(value)}` ({command_line(words)})"


def _as_yaml(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_yaml, value))}]"
    is_word = isinstance(value, str) and re.fullmatch(r"(?i)(?!(yes|no|on|off|true|false|null)$)[a-z][\w-]*", value)
    return str(value) if is_word else json.dumps(value, ensure_ascii=False)


def some_of(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(text: str) -> str:
    """Return a piece of a user's file in quotes, escaped and cut to 40 characters so that it can go in a message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def without_password(text: str) -> str:
    return re.sub(r"(?<=://)[^/\s]*@", "", text)

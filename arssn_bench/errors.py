"""These errors have a message that is written for the user, and is shown without a traceback."""

import difflib
from collections.abc import Iterable


class BenchError(Exception):
    """Something failed that was not the input's fault, such as a download."""

    exit_status = 1


class InputError(BenchError, ValueError):
    """A config, data file or argument is wrong. The message names the file, the place and the cause."""

    exit_status = 2


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that suggests the `known` name nearest to `word`, or lists them all if none is near."""
    names = sorted(known)
    nearest = difflib.get_close_matches(word.lower(), names, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(names)}."

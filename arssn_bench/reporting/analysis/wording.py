"""Numbers, parameters and lists as text."""

import json
import math
from collections.abc import Iterable, Mapping


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def number_text(value: float) -> str:
    """Format a number with three significant digits or, from 1000 up, with all the digits before the point."""
    if value == math.inf:
        return "∞"
    return f"{value:.0f}" if value >= 999.5 else f"{value:.3g}"


def error_text(value: float, digits: int = 2) -> str:
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    return f"{mantissa.rstrip('0').removesuffix('.')}e{int(exponent)}" if exponent else "∞"


def target_text(value: float) -> str:
    """Format an error that a user chose, with enough digits to give it as they wrote it."""
    return error_text(value, digits=4)


def value_text(value: object) -> str:
    """Format a parameter's value as it would be written in a config."""
    if isinstance(value, float):
        return f"{value:.6g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def assignments(parameters: Mapping[str, object]) -> str:
    return ", ".join(f"{key}={value_text(value)}" for key, value in parameters.items())


def listed(words: Iterable[str], conjunction: str = "and") -> str:
    """Join words as in "a, b and c", leaving out repeats."""
    *others, last = list(dict.fromkeys(words)) or [""]
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"

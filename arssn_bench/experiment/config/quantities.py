"""This module reads the L2 strength λ, the L1 strength ρ and the sample size |S| as configs write them.

Each is a number, or is relative to the data, as 0.1/n and 5% are. Expressions are parsed, and never run as code.
"""

import ast
import math
import operator
import re
from collections.abc import Callable
from typing import Any

from arssn_bench.experiment.config.document import as_number

_LONGEST = 80
TYPICAL_ROWS = 1000
_SMALLEST_LAMBDA = 1e-30
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "％": "%"})
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def lambda_text(value: Any) -> str:
    """Return λ in its standard spelling, or raise `ValueError` if it is not valid."""
    text = _compact(value)
    lambda_value(text, TYPICAL_ROWS)
    return text


def lambda_value(text: str, rows: int, symbol: str = "λ") -> float:
    """Return the strength of a penalty term. It may be 0, since the other term may be enough."""
    if len(text) <= _LONGEST and re.search(r"[/^][-+]?[\d.]+(e[-+]?\d+)?n\b", text):
        raise ValueError(f"'{text}' can be read in two ways. Use brackets, as in 1/(10n)")
    try:
        if len(text) > _LONGEST:
            raise ValueError
        formula = re.sub(r"(?<=\d)(?=n\b)", "*", text).replace("^", "**")
        value = _evaluate(ast.parse(formula, mode="eval").body, rows)
    except (SyntaxError, ValueError, ArithmeticError, KeyError):
        raise ValueError(
            f"can't read '{text[:_LONGEST]}' as {symbol}. Write a number or a form such as 0.1/n"
        ) from None
    if not 0 <= value < math.inf:
        raise ValueError(f"{symbol} must be greater than 0 and finite, or 0 beside the other term, and {text} is not")
    if value and not _SMALLEST_LAMBDA <= value <= 1 / _SMALLEST_LAMBDA:
        raise ValueError(f"{symbol} must be from {_SMALLEST_LAMBDA:g} to {1 / _SMALLEST_LAMBDA:g}, and {text} is not")
    return value + 0.0


def l1_text(value: Any) -> str:
    """Return the one spelling of a valid ρ, which is written as λ is, or as a share of ρ_max such as 10%."""
    text = _compact(value)
    if not text.endswith("%"):
        l1_value(text, TYPICAL_ROWS, None)
        return text
    try:
        share = float(text[:-1])
    except ValueError:
        raise ValueError(f"can't read '{text[:_LONGEST]}' as ρ. Write a share, as in 10%, or a number") from None
    if not (share == 0 or _SMALLEST_LAMBDA <= share < 100):
        raise ValueError(f"as a share of ρ_max, ρ must be above 0% and below 100%, and {text} is not")
    return f"{share:.12g}%"


def l1_value(text: str, rows: int, largest: float | None) -> float:
    """Return ρ as a number.

    `largest` is ρ_max, the least ρ at which every coefficient is 0. Before the data has been read it is None, and 1
    stands in for it.
    """
    if text.endswith("%"):
        share = float(text[:-1]) / 100
        value = float(f"{share * (1.0 if largest is None else largest):.12g}")  # the same on any processor
    else:
        share = value = lambda_value(text, rows, "ρ")
    if share and largest is not None and value >= largest:
        raise ValueError(f"ρ = {text} is not below ρ_max = {largest:.6g}, so every coefficient is 0 at the optimum")
    return value


def sample_size_text(value: Any) -> str:
    """Return |S| in its standard spelling, or raise `ValueError` if it is not valid."""
    text = _compact(value)
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        raise ValueError(f"can't read '{text}' as a sample size. Write a share, as in 5%, or rows, as in 200") from None
    if not 0 < number < math.inf:
        raise ValueError(f"a sample size must be greater than 0, and {text} is not")
    if text.endswith("%"):
        if number > 100:
            raise ValueError(f"a sample size can be at most 100%, not {text}")
        return f"{number:.12g}%"
    if not number.is_integer() or (number == 1 and isinstance(as_number(value), float)):
        share = f"{100 * number:.6g}%" if number <= 1 else f"{number:.6g}%"
        raise ValueError(
            f"the sample size {value} is ambiguous. Write a share, as in {share}, or a whole number of rows"
        )
    return str(int(number))


def sample_size_value(text: str, rows: int) -> int:
    """Return |S| as a number of rows. A share is rounded to the nearest row, and is at least one."""
    if text.endswith("%"):
        return max(1, math.floor(float(text[:-1]) * rows / 100 + 0.5))
    if int(text) > rows:
        raise ValueError(f"the sample size {text} is more than the {rows:,} rows. Write a share, as in 5%")
    return int(text)


def _compact(value: Any) -> str:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    # A space between two digits stays, so that "1 0" is refused rather than read as 10.
    return re.sub(r"(?<![\d.\s])\s+|\s+(?![\d.\s])", "", str(value).lower().translate(_LOOKALIKES))


def _evaluate(node: ast.expr, rows: int) -> float:
    match node:
        case ast.Constant(value=int(number) | float(number)):
            return float(number)
        case ast.Name(id="n"):
            return float(rows)
        case ast.UnaryOp(op=op, operand=operand):
            return _OPERATORS[type(op)](_evaluate(operand, rows))
        case ast.BinOp(left=left, op=op, right=right):
            return _OPERATORS[type(op)](_evaluate(left, rows), _evaluate(right, rows))
        case ast.Call(func=ast.Name(id="sqrt"), args=[argument], keywords=[]):
            return math.sqrt(_evaluate(argument, rows))
    raise ValueError

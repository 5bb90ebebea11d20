"""This module reads numbers and class labels in the ways that people spell them."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable
from typing import Literal

import numpy as np

from arssn_bench.datasets.messages import Options, quoted

Label = float | str
LabelKind = Literal["classes", "numbers", "either", "many"]
Classes = tuple[tuple[Label, ...], tuple[Label, ...]]

MOST_CLASSES = 20  # more distinct numbers than this are taken for measurements

_FORTRAN_EXPONENT = re.compile(r"(?<=[0-9.])[dD](?=[-+]?[0-9]+$)")


def to_number(text: str) -> float | None:
    """Return the value of any usual spelling of a float (NaN and infinity too), or None if `text` is not one."""
    if "_" in text:  # Python reads 1_0 as ten, and no data file means that
        return None
    try:
        return float(text)
    except ValueError:
        text = text.strip().replace("−", "-")
    try:
        return float.fromhex(text) if "0x" in text.lower() else float(_FORTRAN_EXPONENT.sub("e", text))
    except ValueError:
        return None
    except OverflowError:
        return math.inf


def to_label(text: str) -> Label:
    """Return a number if `text` spells a finite one, so that `+1` and `1.0` are one class, and otherwise the text."""
    text = unquoted(text)
    number = to_number(text)
    return number + 0.0 if number is not None and math.isfinite(number) else text


def unquoted(text: str) -> str:
    """Return the text in one Unicode form, without padding or the single quotes that Weka and MATLAB put round it."""
    text = (text if text.isascii() else unicodedata.normalize("NFC", text.replace("\u200b", ""))).strip()
    return text[1:-1].strip() if len(text) > 1 and text[0] == "'" == text[-1] else text


def among(labels: np.ndarray, wanted: tuple[Label, ...]) -> np.ndarray:
    if labels.dtype == object:
        return np.fromiter((label in wanted for label in labels), bool, len(labels))
    return np.isin(labels, [label for label in wanted if not isinstance(label, str)])


def of_classes(labels: np.ndarray, classes: Classes | None) -> np.ndarray:
    """Return a mask of the rows that are of the chosen classes, or of all rows if none were chosen."""
    return among(labels, classes[0] + classes[1]) if classes else np.ones(len(labels), bool)


def way_to_two_classes(seen: Collection[Label], rows: int) -> Options:
    """Suggest options for more than two labels: regression if they look like measurements, or else two classes."""
    numbers = [label for label in seen if not isinstance(label, str)]
    if len(numbers) == len(seen) and (len(seen) > min(MOST_CLASSES, rows - 1) or any(number % 1 for number in numbers)):
        return {"regression": True}
    first_two = sorted(seen, key=sort_key)[:2]
    return {"classes": [label if isinstance(label, str) or label % 1 else int(label) for label in first_two]}


def sort_key(label: Label) -> tuple[float, str, str]:
    return (math.inf, label.casefold(), label) if isinstance(label, str) else (label, "", "")


def listed(labels: Iterable[Label]) -> str:
    return ", ".join(quoted(label) if isinstance(label, str) else f"{label:.15g}" for label in labels)

"""This module defines and checks the options that a config can give for one data set."""

import codecs
import os
import re
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from arssn_bench.datasets.labels import Classes, Label, to_label, to_number
from arssn_bench.datasets.limits import MAX_FEATURES
from arssn_bench.datasets.messages import counted
from arssn_bench.errors import InputError

PUBLISHED = "published"

_FIRST_FILE_OPTIONS = ("label_column", "ignore_columns", "header", "delimiter", "decimal", "encoding")
TABLE_OPTIONS = ("label_column", "ignore_columns", "category_columns", "categories", "missing", "not_missing")
FILE_OPTIONS = tuple(dict.fromkeys((*_FIRST_FILE_OPTIONS, *TABLE_OPTIONS, "skip_rows", "matrix", "sheet")))
_ALWAYS_IN_KEY = ("source", "rows", "classes", "features", *_FIRST_FILE_OPTIONS)
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class DatasetSpec(BaseModel):
    """This names a data set, and says how to read it and which part of it to use.

    The set is the file at `path`. Without a path, it is the registered set called `source`, or else `name`.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    name: Annotated[str, Field(min_length=1)]
    path: Path | None = None
    source: str | None = None
    rows: Annotated[int, Field(ge=2)] | None = None
    classes: Classes | None = None
    features: Annotated[int, Field(ge=1, le=MAX_FEATURES)] | None = None
    label_column: int | str | None = None
    ignore_columns: tuple[int | str, ...] | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    storage: Literal["dense", "sparse"] | None = None
    skip_rows: Annotated[int, Field(ge=0)] | None = None
    missing: Literal["drop", "mean"] | None = None
    not_missing: tuple[str, ...] | None = None
    categories: Literal["one-hot"] | None = None
    category_columns: tuple[int | str, ...] | None = None
    matrix: str | None = None
    sheet: str | None = None
    scale: Literal["standard", "max-abs", "unit-rows"] | None = None
    empty_columns: Literal["drop"] | None = None
    test: Path | str | None = None  # a file; or as text, a share such as "20%" or PUBLISHED
    test_classes: Classes | None = None
    test_skip_rows: Annotated[int, Field(ge=0)] | None = None
    stands_for: tuple[Literal["gisette", "sido0", "svhn", "rcv1", "real-sim", "avazu"], ...] | None = None

    @property
    def test_share(self) -> Fraction | None:
        return Fraction(self.test[:-1]) / 100 if isinstance(self.test, str) and self.test != PUBLISHED else None

    def cache_key(self) -> dict[str, object]:
        """Return the options that decide what the loaded data is, for use in the name of its cache entry.

        An option outside `_ALWAYS_IN_KEY` is included only if it is set, so that adding options leaves older keys
        valid.
        """
        options = self.model_dump(mode="json", exclude={"name", "path", "stands_for"})
        return {key: value for key, value in options.items() if value is not None or key in _ALWAYS_IN_KEY}

    @field_validator("rows", "features", "label_column", "skip_rows", "test_skip_rows", mode="before")
    @classmethod
    def _not_a_truth_value(cls, value: object) -> object:
        if isinstance(value, bool):
            raise ValueError("this can't be true or false; put a name such as 'yes' in quotes")
        return value

    @field_validator("ignore_columns", "category_columns", "not_missing", "stands_for", mode="before")
    @classmethod
    def _one_or_more(cls, value: object) -> object:
        columns = value if isinstance(value, list | tuple) else () if value is None else [value]
        return tuple(map(cls._not_a_truth_value, columns)) or None

    @field_validator("classes", "test_classes", mode="before")
    @classmethod
    def _two_groups(cls, value: object) -> Classes | None:
        if value is None:
            return None
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise ValueError("give two classes, as in [2, 3], or two groups, as in [[0, 2], [1, 3]]")
        negative, positive = _group(value[0]), _group(value[1])
        if set(negative) & set(positive):
            raise ValueError("a class can't be on both sides")
        return negative, positive

    @field_validator("test", mode="before")
    @classmethod
    def _share_or_file(cls, value: object) -> Path | str | None:
        if value is None or isinstance(value, bool):
            return PUBLISHED if value else None
        if isinstance(value, os.PathLike):
            return Path(value)
        if not isinstance(value, str) or not value.strip() or to_number(value) is not None:
            raise ValueError(f"give a share such as 20%, a second file, or '{PUBLISHED}'")
        if share := re.fullmatch(r"\s*([-+]?[0-9]*\.?[0-9]+)\s*%\s*", value):
            if not 0 < float(share[1]) < 100:
                raise ValueError("the share must be above 0% and below 100%")
            return f"{float(share[1]):.12g}%"
        return PUBLISHED if value == PUBLISHED else Path(os.path.expanduser(value))  # noqa: PTH111  Path's can raise

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        if value is None:
            return None
        character = _DELIMITER_NAMES.get(value.lower(), value)
        if len(character) != 1 or character in '"\r\n' or character.isalnum():
            raise ValueError("give one character, such as ';', or 'tab' or 'space'")
        return character

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        if value is None:
            return None
        try:
            "a".encode(value)
        except (LookupError, ValueError):
            raise ValueError(f"'{value}' is not a text encoding; try utf-8, cp1252 or latin-1") from None
        return codecs.lookup(value).name

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.path is not None and self.source is not None:
            raise ValueError("give `path` or `source`, not both")
        if self.path is None:
            for option in FILE_OPTIONS:
                if getattr(self, option) is not None:
                    raise ValueError(f"`{option}` describes a file, so it needs `path`")
        if self.path is not None and self.test == PUBLISHED:
            raise ValueError(f"`test: {PUBLISHED}` is for named sets. Give the test file's path")
        for option in ("test_classes", "test_skip_rows"):
            if getattr(self, option) is not None and not isinstance(self.test, Path):
                raise ValueError(f"`{option}` describes a test file, so `test` must name one")
        if self.category_columns and not self.categories:
            raise ValueError("`category_columns` needs `categories: one-hot`")
        return self


def _group(side: object) -> tuple[Label, ...]:
    members = side if isinstance(side, list | tuple) else [side]
    if not members or any(isinstance(member, bool) or not isinstance(member, int | float | str) for member in members):
        raise ValueError("a class is a number or a text; put words such as 'yes' and 'true' in quotes")
    return tuple(dict.fromkeys(to_label(str(member)) for member in members))


def count_held_out(rows: int, share: Fraction, where: object) -> int:
    """Return how many of `rows` rows go to the test set. Raise InputError unless one is tested and two are left."""
    count = round(share * rows)
    if not 1 <= count <= rows - 2:
        raise InputError(
            f"{where}: {float(100 * share):g}% of {counted(rows, 'row')} is {count:,}, "
            "and at least one must be tested and two trained on. Change `test`."
        )
    return count

"""This module opens Weka's ARFF files, dense or sparse, through liac-arff."""

import itertools
import re
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from arssn_bench.datasets.messages import quoted
from arssn_bench.datasets.readers.blocks import Reading
from arssn_bench.datasets.readers.streams import SourceFile, optional
from arssn_bench.datasets.readers.tables.cells import (
    EXACT_BELOW,
    Cells,
    is_formatted,
    is_value,
    may_be_thousands,
    texts_of,
)
from arssn_bench.datasets.readers.tables.table import (
    ROWS_SAMPLED,
    Batch,
    Batches,
    DataTable,
    first_rows,
    grouped,
    rows_per_batch,
)
from arssn_bench.errors import InputError

Attribute = tuple[str, str | list[str]]  # a name, and a type or the values of a category
Row = tuple[int, Any]  # a line number, and a list of values or, if sparse, a dictionary

_SPARSE_ROWS_PER_BATCH = 2000
_CONVERTERS = "_conversors"  # a private attribute of the library's decoder
_MERGED = "with this release of liac-arff, categories that are numbers of over 15 digits may have been merged"
_CAUSES = {  # for the library's errors
    "BadDataFormat": "the row does not have one value for each attribute (weights are not read)",
    "BadNominalValue": "a value is not among those declared for its attribute",
    "BadNumericalValue": "a numeric attribute has a value that is not a number "
    "(an amount such as '$1,200' is read from a string attribute, in quotes)",
    "BadAttributeType": "only numeric, nominal, string and date attributes are read",
    "BadAttributeName": "two attributes have this name",
}
_DECLARATION = re.compile(r"""(?i)(@attribute)\s+('[^']*'|"[^"]*"|[^\s{]+)\s*(.*)""")
_QUOTED = r"""('(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")"""
_COMMENT = re.compile(rf"""{_QUOTED}|(?<![^\s}}'"])%.*""")  # the % of an unquoted 50% starts none
_SEPARATOR = re.compile(rf"{_QUOTED}|\s*,\s*|\s+")


def open_arff(source: SourceFile) -> DataTable:
    with closing(_decoded(source.quietly(), ROWS_SAMPLED)) as decoded:
        attributes, first = next(decoded, ([], None))
    names = [name for name, _ in attributes]
    categorical = frozenset(index for index, (_, kind) in enumerate(attributes) if not _is_numeric(kind))

    def batches() -> Batches:
        return (batch for _, batch in _decoded(source))

    sample = first_rows(first, source.path)
    if first is not None and first.sparse is None:
        strings = (index for index, (_, kind) in enumerate(attributes) if kind == "STRING")
        categorical -= {index for index in strings if _are_amounts([cells[index] for cells in sample])}
    return DataTable(
        str(source.path), names, sample, batches, categorical=categorical, has_nulls=True, stores_numbers=True
    )


def _are_amounts(cells: list[str]) -> bool:
    """Say whether a string attribute holds amounts, such as $1,200, which ARFF allows in no numeric attribute."""
    is_written_out = any(is_formatted(cell) or may_be_thousands(cell) for cell in cells)
    return is_written_out and 2 * sum(map(is_value, cells)) >= len(cells)


def _decoded(source: SourceFile, size: int | None = None) -> Generator[tuple[list[Attribute], Batch], None, None]:
    """Yield the file's attributes with each batch of rows. A batch has `size` rows, or the usual number for None."""
    with closing(source.quietly().lines()) as lines:
        first_row = next((text for _, text in lines if not text.lstrip().startswith(("%", "@"))), "")
    is_sparse, arff = first_row.lstrip().startswith("{"), optional("arff", "liac-arff", source.path, "ARFF")
    number, text = 0, ""

    def texts() -> Iterator[str]:
        nonlocal number, text
        for number, text in lines:  # noqa: B007  the message of a fault needs both
            yield _in_the_librarys_dialect(text.strip())

    try:
        with closing(source.lines()) as lines:
            decoder = arff.ArffDecoder()
            content = decoder.decode(texts(), return_type=arff.LOD_GEN if is_sparse else arff.DENSE_GEN)
            if source.spec.category_columns:
                _keep_long_integers(decoder, source.reading)
            attributes, rows = content["attributes"], ((number, row) for row in content["data"])
            usual_size = _SPARSE_ROWS_PER_BATCH if is_sparse else rows_per_batch(len(attributes))
            for group in grouped(rows, size or usual_size):
                yield attributes, (_sparse_batch if is_sparse else _dense_batch)(group, attributes)
    except InputError:
        raise
    except (arff.ArffException, ValueError, IndexError) as error:
        cause = _CAUSES.get(type(error).__name__, "this is not valid ARFF")
        raise InputError(f"{source.path}, line {number}: {cause}: {quoted(text.strip())}.") from None


def _keep_long_integers(decoder: Any, reading: Reading) -> None:
    """Make the decoder keep every digit of a long identifier, for which the library has no public way."""
    if converters := getattr(decoder, _CONVERTERS, None):
        converters[:] = [_exact if convert is float else convert for convert in converters]
    elif _MERGED not in reading.doubts:
        reading.doubts.append(_MERGED)


def _exact(text: str) -> float | int:
    return int(text) if abs(float(text)) >= EXACT_BELOW and text.lstrip("-").isdigit() else float(text)


def _in_the_librarys_dialect(line: str) -> str:
    """Rewrite a line of ARFF so that liac-arff reads it correctly.

    That library knows neither dates nor comments at the end of a line. It also cuts the fractions off an `integer`
    attribute, and is strict about spaces.
    """
    line = _COMMENT.sub(r"\1", line).strip() if "%" in line else line
    if not line.startswith("@"):
        return line if line.startswith("{") else _with_commas(line)
    if not (parts := _DECLARATION.fullmatch(line)):
        return "@relation data" if line.lower().startswith("@relation") else line
    kind = re.sub(r"(?i)^(integer|real|numeric)\b.*", "numeric", re.sub(r"(?i)^date\b.*", "string", parts[3]))
    kind = f"{{{_with_commas(kind[1:-1].strip())}}}" if kind.startswith("{") and kind.endswith("}") else kind
    return f"{parts[1]} {parts[2]} {kind}"


def _with_commas(values: str) -> str:
    return _SEPARATOR.sub(lambda found: found[1] or ",", values) if " " in values or "\t" in values else values


def _is_numeric(kind: str | list[str]) -> bool:
    """Say whether an attribute is read as numbers. One that is declared as {0, 1} is, being an indicator already."""
    return kind in ("NUMERIC", ["0", "1"])


def _cells(values: list[Any], kind: str | list[str]) -> Cells:
    return np.array(values, np.float64) if _is_numeric(kind) and int not in map(type, values) else texts_of(values)


def _dense_batch(rows: list[Row], attributes: list[Attribute]) -> Batch:
    columns = zip(*(values for _, values in rows), strict=True)
    cells = (_cells(list(values), kind) for values, (_, kind) in zip(columns, attributes, strict=True))
    return Batch(np.array([number for number, _ in rows]), dict(enumerate(cells)))


def _sparse_batch(rows: list[Row], attributes: list[Attribute]) -> Batch:
    """Build a batch from sparse ARFF rows. A value that a row leaves out is zero, or the first category declared."""
    text = {index for index, (_, kind) in enumerate(attributes) if not _is_numeric(kind)}
    long = {index for _, values in rows for index, value in values.items() if isinstance(value, int)}
    unstated = {i: kind[0] if isinstance(kind := attributes[i][1], list) else "0" * (i in long) for i in text | long}
    columns: dict[int, Cells] = {i: texts_of(values.get(i, unstated[i]) for _, values in rows) for i in unstated}
    pairs = [sorted(pair for pair in values.items() if pair[0] not in text) for _, values in rows]
    flat = list(itertools.chain.from_iterable(pairs))
    data, indices = np.array([value for _, value in flat], np.float64), np.array([index for index, _ in flat], np.int32)
    numbers = csr_array((data, indices, np.cumsum([0, *map(len, pairs)])), shape=(len(rows), len(attributes)))
    return Batch(np.array([number for number, _ in rows]), columns, numbers)

"""This module turns a table of any format into blocks of rows, with categories as one-hot indicator columns.

A table that can't be read gets one error, which names the faults and says how to cure them.
"""

import itertools
import unicodedata
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from arssn_bench.datasets import limits
from arssn_bench.datasets.labels import Label, of_classes, to_label, way_to_two_classes
from arssn_bench.datasets.messages import NeedsOptions, Options, counted, quoted, some_of
from arssn_bench.datasets.readers.blocks import Block, Blocks, Reading, TableConvention
from arssn_bench.datasets.readers.tables.cells import amount_among, is_value
from arssn_bench.datasets.readers.tables.faults import advice_on_amounts, leaving_out
from arssn_bench.datasets.readers.tables.parser import Parser, Part
from arssn_bench.datasets.readers.tables.roles import Roles, assign_roles, find_column, report_rivals
from arssn_bench.datasets.readers.tables.table import ROWS_SAMPLED, DataTable
from arssn_bench.datasets.spec import DatasetSpec
from arssn_bench.errors import InputError

_NO_INDICATOR = -1
_COLUMNS_NAMED = 40
_DIGITS_OF_A_FLOAT = 15
_MOST_VALUES_COMPARED = 10_000  # more than this were not typed by hand


def table_blocks(table: DataTable, spec: DatasetSpec, reading: Reading) -> Blocks:
    roles = assign_roles(table, spec, reading)
    if columns := sorted(table.unreadable.keys() & {roles.label, *roles.features}):
        held = "; ".join(f"{table.column(index)} holds {table.unreadable[index]}" for index in columns)
        cause = f"{table.where}: {held}. Only numbers and text are read: give each value a column of its own."
        raise NeedsOptions(cause, leaving_out(columns, table, spec))
    reading.columns = [table.column(index) for index in roles.features]
    reading.first_features = list(range(len(roles.features)))
    text = {index for index in roles.features if index in roles.categorical or _is_mostly_text(table, index)}
    if spec.categories:
        yield from _with_categories(table, roles, text, spec, reading)
    else:
        yield from _numbers_only(Parser(table, roles, text, spec, reading))


def _is_mostly_text(table: DataTable, index: int) -> bool:
    values = table.sampled(index)
    return 2 * sum(map(is_value, values)) < len(values)


def _numbers_only(parser: Parser) -> Blocks:
    """Yield the blocks of a table of numbers as it is read, without holding all of it in memory.

    After a fault the rest is still read, so that the error can name every column at fault.
    """
    held: list[Block] = []
    for part in parser.parts():
        if not parser.categories and not parser.faults.not_cured_by(parser.spec):
            yield from held
            held = [parser.block(part)]
    # Whoever has all the rows wanted stops reading, so the last block waits for this.
    _conclude(parser)
    yield from held


def _with_categories(table: DataTable, roles: Roles, text: set[int], spec: DatasetSpec, reading: Reading) -> Blocks:
    """Yield the blocks of a table whose text columns are to be one-hot encoded.

    All the rows are first held in memory, with categories as codes, since the width is known only at the end.
    """
    tallies, notes, doubts = reading.tallies, reading.notes, reading.doubts.copy()
    while True:
        reading.tallies, reading.notes, reading.doubts = tallies.copy(), notes.copy(), doubts.copy()
        parser = Parser(table, roles, text, spec, reading)
        parts = list(parser.parts())
        if not (late := parser.faults.text):
            break
        doubts += [
            f"{table.column(index)} was read as categories, though it has numbers in all but "
            f"{counted(found.count, 'row')}, such as {table.unit} {found.place} ({quoted(found.cell)})"
            for index, found in late.items()
            if 2 * found.count <= parser.rows_read
        ]
        text = text | late.keys()  # the numbers before it were categories too, so their spelling is needed
        parts.clear()
    _conclude(parser)
    _doubt_amounts(parser)
    if spec.missing == "mean" and (with_gaps := [index for index in sorted(text) if index in parser.faults.gaps]):
        reading.notes.append(f"a missing value is a category of its own in {', '.join(map(table.column, with_gaps))}")
    if text and parts:
        yield from _one_hot(parts, parser)
    else:
        yield from map(parser.block, parts)


def _doubt_amounts(parser: Parser) -> None:
    """Warn of each column that will be one-hot encoded though it looks like amounts, unless the user named it."""
    table, spec = parser.table, parser.spec
    named = {find_column(table, column) for column in spec.category_columns or ()}
    for index, categories in parser.categories.items():
        if index not in named and (cell := amount_among(categories.spellings(), declared=index in table.categorical)):
            advice = advice_on_amounts([index], table, spec)
            parser.reading.doubts.append(f"{quoted(cell)} became a category, and not a number. {advice}")


def _conclude(parser: Parser) -> None:
    """Warn of doubtful columns once the table is read, and raise NeedsOptions if the options leave a fault uncured."""
    table, roles, spec, reading = parser.table, parser.roles, parser.spec, parser.reading
    report_rivals(table, roles, parser.two_valued(), spec, reading)
    if faults := replace(parser.faults, text=parser.faults.text | parser.first_text).not_cured_by(spec):
        advice, options = faults.cure(table, roles, spec, parser.rows_read)
        labels, for_classes = list(parser.labels_seen), Options()
        if options and len(labels) > 2 and not spec.classes:
            for_classes = reading.for_classes or way_to_two_classes(labels, parser.rows_read)
        raise NeedsOptions(
            faults.listed(table, roles.label) + advice + reading.doubts_for_a_refusal(), options, for_classes
        )


def _one_hot(parts: list[Part], parser: Parser) -> Iterator[Block]:
    """Return the blocks of `parts`, with an indicator column for each category that occurs in the rows kept."""
    table, reading = parser.table, parser.reading
    wanted = [of_classes(part.labels, parser.spec.classes) for part in parts]
    ranks, indicators = {}, {}
    for position, (index, categories) in enumerate(parser.categories.items()):
        values = categories.values()
        used = np.zeros(len(values), bool)
        for part, rows in zip(parts, wanted, strict=True):
            used[part.codes[rows, position]] = True
        indicators[index] = sorted(set(itertools.compress(values, used)))
        if any("\ufffd" in value for value in indicators[index]):  # two categories could have become one
            where = f"{table.where}, {table.column(index)}"
            raise InputError(f"{where}: the text is not UTF-8. Set `encoding:`, for example to cp1252.")
        ranks[index] = ranks_among(indicators[index], values)
        if len(values) <= _MOST_VALUES_COMPARED and (twins := _lookalikes(values)):
            reading.doubts.append(f"in {table.column(index)}, {twins} are separate categories")
    convention = parser.convention(indicators)
    *reading.first_features, width = np.cumsum([0, *convention.widths()]).tolist()
    limits.check_features(width, table.where)
    sizes = [f"{table.column(index)} into {len(values):,}" for index, values in indicators.items()]
    reading.notes.append(f"one-hot encoded: {some_of(sizes, _COLUMNS_NAMED)}")

    rows_kept = sum(map(np.count_nonzero, wanted))
    reading.doubts += [
        f"{table.column(index)} has another value in each row, so it tells nothing: `ignore_columns` drops it"
        for index, values in indicators.items()
        if len(values) == rows_kept >= ROWS_SAMPLED
    ]
    return encoded_blocks(parts, parser, ranks, convention)


def _lookalikes(values: list[str]) -> str | None:
    """Return a phrase that names two values that look alike, or None.

    They differ only in case, spaces, the width of their letters, a final full stop or how a number is written.
    """
    first_spellings: dict[Label, str] = {}
    for value in values:
        text = " ".join(unicodedata.normalize("NFKC", value).casefold().split()).removesuffix(".")
        is_code = text.isalnum() and (not text.isdigit() or len(text) > _DIGITS_OF_A_FLOAT)  # 0e987494 is a hash, not 0
        if (first := first_spellings.setdefault(text if is_code else to_label(text), value)) != value:
            return f"{quoted(first)} and {quoted(value)}"
    return None


def ranks_among(indicators: list[str], values: list[str]) -> np.ndarray:
    """Return each value's index in `indicators`, or −1 for a value that is not there."""
    rank_of = {value: rank for rank, value in enumerate(indicators)}
    return np.fromiter((rank_of.get(value, _NO_INDICATOR) for value in values), np.int32, len(values))


def encoded_blocks(
    parts: list[Part], parser: Parser, ranks: dict[int, np.ndarray], convention: TableConvention
) -> Iterator[Block]:
    """Yield each of `parts` as a sparse block, with its categories as indicator columns.

    `ranks[column][code]` says which of that column's indicators a code sets, and is −1 for none. The list `parts` is
    emptied on the way, to free its memory.
    """
    *first_features, width = np.cumsum([0, *convention.widths()]).tolist()
    starts = dict(zip(parser.roles.features, first_features, strict=True))
    number_features = np.array([starts[index] for index in parser.numeric], np.int32)
    parts.reverse()
    while parts:
        part = parts.pop()
        numbers = sparse.coo_array(part.numbers)
        ranked = np.column_stack([ranks[index][codes] for index, codes in zip(ranks, part.codes.T, strict=True)])
        present = ranked != _NO_INDICATOR
        features = (ranked + np.array([starts[index] for index in ranks], np.int32))[present]
        data = np.concatenate([numbers.data, np.ones(len(features))])
        rows = np.concatenate([numbers.row, np.nonzero(present)[0]])
        cells = rows, np.concatenate([number_features[numbers.col], features])
        matrix = sparse.csr_array((data, cells), shape=(len(part.labels), max(1, width)))
        yield Block(matrix, part.labels, part.places, parser.table.unit, convention)

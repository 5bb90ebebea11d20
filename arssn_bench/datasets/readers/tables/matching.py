"""This module reads a test table so that its columns and categories mean what they do in the training table."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from arssn_bench.datasets.labels import unquoted
from arssn_bench.datasets.messages import NeedsOptions, Options, counted, quoted, some_of
from arssn_bench.datasets.readers import missing
from arssn_bench.datasets.readers.blocks import Blocks, Reading, TableConvention
from arssn_bench.datasets.readers.streams import SourceFile
from arssn_bench.datasets.readers.tables.cells import is_missing
from arssn_bench.datasets.readers.tables.parser import Parser, Part
from arssn_bench.datasets.readers.tables.roles import Roles
from arssn_bench.datasets.readers.tables.table import DataTable
from arssn_bench.datasets.readers.tables.table_blocks import encoded_blocks, ranks_among
from arssn_bench.errors import InputError

_NAMED = 12
_NOT_UTF_8 = "The text is not UTF-8. Save it in the training file's encoding."


def matched_blocks(
    open_table: Callable[[SourceFile], DataTable], source: SourceFile, training: TableConvention
) -> Blocks:
    spec = source.spec.model_copy(update={"label_column": None, "header": any(training.names)})
    if spec.header and _absent_names(open_table(replace(source, spec=spec, reading=Reading())), training):
        spec = spec.model_copy(update={"header": None})  # it may have none
    table, reading = open_table(replace(source, spec=spec)), source.reading
    own = _match_columns(table, training, reading)
    roles = Roles(own[training.label], [own[index] for index in training.features], frozenset(), [])
    categories = {own[index]: values for index, values in training.categories.items()}
    reading.label_source = table.column(roles.label)
    for index in (table.categorical & set(roles.features)) - categories.keys():
        raise InputError(f"{table.where}: {table.column(index)} holds categories, but numbers in the training file.")
    for index in table.unreadable.keys() & {roles.label, *roles.features}:
        raise InputError(f"{table.where}: {table.column(index)} holds {table.unreadable[index]}, which is not read.")

    words = [value for values in categories.values() for value in values if is_missing(value)]
    spec = spec.model_copy(update={"not_missing": (*(spec.not_missing or ()), *filter(None, words))})
    notation = replace(training.notation, units={own[index]: unit for index, unit in training.notation.units.items()})
    parser = Parser(table, roles, set(categories), spec, reading, replace(training, notation=notation))
    if categories:
        parts = list(_sound_parts(parser))
        yield from encoded_blocks(parts, parser, _ranks(parts, parser, categories), training)
    else:
        yield from map(parser.block, _sound_parts(parser))


def _by_name(table: DataTable, training: TableConvention) -> dict[int, int]:
    """Map the index of each training column to that of the column of `table` with the same name, if there is one.

    Case is ignored, unless it tells two columns of either table apart.
    """
    exact = any(len(set(map(str.casefold, names))) < len(set(names)) for names in (table.names, training.names))
    own, wanted = _keys(table, exact), _keys(training, exact)
    return {index: own[key] for key, index in wanted.items() if key in own}


def _keys(table: DataTable | TableConvention, exact: bool) -> dict[tuple[str, int], int]:
    """Map (name, how many earlier columns have it) to each column's index, since names may repeat or be empty."""
    keys: dict[tuple[str, int], int] = {}
    seen: Counter[str] = Counter()
    for index, name in enumerate(unquoted(name if exact else name.casefold()) for name in table.names):
        if index not in table.margins:
            keys[name, seen[name]] = index
            seen[name] += 1
    return keys


def _absent_names(table: DataTable, training: TableConvention) -> list[str]:
    found = _by_name(table, training)
    return [quoted(training.names[index]) for index in (training.label, *training.features) if index not in found]


def _match_columns(table: DataTable, training: TableConvention, reading: Reading) -> dict[int, int]:
    """Map the training file's column indices to those of the test `table`, by name if both have names, or by position.

    The map covers the labels and every feature, and may cover other columns too. Raise InputError if any is lacking.
    """
    if any(table.names) and any(training.names):
        if absent := _absent_names(table, training):
            hint = _NOT_UTF_8 if "\ufffd" in "".join(table.names) else "A test file needs the labels and every feature."
            raise InputError(
                f"{table.at(table.names_place)}: the training file's {some_of(absent, _NAMED)} "
                f"{'is' if len(absent) == 1 else 'are'} not among the columns. {hint}"
            )
        found = _by_name(table, training)
        reading.notes.append("the columns were matched with the training file's by name")
        if extra := sorted(set(range(len(table.names))) - table.margins - set(found.values())):
            reading.notes.append(f"not in the training file: {some_of(list(map(table.column, extra)), _NAMED)}")
        return found
    # Where the widths agree, a column that is empty in the first rows of one file is no margin.
    same_width = len(table.names) == len(training.names)
    own = [index for index in range(len(table.names)) if same_width or index not in table.margins]
    wanted = [index for index in range(len(training.names)) if same_width or index not in training.margins]
    if len(own) != len(wanted):
        raise InputError(
            f"{table.at(table.names_place)}: there are {counted(len(own), 'column')}, and the training file has "
            f"{len(wanted):,}. Without names in both, a test file needs the same columns in the same order."
        )
    remarks = reading.doubts if any(table.names) or any(training.names) else reading.notes
    remarks.append("the columns were matched with the training file's by position, for want of names in both")
    return dict(zip(wanted, own, strict=True))


def _sound_parts(parser: Parser) -> Iterator[Part]:
    """Yield the parsed parts of a test table up to its first faulty cell, and raise NeedsOptions if there is one.

    After a fault the rest is still read, so that the error can name every column at fault.
    """
    table, without_categories = parser.table, parser.spec.model_copy(update={"categories": None})
    yield from (part for part in parser.parts() if not parser.faults.not_cured_by(without_categories))
    if not (found := parser.faults.not_cured_by(without_categories)):
        return
    cause, options = found.listed(table, parser.roles.label), Options()
    if text := [*found.text.values(), *found.slips.values()]:
        cause += "\nThe training file has only numbers there."
        if not any(table.names) and all(one.place == table.names_place and one.count == 1 for one in text):
            options["skip_rows"] = table.names_place
    if found.gaps and (options or not (text or found.infinite)):
        cause += f"\n{missing.ADVICE}"
        options["missing"] = missing.cure(sum(one.count for one in found.gaps.values()), parser.rows_read)
    raise NeedsOptions(cause, options)


def _ranks(parts: list[Part], parser: Parser, known: dict[int, list[str]]) -> dict[int, np.ndarray]:
    """Return, for each column of categories, an array that maps its codes to indices in that column's `known` values.

    Those are the training file's values. Any other value gets −1, and so no indicator, and a warning tells of it.
    """
    table, ranks, news = parser.table, {}, []
    for position, (index, categories) in enumerate(parser.categories.items()):
        both, count = categories.values(known[index]), len(known[index])
        values = both[count:]
        if any("\ufffd" in value for value in values):
            raise InputError(f"{table.where}, {table.column(index)}: {_NOT_UTF_8}")
        ranks[index] = ranks_among(both[:count], values)
        codes = np.concatenate([part.codes[:, position] for part in parts])
        if len(unseen := codes[ranks[index][codes] < 0]):
            news.append(f"{table.column(index)} in {counted(len(unseen), 'row')}, such as {quoted(values[unseen[0]])}")
    if news:
        parser.reading.doubts.append(f"values that no training row has get no indicator: {some_of(news, _NAMED)}")
    return ranks

"""This module decides which column of a table holds the labels and which hold features.

It also warns where another reading is plausible.
"""

import itertools
import re
from dataclasses import dataclass

from arssn_bench.datasets.labels import unquoted
from arssn_bench.datasets.messages import option, quoted, some_of
from arssn_bench.datasets.readers.blocks import Reading
from arssn_bench.datasets.readers.tables.cells import is_value, is_whole
from arssn_bench.datasets.readers.tables.table import DataTable
from arssn_bench.datasets.spec import DatasetSpec
from arssn_bench.errors import InputError, suggestion

LABEL_NAMES = ("label", "labels", "class", "target")
# These are only ever offered, since each is a feature in some table.
_LIKE_A_LABEL = re.compile(
    r"y|(.*[ _.-])?(labels?|class|target|outcome|response|result|diagnosis|survived|click(ed)?|churn|default|fraud)"
)
_IDENTIFIER = re.compile(r"#|id|uuid|index|idx|row|row[ _.]?(id|names?|number)")
_ENDS_LIKE_AN_IDENTIFIER = re.compile(r".*([a-z]I[dD]|[ _.-](?i:id|no|number))")
_LEAST_ROWS_TO_SEE_A_COUNTER = 4
_RIVALS_NAMED = 6


@dataclass(frozen=True)
class Roles:
    """This says what each column of a table is used for. Columns are given by their indices from 0."""

    label: int
    features: list[int]
    categorical: frozenset[int]
    identifiers: list[int]  # among the features


def assign_roles(table: DataTable, spec: DatasetSpec, reading: Reading) -> Roles:
    ignored = {find_column(table, column) for column in spec.ignore_columns or ()}
    used = sorted(set(range(len(table.names))) - table.margins - ignored)
    row_names = [index for index in used if index in table.row_names or _is_unnamed_first(table, index)]
    used = [index for index in used if index not in row_names]
    if spec.label_column is not None:
        label: int | None = find_column(table, spec.label_column)
    else:
        label = _label_by_name(table, used) if used else None
        label = next((index for index in row_names if _holds_classes(table, index)), None) if label is None else label
    last_resort = label is None
    label = used[-1] if label is None and used else label
    features = [index for index in used if index != label]
    if label is None or not features:
        raise InputError(f"{table.at(table.names_place)}: no column is left for the features.")

    reading.label_source = table.column(label)
    if last_resort:
        reading.notes.append("the last column was taken for the labels; `label_column` (--label-column) names another")
    reading.notes += [f"left out {table.column(index)} as row names" for index in row_names if index != label]
    if ignored:
        reading.notes.append(f"left out as asked: {', '.join(map(table.column, sorted(ignored)))}")
    categorical = table.categorical | {find_column(table, column) for column in spec.category_columns or ()}
    identifiers = [index for index in features if _is_identifier(table, index, is_first=index == used[0])]
    return Roles(label, features, categorical, identifiers if len(identifiers) < len(features) else [])


def report_rivals(table: DataTable, roles: Roles, two_valued: set[int], spec: DatasetSpec, reading: Reading) -> None:
    """Add warnings to `reading` about features that may really be identifiers or the labels.

    `two_valued` has the columns that took exactly two values over all the rows read.
    """
    for index in roles.identifiers:
        leave_out = option("ignore_columns", [*(spec.ignore_columns or ()), table.handle(index)])
        reading.doubts.append(f"{table.column(index)} looks like an identifier, but is a feature: {leave_out} drops it")
    if spec.label_column is not None:
        return
    features = [index for index in roles.features if index not in roles.identifiers]
    named = [index for index in features if _LIKE_A_LABEL.fullmatch(table.names[index].casefold())]
    likely = sorted(named, key=lambda index: index not in two_valued)
    rivals = likely.copy()
    if table.names[roles.label].casefold() not in (*LABEL_NAMES, "y"):
        likely += [index for index in features[:1] if index in two_valued]
        rivals = list(dict.fromkeys([*likely, *(index for index in features if index in two_valued)]))
    elif table.names[roles.label].casefold() == "y" and features[-1] > roles.label and features[-1] not in rivals:
        rivals += [features[-1]] if features[-1] in two_valued or roles.label not in two_valued else []
    if rivals:
        reading.doubts.append(
            f"the labels were taken from {table.column(roles.label)}, but could be in "
            f"{some_of([table.column(index) for index in rivals], _RIVALS_NAMED)}. "
            f"Choose with {option('label_column', table.handle(rivals[0]))}"
        )
    if likely and likely[0] in two_valued and roles.label not in two_valued:
        reading.for_classes = {"label_column": table.handle(likely[0])}


def _is_unnamed_first(table: DataTable, index: int) -> bool:
    """Say whether this is a first column with no name in the header, which is where pandas and R write row names."""
    is_first = all(earlier in table.margins for earlier in range(index))
    return is_first and table.names[index] in ("", "Unnamed: 0") and any(table.names)


def _holds_classes(table: DataTable, index: int) -> bool:
    """Say whether a column that seems to hold row names holds classes instead. Row names differ, and classes repeat."""
    values = table.sampled(index)
    distinct = len(set(values))
    if distinct <= 2:
        return distinct < len(values)
    last_has_classes = len(set(table.sampled(len(table.names) - 1))) <= 2
    return 2 * distinct <= len(values) and not any(map(is_value, values)) and not last_has_classes


def _label_by_name(table: DataTable, used: list[int]) -> int | None:
    folded = {table.names[index].casefold(): index for index in reversed(used)}
    if usual := next((name for name in LABEL_NAMES if name in folded), None):
        return find_column(table, usual)
    if (y := folded.get("y")) is None or y in (used[0], used[-1]):
        return y
    is_coordinate = "x" in folded or "z" in folded
    last_is_likelier = len(set(table.sampled(used[-1]))) <= 2 < len(set(table.sampled(y)))
    return None if is_coordinate or last_is_likelier else y


def _is_identifier(table: DataTable, index: int, *, is_first: bool) -> bool:
    name = table.names[index]
    named = _IDENTIFIER.fullmatch(name.casefold()) or (is_first and _ENDS_LIKE_AN_IDENTIFIER.fullmatch(name))
    if not named and not is_first:
        return False
    values = table.sampled(index)
    if named:
        return len(set(values)) == len(values) and all(is_whole(value) or not is_value(value) for value in values)
    if len(values) < _LEAST_ROWS_TO_SEE_A_COUNTER or not all(map(is_whole, values)):
        return False
    return all(int(after) == int(before) + 1 for before, after in itertools.pairwise(values))


def is_position(text: str) -> bool:
    return re.fullmatch(r"-?[0-9]{1,9}", text) is not None


def index_at(position: int, width: int, where: str) -> int:
    if not 1 <= abs(position) <= width:
        raise InputError(f"{where}: there is no column {position}. Count from 1 to {width}, or back from -1.")
    return position - 1 if position > 0 else width + position


def _folded(name: str) -> str:
    return unquoted(name).casefold()


def find_column(table: DataTable, wanted: int | str) -> int:
    names, where = table.names, table.at(table.names_place)
    if isinstance(wanted, str):
        matches = [index for index, name in enumerate(names) if name == wanted]
        matches = matches or [index for index, name in enumerate(names) if _folded(name) == _folded(wanted)]
        if len(matches) > 1:
            raise InputError(f"{where}: {len(matches)} columns are called {quoted(wanted)}. Name one by its position.")
        if matches:
            return matches[0]
        if not is_position(wanted):
            if any("\ufffd" in name for name in names):
                advice = "The header is not UTF-8: set `encoding:`, for example to cp1252."
            else:
                advice = suggestion(wanted, filter(None, names[:100])) if any(names) else "There is no header."
            raise InputError(f"{where}: no column is called {quoted(wanted)}. {advice}")
    return index_at(int(wanted), len(names), where)

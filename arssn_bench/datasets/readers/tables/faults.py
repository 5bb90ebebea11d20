"""This module gathers a table's cells that are not numbers, so that one error can name every column and the cure."""

from dataclasses import dataclass, field, replace

from arssn_bench.datasets.messages import Options, counted, option, quoted, some_of
from arssn_bench.datasets.readers import missing
from arssn_bench.datasets.readers.tables.cells import amount_among, loose_number, may_be_thousands
from arssn_bench.datasets.readers.tables.roles import Roles, find_column
from arssn_bench.datasets.readers.tables.table import DataTable
from arssn_bench.datasets.spec import DatasetSpec

_COLUMNS_EXPLAINED = 40


@dataclass
class Found:
    """This records the first cell of a column that has some fault, and how many of its cells have that fault."""

    place: int  # of the first such cell
    cell: str
    count: int = 0


@dataclass
class Faults:
    """This holds a table's faulty cells. Each field is one kind of fault, and is keyed by the column's index."""

    text: dict[int, Found] = field(default_factory=dict)
    slips: dict[int, Found] = field(default_factory=dict)  # text among measurements, which are no categories
    gaps: dict[int, Found] = field(default_factory=dict)
    infinite: dict[int, Found] = field(default_factory=dict)
    maybe_values: dict[int, Found] = field(default_factory=dict)  # those of the gaps that could be a category

    def sort_out(self, with_fractions: set[int], rows: int) -> None:
        """Move the columns whose text looks like a mistake, and not like categories, from `text` to `slips`.

        Call this once all `rows` rows are read. `with_fractions` has the columns that hold numbers that are not whole.
        """
        odd_row = self._odd_row()
        for index, found in list(self.text.items()):
            self.infinite.pop(index, None)  # a hash such as 85e75123 overflows, and is no fault in a column of text
            measured = index in with_fractions or loose_number(found.cell) is not None
            is_stray = (measured and 2 * found.count <= rows) or (found.place, found.count) == (odd_row, 1)
            if is_stray or may_be_thousands(found.cell):
                self.slips[index] = self.text.pop(index)

    def _odd_row(self) -> int | None:
        """Return the place of a row that alone has text in several columns of numbers, or None if there is none.

        A repeated header or a footnote is such a row.
        """
        places = [found.place for found in (self.text | self.slips).values() if found.count == 1]
        return next((place for place in places if places.count(place) > 1), None)

    def not_cured_by(self, spec: DatasetSpec) -> "Faults":
        return replace(self, text={} if spec.categories else self.text, gaps={} if spec.missing else self.gaps)

    def __bool__(self) -> bool:
        return bool(self.text or self.slips or self.gaps or self.infinite)

    def listed(self, table: DataTable, label: int) -> str:
        causes = [(index, found, _text_cause(found, index in table.categorical)) for index, found in self.text.items()]
        causes += [(index, found, _slip_cause(found)) for index, found in self.slips.items()]
        causes += [(index, found, _gap_cause(found, index == label)) for index, found in self.gaps.items()]
        causes += [(index, found, "the value is infinite") for index, found in self.infinite.items()]
        causes.sort(key=lambda cause: cause[0])
        lines = [f"{table.unit} {found.place}, {table.column(index)}: {cause}." for index, found, cause in causes]
        if rest := dict.fromkeys(table.column(index) for index, _, _ in causes[_COLUMNS_EXPLAINED:]):
            lines[_COLUMNS_EXPLAINED:] = [f"Likewise {', '.join(rest)}."]
        return f"{table.where}, {lines[0]}" if len(lines) == 1 else "\n  ".join([f"{table.where}:", *lines])

    def cure(self, table: DataTable, roles: Roles, spec: DatasetSpec, rows: int) -> tuple[str, Options]:
        """Return lines of advice, and the options that would cure every fault, which are empty if none would."""
        advice, options = "", Options()
        thousands = {index for index, found in self.slips.items() if may_be_thousands(found.cell) and not spec.decimal}
        gaps = {index: found.count for index, found in self.gaps.items()}
        gaps |= {index: gaps[index] - found.count for index, found in self.maybe_values.items() if gaps}
        left_out = set(roles.identifiers) | {index for index, count in gaps.items() if count == rows}
        if table.guessed_no_header and any(found.place == table.names_place for found in self.slips.values()):
            advice += f"\nIf {table.unit} {table.names_place} holds the names of the columns, set `header: true`."
        if (odd_row := self._odd_row()) and not thousands:
            return f"{advice}\nIf {table.unit} {odd_row} is not a row of data, delete it.", {}
        if self.infinite or self.slips.keys() - thousands:  # no command is offered: it would cost a column for a cell
            return f"{advice}\nCorrect such cells, or name their columns in `ignore_columns` or `category_columns`.", {}
        if amounts := [index for index in sorted(self.text.keys() - left_out) if _holds_amounts(table, index)]:
            return f"{advice}\n{advice_on_amounts(amounts, table, spec)}.", {}
        if thousands:
            options["decimal"] = "." if "," in self.slips[min(thousands)].cell else ","
        if self.text.keys() - left_out:
            advice += "\n`categories: one-hot` turns text columns into indicators, and `ignore_columns` drops them."
            options["categories"] = "one-hot"
        if self.gaps and (words := sorted({found.cell for found in self.maybe_values.values()})):
            advice += f"\n`not_missing` reads {quoted(words[0])} as a value like any other."
            options["not_missing"] = [*(spec.not_missing or ()), *words]
        if self.gaps.keys() - left_out:
            advice += f"\n{missing.ADVICE}"
        if count := sum(gaps[index] for index in gaps.keys() - left_out):
            options["missing"] = missing.cure(count, rows)
        if roles.label in left_out or left_out >= set(roles.features):
            return advice, {}
        return advice, options | (leaving_out(sorted(left_out), table, spec) if left_out else {})


def _holds_amounts(table: DataTable, index: int) -> bool:
    return amount_among(table.sampled(index), declared=index in table.categorical) is not None


def advice_on_amounts(columns: list[int], table: DataTable, spec: DatasetSpec) -> str:
    """Say how to keep as numbers some columns of text that look like amounts, and how to confirm them as categories."""
    if table.categorical.issuperset(columns):
        cure = "store them in the file as numbers or as strings, and not as categories"
    else:
        cure = "write each as a number with the file's decimal mark, and with no unit but a currency or a percent sign"
    confirmation = option("category_columns", [*(spec.category_columns or ()), *map(table.handle, columns)])
    if not spec.categories:
        confirmation += f" with {option('categories', 'one-hot')}"
    return (
        f"The values of {some_of(list(map(table.column, columns)), _COLUMNS_EXPLAINED)} look like amounts. "
        f"To keep them as numbers, {cure}. If they are categories, {confirmation} says so"
    )


def leaving_out(columns: list[int], table: DataTable, spec: DatasetSpec) -> Options:
    already = [find_column(table, column) for column in spec.ignore_columns or ()]
    return {"ignore_columns": [table.handle(index) for index in (*already, *columns)]}


def _text_cause(found: Found, is_declared: bool) -> str:
    cell = quoted(found.cell)
    if is_declared:
        return f"the file declares categories, such as {cell}"
    if loose_number(found.cell) is not None and ("," in found.cell or "." in found.cell):
        return _slip_cause(found)
    return f"{cell} is not a number{_encoding_hint(found.cell)}"


def _encoding_hint(cell: str) -> str:
    return ". It is not UTF-8: set `encoding:`, for example to cp1252" if "\ufffd" in cell else ""


def _slip_cause(found: Found) -> str:
    if loose_number(found.cell) is None:
        return f"{quoted(found.cell)} is not a number, though most of the column is{_encoding_hint(found.cell)}"
    if may_be_thousands(found.cell):
        mark = "." if "," in found.cell else ","
        return (
            f"{quoted(found.cell)} could have thousands, or another decimal mark than the rest of the file. "
            f"{option('decimal', mark)} reads it as thousands"
        )
    return f"{quoted(found.cell)} is not a number with the decimal mark of the rest of the file; `decimal:` sets that"


def _gap_cause(found: Found, is_label: bool) -> str:
    spelling = f" ({quoted(found.cell)})" if found.cell else ""
    others = f", as in {counted(found.count - 1, 'more row')}" if found.count > 1 else ""
    return f"the {'label' if is_label else 'value'} is missing{spelling}{others}"

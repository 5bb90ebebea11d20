"""Marks the numbers in a report's tables that rest on a single run, and so show nothing of how much runs vary."""

from collections.abc import Sequence
from dataclasses import replace

from arssn_bench.reporting.analysis.curves import Curve, Instance, curves_of
from arssn_bench.reporting.analysis.doubt import rests_on_one_run
from arssn_bench.reporting.analysis.ranking import Standing
from arssn_bench.reporting.pages.tables import Table

MARK = "*"
NOTE = f"{MARK} marks a comparison in which a side rests on one seed."


def _is_mixed(curves: Sequence[Curve]) -> bool:
    """Return whether some curve has several seeds. If none has, a table's own note says "One seed"."""
    return any(len(curve.runs) > 1 for curve in curves)


def _marked(cell: str, curve: Curve | None) -> str:
    return type(cell)(f"{cell} (1 seed)") if curve and rests_on_one_run([curve]) else cell


def in_times(table: Table, instances: Sequence[Instance]) -> Table:
    """Mark a table that has a row for each solver and |S|, and a group of columns for each of the instances."""
    if not _is_mixed(curves_of(instances)):
        return table
    rows = [list(row) for row in table.rows]
    width = (len(table.headers) - table.names) // len(instances)
    for column, instance in zip(range(table.names, len(table.headers), width), instances, strict=True):
        curves = {(curve.label, curve.size_text): curve for curve in instance.curves}
        for row in rows:
            row[column] = _marked(row[column], curves.get((row[0], row[1])))
    return replace(table, rows=rows)


def in_winners(table: Table, standings: Sequence[Standing]) -> Table:
    """Mark the table of winners, which has a row for each of the standings."""
    if not _is_mixed([curve for one in standings for curve in one.times]):
        return table
    rows = [list(row) for row in table.rows]
    for row, standing in zip(rows, standings, strict=True):
        for header, curve in (("seconds", standing.winner), ("next's seconds", standing.winner and standing.second)):
            column = table.headers.index(header)
            row[column] = _marked(row[column], curve)
    return replace(table, rows=rows)


def in_profile(table: Table, instances: Sequence[Instance]) -> Table:
    """Add to a profile's table, which has a row for each label, a count of the problems where it has one seed."""
    curves = curves_of(instances)
    if not (_is_mixed(curves) and rests_on_one_run(curves)):
        return table
    lone = [curve.label for curve in curves if rests_on_one_run([curve])]
    rows = [[*row, f"{lone.count(row[0])} of {len(instances)}"] for row in table.rows]
    return replace(table, headers=[*table.headers, "problems with one seed"], rows=rows)

"""The table for a paper: what each solver spent on each problem."""

import csv
import io
import logging
import math
from collections.abc import Sequence
from typing import Any

from arssn_bench.errors import InputError
from arssn_bench.files import to_cell
from arssn_bench.reporting.analysis import notes
from arssn_bench.reporting.analysis.curves import Curve, Instance, curves_of, grouped
from arssn_bench.reporting.analysis.effort import NEVER, UNKNOWN, effort, final_error
from arssn_bench.reporting.analysis.wording import error_text
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.variations import alpha_notes
from arssn_bench.reporting.pages.escaping import render
from arssn_bench.reporting.pages.tables import Table, effort_text
from arssn_bench.reporting.plots.options import AXES, BEST_SIZE, figure_options, selected
from arssn_bench.results.reading import Folders, folder_list, read_results

_logger = logging.getLogger("arssn_bench")

# What a two-column page holds in small print.
_PAGE_CHARACTERS, _PAGE_LINES, _HEADING_LINES = 110, 64, 4


def cost_table_text(folders: Folders, by: str = "seconds", file_format: str = "tex", **selection: Any) -> str:
    """The table as tex, md or csv. `by` is seconds, passes or iterations."""
    measure = "iteration" if by == "iterations" else by
    options = figure_options(selection | {"x": measure})
    if not (found := selected(read_results(*folder_list(folders)), options)):
        raise InputError("There are no runs to put in a table yet.")
    table = cost_table(found, measure, at_best_sizes=BEST_SIZE in options.sample_sizes)
    if file_format == "md":
        return render("costs.md", {"table": table})
    if file_format == "tex":
        parts = table.in_parts(_PAGE_CHARACTERS)
        if sum(len(part.rows) + _HEADING_LINES for part in parts) > _PAGE_LINES:
            _logger.warning("the table is longer than a page. Select with --dataset, --solver or --sample-size best")
        return render("costs.tex", {"table": table, "parts": parts, "label": f"tab:{by}"})
    _logger.warning("for the caption: %s. %s", table.title, " ".join(table.notes))
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(to_cell, row) for row in [table.full_headers, *table.rows])
    return text.getvalue()


def cost_table(instances: Sequence[Instance], measure: str, *, at_best_sizes: bool = False) -> Table:
    """A row for each solver and |S|, and a column for each problem."""

    def name(curve: Curve) -> str:
        return curve.label if at_best_sizes else curve.name

    by_data = grouped(instances, lambda one: (one.objective, one.dataset))
    instances = [one for group in by_data.values() for one in group]
    curves = curves_of(instances)
    names = list(dict.fromkeys(map(name, curves)))
    rows, bold = [[one] for one in names], set()
    for column, instance in enumerate(instances, start=1):
        cells = {name(curve): _cell(curve, instance.tolerance(), measure) for curve in instance.curves}
        for row in rows:
            row.append(cells.get(row[0], "not run"))
        bold |= {(names.index(name(curve)), column) for curve in _known_best(instance, measure)}

    objectives = list(dict.fromkeys(one.objective for one in instances))
    targets = list(dict.fromkeys(error_text(one.tolerance()) for one in instances))
    title = f"{AXES[measure].capitalize()} to reach " + (
        f"an error of {targets[0]}" if len(targets) == 1 else "the error given"
    )
    headers = [
        f"λ = {one.lambda_text}" + f", to {error_text(one.tolerance())}" * (len(targets) > 1) for one in instances
    ]
    groups = [
        (dataset.title + f", {objective.name}" * (len(objectives) > 1), len(group))
        for (objective, dataset), group in by_data.items()
    ]
    remarks = ["Each solver is at its best |S| on each problem."] * at_best_sizes + _notes(instances, measure)
    return Table(
        f"{paper.objective_title(objectives[0])}. {title}" if len(objectives) == 1 else title,
        ["solver", *headers],
        rows,
        remarks,
        text_columns=1,
        bold=frozenset(bold),
        groups=[("", 1), *groups],
    )


def _cell(curve: Curve, tolerance: float, measure: str) -> str:
    if not curve.finished:
        return "failed"
    spent = effort(curve, tolerance, measure)
    if spent.median == UNKNOWN:
        return "no record"
    if spent.median.is_finite:
        return "≥ " * curve.is_undercounted(measure) + effort_text(spent)
    return effort_text(spent) + ("" if spent.median == NEVER else f" [{error_text(final_error(curve))}]")


def _known_best(instance: Instance, measure: str) -> list[Curve]:
    """None if the least cost is only a bound. A sweep would give its solver many tries against the others' one."""
    entered = [curve for curve in instance.curves if not curve.swept] or instance.curves
    medians = {curve: effort(curve, instance.tolerance(), measure).median for curve in entered}
    least = min((median.low for median in medians.values() if median != UNKNOWN), default=math.inf)
    return [c for c, median in medians.items() if median.high == least < math.inf and not c.is_undercounted(measure)]


def _notes(instances: Sequence[Instance], measure: str) -> list[str]:
    curves = curves_of(instances)
    found = [notes.spread_note(curves), "The best is in bold, unless a bound leaves it open."]
    if any(curve.count("budget") for curve in curves):
        found.append("> marks a run that was stopped short, with the error that it had reached in square brackets.")
    if any(map(notes.budgets_differ, instances)):
        found.append("Budgets differ within a problem.")
    if any(curve.origin == "outside" for curve in curves):
        found.append(notes.COARSE_TRACES)
    return [
        *found,
        *notes.measure_notes(curves, measure),
        *notes.authorship_notes(curves),
        *alpha_notes(curves),
        *notes.optimum_notes(instances),
        *notes.mishap_note("Failed", "failed", instances),
        *paper.data_notes(dict.fromkeys(one.dataset for one in instances)),
    ]

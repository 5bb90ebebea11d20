"""The report's tables, as plain text that each output format escapes in its own way."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from arssn_bench.reporting.analysis import doubt, notes, plateaus
from arssn_bench.reporting.analysis.curves import Curve, Instance, StoredDataset, curves_of, grouped
from arssn_bench.reporting.analysis.effort import (
    NEVER,
    UNKNOWN,
    Effort,
    confidence_text,
    effort,
    final_error,
    interval_text,
    is_passed_on_the_way,
    mostly_bounds,
    ratio_text,
)
from arssn_bench.reporting.analysis.ranking import Profile, Standing
from arssn_bench.reporting.analysis.wording import assignments, error_text, number_text, target_text
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.eligibility import alpha_notes
from arssn_bench.reporting.plots.authors import credit_notes, is_authors
from arssn_bench.reporting.plots.charts import Chart
from arssn_bench.reporting.plots.options import AXES
from arssn_bench.reporting.plots.profile import profile_notes, profile_title
from arssn_bench.reporting.plots.scales import column_label
from arssn_bench.results.reading import Results, runs_of

_GAP = 2  # characters between two columns
_PAGE_LINES, _HEADING_LINES = 48, 4  # what a page holds in small print under a caption, and what a heading takes

_IN_DOUBT = (
    "A lead is in doubt unless the fastest's every run beat every run of each other solver, on a quiet machine, and by "
    f"a factor of {doubt.MARGIN} if either has only one run."
)
_GIVEN_UP = "A value was given up if another seed diverged or was slow with it."
_BOLD = "The best is in bold, unless its lead is in doubt."


class Best(str):
    """A cell that is set in bold."""

    bold = True


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    names: int = 1  # the first columns, which name the row
    numeric: bool = True  # whether the others hold numbers
    groups: Sequence[str] = ()  # a heading above each header, which neighbours may share

    @property
    def spans(self) -> list[tuple[str, int]]:
        return [(heading, len(list(same))) for heading, same in groupby(self.groups)]

    @property
    def full_headers(self) -> list[str]:
        """Return each header with its group's name in front, for a format with one row of headers."""
        above = self.groups or [""] * len(self.headers)
        return [f"{heading}: {name}" if heading else name for heading, name in zip(above, self.headers, strict=True)]

    def on_pages(self, most_characters: int) -> list[list["Table"]]:
        """Cut the table into parts, and list those on each printed page.

        A part repeats the columns of names, and has whole groups.
        """
        widths = [max(map(len, cells)) + _GAP for cells in zip(self.headers, *self.rows, strict=True)]
        blocks: list[list[int]] = []  # of columns
        for own in grouped(range(self.names, len(widths)), self.groups.__getitem__).values():
            if not blocks or sum(widths[column] for column in blocks[-1] + own) > most_characters:
                blocks.append(list(range(self.names)))
            blocks[-1] += own
        height = math.ceil(len(self.rows) / math.ceil(len(self.rows) / (_PAGE_LINES - _HEADING_LINES)))
        parts = []
        for columns in blocks:
            groups, headers, *rows = ([row[at] for at in columns] for row in (self.groups, self.headers, *self.rows))
            for top in range(0, len(rows), height):
                parts.append(replace(self, groups=groups, headers=headers, rows=rows[top : top + height]))
        on_one = _PAGE_LINES // (height + _HEADING_LINES)
        return [parts[start : start + on_one] for start in range(0, len(parts), on_one)]


def winners_table(standings: Sequence[Standing]) -> Table:
    several_problems = len({one.instance.objective for one in standings}) > 1
    rows = []
    for standing in standings:
        instance, second = standing.instance, standing.second
        data = instance.dataset.title + (f" {instance.objective.name}" if several_problems else "")
        cells = ["not known" if standing.first else "none got there", "", "", "", ""]
        if winner := standing.winner:
            times = [_time_text(curve, standing.times[curve]) if curve else "" for curve in (winner, second)]
            lead = ratio_text(standing.lead) if standing.lead else ""
            name = winner.name + ("" if standing.is_clear else " (in doubt)")
            cells = [name, second.name if second else "no other got there", *times, lead]
        rows.append([data, instance.strengths_text, error_text(instance.tolerance()), *cells])
    curves = [curve for one in standings for curve in one.times]
    named = [curve for one in standings if one.winner for curve in (one.winner, one.second) if curve]
    remarks = [notes.median_note(curves), *notes.confidence_notes(named), "Each solver is at its best |S|."]
    if any(one.winner and one.lead and not one.second for one in standings):
        remarks.append("> is a bound: the others were stopped short.")
    if any(one.first and not one.winner for one in standings):
        remarks.append("Not known: a solver was stopped before the first got there.")
    if any(one.winner and not one.is_clear for one in standings):
        remarks.append(_IN_DOUBT)
    remarks += notes.authorship_notes(curves) + alpha_notes(curves) + notes.svrg_notes(curves)
    remarks += paper.data_notes(dict.fromkeys(one.instance.dataset for one in standings))
    headers = ["data", "λ", "to", "fastest", "next fastest", "seconds", "next's seconds", "ratio"]
    return Table("", headers, rows, remarks, names=2, numeric=False)


def _time_text(curve: Curve, spent: Effort) -> str:
    return _cost_text(curve, spent) if curve.has_confidence_interval else interval_text(spent.median)


def _cost_text(curve: Curve, spent: Effort, *, scattered: bool = True) -> str:
    """Format a median cost, and after it the scatter of the seeds and how many arrived, where those say anything."""
    median, details = interval_text(spent.median), []
    if scattered and spent.arrived and spent.scatter != NEVER:
        if curve.has_confidence_interval:
            details.append(f"CI {confidence_text(spent.scatter)}")
        elif 1 < spent.arrived == spent.runs and interval_text(spent.scatter) != median:
            details.append(interval_text(spent.scatter))
    if 0 < spent.arrived < spent.runs:
        details.append(f"{spent.arrived} of {spent.runs}")
    return f"{median} ({'; '.join(details)})" if details else median


def _by_problem(
    instances: Sequence[Instance],
    cells: Callable[[Instance], Mapping[Curve, Sequence[str]]],
    name: Callable[[Curve], tuple[str, ...]] = lambda curve: (curve.label, curve.size_text),
) -> list[list[str]]:
    """Return a row for each name, which has the cells of its curve on every problem."""
    rows = {name(curve): list(name(curve)) for curve in curves_of(instances)}
    for instance in instances:
        named = {name(curve): found for curve, found in cells(instance).items()}
        absent = ["not run"] + [""] * (max(map(len, named.values())) - 1)
        for key, row in rows.items():
            row += named.get(key, absent)
    return list(rows.values())


def _costs(instance: Instance, measure: str, rivals: Sequence[Curve]) -> dict[Curve, str]:
    """Return a cell for each curve with what it spent to reach the target.

    The best of `rivals` is bold, unless its lead is in doubt.
    """
    efforts = {curve: effort(curve, instance.tolerance(), measure) for curve in instance.curves}
    known = [curve for curve in rivals if efforts[curve].median != UNKNOWN]
    best = min(known, key=lambda curve: efforts[curve].median.high, default=None)

    def leads(curve: Curve) -> bool:
        # A solver's sizes compete with each other only where there is no other solver.
        others = [c for c in known if c.label != curve.label] or [c for c in known if c is not curve]
        return doubt.leads_clearly(curve, others, instance.tolerance(), measure)

    cells = {}
    for curve, spent in efforts.items():
        text = _cost_text(curve, spent)
        if spent.median == UNKNOWN:
            text = "no record" if curve.finished else "failed"
        elif curve.is_undercounted(measure):
            # The scatter of a part of the work would pass for that of the whole.
            text = "≥ " * spent.median.is_finite + _cost_text(curve, spent, scattered=False)
        elif curve is best and spent.median.is_finite and leads(curve):
            text = Best(text)
        cells[curve] = text
    return cells


def _cost_notes(instances: Sequence[Instance], legend: Sequence[str], measures: Sequence[str]) -> list[str]:
    curves = curves_of(instances)
    on_the_way = [
        one
        for one in instances
        if one.fixed_tolerance
        and not is_authors(one)
        and any(is_passed_on_the_way(curve.runs[0], one.fixed_tolerance) for curve in one.curves)
    ]
    return [
        *[notes.spread_note(curves)] * (not all(map(is_authors, instances))),  # who don't say how often they ran
        *credit_notes(instances, measures[-1]),
        *legend,
        *[notes.SKIPPED_STEPS] * bool(on_the_way),
        # Such a run may have a cost in the table, if it passed this error first.
        *notes.mishap_note("Diverged in the end", "diverged", on_the_way),
        *[notes.COARSE_TRACES] * any(curve.origin == "outside" for curve in curves),
        *notes.authorship_notes(curves),
        *(note for measure in measures for note in notes.measure_notes(curves, measure)),
        *notes.svrg_notes(curves) * ("seconds" in measures),
        *notes.optimum_notes(instances),
        *notes.mishap_note("Failed", "failed", instances),
    ]


def cost_table(instances: Sequence[Instance], measure: str, *, at_best_sizes: bool = False) -> Table:
    """Return the table of costs for a paper, with a row for each solver and |S|, and a column for each problem."""

    def cells(one: Instance) -> dict[Curve, list[str]]:
        # A sweep would give its solver many tries against the others' one.
        found = _costs(one, measure, [curve for curve in one.curves if not curve.swept] or one.curves)
        return {c: [f"{text} [{error_text(final_error(c))}]" if text[0] == ">" else text] for c, text in found.items()}

    instances = [one for same in grouped(instances, lambda one: (one.objective, one.dataset)).values() for one in same]
    curves = curves_of(instances)
    objectives, targets = {one.objective for one in instances}, list(map(_tolerance_text, instances))
    one_objective, one_target = len(objectives) == 1, len(set(targets)) == 1
    subject = f"{paper.objective_title(instances[0].objective)}. " * one_objective + AXES[measure].capitalize()
    legend = ["Each solver is at its best |S| on each problem."] * at_best_sizes
    legend.append(_BOLD)
    rows = _by_problem(instances, cells, lambda curve: (curve.label if at_best_sizes else curve.name,))
    if any(cell.startswith(">") for row in rows for cell in row[1:]):
        legend.append("> marks a run that was stopped short, with the error that it had reached in square brackets.")
    if any(map(notes.budgets_differ, instances)):
        legend.append("Budgets differ within a problem.")
    datasets = dict.fromkeys(one.dataset for one in instances)
    return Table(
        f"{subject} to reach " + (f"an error of {targets[0]}" if one_target else "the error given"),
        ["solver", *(f"λ = {one.strengths_text}" if one_target else _heading(one) for one in instances)],
        rows,
        _cost_notes(instances, legend, [measure]) + alpha_notes(curves) + paper.data_notes(datasets),
        groups=["", *(one.dataset.title + f", {one.objective.name}" * (not one_objective) for one in instances)],
    )


def _heading(instance: Instance) -> str:
    return f"λ = {instance.strengths_text}, to {_tolerance_text(instance)}"


def _tolerance_text(instance: Instance) -> str:
    tolerance = instance.tolerance()
    return error_text(tolerance) if tolerance == instance.floor else target_text(tolerance)


def time_tables(chart: Chart) -> list[Table]:
    """Tabulate seconds and iterations to the target and, where most are bounds, to half of its digits as well."""

    def cells(one: Instance) -> dict[Curve, list[str]]:
        steps = {curve: effort(curve, one.tolerance(), "iteration").median for curve in one.curves}
        times = _costs(one, "seconds", one.curves)
        return {c: [times[c], "" if steps[c] in (NEVER, UNKNOWN) else interval_text(steps[c])] for c in one.curves}

    def table(title: str, instances: Sequence[Instance]) -> Table:
        legend = ["> marks a run that stopped short of the tolerance.", _BOLD]
        headers = ["solver", "|S|", *["seconds", "iterations"] * len(instances)]
        remarks = _cost_notes(instances, legend, ["iteration", "seconds"])
        groups = ["", "", *(_heading(one) for one in instances for _ in range(2))]
        return Table(title, headers, _by_problem(instances, cells), remarks, names=2, groups=groups)

    found = [table(chart.heading, chart.instances)]
    if mostly_bounds(chart.instances):
        found.append(table(f"{chart.heading}, to half of the digits", [i.halfway() for i in chart.instances]))
    return found


def plateau_table(chart: Chart) -> Table | None:
    """Tabulate when each curve's test metric stopped improving, or return None if there is no test set."""
    if not (column := plateaus.watched_column(chart.curves)):
        return None

    def cells(curve: Curve, tolerance: float) -> list[str]:
        arrival = interval_text(effort(curve, tolerance).median) if curve.finished else "failed"
        if not (found := plateaus.plateau(curve, column)):
            return ["no record", "", arrival]
        values = "" if found.seconds == NEVER else f"{number_text(found.value)} ({number_text(found.last_value)})"
        return [interval_text(found.seconds), values, arrival]

    return Table(
        f"{chart.heading}: {column_label(column)}",
        ["solver", "|S|", *["stopped at, s", "value (last)", "target at, s"] * len(chart.instances)],
        _by_problem(chart.instances, lambda one: {curve: cells(curve, one.tolerance()) for curve in one.curves}),
        [plateaus.RULE, notes.median_note(chart.curves), *notes.timing_notes(chart.curves)],
        names=2,
        groups=["", "", *(f"λ = {one.strengths_text}" for one in chart.instances for _ in range(3))],
    )


def profile_table(profile: Profile) -> Table:
    factors = {"fastest": 1, "within 2×": 2, "within 10×": 10, "solved": math.inf}
    rows = [[name, *(f"{profile.share(name, factor):.0%}" for factor in factors.values())] for name in profile.ratios]
    return Table(profile_title(profile), ["solver", *factors], rows, profile_notes(profile))


def parameter_table(chart: Chart) -> Table:
    rows = []
    for instance in chart.instances:
        for curve in instance.curves:
            known = {*curve.tuned, *curve.configured, "sample_size"}
            rest = {key: value for key, value in curve.parameters.items() if key not in known and value is not None}
            tuned = assignments(curve.tuned) + f" (given up: {assignments(curve.given_up)})" * bool(curve.given_up)
            rows.append([instance.strengths_text, curve.name, tuned, *map(assignments, (curve.configured, rest))])
    remarks = [_GIVEN_UP] * any(curve.given_up for curve in chart.curves)
    return Table("", ["λ", "solver", "tuned", "set by the config", "defaults"], rows, remarks, names=2, numeric=False)


def data_table(datasets: Sequence[StoredDataset]) -> Table:
    rows = [
        [one.title, one.shape, ": ".join(filter(None, [paper.role(one), paper.caveat(one)])), one.data_hash[:16]]
        for one in datasets
    ]
    return Table("", ["data set", "rows × features", "kind", "hash"], rows, numeric=False)


def machine_table(results: Results) -> Table:
    """Tabulate the machines from the manifests, and from the summary for any host that they leave out."""
    machines = [pair for manifest in results.manifests.values() for pair in manifest.get("machines", {}).items()]
    described = {host for host, _ in machines}
    for run in runs_of(results):
        if (run.host or run.cpu) and run.host not in described:
            machines.append((run.host, {"cpu": run.cpu, "threads": run.threads}))
    columns = {"cpu": "CPU", "cores": "cores", "threads": "threads", "memory_gib": "GiB", "platform": "platform"}
    columns |= {"blas": "BLAS", "versions": "versions"}
    rows = dict.fromkeys((host, *(_flattened(facts.get(key)) for key in columns)) for host, facts in machines)
    remarks = [] if rows else ["The results record no machine."]
    return Table("", ["host", *columns.values()], list(rows), remarks, numeric=False)


def _flattened(value: object) -> str:
    if isinstance(value, dict):
        value = [f"{key} {item}" for key, item in value.items()]
    return ", ".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value)

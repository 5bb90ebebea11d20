"""The report's tables, as plain text that each output format escapes in its own way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from arssn_bench.reporting.analysis import notes, plateaus
from arssn_bench.reporting.analysis.curves import Curve, Instance, grouped
from arssn_bench.reporting.analysis.effort import NEVER, Effort, effort, interval_text, mostly_bounds, ratio_text
from arssn_bench.reporting.analysis.ranking import Profile, Standing
from arssn_bench.reporting.analysis.wording import assignments, error_text, number_text
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.plots.charts import Chart
from arssn_bench.reporting.plots.profile import profile_notes, profile_title
from arssn_bench.reporting.plots.scales import column_label
from arssn_bench.results.reading import Results, runs_of

_GAP = 2  # characters between two columns
_PROFILE_FACTORS = {"fastest": 1, "within 2×": 2, "within 10×": 10, "arrived": math.inf}


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    text_columns: int = 99  # the columns after these hold numbers
    bold: frozenset[tuple[int, int]] = frozenset()  # (row, column)
    groups: Sequence[tuple[str, int]] = ()  # headings above the headers, each with the columns it spans

    @property
    def full_headers(self) -> list[str]:
        """For a format with one row of headers."""
        above = [heading for heading, span in self.groups for _ in range(span)] or [""] * len(self.headers)
        return [f"{heading}: {name}" if heading else name for heading, name in zip(above, self.headers, strict=True)]

    def in_parts(self, most_characters: int) -> list["Table"]:
        """For a page of fixed width. Each part repeats the text columns, and has whole groups."""
        widths = [max(map(len, cells)) + _GAP for cells in zip(self.headers, *self.rows, strict=True)]
        if sum(widths) <= most_characters or len(self.groups) < 2:
            return [self]
        text, *groups = self.groups
        blocks: list[tuple[list[tuple[str, int]], list[int]]] = []  # the groups and columns of each part
        start = self.text_columns
        for heading, span in groups:
            own, start = range(start, start + span), start + span
            if not blocks or sum(widths[column] for column in (*blocks[-1][1], *own)) > most_characters:
                blocks.append(([], list(range(self.text_columns))))
            blocks[-1][0].append((heading, span))
            blocks[-1][1].extend(own)
        parts = []
        for kept, columns in blocks:
            part = replace(
                self,
                headers=[self.headers[column] for column in columns],
                rows=[[row[column] for column in columns] for row in self.rows],
                bold=frozenset((row, columns.index(column)) for row, column in self.bold if column in columns),
                groups=[text, *kept],
            )
            parts.append(part)
        return parts


def winners_table(standings: Sequence[Standing]) -> Table:
    several_problems = len({one.instance.objective for one in standings}) > 1
    rows = []
    for standing in standings:
        instance, winner = standing.instance, standing.winner
        data = instance.dataset.title + (f" {instance.objective.name}" if several_problems else "")
        cells = ["not known" if standing.first else "none arrived", "", "", "", ""]
        if winner:
            second, lead = standing.second, standing.lead
            times = [interval_text(standing.times[curve].median) if curve else "" for curve in (winner, second)]
            name = winner.name + ("" if standing.is_clear else " (in doubt)")
            cells = [name, second.name if second else "no other arrived", *times, ratio_text(lead) if lead else ""]
        rows.append([data, instance.lambda_text, error_text(instance.tolerance()), *cells])
    remarks = [
        notes.median_note([curve for one in standings for curve in one.times]),
        "Each solver is at its best |S|.",
    ]
    if any(one.winner and one.lead and not one.second for one in standings):
        remarks.append("> is a bound: the others were stopped short.")
    if any(one.first and not one.winner for one in standings):
        remarks.append("Not known: a solver was stopped before the first one arrived.")
    if any(one.winner and not one.is_clear for one in standings):
        remarks.append("In doubt: another seed, more time or a quieter machine might overturn the lead.")
    remarks += notes.authorship_notes(curve for one in standings for curve in one.times)
    remarks += paper.data_notes(dict.fromkeys(one.instance.dataset for one in standings))
    headers = ["data", "λ", "to", "fastest", "next to arrive", "seconds", "next's seconds", "ratio"]
    return Table("", headers, rows, remarks, text_columns=5)


def plateau_table(chart: Chart) -> Table | None:
    """None if there is no test set."""
    if not (column := plateaus.watched_column(chart.curves)):
        return None
    rows = []
    for key in grouped(chart.curves, lambda curve: (curve.label, curve.size_text)):
        rows.append(list(key))
        for instance in chart.instances:
            curve = next((one for one in instance.curves if (one.label, one.size_text) == key), None)
            rows[-1] += _plateau_cells(curve, column, instance.tolerance()) if curve else ["not run", "", ""]
    return Table(
        f"{chart.heading}: {column_label(column)}",
        ["solver", "|S|", *["stopped at, s", "value (last)", "target at, s"] * len(chart.instances)],
        rows,
        [plateaus.RULE, notes.median_note(chart.curves), *notes.timing_notes(chart.curves)],
        text_columns=2,
        groups=[("", 2), *((f"λ = {one.lambda_text}", 3) for one in chart.instances)],
    )


def _plateau_cells(curve: Curve, column: str, tolerance: float) -> list[str]:
    arrival = interval_text(effort(curve, tolerance).median) if curve.finished else "failed"
    if not (found := plateaus.plateau(curve, column)):
        return ["no record", "", arrival]
    values = "" if found.seconds == NEVER else f"{number_text(found.value)} ({number_text(found.last_value)})"
    return [interval_text(found.seconds), values, arrival]


def time_tables(chart: Chart) -> list[Table]:
    """The times to the target and, where most of those are bounds, to half of its digits as well."""
    if not mostly_bounds(chart.instances):
        return [time_table(chart)]
    halfway = time_table(replace(chart, instances=[instance.halfway() for instance in chart.instances]))
    remarks = [
        *halfway.notes,
        "Traces are thinned, so a run may have passed this tolerance before the row that shows it.",
    ]
    return [time_table(chart), replace(halfway, title=f"{halfway.title}, to half of the digits", notes=remarks)]


def time_table(chart: Chart) -> Table:
    """Seconds and iterations to the target, with a row for each curve and two columns for each λ."""
    keys = list(grouped(chart.curves, lambda curve: (curve.label, curve.size_text)))
    rows = [list(key) for key in keys]
    bold = set()
    for instance in chart.instances:
        curves = {(curve.label, curve.size_text): curve for curve in instance.curves}
        tolerance = instance.tolerance()
        times = {key: effort(curve, tolerance) for key, curve in curves.items()}
        least = min((time.median.low for key, time in times.items() if curves[key].finished), default=math.inf)
        for position, (key, row) in enumerate(zip(keys, rows, strict=True)):
            if key not in curves or not curves[key].finished:
                row += ["failed" if key in curves else "not run", ""]
                continue
            # Bold only what is known to be fastest: a lower bound elsewhere leaves that open.
            if times[key].median.high == least < math.inf:
                bold.add((position, len(row)))
            steps = effort(curves[key], tolerance, "iteration").median
            row += [effort_text(times[key]), interval_text(steps) if steps.low < math.inf else ""]

    remarks = [
        notes.spread_note(chart.curves),
        "> marks a run that stopped short of the tolerance. The fastest is in bold.",
        *notes.authorship_notes(chart.curves),
        *notes.iteration_notes(chart.curves),
        *notes.optimum_notes(chart.instances),
    ]
    if any(curve.origin == "outside" for curve in chart.curves):
        remarks.append(notes.COARSE_TRACES)
    return Table(
        chart.heading,
        ["solver", "|S|", *["seconds", "iterations"] * len(chart.instances)],
        rows,
        [*remarks, *notes.mishap_note("Failed", "failed", chart.instances), *notes.timing_notes(chart.curves)],
        text_columns=2,
        bold=frozenset(bold),
        groups=[("", 2), *((f"λ = {one.lambda_text}, to {error_text(one.tolerance())}", 2) for one in chart.instances)],
    )


def effort_text(time: Effort) -> str:
    median = interval_text(time.median)
    if 0 < time.arrived < time.runs:
        return f"{median} ({time.arrived} of {time.runs})"
    spread = interval_text(time.spread)
    return f"{median} ({spread})" if time.arrived > 1 and spread != median else median


def profile_table(profile: Profile) -> Table:
    rows = [
        [name, *(f"{profile.share(name, factor):.0%}" for factor in _PROFILE_FACTORS.values())]
        for name in profile.ratios
    ]
    return Table(profile_title(profile), ["solver", *_PROFILE_FACTORS], rows, profile_notes(profile), text_columns=1)


def parameter_table(chart: Chart) -> Table:
    rows = [
        [instance.lambda_text, curve.label, curve.size_text, *_parameter_cells(curve)]
        for instance in chart.instances
        for curve in instance.curves
    ]
    return Table(chart.heading, ["λ", "solver", "|S|", "tuned", "set by the config", "defaults"], rows)


def _parameter_cells(curve: Curve) -> list[str]:
    tuned, configured = curve.tuned, curve.configured
    known = {*tuned, *configured, "sample_size"}
    rest = {key: value for key, value in curve.parameters.items() if key not in known and value is not None}
    return [assignments(tuned), assignments(configured), assignments(rest)]


def data_table(instances: Sequence[Instance]) -> Table:
    rows = [
        [
            dataset.title,
            dataset.shape,
            ": ".join(filter(None, [paper.role(dataset), paper.caveat(dataset)])),
            dataset.data_hash[:16],
        ]
        for dataset in dict.fromkeys(instance.dataset for instance in instances)
    ]
    return Table("Data", ["data set", "rows × features", "kind", "hash"], rows)


def machine_table(results: Results) -> Table:
    """From the manifests, and from the summary for any host that they leave out."""
    machines = [pair for manifest in results.manifests.values() for pair in manifest.get("machines", {}).items()]
    described = {host for host, _ in machines}
    for run in runs_of(results):
        if (run.host or run.cpu) and run.host not in described:
            machines.append((run.host, {"cpu": run.cpu, "threads": run.threads}))
    columns = {"cpu": "CPU", "cores": "cores", "threads": "threads", "memory_gib": "GiB", "platform": "platform"}
    columns |= {"blas": "BLAS", "versions": "versions"}
    rows = dict.fromkeys((host, *(_flattened(facts.get(key)) for key in columns)) for host, facts in machines)
    return Table("Machines", ["host", *columns.values()], list(rows))


def _flattened(value: object) -> str:
    if isinstance(value, dict):
        value = [f"{key} {item}" for key, item in value.items()]
    return ", ".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value)

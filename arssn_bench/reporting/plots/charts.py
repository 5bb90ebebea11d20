"""Decides which convergence figures there are, and what is in each, for both the files and the HTML page."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from arssn_bench.files import slug
from arssn_bench.reporting.analysis import notes
from arssn_bench.reporting.analysis.bands import SUBOPTIMALITY, Band, band
from arssn_bench.reporting.analysis.curves import Curve, Instance, StoredDataset, StoredObjective, curves_of, grouped
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.eligibility import ALPHAS, alpha_notes, alpha_of, with_alpha
from arssn_bench.reporting.plots.authors import band_down_to, credit_notes, is_authors
from arssn_bench.reporting.plots.options import AXES
from arssn_bench.reporting.plots.scales import Span, column_label, x_span, y_span
from arssn_bench.results import journal


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    instance: Instance
    goal: float | None = None  # our target, in a panel of the authors' that is drawn beside ours
    machine: str = ""  # whose seconds these are, in a figure that has two machines'

    def bands(self, measure: str, column: str = SUBOPTIMALITY, most_points: int = 600) -> dict[Curve, Band]:
        curves = self.instance.curves
        if is_authors(self.instance) and column == SUBOPTIMALITY:
            lowest = max(journal.NOISE, self.goal or 0.0)
            return {curve: found for curve in curves if (found := band_down_to(curve, measure, lowest))}
        return {curve: found for curve in curves if (found := band(curve, measure, column, most_points))}

    def target(self, column: str) -> float | None:
        """Return the value of that column at which the runs stop, if they agree on one that can be measured."""
        if self.goal:
            return self.goal
        targets = {curve.target for curve in self.instance.curves if curve.target and column == SUBOPTIMALITY}
        return max(targets) if len(targets) == 1 and max(targets) >= self.instance.floor else None


@dataclass(frozen=True, eq=False)
class Chart:
    """The content of one figure: one objective, on one data set unless several were asked for together."""

    instances: Sequence[Instance]
    swept: tuple[str, ...]
    refereed: bool = False  # it repeats another chart, with a referee's runs added

    @property
    def objective(self) -> StoredObjective:
        return self.instances[0].objective

    @property
    def datasets(self) -> list[StoredDataset]:
        return list(dict.fromkeys(instance.dataset for instance in self.instances))

    @property
    def name(self) -> str:
        dataset, *others = self.datasets
        sweep = ["sweep", *self.swept] if self.swept else []
        if others:
            theirs = [journal.NAME] * any(map(is_authors, self.instances))
            return "-".join([objective_slug(self.objective), "combined", *theirs, *map(slug, sweep)])
        number = None if self.swept else paper.figure_number(self.instances[0])
        version = [dataset.version] if dataset.version and not dataset.paper_data else []
        version += [journal.NAME] * is_authors(self.instances[0])
        start = f"figure{number}" if number else objective_slug(self.objective)
        return "-".join([start, *map(slug, [dataset.name, *version, *sweep])])

    @property
    def title(self) -> str:
        dataset, *others = self.datasets
        subject = paper.objective_title(self.objective)
        theirs = all(map(is_authors, self.instances))
        if others:
            return subject + ": the curves of Ye, Luo and Zhang" * theirs
        subject += f" on {dataset.name if theirs else dataset.title}" + (f" ({dataset.shape})" if dataset.shape else "")
        if theirs:
            return f"{subject}: figure {paper.figure_number(self.instances[0])} of Ye, Luo and Zhang"
        if caveat := paper.caveat(dataset):
            return f"{subject}: {caveat}"
        solvers = {curve.solver for curve in self.curves}
        papers_race = {*paper.NEWTON_METHODS} <= solvers <= {*paper.WITH_STRONGER}
        substitute = paper.experiment_on(self.objective) and paper.stands_for(dataset) and not dataset.paper_data
        return f"{subject}, {paper.role(dataset)}" if papers_race and substitute else subject

    @property
    def heading(self) -> str:
        sweeping = f", sweeping {' and '.join(self.swept)}" if self.swept else ""
        return self.title + sweeping + (", with the referee's runs" if self.refereed else "")

    @property
    def curves(self) -> list[Curve]:
        return curves_of(self.instances)

    @property
    def drawn_curves(self) -> list[Curve]:
        """List the curves that the legend explains, which include any that are drawn for comparison."""
        return self.curves

    @property
    def row_titles(self) -> list[str]:
        """List a heading for each of `rows`, or none. Rows that have headings are never wrapped."""
        return []

    @property
    def columns(self) -> list[str]:
        """List the columns in which any of the chart's traces has a value."""
        traces = [run.trace for curve in self.curves for run in curve.finished]
        return list(dict.fromkeys(name for trace in traces for name, count in trace.count().items() if count))

    @property
    def default_axis(self) -> str:
        return "seconds" if self.objective.has_l1 else paper.treatment(self.objective.problem).x_axis

    @property
    def panel_per_size(self) -> bool:
        # Solvers that have no |S| in common would never meet in a panel.
        wanted = paper.treatment(self.objective.problem).panel_per_size and all(map(_share_sizes, self.instances))
        wanted &= not self.objective.has_l1
        return (wanted or bool(self.swept)) and any(curve.sample_size for curve in self.curves)

    @property
    def row_per_alpha(self) -> bool:
        return not self.panel_per_size and set(map(alpha_of, self.curves)) >= set(ALPHAS)

    def as_drawn(self) -> "Chart":
        """Return the chart with the labels to draw.

        Where a row's titles give the form of α, the labels don't, so that a method looks the same in both rows.
        """
        if not self.row_per_alpha:
            return self
        return replace(self, instances=[_without_alpha_in_labels(one) for one in self.instances])

    def file_name(self, measure: str, column: str = SUBOPTIMALITY) -> str:
        shown = "" if column == SUBOPTIMALITY else f"-y-{slug(column)}"
        return self.name + shown + ("" if measure == self.default_axis else f"-by-{measure}")

    def rows(self) -> list[list[Panel]]:
        """List the rows of panels that belong side by side. A narrow figure wraps each row."""
        if self.panel_per_size:
            return [self._size_panels(instance) for instance in self.instances]
        groups = list(grouped(self.instances, lambda one: one.dataset).values())
        if len(groups) == len(self.instances):
            groups = [list(self.instances)]
        if not self.row_per_alpha:
            return [[self._panel(one) for one in group] for group in groups]
        return [
            [self._panel(with_alpha(alpha, one), after=f", {alpha} α") for one in group]
            for group in groups
            for alpha in ALPHAS
        ]

    def x_spans(self, bands: Mapping[Panel, Mapping[Curve, Band]], logarithmic: bool) -> dict[Panel, Span]:
        """Return each panel's x axis. `bands` has the panels row by row."""
        return {panel: x_span(list(found.values()), logarithmic) for panel, found in bands.items()}

    def landmarks(self, bands: Mapping[Panel, Mapping[Curve, Band]]) -> dict[Panel, float]:
        """Return the x at which a panel has a vertical line, for those that have one."""
        return {}

    def y_span(self, bands: Iterable[Band], column: str, logarithmic: bool | None = None) -> Span:
        if column != SUBOPTIMALITY:
            return y_span(list(bands), None, logarithmic, ends_only=column.startswith("test_"))
        tightest = min((curve.target for curve in self.curves if curve.target), default=None)
        if any(map(is_authors, self.instances)):
            tightest = min(tightest or journal.NOISE, journal.NOISE)
        return y_span(list(bands), tightest, logarithmic is not False)

    def notes(self, measure: str, column: str = SUBOPTIMALITY) -> list[str]:
        curves = self.curves
        found = credit_notes(self.instances, measure, journal.NOISE)
        found += notes.authorship_notes(curves) + alpha_notes(self.as_drawn().curves)
        if column == SUBOPTIMALITY:
            found += notes.budget_notes([one for one in self.instances if not is_authors(one)])
        else:
            found.append("A curve ends where its run reached the target in F, or was stopped.")
        found += notes.scatter_notes(curves, "Lines", "bands", pointwise=True)
        bands = {curve: band(curve, measure, column) for curve in curves if curve.finished}
        if any(one and one.is_shaded_short for one in bands.values()):
            found.append("A band ends early where seeds had been stopped.")
        found += notes.mishap_note("Diverged (×)", "diverged", self.instances)
        found += notes.mishap_note("Failed, and not drawn", "failed", self.instances)
        found += notes.optimum_notes(self.instances)
        absent = [curve for curve, one in bands.items() if not one]
        for lacks_x, group in grouped(absent, lambda curve: not band(curve, measure)).items():
            lacking = AXES[measure] if lacks_x else column_label(column)
            found.append(f"Not drawn, having no record of {lacking}: {notes.labels(group)}.")
        return found + notes.measure_notes(curves, measure)

    def _panel(self, instance: Instance, before: str = "", after: str = "") -> Panel:
        dataset = f"{instance.dataset.title}, " if len(self.datasets) > 1 else ""
        machine = "their machine" if is_authors(instance) else ""
        return Panel(f"{dataset}{before}λ = {instance.strengths_text}{after}", instance, machine=machine)

    def _size_panels(self, instance: Instance) -> list[Panel]:
        sizes = {curve.sample_size: curve.size_text for curve in instance.curves if curve.sample_size}
        by_size = {size: [c for c in instance.curves if c.sample_size in (size, None)] for size in sorted(sizes)}
        panels = [self._panel(replace(instance, curves=by_size[size]), f"|S| = {sizes[size]}, ") for size in by_size]
        return panels or [self._panel(instance)]


def charts(instances: Sequence[Instance], *, combined: bool = False) -> list[Chart]:
    """Return a chart for each objective on each data set, or on all. A sweep would crowd it, and gets its own."""
    ordered = instances if combined else paper.figures_first(instances)
    found = []
    for group in grouped(ordered, lambda one: (one.objective, combined or one.dataset)).values():
        sweeps = grouped((curve for one in group for curve in one.curves), lambda curve: tuple(curve.swept))
        for swept, curves in sorted(sweeps.items()):
            # What a sweep's config ran beside it is there to be compared with.
            folders = {run.folder for curve in curves for run in curve.runs}
            shown = {*curves, *(curve for curve in sweeps.get((), []) if curve.runs[0].folder in folders)}
            found.append(
                Chart([one.keeping(shown.__contains__) for one in group if set(one.curves) & set(curves)], swept)
            )
    return found


def objective_slug(objective: StoredObjective) -> str:
    """Return the objective's part of a file name.

    No slug has a plus sign, so no other problem or data set gives the same file name.
    """
    return replace(objective, problem=slug(objective.problem)).name


def _share_sizes(instance: Instance) -> bool:
    by_label = grouped((curve for curve in instance.curves if curve.sample_size), lambda curve: curve.label)
    sizes = [{curve.sample_size for curve in group} for group in by_label.values()]
    return not sizes or bool(set.intersection(*sizes))


def _without_alpha_in_labels(instance: Instance) -> Instance:
    curves = [replace(curve, label=re.sub(rf",? {alpha_of(curve)} α$", "", curve.label)) for curve in instance.curves]
    distinct = len({(curve.name, alpha_of(curve)) for curve in curves}) == len(curves)
    return replace(instance, curves=curves) if distinct else instance

"""A chart with the authors' panels above ours, in the same colours and on the same error axis."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from arssn_bench.errors import InputError
from arssn_bench.files import slug
from arssn_bench.reporting.analysis.bands import SUBOPTIMALITY, Band
from arssn_bench.reporting.analysis.curves import Curve, Instance, curves_of, grouped
from arssn_bench.reporting.analysis.wording import listed
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.eligibility import alpha_of, contestants
from arssn_bench.reporting.claims.panels import panel_of, plotted_size, start_warnings, subjects
from arssn_bench.reporting.plots.authors import credit_notes, is_authors
from arssn_bench.reporting.plots.charts import Chart, Panel
from arssn_bench.reporting.plots.options import AXES, FigureOptions, chosen_curves
from arssn_bench.reporting.plots.scales import Span
from arssn_bench.results import journal

Bands = Mapping[Curve, Band]


@dataclass(frozen=True, eq=False, kw_only=True)
class BesidePaper(Chart):
    """Our runs on one data set, under one of the authors' figures. `theirs` has an instance for each of ours."""

    theirs: Sequence[Instance]

    @property
    def paper_dataset(self) -> str:
        return self.theirs[0].dataset.name

    @property
    def name(self) -> str:
        other = "" if self.datasets[0].name == self.paper_dataset else f"-{slug(self.paper_dataset)}"
        return f"{super().name}-beside-paper{other}"

    @property
    def title(self) -> str:
        number = paper.figure_number(self.theirs[0])
        return f"{paper.objective_title(self.objective)}: the authors' figure {number}, and our run below it"

    @property
    def row_titles(self) -> list[str]:
        """The titles of the authors' row of panels and of ours.

        They say whose data and seconds these are, since the figure's title and notes may be left off.
        """
        theirs, ours = self.theirs[0].dataset, self.datasets[0]
        named = ours.title + (f" ({ours.shape})" if ours.shape else "")
        if not ours.paper_data:
            data = f"OTHER data: {named}, {paper.caveat(ours) or f'in place of {theirs.name}'}"
        else:
            data = f"{named}, which may be OTHER data" if self._mismatch else f"the paper's data: {named}"
        alphas = _alphas(self.curves)
        unlike = f", with α {'partly ' * (len(alphas) > 1)}scaled where theirs is fixed" * ("scaled" in alphas)
        return [
            f"Ye, Luo and Zhang, on {theirs.name} ({theirs.shape})"
            + ", in seconds of another machine" * (self.default_axis == "seconds"),
            f"arssn-bench, on {data}{unlike}",
        ]

    @property
    def drawn_curves(self) -> list[Curve]:
        return curves_of([*self.instances, *self.theirs])

    @property
    def row_per_alpha(self) -> bool:
        return False

    def rows(self) -> list[list[Panel]]:
        above, below = [], []
        for theirs, ours in zip(self.theirs, self.instances, strict=True):
            own = self._panels_by_size(ours)
            forms = _alphas(ours.curves) if len(_alphas(self.curves)) > 1 else []
            for size, panel in self._panels_by_size(theirs).items():
                if size in own:
                    title = panel.title + f", {listed(forms)} α" * bool(forms)
                    above.append(replace(panel, goal=ours.tolerance()))
                    below.append(replace(own[size], title=title, machine="our machine"))
        return [above, below]

    def x_spans(self, bands: Mapping[Panel, Bands], logarithmic: bool) -> dict[Panel, Span]:
        """Return each panel's x range, aligned with that of the panel above or below it.

        Against iterations, the two panels of a column share one range. Against seconds, their ranges are scaled so that
        ARSSN reaches the target at the same place in both.
        """
        spans = super().x_spans(bands, logarithmic)
        for units in self._units(bands):
            low = min(spans[panel].low / unit for panel, unit in units.items())
            high = max(spans[panel].high / unit for panel, unit in units.items())
            spans |= {panel: Span(low * unit, high * unit, logarithmic) for panel, unit in units.items()}
        return spans

    def landmarks(self, bands: Mapping[Panel, Bands]) -> dict[Panel, float]:
        if self.default_axis != "seconds":
            return {}
        return {panel: unit for units in self._units(bands) for panel, unit in units.items()}

    def notes(self, measure: str, column: str = SUBOPTIMALITY) -> list[str]:
        lowest = max(journal.NOISE, min(one.tolerance() for one in self.instances))
        found = credit_notes(self.theirs, measure, lowest)
        if self.landmarks({panel: panel.bands(measure) for row in self.rows() for panel in row}):
            found.append(
                "Compare ratios, not seconds: a column with a dotted line is scaled so that ARSSN reaches the target "
                "at the same place in both rows."
            )
        lacking = [
            (curve.name, theirs.lambda_text)
            for theirs, ours in zip(self.theirs, self.instances, strict=True)
            for curve in theirs.curves
            if (curve.solver, curve.size_text) not in {(own.solver, own.size_text) for own in ours.curves}
        ]
        places = grouped(lacking, lambda pair: pair[0])
        if named := [f"{name} at λ = {listed(lam for _, lam in pairs)}" for name, pairs in places.items()]:
            found.append(f"Not among our runs: {'; '.join(named)}.")
        own = super().notes(measure, column)
        return found + self._mismatch + ["About our runs:"] * bool(own) + own

    @property
    def _mismatch(self) -> list[str]:
        """A list of the first warning, if any, that our data is not the authors'. The others would only repeat it."""
        return list(start_warnings(self.instances))[:1]

    def _panels_by_size(self, instance: Instance) -> dict[str, Panel]:
        """Return figure 1's panels by their |S|, or the one panel that a λ has in the other figures."""
        if not paper.treatment(self.objective.problem).panel_per_size:
            return {"": self._panel(instance)}
        return {panel.instance.curves[0].size_text: panel for panel in self._size_panels(instance)}

    def _units(self, bands: Mapping[Panel, Bands]) -> list[dict[Panel, float]]:
        """Return, for each column that can be aligned, the x that is to be at the same place in its two panels."""
        panels, found = list(bands), []
        for above, below in zip(panels[: len(panels) // 2], panels[len(panels) // 2 :], strict=True):
            error, timed = below.instance.tolerance(), self.default_axis == "seconds"
            units = {panel: _arrival(bands[panel], error) if timed else 1.0 for panel in (above, below)}
            if all(0 < unit < math.inf for unit in units.values()):
                found.append(units)
        return found


def beside_paper(found: Sequence[Instance], options: FigureOptions) -> list[BesidePaper]:
    """Return a chart for each of our data sets and each of the paper's sets that it is, or stands for."""
    solvers = [curve.solver for curve in curves_of(found)] if options.solvers else []
    alike = FigureOptions(
        solvers=solvers, sample_sizes=options.named_sizes, labels=options.labels, colors=options.colors
    )
    own = [one for one in found if not is_authors(one)]
    charts = []
    for subject in subjects(own):
        pairs = []
        for one in subject.among(own):
            if options.beside_paper in (True, subject.paper_dataset) and (panel := panel_of(one)):
                theirs = replace(panel, curves=chosen_curves(panel, alike))
                if (ours := _like(theirs, one)).curves:
                    pairs.append((theirs, ours))
        for group in grouped(pairs, lambda pair: pair[0].objective).values():
            chart = BesidePaper([ours for _, ours in group], (), theirs=[theirs for theirs, _ in group])
            charts += [chart] if chart.rows()[0] else []
    if not charts:
        wanted = listed(paper.DATASETS, "or") if options.beside_paper is True else options.beside_paper
        raise InputError(
            f"None of these runs can be laid beside the authors'. That takes a run of {listed(paper.METHODS, 'or')} on "
            f"one of the paper's problems, at its λ, and on {wanted}, or on a set with `stands_for` in its config."
        )
    if not (on_axis := [chart for chart in charts if options.x in (None, chart.default_axis)]):
        raise InputError(f"x: the authors' figures of these problems are against {AXES[charts[0].default_axis]} only.")
    return on_axis


def _alphas(curves: Iterable[Curve]) -> list[str]:
    return sorted(set(filter(None, map(alpha_of, curves))))


def _like(theirs: Instance, ours: Instance) -> Instance:
    """Return our instance with only the methods of the authors' panel, labelled and coloured like theirs.

    Where we have curves with a fixed α, or at the authors' sample sizes, only those are kept.
    """
    kept = []
    for solver, models in grouped(theirs.curves, lambda curve: curve.solver).items():
        curves = contestants(ours, solver)
        curves = [curve for curve in curves if alpha_of(curve) != "scaled"] or curves
        curves = [replace(curve, size_text=size) for curve in curves if (size := plotted_size(curve, ours))] or curves
        # The label decides the colour. Only several variants of a method need their own.
        if len({curve.size_text for curve in curves}) == len(curves):
            curves = [replace(curve, label=models[0].label, colour=models[0].colour) for curve in curves]
        kept += [replace(curve, rank=models[0].rank) for curve in curves]
    return replace(ours, curves=kept)


def _arrival(bands: Bands, error: float) -> float:
    """Return the least x at which one of ARSSN's median lines reaches `error`, or infinity if none does."""
    lines = (band for curve, band in bands.items() if curve.solver == "arssn")
    return min((float(x) for band in lines for x in band.median_x[band.median <= error][:1]), default=math.inf)

"""The panels of the authors' figures, and which of them an instance of ours repeats."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

from arssn_bench.files import slug
from arssn_bench.reporting.analysis.curves import Curve, Instance, StoredDataset, instances
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.eligibility import has_lambda, rows_over
from arssn_bench.results import journal
from arssn_bench.results.reading import read_journal


@dataclass(frozen=True)
class Subject:
    """One of our data sets, paired with the paper's set that it is or stands for.

    A data set that stands for two of the paper's sets makes two subjects.
    """

    dataset: StoredDataset
    paper_dataset: str  # empty for data that is like none of them

    @property
    def name(self) -> str:
        return self.dataset.title + f" for {self.paper_dataset}" * self._has_a_twin

    @property
    def address(self) -> str:
        return slug(self.dataset.title) + f"-for-{self.paper_dataset}" * self._has_a_twin

    @property
    def _has_a_twin(self) -> bool:
        return len(paper.stands_for(self.dataset)) > 1

    @property
    def role(self) -> str:
        return paper.role(self._narrowed)

    @property
    def _narrowed(self) -> StoredDataset:
        return replace(self.dataset, stands_for=(self.paper_dataset,)) if self.paper_dataset else self.dataset

    def among(self, found: Iterable[Instance]) -> list[Instance]:
        """Return the instances on this data set, changed so that they stand for `paper_dataset` alone."""
        return [replace(one, dataset=self._narrowed) for one in found if one.dataset == self.dataset]


def subjects(found: Sequence[Instance]) -> list[Subject]:
    """List the subjects in the order of the paper's figures, with the paper's own data first."""

    def place(subject: Subject) -> tuple[bool, int]:
        return not subject.dataset.paper_data, (*paper.DATASETS, subject.paper_dataset).index(subject.paper_dataset)

    datasets = dict.fromkeys(one.dataset for one in paper.figures_first(found))
    return sorted((Subject(one, name) for one in datasets for name in paper.stands_for(one) or [""]), key=place)


@cache
def authors_panels() -> tuple[Instance, ...]:
    """Return the authors' curves, read as ours are, with an instance for each problem, data set and λ."""
    return tuple(instances(read_journal()))


def panel_of(instance: Instance) -> Instance | None:
    """Return the authors' curves for the same problem and λ, on the set that this one is or stands for."""
    for panel in authors_panels():
        if panel.objective == instance.objective and paper.stands_for(instance.dataset) == (panel.dataset.name,):
            times_rows, per_row, _ = panel.lambda_text.partition("/n")
            same = math.isclose(instance.regularization, panel.regularization)
            if has_lambda(instance, float(times_rows)) if per_row else same:
                return panel
    return None


def plotted_sizes(instance: Instance, solver: str) -> tuple[str, ...]:
    """Return the sizes, such as "5%", at which the authors plotted a solver in this instance's panel, if it has one."""
    if not (panel := panel_of(instance)):
        return ()
    return journal.sample_sizes(panel.objective.problem, panel.dataset.name, panel.lambda_text, solver)


def share_of(size_text: str) -> float:
    return float(size_text.removesuffix("%")) / 100


def plotted_size(curve: Curve, instance: Instance) -> str | None:
    """Return the curve's |S| as the authors write it, or None if they did not plot its solver at that size."""
    for size in plotted_sizes(instance, curve.solver):
        if size == curve.size_text or abs(rows_over(curve, instance, share_of(size))) < 1:
            return size
    return None


def at_plotted_sizes(instance: Instance) -> Instance:
    """Drop the curves of ARSSN and RSSN at sizes that the authors' panel lacks. With no such panel, all stay."""
    return instance.keeping(lambda curve: not plotted_sizes(instance, curve.solver) or plotted_size(curve, instance))


def start_warnings(found: Iterable[Instance]) -> Iterator[str]:
    """Warn of each problem on the paper's own data whose first error, F(0) − F*, is not that of the authors' curves."""
    for instance in found:
        if instance.dataset.paper_data and (panel := panel_of(instance)):
            firsts = (run.trace.iloc[0] for curve in instance.curves for run in curve.finished)
            start = next((float(row["suboptimality"]) for row in firsts if row["iteration"] == 0), math.nan)
            if warning := journal.start_mismatch(panel.objective.problem, panel.dataset.name, panel.lambda_text, start):
                yield warning

"""Figures and reports that no longer show the summary are moved aside, so that none passes for current."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import NamedTuple

from arssn_bench.files import slug
from arssn_bench.results.layout import FIGURES, FIGURES_DRAWN, OUTDATED, REPORTS, StoredFiles


class Subject(NamedTuple):
    """The problem and the data set that a figure shows."""

    problem: str
    dataset: str
    data_hash: str


def record_figures(folder: Path, datasets: Iterable[str], file_names: Iterable[str]) -> None:
    """Note that these files in figures/ show those data sets. Do so before writing them, in case of a kill."""
    earlier = _datasets_by_figure(folder)
    if (drawn := earlier | dict.fromkeys(file_names, sorted(datasets))) != earlier:
        StoredFiles(folder).write(FIGURES_DRAWN, {"datasets": dict(sorted(drawn.items()))})


def set_aside(folder: Path, subjects: Iterable[Subject]) -> None:
    """Move the report, and the figures of those subjects' data sets, into outdated/.

    Files in figures/ that we did not draw are the user's, and stay.
    """
    subjects, drawn = set(subjects), _datasets_by_figure(folder)
    datasets, figures = {subject.dataset for subject in subjects}, list((folder / FIGURES).glob("*"))
    stale = [path for path in figures if datasets.intersection(drawn.get(path.name, ()))]
    if unrecorded := [path for path in figures if path.name not in drawn]:
        stale += _of_earlier_releases(unrecorded, subjects)
    for path in [*stale, *(folder / name for name in REPORTS)]:
        if path.is_file():
            (folder / OUTDATED).mkdir(exist_ok=True)
            path.replace(folder / OUTDATED / path.name)


def drop_redrawn(folder: Path, figures: Iterable[Path]) -> None:
    for path in figures:
        (folder / OUTDATED / path.name).unlink(missing_ok=True)
    with suppress(OSError):
        (folder / OUTDATED).rmdir()


def not_made_again(folder: Path) -> set[str]:
    """Return the names of the files in outdated/ that have no current version."""
    names = {path.name for path in (folder / OUTDATED).glob("*")}
    return {name for name in names if not (folder / name).exists() and not (folder / FIGURES / name).exists()}


def _datasets_by_figure(folder: Path) -> dict[str, list[str]]:
    drawn = StoredFiles(folder).read(FIGURES_DRAWN).get("datasets")
    entries = drawn.items() if isinstance(drawn, dict) else ()
    return {name: list(map(str, datasets)) for name, datasets in entries if isinstance(datasets, list)}


def _of_earlier_releases(paths: list[Path], subjects: set[Subject]) -> list[Path]:
    """Return those of `paths` that are named as release 0.1.0 named its figures of these subjects.

    That release kept no record of the figures that it drew. Names from later releases don't belong here.
    """
    charts = [
        f"{kind}-{slug(dataset)}{version}"
        for problem, dataset, data_hash in subjects
        for kind in (slug(problem), *(f"figure{number}" for number in range(1, 8)))
        for version in ("", f"-{data_hash[:8]}")
    ]
    stems = {chart + axis for chart, axis in product(charts, ("", "-by-seconds", "-by-iteration", "-by-passes"))}
    sweeps = tuple(f"{chart}-sweep-" for chart in charts)
    images = (path for path in paths if path.suffix in (".pdf", ".png", ".svg"))
    return [path for path in images if path.stem in stems or path.stem.startswith(sweeps)]

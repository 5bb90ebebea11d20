"""Figures and reports that no longer show the summary are moved aside, so that none passes for current."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import NamedTuple

from arssn_bench.files import slug
from arssn_bench.results.layout import FIGURES, FIGURES_DRAWN, OUTDATED, REPORTS, StoredFiles

_logger = logging.getLogger("arssn_bench")

# Lists the outdated files that could not be moved, each with the time at which it was written.
_NOT_MOVED = ".outdated-in-place.json"


class FigureSubject(NamedTuple):
    """The problem and the data set that a figure shows."""

    problem: str
    dataset: str
    data_hash: str


def record_figures(folder: Path, datasets: Iterable[str], file_names: Iterable[str]) -> None:
    """Note that these files in figures/ show those data sets. Do so before writing them, in case of a kill."""
    earlier = _datasets_by_figure(folder)
    if (drawn := earlier | dict.fromkeys(file_names, sorted(datasets))) != earlier:
        StoredFiles(folder).write(FIGURES_DRAWN, {"datasets": dict(sorted(drawn.items()))})


def set_aside(folder: Path, subjects: Iterable[FigureSubject]) -> None:
    """Move the report, and the figures of those subjects' data sets, into outdated/.

    Files in figures/ that we did not draw are the user's, and stay. A file that can't be moved is named in a
    warning, and `set_aside_leftovers` tries again.
    """
    subjects, drawn = set(subjects), _datasets_by_figure(folder)
    datasets, figures = {subject.dataset for subject in subjects}, list((folder / FIGURES).glob("*"))
    stale = [path for path in figures if datasets.intersection(drawn.get(path.name, ()))]
    if unrecorded := [path for path in figures if path.name not in drawn]:
        stale += _of_earlier_releases(unrecorded, subjects)
    known = _leftovers(folder)
    stuck = _move(folder, [*known, *stale, *(folder / name for name in REPORTS)])
    _warn_of([path for path in stuck if path not in known])


def set_aside_leftovers(folder: Path) -> None:
    """Move the outdated files that another program had open before, and warn of those that it still has."""
    _warn_of(_move(folder, _leftovers(folder)))


def _move(folder: Path, paths: Iterable[Path]) -> list[Path]:
    """Move files into outdated/. Record and return those that can't be moved, as an open file on Windows can't."""
    stuck = []
    for path in filter(Path.is_file, dict.fromkeys(paths)):
        (folder / OUTDATED).mkdir(exist_ok=True)
        try:
            path.replace(folder / OUTDATED / path.name)
        except PermissionError:
            stuck.append(path)
    if stuck:
        written = {path.relative_to(folder).as_posix(): path.stat().st_mtime_ns for path in stuck}
        StoredFiles(folder).write(_NOT_MOVED, {"files": written})
    else:
        (folder / _NOT_MOVED).unlink(missing_ok=True)
    return stuck


def _leftovers(folder: Path) -> list[Path]:
    """List the outdated files that could not be moved, and have not been made anew since."""
    if not isinstance(written := StoredFiles(folder).read(_NOT_MOVED).get("files"), dict):
        return []
    present = filter(Path.is_file, [*(folder / FIGURES).glob("*"), *(folder / name for name in REPORTS)])
    return [path for path in present if written.get(path.relative_to(folder).as_posix()) == path.stat().st_mtime_ns]


def _warn_of(stuck: Iterable[Path]) -> None:
    for path in stuck:
        _logger.warning(
            "%s shows earlier results, but can't be moved to %s/, probably because another program has it or its "
            "earlier copy there open. Close it, and run the same command again",
            path,
            OUTDATED,
        )


def drop_redrawn(folder: Path, figures: Iterable[Path]) -> None:
    for path in figures:
        with suppress(PermissionError):  # an old copy that is open in a viewer does no harm there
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


def _of_earlier_releases(paths: list[Path], subjects: set[FigureSubject]) -> list[Path]:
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

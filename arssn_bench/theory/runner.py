"""This module runs each study in turn: it measures, writes a CSV, then draws and summarizes what the CSV holds."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from arssn_bench import __version__
from arssn_bench.kernels.threads import use_threads
from arssn_bench.reporting.plots import style
from arssn_bench.theory import expected_gradient, iterations, pcg_steps, sampling_error, single_run
from arssn_bench.theory.folder import TheoryFolder
from arssn_bench.theory.study import StudyOptions, StudyResult

FINDINGS = "findings.csv"
_FIGURE_FORMATS = ("pdf", "png")
# Each has `measure`, which gives a table, and `findings` and `draw`, which take that table and nothing else.
STUDIES = (expected_gradient, single_run, iterations, sampling_error, pcg_steps)


def run_studies(
    out: Path, progress: Callable[[str, float, float | None], None], *, seed: int, quick: bool, force: bool
) -> pd.DataFrame:
    """Run every study, write its table and figures to the folder `out`, and return the findings, one to a row."""
    folder, made_with = TheoryFolder(out, force=force), {"version": __version__, "seed": seed, "quick": quick}
    studies = {study.__name__.rpartition(".")[2]: study for study in STUDIES}
    folder.claim([FINDINGS, *(f"{name}.{ending}" for name in studies for ending in ("csv", *_FIGURE_FORMATS))])
    rows: list[tuple] = []
    for place, (name, study) in enumerate(studies.items(), start=1):
        with use_threads(1):  # the matrices are too small to share
            measured = study.measure(
                StudyOptions(seed, quick, partial(progress, f"Study {place} of {len(studies)}: {name}"))
            )
        folder.store(f"{name}.csv", _csv(measured), made_with)
        table = pd.read_csv(out / f"{name}.csv")
        with style.paper_style():
            figure = study.draw(table)
            for file_format in _FIGURE_FORMATS:
                folder.store(f"{name}.{file_format}", style.render(figure, file_format), made_with)
        rows += [(name, *finding) for finding in study.findings(table)]
    findings = pd.DataFrame(rows, columns=["study", *StudyResult._fields])
    folder.store(FINDINGS, _csv(findings), made_with)
    return findings


def _csv(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False, float_format="%.7g", lineterminator="\n").encode()

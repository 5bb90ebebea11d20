"""Windows refuses to rename, replace or delete a file that another program has open. A mock does the same here."""

import errno
from pathlib import Path
from types import SimpleNamespace

import pytest
from experiment.harness import bench, files_of

from arssn_bench import read_results
from arssn_bench.files import slug
from arssn_bench.reporting.plots import figures, style
from arssn_bench.results import layout

__all__ = ["bench"]

OUT = Path("results/c")
FIGURE = OUT / f"figures/logistic-{slug('mine.svm')}.pdf"


@pytest.fixture
def opened(monkeypatch):
    """Return the set of the paths that another program has open."""
    paths = set()

    def refusing(change):
        def unless_open(path, *others, **options):
            if paths & {path, *others}:
                raise PermissionError(errno.EACCES, "Access is denied", str(path))
            return change(path, *others, **options)

        return unless_open

    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))
    return paths


def stored_seeds():
    return sorted(set(read_results(OUT).summary["seed"]))


def test_an_open_figure_stops_no_run_and_no_other_figure(bench, opened, monkeypatch):
    # Drawing is slow, and here a figure need only change with its runs.
    monkeypatch.setattr(figures, "draw_chart", lambda chart, _: SimpleNamespace(chart=chart, notes_left_off=""))
    monkeypatch.setattr(style, "render", lambda figure, _: b"run " * len(figure.chart.curves[0].runs))
    bench.draw_for_real()
    bench.run()
    before = files_of(FIGURE.parent)
    opened.add(FIGURE)
    assert "Warning" not in bench.run().stderr  # it needs no change

    result = bench.run(seeds=[0, 1])
    assert len(bench.rows()) == 4 and f"Figure: {FIGURE}" not in result.stdout
    assert (
        result.stderr.count(f"{FIGURE} shows earlier results") == 1 and f"{FIGURE} can't be replaced" in result.stderr
    )
    assert [path for path, content in files_of(FIGURE.parent).items() if content == before[path]] == [FIGURE]
    assert f"Error: {FIGURE} can't be replaced" in bench.cli("figures", OUT, "--format", "pdf", status=1).stderr

    opened.clear()
    assert "Warning" not in bench.run(seeds=[0, 1]).stderr
    assert FIGURE.read_bytes() != before[FIGURE] and not (OUT / layout.OUTDATED).exists()


def test_an_outdated_file_is_moved_once_it_is_closed_unless_it_was_made_anew(bench, opened):
    bench.run()
    stale, made_anew = OUT / "claims.csv", OUT / "agreement.csv"
    for path in (stale, made_anew):
        path.write_text("old")
        opened.add(path)
    for _ in range(2):
        assert bench.run(seeds=[0, 1]).stderr.count(f"{stale} shows earlier results") == 1
    assert f"Error: {stale}: can't be replaced, probably because" in bench.cli("report", OUT, status=1).stderr
    opened.clear()
    made_anew.write_text("new")
    bench.run(seeds=[0, 1])
    assert (stale.exists(), made_anew.exists(), (OUT / "outdated/claims.csv").exists()) == (False, True, True)


def test_runs_are_stored_and_read_while_every_summary_and_trace_is_open(bench, opened):
    bench.run()
    summary, pending = OUT / layout.SUMMARY, OUT / layout.PENDING_SUMMARY
    opened.add(summary)
    bench.run(seeds=[0, 1])
    opened.update([pending, *OUT.glob("traces/*")])
    assert bench.run("--force", seeds=[0, 1, 2]).stderr.count(f"{pending} can't be replaced") == 1
    assert stored_seeds() == [0, 1, 2]

    opened.remove(summary)  # the pending summary, which readers prefer, now can't be deleted
    bench.run(seeds=[0, 1, 2, 3])
    assert stored_seeds() == [0, 1, 2, 3] and len(bench.rows()) == 8

    opened.remove(pending)
    assert "Warning" not in bench.run("--force", seeds=[0, 1, 2, 3]).stderr
    assert stored_seeds() == [0, 1, 2, 3] and not pending.exists()

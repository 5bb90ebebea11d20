"""The authors' curves in figures and tables, alone and above ours."""

from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from reporting.builder import Folder, race

from arssn_bench import plot, read_results
from arssn_bench.cli import main
from arssn_bench.errors import InputError
from arssn_bench.reporting.plots import style
from arssn_bench.reporting.plots.options import FigureOptions, selected
from arssn_bench.reporting.plots.palette import METHODS, looks
from arssn_bench.results import journal
from arssn_bench.results.outdated import FigureSubject, set_aside

FIXED = {"configured": {"alpha": "tuned"}}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(style, "render", lambda figure, file_format: b"")


def cli(*words):
    return CliRunner().invoke(main, list(map(str, words)))


def lines_of(axes):
    return {line.get_label(): line for line in axes.lines if not line.get_label().startswith("_")}


def looks_of(axes):
    return {name: (one.get_color(), one.get_marker(), one.get_linestyle()) for name, one in lines_of(axes).items()}


def words_of(figure):
    return " ".join(" ".join(text.get_text() for text in figure.texts).split())


def as_the_authors(folder, *names):
    """The main job's curves for a set that stands for `names`. Those that are stopped short have one seed."""
    for lam in ("1/n", "0.1/n", "0.01/n"):
        for solver, seconds in (("arssn", 10), ("rssn", 30)):
            for size in {
                int(text[:-1]) for name in names for text in journal.sample_sizes("logistic", name, lam, solver)
            }:
                folder.add(solver, np.array([0.9, 1, 1.1]) * seconds / size**0.5, size=size, lam=lam, **FIXED)
        folder.add("agd", 20, lam=lam, status="budget").add("svrg", [7, 8, 9], lam=lam)
    return folder.write()


def standing_for(*names):
    return Folder("ours", dataset="mine", stands_for=" ".join(names))


def test_their_figure_is_credited_and_ends_where_their_noise_begins():
    figure = plot("jmlr", datasets="rcv1")
    assert "on rcv1 (20,242 × 47,236): figure 5 of Ye, Luo and Zhang" in words_of(figure)
    assert "JMLR 21(142), 2020 (CC BY 4.0)" in words_of(figure)
    assert "another machine's: a laptop's i7-7700HQ, with SVRG in C++ and the rest in MATLAB" in words_of(figure)
    lines = lines_of(figure.axes[1])
    assert list(lines) == ["ARSSN, |S| = 5%", "ARSSN, |S| = 10%", "RSSN, |S| = 10%", "AGD", "SVRG"]
    assert lines["AGD"].get_xydata()[-1] == pytest.approx([4.828, 10**-11.8004], rel=1e-9, abs=0)
    assert lines["SVRG"].get_ydata().min() == 1e-13 > figure.axes[1].get_ylim()[0]


def test_plot_takes_their_logistic_figures_unless_ridge_is_asked_for():
    assert len(plot("jmlr", lambdas=["1", "1/n"]).axes) == 6
    figure = plot("jmlr", x="iteration")
    assert [axes.get_title() for axes in figure.axes] == [f"|S| = {size}%, λ = 1" for size in (1, 5, 10)]
    assert "machine" not in words_of(figure)


def test_their_figures_go_where_they_do_not_hide_the_name():
    result = cli("figures", "jmlr", "--dataset", "gisette", "--format", "svg")
    assert list(map(Path, result.stdout.split())) == [
        Path(f"results/jmlr-figures/figure{number}-gisette-jmlr.svg") for number in (1, 2)
    ]
    assert len(read_results("jmlr").summary) == 96
    assert sorted(path.name for path in journal.FOLDER.iterdir()) == ["README.md", "curves.csv"]


def test_their_table_has_what_their_figures_measure():
    header, *rows = cli("table", "jmlr", "--format", "csv").stdout.splitlines()
    assert header.count("[jmlr]") == 18
    assert next(row for row in rows if row.startswith("AGD")).startswith("AGD,> 183 [2.8e-9],")
    ridge = cli("table", "jmlr", "--format", "csv", "--by", "iterations").stdout
    assert '"ARSSN, |S| = 5%",4441' in ridge and '"ARSSN, |S| = 1%",> 7901 [5.1e-3]' in ridge
    printed = cli("table", "jmlr", "--format", "md", "--dataset", "rcv1").stdout
    assert "Ye, Luo and Zhang" in printed and "another machine" in printed and "One seed" not in printed


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("figures jmlr --x passes", "no record of passes"),
        ("figures jmlr --problem ridge --x seconds", "no record of seconds"),
        ("table jmlr --by iterations --dataset rcv1", "no record of iterations"),
        ("report jmlr", "Name only folders of runs"),
        ("replay jmlr", "no finished run of arssn-bench"),
        ("figures jmlr --beside-paper", "None of these runs can be laid beside"),
        ("figures ours --beside-paper --dataset other", "`stands_for` in its config"),
        ("figures ours --beside-paper --x passes", "against seconds only"),
        ("figures ours --beside-paper --y objective", "y: a figure beside the paper's has no such option"),
        ("figures ours --beside-paper --profile", "profile: a figure beside"),
        ("figures ours --beside-paper --combine", "can't be combined"),
        ("figures ours --beside-paper --sample-size best", "has the authors' sizes"),
        ("figures ours --beside-paper --width column", "no room for 2 panels"),
        ("figures ours jmlr --profile", "would pool the authors' curves"),
    ],
)
def test_what_can_not_be_done_is_refused_and_writes_nothing(words, message):
    standing_for("rcv1").add("agd").add("agd", lam="0.1/n").add("agd", dataset="other", stands_for="").write()
    result = cli(*words.split())
    assert result.exit_code == 2 and message in result.stderr
    assert [path.name for path in Path().iterdir()] == ["ours"] and not Path("ours/figures").exists()


@pytest.mark.parametrize("data_hash", ["aaaa1111", ""])
def test_their_runs_and_ours_on_one_data_set_never_meet(data_hash):
    ours = Folder("ours", dataset="gisette", rows=6000, paper_data=True, data_hash=data_hash)
    ours.add("agd", **{"lambda": 1 / 6000}).write()
    found = selected(read_results("ours", "jmlr"), FigureOptions(lambdas=["1/n"], datasets=["gisette"]))
    assert [(one.dataset.title, len(one.curves)) for one in found] == [("gisette [jmlr]", 5), ("gisette", 1)]
    result = cli("figures", "jmlr", "ours", "--lambda", "1/n", "--dataset", "gisette", "--format", "svg")
    assert list(map(Path, result.stdout.split())) == [
        Path(f"ours/figures/figure2-gisette{whose}.svg") for whose in ("-jmlr", "")
    ]


def test_their_panels_are_above_ours_in_the_same_looks_and_aligned_where_arssn_arrives():
    figure = plot(as_the_authors(standing_for("avazu"), "avazu"), beside_paper=True)
    assert len({axes.get_ylim() for axes in figure.axes}) == 1
    columns = zip(figure.axes[:3], figure.axes[3:], (5, 10, 10), (21.6, 76.7, 293), strict=True)
    for above, below, size, seconds in columns:
        assert above.get_position().x0 == below.get_position().x0 and above.get_position().y0 > below.get_position().y1
        assert looks_of(above) == looks_of(below) and len(looks_of(above)) == 5
        theirs, ours = (lines_of(axes)[f"ARSSN, |S| = {size}%"].get_xydata()[-1] for axes in (above, below))
        assert theirs == pytest.approx([seconds, 1e-10], rel=3e-3, abs=0)
        assert ours[0] == pytest.approx(10 / size**0.5)
        assert theirs[0] / above.get_xlim()[1] == pytest.approx(ours[0] / below.get_xlim()[1])
        assert all(
            one.get_xdata()[-1] < axes.get_xlim()[1] for axes in (above, below) for one in lines_of(axes).values()
        )
    assert "Not among our runs" not in words_of(figure) and "α scaled" not in words_of(figure)


def test_the_data_and_the_machine_are_named_even_without_title_and_notes():
    ours = standing_for("sido0").add("arssn", size=1, **FIXED).write()
    figure = plot(ours, beside_paper=True, title="", notes=False)
    assert words_of(figure) == (
        "Ye, Luo and Zhang, on sido0 (12,678 × 4,932), in seconds of another machine "
        "arssn-bench, on OTHER data: mine (10,000 × 500), in place of sido0"
    )
    assert [axes.get_xlabel() for axes in figure.axes] == ["seconds on their machine", "seconds on our machine"]


def test_an_ordinary_figure_has_each_panels_own_sizes_and_one_legend_for_them_all():
    figure = plot(as_the_authors(standing_for("avazu"), "avazu"))
    sized = [f"ARSSN, |S| = {size}%" for size in (1, 5, 10)] + [f"RSSN, |S| = {size}%" for size in (1, 10)]
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [*sized, "AGD", "SVRG"]
    first, second, _ = map(looks_of, figure.axes)
    assert first.keys() - second.keys() == {sized[0], sized[3]} and first[sized[1]] == second[sized[1]]
    assert first[sized[3]][0] == second[sized[4]][0] == METHODS["rssn"].colour
    assert "Fixed α" in words_of(figure) and "Scaled α" not in words_of(figure)


def test_the_authors_arssn_keeps_its_colour_beside_our_variant(folder):
    (instance,) = folder.add("arssn", size=5, label="ARSSN scaled α").add("arssn", size=5, **FIXED).instances()
    found = looks(instance.curves)
    assert found["ARSSN"] == METHODS["arssn"] and found["ARSSN scaled α"].colour != found["ARSSN"].colour


def test_a_set_that_stands_for_two_gets_a_figure_for_each_which_is_set_aside_when_outdated():
    ours = as_the_authors(standing_for("rcv1", "real-sim"), "rcv1", "real-sim")
    names = [f"logistic-mine-beside-paper-{name}.svg" for name in ("rcv1", "real-sim")]
    assert [
        Path(line).name for line in cli("figures", ours, "--beside-paper", "--format", "svg").stdout.split()
    ] == names
    set_aside(ours, [FigureSubject("logistic", "mine", "aaaa1111")])
    assert sorted(path.name for path in (ours / "outdated").iterdir()) == names

    with pytest.raises(InputError, match="choose rcv1 or real-sim"):
        plot(ours, beside_paper=True)
    below = plot(ours, beside_paper="real-sim", lambdas="1/n").axes[1]
    assert list(lines_of(below)) == ["ARSSN, |S| = 1%", "ARSSN, |S| = 5%", "RSSN, |S| = 1%", "AGD", "SVRG"]


def test_runs_that_are_not_the_authors_experiment_are_drawn_with_a_word_on_how_they_differ():
    ours = race(standing_for("rcv1"), lambdas=("1/n", "0.1/n"))
    ours.add("arssn", 3, size=5, label="ARSSN fixed α", **FIXED).add("lbfgs")
    ours.add("arssn", size=10, label="ARSSN uniform", configured={"sketch": "uniform"})
    figure = plot(ours.write(), beside_paper=True)
    assert [axes.get_title() for axes in figure.axes[2:]] == ["λ = 1/n, fixed and scaled α", "λ = 0.1/n, scaled α"]
    lines = lines_of(figure.axes[2])
    assert list(lines) == ["ARSSN, |S| = 5%", "RSSN, |S| = 1%", "RSSN, |S| = 5%", "AGD", "SVRG"]
    assert lines["ARSSN, |S| = 5%"].get_xdata()[-1] == 3
    assert "with α partly scaled where theirs is fixed" in words_of(figure)
    assert "Not among our runs: ARSSN, |S| = 10% at λ = 1/n and 0.1/n; RSSN, |S| = 10% at" in words_of(figure)


def test_the_users_choices_apply_to_both_rows():
    ours = standing_for("rcv1").add("agd").add("svrg").write()
    figure = plot(ours, beside_paper=True, solvers="agd", labels={"agd": "Nesterov"}, colors={"agd": "black"})
    assert [looks_of(axes) for axes in figure.axes] == [{"Nesterov": ("#000000", "^", "-")}] * 2
    assert "dotted line" not in words_of(figure)


@pytest.mark.parametrize(("start", "said"), [(0.49, "on the paper's data: rcv1"), (0.5, "which may be OTHER data")])
def test_the_papers_own_set_is_called_so_only_if_it_starts_where_theirs_does(start, said):
    ours = Folder("ours", dataset="rcv1", paper_data=True).add("agd", errors=[start, 1e-11]).write()
    words = words_of(plot(ours, beside_paper=True))
    assert said in words and ("0.5000 here and 0.4899 in their figure" in words) == (start == 0.5)


def test_ridge_has_a_column_for_each_size_that_both_ran_on_one_axis_of_iterations():
    ours = Folder("ours", dataset="gisette", paper_data=True, problem="ridge", target=1e-14)
    for size in (2, 5, 10):
        ours.add("arssn", size=size, lam="1", iterations=3000)
    figure = plot(ours.write(), beside_paper=True)
    assert [axes.get_title() for axes in figure.axes] == ["|S| = 5%, λ = 1", "|S| = 10%, λ = 1"] * 2
    assert {axes.get_xlim() for axes in figure.axes} == {(0, 1.04 * 8000)}
    assert "machine" not in words_of(figure)
    assert Path(cli("figures", "ours", "--beside-paper").stdout.split()[0]).name == "figure1-gisette-beside-paper.pdf"

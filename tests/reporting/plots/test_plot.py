"""Figures under the user's control, from Python and from the command."""

import io
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from reporting.builder import Folder, race

from arssn_bench import InputError, plot, read_results
from arssn_bench.cli import main
from arssn_bench.reporting import draw_figures
from arssn_bench.reporting.plots import palette
from arssn_bench.solvers.registry import BUILT_IN

ERRORS = [0.5, 1e-2, 1e-6, 1e-11]


@pytest.fixture(scope="module")
def raced(tmp_path_factory):
    folder = race(Folder(tmp_path_factory.mktemp("raced")))
    return race(folder, lambdas=["1/n"], dataset="rcv1").add("arssn-auto", 0.2, label="arssn-auto (ours)").write()


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def texts_of(figure):
    return " ".join(text.get_text() for text in figure.texts).replace("\n", " ")


def curve_of(axes, name):
    (line,) = [line for line in axes.lines if line.get_label() == name]
    return line


def test_solvers_and_lambdas_come_as_asked_for_and_keep_their_looks(raced):
    choice = {"solvers": ["svrg", "ARSSN"], "lambdas": ["0.01/n", 1e-4], "sample_sizes": "5%"}
    figure = plot(read_results(raced), datasets="digits", labels={"arssn": "Theirs"}, **choice)
    assert [axes.get_title() for axes in figure.axes] == ["λ = 0.01/n", "λ = 1/n"]
    assert legend_of(figure) == ["SVRG", "Theirs, |S| = 5%"]
    assert curve_of(figure.axes[1], "Theirs, |S| = 5%").get_color() == palette.METHODS["arssn"].colour
    assert not (raced / "figures").exists()


def test_the_best_size_is_the_quickest_on_each_problem(folder):
    for lam, seconds in (("1/n", (1, 2)), ("0.1/n", (4, 3))):
        folder.add("arssn", seconds[0], size=1, lam=lam).add("arssn", seconds[1], size=5, lam=lam)
    figure = plot(folder.write(), sample_sizes="best")
    assert [[line.get_label() for line in axes.lines[1:]] for axes in figure.axes] == [
        ["ARSSN, |S| = 1%"],
        ["ARSSN, |S| = 5%"],
    ]


def test_data_sets_share_a_figure_that_keeps_their_caveats(raced):
    figure = plot(raced, datasets=["digits", "rcv1"], lambdas="1/n", solvers="agd")
    assert [axes.get_title() for axes in figure.axes] == ["digits, λ = 1/n", "rcv1, λ = 1/n"]
    assert "rcv1 is a subset or another shape, not the paper's data." in texts_of(figure)


def test_panels_share_a_y_axis_that_holds_them_all(folder):
    first, second = plot(folder.add("agd", status="budget").add("agd", lam="0.1/n").write()).axes
    assert first.get_ylim() == second.get_ylim() and first.get_ylim()[0] < 9e-11
    first.set_ylim(1e-3, 1)
    assert second.get_ylim() == (1e-3, 1)


def test_limits_scales_and_words(raced):
    words = {"title": "", "xlabel": "time", "ylabel": "gap"}
    figure = plot(raced, datasets="rcv1", xscale="linear", xlim=(None, 5), ylim=(1e-6, 1), **words)
    (axes,) = figure.axes
    assert (axes.get_xscale(), axes.get_xlim(), axes.get_ylim()) == ("linear", (0, 5), (1e-6, 1))
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("time", "gap")
    assert "regression" not in texts_of(figure) and "not the paper's data" in texts_of(figure)


@pytest.mark.parametrize(("width", "inches", "columns"), [("column", 3.25, 1), ("17.78cm", 7, 3), ("361.35pt", 5, 2)])
def test_a_figure_has_the_width_asked_for_and_nothing_sticks_out(raced, width, inches, columns):
    figure = plot(raced, datasets="digits", width=width)
    assert figure.get_figwidth() == pytest.approx(inches)
    assert len({axes.get_position().x0 for axes in figure.axes}) == columns
    box = figure.get_tightbbox()
    assert box.x0 >= 0 and box.y0 >= 0 and box.x1 <= inches and box.y1 <= figure.get_figheight()


def test_a_style_applies_to_the_figure_alone_and_survives_until_it_is_saved(raced, tmp_path):
    (tmp_path / "journal.mplstyle").write_text("font.size: 10\nlines.linewidth: 3\npdf.fonttype: 3\n")
    before = matplotlib.rcParams.copy()
    figure = plot(raced, datasets="rcv1", solvers="agd", style=["grayscale", tmp_path / "journal.mplstyle"])
    line = curve_of(figure.axes[0], "AGD")
    assert (line.get_linewidth(), line.get_color(), figure.axes[0].xaxis.label.get_size()) == (3, "#000000", 10)
    figure.savefig(saved := io.BytesIO(), format="pdf")
    assert b"/FontFile2" in saved.getvalue() and b"/Type3" not in saved.getvalue()
    assert matplotlib.rcParams["lines.linewidth"] == before["lines.linewidth"]


def test_our_method_is_not_called_ours_and_a_note_says_whose_it_is(raced, caplog):
    figure = plot(raced, solvers="arssn-auto")
    assert legend_of(figure) == ["arssn-auto"]
    assert "arssn-auto is a method of arssn-bench, not of Ye and Zhang's paper." in texts_of(figure)
    bare = plot(raced, solvers="arssn-auto", labels={"arssn-auto": "Auto"}, notes=False)
    assert "Ye and Zhang" not in texts_of(bare)
    assert "Auto (arssn-auto) is a method of arssn-bench" in caplog.text


@given(st.lists(st.sampled_from([*BUILT_IN, *(f"mine{number}.py:S" for number in range(9))]), max_size=16, unique=True))
def test_no_two_methods_need_colour_to_be_told_apart(tmp_path_factory, solvers):
    folder = Folder(tmp_path_factory.mktemp("looks"))
    for solver in solvers:
        folder.add(solver, status="failed")
    looks = palette.looks(curve for instance in folder.instances() for curve in instance.curves)
    assert len({(look.marker, look.hollow) for look in looks.values()}) == len(solvers)


@given(st.lists(st.sampled_from([*BUILT_IN, "a.py:A", "b.py:B"]), min_size=2, max_size=16, unique=True))
def test_no_two_methods_have_like_colours(tmp_path_factory, solvers):
    folder = Folder(tmp_path_factory.mktemp("colours"))
    for solver in solvers:
        folder.add(solver, status="failed")
    colours = [np.array(to_rgb(look.colour)) for look in palette.looks(folder.instances()[0].curves).values()]
    assert min(np.linalg.norm(one - other) for one, other in combinations(colours, 2)) > 0.2


def test_the_users_solver_stands_out_and_any_colour_can_be_chosen(folder):
    path = folder.add("agd").add("svrg").add("arssn-auto").add("mine").write()
    (axes,) = plot(path).axes
    mine, auto = curve_of(axes, "mine"), curve_of(axes, "arssn-auto")
    assert mine.get_color() == "#000000" != auto.get_color()
    assert mine.get_linewidth() > 1.5 * auto.get_linewidth() and mine.get_zorder() > auto.get_zorder()

    svrgs = palette.METHODS["svrg"].colour.lower()
    (axes,) = plot(path, labels={"mine": "Ours"}, colors={"Ours": "red", "agd": svrgs}).axes
    ours, agd, svrg = (curve_of(axes, name).get_color().lower() for name in ("Ours", "AGD", "SVRG"))
    assert (ours, agd) == ("#ff0000", svrgs) and svrg != svrgs
    assert curve_of(plot(path, style="grayscale", colors={"agd": (0, 0, 1)}).axes[0], "AGD").get_color() == "#0000ff"


@pytest.mark.parametrize("limits", [(2, 3), (0.11, 0.12), (20, 90), (0.5, 9), (2e-7, 9e-7), (1e-14, 1e4), (3e5, 4e6)])
def test_a_log_axis_has_two_labelled_ticks(raced, limits):
    figure = plot(raced, datasets="rcv1", xscale="log", xlim=limits, ylim=limits)
    figure.canvas.draw()
    for axis in (figure.axes[0].xaxis, figure.axes[0].yaxis):
        ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
        labels = [label.get_text() for tick, label in ticks if limits[0] <= tick <= limits[1]]
        assert 2 <= len(set(labels) - {""}) == len(labels) <= 10


def test_a_test_error_axis_shows_where_the_curves_differ(folder):
    folder.add("agd", errors=ERRORS, metrics={"test_error": [0.5, 0.1, 0.03, 0.028]})
    folder.add("svrg", errors=ERRORS, metrics={"test_error": [0.5, 0.03, 0.02, 0.02]})
    bottom, top = plot(folder.write(), y="test_error").axes[0].get_ylim()
    assert 0.01 < bottom < 0.02 and 0.03 < top < 0.1


def test_missing_glyphs_give_one_warning(raced, tmp_path, caplog):
    draw_figures(raced, out=tmp_path, datasets="rcv1", labels={"agd": "梯度"})
    (record,) = caplog.records
    assert "lacks the glyphs 梯 度," in record.getMessage()


def test_passes_that_miss_work_are_neither_drawn_nor_ranked(folder):
    for lam in ("1/n", "0.1/n"):
        folder.add("agd", lam=lam).add("svrg", lam=lam).add("mine", lam=lam, iterations=9, passes_counted=False)
    path = folder.write()
    assert legend_of(plot(path, x="passes")) == ["AGD", "SVRG"]
    assert "Not drawn, having no record of passes" in texts_of(plot(path, x="passes"))
    assert legend_of(plot(path)) == legend_of(plot(path, profile=True)) == ["AGD", "SVRG", "mine"]
    profile = plot(path, x="passes", profile=True)
    assert legend_of(profile) == ["AGD", "SVRG"] and "only a lower bound: mine." in texts_of(profile)


def test_any_column_is_drawn_as_the_median_over_seeds(folder):
    for seed, values in enumerate(([0.5, 0.1, 0.0, 0.02], [0.5, 0.3, 0.04, 0.04])):
        folder.add("agd", 3, errors=ERRORS, iterations=3, seed=seed, metrics={"new_metric": values})
    figure = plot(folder.add("svrg").write(), y="new_metric")
    (axes,) = figure.axes
    assert curve_of(axes, "AGD").get_xydata() == pytest.approx(np.array([[0, 0.5], [1, 0.2], [2, 0.02], [3, 0.03]]))
    assert (axes.get_yscale(), axes.get_ylabel(), len(axes.lines)) == ("linear", "new metric", 1)
    assert "Not drawn, having no record of new metric: SVRG." in texts_of(figure)


@pytest.mark.parametrize(
    ("values", "scale"),
    [([1, 1e-2, 1e-4, 1e-6], "log"), ([0.69, 0.4, 0.3, 0.3], "linear"), ([1, -2, -3, -3], "linear")],
)
@pytest.mark.filterwarnings("error")
def test_the_scale_suits_the_values_whatever_diverged(folder, values, scale):
    folder.add("agd", errors=ERRORS, metrics={"m": values})
    folder.add(
        "svrg", [1, 2], errors=[0.5, 9, 1e9, np.inf], status="diverged", metrics={"m": [values[0], 9, 1e9, np.nan]}
    )
    (axes,) = plot(folder.write(), y="m").axes
    bottom, top = axes.get_ylim()
    assert axes.get_yscale() == scale and bottom < min(values) and max(values) < top < 100 * max(values)
    assert [line.get_ydata()[0] for line in axes.lines if line.get_marker() == "x"] == [top, top]


def test_nothing_is_made_up_where_a_column_has_gaps(folder):
    folder.add("agd", 3, errors=ERRORS, iterations=3, metrics={"m": ["", 0.3, 0.2, ""]})
    assert curve_of(plot(folder.write(), y="m").axes[0], "AGD").get_xdata().tolist() == [1, 2]


def test_a_profile_ranks_its_legend_and_draws_each_share(raced):
    figure = plot(raced, profile=True, datasets="digits")
    assert legend_of(figure) == ["ARSSN", "RSSN", "SVRG", "AGD (solved none)"]
    factors, shares = curve_of(figure.axes[0], "RSSN").get_xydata().T
    assert set(shares[factors < 3.99]) == {0} and set(shares[factors > 4.01]) == {1}


def test_a_crowded_race_says_who_has_a_size_and_who_solved_nothing(folder):
    for lam in ("1/n", "0.1/n"):
        for solver in ("arssn", "ssn-cg", "newsamp", "hessian-averaging", "svrn", "rssn"):
            folder.add(solver, size=5, lam=lam, label=solver).add(solver, size=25, lam=lam, label=solver)
        folder.add("agd", 9, lam=lam, status="budget")
    figure = plot(path := folder.write())
    assert {"svrn †", "AGD", "† at |S| = 5%", "† at |S| = 25%"} < set(legend_of(figure))
    small, large = (curve_of(figure.axes[0], f"svrn, |S| = {size}") for size in ("5%", "25%"))
    assert (small.get_color(), small.get_marker()) == (large.get_color(), large.get_marker())
    assert [line.get_linestyle() for line in (small, large, *figure.legends[0].get_lines()[-2:])] == ["-", "--"] * 2
    assert figure.get_figwidth() > plot(path, sample_sizes="5%").get_figwidth()
    assert [name for name in legend_of(plot(path, profile=True)) if "(" in name] == ["AGD (solved none)"]


def test_a_sweep_is_shown_when_asked_for(folder):
    path = folder.add("agd").add("arssn", size=1, swept={"gamma": 2}).write()
    assert legend_of(plot(path)) == ["AGD"]
    assert legend_of(plot(path, sweep="gamma")) == ["ARSSN (gamma=2)", "AGD"]


def test_two_functions_never_share_a_figure(folder):
    path = folder.add("agd").add("svrg", intercept=True).write()
    with pytest.raises(InputError, match=r"Choose logistic or logistic\+intercept"):
        plot(path)
    assert legend_of(plot(path, problems="logistic+intercept")) == ["SVRG"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": "test_error"}, "No trace has the column 'test_error'.* has `test:`"),
        ({"y": "gradnorm"}, "Did you mean 'grad_norm'"),
        ({"solvers": "svgr"}, "No run has the solver 'svgr'. Did you mean 'svrg'"),
        ({"labels": {"nobody": "x"}}, "No run has the solver 'nobody'"),
        ({"colors": {"nobody": "red"}}, "No run has the solver 'nobody'"),
        ({"colors": {"agd": "reddish"}}, "colors: 'reddish' is no colour"),
        ({"lambdas": "5/n"}, "No run has the λ '5/n'"),
        ({"datasets": "rcv1", "solvers": "arssn-auto"}, "No run has all that was asked for"),
        ({"solver": "agd"}, "no option 'solver'. Did you mean 'solvers'"),
        ({"width": "wide"}, "width: 'wide' is no length"),
        ({"width": 85}, "width: 85 inches is not between"),
        ({"width": 2, "columns": 4, "datasets": "digits"}, "no room for 3 across"),
        ({"ylim": (0, 1)}, "ylim: the limits of a log scale must be above 0"),
        ({"xlim": (2, 1)}, "xlim: the lower limit, 2, must be below"),
        ({"xlim": (1e9, None)}, "xlim: nothing lies between"),
        ({"style": "gplot"}, "Did you mean 'ggplot'"),
        ({"style": {"lines.linewidth": "thick"}}, "style: .*thick"),
        ({"profile": True, "solvers": "agd"}, "A profile needs two solvers"),
        ({"profile": True, "y": "objective"}, "y: a performance profile has no such option"),
        ({"sweep": "gamma"}, "sweep no parameter"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_its_cause(raced, options, message):
    with pytest.raises(InputError, match=message):
        plot(raced, **options)


@pytest.mark.parametrize(
    ("flags", "files", "shown"),
    [
        ("--y objective --dataset rcv1 --xlim 0.1 auto", ["figure5-rcv1-y-objective"], "F(x)"),
        ("--combine --lambda 1/n --label agd=a=b --color a=b=red --x passes", ["logistic-combined-by-passes"], "a=b"),
        ("--profile --width column --solver agd --solver svrg", ["profile-logistic"], "problems solved"),
    ],
)
def test_the_command_takes_the_same_options(raced, tmp_path, flags, files, shown):
    result = CliRunner().invoke(
        main, ["figures", str(raced), "--out", str(tmp_path), "--format", "svg", *flags.split()]
    )
    assert result.stdout.split() == [str(tmp_path / f"{name}.svg") for name in files], result.stderr
    assert f"<!-- {shown} -->" in (tmp_path / f"{files[0]}.svg").read_text(encoding="utf-8")

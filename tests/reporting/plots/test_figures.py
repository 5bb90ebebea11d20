import html
import re

import matplotlib
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from reporting.builder import Folder, race

from arssn_bench import read_results
from arssn_bench.cli import main
from arssn_bench.errors import InputError
from arssn_bench.reporting import draw_figures
from arssn_bench.reporting.claims.paper import DATASETS
from arssn_bench.reporting.plots import palette, style
from arssn_bench.reporting.plots.ablations import ablation_figures
from arssn_bench.reporting.plots.charts import charts
from arssn_bench.reporting.plots.convergence import draw_chart
from arssn_bench.reporting.plots.options import FigureOptions, selected


@pytest.fixture(autouse=True)
def paper_style():
    with style.paper_style():
        yield


def only_chart(folder):
    (chart,) = charts(folder.instances())
    return chart


def lines_of(axes):
    return {line.get_label(): line for line in axes.lines if not line.get_label().startswith("_")}


def marks_of(axes, marker):
    return [tuple(line.get_xydata()[0]) for line in axes.lines if line.get_marker() == marker]


def test_the_papers_figures_have_its_numbers(gisette):
    for name in (*DATASETS, "digits", "rcv1-standin"):
        gisette.add("agd", dataset=name, paper_data=name in DATASETS)
    gisette.add("agd", problem="ridge").add("agd", problem="ridge", dataset="svhn")
    assert [chart.name for chart in charts(gisette.instances())] == [
        "figure1-gisette",
        *(f"figure{number}-{name}" for number, name in enumerate(DATASETS, start=2)),
        "logistic-digits",
        "logistic-rcv1-standin",
        "ridge-svhn",
    ]


@pytest.mark.parametrize(
    ("cells", "ending"),
    [
        ({"dataset": "rcv1", "paper_data": True}, "on rcv1 (10,000 × 500)"),
        ({"dataset": "rcv1"}, "a subset or another shape, not the paper's data"),
        ({"dataset": "rcv1-standin", "data_kind": ""}, "generated data, not the paper's"),
    ],
)
def test_the_title_says_what_the_data_is(folder, cells, ending):
    assert only_chart(folder.add("agd", **cells)).title.endswith(ending)


def test_two_versions_of_a_data_set_get_a_file_each(gisette):
    gisette.add("agd").add("agd", data_hash="cccc3333", paper_data=False)
    assert [chart.name for chart in charts(gisette.instances())] == ["figure2-gisette", "figure2-gisette-cccc3333"]


def test_logistic_has_a_panel_for_each_lambda_a_colour_a_method_and_a_style_a_size(folder):
    figure = draw_chart(only_chart(race(folder)), FigureOptions())
    assert [axes.get_title() for axes in figure.axes] == ["λ = 1/n", "λ = 0.1/n", "λ = 0.01/n"]
    lines = lines_of(figure.axes[0])
    assert (
        lines["ARSSN, |S| = 1%"].get_color() == lines["ARSSN, |S| = 5%"].get_color() == palette.METHODS["arssn"].colour
    )
    assert [lines[f"{name}, |S| = {size}"].get_linestyle() for name in ("ARSSN", "RSSN") for size in ("1%", "5%")] == [
        "--",
        "-",
    ] * 2
    assert lines["ARSSN, |S| = 1%"].get_xydata()[-1] == pytest.approx([1, 9e-11], rel=1e-9, abs=0)


def test_ridge_has_a_panel_for_each_size_and_a_row_for_each_lambda(folder):
    chart = only_chart(race(folder, lambdas=("1", "0.1"), problem="ridge"))
    assert chart.default_axis == "iteration"
    assert [[panel.title for panel in row] for row in chart.rows()] == [
        [f"|S| = {size}, λ = {lam}" for size in ("1%", "5%")] for lam in ("1", "0.1")
    ]
    assert [curve.name for curve in chart.rows()[0][1].instance.curves] == [
        "ARSSN, |S| = 5%",
        "RSSN, |S| = 5%",
        "AGD",
        "SVRG",
    ]


def test_every_solver_and_variant_looks_different_and_the_legend_is_clear_of_the_panels(folder):
    for number, solver in enumerate([*palette.METHODS, "mine", "_yours"]):
        folder.add(solver, 1 + number)
    folder.add("arssn", label="ARSSN uniform", configured={"sketch": "uniform"})
    figure = draw_chart(only_chart(folder), FigureOptions())
    (legend,) = figure.legends
    assert len({(line.get_markerfacecolor(), line.get_marker(), line.get_color()) for line in legend.get_lines()}) == 25
    assert lines_of(figure.axes[0])["ARSSN"].get_color() == palette.METHODS["arssn"].colour
    box = legend.get_window_extent()
    assert not box.overlaps(figure.axes[0].get_tightbbox())
    assert figure.bbox.contains(box.x0, box.y0) and figure.bbox.contains(box.x1, box.y1)


@pytest.mark.parametrize(("slowest", "scale"), [(5, "linear"), (100, "log")])
def test_curves_far_apart_in_time_get_a_log_axis(folder, slowest, scale):
    (axes,) = draw_chart(only_chart(folder.add("arssn", size=1).add("agd", slowest)), FigureOptions()).axes
    assert axes.get_xscale() == scale
    assert axes.get_xlim()[0] < 0.5 and axes.get_xlim()[1] > slowest


def test_nothing_is_drawn_below_the_floor(folder):
    folder.add("agd", [1, 2], errors=[1, 1e-6, 1e-15, -1e-17], floor=1e-12, target=1e-14)
    (axes,) = draw_chart(only_chart(folder), FigureOptions()).axes
    assert min(min(line.get_ydata()) for line in axes.lines) >= 1e-12
    assert axes.collections[0].get_paths()[0].vertices[:, 1].min() >= 1e-12


def test_divergence_is_marked_and_failure_is_noted(folder):
    folder.add("arssn", 0.5, size=1, status="diverged").add("agd").add("svrg", [1, 1], status=["failed", "converged"])
    figure = draw_chart(only_chart(folder), FigureOptions())
    (axes,) = figure.axes
    assert marks_of(axes, "x") == [(0.5, axes.get_ylim()[1])]
    assert axes.get_ylim()[1] < 100
    notes = " ".join(text.get_text() for text in figure.texts).replace("\n", " ")
    assert "Diverged (×): ARSSN, |S| = 1% at λ = 1/n." in notes
    assert "Failed, and not drawn: SVRG at λ = 1/n (1 of 2 seeds)." in notes


@pytest.mark.parametrize(
    ("cells", "measure", "remark"),
    [
        ({"host": "node2"}, "seconds", "2 different machines"),
        ({"threads": 8}, "seconds", "thread counts (2, 8)"),
        ({"contended": True}, "seconds", "1 of 2 runs were timed under contention"),
        ({"host": "", "cpu": ""}, "seconds", "machine of 1 of 2 runs is not recorded"),
        ({"origin": "outside"}, "passes", "no record of passes over the data: mine"),
        ({"origin": "outside"}, "iteration", "own count for mine"),
    ],
)
def test_a_plot_says_why_it_may_be_unfair(folder, cells, measure, remark):
    chart = only_chart(folder.add("agd").add("mine", **cells))
    assert [axis for axis in ("seconds", "iteration", "passes") if remark in " ".join(chart.notes(axis))] == [measure]


@pytest.mark.parametrize(
    ("f_star", "notes"), [(0.25 + 1e-15, []), (0.26, ["At λ = 1/n the runs disagree on F* by 0.01."])]
)
def test_a_plot_says_when_runs_disagree_on_the_optimum(folder, f_star, notes):
    assert only_chart(folder.add("agd").add("mine", f_star=f_star)).notes("seconds") == notes


@pytest.mark.parametrize(
    ("agd", "svrg", "differ"),
    [
        ({"seconds": 10.2, "budget_seconds": 10}, {"seconds": 10.1, "budget_seconds": 10}, False),
        ({"seconds": 10.2, "budget_seconds": 10}, {"seconds": 2, "status": "converged"}, False),
        ({"seconds": 10.2, "budget_seconds": 10}, {"seconds": 20, "status": "converged"}, False),
        ({"seconds": 10.2, "budget_seconds": 10}, {"seconds": 30}, True),
        ({"seconds": 1, "budget_passes": 200}, {"seconds": 9, "budget_passes": 200}, False),
        ({"seconds": 1, "budget_passes": 100}, {"seconds": 1, "budget_passes": 200}, True),
        ({"seconds": 1, "budget_iterations": 100}, {"seconds": 9, "budget_iterations": 100}, False),
    ],
)
def test_budgets_differ_only_if_a_run_was_stopped_sooner_than_another(folder, agd, svrg, differ):
    for solver, cells in (("agd", agd), ("svrg", svrg)):
        unclocked = {"budget_seconds": ""} if "budget_passes" in cells else {}
        folder.add(solver, **{"status": "budget"} | unclocked | cells)
    folder.add("agd", 50, lam="0.1/n", status="budget", budget_seconds=50)
    (note,) = only_chart(folder).notes("seconds")
    assert (note.startswith("Budgets differ"), "its panel's limit on" in note) == (differ, not differ)


def test_a_curve_keeps_its_look_whatever_else_is_drawn(tmp_path):
    def looks(folder):
        lines = [
            item for axes in draw_chart(only_chart(folder), FigureOptions()).axes for item in lines_of(axes).items()
        ]
        return {name: (line.get_color(), line.get_marker(), line._unscaled_dash_pattern) for name, line in lines}

    main = looks(race(Folder(tmp_path / "main"), lambdas=["1/n"]))
    for number, cells in enumerate([{"sizes": (0.5, 1, 5)}, {"sizes": (1, 5, 10), "problem": "ridge"}]):
        assert main.items() <= looks(race(Folder(tmp_path / str(number)), lambdas=["1"], **cells)).items()


def test_files_are_reproducible_with_truetype_fonts_whatever_the_users_settings(folder):
    path = folder.add("agd", [1, 2]).write()
    first = {file.name: file.read_bytes() for file in draw_figures([path], formats=("pdf", "png", "svg"))}
    with matplotlib.rc_context({"lines.linewidth": 9, "text.usetex": True}):
        assert {file.name: file.read_bytes() for file in draw_figures(path, formats=("pdf", "png", "svg"))} == first
    assert b"/FontFile2" in first["logistic-digits.pdf"] and b"/Type3" not in first["logistic-digits.pdf"]
    assert b"CreationDate" not in first["logistic-digits.pdf"]
    assert sorted(file.name for file in (path / "figures").iterdir()) == sorted(first)


def test_datasets_limits_what_is_drawn(folder):
    path = folder.add("agd").add("agd", dataset="a9a").write()
    assert draw_figures([path], datasets=["a9a"], formats=["svg"]) == [path / "figures/logistic-a9a.svg"]


@pytest.mark.parametrize("options", [{"x": "second"}, {"formats": ["pgn"]}])
def test_unknown_options_get_a_suggestion(folder, options):
    with pytest.raises(InputError, match="Did you mean"):
        draw_figures([folder.add("agd").write()], **options)


def test_the_command_draws_into_the_first_folder(tmp_path):
    first, second = (Folder(tmp_path / solver).add(solver).write() for solver in ("agd", "svrg"))
    result = CliRunner().invoke(main, ["figures", str(first), str(second), "--x", "passes", "--format", "svg"])
    path = first / "figures/logistic-digits-by-passes.svg"
    assert (result.exit_code, result.stdout) == (0, f"{path}\n")
    assert "SVRG" in path.read_text(encoding="utf-8")


def test_users_text_is_drawn_as_text_and_stays_in_the_folder(folder):
    name = r"../a/b $x_1$ <i> $\oops$"
    folder.add("mine", dataset=name, label="_$a$", lambda_text="$1$", size=1, swept={"$k$": "$v$"})
    files = draw_figures([folder.write()], formats=["svg"])
    assert len(files) == 2
    for file in files:
        assert file.parent == folder.path / "figures"
        drawn = html.unescape(file.read_text(encoding="utf-8")).replace("\\$", "$")
        assert "$x_1$ <i>" in drawn and "_$a$" in drawn and "Oblique" not in drawn


@given(st.text(alphabet="$\\_{}^a \n\0", max_size=12))
def test_no_text_is_taken_for_mathematics(text):
    shown, is_math = matplotlib.text.Text()._preprocess_math(style.plain(text))
    assert (shown, is_math) == (re.sub("[\n\0]", " ", text), False)


@pytest.mark.parametrize(
    ("wanted", "found"), [(["10.0 %"], [0.02]), ([0.002], [0.002]), (["20/n", "10%"], [0.002, 0.02]), ([0], [0])]
)
def test_one_l1_strength_can_be_chosen(folder, wanted, found):
    folder.add("agd").add("agd", l1=0.02, l1_text="10%").add("agd", l1=0.002, l1_text="1%")
    assert [one.l1 for one in selected(read_results(folder.write()), FigureOptions(l1=wanted))] == found


def test_an_l1_strength_that_no_run_has_is_refused(folder):
    path = folder.add("agd", l1=0.02, l1_text="10%").write()
    result = CliRunner().invoke(main, ["figures", str(path), "--l1", "5%"])
    assert result.exit_code == 2 and "No run has the ρ '5%'" in result.stderr and "10%" in result.stderr


def test_a_sweep_gets_its_own_figures(folder):
    folder.add("agd").add("arssn", size=1, swept={"gamma": 1, "momentum": 0.5})
    main_chart, sweep = charts(folder.instances())
    assert [curve.solver for curve in main_chart.curves] == ["agd"]
    assert [curve.solver for curve in sweep.curves] == ["arssn", "agd"]
    assert [name.removeprefix("logistic-digits-sweep-gamma-momentum") for name, _ in ablation_figures(sweep)] == [
        "-heatmap",
        "-sensitivity-gamma",
        "-sensitivity-momentum",
    ]


def test_sensitivity_shows_costs_bounds_and_divergence(folder):
    for gamma, seconds, status in (
        (100, 30, "budget"),
        (1, 2, "converged"),
        (0.1, 1, "diverged"),
        (10, 5, "converged"),
    ):
        folder.add("arssn", seconds, size=1, swept={"gamma": gamma}, status=status)
    ((_, figure),) = ablation_figures(only_chart(folder))
    axes = figure.axes[1]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["0.1", "1", "10", "100"]
    np.testing.assert_array_equal(axes.lines[-1].get_ydata(), [np.nan, 2, 5, np.nan])
    assert marks_of(axes, r"$\uparrow$") == [(2, 30)]
    assert marks_of(axes, "x") == [(-1, axes.get_ylim()[1])]


def test_sensitivity_by_passes(folder):
    for gamma, iterations in ((1, 30), (10, 70)):
        folder.add("arssn", size=1, swept={"gamma": gamma}, iterations=iterations)
    ((name, figure),) = ablation_figures(only_chart(folder), x="passes")
    assert name.endswith("-sensitivity-by-passes") and "passes" in figure.axes[0].get_title()
    assert list(figure.axes[0].lines[-1].get_ydata()) == [60, 140]


def notes_on(figure):
    return " ".join(" ".join(text.get_text() for text in figure.texts).split())


def test_a_sweep_by_passes_never_draws_work_that_was_not_counted(folder):
    for momentum in (0.5, 0.9):
        folder.add("arssn", size=1, swept={"momentum": momentum}, passes_declared=True)
        folder.add("mine", size=1, swept={"momentum": momentum}, iterations=1, passes_counted=False)
    heatmap, sensitivity = (figure for _, figure in ablation_figures(only_chart(folder), x="passes"))
    assert [[text.get_text() for text in axes.texts] for axes in heatmap.axes[::2]] == [
        ["200"] * 2,
        ["not counted"] * 2,
    ]
    by_passes, by_seconds = ([list(line.get_ydata()) for line in axes.lines] for axes in sensitivity.axes)
    assert (by_passes, by_seconds) == ([[200, 200]], [[1, 1], [1, 1]])
    for notes in map(notes_on, (heatmap, sensitivity)):
        assert "no full count of them: mine." in notes and "may flatter ARSSN." in notes
        assert "The passes of ARSSN were declared" in notes


def test_bars_and_bands_are_intervals_from_six_seeds_and_say_so(folder):
    folder.add("arssn", range(1, 10), size=1, swept={"gamma": 1})
    folder.add("arssn", range(1, 7), size=1, swept={"gamma": 10}, status=["converged"] * 5 + ["budget"])
    _, chart = charts(folder.add("agd", [1, 2]).instances())
    ((_, figure),) = ablation_figures(chart)
    bars = [list(line.get_ydata()) for line in figure.axes[1].lines if line.get_marker() == "_"]
    assert bars == [[2, 8], [1, figure.axes[1].get_ylim()[1]]]
    assert "6 to 9 seeds, and bars are 95% confidence intervals for the median." in notes_on(figure)
    notes = notes_on(draw_chart(chart, FigureOptions()))
    assert "bands are pointwise 95% confidence intervals for the median, or ranges where a curve has fewer" in notes


def test_words_in_a_sweep_are_not_joined_by_a_line(folder):
    for solver in ("arssn", "rssn"):
        for seconds, sketch in enumerate(("row-norm", "uniform"), start=1):
            folder.add(solver, seconds, size=1, swept={"sketch": sketch})
    ((_, figure),) = ablation_figures(only_chart(folder))
    assert [text.get_text() for text in figure.legends[0].texts] == ["ARSSN, |S| = 1%", "RSSN, |S| = 1%"]
    assert [list(line.get_ydata()) for line in figure.axes[1].lines] == [[1], [2], [1], [2]]


def test_the_heat_map_puts_each_cost_in_its_cell(folder):
    cells = {(1, 0.5): "budget", (1, 0.9): "converged", (5, 0.5): "converged", (5, 0.9): "diverged"}
    for (size, momentum), status in cells.items():
        folder.add("arssn", size=size, iterations=int(1000 * momentum), swept={"momentum": momentum}, status=status)
    axes = next(ablation_figures(only_chart(folder)))[1].axes[0]
    texts = {text.get_position(): text.get_text() for text in axes.texts}
    assert texts == {(0, 0): "> 500", (0, 1): "900", (1, 0): "500", (1, 1): "diverged"}
    assert [patch.get_xy() for patch in axes.patches if not patch.get_fill()] == [(-0.5, 0.5), (0.5, -0.5)]


def test_both_readings_of_alpha_get_a_row_each_and_share_their_looks(tmp_path):
    folder = Folder(tmp_path).add("agd").add("arssn", size=1, label="ARSSN scaled α")
    folder.add("arssn", 2, size=1, label="ARSSN fixed α", configured={"alpha": "tuned"})
    (chart,) = charts(folder.instances())
    figure = draw_chart(chart, FigureOptions())
    assert [axes.get_title() for axes in figure.axes] == ["λ = 1/n, fixed α", "λ = 1/n, scaled α"]
    fixed, scaled = ({line.get_label(): line for line in axes.lines}["ARSSN, |S| = 1%"] for axes in figure.axes)
    assert (fixed.get_xdata()[-1], scaled.get_xdata()[-1]) == (2, 1)
    assert fixed.get_color() == scaled.get_color()


@pytest.mark.parametrize(
    ("cells", "note"),
    [({}, "Scaled α (ARSSN)"), ({"configured": {"alpha": 1}}, "Fixed α (ARSSN)"), ({"problem": "ridge"}, "Fixed α")],
)
def test_a_figure_says_which_alpha_it_shows(tmp_path, cells, note):
    (chart,) = charts(Folder(tmp_path).add("arssn", size=1, **cells).instances())
    assert chart.notes("seconds")[0].startswith(note)

import csv
import html
import json
import math
import re

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from reporting.builder import FIXED, Folder, race

from arssn_bench.cli import main
from arssn_bench.reporting import closing_tally, draw_figures, write_report
from arssn_bench.reporting.analysis.ranking import profiles
from arssn_bench.reporting.pages import escaping, tables
from arssn_bench.reporting.plots.charts import charts
from arssn_bench.reporting.plots.profile import profile_title
from arssn_bench.results.row import REQUIRED_COLUMNS

MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def report_of(*folders):
    return {path.name: path.read_text(encoding="utf-8") for path in write_report(folders)}


def test_the_report_is_complete_reproducible_and_free_of_local_paths(svhn, tmp_path):
    race(svhn, tuned={"gamma": 0.375}).add("arssn-auto", status="failed", message=f"{tmp_path}/mine.py broke")
    manifest = {"config": {"datasets": [{"path": str(tmp_path)}]}, "machines": {"node1": {"blas": ["SomeBLAS 1.2"]}}}
    report = report_of(svhn.write(manifest=manifest))

    assert list(report) == ["report.html", "report.md", "claims.csv", "table.tex", "agreement.csv"]
    assert report_of(svhn.path) == report
    assert not any(tmp_path.name in text for text in report.values())
    assert re.findall("^## (.*)", report["report.md"], re.MULTILINE) == [
        "Agreement with the authors",
        "The paper's claims",
        "Who won",
        "Methods and symbols",
        "Figures and times",
        "Files",
        "Machines and data",
        "Departures from the paper",
    ]
    for fact in ("gamma=0.375", "SomeBLAS 1.2", "3.27–4.89", "first 2,085,163 rows"):
        assert fact in report["report.html"]
    assert "SomeBLAS 1.2" in report["report.md"] and "first 2,085,163 rows" in report["report.md"]
    assert "3.27–4.89" in report["claims.csv"]
    # The builder's runs start at 0.5.
    warning = "F(0) − F* is 0.5000 here and 0.07266 in their figure"
    assert warning in report["report.html"].partition("</header>")[0]
    assert warning in report["report.md"].partition("## ")[0].replace("\\", "")
    links = re.findall(r"\(report.html#(.*?)\)", report["report.md"]) + re.findall(
        'href="#([^$]*?)"', report["report.html"]
    )
    addresses = re.findall(' id="(.*?)"', report["report.html"])
    assert "claim-5-svhn" in links and set(links) <= set(addresses) and len(set(addresses)) == len(addresses)
    rows = list(csv.DictReader(report["claims.csv"].splitlines()))
    assert [row["claim"] for row in rows if row["dataset"]] == list("123456789")
    assert [list(row.values())[:4] for row in rows if row["claim"] == "5"] == [["5", "svhn", "true", "holds"]]


def test_a_users_race_leaves_out_the_papers_claims_and_misprints(folder):
    path = race(folder, lambdas=["1/n"]).write()
    text = report_of(path)["report.md"]
    assert "The data is not the paper's" in text and "| digits for gisette, our scaled α | 1/n |" in text
    assert "may not be the authors' data" not in text
    assert closing_tally(path).splitlines()[1] == "Of our 2 ratios, 2 agree with the authors' and 0 disagree."
    assert all("That is our own variant" in page for page in (text, closing_tally(path)))
    report = report_of(folder.add("mine").write())
    for page in (report["report.md"], re.search("(?s)<body>.*</main>", report["report.html"])[0]):
        assert "ARSSN was fastest" in page and not re.search("claim|verdict|misprint|departure", page, re.IGNORECASE)
        assert "ARSSN ran with α scaled to the Hessian, which is our variant" in page
    assert closing_tally(path) == ""


def main_and_referee(tmp_path, copies=True):
    """The referee's SVRG went on for longer."""
    cells = {"dataset": "svhn", "paper_data": True, "lam": "0.01/n"}
    main, referee = Folder(tmp_path / "main"), Folder(tmp_path / "referee")
    for solver, size, seconds in (("arssn", 1, 2), ("arssn", 5, 2), ("rssn", 1, 8)):
        for folder in (main, referee)[: 1 + copies]:
            folder.add(solver, seconds, size=size, run_id=f"{solver}{size}", **cells, **FIXED)
    for folder, edge in ((main, 11), (referee, 20))[: 1 + copies]:
        folder.add("agd", 6, run_id="agd", **cells)
        folder.add("svrg", edge, run_id="svrg", status="budget", budget_seconds=edge, **cells)
    referee.add("arssn", 0.5, size=1, label="ARSSN scaled α", **cells).add("agd-restart", 1.5, **cells)
    referee.add("rssn", size=1, label="RSSN row norms", configured={"alpha": "tuned", "sketch": "row-norm"}, **cells)
    return main.write(), referee.write()


@pytest.mark.parametrize(("order", "copies"), [(1, True), (-1, True), (1, False)])
def test_a_referees_folder_stands_beside_the_main_one_and_changes_nothing_in_it(tmp_path, order, copies):
    def charts_of(report):
        return re.findall('<script type="application/json">(.*?)</script>', report["report.html"])

    def verdicts(report, alpha):
        return {row["claim"]: row for row in csv.DictReader(report["claims.csv"].splitlines()) if row["alpha"] == alpha}

    folders = main_and_referee(tmp_path, copies)
    main, both = report_of(folders[0]), report_of(*folders[::order])
    assert charts_of(both)[:-1] == charts_of(main) and both["agreement.csv"] == main["agreement.csv"]
    page = both["report.html"]
    for address, chart in (("svhn/1", "figure4-svhn"), ("svhn~scaled-strong/1", "figure4-svhn-refereed")):
        assert json.loads(re.search(f"""id="claim-6-{address}" data-place='(.*?)'""", page)[1])["chart"] == chart
    assert "From 8 runs" in both["report.md"]
    for claim, row in verdicts(main, "fixed").items():
        assert list(verdicts(both, "fixed")[claim].values())[:6] == list(row.values())[:6]
    found = [verdicts(both, alpha)["6"] for alpha in ("fixed", "scaled")]
    assert [(row["verdict"], row["against_stronger"]) for row in found] == [("holds", "fails"), ("holds", "holds")]


@pytest.mark.parametrize(
    "fill",
    [
        lambda folder: folder.write(),
        lambda folder: folder.add("arssn", size=1, status="failed", swept={"momentum": 0.5}).write(),
        lambda folder: folder.add("arssn", 0, size=1, errors=[0.0], swept={"momentum": 0.5}, run_id="").write(),
        lambda folder: folder.add("arssn", size=1, errors=[math.nan], status="diverged", run_id="").write(),
        lambda folder: folder.add("arssn", size=1).add("rssn", size=1, status="budget").write(columns=REQUIRED_COLUMNS),
    ],
    ids=["no runs", "all failed", "solved at the start", "diverged at the start", "required columns only"],
)
@pytest.mark.filterwarnings("error")
def test_bare_folders_still_get_figures_and_all_nine_claims(folder, fill):
    path = fill(folder)
    assert bool(draw_figures([path], formats=["svg"])) == bool(folder.rows)
    rows = csv.DictReader(report_of(path)["claims.csv"].splitlines())
    assert [row["claim"] for row in rows if row["verdict"] == "not tested" and not row["dataset"]] == list("123456789")


def test_markdown_links_the_figures_that_exist(tmp_path):
    first, second = (
        Folder(tmp_path / name, dataset=name).add("agd").add("agd", problem="ridge").write() for name in "ab"
    )
    for path in (first / "figures/logistic-a.png", second / "figures/logistic-b.png"):
        path.parent.mkdir()
        path.touch()
    text = report_of(first, second)["report.md"]
    assert re.findall(r"!\[.*\]\((.*)\)", text) == ["figures/logistic-a.png", "../b/figures/logistic-b.png"]
    assert "Not drawn yet: ridge-a" in text


def test_the_time_table(folder):
    folder.add("arssn", [1, 2, 4], size=1).add(
        "rssn", [4.5, 5, 30], size=1, status=["converged", "converged", "budget"]
    )
    folder.add("agd", 30, status="budget").add("svrg", status="diverged").add("mine", status="failed")
    folder.add("arssn", 9, size=1, lam="0.1/n").add("agd", 5, lam="0.1/n", status="budget")
    table = tables.time_tables(*charts(folder.instances()))[0]
    assert table.rows == [
        ["ARSSN", "1%", "2 (1–4)", "100", "9", "100"],
        ["RSSN", "1%", "5 (2 of 3)", "100", "not run", ""],
        ["AGD", "", "> 30", "> 100", "> 5", "> 100"],
        ["SVRG", "", "diverged", "", "not run", ""],
        ["mine", "", "failed", "", "not run", ""],
    ]
    # At 0.1/n AGD might yet have been the faster.
    assert [cell for row in table.rows for cell in row if isinstance(cell, tables.Best)] == ["2 (1–4)"]


def test_profiles_compare_only_solvers_that_ran_on_the_same_problems(folder):
    folder.add("agd", 1).add("svrg", 4).add("agd", 30, lam="0.1/n", status="budget").add("svrg", 2, lam="0.1/n")
    folder.add("agd", lam="0.01/n", status="diverged").add("svrg", lam="0.01/n", status="budget")
    for lam in ("1/n", "0.1/n", "0.01/n"):
        folder.add("mine", lam=lam, status="failed")
    profile, halfway = profiles(folder.add("agd", dataset="a9a").instances())
    assert profile.ratios == {"AGD": [1, math.inf, math.inf], "SVRG": [4, 1, math.inf], "mine": [math.inf] * 3}
    assert tables.profile_table(profile).rows[0] == ["SVRG", "33%", "33%", "67%", "67%"]
    assert (profile_title(profile)[-8:], profile_title(halfway)[-7:]) == ("to 1e-10", "to 1e-5")


@pytest.mark.parametrize(("stopped_at", "warns"), [(2, True), (9, False)])
def test_a_profile_warns_of_a_solver_that_was_stopped_before_another_arrived(folder, stopped_at, warns):
    folder.add("agd", 5).add("svrg", stopped_at, status="budget").add("agd", lam="0.1/n").add("svrg", lam="0.1/n")
    assert ("may rank too low" in " ".join(tables.profile_table(*profiles(folder.instances())).notes)) == warns


def test_where_most_runs_stop_short_there_is_a_table_to_half_of_the_digits(folder):
    folder.add("agd", 2, errors=[1, 1e-6, 1e-7], status="budget").add(
        "svrg", 2, errors=[1, 1e-3, 1e-5], status="budget"
    )
    to_target, halfway = tables.time_tables(*charts(folder.instances()))
    assert [[row[2] for row in table.rows] for table in (to_target, halfway)] == [["> 2", "> 2"], ["1", "2"]]
    assert halfway.spans[1] == ("λ = 1/n, to 1e-5", 2)


def test_users_text_stays_text_in_every_format(folder):
    name = "=1+1 a/b $x_1$ <i> | 5% & *c*"
    data = {"dataset": name, "stands_for": "svhn"}
    report = report_of(folder.add("arssn", size=1, label=name, **data).add("agd", 9, **data).write())

    for page, cell in (
        (report["report.html"], '<th scope="row">{}</th>'),
        (MARKDOWN.render(report["report.md"]), "<td>{}</td>"),
    ):
        assert "<i>" not in page and "<em>c</em>" not in page
        assert cell.format(html.escape(name)) in page
    assert r"=1+1 a/b \$x\_1\$ $<$i$>$ $|$ 5\% \& {*}c{*} & 1\% & \textbf{1} & 100 \\" in report["table.tex"]
    assert report["table.tex"].isascii()
    for file in ("claims.csv", "agreement.csv"):
        cells = [cell for row in csv.reader(report[file].splitlines()) for cell in row]
        assert f"'{name}" in cells and not any(cell.startswith("=") for cell in cells)


awkward_text = st.text(alphabet="\\`*_{}[]()<>#+-.!|$&%~^:;= aλ", min_size=1, max_size=20).map(lambda text: f"a{text}a")


@given(awkward_text)
def test_any_text_survives_a_markdown_table(text):
    page = MARKDOWN.render(f"| h |\n|---|\n| {escaping.markdown(text)} |")
    assert f"<td>{html.escape(text)}</td>" in page


@given(awkward_text)
def test_no_text_leaves_anything_active_in_latex(text):
    harmless = r"\\[&%$#_{}]|\\text[a-z]+\{\}|\$(?:[<>|]|\\lambda)\$|\{[][*]?\}"
    assert re.fullmatch(r"[a ()+.!:;=-]*", re.sub(harmless, "", escaping.latex(text)))
    assert "--" not in escaping.latex(text)


def test_a_damaged_trace_gives_one_error_and_leaves_the_last_report(folder):
    path = folder.add("agd").write()
    assert CliRunner().invoke(main, ["report", str(path)]).stdout.splitlines()[0] == str(path / "report.html")
    before = (path / "report.html").read_bytes()
    (path / "traces/0.csv").write_text("iteration,seconds,suboptimality\n0,0")
    result = CliRunner().invoke(main, ["report", str(path)])
    assert result.exit_code == 2
    assert result.stderr == f"Error: {path / 'traces/0.csv'}, line 2: 2 cells, but the header has 3.\n"
    assert (path / "report.html").read_bytes() == before

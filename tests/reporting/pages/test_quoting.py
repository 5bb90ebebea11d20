"""What lets a report be read and quoted by itself: explanations, marks of one seed, links and copies of tables."""

import csv
import html
import io
import re
import shutil
import subprocess
from urllib.parse import unquote

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reporting.builder import FIXED, Folder

from arssn_bench.files import from_cell
from arssn_bench.reporting import write_report
from arssn_bench.reporting.pages import copying, glossary, links
from arssn_bench.reporting.pages.font import embedded_font
from arssn_bench.reporting.pages.tables import Table
from arssn_bench.solvers.registry import BUILT_IN


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The authors' race, in which AGD was stopped after one seed at one λ, and has two at the other."""
    folder = Folder(tmp_path_factory.mktemp("results"), dataset="svhn", paper_data=True, points=5)
    for lam, agd in (("1/n", [8, 9]), ("0.1/n", 30)):
        folder.add("arssn", [1, 1.1], size=1, lam=lam, tuned={"alpha": 0.25}, **FIXED)
        folder.add("svrg", [3, 3.1], lam=lam, tuned={"step": 2})
        folder.add("agd", agd, lam=lam, tuned={"step": 4}, status="budget" if agd == 30 else "converged")
    (folder.path / "figures").mkdir()
    for name in ("a+b #1.png", "a+b #1.pdf", "other.pdf"):
        (folder.path / "figures" / name).touch()
    write_report([folder.write(manifest={})])
    return folder.path


def read(path):
    return path.read_text(encoding="utf-8")


def copies_in(folder, kind):
    return list(map(html.unescape, re.findall(f'data-text="([^"]*)">Copy as {kind}', read(folder / "report.html"))))


def test_a_users_race_names_the_paper_the_target_and_each_solver(tmp_path):
    folder = Folder(tmp_path, target=1e-8).add("arssn", size=1).add("svrn", size=1, label="SVRN").add("mine")
    for path in write_report([folder.write()])[:2]:
        text = html.unescape(read(path)).replace("\\", "")
        opening = text.partition("was fastest")[0]
        assert "https://arxiv.org/abs/1710.08496" in opening and "Acceleration For Approximate Newton" in opening
        assert "ARSSN, accelerated regularized sub-sampled Newton" in opening
        assert "the target, which is 1e-8." in opening
        assert re.search(r"SVRN\W.{0,12}Stochastic variance-reduced Newton", text)
        assert re.search(r"mine\W.{0,12}A solver that is not part of", text)
        assert "A scaled α shrinks" in text and "Katyusha" not in text


def test_targets_that_differ_are_given_with_their_problems(tmp_path):
    found = Folder(tmp_path).add("agd").add("agd", problem="ridge", target=2.5e-14).instances()
    assert glossary.targets_text(found) == "1e-10 for logistic regression and 2.5e-14 for ridge regression"


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_solver_and_parameter_is_explained(name):
    assert name in glossary.METHODS
    unexplained = [key for key in BUILT_IN[name].model_fields if not glossary.parameter_meaning(name, key)]
    assert unexplained in ([], ["sample_size"])  # which the symbols explain


def test_a_parameter_is_explained_for_each_solver_that_means_another_thing_by_it(folder):
    meanings = dict(re.findall("<dt>(.*?)</dt> <dd>(.*?)</dd>", read(folder / "report.html").partition("Tuned par")[2]))
    assert list(meanings) == ["alpha", "step of SVRG", "step of AGD"]
    assert "curvature of F" in meanings["step of AGD"] and "any one row" in meanings["step of SVRG"]
    assert glossary.parameter_meaning("mine.py:Mine", "step") is None


def test_what_rests_on_one_seed_says_so(folder):
    tables = [list(csv.reader(io.StringIO(text))) for text in copies_in(folder, "CSV")]
    rows = [row for table in tables for row in table]
    assert ["AGD", "", "8.5 (8–9)", "100", "> 30 (1 seed)", "> 100"] in rows
    assert [[cell.count("*") for cell in row[5::2]] for row in tables[0][1:]] == [[0, 0], [1, 0]]
    verdicts = {row[0][0]: row[1] for row in tables[1][1:]}
    assert verdicts["6"].startswith("holds at 1e-10*,") and "*" not in verdicts["8"]
    profile = next(table for table in tables if table[0][-1] == "problems with one seed")
    assert {row[0]: row[-1] for row in profile[1:]} == {"ARSSN": "0 of 2", "SVRG": "0 of 2", "AGD": "1 of 2"}
    assert all("30 (1 seed)" in read(folder / name) for name in ("report.md", "table.tex"))
    assert "One seed: AGD at \\u03bb = 0.1/n." in read(folder / "report.html")


def test_every_link_to_a_file_finds_it(folder):
    in_html = set(re.findall('<a href="(?!#|https:)(.*?)"', read(folder / "report.html")))
    assert set(map(unquote, in_html)) == {
        *("agreement.csv", "claims.csv", "table.tex", "report.md", "summary.csv", "manifest.json"),
        *("figures/a+b #1.png", "figures/other.pdf"),
    }
    assert not any("#" in link for link in in_html) and all((folder / unquote(link)).is_file() for link in in_html)


def test_only_a_folder_beside_the_report_is_linked(tmp_path):
    folders = [Folder(tmp_path / name).write() for name in ("first", "second", "far/third")]
    found = list(links.data_files(folders, about_the_paper=False))
    assert found == ["table.tex", "report.md", "summary.csv", "../second/summary.csv"]


cell_texts = st.text(alphabet='a1 ,"=-\n&λ', max_size=90)


@settings(max_examples=25, deadline=None)
@given(st.lists(st.lists(cell_texts, min_size=3, max_size=3), min_size=1, max_size=30))
def test_a_copy_of_a_table_of_words_loses_nothing(rows):
    found = copying.copies(Table("Words", ["a", "b", "c"], rows, numeric=False))
    assert [list(map(from_cell, row)) for row in csv.reader(io.StringIO(found["CSV"]))][1:] == rows
    lines = [line for line in found["LaTeX"].splitlines() if line.endswith(r"\\") and line != r"a & b & c \\"]
    assert [len(re.findall(r"(?<!\\)&", line)) for line in lines] == [2] * len(rows)
    assert sum(map(float, re.findall(r"dimexpr ([\d.]+)", found["LaTeX"])[:3])) <= 1 + 1e-9


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no pdflatex on PATH")
def test_every_copied_table_compiles_and_fits_the_page(folder, tmp_path):
    start = r"\documentclass{article}\usepackage{array,booktabs,graphicx}\begin{document}"
    body = "\\clearpage\n".join(copies_in(folder, "LaTeX"))
    (tmp_path / "all.tex").write_text(f"{start}\n{body}\\end{{document}}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert "U+" not in body  # which is how a character is printed that LaTeX lacks
    assert not re.search(r"Float too large|Overfull \\hbox \(\d\d", done.stdout)


def test_the_font_has_the_characters_of_a_users_labels():
    glyphs = embedded_font(["Жук 中"])["glyphs"]
    assert {"Ж", "у", "λ", "7"} <= set(glyphs) and "中" not in glyphs and "Я" not in glyphs
    assert glyphs["7"][1] == 636  # as in DejaVu Sans's own metrics

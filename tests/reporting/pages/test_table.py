"""`arssn-bench table`."""

import csv
import re
import shutil
import subprocess

import pytest
from click.testing import CliRunner
from reporting.builder import race

from arssn_bench.cli import main

NAME = "=[a] $x_1$ \\b | 5% & #{"

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no pdflatex on PATH")


def table(folder, *flags, status=0):
    result = CliRunner().invoke(main, ["table", str(folder.write()), *flags])
    assert result.exit_code == status, result.stderr
    return result


def cells(folder, *flags):
    return list(csv.reader(table(folder, "--format", "csv", *flags).stdout.splitlines()))


def bold(folder, *flags):
    return re.findall(r"\*\*(.*?)\*\*", table(folder, "--format", "md", *flags).stdout)


def test_a_cell_gives_the_spread_or_the_error_reached(folder):
    folder.add("arssn", [1, 2, 4], size=1).add(
        "rssn", [4.5, 5, 30], size=1, status=["converged", "converged", "budget"]
    )
    folder.add("agd", 30, status="budget").add("svrg", status="diverged").add("mine", status="failed")
    folder.add("arssn", 9, size=1, dataset="w8a").add("agd", 5, dataset="w8a", status="budget")
    assert cells(folder) == [
        ["solver", "digits: λ = 1/n", "w8a: λ = 1/n"],
        ["ARSSN, |S| = 1%", "2 (1–4)", "9"],
        ["RSSN, |S| = 1%", "5 (2 of 3)", "not run"],
        ["AGD", "> 30 [1e-4]", "> 5 [1e-4]"],
        ["SVRG", "diverged", "not run"],
        ["mine", "failed", "not run"],
    ]
    # On w8a AGD might yet have been the faster.
    assert bold(folder) == ["2 (1–4)"]


@pytest.mark.parametrize(("iterations", "best"), [(10, []), (100, ["100"])])
def test_passes_that_miss_work_never_win(folder, iterations, best):
    folder.add("agd", 2, iterations=50).add("lbfgs", 3, origin="outside")
    folder.add("mine", 1, iterations=iterations, passes_counted=False)
    assert [row[1] for row in cells(folder, "--by", "passes")[1:]] == ["100", "no record", f"≥ {2 * iterations}"]
    assert (bold(folder, "--by", "passes"), bold(folder)) == (best, ["1"])
    assert "only a lower bound for mine" in table(folder, "--by", "passes").stdout


def test_the_selection_of_figures_applies(folder):
    for lam, counts in (("1/n", (10, 20)), ("0.1/n", (40, 30))):
        folder.add("arssn", size=1, lam=lam, iterations=counts[0]).add("arssn", size=5, lam=lam, iterations=counts[1])
    flags = ["--by", "iterations", "--solver", "arssn", "--sample-size", "best", "--label", f"arssn={NAME}"]
    assert cells(folder.add("agd"), *flags)[1:] == [[f"'{NAME}", "10", "30"]]
    assert "Did you mean 'agd'" in table(folder, "--solver", "adg", status=2).stderr


def test_a_folder_with_no_runs_is_refused(folder):
    assert "no runs" in table(folder, status=2).stderr


def assert_fits_its_pages(text, tmp_path):
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{preamble}\n{text}\\end{{document}}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0 and not re.search("Overfull|Float too large", done.stdout), done.stdout


@needs_latex
def test_latex_compiles_one_labelled_table_that_fits_the_page(folder, tmp_path):
    text = table(
        race(race(folder), dataset=NAME).add("mine", label=NAME, passes_counted=False), "--by", "passes"
    ).stdout
    assert [text.count(part) for part in (r"\begin{table", r"\caption{", r"\label{tab:passes}")] == [1, 1, 1]
    assert_fits_its_pages(text, tmp_path)


@needs_latex
def test_a_table_longer_than_a_page_is_continued_on_the_next(folder, tmp_path):
    for number in range(1, 89):
        folder.add(f"solver{number}", number, points=2)
    text = table(folder).stdout
    assert [text.count(part) for part in (r"\begin{table", ", continued.", r"\label")] == [2, 1, 1]
    assert sorted(map(int, re.findall(r"^solver(\d+) &", text, re.MULTILINE))) == list(range(1, 89))
    assert_fits_its_pages(text, tmp_path)

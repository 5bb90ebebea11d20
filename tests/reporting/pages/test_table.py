"""`arssn-bench table`."""

import csv
import re
import shutil
import subprocess
import unicodedata

import pytest
from click.testing import CliRunner
from reporting.builder import race

from arssn_bench.cli import main
from arssn_bench.reporting import closing_table, cost_table_text
from arssn_bench.reporting.analysis.ranking import standings
from arssn_bench.reporting.pages.escaping import latex
from arssn_bench.reporting.pages.latex_text import unprintable
from arssn_bench.reporting.pages.tables import time_tables, winners_table
from arssn_bench.reporting.plots.charts import charts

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


@pytest.fixture
def many_seeds(folder):
    folder.add("arssn", range(1, 10), size=1).add(
        "rssn", [*range(11, 16), 30], size=1, status=["converged"] * 5 + ["budget"]
    )
    folder.add("agd", [20, 30, 30, 30, 30, 30], status=["converged"] + ["budget"] * 5)
    return folder.add("svrg", [30] * 6, status="budget").add("mine", range(21, 26))


def test_six_seeds_give_an_interval_and_five_a_range(many_seeds):
    assert [row[1] for row in cells(many_seeds)[1:]] == [
        "5 (CI 2–8)",
        "13.5 (CI 11–∞; 5 of 6)",
        "> 30 (CI 20–∞; 1 of 6) [1e-4]",
        "> 30 [1e-4]",
        "23 (21–25)",
    ]
    text = table(many_seeds, "--format", "md").stdout
    assert all(part in text for part in ("CI is a 95% confidence", "ends at ∞ if", "Other parentheses hold the range"))


def test_the_terminal_and_the_report_give_the_same_intervals(many_seeds):
    headers, rows = closing_table(many_seeds.write())
    assert "95%" in headers[-1] and [row[-1] for row in rows] == ["2–8", "11–∞", "20–∞", "30–∞", ""]
    found = many_seeds.instances()
    for one in (time_tables(charts(found)[0])[0], winners_table(standings(found))):
        assert "5 (CI 2–8)" in one.rows[0] and "95% confidence" in " ".join(one.notes)


def test_a_caption_names_only_the_kind_of_spread_that_is_shown(folder):
    folder.add("agd", range(1, 7)).add("svrg", range(1, 6))
    six, five = (table(folder, "--solver", solver).stdout for solver in ("agd", "svrg"))
    assert ("95" in six, "range" in six, "95" in five, "range" in five) == (True, False, False, True)


def test_a_larger_target_has_its_own_costs_winner_and_best_size(folder):
    folder.add("arssn", 4, size=1, iterations=4, errors=[1, 1e-7, 1e-8, 1e-9, 1e-11])
    folder.add("arssn", 2, size=5, iterations=2, errors=[1, 1e-3, 1e-11])
    folder.add("agd", 30, iterations=3, errors=[1, 1e-3, 1e-6, 1e-7], status="budget")
    folder.add("svrg", 9, iterations=3, errors=[1, 1e-7, 1, 1e9], status="diverged")
    flags = ["--sample-size", "best", "--target", "1.25e-6"]
    assert [row[1] for row in cells(folder, *flags[:2])[1:]] == ["2", "> 30 [1e-7]", "diverged"]
    assert [row[1] for row in cells(folder, *flags)[1:]] == ["1", "20", "3"] and bold(folder, *flags) == ["1"]
    text = table(folder, *flags).stdout
    for part in ("an error of 1.25e-6.", "tab:seconds-1.25e-6", "Not every iteration", "Diverged in the end: SVRG"):
        assert part in text
    assert cost_table_text(folder.path, target=1.25e-6, sample_sizes="best") == text
    assert table(folder, "--target", "1e-10", "--format", "md").stdout == table(folder, "--format", "md").stdout


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("1e-8", "below 1e-7, the error at which the runs at w8a, λ = 1/n were stopped"),
        ("1e-17", "below 1e-16, the least error that can be measured"),
        ("1e6", "start at an error of 0.5"),
        *((text, "Give a number above 0") for text in ("0", "-1e-6", "nan", "inf")),
        ("small", "not a valid float"),
    ],
)
def test_a_target_that_the_runs_cannot_speak_to_is_refused(folder, target, cause):
    folder.add("agd").add("agd", dataset="w8a", target=1e-7)
    assert cause in table(folder, "--target", target, status=2).stderr


def test_runs_that_had_no_target_can_be_read_down_to_the_floor(folder):
    folder.add("agd", 3, iterations=3, errors=[1, 1e-11, 1e-13, 1e-15], target=0, status="budget")
    assert cells(folder, "--target", "1e-12")[1] == ["AGD", "2"]
    assert "an error of 1e-12" in cost_table_text("jmlr", target=1e-12)


def test_a_table_by_passes_says_whose_gram_matrices_are_not_counted(folder):
    folder.add("arssn", size=1).add("agd").add("ssn-cg", size=1).add("newsamp", size=1)
    folder.add("rssn", size=1, parameters={"subsolver": "cg", "sketch": "uniform"})
    folder.add("newton-sketch", parameters={"subsolver": "cg", "sketch": "auto"})
    folder.add("mine", parameters={"subsolver": "auto"})
    text = table(folder, "--by", "passes").stdout
    assert "work that passes don't count, so they may flatter ARSSN, newsamp, newton-sketch and mine." in text
    assert "Gram" not in table(folder).stdout + table(folder, "--by", "passes", "--solver", "agd").stdout


def test_passes_that_miss_work_get_no_interval(folder):
    folder.add("mine", [1] * 6, iterations=range(10, 16), passes_counted=False)
    assert cells(folder, "--by", "passes")[1] == ["mine", "≥ 25"]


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


def assert_fits_its_pages(text, tmp_path, packages="booktabs,graphicx"):
    preamble = rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}"
    (tmp_path / "paper.tex").write_text(f"{preamble}\n{text}\\end{{document}}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0 and not re.search("Overfull|Float too large", done.stdout), done.stdout
    assert "Missing character" not in (tmp_path / "paper.log").read_text(encoding="latin-1")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("α=1, η=1, β=0.9", r"$\alpha$=1, $\eta$=1, $\beta$=0.9"),
        ("µ Ω Β ‖∇f‖ ≠ √n", r"$\mu$ $\Omega$ $\mathrm{B}$ $\|$$\nabla$f$\|$ $\not =$ $\surd$n"),
        ("θ̂ B̃ Dereziński", r"$\hat{\theta}$ \~{B} Derezi\'{n}ski"),
        ("ℓ₁ σ² 𝒪", r"$\ell$\textsubscript{1} $\sigma$\textsuperscript{2} $\mathcal{O}$"),
        ("中\u200b＄", r"{[}U+4E2D{]}\$"),
    ],
)
def test_letters_and_signs_become_their_commands(text, expected):
    assert latex(text) == expected


def test_every_greek_letter_is_printed_under_its_own_name():
    letters = [chr(code) for code in (*range(0x391, 0x3AA), *range(0x3B1, 0x3CA)) if code != 0x3A2]
    assert unprintable("".join(letters)) == []
    for letter in letters:
        if name := re.fullmatch(r"\$\\(?:var)?(\w+)\$", latex(letter)):
            assert unicodedata.name(letter).replace("LAMDA", "LAMBDA").endswith(f" {name[1].upper()}")
            assert name[1].istitle() == letter.isupper()


def test_a_character_that_latex_lacks_is_named_in_a_warning(folder):
    result = table(folder.add("mine", label="我 η"))
    assert result.stdout.isascii() and "can't print 我," in result.stderr


@needs_latex
@pytest.mark.parametrize("packages", ["booktabs,graphicx", "booktabs,graphicx,amsmath,amssymb"])
def test_latex_compiles_every_letter_and_sign(folder, tmp_path, packages):
    blocks = [(0, 0x500), (0x1E00, 0x2B00), (0x3000, 0x3010), (0xFB00, 0xFB07), (0xFF00, 0xFF60), (0x1D400, 0x1D800)]
    every = [chr(code) for block in blocks for code in range(*block)]
    marked = [base + chr(mark) for base in "aη≤°′%" for mark in (*range(0x300, 0x340), 0x20D7)]
    lines = "\n".join(rf"\par x{latex(one * 2)}x" for one in every + marked)
    # A caption is written to a file and read again, which some commands don't survive.
    label = "ηΣ ≠ ≲ ℝ θ̂ é x² ℓ₁ ß 中"
    text = table(folder.add("mine", label=label, dataset=label, passes_counted=False), "--by", "passes").stdout
    assert (text + lines).isascii()
    assert_fits_its_pages(text + lines, tmp_path, packages)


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

import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from click.testing import CliRunner
from experiment.harness import COMMAND, PATIENCE, ROOT, small_data, started

from arssn_bench import __version__
from arssn_bench.cli import main

HEAVY = {"numpy", "scipy", "numba", "pandas", "matplotlib", "sklearn", "pydantic", "rich", "requests", "distributed"}


def test_importing_and_help_load_nothing_heavy():
    program = (
        "import sys, arssn_bench\nfrom arssn_bench.cli import main\n"
        "for words in [['--version'], ['--help'], *([name, '--help'] for name in main.commands)]:\n"
        "    main(words, standalone_mode=False)\n"
        "print(*sys.modules, file=sys.stderr)"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert f"arssn-bench, version {__version__}" in result.stdout and "--dry-run" in result.stdout
    assert "click" in result.stderr.split() and not HEAVY & set(result.stderr.split())


def test_init_copies_the_configs_and_keeps_edits(bench):
    bench.cli("init")
    shipped = {path.name: path.read_bytes() for path in ROOT.glob("configs/*.yaml")}
    assert {path.name: path.read_bytes() for path in Path().glob("*.yaml")} == shipped
    Path("demo.yaml").write_text("problem: ridge\ndatasets: mine.svm\nlambda: 1\nsolvers: agd\n")
    assert "demo.yaml: kept your version" in bench.cli("init").stdout
    assert "mine.svm" in bench.cli("run", "demo", "--dry-run").stdout
    bench.cli("init", "--force")
    assert Path("demo.yaml").read_bytes() == shipped["demo.yaml"]


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_completion_prints_a_script(bench, shell):
    assert f"_ARSSN_BENCH_COMPLETE={shell}_complete" in bench.cli("completion", shell).stdout


def test_the_shell_is_offered_options():
    asked = {"_ARSSN_BENCH_COMPLETE": "bash_complete", "COMP_WORDS": "arssn-bench run --dr", "COMP_CWORD": "2"}
    assert CliRunner().invoke(main, env=asked).stdout.split() == ["plain,--dry-run"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "dmeo"], "Did you mean 'demo'?"),
        (["run", "mine.svm"], "mine.svm: the config is not a list"),
        (["run", "demo", "--seconds", "0"], "--seconds: seconds: should be greater than 0"),
        (["run", "demo", "--seconds", "nan"], "finite"),
        (["run", "demo", "--threads", "0"], "--threads"),
        (["compare", "absent.csv"], "no such file"),
        (["compare", "mine.svm", "--solver", "arsn"], "Did you mean 'arssn'?"),
        (["compare", "mine.svm", "--lambda", "0"], "greater than 0"),
        (["compare", "mine.svm", "--rows", "1"], "rows"),
        (["compare", "mine.svm", "--sample-size", "61"], "more than the 60 rows"),
    ],
)
def test_bad_usage_exits_with_2(bench, arguments, cause):
    result = bench.cli(*arguments, status=2)
    assert cause in result.stderr and result.stdout == "" and not Path("results").exists()


def test_piped_output_is_plain_with_results_apart_from_progress(bench):
    result = bench.run(solvers={"name": "agd", "step": 1, "label": "long " * 30 + "label"})
    assert "\x1b" not in result.output and "\r" not in result.output
    assert re.search(r"(long ){30}label +budget +8 ", result.stdout)
    assert all(line == line.rstrip() for line in result.stdout.splitlines())
    assert "seed 0" in result.stderr and "seed 0" not in result.stdout


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_bar_without_colour_under_no_color(bench):
    bench.write_config()
    screen, terminal = os.openpty()
    environment = os.environ | {"NO_COLOR": "1", "TERM": "xterm-256color", "COLUMNS": "120"}
    shown = b""
    with started([*COMMAND, "run", "c.yaml"], stdout=terminal, stderr=terminal, env=environment) as process:
        os.close(terminal)
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
        assert process.wait(PATIENCE) == 0
    os.close(screen)
    assert b"2 run now" in shown and b"\x1b[2K" in shown
    assert set(re.findall(rb"\x1b\[([\d;]*)m", shown)) <= {b"0", b"1"}  # only bold


def test_a_console_without_greek_letters_is_served(bench):
    result = CliRunner(charset="ascii").invoke(main, ["run", "demo", "--dry-run"], catch_exceptions=False)
    assert result.exit_code == 0 and "ARSSN" in result.stdout


def write_spreadsheet(name="My Data.csv"):
    matrix, labels = small_data()
    rows = [[("no", "yes")[int(label > 0)], *map(str, row), "text"] for row, label in zip(matrix, labels, strict=True)]
    lines = [";".join(row).replace(".", ",") for row in [["outcome", *"abcdef", "remark"], *rows]]
    Path(name).write_text("\r\n".join(lines), encoding="utf-8-sig")
    return name


def test_compare_races_the_field_on_a_spreadsheet(bench):
    bench.draw_for_real()
    columns = "--label-column", "outcome", "--ignore-column", "remark"
    result = bench.cli("compare", write_spreadsheet(), *columns, "--seconds", 0.05)
    (out,) = Path("results").iterdir()
    rows = bench.rows(out)
    assert {"arssn", "rssn", "agd", "svrg", "arssn-auto", "lbfgs"} <= {row["solver"] for row in rows}
    assert {(row["rows"], row["features"]) for row in rows} == {("60", "6")}
    assert all(row["label"] in result.stdout for row in rows)
    figures = re.findall(r"Figure: (.*)", result.stdout)
    assert len(figures) == 2 and all(Path(figure).is_file() for figure in figures)


def test_compare_takes_a_solver_of_your_own(bench):
    solvers = "--solver", bench.write_solver(step="0.001"), "--solver", "arssn"
    bench.cli("compare", "mine.svm", *solvers, "--problem", "ridge", "--seconds", 0.05, "--out", "out")
    assert [(row["label"], row["lambda"]) for row in bench.rows("out")] == [("Descent", "1.0"), ("ARSSN", "1.0")]

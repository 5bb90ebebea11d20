"""The examples in README.md and docs/. Each page is followed in order, in a folder of its own.

- A block whose first line is `# name.py` or `# name.yaml` is saved under that name.
- A yaml block must be a valid config, or valid keys to add to one.
- Python blocks run in one namespace, from the page's first that starts with an import. Earlier ones, and one after
  `<!-- not run -->`, need only compile.
- A console block's `$ arssn-bench ...` lines are run.
- Anywhere else, a line that starts with `arssn-bench` must name a real command and real options.
"""

import re
import shlex
import shutil
from pathlib import Path

import click
import pytest
import yaml
from experiment.harness import FIXED, ROOT

from arssn_bench.cli import main
from arssn_bench.experiment.config.loading import load_config
from arssn_bench.experiment.config.settings import Settings, Stop, Tuning
from arssn_bench.results.layout import TRACE_COLUMNS
from arssn_bench.results.row import COLUMNS
from arssn_bench.solvers.registry import BUILT_IN

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^(<!-- not run -->\n)?```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def options_of(command):
    return {"--help", *(name for option in command.params for name in (*option.opts, *option.secondary_opts))}


@every_page
def test_the_examples_work(bench, page):
    for name in ("demo", "more"):  # for the pages that read results
        shutil.copytree(ROOT / "tests/experiment/format-1/results", Path("results", name))
    bench.draw_for_real()
    namespace = {}
    for not_run, language, code in BLOCK.findall(text_of(page)):
        if file := re.match(r"# (\S+\.(py|yaml))\n", code):
            Path(file[1]).write_text(code, encoding="utf-8")
        if language == "yaml":
            keys = yaml.safe_load(code)
            defaults = yaml.safe_dump({key: value for key, value in FIXED.items() if key not in keys})
            Path("block.yaml").write_text(code + defaults.removeprefix("{}"), encoding="utf-8")
            assert load_config("block.yaml").variants
        elif language == "python":
            program = compile(code, page.name, "exec")
            if not not_run and not file and (namespace or code.startswith(("import ", "from "))):
                exec(program, namespace)
        elif language == "console":
            for line in re.findall(r"^\$ arssn-bench (.*)", code, re.MULTILINE):
                assert bench.cli(*shlex.split(line, comments=True)).stdout


@every_page
def test_commands_and_options_exist(page):
    for line in re.findall(r"^(?:\s*|\$ )(?:\S*/)?arssn-bench ([a-z-].*)", "\n".join(_code_of(page)), re.MULTILINE):
        usage = re.split(r"#|  ", line)[0]
        command, words = main, iter(usage.split())
        while isinstance(command, click.Group) and not (word := next(words, "-")).startswith("-"):
            assert word in command.commands, line
            command = command.commands[word]
        assert set(re.findall(r"--[a-z0-9-]+", usage)) <= options_of(command), line


def _code_of(page):
    text = text_of(page)
    return [*(code for _, _, code in BLOCK.findall(text)), *re.findall(r"^    .*", text, re.MULTILINE)]


@every_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)]*)\)", BLOCK.sub("", text_of(page))):
        target = page.parent / (file or page.name)
        assert target.exists() and ROOT / "arssn_bench" not in target.resolve().parents, file
        if anchor and target.suffix == ".md":
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings], file


def unmentioned(names, page):
    return [name for name in names if not re.search(rf"`[^`]*(?<![\w-]){re.escape(name)}\b", text_of(page))]


def test_the_reference_pages_are_complete():
    keys = [field.alias or name for model in (Settings, Stop, Tuning) for name, field in model.model_fields.items()]
    parameters = [name for solver in BUILT_IN.values() for name in solver.model_fields]
    options = [name for name in options_of(main.commands["run"]) if name.startswith("--") and name != "--help"]
    assert unmentioned([*keys, *BUILT_IN, *options], "configs.md") == []
    assert unmentioned(unmentioned(parameters, "configs.md"), "rivals.md") == []
    figures = [name for name in options_of(main.commands["figures"]) if name not in ("--help", "--notes")]
    assert unmentioned(figures, "figures.md") == []
    assert unmentioned([*COLUMNS, *TRACE_COLUMNS], "results.md") == []

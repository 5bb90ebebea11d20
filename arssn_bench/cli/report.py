"""The `figures`, `table` and `report` commands."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from arssn_bench.errors import InputError

_folders = click.argument("folders", metavar="DIR...", nargs=-1, required=True, type=click.Path(path_type=Path))


def _choice(*words: str) -> click.Choice[str]:
    return click.Choice(words, case_sensitive=False)


def _repeated(flag: str, name: str, metavar: str, text: str) -> Callable[..., Any]:
    return click.option(flag, name, metavar=metavar, multiple=True, help=f"{text} Repeat for several.")


def _by_solver(flag: str, name: str, value: str, text: str) -> Callable[..., Any]:
    def parse(_context: click.Context, _option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
        found = {}
        for pair in pairs:
            # A label may hold an equals sign. A new label may too, but no colour does.
            solver, _, given = pair.rpartition("=") if name == "colors" else pair.partition("=")
            if not (solver.strip() and given.strip()):
                raise click.BadParameter(f"'{pair}' is not of the form SOLVER={value}.")
            found[solver.strip()] = given.strip()
        return found

    return click.option(flag, name, metavar=f"SOLVER={value}", multiple=True, callback=parse, help=text)


def _selection(command: Callable[..., Any]) -> Callable[..., Any]:
    options = [
        _repeated("--solver", "solvers", "NAME", "Only this solver or label, in the order given."),
        _repeated("--dataset", "datasets", "NAME", "Only this data set."),
        _repeated("--lambda", "lambdas", "VALUE", "Only this λ, such as 0.01/n."),
        _repeated("--l1", "l1", "VALUE", "Only this strength ρ of the L1 term, such as 10%, or 0 for none."),
        _repeated("--sample-size", "sample_sizes", "SIZE", "Only this |S|, such as 5%, or each solver's `best`."),
        _repeated("--problem", "problems", "NAME", "Only this problem, such as logistic or logistic+intercept."),
        _by_solver("--label", "labels", "TEXT", "Rename a solver."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


@click.command()
@_folders
@click.option(
    "--x",
    type=_choice("seconds", "iteration", "passes"),
    help="The x axis.  [default: iteration for ridge, else seconds]",
)
@click.option("--y", metavar="COLUMN", help="Any column of a trace, such as test_error.  [default: suboptimality]")
@click.option("--profile", is_flag=True, help="Draw performance profiles in place of the curves.")
@click.option(
    "--beside-paper", is_flag=True, help="Draw the authors' panels above yours, in place of the usual figures."
)
@_selection
@click.option("--combine", "combined", is_flag=True, help="Put the data sets into one figure.")
@_by_solver("--color", "colors", "COLOR", "A curve's colour, such as crimson or #DC143C.")
@click.option("--title", metavar="TEXT", help="The title, or '' for none.")
@click.option("--xlabel", metavar="TEXT", help="The x axis's label.")
@click.option("--ylabel", metavar="TEXT", help="The y axis's label.")
@click.option("--notes/--no-notes", default=True, help="--no-notes prints the small print, for your caption.")
@click.option("--xlim", nargs=2, metavar="LOW HIGH", help="The x axis's limits. Either may be `auto`.")
@click.option("--ylim", nargs=2, metavar="LOW HIGH", help="The y axis's limits. Either may be `auto`.")
@click.option("--xscale", type=_choice("linear", "log"), help="[default: by the values]")
@click.option("--yscale", type=_choice("linear", "log"), help="[default: by the values]")
@click.option("--width", metavar="LENGTH", help="The figure's width: column, page, or such as 85mm, 3.3in or 240pt.")
@click.option("--height", metavar="LENGTH", help="A panel's height.")
@click.option("--columns", type=int, help="Panels side by side.  [default: as many as fit]")
@_repeated("--style", "style", "NAME_OR_FILE", "A Matplotlib style.")
@click.option(
    "--format",
    "formats",
    type=_choice("pdf", "png", "svg"),
    multiple=True,
    default=("pdf", "png"),
    show_default=True,
    help="A file format. Repeat for several.",
)
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), help="[default: the first folder's figures/]")
def figures(folders: tuple[Path, ...], **options: Any) -> None:
    """Draw the figures of results folders.

    In place of a folder, `jmlr` gives the journal paper's curves. Alone, they go into results/jmlr-figures/.
    """
    from arssn_bench.reporting import draw_figures

    written = draw_figures(folders, strict=True, **options)
    if not written:
        click.echo("There are no runs to draw yet.", err=True)
    for path in written:
        click.echo(path)


@click.command()
@_folders
@click.option(
    "--by", type=_choice("seconds", "passes", "iterations"), default="seconds", show_default=True, help="The cost."
)
@click.option(
    "--format", "file_format", type=_choice("tex", "md", "csv"), default="tex", show_default=True, help="The markup."
)
@click.option(
    "--target", type=float, metavar="ERROR", help="A larger F − F* to reach, such as 1e-6.  [default: the runs' own]"
)
@_selection
def table(folders: tuple[Path, ...], **options: Any) -> None:
    """Print one table of solvers by problems: the cost of reaching the target.

    With six or more seeds, a cell has a 95% confidence interval for its median.

    In place of a folder, `jmlr` gives the curves of the journal paper.
    """
    from arssn_bench.reporting import cost_table_text

    click.echo(cost_table_text(folders, **options), nl=False)


@click.command()
@_folders
def report(folders: tuple[Path, ...]) -> None:
    """Say who won, and judge the paper's claims, from results folders.

    Writes report.html, report.md, claims.csv, agreement.csv and table.tex into the first folder.
    """
    from arssn_bench.reporting import write_report
    from arssn_bench.results import journal

    if any(map(journal.is_meant_by, folders)):
        raise InputError(
            f"{journal.NAME} is the authors' curves, and a report already compares its runs with them. Name only "
            f"folders of runs. For the curves alone, use `arssn-bench figures {journal.NAME}` or `table`."
        )
    for path in write_report(folders):
        click.echo(path)

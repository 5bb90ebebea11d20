"""The `figures` and `report` commands."""

from pathlib import Path

import click

_folders = click.argument("folders", metavar="DIR...", nargs=-1, required=True, type=click.Path(path_type=Path))


@click.command()
@_folders
@click.option(
    "--x",
    type=click.Choice(["seconds", "iteration", "passes"], case_sensitive=False),
    help="The x axis.  [default: iteration for ridge, else seconds]",
)
@click.option(
    "--format",
    "formats",
    type=click.Choice(["pdf", "png", "svg"], case_sensitive=False),
    multiple=True,
    default=("pdf", "png"),
    show_default=True,
    help="A file format. Repeat for several.",
)
def figures(folders: tuple[Path, ...], x: str | None, formats: tuple[str, ...]) -> None:
    """Draw the figures of results folders.

    They go into the first folder's figures/.
    """
    from arssn_bench.reporting import draw_figures

    written = draw_figures(folders, x=x, formats=formats)
    if not written:
        click.echo("There are no runs to draw yet.", err=True)
    for path in written:
        click.echo(path)


@click.command()
@_folders
def report(folders: tuple[Path, ...]) -> None:
    """Judge the paper's claims from results folders.

    Writes report.html, report.md, claims.csv and table.tex into the first folder.
    """
    from arssn_bench.reporting import write_report

    for path in write_report(folders):
        click.echo(path)
